"""How temperature, turbulence and direction bend a turbine's reference curve.

They act in two ways. Some change how much wind the rotor gets for a given reading, which moves power by the
curve's slope. Others, such as a neighbour's wake, smear the curve, which moves power by its curvature.
"""

from dataclasses import dataclass, replace

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.monitoring.verdict.reference.curve import ExpectedRows
from wind_assets.monitoring.verdict.reference.regression import ridge
from wind_assets.monitoring.verdict.rows import RunningRows

_TEMPERATURE_UNIT_K, _TURBULENCE_UNIT = 7.0, 0.02
# Prior standard deviations, as fractions of the wind speed, of a correction and of one unit of a condition.
_CORRECTION_SD, _CONDITION_SD = 0.025, 0.0025
# Ten harmonics of the direction resolve a wake. They are kept for every second degree.
_ANGLES = np.radians(np.arange(1, 360, 2))[:, None] * np.arange(1, 11)
_WAVES = np.hstack([np.cos(_ANGLES), np.sin(_ANGLES)])


@dataclass(frozen=True)
class WeatherEffects:
    """A linear model of the power that the reference curve leaves unexplained (equation 1).

    The coefficients have a row for the slope and one for the curvature.
    """

    air_range: Floats
    """The lowest, mean and highest temperature and turbulence in the reference. Neither is extrapolated."""
    scale: float
    by_air: Floats
    by_direction: Floats
    """For every second degree, and last for an unknown direction."""

    def applied(self, plain: ExpectedRows) -> ExpectedRows:
        """The rows with the power that is expected in their conditions."""
        temperature, turbulence = _air_deviations(plain.rows, self.air_range)
        along_slope, along_bend = (
            self.by_direction[:, _direction(plain.rows)]
            + self.by_air[:, :1] * temperature
            + self.by_air[:, 1:] * turbulence
        )
        return replace(
            plain, power=self.scale * plain.curve + along_slope * plain.slope + along_bend * plain.bend
        )


def learn_weather(plain: ExpectedRows, *, conditions: bool = True) -> tuple[WeatherEffects, ExpectedRows]:
    """Learn from the reference's rows, and predict them out of sample."""
    rows, direction = plain.rows, _direction(plain.rows)
    air_range = _range(_air(rows)) * conditions
    seen = np.bincount(direction, minlength=len(_WAVES) + 1)[:-1] * conditions
    waves = (_WAVES - seen @ _WAVES / max(seen.sum(), 1))[:, : _WAVES.shape[1] * bool(seen.any())]
    by_direction = np.column_stack([np.ones(len(waves) + 1), np.pad(waves, ((0, 1), (0, 0)))])
    terms = np.column_stack([*_air_deviations(rows, air_range), by_direction[direction]])
    design = np.hstack([plain.curve[:, None], terms * plain.slope[:, None], terms * plain.bend[:, None]])

    term_sd = np.where(np.arange(terms.shape[1]) == len(_air(rows)), _CORRECTION_SD, _CONDITION_SD)
    scatter = 0.008 + 0.025 * plain.slope
    misses = np.clip(rows.power - plain.curve, -3 * scatter, 3 * scatter)
    weights = rows.hours / scatter**2 * ~(rows.rejected | rows.derated)
    fitted, held_out = ridge(
        design, misses, weights, np.r_[_CORRECTION_SD, term_sd, term_sd] ** -2, rows.times
    )
    by_term = fitted[1:].reshape(2, -1)
    effects = WeatherEffects(air_range, 1 + float(fitted[0]), by_term[:, :2], by_term[:, 2:] @ by_direction.T)
    return effects, replace(plain, power=plain.curve + held_out)


def _direction(rows: RunningRows) -> Ints:
    return (np.nan_to_num(rows.direction_deg, nan=360) / 2).astype(np.int64)


def _air(rows: RunningRows) -> Floats:
    return np.stack([rows.temperature_c / _TEMPERATURE_UNIT_K, rows.turbulence / _TURBULENCE_UNIT])


def _air_deviations(rows: RunningRows, air_range: Floats) -> Floats:
    low, mean, high = air_range[..., None]
    deviations: Floats = np.nan_to_num(np.clip(_air(rows), low, high) - mean)
    return deviations


def _range(air: Floats) -> Floats:
    """All 0 for a signal that was never recorded, so that it has no effect if it appears later."""
    mean = np.nansum(air, axis=1) / np.maximum(np.isfinite(air).sum(axis=1), 1)
    return np.nan_to_num(np.stack([np.fmin.reduce(air, axis=1), mean, np.fmax.reduce(air, axis=1)]))
