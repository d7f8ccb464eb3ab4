"""Noticing values that cannot be in the unit assumed. They are never converted on a guess."""

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.exports.cache.index import TableRecord, UnitUsed
from wind_assets.exports.findings import BadFileError, quoted
from wind_assets.exports.headings.units import ENERGY_UNITS, SENTINELS, SHARES_OF_RATED, USUAL_UNITS
from wind_assets.exports.merging.counters import LARGEST_TURBINE_KW
from wind_assets.exports.merging.periods import is_reading
from wind_assets.exports.rated_powers import RatedPowers
from wind_assets.exports.records import Records
from wind_assets.farm.input_settings import UNITS

_ENOUGH_ROWS = 30
_SMALL_TURBINE_KW = {"MW": 100, "fraction": 100, "percent": 150}
"""Below this rated power, values in kW can look like the unit."""
_SCALED = {
    "W": {"MW": "kW", "fraction": "kW"},
    "MW": {"W": "kW"},
    "kWh": {"W": "Wh", "MW": "MWh", "fraction": "MWh"},
}
"""By the unit assumed: what the values are likely in, if they look like another once converted to kW."""


def check_units(sample: Records, record: TableRecord, rated: RatedPowers) -> list[str]:
    """Refuse a table whose converted rows speak against a unit. Returns lesser doubts."""
    remarks, refused = [], {}
    for signal, looks in doubts(sample).items():
        own = record.units.get(signal)
        if not own or (own.chosen and own.stated in (None, own.used)) or own.used in SHARES_OF_RATED:
            continue
        if looks in _SMALL_TURBINE_KW and _may_be_small(looks, own, record, rated):
            continue
        likely = _SCALED.get(own.used or "", {}).get(looks, looks)
        text = _advice(signal, own, likely)
        if own.used and not own.chosen and likely == "F":
            remarks.append(text)  # Or a hot site, or a failing sensor.
        else:
            refused[f"units.{signal}"] = text, likely
    if refused:
        suggestions = {setting: likely for setting, (_, likely) in refused.items()}
        raise BadFileError(" Also, ".join(text for text, _ in refused.values()), None, suggestions)
    return remarks


def check_shares(signal: str, fractions: Floats, record: TableRecord) -> None:
    """Refuse what is said to be a share of rated power, but is mostly far above all of it."""
    own = record.units.get(signal)
    if (
        own
        and own.used in SHARES_OF_RATED
        and _mostly((fractions > 1.5) & (fractions < 9999), fractions, 0.25)
    ):
        likely = "percent" if own.used == "fraction" and np.nanquantile(fractions, 0.95) <= 110 else "kW"
        raise BadFileError(
            _advice(signal, own._replace(chosen=False), likely), None, {f"units.{signal}": likely}
        )


def _may_be_small(looks: str, own: UnitUsed, record: TableRecord, rated: RatedPowers) -> bool:
    """Whether power that looks too small for kW may be a small turbine's, by its rated power."""
    if looks == "percent" and own.used:
        return True
    record.judged_by_rating, smallest = True, rated.smallest()
    if smallest is None:
        return own.used in ("kW", *ENERGY_UNITS)
    return smallest < _SMALL_TURBINE_KW[looks] and (own.used is not None or looks == "percent")


def _advice(signal: str, own: UnitUsed, likely: str) -> str:
    like = {"fraction": "a fraction of rated power (or MW)", "percent": "a percentage of rated power"}
    text = (
        f"the values of {quoted(own.heading)} do not look like {own.used or USUAL_UNITS[signal]}"
        f"{'' if own.chosen else f' but like {like.get(likely, likely)}'}. Set input.units.{signal} in "
        f"farm.yaml to one of {', '.join(UNITS[signal])} (under input.files if other files differ)"
    )
    return f"{text}, and check rated_power_kw." if likely in _SMALL_TURBINE_KW else f"{text}."


def doubts(sample: Records) -> dict[str, str]:
    """For each signal whose values speak against its unit, what they look like instead."""
    wind, power = sample["wind_speed_ms"], sample["power_kw"]
    producing = (power > 0) & ~np.isin(power, SENTINELS) & (wind > 0) & (wind < 200)
    wind, power = wind[producing], power[producing]
    temperature = sample["temperature_c"][(sample["temperature_c"] > -60) & (sample["temperature_c"] < 340)]
    found = {}
    if _mostly(power > LARGEST_TURBINE_KW, power, 0.25):
        found["power"] = "W"
    elif len(power) and power.max() < 110 and np.median(wind) > 4.5 and _follows_wind(wind, power):
        if power.max() < 20:
            found["power"] = "fraction" if power.max() < 1.1 else "MW"
        elif np.quantile(wind, 0.95) > 7:
            found["power"] = "percent"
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
