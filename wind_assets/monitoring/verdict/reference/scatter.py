"""A turbine's scatter and wander, from its reference period's days out of sample."""

from math import sqrt

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.monitoring.verdict.comparison.readings import FARM, OWN, WIND
from wind_assets.monitoring.verdict.evidence.noise import Noise, day_of_year, wanders
from wind_assets.monitoring.verdict.tuning import Tuning

_MIN_PAIRS = 5
_LEAST_SCATTER = np.array([0.0035, 0.004, 0.01])
_UNKNOWN_WIND_SCATTER = 0.08
_SPELL_DAYS = 30
_LARGEST_WAKE_EFFECT = 0.25
_WAKE_SHRINKAGE_DAYS = 20


def learn_noise(days: Ints, values: Floats, hours: Floats, neighbours: Floats, tuning: Tuning) -> Noise:
    """Scatter from the changes between successive days, and wander from the spread of monthly levels.

    `values` and `hours` are days × values, as in `Readings`; `days` are counted from 1970.
    """
    weights = (hours > 0) / (tuning.lasting_variance + 1 / np.maximum(hours, 0.1))
    wind = slice(WIND, WIND + 1)
    wake_effect = _wake_effect(*(_daily(values[:, part], weights[:, part]) for part in (OWN, wind)))
    values = values.copy()
    values[:, OWN] += wake_effect * values[:, wind]
    levels = [_wander(_daily(values[:, part], weights[:, part])) for part in (OWN, FARM, wind)]
    own, farm, winds = (
        tuning.scatter_per_median_change * _median_change(values[:, part], weights[:, part])
        for part in (OWN, FARM, wind)
    )
    # Neighbours may join only after the reference period.
    own = own or 1.5 * farm
    against_many = own / sqrt(1 + 1 / max(float(np.median(neighbours)), 1.0))
    scatter = np.maximum([against_many, farm, winds or _UNKNOWN_WIND_SCATTER], _LEAST_SCATTER)
    # In the order of `wanders`: the scatter of the reading that each part belongs to, and its spread as seen.
    scatters = (own, own, scatter[1], scatter[1], scatter[2], scatter[2])
    seen = (levels[0], 0.0, levels[1], 0.0, levels[2], 0.0)
    wander = [
        max(part.least_sd, part.sd_per_scatter * hourly, spread) if tuning.level_wanders else 1e-8
        for part, hourly, spread in zip(wanders(tuning), scatters, seen, strict=True)
    ]
    return Noise(scatter, np.array(wander), np.array([wake_effect]), _unseen(days, tuning))


def _daily(values: Floats, weights: Floats) -> Floats:
    """The mean over the bands; NaN on a day without the reading."""
    total = weights.sum(axis=1)
    daily: Floats = (values * weights).sum(axis=1) / np.where(total > 0, total, np.nan)
    return daily


def _median_change(values: Floats, weights: Floats) -> float:
    """Scaled to one hour's value; 0 where too few days tell."""
    both = (weights[1:] > 0) & (weights[:-1] > 0)
    changes = np.abs(np.diff(values, axis=0))[both] / np.sqrt(1 / weights[1:][both] + 1 / weights[:-1][both])
    return float(np.median(changes)) if len(changes) >= _MIN_PAIRS else 0.0


def _wake_effect(own: Floats, wind: Floats) -> float:
    """The regression of OWN's daily changes on WIND's, with wild days clipped."""
    changes = np.diff(np.stack([own, wind])[:, np.isfinite(own + wind)])
    if changes.shape[1] < _MIN_PAIRS:
        return 0.0
    bound = 4 * np.median(np.abs(changes), axis=1, keepdims=True)
    own, wind = np.clip(changes, -bound, bound)
    slope = -(own @ wind) / max(wind @ wind, 1e-12) * len(own) / (len(own) + _WAKE_SHRINKAGE_DAYS)
    return float(np.clip(slope, 0, _LARGEST_WAKE_EFFECT))


def _wander(daily: Floats) -> float:
    daily = daily[np.isfinite(daily)]
    if not len(daily):
        return 0.0
    spells = np.array_split(daily, max(len(daily) // _SPELL_DAYS, 1))
    return float(np.sqrt(np.mean([np.median(spell) ** 2 for spell in spells])))


def _unseen(days: Ints, tuning: Tuning) -> Floats:
    seen = np.array([day_of_year(day) for day in days.tolist()])
    apart = np.abs((np.arange(365)[:, None] - seen + 182) % 365 - 182).min(axis=1)
    unseen: Floats = np.minimum(apart / tuning.unseen_after_days, 1.0).astype(np.float16)
    return unseen
