"""Stops and caps, as the rows themselves show them.

Both are judged against the usual curve: a rough power curve that exists from the first row on. Operating
states need it before any posterior is fitted, and it must not learn a cap, as a posterior does.
Power is a share of rated power throughout.
"""

import re
from typing import NamedTuple

import numpy as np

from wind_assets.arrays import Bools, Floats, Times
from wind_assets.columns import Texts
from wind_assets.farm.settings import TurbineSpec
from wind_assets.scada.runs import Memory, day_numbers, latched, latest, previous, recent_share, repeats
from wind_assets.scada.tuning import CLEANING

NO_POWER, TRICKLE, AT_CAP = CLEANING.no_power, CLEANING.trickle, CLEANING.at_cap

_SPEEDS_MS = np.arange(0, 30 + CLEANING.usual_bin_ms, CLEANING.usual_bin_ms)
STORM_MESSAGE = re.compile(
    r"storm|sturm|(max\w*|high)\W+wind\W*(speed|$)|wind ?(speed)? *(too high|high|>)", re.I
)
CALM_MESSAGE = re.compile(
    r"(low|no|lack of|absence of|waiting for) wind\b|wind ?(speed)? *(too low|low|<)|windmangel|flaute", re.I
)
NO_REASON = re.compile(r"^(stopp?|stopped|shutdown|停机)?$", re.I)


# --- The usual curve ---


def nominal_power(wind_ms: Floats, spec: TurbineSpec) -> Floats:
    """Power on half a cosine wave that rises from 0 at cut-in to 1 at rated speed."""
    progress = np.clip((wind_ms - spec.cut_in_ms) / (spec.rated_speed_ms - spec.cut_in_ms), 0, 1)
    return 0.5 - 0.5 * np.cos(np.pi * progress)


def usual_power(
    times: Times, wind_ms: Floats, power: Floats, free: Bools, spec: TurbineSpec, memory: Memory
) -> Floats:
    """Each row's power on the nominal curve, corrected with the unrestricted (`free`) rows of earlier days.

    The correction is the method of bins (IEC 61400-12-1), shrunk towards the nominal curve where a bin has
    few rows. The result is NaN where the wind is.
    """
    day = day_numbers(times)
    days, bins = int(day.max(initial=0)) + 1, len(_SPEEDS_MS)
    position = np.clip(np.nan_to_num(wind_ms) / CLEANING.usual_bin_ms, 0, bins - 1.001)
    cell = day[free] * bins + np.rint(position[free]).astype(np.int64)
    excess = power[free] - nominal_power(wind_ms[free], spec)

    def before_each_day(name: str, weights: Floats | None) -> Floats:
        daily = np.bincount(cell, weights, days * bins).reshape(days, bins)
        totals = np.cumsum([memory.get(name, np.zeros(bins)), *daily], axis=0)
        memory[name] = totals[-1]
        return totals[:-1]

    rows, total_excess = before_each_day("usual_rows", None), before_each_day("usual_excess", excess)
    curves = nominal_power(_SPEEDS_MS, spec) + total_excess / (rows + CLEANING.nominal_curve_rows)
    curves = np.maximum.accumulate(curves, axis=1)
    below = position.astype(np.int64)
    lower, upper = curves[day, below], curves[day, below + 1]
    return np.where(np.isnan(wind_ms), np.nan, lower + (position - below) * (upper - lower))


def far_below(power: Floats, usual: Floats) -> Bools:
    """Mask of the rows below the scatter of normal operation, which is widest on the curve's steep part."""
    return power < usual - CLEANING.min_scatter - CLEANING.slope_scatter * usual * (1 - usual)


# --- Stops ---


def is_idle(power: Floats, possible: Floats) -> Bools:
    """Mask of the rows with no power, or with a mere trickle of what was possible."""
    return (power <= NO_POWER) | ((power <= TRICKLE) & (power < CLEANING.idle_share * possible))


def disproved_stops(logged: Bools, power: Floats, windy: Bools, memory: Memory) -> Bools:
    """Mask of a logged stop's rows from when the turbine is seen to run until it stands still in wind."""
    running = logged & (power > CLEANING.disproving_power)
    seen = running & (repeats(running.astype(float), memory, "runs_in_stop") >= CLEANING.disproving_rows - 1)
    return latched(seen, ~logged | (windy & (power <= TRICKLE)), memory, "stop_disproved")


class LoggedStops(NamedTuple):
    """Masks that sort the rows of logged stops into real stops, waits for a storm to pass, and calms."""

    real: Bools
    storm: Bools
    unexplained_calm: Bools
    """No reason in the log, and no wind. Such a row can only continue an earlier stop."""


