"""WCDF: the Weibull distribution function as a power curve (§4.2.1)."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import leastsq

from wind_assets.arrays import Floats

_USUAL_SHAPE = 4.0
# As much weight as a row has on a deviation of a factor e: it decides only where the rows cannot.
_RIDGE = 0.025


@dataclass(frozen=True)
class WeibullCurve:
    """`1 - exp(-(v / scale)^shape)` of rated power; 0 up to cut-in and 1 from rated speed."""

    scale_ms: float
    shape: float
    cut_in_ms: float
    rated_speed_ms: float

    def __call__(self, wind_ms: Floats) -> Floats:
        exponent = self.shape * np.log(np.maximum(wind_ms, 1e-9) / self.scale_ms)
        rising = -np.expm1(-np.exp(np.minimum(exponent, 50.0)))
        return np.where(wind_ms <= self.cut_in_ms, 0.0, np.where(wind_ms >= self.rated_speed_ms, 1.0, rising))


def fit_weibull(wind_ms: Floats, power: Floats, cut_in_ms: float, rated_speed_ms: float) -> WeibullCurve:
    """Least squares on the rows between cut-in and rated speed; `power` is in units of rated."""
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
