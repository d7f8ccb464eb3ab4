"""Outcome of a repair: whether it has ended a loss of power, or has cooled a component."""

from dataclasses import dataclass
from math import log1p, sqrt
from typing import Literal

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.diagnosis.change import Z_90, Change
from wind_assets.diagnosis.tuning import CHANGE

Outcome = Literal["too_early", "recovered", "partly", "not_recovered", "undetermined"]

# --- The performance after the repair, against that during and before the incident ---


@dataclass(frozen=True)
class RepairCheck:
    """A repair's outcome on the evidence of its first `days`. The defaults hold before the first check."""

    days: int = 0
    outcome: Outcome = "too_early"
    gain: Change | None = None
    """Change from during the incident to after the repair."""
    remaining: Change | None = None
    """Change from before the incident to after the repair."""
    mwh_per_year: float | None = None
    """AEP of the gain."""
    basis: Literal["power", "wind", "curve"] = "power"
    """What was compared: power or wind against the neighbours', or the turbine's own power curve."""


def repair_outcome(gain: Change | None, remaining: Change | None, *, last_check: bool) -> Outcome:
    """How much of an incident's loss a repair has won back, from the changes that `RepairCheck` describes.

    It has recovered if all but a margin of the loss is back, and not if at most that margin is.
    The `last_check` settles for the likeliest answer, where earlier ones wait for a clear one.
    """
    unclear: Outcome = "undetermined" if last_check else "too_early"
    if gain is None or remaining is None:
        return unclear
    fault = log1p(gain.change_pct / 100) - log1p(remaining.change_pct / 100)
    if fault == 0:
        return unclear
    # As shares of the fault, which for an anemometer may have either sign.
    recovered, recovered_low, recovered_high = _shares(gain, fault)
    _, remaining_low, remaining_high = _shares(remaining, -fault)
    has_improved, loss_remains = recovered_low > 0, remaining_low > 0
    if has_improved and loss_remains:
        margin = CHANGE.margin_if_clear
        # Each check is another chance of a fluke, so an early "partly" needs both intervals past the margin.
        if not last_check and margin < recovered < 1 - margin and min(recovered_low, remaining_low) <= margin:
            return unclear
    elif last_check and (has_improved or loss_remains):
        margin = CHANGE.margin_if_unclear
    elif (has_improved and remaining_high < 0.5) or (loss_remains and recovered_high < 0.5):
        margin = 0.5
    else:
        return unclear
    return "recovered" if recovered >= 1 - margin else "not_recovered" if recovered <= margin else "partly"


def _shares(change: Change, whole: float) -> tuple[float, float, float]:
    """The change and the lower and upper end of its interval, as shares of a logarithmic `whole`."""
    middle, *ends = (log1p(pct / 100) / whole for pct in (change.change_pct, change.low_pct, change.high_pct))
    return middle, min(ends), max(ends)


def outcome_from_remainder(remaining: Change, loss_pct: float, *, last_check: bool) -> Outcome:
    """Outcome of a repair that came too soon for the incident's days to be compared with those after it.

    `loss_pct` is the loss as the verdict gave it, which is then taken as exact.
    """
    during = max(1 - loss_pct / 100, 0.01)
    ends = (remaining.change_pct, remaining.low_pct, remaining.high_pct)
    change, low, high = ((100 + pct) / during - 100 for pct in ends)
    gain = Change(change, low, high, 0, remaining.days_after)
    return repair_outcome(gain, remaining, last_check=last_check)


def is_well_below(change: Change) -> bool:
    """Whether a new reference period lies so far below the old one that it is probably not healthy."""
    return change.change_pct <= -CHANGE.well_below_pct and change.high_pct <= -CHANGE.surely_below_pct


# --- A component's excess on days of like load, before and after the repair ---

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
