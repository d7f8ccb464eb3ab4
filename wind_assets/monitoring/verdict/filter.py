"""Evidence accumulates over days in a Bayesian filter over the states, for all turbines at once.

A healthy turbine's level wanders by as much as the faults that we look for. So each state has a Kalman
estimate of that level, and the estimates mix as probability flows between states. This is the interacting
multiple model filter of Blom and Bar-Shalom (1988), with one covariance for all of a turbine's states.
The equations are numbered as in docs/model.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass, is_dataclass
from functools import cache
from typing import Any, TypeVar

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.expectation.farm_days import BANDS
from wind_assets.monitoring.verdict import states
from wind_assets.monitoring.verdict.comparison import (
    FARM,
    OWN,
    READING,
    VALUES,
    WIND,
    Readings,
)
from wind_assets.monitoring.verdict.tuning import LIMITS, Tuning, Wander

# --- How a healthy turbine's readings scatter from day to day, and how their level wanders over months ---


OWN_LEVEL, FARM_LEVEL, FARM_WEATHER, WIND_LEVEL, CALIBRATION = 0, 3, 6, 8, 10
"""Each part of the level begins at this position. A part over bands has a mean, a tilt and perhaps a bow."""
LEVELS = 11
_PART = np.repeat(np.arange(5), [3, 3, 2, 1, 1])
_SHAPE = np.array([0, 1, 2, 0, 1, 2, 0, 1, 0, 0])
_SHAPE_SD = np.array(LIMITS.shape_sd)
_SHAPES = np.cos(np.pi * np.outer(np.arange(BANDS) + 0.5, np.arange(3)) / BANDS)
_LASTING_BANDS = np.array(LIMITS.lasting_bands)
_APART = np.abs(np.arange(VALUES)[:, None] - np.arange(VALUES))
_LASTING = np.where(READING[:, None] == READING, np.exp(-_APART / _LASTING_BANDS[READING]), 0.0)


def wanders(tuning: Tuning) -> tuple[Wander, ...]:
    """Return the parts of the level that wander, in the order of `ReadingNoise.wander`."""
    return (
        tuning.own_level,
        tuning.farm_level,
        tuning.farm_weather,
        tuning.wind_level,
        tuning.wind_weather,
    )


@dataclass(frozen=True)
class ReadingNoise:
    """A healthy turbine's readings have these standard deviations. Several turbines' can be stacked."""

    scatter: Floats
    """One hour's value scatters this much in OWN, FARM and WIND. OWN's is against very many neighbours."""
    wander: Floats
    """Each wandering part of the level strays this much."""
    wake_effect: Floats
    """OWN loses this much when the weather raises WIND by 1, as a wake's wind is lower but more turbulent."""
    unseen: Floats
    """Each day of the year is this unlike any day of the reference, from 0 to 1."""

    def day_cov(self, readings: Readings, tuning: Tuning) -> Floats:
        """Return turbines × values × values: the covariance of what is new on the day."""
        scatter = self.scatter[:, READING]
        scatter[:, OWN] *= np.sqrt(1 + 1 / np.maximum(readings.neighbours, 1))[:, None]
        hourly = np.eye(VALUES) / np.maximum(readings.hours, 0.1)[:, None]
        cov = (tuning.lasting_variance * _LASTING + hourly) * scatter[:, None] * scatter[..., None]
        along = np.zeros(scatter.shape)
        along[:, OWN], along[:, WIND] = -self.wake_effect, 1.0
        wind_variance = tuning.lasting_variance * scatter[:, WIND] ** 2
        cov[:, WIND, WIND] -= wind_variance
        total: Floats = cov + wind_variance[:, None, None] * along[:, None] * along[..., None]
        return total

    def unseen_on(self, day: int) -> Floats:
        """Return `unseen` for a day counted from 1970."""
        return self.unseen[:, day_of_year(day)]

    def level_sd(self, day: int, tuning: Tuning) -> Floats:
        """Return turbines × levels: how far each strays in the long run. The calibration's error does not."""
        growth = np.array([part.unseen_season for part in wanders(tuning)])
        parts = self.wander * (1 + growth * self.unseen_on(day)[:, None])
        sd = np.zeros((len(parts), LEVELS))
        sd[:, :CALIBRATION] = parts[:, _PART] * _SHAPE_SD[_SHAPE]
        return sd

    def loading(self, readings: Readings) -> Floats:
        """Return turbines × values × levels: what each part of the level adds to each value."""
        loading = np.zeros((len(readings.values), VALUES, LEVELS))
        loading[:, OWN, OWN_LEVEL:FARM_LEVEL] = loading[:, FARM, FARM_LEVEL:FARM_WEATHER] = _SHAPES
        loading[:, FARM, FARM_WEATHER:WIND_LEVEL] = _SHAPES[:, :2]
        loading[:, OWN, WIND_LEVEL:CALIBRATION] = -self.wake_effect[..., None]
        loading[:, OWN, CALIBRATION], loading[:, WIND, WIND_LEVEL:] = -readings.slope / readings.unit, 1.0
        # The turbine is part of the farm, and all of it when it is alone.
        share = 1 / (1 + readings.neighbours[:, None])
        loading[:, FARM, CALIBRATION] = loading[:, OWN, CALIBRATION] * share
        loading[readings.neighbours == 0, FARM, OWN_LEVEL:FARM_LEVEL] = _SHAPES
        return loading


