"""Partitions as Parquet files: `<stage>/<turbine>/<month>.<fingerprint>.<size>.parquet`.

A file's name says what it was computed from and how long it should be, so a directory listing tells what
is fresh and there is no index to fall out of step. Checksums catch the damage that keeps a file's length.
"""

import json
import os
import re
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from wind_assets.farm.folder import FORMAT_VERSION, FarmFolder
from wind_assets.files import remove_partials, slug, staging
from wind_assets.storage.partition import Key, Partition

_NAME = re.compile(r"(\d{4}-\d\d)\.([0-9a-f]+)\.(\d+)\.parquet")
_DAMAGE = (OSError, pa.ArrowException, KeyError, TypeError, ValueError)

_Files = dict[tuple[date, str], Path]


class FileStore:
    """The `Store` in a farm's folder. Any number of processes may share it."""

    def __init__(self, folder: FarmFolder) -> None:
        self._folder = folder
        self._root = folder.state / "partitions"
        self._listed: dict[tuple[str, str], _Files] = {}

    def stored(self, stage: str, turbine: str) -> Collection[tuple[date, str]]:
        """The month and fingerprint of each whole file of a chain, as of now."""
        self._listed.pop((stage, turbine), None)
        return self._files(stage, turbine).keys()

    def has(self, key: Key, fingerprint: str) -> bool:
        return (key.month, fingerprint) in self._files(key.stage, key.turbine)

    def get(self, key: Key, fingerprint: str) -> Partition | None:
        with self._opened(key, fingerprint) as path:
            if path:
                with pq.ParquetFile(path, pre_buffer=False, page_checksum_verification=True) as file:
                    footer = file.metadata.metadata
                    table = file.read(use_threads=False).replace_schema_metadata()
                state, summary = footer[b"state"].decode(), json.loads(footer[b"summary"])
                return Partition(fingerprint, table, state, summary)
        return None

    def summary(self, key: Key, fingerprint: str) -> Mapping[str, Any] | None:
        """As `get(...).summary`, without reading the rows."""
        with self._opened(key, fingerprint) as path:
            if path:
                return dict(json.loads(pq.read_metadata(path).metadata[b"summary"]))
        return None

    def put(self, key: Key, partition: Partition) -> None:
        directory, table = self._directory(key.stage, key.turbine), partition.table
        footer = {
            "format_version": str(FORMAT_VERSION),
            "state": partition.state,
            "summary": json.dumps(partition.summary),
        }
        text = [field.name for field in table.schema if pa.types.is_large_string(field.type)]
        with staging(directory) as partial:
            with pq.ParquetWriter(
                partial,
                table.schema,
                compression="lz4",
                use_dictionary=text,
                write_statistics=False,
                write_page_checksum=True,
            ) as writer:
                writer.write_table(table)
                writer.add_key_value_metadata(footer)
            name = f"{key.month:%Y-%m}.{partition.fingerprint}.{partial.stat().st_size}.parquet"
            path = partial.replace(directory / name)
        files = self._files(key.stage, key.turbine)
        for superseded in [entry for entry in files if entry[0] == key.month and files[entry] != path]:
            _remove(files.pop(superseded))
        files[key.month, partition.fingerprint] = path

    @contextmanager
    def writing(self, stage: str, turbine: str) -> Iterator[None]:
        with self._folder.lock(f"{stage}-{slug(turbine)}"):
            remove_partials(self._directory(stage, turbine))
            self._listed.pop((stage, turbine), None)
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
    def _opened(self, key: Key, fingerprint: str) -> Iterator[Path | None]:
        """Yield the file's path. If the block cannot read it, the file is deleted and counts as missing."""
        files = self._files(key.stage, key.turbine)
        try:
            yield files.get((key.month, fingerprint))
        except _DAMAGE:
            _remove(files.pop((key.month, fingerprint)))

    def _directory(self, stage: str, turbine: str) -> Path:
        return self._root / stage / slug(turbine)

    def _files(self, stage: str, turbine: str) -> _Files:
        if (stage, turbine) not in self._listed:
            self._listed[stage, turbine] = dict(_whole_files(self._directory(stage, turbine)))
        return self._listed[stage, turbine]


def _whole_files(directory: Path) -> Iterator[tuple[tuple[date, str], Path]]:
    with suppress(FileNotFoundError), os.scandir(directory) as entries:
        for entry in entries:
            if not (name := _NAME.fullmatch(entry.name)):
                continue
            with suppress(FileNotFoundError):
                if entry.stat().st_size == int(name[3]):
                    yield (date.fromisoformat(f"{name[1]}-01"), name[2]), directory / entry.name
                else:
                    _remove(directory / entry.name)


def _remove(path: Path) -> None:
    # Another process may have been quicker or, on Windows, may be reading it.
    with suppress(OSError):
        path.unlink()
