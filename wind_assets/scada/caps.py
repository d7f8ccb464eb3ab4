"""Rows in which a cap holds the power down, ordered or not. Power is in units of rated throughout."""

import numpy as np

from wind_assets.arrays import Bools, Floats
from wind_assets.scada.runs import Memory, latched, latest, preceding, previous
from wind_assets.scada.usual_power import far_below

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
