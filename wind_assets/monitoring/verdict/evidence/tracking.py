"""The daily cycle for a whole farm: compare with the trusted neighbours, weigh the states, trust anew."""

from collections.abc import Sequence
from dataclasses import dataclass, is_dataclass
from typing import Any, TypeVar

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.monitoring.verdict.comparison.conditions import Family, exposures
from wind_assets.monitoring.verdict.comparison.farm_days import FarmDays
from wind_assets.monitoring.verdict.comparison.neighbours import Neighbours
from wind_assets.monitoring.verdict.comparison.readings import Readings
from wind_assets.monitoring.verdict.evidence import filtering, states
from wind_assets.monitoring.verdict.evidence.blame import trusts, weighed_by_numbers
from wind_assets.monitoring.verdict.evidence.effects import signatures
from wind_assets.monitoring.verdict.evidence.filtering import Belief
from wind_assets.monitoring.verdict.evidence.noise import Noise
from wind_assets.monitoring.verdict.evidence.sensor import Sensor
from wind_assets.monitoring.verdict.evidence.transitions import chances, open_states
from wind_assets.monitoring.verdict.tuning import Tuning

Record = TypeVar("Record")


@dataclass(frozen=True)
class TrackedDay:
    """What a day showed of every turbine. The first axis is the turbine's."""

    readings: Readings
    probability: Floats
    """Of each state, after the day."""
    support: Floats
    """How much the day's readings raised the logarithm of the odds of a fault."""
    level: Floats
    """The healthy level before the day's readings, as an effect on each value."""
    level_if_losing: Floats
    day_cov: Floats
    level_sd: Floats
    misreading: Floats
    """The anemometer's step, as a logarithm, if there is one."""
    onset: Floats
    """The expected first day of the fault, if there is one."""


class Tracker:
    """Follows the turbines through a farm's days. `belief` and the sensors are changed as it goes."""

    def __init__(
        self, belief: Belief, noise: Noise, sensors: Sequence[Sensor], day: int, tuning: Tuning
    ) -> None:
        self.belief, self.day = belief, day
        self._noise, self._sensors, self._tuning = noise, sensors, tuning
        self._errors = np.array([sensor.error for sensor in sensors])
        self._faulty = np.where(self._errors[:, None] != 0, states.LOSING, states.LOSING | states.SENSOR_STEP)

    def follow(self, farm: FarmDays, cells: dict[Family, Ints]) -> tuple[list[TrackedDay], Floats]:
        """Up to the last day, or to one after which a sensor's calibration is due to change.

        Also returns `Comparison.their_excess` for all slots of those days.
        """
        neighbours, exposure = Neighbours(farm, self._tuning.stray_day), exposures(farm, cells)
        weighed, tracked = weighed_by_numbers(self.belief.probability, self._tuning), []
        theirs = [np.empty((len(weighed), 0))]
        for index, day in enumerate(farm.days.astype(np.int64).tolist()):
            compared = neighbours.compare(index, *trusts(weighed, self._tuning))
            tracked.append(self._weigh(day, Readings.of(farm, index, compared), exposure[:, index]))
            weighed = tracked[-1].probability
            theirs.append(compared.their_excess)
            if self._sensors_due(weighed @ states.SENSOR_STEP, farm.judged[:, index].tolist()):
                break
        return tracked, np.hstack(theirs)

    def _weigh(self, day: int, readings: Readings, exposure: Floats) -> TrackedDay:
        belief, noise, tuning = self.belief, self._noise, self._tuning
        possible = open_states(readings, exposure, noise.unseen_on(day), self._errors, tuning)
        level_sd, loading = noise.level_sd(day, tuning), noise.loading(readings)
        filtering.mix(belief, day, chances(tuning), possible)
        filtering.age(belief, day - self.day, level_sd, tuning)
        level, before, day_cov = belief.level, belief.probability, noise.day_cov(readings, tuning)
        effects = signatures(readings, exposure, belief.standing_loss, self._errors)
        filtering.update(belief, readings, effects, loading, day_cov, tuning)
        filtering.bound_levels(belief, level_sd, tuning)
        filtering.note_standing_loss(belief)
        self.day = day

        weighed = weighed_by_numbers(belief.probability, tuning)
        support = log_odds(belief.probability, self._faulty) - log_odds(before, self._faulty)
        levels = np.stack([weighed, given(weighed, states.LOSING)], axis=1) @ level @ loading.mT
        misreading = (given(weighed, states.SENSOR_STEP) * belief.size) @ states.MISREADING
        onset = (given(weighed, self._faulty) * belief.onset).sum(axis=1)
        return TrackedDay(
            readings, weighed, support, levels[:, 0], levels[:, 1], day_cov, level_sd, misreading, onset
        )

    def _sensors_due(self, stepped: Floats, judged: list[bool]) -> bool:
        tuning, due = self._tuning, False
        for sensor, probability, counts in zip(self._sensors, stepped.tolist(), judged, strict=True):
            if probability < 0.5:
                sensor.sure_days, sensor.suspected_since = 0, self.day
            sensor.sure_days += counts and probability > tuning.sure
            due |= sensor.step_is_sure(tuning) or sensor.error_has_lasted(self.day, tuning)
        return due


def given(probability: Floats, chosen: Any) -> Floats:
    """The states' probabilities, if the state is known to be one of those chosen."""
    inside = (probability + 1e-200) * chosen
    shares: Floats = inside / inside.sum(axis=-1, keepdims=True)
    return shares


def log_odds(probability: Floats, chosen: Any) -> Floats:
    """That the state is one of those chosen."""
    inside, outside = ((probability * mask).sum(axis=-1) + 1e-200 for mask in (chosen, ~chosen))
    odds: Floats = np.log(inside / outside)
    return odds


def stacked(records: Sequence[Record]) -> Record:
    """Dataclasses of arrays as one, with a new first axis."""
    fields = zip(*(vars(record).values() for record in records), strict=True)
    return type(records[0])(*(stacked(each) if is_dataclass(each[0]) else np.array(each) for each in fields))


def entry(record: Record, index: int) -> Record:
    """The reverse of `stacked`, for one position."""
    return type(record)(*(values[index].copy() for values in vars(record).values()))
