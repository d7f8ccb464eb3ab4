"""How a healthy turbine's readings scatter from day to day, and how their level wanders over months."""

from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.monitoring.verdict.comparison.farm_days import BANDS
from wind_assets.monitoring.verdict.comparison.readings import FARM, OWN, READING, VALUES, WIND, Readings
from wind_assets.monitoring.verdict.tuning import Tuning, Wander

OWN_LEVEL, OWN_WEATHER, FARM_LEVEL, FARM_WEATHER, WIND_LEVEL, CALIBRATION = 0, 3, 4, 7, 9, 11
"""Where each part of the level begins. A part over bands has a mean, a tilt and perhaps a bow."""
LEVELS = 12
_PART = np.repeat(np.arange(6), [3, 1, 3, 2, 1, 1])
_SHAPE = np.array([0, 1, 2, 0, 0, 1, 2, 0, 1, 0, 0])
_SHAPE_SD = np.array([1.0, 0.6, 0.4])
_SHAPES = np.cos(np.pi * np.outer(np.arange(BANDS) + 0.5, np.arange(3)) / BANDS)
# Over how many bands an error that lasts all day is correlated, in OWN, FARM and WIND.
_LASTING_BANDS = np.array([2.0, 4.0, 1.0])
_APART = np.abs(np.arange(VALUES)[:, None] - np.arange(VALUES))
_LASTING = np.where(READING[:, None] == READING, np.exp(-_APART / _LASTING_BANDS[READING]), 0.0)


def wanders(tuning: Tuning) -> tuple[Wander, ...]:
    """The parts of the level that wander, in the order of `Noise.wander`."""
    return (
        tuning.own_level,
        tuning.own_weather,
        tuning.farm_level,
        tuning.farm_weather,
        tuning.wind_level,
        tuning.wind_weather,
    )


@dataclass(frozen=True)
class Noise:
    """A healthy turbine's standard deviations. Several turbines' can be stacked along a first axis."""

    scatter: Floats
    """Of one hour's value in OWN, FARM and WIND. OWN's is against very many neighbours."""
    wander: Floats
    """Of each wandering part of the level."""
    wake_effect: Floats
    """What OWN loses when the weather raises WIND by 1. In a wake the wind is lower but more turbulent."""
    unseen: Floats
    """For each day of the year, from 0 to 1: how unlike any day of the reference it is."""

    def day_cov(self, readings: Readings, tuning: Tuning) -> Floats:
        """Turbines × values × values: the covariance of what is new on the day."""
        scatter = self.scatter[:, READING]
        scatter[:, OWN] *= np.sqrt(1 + 1 / np.maximum(readings.neighbours, 1))[:, None]
        hourly = np.eye(VALUES) / np.maximum(readings.hours, 0.1)[:, None]
        cov = (tuning.lasting_variance * _LASTING + hourly) * scatter[:, None] * scatter[..., None]
        along = np.zeros(scatter.shape)
        along[:, OWN], along[:, WIND] = -self.wake_effect, 1.0
        wind_variance = tuning.lasting_variance * scatter[:, WIND] ** 2
        cov[:, WIND, WIND] -= wind_variance
        total: Floats = cov + wind_variance[:, None, None] * along[:, None] * along[..., None]
        return total

    def unseen_on(self, day: int) -> Floats:
        """For a day counted from 1970."""
        return self.unseen[:, day_of_year(day)]

    def level_sd(self, day: int, tuning: Tuning) -> Floats:
        """Turbines × levels: how far each strays in the long run. The calibration's error does not."""
        growth = np.array([part.unseen_season for part in wanders(tuning)])
        parts = self.wander * (1 + growth * self.unseen_on(day)[:, None])
        sd = np.zeros((len(parts), LEVELS))
        sd[:, :CALIBRATION] = parts[:, _PART] * _SHAPE_SD[_SHAPE]
        return sd

    def loading(self, readings: Readings) -> Floats:
        """Turbines × values × levels: what each part of the level adds to each value."""
        loading = np.zeros((len(readings.values), VALUES, LEVELS))
        loading[:, OWN, OWN_LEVEL:OWN_WEATHER] = loading[:, FARM, FARM_LEVEL:FARM_WEATHER] = _SHAPES
        loading[:, OWN, OWN_WEATHER] = 1.0
        loading[:, FARM, FARM_WEATHER:WIND_LEVEL] = _SHAPES[:, :2]
        loading[:, OWN, WIND_LEVEL:CALIBRATION] = -self.wake_effect[..., None]
        loading[:, OWN, CALIBRATION], loading[:, WIND, WIND_LEVEL:] = -readings.slope / readings.unit, 1.0
        # The turbine is part of the farm, and all of it when it is alone.
        share = 1 / (1 + readings.neighbours[:, None])
        loading[:, FARM, CALIBRATION] = loading[:, OWN, CALIBRATION] * share
        loading[readings.neighbours == 0, FARM, OWN_LEVEL:OWN_WEATHER] = _SHAPES
        return loading


def kept_after(days: int, tuning: Tuning) -> Floats:
    """The share of each part of the level that is left after so many days."""
    memory_days = np.array([part.memory_days for part in wanders(tuning)])
    return np.append(np.exp(-days / memory_days[_PART]), 1.0)


def day_of_year(day: int) -> int:
    """From 0 to 364, for a day counted from 1970."""
    return int(day % 365.2425) % 365
