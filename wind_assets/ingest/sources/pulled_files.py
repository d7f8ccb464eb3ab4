"""The CSV files of a database's rows: one for each month, each day of a historian, or a whole log."""

import csv
import re
import shutil
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import dataclass, replace
from itertools import compress
from operator import itemgetter
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from wind_assets.arrays import Bools, Ints
from wind_assets.errors import WindAssetsError
from wind_assets.farm.input_settings import FileSettings
from wind_assets.files import replacing
from wind_assets.ingest.headings import resemblance
from wind_assets.ingest.job import ROW_KEYS
from wind_assets.ingest.layouts import find_header, layout_of
from wind_assets.ingest.mapping import MEASUREMENTS, split_heading
from wind_assets.ingest.problems import quoted
from wind_assets.ingest.records import DAY, MINUTE
from wind_assets.ingest.sources.connection import TextRow
from wind_assets.ingest.sources.transfer import REPLACED_FOLDER, UNREADABLE_FOLDER, Transfer
from wind_assets.ingest.stamps import NO_TIME, StampReader
from wind_assets.ingest.tables import Batch, Faults, HeadRow

_LOG = "events"
_UNDATED = "data"
"""Stem of the file of rows without a readable time."""
_FOR_EVER = np.iinfo(np.int64).max
_CORRECTED_BY = 10 * MINUTE
"""Largest move of a log entry's start by which it is still known as the same entry."""

# --- What the columns are ---


@dataclass(frozen=True)
class Shape:
    headings: list[str]
    key: dict[str, int]
    """Columns that identify a row, by role. The first is the time."""
    files: Literal["month", "day", "log"]
    """What one file holds. A log stays whole, because an entry without an end lasts until a later entry."""
    settings: FileSettings
    values: Sequence[int] = ()
    """Columns of the measurements. A row that has none of them is a placeholder."""
    end: int | None = None
    """Column of a log entry's end."""

    @property
    def time_column(self) -> int:
        return next(iter(self.key.values()))

    def times(self, rows: Sequence[TextRow]) -> Ints:
        """Microseconds on the column's own clock, or in UTC where a cell states its offset."""
        stamps, *clocks = (
            pa.array([row[at] for row in rows], pa.string())
            for at in (self.time_column, self.key.get("time_of_day"))
            if at is not None
        )
        reader = StampReader(None, self.settings.date_order, [stamps].copy, self.settings.day_one)
        return reader.read(stamps, *clocks).earlier

    def ends(self, rows: Sequence[TextRow]) -> Ints:
        """Ends of a log's entries: for ever if open, and their start if the log has no ends."""
        if self.end is None:
            return self.times(rows)
        ends = replace(self, key={"event_end": self.end}).times(rows)
        return np.where(ends < self.times(rows), _FOR_EVER, ends)

    def turbines(self, rows: Sequence[TextRow]) -> list[str]:
        """Each row's turbine, or "" where its cells name none."""
        names = [""] * len(rows)
        if self.key.keys() & {"group", "turbine", "tag"}:
            for name, positions in self.by_turbine(rows).items():
                for at in positions:
                    names[at] = name
        return names

    def has_values(self, rows: Sequence[TextRow]) -> Bools:
        found = np.full(len(rows), not self.values)
        for column in self.values:
            empty = np.flatnonzero(~found)
            found[empty] = [bool(rows[at][column]) for at in empty.tolist()]
        return found

    def by_turbine(self, rows: Sequence[TextRow]) -> dict[str, list[int]]:
        """Positions of each turbine's rows, under "" where neither cells nor headings name one."""
        found = defaultdict(list)
        if named := [self.key[role] for role in ("group", "turbine") if role in self.key]:
            for at, name in enumerate(map(itemgetter(*named), rows)):
                found[name].append(at)
            return {name if len(named) == 1 else " ".join(name): own for name, own in found.items() if name}
        if "tag" in self.key:
            for at, row in enumerate(rows):
                found[_turbine_in(row[self.key["tag"]])].append(at)
        else:
            for column, heading in enumerate(self.headings):
                if turbine := _turbine_in(heading):
                    found[turbine] += (at for at, row in enumerate(rows) if row[column])
        return found or {"": list(range(len(rows)))}


def _turbine_in(heading: str) -> str:
    parts = split_heading(heading)
    return parts[0] if parts else ""


@dataclass
class _Headings:
    """A query's headings as a `Table` without rows, so that they are recognised as a file's are."""

    name: str
    head: list[HeadRow]

    def batches(self, after_line: int, width: int, wanted: Sequence[int], faults: Faults) -> Iterator[Batch]:
        return iter(())


