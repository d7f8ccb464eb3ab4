"""The period of rows, from their stamps, and 10-minute means of finer rows and samples."""

from bisect import bisect
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.ingest.index import TableRecord
from wind_assets.ingest.records import (
    CONTEXT,
    DAY,
    HOUR,
    MINUTE,
    SECOND,
    SENTINELS,
    SERIES,
    Records,
    blank_rows,
    concatenated,
    in_time_order,
)
from wind_assets.signals import REQUIRED_SIGNALS, SIGNALS

TEN_MINUTES = 10 * MINUTE
ENOUGH_STEPS = 12
_PERIODS = (60 * MINUTE, 30 * MINUTE, 20 * MINUTE, 15 * MINUTE)
_CLOCK_JITTER = MINUTE
_MOST_COPIES = 3
_OVERLAP_SHARE = 0.2
"""Share of a row's period by which the next may begin early, as an unsteady clock makes it."""
COVERAGE_FLOOR = 0.5
ALL_SENTINELS = (-99999, -32768, -9999, -999.9, -999, -99.99, -99.9, 9999, 32767, 65535, 99999)


def usual_step(steps: Ints) -> int:
    """The sampling interval behind these distances between stamps, whatever the gaps among them."""
    typical = int(np.partition(steps, len(steps) // 2)[len(steps) // 2])
    if typical < TEN_MINUTES - _CLOCK_JITTER:
        return _step_of_copies(steps, typical) or typical
    for period in _PERIODS:
        off_grid = np.abs(steps - np.maximum(np.round(steps / period), 1) * period) > _CLOCK_JITTER
        if off_grid.mean() < 0.1:
            return period
    return TEN_MINUTES


def _step_of_copies(steps: Ints, typical: int) -> int:
    """The interval of rows that come several times under shifted stamps, or 0 if they do not.

    Fine data keeps up its `typical` step from row to row. Copies do not, and recur after their interval.
    """
    even = np.abs(steps - typical) <= typical // 4
    if len(steps) < 2 * _MOST_COPIES or (even[:-2] & even[1:-1] & even[2:]).mean() > 0.1:
        return 0
    times = np.cumsum(steps)
    ahead = np.array([np.roll(times, -rows) - times for rows in range(1, _MOST_COPIES + 1)])
    for step in (MINUTE, 5 * MINUTE, TEN_MINUTES, *reversed(_PERIODS)):
        if (np.abs(ahead[:, :-_MOST_COPIES] - step) <= step // 50).any(axis=0).mean() > 0.7:
            return step
    return 0


def regular_period(times: Ints) -> int:
    """The step between the times, or zero for a few or scattered rows, such as a correction."""
    steps = np.diff(np.unique(times)).astype(np.int64)
    if len(steps) < ENOUGH_STEPS:
        return 0
    step = usual_step(steps)
    return step if (steps == step).mean() > 0.8 else 0


def row_steps(times: Ints, otherwise: int = 0) -> Ints:
    """Each row's sampling interval, judged by day so that it may change.

    `times` are sorted and unique. A day with few rows follows the day before. `otherwise` serves where all
    rows together are too few, unless it is a long period and they lie closer.
    """
    steps = np.diff(times)
    if len(steps) < ENOUGH_STEPS:
        if otherwise and (otherwise <= TEN_MINUTES or (steps >= otherwise - _CLOCK_JITTER).all()):
            return np.full(len(times), otherwise)
        return np.full(len(times), usual_step(steps) if len(steps) > 1 else TEN_MINUTES)
    if (steps == TEN_MINUTES).all():
        return np.full(len(times), TEN_MINUTES)
    bounds = np.concatenate([[0], np.flatnonzero(np.diff(times // DAY)) + 1, [len(times)]])
    regular = np.add.reduceat(np.append(steps == TEN_MINUTES, True), bounds[:-1]) > 0.6 * np.diff(bounds)
    daily = np.where(regular, TEN_MINUTES, 0)
    for day in np.flatnonzero(~regular):
        day_steps = steps[bounds[day] : bounds[day + 1] - 1]
        if len(day_steps) >= ENOUGH_STEPS:
            daily[day] = usual_step(day_steps)
    daily[np.diff(bounds) <= ENOUGH_STEPS] = 0
    known = np.flatnonzero(daily)
    if not len(known):
        return np.full(len(times), usual_step(steps))
    latest = np.maximum(np.searchsorted(known, np.arange(len(daily)), side="right") - 1, 0)
    return np.repeat(daily[known[latest]], np.diff(bounds))


def to_periods(rows: Records, step_seconds: int = 0) -> Records:
    """Sorted, unique rows with their period set; those finer than 10 minutes are averaged."""
    steps = row_steps(rows["time"], step_seconds * SECOND)
    fine = steps < TEN_MINUTES
    rows["minutes"] = steps // MINUTE
    if not fine.any():
        return rows
    return in_time_order(concatenated([rows[~fine], _averaged(rows[fine], steps[fine])]))


def overlaps_next(times: Ints, periods: Ints | int) -> Bools:
    """Mask of the rows, but for the last, within whose period the next begins."""
    return np.asarray(times[1:] < _earliest_next(times, periods)[:-1])


def _earliest_next(times: Ints, periods: Ints | int) -> Ints:
    return times + np.asarray((1 - _OVERLAP_SHARE) * periods, np.int64)


def without_overlaps(rows: Records) -> tuple[Records, Ints]:
    """Sorted rows of which none overlaps another, and the times of those that were left out.

    Rows on the commonest grid stay. One that lacks wind or power takes the values of its copy.
    """
    times, periods = rows["time"], rows["minutes"].astype(np.int64) * MINUTE
    if not overlaps_next(times, periods).any():
        return rows, times[:0]
    phases = times % periods
    _, grid, rows_on_grid = np.unique(phases, return_inverse=True, return_counts=True)
    starts, ends = times.tolist(), _earliest_next(times, periods).tolist()
    kept: list[int] = []
    for row in np.lexsort((np.minimum(phases, periods - phases), -rows_on_grid[grid])).tolist():
        at = bisect(kept, row)
        follows_last = not at or ends[kept[at - 1]] <= starts[row]
        if follows_last and (at == len(kept) or ends[row] <= starts[kept[at]]):
            kept.insert(at, row)
    result, copies = rows.take(kept), np.delete(rows, kept)
    nearest = np.searchsorted((result["time"][:-1] + result["time"][1:]) // 2, copies["time"])
    fills = _has_wind_and_power(copies) & ~_has_wind_and_power(result)[nearest]
    result[nearest[fills]] = copies[fills]
    result["time"], result["minutes"] = times[kept], rows["minutes"][kept]
    return result, copies["time"]


def _has_wind_and_power(rows: Records) -> Bools:
    return np.asarray(~np.isnan(rows["wind_speed_ms"]) & ~np.isnan(rows["power_kw"]))


def is_reading(name: str, values: Floats) -> Bools:
    """Mask of the values that are plausible, and not a logger's stand-in for a missing one."""
    low, high = SIGNALS[name].plausible_range if name in SIGNALS else (0, np.inf)
    plausible = (values >= low) & (values <= high)
    for sentinel in (value for value in ALL_SENTINELS if low <= value <= high):
        plausible &= values != sentinel
    return plausible


def _averaged(rows: Records, steps: Ints) -> Records:
    """10-minute means of finer rows. A signal that covers under half of a period is left empty."""
    periods, firsts, period = np.unique(rows["time"] // TEN_MINUTES, return_index=True, return_inverse=True)
    alive = (rows["wind_speed_ms"] != 0) | (rows["power_kw"] != 0)

    def mean(name: str, values: Floats) -> Floats:
        # One sentinel would spoil a mean beyond recognition, so cleaning cannot be left to find it.
        good = is_reading(name, rows[name]) & (alive | (name not in REQUIRED_SIGNALS))
        covered = np.bincount(period[good], steps[good], len(periods)) >= COVERAGE_FLOOR * TEN_MINUTES
        count = np.where(covered, np.bincount(period[good], minlength=len(periods)), np.nan)
        return np.asarray(np.bincount(period[good], values[good], len(periods)) / count)

    means = blank_rows(len(periods))
    means["time"], means["minutes"] = periods * TEN_MINUTES, 10
    means["state"] = np.maximum.reduceat(rows["state"], firsts)
    means["message"] = rows["message"][np.lexsort((-rows["state"], period))[firsts]]
    for name, signal in SIGNALS.items():
        if signal.averaging == "minimum":
            means[name] = np.fmin.reduceat(rows[name], firsts)
        elif signal.averaging == "pooled_sd":
            measured = name.replace("_std", "")
            between = mean(measured, (rows[measured] - means[measured][period]) ** 2)
            means[name] = np.sqrt(mean(name, rows[name] ** 2) + between)
        elif signal.averaging == "energy":
            changes = np.diff(rows[name])
            is_running = (changes < 0).sum() <= (changes > 0).sum() / 2
            means[name] = mean(name, rows[name] * (1 if is_running else TEN_MINUTES / steps))
        elif signal.averaging == "mean":
            means[name] = mean(name, rows[name])
        else:
            means[name] = _mean_angle(name, rows[name], partial(mean, name))
    means["ordered"] = np.fmax.reduceat(rows["ordered"], firsts)
    for name in (*SIGNALS, "ordered"):
        # NaN has many bit patterns, and the digest is taken of the bytes.
        means[name][np.isnan(means[name])] = np.nan
    return means


def _mean_angle(name: str, degrees: Floats, mean: Callable[[Floats], Floats]) -> Floats:
    """Direction of the mean unit vector, in degrees."""
    east, north = (mean(part(np.radians(degrees))) for part in (np.sin, np.cos))
    angle = np.degrees(np.arctan2(east, north)).round(9) + 0.0
    return np.asarray(angle % 360 if SIGNALS[name].averaging == "compass" else angle)


LARGEST_TURBINE_KW = 30_000
_SELF_CONSUMPTION_KW = 100


def counter_to_power(readings: Records) -> Floats:
    """The mean power in kW from each reading, in kWh, to the next.

    It is missing where the counter was reset or jumped, and for the last reading.
    """
    kwh = readings["value"]
    kwh = np.where(np.isin(kwh, SENTINELS) & (kwh < 0), np.nan, kwh)
    power = np.append(np.diff(kwh) / (np.diff(readings["time"]) / HOUR), np.nan)
    # A net counter runs back a little in a calm; one that is reset falls to almost nothing.
    reset = np.append((kwh[1:] < kwh[:-1] / 2) & (kwh[:-1] > 0), False)
    # A logger that writes 0 for a missing reading seems to be reset, and then to catch up.
    catching_up = np.zeros(len(kwh), bool)
    catching_up[1:-1] = reset[:-2] & (kwh[1:-1] == 0) & (kwh[2:] >= kwh[:-2])
    good = ~reset & ~catching_up & (power > -_SELF_CONSUMPTION_KW) & (power < LARGEST_TURBINE_KW)
    return np.where(good, power.round(4) + 0.0, np.nan)


# --- A historian's samples, and an energy counter's readings, as rows ---


_STORED_ON_CHANGE = {"state", "ordered", *(name for name in SIGNALS if SIGNALS[name].stored_on_change)}
_ANGLES = {name for name in SIGNALS if SIGNALS[name].averaging in ("compass", "signed_angle")}
_STEPS_BRIDGED = 10


class PartialRows(NamedTuple):
    """Sorted rows, with their period, that hold only some signals."""

    rows: Records
    signals: tuple[str, ...]
    spans: list[tuple[int, int]]
    """First and last time of every table behind the rows. A gap in between is missing, not late."""
    table: str


def sampled_parts(found: list[tuple[TableRecord, Records]], start: int, stop: int) -> Iterator[PartialRows]:
    """Rows of every sampled signal between two times. Tables come earliest first, and the latest wins."""
    for name, series in SERIES.items():
        tables = [(table, records) for table, records in found if (records["series"] == series).any()]
        if not tables:
            continue
        latest = tables[-1][0]
        samples = concatenated([records.compress(records["series"] == series) for _, records in tables])
        samples = samples.take(np.lexsort((~np.isnan(samples["value"]), samples["time"])))
        samples = samples.compress(np.append(np.diff(samples["time"]) > 0, True))
        steps = row_steps(samples["time"], latest.step_seconds * SECOND)
        signal, durations = name, _durations(name, samples["time"], steps)
        if name == "counter_kwh":
            # The energy of a gap cannot be shared out among its periods.
            unbroken = _gapless(samples["time"], steps)
            signal, samples["value"] = "power_kw", counter_to_power(samples)
            samples, steps, durations = samples.compress(unbroken), steps[unbroken], durations[unbroken]
        rows = _as_rows(signal, samples, steps, durations)
        # The signals of one export do not begin and end at the same moment.
        spans = [(int(records["time"].min()) - HOUR, int(records["time"].max())) for _, records in tables]
        inside = (rows["time"] >= start) & (rows["time"] < stop)
        yield PartialRows(rows.compress(inside), (signal,), spans, latest.name)


def _are_means(times: Ints, steps: Ints) -> Bools:
    """Mask of the samples that are means, as their whole day lies on a grid of 10 minutes or more."""
    return np.asarray((steps >= TEN_MINUTES) & ~np.isin(times // DAY, times[times % (5 * MINUTE) > 0] // DAY))


def _gapless(times: Ints, steps: Ints) -> Bools:
    """Mask of the samples that the next follows so soon that there is no gap in the data."""
    longest = np.where(_are_means(times, steps), steps, np.clip(_STEPS_BRIDGED * steps, TEN_MINUTES, HOUR))
    return np.append(np.diff(times) <= longest[:-1], False)


def _durations(name: str, times: Ints, steps: Ints) -> Ints:
    """Time for which a value holds: until the next or, before a gap, as long as its neighbours do."""
    until_next = np.append(np.diff(times), CONTEXT)
    if name in _STORED_ON_CHANGE:
        return np.minimum(until_next, CONTEXT)
    return np.where(_gapless(times, steps), until_next, np.minimum(until_next, steps))


def _as_rows(name: str, samples: Records, steps: Ints, durations: Ints) -> Records:
    means = _are_means(samples["time"], steps) & (name not in _STORED_ON_CHANGE)
    rows = blank_rows(int(means.sum()))
    rows["time"], rows["minutes"] = samples["time"][means], steps[means] // MINUTE
    rows[name] = samples["value"][means]
    if not means.all():
        averaged = _averaged_samples(name, samples.compress(~means), durations[~means])
        rows = concatenated([rows, averaged.compress(~np.isin(averaged["time"], rows["time"]))])
    return in_time_order(rows)


def _averaged_samples(name: str, samples: Records, durations: Ints) -> Records:
    """Ten-minute means in which each value counts for as long as it held."""
    starts, ends = samples["time"], samples["time"] + np.maximum(durations, 1)
    # Each sample is cut into one share for every period that it touches.
    counts = (ends - 1) // TEN_MINUTES - starts // TEN_MINUTES + 1
    of = np.repeat(np.arange(len(samples)), counts)
    begins = (starts[of] // TEN_MINUTES + np.arange(len(of)) - (np.cumsum(counts) - counts)[of]) * TEN_MINUTES
    weights = np.minimum(ends[of], begins + TEN_MINUTES) - np.maximum(starts[of], begins)
    times, firsts, period = np.unique(begins, return_index=True, return_inverse=True)
    rows, values = blank_rows(len(times)), samples["value"][of]
    rows["time"] = times
    if name == "state":
        highest = np.lexsort((-np.nan_to_num(values), period))[firsts]
        rows["state"], rows["message"] = np.nan_to_num(values[highest]), samples["message"][of[highest]]
        return rows
    mean = partial(
        _time_weighted, period, weights, is_reading(name, values), np.full(len(times), TEN_MINUTES)
    )
    result = _mean_angle(name, values, mean) if name in _ANGLES else mean(values).round(9)
    rows[name] = np.where(np.isnan(result), np.nan, result + 0.0)
    return rows


def period_means(times: Ints, values: Floats, starts: Ints, lengths: Ints) -> Floats:
    """A series' mean over each period, in which each value counts for as long as it held.

    The series may be finer or coarser, or have another clock. Its times are sorted and unique.
    """
    steps = row_steps(times)
    ends = times + _durations("", times, steps)
    firsts = np.searchsorted(ends, starts, side="right")
    counts = np.searchsorted(times, starts + lengths) - firsts
    period = np.repeat(np.arange(len(starts)), counts)
    of = np.arange(len(period)) + (firsts - np.cumsum(counts) + counts)[period]
    weights = np.minimum(ends[of], (starts + lengths)[period]) - np.maximum(times[of], starts[period])
    return _time_weighted(period, weights, ~np.isnan(values[of]), lengths, values[of]).round(9)


def _time_weighted(period: Ints, held: Ints, good: Bools, lengths: Ints, values: Floats) -> Floats:
    """Each period's mean of its good values, by the time that they held. NaN if they cover too little."""
    covered, total = (np.bincount(period[good], (held * x)[good], len(lengths)) for x in (1, values))
    return np.asarray(total / np.where(covered >= COVERAGE_FLOOR * lengths, covered, np.nan))
