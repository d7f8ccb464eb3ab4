"""From the neighbours' power to what this turbine would make beside them.

With `x` the neighbours' median, in units of rated:

    power = x + offset(x) + gain(sector) · x · (1 − x²)

The offset holds the turbine's place on the site, and the gain the wakes of each 10° sector, which fade at
rated power. Both are means over healthy rows of earlier days, drawn towards 0 while those are few.
"""

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.energy.neighbours import idle_alone
from wind_assets.energy.rows import AccountRows
from wind_assets.scada.modes import SECTORS, mode_cells
from wind_assets.scada.runs import day_numbers

_LEVELS = np.array([0, 0.02, 0.05, 0.1, 0.17, 0.25, 0.35, 0.47, 0.6, 0.73, 0.86, 0.95, 1.0])
_OFFSET_PRIOR_HOURS = 2.0
_GAIN_PRIOR_HOURS = 6.0
_TYPICAL_WAKE_SHAPE = 0.25
_TRUSTED_FROM_HOURS = 150.0
_CARRIED_OVER_HOURS = 200.0

Sums = Floats
"""Hours by sector and level. The last sector is for rows without a direction; a further row and column hold
the sums of (power − x) · hours by level and by sector."""


def no_sums() -> Sums:
    return np.zeros((SECTORS + 2, len(_LEVELS) + 1))


def faded(sums: Sums) -> Sums:
    """At a new reference: what was learnt serves until new rows outweigh it."""
    hours = float(sums[:-1, :-1].sum())
    return sums * min(1.0, _CARRIED_OVER_HOURS / max(hours, 1.0))


def power_beside_neighbours(
    rows: AccountRows, neighbours: Floats, direction_deg: Floats, learn: Bools, sums: Sums
) -> tuple[Floats, Bools, Sums]:
    """Each row's estimate, whether enough was known for it, and the sums after the rows marked `learn`."""
    x = np.clip(np.nan_to_num(neighbours), 0, 1)
    sector = mode_cells(rows.times, direction_deg, by_hour=False) % (SECTORS + 1)
    position = np.minimum(np.interp(x, _LEVELS, np.arange(len(_LEVELS))), len(_LEVELS) - 1.001)
    learn = learn & rows.healthy & np.isfinite(neighbours) & ~idle_alone(rows.power, neighbours)
    day = day_numbers(rows.times) if learn.any() else np.zeros(len(x), dtype=np.int64)
    level, excess = np.rint(position).astype(np.int64), (rows.power - neighbours) * rows.hours
    daily = _daily_sums(
        int(day[-1]) + 1, day[learn], sector[learn], level[learn], rows.hours[learn], excess[learn]
    )
    totals = np.cumsum([sums, *daily], axis=0)

    hours, level_excess, sector_excess = totals[:-1, :-1, :-1], totals[:-1, -1, :-1], totals[:-1, :-1, -1]
    offset = level_excess / (hours.sum(axis=1) + _OFFSET_PRIOR_HOURS)
    unexplained = sector_excess - (hours * offset[:, None, :]).sum(axis=2)
    exposure = (hours * _wake_shape(_LEVELS)).sum(axis=2)
    gain = unexplained / (exposure + _GAIN_PRIOR_HOURS * _TYPICAL_WAKE_SHAPE)

    below = position.astype(np.int64)
    lower, upper = offset[day, below], offset[day, below + 1]
    estimate = neighbours + lower + (position - below) * (upper - lower) + gain[day, sector] * _wake_shape(x)
    ceiling = np.maximum(neighbours + offset[day, -1], 1.0)
    return np.minimum(estimate, ceiling), (hours.sum(axis=(1, 2)) >= _TRUSTED_FROM_HOURS)[day], totals[-1]


def _wake_shape(x: Floats) -> Floats:
    return x * (1 - x * x)


def _daily_sums(days: int, day: Ints, sector: Ints, level: Ints, hours: Floats, excess: Floats) -> Floats:
    sectors, levels = no_sums().shape

    def cell(row: Ints | int, column: Ints | int) -> Ints:
        return (day * sectors + row) * levels + column

    cells = np.concatenate([cell(sector, level), cell(sectors - 1, level), cell(sector, levels - 1)])
    sums = np.bincount(cells, np.concatenate([hours, excess, excess]), days * sectors * levels)
    return sums.reshape(days, sectors, levels).astype(float)
