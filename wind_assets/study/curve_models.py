"""The paper's curve models. Each takes a turbine's segments in order, and returns their curves."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy.optimize import leastsq
from scipy.special import ndtri, stdtrit

from wind_assets.arrays import Floats, Ints
from wind_assets.curves.chain import Chain, vague_prior
from wind_assets.curves.cvi import Noise
from wind_assets.curves.posterior import Posterior
from wind_assets.curves.splines import i_spline_basis

# --- A predictive band for single rows ---
# The model's own band has one width at every wind speed, while real scatter grows tenfold from cut-in to the
# knee of the curve. It also leaves out how the weather moves the curve between one segment and the next.


BAND_LEVEL = 0.90
_ERRORS_REMEMBERED = 1000
_MIN_ERRORS = 30
_SPEEDS_MS = np.arange(31.0)
_SHARING_MS = 2.0
_ROWS_OF_FULL_CORRECTION = 100


@dataclass(frozen=True)
class Band:
    """Quantiles of the latest errors in each 1 m/s bin, stretched where they covered too few rows.

    High winds come in a few storms a year, each with an error of its own, so their quantiles alone are too
    narrow. The stretch is the feedback of adaptive conformal inference: misses widen it and hits narrow it.
    """

    errors: dict[int, Floats] = field(default_factory=dict)
    log_stretch: Floats = field(default_factory=lambda: np.zeros(len(_SPEEDS_MS)))

    def margins(self, wind_ms: Floats) -> tuple[Floats, Floats] | None:
        """Offsets from the curve to the band's two edges; None while no bin has enough errors."""
        if not len(self._quantiles):
            return None
        speeds, *edges = self._quantiles.T
        low, high = (np.interp(wind_ms, speeds, edge) for edge in edges)
        extra = 0.5 * (high - low) * np.expm1(np.interp(wind_ms, _SPEEDS_MS, self.log_stretch))
        return low - extra, high + extra

    def after(self, wind_ms: Floats, errors: Floats) -> "Band":
        """The band updated with these rows' errors, which are measured less predicted power."""
        bins = np.round(wind_ms).astype(int)
        newer = {
            speed: np.append(self.errors.get(speed, ()), errors[bins == speed])[-_ERRORS_REMEMBERED:]
            for speed in np.unique(bins).tolist()
        }
        return Band(self.errors | newer, self.log_stretch + self._correction(wind_ms, errors))

    def _correction(self, wind_ms: Floats, errors: Floats) -> Floats:
        margins = self.margins(wind_ms)
        if margins is None:
            return np.zeros(len(_SPEEDS_MS))
        shortfall = BAND_LEVEL - ((errors >= margins[0]) & (errors <= margins[1]))
        nearness = np.exp(-0.5 * ((_SPEEDS_MS[:, None] - wind_ms) / _SHARING_MS) ** 2)
        correction: Floats = nearness @ shortfall / np.maximum(nearness.sum(axis=1), _ROWS_OF_FULL_CORRECTION)
        return correction

    @cached_property
    def _quantiles(self) -> Floats:
        """Speed and both edges, for each bin with enough errors."""
        tails = ((1 - BAND_LEVEL) / 2, (1 + BAND_LEVEL) / 2)
        known = sorted(speed for speed, errors in self.errors.items() if len(errors) >= _MIN_ERRORS)
        return np.array([(speed, *np.quantile(self.errors[speed], tails)) for speed in known])


BIN_WIDTH_MS = 0.5
# The standard asks for 30 minutes of data in a bin.
_MIN_ROWS = 3


@dataclass(frozen=True)
class BinnedCurve:
    """The method of bins (IEC 61400-12-1): linear between the bins' means, and level beyond them."""

    wind_ms: Floats
    power: Floats
    scatter: Floats
    """Standard deviation of a new row about the curve, in each bin."""

    def __call__(self, wind_ms: Floats) -> Floats:
        return np.interp(wind_ms, self.wind_ms, self.power)

    def scatter_at(self, wind_ms: Floats) -> Floats:
        return np.interp(wind_ms, self.wind_ms, self.scatter)


def fit_bins(wind_ms: Floats, power: Floats) -> BinnedCurve:
    """Curve of bins centred on multiples of 0.5 m/s. Those with too few rows are left out, unless all are."""
    _, member, counts = np.unique(np.round(wind_ms / BIN_WIDTH_MS), return_inverse=True, return_counts=True)
    full = counts >= min(_MIN_ROWS, counts.max())
    speeds, powers = ((np.bincount(member, values) / counts)[full] for values in (wind_ms, power))
    squares = np.bincount(member, (power - np.interp(wind_ms, speeds, powers)) ** 2)
    variance = squares / np.maximum(counts - 1, 1) * (1 + 1 / counts)
    return BinnedCurve(speeds, powers, np.sqrt(variance[full]))


NEEDS_SCIKIT_LEARN = "The GPR curve model needs scikit-learn. Install it with: pip install scikit-learn"


