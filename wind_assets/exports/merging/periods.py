"""How long a row's period is, and averaging of rows finer than 10 minutes."""

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.exports.records import DAY, MINUTE, SECOND, SIGNALS, Records, blank_rows

TEN_MINUTES = 10 * MINUTE
ENOUGH_STEPS = 12
_PERIODS = (60 * MINUTE, 30 * MINUTE, 20 * MINUTE, 15 * MINUTE)
_CLOCK_JITTER = MINUTE
COVERAGE_FLOOR = 0.5
_SENTINELS = (-99999, -32768, -9999, -999.9, -999, -99.99, -99.9, 9999, 32767, 65535, 99999)
_POSSIBLE = {
    "wind_speed_ms": (0, 90),
    "power_kw": (-1e3, 1e5),
    "temperature_c": (-60, 60),
    "pitch_deg": (-90, 360),
    "wind_direction_deg": (-360, 720),
    "wind_speed_std_ms": (0, 90),
    "wind_speed_min_ms": (-np.inf, 90),
    "power_limit_kw": (0, 1e5),
    "rotor_speed_rpm": (-5, 1000),
    "vane_deg": (-360, 360),
}


def usual_step(steps: Ints) -> int:
    """The sampling interval behind these distances between stamps, whatever the gaps among them."""
    typical = int(np.partition(steps, len(steps) // 2)[len(steps) // 2])
    if typical < TEN_MINUTES - _CLOCK_JITTER:
        return typical
    for period in _PERIODS:
        off_grid = np.abs(steps - np.maximum(np.round(steps / period), 1) * period) > _CLOCK_JITTER
        if off_grid.mean() < 0.1:
            return period
    return TEN_MINUTES


def regular_period(times: Ints) -> int:
    """Zero for a few or scattered rows, such as a correction."""
    steps = np.diff(np.unique(times)).astype(np.int64)
    if len(steps) < ENOUGH_STEPS:
        return 0
    step = usual_step(steps)
    return step if (steps == step).mean() > 0.8 else 0


def row_steps(times: Ints, otherwise: int = 0) -> Ints:
    """Each row's sampling interval, judged by day so that it may change. `times` are sorted and unique.

    A day with few rows follows the day before. `otherwise` serves where all rows together are too few.
    """
    steps = np.diff(times)
    if len(steps) < ENOUGH_STEPS:
        return np.full(len(times), otherwise or (usual_step(steps) if len(steps) > 1 else TEN_MINUTES))
    if (steps == TEN_MINUTES).all():
        return np.full(len(times), TEN_MINUTES)
    bounds = np.concatenate([[0], np.flatnonzero(np.diff(times // DAY)) + 1, [len(times)]])
    regular = np.add.reduceat(np.append(steps == TEN_MINUTES, True), bounds[:-1]) > 0.6 * np.diff(bounds)
    daily = np.where(regular, TEN_MINUTES, 0)
    for day in np.flatnonzero(~regular):
        own = steps[bounds[day] : bounds[day + 1] - 1]
        if len(own) >= ENOUGH_STEPS:
            daily[day] = usual_step(own)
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
    joined = np.concatenate([rows[~fine], _averaged(rows[fine], steps[fine])])
    return joined[np.argsort(joined["time"], kind="stable")]


def is_reading(name: str, values: Floats) -> Bools:
    """False for what a logger writes in place of a missing value."""
    low, high = _POSSIBLE[name]
    return (values >= low) & (values <= high) & ~np.isin(values, _SENTINELS)


def _averaged(rows: Records, steps: Ints) -> Records:
    """A signal that covers less than half of a period is left empty."""
    periods, firsts, period = np.unique(rows["time"] // TEN_MINUTES, return_index=True, return_inverse=True)
    alive = (rows["wind_speed_ms"] != 0) | (rows["power_kw"] != 0)

    def mean(name: str, values: Floats) -> Floats:
        # One sentinel would spoil a mean beyond recognition, so cleaning cannot be left to find it.
        good = is_reading(name, rows[name]) & (alive | (name not in ("wind_speed_ms", "power_kw")))
        covered = np.bincount(period[good], steps[good], len(periods)) >= COVERAGE_FLOOR * TEN_MINUTES
        count = np.where(covered, np.bincount(period[good], minlength=len(periods)), np.nan)
        return np.asarray(np.bincount(period[good], values[good], len(periods)) / count)

    means = blank_rows(len(periods))
    means["time"], means["minutes"] = periods * TEN_MINUTES, 10
    means["state"] = np.maximum.reduceat(rows["state"], firsts)
    means["message"] = rows["message"][np.lexsort((-rows["state"], period))[firsts]]
    for name in (
        "wind_speed_ms",
        "power_kw",
        "temperature_c",
        "pitch_deg",
        "power_limit_kw",
        "rotor_speed_rpm",
    ):
        means[name] = mean(name, rows[name])
    for name in ("wind_direction_deg", "vane_deg"):
        east, north = (mean(name, part(np.radians(rows[name]))) for part in (np.sin, np.cos))
        means[name] = np.degrees(np.arctan2(east, north)).round(9) + 0.0
    means["wind_direction_deg"] %= 360
    between = mean("wind_speed_ms", (rows["wind_speed_ms"] - means["wind_speed_ms"][period]) ** 2)
    means["wind_speed_std_ms"] = np.sqrt(mean("wind_speed_std_ms", rows["wind_speed_std_ms"] ** 2) + between)
    means["wind_speed_min_ms"] = np.fmin.reduceat(rows["wind_speed_min_ms"], firsts)
    for name in SIGNALS:
        # NaN has many bit patterns, and the digest is taken of the bytes.
        means[name][np.isnan(means[name])] = np.nan
    return means
