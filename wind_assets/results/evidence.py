"""The evidence packs of an incident and of a stop: the tables that a page and its workbook both show."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from wind_assets.diagnosis.change import Change, Hours, estimate_change, expected_from_earlier
from wind_assets.farm.settings import Farm, Period
from wind_assets.files import sql
from wind_assets.months import months_between
from wind_assets.pipeline.comparing import (
    Comparison,
    Tables,
    compare_periods,
    days_between,
    healthy_days,
    incidents_in,
)
from wind_assets.pipeline.summaries import add_ledger_macros
from wind_assets.records.energy import AgainstContract
from wind_assets.records.events import Event, Incident, JournalRow
from wind_assets.records.periods import ReportPeriod, month_period, parse_period
from wind_assets.results.contract import read_against_contract
from wind_assets.results.events import events_of, read_incidents, read_journal_rows
from wind_assets.results.stops import with_warnings_before
from wind_assets.storage.warehouse import Connection, TableRow, fetch_rows, records

_STATES = {
    "normal": "Used: running normally",
    "derated": "Used: held below its curve, with no command on record",
    "stopped": "Left out: stopped",
    "curtailed": "Left out: curtailed on command",
    "mode": "Left out: in an operating mode",
    "storm": "Left out: storm cut-out",
    "unknown": "Left out: missing, frozen or impossible values",
    "excluded": "Left out: excluded by the operator",
    "earlier_incident": "Left out: in an earlier incident",
    "absent": "No rows in the exports",
}
SIGNALS = {
    "pitch_deg": "Pitch angle (°)",
    "rotor_speed_rpm": "Rotor speed (rpm)",
    "vane_deg": "Vane angle (°)",
}
_MIN_ROWS = 3
_MIN_POWER = 0.05
"""Share of rated power below which a change in per cent means nothing."""
_MIN_FULL_POWER_HOURS_A_DAY = 0.75


def binned_curves(
    tables: Tables, turbine: str, before: Period, during: Period, days_left_out: Sequence[date]
) -> pd.DataFrame:
    """Each period's rows and mean power by 0.5 m/s bin, with half of its 90% interval."""
    sides = {}
    for name, period in (("before", before), ("during", during)):
        curve = _query(tables, "binned_curve", turbine, period, days_left_out).set_index("wind_ms")
        curve["interval_kw"] = curve["error_kw"] * stdtrit(curve["days"] - 1, 0.95)
        curve["power_kw"] = curve["power_kw"].where(curve["rows"] >= _MIN_ROWS)
        sides[name] = curve[["rows", "hours", "power_kw", "interval_kw"]].add_prefix(f"{name}_")
    curves = sides["before"].join(sides["during"], how="outer").sort_index()
    counts = ["before_rows", "during_rows", "before_hours", "during_hours"]
    curves[counts] = curves[counts].fillna(0)
    curves["difference_kw"] = curves["during_power_kw"] - curves["before_power_kw"]
    curves["difference_interval_kw"] = np.hypot(curves["before_interval_kw"], curves["during_interval_kw"])
    return curves.reset_index()


def with_season(curves: pd.DataFrame, neighbours: Sequence[pd.DataFrame], rated_kw: float) -> pd.DataFrame:
    """Add `season_kw`, what the neighbours' binned curves say the season did, and `change_pct` beyond that.

    The season moves a curve most in light wind, so it is taken bin by bin, as the neighbours' mean share.
    """
    shares = [
        (bins["difference_kw"] / bins["before_power_kw"]).set_axis(bins["wind_ms"]) for bins in neighbours
    ]
    season = pd.concat(shares, axis=1).mean(axis=1).reindex(curves["wind_ms"]).to_numpy() if shares else 0.0
    before_kw = curves["before_power_kw"].where(curves["before_power_kw"] >= _MIN_POWER * rated_kw)
    return curves.assign(
        season_kw=season * before_kw,
        change_pct=100 * (curves["during_power_kw"] / (before_kw * (1 + season)) - 1),
    )


def rows_by_state(
    tables: Tables, turbine: str, before: Period, during: Period, days_left_out: Sequence[date]
) -> pd.DataFrame:
    """Every hour of both periods, by what became of it."""
    sides = []
    for name, period in (("before", before), ("during", during)):
        counts = _query(tables, "rows_by_state", turbine, period, days_left_out).set_index("state")
        absent = 24 * ((period.end - period.start).days + 1) - counts["hours"].sum()
        counts.loc["absent"] = 0, max(round(absent, 2), 0)
        sides.append(counts.reindex(list(_STATES), fill_value=0).add_prefix(f"{name}_"))
    table = pd.concat(sides, axis=1).rename(index=_STATES).astype(float)
    return table[table.any(axis=1)].reset_index()


