"""Potential power of a stopped or capped turbine, as a share of rated power.

There are two estimates, from the neighbours' power and from the turbine's anemometer, and `potential_power`
chooses between them. While a monitored turbine runs, its potential is the verdict's healthy power instead.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints, Times
from wind_assets.expectation.neighbours import Neighbourhood, Timeline, mean_of_neighbours
from wind_assets.expectation.rows import AccountRows
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.scada.modes import SECTORS, mode_cells
from wind_assets.scada.operating_states import CURTAILED, DERATED, NORMAL, STOPPED, UNKNOWN
from wind_assets.scada.runs import Memory, continues_day, day_numbers, repeats
from wind_assets.scada.stops_and_caps import AT_CAP, NO_POWER, TRICKLE, far_below, is_idle

# --- From the neighbours' power ---


@dataclass(frozen=True)
class NeighboursMean:
    """What the neighbours did at the times of a turbine's rows."""

    power: Floats
    """Weighted mean of the healthy ones; NaN where there is none."""
    capped_share: Floats
    """Weight of the capped ones, over that of the capped and the healthy."""
    close_ones_run: Bools
    """Whether close neighbours made power, and next to none of them reported a calm."""


def neighbours_means(
    turbines: Sequence[AccountRows],
    is_doubted: Sequence[Bools],
    days: Times,
    neighbourhoods: Sequence[Neighbourhood],
    energies: Floats,
) -> tuple[list[NeighboursMean], Floats]:
    """The neighbours' mean for every turbine, and `energies` after these days.

    A neighbour's power is first divided by its scale, its usual ratio to the turbines around it. Otherwise
    the mean would fall whenever the best-sited one dropped out.

    Parameters
    ----------
    turbines, is_doubted : the rows, and their `doubted_wind`. A doubted row cannot confirm a calm.
    days, neighbourhoods : consecutive days, and the neighbourhood on each.
    energies : 2 × turbines, in hours at rated power: a turbine's energy at part load so far, and that of the
        turbines around it at the same times. Their ratio is the scale.
    """
    timeline = Timeline.of([rows.times for rows in turbines])
    all_power = timeline.grid([np.nan_to_num(rows.power) for rows in turbines])
    hours = timeline.grid([rows.hours for rows in turbines])
    capped = timeline.grid([rows.held for rows in turbines])
    healthy = timeline.grid([rows.healthy for rows in turbines])
    healthy *= (all_power > NO_POWER) | (timeline.grid(is_doubted) == 0)
    mean, capped_share = np.full(hours.shape, np.nan), np.zeros(hours.shape)
    close_ones_run = np.zeros(hours.shape, bool)
    bounds = np.searchsorted(timeline.times, np.append(days, days[-1] + 1))
    for today, first, stop in zip(neighbourhoods, bounds, bounds[1:], strict=False):
        slots, weights, close = slice(first, stop), today.weights(), today.close()
        power, trust = all_power[:, slots], healthy[:, slots]
        scale = np.clip(energies[0] / energies[1], *EXPECTATION.scale_range)[:, None]
        # The scale holds in light wind, and fades out towards rated power, which all turbines reach.
        unscaled = power / (scale + (1 - scale) * np.minimum(power**2, 1))
        healthy_mean, healthy_weight = mean_of_neighbours(weights, unscaled, trust)
        mean[:, slots] = np.where(healthy_weight > 0, healthy_mean, np.nan)
        capped_weight = weights @ capped[:, slots]
        capped_share[:, slots] = capped_weight / np.maximum(capped_weight + healthy_weight, 1e-6)
        calm_share, close_count = mean_of_neighbours(close, (power <= NO_POWER).astype(float), trust)
        close_ones_run[:, slots] = (close_count > 0) & (calm_share < EXPECTATION.calm_share)
        around, _ = mean_of_neighbours(weights + np.eye(len(power)), power, trust)
        low, high = EXPECTATION.part_load
        counted = hours[:, slots] * trust * (healthy_weight > 0) * (around > low) * (around < high)
        daily = np.stack([(power * counted).sum(axis=1), (around * counted).sum(axis=1)])
        energies = energies + daily * (energies[1] < EXPECTATION.scale_fixed_after_hours)
    cells = enumerate(timeline.positions)
    return [NeighboursMean(mean[at], capped_share[at], close_ones_run[at]) for at in cells], energies


