"""The control charts of the paper's Table 2. Each is fitted to healthy segments, and then judges others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize

from wind_assets.arrays import Floats
from wind_assets.curves.posterior import Posterior
from wind_assets.farm.settings import TurbineSpec
from wind_assets.monitoring.klf import calibrated_limit, klf_reading, reference_posterior
from wind_assets.study.curve_models import fit_bins, fit_weibull


@dataclass(frozen=True)
class Profile:
    """One segment's rows, with power as a share of rated, and its posterior in the chain."""

    wind_ms: Floats
    power: Floats
    posterior: Posterior
    spec: TurbineSpec

    @cached_property
    def weibull_parameters(self) -> Floats:
        curve = fit_weibull(self.wind_ms, self.power, self.spec.cut_in_ms, self.spec.rated_speed_ms)
        return np.log([curve.scale_ms, curve.shape])


class Reading(NamedTuple):
    statistic: float
    decisive: bool = False
    """Whether it alarms whatever the limit."""

    def alarm(self, limit: float) -> bool:
        return self.decisive or self.statistic > limit


Chart = Callable[[Profile], Reading]
ChartMaker = Callable[[Sequence[Profile]], Chart]
"""A function that fits a chart to the reference period's segments, in order."""


def chart_limit(make: ChartMaker, healthy: Sequence[Profile], arl: float) -> float | None:
    """Limit that gives `arl` segments between false alarms; None for too short a reference."""

    def learn(others: Sequence[Profile]) -> Callable[[Profile], float]:
        chart = make(others)
        return lambda profile: chart(profile).statistic

    return calibrated_limit(learn, healthy, arl)


class KlfChart:
    def __init__(self, healthy: Sequence[Profile], tolerated_loss: float = 0.10) -> None:
        self._reference = reference_posterior([profile.posterior for profile in healthy])
        self._tolerated_loss = tolerated_loss

    def __call__(self, profile: Profile) -> Reading:
        reading = klf_reading(
            profile.posterior, self._reference, tolerated_loss=self._tolerated_loss, limit=np.inf
        )
        return Reading(reading.klf, decisive=reading.alarm)


class LwzChart:
    """Hotelling's T² on the logarithms of the two WCDF parameters (Appendix D.1)."""

    def __init__(self, healthy: Sequence[Profile]) -> None:
        parameters = np.array([profile.weibull_parameters for profile in healthy])
        self._mean = parameters.mean(axis=0)
        self._precision = np.linalg.pinv(np.cov(parameters, rowvar=False), hermitian=True)

    def __call__(self, profile: Profile) -> Reading:
        shift = profile.weibull_parameters - self._mean
        return Reading(float(shift @ self._precision @ shift))


# --- The paper's two nonparametric charts, GPR and LLR (Appendix D.2 and D.3) ---
# Both judge a segment's residuals from the pooled reference curve. The paper gives the noise one variance;
# here it follows the wind speed, or both charts would alarm on windy segments and miss faults in calm ones.


_TOP_SPEED_MS = 26.0
_GP_CELL_MS = 0.5
_SMOOTHER_CELL_MS = 0.1
_MAX_SEGMENTS_LEARNT = 40
# As a share of the mean scatter. A turbine at rest has next to none, so any change would be decisive.
_MIN_SCATTER = 0.5
# CVI's heavy tails resist a few wild rows; these charts get the same protection.
_LARGEST_RESIDUAL = 8.0


