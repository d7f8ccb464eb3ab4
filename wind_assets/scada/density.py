"""Air density, and wind speed normalised to it (IEC 61400-12-1, pitch-regulated turbines)."""

from wind_assets.arrays import Floats

_SEA_LEVEL_PA, _GAS_CONSTANT = 101_325, 287.05

REFERENCE_DENSITY = _SEA_LEVEL_PA / (_GAS_CONSTANT * 288.15)
"""1.225 kg/m³. Fixed, so that a normalised speed does not depend on the rows beside it."""


def standard_temperature(altitude_m: float) -> float:
    """°C in the standard atmosphere."""
    return 15.0 - 0.0065 * altitude_m


def air_density(temperature_c: Floats, altitude_m: float) -> Floats:
    """Dry air in kg/m³, at the standard atmosphere's pressure for the hub's height above sea level."""
    pressure_pa: float = _SEA_LEVEL_PA * (1 - 2.2557e-5 * altitude_m) ** 5.25588
    return pressure_pa / (_GAS_CONSTANT * (temperature_c + 273.15))


def normalised_wind(wind_ms: Floats, temperature_c: Floats, altitude_m: float) -> Floats:
    """The speed that would carry the same power in air of the reference density."""
    return wind_ms * (air_density(temperature_c, altitude_m) / REFERENCE_DENSITY) ** (1 / 3)
