"""Records as the bytes of a cache file."""

from __future__ import annotations

import hashlib
import json
import shutil
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import IO, Any, BinaryIO

import numpy as np
import pyarrow as pa

from wind_assets.errors import WindAssetsError
from wind_assets.exports.index import CACHE_SUFFIX, Kind, Machine, Piece, TableRecord
from wind_assets.exports.records import (
    CONTEXT,
    CURTAILED,
    EVENT,
    RUNNING,
    STOPPED,
    Messages,
    Records,
    blank_rows,
)
from wind_assets.files import read_json
from wind_assets.scada.source import REQUIRED_SIGNALS

_DIGEST_LENGTH = 24


class DamagedCacheError(WindAssetsError):
    """A cache file did not hold what was written. It has been deleted, so the next scan rebuilds it."""


def pack(records: Records, messages: Mapping[int, str]) -> tuple[bytes, str]:
    """The compressed bytes of one or more records with their messages, and a digest of those.

    Most exports lack most signals, so a field that never changes is stored once.
    """
    words = np.ascontiguousarray(records).view(np.int64).reshape(len(records), -1).T.copy()
    changing = np.flatnonzero((words != words[:, :1]).any(axis=1))
    used = np.unique(records["message"]).tolist() if messages else []
    texts = [(code, messages[code]) for code in used if code]
    preface = json.dumps([len(records), words[:, 0].tolist(), changing.tolist(), texts])
    packed = preface.encode() + b"\n" + pa.compress(words[changing].tobytes(), "lz4", asbytes=True)
    return packed, _digest(packed)


def unpack(packed: bytes, kind: np.dtype[Any]) -> tuple[Records, Messages]:
    """What `pack` was given."""
    preface, _, compressed = packed.partition(b"\n")
    count, first, changing, texts = json.loads(preface)
    words = np.tile(np.array(first, np.int64), (count, 1))
    if changing:
        content = pa.decompress(compressed, 8 * count * len(changing), "lz4")
        for position, values in zip(
            changing, np.frombuffer(content, np.int64).reshape(-1, count), strict=True
        ):
            words[:, position] = values
    return words.reshape(-1).view(kind), Messages(texts)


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


def _drop_damaged_months(cache: Path) -> None:
    """Damage seldom comes alone. A merged month is named by its digest."""
    for path in cache.glob("?" * _DIGEST_LENGTH + CACHE_SUFFIX):
        with suppress(FileNotFoundError):
            if _digest(path.read_bytes()) != path.stem:
                path.unlink()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:_DIGEST_LENGTH]


# JOINED:
# Where reading writes: the cache, and scratch files beside it.


@dataclass
class ScratchSpace:
    cache: Path
    advance: Callable[[float], None]
    """Takes the share of the present file that has been read."""

    @property
    def scratch(self) -> Path:
        return self.cache / "scratch"

    @contextmanager
    def copy_of(self, stream: IO[bytes]) -> Iterator[Path]:
        """A scratch file with the stream's content. An error in reading that is not blamed on the disk."""
        path = self.scratch / uuid.uuid4().hex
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
        """A failure to write is the disk's fault, and must not set the export aside."""
        try:
            yield
        except OSError as error:
            raise WindAssetsError(
                f"Could not write in {self.cache}: {error.strerror or error}. Free some disk space or check "
                "the folder's permissions, then run again. Earlier results are intact."
            ) from error


@contextmanager
def scratch_space(
    cache: Path, advance: Callable[[float], None] = lambda share: None
) -> Iterator[ScratchSpace]:
    """The caller holds the lock on `cache`."""
    place = ScratchSpace(cache, advance)
    with place.writing():
        place.scratch.mkdir(parents=True, exist_ok=True)
    try:
        yield place
    finally:
        shutil.rmtree(place.scratch, ignore_errors=True)


# JOINED:
# Writing a table's rows and events to its cache file, cut by turbine and month.


