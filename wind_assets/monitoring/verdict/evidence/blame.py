"""Who moved, a turbine or its neighbours? And so, who is fit to be a neighbour tomorrow?"""

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.monitoring.verdict.evidence import states
from wind_assets.monitoring.verdict.tuning import Tuning

_THEIRS = states.of_kind("neighbours")
_POWER = states.SHAPE != "none"
_THEY_GAINED, _THEY_LOST = (_THEIRS & _POWER & (sign * states.SIZE > 0) for sign in (-1, 1))
_THEIR_SIDES = np.array([_THEY_GAINED, _THEY_LOST, _THEIRS & ~_POWER], dtype=float)
_SAME_SIDE = _THEIR_SIDES + np.array([states.of_kind("loss"), states.of_kind("gain"), states.SENSOR_STEP])
_CHANGED = np.array(
    [
        states.of_kind("loss", "gain", "sensor", "sensor_in_loss"),
        states.SENSOR_STEP | (states.MISREADING != 0) & ~_THEIRS,
    ],
    dtype=float,
)
"""The states in which a turbine's curve, and those in which its wind reading, says nothing of the weather."""


def weighed_by_numbers(probability: Floats, tuning: Tuning) -> Floats:
    """The states' probabilities, turbines × states, given how many turbines are on each side (equation 10).

    If one turbine stands apart, it is far likelier that it changed than that all the others did. If half of
    the farm stands apart, only the turbines' own curves can say which half moved.
    """
    apart = probability @ _SAME_SIDE.T
    allies = apart.sum(axis=0) - apart
    opponents = np.maximum(len(probability) - 1 - allies, 1e-9)
    odds = tuning.all_others_change ** np.maximum(1 - (1 + allies) / opponents, 0.0)
    weighed = probability * (odds @ _THEIR_SIDES + ~_THEIRS)
    normalised: Floats = weighed / weighed.sum(axis=1, keepdims=True)
    return normalised


def trusts(weighed: Floats, tuning: Tuning) -> Floats:
    """Each turbine's weight as a witness of power and of wind, 2 × turbines: 0 once it has surely changed."""
    changed = _CHANGED @ weighed.T
    return np.clip((tuning.dropped_at - changed) / (tuning.dropped_at - 0.5), 0.0, 1.0)
