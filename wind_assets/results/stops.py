"""This module reads the stops that need attention as typed records, and words every sentence on them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

from wind_assets.energy.attention import Stoppage, as_events, as_stoppage, needs_attention, standstills
from wind_assets.farm.settings import Farm, Price
from wind_assets.results.records import grouped, natural_order
from wind_assets.storage.warehouse import Connection, TableRow, records
from wind_assets.wording import terms as wording

_RECENT = timedelta(days=60)
_LONGEST_PAUSE = timedelta(days=30)
_MOST_SENTENCES = 3
_UNUSABLE: dict[str | None, str] = {
    "frozen": "are frozen",
    "missing": "lack wind or power",
    "out_of_range": "hold impossible values",
}
_WHOLE_FARM = 0.75
_FEWEST_PATTERN_DAYS = 3


def stop_sentence(stop: Stoppage) -> str:
    """Say what happened to one turbine, and what it has cost."""
    if stop.kind == "blind":
        since = f"{stop.start:%Y-%m-%d %H:%M} UTC"
        return (
            f"{stop.turbine} cannot be judged: its rows since {since} "
            f"{_UNUSABLE.get(stop.message, 'cannot be used')}."
        )
    cost = f"{stop.wind_hours:,.0f} hours with wind, about {wording.energy(stop.lost_mwh)} MWh lost"
    if stop.kind == "tripping":
        text = f"tripped {stop.stops} times since {stop.start:%Y-%m-%d}: {cost}"
        text += f", and {stop.lost_pct:.0f}% of its energy in the worst week"
    elif stop.end:
        text = f"stood still from {stop.start:%Y-%m-%d %H:%M} to {stop.end:%Y-%m-%d %H:%M} UTC: {cost}"
    else:
        text = f"has stood still since {stop.start:%Y-%m-%d %H:%M} UTC: {cost}"
    return f"{stop.turbine} {text}." + (f' The log says: "{stop.message}".' if stop.message else "")


def stop_lines(stops: Sequence[Stoppage], price: Price | None) -> list[str]:
    """Describe stoppages that belong together, the costliest first, and then give their total."""
    stops = sorted(stops, key=lambda stop: -stop.lost_mwh)
    lines, lost = [stop_sentence(stop) for stop in stops], sum(stop.lost_mwh for stop in stops)
    if len(stops) > _MOST_SENTENCES and len({stop.turbine for stop in stops}) == len(stops):
        others = sorted((stop.turbine for stop in stops[1:]), key=natural_order)
        lines[1:] = [f"Also: {', '.join(wording.at_most(others))}".rstrip(".") + "."]
    if stops[0].kind == "blind":
        return [
            *wording.at_most(lines),
            "A loss or a stop would go unseen. Check the export and the turbine's sensors.",
        ]
    if len(stops) > 1:
        return [*wording.at_most(lines), f"Together they have lost about {wording.priced(lost, price)}."]
    return [*lines, f"That is {wording.money(lost * price.per_mwh, price.currency)}."] if price else lines


def pattern_hint(outages: Iterable[TableRow], turbines: int) -> str | None:
    """Point out unexplained stops of the whole farm on the full hour, like those for negative prices."""
    ended = [
        row
        for row in outages
        if row["category"] == "unknown" and row["end_time"] and not row["allocation_id"]
    ]
    by_hour = grouped(ended, lambda row: (_nearest_hour(row["start_time"]), _nearest_hour(row["end_time"])))
    spans = sorted(
        (start, end)
        for (start, end), own in by_hour.items()
        if start and end and start < end and len(own) >= max(2, _WHOLE_FARM * turbines)
    )
    if len({start.date() for start, _ in spans}) < _FEWEST_PATTERN_DAYS:
        return None
    return (
        f"The whole farm stopped and started on the full hour {len(spans)} times, last from "
        f"{spans[-1][0]:%Y-%m-%d %H:%M} to {spans[-1][1]:%H:%M} UTC. That looks like orders, as for "
        "negative prices. If so, `wind-assets allocate --table` takes their list; "
        "until then they count as outages."
    )


def _nearest_hour(moment: datetime) -> datetime | None:
    """Return the full hour that lies within one row of a time, if any does."""
    hour = (moment + timedelta(minutes=30)).replace(minute=0, second=0, microsecond=0)
    return hour if abs(moment - hour) <= timedelta(minutes=10) else None


@dataclass(frozen=True)
class StopEvent:
    """One or several turbines have stood still, kept tripping or had no usable rows since a time (UTC)."""

    kind: str
    turbine: str
    """This turbine was the first to stop."""
    turbines: list[str]
    start: datetime
    wind_hours: float
    lost_energy_mwh: float
    mwh_per_day: float
    """It has lost this many MWh a day, as a mean since its start."""
    lost_revenue: float | None
    currency: str | None
    sentences: list[str]
    """Each turbine has a sentence."""
    lines: list[str]
    """These say the same in brief, with the total."""
    stops: list["StopEvent"]
    """Each turbine's own part is an event of its own here."""
    outage_id: str | None = None
    """`wind-assets incident` takes the first turbine's stop by this id."""

    @property
    def label(self) -> str:
        return wording.STOPPAGES[self.kind]

    @property
    def who(self) -> str:
        return wording.turbines(self.turbines)

    @property
    def others(self) -> str:
        """Return no text: unlike an `Event`, a stop counts no turbine that it does not name."""
        return ""

    @property
    def since(self) -> date:
        return self.start.date()


