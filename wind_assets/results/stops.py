"""The stops and the spells of trips or unusable rows that need attention, and the turbines' reliability."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache

from wind_assets.energy.attention import (
    PriorWarning,
    Stoppage,
    as_events,
    needs_attention,
    standstills,
    total_money,
)
from wind_assets.farm.settings import Farm
from wind_assets.files import sql
from wind_assets.pipeline.summaries import read_summary
from wind_assets.records.events import Reliability, StopEvent, WarningCount
from wind_assets.results.reading import grouped, read_out_of_service
from wind_assets.storage.warehouse import Connection, TableRow, records
from wind_assets.wording.stops import orders_hint, stop_lines, stop_sentence
from wind_assets.wording.terms import natural_order

_RECENT = timedelta(days=60)
_LONGEST_PAUSE = timedelta(days=30)
_WHOLE_FARM = 0.75
_MIN_PATTERN_DAYS = 3


def pattern_hint(outages: Iterable[TableRow], turbines: int, zone: tzinfo) -> str | None:
    """A hint if the whole farm keeps stopping on the full hour without a cause, as for negative prices."""
    ended = [
        row
        for row in outages
        if row["category"] == "unknown" and row["end_time"] and not row["allocation_id"]
    ]
    by_hour = grouped(ended, lambda row: (_nearest_hour(row["start_time"]), _nearest_hour(row["end_time"])))
    spans = sorted(
        (start, end)
        for (start, end), stops in by_hour.items()
        if start and end and start < end and len(stops) >= max(2, _WHOLE_FARM * turbines)
    )
    if len({start.date() for start, _ in spans}) < _MIN_PATTERN_DAYS:
        return None
    return orders_hint(len(spans), *spans[-1], zone)


def _nearest_hour(moment: datetime) -> datetime | None:
    """The full hour within ten minutes of a time, if there is one."""
    hour = (moment + timedelta(minutes=30)).replace(minute=0, second=0, microsecond=0)
    return hour if abs(moment - hour) <= timedelta(minutes=10) else None


def read_outages(connection: Connection, since: date) -> tuple[list[TableRow], list[TableRow]]:
    """Rows of `outages` and of `daily_energy` from a day on, as `stoppages` takes them."""
    return (
        records(connection, "report/recent_outages", since=since),
        records(connection, "report/recent_potential", since=since),
    )


def read_blind_spells(connection: Connection, farm: Farm) -> list[Stoppage]:
    """On a live farm, the turbines whose rows arrive but cannot be used, the oldest spell first."""
    now = datetime.now(UTC).replace(tzinfo=None)
    if not farm.is_live(now.date()):
        return []
    spells = [
        Stoppage(
            turbine=row["turbine"],
            kind="blind",
            start=row["since"],
            end=None,
            wind_hours=0.0,
            lost_mwh=0.0,
            stops=0,
            lost_pct=None,
            message=row["reason"],
            lost_revenue=0.0 if farm.reporting_currency else None,
        )
        for row in read_summary(connection, "unusable_rows")
        if row["hours"] >= farm.alerts.blind_after_hours - 1e-6
        and row["turbine"] not in farm.out_of_service(now)
    ]
    return sorted(spells, key=lambda spell: spell.start)


def read_present_stops(connection: Connection) -> dict[str, Stoppage]:
    """The present standstill by turbine, whether or not it needs attention."""
    since = connection.execute("SELECT min(start_time) FROM outages WHERE end_time IS NULL").fetchall()[0][0]
    outages = records(connection, "report/recent_outages", since=since - _RECENT) if since else []
    return {stop.turbine: stop for stop in standstills(outages) if not stop.end}


def read_stop_events(connection: Connection, farm: Farm) -> list[StopEvent]:
    """The stops and blind spells that need attention on the farm's newest day."""
    ((newest,),) = connection.execute("SELECT max(day) FROM daily_energy").fetchall()
    if newest is None:
        return []
    since = newest - _RECENT
    found = needs_attention(*read_outages(connection, since), farm.alerts)
    # A spell of trips that begins near the edge of the recent days may have begun before them.
    if any(stop.kind == "tripping" and stop.start.date() < since + _LONGEST_PAUSE for stop in found):
        found = needs_attention(*read_outages(connection, farm.start), farm.alerts)
    out_of_service = read_out_of_service(connection, farm)
    found = [stop for stop in found if stop.turbine not in out_of_service]
    if stopped := [stop for stop in found if stop.outage_id]:
        turbines, first = [stop.turbine for stop in stopped], min(stop.start for stop in stopped)
        warnings = read_warnings_before(connection, turbines, first)
        found = [replace(stop, warnings_before=warnings.get(stop.outage_id, ())) for stop in found]
    blind = read_blind_spells(connection, farm)
    return [
        stop_event(group, farm, newest, [stop_event([stop], farm, newest, []) for stop in group])
        for group in filter(None, [*as_events(found), blind])
    ]


