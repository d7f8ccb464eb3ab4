"""What work on a turbine, or a fault with a visible cause, does to its raw rows."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from wind_assets.arrays import Bools
from wind_assets.farm.settings import Period

# The change of `below_rated` fades out between these shares of rated power.
_FADING = (0.6, 0.95)


@dataclass(frozen=True)
class Alteration:
    """A change to one turbine's signals."""

    power_pct: float = 0.0
    wind_pct: float = 0.0
    pitch_deg: float = 0.0
    vane_deg: float = 0.0
    below_rated: bool = False
    """Whether rated power stays as it is, as after work on the blades or the yaw."""
    only: Literal["direction", "hour", "temperature"] | None = None
    """Confines it to winds from 180° to 240°, to 21:00 to 05:00, or to the warmest quarter of the rows."""


def altered(rows: pd.DataFrame, change: Alteration, days: Period, rated_power_kw: float) -> pd.DataFrame:
    """A copy of one turbine's raw rows, with the change on those days."""
    day, power = rows["timestamp"].to_numpy().astype("datetime64[D]"), rows["power_kw"].to_numpy()
    inside = (day >= np.datetime64(days.start)) & (day <= np.datetime64(days.end))
    inside &= _where_it_applies(rows, change, inside)
    strength = np.interp(power / rated_power_kw, _FADING, (1, 0)) if change.below_rated else 1.0
    return rows.assign(
        power_kw=np.where(inside & (power > 0), power * (1 + strength * change.power_pct / 100), power),
        wind_speed_ms=rows["wind_speed_ms"] * (1 + inside * change.wind_pct / 100),
        pitch_deg=rows["pitch_deg"] + inside * change.pitch_deg,
        vane_deg=rows["vane_deg"] + inside * change.vane_deg,
    )


def _where_it_applies(rows: pd.DataFrame, change: Alteration, inside: Bools) -> Bools:
    match change.only:
        case "direction":
            applies = (rows["wind_direction_deg"] % 360).between(180, 240)
        case "hour":
            applies = ~rows["timestamp"].dt.hour.between(5, 20)
        case "temperature":
            applies = rows["temperature_c"] > rows["temperature_c"][inside].quantile(0.75)
        case None:
            return inside
    return np.asarray(applies, dtype=bool)
