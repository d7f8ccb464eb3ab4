"""A site's series from the stamped values of its tables: their periods and counters."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import tzinfo
from itertools import pairwise

import numpy as np
import pandas as pd

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.farm.times import zone_of
from wind_assets.ingest.containers import as_bad_file
from wind_assets.ingest.problems import BadFileError, quoted
from wind_assets.ingest.records import DAY, HOUR, MINUTE, Records
from wind_assets.ingest.site_checks import FarmScale, differing_subjects, impossible_values
from wind_assets.ingest.site_files import ROW, SeriesJob, SeriesTable
from wind_assets.ingest.site_overlaps import precedence, without_overlaps

_USUAL_PERIODS = (5 * MINUTE, 10 * MINUTE, 15 * MINUTE, 30 * MINUTE, HOUR, DAY - HOUR, DAY)
_SHORTEST_MONTH = 28 * DAY - HOUR
_STEPS_TO_CHANGE = 24
"""Successive steps that show a longer period, rather than missing rows."""
_CHANGES_TO_TELL = 24
_COUNTER_FALLS, _PERIOD_FALLS = 0.03, 0.15
"""Share of its changes in which a counter falls at most, and energy per period at least."""
_LARGEST_IMPORT, _LARGEST_RISE = 0.2, 10
"""Limits on a counter's change, as multiples of its high rises."""


def merged_series(tables: Sequence[SeriesTable], job: SeriesJob, scale: FarmScale) -> Records:
    """Sorted rows. Tables get their notices, and their problem if they have one."""
    tables = sorted(tables, key=precedence)
    problems = differing_subjects([(table.name, table.subject) for table in tables], job)
    alike = defaultdict(list)
    for table in tables:
        table.problem = problems.get(table.name, table.problem)
        if table.problem or not table.heading:
            continue
        if np.isnan(table.values).all():
            table.notices.append(f"{quoted(table.heading)} has no value at a readable time.")
        else:
            alike[table.heading].append(table)
    rows = {}
    for group in alike.values():
        pooled = _pooled(group)
        with _setting_aside(*group):
            if pooled.is_energy and _is_counter(pooled, job, scale):
                readings = {
                    one.name: _rows(one.times, one.times + 1, one.values, one.second) for one in group
                }
                kept = without_overlaps(group, readings, job, are_readings=True)
                counted, disputed = _counted(pooled, job), kept["start"][kept["disputed"]]
                counted["disputed"] = np.isin(counted["start"], disputed) | np.isin(counted["end"], disputed)
                rows[pooled.name] = _possible(counted, pooled, job, scale)
                continue
            for table in group:
                with _setting_aside(table):
                    rows[table.name] = _possible(_in_periods(table, pooled, job), table, job, scale)
    return without_overlaps(tables, rows, job)


def _possible(rows: Records, table: SeriesTable, job: SeriesJob, scale: FarmScale) -> Records:
    """The rows with a possible value. The table gets a notice of the others, and if none is left."""
    impossible = impossible_values(rows, job, scale)
    if impossible.any():
        first = rows[impossible][0]
        unit = {"meter": f"MWh, on a farm of {scale.capacity_mw:g} MW", "price": "per MWh", "wind": "m/s"}
        table.notices.append(
            f"impossible values, left as gaps: {impossible.sum():,} (the first at "
            f"{job.time(first['start'])}: {first['value']:,g} {unit[job.kind]}). Correct them in the file."
        )
    rows = rows[~impossible & ~np.isnan(rows["value"])]
    if not len(rows):
        table.notices.append(
            f"{quoted(table.heading)} gives no period a value. Check its cells; a counter needs a reading at "
            "both ends of a period, and an export needs its import."
        )
    return rows


@contextmanager
def _setting_aside(*tables: SeriesTable) -> Iterator[None]:
    try:
        with as_bad_file():
            yield
    except BadFileError as error:
        for table in tables:
            table.problem = str(error)


def _pooled(tables: Sequence[SeriesTable]) -> SeriesTable:
    """The last table with the rows of all, the later value holding at each stamp."""
    times, values, second = (
        np.concatenate([getattr(table, name) for table in tables]) for name in ("times", "values", "second")
    )
    best_first = np.argsort(np.isnan(values[::-1]), kind="stable")
    chosen = len(times) - 1 - best_first[np.unique(times[::-1][best_first], return_index=True)[1]]
    return replace(tables[-1], times=times[chosen], values=values[chosen], second=second[chosen])


