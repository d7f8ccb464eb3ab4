"""A site's running rows stand side by side here, by day and by band of the power curve, and are compared."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.expectation.curve import LEAST_POWER, MIN_DAY_HOURS, ExpectedRows
from wind_assets.expectation.neighbours import Timeline, mean_of_neighbours
from wind_assets.expectation.tuning import EXPECTATION

BAND_STARTS = np.array([LEAST_POWER, *EXPECTATION.band_starts])
"""The bands begin here on the reference curve, in units of rated power."""
BANDS = len(BAND_STARTS)
SLOPE_FLOOR = EXPECTATION.slope_floor
"""It is added to the curve's slope to turn power into wind speed, as scatter does not vanish where it is
flat.
"""


@dataclass(frozen=True)
class BandMeans:
    """This holds turbines × days × bands, over the rows that are evidence; 0 in a band without any."""

    hours: Floats
    expected: Floats
    slope: Floats
    excess: Floats
    """It holds power less that expected."""


class FarmDays:
    """This holds arrays of turbines × slots, with 0 where a turbine has no judged row.

    Power is in units of rated.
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
        self.derated = spread([own.rows.derated for own in turbines])
        self.is_judged = spread([own.judged for own in turbines])
        self.temperature_c = spread([own.rows.temperature_c for own in turbines], np.nan)
        self.direction_deg = spread([own.rows.direction_deg for own in turbines], np.nan)
        self.evidence_hours = self._evidence_hours(
            spread([own.rows.rejected & ~own.rows.derated for own in turbines])
        )
        log_wind = spread(log_winds, np.nan)
        self.wind_weight = spread(wind_weights) * np.isfinite(log_wind) * (self.evidence_hours > 0)
        self.log_wind = np.nan_to_num(log_wind)

    def by_day(self, values: Floats) -> Floats:
        """Return sums over each day's slots: turbines × days."""
        starts = [slots.start for slots in self.slots]
        return np.add.reduceat(values, starts, axis=1) if starts else values

    def by_cell(self, values: Floats, cell: Ints, cells: int) -> Floats:
        """Return sums over each day's slots in each of some cells: turbines × days × cells."""
        shape = (len(values), len(self.days), cells)
        index = (np.arange(len(values))[:, None] * len(self.days) + self.day) * cells + cell
        return np.bincount(index.ravel(), values.ravel(), np.prod(shape)).reshape(shape).astype(float)

    @cached_property
    def judged(self) -> Bools:
        """Return turbines × days: whether the day holds enough rows."""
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
        common = self.by_day(rejected * self.hours) > EXPECTATION.many_rejected * self.by_day(self.hours)
        hours = self.hours * self.is_judged * ((rejected == 0) | common[:, self.day])
        enough: Floats = hours * (self.by_day(hours) > MIN_DAY_HOURS - 1e-9)[:, self.day]
        return enough


# --- What the neighbours did at the same times ---


_TINY = 1e-12


@dataclass(frozen=True)
class AgainstNeighbours:
    """This is one day of every turbine against the others."""

    neighbours: Floats
    """It says how many each was compared with, in effect; 0 for one that is judged alone."""
    their_excess: Floats
    """It holds turbines × slots: the others' power over their expected power, less 1."""
    their_band_excess: Floats
    """It holds turbines × bands: the excess that each would have, in units of rated, if it did as well as
    they.
    """
    wind_excess: Floats
    """It holds the logarithm of its wind over what the others' implies."""
    wind_hours: Floats
    """It says what `wind_excess` rests on, in hours of an average sector."""


class Neighbours:
    """This compares the turbines a day at a time, because whom to believe depends on the days before."""

    def __init__(self, farm: FarmDays, weights: Floats) -> None:
        self._farm, self._weights = farm, weights
        self._relative = (farm.power - farm.expected) / np.maximum(farm.expected, _TINY)
        self._cell = farm.band + BANDS * np.arange(len(farm.band))[:, None]
        self._weight = (farm.evidence_hours > 0) * _agreement(farm)[:, farm.day]

    def compare(self, day: int, power_trust: Floats, wind_trust: Floats) -> AgainstNeighbours:
        """The trusts, from 0 to 1, say how far each turbine's curve and anemometer are taken as healthy."""
        farm, slots = self._farm, self._farm.slots[day]
        hours, weight = farm.evidence_hours[:, slots], self._weight[:, slots] * power_trust[:, None]
        excess, company = mean_of_neighbours(self._weights, self._relative[:, slots], weight)
        witnessed = hours * (company > EXPECTATION.least_company)
        witnessed_hours = np.maximum(witnessed.sum(axis=1), _TINY)
        in_company = 2 * witnessed_hours > hours.sum(axis=1) + 1e-6
        days_excess = (excess * witnessed).sum(axis=1) / witnessed_hours
        excess = (
            np.where(company > EXPECTATION.least_company, excess, days_excess[:, None]) * in_company[:, None]
        )
        neighbours = np.maximum((company * witnessed).sum(axis=1) / witnessed_hours, 1.0) * in_company
        weighted = excess * farm.expected[:, slots] * hours
        sums = np.bincount(self._cell[:, slots].ravel(), weighted.ravel(), BANDS * len(hours))
        by_band = sums.reshape(-1, BANDS) / np.maximum(farm.bands.hours[:, day], _TINY)

        own_weight = farm.wind_weight[:, slots]
        their_wind, their_weight = mean_of_neighbours(
            self._weights, farm.log_wind[:, slots], own_weight * wind_trust[:, None]
        )
        # The variance of a difference is the sum of the two variances.
        wind_hours = hours * own_weight * their_weight / np.maximum(own_weight + their_weight, _TINY)
        gap = np.clip(
            farm.log_wind[:, slots] - their_wind, -EXPECTATION.largest_wind_gap, EXPECTATION.largest_wind_gap
        )
        total = wind_hours.sum(axis=1)
        wind_excess = (gap * wind_hours).sum(axis=1) / np.maximum(total, _TINY)
        return AgainstNeighbours(
            neighbours=neighbours,
            their_excess=excess,
            their_band_excess=by_band,
            wind_excess=wind_excess,
            wind_hours=total * (total > EXPECTATION.least_wind_hours),
        )


def _agreement(farm: FarmDays) -> Floats:
    """Return turbines × days: a weight that drops a turbine on the very first day of a large change.

    A day at the reference's level takes part in the median, which settles a tie between two halves.
    """
    bands = farm.bands
    unit = (bands.hours * (bands.slope + SLOPE_FLOOR)).sum(axis=2)
    daily = (bands.hours * bands.excess).sum(axis=2) / np.where(farm.judged, unit, np.nan)
    ranked = np.sort(np.vstack([daily, np.zeros(len(farm.days))]), axis=0)
    count, days = farm.judged.sum(axis=0), np.arange(len(farm.days))
    median = (ranked[count // 2, days] + ranked[(count + 1) // 2, days]) / 2
    weights: Floats = np.nan_to_num(1 / (1 + ((daily - median) / EXPECTATION.stray_day) ** 4))
    return weights
