"""A turbine's day, as means over bands of the power curve. Where the curve moved tells faults apart."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wind_assets.arrays import Bools, Floats, Ints, Times
from wind_assets.monitoring.expectation import LEAST_POWER, MIN_DAY_HOURS, Expected

BAND_STARTS = np.array([LEAST_POWER, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.93])
"""On the reference curve, in units of rated power."""
BANDS = len(BAND_STARTS)
FREEZING_C = 2.0
"""Nacelle thermometers read warm, and the blades reach colder air."""

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Days:
    """The columns of `sql/tables/farm_comparison.sql` as days × bands, with 0 in a band without rows."""

    day: Times
    hours: Floats
    running_hours: Floats
    expected: Floats
    slope: Floats
    excess: Floats
    cold_share: Floats
    cold_expected: Floats
    cold_excess: Floats
    neighbours: Floats
    neighbours_excess: Floats
    wind_share: Floats
    wind_excess: Floats

    @classmethod
    def from_bands(cls, bands: Mapping[str, NDArray[Any]]) -> "Days":
        """The days that hold enough rows to be judged."""
        days, day = np.unique(bands["day"].astype("datetime64[D]"), return_inverse=True)
        names = [field.name for field in fields(cls)[1:]]
        grid = np.zeros((len(names), len(days), BANDS))
        grid[:, day, bands["band"]] = [bands[name] for name in names]
        every = cls(days, *grid)
        return every.where(every.running_hours.sum(axis=1) > MIN_DAY_HOURS - 1e-9)

    def where(self, chosen: Bools) -> "Days":
        return Days(*(values[chosen] for values in vars(self).values()))

    def mean(self, values: Floats) -> Floats:
        """Over each day's compared rows."""
        means: Floats = (values * self.hours).sum(axis=1) / self.hours.sum(axis=1)
        return means


def summed_up(own: Expected, neighbours: Ints, their_excess: Floats, wind_excess: Floats) -> Columns:
    """One turbine's rows of `farm_comparison`, from what its neighbours did at each of its rows.

    A day on which most rows have a neighbour is compared on those rows. Any other is judged alone.
    """
    rows = own.rows
    days, day = np.unique(rows.times.astype("datetime64[D]"), return_inverse=True)
    in_company = (2 * np.bincount(day, neighbours > 0) > np.bincount(day))[day]
    weight = rows.hours * ((neighbours > 0) | ~in_company)
    cell = day * BANDS + np.searchsorted(BAND_STARTS, own.curve) - 1
    hours = np.bincount(cell, weight)
    filled = np.flatnonzero(hours)
    excess, cold = rows.power - own.power, rows.temperature_c <= FREEZING_C
    wind_compared = in_company & np.isfinite(wind_excess)
    averaged = {
        "expected": own.power,
        "slope": own.slope,
        "excess": excess,
        "cold_share": cold,
        "cold_expected": cold * own.power,
        "cold_excess": cold * excess,
        "neighbours": in_company * neighbours,
        "neighbours_excess": np.where(in_company & (neighbours > 0), their_excess * own.power, 0.0),
        "wind_share": wind_compared,
        "wind_excess": np.where(wind_compared, wind_excess, 0.0),
    }
    return {
        "day": days[filled // BANDS],
        "band": filled % BANDS,
        "hours": hours[filled],
        "running_hours": np.bincount(cell, rows.hours)[filled],
    } | {
        name: np.bincount(cell, values * weight)[filled] / hours[filled] for name, values in averaged.items()
    }
