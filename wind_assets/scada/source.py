"""The pipeline's source of raw rows: a farm's exports, or a frame in memory."""

import hashlib
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from enum import IntEnum
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wind_assets.arrays import Floats, Times
from wind_assets.columns import Columns, Texts
from wind_assets.errors import WindAssetsError
from wind_assets.months import next_month
from wind_assets.signals import REQUIRED_SIGNALS, SIGNALS

LOGGED_COLUMNS = ("logged_state", "logged_message", "logged_code", "logged_category")
RAW_COLUMNS = ("timestamp", *SIGNALS, "period_minutes", *LOGGED_COLUMNS)
RawColumns = Mapping[str, NDArray[Any] | Texts]


class Source(Protocol):
    """Raw rows by turbine and month, as an immutable snapshot that can be pickled."""

    def spans(self) -> Mapping[str, tuple[datetime, datetime]]:
        """Each turbine's first and last timestamp."""

    def digest(self, turbine: str, month: date, columns: Sequence[str] | None = None) -> str:
        """Digest of the timestamps and of these `RAW_COLUMNS` (default: all); empty for a month without rows.

        No other column affects it, and a catalog reads no rows for it.
        """

    def rows(self, turbine: str, month: date) -> pd.DataFrame:
        """The columns of `sql/tables/raw_scada.sql` except `turbine`, sorted, one row a timestamp."""

    def columns(self, turbine: str, month: date) -> RawColumns:
        """The same by name, which spares a catalog the frame."""


class Ending(IntEnum):
    """What gives a log entry its end. `scada/.kept/` stores these numbers."""

    STATED = 0
    LATER_ENTRY = 1
    END_OF_LOG = 2


class LoggedStop(NamedTuple):
    """A stop in a status log, with times in UTC. A text that the log lacks is empty."""

    start: np.datetime64
    end: np.datetime64
    message: str
    code: str
    category: str
    on_command: bool = False
    ending: Ending = Ending.STATED


@runtime_checkable
class SourceWithLog(Source, Protocol):
    """Source that also knows a log's entries to the second, even at times for which it has no rows."""

    def log_digest(self, turbine: str, month: date) -> str:
        """Digest that changes when `logged_stops` does."""

    def logged_stops(self, turbine: str, month: date) -> list[LoggedStop]:
        """The stops that touch the month, in order of start."""

    def entries_digest(self, turbine: str, first: date, last: date) -> str:
        """Digest that changes when `log_entries` does; empty if these days' months have no entry."""

    def log_entries(self, turbine: str, first: date, last: date) -> RawColumns:
        """The columns of `log_events` for the entries that begin from a month's `first` day to `last`."""


class ExtraSignal(NamedTuple):
    component: str | None
    """None for a signal that is only kept."""
    values: Floats
    """One for each row, NaN where missing. A component's are in °C."""


@runtime_checkable
class SourceWithExtras(Source, Protocol):
    """Source that also has component temperatures, or other signals that `raw_scada` has no column for."""

    def extras_digest(self, turbine: str, month: date) -> str:
        """Digest that changes when `extras` does, the rows' periods apart; empty if there are none."""

    def extras(self, turbine: str, month: date) -> tuple[Times, dict[str, ExtraSignal]]:
        """The timestamps of the month's rows, and the signals by name."""


def complete_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """One turbine's plain-format rows, sorted, in naive UTC, with every optional column present.

    Parameters
    ----------
    rows
        One turbine's means over periods of 10 to 60 minutes, in any order. It needs `timestamp` (the start
        of the period; UTC unless it has a zone), `wind_speed_ms` (m/s) and `power_kw` (kW). It may have any
        other signal of `wind_assets.signals.SIGNALS`, under its name and in its unit, such as `temperature_c`
        (°C) or `pitch_deg` (degrees); `period_minutes`; `logged_state` ("stopped" or "curtailed"); and the
        log's `logged_message`, `logged_code` and `logged_category` (text).

    Returns
    -------
    DataFrame
        The columns of `raw_scada` except `turbine`. An absent signal is missing in every row, and an absent
        `period_minutes` is the median distance between the stamps.

    Raises
    ------
    WindAssetsError
        If a required column is absent, a stamp is missing or repeated, or the rows are finer than 10 minutes.
    """
    missing = [name for name in ("timestamp", *REQUIRED_SIGNALS) if name not in rows]
    if missing:
        raise WindAssetsError(f"The frame has no column {', '.join(missing)}. Add or rename it.")
    stamps = pd.to_datetime(rows["timestamp"], utc=True, format="ISO8601")
    times = stamps.dt.tz_localize(None).to_numpy("datetime64[us]")
    order = np.argsort(times, kind="stable")
    steps = np.diff(times[order]) / np.timedelta64(1, "m")
    if np.isnat(times).any() or (steps == 0).any():
        raise WindAssetsError("A turbine's timestamps must be present and unique. Drop the others first.")
    columns = {"timestamp": times[order]}
    for name in SIGNALS:
        columns[name] = rows[name].to_numpy(float)[order] if name in rows else np.full(len(rows), np.nan)
    if "period_minutes" in rows:
        columns["period_minutes"] = rows["period_minutes"].to_numpy(np.int64)[order]
    else:
        usual = float(np.median(steps)) if len(steps) else 10.0
        if usual < 10:
            raise WindAssetsError("The rows are less than 10 minutes apart. Average them to 10 minutes.")
        columns["period_minutes"] = np.full(len(rows), min(round(usual), 60))
    for name in LOGGED_COLUMNS:
        # A column of codes with gaps is one of floats, in which 3 reads 3.0.
        texts = rows[name].convert_dtypes().to_numpy(object)[order] if name in rows else [None] * len(rows)
        columns[name] = pd.array(texts, dtype="str")
    return pd.DataFrame(columns)


