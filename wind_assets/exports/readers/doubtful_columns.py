"""Optional columns whose values belie their heading: a direction that is the vane's, a limit not in kW."""

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.exports.headings.mapping import ColumnMap
from wind_assets.exports.merging.counters import LARGEST_TURBINE_KW
from wind_assets.exports.readers.job import Job

_ENOUGH_WITH_SIGNS, _ENOUGH_WITHOUT = 100, 2000
_ENOUGH_LIMITS = 12


def is_around_zero(degrees: Floats) -> bool:
    """A compass seldom has negative angles, and only a short file has all its wind from the north."""
    degrees = degrees[np.abs(degrees) <= 360]
    signed = (degrees + 180) % 360 - 180
    if len(degrees) < (_ENOUGH_WITH_SIGNS if (degrees < 0).any() else _ENOUGH_WITHOUT):
        return False
    return bool((np.abs(signed) < 30).mean() > 0.8 and 0.1 < (signed < 0).mean() < 0.9)


def settle_direction(job: Job, mapping: ColumnMap, degrees: Floats) -> None:
    """If these values of the table's direction columns lie around zero, read those as the vane."""
    if "wind_direction" in mapping.from_settings or not is_around_zero(degrees):
        return
    for columns in (mapping.columns, *mapping.per_turbine.values()):
        if "wind_direction" in columns:
            columns.setdefault("vane", columns.pop("wind_direction"))
    job.faults.remarks.append(
        f"{job.record.units['wind_direction'].heading!r} lies around zero, so it is taken as the vane's "
        "angle. If it is a compass direction, name it in input.columns.wind_direction."
    )


def settle_limit(job: Job, mapping: ColumnMap, limit_kw: Floats, power_kw: Floats) -> None:
    """Leave out a limit that no turbine could reach, or that the same table's power mostly exceeds by far."""
    own, limits, powers = job.record.units.get("power_limit"), limit_kw[limit_kw > 0], power_kw[power_kw > 0]
    if not own or own.chosen or len(limits) < _ENOUGH_LIMITS or job.record.shares_of_rated:
        return
    comparable = len(powers) and not job.record.from_energy
    if np.median(limits) > LARGEST_TURBINE_KW or (comparable and np.median(powers) > 1.5 * limits.max()):
        for columns in (mapping.columns, *mapping.per_turbine.values()):
            columns.pop("power_limit", None)
        job.faults.remarks.append(
            f"{own.heading!r} is not read, as its values do not look like {own.used or 'kW'}. To use it as "
            "the power limit, set input.units.power_limit in farm.yaml."
        )
