"""What the other turbines did at the same timestamps, at a cost that is linear in their number."""

from collections.abc import Sequence

import numpy as np

from wind_assets.arrays import Floats, Ints, Times


class Timeline:
    """The 10-minute slots in which any turbine has a row."""

    def __init__(self, times: Sequence[Times]) -> None:
        slots = [own.astype("datetime64[m]").astype(np.int64) // 10 for own in times]
        shared, position = np.unique(np.concatenate(slots), return_inverse=True)
        self._length = len(shared)
        self._positions: list[Ints] = np.split(position, np.cumsum([len(own) for own in slots])[:-1])

    def median(self, values: Sequence[Floats]) -> list[Floats]:
        """For each turbine's rows, the median of all turbines' values at that time; NaN without any."""
        ranked, count = self._ranked(values)
        slots = np.arange(self._length)
        middle = (ranked[(count - 1) // 2, slots] + ranked[count // 2, slots]) / 2
        return [middle[at] for at in self._positions]

    def median_of_others(self, values: Sequence[Floats]) -> list[Floats]:
        """The same without the turbine itself. One sort serves all: leaving one out only shifts the ranks."""
        ranked, count = self._ranked(values)
        medians = []
        for at, own in zip(self._positions, values, strict=True):
            others = count[at] - np.isfinite(own)
            low, high = (
                np.where(ranked[rank, at] >= own, ranked[rank + 1, at], ranked[rank, at])
                for rank in (np.maximum(others - 1, 0) // 2, others // 2)
            )
            medians.append((low + high) / 2)
        return medians

    def others(self) -> list[Ints]:
        """For each turbine's rows, how many other turbines have a row at that time."""
        present = np.zeros(self._length, dtype=np.int64)
        for at in self._positions:
            present[at] += 1
        return [present[at] - 1 for at in self._positions]

    def _ranked(self, values: Sequence[Floats]) -> tuple[Floats, Ints]:
        """Each slot's values in ascending order, followed by at least one NaN, and their number."""
        grid = np.full((len(values) + 1, self._length), np.nan)
        for turbine, (at, own) in enumerate(zip(self._positions, values, strict=True)):
            grid[turbine, at] = own
        return np.sort(grid, axis=0), np.isfinite(grid).sum(axis=0)
