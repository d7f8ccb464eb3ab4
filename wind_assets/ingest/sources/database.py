"""Pulls from a database into CSV files: one for each month, each day of a historian, or a whole log.

A pull only adds and corrects. New rows replace the stored rows with the same time and turbine, and all other
stored rows stay, so neither an empty result nor a purge of the database loses any.
"""

import csv
import math
import re
import shutil
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from itertools import count
from operator import itemgetter
from pathlib import Path
from types import NoneType
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa
import sqlalchemy as sa

from wind_assets.arrays import Ints
from wind_assets.errors import WindAssetsError
from wind_assets.farm.input_settings import FileSettings, InputSettings
from wind_assets.farm.times import YEARS
from wind_assets.files import digest, replacing
from wind_assets.ingest.headings import resemblance
from wind_assets.ingest.index import as_datetime
from wind_assets.ingest.job import ROW_KEYS
from wind_assets.ingest.layouts import find_header, layout_of
from wind_assets.ingest.problems import quoted
from wind_assets.ingest.sources.transfer import DaysAgain, Transfer, missing_driver, with_timeout
from wind_assets.ingest.stamps import StampReader
from wind_assets.ingest.tables import Batch, Faults, HeadRow
from wind_assets.months import months_between

_ROWS_AT_ONCE = 10_000
_DAY = timedelta(days=1)
_IN_ONE_PIECE = timedelta(days=45)
_EARLIEST = datetime(YEARS[0], 1, 1)

TextRow = Sequence[str]


def pull_database(
    transfer: Transfer, reading: InputSettings, start: date | None, again: DaysAgain | None
) -> None:
    """Pull the rows from the look-back before the newest stored row. History comes a month at a time."""
    database, now = _Database(transfer), datetime.now(UTC).replace(tzinfo=None)
    settings = reading.reading(f"{transfer.source.name}/{now:%Y-%m}.csv")
    shape = _shape_of(database.headings(now + 366 * _DAY), settings)
    # A stop that began before the farm's start may last into it, and a day covers any time zone.
    first = _EARLIEST if shape.files == "log" or not start else _midnight(start) - _DAY
    bookmark = transfer.bookmark
    identity = digest(database.identity, shape.files)
    if bookmark.get("query") != identity or first.isoformat() < bookmark["first"]:
        bookmark.clear()
        bookmark |= {"query": identity, "first": first.isoformat(), "reached": first.isoformat()}
    transfer.save_bookmark()
    reached = datetime.fromisoformat(bookmark["reached"])
    since = max(first, _midnight(reached - transfer.source.look_back_days * _DAY))
    until = None
    if again:
        since = _midnight(again.first) - _DAY
        until = _midnight(again.last) + 2 * _DAY if again.last else None
    pieces = _pieces(database, shape, _Span(since, until), now)
    for done, piece in enumerate(pieces):
        transfer.advance(done, len(pieces))
        newest = _store(transfer, shape, settings, database.rows(piece, shape), now + _DAY)
        if not again:
            reached = max(reached, piece.until or newest)
            bookmark["reached"] = reached.isoformat()
            transfer.save_bookmark()
    transfer.advance(len(pieces), len(pieces))


class _Span(NamedTuple):
    """Times on the clock of the time column, or in UTC if that has a zone."""

    since: datetime
    until: datetime | None = None


def _pieces(database: "_Database", shape: "_Shape", span: _Span, now: datetime) -> list[_Span]:
    """A long span cut at the months. Pieces overlap by a day, as the query may filter on another clock."""
    is_short = not span.until and now - span.since < _IN_ONE_PIECE
    extent = None if is_short or shape.files == "log" else database.extent(span.since, shape)
    if not extent or not extent.until:
        return [_Span(span.since)]
    months = months_between(max(extent.since, span.since), min(extent.until, span.until or now))
    edges = [_midnight(month) for month in months[1:]]
    starts = [span.since, *(max(edge - _DAY, span.since) for edge in edges)]
    return [_Span(since, until) for since, until in zip(starts, [*edges, span.until], strict=True)]


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time.min)


