"""What a turbine usually gives at a wind speed: a rough curve that exists from the first row on.

Operating states need it before any posterior is fitted, and it must not learn a cap, as a posterior does.
"""

import re

import numpy as np

from wind_assets.arrays import Bools, Floats, Times
from wind_assets.columns import Texts
from wind_assets.farm.settings import TurbineSpec
from wind_assets.scada.runs import Memory, day_numbers, latched, latest, preceding, previous

_BIN_MS = 0.5
_SPEEDS_MS = np.arange(0, 30 + _BIN_MS, _BIN_MS)
_NOMINAL_CURVE_ROWS = 5.0


def nominal_power(wind_ms: Floats, spec: TurbineSpec) -> Floats:
    """An S-shaped curve from 0 at cut-in to 1 at rated speed."""
    progress = np.clip((wind_ms - spec.cut_in_ms) / (spec.rated_speed_ms - spec.cut_in_ms), 0, 1)
    return 0.5 - 0.5 * np.cos(np.pi * progress)


def usual_power(
    times: Times, wind_ms: Floats, power: Floats, free: Bools, spec: TurbineSpec, memory: Memory
) -> Floats:
    """The nominal curve, corrected bin by bin with the `free` rows of all earlier days.

    Power is in units of rated. The result is NaN where the wind is.
    """
    day = day_numbers(times)
    days, bins = int(day.max(initial=0)) + 1, len(_SPEEDS_MS)
    position = np.clip(np.nan_to_num(wind_ms) / _BIN_MS, 0, bins - 1.001)
    cell = day[free] * bins + np.rint(position[free]).astype(np.int64)
    excess = power[free] - nominal_power(wind_ms[free], spec)
    daily = np.stack([np.bincount(cell, each, days * bins).reshape(days, bins) for each in (None, excess)], 1)
    totals = np.cumsum([memory.get("usual_power", np.zeros((2, bins))), *daily], axis=0)
    memory["usual_power"] = totals[-1]
    curves = nominal_power(_SPEEDS_MS, spec) + totals[:-1, 1] / (totals[:-1, 0] + _NOMINAL_CURVE_ROWS)
    curves = np.maximum.accumulate(curves, axis=1)
    below = position.astype(np.int64)
    lower, upper = curves[day, below], curves[day, below + 1]
    return np.where(np.isnan(wind_ms), np.nan, lower + (position - below) * (upper - lower))


def far_below(power: Floats, usual: Floats) -> Bools:
    """Rows under the scatter of normal operation, which is widest on the steep part of the curve."""
    return power < usual - 0.04 - 0.25 * usual * (1 - usual)


# JOINED:
# Rows in which a cap holds the power down, ordered or not. Power is in units of rated throughout.


TRICKLE = 0.02
"""A turbine that stands still may still report this much."""
HIGHEST_CAP = 0.94
"""Power that is level above this is rated power."""
AT_CAP = 0.015
"""How far a capped row's power may be from the cap."""

_FLAT, _NEARLY_FLAT = 0.002, 0.01
_NEAR_LIMIT = 0.03
_ROWS_TO_JUDGE_LIMIT = 144


def at_limit(power: Floats, usual: Floats, limit: Floats | float) -> Bools:
    """Rows whose power has reached a limit below rated, in wind that could give about as much or more."""
    reached = (power >= limit - _NEAR_LIMIT) & (power <= limit + 2 * _NEAR_LIMIT)
    return (
        reached & (limit >= 0) & (limit < 0.98) & (np.maximum(usual, power) > np.maximum(limit - 0.01, 0.01))
    )


def held_on_command(power: Floats, usual: Floats, limit: Floats, memory: Memory) -> Bools:
    """Rows in which the recorded power limit binds.

    Some controllers export a setpoint that merely follows the power, and drops to 0 in any stop. While the
    latest rows show that, only a limit that holds still, above 0 and far below the curve, is a command.
    """
    steady = np.abs(limit - previous(limit, memory, "limit_before")) < _FLAT / 2
    telling = np.isfinite(limit) & (power > 0.05) & (power < 0.9) & (power > 0.8 * usual)
    if not np.isfinite(limit).any():
        return telling
    follows = (np.abs(limit - power) < 2 * _NEAR_LIMIT) & ~steady
    recent = preceding(follows[telling].astype(float), _ROWS_TO_JUDGE_LIMIT, 0.0, memory, "limit_followed")
    mostly = np.zeros(len(power), dtype=bool)
    mostly[telling] = recent.mean(axis=1) > 0.2
    following = latched(mostly, telling, memory, "limit_follows")
    return at_limit(power, usual, limit) & (
        ~following | (steady & (limit > TRICKLE) & far_below(power, usual))
    )