def kept_after(days: int, tuning: Tuning) -> Floats:
    """Return the share of each part of the level that is left after so many days."""
    memory_days = np.array([part.memory_days for part in wanders(tuning)])
    return np.append(np.exp(-days / memory_days[_PART]), 1.0)


def day_of_year(day: int) -> int:
    """Return the day of the year, from 0 to 364, for a day counted from 1970."""
    return int(day % 365.2425) % 365


# --- The belief, and a day's steps on it ---

_MEMBERS = (READING[:, None] == np.arange(3)).astype(float)
_NO_FAULT = ~(states.LOSING | states.SENSOR_STEP)
_OWN_LOSS, _IN_LOSS = states.of_kind("loss"), states.of_kind("sensor_in_loss")
# A fault that could shrink below its ladder would pass for health, and its alarm would linger.
_LEAST_SIZE = np.where(states.SMALLEST, 1.0, 1 / LIMITS.half_rung)
_TINY = 1e-300


@dataclass
class Belief:
    """A belief is what the days so far say of a turbine. Several turbines' are stacked along a first axis."""

    probability: Floats
    """Each state has this probability."""
    level: Floats
    """Without each state's own effect, the readings would lie at this level: states × levels."""
    level_cov: Floats
    onset: Floats
    """In each state, the fault is expected to have begun on this day, counted from 1970."""
    level_at_onset: Floats
    """In each state, the turbine's own level had this mean on that day."""
    size: Floats
    """In each state, the fault seems to be this many times as large as its rung in the ladder."""
    standing_loss: Ints
    """This state is the likeliest loss. A step in the sensor may come on top of it."""

    @classmethod
    def healthy(cls, level: Floats, level_cov: Floats) -> "Belief":
        """Return the belief in turbines that are known to be healthy, at these levels."""
        shape = (len(level), states.STATES)
        probability = np.zeros(shape)
        probability[:, 0] = 1.0
        levels = np.repeat(level[:, None], states.STATES, axis=1)
        onset, at_onset, size = np.zeros(shape), np.zeros(shape), np.ones(shape)
        return cls(
            probability=probability,
            level=levels,
            level_cov=level_cov,
            onset=onset,
            level_at_onset=at_onset,
            size=size,
            standing_loss=np.ones(len(level), int),
        )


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
    """Let the level fall back towards the reference's, and grow less certain (equation 4)."""
    kept = kept_after(days, tuning)
    belief.level = belief.level * kept
    belief.level_cov = (
        belief.level_cov * np.outer(kept, kept) + np.eye(LEVELS) * (level_sd**2 * (1 - kept**2))[:, None]
    )


