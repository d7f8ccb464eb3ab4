"""Hourly means of load, outside air and component temperatures, and the days on which a sensor failed."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints, group_means, ratio
from wind_assets.components.findings import SensorFault
from wind_assets.components.tuning import COMPONENTS

FAULTS = get_args(SensorFault)


def hourly_readings(hours: Ints, readings_c: Floats, size: int) -> Floats:
    """A sensor's mean in each hour. An impossible reading stands for its hour, which a mean would hide."""
    means, is_wild = group_means(hours, readings_c, size), _is_impossible(readings_c)
    means[hours[is_wild]] = readings_c[is_wild]
    return means


def weighted_mean(values: Floats, weights: Floats | Bools) -> Floats:
    """Mean along the last axis without its NaNs."""
    missing = np.isnan(values)
    weights = np.where(missing, 0.0, weights)
    return ratio(np.einsum("...h,...h", np.where(missing, 0.0, values), weights), weights.sum(axis=-1))


def quantile_of_others(values: Floats, share: float, at_least: int = 1) -> Floats:
    """For each item of the first axis, a quantile of the others that are not NaN; NaN with too few."""
    order, known = np.argsort(values, axis=0), ~np.isnan(values)
    ranked, rank = np.take_along_axis(values, order, axis=0), np.argsort(order, axis=0)
    others = known.sum(axis=0) - known
    place = share * np.maximum(others - 1, 0)
    below, above = (
        np.take_along_axis(ranked, np.minimum(at + (at >= rank), len(values) - 1), axis=0)
        for at in (np.floor(place).astype(int), np.ceil(place).astype(int))
    )
    return np.where(others >= at_least, below + (above - below) * (place % 1), np.nan)


@dataclass
class TurbineHours:
    """A turbine's month, hour by hour. NaN is missing."""

    load: Floats
    """Power as a share of rated."""
    outside_c: Floats
    readings_c: dict[str, Floats]
    components: dict[str, str]
    """Of each signal in `readings_c`."""


def lagged(values: Floats, before: Floats) -> Floats:
    """Exponential means along the last axis, with a new first one for the lags. A gap starts them anew."""
    kept = np.exp(-1 / np.array(COMPONENTS.lags_hours)).reshape(-1, *[1] * (values.ndim - 1))
    means = np.empty((*before.shape, values.shape[-1]))
    for hour in range(values.shape[-1]):
        now = values[..., hour]
        before = means[..., hour] = np.where(np.isnan(before), now, now + kept * (before - now))
    return means


def sensor_faults(readings_c: Floats, load: Floats) -> tuple[Ints, Bools]:
    """Each day's position in `FAULTS` or -1, and whether it can be used. Hours are the last axis."""
    changes = np.abs(np.diff(readings_c, axis=-1))
    is_wild = _is_impossible(readings_c).any(axis=-1)
    is_wild |= np.nansum(changes, axis=-1) > COMPONENTS.wild_change_k * changes.shape[-1]
    stands_still, load = _spread(readings_c) < 1e-6, np.where(np.isnan(readings_c), np.nan, load)
    is_stuck = stands_still & (_spread(load) >= COMPONENTS.stuck_load_range)
    is_stuck &= (~np.isnan(load)).sum(axis=-1) >= COMPONENTS.stuck_hours
    return np.select([is_wild, is_stuck], [0, 1], -1), ~is_wild & ~stands_still


def _is_impossible(readings_c: Floats) -> Bools:
    low, high = COMPONENTS.plausible_c
    return (readings_c < low) | (readings_c > high)


def _spread(values: Floats) -> Floats:
    return np.asarray(np.fmax.reduce(values, axis=-1) - np.fmin.reduce(values, axis=-1))
