"""A turbine's rows in normal operation, and the conditions that they were recorded in."""

from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from wind_assets.arrays import Bools, Floats, Times

_MAX_TURBULENCE = 0.5
_YEAR_DAYS = 365.25


@dataclass(frozen=True)
class Operation:
    """Kept rows in order of time. Wind is normalised, power is in units of rated, a missing signal is NaN."""

    times: Times
    hours: Floats
    wind_ms: Floats
    power: Floats
    temperature_c: Floats
    direction_deg: Floats
    turbulence: Floats

    def where(self, chosen: Bools | slice) -> "Operation":
        return Operation(*(values[chosen] for values in vars(self).values()))

    def between(self, first: date, last: date) -> "Operation":
        """The rows of these days, both included."""
        bounds = np.array([np.datetime64(first), np.datetime64(last) + 1], dtype=self.times.dtype)
        return self.where(slice(*np.searchsorted(self.times, bounds)))

    def daytime_waves(self, count: int) -> Floats:
        """The time of day as its first harmonics, rows × 2·count."""
        minutes = self.times.astype("datetime64[m]").astype(np.int64)
        waves: Floats = _waves(count)[minutes % 1440 // 4]
        return waves

    def season_waves(self) -> Floats:
        """The time of year as its first harmonic."""
        days = self.times.astype("datetime64[D]").astype(np.int64)
        waves: Floats = _waves(1)[(days * 360 / _YEAR_DAYS).astype(np.int64) % 360]
        return waves

    def direction_waves(self, count: int) -> Floats:
        """The direction as its first harmonics: sectors without edges. NaN where it is not recorded."""
        known = np.abs(self.direction_deg) <= 720
        degrees = np.rint(np.where(known, self.direction_deg, 0)).astype(np.int64) % 360
        waves: Floats = _waves(count)[np.where(known, degrees, 360)]
        return waves


def operation(raw: pd.DataFrame, cleaned: pd.DataFrame, rated_power_kw: float) -> Operation:
    """The kept rows among one turbine's rows of `raw_scada` and the same rows of `cleaned_bins`."""
    kept = cleaned["reject_reason"].isna().to_numpy()
    spread, wind = raw["wind_speed_std_ms"].to_numpy()[kept], raw["wind_speed_ms"].to_numpy()[kept]
    turbulence = spread / np.maximum(wind, 1.0)
    return Operation(
        times=cleaned["timestamp"].to_numpy()[kept],
        hours=cleaned["period_minutes"].to_numpy()[kept] / 60,
        wind_ms=cleaned["wind_normalised_ms"].to_numpy()[kept],
        power=cleaned["power_kw"].to_numpy()[kept] / rated_power_kw,
        temperature_c=cleaned["temperature_c"].to_numpy()[kept],
        direction_deg=raw["wind_direction_deg"].to_numpy()[kept],
        turbulence=np.where((turbulence > 0) & (turbulence < _MAX_TURBULENCE), turbulence, np.nan),
    )


@cache
def _waves(count: int) -> Floats:
    """Cosines and sines for each whole degree, then a row of NaN."""
    angles = np.radians(np.append(np.arange(360.0), np.nan))[:, None] * np.arange(1, count + 1)
    return np.hstack([np.cos(angles), np.sin(angles)])