_KNOTS = np.array(EXPECTATION.offset_knots)

WakeSums = Floats
"""Hours by sector and knot of power. The last sector is for rows without a direction.

A further row and a further column hold the sums of (power − x) · hours by knot and by sector.
"""


def empty_wake_sums() -> WakeSums:
    return np.zeros((SECTORS + 2, len(_KNOTS) + 1))


def carried_over(sums: WakeSums) -> WakeSums:
    """The sums at a new reference, scaled down so that they serve until new rows outweigh them."""
    hours = float(sums[:-1, :-1].sum())
    return sums * min(1.0, EXPECTATION.carried_over_hours / max(hours, 1.0))


def power_from_neighbours(
    rows: AccountRows, mean: Floats, direction_deg: Floats, learn: Bools, sums: WakeSums
) -> tuple[Floats, Bools, WakeSums]:
    """Estimate by row, whether enough was known for it, and the sums after the `learn` rows.

    With `x` the neighbours' `mean`, the estimate is `x + offset(x) + gain(sector) · x · (1 − x²)`. The offset
    is the turbine's position on the site, and the gain the wakes of a 10° sector, which fade at rated power.
    Both are means over healthy rows of earlier days, shrunk towards 0 while those are few.
    """
    x = np.clip(np.nan_to_num(mean), 0, 1)
    sector = mode_cells(rows.times, direction_deg, by_hour=False) % (SECTORS + 1)
    position = np.minimum(np.interp(x, _KNOTS, np.arange(len(_KNOTS))), len(_KNOTS) - 1.001)
    idles_alone = (rows.power <= NO_POWER) & (mean > EXPECTATION.neighbours_running_power)
    learn = learn & rows.healthy & np.isfinite(mean) & ~idles_alone
    day = day_numbers(rows.times) if learn.any() else np.zeros(len(x), dtype=np.int64)
    knot, excess = np.rint(position).astype(np.int64), (rows.power - mean) * rows.hours
    days = int(day[-1]) + 1
    daily = _daily_sums(days, day[learn], sector[learn], knot[learn], rows.hours[learn], excess[learn])
    totals = np.cumsum([sums, *daily], axis=0)

    hours, knot_excess, sector_excess = totals[:-1, :-1, :-1], totals[:-1, -1, :-1], totals[:-1, :-1, -1]
    offset = knot_excess / (hours.sum(axis=1) + EXPECTATION.offset_prior_hours)
    unexplained = sector_excess - (hours * offset[:, None, :]).sum(axis=2)
    exposure = (hours * _wake_shape(_KNOTS)).sum(axis=2)
    gain = unexplained / (exposure + EXPECTATION.gain_prior_hours * EXPECTATION.typical_wake_shape)

    below = position.astype(np.int64)
    lower, upper = offset[day, below], offset[day, below + 1]
    estimate = mean + lower + (position - below) * (upper - lower) + gain[day, sector] * _wake_shape(x)
    ceiling = np.maximum(mean + offset[day, -1], 1.0)
    is_learnt = hours.sum(axis=(1, 2)) >= EXPECTATION.min_learnt_hours
    return np.minimum(estimate, ceiling), is_learnt[day], totals[-1]


def _wake_shape(x: Floats) -> Floats:
    return x * (1 - x * x)


def _daily_sums(days: int, day: Ints, sector: Ints, knot: Ints, hours: Floats, excess: Floats) -> Floats:
    sectors, knots = empty_wake_sums().shape

    def cell(row: Ints | int, column: Ints | int) -> Ints:
        return (day * sectors + row) * knots + column

    cells = np.concatenate([cell(sector, knot), cell(sectors - 1, knot), cell(sector, knots - 1)])
    sums = np.bincount(cells, np.concatenate([hours, excess, excess]), days * sectors * knots)
    return sums.reshape(days, sectors, knots).astype(float)


# --- From the turbine's anemometer ---


