"""All turbines' judged rows on one time axis, as arrays of turbines × time slots."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints, Times
from wind_assets.monitoring.verdict.reference.curve import ExpectedRows
from wind_assets.monitoring.verdict.reference.siting import FarmWind

_SAME_DIRECTION_DEG = 25.0


@dataclass(frozen=True)
class Timeline:
    """The 10-minute slots in which any turbine has a row."""

    times: Times
    positions: list[Ints]
    """For each turbine, the slots of its rows."""

    @classmethod
    def of(cls, turbines: Sequence[ExpectedRows]) -> "Timeline":
        """The slots of these turbines' rows."""
        slots = [own.rows.times.astype("datetime64[m]").astype(np.int64) // 10 for own in turbines]
        shared, position = np.unique(np.concatenate(slots), return_inverse=True)
        positions = np.split(position, np.cumsum([len(own) for own in slots])[:-1])
        return cls((10 * shared).astype("datetime64[m]"), positions)

    def spread(self, values: Sequence[Floats | Ints | Bools], absent: float = 0.0) -> Floats:
        """Turbines × slots, from each turbine's values by row."""
        grid = np.full((len(values), len(self.times)), absent)
        for turbine, (at, own) in enumerate(zip(self.positions, values, strict=True)):
            grid[turbine, at] = own
        return grid

    def mean(self, values: Sequence[Floats]) -> list[Floats]:
        """For each turbine's rows, the mean of all turbines' known values at that time; NaN without any."""
        slots, joined = np.concatenate(self.positions), np.concatenate(values)
        known = np.isfinite(joined)
        total, count = (
            np.bincount(slots[known], weights, len(self.times)) for weights in (joined[known], None)
        )
        mean = total / np.where(count, count, np.nan)
        return [mean[at] for at in self.positions]

    def farm_winds(self, turbines: Sequence[ExpectedRows]) -> list[FarmWind]:
        """The farm's mean wind and direction at each turbine's rows.

        One turbine's direction drifts with its yaw. It is used only where it is far from the farm's.
        """
        angles = [np.radians(own.rows.direction_deg) for own in turbines]
        north, east = (self.mean([part(own) for own in angles]) for part in (np.cos, np.sin))
        log_winds = self.mean([np.log(own.rows.wind_ms) for own in turbines])
        winds = []
        for own, log_wind, *vector in zip(turbines, log_winds, east, north, strict=True):
            farms, its_own = np.degrees(np.arctan2(*vector)) % 360, own.rows.direction_deg
            differs = np.abs((its_own - farms + 180) % 360 - 180) > _SAME_DIRECTION_DEG
            winds.append(FarmWind(own.rows.times, log_wind, np.where(differs, its_own, farms) % 360))
        return winds
