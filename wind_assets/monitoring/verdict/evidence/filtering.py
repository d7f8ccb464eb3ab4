"""Evidence that accumulates over days: a Bayesian filter over the states, for all turbines at once.

A healthy turbine's level wanders by as much as the faults that we look for. So each state has a Kalman
estimate of that level, and the estimates mix as probability flows between states. This is the interacting
multiple model filter of Blom and Bar-Shalom (1988), with one covariance for all of a turbine's states.
The equations are numbered as in docs/alarms.md.
"""

from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.monitoring.verdict.comparison.readings import READING, VALUES, Readings
from wind_assets.monitoring.verdict.evidence import states
from wind_assets.monitoring.verdict.evidence.noise import FARM_LEVEL, LEVELS, OWN_LEVEL, kept_after
from wind_assets.monitoring.verdict.tuning import Tuning

_MEMBERS = (READING[:, None] == np.arange(3)).astype(float)
_NO_FAULT = ~(states.LOSING | states.SENSOR_STEP)
_OWN_LOSS, _IN_LOSS = states.of_kind("loss"), states.of_kind("sensor_in_loss")
_HALF_RUNG = 1.25
# A fault that could shrink below its ladder would pass for health, and its alarm would linger.
_LEAST_SIZE = np.where(states.SMALLEST, 1.0, 1 / _HALF_RUNG)
_TINY = 1e-300


@dataclass
class Belief:
    """What the days so far say of a turbine. Several turbines' are stacked along a first axis."""

    probability: Floats
    """Of each state."""
    level: Floats
    """States × levels: where the readings would lie without the state's own effect."""
    level_cov: Floats
    onset: Floats
    """For each state, the expected first day of the fault, counted from 1970."""
    level_at_onset: Floats
    """For each state, the mean of the turbine's own level on that day."""
    size: Floats
    """For each state, the size that its fault seems to have, over that of its rung in the ladder."""
    standing_loss: Ints
    """The likeliest loss, as a state. A step in the sensor may come on top of it."""

    @classmethod
    def healthy(cls, level: Floats, level_cov: Floats) -> "Belief":
        """Of turbines that are known to be healthy, at these levels."""
        shape = (len(level), states.STATES)
        probability = np.zeros(shape)
        probability[:, 0] = 1.0
        levels = np.repeat(level[:, None], states.STATES, axis=1)
        onset, at_onset, size = np.zeros(shape), np.zeros(shape), np.ones(shape)
        return cls(probability, levels, level_cov, onset, at_onset, size, np.ones(len(level), int))


def mix(belief: Belief, day: int, chances: Floats, open_states: Floats) -> None:
    """Let faults begin, change and end (equation 5). What each state carries follows its probability."""
    onset = np.where(_NO_FAULT, day, belief.onset)
    at_onset = np.where(_NO_FAULT, belief.level[..., OWN_LEVEL], belief.level_at_onset)
    carried = np.concatenate(
        [belief.level, np.stack([onset, at_onset, np.ones(onset.shape)], axis=2)], axis=2
    )
    carried *= np.maximum(belief.probability, _TINY)[..., None]
    staying = 1 - open_states @ chances.T
    mixed = carried * staying[..., None] + (chances.T @ carried) * open_states[..., None]
    belief.size = 1 + (belief.size - 1) * carried[..., -1] * staying / mixed[..., -1]
    belief.probability = mixed[..., -1].copy()
    mixed /= belief.probability[..., None]
    belief.level, belief.onset, belief.level_at_onset = mixed[..., :LEVELS], mixed[..., -3], mixed[..., -2]


def age(belief: Belief, days: int, level_sd: Floats, tuning: Tuning) -> None:
    """The level falls back towards the reference's, and grows less certain (equation 4)."""
    kept = kept_after(days, tuning)
    belief.level = belief.level * kept
    belief.level_cov = (
        belief.level_cov * np.outer(kept, kept) + np.eye(LEVELS) * (level_sd**2 * (1 - kept**2))[:, None]
    )


