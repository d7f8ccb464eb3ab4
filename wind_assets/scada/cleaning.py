"""Cleaning: each row's operating state, and the reason for any row that is unfit for a power curve.

`cleaned_columns` applies the rules in order, and the rules follow it.
Power without a unit in its name is a share of rated power.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from wind_assets.arrays import Bools, Floats, Ints, Times
from wind_assets.columns import Columns, Texts
from wind_assets.farm.commercial import AllocatedSpan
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
    CheckedRows,
    operating_states,
)
from wind_assets.scada.runs import (
    Memory,
    day_numbers,
    preceding,
    previous,
    recent_share,
    repeats,
    span_of_rows,
    within_periods,
)
from wind_assets.scada.source import RAW_COLUMNS
from wind_assets.scada.stops_and_caps import disproved_stops
from wind_assets.scada.tuning import CLEANING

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
"""In order of precedence, for a row that breaks several rules."""


def clean(
    rows: pd.DataFrame,
    spec: TurbineSpec,
    *,
    references: Sequence[Period] = (),
    exclusions: Sequence[Period] = (),
    modes: Sequence[OperatingMode | RecognisedMode] = (),
    memory: Memory | None = None,
) -> tuple[pd.DataFrame, Memory]:
    """One turbine's rows with their operating state and, if unfit for a power curve, the reason.

    docs/method.md lists the rules. The outlier rule is that of Wang, Li and Tsung (arXiv 2311.02411), §4.1.

    Parameters
    ----------
    rows : DataFrame
        One turbine's rows, as `complete_rows` returns them: wind in m/s and power in kW.
    spec : TurbineSpec
        The machine and its site.
    references : sequence of Period
        Reference periods. A thermometer that they mostly lacked is not used after them.
    exclusions : sequence of Period
        Days whose rows are rejected as `excluded`.
    modes : sequence of OperatingMode
        Operating modes, whose rows are rejected as `curtailed`.
    memory : dict, optional
        State that the call for the preceding rows returned. Split rows at midnight UTC only.

    Returns
    -------
    DataFrame
        The columns of `cleaned_bins`. `reject_reason` is missing in the rows that are kept.
    dict
        The `memory` for the next rows.
    """
    needed = Columns.of(rows[rows.columns.intersection(RAW_COLUMNS)])
    columns, memory = cleaned_columns(needed, spec, references, exclusions, modes, memory or {})
    texts = {
        name: pd.array(column.to_numpy(), "str")
        for name, column in columns.items()
        if isinstance(column, Texts)
    }
    return pd.DataFrame(columns | texts).astype({"wind_bin": "Int64"}), memory


def cleaned_columns(
    rows: Columns,
    spec: TurbineSpec,
    references: Sequence[Period],
    exclusions: Sequence[Period],
    modes: Sequence[OperatingMode | RecognisedMode],
    memory: Memory,
    orders: Sequence[AllocatedSpan] = (),
) -> tuple[dict[str, Any], Memory]:
    """`clean` without DataFrames. A turbine that runs during one of the `orders` is curtailed."""
    memory = dict(memory)
    times = rows["timestamp"]
    wind, power_kw = rows["wind_speed_ms"], rows["power_kw"]
    minutes, pitch = rows["period_minutes"], rows["pitch_deg"]
    power = power_kw / spec.rated_power_kw
    temperature = trusted_temperature(times, rows["temperature_c"], minutes, references, memory)
    altitude = spec.elevation_m + spec.hub_height_m
    filled = filled_temperature(times, temperature, standard_temperature(altitude), memory)
    normalised = normalised_wind(wind, filled, altitude)
    bins = wind_bins(normalised)

    excluded = within_periods(times, exclusions)
    no_power = np.isnan(power) | ((wind == 0) & (power == 0))
    bad_power = (power < CLEANING.lowest_power) | (power > CLEANING.highest_power)
    bad_wind = _impossible_wind(wind, power, rows["wind_speed_min_ms"], spec)
    repeated, stuck_wind = _frozen(wind, power, spec, memory)
    gusty = wind >= spec.cut_out_ms - CLEANING.gust_margin_ms
    storm = (wind >= spec.cut_out_ms) | (gusty & (power < CLEANING.near_rated))
    logged_stop, standing = rows.texts("logged_state").equal("stopped"), _stopped(wind, power, pitch, spec)
    # A row of zeros, or one that repeats, is believed where the log says that the turbine stood still.
    has_power = ~(no_power | bad_power | repeated) | (logged_stop & (np.abs(power) <= CLEANING.no_power))
    has_power |= _beyond_rating(wind, power, spec, memory) & ~repeated
    valid = ~(no_power | bad_power | repeated | np.isnan(wind) | bad_wind | stuck_wind)
    windy = valid & (wind > spec.cut_in_ms + CLEANING.running_wind_ms)
    logged_stop &= ~disproved_stops(logged_stop, np.where(has_power, power, np.nan), windy, memory)
    checked = CheckedRows(
        wind_ms=normalised,
        power=power,
        has_power=has_power,
        valid=valid,
        standing=standing,
        logged_stop=logged_stop,
        storm=storm,
        excluded=excluded,
        ordered=span_of_rows(times, minutes / 60, orders) >= 0,
    )
    state, which_mode = operating_states(rows, checked, spec, modes, memory)

    broken = {
        "excluded": excluded,
        "missing": no_power | np.isnan(wind),
        "out_of_range": bad_power | bad_wind,
        "frozen": repeated | stuck_wind,
        "storm_cutout": storm | (state == STORM),
        "stopped": logged_stop | standing | (state == STOPPED),
        "curtailed": (state == CURTAILED) | (state == MODE),
    }
    reason = np.select([*broken.values()], [REJECT_REASONS.index(name) for name in broken], -1)
    reason[_pitched_back(wind, power, pitch, reason < 0, spec, memory)] = REJECT_REASONS.index("curtailed")
    binned = np.flatnonzero((reason < 0) & (bins > 0))
    outliers = binned[low_outliers(times[binned], bins[binned], power[binned], memory)]
    reason[outliers] = REJECT_REASONS.index("outlier")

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


def _impossible_wind(wind: Floats, power: Floats, lowest_wind: Floats, spec: TurbineSpec) -> Bools:
    impossible = (wind < 0) | (wind > CLEANING.highest_wind_ms)
    power_without_wind = (wind < spec.cut_in_ms / 2) & (power > CLEANING.power_needing_wind)
    # A negative minimum means that a sentinel went into the mean.
    return impossible | power_without_wind | (lowest_wind < 0)


def _beyond_rating(wind: Floats, power: Floats, spec: TurbineSpec, memory: Memory) -> Bools:
    """Mask of the rows whose power is out of range but true, because the rating is set too low.

    Such power climbs there with the wind, or stays within what has. A sentinel or a spike comes from nowhere.
    """
    before, windy = previous(power, memory, "rating_power"), wind > spec.cut_in_ms + CLEANING.running_wind_ms
    high = windy & (power > CLEANING.highest_power) & (power < CLEANING.highest_true_power)
    climbed = high & (before > CLEANING.climb_share * power) & (np.abs(power - before) > 0)
    peaks = np.maximum.accumulate(np.append(memory.get("rating_peak", 0.0), np.where(climbed, power, 0.0)))
    memory["rating_peak"] = float(peaks[-1])
    return high & (power <= peaks[1:])


def _frozen(wind: Floats, power: Floats, spec: TurbineSpec, memory: Memory) -> tuple[Bools, Bools]:
    """Masks of the rows that repeat the one before, and of those with a stuck anemometer.

    Steady power alone is rated power or a cap.
    """
    same_wind: Ints = repeats(wind, memory, "wind_repeats")
    same_row = np.minimum(same_wind, repeats(power, memory, "power_repeats"))
    # At rated power and at rest, rounded wind speeds repeat by chance.
    steady = (power > CLEANING.near_rated) | (power <= CLEANING.no_power)
    repeated = same_row > np.where(steady, CLEANING.steady_row_repeats, 0)
    return repeated, (same_wind >= CLEANING.stuck_wind_repeats) & (wind >= spec.cut_in_ms)


def _stopped(wind: Floats, power: Floats, pitch: Floats, spec: TurbineSpec) -> Bools:
    """Mask of the rows with no power in wind that would give some. Just above cut-in, idling is normal."""
    starting = wind > spec.cut_in_ms + CLEANING.starting_wind_ms
    running = wind > spec.cut_in_ms + CLEANING.running_wind_ms
    feathered = (pitch > CLEANING.feathered_deg) & (pitch < CLEANING.highest_pitch_deg)
    feathered &= power < CLEANING.feathered_power
    return (starting & (feathered | (power == 0))) | (running & (power <= CLEANING.no_power))


def _pitched_back(
    wind: Floats, power: Floats, pitch: Floats, candidates: Bools, spec: TurbineSpec, memory: Memory
) -> Bools:
    """Mask of the rows with blades pitched out in light wind, unless that has become normal.

    Nearer to rated speed the blades pitch anyway, and low power there may be the very loss we look for.
    """
    span = spec.rated_speed_ms - spec.cut_in_ms
    light = candidates & (wind > spec.cut_in_ms + CLEANING.running_wind_ms)
    light &= wind < spec.cut_in_ms + CLEANING.light_wind_share * span
    pitched = (pitch > CLEANING.pitched_back_deg) & (pitch < CLEANING.highest_pitch_deg)
    pitched = (pitched & (power < CLEANING.pitched_back_power))[light]
    share = recent_share(pitched, CLEANING.pitched_back_rows, memory, "pitched")
    light[light] = pitched & (share <= CLEANING.pitched_back_normal_share)
    return light


# --- The paper's outlier rule (§4.1), made causal and unable to delete a lasting loss ---


def wind_bins(wind_ms: Floats) -> Ints:
    """Number of each 0.1 m/s bin from 5 to 13 m/s, from 1 to 80; 0 outside them."""
    # The nudge keeps a speed recorded as 5.3 out of the bin below.
    position = np.floor((wind_ms - CLEANING.first_bin_ms) * CLEANING.bins_per_ms + 1e-6) + 1
    return np.where((position >= 1) & (position <= CLEANING.outlier_bins), position, 0).astype(np.int64)


def low_outliers(times: Times, bins: Ints, power: Floats, memory: Memory) -> Bools:
    """Mask of the rows below their bin's 1% Gaussian quantile, unless those before them were low too.

    A bin's mean and spread come from earlier days, and the mean is scaled to the level of the latest rows.
    `bins` are from 1 to 80, and `power` is in units of rated.
    """
    mean, spread = _bin_statistics(times, bins - 1, power, memory)
    judged = np.isfinite(mean)
    mean, spread, power = mean[judged], spread[judged], power[judged]
    recent = preceding(power / np.maximum(mean, 1e-3), CLEANING.level_rows, 1.0, memory, "outlier_level")
    middle = CLEANING.level_rows // 2
    level = np.minimum(np.partition(recent, middle, axis=1)[:, middle], 1.0)
    low = power < level * mean - CLEANING.outlier_sds * spread
    # A cap lowers only the upper bins and leaves the level alone; it shows as low rows in quick succession.
    lasting = recent_share(low, CLEANING.lasting_rows, memory, "outlier_lows") >= CLEANING.lasting_share
    outlier = np.zeros(len(bins), dtype=bool)
    outlier[judged] = low & ~lasting
    return outlier


def _bin_statistics(times: Times, bins: Ints, power: Floats, memory: Memory) -> tuple[Floats, Floats]:
    """Mean and standard deviation of each row's bin at the start of its day; NaN in a nearly empty bin."""
    day = day_numbers(times)
    shape = int(day.max(initial=-1)) + 1, CLEANING.outlier_bins
    cell = np.ravel_multi_index((day, bins), shape)
    daily = np.array([np.bincount(cell, power**k, shape[0] * shape[1]).reshape(shape) for k in range(3)])
    names = "outlier_rows", "outlier_powers", "outlier_squares"
    forgetting, before = np.exp(-daily[0] / CLEANING.rows_remembered_in_bin), np.empty(daily.shape)
    sums = np.array([memory.get(name, np.zeros(shape[1])) for name in names])
    for index in range(shape[0]):
        before[:, index] = sums
        sums = sums * forgetting[index] + daily[:, index]
    memory.update(zip(names, sums, strict=True))
    count, total, squares = before.reshape(3, -1).take(cell, axis=1)
    count = np.where(count >= CLEANING.min_rows_in_bin, count, np.nan)
    mean = total / count
    return mean, np.sqrt(np.maximum(squares / count - mean**2, 1e-6) * count / (count - 1))
