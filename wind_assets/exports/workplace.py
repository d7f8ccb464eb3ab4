"""What reading needs besides the file: the cache, scratch space and DuckDB."""

from __future__ import annotations

import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from wind_assets.errors import WindAssetsError

if TYPE_CHECKING:
    import duckdb


@dataclass
class Workplace:
    cache: Path
    advance: Callable[[float], None]
    """Takes the share of the present file that has been read."""

    @property
    def scratch(self) -> Path:
        return self.cache / "scratch"

    @contextmanager
    def scratch_files(self, count: int) -> Iterator[list[Path]]:
        paths = [self.scratch / uuid.uuid4().hex for _ in range(count)]
        try:
            yield paths
        finally:
            for path in paths:
                path.unlink(missing_ok=True)

    @contextmanager
    def overwriting(self, path: Path) -> Iterator[Callable[[bytes], None]]:
        """A function that writes to a scratch file. Errors of the block itself are not blamed on the disk."""

        def write(content: bytes) -> None:
            with self.writing():
                file.write(content)

        with self.writing():
            file = path.open("r+b" if path.exists() else "wb")
        try:
            yield write
        finally:
            with self.writing(), file:
                file.truncate()

    @cached_property
    def database(self) -> duckdb.DuckDBPyConnection:
        import duckdb

        offline = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
        return duckdb.connect(
            config={
                **offline,
                "threads": 1,
                "enable_external_file_cache": False,
                "temp_directory": str(self.scratch),
            }
        )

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
def workplace(cache: Path, advance: Callable[[float], None] = lambda share: None) -> Iterator[Workplace]:
    """The caller holds the lock on `cache`."""
    place = Workplace(cache, advance)
    with place.writing():
        place.scratch.mkdir(parents=True, exist_ok=True)
    try:
        yield place
    finally:
        if "database" in vars(place):
            place.database.close()
        shutil.rmtree(place.scratch, ignore_errors=True)
