"""Stops that need attention: a long one, or many short failures (trips) that add up.

`outages` holds no calm, storm cut-out or commanded stop, so none of those can need attention. Neither NumPy
nor pandas is imported, which keeps `status` quick.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, Literal

from wind_assets.farm.service_settings import AlertSettings

AccountRecord = Mapping[str, Any]

FAILURES = ("forced_outage", "unknown")
_WEEK_DAYS = 7
_MIN_TRIPS = 3
"""One or two stops in a week are a service visit, and no pattern."""
_MIN_DAYS_WITH_DATA = 4
_MIN_WIND_HOURS = 3
"""In a calm week a few minutes' stop is a large share of nearly nothing."""
_ENDS_BELOW = 0.5
"""Share of the limit below which a spell ends. The hysteresis keeps it from coming and going."""
# In light wind, turbines that stopped in the same minute are seen to stand still at different times.
_TOGETHER = timedelta(hours=3)


@dataclass(frozen=True)
class PriorWarning:
    """A warning of the log that stood in the 7 days before a stop."""

    message: str
    entries: int
    last_time: datetime
    """Start of its latest entry, UTC."""


@dataclass(frozen=True)
class Stoppage:
    """A standstill, a spell of trips, or a spell of unusable rows. Times are UTC."""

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
    warnings_before: tuple[PriorWarning, ...] = ()
    """Of a single stop, the latest first."""
    lost_revenue: float | None = None


def total_money(amounts: Iterable[float | None]) -> float | None:
    """The sum of amounts; None if any of them is unknown."""
    listed = list(amounts)
    return None if None in listed else sum(amount or 0.0 for amount in listed)


def as_stoppage(*parts: AccountRecord) -> Stoppage:
    """A standstill from its rows of `outages`, named after its latest logged failure or else its last row."""
    failures = [row for row in parts if row["category"] in FAILURES and row["message"]]
    leading = (failures or parts)[-1]
    return Stoppage(
        turbine=leading["turbine"],
        kind="stopped",
        start=parts[0]["start_time"],
        end=parts[-1]["end_time"],
        wind_hours=sum(row["wind_hours"] or 0.0 for row in parts),
        lost_mwh=sum(row["lost_energy_mwh"] or 0.0 for row in parts),
        stops=1,
        lost_pct=None,
        message=leading["message"],
        outage_id=leading["outage_id"],
        warnings_before=leading.get("warnings_before", ()),
        lost_revenue=total_money(row.get("lost_revenue") for row in parts),
    )


def by_standstill(outages: Iterable[AccountRecord]) -> list[list[AccountRecord]]:
    """Groups of rows of `outages` that follow each other without a restart, as when the category changes."""
    groups: list[list[AccountRecord]] = []
    previous = None
    for row in sorted(outages, key=lambda row: (row["turbine"], row["start_time"])):
        if previous != (row["turbine"], row["start_time"]):
            groups.append([])
        groups[-1].append(row)
        previous = row["turbine"], row["end_time"]
    return groups


def standstills(outages: Iterable[AccountRecord]) -> list[Stoppage]:
    return [as_stoppage(*parts) for parts in by_standstill(outages)]


def unsettled(outages: Iterable[AccountRecord]) -> list[AccountRecord]:
    """The stops, less those that the user has dismissed or has allocated as no failure."""
    kept = (row for row in outages if row["state"] != "dismissed")
    return [row for row in kept if not row["allocation_id"] or row["category"] in FAILURES]


def stoppages(
    outages: Iterable[AccountRecord], daily_energy: Iterable[AccountRecord], limits: AlertSettings
) -> list[Stoppage]:
    """Every long standstill and every spell of trips, past and present, in order of start.

    Of `daily_energy`, only `turbine`, `day` and `potential_mwh` are read. A standstill is long once it has
    lasted `limits.stopped_after_hours` with wind. The failures in a shorter one are a trip.
    """
    long, trips = defaultdict[str, list[Stoppage]](list), defaultdict[str, list[Stoppage]](list)
    for parts in by_standstill(unsettled(outages)):
        stop, failures = as_stoppage(*parts), [row for row in parts if row["category"] in FAILURES]
        if stop.wind_hours >= limits.stopped_after_hours:
            long[stop.turbine].append(stop)
        elif stop.end and failures:
            trips[stop.turbine].append(as_stoppage(*failures))
    potential = defaultdict[str, dict[int, float]](dict)
    for day in daily_energy:
        if (day["potential_mwh"] or 0) > 0:
            potential[day["turbine"]][day["day"].toordinal()] = day["potential_mwh"]
    found = [stop for stops in long.values() for stop in stops]
    for name, stops in trips.items():
        found += _spells_of_trips(stops, long[name], potential[name], limits.tripping_loss_pct)
    return sorted(found, key=lambda stoppage: (stoppage.start, stoppage.turbine))


def _spells_of_trips(
    trips: list[Stoppage], long_stops: list[Stoppage], potential_mwh: Mapping[int, float], limit_pct: float
) -> Iterator[Stoppage]:
    """One turbine's runs of weeks whose trips cost `limit_pct` of the potential, which is by day's ordinal.

    Each day with data is judged by the seven days that end with it. A trip counts on the day of its end.
    """
    ended_on = [_last_day(trip) for trip in trips]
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
        share = min(100 * sum(trip.lost_mwh for trip in trips[first:last]) / sum(week), 100)
        # A turbine that stands cannot trip, but is no better.
        stood = any(stop.start.toordinal() <= day and _last_day(stop) >= first_day for stop in long_stops)
        if began is None:
            if share >= limit_pct and sum(trip.wind_hours for trip in trips[first:last]) >= _MIN_WIND_HOURS:
                began, worst = first, share
        elif share < _ENDS_BELOW * limit_pct and not stood:
            yield _spell(trips[began:last], worst, datetime.fromordinal(day))
            began = None
        else:
            worst = max(worst, share)
    if began is not None:
        yield _spell(trips[began:], worst, None)


def _last_day(stop: Stoppage) -> int:
    return (stop.end or datetime.max).toordinal()


def _spell(trips: Sequence[Stoppage], worst_week_pct: float, end: datetime | None) -> Stoppage:
    by_message = defaultdict[str | None, float](float)
    for trip in trips:
        by_message[trip.message] += trip.lost_mwh
    return replace(
        trips[0],
        kind="tripping",
        end=end,
        wind_hours=sum(trip.wind_hours for trip in trips),
        lost_mwh=sum(by_message.values()),
        lost_revenue=total_money(trip.lost_revenue for trip in trips),
        stops=len(trips),
        lost_pct=worst_week_pct,
        message=max(filter(None, by_message), key=by_message.__getitem__, default=None),
        outage_id=None,
        warnings_before=(),
    )


def needs_attention(
    outages: Sequence[AccountRecord], daily_energy: Iterable[AccountRecord], limits: AlertSettings
) -> list[Stoppage]:
    """Those of `stoppages` that last on the turbine's newest row, the costliest first.

    A long stop takes along those that began with it, though they have had less wind.
    """
    lasting = [stop for stop in stoppages(outages, daily_energy, limits) if stop.end is None]
    for event in as_events(stop for stop in standstills(unsettled(outages)) if not stop.end):
        if set(event) & set(lasting):
            lasting += [stop for stop in event if stop not in lasting]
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
