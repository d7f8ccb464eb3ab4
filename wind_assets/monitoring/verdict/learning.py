"""From a reference period's rows to a watch on each turbine."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.farm.settings import Period, TurbineSpec
from wind_assets.monitoring.verdict.baseline import Baseline
from wind_assets.monitoring.verdict.comparison.farm_days import FarmDays
from wind_assets.monitoring.verdict.comparison.neighbours import Neighbours
from wind_assets.monitoring.verdict.comparison.readings import VALUES, Readings
from wind_assets.monitoring.verdict.comparison.side_by_side import Timeline
from wind_assets.monitoring.verdict.evidence import filtering
from wind_assets.monitoring.verdict.evidence.filtering import Belief
from wind_assets.monitoring.verdict.evidence.noise import LEVELS, Noise
from wind_assets.monitoring.verdict.evidence.tracking import entry, stacked
from wind_assets.monitoring.verdict.incidents.alarm import EPOCH
from wind_assets.monitoring.verdict.reference.curve import ExpectedRows
from wind_assets.monitoring.verdict.reference.farm_siting import learn_sitings
from wind_assets.monitoring.verdict.reference.scatter import learn_noise
from wind_assets.monitoring.verdict.reference.screening import screened_curves
from wind_assets.monitoring.verdict.reference.weather import learn_weather
from wind_assets.monitoring.verdict.rows import RunningRows
from wind_assets.monitoring.verdict.tuning import Tuning
from wind_assets.monitoring.verdict.watch import Watch
from wind_assets.months import months_between, next_month

_DAYS_TO_SETTLE = 60


def learn(
    rows_of: Callable[[str], RunningRows],
    learners: Mapping[str, TurbineSpec],
    watched: Mapping[str, Watch],
    period: Period,
    tuning: Tuning,
) -> dict[str, Watch]:
    """A watch for each learner that has enough rows. Turbines that are `watched` serve as neighbours.

    `rows_of` gives a turbine's rows of the period. They are fetched a turbine at a time, to save memory.
    """
    curves, plain, findings = screened_curves(rows_of, learners, period.start, tuning)
    if not curves:
        return {}
    weather = {
        name: learn_weather(plain.pop(name), conditions=tuning.adjusts_for_conditions) for name in curves
    }
    turbines = [held_out for _, held_out in weather.values()]
    turbines += [watch.baseline.expected(rows_of(name), watch.sensor.gain) for name, watch in watched.items()]
    known = [watch.baseline.siting for watch in watched.values()]
    sitings, log_winds, wind_weights = learn_sitings(turbines, known)
    trust = np.array([True] * len(curves) + [not watch.alarm.incident for watch in watched.values()], float)
    days: dict[int, Readings] = {}
    judged_days = []
    for farm in _by_month(turbines, log_winds, wind_weights, period):
        neighbours = Neighbours(farm, tuning.stray_day)
        for index, day in enumerate(farm.days.astype(np.int64).tolist()):
            days[day] = Readings.of(farm, index, neighbours.compare(index, trust, trust))
        judged_days.append(farm.judged)
    every, numbers = stacked(list(days.values())), np.array(list(days))
    noises = [
        learn_noise(
            numbers[judged],
            every.values[judged, index],
            every.hours[judged, index],
            every.neighbours[judged, index],
            tuning,
        )
        for index, judged in enumerate(np.hstack(judged_days)[: len(curves)])
    ]
    noise = stacked([*noises, *(watch.baseline.noise for watch in watched.values())])
    belief = _settled(days, noise, (period.end - EPOCH).days, tuning)
    watches = {}
    for index, (name, curve) in enumerate(curves.items()):
        rated_power_mw = learners[name].rated_power_kw / 1000
        baseline = Baseline(rated_power_mw, curve, weather[name][0], sitings[index], noises[index])
        watches[name] = Watch(baseline, entry(belief, index), unpublished=findings[name])
    return watches


def _by_month(
    turbines: list[ExpectedRows], log_winds: list[Floats], wind_weights: list[Floats], period: Period
) -> Iterator[FarmDays]:
    """A year of a large farm side by side would take more than a gigabyte."""
    for month in months_between(period.start, period.end):
        bounds = np.array([month, next_month(month)], "datetime64[us]")
        cuts = [slice(*np.searchsorted(own.rows.times, bounds)) for own in turbines]
        parts = [own.part(cut) for own, cut in zip(turbines, cuts, strict=True)]
        winds, weights = (
            [own[cut] for own, cut in zip(values, cuts, strict=True)] for values in (log_winds, wind_weights)
        )
        yield FarmDays(parts, Timeline.of(parts), winds, weights)


def _settled(days: dict[int, Readings], noise: Noise, last: int, tuning: Tuning) -> Belief:
    """The belief at the reference's end: the filter over its last days, with the healthy state alone."""
    count, before = len(noise.scatter), last - _DAYS_TO_SETTLE
    level_cov = np.eye(LEVELS) * noise.level_sd(before, tuning)[:, None] ** 2
    belief = Belief.healthy(np.zeros((count, LEVELS)), level_cov)
    belief = replace(
        belief, probability=belief.probability[:, :1], level=belief.level[:, :1], size=belief.size[:, :1]
    )
    for day, readings in days.items():
        if day > before:
            filtering.age(belief, day - before, noise.level_sd(day, tuning), tuning)
            no_effect, day_cov = np.zeros((count, 1, VALUES)), noise.day_cov(readings, tuning)
            filtering.update(belief, readings, no_effect, noise.loading(readings), day_cov, tuning)
            before = day
    filtering.age(belief, last - before, noise.level_sd(last, tuning), tuning)
    return Belief.healthy(belief.level[:, 0], belief.level_cov)
