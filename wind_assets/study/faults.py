"""Faults to inject into raw rows, and the reader of a user's known events."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import UTC, date
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from wind_assets.arrays import Bools, Floats
from wind_assets.errors import WindAssetsError
from wind_assets.farm.settings import Period
from wind_assets.farm.times import read_time
from wind_assets.ingest.user_tables import read_spans
from wind_assets.signals import SIGNALS

_WIND_SIGNALS = [name for name, signal in SIGNALS.items() if signal.unit_setting == "wind_speed"]
_MIN_POWER = 1e-3
_NEAR_RATED = 0.95
# A turbine that sheds all of its power this way would stand about this far out of the wind.
_PITCH_TO_SHED_ALL_DEG = 20.0
_FEATHERED_DEG = 90.0
_WIND_AT_STANDSTILL = 0.94
IDLE_POWER = -0.001
"""Power of a stopped turbine, as a share of rated."""

_PowerOnly = Literal["loss", "loss_below_rated", "gain", "ramp", "shift", "cap"]
FaultKind = _PowerOnly | Literal["pitched_cap", "command", "anemometer", "clock"]
Window = Literal["night", "sector", "heat"]
_NIGHT_HOURS, _SECTOR_DEG, _HEAT_C = (21, 5), (180, 240), 22


@dataclass(frozen=True)
class Fault:
    name: str
    kind: FaultKind | None
    """None leaves the rows as they are."""
    size: float = 0.0
    """Share of power, of rated power (caps) or of the wind reading; hours for a clock."""
    cause: str | None = None
    """Cause that a right verdict gives."""
    whole_farm: bool = False
    only_in: Window | None = None


NO_FAULT = Fault("none", None)
KNOWN_EVENT = Fault("known_event", None)
FAULTS = (
    Fault("loss_3", "loss", 0.03, "underperformance"),
    Fault("loss_5", "loss", 0.05, "underperformance"),
    Fault("loss_10", "loss", 0.10, "underperformance"),
    Fault("loss_30", "loss", 0.30, "underperformance"),
    Fault("shift", "shift", 0.03, "underperformance"),
    Fault("ramp", "ramp", 0.10, "underperformance"),
    Fault("cap", "cap", 0.30, "derate"),
    Fault("anemometer", "anemometer", 0.04, "anemometer"),
    Fault("farm_wide", "loss", 0.10, "farm_wide", whole_farm=True),
)


def inject(
    rows: pd.DataFrame,
    fault: Fault,
    window: Period,
    *,
    rated_power_kw: float,
    reference_curve: Callable[[Floats], Floats],
) -> pd.DataFrame:
    """Copy of one turbine's raw rows with the fault on the window's days.

    `reference_curve` gives healthy power, in units of rated, from wind speed. Only the shift needs it.
    """
    start, stop = np.datetime64(window.start), np.datetime64(window.end) + 1
    progress = (rows["timestamp"].to_numpy() - start) / (stop - start)
    inside = (progress >= 0) & (progress < 1) & in_window(rows, fault.only_in)
    wind, power = rows["wind_speed_ms"].to_numpy(), rows["power_kw"].to_numpy()
    match fault.kind:
        case None:
            return rows
        case "anemometer":
            return with_anemometer_gain(rows, np.where(inside, 1 + fault.size, 1.0))
        case "clock":
            return _stamped_late(rows, inside, fault.size)
        case "pitched_cap" | "command":
            return _capped(rows, inside, (1 - fault.size) * rated_power_kw, fault.kind == "command")
        case "loss":
            faulty = power * (1 - fault.size)
        case "loss_below_rated":
            faulty = np.where(power < _NEAR_RATED * rated_power_kw, power * (1 - fault.size), power)
        case "gain":
            faulty = np.minimum(power * (1 + fault.size), np.maximum(power, rated_power_kw))
        case "ramp":
            faulty = power * (1 - fault.size * progress)
        case "cap":
            faulty = np.minimum(power, (1 - fault.size) * rated_power_kw)
        case "shift":
            faulty = power * _shift_ratio(wind, fault.size, reference_curve)
    return rows.assign(power_kw=np.where(inside & (power > 0), faulty, power))


def _shift_ratio(wind_ms: Floats, size: float, curve: Callable[[Floats], Floats]) -> Floats:
    healthy = curve(wind_ms)
    ratio = curve((1 - size) * wind_ms) / np.maximum(healthy, _MIN_POWER)
    return np.where(healthy > _MIN_POWER, np.clip(ratio, 0, 1), 1.0)


def with_anemometer_gain(rows: pd.DataFrame, gain: Floats) -> pd.DataFrame:
    return rows.assign(**{name: rows[name] * gain for name in _WIND_SIGNALS if name in rows})


def in_window(rows: pd.DataFrame, window: Window | None) -> Bools:
    """Mask of the rows in the window; of all rows without one."""
    match window:
        case "night":
            hour = rows["timestamp"].dt.hour
            return np.asarray((hour >= _NIGHT_HOURS[0]) | (hour < _NIGHT_HOURS[1]))
        case "sector":
            return np.asarray((rows["wind_direction_deg"] % 360).between(*_SECTOR_DEG))
        case "heat":
            return np.asarray(rows["temperature_c"] > _HEAT_C)
    return np.ones(len(rows), dtype=bool)


def _capped(rows: pd.DataFrame, inside: Bools, limit_kw: float, commanded: bool) -> pd.DataFrame:
    """Rows with capped power. A command is also recorded in `power_limit_kw`."""
    if commanded:
        rows = rows.assign(power_limit_kw=np.where(inside, limit_kw, rows.get("power_limit_kw", np.nan)))
    return pitched_down(rows, inside & (rows["power_kw"].to_numpy() > limit_kw), limit_kw)


def pitched_down(rows: pd.DataFrame, capped: Bools, limit_kw: Floats | float) -> pd.DataFrame:
    """Rows in which the `capped` ones have the limit's power, with blades pitched out to shed the surplus."""
    power = rows["power_kw"].to_numpy()
    if "pitch_deg" in rows:
        shed = np.where(capped, 1 - limit_kw / np.maximum(power, limit_kw), 0.0)
        rows = rows.assign(pitch_deg=rows["pitch_deg"] + _PITCH_TO_SHED_ALL_DEG * np.sqrt(shed))
    return rows.assign(power_kw=np.where(capped, limit_kw, power))


