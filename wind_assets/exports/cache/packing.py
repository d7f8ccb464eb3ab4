"""Records as the bytes of a cache file."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from wind_assets.errors import WindAssetsError
from wind_assets.exports.cache.storage import CACHE_SUFFIX
from wind_assets.exports.records import Messages, Records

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