def update(
    belief: Belief, readings: Readings, effects: Floats, loading: Floats, day_cov: Floats, tuning: Tuning
) -> None:
    """Bayes' rule with Student-t likelihoods, and a Kalman step that discounts outliers (equations 6–8)."""
    seen, count = readings.hours > 0, effects.shape[1]
    response = loading @ belief.level_cov
    cov = np.where(seen[:, None] & seen[..., None], response @ loading.mT + day_cov, np.eye(VALUES))
    whitening = np.linalg.inv(np.linalg.cholesky(cov)).mT * seen[..., None]
    effects = effects @ whitening
    effects *= belief.size[..., None]
    surprise = readings.values[:, None] @ whitening - belief.level @ (loading.mT @ whitening) - effects

    # A fault's size varies from day to day. Its mean lies between the rungs, and is followed that far.
    variance = _size_sd(tuning)[:count] ** 2
    spread = 1 + variance * np.einsum("tsv,tsv->ts", effects, effects)
    along = np.einsum("tsv,tsv->ts", effects, surprise)
    resized = along * variance / spread
    belief.size = np.clip(
        belief.size * (1 + tuning.size_following * resized), _LEAST_SIZE[:count], _HALF_RUNG
    )
    surprise -= resized[..., None] * effects
    distance = surprise**2 @ _MEMBERS
    freedom = tuning.degrees_of_freedom + (seen @ _MEMBERS)[:, None]
    fit = -(freedom * np.log1p(distance / tuning.degrees_of_freedom)) @ np.ones(3) / 2
    fit -= (
        np.log(spread)
        + tuning.degrees_of_freedom * np.log1p(resized**2 / variance / tuning.degrees_of_freedom)
    ) / 2
    probability = belief.probability * (np.exp(fit - fit.max(axis=1, keepdims=True)) + tuning.one_off)
    belief.probability = probability / probability.sum(axis=1, keepdims=True)

    trust = np.minimum(freedom / (tuning.degrees_of_freedom + distance), 1.0)
    # The larger a fault, the less can be seen of the healthy level beneath it.
    trust /= np.sqrt(spread)[..., None]
    gain = whitening.mT @ response
    belief.level = belief.level + (surprise * (trust @ _MEMBERS.T)) @ gain
    mean_trust = belief.probability[:, None] @ trust @ _MEMBERS.T
    level_cov = belief.level_cov - (gain.mT * mean_trust) @ gain
    belief.level_cov = (level_cov + level_cov.mT) / 2


def _size_sd(tuning: Tuning) -> Floats:
    return np.where(states.FAMILY == "", tuning.size_sd, tuning.confined_size_sd)


def bound_levels(belief: Belief, level_sd: Floats, tuning: Tuning) -> None:
    """Keep the level from following a slow decline all the way, or from cancelling a fault (equation 9)."""
    for part in (OWN_LEVEL, FARM_LEVEL):
        lowest = -tuning.lowest_level_sd * level_sd[:, part, None]
        belief.level[..., part] = np.maximum(belief.level[..., part], lowest)
    highest = np.maximum(belief.level_at_onset, 0.0) + tuning.rise_in_fault_sd * level_sd[:, OWN_LEVEL, None]
    belief.level[..., OWN_LEVEL] = np.minimum(
        belief.level[..., OWN_LEVEL],
        np.minimum(
            np.where(_NO_FAULT, np.inf, highest), tuning.highest_level_sd * level_sd[:, OWN_LEVEL, None]
        ),
    )


def note_standing_loss(belief: Belief) -> None:
    """The loss under a sensor's step stays as it was once such a step is likely."""
    losses = belief.probability * _OWN_LOSS
    unchanged = belief.probability @ _IN_LOSS < 0.1 * losses.sum(axis=1)
    belief.standing_loss = np.where(unchanged, losses.argmax(axis=1), belief.standing_loss)