def daily_ratios(hours: Hours, rated_power_kw: float) -> pd.DataFrame:
    """Each windy day's MWh in the compared hours, beside what the earlier period predicts."""
    expected = expected_from_earlier(hours)
    rows = pd.DataFrame(
        {"day": hours.days, "produced_mwh": hours.turbine.power.clip(0), "expected_mwh": expected}
    )
    days = rows.dropna().groupby("day").sum()
    days = days[days["expected_mwh"] >= _MIN_FULL_POWER_HOURS_A_DAY] * rated_power_kw / 1000
    days["change_pct"] = 100 * (days["produced_mwh"] / days["expected_mwh"] - 1)
    return days.reset_index().assign(day=lambda table: table["day"].dt.date)


def signals_by_power(hours: Hours, rated_power_kw: float) -> pd.DataFrame:
    """Each period's median pitch, rotor speed and vane angle in each twentieth of rated power."""
    rows = pd.DataFrame({title: getattr(hours.turbine, name) for name, title in SIGNALS.items()})
    rows["period"] = np.where(hours.later, "during", "before")
    rows["power_kw"] = np.round(hours.turbine.power * 20) / 20 * rated_power_kw
    rows = rows[rows["power_kw"] > 0].melt(["period", "power_kw"], var_name="signal").dropna()
    table = rows.groupby(["signal", "period", "power_kw"])["value"].agg(hours="size", median="median")
    return table[table["hours"] >= _MIN_ROWS].reset_index()


def _incident_days(tables: Tables, turbine: str, period: Period) -> list[date]:
    spans = incidents_in(tables, period, [turbine])
    return [day.date() for span in spans for day in pd.date_range(span.onset, span.last_day)]


def _query(tables: Tables, name: str, turbine: str, period: Period, days: Sequence[date]) -> pd.DataFrame:
    return tables.query(name, period, [turbine], turbine=turbine, days_left_out=list(days)).to_pandas()


# --- An incident's pack ---


@dataclass(frozen=True)
class Pack:
    """All that the page and the workbook show. The functions above describe its frames."""

    farm: Farm
    incident: Incident
    event: Event
    power: Comparison
    """Power in the whole incident against that in the days before it."""
    wind: Change | None
    """Change of the wind reading between the same periods; None without neighbours."""
    season_pct: float | None
    """Mean change of the neighbours' own power curves; None without neighbours."""
    curves: pd.DataFrame
    days: pd.DataFrame
    signals: pd.DataFrame
    filtered: pd.DataFrame

    @property
    def energies(self) -> pd.DataFrame:
        """The lost energy in MWh with its 90% interval: this incident's, and then the rest of its event's."""
        names = ["lost_energy_mwh", "lost_energy_low_mwh", "lost_energy_high_mwh", "turbine", "incident_id"]
        members = sorted(self.event.incidents, key=lambda member: member != self.incident)
        return pd.DataFrame(map(vars, members))[names]

    @property
    def temperature_share(self) -> float:
        """Share of the compared hours that have a trusted temperature."""
        hours = self.power.hours.turbine
        return float(np.isfinite(hours.temperature_c).sum() / max(np.isfinite(hours.power).sum(), 1))


def gather_pack(connection: Connection, farm: Farm, incident: Incident) -> Pack:
    tables = Tables.published(connection, farm)
    turbine, rated_kw = incident.turbine, farm.spec(incident.turbine).rated_power_kw
    during = Period(
        start=incident.onset, end=incident.first_alarm + timedelta((incident.alarm_days or 1) - 1)
    )
    before = healthy_days(tables, turbine, during.start)
    faulty_days, both = _incident_days(tables, turbine, before), days_between(before.start, during.end)
    farm_wide = incident.cause == "farm_wide"
    power = compare_periods(tables, turbine, before, during, healthy_earlier=True, alone=farm_wide)
    alone = (estimate_change(power.hours.seen_from(name).alone()) for name in power.hours.neighbours)
    neighbour_curves = [
        binned_curves(tables, name, before, during, _incident_days(tables, name, both))
        for name in power.hours.neighbours
    ]
    seasons = [change.change_pct for change in alone if change]
    return Pack(
        farm=farm,
        incident=incident,
        event=next(event for event in events_of(read_incidents(connection)) if incident in event.incidents),
        power=power,
        wind=estimate_change(power.hours, "wind") if power.hours.neighbours else None,
        season_pct=float(np.mean(seasons)) if seasons else None,
        curves=with_season(
            binned_curves(tables, turbine, before, during, faulty_days), neighbour_curves, rated_kw
        ),
        days=daily_ratios(power.hours, rated_kw),
        signals=signals_by_power(power.hours, rated_kw),
        filtered=rows_by_state(tables, turbine, before, during, faulty_days),
    )


