"""Each row's operating state. Power without a unit in its name is a share of rated power."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.columns import Columns
from wind_assets.farm.settings import OperatingMode, TurbineSpec
from wind_assets.scada.modes import RecognisedMode, in_declared_mode
from wind_assets.scada.runs import Memory, latched, previous
from wind_assets.scada.stops_and_caps import (
    TRICKLE,
    at_limit,
    curtailed_rows,
    derated_rows,
    is_idle,
    logged_stops,
    still_down,
    stop_ends,
    usual_power,
)
from wind_assets.scada.tuning import CLEANING

OPERATING_STATES = ("normal", "stopped", "curtailed", "mode", "derated", "storm", "unknown")
NORMAL, STOPPED, CURTAILED, MODE, DERATED, STORM, UNKNOWN = range(len(OPERATING_STATES))


@dataclass(frozen=True)
class CheckedRows:
    """Results of cleaning's checks on each row, from which its operating state is decided."""

    wind_ms: Floats
    """Wind speed, normalised for air density."""
    power: Floats
    has_power: Bools
    """The power reading is valid."""
    valid: Bools
    """Both the wind and the power readings are valid."""
    standing: Bools
    """No power, or feathered blades, in wind that would give some."""
    logged_stop: Bools
    """A stop in the status log that the rows have not disproved."""
    storm: Bools
    """Wind at the cut-out speed, or near it with reduced power."""
    excluded: Bools
    ordered: Bools
    """In an allocation to the grid or to a request."""


def operating_states(
    rows: Columns,
    checked: CheckedRows,
    spec: TurbineSpec,
    modes: Sequence[OperatingMode | RecognisedMode],
    memory: Memory,
) -> tuple[Ints, Ints]:
    """Each row's position in `OPERATING_STATES`, and that of its mode in `modes`, or -1."""
    times, direction = rows["timestamp"], rows["wind_direction_deg"]
    minutes, pitch = rows["period_minutes"], rows["pitch_deg"]
    wind, power = (np.where(checked.valid, values, np.nan) for values in (checked.wind_ms, checked.power))
    logged_stop, ordered = checked.logged_stop, rows.texts("logged_state").equal("curtailed")
    windows = [
        in_declared_mode(mode, rows) if isinstance(mode, OperatingMode) else mode.covers(times, direction)
        for mode in modes
    ]
    pitched = (pitch > CLEANING.pitched_deg) & (pitch < CLEANING.highest_pitch_deg)
    idle, windy = checked.power <= TRICKLE, wind > spec.cut_in_ms + CLEANING.running_wind_ms
    level = np.abs(power - previous(power, memory, "state_power")) < CLEANING.level_change
    level &= power > CLEANING.min_level_power
    restricted = (level | pitched) & (power < CLEANING.highest_cap) | (idle & windy)
    free = checked.valid & ~np.any([restricted, logged_stop, ordered, checked.excluded, *windows], axis=0)
    usual = usual_power(times, wind, power, free, spec, memory)

    trickle = idle & windy & (power < CLEANING.stopped_share * usual) & (usual > CLEANING.min_usual_power)
    calm = wind < spec.cut_in_ms + CLEANING.logged_calm_ms
    log = logged_stops(logged_stop, rows.texts("logged_message"), calm)
    logged_stop = log.real
    stopped = (checked.standing & checked.valid) | trickle | logged_stop
    derated = derated_rows(power, usual, pitched, memory)
    limited = curtailed_rows(power, usual, rows["power_limit_kw"] / spec.rated_power_kw, memory)
    limited &= ~log.unexplained_calm
    # After a cut-out a turbine waits until the wind has dropped well below it.
    waiting = idle & (wind > spec.cut_out_ms - CLEANING.restart_margin_ms)
    # A turbine that meets a storm under a cap, and runs on, is still held back by that cap.
    reduced = checked.storm & checked.valid & (power < CLEANING.near_rated)
    telling = checked.valid & ~reduced & ~idle
    capped = latched(telling & (derated | limited | ordered), telling, memory, "capped") & reduced & ~idle
    cut_out, derated = reduced & ~capped, derated | capped
    storm = latched(cut_out, ~waiting, memory, "storm") | log.storm

    which_mode = np.full(len(rows), -1)
    for number, (mode, window) in enumerate(zip(modes, windows, strict=True)):
        if isinstance(mode, RecognisedMode):
            # Summer time, or a mode that begins on the half hour, reaches into the cells beside it.
            beside = mode.covers(times, direction, widened_by=1)
            low = power < CLEANING.mode_lowered_share * usual - CLEANING.min_usual_change
            lowered = derated | ((wind >= mode.from_wind_ms) & (window | low))
            applies = beside & (stopped & ~logged_stop if mode.stops else lowered & ~stopped)
        elif mode.limit_kw is None:
            applies = window & ~stopped
        elif mode.limit_kw == 0:
            applies = window & (stopped | idle | (power < CLEANING.mode_stop_share * usual))
        else:
            applies = window & ~stopped & at_limit(power, usual, mode.limit_kw / spec.rated_power_kw)
        which_mode[applies & checked.valid & (which_mode < 0)] = number

    # A row gets the first state that applies.
    rules = [
        (UNKNOWN, ~checked.has_power),
        (STORM, storm),
        (MODE, which_mode >= 0),
        (STOPPED, logged_stop),
        (CURTAILED, ordered | limited),
        (UNKNOWN, ~checked.valid),
        (STOPPED, stopped),
        (DERATED, derated),
    ]
    states = np.select([applies for _, applies in rules], [state for state, _ in rules], NORMAL)
    at_rest = is_idle(checked.power, usual)
    known_power = np.where(checked.has_power, checked.power, np.nan)
    ends = stop_ends(states == STOPPED, known_power, at_rest, logged_stop | log.unexplained_calm, memory)
    down = still_down((states == STOPPED) & at_rest, ends, minutes / 60, memory)
    states[down & at_rest & (states == NORMAL)] = STOPPED
    # An allocated order comes last, so that it changes no state outside its own span.
    states[checked.ordered & checked.has_power & ~idle & ~logged_stop] = CURTAILED
    return states, np.where(states == MODE, which_mode, -1)