class _Residuals:
    """Residuals from the reference's curve, over its scatter, summed in cells of wind speed."""

    def __init__(self, healthy: Sequence[Profile], cell_ms: float) -> None:
        self.wind_ms = np.concatenate([profile.wind_ms for profile in healthy])
        self._curve = fit_bins(self.wind_ms, np.concatenate([profile.power for profile in healthy]))
        self._least = max(_MIN_SCATTER * float(self._curve.scatter_at(self.wind_ms).mean()), 1e-6)
        self._cell_ms = cell_ms
        self.speeds = np.arange(round(min(self.wind_ms.max(), _TOP_SPEED_MS) / cell_ms) + 1) * cell_ms

    def sums(self, profile: Profile) -> tuple[Floats, Floats]:
        """Each cell's number of rows, and the sum of their standardised residuals."""
        scatter = np.maximum(self._curve.scatter_at(profile.wind_ms), self._least)
        cells = np.clip(np.round(profile.wind_ms / self._cell_ms).astype(int), 0, len(self.speeds) - 1)
        residuals = (profile.power - self._curve(profile.wind_ms)) / scatter
        residuals = np.clip(residuals, -_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
        counts, totals = (np.bincount(cells, weights, len(self.speeds)) for weights in (None, residuals))
        return counts.astype(float), totals.astype(float)


class GprChart:
    """T² under a Gaussian process of how healthy segments stray from the reference curve.

    Its RBF kernel and noise maximise the healthy segments' marginal likelihood. Only the cells' means enter:
    the scatter within cells says nothing of the curve, and would drown what does.
    """

    def __init__(self, healthy: Sequence[Profile]) -> None:
        self._residuals = _Residuals(healthy, _GP_CELL_MS)
        sample = healthy[:: -(-len(healthy) // _MAX_SEGMENTS_LEARNT)]
        counts, totals = np.transpose([self._residuals.sums(profile) for profile in sample], (1, 0, 2))

        def loss(logs: Floats) -> float:
            t_squared, log_determinant = self._whitened(counts, totals, logs)
            return float((t_squared + log_determinant).mean())

        bounds = np.log([(1e-3, 10.0), (0.5, 30.0), (0.1, 100.0)])
        self._logs = optimize.minimize(loss, np.log([0.3, 2.0, 1.0]), bounds=bounds, tol=1e-4).x

    def __call__(self, profile: Profile) -> Reading:
        counts, totals = self._residuals.sums(profile)
        t_squared = self._whitened(counts[None], totals[None], self._logs)[0][0]
        return Reading(float(t_squared / np.count_nonzero(counts)))

    def _whitened(self, counts: Floats, totals: Floats, logs: Floats) -> tuple[Floats, Floats]:
        """Each segment's T², and the log determinant of its covariance."""
        variance, length_ms, noise = np.exp(logs)
        speeds, roots = self._residuals.speeds, np.sqrt(counts)
        kernel = variance * np.exp(-0.5 * ((speeds[:, None] - speeds) / length_ms) ** 2)
        cov = kernel * roots[:, :, None] * roots[:, None, :]
        cov += np.eye(len(speeds)) * np.where(counts > 0, noise, 1.0)[:, None, :]
        scaled = totals / np.maximum(roots, 1.0)
        t_squared = (scaled * np.linalg.solve(cov, scaled[..., None])[..., 0]).sum(axis=1)
        return t_squared, np.linalg.slogdet(cov)[1]


class LlrChart:
    """A generalised likelihood ratio: how much of the residuals a local linear fit explains."""

    def __init__(self, healthy: Sequence[Profile]) -> None:
        self._residuals = _Residuals(healthy, _SMOOTHER_CELL_MS)
        rows = np.mean([len(profile.wind_ms) for profile in healthy])
        bandwidth = max(2 * self._residuals.wind_ms.std() * rows**-0.2, 3 * _SMOOTHER_CELL_MS)
        distance = (self._residuals.speeds - self._residuals.speeds[:, None]) / bandwidth
        kernel = np.maximum(1 - distance**2, 0.0)
        self._moments = np.stack([kernel, kernel * distance, kernel * distance**2])

    def __call__(self, profile: Profile) -> Reading:
        counts, totals = self._residuals.sums(profile)
        (s0, s1, s2), (t0, t1) = self._moments @ counts, self._moments[:2] @ totals
        # The nudge turns the line into a mean where all nearby rows share one cell.
        s2 = s2 + 1e-9
        smooth = (s2 * t0 - s1 * t1) / np.maximum(s0 * s2 - s1**2, 1e-12)
        return Reading(float(2 * totals @ smooth - counts @ smooth**2))


RIVALS: dict[str, ChartMaker] = {"LWZ": LwzChart, "GPR": GprChart, "LLR": LlrChart}
