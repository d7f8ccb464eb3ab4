"""The finding `low_new_reference`: a new reference period that would make a loss the new normal."""

from datetime import date, timedelta
from functools import partial
from itertools import pairwise

from wind_assets.farm.settings import Farm, Period
from wind_assets.pipeline.annotations.comparing import compare_periods
from wind_assets.pipeline.annotations.remembered import Remembered
from wind_assets.pipeline.annotations.rows import Row
from wind_assets.repairs.messages import low_reference_message
from wind_assets.repairs.outcome import LOOKS, is_well_below
from wind_assets.storage.warehouse import Connection

_LONGEST = timedelta(days=364)


def low_reference_findings(remembered: Remembered, turbine: str, last_whole_day: date) -> list[Row]:
    """The turbine's new references that were well below the one before, when they were last looked at."""
    findings: list[Row] = []
    for old, new in pairwise(remembered.farm.references(turbine)):
        old = Period(start=max(old.start, old.end - _LONGEST), end=old.end)
        longest = min(new.end, new.start + _LONGEST)
        ends = sorted({min(new.start + timedelta(look - 1), longest) for look in LOOKS} | {longest})
        message, found_day = None, None
        for end in (end for end in ends if end <= last_whole_day):
            so_far = Period(start=new.start, end=end)
            look = partial(_warning, remembered.tables, remembered.farm, turbine, old, so_far)
            message = remembered.result(["new reference", turbine, old], so_far, look)
            found_day = found_day or (end if message else None)
        if message:
            later = [
                period.start for period in remembered.farm.references(turbine) if period.start > new.start
            ]
            ended = later[0] - timedelta(1) if later and later[0] <= last_whole_day else None
            found = {"start_day": new.start, "end_day": ended, "message": message, "found_day": found_day}
            findings.append({"turbine": turbine, "kind": "low_new_reference", **found})
    return findings


def _warning(tables: Connection, farm: Farm, turbine: str, old: Period, new: Period) -> str | None:
    found = compare_periods(tables, farm, turbine, old, new)
    if found.change and is_well_below(found.change):
        return low_reference_message(new.start, found.change, alone=not found.hours.neighbours)
    return None
