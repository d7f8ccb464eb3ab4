"""A turbine is in one of these states. Each ladder is one kind of change in several sizes."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.monitoring.verdict.comparison import CONDITIONS, Family

StateKind = Literal["healthy", "loss", "farm_loss", "gain", "sensor", "sensor_in_loss", "neighbours"]


class Ladder(NamedTuple):
    """A ladder's states differ only in size, and perhaps in their hours, sector or temperature."""

    kind: StateKind
    shape: Literal["scale", "shift", "cap", "none"]
    """The shape says what the state does to the power.

    `scale` multiplies it by `1 − size`, `shift` makes it that of `size` less wind, `cap` holds it at `size`
    of rated, and `none` leaves it alone.
    """
    weight: float
    """The ladder is this common, relative to the others."""
    sizes: Sequence[float]
    misreading: float = 0.0
    """The anemometer reads high by this many times `size`."""
    only_in: Family | None = None


_LOSSES = (0.03, 0.045, 0.065, 0.1, 0.15, 0.22, 0.33, 0.5, 0.75)
_CAPS = (0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1)
_STEPS = (0.03, 0.045, 0.07, 0.11, 0.17)
LADDERS = (
    Ladder("healthy", "none", 0.0, [0.0]),
    Ladder("loss", "scale", 1.0, _LOSSES),
    Ladder("loss", "shift", 0.5, (0.019, 0.03, 0.045, 0.07)),
    # The anemometer stands behind the rotor, so a yaw or pitch error can lower its reading with the power.
    Ladder("loss", "shift", 0.3, (0.033, 0.05, 0.08), misreading=-1.0),
    Ladder("loss", "scale", 0.05, (0.1, 0.16, 0.25), misreading=-0.25),
    Ladder("loss", "cap", 0.3, _CAPS),
    Ladder("loss", "cap", 0.06, (0.7, 0.5, 0.3), only_in="hours"),
    Ladder("loss", "scale", 0.04, (0.22, 0.45), only_in="sector"),
    Ladder("loss", "cap", 0.01, (0.6, 0.3), only_in="sector"),
    Ladder("loss", "cap", 0.06, (0.7, 0.5, 0.3), only_in="heat"),
    Ladder("farm_loss", "scale", 1.0, (0.075, *_LOSSES[3:])),
    Ladder("farm_loss", "cap", 0.1, _CAPS),
    Ladder("gain", "scale", 0.3, (-0.045, -0.07, -0.12, -0.2, -0.4)),
    Ladder("gain", "shift", 0.3, (-0.02, -0.033, -0.055)),
    # The size of each last ladder is the turbine's own: the step that would undo its sensor's fault.
    *(
        Ladder(kind, "none", weight, sizes, misreading=sign)
        for kind in ("sensor", "sensor_in_loss")
        for weight, sizes, sign in ((0.4, _STEPS, 1.0), (0.15, _STEPS, -1.0), (1.0, [0.0], 1.0))
    ),
    # Until changed neighbours have dropped out, they could otherwise only be explained by this turbine.
    Ladder("neighbours", "scale", 1.0, (0.04, 0.065, 0.1, 0.18, 0.33)),
    Ladder("neighbours", "scale", 0.3, (-0.035, -0.055, -0.09, -0.18)),
    Ladder("neighbours", "shift", 0.3, (-0.015, -0.025, -0.045)),
    Ladder("neighbours", "none", 0.4, _STEPS[:4], misreading=1.0),
    Ladder("neighbours", "none", 0.15, _STEPS[:4], misreading=-1.0),
)

_ALWAYS = len(CONDITIONS)
_ROWS = [
    (number, condition, size)
    for number, ladder in enumerate(LADDERS)
    for condition in [at for at, each in enumerate(CONDITIONS) if each.family == ladder.only_in] or [_ALWAYS]
    for size in ladder.sizes
]
STATES = len(_ROWS)
"""There are this many states. The first is the healthy one, and the arrays below have an entry for each."""
LADDER, CONDITION, SIZE = (np.array(column) for column in zip(*_ROWS, strict=True))
KIND = np.array([ladder.kind for ladder in LADDERS])[LADDER]
SHAPE = np.array([ladder.shape for ladder in LADDERS])[LADDER]
FAMILY = np.array([ladder.only_in or "" for ladder in LADDERS])[LADDER]
WEIGHT = (np.array([ladder.weight for ladder in LADDERS]) / np.bincount(LADDER))[LADDER]
SMALLEST = np.array([abs(size) == min(np.abs(LADDERS[number].sizes)) for number, _, size in _ROWS])
MISREADING = np.array([ladder.misreading for ladder in LADDERS])[LADDER] * SIZE


def of_kind(*kinds: StateKind) -> Bools:
    """Say which states are of any of these kinds."""
    return np.isin(KIND, kinds)


def first_maximum(values: Floats) -> Ints:
    """Position of the largest value along the last axis, and of the first where several tie.

    Hypotheses that the data cannot tell apart, such as two caps in light wind, differ only by rounding
    error. A plain `argmax` would choose differently on each processor. Values must not be negative.
    """
    positions: Ints = (values >= (1 - 1e-9) * values.max(axis=-1, keepdims=True)).argmax(axis=-1)
    return positions


LOSING = of_kind("loss", "farm_loss", "sensor_in_loss")
SENSOR_STEP = of_kind("sensor", "sensor_in_loss")
SENSOR_RETURN = SENSOR_STEP & (SIZE == 0)
