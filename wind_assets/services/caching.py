"""A cache for a long-lived process, whose entries last until a farm's files change."""

import threading
import time
from collections.abc import Callable, Sequence
from functools import lru_cache, wraps
from math import inf
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import journal_path
from wind_assets.farm.settings import Farm
from wind_assets.storage.warehouse import master_file

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_Reader = Callable[Concatenate[FarmFolder, _Arguments], _Result]


def results_files(folder: FarmFolder) -> list[Path]:
    return [master_file(folder), folder.settings_file, journal_path(folder)]


def file_stamp(path: Path) -> tuple[int, int, int] | None:
    """Inode, size and modification time; None for a missing file."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def cached_until_changed(
    inputs: Callable[[FarmFolder], Sequence[object]] = results_files, size: int = 64, seconds: float = inf
) -> Callable[[_Reader[_Arguments, _Result]], _Reader[_Arguments, _Result]]:
    """Decorator for a function of a farm's folder and of hashable values, whose result is never modified.

    `inputs` gives the files and any other values that it depends on. Threads that ask for the same missing
    result wait for one of them. A result that also depends on the clock is kept for at most `seconds`.
    """

    def stamps_of(folder: FarmFolder) -> list[object]:
        return [file_stamp(item) if isinstance(item, Path) else item for item in inputs(folder)]

    def decorate(read: _Reader[_Arguments, _Result]) -> _Reader[_Arguments, _Result]:
        slots = threading.Lock()

        @lru_cache(size)
        def slot(*key: object) -> dict[str, Any]:
            return {"lock": threading.Lock(), "began": -inf}

        @wraps(read)
        def cached(folder: FarmFolder, /, *values: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
            asked, stamps = time.monotonic(), stamps_of(folder)
            with slots:
                entry = slot(folder, values, tuple(named.items()))
            with entry["lock"]:
                # A reading that began during the wait is new enough, whatever has changed since.
                began = entry["began"]
                if began <= asked and (entry.get("stamps") != stamps or asked > began + seconds):
                    # Stamped before it is read, so that a change meanwhile leaves the entry stale.
                    began, stamps = time.monotonic(), stamps_of(folder)
                    entry.update(result=read(folder, *values, **named), stamps=stamps, began=began)
                result: _Result = entry["result"]
            return result

        return cached

    return decorate


@cached_until_changed(lambda folder: [folder.settings_file, journal_path(folder)])
def cached_settings(folder: FarmFolder) -> Farm:
    return folder.settings()