def _rows(start: Ints, end: Ints, value: Floats, second: Floats) -> Records:
    return np.asarray(np.rec.fromarrays([start, end, value, second, np.zeros(len(start), bool)], dtype=ROW))


def _in_periods(table: SeriesTable, pooled: SeriesTable, job: SeriesJob) -> Records:
    if table.stamps == "unknown":
        raise BadFileError(
            "its stamps begin one period after midnight and end at midnight, so they may mark each period's "
            f"end. Set {job.setting('stamps')} to end or start."
        )
    # A few rows cannot show their own period, as every other may be missing.
    shown = table
    if len(table.times) <= 3:
        shown = replace(table, times=pooled.times, values=pooled.values, notices=[])
    start, end = (edge[np.searchsorted(shown.times, table.times)] for edge in _periods(shown, job))
    if job.kind != "meter":
        return _rows(start, end, table.values, table.second)
    hours = 1 if table.is_energy else (end - start) / HOUR
    return _rows(start, end, (table.values - table.second) * hours, table.second)


def _periods(table: SeriesTable, job: SeriesJob) -> tuple[Ints, Ints]:
    """Start and end of each stamp's period."""
    times, shortest = table.times, _shortest_step(table.times)
    if shortest >= DAY - HOUR:
        return _calendar_periods(times, table, shortest)
    if table.stamps == "end":
        return times - _believable(_lengths(-times[::-1])[::-1], table, job), times
    start = times - shortest // 2 if table.stamps == "middle" else times
    return start, start + _believable(_lengths(times), table, job)


def _shortest_step(times: Ints) -> int:
    if len(times) < 2:
        raise BadFileError("one row does not show the length of its period. Add more rows.")
    return int(np.diff(times).min())


def _believable(lengths: Ints, table: SeriesTable, job: SeriesJob) -> Ints:
    """The lengths, with the table's finest period wherever a longer one may only be missing rows."""
    distinct, counts = np.unique(lengths, return_counts=True)
    finest = distinct[np.argmax(counts > min(_STEPS_TO_CHANGE, counts.max() - 1))]
    sizes, believed = np.abs(np.nan_to_num(table.values)), lengths.copy()
    for first, stop in pairwise([0, *np.flatnonzero(np.diff(lengths)) + 1, len(lengths)]):
        if (length := lengths[first]) <= finest:
            continue
        is_long = (stop - first) * length >= _SHORTEST_MONTH
        lasts = is_long or (stop - first >= _STEPS_TO_CHANGE and (first == 0 or stop == len(lengths)))
        # Energy grows with its period. The geometric mean of 1 and their ratio parts the two readings.
        high, usual_high = np.quantile(sizes[first:stop], 0.98), np.quantile(sizes[lengths == finest], 0.98)
        fits = not table.is_energy or high > usual_high * np.sqrt(length / finest)
        found = (
            f"its rows from {job.time(table.times[first])} to {job.time(table.times[stop - 1])} lie "
            f"{length / MINUTE:g} minutes apart, and are read as"
        )
        if not (length in _USUAL_PERIODS and lasts and fits):
            believed[first:stop] = finest
            table.notices.append(
                f"{found} periods of {finest / MINUTE:g} minutes with gaps. If their period is longer, give "
                "them a file of their own."
            )
        elif not is_long:
            table.notices.append(f"{found} such periods. If rows are missing, add them with empty values.")
    return believed


def _lengths(times: Ints) -> Ints:
    """Each period's length: the shortest step before it or after it, whichever is longer."""
    steps = pd.Series(np.diff(times))
    window = min(_STEPS_TO_CHANGE, len(steps))
    before, after = steps.rolling(window).min(), steps[::-1].rolling(window).min()[::-1]
    lengths = np.fmax(before, after).fillna(steps.min()).to_numpy(np.int64)
    return np.append(lengths, lengths[-1])


