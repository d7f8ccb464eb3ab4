"""What the readers of all tables share: the settings, and the turbine and time of every row."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wind_assets.arrays import Bools, Ints
from wind_assets.farm.input_settings import FileSettings
from wind_assets.farm.times import is_time_zone, zone_in
from wind_assets.ingest.cache import TableWriter
from wind_assets.ingest.cells import as_text, distinct, numbers, tidy, turbine_in_path
from wind_assets.ingest.headings import resemblance
from wind_assets.ingest.index import RatedPowers, TableRecord, as_datetime, future_begins
from wind_assets.ingest.layouts import Header, path_without_signal
from wind_assets.ingest.problems import BadFileError, quoted
from wind_assets.ingest.records import DAY, Records, concatenated, in_time_order
from wind_assets.ingest.stamps import NO_TIME, AmbiguousDatesError, Instants, StampReader, is_second_pass
from wind_assets.ingest.tables import Batch, Faults


@dataclass
class TableJob:
    """The reading of one table. Its results go to `writer` and `record`."""

    header: Header
    settings: FileSettings
    rated: RatedPowers
    record: TableRecord
    writer: TableWriter
    faults: Faults = field(default_factory=Faults)

    def stamp_reader(self, positions: Sequence[int]) -> StampReader:
        """A reader for these columns of stamps. A zone that the file states outranks the setting."""

        def all_cells() -> Iterator[pa.Array]:
            for batch in self.header.batches(positions, Faults()):
                yield from batch.columns.values()

        column = self.header.headings[positions[0]]
        stated = zone_in(f"{column.text} {column.unit or ''}") or self.header.declared.get("timezone")
        zone = stated if stated and is_time_zone(stated) else self.settings.timezone or stated
        return StampReader(zone, self.settings.date_order, all_cells, self.settings.day_one)

    def hold_future(self, times: Ints, lines: Ints) -> Bools:
        """Mask of the times that have not come yet, which the reader must leave out. They get a notice."""
        future = self.await_future(times)
        if len(held := times[future]):
            self.faults.future.add(len(held), lines[future][0], f"{as_datetime(int(held[0])):%F %R} UTC")
        return future

    def await_future(self, times: Ints) -> Bools:
        """Mask of the times that have not come yet. The table is read again when the first has."""
        future = times >= future_begins()
        if len(held := times[future]):
            self.record.held_from = int(held.min(initial=self.record.held_from or held[0]))
        return future

    def finish_stamps(self, stamps: StampReader, rows_read: int) -> None:
        """Note what the dates showed, and refuse a table in which most rows are unreadable."""
        self.record.date_order, lost = stamps.proven_order, self.faults.rows
        if remark := stamps.swapped_remark():
            self.faults.remarks.append(remark)
            self.record.suggestions["date_order"] = "year_day_month"
        if lost.count > rows_read:
            raise BadFileError(
                f"{lost.count:,} of its {lost.count + rows_read:,} rows cannot be read, the first being "
                f"{lost.example}. Each row needs the header's cells, a date with a time, and a turbine; "
                "other layouts are not supported.",
                lost.line,
            )

    def sole_turbine(self, has_all_signals: bool = True) -> str:
        """The turbine of a table that has no column for it."""
        if name := self.header.declared.get("turbine") or self.settings.turbine:
            return name
        path = self.record.name
        if name := turbine_in_path(path if has_all_signals else path_without_signal(path)):
            self.record.named_by_path = True
            return name
        raise BadFileError(
            "it has no turbine column, and its path names no turbine. Move it into a folder named after the "
            "turbine, or set input.columns.turbine or input.turbine in farm.yaml.",
            self.header.line,
        )


# --- The turbine and time of a row ---


MAX_TURBINES = 2_000
ROW_KEYS = ("timestamp", "time_of_day", "group", "turbine")
"""Columns that give a row's time and turbine."""


class RowKeys(NamedTuple):
    instants: Instants
    names: list[str]
    name_of: Ints
    """Position in `names` of every row's name."""
    usable: Bools