def frame_columns(frame: pd.DataFrame) -> RawColumns:
    """`Source.columns` from `Source.rows`."""
    rows = Columns.of(frame)
    return {name: rows.texts(name) if name in LOGGED_COLUMNS else rows[name] for name in RAW_COLUMNS}


def column_digests(columns: RawColumns) -> dict[str, str]:
    """Digest of every column that has a value."""
    digests = {}
    for name, values in columns.items():
        if isinstance(values, Texts) and not values.missing.all():
            hashes = values.translated([_hash(text.encode()) for text in values.names], b"")
            digests[name] = _hash(hashes.tobytes()).decode()
        elif not isinstance(values, Texts) and has_values(values):
            digests[name] = _hash(values.tobytes()).decode()
    return digests


def has_values(column: NDArray[Any]) -> bool:
    return bool(len(column)) and not (np.isnan(column[0]) and np.isnan(column).all())


def _hash(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest()[:16].encode()


def joint_digest(digests: Mapping[str, str], columns: Sequence[str] | None) -> str:
    """`Source.digest` from a month's `column_digests`."""
    if unknown := set(columns or ()).difference(RAW_COLUMNS):
        raise ValueError(f"raw_scada has no column {', '.join(sorted(unknown))}.")
    names = digests.keys() if columns is None else digests.keys() & {"timestamp", *columns}
    text = " ".join(f"{name}={digests[name]}" for name in sorted(names))
    return text and _hash(text.encode()).decode()


class FrameSource:
    """`SourceWithExtras` over a frame in the plain format, with a `turbine` column.

    `extras` names its further columns, each with its component or None.
    """

    def __init__(self, rows: pd.DataFrame, extras: Mapping[str, str | None] | None = None) -> None:
        if "turbine" not in rows:
            raise WindAssetsError("The frame has no column turbine. Add it, with each row's turbine name.")
        self._frames = {str(name): complete_rows(group) for name, group in rows.groupby("turbine")}
        self._components = dict(extras or {})
        self._extras = {}
        for name, group in rows.groupby("turbine") if extras else ():
            order = pd.to_datetime(group["timestamp"], utc=True, format="ISO8601").argsort()
            self._extras[str(name)] = group[list(self._components)].to_numpy(float)[order]
        self._digests: dict[tuple[str, date], dict[str, str]] = {}

    def spans(self) -> Mapping[str, tuple[datetime, datetime]]:
        return {
            name: (rows["timestamp"].iloc[0].to_pydatetime(), rows["timestamp"].iloc[-1].to_pydatetime())
            for name, rows in self._frames.items()
        }

    def digest(self, turbine: str, month: date, columns: Sequence[str] | None = None) -> str:
        if (turbine, month) not in self._digests:
            self._digests[turbine, month] = column_digests(self.columns(turbine, month))
        return joint_digest(self._digests[turbine, month], columns)

    def _month(self, turbine: str, month: date) -> slice:
        bounds = np.array([month, next_month(month)], dtype="datetime64[us]")
        return slice(*np.searchsorted(self._frames[turbine]["timestamp"].to_numpy(), bounds))

    def rows(self, turbine: str, month: date) -> pd.DataFrame:
        return self._frames[turbine].iloc[self._month(turbine, month)].reset_index(drop=True)

    def columns(self, turbine: str, month: date) -> RawColumns:
        return frame_columns(self.rows(turbine, month))

    def extras_digest(self, turbine: str, month: date) -> str:
        signals = self.extras(turbine, month)[1] if self._extras else {}
        return " ".join(f"{name}={c}:{_hash(values.tobytes())!r}" for name, (c, values) in signals.items())

    def extras(self, turbine: str, month: date) -> tuple[Times, dict[str, ExtraSignal]]:
        rows = self._month(turbine, month)
        return self._frames[turbine]["timestamp"].to_numpy()[rows], {
            name: ExtraSignal(component, self._extras[turbine][rows, at])
            for at, (name, component) in enumerate(self._components.items())
        }
