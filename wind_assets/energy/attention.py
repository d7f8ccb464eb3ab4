"""Stops that need attention: a long one, or many short ones (trips) that add up.

`outages` holds no calm, storm cut-out or commanded stop, so none of those can need attention. Neither NumPy
nor pandas is imported, which keeps `status` quick.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple

from wind_assets.farm.service_settings import AlertSettings

AccountRecord = Mapping[str, Any]

_WEEK_DAYS = 7
_MIN_TRIPS = 3
"""One or two stops in a week are a service visit, and no pattern."""
_MIN_DAYS_WITH_DATA = 4
_MIN_WIND_HOURS = 3
"""In a calm week a few minutes' stop is a large share of nearly nothing."""
_ENDS_BELOW = 0.5
"""Share of the limit below which a spell ends. The hysteresis keeps it from coming and going."""


class Spell(NamedTuple):
    """A run of weeks in which a turbine's trips cost more than the limit."""

    trips: Sequence[AccountRecord]
    worst_week_pct: float
    end: datetime | None
    """Start of the day on which the week is quiet again; None until then."""


def spells_of_trips(
    trips: Sequence[AccountRecord],
    long_stops: Sequence[AccountRecord],
    potential_mwh: Mapping[int, float],
    limit_pct: float,
) -> Iterator[Spell]:
    """One turbine's spells of trips. Each day is judged by the seven days that end with it.

    `trips` and `long_stops` are rows of `outages`. `potential_mwh` has the days with data, by their ordinals.
    """
    trips = sorted(trips, key=lambda trip: trip["end_time"])
    ended_on = [trip["end_time"].toordinal() for trip in trips]
    began: int | None = None
    worst = 0.0
    for day in sorted(potential_mwh):
        first_day = day - _WEEK_DAYS + 1
        first, last = bisect_left(ended_on, first_day), bisect_right(ended_on, day)
        if began is None and last - first < _MIN_TRIPS:
            continue
        week = [potential_mwh[ordinal] for ordinal in range(first_day, day + 1) if ordinal in potential_mwh]
        if len(week) < _MIN_DAYS_WITH_DATA:
            continue
        share = min(100 * sum(trip["lost_energy_mwh"] for trip in trips[first:last]) / sum(week), 100)
        if began is None:
            if share >= limit_pct and sum(t["wind_hours"] for t in trips[first:last]) >= _MIN_WIND_HOURS:
                began, worst = first, share
        elif share < _ENDS_BELOW * limit_pct and not _stood_still(long_stops, first_day, day):
            yield Spell(trips[began:last], worst, datetime.fromordinal(day))
            began = None
        else:
            worst = max(worst, share)
    if began is not None:
        yield Spell(trips[began:], worst, None)


def _stood_still(long_stops: Sequence[AccountRecord], first_day: int, last_day: int) -> bool:
    """Whether a long stop touches these days. A turbine that stands cannot trip, but is no better."""
    return any(
        stop["start_time"].toordinal() <= last_day
        and (not stop["end_time"] or stop["end_time"].toordinal() >= first_day)
        for stop in long_stops
    )


# In light wind, turbines that stopped in the same minute are seen to stand still at different times.
_TOGETHER = timedelta(hours=3)


@dataclass(frozen=True)
class Stoppage:
    """One long stop, a spell of trips, or a spell of unusable rows. Times are UTC."""

    turbine: str
    kind: Literal["stopped", "tripping", "blind"]
    start: datetime
    end: datetime | None
    """None while it lasts."""
    wind_hours: float
    """Hours of standstill with enough wind to run."""
    lost_mwh: float
    stops: int
    lost_pct: float | None
    """For trips, the worst week's loss, in per cent of its potential energy."""
    message: str | None
    """The status log's message; for trips, the one that cost most."""
    outage_id: str | None = None
    """Id of a single stop, for `wind-assets incident`."""


def stoppages(
    outages: Iterable[AccountRecord], daily_energy: Iterable[AccountRecord], limits: AlertSettings
) -> list[Stoppage]:
    """Every long stop and every spell of trips, past and present, in order of start.

    `outages` and `daily_energy` are those tables' rows as mappings, such as `frame.to_dict("records")`. Of
    `daily_energy`, only `turbine`, `day` and `potential_mwh` are read. A stop is long once it has lasted
    `limits.stopped_after_hours` with wind. Shorter ones are trips, which count from the day they end, and
    need attention once they cost `limits.tripping_loss_pct` of a week's potential energy.
    """
    stops, potential = defaultdict(list), defaultdict[str, dict[int, float]](dict)
    for outage in standstills(unsettled(outages)):
        stops[outage["turbine"]].append(outage)
    for day in daily_energy:
        # NaN and NULL both mean that the day has no data.
        if (day["potential_mwh"] or 0) > 0:
            potential[day["turbine"]][day["day"].toordinal()] = day["potential_mwh"]
    found = [stop for name in stops for stop in _of_turbine(name, stops[name], potential[name], limits)]
    return sorted(found, key=lambda stoppage: (stoppage.start, stoppage.turbine))


