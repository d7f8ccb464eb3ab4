"""From a reference period's rows to a watch on each turbine."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from wind_assets.farm.settings import Period, TurbineSpec
from wind_assets.monitoring.verdict import filtering
from wind_assets.monitoring.verdict.alarm import EPOCH
from wind_assets.monitoring.verdict.baseline import Baseline
from wind_assets.monitoring.verdict.farm_days import FarmDays
from wind_assets.monitoring.verdict.filtering import Belief
from wind_assets.monitoring.verdict.findings import Finding
from wind_assets.monitoring.verdict.neighbours import Neighbours
from wind_assets.monitoring.verdict.noise import LEVELS, Noise
from wind_assets.monitoring.verdict.readings import VALUES, Readings
from wind_assets.monitoring.verdict.reference.curve import ExpectedRows, ReferenceCurve, learn_curve
from wind_assets.monitoring.verdict.reference.faults import faulty_stretches
from wind_assets.monitoring.verdict.reference.fleet import below_fleet
from wind_assets.monitoring.verdict.reference.scatter import learn_noise
from wind_assets.monitoring.verdict.reference.siting import Siting, learn_siting
from wind_assets.monitoring.verdict.reference.weather import learn_weather
from wind_assets.monitoring.verdict.rows import RunningRows
from wind_assets.monitoring.verdict.side_by_side import Timeline
from wind_assets.monitoring.verdict.tracking import entry, stacked
from wind_assets.monitoring.verdict.tuning import Tuning
from wind_assets.monitoring.verdict.watch import Watch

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
    curves, plain, findings = _curves(rows_of, learners, period.start, tuning)
    if not curves:
        return {}
    weather = {
        name: learn_weather(plain.pop(name), conditions=tuning.adjusts_for_conditions) for name in curves
    }
    turbines = [held_out for _, held_out in weather.values()]
    turbines += [watch.baseline.expected(rows_of(name), watch.sensor.gain) for name, watch in watched.items()]
    sitings, farm = _sitings(turbines, [watch.baseline.siting for watch in watched.values()])
    neighbours = Neighbours(farm, tuning.stray_day)
    trust = np.array([True] * len(curves) + [not watch.alarm.incident for watch in watched.values()], float)
    days = [Readings.of(farm, day, neighbours.compare(day, trust, trust)) for day in range(len(farm.days))]
    every, numbers = stacked(days), farm.days.astype(np.int64)
    noises = [
        learn_noise(
            numbers[judged],
            *(part[judged, index] for part in (every.values, every.hours, every.neighbours)),
            tuning,
        )
        for index, judged in enumerate(farm.judged[: len(curves)])
    ]
    noise = stacked([*noises, *(watch.baseline.noise for watch in watched.values())])
    belief = _settled(
        dict(zip(numbers.tolist(), days, strict=True)), noise, (period.end - EPOCH).days, tuning
    )
    watches = {}
    for index, (name, curve) in enumerate(curves.items()):
        rated_power_mw = learners[name].rated_power_kw / 1000
        baseline = Baseline(rated_power_mw, curve, weather[name][0], sitings[index], noises[index])
        watches[name] = Watch(baseline, entry(belief, index), unpublished=findings[name])
    return watches


def _curves(
    rows_of: Callable[[str], RunningRows], learners: Mapping[str, TurbineSpec], start: date, tuning: Tuning
) -> tuple[dict[str, ReferenceCurve], dict[str, ExpectedRows], dict[str, list[Finding]]]:
    """Each curve, learnt again without any faulty stretch; its rows; and the findings."""
    curves, plain = {}, {}
    for name, spec in learners.items():
        if curve := learn_curve(rows := rows_of(name), spec):
            curves[name], plain[name] = curve, curve.expected(rows)
    findings: dict[str, list[Finding]] = {name: [] for name in curves}
    for name, stretches in faulty_stretches(plain, tuning).items() if plain else ():
        if not stretches:
            continue
        rows = rows_of(name)
        for stretch in stretches:
            rows = rows.where(
                (rows.days < np.datetime64(stretch.first)) | (rows.days > np.datetime64(stretch.last))
            )
        if curve := learn_curve(rows, learners[name]):
            curves[name], plain[name] = curve, curve.expected(rows)
            findings[name] += [stretch.finding() for stretch in stretches]
    types = {name: learners[name].model_copy(update={"hub_height_m": 0, "elevation_m": 0}) for name in curves}
    for kind in dict.fromkeys(types.values()):
        twins = [name for name in curves if types[name] == kind]
        weak = below_fleet(
            {name: curves[name] for name in twins}, {name: plain[name] for name in twins}, start, tuning
        )
        for name, finding in weak.items():
            findings[name].append(finding)
    return curves, plain, findings


def _sitings(turbines: list[ExpectedRows], known: list[Siting]) -> tuple[list[Siting], FarmDays]:
    """The turbines with a `known` siting come last. The others take over their scale of wind speeds."""
    timeline, learners = Timeline.of(turbines), len(turbines) - len(known)
    winds, logs = timeline.farm_winds(turbines), [np.log(own.rows.wind_ms) for own in turbines]
    sitings = [*known]
    adjusted = [own * (np.nan if known else 1.0) for own in logs[:learners]]
    adjusted += [logs[at] - siting.speed_up(winds[at]) for at, siting in enumerate(known, learners)]
    # The plain mean jumps when a waked turbine drops out, and the mean of the adjusted winds does not.
    for _ in range(1 if known else 2):
        anchors = timeline.mean(adjusted)
        fits = [
            learn_siting(winds[at], logs[at] - anchors[at], turbines[at].rows.hours) for at in range(learners)
        ]
        sitings = [siting for siting, _ in fits] + known
        adjusted[:learners] = [logs[at] - sitings[at].speed_up(winds[at]) for at in range(learners)]
    adjusted[:learners] = [logs[at] - held_out for at, (_, held_out) in enumerate(fits)]
    weights = [siting.weight[wind.sectors()] for siting, wind in zip(sitings, winds, strict=True)]
    return sitings, FarmDays(turbines, timeline, adjusted, weights)


def _settled(days: dict[int, Readings], noise: Noise, last: int, tuning: Tuning) -> Belief:
    """The belief at the reference's end: the filter over its last days, with the healthy state alone."""
    count, before = len(noise.scatter), last - _DAYS_TO_SETTLE
    level_cov = np.eye(LEVELS) * noise.level_sd(before, tuning)[:, None] ** 2
    belief = Belief.healthy(np.zeros((count, LEVELS)), level_cov)
    belief = replace(belief, probability=belief.probability[:, :1], level=belief.level[:, :1], size=belief.size[:, :1])
    for day, readings in days.items():
        if day > before:
            filtering.age(belief, day - before, noise.level_sd(day, tuning), tuning)
            no_effect, day_cov = np.zeros((count, 1, VALUES)), noise.day_cov(readings, tuning)
            filtering.update(belief, readings, no_effect, noise.loading(readings), day_cov, tuning)
            before = day
    filtering.age(belief, last - before, noise.level_sd(last, tuning), tuning)
    return Belief.healthy(belief.level[:, 0], belief.level_cov)
