"""Cache files: every table's records as compressed Arrow streams, in pieces by turbine and month."""

from __future__ import annotations

import hashlib
import json
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import IO, BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa

from wind_assets.errors import WindAssetsError
from wind_assets.files import write_error
from wind_assets.ingest.index import CACHE_SUFFIX, Piece, PieceKind, TableRecord
from wind_assets.ingest.records import (
    CONTEXT,
    RECORD_TYPES,
    LoggedText,
    Messages,
    Records,
    extras_of,
    records_of,
)
from wind_assets.scada.source import has_values
from wind_assets.signals import REQUIRED_SIGNALS, SIGNALS

_DIGEST_LENGTH = 24
_WRITING = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
_READING = pa.ipc.IpcReadOptions(use_threads=False)


class DamagedCacheError(WindAssetsError):
    """Error for a cache file with the wrong content. It has been deleted, so the next scan rebuilds it."""


class Packed(NamedTuple):
    content: bytes
    digest: str


def pack(records: Records, messages: Messages) -> Packed:
    """The records' bytes, without empty signals, so that adding one to the table changes no digest."""
    names = [name for name in records.dtype.names or () if name not in SIGNALS or has_values(records[name])]
    used = np.unique(records["message"]).tolist() if messages and "message" in names else []
    batch = pa.record_batch(
        {name: np.ascontiguousarray(records[name]) for name in names},
        metadata={"messages": json.dumps({key: messages[key]._asdict() for key in used if key})},
    )
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema, options=_WRITING) as stream:
        stream.write(batch)
    content = sink.getvalue().to_pybytes()
    return Packed(content, _digest(content))


def unpack(content: bytes, kind: str, messages: Messages) -> Records:
    """Records of a `PieceKind` from `pack`'s bytes. Their texts are added to `messages`."""
    batch = pa.ipc.open_stream(content, options=_READING).read_next_batch()
    texts = json.loads(batch.schema.metadata[b"messages"])
    messages.update({int(key): LoggedText(**text) for key, text in texts.items()})
    columns = {name: cells.to_numpy() for name, cells in zip(batch.schema.names, batch.columns, strict=True)}
    return extras_of(columns) if kind == "extras" else records_of(columns, RECORD_TYPES[kind])


def read_packed(path: Path, offset: int, size: int, digest: str) -> bytes:
    """A part of a cache file, if it still has its digest."""
    try:
        with path.open("rb") as file:
            file.seek(offset)
            packed = file.read(size)
    except FileNotFoundError:
        packed = b""
    if _digest(packed) != digest:
        path.unlink(missing_ok=True)
        if packed:
            _drop_damaged_months(path.parent)
        raise DamagedCacheError(f"The cache file {path} is missing or damaged. Run again to rebuild it.")
    return packed


def read_piece(path: Path, piece: Piece, messages: Messages) -> Records:
    return unpack(read_packed(path, piece.offset, piece.size, piece.digest), piece.kind, messages)


def _drop_damaged_months(cache: Path) -> None:
    """Delete every merged month whose content no longer fits its name, as damage seldom comes alone."""
    for path in cache.glob("?" * _DIGEST_LENGTH + CACHE_SUFFIX):
        with suppress(FileNotFoundError):
            if _digest(path.read_bytes()) != path.stem:
                path.unlink()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:_DIGEST_LENGTH]


@dataclass
class ScratchSpace:
    cache: Path
    advance: Callable[[float], None]
    """Callback for the share of the present file that has been read."""

    @property
    def folder(self) -> Path:
        return self.cache / "scratch"

    @contextmanager
    def copy_of(self, stream: IO[bytes]) -> Iterator[Path]:
        """Scratch file with the stream's content. An error in reading the stream is not the disk's."""
        path = self.folder / uuid.uuid4().hex
        try:
            with self.writing():
                file = path.open("wb")
            with file:
                while block := stream.read(1 << 20):
                    with self.writing():
                        file.write(block)
                        file.flush()
            yield path
        finally:
            path.unlink(missing_ok=True)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Report a failure to write as the disk's, so that it does not set the export aside."""
        try:
            yield
        except OSError as error:
            raise write_error(self.cache, error.strerror or str(error)) from error


