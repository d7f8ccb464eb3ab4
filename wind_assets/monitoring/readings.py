"""A day as three nearly independent readings, and how a healthy turbine's readings scatter and wander.

OWN is the turbine's excess power less its neighbours', SHARED is the excess of all of them together, and
WIND is its wind reading against theirs. The first two have a value for each band. They are divided by the
curve's slope, because most of what disturbs a power curve acts like an error in the wind speed.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.monitoring import hypotheses
from wind_assets.monitoring.days import BANDS, Days

OWN, SHARED, WIND = slice(0, BANDS), slice(BANDS, 2 * BANDS), slice(2 * BANDS, 2 * BANDS + 1)
READING = np.repeat(np.arange(3), [BANDS, BANDS, 1])
"""Which of the three readings each value belongs to."""
LEVEL = np.repeat(np.arange(5), [BANDS, BANDS, 1, BANDS, 1])
"""A healthy level's parts: a slow one in OWN, SHARED and WIND, then spells of weather in the last two."""
LOADING = np.eye(len(READING))[:, np.r_[: len(READING), SHARED, WIND]]
"""Values × parts of the level."""
MEMORY_DAYS = np.array([200.0, 150.0, 200.0, 4.0, 4.0])
"""For how long each part of the level lasts."""

# Scatter does not vanish where the curve is flat.
_SLOPE_FLOOR = 0.2
# For OWN, SHARED and WIND: the variance that lasts all day beside that of one hour, and the bands over which
# it is correlated.
_LASTING_VARIANCE = np.array([0.3, 0.4, 0.3])
_LASTING_BANDS = np.array([2.0, 4.0, 1.0])
_WANDER_BANDS = np.array([10.0, 10.0, 1.0, 5.0, 1.0])


@dataclass(frozen=True)
class Readings:
    """Days × values, in the order OWN, SHARED, WIND."""

    days: Days
    values: Floats
    hours: Floats
    """Behind each value; 0 where there is none."""
    unit: Floats
    """The power, in units of rated, for which a value of 1 stands in each band."""
    neighbours: Floats

    @classmethod
    def of(cls, days: Days) -> "Readings":
        unit, neighbours = days.slope + _SLOPE_FLOOR, days.mean(days.neighbours)
        wind_share = days.mean(days.wind_share)
        wind = days.mean(days.wind_excess) / np.maximum(wind_share, 1e-9)
        own, shared = _split(days.excess / unit, days.neighbours_excess / unit, neighbours[:, None])
        wind_hours = wind_share * days.hours.sum(axis=1)
        hours = np.column_stack([days.hours * (neighbours > 0)[:, None], days.hours, wind_hours])
        return cls(days, np.column_stack([own, shared, wind]), hours, unit, neighbours)

    @cached_property
    def seen(self) -> Bools:
        return self.hours > 0

    @cached_property
    def variances(self) -> Floats:
        """Of each value, for a scatter of 1."""
        variances: Floats = _LASTING_VARIANCE[READING] + 1 / np.maximum(self.hours, 0.1)
        return variances

    def signatures(self) -> Floats:
        """What each hypothesis adds to the values: days × hypotheses × values."""
        power = hypotheses.power_effects(self.days.expected, self.days.slope) / self.unit[:, None]
        own, theirs = (share[..., None] for share in hypotheses.reach(self.neighbours))
        wind = hypotheses.wind_effects()[:, None] * (own - theirs)
        return np.concatenate([*_split(own * power, theirs * power, self.neighbours[:, None, None]), wind], 2)


def _split(own: Floats, theirs: Floats, neighbours: Floats) -> tuple[Floats, Floats]:
    """The difference, and the mean over all turbines, whose errors are uncorrelated."""
    return own - theirs, theirs + (own - theirs) / (1 + neighbours)


@dataclass(frozen=True)
class Variability:
    """A healthy turbine's standard deviations."""

    scatter: Floats
    """Of one hour's value in OWN, SHARED and WIND."""
    wander: Floats
    """Of each part of the level."""

    def day_cov(self, readings: Readings) -> Floats:
        """Days × values × values."""
        lasting = _across_bands(READING, _LASTING_VARIANCE, _LASTING_BANDS)
        cov = np.where(np.eye(len(READING), dtype=bool), readings.variances[:, None], lasting)
        scaled: Floats = cov * self.scatter[READING] ** 2
        return scaled

    @cached_property
    def level_cov(self) -> Floats:
        return _across_bands(LEVEL, self.wander**2, _WANDER_BANDS)


def _across_bands(part: Ints, variances: Floats, lengths: Floats) -> Floats:
    """A covariance that fades from band to band within each part, and is 0 between parts."""
    distance = np.abs(np.arange(len(part))[:, None] - np.arange(len(part)))
    return np.where(part[:, None] == part, variances[part] * np.exp(-distance / lengths[part]), 0.0)
