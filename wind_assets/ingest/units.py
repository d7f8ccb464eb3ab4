"""The unit of every column, and checks of the values against it and the ranges in `signals.py`."""

from collections.abc import Callable

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.ingest.headings import is_convertible
from wind_assets.ingest.index import ColumnUnit, RatedPowers, TableRecord
from wind_assets.ingest.job import TableJob
from wind_assets.ingest.mapping import MAIN, OPTIONAL, ColumnMap, holds_energy
from wind_assets.ingest.periods import LARGEST_TURBINE_KW, is_reading
from wind_assets.ingest.problems import BadFileError, quoted
from wind_assets.ingest.records import FIELDS, HOUR, SENTINELS, Records
from wind_assets.signals import ENERGY_UNITS, SHARES_OF_RATED, SIGNALS_BY_KEY, UNIT_OFFSETS


def column_units(job: TableJob, mapping: ColumnMap) -> dict[int, str | None]:
    """Each unit by position, or None where nothing states a unit.

    The table's record notes what the later checks need.
    """
    units: dict[int, str | None] = {}
    for signal, known in SIGNALS_BY_KEY.items():
        for columns in (columns for columns in mapping.groups().values() if signal in columns):
            column = mapping.headings[columns[signal]]
            chosen = getattr(job.settings.units, known.unit_setting or "", None)
            if holds_energy(column) and column.unit in ENERGY_UNITS and chosen not in ENERGY_UNITS:
                chosen = None  # A unit of power that was set for other files cannot apply to energy.
            documented = mapping.vendor.units.get("energy" if holds_energy(column) else signal)
            unit = chosen or column.unit or documented
            if signal == "power_limit" and not unit:
                of_power = units.get(columns.get("power", -1), job.settings.units.power)
                unit = None if of_power in ENERGY_UNITS else of_power
            if not (is_convertible(signal, unit) or known.ignores_unknown_unit):
                leave_out(job, mapping, signal, column.text, f"its unit, {quoted(unit)}, is not known")
                break
            if signal == "power" and not unit and holds_energy(column):
                raise BadFileError(
                    f"{quoted(column.text)} does not state its unit. Set input.units.power in farm.yaml to "
                    f"one of {', '.join(known.units)}.",
                    suggestions={"units.power": "kWh"},
                )
            units[columns[signal]] = unit = unit if unit in known.units else None
            first = job.record.units.setdefault(
                signal, ColumnUnit(column.text, column.unit, unit, bool(chosen))
            )
            if _kind(unit) != _kind(first.used):
                reason = f"it and {quoted(first.heading)} are different quantities"
                leave_out(job, mapping, signal, column.text, reason)
                break
    powers = {name: columns["power"] for name, columns in mapping.per_turbine.items() if "power" in columns}
    job.record.paths = {name: mapping.headings[at].text for name, at in powers.items()}
    shares = [signal for signal, unit in job.record.units.items() if unit.used in SHARES_OF_RATED]
    job.record.shares_of_rated = [FIELDS[signal] for signal in shares]
    return units


def leave_out(job: TableJob, mapping: ColumnMap, signal: str, heading: str, reason: str) -> None:
    """Read the table without an optional signal, with a notice. Without wind or power, set it aside."""
    known = SIGNALS_BY_KEY[signal]
    remedy = f"Set input.units.{known.unit_setting} to one of {', '.join(known.units)}, or name"
    text = (
        f"{quoted(heading)} is not read as the {known.label.lower()}, as {reason}. "
        f"{remedy if known.unit_setting else 'Name'} another column in input.columns.{signal} in farm.yaml."
    )
    if signal in MAIN:
        raise BadFileError(text)
    for columns in (mapping.columns, *mapping.per_turbine.values()):
        columns.pop(signal, None)
    job.record.units.pop(signal, None)
    job.record.shares_of_rated = [name for name in job.record.shares_of_rated if name != known.name]
    job.faults.remarks.append(text)


def _is_confirmed(unit: ColumnUnit) -> bool:
    """Whether the settings give a unit that the heading does not contradict."""
    return unit.chosen and unit.stated in (None, unit.used)


def _kind(unit: str | None) -> tuple[bool, bool]:
    return unit in ENERGY_UNITS, unit in SHARES_OF_RATED


def converted(signal: str, values: Floats, unit: str | None) -> Floats:
    """Values in the signal's unit, with energy in kWh and a share of rated power as a fraction.

    A sentinel stays as it is, as -999 W would pass for a reading in kW.
    """
    if signal not in SIGNALS_BY_KEY or unit is None or unit == SIGNALS_BY_KEY[signal].unit:
        return values
    # Rounding takes out the error of the arithmetic: 2.05 MW is 2050 kW.
    digits = 12 if unit in SHARES_OF_RATED else 9
    scaled = values * SIGNALS_BY_KEY[signal].other_units[unit] + UNIT_OFFSETS.get(unit, 0.0)
    return np.where(np.isin(values, SENTINELS), values, np.round(scaled, digits) + 0.0)