def has_scikit_learn() -> bool:
    return find_spec("sklearn") is not None


def fit_gpr(wind_ms: Floats, power: Floats) -> Any:
    """A Gaussian process with an RBF kernel, whose hyperparameters maximise the marginal likelihood."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

    signal = ConstantKernel(1e-2, (1e-5, 1e1)) * RBF(3.0, (1.0, 30.0))
    regressor = GaussianProcessRegressor(signal + WhiteKernel(4e-4, (1e-7, 1e-1)))
    with warnings.catch_warnings():
        # An optimum on a bound is expected in a calm segment.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return regressor.fit(wind_ms[:, None], power)


# --- MGR (Appendix C): CVI's spline and noise, with Gaussian coefficients that may turn negative ---


_MAX_ITERATIONS = 200
_TOLERANCE = 1e-4


@dataclass(frozen=True)
class GaussianPosterior:
    """Coefficients `β ~ N(mean, cov)`."""

    mean: Floats
    cov: Floats

    def curve(self, basis: Floats) -> Floats:
        return basis @ self.mean

    def curve_sd(self, basis: Floats) -> Floats:
        return np.sqrt(np.maximum(np.einsum("ij,ij->i", basis @ self.cov, basis), 0.0))


def fit_mgr(
    basis: Floats, power: Floats, prior: GaussianPosterior, noise: Noise | None = None
) -> GaussianPosterior:
    """Fit by coordinate ascent, until no row's expected precision moves by more than 0.01%."""
    noise = noise or Noise()
    prior_precision = np.linalg.inv(prior.cov)
    posterior, weights = prior, np.zeros(len(power))
    for _ in range(_MAX_ITERATIONS):
        squares = (power - posterior.curve(basis)) ** 2 + posterior.curve_sd(basis) ** 2
        before, weights = weights, (noise.shape + 0.5) / (noise.rate + 0.5 * squares)
        if (np.abs(weights - before) <= _TOLERANCE * weights).all():
            break
        weighted = basis.T * weights
        cov = np.linalg.inv(prior_precision + weighted @ basis)
        posterior = GaussianPosterior(cov @ (weighted @ power + prior_precision @ prior.mean), cov)
    return posterior


_USUAL_SHAPE = 4.0
# The pull towards the usual curve is so weak that it decides only where the rows cannot.
_RIDGE = 0.025


@dataclass(frozen=True)
class WeibullCurve:
    """WCDF (§4.2.1): `1 - exp(-(v / scale)^shape)` of rated power; 0 up to cut-in, 1 from rated speed."""

    scale_ms: float
    shape: float
    cut_in_ms: float
    rated_speed_ms: float

    def __call__(self, wind_ms: Floats) -> Floats:
        exponent = self.shape * np.log(np.maximum(wind_ms, 1e-9) / self.scale_ms)
        rising = -np.expm1(-np.exp(np.minimum(exponent, 50.0)))
        return np.where(wind_ms <= self.cut_in_ms, 0.0, np.where(wind_ms >= self.rated_speed_ms, 1.0, rising))


def fit_weibull(wind_ms: Floats, power: Floats, cut_in_ms: float, rated_speed_ms: float) -> WeibullCurve:
    """Fit by least squares on the rows between cut-in and rated speed; `power` is in units of rated."""
    between = (wind_ms > cut_in_ms) & (wind_ms < rated_speed_ms)
    log_wind, power = np.log(wind_ms[between]), power[between]
    usual = np.log([(cut_in_ms + rated_speed_ms) / 2, _USUAL_SHAPE])

    def exponent(logs: Floats) -> Floats:
        return np.minimum(np.exp(logs[1]) * (log_wind - logs[0]), 50.0)

    def residuals(logs: Floats) -> Floats:
        return np.concatenate([-np.expm1(-np.exp(exponent(logs))) - power, _RIDGE * (logs - usual)])

    def jacobian(logs: Floats) -> Floats:
        x = exponent(logs)
        slope = np.exp(x - np.exp(x))
        return np.vstack([np.column_stack([-np.exp(logs[1]) * slope, x * slope]), _RIDGE * np.eye(2)])

    scale_ms, shape = np.exp(leastsq(residuals, usual, Dfun=jacobian, full_output=True)[0])
    return WeibullCurve(float(scale_ms), float(shape), cut_in_ms, rated_speed_ms)


# --- The common interface ---

_NORMAL_WIDTH = float(ndtri((1 + BAND_LEVEL) / 2))


@dataclass(frozen=True)
class Segment:
    """A turbine's kept rows up to the end of a segment. Power is a share of rated."""

    wind_so_far: Floats
    power_so_far: Floats
    minutes_so_far: Ints
    first: int = 0
    """Index of the segment's first row."""
    gap_days: float = 0.0

    @property
    def wind_ms(self) -> Floats:
        return self.wind_so_far[self.first :]

    @property
    def power(self) -> Floats:
        return self.power_so_far[self.first :]


