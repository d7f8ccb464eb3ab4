"""A site's running rows on one time axis, and their daily residuals. Power is a share of rated power."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints, finite_median
from wind_assets.expectation.curve import ExpectedRows
from wind_assets.expectation.neighbours import Timeline, mean_of_neighbours
from wind_assets.expectation.tuning import EXPECTATION

BAND_STARTS = np.array([EXPECTATION.min_curve_power, *EXPECTATION.band_starts])
"""Lower edges of the bands, as power on the reference curve."""
BANDS = len(BAND_STARTS)
SLOPE_FLOOR = EXPECTATION.slope_floor
_TINY = 1e-12


@dataclass(frozen=True)
class BandMeans:
    """Means of the rows that are judged, turbines × days × bands; 0 in a band without any."""

    hours: Floats
    expected: Floats
    slope: Floats
    residual: Floats


class SiteDays:
    """A site's rows as turbines × slots, with 0 where a turbine has none to judge.

    `log_winds` are the logarithms of the winds less their speed-ups, and so estimates of the farm's.
    """

    def __init__(
        self,
        turbines: Sequence[ExpectedRows],
        timeline: Timeline,
        log_winds: Sequence[Floats],
        wind_weights: Sequence[Floats],
    ) -> None:
        grid, running = timeline.grid, [turbine.rows for turbine in turbines]
        self.times = timeline.times
        self.days, starts, self.day = np.unique(
            self.times.astype("datetime64[D]"), return_index=True, return_inverse=True
        )
        self.slots = [slice(*pair) for pair in zip(starts, [*starts[1:], None], strict=False)]
        self.hours = grid([rows.hours for rows in running])
        self.power = grid([rows.power for rows in running])
        self.derated = grid([rows.derated for rows in running])
        self.temperature_c = grid([rows.temperature_c for rows in running], np.nan)
        self.direction_deg = grid([rows.direction_deg for rows in running], np.nan)
        self.expected = grid([np.maximum(turbine.power, turbine.curve / 2) for turbine in turbines])
        self.slope = grid([turbine.slope for turbine in turbines])
        bands = [np.searchsorted(BAND_STARTS, turbine.curve) - 1 for turbine in turbines]
        self.band = grid(bands).astype(int)
        self.on_known_curve = grid([turbine.judged for turbine in turbines])
        self.judged_hours = self._judged_hours(grid([rows.rejected & ~rows.derated for rows in running]))
        log_wind = grid(log_winds, np.nan)
        self.wind_weight = grid(wind_weights) * np.isfinite(log_wind) * (self.judged_hours > 0)
        self.log_wind = np.nan_to_num(log_wind)

    def by_day(self, values: Floats) -> Floats:
        """Sums over the slots of a day, turbines × days."""
        starts = [slots.start for slots in self.slots]
        return np.add.reduceat(values, starts, axis=1) if starts else values

    def by_cell(self, values: Floats, cell: Ints, cells: int) -> Floats:
        """Sums over the slots of a day that share a `cell`, such as a band, turbines × days × cells."""
        shape = (len(values), len(self.days), cells)
        index = (np.arange(len(values))[:, None] * len(self.days) + self.day) * cells + cell
        return np.bincount(index.ravel(), values.ravel(), np.prod(shape)).reshape(shape).astype(float)

    @cached_property
    def judged(self) -> Bools:
        """Mask of the days with enough rows for a verdict, turbines × days."""
        return self.by_day(self.judged_hours) > 0

    @cached_property
    def bands(self) -> BandMeans:
        hours = self.by_cell(self.judged_hours, self.band, BANDS)
        means = (
            self.by_cell(values * self.judged_hours, self.band, BANDS) / np.maximum(hours, 1e-9)
            for values in (self.expected, self.slope, self.power - self.expected)
        )
        return BandMeans(hours, *means)

    def _judged_hours(self, rejected: Floats) -> Floats:
        # A few rejected rows are gusts, starts and stops, and only add noise. Many are a fault, and count.
        common = self.by_day(rejected * self.hours) > EXPECTATION.many_rejected * self.by_day(self.hours)
        hours = self.hours * self.on_known_curve * ((rejected == 0) | common[:, self.day])
        enough: Floats = hours * (self.by_day(hours) > EXPECTATION.min_day_hours - 1e-9)[:, self.day]
        return enough


# --- What the neighbours did at the same times ---


@dataclass(frozen=True)
class NeighboursDay:
    """One day of every turbine's neighbours. The first axis is the turbine's."""

    count: Floats
    """Effective number of neighbours; 0 for a turbine that is judged alone."""
    residual: Floats
    """Their power residual by slot, as a share of their expected power."""
    band_residual: Floats
    """Power residual by band that the turbine would have, had it done as well as they."""
    wind_residual: Floats
    """Logarithm of the turbine's wind over the wind that their readings imply."""
    wind_hours: Floats
    """Weight of `wind_residual`, in hours of an average sector."""


