"""NumPy record types of rows, samples and logged events. Times are microseconds since 1970, in UTC."""

import hashlib
import zlib
from collections.abc import Mapping, Sequence
from enum import IntEnum
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wind_assets.columns import Texts
from wind_assets.signals import SIGNALS

FIELDS = {signal.key: name for name, signal in SIGNALS.items()}
"""Field of a row for a key of `input.columns`."""


class State(IntEnum):
    """Logged state of a row. Where two apply, the higher holds. `scada/.kept/` stores these numbers."""

    RUNNING = 0
    CURTAILED = 1
    DOWNTIME = 2  # A stop without a stated reason.
    STOPPED_ON_COMMAND = 3
    STOPPED = 4


class LogRole(IntEnum):
    """What a log's row says of time. `scada/.kept/` stores these numbers."""

    SPAN = 0  # It has a column for its end.
    CHANGE = 1  # It lasts until the next row.
    RAISES = 2
    CLEARS = 3


_STATE_NAMES = ("", "curtailed", "stopped", "curtailed", "stopped")
_TEXT = pd.StringDtype("pyarrow", np.nan)

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
CONTEXT = DAY
"""Longest reach of a sample. A month is given the samples within this time of it."""
SENTINELS = (-99999, -9999, -999, 9999, 99999)
"""Loggers' stand-ins for a missing value, which pass through conversions unchanged."""

ROW = np.dtype(
    [
        ("time", "<i8"),
        *((name, "<f8") for name in SIGNALS),
        ("ordered", "<f8"),  # Above 0 while the power limit is an order, 0 while it is not, else NaN.
        ("message", "<i8"),
        ("minutes", "<i4"),
        ("state", "<i4"),
    ]
)
EVENT = np.dtype([("start", "<i8"), ("end", "<i8"), ("state", "<i8"), ("message", "<i8"), ("ending", "<i8")])
ENTRY = np.dtype([("start", "<i8"), ("end", "<i8"), ("severity", "<i8"), ("message", "<i8")])
"""Any entry of a log. An `EVENT` is only one that can mark rows, and always has an end."""
LOG_ROW = np.dtype(
    [
        *ENTRY.descr,
        ("state", "<i8"),
        ("role", "<i1"),
        ("has_reason", "<i1"),  # Whether its message is more than a bare "stopped" or "curtailed".
        ("may_name_stop", "<i1"),  # Whether its meaning is unknown, in a log with ends.
        ("ends_stop", "<i1"),  # Whether it ends an earlier stop that is open.
        ("in_minutes", "<i1"),  # Whether all of the export's stamps are whole minutes.
        ("headings", "<i8"),  # Checksum of the export's headings.
        ("log_end", "<i8"),
    ]
)
"""A row of one export of a log. Merging a turbine's exports gives each `ENTRY` and `EVENT`."""
SEVERITIES = ("info", "warning", "stop")
"""Names of an entry's `severity`. `scada/.kept/` stores their positions."""
SAMPLE = np.dtype([("time", "<i8"), ("value", "<f8"), ("message", "<i8"), ("series", "<i8")])
NUMBERED_SERIES = (
    *("wind_speed_ms", "power_kw", "temperature_c", "pitch_deg", "wind_direction_deg", "wind_speed_std_ms"),
    *("wind_speed_min_ms", "power_limit_kw", "rotor_speed_rpm", "vane_deg"),
    *("state", "counter_kwh", "ordered"),
)
"""The series that the releases stored by position. Do not add a new signal here."""
SERIES = {name: zlib.crc32(name.encode()) for name in SIGNALS} | dict(zip(NUMBERED_SERIES, count()))
"""Stored number of a sample's `series`. A new signal's follows from its name, so it displaces no other."""

RECORD_TYPES = {
    "rows": ROW,
    "part": ROW,
    "samples": SAMPLE,
    "events": EVENT,
    "entries": ENTRY,
    "log": LOG_ROW,
}

Records = NDArray[Any]


class LoggedText(NamedTuple):
    """A log's text for an event, as it spells it. A part that it lacks is empty."""

    message: str = ""
    code: str = ""
    category: str = ""


class Messages(dict[int, LoggedText]):
    """Texts by a record's `message`. A key follows from its text alone, and 0 is none."""

    def key(self, text: LoggedText) -> int:
        if not any(text):
            return 0
        # The message leads, so that it decides between events that are otherwise equal.
        head, tail = (hashlib.sha256(part.encode()).digest() for part in (text.message, "\n".join(text)))
        key = int.from_bytes(head[:3] + tail[:4]) + 1
        self[key] = text
        return key


_BLANK = np.array([(0, *[np.nan] * len(SIGNALS), np.nan, 0, 10, State.RUNNING)], ROW)


def blank_rows(length: int) -> Records:
    """Ten-minute rows with every signal missing."""
    return np.frombuffer(bytearray(_BLANK.tobytes()) * length, ROW)


def records_of(columns: Mapping[str, NDArray[Any]], kind: np.dtype[Any]) -> Records:
    """The columns as records. A field that has no column is blank."""
    length = len(next(iter(columns.values())))
    records = blank_rows(length) if kind == ROW else np.zeros(length, kind)
    for name in columns.keys() & set(kind.names or ()):
        records[name] = columns[name]
    return records


def extras_of(columns: Mapping[str, NDArray[Any]]) -> Records:
    """Records of extra signals: `time`, and then a field for each signal."""
    return records_of(columns, np.dtype([(name, "<i8" if name == "time" else "<f8") for name in columns]))


def concatenated(parts: Sequence[Records]) -> Records:
    """The records joined as bytes. `np.concatenate` copies field by field, and is much slower."""
    return np.concatenate([np.ascontiguousarray(part).view(np.uint8) for part in parts]).view(parts[0].dtype)


def in_time_order(records: Records) -> Records:
    return records.take(np.argsort(records["time"], kind="stable"))


def raw_columns(rows: Records, messages: Mapping[int, LoggedText]) -> dict[str, NDArray[Any] | Texts]:
    """The columns of `raw_scada`, except the turbine."""
    signals = {name: rows[name].copy() for name in SIGNALS}
    # A limit that the turbine set itself is no command. Without it, its rows show a derating.
    signals["power_limit_kw"][rows["ordered"] == 0] = np.nan
    keys = sorted(messages)
    text_of = np.searchsorted([0, *keys], rows["message"]) if keys else np.zeros(len(rows), np.int64)
    return {
        "timestamp": rows["time"].astype("datetime64[us]"),
        **signals,
        "period_minutes": rows["minutes"].astype(np.int64),
        "logged_state": _texts(_STATE_NAMES, rows["state"]),
        **{
            f"logged_{part}": _texts(["", *(getattr(messages[key], part) for key in keys)], text_of)
            for part in LoggedText._fields
        },
    }


def _texts(texts: Sequence[str], positions: NDArray[Any]) -> Texts:
    """The text at every position. An empty one, as the first always is, is missing."""
    if not positions.any():
        return Texts(np.full(len(positions), -1), ())
    return Texts(np.array([at if text else -1 for at, text in enumerate(texts)])[positions], texts)


def as_frame(columns: Mapping[str, NDArray[Any] | Texts]) -> pd.DataFrame:
    """`raw_columns` as a frame. Text goes through Arrow, which is quicker than pandas."""
    texts = {
        name: pd.arrays.ArrowStringArray(values.to_arrow(), dtype=_TEXT)
        for name, values in columns.items()
        if isinstance(values, Texts)
    }
    return pd.DataFrame({**columns, **texts}, copy=False)
