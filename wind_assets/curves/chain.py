"""The chain of a turbine's posteriors (Algorithm 1): each one, after some drift, is the next one's prior."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from wind_assets.arrays import Floats, identity
from wind_assets.curves.cvi import Fit, Noise, fit_cvi
from wind_assets.curves.posterior import Posterior
from wind_assets.curves.splines import ORDER, i_spline_basis
from wind_assets.curves.tuning import CURVES

_CEILING_TOLERANCE = 1e-4


@dataclass(frozen=True)
class LongRun:
    """The long-run curve: a precision-weighted mean of past posteriors, fading over some 100 steps.

    With the ceiling, it keeps a curve physical at winds that the chain has not seen lately.
    """

    precision: Floats
    weighted_mean: Floats
    """Sum of each posterior's precision times its mean."""

    @classmethod
    def of(cls, posterior: Posterior, earlier: "LongRun | None" = None, steps: float = 1.0) -> "LongRun":
        precision = posterior.precision
        weighted = precision @ posterior.log_mean
        if earlier is None:
            return cls(precision, weighted)
        kept = CURVES.past_kept_a_step**steps
        return cls(precision + kept * earlier.precision, weighted + kept * earlier.weighted_mean)

    def pulled(self, posterior: Posterior, steps: float = 1.0) -> Posterior:
        """The posterior moved towards the long-run curve. Rows undo that at the winds that they show."""
        usual, kept = np.linalg.solve(self.precision, self.weighted_mean), CURVES.kept_a_step**steps
        return Posterior(usual + kept * (posterior.log_mean - usual), kept**2 * posterior.log_cov)


def raised_ceiling(ceiling: float, power: Floats) -> float:
    """The ceiling, raised if a few rows show that the machine passes it. One spike does not."""
    above = np.sort(power[(power > ceiling) & np.isfinite(power)])
    rows = CURVES.rows_to_raise_ceiling
    return float(above[-rows]) if len(above) >= rows else ceiling


def below_ceiling(posterior: Posterior, ceiling: float) -> Posterior:
    """The nearest posterior, by its own covariance, whose mean curve ends at or below the ceiling.

    So the coefficients that the rows say least about give way. The curve's top is convex in `log_mean`, which
    makes these Newton steps converge from above.
    """
    while (excess := (mean := posterior.mean).sum() - ceiling) > _CEILING_TOLERANCE:
        direction = posterior.log_cov @ mean
        posterior = Posterior(posterior.log_mean - direction * excess / (mean @ direction), posterior.log_cov)
    return posterior


_STEP_OF_UNIT_DRIFT = 250
_ROWS_A_DAY = 144


def vague_prior(knots: Floats) -> Posterior:
    """Prior of a chain's first fit: wide, around an S-shaped curve that reaches rated power.

    Parameters
    ----------
    knots : array
        Wind speeds in m/s, from `curve_knots`.
    """
    columns = len(knots) + ORDER - 2
    rise = np.sin(np.pi * (np.arange(columns) + 0.5) / columns) ** 2 + 0.05
    return Posterior(np.log(rise / rise.sum()), np.eye(columns))


def drifted(posterior: Posterior, knots: Floats, drift: float, steps: float = 1.0) -> Posterior:
    """The prior after `steps` steps of drift in each coefficient, the level and the wind's scale."""
    log_mean, count, spacing = posterior.log_mean, len(posterior.log_mean), knots[1] - knots[0]
    # β is the curve's slope near each speed v. Scaling the wind by 1 + ε moves ln β by ε (1 + v (ln β)′).
    response = 1 + _speed_times_slope(float(knots[0]), float(spacing), count).dot(log_mean)
    along = CURVES.wind_drift * response.clip(-CURVES.steepest_response, CURVES.steepest_response)
    unit_cov = identity(count) + CURVES.level_drift**2 + along[:, None] * along
    cov = posterior.log_cov + steps * drift**2 * unit_cov
    # The norm is at least the largest variance, and far quicker to find.
    if np.vdot(cov, cov) > CURVES.largest_drift_sd**4:
        variances, axes = np.linalg.eigh(cov)
        cov = (axes * np.minimum(variances, CURVES.largest_drift_sd**2)) @ axes.T
    return Posterior(posterior.log_mean, cov)


@lru_cache(maxsize=8)
def _speed_times_slope(first_ms: float, spacing_ms: float, count: int) -> Floats:
    """Matrix that takes a value for each coefficient to `v` times its derivative by `v`."""
    speeds = first_ms + spacing_ms * (np.arange(count) - 0.5)
    matrix: Floats = speeds[:, None] * np.gradient(np.eye(count), spacing_ms, axis=0)
    return matrix


