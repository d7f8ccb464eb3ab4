"""Turbines' rated power and speeds, from their rows and from a table of turbines, for `wind-assets init`."""

from dataclasses import dataclass, field
from statistics import median_high, median_low
from typing import NamedTuple

import numpy as np
import pandas as pd

from wind_assets.arrays import Floats
from wind_assets.farm.settings import TurbineSpec
from wind_assets.ingest.index import ListedTurbine, RatedPowers
from wind_assets.ingest.periods import is_reading

# --- A turbine's rated power, cut-in and rated speed ---


_BIN_MS = 0.5
_ROWS_IN_BIN = 5
_PLATEAU_WIDTH = 0.02
_PLATEAU_ROWS = 10
_LONG_PLATEAU_ROWS = 100
_OVERSHOOT = 1.08
_ROWS_ABOVE_A_CAP = 3


class Rating(NamedTuple):
    power_kw: float
    """Rated power if that was `reached`, and otherwise a lower bound of it."""
    reached: bool
    cut_in_ms: float | None
    rated_speed_ms: float | None
    kw_per_wind_cubed: float
    """Power over the cube of wind speed in light wind, which is proportional to the rotor's area."""


def rating(rows: pd.DataFrame) -> Rating | None:
    """Rating from one turbine's raw rows in order of time, or None if it hardly produced."""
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
        power_kw=nameplate,
        reached=plateau is not None,
        cut_in_ms=float(idle[-1]) if len(idle) else None,
        rated_speed_ms=float(full[0]) if plateau and len(full) else None,
        kw_per_wind_cubed=efficiency,
    )


