"""The verdict reads each turbine's day as three readings, and notes the conditions in which it ran."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.expectation.farm_days import BANDS, SLOPE_FLOOR, AgainstNeighbours, FarmDays

# --- A turbine's day as three readings ---
# OWN is the turbine's excess power less its neighbours', FARM is the excess of all of them together, and WIND
# is its wind reading against theirs. The first two have a value for each band. They are divided by the
# curve's slope, because most of what disturbs a power curve acts like an error in the wind speed.


OWN, FARM, WIND = slice(0, BANDS), slice(BANDS, 2 * BANDS), 2 * BANDS
VALUES = 2 * BANDS + 1
READING = np.repeat(np.arange(3), [BANDS, BANDS, 1])
"""Each value belongs to the reading with this number: 0 for OWN, 1 for FARM and 2 for WIND."""


@dataclass(frozen=True)
class Readings:
    """The readings describe one day of every turbine. The first axis is the turbine's."""

    values: Floats
    """Each turbine's values stand in the order OWN, FARM, WIND."""
    hours: Floats
    """Each value rests on this many hours, and on 0 where there is none."""
    neighbours: Floats
    expected: Floats
    """This and the next two are turbines × bands, in units of rated power."""
    slope: Floats
    unit: Floats
    """A value of 1 stands for this much power."""

    @classmethod
    def of(cls, farm: FarmDays, day: int, compared: AgainstNeighbours) -> "Readings":
        """Return the readings of the farm's day with this index."""
        bands, neighbours = farm.bands, compared.neighbours[:, None]
        hours, unit = bands.hours[:, day], bands.slope[:, day] + SLOPE_FLOOR
        theirs = compared.their_band_excess / unit
        own = bands.excess[:, day] / unit - theirs
        # The difference and the mean over all turbines have uncorrelated errors.
        values = np.hstack([own, theirs + own / (1 + neighbours), compared.wind_excess[:, None]])
        behind = np.hstack([hours * (neighbours > 0), hours, compared.wind_hours[:, None]])
        return cls(
            values=values,
            hours=behind,
            neighbours=compared.neighbours,
            expected=bands.expected[:, day],
            slope=bands.slope[:, day],
            unit=unit,
        )


# --- The hours, wind directions and temperatures to which a loss can be confined ---


Family = Literal["hours", "sector", "heat"]
FAMILIES: tuple[Family, ...] = ("hours", "sector", "heat")
CELLS: dict[Family, int] = {"hours": 24, "sector": 36, "heat": 20}
"""Cells are UTC hours, sectors of 10°, and steps of 2 °C from 0 °C up."""
SECTOR_DEG, STEP_C = 10, 2


@dataclass(frozen=True)
class Condition:
    """A condition is a run of cells, which wraps round past midnight or north."""

    family: Family
    first: int
    length: int

    def covered(self) -> Floats:
        """Return 1 for each of the family's cells that is in the run."""
        count = CELLS[self.family]
        return ((np.arange(count) - self.first) % count < self.length).astype(float)


CONDITIONS = (
    *(Condition("hours", first, 8) for first in range(0, 24, 2)),
    *(Condition("sector", first, 6) for first in range(0, 36, 3)),
    *(Condition("heat", first, CELLS["heat"] - first) for first in (7, 9, 11, 13, 15, 17)),
)
"""The filter weighs these conditions. An incident's sentence finds the exact run from its own rows."""


def cells_of(farm: FarmDays) -> dict[Family, Ints]:
    """Return turbines × slots: each row's cell, or one past the last where the signal is missing."""
    hour = farm.times.astype("datetime64[h]").astype(np.int64) % 24
    step = np.clip(np.floor(farm.temperature_c / STEP_C), 0, CELLS["heat"] - 1)
    sector = np.floor(farm.direction_deg / SECTOR_DEG)
    return {
        "hours": np.broadcast_to(hour, step.shape),
        "sector": np.nan_to_num(sector, nan=CELLS["sector"]).astype(np.int64),
        "heat": np.nan_to_num(step, nan=CELLS["heat"]).astype(np.int64),
    }


def exposures(farm: FarmDays, cells: dict[Family, Ints]) -> Floats:
    """Return turbines × days × conditions × bands: the share of the band's hours in which the condition held.

    One more condition, which always holds, comes last.
    """
    shares = [np.ones((*farm.bands.hours.shape, 1))]
    for family in reversed(FAMILIES):
        count = CELLS[family] + 1
        hours = farm.by_cell(farm.evidence_hours, farm.band * count + cells[family], BANDS * count)
        shares.insert(0, hours.reshape(*farm.bands.hours.shape, count)[..., :-1] @ _COVERED[family])
        shares[0] /= np.maximum(farm.bands.hours, 1e-9)[..., None]
    return np.concatenate(shares, axis=3).swapaxes(2, 3)


_COVERED = {
    family: np.column_stack([each.covered() for each in CONDITIONS if each.family == family])
    for family in FAMILIES
}