def held_by_itself(power: Floats, usual: Floats, pitched: Bools, memory: Memory) -> Bools:
    """Rows in which the power is level, or the blades are pitched out, far below what the wind would give.

    It takes two or three rows to see a cap. Its level is then remembered until the power passes it, so that
    later rows at that level count at once.
    """
    low = far_below(power, usual) & (power > TRICKLE) & (power < HIGHEST_CAP)
    low_power = np.where(low, power, np.nan)
    change = np.abs(low_power - previous(low_power, memory, "cap_power"))
    # Level power in level wind says nothing, unless that wind is enough for rated power.
    wind_moved = (np.abs(usual - previous(usual, memory, "cap_usual")) > 3 * change + 0.01) | (usual > 0.97)
    still_flat = np.maximum(change, previous(change, memory, "cap_change")) <= _NEARLY_FLAT
    flat = ((change <= _FLAT) | still_flat) & wind_moved | (pitched & (change <= 2 * _NEARLY_FLAT))
    # A cap that moves from row to row shows in the blades alone.
    deep = (low & pitched & (power < 0.7 * usual)).astype(float)
    moving = (deep + previous(deep, memory, "cap_deep")) == 2

    found = latest(flat)
    level = np.where(found < 0, memory.get("cap_level", np.nan), power[found])
    level[latest(power > level + 2 * AT_CAP) > found] = np.nan
    if len(level):
        memory["cap_level"] = float(level[-1])
    return flat | moving | ((np.abs(power - level) <= AT_CAP) & (usual > power + 0.01))


# JOINED:
# Rows in which a turbine stands still, by its log or by its power.


NO_POWER = 0.005
"""Of rated."""
_OUTLASTS_THE_WIND_AFTER_HOURS = 1.0
_STORM_MESSAGE = re.compile(
    r"storm|sturm|(max\w*|high)\W+wind\W*(speed|$)|wind ?(speed)? *(too high|high|>)", re.I
)
_CALM_MESSAGE = re.compile(
    r"(low|no|lack of|absence of|waiting for) wind\b|wind ?(speed)? *(too low|low|<)", re.I
)


def is_idle(power: Floats, possible: Floats) -> Bools:
    """No power, or a trickle of what is possible. Both are in units of rated."""
    return (power <= NO_POWER) | ((power <= TRICKLE) & (power < 0.25 * possible))


def logged_stops(logged: Bools, messages: Texts, calm: Bools) -> tuple[Bools, Bools]:
    """Some logs record waiting for wind, or for a storm to pass, as a stop. Returns true stops and storms."""
    if not logged.any():
        return logged, logged
    for_calm, for_storm = (
        messages.translated([bool(pattern.search(text)) for text in messages.names], False)
        for pattern in (_CALM_MESSAGE, _STORM_MESSAGE)
    )
    return logged & ~for_storm & ~(for_calm & calm), logged & for_storm


def stop_ends(stopped: Bools, power: Floats, idle: Bools, logged: Bools, memory: Memory) -> Bools:
    """Rows that end any stop before them: the turbine makes power, or the log has just closed the stop."""
    closed = (previous(logged.astype(float), memory, "logged_stop") == 1) & ~logged
    ends: Bools = np.isfinite(power) & ~stopped & (~idle | closed)
    return ends


def still_down(standing: Bools, ends: Bools, hours: Floats, memory: Memory) -> Bools:
    """Rows after an hour of `standing` and before that stop `ends`: a calm is no sign of a repair."""
    seen, restart = np.cumsum(hours * standing), latest(ends)
    down_hours = np.round(seen - np.where(restart < 0, -memory.get("down_hours", 0.0), seen[restart]), 6)
    if len(down_hours):
        memory["down_hours"] = float(down_hours[-1])
    return down_hours >= _OUTLASTS_THE_WIND_AFTER_HOURS