def update(
    belief: Belief, readings: Readings, effects: Floats, loading: Floats, day_cov: Floats, tuning: Tuning
) -> None:
    """Apply Bayes' rule with Student-t tails, and a Kalman step that discounts outliers (equations 6–8)."""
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
        belief.size * (1 + tuning.size_following * resized), _LEAST_SIZE[:count], LIMITS.half_rung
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
    highest = np.minimum(
        np.where(_NO_FAULT, np.inf, belief.level_at_onset),
        tuning.highest_level_sd * level_sd[:, OWN_LEVEL, None],
    )
    belief.level[..., OWN_LEVEL] = np.minimum(belief.level[..., OWN_LEVEL], highest)


def note_standing_loss(belief: Belief) -> None:
    """Note each turbine's likeliest loss, unless a step in its sensor has become likely on top of it."""
    losses = belief.probability * _OWN_LOSS
    unchanged = belief.probability @ _IN_LOSS < LIMITS.unlikely_step * losses.sum(axis=1)
    belief.standing_loss = np.where(unchanged, states.first_maximum(losses), belief.standing_loss)


# --- An anemometer's calibration ---
# Once a step in its reading is sure, the wind is corrected for it, so that a loss is still found afterwards.


@dataclass
class Sensor:
    """An anemometer's gain since the reference is kept as logarithmic steps. Days count from 1970."""

    accepted: float = 0.0
    """These steps have lasted so long that they are simply how the sensor reads."""
    error: float = 0.0
    """This newer step is corrected for too, but is still an alarm."""
    error_since: int = 0
    sure_days: int = 0
    """A further step has been sure on this many days since it last was unlikely."""
    suspected_since: int = 0

    @property
    def gain(self) -> float:
        """Return what the wind reading is divided by."""
        return float(np.exp(self.accepted + self.error))

    def step_is_sure(self, tuning: Tuning) -> bool:
        """Say whether `correct_step` is due."""
        return self.sure_days >= tuning.days_to_be_sure

    def error_has_lasted(self, day: int, tuning: Tuning) -> bool:
        """Say whether `accept_error` is due."""
        return bool(self.error) and day >= self.error_since + tuning.sensor_alarm_days

    def correct_step(self, belief: Belief) -> None:
        """Move the step out of one turbine's belief and into the calibration."""
        odds = belief.probability * states.SENSOR_STEP
        step = float(
            odds @ (belief.size * states.MISREADING - states.SENSOR_RETURN * self.error) / odds.sum()
        )
        belief.probability = np.zeros(states.STATES)
        for chosen, state in ((odds * ~_IN_LOSS, 0), (odds * _IN_LOSS, belief.standing_loss)):
            likeliest = states.first_maximum(chosen)
            belief.probability[state] += chosen.sum() / odds.sum()
            for carried in (belief.level, belief.onset, belief.level_at_onset):
                carried[state] = carried[likeliest]
        self.error_since = self.error_since if self.error else self.suspected_since
        self.error, self.sure_days = self.error + step, 0
        belief.level_cov[CALIBRATION, CALIBRATION] += (LIMITS.unknown_step_share * step) ** 2
        if abs(self.error) < LIMITS.negligible_step:
            self._forget_error(belief)

    def refine(self, belief: Belief) -> None:
        """Take over what the filter has since learnt of the step's size."""
        if self.error:
            rest = float(belief.probability @ belief.level[:, CALIBRATION])
            self.error += rest
            belief.level[:, CALIBRATION] -= rest

    def accept_error(self, belief: Belief) -> None:
        """Accept a step that has lasted as the way the sensor reads, so that it is no longer a fault."""
        self.refine(belief)
        self.accepted += self.error
        self._forget_error(belief)

    def _forget_error(self, belief: Belief) -> None:
        self.error = 0.0
        belief.probability[0] += belief.probability[states.SENSOR_RETURN].sum()
        belief.probability[states.SENSOR_RETURN] = 0.0
        belief.level[:, CALIBRATION] = belief.level_cov[CALIBRATION] = belief.level_cov[:, CALIBRATION] = 0.0


# --- The chances that a fault begins, changes or ends on a judged day ---