class TableWriter:
    def __init__(self, record: TableRecord, file: BinaryIO, place: ScratchSpace) -> None:
        self._record, self._file, self._place = record, file, place
        self.messages = Messages()

    def add_rows(self, turbine: str, signals: tuple[str, ...], rows: Records) -> None:
        """`rows` are sorted by time, and `signals` are the fields that the table has a column for."""
        self._record.rows += len(rows)
        whole = set(signals).issuperset(REQUIRED_SIGNALS)
        for month, start, end in _months(rows["time"][0], rows["time"][-1]):
            first, stop = np.searchsorted(rows["time"], [start, end])
            self._add(turbine, month, "rows" if whole else "part", rows[first:stop], () if whole else signals)

    def add_samples(self, turbine: str, samples: Records) -> None:
        """A sample near the turn of a month is filed under both months."""
        self._record.rows += len(samples)
        times = samples["time"]
        for month, start, end in _months(times.min() - CONTEXT, times.max() + CONTEXT):
            self._add(
                turbine,
                month,
                "samples",
                samples.compress((times >= start - CONTEXT) & (times < end + CONTEXT)),
            )

    def add_events(self, turbine: str, events: Records) -> None:
        """An event is filed under every month that it touches."""
        for month, start, end in _months(events["start"].min(), events["end"].max()):
            self._add(turbine, month, "events", events[(events["start"] < end) & (events["end"] > start)])

    def _add(
        self, turbine: str, month: date, kind: Kind, records: Records, signals: tuple[str, ...] = ()
    ) -> None:
        if not len(records):
            return
        packed, digest = pack(records, self.messages)
        with self._place.writing():
            self._file.write(packed)
        times = records["start" if kind == "events" else "time"]
        place = self._record.cache_size, len(packed), digest
        self._record.pieces.append(
            Piece(turbine, month, kind, *place, len(records), int(times.min()), int(times.max()), signals)
        )
        self._record.cache_size += len(packed)


def _months(first: int, last: int) -> Iterator[tuple[date, int, int]]:
    """Each month from that of `first` to that of `last`, with the times at which it starts and ends."""
    low, high = np.array([first, last], "datetime64[us]").astype("datetime64[M]")
    months = np.arange(low, high + 2)
    bounds = months.astype("datetime64[us]").astype(np.int64).tolist()
    return zip(months.tolist(), bounds, bounds[1:], strict=False)


@contextmanager
def table_writer(record: TableRecord, place: ScratchSpace) -> Iterator[TableWriter]:
    """The cache file appears, and is entered in `record`, only if the block succeeds."""
    name = uuid.uuid4().hex + CACHE_SUFFIX
    with place.writing():
        file = (place.scratch / name).open("wb")
    try:
        yield TableWriter(record, file, place)
    finally:
        with place.writing():
            file.close()
    if record.pieces:
        with place.writing():
            (place.scratch / name).replace(place.cache / name)
        record.cache_file = name


# JOINED:
# Rescuing the one thing in a cache of format version 1 that cannot be read again from `scada/`.
#
# That is the earlier content of a file that was good and had turned bad by the time of the upgrade.


_SIGNALS = (
    *("wind_speed_ms", "power_kw", "temperature_c", "pitch_deg", "wind_direction_deg"),
    *("wind_speed_std_ms", "wind_speed_min_ms"),
)
_ROW = np.dtype(
    [("time", "<i8"), *((name, "<f8") for name in _SIGNALS), ("minutes", "<i4"), ("state", "<i4")]
)
_EVENT = np.dtype([("start", "<i8"), ("end", "<i8"), ("state", "<i8")])
_STATES = np.array([RUNNING, CURTAILED, STOPPED])
_FIELDS_KEPT = ("name", "layout", "named_by_path", "exported_at", "step_seconds", "date_order", "mapped")


def held_content(index_file: Path, place: ScratchSpace) -> dict[str, list[TableRecord]]:
    """By file, that content in today's form. Empty unless the index is of version 1."""
    index = read_json(index_file)
    if not isinstance(index, dict) or index.get("version") != 1:
        return {}
    return {
        name: [
            _converted(table, place)
            for table in record["tables"]
            # Version 1 took small values for megawatts. Today nothing rests on such a guess.
            if not table["problem"] and not table["power_like_mw"]
        ]
        for name, record in index["files"].items()
        if any(table["problem"] for table in record["tables"])
    }


def _converted(table: dict[str, Any], place: ScratchSpace) -> TableRecord:
    machines = [Machine(**machine) for machine in table["machines"]]
    record = TableRecord(**{name: table[name] for name in _FIELDS_KEPT}, machines=machines)
    file = place.cache / table["cache_file"]
    content = file.read_bytes() if file.is_file() else b""
    with table_writer(record, place) as writer:
        for turbine, _, kind, offset, size, digest in table["pieces"]:
            packed = content[offset : offset + size]
            if not hashlib.sha256(packed).hexdigest().startswith(digest):
                continue
            unpacked = pa.decompress(packed[8:], int.from_bytes(packed[:8], "little"), "lz4")
            if kind == "rows":
                rows = np.frombuffer(unpacked, _ROW)
                writer.add_rows(turbine, _SIGNALS, _filled(blank_rows(len(rows)), rows))
            else:
                events = np.frombuffer(unpacked, _EVENT)
                writer.add_events(turbine, _filled(np.zeros(len(events), EVENT), events))
    return record


def _filled(records: Records, earlier: Records) -> Records:
    for name in earlier.dtype.names or ():
        records[name] = _STATES[earlier[name]] if name == "state" else earlier[name]
    return records
