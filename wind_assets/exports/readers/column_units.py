"""The unit of each column that is read: from the settings, its heading or its vendor."""

from collections.abc import Mapping

from wind_assets.exports.cache.index import UnitUsed
from wind_assets.exports.findings import BadFileError, quoted
from wind_assets.exports.headings.heading import Heading
from wind_assets.exports.headings.mapping import ColumnMap, holds_energy
from wind_assets.exports.headings.units import ENERGY_UNITS, SHARES_OF_RATED, is_convertible
from wind_assets.exports.readers.job import Job
from wind_assets.exports.records import FIELDS
from wind_assets.farm.input_settings import UNITS, Units


def column_units(job: Job, mapping: ColumnMap) -> dict[int, str | None]:
    """By position; None where nothing states a unit. The table's record notes what the later checks need."""
    units: dict[int, str | None] = {}
    for columns in mapping.groups().values():
        for signal in (signal for signal in FIELDS if signal in columns):
            own = mapping.headings[columns[signal]]
            chosen = _chosen(signal, own, job.settings.units)
            unit = (
                chosen
                or own.unit
                or mapping.vendor.units.get(signal)
                or _follows(signal, columns, units, job)
            )
            units[columns[signal]] = unit = _checked(signal, own, unit)
            job.record.units.setdefault(signal, UnitUsed(own.text, own.unit, unit, bool(chosen)))
            if _kind(unit) != _kind(job.record.units[signal].used):
                raise BadFileError(
                    f"{quoted(own.text)} and {quoted(job.record.units[signal].heading)} are different "
                    "quantities, which is not supported in one table. Export the same signal for all "
                    "turbines."
                )
    job.record.shares_of_rated = [
        FIELDS[s] for s, own in job.record.units.items() if own.used in SHARES_OF_RATED
    ]
    return units


def _chosen(signal: str, own: Heading, settings: Units) -> str | None:
    unit = getattr(settings, "wind_speed" if signal.startswith("wind_speed") else signal, None)
    # A unit of power that was set for other files cannot apply to a column of energy.
    return None if holds_energy(own) and own.unit in ENERGY_UNITS and unit not in ENERGY_UNITS else unit


def _follows(signal: str, columns: Mapping[str, int], units: dict[int, str | None], job: Job) -> str | None:
    """A limit whose unit is not stated is in the unit of power."""
    unit = units.get(columns.get("power", -1), job.settings.units.power) if signal == "power_limit" else None
    return None if unit in ENERGY_UNITS else unit


def _checked(signal: str, own: Heading, unit: str | None) -> str | None:
    if signal == "power" and not unit and holds_energy(own):
        raise BadFileError(
            f"{quoted(own.text)} does not state its unit. Set input.units.power in farm.yaml to one of "
            f"{', '.join(UNITS['power'])}.",
            suggestions={"units.power": "kWh"},
        )
    if is_convertible(signal, unit):
        return None if (signal, unit) == ("temperature", "deg") else unit
    remedy = (
        f"Set input.units.{signal} to one of {', '.join(UNITS[signal])}, or name"
        if signal in UNITS
        else "Name"
    )
    if signal in UNITS or signal == "rotor_speed":
        raise BadFileError(
            f"the unit of {quoted(own.text)}, {quoted(unit)}, is not known. {remedy} another column in "
            f"input.columns.{signal} in farm.yaml."
        )
    return None


def _kind(unit: str | None) -> tuple[bool, bool]:
    return unit in ENERGY_UNITS, unit in SHARES_OF_RATED