def shape_of(headings: list[str], settings: FileSettings) -> Shape:
    layout = layout_of(find_header(_Headings("", [HeadRow(1, headings)])), settings)
    columns = layout.mapping.columns | layout.columns
    if layout.kind == "log":
        event = "code" if "code" in columns else "message" if "message" in columns else "status"
        roles: tuple[str, ...] = ("event_start", *ROW_KEYS[1:], event)
        key = {role: columns[role] for role in roles if role in columns}
        return Shape(headings, key, "log", settings, end=columns.get("event_end"))
    # `init` has yet to propose the columns that are not recognised, and must have the files to do so.
    scores = [resemblance("timestamp", heading) for heading in layout.header.headings]
    if max(scores) > 0:
        columns.setdefault("timestamp", scores.index(max(scores)))
    if "timestamp" not in columns:
        raise WindAssetsError(
            f"No column of its query is known to be the time, among {quoted(', '.join(headings))}. Write "
            "`AS timestamp` after that column, or name it in input.columns.timestamp or, for a log, "
            "event_start."
        )
    is_historian = layout.kind == "historian"
    roles = (*ROW_KEYS, "tag") if is_historian else ROW_KEYS
    key = {role: columns[role] for role in roles if role in columns}
    measured = [columns["value"]] if is_historian else list(layout.mapping.positions(*MEASUREMENTS))
    values = measured or [at for at in range(len(headings)) if at not in key.values()]
    return Shape(headings, key, "day" if is_historian else "month", settings, values)


# --- Storing the rows ---


def store(
    transfer: Transfer,
    shape: Shape,
    batches: Iterable[tuple[list[TextRow], Ints]],
    since: int,
    in_use: Set[str] | None,
) -> None:
    """Merge rows, with their times, into the files.

    They are first sorted into scratch files, so memory holds the rows of only one file at a time.
    `since` is the time from which a log's entries are all among them. `in_use` is given after a change of
    query, whose earlier rows are then set aside: the turbines' names in the new query.
    """
    scratch = transfer.folder.state / "pulling"
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir(parents=True)
    try:
        for rows, times in batches:
            by_file = defaultdict(list)
            for stem, row in zip(_stems(times, shape), rows, strict=True):
                by_file[stem].append(row)
            for stem, file_rows in by_file.items():
                with (scratch / stem).open("a", encoding="utf-8", newline="") as file:
                    csv.writer(file).writerows(file_rows)
        for path in sorted(scratch.iterdir()):
            pulled = _read_rows(path)
            # If no row has a readable time, they are stored, so that `init` and the reader can say why.
            if path.name == _UNDATED and _has_dated_files(transfer.target):
                _keep_unreadable(transfer, shape.headings, pulled)
                continue
            if in_use is not None:
                _set_aside(transfer, shape, path.name, pulled, in_use)
            if shape.files == "log":
                _set_aside_corrected(transfer, shape, path.name, pulled, since)
            _merge(transfer, shape, path.name, pulled)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    _move_undated_file(transfer, shape)


def _move_undated_file(transfer: Transfer, shape: Shape) -> None:
    """Take a stored file without any readable time out of reading, once other rows have one."""
    for path in _numbered(transfer.target, _UNDATED).values():
        before, *rows = _read_rows(path) or [[]]
        is_comparable = rows and before == shape.headings and _has_dated_files(transfer.target)
        if is_comparable and (shape.times(_under(before, before, rows)) == NO_TIME).all():
            _keep_unreadable(transfer, before, rows)
            path.unlink()
            transfer.written.add(path.name)


def _has_dated_files(folder: Path) -> bool:
    return any(folder.glob("[0-9]*.csv"))


def _keep_unreadable(transfer: Transfer, headings: list[str], rows: list[list[str]]) -> None:
    path, stored = _file_for(transfer.target / UNREADABLE_FOLDER, _UNDATED, headings)
    transfer.unreadable.update(map(tuple, rows))
    if new := sorted(set(map(tuple, rows)) - set(map(tuple, stored))):
        _write_csv(path, [headings, *stored, *new])


def stored_rows(folder: Path, shape: Shape) -> Iterator[list[list[str]]]:
    """The rows of each file that has the columns of the key, under today's headings."""
    for path in folder.glob("*.csv"):
        before, *rows = _read_rows(path) or [[]]
        if rows and {shape.headings[at] for at in shape.key.values()} <= set(before):
            yield _under(shape.headings, before, rows)


