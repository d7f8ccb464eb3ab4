"""The charts of the paper's Table 2 behind one interface: learn from healthy segments, then read new ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.curves.posterior import Posterior
from wind_assets.curves.weibull import fit_weibull
from wind_assets.farm.settings import TurbineSpec
from wind_assets.monitoring.charts.klf import klf_reading, reference_posterior
from wind_assets.monitoring.charts.limits import calibrated_limit


@dataclass(frozen=True)
class Profile:
    """One segment's rows, with power in units of rated, and its posterior in the chain."""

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


class Chart(Protocol):
    def read(self, profile: Profile) -> Reading: ...


ChartMaker = Callable[[Sequence[Profile]], Chart]
"""Learns a chart from the reference period's segments, in order."""


def chart_limit(make: ChartMaker, healthy: Sequence[Profile], arl: float) -> float | None:
    """Every chart's limit is found in the same way; None where the reference is too short."""

    def learn(others: Sequence[Profile]) -> Callable[[Profile], float]:
        chart = make(others)
        return lambda profile: chart.read(profile).statistic

    return calibrated_limit(learn, healthy, arl)


class KlfChart:
    def __init__(self, healthy: Sequence[Profile], tolerated_loss: float = 0.10) -> None:
        self._reference = reference_posterior([profile.posterior for profile in healthy])
        self._tolerated_loss = tolerated_loss

    def read(self, profile: Profile) -> Reading:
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

    def read(self, profile: Profile) -> Reading:
        shift = profile.weibull_parameters - self._mean
        return Reading(float(shift @ self._precision @ shift))