@lru_cache(maxsize=8)
def _scatter_by_age(rows: int) -> Floats:
    return np.linspace(CURVES.oldest_row_scatter, 1, rows)


def covers_wind_range(wind_ms: Floats, knots: Floats) -> bool:
    """Whether every knot interval holds a few rows, leaving out the last, where curves are flat."""
    return bool((np.histogram(wind_ms, knots[:-1])[0] >= CURVES.rows_to_cover).all())


@dataclass(frozen=True)
class Chain:
    """State of a turbine's sequence of curve fits. `advance` fits one more segment.

    Until the rows cover the wind range, `started` is False and each fit should be given all rows so far. The
    last such fit is the starting posterior, so no segment's result uses later rows. This is Algorithm 1 of
    Wang, Li and Tsung (arXiv 2311.02411), with the departures in docs/method.md.

    Parameters
    ----------
    knots : array
        Wind speeds in m/s, from `curve_knots`.
    drift : float
        Standard deviation by which each `ln β` may move in 250 ten-minute rows.
    step_rows : int
        Ten-minute rows from one segment's start to the next.
    literal : bool
        Algorithm 1 as printed: only the marginals are passed on, without drift or bounds.
    posterior, long_run, ceiling : optional
        The state so far; leave them out to begin. `ceiling` bounds the curve, as a share of rated power.
    """

    knots: Floats
    drift: float = 0.015
    step_rows: int = _STEP_OF_UNIT_DRIFT
    literal: bool = False
    posterior: Posterior | None = None
    long_run: LongRun | None = None
    ceiling: float = 1.0

    @property
    def started(self) -> bool:
        return self.posterior is not None

    def steps(self, gap_days: float = 0.0) -> float:
        """Drift between two segments, in units of that over 250 ten-minute rows."""
        return (self.step_rows + gap_days * _ROWS_A_DAY) / _STEP_OF_UNIT_DRIFT

    def prior(self, gap_days: float = 0.0) -> Posterior:
        if self.posterior is None:
            return vague_prior(self.knots)
        if self.literal:
            return Posterior(self.posterior.log_mean, np.diag(self.posterior.log_cov.diagonal()))
        steps = self.steps(gap_days)
        # Without drift nothing would make up for the variance that the pull takes away.
        if self.long_run and self.drift:
            return drifted(self.long_run.pulled(self.posterior, steps), self.knots, self.drift, steps)
        return drifted(self.posterior, self.knots, self.drift, steps)

    def advance(
        self, wind_ms: Floats, power: Floats, *, minutes: float, gap_days: float = 0.0
    ) -> tuple[Fit, "Chain"]:
        """Fit the next segment.

        Parameters
        ----------
        wind_ms : array
            The rows' wind speeds in order of time, normalised for air density, m/s.
        power : array
            Their power, as a share of rated.
        minutes : float
            Operating time that they span, minutes.
        gap_days : float
            Length of any gap before them, days.

        Returns
        -------
        Fit
            The fit, with `posterior` and `converged`.
        Chain
            The chain to give the next segment to.
        """
        return self.advance_on(i_spline_basis(wind_ms, self.knots), wind_ms, power, minutes, gap_days)

    def advance_on(
        self, basis: Floats, wind_ms: Floats, power: Floats, minutes: float, gap_days: float
    ) -> tuple[Fit, "Chain"]:
        """`advance` for a caller that has the rows' basis already."""
        prior, noise, ceiling = self.prior(gap_days), Noise(), self.ceiling
        if self.started and not self.literal:
            noise = Noise(scale=noise.scale * _scatter_by_age(len(power)))
        fit = fit_cvi(basis, power, prior, noise)
        if fit.converged and not self.literal:
            ceiling = raised_ceiling(ceiling, power)
            fit = Fit(below_ceiling(fit.posterior, ceiling), fit.converged, fit.iterations)
        if self.started:
            # A failed fit is left out: the next segment gets the same prior, one step older.
            carried = fit.posterior if fit.converged else prior
        elif fit.converged and (
            minutes >= CURVES.longest_start_minutes
            or (minutes >= CURVES.start_minutes and covers_wind_range(wind_ms, self.knots))
        ):
            carried = fit.posterior
        else:
            return fit, self
        long_run = LongRun.of(carried, self.long_run, self.steps())
        return fit, replace(self, posterior=carried, long_run=long_run, ceiling=ceiling)