# --- Values that cannot be in the unit assumed ---


W_OR_WH = "W or Wh"
"""Likely unit where either would give an ordinary turbine."""
_LARGEST_USUAL_KW = 8_000
_ENOUGH_ROWS = 30
_SMALL_TURBINE_KW = {"MW": 100, "fraction": 100, "percent": 150}
"""Rated power below which values in kW can look like the unit."""
_SCALED = {
    "W": {"MW": "kW", "fraction": "kW"},
    "MW": {"W": "kW"},
    "kWh": {"W": "Wh", "MW": "MWh", "fraction": "MWh"},
}
"""Likely unit, by the unit that values were read in and the unit that they look like once in kW."""


def check_units(sample: Records, record: TableRecord, rated: RatedPowers) -> None:
    """Refuse a table whose converted wind or power speaks against its unit."""
    texts, suggestions = [], {}
    for signal, looks in suspect_units(sample).items():
        unit = record.units.get(signal)
        if not unit or _is_confirmed(unit) or unit.used in SHARES_OF_RATED:
            continue
        if looks in _SMALL_TURBINE_KW and _may_be_small(looks, unit, record, rated):
            continue
        likely = _SCALED.get(unit.used or "", {}).get(looks, looks)
        text = _advice(signal, unit, likely)
        if likely == "W" and not unit.used and record.step_seconds != 3600:
            text, likely = _watts_or_watt_hours(sample, unit, record)
        texts.append(text)
        suggestions[f"units.{signal}"] = likely
    if texts:
        raise BadFileError(" Also, ".join(texts), suggestions=suggestions)


def _watts_or_watt_hours(sample: Records, unit: ColumnUnit, record: TableRecord) -> tuple[str, str]:
    """The advice on values that are too large for kW, and their likely unit, which may be open."""
    power = sample["power_kw"]
    as_w = float(np.quantile(power[(power > 0) & ~np.isin(power, SENTINELS)], 0.99)) / 1000
    as_wh = as_w * 3600 / (record.step_seconds or 600)
    text = (
        f"the values of {quoted(unit.heading)} do not look like kW but like W, which would peak near "
        f"{as_w:,.0f} kW, or like Wh for each period, which would peak near {as_wh:,.0f} kW. Set "
        "input.units.power in farm.yaml to the one that fits the nameplate (under input.files if other files "
        "differ), and check rated_power_kw."
    )
    return text, W_OR_WH if as_wh <= _LARGEST_USUAL_KW else "W"


def check_shares(fractions: Floats, record: TableRecord) -> None:
    """Refuse power that is said to be a share of rated power, but is mostly far above all of it."""
    unit, too_high = record.units.get("power"), (fractions > 1.5) & (fractions < 9999)
    if unit and unit.used in SHARES_OF_RATED and _mostly(too_high, fractions, 0.25):
        likely = "percent" if unit.used == "fraction" and np.nanquantile(fractions, 0.95) <= 110 else "kW"
        advice = _advice("power", unit._replace(chosen=False), likely)
        raise BadFileError(advice, suggestions={"units.power": likely})


def _may_be_small(looks: str, unit: ColumnUnit, record: TableRecord, rated: RatedPowers) -> bool:
    """Whether power that looks too small for kW may be a small turbine's, by its rated power."""
    if looks == "percent" and unit.used:
        return True
    record.judged_by_rating, smallest = True, rated.smallest()
    if smallest is None:
        return unit.used in ("kW", *ENERGY_UNITS)
    return smallest < _SMALL_TURBINE_KW[looks] and (unit.used is not None or looks == "percent")


def _advice(signal: str, unit: ColumnUnit, likely: str) -> str:
    like = {"fraction": "a fraction of rated power (or MW)", "percent": "a percentage of rated power"}
    units = SIGNALS_BY_KEY[signal].units
    text = (
        f"the values of {quoted(unit.heading)} do not look like {unit.used or units[0]}"
        f"{'' if unit.chosen else f' but like {like.get(likely, likely)}'}. Set input.units.{signal} in "
        f"farm.yaml to one of {', '.join(units)} (under input.files if other files differ)"
    )
    return f"{text}, and check rated_power_kw." if likely in _SMALL_TURBINE_KW else f"{text}."


