"""The filter's observation: a turbine's day as three residuals (docs/model.md, equation 2).

- TURBINE, in 8 bands of the power curve: the turbine's power residual less its neighbours'.
- FARM, in the same bands: the mean power residual of the turbine and its neighbours.
- WIND: the logarithm of its wind reading over the one that the neighbours' readings imply.

The first two are divided by the curve's slope, which makes them shares of wind speed too, because most of
what disturbs a power curve acts like an error in the wind speed.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.expectation.farm_days import BANDS, SLOPE_FLOOR, FarmDays, NeighboursDay

TURBINE, FARM, WIND = slice(0, BANDS), slice(BANDS, 2 * BANDS), 2 * BANDS
VALUES = 2 * BANDS + 1
RESIDUAL = np.repeat(np.arange(3), [BANDS, BANDS, 1])
"""Residual to which a value belongs: 0 for TURBINE, 1 for FARM and 2 for WIND."""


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
    def of(cls, farm: FarmDays, day: int, neighbours: NeighboursDay) -> "Observation":
        """The observation of the farm's day with this index."""
        bands, count = farm.bands, neighbours.count[:, None]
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


# --- The hours, wind directions and temperatures to which a loss can be confined ---

Family = Literal["hours", "sector", "heat"]
FAMILIES: tuple[Family, ...] = ("hours", "sector", "heat")
CELLS: dict[Family, int] = {"hours": 24, "sector": 36, "heat": 20}
CELL_WIDTH: dict[Family, int] = {"hours": 1, "sector": 10, "heat": 2}
"""Hours of the UTC day, degrees from north, and °C from 0 up."""


@dataclass(frozen=True)
class Condition:
    """A run of cells, which wraps round past midnight or north."""

    family: Family
    first: int
    length: int

    def covered(self) -> Floats:
        """1 for the family's cells that are in the run, and else 0."""
        count = CELLS[self.family]
        return ((np.arange(count) - self.first) % count < self.length).astype(float)


CONDITIONS = (
    *(Condition("hours", first, 8) for first in range(0, 24, 2)),
    *(Condition("sector", first, 6) for first in range(0, 36, 3)),
    *(Condition("heat", first, CELLS["heat"] - first) for first in (7, 9, 11, 13, 15, 17)),
)
"""The conditions that have hypotheses. `losses.confinement` finds an incident's exact run from its rows."""
_COVERED = {
    family: np.column_stack([condition.covered() for condition in CONDITIONS if condition.family == family])
    for family in FAMILIES
}


def cells_of(farm: FarmDays) -> dict[Family, Ints]:
    """Every row's cell, turbines × slots; one past the last where the signal is missing."""
    hour = farm.times.astype("datetime64[h]").astype(np.int64) % 24
    heat = np.clip(np.floor(farm.temperature_c / CELL_WIDTH["heat"]), 0, CELLS["heat"] - 1)
    sector = np.floor(farm.direction_deg / CELL_WIDTH["sector"])
    return {
        "hours": np.broadcast_to(hour, heat.shape),
        "sector": np.nan_to_num(sector, nan=CELLS["sector"]).astype(np.int64),
        "heat": np.nan_to_num(heat, nan=CELLS["heat"]).astype(np.int64),
    }


def exposures(farm: FarmDays, cells: dict[Family, Ints]) -> Floats:
    """Share of a band's hours in which a condition held, turbines × days × conditions × bands.

    One more condition, which always holds, comes last.
    """
    shares = [np.ones((*farm.bands.hours.shape, 1))]
    for family in reversed(FAMILIES):
        count = CELLS[family] + 1
        hours = farm.by_cell(farm.evidence_hours, farm.band * count + cells[family], BANDS * count)
        shares.insert(0, hours.reshape(*farm.bands.hours.shape, count)[..., :-1] @ _COVERED[family])
        shares[0] /= np.maximum(farm.bands.hours, 1e-9)[..., None]
    return np.concatenate(shares, axis=3).swapaxes(2, 3)
