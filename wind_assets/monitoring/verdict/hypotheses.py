"""The filter's hypotheses on a turbine, their transition probabilities, and their effects on the observation.

Exactly one is true on a day. Hypothesis 0 is health. `GROUPS` lists the others, such as a loss of 10%.
"""

from collections.abc import Sequence
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.monitoring.verdict.observation import SITE, TURBINE, VALUES, WIND, Observation
from wind_assets.monitoring.verdict.tuning import LIMITS, Tuning
from wind_assets.monitoring.verdict.windows import WINDOWS, WindowKind

Kind = Literal[
    "healthy",
    "loss",  # This turbine loses power.
    "site_loss",  # So do its neighbours.
    "gain",
    "anemometer",  # Its wind reading has stepped, and its power has not.
    "anemometer_and_loss",  # The same, on top of its likeliest loss.
    "neighbours",  # They have changed, and this turbine has not.
]


class Group(NamedTuple):
    """Hypotheses that differ only in size and, with `only_in`, in their hours, sector or temperature."""

    kind: Kind
    shape: Literal["scale", "shift", "cap", "none"]
    """`scale` multiplies the power by `1 − size`, `shift` the wind, and `cap` limits power to `size`."""
    prior: float
    """Relative prior probability of the group, divided equally among its hypotheses."""
    sizes: Sequence[float]
    wind_error: float = 0.0
    """Logarithmic error of the wind reading, as a multiple of `size`."""
    only_in: WindowKind | None = None


_LOSSES = (0.03, 0.045, 0.065, 0.1, 0.15, 0.22, 0.33, 0.5, 0.75)
_CAPS = (0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1)
_STEPS = (0.03, 0.045, 0.07, 0.11, 0.17)
GROUPS = (
    Group("healthy", "none", 0.0, [0.0]),
    Group("loss", "scale", 1.0, _LOSSES),
    Group("loss", "shift", 0.5, (0.019, 0.03, 0.045, 0.07)),
    # The anemometer stands behind the rotor, so a yaw or pitch error can lower its reading with the power.
    Group("loss", "shift", 0.3, (0.033, 0.05, 0.08), wind_error=-1.0),
    Group("loss", "scale", 0.05, (0.1, 0.16, 0.25), wind_error=-0.25),
    Group("loss", "cap", 0.3, _CAPS),
    Group("loss", "cap", 0.06, (0.7, 0.5, 0.3), only_in="hours"),
    Group("loss", "scale", 0.04, (0.22, 0.45), only_in="sector"),
    Group("loss", "cap", 0.01, (0.6, 0.3), only_in="sector"),
    Group("loss", "cap", 0.06, (0.7, 0.5, 0.3), only_in="heat"),
    Group("site_loss", "scale", 1.0, (0.075, *_LOSSES[3:])),
    Group("site_loss", "cap", 0.1, _CAPS),
    Group("gain", "scale", 0.3, (-0.045, -0.07, -0.12, -0.2, -0.4)),
    Group("gain", "shift", 0.3, (-0.02, -0.033, -0.055)),
    # The size 0 stands for a restored anemometer: the step that undoes the error that is corrected for.
    *(
        Group(kind, "none", prior, sizes, wind_error=sign)
        for kind in ("anemometer", "anemometer_and_loss")
        for prior, sizes, sign in ((0.4, _STEPS, 1.0), (0.15, _STEPS, -1.0), (1.0, [0.0], 1.0))
    ),
    # Without these, this turbine would be blamed for changed neighbours until they have dropped out.
    Group("neighbours", "scale", 1.0, (0.04, 0.065, 0.1, 0.18, 0.33)),
    Group("neighbours", "scale", 0.3, (-0.035, -0.055, -0.09, -0.18)),
    Group("neighbours", "shift", 0.3, (-0.015, -0.025, -0.045)),
    Group("neighbours", "none", 0.4, _STEPS[:4], wind_error=1.0),
    Group("neighbours", "none", 0.15, _STEPS[:4], wind_error=-1.0),
)

# --- Arrays with one entry for every hypothesis ---

_ALWAYS = len(WINDOWS)
_ROWS = [
    (number, window, size)
    for number, group in enumerate(GROUPS)
    for window in [at for at, each in enumerate(WINDOWS) if each.kind == group.only_in] or [_ALWAYS]
    for size in group.sizes
]
COUNT = len(_ROWS)
GROUP, WINDOW, SIZE = (np.array(column) for column in zip(*_ROWS, strict=True))
KIND = np.array([group.kind for group in GROUPS])[GROUP]
SHAPE = np.array([group.shape for group in GROUPS])[GROUP]
WINDOW_KIND = np.array([group.only_in or "" for group in GROUPS])[GROUP]
PRIOR = (np.array([group.prior for group in GROUPS]) / np.bincount(GROUP))[GROUP]
SMALLEST = np.array([abs(size) == min(np.abs(GROUPS[number].sizes)) for number, _, size in _ROWS])
WIND_ERROR = np.array([group.wind_error for group in GROUPS])[GROUP] * SIZE