def _calendar_periods(times: Ints, table: SeriesTable, shortest: int) -> tuple[Ints, Ints]:
    """Days or months on the table's clock."""
    zoned = _clock(times, table)
    clock = zoned.tz_localize(None)
    if shortest <= DAY + HOUR:
        start = clock - pd.Timedelta(days=int(table.stamps == "end"))
        end = start + pd.Timedelta(days=1)
    elif 27 * DAY < shortest < 32 * DAY:
        months = (clock - pd.Timedelta(seconds=int(table.stamps == "end"))).to_period("M")
        start, end = months.to_timestamp(), (months + 1).to_timestamp()
    else:
        raise BadFileError(
            f"its rows lie {shortest / DAY:.0f} days apart. Give minutes, hours, days or months."
        )
    start, end = _utc(start, zoned.tz), _utc(end, zoned.tz)
    return start, np.minimum(end, np.append(start[1:], end[-1]))


def _clock(times: Ints, table: SeriesTable) -> pd.DatetimeIndex:
    """The stamps in the table's zone, or in UTC if they are its midnights."""
    zone = zone_of(table.zone if (times % DAY).any() else None)
    return pd.to_datetime(times, unit="us", utc=True).tz_convert(zone)


def _utc(clock: pd.DatetimeIndex, zone: tzinfo | None) -> Ints:
    first_pass = np.ones(len(clock), bool)
    return np.asarray(clock.tz_localize(zone, first_pass, "shift_forward").as_unit("us").asi8)


# --- Counters ---


def _is_counter(table: SeriesTable, job: SeriesJob, scale: FarmScale) -> bool:
    """Whether energies are a counter's readings, which hardly ever fall by much."""
    if setting := getattr(job.settings, "energy", None):
        return bool(setting == "counter")
    known = ~np.isnan(table.values)
    changes = np.diff(table.values[known])
    if not changes.any():
        return False
    # A few readings suffice if the farm could have made each rise, but none of the values.
    most = scale.capacity_mw * np.diff(table.times[known]) / HOUR
    if len(changes) > 1 and ((changes >= 0) & (changes <= most) & (table.values[known][1:] > 2 * most)).all():
        return True
    changes = changes[np.abs(changes) > _LARGEST_IMPORT * np.quantile(np.abs(changes[changes != 0]), 0.9)]
    falls = (changes < 0).mean()
    if falls >= _PERIOD_FALLS or (falls <= _COUNTER_FALLS and len(changes) >= _CHANGES_TO_TELL):
        return bool(falls <= _COUNTER_FALLS)
    raise BadFileError(
        f"{quoted(table.heading)} may be each period's energy or a running counter. Set "
        f"{job.setting('energy')} to per_period or counter."
    )


def _counted(table: SeriesTable, job: SeriesJob) -> Records:
    """The energy between successive readings. Across a reset or a missing reading there is a gap."""
    times, shortest = table.times, _shortest_step(table.times)
    if shortest < DAY - HOUR:
        is_whole = _lengths(times)[:-1] >= np.diff(times)
    else:
        times = _month_ends_as_midnights(times, table) if shortest >= _SHORTEST_MONTH else times
        is_whole = np.diff(times) < 1.5 * np.quantile(np.diff(times), 0.5, method="lower")
    exports, imports = _rises(table.values, is_whole), _rises(table.second, is_whole)
    jumps = is_whole & np.isnan(exports - imports) & ~np.isnan(np.diff(table.values + table.second))
    if jumps.any():
        first = job.time(times[:-1][jumps][0])
        table.notices.append(
            f"resets or jumps of the counter, left as gaps: {jumps.sum():,} (the first after {first})."
        )
    return _rows(times[:-1], times[1:], exports - imports, imports)


def _month_ends_as_midnights(times: Ints, table: SeriesTable) -> Ints:
    """The stamps, moved to the end of their day if each is the last day of a month."""
    clock = _clock(times, table)
    if not clock.is_month_end.all():
        return times
    midnights = clock.tz_localize(None).normalize() + pd.Timedelta(days=1)
    return _utc(midnights, clock.tz)


def _rises(readings: Floats, is_whole: Bools) -> Floats:
    """A counter's rise in each whole period, also across a rollover at a power of ten."""
    rises = np.where(is_whole, np.diff(readings), np.nan)
    if not (rises > 0).any():
        return np.where(rises == 0, 0.0, np.nan)
    high = np.quantile(rises[rises > 0], 0.95, method="lower")
    fell = rises < -_LARGEST_IMPORT * high
    rolled = rises + 10 ** np.ceil(np.log10(np.maximum(readings[:-1], 1e-9)))
    rises = np.where(fell, np.where(rolled <= 2 * high, rolled, np.nan), rises)
    return np.where(rises <= _LARGEST_RISE * high, rises, np.nan)
