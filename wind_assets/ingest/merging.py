"""Merging of one turbine-month from all the tables that touch it. The order of reading plays no part."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from wind_assets.arrays import Bools, Ints
from wind_assets.files import digest, replacing
from wind_assets.ingest.cache import Packed, pack, read_packed, read_piece, unpack
from wind_assets.ingest.index import (
    CACHE_SUFFIX,
    SIGNALS_DIGEST,
    MergedMonth,
    RowCounts,
    TablePiece,
    TableRecord,
    WaitingRows,
)
from wind_assets.ingest.periods import (
    TEN_MINUTES,
    PartialRows,
    is_reading,
    overlaps_next,
    regular_period,
    row_steps,
    sampled_parts,
    to_periods,
    without_overlaps,
)
from wind_assets.ingest.records import (
    CONTEXT,
    DAY,
    HOUR,
    MINUTE,
    ROW,
    SECOND,
    SENTINELS,
    SERIES,
    Messages,
    Records,
    State,
    blank_rows,
    concatenated,
    in_time_order,
    raw_columns,
)
from wind_assets.months import next_month
from wind_assets.scada.source import column_digests
from wind_assets.signals import REQUIRED_SIGNALS, SIGNALS

# --- Logged events on the rows ---


_OFFSETS = (-1, 0, 1)
_WINDOW = np.arange(-2, 3)
"""Rows that are looked at, counted from the one in which a stop begins."""
_MIN_STOPPED_SHARE = 0.3
_RUNNING_SHARE = 0.05


def mark_events(rows: Records, events: Records) -> int:
    """Give each row the highest state of the events in its period, and the earliest one's message.

    An entry of unknown meaning gives only its message, and only to rows without a state. Return the number of
    stops and curtailments that lie wholly in a gap between the rows.
    """
    ends = np.maximum.accumulate(_ends(rows))
    # Each event is written over those that it outranks. Of two that begin together, the longer one wins.
    # Of entries of unknown meaning the shortest wins, as a warning may stand for weeks.
    score = np.where(events["state"] > 0, -events["start"], events["start"] - events["end"])
    events = events[np.lexsort((events["message"], events["end"], score, events["state"]))]
    firsts = np.searchsorted(ends, events["start"], side="right")
    stops = np.searchsorted(rows["time"], events["end"], side="left")
    state, message = np.zeros((2, len(rows)), np.int64)
    for first, stop, event in zip(firsts, stops, events, strict=True):
        state[first:stop], message[first:stop] = event["state"], event["message"]
    logged = state >= rows["state"]
    rows["state"][logged], rows["message"][logged] = state[logged], message[logged]
    return int(((firsts >= stops) & (firsts > 0) & (firsts < len(rows)) & (events["state"] > 0)).sum())


def offset_votes(rows: Records, events: Records) -> dict[int, int]:
    """Number of logged stops whose fall in power comes 1 period early (-1), on time (0) or 1 late (1).

    Only beginnings count, as a turbine restarts well after a stop's logged end. Hourly rows have no vote,
    as an offset of an hour is as likely a time zone.
    """
    stops = np.unique(events[events["state"] >= State.DOWNTIME][["start", "end"]])
    times, periods = rows["time"], rows["minutes"].astype(np.int64) * MINUTE
    at = np.searchsorted(times, stops["start"], side="right") - 1
    within_another = stops["start"] <= np.append(0, np.maximum.accumulate(stops["end"]))[:-1]
    inside = ~within_another & (at + _WINDOW[0] >= 0) & (at + _WINDOW[-1] < len(rows))
    if not inside.any():
        return {}
    stops, window, period = stops[inside, None], at[inside, None] + _WINDOW, periods[at[inside], None]
    readings = np.where(is_reading("power_kw", rows["power_kw"]), rows["power_kw"], np.nan)
    power, begins = readings[window], times[window]
    overlap = np.minimum(stops["end"], begins + period) - np.maximum(stops["start"], begins)
    stopped = np.maximum(overlap, 0) / period
    # The turbine ran before the stop, so at the right offset its power falls as the stopped share rises.
    rise, fall = np.diff(stopped)[:, 1:3], -np.diff(power)
    fits = np.array([(rise * fall[:, 1 + shift : 3 + shift]).sum(axis=1) for shift in _OFFSETS])
    telling = (
        ((np.diff(begins) == period) & (period < HOUR)).all(axis=1)
        & (stopped.max(axis=1) >= _MIN_STOPPED_SHARE)
        & (power[:, 0] > _RUNNING_SHARE * np.nanmax(readings, initial=0))
        & (fits.max(axis=0) >= 0.5 * power[:, 0] * (rise**2).sum(axis=1))
    )
    return dict(sorted(Counter(_OFFSETS[best] for best in fits.argmax(axis=0)[telling]).items()))


# --- Which row holds where exports overlap ---


def completeness(signals: Sequence[str]) -> int:
    """Score of a set of signals, in which wind speed or power outweighs all the others together."""
    return sum(len(SIGNALS) if name in REQUIRED_SIGNALS else 1 for name in signals)


def best_of_each_stamp(rows: Records) -> Ints:
    """The positions to keep, in order of time: the most complete row, then the last."""
    times = rows["time"]
    if (times[1:] > times[:-1]).all():
        return np.arange(len(rows))
    # A correction of wind or power seldom repeats every signal, and must not lose for want of them.
    lacking = np.isnan(rows["wind_speed_ms"]) | np.isnan(rows["power_kw"])
    complete = sum(
        completeness([name]) * (~np.isnan(rows[name]) & (lacking | signal.ranks_overlaps))
        for name, signal in SIGNALS.items()
    )
    order = np.lexsort((np.asarray(complete), times))
    return order[np.append(np.diff(times[order]) > 0, True)]


def disagree(rows: Records, others: Records) -> Bools:
    """Mask of the rows whose wind or power differs by more than rounding."""
    wind, power = (np.abs(rows[name] - others[name]) for name in REQUIRED_SIGNALS)
    return np.asarray((wind > 0.06) | (power > 0.6))


def resolve_overlaps(exports: Sequence[Records]) -> tuple[Records, Counter[tuple[int, int]]]:
    """One row a stamp from exports given earliest first, and how often one overruled another."""
    joined = concatenated(exports)
    source = np.repeat(np.arange(len(exports)), [len(rows) for rows in exports])
    kept = best_of_each_stamp(joined)
    if len(kept) == len(joined):
        return joined.take(kept), Counter()
    if len(exports) > 1:
        wanted = ~_coarser_copies(exports, joined["time"][kept])
        joined, source = joined[wanted], source[wanted]
        kept = best_of_each_stamp(joined)
    winner = kept[np.searchsorted(joined["time"][kept], joined["time"])]
    lost = disagree(joined, joined.take(winner)) & (source != source[winner])
    return joined.take(kept), Counter(zip(source[lost].tolist(), source[winner[lost]].tolist(), strict=True))


def _coarser_copies(exports: Sequence[Records], times: Ints) -> Bools:
    """Mask of the rows whose stamp a finer export has too: an hourly mean replaces no 10-minute row."""
    periods = [regular_period(rows["time"]) for rows in exports]
    copies = []
    for rows, period in zip(exports, periods, strict=True):
        finer = [other["time"] for other, step in zip(exports, periods, strict=True) if 0 < step < period]
        copies.append(np.isin(rows["time"], np.concatenate([times[:0], *finer])))
    return np.concatenate(copies)


# --- Joining signals that came in separate tables, on their time ---


Overruled = Counter[tuple[str, str]]
"""Number of rows with different values, by losing and winning table."""


def join(
    whole: PartialRows, parts: list[PartialRows], overruled: Overruled
) -> tuple[Records, list[WaitingRows]]:
    """The rows of tables with wind and power, completed by `parts`, which are given best first.

    A period for which only wind or only power has come is held back, and is returned as waiting.
    """
    main_parts = [part for part in parts if set(part.signals).intersection(REQUIRED_SIGNALS)]
    periods = blank_rows(0)
    for part in sorted(main_parts, key=lambda part: int(part.rows["minutes"].min())):
        periods = _with_new_periods(periods, _periods_of(part.rows))
    has_arrived = {name: _has_arrived(name, periods, main_parts) for name in REQUIRED_SIGNALS}
    ready = periods.compress(np.logical_and(*has_arrived.values()))
    finer = ready.compress(_minutes_at(whole.rows, ready) > ready["minutes"])
    rows = whole.rows.compress(~np.isin(np.arange(len(whole.rows)), _positions(whole.rows, finer)))
    rows = _with_new_periods(rows, ready)
    winners = np.full(len(rows), whole.table, object)
    for part in parts:
        _fill(rows, part, winners, overruled)
    waiting = []
    for name, arrived in has_arrived.items():
        if len(times := periods["time"][~arrived & (_positions(rows, periods) < 0)]):
            table = next((part.table for part in main_parts if name not in part.signals), main_parts[0].table)
            waiting.append(WaitingRows(name, table, len(times), int(times[0]), int(times[-1])))
    return rows, waiting


def _ends(rows: Records) -> Ints:
    return np.asarray(rows["time"] + rows["minutes"].astype(np.int64) * MINUTE)


def _middles(rows: Records) -> Ints:
    return np.asarray((rows["time"] + _ends(rows)) // 2)


def _positions(rows: Records, others: Records) -> Ints:
    """For each of `others` the row whose period holds its middle, or -1. Clocks may differ."""
    if not len(rows):
        return np.full(len(others), -1)
    at = np.searchsorted(rows["time"], _middles(others), side="right") - 1
    return np.where(_middles(others) < _ends(rows)[at], at, -1)


def _minutes_at(rows: Records, others: Records) -> Ints:
    """For each of `others` the minutes of the row that holds its middle, or 0 without one."""
    return np.asarray(np.append(rows["minutes"], 0)[_positions(rows, others)])


def _periods_of(rows: Records) -> Records:
    periods = blank_rows(len(rows))
    periods["time"], periods["minutes"] = rows["time"], rows["minutes"]
    return periods


def _with_new_periods(rows: Records, others: Records) -> Records:
    new = (_positions(rows, others) < 0) & ~np.isin(others["time"], rows["time"])
    return in_time_order(concatenated([rows, others.compress(new)]))


def _has_arrived(name: str, periods: Records, main_parts: list[PartialRows]) -> Bools:
    """Mask of the periods for which a signal has arrived.

    An hour's mean wind says nothing of the power of ten minutes, so the periods must be equally long.
    """
    arrived = np.zeros(len(periods), bool)
    for part in (part for part in main_parts if name in part.signals):
        minutes = _minutes_at(part.rows, periods)
        arrived |= minutes == periods["minutes"]
        for first, last in part.spans:
            arrived |= (minutes == 0) & (periods["time"] >= first) & (periods["time"] <= last)
    return arrived


def _fill(rows: Records, part: PartialRows, winners: Records, overruled: Overruled) -> None:
    at = _positions(part.rows, rows)
    aligned = concatenated([part.rows, blank_rows(1)]).take(at)
    for name in REQUIRED_SIGNALS:
        aligned[name][aligned["minutes"] != rows["minutes"]] = np.nan
    overruled.update(
        (part.table, winner) for winner in winners[disagree(aligned, rows)] if winner != part.table
    )
    for name in set(part.signals) - {"state"}:
        empty = np.isnan(rows[name]) & ~np.isnan(aligned[name])
        rows[name][empty] = aligned[name][empty]
        if name in REQUIRED_SIGNALS:
            winners[empty] = part.table
    higher = aligned["state"] > rows["state"]
    for name in ("state", "message"):
        rows[name][higher] = aligned[name][higher]


# --- Merging a month from its cached pieces ---


_RECORDS_AT_ONCE = 400_000


@dataclass
class MonthMerge:
    """The merging of one turbine-month. What it leaves out is counted in its last three fields."""

    turbine: str
    month: date
    all: list[TablePiece]
    """The pieces, from the earliest export to the latest."""
    cache: Path
    rated_kw: float
    minutes_around: int = 0
    """Period of the turbine's nearest rows in another month, if this one has too few to show its own."""
    next_row: int = 0
    """Time of the next month's first row, if a row of this month may be a copy of it."""
    messages: Messages = field(default_factory=Messages)
    """Texts of the pieces that have been loaded."""
    waiting: list[WaitingRows] = field(default_factory=list)
    overruled: Overruled = field(default_factory=Counter)
    overlapping: Counter[str] = field(default_factory=Counter)

    def recipe(self) -> str:
        """Digest of all that merging takes from the pieces."""
        parts: list[Any] = [SIGNALS_DIGEST, self.minutes_around, self.next_row]
        for table, piece in self.all:
            shares = table.shares_of_rated and (table.shares_of_rated, self.rated_kw)
            partial = piece.kind != "rows" and (piece.signals, table.units)
            parts.append((table.name, table.step_seconds, piece.digest, shares, partial))
        return digest(parts)

    def run(self) -> tuple[Records, MergedMonth]:
        """The month's rows, which are written to the cache, and its entry for the index."""
        rows, packed = self._as_cached() or (self._merged_rows(), None)
        merged = MergedMonth(self.recipe(), self.waiting, overlapping=dict(self.overlapping))
        if not len(rows):
            return rows, merged
        if events := self._of_kind("events"):
            logged = concatenated(list(map(self._load, events)))
            merged.counts.events_in_gaps = mark_events(rows, logged)
            merged.counts.log_offsets = offset_votes(rows, logged)
        packed = packed or pack(rows, self.messages)
        with replacing(self.cache / (packed.digest + CACHE_SUFFIX)) as partial:
            partial.write_bytes(packed.content)
        merged.digest, merged.size = packed.digest, len(packed.content)
        merged.column_digests = column_digests(raw_columns(rows, self.messages))
        merged.first, merged.last = rows["time"][[0, -1]].tolist()
        merged.edge_minutes = int(rows["minutes"][0]), int(rows["minutes"][-1])
        merged.overruled = [(*tables, count) for tables, count in self.overruled.items()]
        for _, piece in self._of_kind("part"):
            for name in set(piece.signals).intersection(SIGNALS).difference(REQUIRED_SIGNALS):
                merged.joined_until[name] = max(piece.last, merged.joined_until.get(name, piece.last))
        _count_rows(merged.counts, rows, self.month)
        return rows, merged

    def _as_cached(self) -> tuple[Records, Packed] | None:
        """The month as it was cached, if it comes from one table of 10-minute rows, as most do."""
        table, piece = self.all[0]
        is_alone = len(self.all) == 1 and not self.next_row
        if not is_alone or piece.kind != "rows" or table.shares_of_rated or piece.records > _RECORDS_AT_ONCE:
            return None
        packed = read_packed(self.cache / table.cache_file, piece.offset, piece.size, piece.digest)
        rows = unpack(packed, "rows", self.messages)
        regular = (row_steps(rows["time"], self._step_seconds(self.all) * SECOND) == TEN_MINUTES).all()
        if not regular or overlaps_next(rows["time"], TEN_MINUTES).any():
            return None
        return rows, Packed(packed, piece.digest)

    def _merged_rows(self) -> Records:
        """The rows, merged some whole days at a time, so that even 1-second data takes bounded memory."""
        edges = np.array([self.month, next_month(self.month)], "datetime64[us]")
        begin, end = edges.astype(np.int64).tolist()
        days = -(-31 // (sum(piece.records for _, piece in self.all) // _RECORDS_AT_ONCE + 1))
        chunks = []
        for start, stop in pairwise([*range(begin, end, days * DAY), end]):
            whole, parts = self._resolved(self._of_kind("rows"), start, stop), self._parts(start, stop)
            rows, waiting = join(whole, parts, self.overruled) if parts else (whole.rows, [])
            chunks.append(rows)
            self.waiting += waiting
        return concatenated(chunks)

    def _resolved(self, pieces: list[TablePiece], start: int, stop: int) -> PartialRows:
        """One row a period from tables that hold the same signals."""
        found = self._by_table(pieces, start, stop)
        if not found:
            return PartialRows(blank_rows(0), (), [], "")
        tables, exports = zip(*found, strict=True)
        rows, lost = resolve_overlaps(exports)
        for (loser, winner), count in lost.items():
            self.overruled[tables[loser].name, tables[winner].name] += count
        rows, left_out = without_overlaps(to_periods(rows, self._step_seconds(pieces)))
        if self.next_row and len(rows) and _middles(rows[-1:])[0] > self.next_row:
            rows, left_out = rows[:-1], np.append(left_out, rows["time"][-1])
        if len(left_out):
            self.overlapping += Counter(
                {t.name: int(np.isin(left_out, held["time"]).sum()) for t, held in found}
            )
        spans = [(int(export["time"].min()), int(export["time"].max())) for export in exports]
        return PartialRows(rows, pieces[0].piece.signals, spans, tables[-1].name)

    def _parts(self, start: int, stop: int) -> list[PartialRows]:
        """The tables with only some signals, best first: power before energy, then as for any overlap."""
        alike = defaultdict(list)
        for source in self._of_kind("part"):
            alike[not source.table.from_energy, source.piece.signals].append(source)
        order = sorted(alike, key=lambda key: (key[0], completeness(key[1]), alike[key][-1].table.precedence))
        parts = [self._resolved(alike[key], start, stop) for key in reversed(order)]
        samples = self._by_table(self._of_kind("samples"), start - CONTEXT, stop + CONTEXT)
        parts += sampled_parts(samples, start, stop)
        return [part for part in parts if len(part.rows)]

    def _step_seconds(self, pieces: list[TablePiece]) -> int:
        """The sampling interval for rows that are too few to show theirs; 0 if it is unknown."""
        step = min((table.step_seconds for table, _ in pieces if table.step_seconds), default=0)
        # Merged rows no longer show a finer interval, and a signal in a separate table may have its own.
        if step and (step * SECOND < TEN_MINUTES or pieces[0].piece.kind == "part"):
            return step
        return 60 * self.minutes_around or step

    def _of_kind(self, kind: str) -> list[TablePiece]:
        return [source for source in self.all if source.piece.kind == kind]

    def _load(self, source: TablePiece) -> Records:
        """The piece's records, with a share of rated power turned into kW."""
        records = read_piece(self.cache / source.table.cache_file, source.piece, self.messages)
        for name in source.table.shares_of_rated:
            values = records[name if records.dtype == ROW else "value"]
            shares = ~np.isin(values, SENTINELS) & (records.dtype == ROW or records["series"] == SERIES[name])
            values[shares] = np.round(values[shares] * self.rated_kw, 6)
        return records

    def _by_table(
        self, sources: list[TablePiece], start: int, stop: int
    ) -> list[tuple[TableRecord, Records]]:
        """Each table's records between two times, where it has any."""
        found = []
        inside = [source for source in sources if source.piece.first < stop and source.piece.last >= start]
        for _, group in groupby(inside, key=lambda source: source.table.name):
            pieces = list(group)
            records = concatenated([_between(self._load(source), start, stop) for source in pieces])
            found += [(pieces[0].table, records)] if len(records) else []
        return found


def _between(records: Records, start: int, stop: int) -> Records:
    inside = (records["time"] >= start) & (records["time"] < stop)
    return records if inside.all() else records.compress(inside)


_CALM_MS = 3.0
_AT_LIMIT_SHARE = 0.03
_HELD_MINUTES = 120


def _count_rows(counts: RowCounts, rows: Records, month: date) -> None:
    """Fill in the counts for the notices. Rated power plays no part, as `init` does not know it yet."""
    start = np.datetime64(month, "us").astype(np.int64)
    power, limit, state = (rows[name].copy() for name in ("power_kw", "power_limit_kw", "state"))
    day = (rows["time"] - start) // DAY
    stopped = (state == State.DOWNTIME) | (state == State.STOPPED)
    # A stop takes only a part of its first and its last row.
    inside = stopped & np.append(False, stopped[:-1]) & np.append(stopped[1:], False)
    top = power[is_reading("power_kw", power)].max(initial=0)
    running = inside & (power > max(_RUNNING_SHARE * top, 10)) & (power <= top)
    calm = inside & ~running & (rows["message"] == 0) & (rows["wind_speed_ms"] < _CALM_MS)
    limited = limit > 0
    steady = limited & np.append(False, np.diff(limit) == 0)
    held = steady & (np.abs(power - limit) <= _AT_LIMIT_SHARE * limit)
    ordered = (state == State.CURTAILED) | (state == State.STOPPED_ON_COMMAND) | ~np.isnan(rows["ordered"])
    counts.by_day, counts.logged_stopped = np.bincount(day).tolist(), int(inside.sum())
    counts.running_in_stop, counts.calm_in_stop = int(running.sum()), int(calm.sum())
    for number in np.unique(day[limited]).tolist():
        counts.lowest_limit_kw[number + 1] = float(limit[limited & (day == number)].min())
    for number in np.unique(day[held & ~ordered]).tolist():
        today = held & ~ordered & (day == number)
        if rows["minutes"][today].sum() >= _HELD_MINUTES:
            counts.unordered_limit_kw[number + 1] = float(np.median(limit[today]))
