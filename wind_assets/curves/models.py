"""The paper's curve models behind one interface: give each a turbine's segments in order, get curves."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import ndtri, stdtrit

from wind_assets.arrays import Floats, Ints
from wind_assets.curves.band import Band
from wind_assets.curves.bins import fit_bins
from wind_assets.curves.chain import Chain, vague_prior
from wind_assets.curves.cvi import Noise
from wind_assets.curves.gpr import fit_gpr
from wind_assets.curves.mgr import GaussianPosterior, fit_mgr
from wind_assets.curves.posterior import Posterior
from wind_assets.curves.splines import i_spline_basis
from wind_assets.curves.weibull import fit_weibull

BAND_LEVEL = 0.90
_NORMAL_WIDTH = float(ndtri((1 + BAND_LEVEL) / 2))


@dataclass(frozen=True)
class Segment:
    """A turbine's kept rows up to the end of a segment, and none later. Power is in units of rated."""

    wind_so_far: Floats
    power_so_far: Floats
    minutes_so_far: Ints
    first: int = 0
    """Where the segment's own rows begin."""
    gap_days: float = 0.0

    @property
    def wind_ms(self) -> Floats:
        return self.wind_so_far[self.first :]

    @property
    def power(self) -> Floats:
        return self.power_so_far[self.first :]


@dataclass(frozen=True)
class Curve:
    """Functions of wind speed."""

    power: Callable[[Floats], Floats]
    margins: Callable[[Floats], tuple[Floats, Floats]]
    """What to add to the power for the edges of the band that should hold 90% of new rows."""
    coefficients: Posterior | GaussianPosterior | None = None


class CurveModel(Protocol):
    def fit(self, segment: Segment) -> Curve:
        """A sequential model remembers the segments it has been given."""


class Cvi:
    """The pipeline's chain. A literal chain keeps the model's own band; any other learns it from errors."""

    def __init__(self, chain: Chain) -> None:
        self._chain, self._band = chain, Band(BAND_LEVEL)
        self._latest: Curve | None = None
        self._rows_seen = 0

    def fit(self, segment: Segment) -> Curve:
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
        own, band = _spline_curve(fit.posterior, self._chain.knots), self._band
        self._latest, self._rows_seen = own, len(segment.wind_so_far)
        return Curve(own.power, lambda wind: band.margins(wind) or own.margins(wind), fit.posterior)


class Mgr:
    """Appendix C. With `drift`, its coefficients may wander between segments as far as CVI's do."""

    def __init__(self, knots: Floats, drift: float = 0.0) -> None:
        start = vague_prior(knots)
        self._knots, self._drift = knots, drift
        self._posterior = GaussianPosterior(np.exp(start.log_mean), start.cov)

    def fit(self, segment: Segment) -> Curve:
        mean, cov = self._posterior.mean, self._posterior.cov
        wander = self._drift**2 * (np.diag(mean**2) + np.outer(mean, mean))
        basis = i_spline_basis(segment.wind_ms, self._knots)
        self._posterior = fit_mgr(basis, segment.power, GaussianPosterior(mean, cov + wander))
        return _spline_curve(self._posterior, self._knots)


@dataclass(frozen=True)
class Wcdf:
    cut_in_ms: float
    rated_speed_ms: float

    def fit(self, segment: Segment) -> Curve:
        curve = fit_weibull(segment.wind_ms, segment.power, self.cut_in_ms, self.rated_speed_ms)
        scatter = np.sqrt(np.mean((segment.power - curve(segment.wind_ms)) ** 2))
        return Curve(curve, lambda wind: _either_side(np.full(len(wind), _NORMAL_WIDTH * scatter)))


@dataclass(frozen=True)
class Gpr:
    """Its mean is the nominal curve that CVI starts from: a zero mean would predict no power in a storm."""

    knots: Floats

    def fit(self, segment: Segment) -> Curve:
        regressor = fit_gpr(segment.wind_ms, segment.power - self._nominal(segment.wind_ms))
        least, most = min(segment.power.min(), 0.0), max(segment.power.max(), 1.0)
        return Curve(
            lambda wind: np.clip(self._nominal(wind) + regressor.predict(wind[:, None]), least, most),
            lambda wind: _either_side(_NORMAL_WIDTH * regressor.predict(wind[:, None], return_std=True)[1]),
        )

    def _nominal(self, wind_ms: Floats) -> Floats:
        return i_spline_basis(wind_ms, self.knots) @ np.exp(vague_prior(self.knots).log_mean)


@dataclass(frozen=True)
class Bins:
    """Beyond the segment's winds it runs straight to zero at cut-in, and to rated power at rated speed."""

    cut_in_ms: float
    rated_speed_ms: float

    def fit(self, segment: Segment) -> Curve:
        binned = fit_bins(segment.wind_ms, segment.power)
        points = list(zip(binned.wind_ms, binned.power, strict=True))
        if binned.wind_ms[0] > self.cut_in_ms:
            points.insert(0, (self.cut_in_ms, 0.0))
        if binned.wind_ms[-1] < self.rated_speed_ms:
            points.append((self.rated_speed_ms, 1.0))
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
