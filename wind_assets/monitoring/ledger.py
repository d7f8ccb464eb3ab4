"""The sums that describe an incident: what it cost, where on the curve, and in what weather."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.monitoring.days import BAND_STARTS, BANDS
from wind_assets.monitoring.performance import Yardstick, energy
from wind_assets.monitoring.readings import MEMORY_DAYS, WIND, Readings

_LIGHT, _STRONG = BAND_STARTS < 0.5, BAND_STARTS >= 0.8
_CLEARLY_SHORT = 0.05
_NINETY_PER_CENT = 1.645
# The share of the wander's variance that is left unknown at the onset.
_UNKNOWN_AT_ONSET = 0.15
# An error in proportion to the loss: rejected rows are not counted, and the level takes up some of the gap
# between a fault's size and the nearest hypothesis's.
_MISCOUNTED = 0.05


class Ledger(NamedTuple):
    """Sums over days. Energies are in hours at rated power."""

    days: float
    hours: float
    expected: float
    lost: float
    light_expected: float
    """Below half of rated power."""
    light_lost: float
    strong_expected: float
    """Above 80% of rated power."""
    strong_lost: float
    peak_lost: float
    """In each day's highest band, where that fell clearly short."""
    peak_power: float
    """The power there, weighted by `peak_lost`."""
    cold_hours: float
    cold_expected: float
    cold_shortfall: float
    """Against the turbine's own reference alone, as are the next two: ice forms on the neighbours too."""
    warm_expected: float
    warm_shortfall: float
    neighbours_shortfall: float
    wind_hours: float
    wind_excess: float
    scatter_variance: float
    wander: float

    @property
    def loss(self) -> float:
        return share(self.lost, self.expected)

    @property
    def margin(self) -> float:
        """Half of the 90% interval of `lost`. The longer an incident, the less its healthy level is known."""
        unknown = min(_UNKNOWN_AT_ONSET + 2 * self.days / (3 * MEMORY_DAYS[0]), 1.0)
        variance = self.scatter_variance + unknown * self.wander**2 + (_MISCOUNTED * self.lost) ** 2
        return _NINETY_PER_CENT * sqrt(variance)


def share(part: float, whole: float) -> float:
    return part / whole if whole > 0 else 0.0


def entries(readings: Readings, healthy: Yardstick) -> Floats:
    """Days × the fields of `Ledger`."""
    days = readings.days
    produced, wind_hours = days.expected + days.excess, readings.hours[:, WIND][:, 0]
    lost = healthy.recent - produced
    highest = np.arange(BANDS) == BANDS - 1 - (days.hours[:, ::-1] > 0).argmax(axis=1)[:, None]
    peak_lost = lost * (highest & (lost > _CLEARLY_SHORT))
    powers = {
        "hours": np.ones(BANDS),
        "expected": healthy.recent,
        "lost": lost,
        "light_expected": healthy.recent * _LIGHT,
        "light_lost": lost * _LIGHT,
        "strong_expected": healthy.recent * _STRONG,
        "strong_lost": lost * _STRONG,
        "peak_lost": peak_lost,
        "peak_power": produced * peak_lost,
        "cold_hours": days.cold_share,
        "cold_expected": days.cold_expected,
        "cold_shortfall": -days.cold_excess,
        "warm_expected": days.expected - days.cold_expected,
        "warm_shortfall": days.cold_excess - days.excess,
        "neighbours_shortfall": -days.neighbours_excess,
    }
    columns = {name: energy(days, power) for name, power in powers.items()} | {
        "days": np.ones(len(days.day)),
        "wind_hours": wind_hours,
        "wind_excess": wind_hours * (readings.values[:, WIND][:, 0] - healthy.wind_level),
        "scatter_variance": healthy.scatter**2,
        "wander": healthy.wander,
    }
    return np.column_stack([columns[name] for name in Ledger._fields])
