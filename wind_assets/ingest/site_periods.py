"""A site's series from the stamped values of its tables: periods, counters, checks and overlaps."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import tzinfo
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.farm.site_settings import currency_code
from wind_assets.farm.times import zone_of
from wind_assets.ingest.containers import as_bad_file
from wind_assets.ingest.index import TableRecord
from wind_assets.ingest.problems import BadFileError, quoted
from wind_assets.ingest.records import DAY, HOUR, MINUTE, Records
from wind_assets.ingest.site_files import SeriesJob, SeriesTable

ROW = np.dtype([("start", "i8"), ("end", "i8"), ("value", "f8"), ("second", "f8"), ("disputed", "?")])
"""A period of a series, with the values of a `SeriesTable` and whether another table disagrees."""
_USUAL_PERIODS = (5 * MINUTE, 10 * MINUTE, 15 * MINUTE, 30 * MINUTE, HOUR, DAY - HOUR, DAY)
_SHORTEST_MONTH = 28 * DAY - HOUR
_STEPS_TO_CHANGE = 24
"""Successive steps that show a longer period, rather than missing rows."""
_CHANGES_TO_TELL = 24
_COUNTER_FALLS, _PERIOD_FALLS = 0.03, 0.15
"""Share of its changes in which a counter falls at most, and energy per period at least."""
_LARGEST_IMPORT, _LARGEST_RISE = 0.2, 10
"""Limits on a counter's change, as multiples of its high rises."""


class FarmScale(NamedTuple):
    """What the values are held against. Zero where it is not known."""

    capacity_mw: float = 0
    price_per_mwh: float = 0


def merged_series(tables: Sequence[SeriesTable], job: SeriesJob, scale: FarmScale) -> Records:
    """Sorted rows. Tables get their notices, and their problem if they have one."""
    tables = sorted(tables, key=_precedence)
    _refuse_differing_subjects(tables, job)
    alike = defaultdict(list)
    for table in tables:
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
                kept = _without_overlaps(group, readings, job, are_readings=True)
                counted, disputed = _counted(pooled, job), kept["start"][kept["disputed"]]
                counted["disputed"] = np.isin(counted["start"], disputed) | np.isin(counted["end"], disputed)
                rows[pooled.name] = _possible(counted, pooled, job, scale)
                continue
            for table in group:
                with _setting_aside(table):
                    rows[table.name] = _possible(_in_periods(table, pooled, job), table, job, scale)
    return _without_overlaps(tables, rows, job)


def _possible(rows: Records, table: SeriesTable, job: SeriesJob, scale: FarmScale) -> Records:
    """The rows with a possible value. The table gets a notice of the others, and if none is left."""
    impossible = _impossible_values(rows, job, scale)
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


# --- Tables that are not of one series, implausible levels and impossible values ---


_METER_RANGE = (-0.2, 1.2)
"""Possible mean power, as a share of the farm's capacity."""
_SPIKES, _SPIKE_SHARE = 3, 0.02
"""Number and share of distinct impossible readings above which the whole table is off by a factor."""
_USUAL_PRICES = dict.fromkeys(("EUR", "GBP", "USD", "CHF"), 100.0)
_PRICE_LEVELS = (0.01, 15)
"""Limits on a table's largest and median price, as multiples of the usual one."""
_EUROPEAN_PRICES = (-1000, 5000)
_WIND_MS, _HIGHEST_MEAN_WIND_MS = (0.0, 75.0), 16


def _refuse_differing_subjects(tables: Sequence[SeriesTable], job: SeriesJob) -> None:
    """Set aside the tables that name a height or a price area, unless they all agree."""
    examples = {table.subject: table.name for table in tables if table.subject}
    for table in tables:
        if table.subject and (others := [other for other in examples if other != table.subject]):
            table.problem = (
                f"it is for {quoted(table.subject)}, but {examples[others[0]]} is for {quoted(others[0])}. "
                f"Keep the files of one {'height' if job.kind == 'wind' else 'price area'}, or narrow "
                f"{job.setting('files')}."
            )


def _impossible_values(rows: Records, job: SeriesJob, scale: FarmScale) -> Bools:
    """Mask of a table's impossible values. Raises `BadFileError` if their whole level is implausible."""
    values, known = rows["value"], rows["value"][~np.isnan(rows["value"])]
    if job.kind == "meter":
        return _impossible_readings(rows, scale.capacity_mw)
    days = (rows["end"] - rows["start"])[~np.isnan(values)].sum() / DAY
    if job.kind == "wind":
        low, high = _WIND_MS
        is_off, unit = days >= 28 and np.median(known) > _HIGHEST_MEAN_WIND_MS, "m/s"
    else:
        currency = currency_code(job.currency)
        low, high = _EUROPEAN_PRICES if currency == "EUR" else (-np.inf, np.inf)
        least, most = np.multiply(_PRICE_LEVELS, _USUAL_PRICES.get(currency, scale.price_per_mwh))
        is_off = days >= 7 and most > 0 and (np.abs(known).max() < least or np.median(known) > most)
        unit = f"{job.currency}/MWh"
    if is_off:
        raise BadFileError(
            f"its median of {np.median(known):,.2f} {unit} is implausible. Check the unit in its heading and "
            f"in {job.setting('unit')}."
        )
    return np.asarray((values < low) | (values > high))


