"""Each day the turbines are compared with trusted neighbours, states are weighed, and trust is given anew."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.expectation.farm_days import FarmDays, Neighbours
from wind_assets.monitoring.verdict import states
from wind_assets.monitoring.verdict.comparison import Family, Readings, exposures
from wind_assets.monitoring.verdict.filter import (
    Belief,
    ReadingNoise,
    Sensor,
    age,
    bound_levels,
    chances,
    given,
    log_odds,
    mix,
    note_standing_loss,
    open_states,
    signatures,
    trusts,
    update,
    weighed_by_numbers,
)
from wind_assets.monitoring.verdict.tuning import Tuning

_OWN_CAP, _FARM_CAP = (states.of_kind(kind) & (states.SHAPE == "cap") for kind in ("loss", "farm_loss"))


_OWN_LOSS = states.of_kind("loss")


def shown_caps(farm: FarmDays, tuning: Tuning) -> Bools:
    """Mark, as turbines × days × states, the caps that the rows themselves prove by their level power.

    A low day may be weather, so the filter waits for a second one. Power that stays level while the wind
    moves is no weather, and is known within hours. Where most of a site shows it, the cap is the farm's.
    """
    level_hours = farm.hours * farm.derated * farm.is_judged
    cost, hours = farm.by_day(level_hours * (farm.expected - farm.power)), farm.by_day(level_hours)
    made, running = (
        farm.by_day(level_hours * farm.power),
        np.maximum((farm.by_day(farm.hours) > 0).sum(axis=0), 1),
    )
    # A heavy loss at all speeds can pass for level power too, but it has no one level.
    cost *= farm.by_day(level_hours * farm.power**2) * hours <= (1 + tuning.shown_cap_spread**2) * made**2
    mean_cost = cost.sum(axis=0) / running
    is_farms = (running > 1) & ((cost > 0).sum(axis=0) > tuning.shown_farm_share * running)
    is_farms &= mean_cost > tuning.shown_farm_cap_hours
    with_farm = is_farms & ((cost > 0) | (farm.by_day(farm.hours * (farm.expected - farm.power)) > mean_cost))
    level = np.where(
        with_farm, made.sum(axis=0) / np.maximum(hours.sum(axis=0), 1e-9), made / np.maximum(hours, 1e-9)
    )
    kinds = (
        with_farm[..., None] & _FARM_CAP
        | (~with_farm & (cost > tuning.shown_cap_hours))[..., None] & _OWN_CAP
    )
    return kinds & (np.abs(states.SIZE - level[..., None]) < tuning.shown_cap_within)


def take_shown_caps(belief: Belief, caps: Bools, tuning: Tuning) -> None:
    """Move nearly all of a turbine's probability to the caps that its rows prove, if there are any."""
    if (shown := caps.any(axis=1, keepdims=True)).any():
        sure = given(belief.probability, caps | ~shown)
        belief.probability = sure + tuning.shown_cap_doubt * (belief.probability - sure)


@dataclass(frozen=True)
class TrackedDay:
    """A tracked day is what one day showed of every turbine. The first axis is the turbine's."""

    readings: Readings
    probability: Floats
    """Each state has this probability after the day."""
    support: Floats
    """The day's readings raised the logarithm of the odds of a fault by this much."""
    level: Floats
    """Before the day's readings, the healthy level had this effect on each value."""
    day_cov: Floats
    level_sd: Floats
    misreading: Floats
    """If the anemometer has stepped, it is by this logarithm."""
    onset: Floats
    """If there is a fault, it is expected to have begun on this day, counted from 1970."""


class Tracker:
    """A tracker follows the turbines through a farm's days, and updates `belief` and the sensors."""

    def __init__(
        self,
        belief: Belief,
        noise: ReadingNoise,
        sensors: Sequence[Sensor],
        weights: Floats,
        day: int,
        tuning: Tuning,
    ) -> None:
        self.belief, self.day, self._weights = belief, day, weights
        self._noise, self._sensors, self._tuning = noise, sensors, tuning
        self._errors = np.array([sensor.error for sensor in sensors])
        self._faulty = np.where(self._errors[:, None] != 0, states.LOSING, states.LOSING | states.SENSOR_STEP)

    def follow(self, farm: FarmDays, cells: dict[Family, Ints]) -> tuple[list[TrackedDay], Floats]:
        """Track up to the last day, or to one after which a sensor's calibration is due to change.

        Also returns `AgainstNeighbours.their_excess` for all slots of those days.
        """
        neighbours, exposure = Neighbours(farm, self._weights), exposures(farm, cells)
        weighed, tracked = weighed_by_numbers(self.belief.probability, self._weights, self._tuning), []
        theirs, caps = [np.empty((len(weighed), 0))], shown_caps(farm, self._tuning)
        for index, day in enumerate(farm.days.astype(np.int64).tolist()):
            compared = neighbours.compare(index, *trusts(weighed, self._tuning))
            tracked.append(
                self._weigh(day, Readings.of(farm, index, compared), exposure[:, index], caps[:, index])
            )
            weighed = tracked[-1].probability
            theirs.append(compared.their_excess)
            if self._sensors_due(weighed @ states.SENSOR_STEP, farm.judged[:, index].tolist()):
                break
        return tracked, np.hstack(theirs)

    def _weigh(self, day: int, readings: Readings, exposure: Floats, caps: Bools) -> TrackedDay:
        belief, noise, tuning = self.belief, self._noise, self._tuning
        possible = open_states(readings, exposure, noise.unseen_on(day), self._errors, tuning)
        level_sd, loading = noise.level_sd(day, tuning), noise.loading(readings)
        mix(belief, day, chances(tuning), possible)
        age(belief, day - self.day, level_sd, tuning)
        level, before, day_cov = belief.level, belief.probability, noise.day_cov(readings, tuning)
        effects = signatures(readings, exposure, belief.standing_loss, self._errors)
        update(belief, readings, effects, loading, day_cov, tuning)
        # A loss that is known already lowers full power to a level too, and needs no such proof.
        known = (before @ _OWN_LOSS > tuning.sure)[:, None] & _OWN_LOSS
        take_shown_caps(belief, caps & ~known, tuning)
        bound_levels(belief, level_sd, tuning)
        note_standing_loss(belief)
        self.day = day

        weighed = weighed_by_numbers(belief.probability, self._weights, tuning)
        support = log_odds(belief.probability, self._faulty) - log_odds(before, self._faulty)
        misreading = (given(weighed, states.SENSOR_STEP) * belief.size) @ states.MISREADING
        onset = (given(weighed, self._faulty) * belief.onset).sum(axis=1)
        return TrackedDay(
            readings=readings,
            probability=weighed,
            support=support,
            level=(weighed[:, None] @ level @ loading.mT)[:, 0],
            day_cov=day_cov,
            level_sd=level_sd,
            misreading=misreading,
            onset=onset,
        )

    def _sensors_due(self, stepped: Floats, judged: list[bool]) -> bool:
        tuning, due = self._tuning, False
        for sensor, probability, counts in zip(self._sensors, stepped.tolist(), judged, strict=True):
            if probability < 0.5:
                sensor.sure_days, sensor.suspected_since = 0, self.day
            sensor.sure_days += counts and probability > tuning.sure
            due |= sensor.step_is_sure(tuning) or sensor.error_has_lasted(self.day, tuning)
        return due
