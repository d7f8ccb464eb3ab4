"""What a turbine was doing in each row. No rule looks at later rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.columns import Columns
from wind_assets.farm.settings import OperatingMode, TurbineSpec
from wind_assets.scada.modes import RecognisedMode, in_declared_mode
from wind_assets.scada.runs import Memory, latched, previous
from wind_assets.scada.stops_and_caps import (
    HIGHEST_CAP,
    TRICKLE,
    at_limit,
    held_by_itself,
    held_on_command,
    is_idle,
    logged_stops,
    still_down,
    stop_ends,
    usual_power,
)

OPERATING_STATES = ("normal", "stopped", "curtailed", "mode", "derated", "storm", "unknown")
NORMAL, STOPPED, CURTAILED, MODE, DERATED, STORM, UNKNOWN = range(len(OPERATING_STATES))

_PITCHED_DEG = 4.0
_RESTART_BELOW_CUT_OUT_MS = 7.0


@dataclass(frozen=True)
class Readings:
    """What cleaning has already found out about the rows."""

    wind_ms: Floats
    """Normalised for air density."""
    power: Floats
    """In units of rated."""
    has_power: Bools
    sound: Bools
    """Both wind and power can be believed."""
    standing: Bools
    """No power, or feathered blades, in wind that would give some."""
    storm: Bools
    excluded: Bools


def operating_states(
    rows: Columns,
    readings: Readings,
    spec: TurbineSpec,
    modes: Sequence[OperatingMode | RecognisedMode],
    memory: Memory,
) -> tuple[Ints, Ints]:
    """Each row's position in `OPERATING_STATES`, and that of its mode in `modes`, or -1."""
    times, direction = rows["timestamp"], rows["wind_direction_deg"]
    minutes, pitch = rows["period_minutes"], rows["pitch_deg"]
    wind, power = (np.where(readings.sound, values, np.nan) for values in (readings.wind_ms, readings.power))
    logged_stop, ordered = (rows.texts("logged_state").equal(name) for name in ("stopped", "curtailed"))
    windows = [
        in_declared_mode(mode, times, minutes, direction)
        if isinstance(mode, OperatingMode)
        else mode.covers(times, direction)
        for mode in modes
    ]
    pitched, idle = (pitch > _PITCHED_DEG) & (pitch < 120), readings.power <= TRICKLE
    level = (np.abs(power - previous(power, memory, "state_power")) < 0.004) & (power > 0.1)
    held = (level | pitched) & (power < HIGHEST_CAP) | (idle & (wind > spec.cut_in_ms + 1.5))
    free = readings.sound & ~np.any([held, logged_stop, ordered, readings.excluded, *windows], axis=0)
    usual = usual_power(times, wind, power, free, spec, memory)

    trickle = idle & (power < 0.2 * usual) & (usual > 0.05) & (wind > spec.cut_in_ms + 1.5)
    logged_stop, logged_storm = logged_stops(
        logged_stop, rows.texts("logged_message"), calm=wind < spec.cut_in_ms + 2
    )
    stopped = (readings.standing & readings.sound) | trickle | logged_stop
    derated = held_by_itself(power, usual, pitched, memory)
    limited = held_on_command(power, usual, rows["power_limit_kw"] / spec.rated_power_kw, memory)
    # After a cut-out a turbine waits until the wind has dropped well below it.
    waiting = idle & (wind > spec.cut_out_ms - _RESTART_BELOW_CUT_OUT_MS)
    storm = latched(readings.storm & readings.sound & (power < 0.9), ~waiting, memory, "storm") | logged_storm

    which_mode = np.full(len(rows), -1)
    for number, (mode, window) in enumerate(zip(modes, windows, strict=True)):
        if isinstance(mode, RecognisedMode):
            # Summer time, or a mode that begins on the half hour, reaches into the cells beside it.
            beside = mode.covers(times, direction, widened_by=1)
            lowered = derated | ((wind >= mode.from_wind_ms) & (window | (power < 0.9 * usual - 0.01)))
            applies = beside & (stopped & ~logged_stop if mode.stops else lowered & ~stopped)
        elif mode.limit_kw is None:
            applies = window & ~stopped
        elif mode.limit_kw == 0:
            applies = window & (stopped | idle | (power < 0.5 * usual))
        else:
            applies = window & ~stopped & at_limit(power, usual, mode.limit_kw / spec.rated_power_kw)
        which_mode[applies & readings.sound & (which_mode < 0)] = number

    # The first that applies.
    rules = [
        (UNKNOWN, ~readings.has_power),
        (STORM, storm),
        (MODE, which_mode >= 0),
        (STOPPED, logged_stop),
        (CURTAILED, ordered | limited),
        (UNKNOWN, ~readings.sound),
        (STOPPED, stopped),
        (DERATED, derated),
    ]
    states = np.select([applies for _, applies in rules], [state for state, _ in rules], NORMAL)
    at_rest = is_idle(readings.power, usual)
    ends = stop_ends(
        states == STOPPED, np.where(readings.has_power, readings.power, np.nan), at_rest, logged_stop, memory
    )
    down = still_down((states == STOPPED) & at_rest, ends, minutes / 60, memory)
    states[down & at_rest & (states == NORMAL)] = STOPPED
    return states, np.where(states == MODE, which_mode, -1)
