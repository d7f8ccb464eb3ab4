"""Checks of the revenue meter against the turbines: a shift in time, and steps in the electrical loss.

NumPy is not imported, since a note in the journal has the periods' reports read again.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from itertools import accumulate, pairwise
from math import copysign, sqrt
from statistics import StatisticsError, correlation, fmean, median
from typing import NamedTuple

PLAUSIBLE_LOSS = (-0.005, 0.06)
"""Range of the electrical loss, as a share of the turbines' energy. Cables and transformers take 1 to 3%."""
MIN_FULL_LOAD_HOURS = 24
"""Energy below which no loss is judged, since in a calm the no-load loss is a large share of little."""
STEP_DAYS = 5
"""Days that a new level of the loss must last."""

METER_DAYS = 60
"""Days that the meter must share with the turbines for a long-term loss."""

_HOUR = timedelta(hours=1)
_MAX_SHIFT_HOURS = 14
_MIN_INTERVALS = 20
_CLOSE_FIT = 0.0005
"""Misfit, 1 - r, below which no shift is sought."""
_LAGGING = 0.5
"""Correlation of the loss with the rise in power that shows a shift by minutes."""
_SHIFTED_MISFIT = 0.25
"""Share of the misfit that may remain once a shift is undone."""
_MIN_STEP = 0.01
_STEP_SDS = 6
_MIN_DAILY_SD = 0.001
_MIN_LOAD = 0.1
_GROSS_LOSS = 0.3
_MAX_MISSING_FOR_STEP = 0.001


class Interval(NamedTuple):
    """A span of time that both the meter and the turbines cover. Its start is in UTC."""

    start_time: datetime
    hours: float
    meter_mwh: float
    turbines_mwh: float
    missing_share: float = 0
    """Share of the turbines' hours in it that have no data."""

    @property
    def loss_mwh(self) -> float:
        return self.turbines_mwh - self.meter_mwh


class LossStep(NamedTuple):
    """A lasting change of the electrical loss at equal load, as a share of the turbines' energy."""

    day: date
    change: float


class UsualLoss(NamedTuple):
    """The electrical loss of many months."""

    loss: float | None
    """Share of the turbines' energy. None if too little time has a plausible one."""
    left_out: dict[date, float]
    """The UTC months whose loss is implausible, with that loss."""


def electrical_loss(intervals: Sequence[Interval]) -> float | None:
    """Share of the turbines' energy that did not reach the meter; None if they made none."""
    made = sum(interval.turbines_mwh for interval in intervals)
    return sum(interval.loss_mwh for interval in intervals) / made if made > 0 else None


def can_be_judged(intervals: Sequence[Interval], rated_mw: float) -> bool:
    return sum(interval.turbines_mwh for interval in intervals) >= MIN_FULL_LOAD_HOURS * rated_mw


def is_plausible(loss: float) -> bool:
    return PLAUSIBLE_LOSS[0] <= loss <= PLAUSIBLE_LOSS[1]


def usual_loss(intervals: Sequence[Interval], rated_mw: float) -> UsualLoss:
    """The electrical loss without the months in which it is implausible."""
    by_month, kept, left_out = defaultdict(list), [], {}
    for interval in intervals:
        middle = interval.start_time + interval.hours / 2 * _HOUR
        by_month[date(middle.year, middle.month, 1)].append(interval)
    for month, parts in by_month.items():
        if can_be_judged(parts, rated_mw) and not is_plausible(loss := electrical_loss(parts) or 0):
            left_out[month] = loss
        else:
            kept += parts
    usual = electrical_loss(kept) if sum(interval.hours for interval in kept) >= 24 * METER_DAYS else None
    return UsualLoss(usual if usual is not None and is_plausible(usual) else None, left_out)


