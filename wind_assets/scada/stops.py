"""Rows in which a turbine stands still, by its log or by its power."""

import re

import numpy as np

from wind_assets.arrays import Bools, Floats
from wind_assets.columns import Texts
from wind_assets.scada.caps import TRICKLE
from wind_assets.scada.runs import Memory, latest, previous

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