@dataclass(frozen=True)
class Curve:
    """Power and its band, as shares of rated, as functions of wind speed in m/s."""

    power: Callable[[Floats], Floats]
    margins: Callable[[Floats], tuple[Floats, Floats]]
    """Offsets from the power to the edges of the band that should hold 90% of new rows."""
    coefficients: Posterior | GaussianPosterior | None = None


CurveModel = Callable[[Segment], Curve]
"""The fit of a segment's curve. A sequential model remembers the segments that it has been given."""


class Cvi:
    """The pipeline's chain. It learns its band from its errors, unless the chain is literal."""

    def __init__(self, chain: Chain) -> None:
        self._chain, self._band = chain, Band()
        self._latest: Curve | None = None
        self._rows_seen = 0

    def __call__(self, segment: Segment) -> Curve:
        if self._latest and not self._chain.literal:
            wind, power = segment.wind_so_far[self._rows_seen :], segment.power_so_far[self._rows_seen :]
            self._band = self._band.after(wind, power - self._latest.power(wind))
        used = slice(segment.first if self._chain.started else 0, None)
        fit, self._chain = self._chain.advance(
            segment.wind_so_far[used],
            segment.power_so_far[used],
            minutes=segment.minutes_so_far[used].sum(),
            gap_days=segment.gap_days,
        )
        curve, band = _spline_curve(fit.posterior, self._chain.knots), self._band
        self._latest, self._rows_seen = curve, len(segment.wind_so_far)
        return Curve(curve.power, lambda wind: band.margins(wind) or curve.margins(wind), fit.posterior)


class Mgr:
    """The model of Appendix C. With `drift`, its coefficients wander between segments as CVI's do."""

    def __init__(self, knots: Floats, drift: float = 0.0) -> None:
        start = vague_prior(knots)
        self._knots, self._drift = knots, drift
        self._posterior = GaussianPosterior(np.exp(start.log_mean), start.cov)

    def __call__(self, segment: Segment) -> Curve:
        mean, cov = self._posterior.mean, self._posterior.cov
        wander = self._drift**2 * (np.diag(mean**2) + np.outer(mean, mean))
        basis = i_spline_basis(segment.wind_ms, self._knots)
        self._posterior = fit_mgr(basis, segment.power, GaussianPosterior(mean, cov + wander))
        return _spline_curve(self._posterior, self._knots)


def wcdf_curve(segment: Segment, cut_in_ms: float, rated_speed_ms: float) -> Curve:
    curve = fit_weibull(segment.wind_ms, segment.power, cut_in_ms, rated_speed_ms)
    scatter = np.sqrt(np.mean((segment.power - curve(segment.wind_ms)) ** 2))
    return Curve(curve, lambda wind: _either_side(np.full(len(wind), _NORMAL_WIDTH * scatter)))


def gpr_curve(segment: Segment, knots: Floats) -> Curve:
    """A Gaussian process about CVI's nominal curve, since a zero mean would predict no power in a storm."""

    def nominal(wind_ms: Floats) -> Floats:
        return i_spline_basis(wind_ms, knots) @ np.exp(vague_prior(knots).log_mean)

    regressor = fit_gpr(segment.wind_ms, segment.power - nominal(segment.wind_ms))
    least, most = min(segment.power.min(), 0.0), max(segment.power.max(), 1.0)
    return Curve(
        lambda wind: np.clip(nominal(wind) + regressor.predict(wind[:, None]), least, most),
        lambda wind: _either_side(_NORMAL_WIDTH * regressor.predict(wind[:, None], return_std=True)[1]),
    )


def bins_curve(segment: Segment, cut_in_ms: float, rated_speed_ms: float) -> Curve:
    """The method of bins, extended linearly to 0 at cut-in and to 1 at rated speed."""
    binned = fit_bins(segment.wind_ms, segment.power)
    points = list(zip(binned.wind_ms, binned.power, strict=True))
    if binned.wind_ms[0] > cut_in_ms:
        points.insert(0, (cut_in_ms, 0.0))
    if binned.wind_ms[-1] < rated_speed_ms:
        points.append((rated_speed_ms, 1.0))
    speeds, powers = np.transpose(points)
    return Curve(
        lambda wind: np.interp(wind, speeds, powers),
        lambda wind: _either_side(_NORMAL_WIDTH * binned.scatter_at(wind)),
    )


def _spline_curve(posterior: Posterior | GaussianPosterior, knots: Floats) -> Curve:
    def margins(wind_ms: Floats) -> tuple[Floats, Floats]:
        noise = Noise()
        scatter = stdtrit(2 * noise.shape, (1 + BAND_LEVEL) / 2) * noise.scale
        return _either_side(
            np.hypot(scatter, _NORMAL_WIDTH * posterior.curve_sd(i_spline_basis(wind_ms, knots)))
        )

    return Curve(lambda wind: posterior.curve(i_spline_basis(wind, knots)), margins, posterior)


def _either_side(margin: Floats) -> tuple[Floats, Floats]:
    return -margin, margin
