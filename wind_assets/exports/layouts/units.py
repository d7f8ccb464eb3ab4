"""Converting units that are stated, and noticing values that cannot be in the unit assumed."""

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.exports.findings import BadFileError, quoted
from wind_assets.exports.layouts.headings import Heading
from wind_assets.exports.periods import is_reading
from wind_assets.exports.rows import Records
from wind_assets.farm.input_settings import UNITS, Units

_SPEEDS = {"m/s": (1.0, 0.0), "km/h": (1 / 3.6, 0.0), "mph": (0.44704, 0.0), "knots": (1852 / 3600, 0.0)}
_POWERS = {"kW": (1.0, 0.0), "W": (1e-3, 0.0), "MW": (1e3, 0.0)}
_ANGLES = {"deg": (1.0, 0.0), "rad": (180 / np.pi, 0.0)}
_CONVERSIONS = {
    "power": _POWERS,
    "power_limit": _POWERS,
    "rotor_speed": {"rpm": (1.0, 0.0)},
    "vane": _ANGLES,
    "wind_speed": _SPEEDS,
    "wind_speed_std": _SPEEDS,
    "wind_speed_min": _SPEEDS,
    "temperature": {"C": (1.0, 0.0), "K": (1.0, -273.15), "F": (5 / 9, -160 / 9)},
    "pitch": _ANGLES,
    "wind_direction": _ANGLES,
}
USUAL_UNITS = {signal: next(iter(units)) for signal, units in _CONVERSIONS.items()}
_SENTINELS = (-99999, -9999, -999, 9999, 99999)
_ENOUGH_ROWS = 30
_LARGEST_TURBINE_KW = 30_000


def is_convertible(signal: str, unit: str | None) -> bool:
    return signal not in _CONVERSIONS or unit is None or unit in _CONVERSIONS[signal]


def set_unit(signal: str, settings: Units) -> str | None:
    return getattr(settings, "wind_speed" if signal.startswith("wind_speed") else signal, None)


def unit_of(signal: str, heading: Heading, settings: Units) -> str | None:
    """The unit that the settings or the heading state, if either does."""
    unit = set_unit(signal, settings) or heading.unit
    if signal == "power_limit":
        unit = unit or settings.power
    if signal == "temperature" and unit == "deg":
        return None
    if is_convertible(signal, unit):
        return unit
    if signal in UNITS:
        raise BadFileError(
            f"the unit of {quoted(heading.text)}, {quoted(unit)}, is not known. Set input.units.{signal} in "
            f"farm.yaml to one of {', '.join(UNITS[signal])}, or name another column in "
            f"input.columns.{signal}."
        )
    return None


def converted(signal: str, values: Floats, unit: str | None) -> Floats:
    """In the plain format's unit. A sentinel stays as it is, as -999 W would pass for a reading in kW."""
    if signal not in _CONVERSIONS or unit in (None, USUAL_UNITS[signal]):
        return values
    factor, shift = _CONVERSIONS[signal][str(unit)]
    # Rounding takes out the error of the arithmetic: 2.05 MW is 2050 kW.
    return np.where(np.isin(values, _SENTINELS), values, np.round(values * factor + shift, 9) + 0.0)


def doubts(sample: Records) -> dict[str, str]:
    """For each signal whose values speak against its unit, what they look like instead."""
    wind, power = sample["wind_speed_ms"], sample["power_kw"]
    producing = (power > 0) & ~np.isin(power, _SENTINELS) & (wind > 0) & (wind < 200)
    wind, power = wind[producing], power[producing]
    temperature = sample["temperature_c"][(sample["temperature_c"] > -60) & (sample["temperature_c"] < 340)]
    found = {}
    if _mostly(power > _LARGEST_TURBINE_KW, power, 0.25):
        found["power"] = "W"
    elif _follows_wind(wind, power) and power.max() < 20 and np.median(wind) > 4.5:
        found["power"] = "MW"
    if _mostly(wind > 36, wind, 0.1) or _starts_late(wind, power):
        found["wind_speed"] = "km/h"
    if _mostly(temperature > 200, temperature, 0.5):
        found["temperature"] = "K"
    elif _mostly(temperature > 52, temperature, 0.1) or _mostly(temperature > 36, temperature, 0.6):
        found["temperature"] = "F"
    return found


def _mostly(odd: Records, values: Floats, share: float) -> bool:
    """Many different odd values: a sentinel or a spike is only one."""
    return len(np.unique(values[odd])) >= 5 and bool(odd.mean() > share)


def _follows_wind(wind: Floats, power: Floats) -> bool:
    if len(wind) < _ENOUGH_ROWS or not np.ptp(wind) or not np.ptp(power):
        return False
    ranks = [np.searchsorted(np.sort(values), values) for values in (wind, power)]
    return bool(np.corrcoef(np.array(ranks, float))[0, 1] > 0.85)


def _starts_late(wind: Floats, power: Floats) -> bool:
    """Every turbine has passed a quarter of its power by 9 m/s."""
    real = is_reading("power_kw", power)
    if not _follows_wind(wind[real], power[real]):
        return False
    share = power / np.quantile(power[real], 0.98)
    low = (share > 0.05) & (share < 0.25)
    return bool(low.mean() > 0.1 and np.quantile(wind[low], 0.25) > 9)
