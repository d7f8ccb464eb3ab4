"""The change in a turbine's performance from one period to another, with a 90% interval.

Each hour gets the weight ``w = later - p``, where ``p`` is the regression of ``later`` (0 or 1) on the hour's
conditions. The two periods then have the same weighted conditions, and

    1 + change = sum(w * power, later hours) / sum(-w * power, earlier hours).

Scaling the later power scales the result exactly, and a change that holds only in part of the curve counts by
its energy. docs/repairs.md has the method and its measured accuracy.
"""

from dataclasses import dataclass
from math import exp, hypot, log, sqrt

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.repairs.conditions import Quantity, conditions
from wind_assets.repairs.hours import Hours

_LEAST_DAYS = 4
_LEAST_HOURS = 36
_Z_90 = 1.645
# Standard deviations of the slow drift of a healthy turbine, which more days do not average away.
_DRIFT = {"power": 0.0168, "wind": 0.007}
_DRIFT_ALONE = 0.034
_CHANGED_NEIGHBOUR_PCT = 7.0
_LEAST_SHARED_HOURS = 0.5


@dataclass(frozen=True)
class Change:
    """The later period against the earlier, in per cent, with the ends of the 90% interval."""

    change_pct: float
    low_pct: float
    high_pct: float
    days_before: int
    days_after: int
    """Days with any hour that could be compared."""


def estimate_change(hours: Hours, quantity: Quantity = "power") -> Change | None:
    """Against the neighbours or, without any, the turbine's own wind. None with too few hours."""
    model = conditions(hours, quantity)
    later, days = hours.later[model.usable], hours.days[model.usable]
    days_before, days_after = len(np.unique(days[~later])), len(np.unique(days[later]))
    if min(days_before, days_after) < _LEAST_DAYS or min(later.sum(), (~later).sum()) < _LEAST_HOURS:
        return None
    weight = later - model.fitted(later.astype(float))
    after, before = weight[later] @ model.measured[later], -weight[~later] @ model.measured[~later]
    if min(after, before) <= 0:
        return None
    undone = np.where(later, model.measured * before / after, model.measured)
    # Hours of one day err together, so the errors are summed by day.
    by_day = np.bincount(np.unique(days, return_inverse=True)[1], weight * (undone - model.fitted(undone)))
    # A few days understate their own scatter, much as Student's t allows for.
    fewest = min(days_before, days_after)
    scatter = float(np.linalg.norm(by_day) / before) * fewest / (fewest - 3)
    # The neighbours drift too, and their mean the less the more they are.
    drift = _DRIFT[quantity] * sqrt(1 + 1 / len(hours.neighbours)) if hours.neighbours else _DRIFT_ALONE
    reach = _Z_90 * hypot(scatter, drift)
    if reach > 1:
        return None
    change, low, high = (100 * (exp(log(after / before) + side * reach) - 1) for side in (0, -1, 1))
    return Change(change, low, high, days_before, days_after)


def seldom_running(hours: Hours) -> list[str]:
    """The neighbours that share too few of the turbine's hours, in either period, to be compared with."""
    running = np.isfinite(hours.own.power)
    return [
        name
        for name, other in hours.neighbours.items()
        if any(
            np.isfinite(other.power[period]).sum() <= _LEAST_SHARED_HOURS * period.sum()
            for period in (running & hours.later, running & ~hours.later)
        )
    ]


def changed_neighbours(hours: Hours) -> list[str]:
    """The neighbours whose own power clearly moved against the other neighbours'."""
    if len(hours.neighbours) < 2:
        return []
    moves = {name: _clear_move(estimate_change(hours.seen_from(name))) for name in hours.neighbours}
    if max(moves.values()) < _CHANGED_NEIGHBOUR_PCT:
        return []
    # Where two disagree, or two against two, each one's own wind tells who moved.
    suspects = [name for name, move in moves.items() if move > 0.75 * max(moves.values())]
    alone = {name: estimate_change(hours.seen_from(name).alone()) for name in suspects}
    changed = max(suspects, key=lambda name: abs(own.change_pct) if (own := alone[name]) else 0)
    return [changed, *changed_neighbours(hours.without(changed))]


def _clear_move(change: Change | None) -> float:
    """The size of a change, if even the nearer end of its interval is a third of it; else 0."""
    if change is None:
        return 0.0
    nearer_end = change.low_pct if change.change_pct > 0 else -change.high_pct
    return abs(change.change_pct) if nearer_end > abs(change.change_pct) / 3 else 0.0


def expected_from_earlier(hours: Hours) -> Floats:
    """For each hour, the power that its conditions gave in the earlier period; NaN where that is unknown."""
    model = conditions(hours)
    earlier, expected = ~hours.later[model.usable], np.full(len(hours.times), np.nan)
    if earlier.sum() >= _LEAST_HOURS:
        seen = model.level <= model.level[earlier].max()
        expected[model.usable] = np.where(seen, model.fitted(model.measured, earlier).clip(0, 1.1), np.nan)
    return expected