def suspect_units(sample: Records) -> dict[str, str]:
    """The unit that the values look like, for wind or power that speaks against the assumed one."""
    wind, power = sample["wind_speed_ms"], sample["power_kw"]
    producing = (power > 0) & ~np.isin(power, SENTINELS) & (wind > 0) & (wind < 200)
    wind, power = wind[producing], power[producing]
    found = {}
    if _mostly(power > LARGEST_TURBINE_KW, power, 0.25):
        found["power"] = "W"
    elif len(power) and power.max() < 110 and np.median(wind) > 4.5 and _follows_wind(wind, power):
        if power.max() < 20:
            found["power"] = "fraction" if power.max() < 1.1 else "MW"
        elif np.quantile(wind, 0.95) > 7:
            found["power"] = "percent"
    if _mostly(wind > 36, wind, 0.1) or _cuts_in_late(wind, power):
        found["wind_speed"] = "km/h"
    return found


def _mostly(odd: Records, values: Floats, share: float) -> bool:
    """Whether there are many different odd values: a sentinel or a spike is only one."""
    return len(np.unique(values[odd])) >= 5 and bool(odd.mean() > share)


def _follows_wind(wind: Floats, power: Floats) -> bool:
    if len(wind) < _ENOUGH_ROWS or not np.ptp(wind) or not np.ptp(power):
        return False
    ranks = [np.searchsorted(np.sort(values), values) for values in (wind, power)]
    return bool(np.corrcoef(np.array(ranks, float))[0, 1] > 0.85)


def _cuts_in_late(wind: Floats, power: Floats) -> bool:
    """Whether power rises too late for m/s. Every turbine has passed a quarter of its power by 9 m/s."""
    real = is_reading("power_kw", power)
    if not _follows_wind(wind[real], power[real]):
        return False
    share = power / np.quantile(power[real], 0.98)
    low = (share > 0.05) & (share < 0.25)
    return bool(low.mean() > 0.1 and np.quantile(wind[low], 0.25) > 9)


# --- Energy in place of power ---


_ENOUGH_CHANGES = 12
_MAX_RESETS = 0.1
_ENOUGH_RISES = 50
_CLEARLY_CLOSER = 0.8


def _is_counter(kwh: Floats) -> bool:
    """Whether these energies, in order of time, are a counter's readings.

    A counter hardly ever falls, whereas each period's energy falls as often as it rises.
    """
    kwh = _readings(kwh)
    changes = np.diff(kwh)[np.diff(kwh) != 0]
    if len(kwh) and np.median(kwh) > LARGEST_TURBINE_KW:
        return True
    # A net counter falls in every calm period, but only a little.
    falls = changes < -0.05 * np.abs(changes).mean() if len(changes) else changes
    return len(changes) >= _ENOUGH_CHANGES and bool(falls.mean() < _MAX_RESETS < (changes > 0).mean())


def energy_form(kwh: Floats, wind: Floats, otherwise: str) -> str:
    """The value of `input.energy` that energies and their wind show, both in order of time.

    A counter is `counter` if a row's wind drove the rise since the row before, or else `counter_at_start`.
    `otherwise` holds where the wind does not show it clearly.
    """
    if not _is_counter(kwh):
        return "per_period"
    rise = np.diff(kwh)
    known = (rise > 0) & ~np.isnan(wind[1:]) & ~np.isnan(wind[:-1])
    if known.sum() < _ENOUGH_RISES:
        return otherwise
    ranks = [np.argsort(np.argsort(series[known])) for series in (rise, wind[1:], wind[:-1])]
    at_end, at_start = (np.abs(ranks[0] - series).mean() for series in ranks[1:])
    if at_end < _CLEARLY_CLOSER * at_start:
        return "counter"
    return "counter_at_start" if at_start < _CLEARLY_CLOSER * at_end else otherwise


def energy_to_power(kwh: Floats, periods: Ints | int) -> Floats:
    """The mean power in kW over periods given in microseconds."""
    return np.where(np.isin(kwh, SENTINELS), kwh, np.round(kwh * (HOUR / periods), 9))


# --- Optional columns with implausible values, which are left out with a notice ---


_ENOUGH_DISTINCT = 5
_OFTEN = 0.1
_ENOUGH_WITH_SIGNS, _ENOUGH_WITHOUT = 100, 2000
_ENOUGH_LIMITS = 12


def _readings(values: Floats) -> Floats:
    return values[~np.isnan(values) & ~np.isin(values, SENTINELS)]


def _outside(values: Floats, bounds: tuple[float, float], share: float = 0.5) -> Floats:
    """The readings outside the bounds if they are more than a share of all, and otherwise none."""
    readings = _readings(values)
    outside = readings[(readings < bounds[0]) | (readings > bounds[1])]
    return outside if len(outside) > share * len(readings) else outside[:0]