def deleted_periods(folder: Path, shape: Shape, runs: Iterable[list[int]]) -> list[tuple[int, int]]:
    """Start and end of each month or day that these runs of rows touch, but that has no file."""
    stems = {path.stem.partition(" ")[0] for path in folder.glob("*.csv")}
    if shape.files == "log":
        return [] if _LOG in stems else [(first, last + 1) for first, last in runs]
    # Rows may still be in the file that they got when their time could not be read.
    if _UNDATED in stems:
        return []
    edges = np.unique(_periods(np.array(list(runs), np.int64).reshape(-1, 2), shape), axis=0)
    touched = {period for first, last in edges for period in np.arange(first, last + 1)}
    deleted = np.array([[period, period + 1] for period in sorted(touched) if str(period) not in stems])
    return list(map(tuple, deleted.astype("datetime64[us]").astype(np.int64).tolist()))


def _periods(times: Ints, shape: Shape) -> np.ndarray[Any, Any]:
    return times.astype("datetime64[us]").astype("datetime64[D]" if shape.files == "day" else "datetime64[M]")


def _stems(times: Ints, shape: Shape) -> list[str]:
    """Each row's file name, without its suffix. No word in these could be taken for a turbine's name."""
    if shape.files == "log":
        return [_LOG] * len(times)
    distinct, period_of = np.unique(_periods(times, shape), return_inverse=True)
    stems: list[str] = np.where(np.isnat(distinct), _UNDATED, distinct.astype(str))[period_of].tolist()
    return stems


def _merge(transfer: Transfer, shape: Shape, stem: str, pulled: list[list[str]]) -> None:
    """Write the file only if a row is new or has changed."""
    path, stored = _file_for(transfer.target, stem, shape.headings)
    key, time_of = itemgetter(*shape.key.values()), itemgetter(shape.time_column)
    stored.sort(key=time_of)
    untouched = bisect_left(stored, min(map(time_of, pulled)), key=time_of)
    groups: dict[Any, list[list[str]]] = defaultdict(list)
    fresh: dict[Any, list[list[str]]] = defaultdict(list)
    for rows, by_key in ((stored[untouched:], groups), (pulled, fresh)):
        for row in rows:
            by_key[key(row)].append(row)
    # Only their order tells apart the rows that share a key in autumn's doubled hour.
    if len(fresh) < len(pulled) and _is_newest_first(shape, pulled):
        for rows in fresh.values():
            rows.reverse()
    changed = {
        row_key: rows
        for row_key, rows in fresh.items()
        if rows != groups[row_key] and sorted(rows) != sorted(groups[row_key])
    }
    if changed:
        groups |= changed
        merged = (row for row_key in sorted(groups) for row in groups[row_key])
        _write_rows(transfer, path, [shape.headings, *stored[:untouched], *merged])


def _is_newest_first(shape: Shape, rows: Sequence[TextRow]) -> bool:
    times = shape.times(rows)
    return sum(np.sign(np.diff(times[own])).sum() for own in shape.by_turbine(rows).values()) < 0


def _set_aside(
    transfer: Transfer, shape: Shape, stem: str, pulled: list[list[str]], in_use: Set[str]
) -> None:
    """Take the rows that the pulled ones supersede out of their files, of which copies are kept.

    Those are the rows between each day's first and last pulled row of their turbine. Others may be gone from
    the database. A name that is not `in_use` was renamed, if rows of its times come under a new name.
    """
    times, turbines, same = shape.times(pulled), np.array(shape.turbines(pulled)), set(map(tuple, pulled))
    files, is_new = [], np.ones(len(pulled), bool)
    for path in sorted(transfer.target.glob(f"{stem[:7]}*.csv")):
        period = path.stem.partition(" ")[0]
        if not (stem.startswith(period) or period.startswith(stem)):
            continue
        before, *rows = _read_rows(path) or [[]]
        rows = _under(before, before, rows)
        try:
            old_shape = shape_of(before, shape.settings)
            old_times, old_turbines = old_shape.times(rows), np.array(old_shape.turbines(rows), str)
        except WindAssetsError:
            old_times, old_turbines = np.full(len(rows), times[0]), np.full(len(rows), "")
        files.append((path, period, before, rows, old_times, old_turbines))
        for name in np.unique(old_turbines):
            is_new &= (turbines != name) | ~np.isin(times, old_times[old_turbines == name])
    in_use = in_use | set(turbines)
    for path, period, before, rows, old_times, old_turbines in files:
        covered = np.zeros(len(rows), bool)
        for name in np.unique(old_turbines):
            # Rows that name no turbine, as in a wide table, are those of all.
            successors = (turbines == name if name in in_use else is_new) | (turbines == "") | (name == "")
            covered |= (old_turbines == name) & _within(old_times, *_daily_spans(times[successors]))
        kept = [
            row
            for row, is_covered in zip(rows, covered, strict=True)
            if not is_covered or (before == shape.headings and tuple(row) in same)
        ]
        if len(kept) < len(rows):
            with replacing(_unused(transfer.target / REPLACED_FOLDER, period)) as partial:
                shutil.copyfile(path, partial)
            transfer.replaced += len(rows) - len(kept)
            if kept:
                _write_rows(transfer, path, [before, *kept])
            else:
                path.unlink()


