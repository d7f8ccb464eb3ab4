"""Telling the vane's angle from a compass direction, where the heading says only "wind direction"."""

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.exports.headings.mapping import Mapping
from wind_assets.exports.readers.job import Job

_ENOUGH_WITH_SIGNS, _ENOUGH_WITHOUT = 100, 2000


def is_around_zero(degrees: Floats) -> bool:
    """A compass seldom has negative angles, and only a short file has all its wind from the north."""
    degrees = degrees[np.abs(degrees) <= 360]
    signed = (degrees + 180) % 360 - 180
    if len(degrees) < (_ENOUGH_WITH_SIGNS if (degrees < 0).any() else _ENOUGH_WITHOUT):
        return False
    return bool((np.abs(signed) < 30).mean() > 0.8 and 0.1 < (signed < 0).mean() < 0.9)


def settle_direction(job: Job, mapping: Mapping, degrees: Floats) -> None:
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
