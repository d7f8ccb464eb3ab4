"""Every reader is given a job, which knows the table's settings and reads each row's turbine and time."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wind_assets.arrays import Bools, Ints
from wind_assets.farm.input_settings import FileSettings
from wind_assets.farm.times import is_time_zone, zone_in
from wind_assets.ingest.cache import TableWriter
from wind_assets.ingest.cells import as_text, distinct, tidy, turbine_in_path
from wind_assets.ingest.index import RatedPowers, TableRecord
from wind_assets.ingest.layouts import Header, path_without_signal
from wind_assets.ingest.problems import BadFileError, quoted
from wind_assets.ingest.records import DAY, Records
from wind_assets.ingest.stamps import (
    NO_TIME,
    AmbiguousDatesError,
    Instants,
    StampReader,
    is_second_pass,
)
from wind_assets.ingest.tables import Batch, Faults


@dataclass
class TableJob:
    """A job is the reading of one table. Its results go to `writer` and `record`."""

    header: Header
    settings: FileSettings
    rated: RatedPowers
    record: TableRecord
    writer: TableWriter
    faults: Faults = field(default_factory=Faults)

    def stamp_reader(self, positions: Sequence[int]) -> StampReader:
        """Return a reader for these columns of stamps. A zone that the file states outranks the setting."""

        def all_cells() -> Iterator[pa.Array]:
            for batch in self.header.batches(positions, Faults()):
                yield from batch.columns.values()

        own = self.header.headings[positions[0]]
        stated = zone_in(f"{own.text} {own.unit or ''}") or self.header.declared.get("timezone")
        zone = stated if stated and is_time_zone(stated) else self.settings.timezone or stated
        return StampReader(zone, self.settings.date_order, all_cells, self.settings.day_one)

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
        """Return the turbine of a table that has no column for it."""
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


# --- Whose row it is, and when ---


MAX_TURBINES = 2_000
ROW_KEYS = ("timestamp", "time_of_day", "group", "turbine")
"""These columns say whose row it is, and when."""


class RowKeys(NamedTuple):
    instants: Instants
    names: list[str]
    name_of: Ints
    """Each row's name has this position in `names`."""
    usable: Bools


class KeyReader:
    """A key reader finds the stamp and the turbine of each row, and counts the rows that lack either."""

    def __init__(self, job: TableJob, columns: Mapping[str, int], sole_turbine: str | None) -> None:
        """Begin a table. `sole_turbine` stands in where `columns` has no turbine."""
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
            self._seen.update(
                names[at] for at in np.unique(name_of[self._lost(batch, np.flatnonzero(~usable))])
            )
        return RowKeys(instants, names, name_of, usable)

    def turbine(self, name: str, in_heading: str | None) -> str:
        """Return the turbine of a row with this one of `RowKeys.names`, and of a column that may name one."""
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

    def _lost(self, batch: Batch, at_fault: Ints) -> Ints:
        """Return those of the rows that are a loss, which empty rows and repeats of the header are not."""
        headings = self._job.header.headings
        cells = {
            at: pc.utf8_trim_whitespace(as_text(own.take(at_fault))) for at, own in batch.columns.items()
        }
        empty = np.all([_is_among(own, {""}) for own in cells.values()], axis=0)
        repeats = np.all([_is_among(own, {headings[at].text}) for at, own in cells.items()], axis=0)
        texts = {own.text for own in headings} - {""}
        moved = np.any([_is_among(own, texts - {headings[at].text}) for at, own in cells.items()], axis=0)
        if (moved & ~repeats).any():
            line = int(batch.lines[at_fault[(moved & ~repeats).argmax()]])
            raise BadFileError(
                "a second header has other columns than the first, which is not supported. Split the file "
                "there.",
                line,
            )
        lost = np.flatnonzero(~empty & ~repeats)
        if len(lost):
            example = ", ".join(own[lost[0]].as_py() for own in cells.values())
            self._job.faults.rows.add(len(lost), batch.lines[at_fault[lost[0]]], example)
        return at_fault[lost]


def grouped_names(groups: pa.Array, turbines: pa.Array) -> pa.Array:
    """Return each turbine's name behind that of its group. A row that lacks a turbine still does."""
    names = pc.utf8_trim_whitespace(as_text(turbines))
    return pc.if_else(pc.equal(names, ""), "", pc.binary_join_element_wise(as_text(groups), names, " "))


def positions_by_group(group_of: Ints, usable: Bools) -> list[Ints]:
    """Return the usable rows of each group, in the file's order."""
    kept = np.flatnonzero(usable)
    kept = kept[np.argsort(group_of[kept], kind="stable")]
    return np.split(kept, np.flatnonzero(np.diff(group_of[kept])) + 1) if len(kept) else []


def _is_among(cells: pa.Array, texts: set[str]) -> Bools:
    found = pc.is_in(pc.utf8_ltrim(cells, "# \ufeff"), pa.array(texts, pa.string()))
    return np.asarray(found.to_numpy(zero_copy_only=False))


# --- The hour that local time goes through twice in autumn ---


SeriesKey = TypeVar("SeriesKey", bound=Hashable)


class DoubledHours(Generic[SeriesKey]):
    """The doubled hour's records are kept back, as its two passes may lie in different batches."""

    def __init__(self) -> None:
        self._kept: dict[SeriesKey, list[tuple[Records, Ints]]] = defaultdict(list)
        self._direction = 0

    def others(self, key: SeriesKey, records: Records, later: Ints) -> Records:
        """Keep back a turbine's or a tag's records in the doubled hour, and return the others in order."""
        self._direction += int(np.sign(np.diff(records["time"])).sum())
        doubled = records["time"] != later
        if not doubled.any():
            return records
        self._kept[key].append((records[doubled], later[doubled]))
        return records[~doubled]

    def settled(self) -> Iterator[tuple[SeriesKey, Records]]:
        """Return what was kept back, with the second pass moved to the later hour."""
        for key, parts in self._kept.items():
            records, later = (np.concatenate(own) for own in zip(*parts, strict=True))
            nights = (records["time"] + DAY // 2) // (7 * DAY)
            for own in (np.flatnonzero(nights == night) for night in np.unique(nights)):
                second = own[is_second_pass(records["time"][own], self._direction < 0)]
                records["time"][second] = later[second]
            yield key, records
