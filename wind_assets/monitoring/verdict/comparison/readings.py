"""A turbine's day as three readings, and how a healthy turbine's readings scatter and wander.

OWN is the turbine's excess power less its neighbours', FARM is the excess of all of them together, and WIND
is its wind reading against theirs. The first two have a value for each band. They are divided by the curve's
slope, because most of what disturbs a power curve acts like an error in the wind speed.
"""

from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.monitoring.verdict.comparison.farm_days import BANDS, SLOPE_FLOOR, FarmDays
from wind_assets.monitoring.verdict.comparison.neighbours import Comparison

OWN, FARM, WIND = slice(0, BANDS), slice(BANDS, 2 * BANDS), 2 * BANDS
VALUES = 2 * BANDS + 1
READING = np.repeat(np.arange(3), [BANDS, BANDS, 1])
"""Which of the three readings each value belongs to."""


@dataclass(frozen=True)
class Readings:
    """One day of every turbine. The first axis is the turbine's."""

    values: Floats
    """Turbines × values, in the order OWN, FARM, WIND."""
    hours: Floats
    """Behind each value; 0 where there is none."""
    neighbours: Floats
    expected: Floats
    """Turbines × bands, in units of rated power, as are the next two."""
    slope: Floats
    unit: Floats
    """The power for which a value of 1 stands."""

    @classmethod
    def of(cls, farm: FarmDays, day: int, compared: Comparison) -> "Readings":
        """The readings of the farm's day with this index."""
        bands, neighbours = farm.bands, compared.neighbours[:, None]
        hours, unit = bands.hours[:, day], bands.slope[:, day] + SLOPE_FLOOR
        theirs = compared.their_band_excess / unit
        own = bands.excess[:, day] / unit - theirs
        # The difference and the mean over all turbines have uncorrelated errors.
        values = np.hstack([own, theirs + own / (1 + neighbours), compared.wind_excess[:, None]])
        behind = np.hstack([hours * (neighbours > 0), hours, compared.wind_hours[:, None]])
        return cls(values, behind, compared.neighbours, bands.expected[:, day], bands.slope[:, day], unit)