class KeyReader:
    """Reader of every row's stamp and turbine. `sole_turbine` stands in for a missing turbine column."""

    def __init__(self, job: TableJob, columns: Mapping[str, int], sole_turbine: str | None) -> None:
        self._job, self._columns, self._sole_turbine = job, columns, sole_turbine
        self._stamps = job.stamp_reader([columns["timestamp"]])
        self._seen: set[str] = set()
        self._read: set[str] = set()
        self._rows_read = 0

    def read(self, batch: Batch) -> RowKeys:
        instants, (names, name_of) = self._instants(batch), self._names(batch)
        usable = (instants.earlier != NO_TIME) & np.array([bool(name) for name in names])[name_of]
        self._rows_read += int(usable.sum())
        self._read.update(names[at] for at in np.flatnonzero(np.bincount(name_of[usable])))
        if not usable.all():
            lost = self._lost(batch, np.flatnonzero(~usable))
            self._seen.update(names[at] for at in np.unique(name_of[lost]))
        future = self._job.hold_future(instants.earlier, batch.lines)
        return RowKeys(instants, names, name_of, usable & ~future)

    def turbine(self, name: str, in_heading: str | None) -> str:
        """The turbine of a row with this name, in a column whose heading may name a turbine too."""
        if not in_heading:
            return name
        return f"{name} {in_heading}" if "group" in self._columns else in_heading

    def finish(self) -> None:
        self._job.finish_stamps(self._stamps, self._rows_read)
        if lost := sorted(self._seen - self._read - {""}):
            self._job.faults.remarks.append(f"no row of {', '.join(map(quoted, lost))} has a readable time.")

    def _instants(self, batch: Batch) -> Instants:
        stamps = batch.columns[self._columns["timestamp"]]
        try:
            return self._stamps.read(stamps, batch.columns.get(self._columns.get("time_of_day", -1)))
        except AmbiguousDatesError as error:
            first = pc.index(pc.match_substring(as_text(stamps), error.example), True).as_py()
            error.line = int(batch.lines[first]) if first >= 0 else None
            raise

    def _names(self, batch: Batch) -> tuple[list[str], Ints]:
        cells = [batch.columns[self._columns[r]] for r in ("group", "turbine") if r in self._columns]
        if not cells:
            return [self._sole_turbine or ""], np.zeros(len(batch.lines), np.int64)
        texts, text_of = distinct(grouped_names(*cells) if len(cells) > 1 else cells[0])
        places: dict[str, int] = {}
        name_of = np.array([places.setdefault(tidy(text), len(places)) for text in texts])
        if len(self._read | self._seen | places.keys()) > MAX_TURBINES:
            raise BadFileError(
                f"its turbine column holds more than the limit of {MAX_TURBINES:,} names. Name the right "
                "column in input.columns.turbine."
            )
        return list(places), name_of[text_of]

    def _lost(self, batch: Batch, unusable: Ints) -> Ints:
        """Count and return the unusable rows that are a loss, as empty rows and repeated headers are not."""
        headings = self._job.header.headings
        cells = {
            at: pc.utf8_trim_whitespace(as_text(batch.columns[at].take(unusable))) for at in batch.columns
        }
        empty = np.all([_is_among(column, {""}) for column in cells.values()], axis=0)
        repeats = np.all([_is_among(column, {headings[at].text}) for at, column in cells.items()], axis=0)
        texts = {heading.text for heading in headings} - {""}
        moved = np.any(
            [_is_among(column, texts - {headings[at].text}) for at, column in cells.items()], axis=0
        )
        if (moved & ~repeats).any():
            line = int(batch.lines[unusable[(moved & ~repeats).argmax()]])
            raise BadFileError(
                "a second header has other columns than the first, which is not supported. Split the file "
                "there.",
                line,
            )
        lost = np.flatnonzero(~empty & ~repeats)
        if len(lost):
            example = ", ".join(column[lost[0]].as_py() for column in cells.values())
            self._job.faults.rows.add(len(lost), batch.lines[unusable[lost[0]]], example)
        return unusable[lost]


def grouped_names(groups: pa.Array, turbines: pa.Array) -> pa.Array:
    """Each turbine's name behind that of its group. A row that lacks a turbine still does."""
    names = pc.utf8_trim_whitespace(as_text(turbines))
    return pc.if_else(pc.equal(names, ""), "", pc.binary_join_element_wise(as_text(groups), names, " "))


def positions_by_group(group_of: Ints, usable: Bools) -> list[Ints]:
    """The usable rows of each group, in the file's order."""
    kept = np.flatnonzero(usable)
    kept = kept[np.argsort(group_of[kept], kind="stable")]
    return np.split(kept, np.flatnonzero(np.diff(group_of[kept])) + 1) if len(kept) else []


def _is_among(cells: pa.Array, texts: set[str]) -> Bools:
    found = pc.is_in(pc.utf8_ltrim(cells, "# \ufeff"), pa.array(texts, pa.string()))
    return np.asarray(found.to_numpy(zero_copy_only=False))


# --- Rows that share a stamp, but may be of different turbines ---


_ENOUGH_REPEATS = 12
_MIN_SHARE = 0.02
"""Share of repeated stamps that matters. Autumn's doubled hour is a smaller share of a month."""
_ROWS_HELD = 200_000