def at_standstill(rows: pd.DataFrame, stopped: Bools, idle_kw: Floats) -> pd.DataFrame:
    """Rows in which the `stopped` ones have feathered blades, and an anemometer that reads low."""
    return rows.assign(
        power_kw=np.where(stopped, idle_kw, rows["power_kw"]),
        pitch_deg=rows["pitch_deg"].mask(stopped & rows["pitch_deg"].notna(), _FEATHERED_DEG),
        wind_speed_ms=rows["wind_speed_ms"] * np.where(stopped, _WIND_AT_STANDSTILL, 1.0),
    )


def _stamped_late(rows: pd.DataFrame, inside: Bools, hours: float) -> pd.DataFrame:
    """Rows that hold what was measured `hours` earlier."""
    signals = rows.set_index("timestamp").select_dtypes(float)
    earlier = signals.reindex(signals.index - pd.Timedelta(hours=hours))
    return rows.assign(**{name: np.where(inside, earlier[name], signals[name]) for name in signals})


# --- A user's file of known events: a table with the columns turbine, start and end ---


def read_events(path: Path, turbines: Collection[str]) -> dict[str, list[Period]]:
    """Each turbine's events, as the UTC days that they touch. Other columns are ignored."""
    events: dict[str, list[Period]] = {}
    advice = "the headings must include turbine, start and end."
    for place, _, row in read_spans(path, {}, ["turbine"], advice):
        name = row["turbine"]
        if name not in turbines:
            raise WindAssetsError(
                f"{place}: the farm has no turbine '{name}'. Use one of: {', '.join(turbines)}."
            )
        start, end = (_day(row[column], f"{place}, {column}") for column in ("start", "end"))
        if end < start:
            raise WindAssetsError(f"{place}: end ({end}) is before start ({start}). Swap or correct them.")
        if any(start <= other.end and other.start <= end for other in events.get(name, ())):
            raise WindAssetsError(f"{place}: it shares days with another event of '{name}'. Merge the two.")
        events.setdefault(name, []).append(Period(start=start, end=end))
    if not events:
        raise WindAssetsError(f"{path} lists no events. Add a line with a turbine, a start and an end.")
    return events


def _day(text: str, place: str) -> date:
    try:
        day = read_time(text, UTC).date()
        return Period(start=day, end=day).start
    except ValueError:
        raise WindAssetsError(
            f"{place}: '{text}' is not a date from 1980 on. Write it like 2021-01-11 16:00, in UTC."
        ) from None
