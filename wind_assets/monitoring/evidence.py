"""Evidence that accumulates over days: a Bayesian filter over the hypotheses.

A healthy turbine's level wanders by a few per cent, as much as the faults we look for. So each hypothesis
has a Kalman estimate of that level, and the estimates mix as probability flows between hypotheses
(interacting multiple models, with one covariance for all). A step is then judged against the recent level,
and a slow decline against the bound on how far a healthy level can sink.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.monitoring.hypotheses import FAULTY, HYPOTHESES, transitions
from wind_assets.monitoring.readings import (
    LEVEL,
    LOADING,
    MEMORY_DAYS,
    OWN,
    READING,
    SHARED,
    Readings,
    Variability,
)

_DEGREES_OF_FREEDOM = 5.0
# The chance that a day is a one-off which says nothing of the next. It keeps any single day from raising
# an alarm, and still lets a single day end one.
_ONE_OFF = 0.001
_LOWEST_LEVEL_SD = np.array([2.5, 2.5, np.inf, np.inf, np.inf])
# Were a faulty turbine's own level free to rise, it could cancel the fault and the alarm would never end.
_RISE_IN_FAULT_SD = 0.5
_MEMBERS = (READING[:, None] == np.arange(3)).astype(float)
_IDENTITY = np.eye(len(READING))
_TINY = 1e-300


@dataclass(frozen=True)
class Belief:
    """After the day `day`. Days are counted from 1970."""

    day: int
    probability: Floats
    level: Floats
    """Hypotheses × parts: where the readings would lie without the hypothesis's own effect."""
    level_cov: Floats
    since: Ints
    """For each fault, the likeliest first day on which the turbine was not healthy."""
    level_before: Floats
    """For each fault, the OWN part of the level on that day."""

    @classmethod
    def healthy(cls, day: int, level: Floats, level_cov: Floats) -> "Belief":
        count = len(HYPOTHESES)
        levels = np.tile(level, (count, 1))
        return cls(day, np.eye(count)[0], levels, level_cov, np.full(count, day), levels[:, OWN])

    @property
    def evidence(self) -> float:
        """The logarithm of the odds of a fault."""
        faulty, healthy = self.probability[FAULTY].sum(), self.probability[~FAULTY].sum()
        return float(np.log(max(faulty, _TINY) / max(healthy, _TINY)))

    @property
    def given_fault(self) -> Floats:
        """Each hypothesis's probability if there is a fault."""
        faulty: Floats = self.probability * FAULTY
        return faulty / max(faulty.sum(), _TINY)


def follow(belief: Belief, readings: Readings, variability: Variability) -> Iterator[tuple[Belief, Belief]]:
    """For each day, the belief before and after its readings."""
    unexplained = readings.values[:, None] - readings.signatures()
    day_cov = variability.day_cov(readings)
    for index, day in enumerate(readings.days.day.astype(np.int64).tolist()):
        in_company = bool(readings.neighbours[index])
        before = _aged(_mixed(belief, day, in_company), day, variability)
        belief = _updated(before, unexplained[index], readings.seen[index], day_cov[index], variability)
        yield before, belief


def settled(readings: Readings, variability: Variability) -> Belief:
    """The belief after days that are known to be healthy."""
    days = readings.days.day.astype(np.int64).tolist()
    belief = Belief.healthy(days[0], np.zeros(len(LEVEL)), variability.level_cov)
    day_cov = variability.day_cov(readings)
    for index, day in enumerate(days):
        belief = _aged(belief, day, variability)
        belief = _updated(belief, readings.values[index], readings.seen[index], day_cov[index], variability)
    return Belief.healthy(belief.day, belief.level[0], belief.level_cov)


def _mixed(belief: Belief, day: int, in_company: bool) -> Belief:
    """Faults begin, change and end. Only judged days count, so that a calm spell ends no alarm."""
    flow = belief.probability[:, None] * transitions(in_company)
    probability, origin = flow.sum(axis=0), flow.argmax(axis=0)
    level = (flow / np.maximum(probability, _TINY)).T @ belief.level
    since = np.where(FAULTY[origin], belief.since[origin], day)
    before = np.where(FAULTY[origin, None], belief.level_before[origin], belief.level[origin, OWN])
    return Belief(belief.day, probability, level, belief.level_cov, since, before)


def _aged(belief: Belief, day: int, variability: Variability) -> Belief:
    """The level falls back towards the reference's, and grows less certain."""
    kept = np.exp((belief.day - day) / MEMORY_DAYS)[LEVEL]
    cov = variability.level_cov + kept[:, None] * kept * (belief.level_cov - variability.level_cov)
    return replace(belief, day=day, level=belief.level * kept, level_cov=cov)


def _updated(
    belief: Belief, unexplained: Floats, seen: Bools, day_cov: Floats, variability: Variability
) -> Belief:
    """Bayes' rule with a Student-t likelihood for each reading, and a Kalman step that discounts outliers."""
    both = seen[:, None] & seen
    response = LOADING @ belief.level_cov
    precision = np.linalg.inv(np.where(both, response @ LOADING.T + day_cov, _IDENTITY)) * both
    surprise = unexplained - belief.level @ LOADING.T
    if not seen[OWN].any():
        # Alone, the turbine is the whole farm, and brings its own level with it.
        surprise[:, SHARED] -= belief.level[:, OWN]
    scaled = surprise @ precision
    distance, freedom = (scaled * surprise) @ _MEMBERS, _DEGREES_OF_FREEDOM + seen @ _MEMBERS
    fit = np.log1p(distance / _DEGREES_OF_FREEDOM) @ (-freedom / 2)
    probability = belief.probability * (np.exp(fit - fit.max()) + _ONE_OFF)
    probability /= probability.sum()

    trust = np.minimum(freedom / (_DEGREES_OF_FREEDOM + distance), 1.0)[:, READING]
    level = _bounded(belief.level + (trust * scaled) @ response, belief.level_before, variability)
    cov = belief.level_cov - response.T @ (precision * (probability @ trust)) @ response
    return replace(belief, probability=probability, level=level, level_cov=(cov + cov.T) / 2)


def _bounded(level: Floats, level_before: Floats, variability: Variability) -> Floats:
    level = np.maximum(level, -(_LOWEST_LEVEL_SD * variability.wander)[LEVEL])
    highest = np.maximum(level_before, 0.0) + _RISE_IN_FAULT_SD * variability.wander[0]
    level[FAULTY, OWN] = np.minimum(level[:, OWN], highest)[FAULTY]
    return level
