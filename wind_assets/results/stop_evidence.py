"""A stop's evidence pack: the tables that its page and its workbook both show."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

import pandas as pd

from wind_assets.farm.settings import Farm
from wind_assets.files import sql
from wind_assets.months import months_between
from wind_assets.pipeline.summaries import add_ledger_macros
from wind_assets.records.energy import AgainstContract
from wind_assets.records.events import JournalRow
from wind_assets.records.periods import ReportPeriod, month_period, parse_period
from wind_assets.results.contract import read_against_contract
from wind_assets.results.events import read_journal_rows
from wind_assets.results.reliability import with_warnings_before
from wind_assets.storage.warehouse import Connection, TableRow, fetch_rows, records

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