def _daily_spans(times: Ints) -> tuple[Ints, Ints]:
    """Start of each day's first row, and end of its last."""
    times = np.sort(times)
    _, firsts, counts = np.unique(times // DAY, return_index=True, return_counts=True)
    return times[firsts], times[firsts + counts - 1] + 10 * MINUTE


def _set_aside_corrected(
    transfer: Transfer, shape: Shape, stem: str, pulled: list[list[str]], since: int
) -> None:
    """Move a log's entries that the database no longer gives to a file of their own, unless they were purged.

    A purge takes the oldest first. So an entry was not purged if its turbine still has one that was over
    before it began. Nor was it if a new entry has the same end, or nearly the same start.
    """
    path, stored = _file_for(transfer.target, stem, shape.headings)
    key = itemgetter(*shape.key.values())
    stored_keys, pulled_keys = set(map(key, stored)), set(map(key, pulled))
    if not (absent := [row for row in stored if key(row) not in pulled_keys]):
        return
    starts, ends, turbines = shape.times(pulled), shape.ends(pulled), np.array(shape.turbines(pulled))
    old_starts, old_ends = shape.times(absent), shape.ends(absent)
    old_turbines, corrected = np.array(shape.turbines(absent)), np.zeros(len(absent), bool)
    is_new = np.array([key(row) not in stored_keys for row in pulled])
    for turbine in np.unique(turbines):
        given = (turbines == turbine) & (starts > 0)
        new = np.sort(starts[given & is_new])
        corrected |= (old_turbines == turbine) & (
            (old_starts > max(since, ends[given].min(initial=_FOR_EVER)))
            | _within(old_starts, new - _CORRECTED_BY, new + _CORRECTED_BY)
            | np.isin(old_ends, ends[given & is_new & (ends < _FOR_EVER)])
        )
    if moved := list(compress(absent, corrected)):
        _write_csv(_unused(transfer.target / REPLACED_FOLDER, stem), [shape.headings, *moved])
        transfer.replaced += len(moved)
        gone = set(map(key, moved))
        _write_rows(transfer, path, [shape.headings, *(row for row in stored if key(row) not in gone)])


def _within(times: Ints, starts: Ints, ends: Ints) -> Bools:
    """Mask of the times in any of these sorted spans, whose ends are excluded."""
    return np.searchsorted(starts, times, side="right") > np.searchsorted(ends, times, side="right")


def _file_for(folder: Path, stem: str, headings: list[str]) -> tuple[Path, list[list[str]]]:
    """The file to merge into, with its rows under these headings.

    Rows that have lost or renamed a column go into a later export, like `2021-03 (2).csv`.
    """
    if paths := _numbered(folder, stem):
        before, *rows = _read_rows(latest := paths[max(paths)]) or [[]]
        if set(before) <= set(headings):
            return latest, _under(headings, before, rows)
    return _unused(folder, stem), []


def _numbered(folder: Path, stem: str) -> dict[int, Path]:
    names = (re.fullmatch(rf"{stem}(?: \((\d+)\))?\.csv", path.name) for path in folder.glob(f"{stem}*"))
    return {int(name[1] or 1): folder / name[0] for name in names if name}


def _unused(folder: Path, stem: str) -> Path:
    number = max(_numbered(folder, stem), default=0) + 1
    return folder / f"{stem}{f' ({number})' * (number > 1)}.csv"


def _under(headings: list[str], before: list[str], rows: list[list[str]]) -> list[list[str]]:
    """Rows that have the columns `before`, rearranged under `headings`."""
    if before == headings and set(map(len, rows)) <= {len(headings)}:
        return rows
    named = (dict(zip(before, row, strict=False)) for row in rows if row)
    return [[cells.get(name, "") for name in headings] for cells in named]


def _write_rows(transfer: Transfer, path: Path, rows: Iterable[TextRow]) -> None:
    _write_csv(path, rows)
    transfer.written.add(path.name)


def _write_csv(path: Path, rows: Iterable[TextRow]) -> None:
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def _read_rows(path: Path) -> list[list[str]]:
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        return list(csv.reader(file))