def mwh_per_day(group: Sequence[Stoppage], newest: date) -> float:
    """Mean loss of stoppages from their start to the farm's newest day, in MWh a day."""
    end = max(stop.end or datetime.combine(newest, time.max) for stop in group)
    days = (end - min(stop.start for stop in group)) / timedelta(days=1)
    return sum(stop.lost_mwh for stop in group) / max(1, days)


def stop_event(group: list[Stoppage], farm: Farm, newest: date, parts: list[StopEvent]) -> StopEvent:
    return replace(_event(tuple(group), farm.reporting_currency, farm.zone, newest), stops=parts)


@lru_cache(maxsize=1 << 13)
def _event(group: tuple[Stoppage, ...], currency: str | None, zone: tzinfo, newest: date) -> StopEvent:
    """The event without its parts. The queue asks for that of every past stop after each entry."""
    lost, first = sum(stop.lost_mwh for stop in group), group[0]
    return StopEvent(
        kind=first.kind,
        turbine=first.turbine,
        turbines=sorted((stop.turbine for stop in group), key=natural_order),
        start=first.start,
        wind_hours=max(stop.wind_hours for stop in group),
        lost_energy_mwh=lost,
        mwh_per_day=mwh_per_day(group, newest),
        lost_revenue=total_money(stop.lost_revenue for stop in group),
        currency=currency,
        sentences=[stop_sentence(stop, zone) for stop in group],
        lines=stop_lines(group, currency, zone),
        stops=[],
        outage_id=first.outage_id,
    )


def read_pattern_hint(connection: Connection, zone: tzinfo) -> str | None:
    ((newest, turbines),) = connection.execute(
        "SELECT max(day), count(DISTINCT turbine) FROM daily_energy"
    ).fetchall()
    return newest and pattern_hint(
        records(connection, "report/recent_outages", since=newest - _RECENT), turbines, zone
    )


# --- Failures and warnings ---


def read_reliability(connection: Connection) -> dict[str, Reliability]:
    """The last 365 days' figures, by turbine."""
    counts = (WarningCount(**row) for row in records(connection, "analysts/warnings"))
    warnings = grouped(counts, lambda count: count.turbine)
    return {
        row["turbine"]: Reliability(**row, warnings=warnings[row["turbine"]])
        for row in records(connection, "analysts/reliability")
    }


def read_warnings_before(
    connection: Connection, turbines: Sequence[str], since: datetime
) -> dict[str | None, tuple[PriorWarning, ...]]:
    """The warnings before these turbines' stops from a time on, by the ids of the stops that have any."""
    connection.execute(sql("report/warnings_before"))
    found = connection.execute("FROM warnings_before(?, ?, ?)", [turbines, since, datetime.max]).fetchall()
    return {outage_id: tuple(PriorWarning(**row) for row in warnings) for outage_id, warnings in found}


def with_warnings_before(connection: Connection, outages: Sequence[TableRow]) -> list[TableRow]:
    """Rows of `outages`, each with its `warnings_before`."""
    if not outages:
        return []
    turbines, since = sorted({row["turbine"] for row in outages}), min(row["start_time"] for row in outages)
    warnings = read_warnings_before(connection, turbines, since)
    return [row | {"warnings_before": warnings.get(row["outage_id"], ())} for row in outages]
