"""A site's series from the stamped values of its tables: their periods, counters and overlaps."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.farm.times import write_time, zone_of
from wind_assets.ingest.containers import as_bad_file
from wind_assets.ingest.index import TableRecord, as_datetime
from wind_assets.ingest.problems import BadFileError, quoted
from wind_assets.ingest.records import DAY, HOUR, Records
from wind_assets.ingest.site_files import SeriesJob, SeriesTable

_ROW = np.dtype([("start", "i8"), ("end", "i8"), ("value", "f8"), ("second", "f8")])
_STEPS_TO_CHANGE = 24
"""Successive steps that show a longer period, rather than missing rows."""
_CHANGES_TO_TELL = 24
_COUNTER_FALLS, _PERIOD_FALLS = 0.03, 0.15
"""Share of its changes in which a counter falls at most, and energy per period at least."""
_LARGEST_IMPORT, _LARGEST_RISE = 0.2, 10
"""Limits on a counter's change, as multiples of its high rises."""


def merged_series(tables: Sequence[SeriesTable], job: SeriesJob) -> Records:
    """Sorted rows. Tables overrule each other as exports do, and get their problem if they have one."""
    tables = sorted(tables, key=lambda table: TableRecord(table.name).precedence)
    alike = defaultdict(list)
    for table in tables:
        if len(table.times):
            alike[table.heading].append(table)
    rows = {}
    for group in alike.values():
        pooled = _pooled(group)
        with _setting_aside(group[-1]):
            if pooled.is_energy and _is_counter(pooled, job):
                rows[pooled.name] = _counted(pooled, job)
                continue
            for table in group:
                with _setting_aside(table):
                    rows[table.name] = _in_periods(table, pooled.times, job)
    merged = np.empty(0, _ROW)
    for later in (rows[table.name] for table in tables if table.name in rows):
        later = later[~np.isnan(later["value"])]
        following = np.append(later["start"], np.iinfo(np.int64).max)
        overlapped = following[np.searchsorted(later["end"], merged["start"], "right")] < merged["end"]
        merged = np.concatenate([merged[~overlapped], later])
    return merged[np.argsort(merged["start"])]


@contextmanager
def _setting_aside(table: SeriesTable) -> Iterator[None]:
    try:
        with as_bad_file():
            yield
    except BadFileError as error:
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
    return np.asarray(np.rec.fromarrays([start, end, value, second], dtype=_ROW))


def _in_periods(table: SeriesTable, all_times: Ints, job: SeriesJob) -> Records:
    # A few rows cannot show their own period, as every other may be missing.
    times = table.times if len(table.times) > 3 else all_times
    start, end = (edge[np.searchsorted(times, table.times)] for edge in _periods(times, table))
    if job.kind != "meter":
        return _rows(start, end, table.values, table.second)
    hours = 1 if table.is_energy else (end - start) / HOUR
    return _rows(start, end, (table.values - table.second) * hours, table.second)


def _periods(times: Ints, table: SeriesTable) -> tuple[Ints, Ints]:
    """Start and end of each stamp's period."""
    if len(times) < 2:
        raise BadFileError("one row does not show the length of its period. Add more rows.")
    shortest = np.diff(times).min()
    if shortest >= DAY - HOUR:
        return _calendar_periods(times, table, shortest)
    if table.stamps == "end":
        return times - _lengths(-times[::-1])[::-1], times
    start = times - shortest // 2 if table.stamps == "middle" else times
    return start, start + _lengths(times)


def _lengths(times: Ints) -> Ints:
    """Each period's length: the shortest step before it or after it, whichever is longer."""
    steps = pd.Series(np.diff(times))
    window = min(_STEPS_TO_CHANGE, len(steps))
    before, after = steps.rolling(window).min(), steps[::-1].rolling(window).min()[::-1]
    lengths = np.fmax(before, after).fillna(steps.min()).to_numpy(np.int64)
    return np.append(lengths, lengths[-1])


def _calendar_periods(times: Ints, table: SeriesTable, shortest: int) -> tuple[Ints, Ints]:
    """Days or months on the table's clock, or on that of UTC if the stamps are its midnights."""
    zone = zone_of(table.zone if (times % DAY).any() else None)
    clock = pd.to_datetime(times, unit="us", utc=True).tz_convert(zone).tz_localize(None)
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
    first_pass = np.ones(len(times), bool)
    start, end = (
        edge.tz_localize(zone, first_pass, "shift_forward").as_unit("us").asi8 for edge in (start, end)
    )
    return start, np.minimum(end, np.append(start[1:], end[-1]))


# --- Counters ---


def _is_counter(table: SeriesTable, job: SeriesJob) -> bool:
    """Whether energies are a counter's readings, which hardly ever fall by much."""
    if setting := getattr(job.settings, "energy", None):
        return bool(setting == "counter")
    changes = np.diff(table.values[~np.isnan(table.values)])
    if not changes.any():
        return False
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
    times = table.times
    is_whole = _periods(times, replace(table, stamps="start"))[1][:-1] >= times[1:] - HOUR * (
        np.diff(times) > DAY
    )
    exports, imports = _rises(table.values, is_whole), _rises(table.second, is_whole)
    jumps = is_whole & np.isnan(exports - imports) & ~np.isnan(np.diff(table.values + table.second))
    if jumps.any():
        first = write_time(as_datetime(int(times[:-1][jumps][0])), zone_of(job.farm_zone))
        table.notices.append(
            f"resets or jumps of the counter, left as gaps: {jumps.sum():,} (the first after {first})."
        )
    return _rows(times[:-1], times[1:], exports - imports, imports)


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
