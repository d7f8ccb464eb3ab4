"""The faults of the evaluation protocol, as changes to raw rows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from wind_assets.arrays import Floats
from wind_assets.farm.settings import Period

_WIND_SIGNALS = ("wind_speed_ms", "wind_speed_std_ms", "wind_speed_min_ms")
_LEAST_POWER = 1e-3


@dataclass(frozen=True)
class Fault:
    name: str
    kind: Literal["loss", "ramp", "shift", "cap", "anemometer"] | None
    """None where the rows are left as they are."""
    size: float = 0.0
    cause: str | None = None
    """The `cause` that a right verdict gives."""
    whole_farm: bool = False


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
    """A copy of one turbine's raw rows with the fault on the window's days.

    `reference_curve` gives healthy power, in units of rated, from wind speed. Only the shift needs it.
    """
    start, stop = np.datetime64(window.start), np.datetime64(window.end) + 1
    progress = (rows["timestamp"].to_numpy() - start) / (stop - start)
    inside = (progress >= 0) & (progress < 1)
    wind, power = rows["wind_speed_ms"].to_numpy(), rows["power_kw"].to_numpy()
    match fault.kind:
        case None:
            return rows
        case "anemometer":
            gain = np.where(inside, 1 + fault.size, 1.0)
            return rows.assign(**{name: rows[name] * gain for name in _WIND_SIGNALS if name in rows})
        case "loss":
            faulty = power * (1 - fault.size)
        case "ramp":
            faulty = power * (1 - fault.size * progress)
        case "cap":
            faulty = np.minimum(power, (1 - fault.size) * rated_power_kw)
        case "shift":
            faulty = power * _shift_ratio(wind, fault.size, reference_curve)
    return rows.assign(power_kw=np.where(inside & (power > 0), faulty, power))


def _shift_ratio(wind_ms: Floats, size: float, curve: Callable[[Floats], Floats]) -> Floats:
    healthy = curve(wind_ms)
    ratio = curve((1 - size) * wind_ms) / np.maximum(healthy, _LEAST_POWER)
    return np.where(healthy > _LEAST_POWER, np.clip(ratio, 0, 1), 1.0)