_ENERGY_SIZE = np.select(
    [states.SHAPE == "scale", states.SHAPE == "shift"],
    [states.SIZE, LIMITS.loss_per_shift * states.SIZE],
    1.0,
)
_FARM_LOSS, _NEIGHBOURS = states.of_kind("farm_loss"), states.of_kind("neighbours")
_HIDDEN = states.of_kind("loss") & (states.MISREADING != 0)
_LIKE_THE_SEASONS = states.of_kind("loss") & (states.SHAPE == "shift") & states.SMALLEST
"""A season that the reference has not seen can shift one turbine's curve, or its wind, this much."""
_SECTORS = np.unique(states.CONDITION[states.FAMILY == "sector"])
_NEEDS_WIND = (states.MISREADING != 0) | states.SENSOR_RETURN


@cache
def chances(tuning: Tuning) -> Floats:
    """Return states × states: the chance to pass from each (rows) to each other one (columns) in a day."""
    weight = states.WEIGHT
    fresh = weight * ~_IN_LOSS * ~states.SENSOR_RETURN
    matrix = np.tile(tuning.other_fault * fresh / fresh.sum(), (states.STATES, 1))
    # That would take a repair and a change in the neighbours on the same day.
    matrix[np.ix_(~_NEIGHBOURS, _NEIGHBOURS)] = 0.0
    same_ladder = states.LADDER[:, None] == states.LADDER
    position = np.arange(states.STATES)
    next_rung = (states.CONDITION[:, None] == states.CONDITION) & (np.abs(position[:, None] - position) == 1)
    matrix += tuning.next_size * (same_ladder & next_rung)
    matrix[:, 0] = np.where(_FARM_LOSS, tuning.unwitnessed_repair, tuning.repair)
    matrix[0] = tuning.onset * fresh
    matrix[np.ix_(_OWN_LOSS, _IN_LOSS)] = tuning.onset * weight[_IN_LOSS]
    matrix[np.ix_(_OWN_LOSS, _IN_LOSS & states.SENSOR_RETURN)] = tuning.sensor_return
    matrix[0, ~_IN_LOSS & states.SENSOR_RETURN] = tuning.sensor_return
    # The loss under a sensor's step can be repaired by itself.
    matrix[_IN_LOSS, states.of_kind("sensor")] = tuning.repair
    matrix[_IN_LOSS, 0] = tuning.other_fault
    np.fill_diagonal(matrix, 0.0)
    return matrix


def open_states(
    readings: Readings, exposure: Floats, unseen: Floats, sensor_error: Floats, tuning: Tuning
) -> Floats:
    """Return turbines × states: what the chance to enter each state is multiplied by on this day.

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


# --- What each state would add to a day's readings ---


_PER_EXPECTED = -states.SIZE * (states.SHAPE == "scale")
_PER_SLOPE = -states.SIZE * (states.SHAPE == "shift") - states.MISREADING
_LINEAR = np.column_stack([_PER_EXPECTED, _PER_SLOPE])
_CAPPED = np.flatnonzero(states.SHAPE == "cap")
_THEIR_SHARE = states.of_kind("farm_loss", "neighbours").astype(float)
_OWN_SHARE = 1.0 - states.of_kind("neighbours") - _THEIR_SHARE
"""In each state, this is the turbine's share of the effect less its neighbours' share."""


def signatures(readings: Readings, exposure: Floats, standing_loss: Ints, sensor_error: Floats) -> Floats:
    """Return what each state would add to a day's readings, as turbines × states × values.

    Parameters
    ----------
    exposure : turbines × conditions × bands, as `exposures` gives it for the day.
    standing_loss : the loss, as a state, that each turbine's `sensor_in_loss` states come on top of.
    sensor_error : the step in each anemometer that has been corrected for, and that a return would undo.
    """
    turbines = np.arange(len(exposure))
    power = _LINEAR @ np.stack([readings.expected, readings.slope], axis=1)
    power[:, _CAPPED] = np.minimum(states.SIZE[_CAPPED, None] - readings.expected[:, None], 0.0)
    power[:, states.SENSOR_RETURN] = (sensor_error[:, None] * readings.slope)[:, None]
    power *= (exposure / readings.unit[:, None])[:, states.CONDITION]
    power[:, _IN_LOSS] += power[turbines, standing_loss][:, None]

    effects = np.empty((len(turbines), states.STATES, VALUES))
    neighbours = readings.neighbours[:, None]
    effects[..., OWN] = power * _OWN_SHARE[:, None]
    effects[..., FARM] = power * (_THEIR_SHARE + _OWN_SHARE / (1 + neighbours))[..., None]
    effects[..., WIND] = _OWN_SHARE * (
        states.MISREADING
        - states.SENSOR_RETURN * sensor_error[:, None]
        + _IN_LOSS * states.MISREADING[standing_loss, None]
    )
    return effects


# --- Who moved, a turbine or its neighbours? ---


_POWER = states.SHAPE != "none"
_THEY_GAINED, _THEY_LOST = (_NEIGHBOURS & _POWER & (sign * states.SIZE > 0) for sign in (-1, 1))
_THEIR_SIDES = np.array([_THEY_GAINED, _THEY_LOST, _NEIGHBOURS & ~_POWER], dtype=float)
_SAME_SIDE = _THEIR_SIDES + np.array([states.of_kind("loss"), states.of_kind("gain"), states.SENSOR_STEP])
_CHANGED = np.array(
    [
        states.of_kind("loss", "gain", "sensor", "sensor_in_loss"),
        states.SENSOR_STEP | (states.MISREADING != 0) & ~_NEIGHBOURS,
    ],
    dtype=float,
)
"""A turbine's curve says nothing of the weather in the first row's states, nor its wind in the second's."""


