"""What each state would add to a day's readings."""

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.monitoring.verdict.comparison.readings import FARM, OWN, VALUES, WIND, Readings
from wind_assets.monitoring.verdict.evidence import states

_PER_EXPECTED = -states.SIZE * (states.SHAPE == "scale")
_PER_SLOPE = -states.SIZE * (states.SHAPE == "shift") - states.MISREADING
_LINEAR = np.column_stack([_PER_EXPECTED, _PER_SLOPE])
_CAPPED = np.flatnonzero(states.SHAPE == "cap")
_GRAZING = 0.025
_IN_LOSS = states.of_kind("sensor_in_loss")
_THEIRS = states.of_kind("farm_loss", "neighbours").astype(float)
_APART = 1.0 - states.of_kind("neighbours") - _THEIRS
"""The turbine's share of the effect, less its neighbours'."""


def signatures(readings: Readings, exposure: Floats, standing_loss: Ints, sensor_error: Floats) -> Floats:
    """Turbines × states × values.

    Parameters
    ----------
    exposure : turbines × conditions × bands, as `conditions.exposures` gives it for the day.
    standing_loss : the loss, as a state, that each turbine's `sensor_in_loss` states come on top of.
    sensor_error : the step in each anemometer that has been corrected for, and that a return would undo.
    """
    turbines = np.arange(len(exposure))
    power = _LINEAR @ np.stack([readings.expected, readings.slope], axis=1)
    power[:, _CAPPED] = np.minimum(states.SIZE[_CAPPED, None] - readings.expected[:, None], 0.0)
    # A cap that only grazes a band would fit any small dip at the curve's knee, and then hide in light wind.
    power[:, _CAPPED] *= power[:, _CAPPED] < -_GRAZING
    power[:, states.SENSOR_RETURN] = (sensor_error[:, None] * readings.slope)[:, None]
    power *= (exposure / readings.unit[:, None])[:, states.CONDITION]
    power[:, _IN_LOSS] += power[turbines, standing_loss][:, None]

    effects = np.empty((len(turbines), states.STATES, VALUES))
    neighbours = readings.neighbours[:, None]
    effects[..., OWN] = power * _APART[:, None]
    effects[..., FARM] = power * (_THEIRS + _APART / (1 + neighbours))[..., None]
    effects[..., WIND] = _APART * (
        states.MISREADING
        - states.SENSOR_RETURN * sensor_error[:, None]
        + _IN_LOSS * states.MISREADING[standing_loss, None]
    )
    return effects