def shift_hours(intervals: Sequence[Interval]) -> float:
    """Hours by which the meter's times evidently lie after the turbines': 0.5 for less than one, or 0."""
    made = {interval.start_time: interval.turbines_mwh for interval in intervals}
    metered = {interval.start_time: interval.meter_mwh for interval in intervals}

    def misfit(hours: int) -> float:
        shift = hours * _HOUR
        return 1 - abs(_correlation([(mwh, made.get(time - shift)) for time, mwh in metered.items()]))

    unshifted = misfit(0)
    if unshifted > _CLOSE_FIT:
        best = min((*range(-_MAX_SHIFT_HOURS, _MAX_SHIFT_HOURS + 1), -24, 24), key=misfit)
        if misfit(best) < _SHIFTED_MISFIT * min(unshifted, 0.4):
            return best
    # A meter that is minutes late reads low while the power rises, and high while it falls.
    scale = sum(made.values()) / (sum(metered.values()) or 1)
    rises = [
        (made[time] - scale * mwh, made[time + _HOUR] - made[time - _HOUR])
        for time, mwh in metered.items()
        if time + _HOUR in made and time - _HOUR in made
    ]
    lagging = _correlation(rises)
    return copysign(0.5, lagging) if unshifted > _CLOSE_FIT and abs(lagging) > _LAGGING else 0


def _correlation(pairs: Sequence[tuple[float, float | None]]) -> float:
    """Pearson's r of the whole pairs; 0 if they are few or constant."""
    whole = [(first, second) for first, second in pairs if second is not None]
    try:
        return correlation(*zip(*whole, strict=True)) if len(whole) >= _MIN_INTERVALS else 0
    except StatisticsError:
        return 0


def loss_steps(intervals: Sequence[Interval], rated_mw: float) -> list[LossStep]:
    """Steps of the loss by one percentage point or more, found by binary segmentation of its daily values."""
    daily = _daily_excess_loss([i for i in intervals if i.missing_share <= _MAX_MISSING_FOR_STEP], rated_mw)
    days, losses = list(daily), list(daily.values())
    if len(days) < 4:
        return []
    # The median difference of neighbours is 0.95 standard deviations, and a step does not move it.
    sd = max(median(abs(after - before) for before, after in pairwise(losses)) / 0.95, _MIN_DAILY_SD)
    shortest = 1 if median(interval.hours for interval in intervals) >= 24 * STEP_DAYS else STEP_DAYS
    sums = [0, *accumulate(losses)]

    def change(first: int, split: int, stop: int) -> float:
        return (sums[stop] - sums[split]) / (stop - split) - (sums[split] - sums[first]) / (split - first)

    def splits(first: int, stop: int) -> list[int]:
        scores = {
            at: abs(change(first, at, stop)) * sqrt((at - first) * (stop - at) / (stop - first))
            for at in range(first + shortest, stop - shortest + 1)
        }
        best = max(scores, key=scores.__getitem__, default=0)
        is_step = best and scores[best] > _STEP_SDS * sd
        return [*splits(first, best), best, *splits(best, stop)] if is_step else []

    edges = [0, *splits(0, len(days)), len(days)]
    steps = (LossStep(days[edges[at + 1]], change(*edges[at : at + 3])) for at in range(len(edges) - 2))
    return [step for step in steps if abs(step.change) >= _MIN_STEP]


def _daily_excess_loss(intervals: Sequence[Interval], rated_mw: float) -> dict[date, float]:
    """Each UTC day's loss less the usual one at its loads, as a share of its energy, without light wind."""
    by_load, by_day = defaultdict(list), defaultdict(list)
    for interval in intervals:
        load = interval.turbines_mwh / interval.hours / rated_mw
        if load >= _MIN_LOAD and abs(interval.loss_mwh) < _GROSS_LOSS * interval.turbines_mwh:
            # Longer intervals are too few to be sorted by load, and differ less in it.
            tenth = int(10 * load) if interval.hours <= 1 else -1
            by_load[tenth].append(interval.loss_mwh / interval.turbines_mwh)
            by_day[interval.start_time.date()].append((interval, tenth))
    usual = {tenth: fmean(losses) for tenth, losses in by_load.items()}
    return {
        day: sum(i.loss_mwh - usual[tenth] * i.turbines_mwh for i, tenth in parts) / mwh
        for day, parts in by_day.items()
        if (mwh := sum(i.turbines_mwh for i, _ in parts)) >= rated_mw
    }
