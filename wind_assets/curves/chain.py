"""The chain of posteriors (Algorithm 1): a start, then each posterior with drift as the next prior."""

from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.curves.cvi import Fit, fit_cvi
from wind_assets.curves.posterior import Posterior
from wind_assets.curves.splines import ORDER, i_spline_basis

# No direction of ln β gets more uncertain than this, however long it sees no wind.
MAX_DRIFT_SD = 0.3
_STEP_OF_UNIT_DRIFT = 250
_ROWS_A_DAY = 144
_START_MINUTES = 1000 * 10
_LONGEST_START_MINUTES = 4000 * 10


def vague_prior(knots: Floats) -> Posterior:
    """A wide prior around an S-shaped curve that reaches rated power."""
    columns = len(knots) + ORDER - 2
    rise = np.sin(np.pi * (np.arange(columns) + 0.5) / columns) ** 2 + 0.05
    return Posterior(np.log(rise / rise.sum()), np.eye(columns))


def drifted(posterior: Posterior, drift: float, steps: float = 1.0) -> Posterior:
    """The prior after `steps` steps of drift: each coefficient moves alone, and all move together."""
    cov = posterior.log_cov + steps * drift**2 * (np.eye(len(posterior.log_mean)) + 1.0)
    if np.trace(cov) > MAX_DRIFT_SD**2:
        variances, axes = np.linalg.eigh(cov)
        cov = (axes * np.minimum(variances, MAX_DRIFT_SD**2)) @ axes.T
    return Posterior(posterior.log_mean, cov)


def covers_wind_range(wind_ms: Floats, knots: Floats) -> bool:
    """Whether every knot interval holds a few rows, leaving out the last, where curves are flat."""
    return bool((np.histogram(wind_ms, knots[:-1])[0] >= 3).all())


@dataclass(frozen=True)
class Chain:
    """Where a turbine's chain stands. `advance` fits a segment and returns the chain after it.

    Until the rows seen cover the wind range, `started` is False and each fit should be given all rows so
    far. The last such fit is the starting posterior; so no segment's result uses later rows.
    """

    knots: Floats
    drift: float = 0.015
    step_rows: int = _STEP_OF_UNIT_DRIFT
    literal: bool = False
    """Algorithm 1 as printed: only the marginals are passed on, without drift."""
    posterior: Posterior | None = None

    @property
    def started(self) -> bool:
        return self.posterior is not None

    def steps(self, gap_days: float = 0.0) -> float:
        """The drift between two segments, in units of that over 250 ten-minute rows."""
        return (self.step_rows + gap_days * _ROWS_A_DAY) / _STEP_OF_UNIT_DRIFT

    def prior(self, gap_days: float = 0.0) -> Posterior:
        if self.posterior is None:
            return vague_prior(self.knots)
        if self.literal:
            return Posterior(self.posterior.log_mean, np.diag(self.posterior.log_cov.diagonal()))
        return drifted(self.posterior, self.drift, self.steps(gap_days))

    def advance(
        self, wind_ms: Floats, power: Floats, *, minutes: float, gap_days: float = 0.0
    ) -> tuple[Fit, "Chain"]:
        """Fit rows that span `minutes` of operation; `power` is in units of rated."""
        prior = self.prior(gap_days)
        fit = fit_cvi(i_spline_basis(wind_ms, self.knots), power, prior)
        if self.started:
            # A failed fit is left out: the next segment gets the same prior, one step older.
            carried = fit.posterior if fit.converged else prior
        elif fit.converged and (
            minutes >= _LONGEST_START_MINUTES
            or (minutes >= _START_MINUTES and covers_wind_range(wind_ms, self.knots))
        ):
            carried = fit.posterior
        else:
            return fit, self
        return fit, Chain(self.knots, self.drift, self.step_rows, self.literal, carried)
