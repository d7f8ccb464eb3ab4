"""The states that a turbine can be in, what each would do to its power, and how it passes between them."""

from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from wind_assets.arrays import Floats

Shape = Literal["scale", "shift", "cap", "reading"]
"""Power times `1 − size`; the curve moved to more wind; power held at `size`; wind read `size` too high."""


class Hypothesis(NamedTuple):
    cause: str | None
    """None where this turbine is healthy."""
    who: Literal["own", "all", "neighbours"]
    shape: Shape
    size: float
    weight: float
    """How common it is, beside the others."""


def _ladder(
    cause: str | None, who: Literal["own", "all", "neighbours"], shape: Shape, weight: float, *sizes: float
) -> list[Hypothesis]:
    return [Hypothesis(cause, who, shape, size, weight / len(sizes)) for size in sizes]


_LOSSES = np.geomspace(0.04, 0.75, 14)
_MISREADINGS = np.geomspace(0.03, 0.17, 5)
# The seasons move a lone turbine or a whole farm by this much, so only larger faults can be told from them.
_SEASONAL_LOSS, _SEASONAL_SHIFT = 0.07, 0.04
_CAPS = (0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2)
_LADDERS = (
    _ladder(None, "own", "scale", 0.0, 0.0),
    _ladder("underperformance", "own", "scale", 1.0, *_LOSSES),
    _ladder("underperformance", "own", "shift", 0.5, 0.02, 0.03, 0.045, 0.07),
    _ladder("derate", "own", "cap", 0.3, *_CAPS),
    _ladder("anemometer", "own", "reading", 0.4, *_MISREADINGS),
    _ladder("anemometer", "own", "reading", 0.1, *-_MISREADINGS),
    _ladder("farm_wide", "all", "scale", 1.0, *_LOSSES[_LOSSES > _SEASONAL_LOSS]),
    _ladder("farm_wide", "all", "cap", 0.1, *_CAPS),
    # Without these, a change in the neighbours could only be explained as a fault of this turbine.
    _ladder(None, "neighbours", "scale", 1.0, 0.04, 0.07, 0.1, 0.15, 0.22, 0.33, 0.5),
    _ladder(None, "neighbours", "shift", 0.3, -0.02, -0.04, -0.07),
    _ladder(None, "neighbours", "reading", 0.2, *_MISREADINGS),
    _ladder(None, "neighbours", "reading", 0.1, *-_MISREADINGS),
)
HYPOTHESES = tuple(hypothesis for ladder in _LADDERS for hypothesis in ladder)
"""The first is the healthy state."""
FAULTY = np.array([hypothesis.cause is not None for hypothesis in HYPOTHESES])
_WHO, _SHAPE, _SIZE, _WEIGHT = (np.array(column) for column in list(zip(*HYPOTHESES, strict=True))[1:])
SPARES_NEIGHBOURS = _WHO == "own"

# Chances for each judged day.
_ONSET, _REPAIR, _OTHER_FAULT, _NEXT_SIZE = 1 / 1000, 1 / 60, 1 / 300, 1 / 100
# Where no healthy neighbour shows the weather, a fine spell looks like a repair; so it takes more.
_UNWITNESSED_REPAIR = 1 / 250


@cache
def transitions(in_company: bool) -> Floats:
    """The chance to pass from each state (rows) to each (columns) in a day.

    A state that only neighbours can tell from another does not begin on a day without them.
    """
    seasonal = np.where(_SHAPE == "shift", _SEASONAL_SHIFT, _SEASONAL_LOSS)
    large = seasonal < _SIZE
    possible = in_company | (SPARES_NEIGHBOURS & (_SHAPE != "reading") & large)
    weight = _WEIGHT * possible
    matrix = np.tile(_OTHER_FAULT * weight / _WEIGHT.sum(), (len(HYPOTHESES), 1))
    ladder = np.repeat(np.arange(len(_LADDERS)), [len(steps) for steps in _LADDERS])
    position = np.arange(len(HYPOTHESES))
    adjacent = (ladder[:, None] == ladder) & (np.abs(position[:, None] - position) == 1)
    matrix += _NEXT_SIZE * (adjacent & possible)
    matrix[:, 0] = np.where(in_company & (_WHO != "all"), _REPAIR, _UNWITNESSED_REPAIR)
    matrix[0] = _ONSET * weight
    np.fill_diagonal(matrix, 0.0)
    return matrix + np.diag(1 - matrix.sum(axis=1))


def power_effects(expected: Floats, slope: Floats) -> Floats:
    """What each state adds to an affected turbine's power: days × hypotheses × bands."""
    expected, slope, size, shape = expected[:, None], slope[:, None], _SIZE[:, None], _SHAPE[:, None]
    scaled = np.where(shape == "scale", expected, slope)
    return np.where(shape == "cap", np.minimum(size - expected, 0.0), -size * scaled)


def wind_effects() -> Floats:
    """What each state adds to the logarithm of an affected turbine's wind reading."""
    return np.where(_SHAPE == "reading", _SIZE, 0.0)


def reach(neighbours: Floats) -> tuple[Floats, Floats]:
    """How much of each state's effect the turbine and its neighbours' median show: days × hypotheses."""
    count = neighbours[:, None]
    # Several neighbours can lose power together. A gain or a new sensor is one neighbour's, and the median
    # of three or more does not follow it.
    single = np.where(count < 2.5, 1 / np.maximum(count, 1.0), 0.0)
    theirs = np.where((_WHO == "neighbours") & (_SHAPE != "scale"), single, ~SPARES_NEIGHBOURS)
    own = np.broadcast_to(_WHO != "neighbours", theirs.shape).astype(float)
    return own, np.where(count > 0, theirs, 0.0)
