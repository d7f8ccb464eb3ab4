"""Hourly means of a turbine's rows, for the hours in which it ran throughout."""

import numpy as np

from wind_assets.arrays import Bools, Floats, Times, group_means
from wind_assets.columns import Columns
from wind_assets.diagnosis.change import HourlyMeans
from wind_assets.farm.settings import TurbineSpec

HOURLY_COLUMNS = {
    "raw_scada": ("wind_direction_deg", "pitch_deg", "rotor_speed_rpm", "vane_deg"),
    "cleaned_bins": (
        *("timestamp", "period_minutes", "operating_state", "reject_reason"),
        *("power_kw", "wind_normalised_ms", "temperature_c"),
    ),
    "daily_alarms": ("day", "direction_offset_deg"),
}
"""The tables that `hourly_means` takes, and the columns that it reads."""


def rows_in_states(cleaned: Columns, *states: str) -> Bools:
    """Mask of the rows of `cleaned_bins` in any of these operating states, but for excluded ones."""
    state = cleaned.texts("operating_state")
    chosen: Bools = state.translated([name in states for name in state.names], False)
    return chosen & ~cleaned.texts("reject_reason").equal("excluded")


def hourly_means(
    raw: Columns, cleaned: Columns, verdicts: Columns, hours: Times, spec: TurbineSpec
) -> tuple[HourlyMeans, Bools]:
    """Means in these `hours`, with corrected directions, and a mask of the hours with an operating mode.

    The tables hold one turbine's rows, and none outside `hours`.
    """
    used = np.flatnonzero(rows_in_states(cleaned, "normal", "derated", "mode"))
    hour = np.searchsorted(hours, cleaned["timestamp"][used].astype(hours.dtype))
    is_whole = np.bincount(hour, cleaned["period_minutes"][used], len(hours)) >= 60

    def mean(values: Floats) -> Floats:
        return np.where(is_whole, group_means(hour, values, len(hours)), np.nan)

    offset_deg, days = np.full(len(hours), np.nan), hours.astype("datetime64[D]")
    checked = np.isin(days, verdicts["day"])
    offset_deg[checked] = verdicts["direction_offset_deg"][np.searchsorted(verdicts["day"], days[checked])]
    angle = np.radians(raw["wind_direction_deg"][used])
    direction_deg = np.degrees(np.arctan2(mean(np.sin(angle)), mean(np.cos(angle)))) - offset_deg
    means = HourlyMeans(
        power=_single(mean(cleaned["power_kw"][used])) / spec.rated_power_kw,
        wind=_single(mean(cleaned["wind_normalised_ms"][used])) / spec.rated_speed_ms,
        direction_deg=_single(direction_deg),
        temperature_c=_single(mean(cleaned["temperature_c"][used])),
        pitch_deg=_single(mean(_around_zero(raw["pitch_deg"][used]))),
        rotor_speed_rpm=_single(mean(raw["rotor_speed_rpm"][used])),
        vane_deg=_single(mean(_around_zero(raw["vane_deg"][used]))),
    )
    in_mode = np.bincount(hour, cleaned.texts("operating_state").equal("mode")[used], len(hours)) > 0
    return means, in_mode & is_whole


def _single(values: Floats) -> Floats:
    """Values rounded to single precision, so that one on a bin's edge stays there on every processor."""
    return values.astype(np.float32).astype(float)


def _around_zero(degrees: Floats) -> Floats:
    return degrees - 360 * np.trunc(degrees / 360 + np.copysign(0.5, degrees))
