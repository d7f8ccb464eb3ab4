"""The chances that a fault begins, changes or ends on a judged day."""

from functools import cache

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.monitoring.verdict.comparison.readings import WIND, Readings
from wind_assets.monitoring.verdict.evidence import states
from wind_assets.monitoring.verdict.tuning import Tuning

# What a shift of the curve by 1% of the wind speed costs in energy, roughly, in per cent.
_LOSS_PER_SHIFT = 2.0
_ENERGY_SIZE = np.select(
    [states.SHAPE == "scale", states.SHAPE == "shift"], [states.SIZE, _LOSS_PER_SHIFT * states.SIZE], 1.0
)
_FARM_LOSS, _NEIGHBOURS = states.of_kind("farm_loss"), states.of_kind("neighbours")
_HIDDEN = states.of_kind("loss") & (states.MISREADING != 0)
_LIKE_THE_SEASONS = states.of_kind("loss") & (states.SHAPE == "shift") & states.SMALLEST
"""A season that the reference has not seen can shift one turbine's curve, or its wind, this much."""
_SECTORS = np.unique(states.CONDITION[states.FAMILY == "sector"])
_NEEDS_WIND = (states.MISREADING != 0) | states.SENSOR_RETURN


@cache
def chances(tuning: Tuning) -> Floats:
    """States × states: the chance to pass from each (rows) to each other one (columns) in a day."""
    weight, in_loss, own_loss = states.WEIGHT, states.of_kind("sensor_in_loss"), states.of_kind("loss")
    fresh = weight * ~in_loss * ~states.SENSOR_RETURN
    matrix = np.tile(tuning.other_fault * fresh / fresh.sum(), (states.STATES, 1))
    # That would take a repair and a change in the neighbours on the same day.
    matrix[np.ix_(~_NEIGHBOURS, _NEIGHBOURS)] = 0.0
    same_ladder = states.LADDER[:, None] == states.LADDER
    position = np.arange(states.STATES)
    next_rung = (states.CONDITION[:, None] == states.CONDITION) & (np.abs(position[:, None] - position) == 1)
    matrix += tuning.next_size * (same_ladder & next_rung)
    matrix[:, 0] = np.where(_FARM_LOSS, tuning.unwitnessed_repair, tuning.repair)
    matrix[0] = tuning.onset * fresh
    matrix[np.ix_(own_loss, in_loss)] = tuning.onset * weight[in_loss]
    matrix[np.ix_(own_loss, in_loss & states.SENSOR_RETURN)] = tuning.sensor_return
    matrix[0, ~in_loss & states.SENSOR_RETURN] = tuning.sensor_return
    # The loss under a sensor's step can be repaired by itself.
    matrix[in_loss, states.of_kind("sensor")] = tuning.repair
    matrix[in_loss, 0] = tuning.other_fault
    np.fill_diagonal(matrix, 0.0)
    return matrix


def open_states(
    readings: Readings, exposure: Floats, unseen: Floats, sensor_error: Floats, tuning: Tuning
) -> Floats:
    """Turbines × states: what the chance to enter each state is multiplied by on this day.

    Nothing happens on a day that is not judged, so that a calm spell ends no alarm. A state that only
    neighbours can tell from the seasons, or from another state, does not begin on a day without them.
    """
    in_company = readings.neighbours[:, None] > 0
    seasonal = tuning.seasonal_loss + tuning.unseen_seasonal_loss * unseen[:, None]
    large = np.abs(_ENERGY_SIZE) + 1e-9 >= seasonal
    possible = np.where(in_company, large | ~_FARM_LOSS, large & ~_FARM_LOSS & ~_NEIGHBOURS)
    possible &= (readings.hours[:, WIND, None] > 0) | ~_NEEDS_WIND
    # Without directions, wakes move the wind against the neighbours' for weeks, just as a hidden loss does.
    possible &= exposure[:, _SECTORS].any(axis=(1, 2), keepdims=True).reshape(-1, 1) | ~_HIDDEN
    possible &= (sensor_error[:, None] != 0) | ~states.SENSOR_RETURN
    factor = possible * (1 - _LIKE_THE_SEASONS * unseen[:, None])
    factor[:, 0] = np.where(in_company[:, 0], 1.0, tuning.unwitnessed_repair / tuning.repair)
    judged: Floats = factor * readings.hours.any(axis=1, keepdims=True)
    return judged