def _impossible_readings(rows: Records, capacity_mw: float) -> Bools:
    mw = rows["value"] / ((rows["end"] - rows["start"]) / HOUR)
    beyond = (mw < _METER_RANGE[0] * capacity_mw) | (mw > _METER_RANGE[1] * capacity_mw)
    # A wrong unit or sign is left for the month, which tells the factor from the turbines' energy.
    count = (~np.isnan(mw)).sum()
    most_spikes = max(_SPIKES, _SPIKE_SHARE * count)
    is_throughout = beyond.sum() > count / 2 or len(np.unique(mw[beyond])) > most_spikes
    return np.asarray(beyond & (capacity_mw > 0 and not is_throughout))


# --- Overlaps: which table holds, and the notice where they disagree ---


_FINAL = re.compile(r"(?<![a-z])(?:final|d[eé]finiti|endg)", re.IGNORECASE)
_PROVISIONAL = re.compile(r"(?<![a-z])(?:provis[io]|prelim|estimat|vorl(?:ä|ae?)uf)", re.IGNORECASE)
_ROUNDING = {"meter": 0.0006, "price": 0.006, "wind": 0.06}
"""Largest difference that is no disagreement, in MWh, per MWh and in m/s."""


def _precedence(table: SeriesTable) -> tuple[object, ...]:
    """Key that sorts tables from the weakest name to the strongest."""
    correction, *rest = TableRecord(table.name).precedence
    return correction, bool(_FINAL.search(table.name)) - bool(_PROVISIONAL.search(table.name)), *rest


def _without_overlaps(
    tables: Sequence[SeriesTable], rows: Mapping[str, Records], job: SeriesJob, are_readings: bool = False
) -> Records:
    """Sorted rows, by the finer period and then by the later of `tables`. Overruled tables get a notice."""
    is_energy = job.kind == "meter" and not are_readings
    layers = []
    for at, table in enumerate(tables):
        if table.name in rows:
            valid = rows[table.name][~np.isnan(rows[table.name]["value"])]
            lengths = valid["end"] - valid["start"]
            layers += [(length, at, valid[lengths == length]) for length in np.unique(lengths)]
    merged, sources = np.empty(0, ROW), np.empty(0, np.int64)
    overruled = defaultdict(list)
    for _, at, layer in sorted(layers, key=lambda layer: (layer[0], -layer[1])):
        first, is_lost = _first_overlaps(layer, merged)
        if is_lost.any():
            lost, winners = layer[is_lost], sources[first[is_lost]]
            differences = _differences(merged, lost, is_energy)
            for winner in np.unique(winners[~(np.abs(differences) <= _ROUNDING[job.kind])]):
                chosen = (winners == winner) & ~np.isclose(differences, 0, atol=1e-7)
                overruled[at, winner].append((lost[chosen], differences[chosen]))
                merged["disputed"] |= _first_overlaps(merged, lost[chosen])[1]
        merged = np.concatenate([merged, layer[~is_lost]])
        order = np.argsort(merged["start"], kind="stable")
        merged, sources = merged[order], np.append(sources, np.full((~is_lost).sum(), at))[order]
    for (at, winner), parts in overruled.items():
        lost, differences = map(np.concatenate, zip(*parts, strict=True))
        tables[at].notices += _notices(tables[winner].name, lost, differences, job, is_energy)
    return merged


def _first_overlaps(rows: Records, others: Records) -> tuple[Ints, Bools]:
    """Position of the first of the sorted `others` that overlaps each row, and whether there is one."""
    first = np.searchsorted(others["end"], rows["start"], "right")
    return first, first < np.searchsorted(others["start"], rows["end"])


def _differences(kept: Records, lost: Records, is_energy: bool) -> Floats:
    """The kept rows' sum or mean over each lost row, less its value. NaN where they cover only a part."""
    kept = kept[(kept["end"] > lost["start"][0]) & (kept["start"] < lost["end"][-1])]
    edges, lengths = np.column_stack([kept["start"], kept["end"]]).ravel(), kept["end"] - kept["start"]

    def within_lost(amounts: Floats) -> Floats:
        running = np.repeat(np.append(0, np.cumsum(amounts)), 2)[1:-1]
        return np.asarray(np.interp(lost["end"], edges, running) - np.interp(lost["start"], edges, running))

    covered = within_lost(lengths)
    values = within_lost(kept["value"]) if is_energy else within_lost(kept["value"] * lengths) / covered
    return np.where(np.isclose(covered, lost["end"] - lost["start"]), values - lost["value"], np.nan)


def _notices(winner: str, lost: Records, differences: Floats, job: SeriesJob, is_energy: bool) -> list[str]:
    def span(rows: Records) -> str:
        first, last = job.time(rows["start"].min()), job.time(rows["end"].max())
        return f"{len(rows):,} of its rows, from {first} to {last}"

    notices, is_partial = [], np.isnan(differences)
    if len(whole := differences[~is_partial]):
        unit = {"meter": "MWh", "price": f"{job.currency}/MWh", "wind": "m/s"}[job.kind]
        size = f"by up to {np.abs(whole).max():,.3f} {unit}"
        size += f" in a row and {whole.sum():+,.3f} MWh in all" if is_energy else ""
        notices.append(
            f"{winner} differs for {span(lost[~is_partial])}, {size}. It is used, for its finer periods or "
            "else for its name. Take those rows out of the file that is wrong."
        )
    if is_partial.any():
        hours = (lost["end"] - lost["start"])[is_partial].sum() / HOUR
        notices.append(
            f"{winner} covers only a part of {span(lost[is_partial])}. It is used, and the rest of those "
            f"{hours:,g} h is a gap. Complete it, or take that part out of it."
        )
    return notices