def logged_stops(logged: Bools, messages: Texts, calm: Bools) -> LoggedStops:
    """The logged stops by kind. Some logs record waiting for wind, or for a storm to pass, as a stop."""
    if not logged.any():
        return LoggedStops(real=logged, storm=logged, unexplained_calm=logged)
    for_calm, for_storm, no_reason = (
        messages.translated([bool(pattern.search(text)) for text in messages.names], pattern is NO_REASON)
        for pattern in (CALM_MESSAGE, STORM_MESSAGE, NO_REASON)
    )
    return LoggedStops(
        real=logged & ~for_storm & ~((for_calm | no_reason) & calm),
        storm=logged & for_storm,
        unexplained_calm=logged & no_reason & calm,
    )


def stop_ends(stopped: Bools, power: Floats, idle: Bools, logged: Bools, memory: Memory) -> Bools:
    """Mask of the rows that end any stop before them: the turbine makes power, or the log closes the stop."""
    closed = (previous(logged.astype(float), memory, "logged_stop") == 1) & ~logged
    ends: Bools = np.isfinite(power) & ~stopped & (~idle | closed)
    return ends


def still_down(standing: Bools, ends: Bools, hours: Floats, memory: Memory) -> Bools:
    """Mask of the rows from an hour of `standing` until that stop `ends`. A calm is no sign of a repair."""
    seen, restart = np.cumsum(hours * standing), latest(ends)
    down_hours = np.round(seen - np.where(restart < 0, -memory.get("down_hours", 0.0), seen[restart]), 6)
    if len(down_hours):
        memory["down_hours"] = float(down_hours[-1])
    return down_hours >= CLEANING.stop_outlasts_wind_hours


# --- Caps ---


def at_limit(power: Floats, usual: Floats, limit: Floats | float) -> Bools:
    """Mask of the rows whose power has reached a limit below rated, in wind that could give about as much."""
    reached = (power >= limit - CLEANING.near_limit) & (power <= limit + 2 * CLEANING.near_limit)
    slack = CLEANING.min_usual_change
    enough_wind = np.maximum(usual, power) > np.maximum(limit - slack, slack)
    return reached & (limit >= 0) & (limit < CLEANING.highest_limit) & enough_wind


def curtailed_rows(power: Floats, usual: Floats, limit: Floats, memory: Memory) -> Bools:
    """Mask of the rows in which the recorded power limit binds.

    Some controllers export a setpoint that merely follows the power, and drops to 0 in any stop. While the
    latest rows show that, only a limit that holds still, above 0 and far below the curve, is a command.
    """
    steady = np.abs(limit - previous(limit, memory, "limit_before")) < CLEANING.flat_change / 2
    if not np.isfinite(limit).any():
        return np.zeros(len(power), dtype=bool)
    part_load = (power > CLEANING.limit_telling_power) & (power < CLEANING.near_rated)
    informative = np.isfinite(limit) & part_load & (power > CLEANING.limit_telling_share * usual)
    follows = (np.abs(limit - power) < 2 * CLEANING.near_limit) & ~steady
    recent = recent_share(follows[informative], CLEANING.limit_rows, memory, "limit_followed")
    mostly = np.zeros(len(power), dtype=bool)
    mostly[informative] = recent > CLEANING.limit_follows_share
    following = latched(mostly, informative, memory, "limit_follows")
    is_command = ~following | (steady & (limit > TRICKLE) & far_below(power, usual))
    return at_limit(power, usual, limit) & is_command


def derated_rows(power: Floats, usual: Floats, pitched: Bools, memory: Memory) -> Bools:
    """Mask of the rows with flat power, or blades pitched out, far below the usual power.

    It takes two or three rows to see a cap. Its level is then remembered until the power passes it, so that
    later rows at that level count at once.
    """
    low = far_below(power, usual) & (power > TRICKLE) & (power < CLEANING.highest_cap)
    low_power = np.where(low, power, np.nan)
    change = np.abs(low_power - previous(low_power, memory, "cap_power"))
    # Level power in level wind says nothing, unless that wind is enough for rated power.
    usual_change = np.abs(usual - previous(usual, memory, "cap_usual"))
    wind_moved = usual_change > CLEANING.wind_moved_factor * change + CLEANING.min_usual_change
    wind_moved |= usual > CLEANING.full_usual_power
    still_flat = np.maximum(change, previous(change, memory, "cap_change")) <= CLEANING.nearly_flat_change
    flat = ((change <= CLEANING.flat_change) | still_flat) & wind_moved
    flat |= pitched & (change <= 2 * CLEANING.nearly_flat_change)
    # A cap that moves from row to row shows in the blades alone.
    deep = (low & pitched & (power < CLEANING.deep_cap_share * usual)).astype(float)
    moving = (deep + previous(deep, memory, "cap_deep")) == 2

    found = latest(flat)
    level = np.where(found < 0, memory.get("cap_level", np.nan), power[found])
    level[latest(power > level + 2 * AT_CAP) > found] = np.nan
    if len(level):
        memory["cap_level"] = float(level[-1])
    at_level = (np.abs(power - level) <= AT_CAP) & (usual > power + CLEANING.min_usual_change)
    return flat | moving | at_level