@dataclass
class HealthyCurve:
    """Power at `speeds_ms` from the latest posterior, with caps and losses left out.

    A posterior follows the turbine into a cap or a loss. So while the rows are impaired by one, and
    afterwards at wind speeds not seen since, the running mean `long_run` of the healthy posteriors stands in
    for it. A step is the rows between one posterior and the next.
    """

    speeds_ms: Floats
    latest: Floats
    long_run: Floats
    long_run_count: Floats
    healthy_steps: int = EXPECTATION.steps_to_recover
    healthy_up_to_ms: float = np.inf
    """Strongest wind since the last impaired step."""
    step_rows: int = 0
    step_impaired_rows: int = 0
    step_max_ms: float = 0.0

    @classmethod
    def nominal(cls, speeds_ms: Floats, power: Floats) -> "HealthyCurve":
        return cls(speeds_ms, power, power, np.zeros(len(power)))

    def follow(
        self, rows: AccountRows, posteriors: Iterable[tuple[np.datetime64, Floats]]
    ) -> tuple[Floats, Bools]:
        """Advance through the rows. Return their power from their wind, and whether a posterior gave it.

        `posteriors` are the end time and the curve of those that end among the rows, and serve from then on.
        """
        power, fitted = np.empty(len(rows.times)), np.empty(len(rows.times), dtype=bool)
        # Curtailment takes the best rows away from the fit, which lowers the curve too.
        impaired = rows.kept & (rows.faulty | (rows.state == DERATED)) | (rows.state == CURTAILED)
        first = 0
        for end, curve in [*posteriors, (None, None)]:
            step = slice(first, None if end is None else int(rows.times.searchsorted(end, "right")))
            wind, kept = rows.wind_ms[step], rows.kept[step]
            power[step] = np.interp(wind, self.speeds_ms, self.latest)
            fitted[step] = self.long_run_count.any()
            if (faulty := rows.faulty[step]).any():
                power[step][faulty] = np.interp(wind[faulty], self.speeds_ms, self.long_run)
            self.step_rows += int(np.count_nonzero(kept))
            self.step_impaired_rows += int(np.count_nonzero(impaired[step]))
            self.step_max_ms = float(wind[kept].max(initial=self.step_max_ms))
            if curve is not None:
                self._add_posterior(curve)
                first = step.stop
        return power, fitted

    def _add_posterior(self, curve: Floats) -> None:
        if self.step_impaired_rows > EXPECTATION.max_impaired_share * self.step_rows:
            self.healthy_steps, self.healthy_up_to_ms = 0, 0.0
        else:
            self.healthy_steps += 1
            self.healthy_up_to_ms = max(self.healthy_up_to_ms, self.step_max_ms)
        self.step_rows, self.step_impaired_rows, self.step_max_ms = 0, 0, 0.0
        has_recovered = self.healthy_steps >= EXPECTATION.steps_to_recover
        trusted = (self.speeds_ms <= self.healthy_up_to_ms) & has_recovered
        self.long_run_count = np.minimum(self.long_run_count + trusted, EXPECTATION.posteriors_in_mean)
        self.long_run = self.long_run + trusted * (curve - self.long_run) / np.maximum(self.long_run_count, 1)
        self.latest = np.maximum.accumulate(np.where(trusted, curve, self.long_run))


def wind_at_standstill(rows: AccountRows, memory: Memory) -> Floats:
    """Wind by row in m/s, corrected for the anemometer's lower reading behind a parked rotor.

    The wind itself does not change, on average, when a turbine stops for a fault or starts after one. So the
    mean step in the reading across the edges of earlier days' stops is the rotor's doing. The row in which
    the rotor stops or starts is skipped. `memory` keeps the sum of the steps' logarithms, and their number.
    """
    stands, runs = (rows.state == STOPPED) & (rows.power <= TRICKLE), rows.power > EXPECTATION.min_edge_power
    log_wind, day = np.log(np.maximum(rows.wind_ms, 0.1)), day_numbers(rows.times)
    sign = (runs[:-2] & stands[2:]).astype(float) - (stands[:-2] & runs[2:])
    step = sign * (log_wind[2:] - log_wind[:-2])
    minutes = (rows.times[2:] - rows.times[:-2]) / np.timedelta64(1, "m")
    is_edge = (sign != 0) & (minutes <= EXPECTATION.max_edge_minutes)
    is_edge &= np.abs(step) < EXPECTATION.max_edge_log_step
    prior = EXPECTATION.standstill_prior_edges * np.array([np.log(EXPECTATION.standstill_reading), 1.0])
    days = int(day.max(initial=0)) + 1
    daily = [np.bincount(day[2:][is_edge], values[is_edge], days) for values in (step, sign**2)]
    totals = np.cumsum([memory.get("standstill_steps", prior), *np.column_stack(daily)], axis=0)
    memory["standstill_steps"] = totals[-1]
    is_parked = (rows.state != NORMAL) & (rows.power <= TRICKLE)
    return np.where(is_parked, rows.wind_ms / np.exp(totals[day, 0] / totals[day, 1]), rows.wind_ms)