class NeighbourComparison:
    """Comparison with the neighbours, a day at a time, because whom to believe depends on the days before."""

    def __init__(self, site: SiteDays, weights: Floats) -> None:
        self._site, self._weights = site, weights
        self._residual = (site.power - site.expected) / np.maximum(site.expected, _TINY)
        self._cell = site.band + BANDS * np.arange(len(site.band))[:, None]
        self._trust = (site.judged_hours > 0) * _agreement(site)[:, site.day]

    def on_day(self, day: int, power_trust: Floats, wind_trust: Floats) -> NeighboursDay:
        """The day with this index. The trusts, 0 to 1, weigh every turbine's power curve and anemometer."""
        site, slots = self._site, self._site.slots[day]
        hours, trust = site.judged_hours[:, slots], self._trust[:, slots] * power_trust[:, None]
        residual, weight = mean_of_neighbours(self._weights, self._residual[:, slots], trust)
        is_compared = weight > EXPECTATION.min_neighbour_weight
        compared = hours * is_compared
        compared_hours = np.maximum(compared.sum(axis=1), _TINY)
        has_neighbours = 2 * compared_hours > hours.sum(axis=1) + 1e-6
        mean_residual = (residual * compared).sum(axis=1) / compared_hours
        residual = np.where(is_compared, residual, mean_residual[:, None]) * has_neighbours[:, None]
        energy = residual * site.expected[:, slots] * hours
        by_band = np.bincount(self._cell[:, slots].ravel(), energy.ravel(), BANDS * len(hours))

        log_wind, wind_weight = site.log_wind[:, slots], site.wind_weight[:, slots]
        implied, implied_weight = mean_of_neighbours(
            self._weights, log_wind, wind_weight * wind_trust[:, None]
        )
        # The variance of a difference is the sum of the two variances.
        wind_hours = hours * wind_weight * implied_weight / np.maximum(wind_weight + implied_weight, _TINY)
        bound, total = EXPECTATION.max_log_wind_residual, wind_hours.sum(axis=1)
        wind_residual = np.clip(log_wind - implied, -bound, bound)
        return NeighboursDay(
            count=np.maximum((weight * compared).sum(axis=1) / compared_hours, 1.0) * has_neighbours,
            residual=residual,
            band_residual=by_band.reshape(-1, BANDS) / np.maximum(site.bands.hours[:, day], _TINY),
            wind_residual=(wind_residual * wind_hours).sum(axis=1) / np.maximum(total, _TINY),
            wind_hours=total * (total > EXPECTATION.min_wind_hours),
        )


def _agreement(site: SiteDays) -> Floats:
    """Weight that drops a neighbour on the very first day of a large change, turbines × days.

    A residual of 0 takes part in the median, which settles a tie between two halves of the site.
    """
    bands = site.bands
    unit = (bands.hours * (bands.slope + SLOPE_FLOOR)).sum(axis=2)
    daily = (bands.hours * bands.residual).sum(axis=2) / np.where(site.judged, unit, np.nan)
    median = finite_median(np.vstack([daily, np.zeros(len(site.days))]).T)
    weights: Floats = np.nan_to_num(1 / (1 + ((daily - median) / EXPECTATION.outlying_day) ** 4))
    return weights
