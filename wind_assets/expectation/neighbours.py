"""A neighbour earns its place by how well its wind predicts the turbine's. No coordinates are needed.

The measure is the share of the variance of one turbine's hourly wind that another's leaves unexplained, 1 −
r². It is some 0.05 on flat ground, 0.3 between two ridges, and near 1 between two sites. It is learnt from
the days until both turbines' reference periods have ended. Only those sums grow with the square of the farm's
size, and they are one product of small matrices a day.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints, Times
from wind_assets.expectation.tuning import EXPECTATION

# --- Who predicts whom ---


@dataclass
class WindPairs:
    """These are sums over the hours that two turbines share, as turbines × turbines. Wind is in m/s."""

    hours: Floats
    wind: Floats
    """The row's turbine has this sum of winds, and the sum of their squares is in `squares`."""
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
        """Return 1 − r² for each pair (Pearson's r). It is 1 for a turbine itself, and with too few hours."""
        hours = np.maximum(self.hours, 1)
        variance = np.maximum(self.squares - self.wind**2 / hours, 1e-9)
        correlation = (self.products - self.wind * self.wind.T / hours) / np.sqrt(variance * variance.T)
        enough = (self.hours >= EXPECTATION.least_shared_hours) & ~np.eye(len(hours), dtype=bool)
        # Rounding keeps the order of equally good neighbours the same on every processor.
        return np.where(enough, 1 - np.clip(correlation, 0, 1) ** 2, 1.0).round(6)


@dataclass(frozen=True)
class Neighbourhood:
    """Each turbine has its best few predictors. Both arrays are turbines × that many, the best first."""

    positions: Ints
    unexplained: Floats

    @classmethod
    def of(cls, pairs: WindPairs) -> Self:
        unexplained = pairs.unexplained()
        best = np.argsort(unexplained, axis=1, kind="stable")[:, : EXPECTATION.most_neighbours]
        return cls(best, np.take_along_axis(unexplained, best, axis=1))

    @property
    def are_neighbours(self) -> Bools:
        """Mark the predictors that are good enough to count at all."""
        return self.unexplained < EXPECTATION.farthest_neighbour

    def weights(self) -> Floats:
        """Return turbines × turbines: what the column's turbine weighs for the row's, from 0 to 1.

        The best neighbour weighs 1, and so does any close one: their own quirks then differ more than their
        winds do, and are best averaged away.
        """
        full = np.maximum(self.unexplained[:, :1], EXPECTATION.close_neighbour)
        weight = (full / np.maximum(self.unexplained, full)) ** EXPECTATION.weight_exponent
        return self._spread(weight * self.are_neighbours)

    def close(self) -> Floats:
        """Return turbines × turbines: 1 where the column's turbine is close enough to overrule the row's."""
        return self._spread((self.unexplained < EXPECTATION.close_neighbour).astype(float))

    def _spread(self, values: Floats) -> Floats:
        matrix = np.zeros((len(values), len(values)))
        np.put_along_axis(matrix, self.positions, values, axis=1)
        return matrix


def sites(weights: Floats) -> list[Ints]:
    """Split turbines into groups that have no neighbour outside them, and return each group's positions."""
    linked, label = (weights > 0) | (weights.T > 0), np.arange(len(weights))
    # Each turbine takes the lowest label among its neighbours, until none changes.
    while ((lowest := np.where(linked, label, label[:, None]).min(axis=1, initial=len(label))) < label).any():
        label = lowest
    return [np.flatnonzero(label == each) for each in np.unique(label)]


def mean_of_neighbours(weights: Floats, values: Floats, trust: Floats) -> tuple[Floats, Floats]:
    """Return the neighbours' weighted mean, and the sum of their weights, for each turbine and slot.

    `values` and `trust` are turbines × slots. A value whose trust is 0 plays no part, but must be finite.
    """
    company = weights @ trust
    return weights @ (values * trust) / np.maximum(company, 1e-6), company


def known_median(values: Floats) -> Floats:
    """Return the median of the finite values along the last axis, and NaN where there is none."""
    if not values.size:
        return np.full(values.shape[:-1], np.nan)
    # NaN sorts last. This is called on tiny arrays for every day, where `np.nanmedian` is many times slower.
    ranked, width = np.sort(values).ravel(), values.shape[-1]
    count = np.isfinite(ranked).reshape(-1, width).sum(axis=1)
    first = np.arange(0, len(ranked), width)
    middle: Floats = (ranked[first + np.maximum(count - 1, 0) // 2] + ranked[first + count // 2]) / 2
    return middle.reshape(values.shape[:-1])


# --- The turbines' rows on one time axis ---

_SLOT_SECONDS, _SLOTS_A_DAY = 600, 144


@dataclass(frozen=True)
class Timeline:
    """A timeline lists the 10-minute slots in which any turbine has a row."""

    times: Times
    positions: list[Ints]
    """Each turbine's rows lie in these slots."""

    @classmethod
    def of(cls, stamps: Sequence[Times]) -> Self:
        """Place each turbine's stamps. One a little off the grid meets the others, but keeps its day."""
        slots = []
        for own in stamps:
            seconds = own.astype("datetime64[s]").astype(np.int64)
            last_of_day = (seconds // 86_400 + 1) * _SLOTS_A_DAY - 1
            slots.append(
                np.minimum((seconds + EXPECTATION.early_stamp_seconds) // _SLOT_SECONDS, last_of_day)
            )
        shared = np.unique(np.concatenate(slots))
        return cls((10 * shared).astype("datetime64[m]"), [np.searchsorted(shared, own) for own in slots])

    def spread(self, values: Sequence[Floats | Ints | Bools], absent: float = 0.0) -> Floats:
        """Return turbines × slots, from each turbine's values by row."""
        grid = np.full((len(values), len(self.times)), absent)
        for turbine, (at, own) in enumerate(zip(self.positions, values, strict=True)):
            grid[turbine, at] = own
        return grid

    def mean(self, values: Iterable[Floats]) -> Floats:
        """Return each slot's mean of the turbines' values, which are given by row. It is NaN without any."""
        total, count = np.zeros((2, len(self.times)))
        for at, own in zip(self.positions, values, strict=True):
            known = np.isfinite(own)
            total += np.bincount(at[known], own[known], len(total))
            count += np.bincount(at[known], minlength=len(count))
        mean: Floats = total / np.where(count, count, np.nan)
        return mean