def refuse_mixed_series(
    job: TableJob, keys: Sequence[int], values: Sequence[int], read: Collection[int], names_turbines: bool
) -> None:
    """Set the table aside if a column that is not `read` splits rows with the same `keys` into series.

    `keys` are the positions of the stamp and then of any turbine and tag, and `values` those of the readings.
    """
    # Two turbines must never become one.
    setting = "group" if names_turbines else "turbine"
    if job.settings.columns.group == "none" or "turbine" in job.header.declared:
        return
    labels = _possible_labels(job, [at for at in range(len(job.header.headings)) if at not in read])
    if not labels:
        return
    rows = _sampled_stamps(job, keys[0], [*keys, *values, *labels]).drop_duplicates([*keys, *values])
    repeats = rows.duplicated(list(keys)).sum()
    if repeats < max(_ENOUGH_REPEATS, _MIN_SHARE * len(rows)):
        return
    # A reading in whole numbers splits the rows too, but has far more values than there are series.
    most_values = 2 * rows.groupby(list(keys)).size().max()
    splitting = [
        job.header.headings[at]
        for at in labels
        if rows[at].nunique() <= most_values and rows.duplicated([*keys, at]).sum() < repeats / 10
    ]
    if splitting:
        name = max(splitting, key=lambda heading: resemblance("turbine", heading)).text
        raise BadFileError(
            f"its column {quoted(name)} splits rows with the same stamp into several series. If these are "
            f"different turbines, name it in input.columns.{setting} in farm.yaml. If they are versions of "
            "the same rows, set input.columns.group to none, and the last is used.",
            suggestions={f"columns.{setting}": name},
        )


def _possible_labels(job: TableJob, unread: list[int]) -> list[int]:
    """The columns whose first rows hold names or whole numbers, and not too many."""
    batch = job.header.first_batch(unread) if unread else None
    return [
        at
        for at, cells in (batch.columns.items() if batch else ())
        if len(distinct(cells)[0]) <= MAX_TURBINES and not (numbers(cells)[0] % 1 > 0).any()
    ]


def _sampled_stamps(job: TableJob, stamp: int, wanted: list[int]) -> pd.DataFrame:
    """A hash of each wanted cell, for all the rows of some stamps from all over the table."""
    held, one_in = pd.DataFrame(), 1
    for batch in job.header.batches(wanted, Faults()):
        hashes = {}
        for at, cells in batch.columns.items():
            texts, text_of = distinct(cells)
            hashes[at] = pd.util.hash_array(np.array(texts, object))[text_of]
        held = pd.concat([held, pd.DataFrame(hashes)], ignore_index=True)
        while len(held := held[held[stamp] % one_in == 0]) > _ROWS_HELD:
            one_in *= 2
    return held


SeriesKey = TypeVar("SeriesKey", bound=Hashable)


class DoubledHours(Generic[SeriesKey]):
    """Store for the records of autumn's doubled hour, whose two passes may lie in different batches."""

    def __init__(self) -> None:
        self._kept: dict[SeriesKey, list[tuple[Records, Ints]]] = defaultdict(list)
        self._around: dict[SeriesKey, list[Records]] = defaultdict(list)
        self._direction = 0

    def others(self, key: SeriesKey, records: Records, later: Ints) -> Records:
        """Keep back a turbine's or a tag's records in the doubled hour, and return the others in order."""
        self._direction += int(np.sign(np.diff(records["time"])).sum())
        doubled = records["time"] != later
        if not doubled.any():
            return records
        self._kept[key].append((records[doubled], later[doubled]))
        self._around[key].append(records[~doubled & (np.roll(doubled, 1) | np.roll(doubled, -1))])
        return records[~doubled]

    def settled(self) -> Iterator[tuple[SeriesKey, Records]]:
        """What was kept back, with the second pass moved to the later hour."""
        as_ordered, exchanged, evidence, newest_first = {}, {}, 0.0, self._direction < 0
        for key, parts in self._kept.items():
            records, later = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
            as_ordered[key], exchanged[key] = records.copy(), records.copy()
            nights = (records["time"] + DAY // 2) // (7 * DAY)
            for rows in (np.flatnonzero(nights == night) for night in np.unique(nights)):
                times = records["time"][rows]
                second = is_second_pass(times, newest_first)
                # A descending sort by the clock may put either of two equal stamps first, so the smoother
                # reading wins. Two hourly means show too little for that.
                is_open = newest_first and len(rows) > 2 and (np.diff(times) <= 0).all()
                paired = is_open & pd.Series(times).duplicated(keep=False).to_numpy()
                as_ordered[key]["time"][rows] = np.where(second, later[rows], times)
                exchanged[key]["time"][rows] = np.where(second ^ paired, later[rows], times)
            if newest_first:
                around = self._around[key]
                evidence += _roughness([as_ordered[key], *around]) - _roughness([exchanged[key], *around])
        yield from (exchanged if evidence > 0 else as_ordered).items()


def _roughness(parts: list[Records]) -> float:
    """Logarithm of the sum of squared steps from one time to the next, added over the signals."""
    records = in_time_order(concatenated(parts))
    signals = [records[name] for name in records.dtype.names or () if records[name].dtype.kind == "f"]
    return float(np.log(np.nansum(np.diff(signals) ** 2, axis=1) + 1e-9).sum())
