"""This module holds stops that need attention as typed records, with every sentence that is said of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from wind_assets.energy.attention import Stoppage, as_events, needs_attention
from wind_assets.farm.settings import Farm, Price
from wind_assets.present import wording
from wind_assets.present.records import natural_order
from wind_assets.storage.warehouse import Connection, TableRow, records

_RECENT = timedelta(days=60)
_LONGEST_PAUSE = timedelta(days=30)
_MOST_SENTENCES = 3


def stop_sentence(stop: Stoppage) -> str:
    """Say what happened to one turbine, and what it has cost."""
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
    if len(stops) > 1:
        return [*wording.at_most(lines), f"Together they have lost about {wording.priced(lost, price)}."]
    return [*lines, f"That is {wording.money(lost * price.per_mwh, price.currency)}."] if price else lines


@dataclass(frozen=True)
class StopEvent:
    """One or several turbines have stood still, or kept tripping, since about the same time (UTC)."""

    kind: str
    turbine: str
    """This turbine was the first."""
    turbines: list[str]
    start: datetime
    wind_hours: float
    lost_energy_mwh: float
    mwh_per_day: float
    """It has lost this many MWh a day, as a mean since its start."""
    lost_revenue: float | None
    currency: str | None
    sentences: list[str]
    """Each turbine has one."""
    lines: list[str]
    """These say the same in brief, with the total."""
    stops: list["StopEvent"]
    """Each turbine's own part is one."""

    @property
    def label(self) -> str:
        return wording.STOPPAGES[self.kind]

    @property
    def who(self) -> str:
        return wording.turbines(self.turbines)

    @property
    def since(self) -> date:
        return self.start.date()


def read_outages(connection: Connection, since: date) -> tuple[list[TableRow], list[TableRow]]:
    """Return the rows of `outages` and of `daily_energy` from a day on, as `stoppages` takes them."""
    return (
        records(connection, "report/recent_outages", since=since),
        records(connection, "report/recent_potential", since=since),
    )


def read_stop_events(connection: Connection, farm: Farm) -> list[StopEvent]:
    """Return the stops that need attention on the farm's newest day."""
    ((newest,),) = connection.execute("SELECT max(day) FROM daily_energy").fetchall()
    if newest is None:
        return []
    since = newest - _RECENT
    found = needs_attention(*read_outages(connection, since), farm.alerts)
    # A spell of trips that begins near the edge of the recent days may have begun before them.
    if any(each.kind == "tripping" and each.start.date() < since + _LONGEST_PAUSE for each in found):
        found = needs_attention(*read_outages(connection, farm.start), farm.alerts)
    return [
        _stop_event(
            group, farm.price, newest, [_stop_event([each], farm.price, newest, []) for each in group]
        )
        for group in as_events(found)
    ]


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
        mwh_per_day=lost / max(1, (datetime.combine(newest, time.max) - first.start) / timedelta(days=1)),
        lost_revenue=lost * price.per_mwh if price else None,
        currency=price.currency if price else None,
        sentences=[stop_sentence(each) for each in group],
        lines=stop_lines(group, price),
        stops=parts,
    )