# --- A stop's pack ---


_LEAST_MARGIN = timedelta(hours=6)
"""Of the rows before and after a stop. A long one gets a quarter of its length."""
_SPANS = (
    "SELECT start_time, end_time, local_day, decided_by, has_reading, unseen_mwh > 0 AS is_unpriced, "
    "potential_mwh, produced_mwh, excused_share FROM ledger WHERE outage_id = ? ORDER BY start_time"
)


@dataclass(frozen=True)
class StopInPeriod:
    """A stop's part in a month or a contract year, and that period's contractual availability."""

    period: ReportPeriod
    part: TableRow
    """Its row of `sql/report/month_stops.sql`."""
    contract: AgainstContract | None
    if_excused: AgainstContract | None
    if_counted: AgainstContract | None


@dataclass(frozen=True)
class StopPack:
    farm: Farm
    outage: TableRow
    """Its row of `outages`, with `warnings_before`."""
    start: datetime
    end: datetime
    """With `start`, to the second. An open stop ends with the ledger."""
    spans: pd.DataFrame
    periods: list[StopInPeriod]
    log: list[TableRow]
    journal: list[JournalRow]
    rows: pd.DataFrame
    """From `sql/report/stop_rows.sql`."""

    @property
    def has_others(self) -> bool:
        return bool(self.rows["others_power_kw"].notna().any())

    @property
    def uncounted_hours(self) -> float:
        """Hours between the start and the end that the stop does not count, such as gaps and calms."""
        return float((self.end - self.start) / timedelta(hours=1) - self.outage["hours"])


def gather_stop_pack(connection: Connection, farm: Farm, outage_id: str) -> StopPack:
    found = fetch_rows(connection.execute("FROM outages WHERE outage_id = ?", [outage_id]))
    (outage,), turbine = with_warnings_before(connection, found), found[0]["turbine"]
    spans = fetch_rows(connection.execute(_SPANS, [outage_id]))
    start, end = spans[0]["start_time"], spans[-1]["end_time"]
    margin = max(_LEAST_MARGIN, (end - start) / 4)
    around = {"turbine": turbine, "start": start - margin, "stop": end + margin}
    return StopPack(
        farm=farm,
        outage=outage,
        start=start,
        end=end,
        spans=pd.DataFrame(spans).assign(hours=_hours),
        periods=_periods(connection, farm, outage_id, spans[0]["local_day"], spans[-1]["local_day"]),
        log=records(connection, "report/stop_log", turbine=turbine, start=start, stop=end),
        journal=_history(read_journal_rows(connection), outage, start, end),
        rows=connection.execute(sql("report/stop_rows"), around).df(),
    )


def _hours(spans: pd.DataFrame) -> pd.Series:
    return (spans["end_time"] - spans["start_time"]) / pd.Timedelta(hours=1)


def _history(journal: list[JournalRow], outage: TableRow, start: datetime, end: datetime) -> list[JournalRow]:
    """The entries on a stop, and on every allocation that ever covered a part of it."""
    ids = {outage["outage_id"]} | {
        row.incident_id
        for row in journal
        if row.start_time and row.end_time and row.start_time < end and row.end_time > start
        if not row.turbine or f", {outage['turbine']}, " in f", {row.turbine}, "
    }
    return [row for row in journal if row.incident_id in ids]


def _periods(connection: Connection, farm: Farm, stop_id: str, first: date, last: date) -> list[StopInPeriod]:
    periods = list(map(month_period, months_between(first, last)))
    if contract := farm.contract:
        years = range(contract.year_of(first).year, contract.year_of(last).year + 1)
        periods += [parse_period(f"contract-{year}", farm) for year in years]
    add_ledger_macros(connection)
    connection.execute("SET VARIABLE stop_id = ?", [stop_id])
    connection.execute(sql("report/ledger_supposed"))

    def supposing(excused: float, period: ReportPeriod) -> AgainstContract | None:
        connection.execute("SET VARIABLE stop_excused = ?", [excused])
        days = period.first_day, period.last_day
        return read_against_contract(connection, farm, *days, ledger="ledger_supposed")

    return [
        StopInPeriod(
            period=period,
            part=part,
            contract=read_against_contract(connection, farm, period.first_day, period.last_day),
            if_excused=supposing(1.0, period),
            if_counted=supposing(0.0, period),
        )
        for period in periods
        for part in records(connection, "report/month_stops", first=period.first_day, last=period.last_day)
        if part["outage_id"] == stop_id
    ]
