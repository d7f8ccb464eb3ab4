"""Partition files, named `<stage>/<turbine>/<month>.<fingerprint>.<size>.<checksum>.arrows`.

A file's name says what it was computed from and how long it should be, so a directory listing tells what
is fresh and there is no index to fall out of step. The checksum catches damage that keeps the length.
The content is an Arrow stream, which is far quicker to read than Parquet, and is read several times.
"""

import json
import os
import re
import shutil
import zlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import pyarrow as pa

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FORMAT_VERSION, FarmFolder
from wind_assets.files import remove_partials, slug, staging
from wind_assets.storage.partition import Key, Partition

# Format version 1 stored Parquet. Those files are listed, as stale, so that their successors replace them.
_NAME = re.compile(r"(\d{4}-\d\d)\.([0-9a-f]+)\.(\d+)\.(?:[0-9a-f]{8}\.arrows|parquet)")
_COMPRESSED = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
# Each column is compressed by itself, which in a table of days takes long and saves nothing.
_MIN_ROWS_TO_COMPRESS = 100
_READING = pa.ipc.IpcReadOptions(use_threads=False)
_DAMAGE = (OSError, pa.ArrowException, KeyError, TypeError, ValueError)

_Files = dict[tuple[date, str], str]
"""A chain's files by month and fingerprint, as text, which is much quicker to make than a `Path`."""


