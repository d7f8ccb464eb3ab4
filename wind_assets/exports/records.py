"""Rows, samples and logged events as NumPy records."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wind_assets.scada.source import OPTIONAL_SIGNALS, REQUIRED_SIGNALS

SIGNALS = (*REQUIRED_SIGNALS, *OPTIONAL_SIGNALS)
FIELDS = {name.rpartition("_")[0]: name for name in SIGNALS}
"""The field of each signal of `input.columns`: the same name with its unit."""

RUNNING, CURTAILED, DOWNTIME, STOPPED_ON_COMMAND, STOPPED = range(5)
"""Logged states. Where two apply, the higher one holds. Downtime is a stop whose reason is not given."""
_STATE_NAMES = pd.array([None, "curtailed", "stopped", "curtailed", "stopped"], dtype="str")

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
"""Times are microseconds since 1970."""
CONTEXT = DAY
"""How far a sample's influence reaches. A month is given the samples within this time of it."""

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
SAMPLE = np.dtype([("time", "<i8"), ("value", "<f8"), ("message", "<i8"), ("series", "<i8")])
SERIES = (*SIGNALS, "state", "counter_kwh")
"""What a sample can be of. Its `series` is a position in this."""

Records = NDArray[Any]


class Messages(dict[int, str]):
    """The texts behind the `message` codes of records. A code follows from its text alone, and 0 is none."""

    def code(self, text: str) -> int:
        if not text:
            return 0
        code = int.from_bytes(hashlib.sha256(text.encode()).digest()[:7]) + 1
        self[code] = text
        return code


_BLANK = np.array([(0, *[np.nan] * len(SIGNALS), 0, 10, RUNNING)], ROW)


def blank_rows(count: int) -> Records:
    """Ten-minute rows with every signal missing."""
    return np.repeat(_BLANK, count)


def concatenated(parts: Sequence[Records]) -> Records:
    """As `np.concatenate`, which copies records field by field and takes several times as long."""
    return np.concatenate([np.ascontiguousarray(part).view(np.uint8) for part in parts]).view(parts[0].dtype)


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