def of_kind(*kinds: Kind) -> Bools:
    return np.isin(KIND, kinds)


TURBINE_LOSS, SITE_LOSS, NEIGHBOURS = of_kind("loss"), of_kind("site_loss"), of_kind("neighbours")
STEP_AND_LOSS, CAP = of_kind("anemometer_and_loss"), SHAPE == "cap"
LOSING = TURBINE_LOSS | SITE_LOSS | STEP_AND_LOSS
STEP = of_kind("anemometer") | STEP_AND_LOSS
FAULT = LOSING | STEP
"""Any loss of power, and any step in the anemometer. A gain is no fault."""
RESTORED = STEP & (SIZE == 0)
MOVES_WIND = (WIND_ERROR != 0) | RESTORED


def uncorrected_faults(anemometer_errors: Floats) -> Bools:
    """`FAULT` by turbine, but only the losses where an anemometer's error is already corrected for."""
    return np.where(anemometer_errors[:, None] != 0, LOSING, FAULT)


def conditional(probability: Floats, chosen: Bools) -> Floats:
    """The probabilities, given that one of the chosen hypotheses holds."""
    inside = (probability + 1e-200) * chosen
    shares: Floats = inside / inside.sum(axis=-1, keepdims=True)
    return shares


def log_odds(probability: Floats, chosen: Bools) -> Floats:
    """Natural logarithm of the odds that one of the chosen hypotheses holds."""
    inside, outside = ((probability * mask).sum(axis=-1) + 1e-200 for mask in (chosen, ~chosen))
    odds: Floats = np.log(inside / outside)
    return odds


def likeliest(probability: Floats) -> Ints:
    """The likeliest hypothesis, and the first of them where several tie.

    Hypotheses that the data cannot tell apart, such as two caps in light wind, differ only by rounding
    error. A plain `argmax` would choose differently on every processor, and so price the day differently.
    """
    first: Ints = (probability >= (1 - 1e-9) * probability.max(axis=-1, keepdims=True)).argmax(axis=-1)
    return first


# --- Transitions: a fault begins, changes or ends ---

_ENERGY_LOSS = np.select([SHAPE == "scale", SHAPE == "shift"], [SIZE, LIMITS.loss_per_shift * SIZE], 1.0)
_HIDDEN_LOSS = TURBINE_LOSS & (WIND_ERROR != 0)
_LIKE_A_SEASON = TURBINE_LOSS & (SHAPE == "shift") & SMALLEST
"""The smallest shifts of the curve, which a season that the reference lacks can imitate."""
_SECTORS = np.unique(WINDOW[WINDOW_KIND == "sector"])


@cache
def transition_matrix(tuning: Tuning) -> Floats:
    """Daily probability of passing from the row's hypothesis to the column's. The diagonal is left at 0."""
    new = PRIOR * ~STEP_AND_LOSS * ~RESTORED
    matrix = np.tile(tuning.other_fault * new / new.sum(), (COUNT, 1))
    # A fault cannot turn into changed neighbours: that would take two changes on one day.
    matrix[np.ix_(~NEIGHBOURS, NEIGHBOURS)] = 0.0
    adjacent = np.abs(np.arange(COUNT)[:, None] - np.arange(COUNT)) == 1
    matrix += tuning.next_size * (adjacent & (GROUP[:, None] == GROUP) & (WINDOW[:, None] == WINDOW))
    matrix[:, 0] = np.where(SITE_LOSS, tuning.repair_without_neighbours, tuning.repair)
    matrix[0] = tuning.onset * new
    matrix[np.ix_(TURBINE_LOSS, STEP_AND_LOSS)] = tuning.onset * PRIOR[STEP_AND_LOSS]
    matrix[np.ix_(TURBINE_LOSS, STEP_AND_LOSS & RESTORED)] = tuning.anemometer_restored
    matrix[0, ~STEP_AND_LOSS & RESTORED] = tuning.anemometer_restored
    # The loss under an anemometer's step can be repaired by itself.
    matrix[STEP_AND_LOSS, of_kind("anemometer")] = tuning.repair
    matrix[STEP_AND_LOSS, 0] = tuning.other_fault
    np.fill_diagonal(matrix, 0.0)
    return matrix


