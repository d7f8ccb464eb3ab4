"""The neighbours' power says what a turbine would have made when it stands still or is held back.

Each neighbour's power is first divided by its scale, its usual power against those around it. Otherwise their
mean would fall whenever the best-sited one dropped out. With `x` that weighted mean, in units of rated:

    power = x + offset(x) + gain(sector) · x · (1 − x²)

The offset holds the turbine's place on the site, and the gain the wakes of each 10° sector, which fade at
rated power. Both are means over healthy rows of earlier days, drawn towards 0 while those are few.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints, Times
from wind_assets.expectation.neighbours import Neighbourhood, Timeline, mean_of_neighbours
from wind_assets.expectation.rows import AccountRows
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.scada.modes import SECTORS, mode_cells
from wind_assets.scada.runs import day_numbers
from wind_assets.scada.stops_and_caps import NO_POWER

# --- The neighbours' mean ---


@dataclass(frozen=True)
class NeighboursMean:
    """The neighbours' mean says what they did in each of one turbine's rows."""

    power: Floats
    """The healthy ones made this share of rated power on average. It is NaN where there is none."""
    capped_share: Floats
    """This share of the weight of those that were capped or healthy was capped."""
    close_ones_run: Bools
    """Close neighbours made power, and next to none of them reported a calm."""


def neighbours_means(
    turbines: Sequence[AccountRows],
    is_doubted: Sequence[Bools],
    days: Times,
    near: Sequence[Neighbourhood],
    energies: Floats,
) -> tuple[list[NeighboursMean], Floats]:
    """Return each turbine's neighbours' mean, and `energies` after these days.

    `is_doubted` marks the rows whose anemometer may be iced or dead, and so is no witness of a calm. `near`
    has each day's neighbourhood. `energies` is 2 × turbines: each one's energy at part load so far, and that
    of those around it at the same times, in hours at rated power. Their ratio is the scale.
    """
    timeline = Timeline.of([rows.times for rows in turbines])
    power = timeline.spread([np.nan_to_num(rows.power) for rows in turbines])
    hours = timeline.spread([rows.hours for rows in turbines])
    capped = timeline.spread([rows.held for rows in turbines])
    healthy = timeline.spread([rows.healthy for rows in turbines])
    healthy *= (power > NO_POWER) | (timeline.spread(is_doubted) == 0)
    mean, capped_share = np.full(power.shape, np.nan), np.zeros(power.shape)
    close_ones_run = np.zeros(power.shape, bool)
    bounds = np.searchsorted(timeline.times, np.append(days, days[-1] + 1))
    for today, first, stop in zip(near, bounds, bounds[1:], strict=False):
        slots, weights, close = slice(first, stop), today.weights(), today.close()
        own, trust = power[:, slots], healthy[:, slots]
        scale = np.clip(energies[0] / energies[1], *EXPECTATION.scale_range)[:, None]
        # The scale holds in light wind, and fades out towards rated power, which all turbines reach.
        theirs, company = mean_of_neighbours(
            weights, own / (scale + (1 - scale) * np.minimum(own**2, 1)), trust
        )
        mean[:, slots] = np.where(company > 0, theirs, np.nan)
        held = weights @ capped[:, slots]
        capped_share[:, slots] = held / np.maximum(held + company, 1e-6)
        calm_share, witnesses = mean_of_neighbours(close, (own <= NO_POWER).astype(float), trust)
        close_ones_run[:, slots] = (witnesses > 0) & (calm_share < EXPECTATION.calm_share)
        around, _ = mean_of_neighbours(weights + np.eye(len(own)), own, trust)
        low, high = EXPECTATION.part_load
        counted = hours[:, slots] * trust * (company > 0) * (around > low) * (around < high)
        daily = np.stack([(own * counted).sum(axis=1), (around * counted).sum(axis=1)])
        energies = energies + daily * (energies[1] < EXPECTATION.scale_settles_after_hours)
    means = [
        NeighboursMean(
            power=mean[own, at], capped_share=capped_share[own, at], close_ones_run=close_ones_run[own, at]
        )
        for own, at in enumerate(timeline.positions)
    ]
    return means, energies


# --- From the neighbours' mean to this turbine's power ---

_LEVELS = np.array(EXPECTATION.power_levels)

WakeSums = Floats
"""The sums are hours by sector and level of power. The last sector is for rows without a direction.

A further row and a further column hold the sums of (power − x) · hours by level and by sector.
"""


def no_sums() -> WakeSums:
    return np.zeros((SECTORS + 2, len(_LEVELS) + 1))


def faded(sums: WakeSums) -> WakeSums:
    """Fade the sums at a new reference: what was learnt serves until new rows outweigh it."""
    hours = float(sums[:-1, :-1].sum())
    return sums * min(1.0, EXPECTATION.carried_over_hours / max(hours, 1.0))


def power_beside_neighbours(
    rows: AccountRows, neighbours: Floats, direction_deg: Floats, learn: Bools, sums: WakeSums
) -> tuple[Floats, Bools, WakeSums]:
    """Return each row's estimate, whether enough was known for it, and the sums after the `learn` rows."""
    x = np.clip(np.nan_to_num(neighbours), 0, 1)
    sector = mode_cells(rows.times, direction_deg, by_hour=False) % (SECTORS + 1)
    position = np.minimum(np.interp(x, _LEVELS, np.arange(len(_LEVELS))), len(_LEVELS) - 1.001)
    learn = (
        learn
        & rows.healthy
        & np.isfinite(neighbours)
        & ~((rows.power <= NO_POWER) & (neighbours > EXPECTATION.neighbours_run))
    )
    day = day_numbers(rows.times) if learn.any() else np.zeros(len(x), dtype=np.int64)
    level, excess = np.rint(position).astype(np.int64), (rows.power - neighbours) * rows.hours
    daily = _daily_sums(
        int(day[-1]) + 1, day[learn], sector[learn], level[learn], rows.hours[learn], excess[learn]
    )
    totals = np.cumsum([sums, *daily], axis=0)

    hours, level_excess, sector_excess = totals[:-1, :-1, :-1], totals[:-1, -1, :-1], totals[:-1, :-1, -1]
    offset = level_excess / (hours.sum(axis=1) + EXPECTATION.offset_prior_hours)
    unexplained = sector_excess - (hours * offset[:, None, :]).sum(axis=2)
    exposure = (hours * _wake_shape(_LEVELS)).sum(axis=2)
    gain = unexplained / (exposure + EXPECTATION.gain_prior_hours * EXPECTATION.typical_wake_shape)

    below = position.astype(np.int64)
    lower, upper = offset[day, below], offset[day, below + 1]
    estimate = neighbours + lower + (position - below) * (upper - lower) + gain[day, sector] * _wake_shape(x)
    ceiling = np.maximum(neighbours + offset[day, -1], 1.0)
    is_learnt = hours.sum(axis=(1, 2)) >= EXPECTATION.trusted_from_hours
    return np.minimum(estimate, ceiling), is_learnt[day], totals[-1]


def _wake_shape(x: Floats) -> Floats:
    return x * (1 - x * x)


def _daily_sums(days: int, day: Ints, sector: Ints, level: Ints, hours: Floats, excess: Floats) -> Floats:
    sectors, levels = no_sums().shape

    def cell(row: Ints | int, column: Ints | int) -> Ints:
        return (day * sectors + row) * levels + column

    cells = np.concatenate([cell(sector, level), cell(sectors - 1, level), cell(sector, levels - 1)])
    sums = np.bincount(cells, np.concatenate([hours, excess, excess]), days * sectors * levels)
    return sums.reshape(days, sectors, levels).astype(float)
