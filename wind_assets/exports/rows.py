"""Rows and logged events as NumPy records, and their form on disk."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from wind_assets.errors import WindAssetsError
from wind_assets.exports.index import CACHE_SUFFIX
from wind_assets.scada.source import OPTIONAL_SIGNALS, REQUIRED_SIGNALS

SIGNALS = (*REQUIRED_SIGNALS, *OPTIONAL_SIGNALS)
RUNNING, CURTAILED, DOWNTIME, STOPPED_ON_COMMAND, STOPPED = range(5)
"""Logged states. Where two apply, the higher one holds. Downtime is a stop whose reason is not given."""

SECOND = 1_000_000
MINUTE = 60 * SECOND
DAY = 24 * 60 * MINUTE
"""Times are microseconds since 1970."""

ROW = np.dtype(
    [
        ("time", "<i8"),
        *((name, "<f8") for name in SIGNALS),
        ("message", "<i8"),
        ("minutes", "<i4"),
        ("state", "<i4"),
    ]
)
EVENT = np.dtype([("start", "<i8"), ("end", "<i8"), ("state", "<i8"), ("message", "<i8")])
Records = NDArray[Any]

_DIGEST_LENGTH = 24
_STATE_NAMES = pd.array([None, "curtailed", "stopped", "curtailed", "stopped"], dtype="str")


class Messages(dict[int, str]):
    """The texts behind the `message` codes of records. A code follows from its text alone, and 0 is none."""

    def code(self, text: str) -> int:
        if not text:
            return 0
        code = int.from_bytes(hashlib.sha256(text.encode()).digest()[:7]) + 1
        self[code] = text
        return code


class DamagedCacheError(WindAssetsError):
    """A cache file did not hold what was written. It has been deleted, so the next scan rebuilds it."""


def blank_rows(count: int) -> Records:
    rows = np.zeros(count, ROW)
    for name in SIGNALS:
        rows[name] = np.nan
    return rows


def as_frame(rows: Records, messages: Mapping[int, str]) -> pd.DataFrame:
    """The columns of `raw_scada`, except the turbine."""
    codes = sorted(messages)
    texts = pd.array([None, *(messages[code] for code in codes)], dtype="str")
    columns = {
        "timestamp": rows["time"].astype("datetime64[us]"),
        **{name: rows[name].copy() for name in SIGNALS},
        "period_minutes": rows["minutes"].astype(np.int64),
        "logged_state": _STATE_NAMES.take(rows["state"]),
        "logged_message": texts.take(np.searchsorted([0, *codes], rows["message"])),
    }
    return pd.DataFrame(columns, copy=False)


def pack(records: Records, messages: Mapping[int, str]) -> tuple[bytes, str]:
    """The records' compressed bytes, and a digest of those."""
    content = np.ascontiguousarray(records).view(np.uint8)
    used = np.unique(records["message"]).tolist() if messages else []
    preface = json.dumps([len(content), [(code, messages[code]) for code in used if code]])
    packed = preface.encode() + b"\n" + pa.compress(content, "lz4", asbytes=True)
    return packed, _digest(packed)


def unpack(path: Path, offset: int, size: int, digest: str, kind: np.dtype[Any]) -> tuple[Records, Messages]:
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
    preface, _, compressed = packed.partition(b"\n")
    length, messages = json.loads(preface)
    return np.frombuffer(pa.decompress(compressed, length, "lz4"), kind), Messages(messages)


def _drop_damaged_months(cache: Path) -> None:
    """Damage seldom comes alone. A merged month is named by its digest."""
    for path in cache.glob("?" * _DIGEST_LENGTH + CACHE_SUFFIX):
        with suppress(FileNotFoundError):
            if _digest(path.read_bytes()) != path.stem:
                path.unlink()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:_DIGEST_LENGTH]