def read_outages(connection: Connection, since: date) -> tuple[list[TableRow], list[TableRow]]:
    """Return the rows of `outages` and of `daily_energy` from a day on, as `stoppages` takes them."""
    return (
        records(connection, "report/recent_outages", since=since),
        records(connection, "report/recent_potential", since=since),
    )


def read_blind_spells(connection: Connection, farm: Farm) -> list[Stoppage]:
    """Return a spell for each live turbine whose rows arrive and cannot be used, the oldest first."""
    if not farm.is_live(datetime.now(UTC).date()):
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
        )
        for row in records(connection, "report/unusable_rows")
        if row["hours"] >= farm.alerts.blind_after_hours - 1e-6
    ]
    return sorted(spells, key=lambda spell: spell.start)


def read_standing(connection: Connection) -> dict[str, datetime]:
    """Return when each turbine that is now in an outage stopped, whether or not that needs attention."""
    since = connection.execute("SELECT min(start_time) FROM outages WHERE end_time IS NULL").fetchall()[0][0]
    outages = records(connection, "report/recent_outages", since=since - _RECENT) if since else []
    return {row["turbine"]: row["start_time"] for row in standstills(outages) if not row["end_time"]}


def read_stop_events(connection: Connection, farm: Farm) -> list[StopEvent]:
    """Return the stops and the blind spells that need attention on the farm's newest day."""
    ((newest,),) = connection.execute("SELECT max(day) FROM daily_energy").fetchall()
    if newest is None:
        return []
    since = newest - _RECENT
    found = needs_attention(*read_outages(connection, since), farm.alerts)
    # A spell of trips that begins near the edge of the recent days may have begun before them.
    if any(each.kind == "tripping" and each.start.date() < since + _LONGEST_PAUSE for each in found):
        found = needs_attention(*read_outages(connection, farm.start), farm.alerts)
    blind = read_blind_spells(connection, farm)
    return [
        _stop_event(
            group, farm.price, newest, [_stop_event([each], farm.price, newest, []) for each in group]
        )
        for group in filter(None, [*as_events(found), blind])
    ]


def daily_loss(group: Sequence[Stoppage], newest: date) -> float:
    """Return the MWh that stoppages have lost a day, as a mean from their start to the farm's newest day."""
    end = max(each.end or datetime.combine(newest, time.max) for each in group)
    days = (end - min(each.start for each in group)) / timedelta(days=1)
    return sum(each.lost_mwh for each in group) / max(1, days)


def _stop_event(
    group: list[Stoppage], price: Price | None, newest: date, parts: list[StopEvent]
) -> StopEvent:
    lost, first = sum(each.lost_mwh for each in group), group[0]
    return StopEvent(
        kind=first.kind,
        turbine=first.turbine,
        turbines=sorted((each.turbine for each in group), key=natural_order),
        start=first.start,
        wind_hours=max(each.wind_hours for each in group),
        lost_energy_mwh=lost,
        mwh_per_day=daily_loss(group, newest),
        lost_revenue=lost * price.per_mwh if price else None,
        currency=price.currency if price else None,
        sentences=[stop_sentence(each) for each in group],
        lines=stop_lines(group, price),
        stops=parts,
        outage_id=first.outage_id,
    )


def read_pattern_hint(connection: Connection) -> str | None:
    """Return `pattern_hint` for the farm's recent stops."""
    ((newest, turbines),) = connection.execute(
        "SELECT max(day), count(DISTINCT turbine) FROM daily_energy"
    ).fetchall()
    return newest and pattern_hint(
        records(connection, "report/recent_outages", since=newest - _RECENT), turbines
    )


def stop_description(outage: TableRow) -> list[str]:
    """Describe one row of `outages` in full."""
    source = f", by the allocation {outage['allocation_id']}" if outage["allocation_id"] else ""
    return [
        stop_sentence(as_stoppage(outage)),
        f"Category: {outage['category']}{source}{', excused' if outage['excused'] else ''}. "
        f"State: {outage['state']}.",
    ]
