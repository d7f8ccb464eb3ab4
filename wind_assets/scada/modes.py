"""Operating modes: hours or wind sectors in which a turbine is meant to give less.

`farm.yaml` declares some. Others are recognised in the rows of a reference period: a run of hours or of
sectors in which the turbine gave less on most days that had the wind to show it, early and late in the
period, while it ran freely outside that run on the same days.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from wind_assets.arrays import Bools, Floats, Ints, Times
from wind_assets.columns import Columns
from wind_assets.farm.settings import WEEKDAYS, OperatingMode, Period, Position, TurbineSpec
from wind_assets.farm.times import zone_of
from wind_assets.scada.runs import within_periods
from wind_assets.scada.stops_and_caps import TRICKLE, at_limit, far_below
from wind_assets.scada.tuning import CLEANING

HOURS, SECTORS = 24, 36
RECOGNISED = "Recognised: "
"""Prefix to the name of a mode that nobody declared."""
_SUNSET_DEG = -0.833
"""Elevation of the sun's centre when its upper edge, lifted by refraction, meets the horizon."""


def in_declared_mode(mode: OperatingMode, rows: Columns) -> Bools:
    """Mask of the rows that meet the mode's conditions. A row counts if any part of it is in the hours."""
    times, minutes, direction_deg = rows["timestamp"], rows["period_minutes"], rows["wind_direction_deg"]
    local = pd.DatetimeIndex(times, tz="UTC").tz_convert(zone_of(mode.timezone)).tz_localize(None).to_numpy()
    first, length = mode.minutes()
    # Counted from when the hours begin, so that a night belongs to the day of its evening.
    last_minute = local.astype("datetime64[m]").astype(np.int64) + minutes - 1 - first
    inside: Bools = last_minute % 1440 < length + minutes - 1
    days = (last_minute // 1440).astype("datetime64[D]")
    if mode.begins_with and mode.position:
        margin = np.timedelta64(mode.margin_minutes, "m")
        edges = times - margin, times + minutes.astype("timedelta64[m]") + margin
        dark = np.array([_is_dark(edge, mode.position) for edge in edges])
        inside &= (dark == (mode.begins_with == "sunset")).any(axis=0)
    if mode.wind_below_ms:
        inside &= rows["wind_speed_ms"] < mode.wind_below_ms + CLEANING.mode_wind_margin_ms
    if mode.temperature_above_c is not None:
        inside &= ~(rows["temperature_c"] <= mode.temperature_above_c - CLEANING.mode_temperature_margin_k)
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
        known = np.abs(direction_deg) <= CLEANING.highest_direction_deg
        inside &= (np.where(known, direction_deg, np.nan) - left) % 360 <= (right - left) % 360
    return inside


def _is_dark(times: Times, place: Position) -> Bools:
    """Mask of the UTC times between sunset and sunrise.

    The formulas are the Astronomical Almanac's of low precision (Michalsky, Solar Energy 40, 1988).
    """
    days = (times - np.datetime64("2000-01-01T12:00")) / np.timedelta64(1, "D")
    anomaly = np.radians(357.528 + 0.9856003 * days)
    longitude = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    tilt, latitude = np.radians(23.439), np.radians(place.latitude)
    right_ascension = np.arctan2(np.cos(tilt) * np.sin(longitude), np.cos(longitude))
    declination = np.arcsin(np.sin(tilt) * np.sin(longitude))
    hour_angle = np.radians(280.46062 + 360.98564737 * days + place.longitude) - right_ascension
    sin_height = np.sin(latitude) * np.sin(declination)
    sin_height += np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    dark: Bools = sin_height < np.sin(np.radians(_SUNSET_DEG))
    return dark


@dataclass(frozen=True)
class RecognisedMode:
    """A run of cells (UTC hours or 10° sectors) in which a turbine gave less throughout its reference."""

    by_hour: bool
    first_cell: int
    cells: int
    stops: bool
    from_wind_ms: float
    """Wind speed below which the mode makes no difference."""
    since: date = date.min
    until: date = date.max
    """Last day in force. Each new search of the reference replaces the modes found before."""

    def covers(self, times: Times, direction_deg: Floats, widened_by: int = 0) -> Bools:
        """Mask of the rows in the mode's hours or sectors, or up to `widened_by` cells beside them."""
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
    """Each row's UTC hour or 10° sector; -1 where the direction is unknown."""
    if by_hour:
        return times.astype("datetime64[h]").astype(np.int64) % HOURS
    known = np.abs(direction_deg) <= CLEANING.highest_direction_deg
    return np.where(known, np.floor(np.where(known, direction_deg, 0) / 10).astype(np.int64) % SECTORS, -1)


# --- Recognising modes that nobody declared ---


def search_days(reference: Period) -> list[date]:
    """Days on which the reference so far is searched for modes. The last is the day after its end."""
    days = (reference.start + timedelta(count) for count in CLEANING.mode_look_days)
    return [*(day for day in days if day <= reference.end), reference.end + timedelta(1)]


def unexplained_modes(
    rows: Columns, spec: TurbineSpec, exclusions: Sequence[Period], declared: Sequence[OperatingMode]
) -> list[RecognisedMode]:
    """Modes in a turbine's raw rows that no setting, status log or power limit accounts for."""
    times, wind, direction = rows["timestamp"], rows["wind_speed_ms"], rows["wind_direction_deg"]
    power, limit = (rows[name] / spec.rated_power_kw for name in ("power_kw", "power_limit_kw"))
    usable = (wind > spec.cut_in_ms) & (wind < spec.cut_out_ms - CLEANING.gust_margin_ms)
    usable &= np.abs(power) < CLEANING.highest_power
    usable &= rows.texts("logged_state").missing & ~within_periods(times, exclusions)
    usable &= ~(at_limit(power, np.ones(len(power)), limit) & (np.diff(limit, prepend=np.nan) == 0))
    for mode in declared:
        usable &= ~in_declared_mode(mode, rows)
    hours = rows["period_minutes"][usable] / 60
    return recognise_modes(times[usable], hours, wind[usable], power[usable], direction[usable])


def recognise_modes(
    times: Times, hours: Floats, wind_ms: Floats, power: Floats, direction_deg: Floats
) -> list[RecognisedMode]:
    """Modes in rows that are in order of time, and all have wind and power (a share of rated)."""
    running = power > TRICKLE
    speeds, curve = _unrestricted_curve(wind_ms[running], power[running])
    if len(speeds) < 2:
        return []
    free = np.interp(wind_ms, speeds, curve)
    day, modes = times.astype("datetime64[D]").astype(np.int64), []
    levels = CLEANING.mode_power_levels
    # For stops, and for reduced power above each level: the rows that are reduced, those with the wind to
    # show it, and the wind from which the mode binds.
    searches = [(True, ~running, free > levels[0], 0.0)]
    for level in levels:
        from_wind_ms = float(speeds[np.argmax(curve > level - CLEANING.mode_binds_below)])
        searches.append((False, far_below(power, free), running & (free > level), from_wind_ms))
    unexplained = np.ones(len(times), dtype=bool)
    for by_hour, count in ((True, HOURS), (False, SECTORS)):
        cell = mode_cells(times, direction_deg, by_hour)
        for stops, reduced, windy, from_wind_ms in searches:
            rows = windy & unexplained & (cell >= 0)
            for first, length in _reduced_runs(cell[rows], count, reduced[rows], day[rows], hours[rows]):
                modes.append(RecognisedMode(by_hour, first, length, stops, from_wind_ms))
                unexplained &= ~modes[-1].covers(times, direction_deg, widened_by=1)
    return modes


def _unrestricted_curve(wind_ms: Floats, power: Floats) -> tuple[Floats, Floats]:
    """Wind speeds in m/s, and the power at each when nothing restricts the turbine.

    That is the upper quartile of each 0.5 m/s bin, which a mode reaches only if it nearly always holds.
    """
    bins = np.rint(2 * wind_ms)
    order = np.argsort(bins + np.clip(power, 0, 1.5) / 2)
    numbers, starts, counts = np.unique(bins[order], return_index=True, return_counts=True)
    full = counts >= CLEANING.free_curve_min_rows
    return numbers[full] / 2, np.maximum.accumulate(power[order][starts + 3 * counts // 4][full])


def _reduced_runs(
    cell: Ints, count: int, reduced: Bools, day: Ints, hours: Floats
) -> Iterator[tuple[int, int]]:
    """First cell and length of each circular run of cells in which most rows are `reduced`."""
    surplus = np.bincount(cell, (reduced - 0.5) * hours, count)
    runs: list[tuple[int, int]] = []
    while len(runs) < CLEANING.mode_max_runs and surplus.max() > 0:
        # A cell without rows costs a little, so that a run reaches no further than its evidence.
        totals = np.concatenate([[0], np.cumsum(np.tile(surplus - 1e-3, 2))])
        firsts, lengths = np.arange(count)[:, None], np.arange(1, int(CLEANING.mode_widest_share * count) + 1)
        first, extra = divmod(int(np.argmax(totals[firsts + lengths] - totals[firsts])), len(lengths))
        runs.append((first, extra + 1))
        surplus[(first + np.arange(extra + 1)) % count] = -hours.sum()
    insides = [(cell - first) % count < length for first, length in runs]
    outside = ~np.any(insides, axis=0)
    if runs and outside.any() and reduced[outside].mean() <= CLEANING.mode_held_outside:
        ran_freely = np.isin(day, day[outside & ~reduced])
        for run, inside in zip(runs, insides, strict=True):
            if _is_habitual(reduced, inside, ran_freely, day, hours):
                yield run


def _is_habitual(reduced: Bools, inside: Bools, ran_freely: Bools, day: Ints, hours: Floats) -> bool:
    """Whether the turbine gave less inside a run on enough days, both early and late in the period."""
    reduced_hours = hours[inside & reduced & ran_freely].sum()
    if reduced_hours < CLEANING.mode_min_hours or reduced[inside].mean() < CLEANING.mode_held_inside:
        return False
    days, which = np.unique(day[inside & ran_freely], return_inverse=True)
    reduced_days = np.bincount(which, reduced[inside & ran_freely] - 0.5) > 0
    early = days <= (day[0] + day[-1]) / 2
    throughout = all(half.any() and reduced_days[half].mean() > 0.5 for half in (early, ~early))
    return throughout and reduced_days.sum() >= CLEANING.mode_min_days
