"""A farm's rows, cut into days and bands of the power curve. Where the curve moved tells faults apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.monitoring.verdict.curve import LEAST_POWER, MIN_DAY_HOURS, ExpectedRows
from wind_assets.monitoring.verdict.siting import Timeline

BAND_STARTS = np.array([LEAST_POWER, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.93])
"""On the reference curve, in units of rated power."""
BANDS = len(BAND_STARTS)
SLOPE_FLOOR = 0.2
"""Added to the curve's slope to turn power into wind speed, as scatter does not vanish where it is flat."""
_MANY_REJECTED = 0.2


@dataclass(frozen=True)
class BandMeans:
    """Turbines × days × bands, over the rows that are evidence; 0 in a band without any."""

    hours: Floats
    expected: Floats
    slope: Floats
    excess: Floats
    """Power less that expected."""


class FarmDays:
    """Arrays of turbines × slots, with 0 where a turbine has no judged row. Power is in units of rated.

    `log_winds` are the logarithms of each turbine's wind less its speed-up, and so estimates of the farm's.
    """

    def __init__(
        self,
        turbines: Sequence[ExpectedRows],
        timeline: Timeline,
        log_winds: Sequence[Floats],
        wind_weights: Sequence[Floats],
    ) -> None:
        spread = timeline.spread
        self.times = timeline.times
        self.days, starts, self.day = np.unique(
            self.times.astype("datetime64[D]"), return_index=True, return_inverse=True
        )
        self.slots = [slice(*pair) for pair in zip(starts, [*starts[1:], None], strict=False)]
        self.hours = spread([own.rows.hours for own in turbines])
        self.power = spread([own.rows.power for own in turbines])
        self.expected = spread([np.maximum(own.power, own.curve / 2) for own in turbines])
        self.slope = spread([own.slope for own in turbines])
        self.band = spread([np.searchsorted(BAND_STARTS, own.curve) - 1 for own in turbines]).astype(np.int64)
        self.temperature_c = spread([own.rows.temperature_c for own in turbines], np.nan)
        self.direction_deg = spread([own.rows.direction_deg for own in turbines], np.nan)
        self.evidence_hours = self._evidence_hours(
            spread([own.rows.rejected & ~own.rows.derated for own in turbines])
        )
        log_wind = spread(log_winds, np.nan)
        self.wind_weight = spread(wind_weights) * np.isfinite(log_wind) * (self.evidence_hours > 0)
        self.log_wind = np.nan_to_num(log_wind)

    def by_day(self, values: Floats) -> Floats:
        """Sums over each day's slots: turbines × days."""
        starts = [slots.start for slots in self.slots]
        return np.add.reduceat(values, starts, axis=1) if starts else values

    def by_cell(self, values: Floats, cell: Ints, cells: int) -> Floats:
        """Sums over each day's slots in each of some cells: turbines × days × cells."""
        shape = (len(values), len(self.days), cells)
        index = (np.arange(len(values))[:, None] * len(self.days) + self.day) * cells + cell
        return np.bincount(index.ravel(), values.ravel(), np.prod(shape)).reshape(shape).astype(float)

    @cached_property
    def judged(self) -> Bools:
        """Turbines × days: whether the day holds enough rows."""
        return self.by_day(self.evidence_hours) > 0

    @cached_property
    def bands(self) -> BandMeans:
        """Each day's means."""
        hours = self.by_cell(self.evidence_hours, self.band, BANDS)
        means = (
            self.by_cell(values * self.evidence_hours, self.band, BANDS) / np.maximum(hours, 1e-9)
            for values in (self.expected, self.slope, self.power - self.expected)
        )
        return BandMeans(hours, *means)

    def _evidence_hours(self, rejected: Floats) -> Floats:
        """A few rejected rows are gusts, starts and stops, and only add noise. Many are a fault."""
        common = self.by_day(rejected * self.hours) > _MANY_REJECTED * self.by_day(self.hours)
        hours = self.hours * ((rejected == 0) | common[:, self.day])
        enough: Floats = hours * (self.by_day(hours) > MIN_DAY_HOURS - 1e-9)[:, self.day]
        return enough


# What the other turbines did at the same times, at a cost that is linear in their number.


_LARGEST_WIND_GAP = 0.2
_TINY = 1e-12


@dataclass(frozen=True)
class Comparison:
    """One day of every turbine against the others."""

    neighbours: Floats
    """How many each was compared with, in effect; 0 for one that is judged alone."""
    their_excess: Floats
    """Turbines × slots: the others' power over their expected power, less 1."""
    their_band_excess: Floats
    """Turbines × bands: the excess that each would have, in units of rated, if it did as well as they."""
    wind_excess: Floats
    """The logarithm of its wind over what the others' implies."""
    wind_hours: Floats
    """What `wind_excess` rests on, in hours of an average sector."""


