"""Normalisation of wind speed to standard air density, and the temperature that it needs.

The formulas are those of IEC 61400-12-1 for pitch-regulated turbines, in the standard atmosphere (ISO 2533).
Every row gets a temperature, so that a thermometer that appears, dies or sticks does not move the curve.
"""

from collections.abc import Sequence

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints, Times, distinct
from wind_assets.farm.settings import Period
from wind_assets.scada.runs import Memory, previous, repeats
from wind_assets.scada.tuning import CLEANING

_SEA_LEVEL_PA, _GAS_CONSTANT = 101_325, 287.05

REFERENCE_DENSITY = _SEA_LEVEL_PA / (_GAS_CONSTANT * 288.15)
"""1.225 kg/m³. It is fixed, so that a normalised speed does not depend on other rows."""


def standard_temperature(altitude_m: float) -> float:
    """Temperature of the standard atmosphere at a height above sea level, °C."""
    return 15.0 - 0.0065 * altitude_m


def air_density(temperature_c: Floats, altitude_m: float) -> Floats:
    """Density of dry air at the standard pressure for a height above sea level, kg/m³."""
    pressure_pa: float = _SEA_LEVEL_PA * (1 - 2.2557e-5 * altitude_m) ** 5.25588
    return pressure_pa / (_GAS_CONSTANT * (temperature_c + 273.15))


def normalised_wind(wind_ms: Floats, temperature_c: Floats, altitude_m: float) -> Floats:
    """Wind speed that would carry the same power in air of the reference density, m/s."""
    return wind_ms * (air_density(temperature_c, altitude_m) / REFERENCE_DENSITY) ** (1 / 3)


def trusted_temperature(
    times: Times, recorded_c: Floats, minutes: Ints, references: Sequence[Period], memory: Memory
) -> Floats:
    """Recorded temperature in °C; NaN where it is implausible, stuck, or new since the reference period."""
    plausible = np.abs(recorded_c) < CLEANING.plausible_temperature_c
    values = recorded_c[plausible]
    count = repeats(values, memory, "temperature_repeats")
    # Air does not jump, so a value that is reached by a jump and then held is a dead sensor's default.
    jumped = np.abs(values - previous(values, memory, "temperature_before")) > CLEANING.temperature_jump_k
    began_with_jump = np.concatenate([[memory.get("temperature_jumped", False)], jumped])
    after_jump = began_with_jump[np.maximum(np.arange(len(values)) - count + 1, 0)]
    if len(values):
        memory["temperature_jumped"] = bool(after_jump[-1])
    trusted = plausible.copy()
    trusted[plausible] = ~after_jump & (count * minutes[plausible] < CLEANING.stuck_temperature_minutes)
    return np.where(trusted & _known_to_reference(times, trusted, references, memory), recorded_c, np.nan)


def _known_to_reference(times: Times, trusted: Bools, references: Sequence[Period], memory: Memory) -> Bools:
    """Mask of all rows but those after a reference period that mostly had no temperature."""
    days = times.astype("datetime64[D]")
    usable = np.ones(len(times), dtype=bool)
    for period in references:
        start, end = np.datetime64(period.start), np.datetime64(period.end)
        inside = (days >= start) & (days <= end)
        name = f"temperature_share_{period.start}"
        with_reading, rows = memory.get(name, (0, 0))
        with_reading, rows = with_reading + int(trusted[inside].sum()), rows + int(inside.sum())
        if rows:
            memory[name] = (with_reading, rows)
        usable[days >= start] = True
        usable[days > end] = 2 * with_reading >= rows
    return usable


def filled_temperature(times: Times, trusted_c: Floats, default_c: float, memory: Memory) -> Floats:
    """Temperature of every row, °C. In a gap, the last reading fades into that calendar month's mean."""
    filled = trusted_c.copy()
    days = times.astype("datetime64[s]").astype(np.int64) / 86_400
    dates = times.astype("datetime64[D]")
    totals = np.array(memory.get("temperature_totals", np.zeros((2, 12))))
    for first in distinct(distinct(dates).astype("datetime64[M]")):
        rows, month = np.flatnonzero((dates >= first) & (dates < first + 1)), int(first.astype(np.int64))
        known = np.isfinite(trusted_c[rows])
        last_day, last_value = memory.get("temperature_last", (-np.inf, default_c))
        known_days = np.concatenate([[last_day], days[rows][known]])
        known_values = np.concatenate([[last_value], trusted_c[rows][known]])
        latest = np.cumsum(known)[~known]
        usual = _usual_temperature(totals, month % 12, known_values[latest])
        fading = np.exp((known_days[latest] - days[rows][~known]) / CLEANING.weather_memory_days)
        filled[rows[~known]] = usual + fading * (known_values[latest] - usual)
        totals[:, month % 12] += known_values[1:].sum(), known.sum()
        if known.any():
            memory["temperature_last"] = (float(known_days[-1]), float(known_values[-1]))
    memory["temperature_totals"] = totals
    return filled


def _usual_temperature(totals: Floats, calendar_month: int, otherwise: Floats) -> Floats | float:
    """Mean temperature of the nearest calendar month that has readings, °C."""
    seen = np.flatnonzero(totals[1])
    if not len(seen):
        return otherwise
    nearest = seen[np.argmin(np.abs((seen - calendar_month + 6) % 12 - 6))]
    return float(totals[0, nearest] / totals[1, nearest])