def weighed_by_numbers(probability: Floats, weights: Floats, tuning: Tuning) -> Floats:
    """Weigh the probabilities, turbines × states, by how many turbines are on each side (equation 10).

    If one turbine stands apart, it is far likelier that it changed than that all the others did. If half of
    the farm stands apart, only the turbines' own curves can say which half moved.
    """
    apart = probability @ _SAME_SIDE.T
    allies = weights @ apart
    opponents = np.maximum(weights.sum(axis=1, keepdims=True) - allies, 1e-9)
    odds = tuning.all_others_change ** np.maximum(1 - (1 + allies) / opponents, 0.0)
    weighed = probability * (odds @ _THEIR_SIDES + ~_NEIGHBOURS)
    normalised: Floats = weighed / weighed.sum(axis=1, keepdims=True)
    return normalised


def trusts(weighed: Floats, tuning: Tuning) -> Floats:
    """Return each turbine's weight as a witness of power and of wind, as 2 × turbines.

    The weight is 0 once the turbine has surely changed.
    """
    changed = _CHANGED @ weighed.T
    return np.clip((tuning.dropped_at - changed) / (tuning.dropped_at - 0.5), 0.0, 1.0)


# --- Working with probabilities and with stacked records ---

Stackable = TypeVar("Stackable")


def given(probability: Floats, chosen: Any) -> Floats:
    """Return the states' probabilities, if the state is known to be one of those chosen."""
    inside = (probability + 1e-200) * chosen
    shares: Floats = inside / inside.sum(axis=-1, keepdims=True)
    return shares


def log_odds(probability: Floats, chosen: Any) -> Floats:
    """Return the logarithm of the odds that the state is one of those chosen."""
    inside, outside = ((probability * mask).sum(axis=-1) + 1e-200 for mask in (chosen, ~chosen))
    odds: Floats = np.log(inside / outside)
    return odds


def stacked(records: Sequence[Stackable]) -> Stackable:
    """Return dataclasses of arrays as one, with a new first axis."""
    fields = {name: [vars(record)[name] for record in records] for name in vars(records[0])}
    return type(records[0])(
        **{name: stacked(own) if is_dataclass(own[0]) else np.array(own) for name, own in fields.items()}
    )


def entry(record: Stackable, index: int) -> Stackable:
    """Take the record at one position out of a `stacked` one."""
    return type(record)(**{name: values[index].copy() for name, values in vars(record).items()})