def unsettled(outages: Iterable[AccountRecord]) -> list[dict[str, Any]]:
    """The stops, less those that the user has dismissed or has allocated as no failure."""
    return [
        row
        for row in map(_known, outages)
        if row.get("state") != "dismissed"
        and (not row.get("allocation_id") or row["category"] in ("forced_outage", "unknown"))
    ]


def standstills(outages: Iterable[AccountRecord]) -> list[dict[str, Any]]:
    """Rows of `outages`, joined where one follows another without a restart, as when the category changes."""
    joined: list[dict[str, Any]] = []
    for row in sorted(map(_known, outages), key=lambda row: (row["turbine"], row["start_time"])):
        if (
            joined
            and (last := joined[-1])["turbine"] == row["turbine"]
            and last["end_time"] == row["start_time"]
        ):
            last |= {name: last[name] + row[name] for name in ("wind_hours", "lost_energy_mwh")}
            last |= {"end_time": row["end_time"], "message": last["message"] or row["message"]}
        else:
            joined.append(row)
    return joined


def needs_attention(
    outages: Iterable[AccountRecord], daily_energy: Iterable[AccountRecord], limits: AlertSettings
) -> list[Stoppage]:
    """Those of `stoppages` that last on the turbine's newest row, the costliest first.

    A long stop takes along those that began with it, though they have had less wind.
    """
    outages = unsettled(outages)
    lasting = [stop for stop in stoppages(outages, daily_energy, limits) if stop.end is None]
    standing = as_events(as_stoppage(row) for row in standstills(outages) if not row["end_time"])
    lasting += [
        stop for event in standing if set(event) & set(lasting) for stop in event if stop not in lasting
    ]
    return sorted(lasting, key=lambda stoppage: -stoppage.lost_mwh)


def began_together(first: datetime, second: datetime) -> bool:
    """Whether stops of two turbines with these starts are one event, such as a loss of the grid."""
    return abs(first - second) <= _TOGETHER


def as_events(found: Iterable[Stoppage]) -> list[list[Stoppage]]:
    """Groups of the stoppages of one kind that began together. Each group is worth one alert."""
    events: list[list[Stoppage]] = []
    for stop in sorted(found, key=lambda stoppage: (stoppage.kind, stoppage.start, stoppage.turbine)):
        if events and events[-1][0].kind == stop.kind and began_together(events[-1][0].start, stop.start):
            events[-1].append(stop)
        else:
            events.append([stop])
    return events


def as_stoppage(outage: AccountRecord) -> Stoppage:
    """One row of `outages` as a stoppage, however long it is."""
    row = _known(outage)
    return Stoppage(
        turbine=row["turbine"],
        kind="stopped",
        start=row["start_time"],
        end=row["end_time"],
        wind_hours=row["wind_hours"],
        lost_mwh=row["lost_energy_mwh"],
        stops=1,
        lost_pct=None,
        message=row["message"],
        outage_id=row.get("outage_id"),
    )


def _of_turbine(
    name: str, stops: Sequence[AccountRecord], potential: Mapping[int, float], limits: AlertSettings
) -> Iterator[Stoppage]:
    long = [stop for stop in stops if stop["wind_hours"] >= limits.stopped_after_hours]
    short = [stop for stop in stops if stop["wind_hours"] < limits.stopped_after_hours and stop["end_time"]]
    yield from map(as_stoppage, long)
    for spell in spells_of_trips(short, long, potential, limits.tripping_loss_pct):
        trips = spell.trips
        by_message = defaultdict[str, float](float)
        for trip in trips:
            if trip["message"]:
                by_message[trip["message"]] += trip["lost_energy_mwh"]
        yield Stoppage(
            turbine=name,
            kind="tripping",
            start=trips[0]["start_time"],
            end=spell.end,
            wind_hours=sum(trip["wind_hours"] for trip in trips),
            lost_mwh=sum(trip["lost_energy_mwh"] for trip in trips),
            stops=len(trips),
            lost_pct=spell.worst_week_pct,
            message=max(by_message, key=by_message.__getitem__, default=None),
        )


def _known(outage: AccountRecord) -> dict[str, Any]:
    """The row with None for what pandas marks as missing, and 0 for a missing figure."""
    row = {name: None if str(value) in ("nan", "NaT", "<NA>") else value for name, value in outage.items()}
    return row | {name: row[name] or 0.0 for name in ("wind_hours", "lost_energy_mwh")}