# --- What the columns are ---


@dataclass(frozen=True)
class _Shape:
    headings: list[str]
    key: list[int]
    """Columns that identify a row. The first is the time."""
    files: Literal["month", "day", "log"]
    """What one file holds. A log stays whole, because an entry without an end lasts until a later entry."""


@dataclass
class _Headings:
    """A query's headings as a `Table` without rows, so that they are recognised as a file's are."""

    name: str
    head: list[HeadRow]

    def batches(self, after_line: int, width: int, wanted: Sequence[int], faults: Faults) -> Iterator[Batch]:
        return iter(())


def _shape_of(headings: list[str], settings: FileSettings) -> _Shape:
    layout = layout_of(find_header(_Headings("", [HeadRow(1, headings)])), settings.columns)
    columns = layout.mapping.columns | layout.columns
    if layout.kind == "log":
        event = "code" if "code" in columns else "message" if "message" in columns else "status"
        roles: tuple[str, ...] = ("event_start", *ROW_KEYS[1:], event)
        return _Shape(headings, [columns[role] for role in roles if role in columns], "log")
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
    return _Shape(
        headings, [columns[role] for role in roles if role in columns], "day" if is_historian else "month"
    )


# --- Querying the database ---


_EXTRAS = {"psycopg2": "postgres", "pymysql": "mysql", "pyodbc": "mssql"}
_PACKAGES = {"psycopg": "psycopg[binary]", "MySQLdb": "mysqlclient"}
_USUAL_DRIVERS = {
    **dict.fromkeys(("postgres", "postgresql"), "postgresql+psycopg2"),
    "mysql": "mysql+pymysql",
    "mariadb": "mariadb+pymysql",
}
"""Drivers that the extras install, for a URL that names none."""


