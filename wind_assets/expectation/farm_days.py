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
"""Power is divided by the curve's slope plus this to give wind, as even a flat curve has scatter."""


@dataclass(frozen=True)
class BandMeans:
    """Each array is turbines × days × bands, over the rows that are evidence. A band without any has 0."""

    hours: Floats
    expected: Floats
    slope: Floats
    excess: Floats
    """The excess is power less expected power, as a share of rated."""


class FarmDays:
    """A site's rows stand side by side as turbines × slots, with 0 where a turbine has none to judge.

    Power is a share of rated power. `log_winds` are the logarithms of each turbine's wind less its speed-up,
    and so estimates of the farm's.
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
        """Mark, as turbines × days, the days that hold enough rows to be judged."""
        return self.by_day(self.evidence_hours) > 0

    @cached_property
    def bands(self) -> BandMeans:
        """Return each turbine's means by day and band."""
        hours = self.by_cell(self.evidence_hours, self.band, BANDS)
        means = (
            self.by_cell(values * self.evidence_hours, self.band, BANDS) / np.maximum(hours, 1e-9)
            for values in (self.expected, self.slope, self.power - self.expected)
        )
        return BandMeans(hours, *means)

    def _evidence_hours(self, rejected: Floats) -> Floats:
        """Return the hours that count as evidence, as turbines × slots.

        A few rejected rows are gusts, starts and stops, and only add noise. Many are a fault, and so they
        count.
        """
        common = self.by_day(rejected * self.hours) > EXPECTATION.many_rejected * self.by_day(self.hours)
        hours = self.hours * self.is_judged * ((rejected == 0) | common[:, self.day])
        enough: Floats = hours * (self.by_day(hours) > MIN_DAY_HOURS - 1e-9)[:, self.day]
        return enough


# --- What the neighbours did at the same times ---


_TINY = 1e-12


@dataclass(frozen=True)
class AgainstNeighbours:
    """Each turbine's day is set against the same day of its neighbours. The first axis is the turbine's."""

    neighbours: Floats
    """Each was compared with this many neighbours, in effect. It is 0 for one that is judged alone."""
    their_excess: Floats
    """In each slot, the neighbours' power lay above their expected power by this fraction."""
    their_band_excess: Floats
    """In each band, the turbine would have this excess, as a share of rated, had it done as well as they."""
    wind_excess: Floats
    """This is the logarithm of the turbine's wind over the wind that its neighbours' readings imply."""
    wind_hours: Floats
    """`wind_excess` rests on this many hours of an average sector."""


class Neighbours:
    """The turbines are compared a day at a time, because whom to believe depends on the days before."""

    def __init__(self, farm: FarmDays, weights: Floats) -> None:
        self._farm, self._weights = farm, weights
        self._relative = (farm.power - farm.expected) / np.maximum(farm.expected, _TINY)
        self._cell = farm.band + BANDS * np.arange(len(farm.band))[:, None]
        self._weight = (farm.evidence_hours > 0) * _agreement(farm)[:, farm.day]

    def compare(self, day: int, power_trust: Floats, wind_trust: Floats) -> AgainstNeighbours:
        """Compare one day. The trusts, from 0 to 1, say how far each curve and anemometer is believed."""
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
