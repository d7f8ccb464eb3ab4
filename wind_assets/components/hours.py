"""Hourly means of load, outside air and component temperatures, and the days on which a sensor failed."""

from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.components.tuning import COMPONENTS

FAULTS = ("wild", "stuck")


def hourly_means(cells: Ints, values: Floats, size: int) -> Floats:
    """Mean of the values in each of `size` cells; NaN in a cell without one."""
    known = ~np.isnan(values)
    return ratio(np.bincount(cells[known], values[known], size), np.bincount(cells[known], None, size))


def ratio(sums: Floats, weights: Floats | Ints) -> Floats:
    """The quotient, and NaN where the weight is not positive."""
    return sums / np.where(weights > 0, weights, np.nan)


def median(values: Floats) -> Floats:
    """Median along the first axis without its NaNs; several times quicker than `np.nanmedian`."""
    ranked, count = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)
    middle = np.take_along_axis(ranked, np.array([np.maximum(count - 1, 0) // 2, count // 2]), axis=0)
    return np.asarray(middle.mean(axis=0))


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
class Hours:
    """Whole days of turbines of one type. NaN is missing."""

    load: Floats
    """Power as a share of rated, by turbine and hour."""
    outside_c: Floats
    """By turbine and hour."""
    readings_c: Floats
    """By turbine, signal and hour."""


def lagged_loads(load: Floats, before: Floats) -> Floats:
    """Exponential means of load by turbine, lag and hour, from those `before`. A gap starts them anew."""
    kept = np.exp(-1 / np.array(COMPONENTS.lags_hours))
    lagged = np.empty((*before.shape, load.shape[1]))
    for hour, now in enumerate(load.T[:, :, None]):
        before = lagged[:, :, hour] = np.where(np.isnan(before), now, now + kept * (before - now))
    return lagged


def sensor_faults(readings_c: Floats, load: Floats) -> Ints:
    """Each sensor's position in `FAULTS` on a day, or -1. Hours are the last axis of both arguments."""
    low, high = COMPONENTS.plausible_c
    is_wild = ((readings_c < low) | (readings_c > high)).any(axis=-1)
    load = np.where(np.isnan(readings_c), np.nan, load)
    is_stuck = (
        (_spread(readings_c) < 1e-6)
        & (_spread(load) >= COMPONENTS.stuck_load_range)
        & ((~np.isnan(load)).sum(axis=-1) >= COMPONENTS.stuck_hours)
    )
    return np.select([is_wild, is_stuck], [0, 1], -1)


def _spread(values: Floats) -> Floats:
    return np.asarray(np.fmax.reduce(values, axis=-1) - np.fmin.reduce(values, axis=-1))
