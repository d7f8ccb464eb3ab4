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
from wind_assets.scada.runs import within_periods
from wind_assets.signals import SIGNALS

_GAINS = {
    "anemometer": [name for name, signal in SIGNALS.items() if signal.unit_setting == "wind_speed"],
    "mean_wind": ["wind_speed_ms"],
    "rotor_speed": ["rotor_speed_rpm"],
}
_OFFSETS = {"pitch": "pitch_deg", "vane": "vane_deg", "thermometer": "temperature_c"}
_MIN_POWER = 1e-3
_NEAR_RATED = 0.95
# A turbine that sheds all of its power this way would stand about this far out of the wind.
_PITCH_TO_SHED_ALL_DEG = 20.0
_FEATHERED_DEG = 90.0
_WIND_AT_STANDSTILL = 0.94
IDLE_POWER = -0.001
"""Power of a stopped turbine, as a share of rated."""

Window = Literal["night", "sector", "heat"]
_NIGHT_HOURS, _SECTOR_DEG, _HEAT_C = (21, 5), (180, 240), 22


@dataclass(frozen=True)
class Fault:
    """A change to a turbine's rows. `inject` has the kinds."""

    kind: str | None
    size: float = 0.0
    """Share of the power, of rated power (caps) or of a reading; or else degrees, kelvins, m/s or hours."""
    name: str = ""
    cause: str = "underperformance"
    """Cause that a right verdict gives."""
    whole_farm: bool = False
    only_in: Window | None = None


NO_FAULT = Fault(None, name="none")
KNOWN_EVENT = Fault(None, name="known_event")
FAULTS = (
    *(Fault("loss", pct / 100, f"loss_{pct}") for pct in (3, 5, 10, 30)),
    Fault("shift", 0.03, "shift"),
    Fault("ramp", 0.10, "ramp"),
    Fault("cap", 0.30, "cap", "derate"),
    Fault("anemometer", 0.04, "anemometer", "anemometer"),
    Fault("loss", 0.10, "farm_wide", "farm_wide", whole_farm=True),
)


def inject(
    rows: pd.DataFrame,
    fault: Fault,
    period: Period,
    *,
    rated_power_kw: float,
    reference_curve: Callable[[Floats], Floats],
) -> pd.DataFrame:
    """Copy of one turbine's raw rows with the fault on the period's days.

    `reference_curve` gives healthy power, in units of rated, from wind speed. Only the shift needs it.
    """
    inside = within_periods(rows["timestamp"].to_numpy(), [period]) & in_window(rows, fault.only_in)
    wind, power, size = rows["wind_speed_ms"].to_numpy(), rows["power_kw"].to_numpy(), fault.size
    match fault.kind:
        case kind if kind in _GAINS:
            return _scaled(rows, _GAINS[kind], 1 + inside * size)
        case kind if kind in _OFFSETS:
            return rows.assign(**{_OFFSETS[kind]: rows[_OFFSETS[kind]] + inside * size})
        case "wind_drift":
            return _scaled(rows, _GAINS["anemometer"], 1 + inside * size * _held_progress(rows, period))
        case "direction":
            return rows.assign(wind_direction_deg=(rows["wind_direction_deg"] + inside * size) % 360)
        case "clock":
            return _stamped_late(rows, inside, size)
        case "gap":
            return rows[~inside].reset_index(drop=True)
        case "stop":
            idle_kw = IDLE_POWER * rated_power_kw * (1 + _held_progress(rows, period))
            return at_standstill(rows, inside, idle_kw)
        case "pitched_cap" | "command":
            limit_kw = (1 - size) * rated_power_kw
            if fault.kind == "command":
                recorded = np.where(inside, limit_kw, rows.get("power_limit_kw", np.nan))
                rows = rows.assign(power_limit_kw=recorded)
            return pitched_down(rows, inside & (power > limit_kw), limit_kw)
        case "cap":
            faulty = np.minimum(power, (1 - size) * rated_power_kw)
        case "gain":
            faulty = np.minimum(power * (1 + size), np.maximum(power, rated_power_kw))
        case "shift":
            faulty = power * _shift_ratio(wind, size, reference_curve)
        case "late_start":
            faulty = np.where(wind < size, 0, power)
        case _:
            faulty = power * (1 - size * _loss_shape(fault, rows, period, power / rated_power_kw))
    return rows.assign(power_kw=np.where(inside & (power > 0), faulty, power))


def _loss_shape(fault: Fault, rows: pd.DataFrame, period: Period, load: Floats) -> Floats | Bools:
    """Share of the full loss in each row. `load` is power as a share of rated."""
    match fault.kind:
        case "loss":
            return np.ones(len(rows))
        case "loss_below_rated":
            return load < _NEAR_RATED
        case "fading_loss":
            return np.interp(load, (0.6, _NEAR_RATED), (1, 0))
        case "knee":
            return np.exp(-0.5 * ((load - 0.65) / 0.2) ** 2)
        case "light_wind":
            return np.clip(1 - load / 0.7, 0, 1)
        case "steps":
            return np.where(_held_progress(rows, period) < 0.5, 0.7, 1.0)
        case "ramp":
            return _progress(rows, period)
        case "held_ramp":
            return _held_progress(rows, period)
        case "some_days":
            days = rows["timestamp"].to_numpy().astype("datetime64[D]").astype(np.int64)
            return np.asarray(pd.util.hash_array(days + period.start.toordinal()) % 10 < 3)
    raise ValueError(f"Unknown kind of fault: {fault.kind}")


def _progress(rows: pd.DataFrame, period: Period) -> Floats:
    start, stop = np.datetime64(period.start), np.datetime64(period.end) + 1
    return np.asarray(np.clip((rows["timestamp"].to_numpy() - start) / (stop - start), 0, 1))


def _held_progress(rows: pd.DataFrame, period: Period) -> Floats:
    """Progress that waits in frozen rows, so that they stay frozen, and out of the account."""
    return np.asarray(pd.Series(_progress(rows, period)).mask(is_frozen(rows)).ffill())


def is_frozen(rows: pd.DataFrame) -> Bools:
    return np.asarray(rows["power_kw"].diff() == 0)


def _shift_ratio(wind_ms: Floats, size: float, curve: Callable[[Floats], Floats]) -> Floats:
    healthy = curve(wind_ms)
    ratio = curve((1 - size) * wind_ms) / np.maximum(healthy, _MIN_POWER)
    return np.where(healthy > _MIN_POWER, np.clip(ratio, 0, 1), 1.0)


def _scaled(rows: pd.DataFrame, columns: list[str], gain: Floats) -> pd.DataFrame:
    return rows.assign(**{name: rows[name] * gain for name in columns if name in rows})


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
