"""Where reading writes: the cache, and scratch files beside it."""

from __future__ import annotations

import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from wind_assets.errors import WindAssetsError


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
