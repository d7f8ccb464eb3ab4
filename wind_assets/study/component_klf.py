"""The paper's method on a temperature against load: a chain of monotone curves, and the KLF turned upward.

Like the regression, it gets the air's effect and the fleet's shared change taken off, and a healthy curve
that follows the last half year.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from wind_assets.components.hours import TurbineHours, lagged
from wind_assets.components.tuning import COMPONENTS
from wind_assets.curves.cvi import Noise, fit_cvi
from wind_assets.curves.posterior import Posterior
from wind_assets.curves.splines import i_spline_basis
from wind_assets.monitoring.klf import klf_reading, less_shared_change, reference_posterior

_SEGMENT_HOURS, _LEAST_HOURS = 96, 12
_FIRST_SEGMENTS, _HELD_SEGMENTS, _HEALTHY_SEGMENTS = 8, 5, 45
_KNOTS = np.linspace(0, 1, 3)
_FLOOR_K, _DRIFT = 10.0, 0.05
"""A curve's height at no load, and the standard deviation by which each `ln β` moves in a segment."""


@lru_cache(maxsize=16)
def _chain(series: bytes) -> dict[int, Posterior]:
    """Posteriors by segment, from hourly load, air and readings. Each is the next one's prior."""
    power, air, readings = np.frombuffer(series).reshape(3, -1)
    lags = lagged(np.array([power, power >= COMPONENTS.running_load]), np.full((2, 2), np.nan))
    is_warm = (COMPONENTS.warm_shares <= lags[:, 1].T).all(axis=1)
    hours = np.flatnonzero(is_warm & ~np.isnan(air + readings))
    basis = np.column_stack([np.ones(len(hours)), i_spline_basis(lags[:, 0, hours].mean(axis=0), _KNOTS)])
    terms, learnt = np.column_stack([air[hours], basis]), slice(_FIRST_SEGMENTS * _SEGMENT_HOURS)
    weights = np.linalg.lstsq(terms[learnt], readings[hours][learnt])[0]
    heat = readings[hours] - weights[0] * air[hours] - weights[1] + _FLOOR_K
    noise = Noise(scale=float(np.std((readings[hours] - terms @ weights)[learnt])))
    prior = Posterior(np.log([_FLOOR_K, *np.maximum(weights[2:], 1)]), np.eye(basis.shape[1]) / 4)
    posteriors = {}
    for segment in np.flatnonzero(np.bincount(hours // _SEGMENT_HOURS) >= _LEAST_HOURS).tolist():
        rows = hours // _SEGMENT_HOURS == segment
        fit = posteriors[segment] = fit_cvi(basis[rows], heat[rows], prior, noise).posterior
        prior = Posterior(fit.log_mean, fit.log_cov + _DRIFT**2 * (np.eye(basis.shape[1]) + 1))
    return posteriors


def klf_alarm_days(
    turbines: Mapping[str, TurbineHours], turbine: str, days: int, in_a_row: Sequence[int]
) -> list[list[int]]:
    """The days, from 0, on which the chart of a turbine's one signal reaches so many alarms in a row."""
    chains = {
        name: _chain(np.array([each.load, each.outside_c, *each.readings_c.values()]).tobytes())
        for name, each in turbines.items()
    }
    own, others = chains.pop(turbine), chains.values()
    firsts = [
        np.mean([fit.log_mean for fit in [*chain.values()][:_FIRST_SEGMENTS]], axis=0) for chain in others
    ]
    healthy: list[Posterior] = []
    run, found = 0, [list[int]() for _ in in_a_row]
    for segment, posterior in own.items():
        if (day := (segment + 1) * _SEGMENT_HOURS // 24 - 1) >= days:
            break
        shared = [
            c[segment].log_mean - first for c, first in zip(others, firsts, strict=True) if segment in c
        ]
        relative = less_shared_change(posterior, shared)
        if len(settled := healthy[-_HEALTHY_SEGMENTS:-_HELD_SEGMENTS]) >= _FIRST_SEGMENTS:
            reference = reference_posterior(settled)
            # A rise is a negative loss. The factor tends to 1 for a large one, which alarms in any case.
            loss = -COMPONENTS.rise_k / reference.mean.sum()
            reading = klf_reading(relative, reference, tolerated_loss=loss)
            run = run + 1 if reading.klf > 1 or reading.loss <= loss else 0
        if run in in_a_row:
            found[in_a_row.index(run)].append(day)
        if not run:
            healthy.append(relative)
    return found
