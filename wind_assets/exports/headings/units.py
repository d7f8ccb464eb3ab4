"""The units in which each signal may come, and their conversion to those of the plain format."""

import numpy as np

from wind_assets.arrays import Floats

ENERGY_UNITS = ("kWh", "Wh", "MWh")
SHARES_OF_RATED = ("fraction", "percent")
SENTINELS = (-99999, -9999, -999, 9999, 99999)

_POWERS = {"kW": 1.0, "W": 1e-3, "MW": 1e3, "fraction": 1.0, "percent": 0.01}
_SPEEDS = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "knots": 1852 / 3600}
_ANGLES = {"deg": 1.0, "rad": 180 / np.pi}
_FACTORS = {
    "power": _POWERS | {"kWh": 1.0, "Wh": 1e-3, "MWh": 1e3},
    "power_limit": _POWERS,
    "wind_speed": _SPEEDS,
    "wind_speed_std": _SPEEDS,
    "wind_speed_min": _SPEEDS,
    "temperature": {"C": 1.0, "K": 1.0, "F": 5 / 9, "deg": 1.0},
    "pitch": _ANGLES,
    "wind_direction": _ANGLES,
    "vane": _ANGLES,
    "rotor_speed": {"rpm": 1.0},
}
_SHIFTS = {"K": -273.15, "F": -160 / 9}
USUAL_UNITS = {signal: next(iter(units)) for signal, units in _FACTORS.items()}


def is_convertible(signal: str, unit: str | None) -> bool:
    """Whether a column in this unit can hold this signal."""
    return signal not in _FACTORS or unit is None or unit in _FACTORS[signal]


def converted(signal: str, values: Floats, unit: str | None) -> Floats:
    """In the plain format's unit; but energy in kWh, and a share of rated power as a fraction.

    A sentinel stays as it is, as -999 W would pass for a reading in kW.
    """
    if signal not in _FACTORS or unit is None or unit == USUAL_UNITS[signal]:
        return values
    # Rounding takes out the error of the arithmetic: 2.05 MW is 2050 kW.
    digits = 12 if unit in SHARES_OF_RATED else 9
    result = np.round(values * _FACTORS[signal][unit] + _SHIFTS.get(unit, 0.0), digits) + 0.0
    return np.where(np.isin(values, SENTINELS), values, result)