class _Database:
    """A database. Each query has its own connection, whose transaction is read-only and is rolled back."""

    def __init__(self, transfer: Transfer) -> None:
        self._query, self._seconds = str(transfer.source.query), transfer.source.timeout_seconds
        try:
            url = sa.make_url(transfer.source.full_url())
            url = url.set(drivername=_USUAL_DRIVERS.get(url.drivername, url.drivername))
            url.get_dialect()
        except (sa.exc.ArgumentError, ValueError):
            raise WindAssetsError(
                "Its url is not that of a database that SQLAlchemy knows, like postgresql://user@host/name. "
                "Correct it, or install that database's dialect. A folder has no query."
            ) from None
        self.identity = digest(url.host, url.database, self._query)
        """Digest whose change makes the history be pulled again."""
        self._kind, limit = url.get_backend_name(), math.ceil(self._seconds)
        options: dict[str, Any] = {}
        if self._kind == "sqlite" and "uri" not in url.query:
            # SQLite would create a file that is missing.
            path = transfer.folder.root / Path(url.database or "").expanduser()
            url = url.set(database=path.as_uri(), query={**url.query, "mode": "ro", "uri": "true"})
        elif url.get_driver_name() in ("psycopg2", "psycopg"):
            options = {"connect_timeout": limit}
        elif url.get_driver_name() == "pymysql":
            options = {"connect_timeout": limit, "read_timeout": limit}
        try:
            options |= transfer.source.full_options()
            self._engine = sa.create_engine(url, poolclass=sa.NullPool, connect_args=options)
        except ImportError as error:
            module = (error.name or url.get_driver_name()).partition(".")[0]
            raise missing_driver(module, _EXTRAS.get(module), _PACKAGES.get(module)) from None

    def headings(self, far_future: datetime) -> list[str]:
        with closing(self._execute(self._query, since=far_future)) as batches:
            return list(map(_as_text, next(batches)[0]))

    def extent(self, since: datetime, shape: _Shape) -> _Span | None:
        """First and last time from `since` on, if the query can be cut by its time column."""
        column = self._time_column(shape)
        sql = f"SELECT min({column}), max({column}) FROM (\n{self._query}\n) pulled"
        # SQL Server takes no ORDER BY or WITH in a subquery, and stamps may be numbers or local spellings.
        with suppress(sa.exc.DBAPIError, ValueError):
            _, (ends,) = self._execute(sql, since=since)
            if all(re.match(r"\d{4}-\d\d-\d\d", _as_text(end)) for end in ends):
                return _Span(*(_midnight(date.fromisoformat(_as_text(end)[:10])) for end in ends))
        return None

    def rows(self, span: _Span, shape: _Shape) -> Iterator[list[TextRow]]:
        if span.until:
            sql = f"SELECT * FROM (\n{self._query}\n) pulled WHERE {self._time_column(shape)} < :piece_end"
            batches = self._execute(sql, since=span.since, piece_end=span.until)
        else:
            batches = self._execute(self._query, since=span.since)
        with closing(batches):
            if list(map(_as_text, next(batches)[0])) != shape.headings:
                raise WindAssetsError(
                    "Its query gives other columns from one moment to the next. Pull it again."
                )
            for rows in batches:
                yield list(zip(*map(_as_texts, zip(*rows, strict=True)), strict=True))

    def _time_column(self, shape: _Shape) -> str:
        name = self._engine.dialect.identifier_preparer.quote(shape.headings[shape.key[0]])
        return "pulled." + name.replace(":", r"\:")

    def _execute(self, sql: str, **times: datetime) -> Generator[Sequence[Sequence[Any]], None, None]:
        """Yield a batch that holds only the headings, and then the rows in batches."""

        def fetch() -> Generator[Sequence[Sequence[Any]], None, None]:
            # SQLite keeps times as text, and compares them as text.
            values = {
                name: str(moment) if self._kind == "sqlite" else moment for name, moment in times.items()
            }
            with self._engine.connect() as connection:
                for statement in self._preparations():
                    connection.exec_driver_sql(statement)
                # Without `stream_results`, most drivers hold the whole result in memory.
                options = {"stream_results": True, "max_row_buffer": _ROWS_AT_ONCE}
                with connection.execute(sa.text(sql), values, execution_options=options) as result:
                    yield [list(result.keys())]
                    yield from result.partitions(_ROWS_AT_ONCE)

        return with_timeout(fetch(), self._seconds)

    def _preparations(self) -> list[str]:
        """Statements that make a session read-only and, where that can be set, put it in UTC.

        A naive `:since` then means UTC beside a column that has a zone.
        """
        if self._kind == "postgresql":
            return [
                "SET TRANSACTION READ ONLY",
                "SET LOCAL TIME ZONE 'UTC'",
                # The server gives up just after we do, so that no query is left running there.
                f"SET LOCAL statement_timeout = {math.ceil(1000 * self._seconds) + 1000}",
            ]
        if self._kind in ("mysql", "mariadb"):
            return ["SET time_zone = '+00:00'", "START TRANSACTION READ ONLY"]
        return {"sqlite": ["PRAGMA query_only = ON"], "oracle": ["SET TRANSACTION READ ONLY"]}.get(
            self._kind, []
        )


def _as_texts(column: Sequence[Any]) -> list[str]:
    """`_as_text` of each value, several times faster for the usual kinds of column."""
    kinds = set(map(type, column)) - {NoneType}
    if kinds <= {float, int}:
        return ["" if value is None else repr(value) for value in column]
    if kinds <= {str, datetime}:
        return list(map({value: _as_text(value) for value in set(column)}.__getitem__, column))
    return list(map(_as_text, column))


def _as_text(value: Any) -> str:
    """A value as text. A time with a zone is in UTC; one without is left for `input.timezone`."""
    if value is None:
        return ""
    if isinstance(value, datetime) and value.tzinfo and YEARS[0] <= value.year < datetime.max.year:
        return str(value.astimezone(UTC))
    if isinstance(value, bytes | memoryview):
        return value.hex()
    text = str(value)
    return text if text.isprintable() else " ".join(text.replace("\0", "").split())


# --- Storing the rows ---


