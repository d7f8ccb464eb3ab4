"""A turbine's rated power, cut-in and rated speed from its rows, despite spikes and standstills."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from wind_assets.arrays import Floats
from wind_assets.exports.merging.periods import is_reading

_BIN_MS = 0.5
_ROWS_IN_BIN = 5
_PLATEAU_WIDTH = 0.02
_PLATEAU_ROWS = 10
_LONG_PLATEAU_ROWS = 100
_OVERSHOOT = 1.08
_ROWS_ABOVE_A_CAP = 3


class Rating(NamedTuple):
    power_kw: float
    """Rated power if `reached`, else only the least that it can be."""
    reached: bool
    cut_in_ms: float | None
    rated_speed_ms: float | None
    kw_per_wind_cubed: float
    """Power over the cube of wind speed in light wind, which goes with the rotor's area."""


def rating(rows: pd.DataFrame) -> Rating | None:
    """None if the turbine hardly produced. `rows` are in the plain format and in order of time."""
    rows = _running(rows)
    wind, power = rows["wind_speed_ms"].to_numpy(), rows["power_kw"].to_numpy()
    if (power > 0).sum() < _PLATEAU_ROWS:
        return None
    plateau = _plateau(wind[power > 0], power[power > 0])
    light = (wind > 4.5) & (wind < 7.5) & (power > 0)
    efficiency = float(np.median((power / wind**3)[light if light.any() else power > 0]))
    peaks = _credible_peaks(wind, power, efficiency)
    if plateau and (peaks > _OVERSHOOT * plateau).sum() >= _ROWS_ABOVE_A_CAP:
        plateau = None
    rated = plateau or float(peaks[-1])
    nameplate = _rounded(rated)
    # A long plateau gives the nameplate, about which single rows scatter. A short one may lie below it.
    highest = float(peaks[peaks <= _OVERSHOOT * rated].max(initial=0))
    if highest > nameplate * (1 + _PLATEAU_WIDTH * (np.sum(power > 0.98 * rated) >= _LONG_PLATEAU_ROWS)):
        nameplate = _rounded_up(highest)
    bins = np.round(wind / _BIN_MS) * _BIN_MS
    share = pd.Series(power / rated)
    typical = _by_bin(share, bins, 0.5)
    # The upper quartile of producing rows looks past curtailment.
    producing = (power > 0) & (power < 1.15 * rated)
    upper = _by_bin(share[producing], bins[producing], 0.75)
    idle = typical.index[(typical <= 0.005) & (typical.index < typical.idxmax())] if len(typical) else []
    full = upper.index[upper >= 1 - _PLATEAU_WIDTH]
    return Rating(
        nameplate,
        plateau is not None,
        float(idle[-1]) if len(idle) else None,
        float(full[0]) if plateau and len(full) else None,
        efficiency,
    )


def _running(rows: pd.DataFrame) -> pd.DataFrame:
    """Without sentinels, repeated rows, logged stops and curtailment, and days of standstill."""
    wind, power = rows["wind_speed_ms"], rows["power_kw"]
    real = (
        is_reading("wind_speed_ms", wind.to_numpy()) & is_reading("power_kw", power.to_numpy()) & (wind > 0)
    )
    rows = rows[real & ((wind.diff() != 0) | (power.diff() != 0)) & rows["logged_state"].isna()]
    daily = rows["power_kw"].groupby(rows["timestamp"].dt.floor("D")).transform("mean")
    return rows[daily > max(0.005 * daily.quantile(0.99), 0)]


def _plateau(wind: Floats, power: Floats) -> float | None:
    """The highest power that the turbine holds over a range of strong winds."""
    ordered = np.sort(power)
    crowd = np.arange(1, len(ordered) + 1) - np.searchsorted(ordered, ordered * (1 - _PLATEAU_WIDTH))
    level = np.inf
    for top in ordered[crowd >= _PLATEAU_ROWS][::-1]:
        if top > level * (1 - _PLATEAU_WIDTH / 4):
            continue
        level = top
        held = (power <= top) & (power >= top * (1 - _PLATEAU_WIDTH))
        weak, middle, strong = np.quantile(wind[held], (0.1, 0.5, 0.9))
        stronger = wind >= middle
        # Spikes come at any wind speed, and are few among the rows of strong wind.
        if middle > 9 and strong - weak > 1.5 and held[stronger].mean() > 0.15:
            # The curve still creeps up along the plateau, so its windiest rows are nearest the nameplate.
            near = np.flatnonzero(np.abs(power / top - 1) < 4 * _PLATEAU_WIDTH)
            windiest = near[np.argsort(wind[near])[-max(_PLATEAU_ROWS, len(near) // 50) :]]
            return float(np.median(power[windiest]))
        if (power > top).mean() > 0.05 and (power[stronger] > top).mean() > 0.5:
            break
    return None


def _credible_peaks(wind: Floats, power: Floats, kw_per_wind_cubed: float) -> Floats:
    """The powers in rising order, without spikes: more than the wind holds, or far above like rows."""
    lasting = np.fmin(np.append(power[1:], np.nan), np.append(np.nan, power[:-1]))
    at_this_wind = pd.Series(power).groupby(np.round(wind)).transform("median").to_numpy()
    possible = (power > 0) & (power <= 2.5 * kw_per_wind_cubed * wind**3)
    credible = possible & (power <= 1.5 * np.fmax(lasting, at_this_wind))
    return np.sort(power[credible if credible.any() else power > 0])


def _by_bin(values: pd.Series, bins: Floats, quantile: float) -> pd.Series:
    grouped = values.groupby(bins)
    return grouped.quantile(quantile)[grouped.size() >= _ROWS_IN_BIN]


def _rounded(power_kw: float) -> float:
    """Nameplates are round numbers, and a measured plateau is within a per cent of them."""
    magnitude = 10 ** np.floor(np.log10(power_kw))
    for step in (magnitude / 20, magnitude / 100):
        if abs(round(power_kw / step) * step / power_kw - 1) <= 0.01:
            break
    return round(float(round(power_kw / step) * step), 6)


def _rounded_up(power_kw: float) -> float:
    step = 10 ** np.floor(np.log10(power_kw)) / 20
    return round(float(np.ceil(power_kw / step) * step), 6)