def _running(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows without sentinels, repeats, logged stops and curtailment, and days of standstill."""
    wind, power = rows["wind_speed_ms"], rows["power_kw"]
    real = is_reading("wind_speed_ms", wind.to_numpy()) & is_reading("power_kw", power.to_numpy())
    rows = rows[real & (wind > 0) & ((wind.diff() != 0) | (power.diff() != 0)) & rows["logged_state"].isna()]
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
    """Nameplate power: a round number within 1% of the measured plateau."""
    magnitude = 10 ** np.floor(np.log10(power_kw))
    for step in (magnitude / 20, magnitude / 100):
        if abs(round(power_kw / step) * step / power_kw - 1) <= 0.01:
            break
    return round(float(round(power_kw / step) * step), 6)


def _rounded_up(power_kw: float) -> float:
    step = 10 ** np.floor(np.log10(power_kw)) / 20
    return round(float(np.ceil(power_kw / step) * step), 6)


# --- The `turbine` section of `farm.yaml`, and what differs from turbine to turbine ---


_SMALLER_TYPE, _LARGER_TYPE = 0.93, 1.03
_CAPPED_BELOW = 0.65
_SAME_ROTOR = 0.25


@dataclass
class TurbineSpecs:
    usual: dict[str, float] = field(default_factory=dict)
    overrides: dict[str, dict[str, float]] = field(default_factory=dict)
    source: str = "the data"
    """Origin of the rated power."""
    warnings: list[str] = field(default_factory=list)


def infer_specs(
    ratings: dict[str, Rating],
    machines: dict[str, ListedTurbine],
    trusts_wind: bool,
    given: RatedPowers | None,
) -> TurbineSpecs:
    """Infer the usual turbine's figures, and what differs for single turbines.

    `given` is for power that comes as a share of rated, whose level the data cannot show.
    """
    specs = TurbineSpecs()
    if given is None:
        powers = _from_the_data(specs, ratings, machines)
    else:
        powers = _as_given(specs, ratings, machines, given)
    trusted, others = ratings if trusts_wind else {}, {}
    if powers:
        shown = [power for name, power in powers.items() if name not in ratings or ratings[name].reached]
        usual = specs.usual["rated_power_kw"] = median_high(shown) if shown else max(powers.values())
        for name, power in powers.items():
            reached = name not in ratings or ratings[name].reached
            is_same_type = _SMALLER_TYPE * reached <= power / usual <= (_LARGER_TYPE if reached else 1)
            if not is_same_type or (given and power != usual):
                others[name] = power
    specs.usual |= _speeds([found for name, found in trusted.items() if name not in others])
    for name, power in others.items():
        specs.overrides[name] = {
            "rated_power_kw": power,
            **(_speeds([trusted[name]]) if name in trusted else {}),
        }
    _add_heights(specs, machines)
    return specs


def _as_given(
    specs: TurbineSpecs, ratings: dict[str, Rating], machines: dict[str, ListedTurbine], given: RatedPowers
) -> dict[str, float]:
    specs.source = "farm.yaml" if given.usual else "the turbine table"
    found = {name: given.of(name) or (name in machines and machines[name].rated_power_kw) for name in ratings}
    if not any(found.values()):
        specs.warnings.append(
            "Power is given as a share of rated power, so the rating is needed: set turbine.rated_power_kw "
            "in farm.yaml from the nameplate."
        )
    return {name: power for name, power in found.items() if power}


def _from_the_data(
    specs: TurbineSpecs, ratings: dict[str, Rating], machines: dict[str, ListedTurbine]
) -> dict[str, float]:
    stated = {name: row.rated_power_kw for name, row in machines.items() if row.rated_power_kw}
    listed = {name: power for name, power in stated.items() if _agrees(power, ratings.get(name))}
    if refused := ", ".join(name for name in stated if name not in listed):
        specs.warnings.append(f"The turbine table's rated power does not fit the data of {refused}.")
    if capped := [name for name in ratings if name not in listed and _is_capped(ratings[name], ratings)]:
        specs.warnings.append(
            f"{', '.join(capped)}: power levels off far below that of like turbines, which is taken as a cap."
        )
        ratings |= {name: ratings[name]._replace(reached=False, rated_speed_ms=None) for name in capped}
    if listed:
        specs.source = "the turbine table"
        ratings |= {name: ratings[name]._replace(reached=True) for name in listed if name in ratings}
    elif not ratings:
        specs.warnings.append("No turbine produced enough to show its rated power.")
    elif not any(found.reached for found in ratings.values()):
        specs.warnings.append(
            "No turbine is seen to reach rated power: correct rated_power_kw from the nameplate."
        )
    return {name: found.power_kw for name, found in ratings.items()} | listed


def _is_capped(turbine: Rating, ratings: dict[str, Rating]) -> bool:
    """Whether a turbine peaks far below another that makes as much in light wind, and so is no larger."""
    return turbine.reached and any(
        turbine.power_kw < _CAPPED_BELOW * other.power_kw
        and abs(turbine.kw_per_wind_cubed / other.kw_per_wind_cubed - 1) < _SAME_ROTOR
        for other in ratings.values()
    )


def _add_heights(specs: TurbineSpecs, machines: dict[str, ListedTurbine]) -> None:
    for figure, (low, high) in (("hub_height_m", (0, 400)), ("elevation_m", (-500, 6000))):
        values = {name: getattr(machine, figure) for name, machine in machines.items()}
        values = {name: value for name, value in values.items() if value is not None and low <= value <= high}
        if values:
            specs.usual[figure] = median_low(values.values())
            for name in (name for name in values if values[name] != specs.usual[figure]):
                specs.overrides.setdefault(name, {})[figure] = values[name]


def _agrees(listed_kw: float, found: Rating | None) -> bool:
    """Whether the turbine table's rated power fits the data.

    A table may be in MW without saying so. A turbine below its nameplate is only derated.
    """
    if listed_kw < 0:
        return False
    return not found or found.power_kw <= 1.15 * listed_kw < 20 * found.power_kw / (found.reached or 0.1)


def _speeds(ratings: list[Rating]) -> dict[str, float]:
    """The cut-in and rated speeds, with the defaults where the data shows none that is believable."""
    speeds = {}
    for name, (low, high) in (("cut_in_ms", (1.5, 5.5)), ("rated_speed_ms", (8.5, 20))):
        seen = [value for found in ratings if (value := getattr(found, name)) and low <= value <= high]
        speeds[name] = median_low(seen) if seen else TurbineSpec.model_fields[name].default
    return speeds
