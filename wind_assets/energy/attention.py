"""Which stops are worth an engineer's attention: a long one, or many short ones that add up.

These are plain functions over the rows of `outages` and `daily_energy`. `outages` holds no calm, storm
cut-out or commanded stop, so none of those can need attention. Neither NumPy nor pandas is imported, which
keeps `status` quick.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Literal

from wind_assets.energy.trips import Row, spells_of_trips
from wind_assets.farm.service_settings import AlertSettings

# In light wind, turbines that stopped in the same minute are seen to stand still at different times.
_TOGETHER = timedelta(hours=3)


@dataclass(frozen=True)
class Stoppage:
    """One long stop, or one spell of repeated trips. Times are UTC."""

    turbine: str
    kind: Literal["stopped", "tripping"]
    start: datetime
    end: datetime | None
    """None while it lasts."""
    wind_hours: float
    """Hours stopped with wind enough to run."""
    lost_mwh: float
    stops: int
    lost_pct: float | None
    """For trips, the worst week's loss in per cent of that week's potential energy."""
    message: str | None
    """What the status log says; for trips, the message that cost most."""

    @property
    def sentence(self) -> str:
        """What happened and what it has cost, in full sentences."""
        cost = f"{self.wind_hours:,.0f} hours with wind, about {self.lost_mwh:,.1f} MWh lost"
        if self.kind == "tripping":
            text = f"tripped {self.stops} times since {self.start:%Y-%m-%d}: {cost}"
            text += f", and {self.lost_pct:.0f}% of its energy in the worst week"
        elif self.end:
            text = f"stood still from {self.start:%Y-%m-%d %H:%M} to {self.end:%Y-%m-%d %H:%M} UTC: {cost}"
        else:
            text = f"has stood still since {self.start:%Y-%m-%d %H:%M} UTC: {cost}"
        return f"{self.turbine} {text}." + (f' The log says: "{self.message}".' if self.message else "")


def stoppages(outages: Iterable[Row], daily_energy: Iterable[Row], limits: AlertSettings) -> list[Stoppage]:
    """Every long stop and every spell of trips, past and present, in order of their start.

    `outages` and `daily_energy` are those tables' rows as mappings, such as `frame.to_dict("records")`. Of
    `daily_energy`, only `turbine`, `day` and `potential_mwh` are read. A stop is long once it has lasted
    `limits.stopped_after_hours` with wind. Shorter ones are trips, which count from the day they end, and
    need attention once they cost `limits.tripping_loss_pct` of a week's potential energy.
    """
    stops, potential = defaultdict(list), defaultdict[str, dict[int, float]](dict)
    for outage in outages:
        stops[outage["turbine"]].append(_known(outage))
    for day in daily_energy:
        # NaN and NULL both mean that the day has no data.
        if (day["potential_mwh"] or 0) > 0:
            potential[day["turbine"]][day["day"].toordinal()] = day["potential_mwh"]
    found = [each for name in stops for each in _of_turbine(name, stops[name], potential[name], limits)]
    return sorted(found, key=lambda stoppage: (stoppage.start, stoppage.turbine))


def needs_attention(
    outages: Iterable[Row], daily_energy: Iterable[Row], limits: AlertSettings
) -> list[Stoppage]:
    """Those of `stoppages` that last on the turbine's newest row, the costliest first."""
    lasting = [each for each in stoppages(outages, daily_energy, limits) if each.end is None]
    return sorted(lasting, key=lambda stoppage: -stoppage.lost_mwh)


def began_together(one: datetime, other: datetime) -> bool:
    """Whether stops of two turbines with these starts are one event, such as a loss of the grid."""
    return abs(one - other) <= _TOGETHER


def as_events(found: Iterable[Stoppage]) -> list[list[Stoppage]]:
    """Group the stoppages of one kind that began together. Each group is worth one message."""
    events: list[list[Stoppage]] = []
    for each in sorted(found, key=lambda stoppage: (stoppage.kind, stoppage.start, stoppage.turbine)):
        if events and events[-1][0].kind == each.kind and began_together(events[-1][0].start, each.start):
            events[-1].append(each)
        else:
            events.append([each])
    return events


def as_stoppage(outage: Row) -> Stoppage:
    """One row of `outages`, however long it is."""
    row = _known(outage)
    cost = row["wind_hours"], row["lost_energy_mwh"]
    return Stoppage(
        row["turbine"], "stopped", row["start_time"], row["end_time"], *cost, 1, None, row["message"]
    )


def _of_turbine(
    name: str, stops: Sequence[Row], potential: Mapping[int, float], limits: AlertSettings
) -> Iterator[Stoppage]:
    long = [stop for stop in stops if stop["wind_hours"] >= limits.stopped_after_hours]
    short = [stop for stop in stops if stop["wind_hours"] < limits.stopped_after_hours and stop["end_time"]]
    yield from map(as_stoppage, long)
    for trips, worst_pct, end in spells_of_trips(short, long, potential, limits.tripping_loss_pct):
        by_message = defaultdict[str, float](float)
        for trip in trips:
            if trip["message"]:
                by_message[trip["message"]] += trip["lost_energy_mwh"]
        yield Stoppage(
            turbine=name,
            kind="tripping",
            start=trips[0]["start_time"],
            end=end,
            wind_hours=sum(trip["wind_hours"] for trip in trips),
            lost_mwh=sum(trip["lost_energy_mwh"] for trip in trips),
            stops=len(trips),
            lost_pct=worst_pct,
            message=max(by_message, key=by_message.__getitem__, default=None),
        )


def _known(outage: Row) -> dict[str, Any]:
    """With None for what pandas marks as missing, and 0 for a figure that is missing."""
    row = {name: None if str(value) in ("nan", "NaT", "<NA>") else value for name, value in outage.items()}
    return row | {name: row[name] or 0.0 for name in ("wind_hours", "lost_energy_mwh")}
