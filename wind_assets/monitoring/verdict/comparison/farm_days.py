"""A farm's rows, cut into days and bands of the power curve. Where the curve moved tells faults apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.monitoring.verdict.comparison.side_by_side import Timeline
from wind_assets.monitoring.verdict.reference.curve import LEAST_POWER, MIN_DAY_HOURS, ExpectedRows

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
