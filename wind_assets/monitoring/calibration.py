"""A turbine's scatter, wander and alarm limit, from its reference period's days out of sample."""

from math import log

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.monitoring.evidence import Belief, follow
from wind_assets.monitoring.readings import LEVEL, OWN, SHARED, WIND, Readings, Variability

_MIN_PAIRS = 5
# From a median absolute change to the Student-t scale, with a margin for weather that the reference missed.
_SCATTER_PER_MEDIAN = 1.6
_LEAST_SCATTER = np.array([0.004, 0.004, 0.01])
_UNKNOWN_WIND_SCATTER = 0.08
# For each part of the level. A few months cannot show how far it wanders over years, so a reference can only
# raise these.
_LEAST_WANDER = np.array([0.007, 0.011, 0.005, 0.005, 0.005])
_WANDER_PER_SCATTER = np.array([0.45, 0.8, 0.2, 0.45, 0.35])
_SPELL_DAYS = 30
_LIMIT_HEADROOM = 2.0


def variability(readings: Readings) -> Variability:
    """Scatter from the changes between successive days, and wander from the spread of monthly levels."""
    own, shared, wind = (_scatter(readings, part) for part in (OWN, SHARED, WIND))
    shared = shared or float(_LEAST_SCATTER[1])
    # Neighbours may join only after the reference period.
    scatter = np.maximum([own or 1.5 * shared, shared, wind or _UNKNOWN_WIND_SCATTER], _LEAST_SCATTER)
    seen = np.array([*(_wander(readings, part) for part in (OWN, SHARED, WIND)), 0.0, 0.0])
    implied = _WANDER_PER_SCATTER * scatter[[0, 1, 2, 1, 2]]
    return Variability(scatter, np.max([seen, implied, _LEAST_WANDER], axis=0))


def evidence_limit(readings: Readings, variability: Variability, false_alarm_days_pct: float) -> float:
    """The evidence that the reference's days passed no more often than allowed, within bounds.

    Too few days speak for a limit below what the odds themselves call for. And a real fault in the reference
    must not put the limit out of reach.
    """
    first = int(readings.days.day[0].astype(np.int64))
    start = Belief.healthy(first, np.zeros(len(LEVEL)), variability.level_cov)
    evidence = [belief.evidence for _, belief in follow(start, readings, variability)]
    lowest = log(10 / false_alarm_days_pct)
    passed = np.quantile(evidence, 1 - false_alarm_days_pct / 100, method="lower")
    return float(np.clip(passed, lowest, lowest + _LIMIT_HEADROOM))


def _scatter(readings: Readings, part: slice) -> float | None:
    values, variances, seen = readings.values[:, part], readings.variances[:, part], readings.seen[:, part]
    changes = np.abs(np.diff(values, axis=0)) / np.sqrt(variances[1:] + variances[:-1])
    changes = changes[seen[1:] & seen[:-1]]
    return _SCATTER_PER_MEDIAN * float(np.median(changes)) if len(changes) >= _MIN_PAIRS else None


def _wander(readings: Readings, part: slice) -> float:
    weights = readings.seen[:, part] / readings.variances[:, part]
    known = weights.any(axis=1)
    daily: Floats = (readings.values[:, part] * weights).sum(axis=1)[known] / weights.sum(axis=1)[known]
    if not len(daily):
        return 0.0
    spells = np.array_split(daily, max(len(daily) // _SPELL_DAYS, 1))
    return float(np.sqrt(np.mean([np.median(spell) ** 2 for spell in spells])))