def _store(
    transfer: Transfer,
    shape: _Shape,
    settings: FileSettings,
    batches: Iterator[list[TextRow]],
    latest: datetime,
) -> datetime:
    """Merge a query's rows into the files, and return their newest time that is not after `latest`.

    They are first sorted into scratch files, so memory holds the rows of only one file at a time.
    """
    scratch, newest = transfer.folder.state / "pulling", _EARLIEST
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir(parents=True)
    try:
        for rows in batches:
            times = _times([row[shape.key[0]] for row in rows], settings)
            past = times[times <= np.datetime64(latest, "us").astype(np.int64)]
            newest = max(newest, as_datetime(int(past.max(initial=0))))
            by_file = defaultdict(list)
            for stem, row in zip(_stems(times, shape), rows, strict=True):
                by_file[stem].append(row)
            for stem, file_rows in by_file.items():
                with (scratch / stem).open("a", encoding="utf-8", newline="") as file:
                    csv.writer(file).writerows(file_rows)
        for path in sorted(scratch.iterdir()):
            _merge(transfer, shape, path.name, _read_rows(path))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return newest


def _times(cells: list[str], settings: FileSettings) -> Ints:
    """Microseconds on the column's own clock, or in UTC where a cell states its offset."""
    stamps = pa.array(cells, pa.string())
    return StampReader(None, settings.date_order, [stamps].copy, settings.day_one).read(stamps).earlier


def _stems(times: Ints, shape: _Shape) -> list[str]:
    """Each row's file name, without its suffix. No word in these could be taken for a turbine's name."""
    if shape.files == "log":
        return ["events"] * len(times)
    periods = times.astype("datetime64[us]").astype(
        "datetime64[D]" if shape.files == "day" else "datetime64[M]"
    )
    distinct, period_of = np.unique(periods, return_inverse=True)
    # Rows without a readable time are stored too, so that reading them reports it.
    stems: list[str] = np.where(np.isnat(distinct), "data", distinct.astype(str))[period_of].tolist()
    return stems


def _merge(transfer: Transfer, shape: _Shape, stem: str, pulled: list[list[str]]) -> None:
    """Write the file only if a row is new or has changed."""
    path, stored = _file_for(transfer.target, stem, shape.headings)
    key, time_of = itemgetter(*shape.key), itemgetter(shape.key[0])
    stored.sort(key=time_of)
    untouched = bisect_left(stored, min(map(time_of, pulled)), key=time_of)
    groups: dict[Any, list[list[str]]] = defaultdict(list)
    fresh: dict[Any, list[list[str]]] = defaultdict(list)
    for rows, by_key in ((stored[untouched:], groups), (pulled, fresh)):
        for row in rows:
            by_key[key(row)].append(row)
    # Rows that share a key, as in autumn's doubled hour, keep the order in which they came.
    changed = {
        row_key: rows
        for row_key, rows in fresh.items()
        if rows != groups[row_key] and sorted(rows) != sorted(groups[row_key])
    }
    if not changed:
        return
    groups |= changed
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(shape.headings)
        writer.writerows(stored[:untouched])
        writer.writerows(row for row_key in sorted(groups) for row in groups[row_key])
    transfer.written.add(path.name)


class _StoredFile(NamedTuple):
    path: Path
    rows: list[list[str]]


def _file_for(folder: Path, stem: str, headings: list[str]) -> _StoredFile:
    """The file to merge into, with its rows under these headings.

    A query that has lost or renamed a column begins a later export, like `2021-03 (2).csv`.
    """
    paths = (folder / f"{stem}{f' ({number})' * (number > 1)}.csv" for number in count(1))
    latest = None
    while (unused := next(paths)).exists():
        latest = unused
    before, *rows = (_read_rows(latest) if latest else None) or [[]]
    if not latest or not set(before) <= set(headings):
        return _StoredFile(unused, [])
    if before != headings or set(map(len, rows)) - {len(headings)}:
        named = (dict(zip(before, row, strict=False)) for row in rows if row)
        rows = [[cells.get(name, "") for name in headings] for cells in named]
    return _StoredFile(latest, rows)


def _read_rows(path: Path) -> list[list[str]]:
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        return list(csv.reader(file))