def doubted_wind(recorded_ms: Floats, temperature_c: Floats, memory: Memory) -> Bools:
    """Mask of the rows in which the anemometer may be iced or dead: in frost, or with a frozen reading."""
    frozen = repeats(recorded_ms, memory, "wind_repeats") >= EXPECTATION.frozen_wind_repeats
    return frozen | ~(recorded_ms > EXPECTATION.dead_wind_ms) | (temperature_c <= EXPECTATION.freezing_c)


# --- The choice between the two ---


@dataclass(frozen=True)
class FromAnemometer:
    """Estimate by row from the anemometer, and whether it rests on a posterior or on the nominal curve."""

    power: Floats
    learnt: Bools


@dataclass(frozen=True)
class FromNeighbours:
    """Estimate by row from the neighbours. `sql/tables/neighbour_power.sql` describes the fields."""

    power: Floats
    learnt: Bools
    capped_share: Floats
    overrules_wind: Bools


def with_whole_caps(rows: AccountRows, wind: FromAnemometer, capped_share: Floats) -> AccountRows:
    """The rows with the caps that cleaning could not know, looking no further ahead than the day's end.

    Those are a cap's first rows, before the power is seen to be flat, and the rows of a cap that is too
    short to show in one turbine while its neighbours are capped too.
    """
    power, free = rows.power, (rows.state == NORMAL) & (rows.power > TRICKLE)
    with_farm = free & (capped_share > 0) & far_below(power, wind.power) & wind.learnt & ~rows.faulty
    rows = replace(rows, state=np.where(with_farm, DERATED, rows.state))
    same_day = continues_day(rows.times)
    flat = free & same_day & (np.abs(np.roll(power, -1) - power) <= AT_CAP) & (wind.power > power + AT_CAP)
    for _ in range(EXPECTATION.rows_to_see_a_cap):
        leading = flat & np.roll(rows.held, -1) & (rows.state == NORMAL)
        rows = replace(rows, state=np.where(leading, np.roll(rows.state, -1), rows.state))
    return rows


def potential_power(rows: AccountRows, by_neighbours: FromNeighbours, by_wind: FromAnemometer) -> Floats:
    """Potential by row.

    The neighbours overrule the anemometer only on evidence, since a calm on one ridge is no outage. A capped
    row gets the mean of both: it is capped because this turbine had much wind just then, which the
    neighbours' power understates. Where the farm is capped, those that seem to run freely are those with the
    least wind, and the anemometer serves alone. Before anything is learnt, a running turbine's potential is
    what it made.
    """
    wind, neighbours = np.where(rows.state == UNKNOWN, np.nan, by_wind.power), by_neighbours.power
    has_wind = np.isfinite(wind)
    neighbours_serve = np.isfinite(neighbours) & (by_neighbours.overrules_wind | ~has_wind)
    neighbours_learnt, wind_learnt = neighbours_serve & by_neighbours.learnt, has_wind & by_wind.learnt
    farm_capped = (by_neighbours.capped_share >= EXPECTATION.many_capped) | far_below(neighbours, wind)
    capped = rows.held & ~is_idle(rows.power, np.fmax(wind, neighbours))
    choices = [
        (capped & has_wind & farm_capped, wind),
        (capped & wind_learnt & neighbours_learnt, (wind + neighbours) / 2),
        (neighbours_learnt, neighbours),
        (wind_learnt, wind),
        ((rows.state == NORMAL) | (rows.state == UNKNOWN), rows.power),
        (neighbours_serve, neighbours),
        (has_wind, wind),
    ]
    return np.select([where for where, _ in choices], [power for _, power in choices], rows.power)
