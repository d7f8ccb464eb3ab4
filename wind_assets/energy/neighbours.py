"""The median power of a turbine's running neighbours, at a cost that grows only in step with the farm.

The farm is summed up once for each timestamp. A turbine then takes itself out of that summary: the median of
the others depends only on whether its own power is below, at or above the median of all.

Each power is first divided by its turbine's scale, its usual power against the farm's. Otherwise the median
would fall whenever the best-sited turbine dropped out.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wind_assets.arrays import Bools, Floats, Ints, Times
from wind_assets.energy.rows import AccountRows
from wind_assets.scada.runs import Memory
from wind_assets.scada.stops_and_caps import NO_POWER

Summary = Mapping[str, NDArray[Any]]
"""Those of `sql/tables/neighbour_power.sql`: one value a day, which is an array in all but `day`."""

_FARM_RUNS = 0.1
_PART_LOAD = (0.03, 0.8)
_SCALE_PRIOR_HOURS = 5.0
_SCALE_SETTLES_AFTER_HOURS = 1500.0
"""Both are hours at rated power. The second is about a year of part load."""
_SCALE_RANGE = (0.6, 1.6)


@dataclass(frozen=True)
class Neighbours:
    """For each of a turbine's rows."""

    power: Floats
    """The median of the other healthy turbines, in units of rated; NaN where there is none."""
    capped_share: Floats
    """The others that are capped, as a share of those that are capped or healthy."""


def farm_summary(turbines: Mapping[str, AccountRows], memory: Memory) -> dict[str, Any]:
    """The table's columns for the days of these rows. `memory` keeps what the scales are learnt from."""
    healthy = [rows.part(rows.healthy) for rows in turbines.values()]
    if not any(len(rows.times) for rows in healthy):
        return {}
    times, power, hours = (
        np.concatenate([vars(r)[name] for r in healthy]) for name in ("times", "power", "hours")
    )
    owner = np.repeat(np.arange(len(healthy)), [len(rows.times) for rows in healthy])
    stamps, stamp, count = np.unique(times, return_inverse=True, return_counts=True)
    running = ~idle_alone(power, _median(_in_order(power, stamp), count)[stamp])
    power, hours, owner, stamp = power[running], hours[running], owner[running], stamp[running]
    count = np.bincount(stamp)
    days, day_starts, day = np.unique(stamps.astype("datetime64[D]"), return_index=True, return_inverse=True)

    farm = _median(_in_order(power, stamp), count)[stamp]
    hours = hours * ((count[stamp] > 1) & (farm > _PART_LOAD[0]) & (farm < _PART_LOAD[1]))
    cell, shape = day[stamp] * len(healthy) + owner, (len(days), len(healthy))
    daily = [np.bincount(cell, each * hours, np.prod(shape)).reshape(shape) for each in (power, farm)]
    scales = _scales(list(turbines), np.stack(daily, axis=2), memory)

    ordered = _in_order(_scaled(power, scales[day[stamp], owner]), stamp)
    held = np.sort(np.concatenate([rows.times[rows.held] for rows in turbines.values()]))
    by_stamp = {
        "timestamps": stamps,
        "running": count,
        "capped": np.searchsorted(held, stamps, "right") - np.searchsorted(held, stamps),
        "median": _median(ordered, count),
        "median_less_lowest": _median(ordered, count, left_out=0),
        "median_less_middle": _median(ordered, count, left_out=count // 2),
        "median_less_highest": _median(ordered, count, left_out=count - 1),
    }
    by_day = {name: np.split(values, day_starts[1:]) for name, values in by_stamp.items()}
    return {"day": days, "turbines": [list(turbines)] * len(days), "scales": list(scales), **by_day}


def neighbours_of(turbine: str, rows: AccountRows, farm: Summary) -> Neighbours:
    """`farm` is the summary of the same days, of which these rows were a part."""
    if not len(farm["day"]) or not len(rows.times):
        return Neighbours(np.full(len(rows.times), np.nan), np.zeros(len(rows.times)))
    stamps: Times = np.concatenate(farm["timestamps"])
    at = np.minimum(np.searchsorted(stamps, rows.times), len(stamps) - 1)
    running, capped, median, less_lowest, less_middle, less_highest = (
        np.concatenate(farm[name])[at]
        for name in (
            "running",
            "capped",
            "median",
            "median_less_lowest",
            "median_less_middle",
            "median_less_highest",
        )
    )
    scales = np.stack(list(farm["scales"]))[:, list(farm["turbines"][0]).index(turbine)]
    own = _scaled(rows.power, np.repeat(scales, list(map(len, farm["timestamps"])))[at])
    among_them = rows.healthy & ~idle_alone(rows.power, median)
    power = np.select(
        [stamps[at] != rows.times, ~among_them, own < median, own > median],
        [np.nan, median, less_lowest, less_highest],
        less_middle,
    )
    capped, running = capped - rows.held, running - among_them
    return Neighbours(power, np.where(np.isnan(power), 0.0, capped / np.maximum(capped + running, 1)))


def idle_alone(power: Floats, farm: Floats) -> Bools:
    """No power while the farm runs. Such a row can pass for a calm, if the anemometer is iced or dead."""
    return (power <= NO_POWER) & (farm > _FARM_RUNS)


def _scales(names: list[str], daily: Floats, memory: Memory) -> Floats:
    """Days × turbines, each from earlier days. `daily` pairs the turbine's energy with the farm's."""
    totals = np.array([memory.get(name, (_SCALE_PRIOR_HOURS, _SCALE_PRIOR_HOURS)) for name in names])
    scales = np.empty(daily.shape[:2])
    for day, energies in enumerate(daily):
        scales[day] = totals[:, 0] / totals[:, 1]
        totals = totals + energies * (totals[:, 1:] < _SCALE_SETTLES_AFTER_HOURS)
    memory.update(zip(names, totals.tolist(), strict=True))
    return np.clip(scales, *_SCALE_RANGE)


def _scaled(power: Floats, scale: Floats) -> Floats:
    """The scale holds in light wind, and fades out towards rated power, which all turbines reach."""
    return power / (scale + (1 - scale) * np.minimum(power * power, 1))


def _in_order(power: Floats, stamp: Ints) -> Floats:
    # Quicker than a sort on two keys. Power lies between -0.2 and 1.3.
    return power[np.argsort(2 * stamp + power)]


def _median(ordered: Floats, count: Ints, left_out: Ints | int | None = None) -> Floats:
    """Of each timestamp's `count` values, without the one of rank `left_out`."""
    size, gap = (count, count) if left_out is None else (count - 1, left_out)
    ranks = np.stack([(size - 1) // 2, size // 2])
    places = np.clip(np.cumsum(count) - count + ranks + (ranks >= gap), 0, len(ordered) - 1)
    return np.where(size > 0, ordered[places].mean(axis=0), np.nan)
