"""What the other turbines did at the same times, at a cost that is linear in their number."""

from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.monitoring.verdict.comparison.farm_days import BANDS, SLOPE_FLOOR, FarmDays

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
