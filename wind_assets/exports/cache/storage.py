"""The files in the cache's folder: saving, loading and deleting them."""

import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from wind_assets.exports.cache.index import READER_VERSION
from wind_assets.files import PARTIAL_SUFFIX, replacing

CACHE_SUFFIX = ".lz4"
_SUPERSEDED_KEPT_SECONDS = 3600

Stored = TypeVar("Stored")
_ADAPTERS: dict[type, TypeAdapter[Any]] = {}


def _adapter(kind: type) -> TypeAdapter[Any]:
    """Building one takes longer than using it."""
    return _ADAPTERS.get(kind) or _ADAPTERS.setdefault(kind, TypeAdapter(kind))


def load(path: Path, kind: type[Stored]) -> Stored | None:
    """None where the file is absent, damaged or of another version: it can be rebuilt."""
    try:
        stored: Stored = _adapter(kind).validate_json(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValidationError):
        return None
    return stored if getattr(stored, "version", None) == READER_VERSION else None


def save(path: Path, value: object) -> None:
    with replacing(path) as partial:
        partial.write_bytes(_adapter(type(value)).dump_json(value))


def has_size(cache: Path, name: str, size: int) -> bool:
    try:
        return os.stat(f"{cache}/{name}").st_size == size  # noqa: PTH116 (several times faster than Path)
    except OSError:
        return False


def sweep(cache: Path, used: Mapping[str, int], used_before: Mapping[str, int]) -> None:
    """Delete cache files an hour after their last use, as a running job may hold an older catalog."""
    now = time.time()
    for entry in os.scandir(cache):
        if entry.name in used or not entry.name.endswith((CACHE_SUFFIX, PARTIAL_SUFFIX)):
            continue
        if entry.name in used_before:
            os.utime(entry.path)
        elif entry.name.endswith(PARTIAL_SUFFIX) or now - entry.stat().st_mtime > _SUPERSEDED_KEPT_SECONDS:
            Path(entry.path).unlink()
