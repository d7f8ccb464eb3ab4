"""Which rows fall in an operating mode: one that `farm.yaml` declares, or one that was recognised."""

from dataclasses import dataclass
from datetime import date, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from wind_assets.arrays import Bools, Floats, Ints, Times
from wind_assets.farm.input_settings import FIXED_OFFSET
from wind_assets.farm.mode_settings import WEEKDAYS, OperatingMode

HOURS, SECTORS = 24, 36
RECOGNISED = "Recognised: "
"""What the name of a mode that nobody declared begins with."""


def in_declared_mode(mode: OperatingMode, times: Times, minutes: Ints, direction_deg: Floats) -> Bools:
    """Rows that meet the mode's conditions. A row counts if any part of it lies in the mode's hours."""
    local = pd.DatetimeIndex(times, tz="UTC").tz_convert(_zone(mode.timezone)).tz_localize(None).to_numpy()
    first, length = mode.minutes()
    # Counted from when the hours begin, so that a night belongs to the day of its evening.
    last_minute = local.astype("datetime64[m]").astype(np.int64) + minutes - 1 - first
    inside: Bools = last_minute % 1440 < length + minutes - 1
    days = (last_minute // 1440).astype("datetime64[D]")
    if mode.weekdays:
        weekday = (days.astype(np.int64) + WEEKDAYS.index("thu")) % 7  # 1970 began on a Thursday.
        inside &= np.isin(weekday, [WEEKDAYS.index(name) for name in mode.weekdays])
    if mode.months:
        inside &= np.isin(days.astype("datetime64[M]").astype(np.int64) % 12 + 1, mode.months)
    if mode.start:
        inside &= days >= np.datetime64(mode.start)
    if mode.end:
        inside &= days <= np.datetime64(mode.end)
    if mode.directions:
        left, right = mode.directions
        inside &= (np.where(np.abs(direction_deg) <= 720, direction_deg, np.nan) - left) % 360 <= (
            right - left
        ) % 360
    return inside


def _zone(name: str | None) -> tzinfo:
    if offset := FIXED_OFFSET.fullmatch(name or "+00"):
        return timezone(int(f"{offset[1]}1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)))
    return ZoneInfo(str(name))


@dataclass(frozen=True)
class RecognisedMode:
    """A run of UTC hours, or of 10° sectors, in which the turbine gave less all through its reference."""

    by_hour: bool
    first_cell: int
    cells: int
    stops: bool
    from_wind_ms: float
    """In lighter wind the mode makes no difference."""
    since: date = date.min
    until: date = date.max
    """The days on which this reading of the reference is in force."""

    def covers(self, times: Times, direction_deg: Floats, widened_by: int = 0) -> Bools:
        """Rows in its hours or sectors, or up to `widened_by` cells beside them."""
        cell, days = mode_cells(times, direction_deg, self.by_hour), times.astype("datetime64[D]")
        along = (cell - self.first_cell + widened_by) % (HOURS if self.by_hour else SECTORS)
        in_force = (days >= np.datetime64(self.since)) & (days <= np.datetime64(self.until))
        return in_force & (cell >= 0) & (along < self.cells + 2 * widened_by)

    @property
    def name(self) -> str:
        first, stop = self.first_cell, self.first_cell + self.cells
        when = (
            f"from {first:02}:00 to {stop % HOURS:02}:00 UTC"
            if self.by_hour
            else f"in winds from {10 * first}° to {10 * (stop % SECTORS)}°"
        )
        return f"{RECOGNISED}{'stops' if self.stops else 'runs at reduced power'} {when}"


def mode_cells(times: Times, direction_deg: Floats, by_hour: bool) -> Ints:
    """Each row's UTC hour, or its 10° sector; -1 where the direction is not known."""
    if by_hour:
        return times.astype("datetime64[h]").astype(np.int64) % HOURS
    known = np.abs(direction_deg) <= 720
    return np.where(known, (np.where(known, direction_deg, 0) // 10).astype(np.int64) % SECTORS, -1)
