"""The check of a column's values against its signal's ranges, which `signals.py` gives.

An optional column that fails is left out with a notice, and its table is read without it.
"""

from collections.abc import Callable

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.ingest.job import TableJob
from wind_assets.ingest.mapping import OPTIONAL, ColumnMap
from wind_assets.ingest.periods import LARGEST_TURBINE_KW
from wind_assets.ingest.records import SENTINELS
from wind_assets.ingest.units import converted, leave_out
from wind_assets.signals import SHARES_OF_RATED, SIGNALS_BY_KEY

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
    if unit.chosen and unit.stated in (None, unit.used):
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
    unit, limits, powers = (
        job.record.units["power_limit"],
        _readings(limits[limits > 0]),
        power_kw[power_kw > 0],
    )
    if len(limits) < _ENOUGH_LIMITS:
        return
    if unit.used in SHARES_OF_RATED:
        wrong = (limits > 1.5).mean() > 0.25
    else:
        comparable = len(powers) and not (job.record.from_energy or job.record.shares_of_rated)
        exceeded = comparable and np.median(powers) > 1.5 * limits.max()
        wrong = not unit.chosen and (np.median(limits) > LARGEST_TURBINE_KW or exceeded)
    if wrong:
        leave_out(
            job, mapping, "power_limit", unit.heading, f"its values do not look like {unit.used or 'kW'}"
        )
