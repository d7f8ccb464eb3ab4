"""Neighbours, chosen by how well their wind predicts a turbine's. No coordinates are needed.

The distance between two turbines is the share of the variance of one's hourly wind that the other's leaves
unexplained, 1 − r². It is some 0.05 on flat ground, 0.3 between two ridges, and near 1 between two sites. It
is learnt until both turbines' reference periods have ended. Only its sums grow with the square of the farm's
size, and they are one product of small matrices a day.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints, Times, distinct, ratio
from wind_assets.expectation.tuning import EXPECTATION


@dataclass
class WindPairs:
    """Sums over the hours that two turbines share, turbines × turbines. Wind is the row's turbine's, m/s."""

    hours: Floats
    wind: Floats
    squares: Floats
    products: Floats

    @classmethod
    def empty(cls, count: int) -> Self:
        return cls(**{name: np.zeros((count, count)) for name in cls.__dataclass_fields__})

    def add(self, wind_ms: Floats, is_learning: Bools) -> None:
        """Add a day's winds (turbines × hours, NaN in gaps) to the pairs in which either still learns."""
        known, wind = np.isfinite(wind_ms).astype(float), np.nan_to_num(wind_ms)
        counts = is_learning[:, None] | is_learning
        self.hours = self.hours + counts * (known @ known.T)
        self.wind = self.wind + counts * (wind @ known.T)
        self.squares = self.squares + counts * (wind**2 @ known.T)
        self.products = self.products + counts * (wind @ wind.T)

    def unexplained(self) -> Floats:
        """1 − r² by pair (Pearson's r). It is 1 for a turbine with itself, and with too few hours."""
        hours = np.maximum(self.hours, 1)
        variance = np.maximum(self.squares - self.wind**2 / hours, 1e-9)
        correlation = (self.products - self.wind * self.wind.T / hours) / np.sqrt(variance * variance.T)
        enough = (self.hours >= EXPECTATION.min_shared_hours) & ~np.eye(len(hours), dtype=bool)
        # Rounding keeps the order of equally good neighbours the same on every processor.
        return np.where(enough, 1 - np.clip(correlation, 0, 1) ** 2, 1.0).round(6)


@dataclass(frozen=True)
class Neighbourhood:
    """Every turbine's best predictors and their distances, turbines × `max_neighbours`, the best first."""

    positions: Ints
    unexplained: Floats

    @classmethod
    def of(cls, pairs: WindPairs) -> Self:
        unexplained = pairs.unexplained()
        best = np.argsort(unexplained, axis=1, kind="stable")[:, : EXPECTATION.max_neighbours]
        return cls(best, np.take_along_axis(unexplained, best, axis=1))

    @property
    def are_neighbours(self) -> Bools:
        """Mask of the predictors that are good enough to count."""
        return self.unexplained < EXPECTATION.max_neighbour_distance

    def weights(self) -> Floats:
        """Weight of the column's turbine as a neighbour of the row's, 0 to 1, turbines × turbines.

        The best neighbour weighs 1, and so does any close one: their instruments then differ more than their
        winds do, which is best averaged away.
        """
        full = np.maximum(self.unexplained[:, :1], EXPECTATION.close_neighbour_distance)
        weight = (full / np.maximum(self.unexplained, full)) ** EXPECTATION.weight_exponent
        return self._matrix(weight * self.are_neighbours)

    def close(self) -> Floats:
        """1 where the column's turbine is close enough to overrule the row's, turbines × turbines."""
        return self._matrix((self.unexplained < EXPECTATION.close_neighbour_distance).astype(float))

    def _matrix(self, values: Floats) -> Floats:
        matrix = np.zeros((len(values), len(values)))
        np.put_along_axis(matrix, self.positions, values, axis=1)
        return matrix


def sites(weights: Floats) -> list[Ints]:
    """The turbines' positions, in groups that have no neighbour outside them (connected components)."""
    linked, label = (weights > 0) | (weights.T > 0), np.arange(len(weights))
    # Every turbine takes the lowest label among its neighbours, until none changes.
    while ((lowest := np.where(linked, label, label[:, None]).min(axis=1, initial=len(label))) < label).any():
        label = lowest
    return [np.flatnonzero(label == site) for site in np.unique(label)]


def mean_of_neighbours(weights: Floats, values: Floats, trust: Floats) -> tuple[Floats, Floats]:
    """The neighbours' weighted mean and their total weight. These, `values` and `trust` are turbines × slots.

    `trust` scales a value's weight. A value whose trust is 0 plays no part, but must be finite.
    """
    total_weight = weights @ trust
    return weights @ (values * trust) / np.maximum(total_weight, 1e-6), total_weight


# --- The turbines' rows on one time axis ---

_SLOT_SECONDS, _SLOTS_A_DAY = 600, 144


@dataclass(frozen=True)
class Timeline:
    """The 10-minute slots in which any turbine has a row, and by turbine the slots of its rows."""

    times: Times
    positions: list[Ints]

    @classmethod
    def of(cls, stamps: Sequence[Times]) -> Self:
        """The timeline of the turbines' stamps. One a little off the grid joins it, but keeps its day."""
        slots = []
        for times in stamps:
            seconds = times.astype("datetime64[s]").astype(np.int64)
            nearest = (seconds + EXPECTATION.early_stamp_seconds) // _SLOT_SECONDS
            slots.append(np.minimum(nearest, (seconds // 86_400 + 1) * _SLOTS_A_DAY - 1))
        shared = distinct(np.concatenate(slots))
        return cls((10 * shared).astype("datetime64[m]"), [np.searchsorted(shared, used) for used in slots])

    def grid(self, values: Sequence[Floats | Ints | Bools], absent: float = 0.0) -> Floats:
        """Turbines × slots, from every turbine's values by row."""
        grid = np.full((len(values), len(self.times)), absent)
        for turbine, (slots, by_row) in enumerate(zip(self.positions, values, strict=True)):
            grid[turbine, slots] = by_row
        return grid

    def mean(self, values: Iterable[Floats]) -> Floats:
        """Mean over the turbines by slot, from their values by row; NaN where there is none."""
        total, count = np.zeros((2, len(self.times)))
        for slots, by_row in zip(self.positions, values, strict=True):
            known = np.isfinite(by_row)
            total += np.bincount(slots[known], by_row[known], len(total))
            count += np.bincount(slots[known], minlength=len(count))
        return ratio(total, count)
