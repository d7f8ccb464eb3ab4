"""Cleaning keeps every row and gives each rejected one a reason. No rule looks at later rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from wind_assets.arrays import Bools, Floats, Ints, Times
from wind_assets.columns import Columns, Texts
from wind_assets.farm.settings import OperatingMode, Period, TurbineSpec
from wind_assets.scada.air import (
    filled_temperature,
    normalised_wind,
    standard_temperature,
    trusted_temperature,
)
from wind_assets.scada.modes import RecognisedMode
from wind_assets.scada.operating_states import (
    CURTAILED,
    MODE,
    OPERATING_STATES,
    STOPPED,
    STORM,
    Readings,
    operating_states,
)
from wind_assets.scada.runs import Memory, preceding, repeats, within_periods
from wind_assets.scada.source import RAW_COLUMNS

# JOINED:
# The paper's 80-bin outlier rule (§4.1), made causal and unable to delete a lasting loss.


BINS = 80
_FIRST_BIN_MS = 5.0
_BINS_PER_MS = 10
_ONE_PER_CENT = 2.3263
_MIN_ROWS_IN_BIN = 8
_ROWS_REMEMBERED_IN_BIN = 100
_LEVEL_ROWS = 19
_LASTING_ROWS = 12


def wind_bins(wind_ms: Floats) -> Ints:
    """1 to 80 for the 0.1 m/s bins from 5 to 13 m/s, and 0 outside them."""
    # The nudge keeps a speed recorded as 5.3 out of the bin below.
    position = np.floor((wind_ms - _FIRST_BIN_MS) * _BINS_PER_MS + 1e-6) + 1
    return np.where((position >= 1) & (position <= BINS), position, 0).astype(np.int64)


def low_outliers(times: Times, bins: Ints, power: Floats, memory: Memory) -> Bools:
    """Rows below the 1% Gaussian quantile of their bin, unless the rows before them were low too.

    A bin's mean and spread come from earlier days, and the mean is scaled to the level of the latest rows.
    `bins` are from 1 to 80, and `power` is in units of rated.
    """
    mean, spread = _bin_statistics(times, bins - 1, power, memory)
    judged = np.isfinite(mean)
    mean, spread, power = mean[judged], spread[judged], power[judged]
    recent = preceding(power / np.maximum(mean, 1e-3), _LEVEL_ROWS, 1.0, memory, "outlier_level")
    level = np.minimum(np.partition(recent, _LEVEL_ROWS // 2, axis=1)[:, _LEVEL_ROWS // 2], 1.0)
    low = power < level * mean - _ONE_PER_CENT * spread
    # A cap lowers only the upper bins and leaves the level alone; it shows as low rows in quick succession.
    lasting = preceding(low.astype(float), _LASTING_ROWS, 0.0, memory, "outlier_lows").mean(axis=1) >= 0.25
    outlier = np.zeros(len(bins), dtype=bool)
    outlier[judged] = low & ~lasting
    return outlier


def _bin_statistics(times: Times, bins: Ints, power: Floats, memory: Memory) -> tuple[Floats, Floats]:
    """For each row, the mean and spread of its bin at the start of its day; NaN in a nearly empty bin."""
    days, day = np.unique(times.astype("datetime64[D]"), return_inverse=True)
    cell = day * BINS + bins
    daily = np.stack(
        [np.bincount(cell, power**k, len(days) * BINS).reshape(-1, BINS) for k in range(3)], axis=1
    )
    forgetting = np.exp(-daily[:, :1] / _ROWS_REMEMBERED_IN_BIN)
    sums = np.asarray(memory.get("outlier_bins", np.zeros((3, BINS))))
    before = np.empty(daily.shape)
    for index in range(len(days)):
        before[index] = sums
        sums = sums * forgetting[index] + daily[index]
    memory["outlier_bins"] = sums
    count, total, squares = before[day, :, bins].T
    count = np.where(count >= _MIN_ROWS_IN_BIN, count, np.nan)
    mean = total / count
    return mean, np.sqrt(np.maximum(squares / count - mean**2, 1e-6) * count / (count - 1))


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
    modes: Sequence[OperatingMode | RecognisedMode] = (),
    memory: Memory | None = None,
) -> tuple[pd.DataFrame, Memory]:
    """Give each of a turbine's rows its operating state and, if it is unfit for a curve, the reason.

    docs/method.md lists the rules. The outlier rule is that of Wang, Li and Tsung (arXiv 2311.02411), §4.1.

    Parameters
    ----------
    rows : one turbine's rows, as `complete_rows` returns them.
    spec : the machine and its site.
    references : the reference periods. A thermometer that they mostly lacked is not used after them.
    exclusions : periods whose rows are rejected as `excluded`.
    modes : operating modes, whose rows are rejected as `curtailed`.
    memory : what the call for the preceding rows returned. Split rows at midnight UTC only.

    Returns
    -------
    The columns of `cleaned_bins`, and the memory to pass in with the next rows.
    """
    needed = Columns.of(rows[rows.columns.intersection(RAW_COLUMNS)])
    columns, memory = cleaned_columns(needed, spec, references, exclusions, modes, memory or {})
    texts = {name: pd.array(own.to_numpy(), "str") for name, own in columns.items() if isinstance(own, Texts)}
    return pd.DataFrame(columns | texts).astype({"wind_bin": "Int64"}), memory


def cleaned_columns(
    rows: Columns,
    spec: TurbineSpec,
    references: Sequence[Period],
    exclusions: Sequence[Period],
    modes: Sequence[OperatingMode | RecognisedMode],
    memory: Memory,
) -> tuple[dict[str, Any], Memory]:
    """As `clean`, without DataFrames."""
    memory = dict(memory)
    times = rows["timestamp"]
    wind, power_kw = rows["wind_speed_ms"], rows["power_kw"]
    minutes, pitch = rows["period_minutes"], rows["pitch_deg"]
    power = power_kw / spec.rated_power_kw
    temperature = trusted_temperature(times, rows["temperature_c"], minutes, references, memory)
    normalised = _normalised(times, wind, temperature, spec, memory)
    bins = wind_bins(normalised)

    reason = np.full(len(rows), -1)

    def reject(name: str, broken: Bools) -> None:
        reason[broken & (reason < 0)] = REJECT_REASONS.index(name)

    excluded = within_periods(times, exclusions)
    no_power = np.isnan(power) | ((wind == 0) & (power == 0))
    wild_power = (power < _POWER_RANGE[0]) | (power > _POWER_RANGE[1])
    wild_wind = _wild_wind(wind, power, rows["wind_speed_min_ms"], spec)
    repeated, stuck_wind = _frozen(wind, power, spec, memory)
    storm = (wind >= spec.cut_out_ms) | ((wind >= spec.cut_out_ms - 3) & (power < _NEAR_RATED))
    logged_stop, standing = rows.texts("logged_state").equal("stopped"), _stopped(wind, power, pitch, spec)
    # A row of zeros, or one that repeats, is believed where the log says that the turbine stood still.
    has_power = ~(no_power | wild_power | repeated) | (logged_stop & (np.abs(power) <= _IDLE_POWER))
    sound = ~(no_power | wild_power | repeated | np.isnan(wind) | wild_wind | stuck_wind)
    readings = Readings(normalised, power, has_power, sound, standing, storm, excluded)
    state, which_mode = operating_states(rows, readings, spec, modes, memory)

    reject("excluded", excluded)
    reject("missing", no_power | np.isnan(wind))
    reject("out_of_range", wild_power | wild_wind)
    reject("frozen", repeated | stuck_wind)
    reject("storm_cutout", storm | (state == STORM))
    reject("stopped", logged_stop | standing | (state == STOPPED))
    reject("curtailed", (state == CURTAILED) | (state == MODE))
    reject("curtailed", _pitched_back(wind, power, pitch, reason < 0, spec, memory))
    binned = (reason < 0) & (bins > 0)
    binned[binned] = low_outliers(times[binned], bins[binned], power[binned], memory)
    reject("outlier", binned)

    cleaned = {
        "timestamp": times,
        "wind_bin": np.where(bins == 0, np.nan, bins),
        "reject_reason": Texts(reason, REJECT_REASONS),
        "wind_normalised_ms": normalised,
        "power_kw": power_kw,
        "temperature_c": temperature,
        "period_minutes": minutes,
        "operating_state": Texts(state, OPERATING_STATES),
        "mode": Texts(which_mode, [mode.name for mode in modes]),
        "has_power": has_power,
    }
    return cleaned, memory


def _normalised(times: Times, wind: Floats, trusted_c: Floats, spec: TurbineSpec, memory: Memory) -> Floats:
    altitude = spec.elevation_m + spec.hub_height_m
    filled = filled_temperature(times, trusted_c, standard_temperature(altitude), memory)
    return normalised_wind(wind, filled, altitude)


def _wild_wind(wind: Floats, power: Floats, lowest_wind: Floats, spec: TurbineSpec) -> Bools:
    impossible = (wind < 0) | (wind > _MAX_WIND_MS)
    power_without_wind = (wind < spec.cut_in_ms / 2) & (power > 0.1)
    # A negative minimum means that a sentinel went into the mean.
    return impossible | power_without_wind | (lowest_wind < 0)


def _frozen(wind: Floats, power: Floats, spec: TurbineSpec, memory: Memory) -> tuple[Bools, Bools]:
    """Repeated rows, and an anemometer that holds still. Steady power alone is rated power or a cap."""
    same_wind: Ints = repeats(wind, memory, "wind_repeats")
    same_row = np.minimum(same_wind, repeats(power, memory, "power_repeats"))
    # At rated power and at rest, rounded wind speeds repeat by chance.
    steady = (power > _NEAR_RATED) | (power <= _IDLE_POWER)
    repeated = same_row > np.where(steady, _STUCK_POWER_REPEATS, 0)
    return repeated, (same_wind >= _STUCK_REPEATS) & (wind >= spec.cut_in_ms)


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