class FileStore:
    """The `Store` in a farm's folder. Any number of processes may share it."""

    def __init__(self, folder: FarmFolder) -> None:
        self._folder = folder
        self._root = folder.state / "partitions"
        self._listed: dict[tuple[str, str], _Files] = {}

    def stored(self, stage: str, turbine: str) -> Collection[tuple[date, str]]:
        """Month and fingerprint of each whole file of a chain, as of now."""
        return self._list(stage, turbine).keys()

    def lacking(self, stage: str, turbine: str, fingerprints: Mapping[date, str]) -> list[date]:
        """The months that have no file with their fingerprint.

        The directory is listed only if the last listing lacks one. A file that has gone since then is
        noticed when it is read.
        """
        if fingerprints.items() <= self._listed.get((stage, turbine), {}).keys():
            return []
        stored = self._list(stage, turbine)
        return [entry[0] for entry in fingerprints.items() if entry not in stored]

    def has(self, key: Key, fingerprint: str) -> bool:
        return (key.month, fingerprint) in self._files(key.stage, key.turbine)

    def get(self, key: Key, fingerprint: str) -> Partition | None:
        with self._opened(key, fingerprint) as path:
            if path:
                stream = _checked_stream(path)
                notes, table = stream.schema.metadata, stream.read_all().replace_schema_metadata()
                return Partition(fingerprint, table, notes[b"state"].decode(), json.loads(notes[b"summary"]))
        return None

    def latest(self, key: Key) -> Partition:
        """The stored partition, whatever it was computed from."""
        # Twice, since a run may replace the file after it was listed.
        for _ in range(2):
            for month, fingerprint in list(self.stored(key.stage, key.turbine)):
                if month == key.month and (found := self.get(key, fingerprint)):
                    return found
        raise WindAssetsError(f"Not all months are computed. Run `wind-assets run {self._folder.root}`.")

    def summary(self, key: Key, fingerprint: str) -> Mapping[str, Any] | None:
        """`get(...).summary`, without unpacking the rows."""
        with self._opened(key, fingerprint) as path:
            if path:
                return dict(json.loads(_checked_stream(path).schema.metadata[b"summary"]))
        return None

    def put(self, key: Key, partition: Partition) -> None:
        directory, sink = self._directory(key.stage, key.turbine), pa.BufferOutputStream()
        notes = {
            "format_version": str(FORMAT_VERSION),
            "state": partition.state,
            "summary": json.dumps(partition.summary),
        }
        options = _COMPRESSED if len(partition.table) >= _MIN_ROWS_TO_COMPRESS else None
        with pa.ipc.new_stream(sink, partition.table.schema.with_metadata(notes), options=options) as writer:
            writer.write_table(partition.table)
        content = sink.getvalue()
        name = f"{key.month:%Y-%m}.{partition.fingerprint}.{content.size}.{zlib.crc32(content):08x}.arrows"
        with staging(directory) as partial:
            partial.write_bytes(content)
            path = str(partial.replace(directory / name))
        files = self._files(key.stage, key.turbine)
        for superseded in [entry for entry in files if entry[0] == key.month and files[entry] != path]:
            _remove(files.pop(superseded))
        files[key.month, partition.fingerprint] = path

    @contextmanager
    def writing(self, stage: str, turbine: str) -> Iterator[None]:
        with self._folder.lock(f"{stage}-{slug(turbine)}"):
            remove_partials(self._directory(stage, turbine))
            self._list(stage, turbine)
            yield

    def discard(self, stage: str, turbine: str, months: Collection[date]) -> None:
        """Delete a chain's files for these months, so that they are computed again."""
        with self.writing(stage, turbine):
            files = self._files(stage, turbine)
            for entry in [entry for entry in files if entry[0] in months]:
                _remove(files.pop(entry))

    def prune(self, stage: str, turbines: Collection[str], months: Collection[date]) -> None:
        """Delete a stage's files for any other turbine or month."""
        kept = {self._directory(stage, turbine) for turbine in turbines}
        for directory in set((self._root / stage).glob("*")) - kept:
            shutil.rmtree(directory, ignore_errors=True)
        for turbine in turbines:
            files = self._files(stage, turbine)
            for entry in [entry for entry in files if entry[0] not in months]:
                _remove(files.pop(entry))

    @contextmanager
    def _opened(self, key: Key, fingerprint: str) -> Iterator[str | None]:
        """The file's path. If the block cannot read it, the file is deleted and counts as missing."""
        files = self._files(key.stage, key.turbine)
        try:
            yield files.get((key.month, fingerprint))
        except _DAMAGE:
            _remove(files.pop((key.month, fingerprint)))

    def _directory(self, stage: str, turbine: str) -> Path:
        return _chain_directory(self._root, stage, turbine)

    def _files(self, stage: str, turbine: str) -> _Files:
        listed = self._listed.get((stage, turbine))
        return self._list(stage, turbine) if listed is None else listed

    def _list(self, stage: str, turbine: str) -> _Files:
        known = self._listed.get((stage, turbine), {})
        self._listed[stage, turbine] = dict(_whole_files(self._directory(stage, turbine), known))
        return self._listed[stage, turbine]


@cache
def _chain_directory(root: Path, stage: str, turbine: str) -> Path:
    return root / stage / slug(turbine)


def _checked_stream(path: str) -> pa.RecordBatchStreamReader:
    content = Path(path).read_bytes()
    if not path.endswith(f".{zlib.crc32(content):08x}.arrows"):
        raise ValueError(f"{path} is damaged")
    return pa.ipc.open_stream(content, options=_READING)


def _whole_files(directory: Path, known: _Files) -> Iterator[tuple[tuple[date, str], str]]:
    """The files that have their full size. Those that do not are deleted.

    A file in `known` was whole at an earlier look. If it has been damaged since, its checksum shows it.
    """
    seen = {path: (entry, path) for entry, path in known.items()}
    with suppress(FileNotFoundError), os.scandir(directory) as entries:
        for entry in entries:
            if entry.path in seen:
                yield seen[entry.path]
            elif name := _NAME.fullmatch(entry.name):
                with suppress(FileNotFoundError):
                    if entry.stat().st_size == int(name[3]):
                        yield (date.fromisoformat(f"{name[1]}-01"), name[2]), entry.path
                    else:
                        _remove(entry.path)


def _remove(path: str) -> None:
    # Another process may have been quicker or, on Windows, may be reading it.
    with suppress(OSError):
        Path(path).unlink()
