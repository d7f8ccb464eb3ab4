"""Whose row it is and when: the part that tables of measurements and historians' exports have in common."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wind_assets.arrays import Bools, Ints
from wind_assets.exports.cells.calendar import AmbiguousDatesError
from wind_assets.exports.cells.names import as_text, distinct, tidy
from wind_assets.exports.cells.stamps import Instants
from wind_assets.exports.cells.zones import NO_TIME
from wind_assets.exports.findings import BadFileError, quoted
from wind_assets.exports.readers.job import Job
from wind_assets.exports.tables.table import Batch

MAX_TURBINES = 2_000


class Keys(NamedTuple):
    instants: Instants
    names: list[str]
    name_of: Ints
    """Each row's position in `names`."""
    usable: Bools


class KeyReader:
    """Reads the stamp and turbine of each row, and counts the rows that lack either."""

    def __init__(self, job: Job, columns: Mapping[str, int], sole_turbine: str | None) -> None:
        """`sole_turbine` stands in where `columns` has none."""
        self._job, self._columns, self._sole_turbine = job, columns, sole_turbine
        self._stamps = job.stamp_reader([columns["timestamp"]])
        self._seen: set[str] = set()
        self._read: set[str] = set()
        self._rows_read = 0

    def read(self, batch: Batch) -> Keys:
        instants, (names, name_of) = self._instants(batch), self._names(batch)
        usable = (instants.earlier != NO_TIME) & np.array([bool(name) for name in names])[name_of]
        self._rows_read += int(usable.sum())
        self._read.update(names[at] for at in np.flatnonzero(np.bincount(name_of[usable])))
        if not usable.all():
            self._seen.update(
                names[at] for at in np.unique(name_of[self._lost(batch, np.flatnonzero(~usable))])
            )
        return Keys(instants, names, name_of, usable)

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
        if self._sole_turbine:
            return [self._sole_turbine], np.zeros(len(batch.lines), np.int64)
        texts, text_of = distinct(batch.columns[self._columns["turbine"]])
        places: dict[str, int] = {}
        name_of = np.array([places.setdefault(tidy(text), len(places)) for text in texts])
        if len(self._read | self._seen | places.keys()) > MAX_TURBINES:
            raise BadFileError(
                f"its turbine column holds more than the limit of {MAX_TURBINES:,} names. Name the right "
                "column in input.columns.turbine."
            )
        return list(places), name_of[text_of]

    def _lost(self, batch: Batch, at_fault: Ints) -> Ints:
        """Those of the rows that are a loss, which empty rows and repeats of the header are not."""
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


def positions_by_group(group_of: Ints, usable: Bools) -> list[Ints]:
    """The usable rows of each group, in the file's order."""
    kept = np.flatnonzero(usable)
    kept = kept[np.argsort(group_of[kept], kind="stable")]
    return np.split(kept, np.flatnonzero(np.diff(group_of[kept])) + 1) if len(kept) else []


def _is_among(cells: pa.Array, texts: set[str]) -> Bools:
    found = pc.is_in(pc.utf8_ltrim(cells, "# \ufeff"), pa.array(texts, pa.string()))
    return np.asarray(found.to_numpy(zero_copy_only=False))
