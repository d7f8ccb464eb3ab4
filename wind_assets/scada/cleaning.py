"""Cleaning keeps every row and gives each rejected one a reason. No rule looks at later rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wind_assets.arrays import Bools, Floats, Ints, Times
from wind_assets.farm.settings import Period, TurbineSpec
from wind_assets.scada.density import normalised_wind, standard_temperature
from wind_assets.scada.outliers import low_outliers, wind_bins
from wind_assets.scada.runs import Memory, preceding, repeats
from wind_assets.scada.temperature import filled_temperature, trusted_temperature

REJECT_REASONS = (
    "excluded",
    "missing",
    "out_of_range",
    "frozen",
    "storm_cutout",
    "stopped",
    "curtailed",
    "outlier",
)
"""A row that breaks several rules gets the first of these."""

_MAX_WIND_MS = 60.0
_POWER_RANGE = (-0.1, 1.25)
_IDLE_POWER = 0.005
_NEAR_RATED = 0.9
_FEATHERED_DEG = 60.0
_PITCHED_DEG = 6.0
_STUCK_REPEATS = 5
_STUCK_POWER_REPEATS = 2


def clean(
    rows: pd.DataFrame,
    spec: TurbineSpec,
    *,
    references: Sequence[Period] = (),
    exclusions: Sequence[Period] = (),
    memory: Memory | None = None,
) -> tuple[pd.DataFrame, Memory]:
    """Judge one turbine's rows, as `complete_rows` returns them.

    Returns the columns of `cleaned_bins`, and the memory to pass in with the next month's rows.
    """
    memory = dict(memory or {})
    times = rows["timestamp"].to_numpy()
    wind, power_kw = rows["wind_speed_ms"].to_numpy(), rows["power_kw"].to_numpy()
    minutes, pitch = rows["period_minutes"].to_numpy(), rows["pitch_deg"].to_numpy()
    power = power_kw / spec.rated_power_kw
    temperature = trusted_temperature(times, rows["temperature_c"].to_numpy(), minutes, references, memory)
    normalised = _normalised(times, wind, temperature, spec, memory)
    bins = wind_bins(normalised)

    reason = np.full(len(rows), -1)

    def reject(name: str, broken: Bools) -> None:
        reason[broken & (reason < 0)] = REJECT_REASONS.index(name)

    reject("excluded", _within(times, exclusions))
    reject("missing", np.isnan(wind) | np.isnan(power) | ((wind == 0) & (power == 0)))
    reject("out_of_range", _out_of_range(wind, power, rows["wind_speed_min_ms"].to_numpy(), spec))
    reject("frozen", _frozen(wind, power, spec, memory))
    reject(
        "storm_cutout", (wind >= spec.cut_out_ms) | ((wind >= spec.cut_out_ms - 3) & (power < _NEAR_RATED))
    )
    reject("stopped", (rows["logged_state"] == "stopped").to_numpy() | _stopped(wind, power, pitch, spec))
    reject("curtailed", (rows["logged_state"] == "curtailed").to_numpy())
    reject("curtailed", _pitched_back(wind, power, pitch, reason < 0, spec, memory))
    binned = (reason < 0) & (bins > 0)
    binned[binned] = low_outliers(times[binned], bins[binned], power[binned], memory)
    reject("outlier", binned)

    cleaned = {
        "timestamp": times,
        "wind_bin": pd.arrays.IntegerArray(bins, bins == 0),
        "reject_reason": pd.array(REJECT_REASONS, dtype="str").take(reason, allow_fill=True),
        "wind_normalised_ms": normalised,
        "power_kw": power_kw,
        "temperature_c": temperature,
        "period_minutes": minutes,
    }
    return pd.DataFrame(cleaned, copy=False), memory


def _normalised(times: Times, wind: Floats, trusted_c: Floats, spec: TurbineSpec, memory: Memory) -> Floats:
    altitude = spec.elevation_m + spec.hub_height_m
    filled = filled_temperature(times, trusted_c, standard_temperature(altitude), memory)
    return normalised_wind(wind, filled, altitude)


def _within(times: Times, periods: Sequence[Period]) -> Bools:
    days = times.astype("datetime64[D]")
    inside = np.zeros(len(times), dtype=bool)
    for period in periods:
        inside |= (days >= np.datetime64(period.start)) & (days <= np.datetime64(period.end))
    return inside


def _out_of_range(wind: Floats, power: Floats, lowest_wind: Floats, spec: TurbineSpec) -> Bools:
    impossible = (wind < 0) | (wind > _MAX_WIND_MS) | (power < _POWER_RANGE[0]) | (power > _POWER_RANGE[1])
    power_without_wind = (wind < spec.cut_in_ms / 2) & (power > 0.1)
    # A negative minimum means that a sentinel went into the mean.
    return impossible | power_without_wind | (lowest_wind < 0)


def _frozen(wind: Floats, power: Floats, spec: TurbineSpec, memory: Memory) -> Bools:
    """A repeated row, or an anemometer that holds still. Steady power alone is rated power or a cap."""
    same_wind: Ints = repeats(wind, memory, "wind_repeats")
    same_row = np.minimum(same_wind, repeats(power, memory, "power_repeats"))
    # At rated power and at rest, rounded wind speeds repeat by chance.
    steady = (power > _NEAR_RATED) | (power <= _IDLE_POWER)
    repeated = same_row > np.where(steady, _STUCK_POWER_REPEATS, 0)
    return repeated | ((same_wind >= _STUCK_REPEATS) & (wind >= spec.cut_in_ms))


def _stopped(wind: Floats, power: Floats, pitch: Floats, spec: TurbineSpec) -> Bools:
    """No power in wind that would give some. Just above cut-in, idling is part of the curve."""
    feathered = (pitch > _FEATHERED_DEG) & (pitch < 120) & (wind > spec.cut_in_ms + 1) & (power < 0.5)
    return (
        feathered
        | ((power <= _IDLE_POWER) & (wind > spec.cut_in_ms + 1.5))
        | ((power == 0) & (wind > spec.cut_in_ms + 1))
    )


def _pitched_back(
    wind: Floats, power: Floats, pitch: Floats, candidates: Bools, spec: TurbineSpec, memory: Memory
) -> Bools:
    """Blades pitched out in wind too light to need it, unless that has become the turbine's normal state.

    Nearer to rated speed the blades pitch anyway, and low power there may be the very loss we look for.
    """
    span = spec.rated_speed_ms - spec.cut_in_ms
    light = candidates & (wind > spec.cut_in_ms + 1.5) & (wind < spec.cut_in_ms + 0.65 * span)
    pitched = ((pitch > _PITCHED_DEG) & (pitch < 120) & (power < 0.7))[light]
    usual = preceding(pitched.astype(float), 144, 0.0, memory, "pitched").mean(axis=1) > 0.6
    light[light] = pitched & ~usual
    return light