def entry_factors(
    observation: Observation, window_share: Floats, novelty: Floats, anemometer_errors: Floats, tuning: Tuning
) -> Floats:
    """The day's factor, 0 to 1, on the probability of entering a hypothesis, turbines × hypotheses.

    It is 0 for all on a day that is not judged, so that a calm ends no alarm. Without neighbours it is 0 for
    the hypotheses that need them: small losses, a site's loss, changed neighbours and a wrong wind reading.
    """
    has_neighbours = observation.neighbours[:, None] > 0
    large = (
        np.abs(_ENERGY_LOSS) + 1e-9 >= tuning.seasonal_loss + tuning.novel_seasonal_loss * novelty[:, None]
    )
    possible = np.where(has_neighbours, large | ~SITE_LOSS, large & ~SITE_LOSS & ~NEIGHBOURS)
    possible &= (observation.hours[:, WIND, None] > 0) | ~MOVES_WIND
    # Without directions, wakes move the wind against the neighbours' for weeks, just as a hidden loss does.
    possible &= window_share[:, _SECTORS].any(axis=(1, 2)).reshape(-1, 1) | ~_HIDDEN_LOSS
    possible &= (anemometer_errors[:, None] != 0) | ~RESTORED
    factor = possible * (1 - _LIKE_A_SEASON * novelty[:, None])
    factor[:, 0] = np.where(has_neighbours[:, 0], 1.0, tuning.repair_without_neighbours / tuning.repair)
    judged: Floats = factor * observation.hours.any(axis=1, keepdims=True)
    return judged


# --- Effects on the observation ---

_PER_POWER_AND_SLOPE = np.column_stack([-SIZE * (SHAPE == "scale"), -SIZE * (SHAPE == "shift") - WIND_ERROR])
_ON_NEIGHBOURS = (SITE_LOSS | NEIGHBOURS).astype(float)
_ON_DIFFERENCE = 1.0 - NEIGHBOURS - _ON_NEIGHBOURS
"""Sign of the effect on TURBINE: 1 if the turbine changed, −1 if its neighbours did, and 0 if both did."""


def effects(
    observation: Observation, window_share: Floats, likeliest_loss: Ints, anemometer_errors: Floats
) -> Floats:
    """A hypothesis's effect on the day's observation (`e` in equation 3), turbines × hypotheses × values.

    Parameters
    ----------
    window_share : the day's `window_shares`, turbines × windows × bands.
    likeliest_loss : by turbine, the hypothesis that those of `anemometer_and_loss` come on top of.
    anemometer_errors : by turbine, the logarithmic error that is corrected for.
    """
    turbines, errors = np.arange(len(window_share)), anemometer_errors[:, None]
    power = _PER_POWER_AND_SLOPE @ np.stack([observation.expected, observation.slope], axis=1)
    power[:, CAP] = np.minimum(SIZE[CAP, None] - observation.expected[:, None], 0.0)
    power[:, RESTORED] = (errors * observation.slope)[:, None]
    power *= (window_share / observation.unit[:, None])[:, WINDOW]
    power[:, STEP_AND_LOSS] += power[turbines, likeliest_loss][:, None]
    wind = WIND_ERROR - RESTORED * errors + STEP_AND_LOSS * WIND_ERROR[likeliest_loss, None]

    added = np.empty((len(turbines), COUNT, VALUES))
    on_mean = _ON_NEIGHBOURS + _ON_DIFFERENCE / (1 + observation.neighbours[:, None])
    added[..., TURBINE], added[..., SITE] = power * _ON_DIFFERENCE[:, None], power * on_mean[..., None]
    added[..., WIND] = _ON_DIFFERENCE * wind
    return added


# --- Who changed, a turbine or its neighbours? ---

_POWER = SHAPE != "none"
_NEIGHBOURS_MOVED = (NEIGHBOURS & np.array([_POWER & (SIZE < 0), _POWER & (SIZE > 0), ~_POWER])).astype(float)
_LOOKS_ALIKE = _NEIGHBOURS_MOVED + np.array([TURBINE_LOSS, of_kind("gain"), STEP])
"""Hypotheses that give less power than the neighbours, more power, and a different wind reading, 3 rows."""
_UNRELIABLE = np.array([TURBINE_LOSS | of_kind("gain") | STEP, MOVES_WIND & ~NEIGHBOURS], dtype=float)
"""Hypotheses that make a turbine unfit as a neighbour: one row for its power, and one for its wind."""


def weighed_by_majority(probability: Floats, weights: Floats, tuning: Tuning) -> Floats:
    """The probabilities, turbines × hypotheses, given how many turbines deviate alike (equation 10).

    If one deviates, it is far likelier that it changed than that all the others did. If half of the site
    does, only the turbines' reference curves can say which half changed.
    """
    alike = weights @ (probability @ _LOOKS_ALIKE.T)
    unlike = np.maximum(weights.sum(axis=1, keepdims=True) - alike, 1e-9)
    odds = tuning.all_others_change ** np.maximum(1 - (1 + alike) / unlike, 0.0)
    weighed = probability * (odds @ _NEIGHBOURS_MOVED + ~NEIGHBOURS)
    normalised: Floats = weighed / weighed.sum(axis=1, keepdims=True)
    return normalised


def neighbour_trust(probability: Floats, tuning: Tuning) -> Floats:
    """Weight of a turbine's power and of its wind as a neighbour, 2 × turbines; 0 once it has changed."""
    changed, dropped_at = _UNRELIABLE @ probability.T, tuning.neighbour_dropped_at
    return np.clip((dropped_at - changed) / (dropped_at - 0.5), 0.0, 1.0)
