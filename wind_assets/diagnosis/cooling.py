"""Whether a repair cooled a component, from its excess on days of like load before and after."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.diagnosis.change import Z_90
from wind_assets.diagnosis.repair_outcome import Outcome
from wind_assets.diagnosis.tuning import CHANGE

_LIKE_LOAD = 0.1
"""Greatest difference in load between two days that are compared, as a share of rated."""
_LATEST_DAYS = 5
"""Days before the repair that a later one is compared with: the latest, since an excess may have grown."""
_MIN_DAYS = 3
_MIN_SCATTERS = 2
"""Least excess before the repair, in standard deviations, at which a load can show a cooling."""
_DAYS_PER_SAMPLE = 2
"""Days that count as one independent sample."""
_MARGIN = 0.25
"""Share of the excess that may remain after a recovery, or be gone after a repair that failed."""


@dataclass(frozen=True)
class Cooling:
    """A repair's outcome on its first `days`. It has no figures without enough days of like load."""

    days: int = 0
    outcome: Outcome = "too_early"
    before_k: float | None = None
    after_k: float | None = None
    load: float | None = None
    usable_days: int = 0
    """Days among `days` on which the sensor gave an excess."""


def check_cooling(day: Ints, load: Floats, excess_k: Floats, scatter_k: float, days_known: int) -> Cooling:
    """The first clear outcome on the days of `CHANGE.check_days`, or else the latest check.

    The arrays are one sensor's days in order, with `day` counted from the repair. `scatter_k` is the
    standard deviation of a healthy day, and the data reaches `days_known` days past the repair.
    """
    cooling = Cooling()
    for days in CHANGE.check_days:
        if days <= days_known and cooling.outcome == "too_early":
            cooling = _check(day, load, excess_k, scatter_k, days)
    return cooling


def _check(day: Ints, load: Floats, excess_k: Floats, scatter_k: float, days: int) -> Cooling:
    is_last = days == CHANGE.check_days[-1]
    outcome: Outcome = "undetermined" if is_last else "too_early"
    usable = np.flatnonzero((day > 0) & (day <= days))
    matches = _like_days(day, load, excess_k, scatter_k, usable)
    if len(matches) < _MIN_DAYS:
        return Cooling(days, outcome, usable_days=len(usable))
    before = float(np.mean([excess_k[alike].mean() for alike in matches.values()]))
    after = float(excess_k[[*matches]].mean())
    days_before = len(np.unique(np.concatenate([*matches.values()])))
    error = Z_90 * scatter_k * sqrt(_DAYS_PER_SAMPLE * (1 / len(matches) + 1 / days_before))
    if error <= before * _MARGIN * (2 if is_last else 1):
        left = after / before
        outcome = "recovered" if left <= _MARGIN else "not_recovered" if left >= 1 - _MARGIN else "partly"
    return Cooling(days, outcome, before, after, float(load[[*matches]].mean()), len(usable))


def heat_return(day: Ints, load: Floats, excess_k: Floats, scatter_k: float, cooling: Cooling) -> int | None:
    """After a recovery, the first of three comparable days in a row with half of the old excess, if any."""
    if cooling.outcome != "recovered":
        return None
    run: list[int] = []
    for later, alike in _like_days(day, load, excess_k, scatter_k, np.flatnonzero(day > 0)).items():
        is_hot = excess_k[later] >= max(excess_k[alike].mean() / 2, _MIN_SCATTERS * scatter_k)
        run = [*run, int(day[later])] if is_hot else []
        if len(run) >= _MIN_DAYS and run[-1] > cooling.days:
            return run[0]
    return None


def _like_days(day: Ints, load: Floats, excess_k: Floats, scatter_k: float, after: Ints) -> dict[int, Ints]:
    """For positions after the repair, those of the latest days of like load before it, if these were hot."""
    matches = {}
    for later in after:
        alike = np.flatnonzero((day < 0) & (abs(load - load[later]) <= _LIKE_LOAD))[-_LATEST_DAYS:]
        if len(alike) and excess_k[alike].mean() >= _MIN_SCATTERS * scatter_k:
            matches[int(later)] = alike
    return matches
