"""All turbines' judged rows on one time axis, as arrays of turbines × time slots."""

from collections.abc import Iterable, Sequence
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
        shared = np.unique(np.concatenate(slots))
        return cls((10 * shared).astype("datetime64[m]"), [np.searchsorted(shared, own) for own in slots])

    def spread(self, values: Sequence[Floats | Ints | Bools], absent: float = 0.0) -> Floats:
        """Turbines × slots, from each turbine's values by row."""
        grid = np.full((len(values), len(self.times)), absent)
        for turbine, (at, own) in enumerate(zip(self.positions, values, strict=True)):
            grid[turbine, at] = own
        return grid

    def mean(self, values: Iterable[Floats]) -> Floats:
        """For each slot, the mean of the turbines' known values, which are given by row; NaN without any."""
        total, count = np.zeros((2, len(self.times)))
        for at, own in zip(self.positions, values, strict=True):
            known = np.isfinite(own)
            total += np.bincount(at[known], own[known], len(total))
            count += np.bincount(at[known], minlength=len(count))
        mean: Floats = total / np.where(count, count, np.nan)
        return mean


class FarmWinds:
    """The farm's mean wind and direction in each slot."""

    def __init__(self, turbines: Sequence[ExpectedRows], timeline: Timeline) -> None:
        self._turbines, self._positions = turbines, timeline.positions
        north, east = (
            timeline.mean(part(np.radians(own.rows.direction_deg)) for own in turbines)
            for part in (np.cos, np.sin)
        )
        self._direction_deg = np.degrees(np.arctan2(east, north)) % 360
        self._log_wind = timeline.mean(np.log(own.rows.wind_ms) for own in turbines)

    def at(self, turbine: int) -> FarmWind:
        """At a turbine's rows. Its own direction drifts with its yaw, so it counts only if far off."""
        rows, slots = self._turbines[turbine].rows, self._positions[turbine]
        farms, its_own = self._direction_deg[slots], rows.direction_deg
        differs = np.abs((its_own - farms + 180) % 360 - 180) > _SAME_DIRECTION_DEG
        return FarmWind(rows.times, self._log_wind[slots], np.where(differs, its_own, farms) % 360)