class Neighbours:
    """Compares the turbines a day at a time, because whom to believe depends on the days before."""

    def __init__(self, farm: FarmDays, stray_day: float) -> None:
        self._farm = farm
        self._relative = (farm.power - farm.expected) / np.maximum(farm.expected, _TINY)
        self._cell = farm.band + BANDS * np.arange(len(farm.band))[:, None]
        self._weight = (farm.evidence_hours > 0) * _agreement(farm, stray_day)[:, farm.day]

    def compare(self, day: int, power_trust: Floats, wind_trust: Floats) -> Comparison:
        """The trusts, from 0 to 1, say how far each turbine's curve and anemometer are taken as healthy."""
        farm, slots = self._farm, self._farm.slots[day]
        hours, weight = farm.evidence_hours[:, slots], self._weight[:, slots] * power_trust[:, None]
        excess, company = mean_of_others(self._relative[:, slots], weight)
        witnessed = hours * (company > 0.25)
        witnessed_hours = np.maximum(witnessed.sum(axis=1), _TINY)
        in_company = 2 * witnessed_hours > hours.sum(axis=1) + 1e-6
        days_excess = (excess * witnessed).sum(axis=1) / witnessed_hours
        excess = np.where(company > 0.25, excess, days_excess[:, None]) * in_company[:, None]
        neighbours = np.maximum((company * witnessed).sum(axis=1) / witnessed_hours, 1.0) * in_company
        weighted = excess * farm.expected[:, slots] * hours
        sums = np.bincount(self._cell[:, slots].ravel(), weighted.ravel(), BANDS * len(hours))
        by_band = sums.reshape(-1, BANDS) / np.maximum(farm.bands.hours[:, day], _TINY)

        own_weight = farm.wind_weight[:, slots]
        their_wind, their_weight = mean_of_others(farm.log_wind[:, slots], own_weight * wind_trust[:, None])
        # The variance of a difference is the sum of the two variances.
        wind_hours = hours * own_weight * their_weight / np.maximum(own_weight + their_weight, _TINY)
        gap = np.clip(farm.log_wind[:, slots] - their_wind, -_LARGEST_WIND_GAP, _LARGEST_WIND_GAP)
        total = wind_hours.sum(axis=1)
        wind_excess = (gap * wind_hours).sum(axis=1) / np.maximum(total, _TINY)
        return Comparison(neighbours, excess, by_band, wind_excess, total * (total > 0.1))


def mean_of_others(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """For each turbine and slot, the weighted mean over the other turbines, and the sum of their weights."""
    weighted = values * weights
    others = weights.sum(axis=0) - weights
    return (weighted.sum(axis=0) - weighted) / np.maximum(others, 1e-6), others


def _agreement(farm: FarmDays, stray_day: float) -> Floats:
    """Turbines × days: a weight that drops a turbine on the very first day of a large change.

    A day at the reference's level takes part in the median, which settles a tie between two halves.
    """
    bands = farm.bands
    unit = (bands.hours * (bands.slope + SLOPE_FLOOR)).sum(axis=2)
    daily = (bands.hours * bands.excess).sum(axis=2) / np.where(farm.judged, unit, np.nan)
    ranked = np.sort(np.vstack([daily, np.zeros(len(farm.days))]), axis=0)
    count, days = farm.judged.sum(axis=0), np.arange(len(farm.days))
    median = (ranked[count // 2, days] + ranked[(count + 1) // 2, days]) / 2
    weights: Floats = np.nan_to_num(1 / (1 + ((daily - median) / stray_day) ** 4))
    return weights


# A turbine's day as three readings, and how a healthy turbine's readings scatter and wander.
#
# OWN is the turbine's excess power less its neighbours', FARM is the excess of all of them together, and WIND
# is its wind reading against theirs. The first two have a value for each band. They are divided by the
# curve's slope, because most of what disturbs a power curve acts like an error in the wind speed.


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


# The hours, wind directions and temperatures to which a loss can be confined.


Family = Literal["hours", "sector", "heat"]
FAMILIES: tuple[Family, ...] = ("hours", "sector", "heat")
CELLS: dict[Family, int] = {"hours": 24, "sector": 36, "heat": 20}
"""Cells are UTC hours, sectors of 10°, and steps of 2 °C from 0 °C up."""
SECTOR_DEG, STEP_C = 10, 2


@dataclass(frozen=True)
class Condition:
    """A run of cells, which wraps round past midnight or north."""

    family: Family
    first: int
    length: int

    def covered(self) -> Floats:
        """1 for each of the family's cells that is in the run."""
        count = CELLS[self.family]
        return ((np.arange(count) - self.first) % count < self.length).astype(float)


CONDITIONS = (
    *(Condition("hours", first, 8) for first in range(0, 24, 2)),
    *(Condition("sector", first, 6) for first in range(0, 36, 3)),
    *(Condition("heat", first, CELLS["heat"] - first) for first in (7, 9, 11, 13, 15, 17)),
)
"""Those that the filter weighs. An incident's sentence finds the exact run from its own rows."""


def cells_of(farm: FarmDays) -> dict[Family, Ints]:
    """Turbines × slots: each row's cell, or one past the last where the signal is missing."""
    hour = farm.times.astype("datetime64[h]").astype(np.int64) % 24
    step = np.clip(np.floor(farm.temperature_c / STEP_C), 0, CELLS["heat"] - 1)
    sector = np.floor(farm.direction_deg / SECTOR_DEG)
    return {
        "hours": np.broadcast_to(hour, step.shape),
        "sector": np.nan_to_num(sector, nan=CELLS["sector"]).astype(np.int64),
        "heat": np.nan_to_num(step, nan=CELLS["heat"]).astype(np.int64),
    }


def exposures(farm: FarmDays, cells: dict[Family, Ints]) -> Floats:
    """Turbines × days × conditions × bands: the share of the band's hours in which the condition held.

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