def fitting_units(signal: str, values: Floats, stated: str | None = None) -> list[str]:
    """The units in which most values, as written, are usual for the signal. Only a `stated` one is tried."""
    known = SIGNALS_BY_KEY[signal]
    bounds = known.usual_range or known.plausible_range
    units = [stated] if stated and stated in known.units else [known.unit, *known.other_units]
    return [unit for unit in units if not len(_outside(converted(signal, values, unit), bounds))]


def is_around_zero(degrees: Floats) -> bool:
    """Whether angles lie around zero, as a vane's do.

    A compass seldom has negative angles, and only a short file has all its wind from the north.
    """
    degrees = degrees[np.abs(degrees) <= 360]
    signed = (degrees + 180) % 360 - 180
    if len(degrees) < (_ENOUGH_WITH_SIGNS if (degrees < 0).any() else _ENOUGH_WITHOUT):
        return False
    return bool((np.abs(signed) < 30).mean() > 0.8 and 0.1 < (signed < 0).mean() < 0.9)


def check_optional_columns(
    job: TableJob, mapping: ColumnMap, values_at: Callable[[str, int], Floats]
) -> None:
    """Correct the mapping where a first batch's converted values, by signal and position, belie a heading."""

    def all_values(signal: str) -> Floats:
        return np.concatenate([np.empty(0), *(values_at(signal, at) for at in mapping.positions(signal))])

    if "power_limit" in mapping.signals():
        _check_limit(job, mapping, all_values("power_limit"), all_values("power"))
    for signal in OPTIONAL:
        if signal in mapping.signals():
            _check_range(job, mapping, signal, all_values(signal))
    _check_direction(job, mapping, all_values("wind_direction"))


def _check_range(job: TableJob, mapping: ColumnMap, signal: str, values: Floats) -> None:
    """Leave out a column that is mostly impossible, or often unusual in a unit that is only assumed."""
    known, unit = SIGNALS_BY_KEY[signal], job.record.units[signal]
    if _is_confirmed(unit):
        return

    def lies_outside(bounds: tuple[float, float], share: float = 0.5) -> bool:
        # A dead sensor repeats one value, and may come back later in the file.
        return len(np.unique(_outside(values, bounds, share))) >= _ENOUGH_DISTINCT

    unusual = bool(known.unit_setting and known.usual_range and lies_outside(known.usual_range, _OFTEN))
    if lies_outside(known.plausible_range) or (unusual and not unit.used):
        likely = [other for other in fitting_units(signal, values) if other != known.unit]
        if known.unit_setting and not unit.used and len(likely) == 1:
            job.record.suggestions[f"units.{known.unit_setting}"] = likely[0]
        low, high = np.quantile(_readings(values), (0.05, 0.95))
        reason = f"its values would be {low:,.0f} to {high:,.0f} {known.unit}"
        leave_out(job, mapping, signal, unit.heading, reason)
    elif unusual or (not unit.used and lies_outside((-np.inf, known.doubtful_above))):
        job.faults.remarks.append(
            f"{unit.heading!r} is read as {unit.used or known.unit}, though its values are unusual for that. "
            f"Setting input.units.{known.unit_setting} in farm.yaml ends this notice."
        )


def _check_direction(job: TableJob, mapping: ColumnMap, degrees: Floats) -> None:
    """Read direction columns whose values lie around zero as the vane."""
    if "wind_direction" in mapping.from_settings or not is_around_zero(degrees):
        return
    for columns in (mapping.columns, *mapping.per_turbine.values()):
        if "wind_direction" in columns:
            columns.setdefault("vane", columns.pop("wind_direction"))
    job.faults.remarks.append(
        f"{job.record.units['wind_direction'].heading!r} lies around zero, so it is taken as the vane's "
        "angle. If it is a compass direction, name it in input.columns.wind_direction."
    )


def _check_limit(job: TableJob, mapping: ColumnMap, limits: Floats, power_kw: Floats) -> None:
    """Leave out a limit that no turbine could reach, or that the same table's power mostly exceeds by far."""
    unit = job.record.units["power_limit"]
    limits, powers = _readings(limits[limits > 0]), power_kw[power_kw > 0]
    if len(limits) < _ENOUGH_LIMITS:
        return
    if unit.used in SHARES_OF_RATED:
        wrong = (limits > 1.5).mean() > 0.25
    else:
        comparable = len(powers) and not (job.record.from_energy or job.record.shares_of_rated)
        exceeded = comparable and np.median(powers) > 1.5 * limits.max()
        wrong = not unit.chosen and (np.median(limits) > LARGEST_TURBINE_KW or exceeded)
    if wrong:
        reason = f"its values do not look like {unit.used or 'kW'}"
        leave_out(job, mapping, "power_limit", unit.heading, reason)
