"""The filter's observation: a turbine's day as 17 values of three residuals (docs/model.md, equation 2).

- TURBINE, 8 values, one for each band of the power curve: the turbine's power residual less its neighbours'.
- SITE, 8 values, in the same bands: the mean power residual of the turbine and its neighbours.
- WIND, 1 value: the logarithm of its wind reading over the one that the neighbours' readings imply.

The first two are divided by the curve's slope, which makes them shares of wind speed too, because most of
what disturbs a power curve acts like an error in the wind speed.
"""

from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.expectation.site_days import BANDS, SLOPE_FLOOR, NeighboursDay, SiteDays

TURBINE, SITE, WIND = slice(0, BANDS), slice(BANDS, 2 * BANDS), 2 * BANDS
VALUES = 2 * BANDS + 1
RESIDUAL = np.repeat(np.arange(3), [BANDS, BANDS, 1])
"""Residual to which a value belongs: 0 for TURBINE, 1 for SITE and 2 for WIND."""


@dataclass(frozen=True)
class Observation:
    """One day of every turbine. The first axis is the turbine's."""

    values: Floats
    hours: Floats
    """Hours of data behind every value; 0 where it is missing."""
    neighbours: Floats
    """Effective number of neighbours."""
    expected: Floats
    """Mean expected power by band, and in `slope` the curve's slope there."""
    slope: Floats
    unit: Floats
    """Power by band for which a value of 1 stands."""

    @classmethod
    def of(cls, site: SiteDays, day: int, neighbours: NeighboursDay) -> "Observation":
        """The observation of the site's day with this index."""
        bands, count = site.bands, neighbours.count[:, None]
        hours, unit = bands.hours[:, day], bands.slope[:, day] + SLOPE_FLOOR
        shared = neighbours.band_residual / unit
        turbine = bands.residual[:, day] / unit - shared
        return cls(
            # The difference and the mean over all turbines have uncorrelated errors.
            values=np.hstack([turbine, shared + turbine / (1 + count), neighbours.wind_residual[:, None]]),
            hours=np.hstack([hours * (count > 0), hours, neighbours.wind_hours[:, None]]),
            neighbours=neighbours.count,
            expected=bands.expected[:, day],
            slope=bands.slope[:, day],
            unit=unit,
        )