@contextmanager
def scratch_space(
    cache: Path, advance: Callable[[float], None] = lambda share: None
) -> Iterator[ScratchSpace]:
    """Folder for unfinished files, cleared afterwards. The caller holds the lock on `cache`."""
    scratch = ScratchSpace(cache, advance)
    with scratch.writing():
        scratch.folder.mkdir(parents=True, exist_ok=True)
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch.folder, ignore_errors=True)


class TableWriter:
    def __init__(self, record: TableRecord, file: BinaryIO, scratch: ScratchSpace) -> None:
        self._record, self._file, self._scratch = record, file, scratch
        self.messages = Messages()

    def add_rows(self, turbine: str, signals: tuple[str, ...], rows: Records) -> None:
        """Add rows that are sorted by time. `signals` are the fields that the table has a column for."""
        self._record.rows += len(rows)
        kind: PieceKind = "rows" if set(signals).issuperset(REQUIRED_SIGNALS) else "part"
        self.add_sorted(turbine, kind, rows, signals if kind == "part" else ())

    def add_sorted(
        self, turbine: str, kind: PieceKind, records: Records, signals: tuple[str, ...] = ()
    ) -> None:
        """Add records that are sorted by time, each under the month in which it begins."""
        times = _times(records, kind)
        for month, start, end in _months(times[0], times[-1]):
            first, stop = np.searchsorted(times, [start, end])
            self.add_piece(turbine, month, kind, records[first:stop], signals)

    def add_samples(self, turbine: str, samples: Records) -> None:
        """Add samples. One near the turn of a month is filed under both months."""
        self._record.rows += len(samples)
        times = samples["time"]
        for month, start, end in _months(times.min() - CONTEXT, times.max() + CONTEXT):
            near = (times >= start - CONTEXT) & (times < end + CONTEXT)
            self.add_piece(turbine, month, "samples", samples.compress(near))

    def add_log(self, turbine: str, rows: Records) -> None:
        """Add a log's rows as one piece, under the month in which they begin."""
        first = rows["start"].min()
        self.add_piece(turbine, next(_months(first, first))[0], "log", rows)

    def add_events(self, turbine: str, events: Records) -> None:
        """Add events, under every month that they touch."""
        for month, start, end in _months(events["start"].min(), events["end"].max()):
            touching = (events["start"] < end) & (events["end"] > start)
            self.add_piece(turbine, month, "events", events[touching])

    def add_piece(
        self, turbine: str, month: date, kind: PieceKind, records: Records, signals: tuple[str, ...] = ()
    ) -> None:
        if not len(records):
            return
        packed = pack(records, self.messages)
        with self._scratch.writing():
            self._file.write(packed.content)
        times = _times(records, kind)
        location = self._record.cache_size, len(packed.content), packed.digest
        extent = len(records), int(times.min()), int(times.max())
        self._record.pieces.append(Piece(turbine, month, kind, *location, *extent, signals))
        self._record.cache_size += len(packed.content)


def _times(records: Records, kind: PieceKind) -> Records:
    return records["start" if kind in ("events", "entries", "log") else "time"]


def _months(first: int, last: int) -> Iterator[tuple[date, int, int]]:
    """Every month from `first` to `last`, with its start and end in microseconds."""
    low, high = np.array([first, last], "datetime64[us]").astype("datetime64[M]")
    months = np.arange(low, high + 2)
    bounds = months.astype("datetime64[us]").astype(np.int64).tolist()
    return zip(months.tolist(), bounds, bounds[1:], strict=False)


@contextmanager
def table_writer(record: TableRecord, scratch: ScratchSpace) -> Iterator[TableWriter]:
    """Writer whose cache file appears, and is entered in `record`, only if the block succeeds."""
    name = uuid.uuid4().hex + CACHE_SUFFIX
    with scratch.writing():
        file = (scratch.folder / name).open("wb")
    try:
        yield TableWriter(record, file, scratch)
    finally:
        with scratch.writing():
            file.close()
    if record.pieces:
        with scratch.writing():
            (scratch.folder / name).replace(scratch.cache / name)
        record.cache_file = name
