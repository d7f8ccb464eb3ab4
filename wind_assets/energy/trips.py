"""Finding the weeks in which a turbine's short stops add up to a real loss."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

Row = Mapping[str, Any]

_WEEK_DAYS = 7
_FEWEST_TRIPS = 3
"""One or two stops in a week are a service visit, and no pattern."""
_FEWEST_DAYS_WITH_DATA = 4
_FEWEST_WIND_HOURS = 3
"""In a calm week a few minutes' stop is a large share of nearly nothing."""
_ENDS_BELOW = 0.5
"""A spell ends below this part of the limit, so that a share near the limit does not come and go."""


class Spell(NamedTuple):
    trips: Sequence[Row]
    worst_week_pct: float
    end: datetime | None
    """The start of the day on which the week was quiet again; None while the spell lasts."""


def spells_of_trips(
    trips: Sequence[Row], long_stops: Sequence[Row], potential_mwh: Mapping[int, float], limit_pct: float
) -> Iterator[Spell]:
    """Walk through one turbine's days, and judge on each the seven days that end with it.

    `trips` and `long_stops` are rows of `outages`. `potential_mwh` has the days with data, by their ordinals.
    """
    trips = sorted(trips, key=lambda trip: trip["end_time"])
    ended_on = [trip["end_time"].toordinal() for trip in trips]
    began: int | None = None
    worst = 0.0
    for day in sorted(potential_mwh):
        first_day = day - _WEEK_DAYS + 1
        first, last = bisect_left(ended_on, first_day), bisect_right(ended_on, day)
        if began is None and last - first < _FEWEST_TRIPS:
            continue
        week = [potential_mwh[each] for each in range(first_day, day + 1) if each in potential_mwh]
        if len(week) < _FEWEST_DAYS_WITH_DATA:
            continue
        share = min(100 * sum(trip["lost_energy_mwh"] for trip in trips[first:last]) / sum(week), 100)
        if began is None:
            if share >= limit_pct and sum(t["wind_hours"] for t in trips[first:last]) >= _FEWEST_WIND_HOURS:
                began, worst = first, share
        elif share < _ENDS_BELOW * limit_pct and not _stood_still(long_stops, first_day, day):
            yield Spell(trips[began:last], worst, datetime.fromordinal(day))
            began = None
        else:
            worst = max(worst, share)
    if began is not None:
        yield Spell(trips[began:], worst, None)


def _stood_still(long_stops: Sequence[Row], first_day: int, last_day: int) -> bool:
    """A turbine that stands still does not trip, and is no better for it."""
    return any(
        stop["start_time"].toordinal() <= last_day
        and (not stop["end_time"] or stop["end_time"].toordinal() >= first_day)
        for stop in long_stops
    )
