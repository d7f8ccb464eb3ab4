"""A reference period teaches a watch on each turbine: its baseline, its noise, and which days to distrust."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from math import sqrt

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints, Times
from wind_assets.expectation.curve import (
    MIN_DAY_HOURS,
    MIN_REFERENCE_DAYS,
    ExpectedRows,
    ReferenceCurve,
    WeatherEffects,
    learn_curve,
    learn_weather,
)
from wind_assets.expectation.farm_days import FarmDays, Neighbours
from wind_assets.expectation.findings import Finding, Findings, against
from wind_assets.expectation.neighbours import Timeline, known_median
from wind_assets.expectation.rows import RunningRows
from wind_assets.expectation.siting import FarmWinds, Siting, learn_sitings
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.farm.settings import Period, TurbineSpec
from wind_assets.monitoring.verdict.comparison import FARM, OWN, VALUES, WIND, Readings
from wind_assets.monitoring.verdict.filter import (
    LEVELS,
    Belief,
    ReadingNoise,
    Sensor,
    age,
    day_of_year,
    entry,
    stacked,
    update,
    wanders,
)
from wind_assets.monitoring.verdict.findings import ClockCheck, GainCheck
from wind_assets.monitoring.verdict.incidents import EPOCH, Alarm
from wind_assets.monitoring.verdict.tuning import LIMITS, Tuning
from wind_assets.months import months_between, next_month

# --- What a reference period taught, and later rows set side by side in its light ---


@dataclass(frozen=True)
class Baseline:
    """A baseline is a healthy turbine's power, its wind beside the farm's, and how both vary."""

    rated_power_mw: float
    curve: ReferenceCurve
    weather: WeatherEffects
    siting: Siting
    noise: ReadingNoise

    def expected(self, rows: RunningRows, sensor_gain: float) -> ExpectedRows:
        """Return the rows that can be judged, with their wind corrected for the anemometer's known steps."""
        return self.weather.applied(
            self.curve.expected(replace(rows, wind_ms=rows.wind_ms / sensor_gain), with_all_caps=True)
        )


def farm_days(turbines: Sequence[ExpectedRows], sitings: Sequence[Siting]) -> FarmDays:
    """Return the turbines' rows side by side, with each one's wind freed of its usual speed-up."""
    timeline = Timeline.of([own.rows.times for own in turbines])
    winds = list(map(FarmWinds(turbines, timeline).at, range(len(turbines))))
    log_winds = [
        np.log(own.rows.wind_ms) - siting.speed_up(wind)
        for own, siting, wind in zip(turbines, sitings, winds, strict=True)
    ]
    weights = [siting.weight[wind.sectors()] for siting, wind in zip(sitings, winds, strict=True)]
    return FarmDays(turbines, timeline, log_winds, weights)


# --- A turbine's scatter and wander, from its reference period's days out of sample ---


def learn_noise(
    days: Ints, values: Floats, hours: Floats, neighbours: Floats, tuning: Tuning
) -> ReadingNoise:
    """Return scatter from the changes between successive days, and wander from the spread of monthly levels.

    `values` and `hours` are days × values, as in `Readings`; `days` are counted from 1970.
    """
    weights = (hours > 0) / (tuning.lasting_variance + 1 / np.maximum(hours, 0.1))
    wind = slice(WIND, WIND + 1)
    wake_effect = _wake_effect(*(_over_bands(values[:, part], weights[:, part]) for part in (OWN, wind)))
    values = values.copy()
    values[:, OWN] += wake_effect * values[:, wind]
    levels = [_wander(_over_bands(values[:, part], weights[:, part])) for part in (OWN, FARM, wind)]
    own, farm, winds = (
        tuning.scatter_per_median_change * _median_change(values[:, part], weights[:, part])
        for part in (OWN, FARM, wind)
    )
    # Neighbours may join only after the reference period.
    own = own or LIMITS.unknown_own_scatter * farm
    against_many = own / sqrt(1 + 1 / max(float(np.median(neighbours)), 1.0))
    scatter = np.maximum([against_many, farm, winds or LIMITS.unknown_wind_scatter], LIMITS.least_scatter)
    # In the order of `wanders`: the scatter of the reading that each part belongs to, and its spread as seen.
    scatters = (own, scatter[1], scatter[1], scatter[2], scatter[2])
    seen = (levels[0], levels[1], 0.0, levels[2], 0.0)
    wander = [
        max(part.least_sd, part.sd_per_scatter * hourly, spread) if tuning.level_wanders else 1e-8
        for part, hourly, spread in zip(wanders(tuning), scatters, seen, strict=True)
    ]
    return ReadingNoise(
        scatter=scatter,
        wander=np.array(wander),
        wake_effect=np.array([wake_effect]),
        unseen=_unseen(days, tuning),
    )


def _over_bands(values: Floats, weights: Floats) -> Floats:
    """Return the mean over the bands; NaN on a day without the reading."""
    total = weights.sum(axis=1)
    daily: Floats = (values * weights).sum(axis=1) / np.where(total > 0, total, np.nan)
    return daily


def _median_change(values: Floats, weights: Floats) -> float:
    """Return the median change between days, scaled to one hour's value, or 0 where too few days tell."""
    both = (weights[1:] > 0) & (weights[:-1] > 0)
    changes = np.abs(np.diff(values, axis=0))[both] / np.sqrt(1 / weights[1:][both] + 1 / weights[:-1][both])
    return float(np.median(changes)) if len(changes) >= LIMITS.least_pairs else 0.0


def _wake_effect(own: Floats, wind: Floats) -> float:
    """Return the regression of OWN's daily changes on WIND's, with wild days clipped."""
    changes = np.diff(np.stack([own, wind])[:, np.isfinite(own + wind)])
    if changes.shape[1] < LIMITS.least_pairs:
        return 0.0
    bound = LIMITS.wild_change * np.median(np.abs(changes), axis=1, keepdims=True)
    own, wind = np.clip(changes, -bound, bound)
    slope = -(own @ wind) / max(wind @ wind, 1e-12) * len(own) / (len(own) + LIMITS.wake_prior_days)
    return float(np.clip(slope, 0, LIMITS.largest_wake_effect))


def _wander(daily: Floats) -> float:
    daily = daily[np.isfinite(daily)]
    if not len(daily):
        return 0.0
    spells = np.array_split(daily, max(len(daily) // LIMITS.spell_days, 1))
    return float(np.sqrt(np.mean([np.median(spell) ** 2 for spell in spells])))


def _unseen(days: Ints, tuning: Tuning) -> Floats:
    seen = np.array([day_of_year(day) for day in days.tolist()])
    apart = np.abs((np.arange(365)[:, None] - seen + 182) % 365 - 182).min(axis=1)
    unseen: Floats = np.minimum(apart / tuning.unseen_after_days, 1.0).astype(np.float16)
    return unseen


# --- The stretches of a reference period that were not healthy ---


@dataclass(frozen=True)
class FaultyStretch:
    """A faulty stretch is a run of days in a reference period that are not to be learnt from."""

    first: date
    last: date
    shortfall: float
    """Its power for its wind fell short by this fraction, against the days that are kept."""
    in_sensor: bool

    def finding(self) -> Finding:
        """Word the finding, with a line for farm.yaml."""
        why = ", and its wind reading explains that" if self.in_sensor else ""
        message = (
            f"On these days of the reference period, power for the same wind was {against(self.shortfall)} "
            f"that of its other days{why}. The verdict does not learn from them. To keep them out of the "
            "curves and the energy account too, add this to the turbine in farm.yaml: "
            f"exclude: [{{start: {self.first}, end: {self.last}}}]"
        )
        return Finding("reference_fault", self.first, self.last, message)


def faulty_stretches(turbines: Mapping[str, ExpectedRows], tuning: Tuning) -> dict[str, list[FaultyStretch]]:
    """Find each turbine's faulty stretches, from its reference rows and a first curve through them all."""
    timeline = Timeline.of([own.rows.times for own in turbines.values()])
    days = np.unique(timeline.times.astype("datetime64[D]"))
    farms = timeline.mean(np.log(own.rows.wind_ms) for own in turbines.values())
    daily = np.array(
        [
            _daily(own, np.log(own.rows.wind_ms) - farms[at], days)
            for own, at in zip(turbines.values(), timeline.positions, strict=True)
        ]
    )
    found = {}
    for index, name in enumerate(turbines):
        excess, wind_effect = daily[index]
        theirs = known_median(np.delete(daily[:, 0], index, axis=0).T)
        alone = np.isfinite(theirs + excess).sum() < np.isfinite(excess).sum() / 2
        apart = excess if alone else excess - theirs
        # The mean of the farm's winds includes the turbine's own.
        wind_effect = wind_effect * len(turbines) / max(len(turbines) - 1, 1)
        found[name] = _stretches(days, apart, excess, wind_effect, tuning.reference_fault * (1 + alone))
    return found


def _daily(own: ExpectedRows, log_wind_ratio: Floats, days: Times) -> Floats:
    """Return by day the logarithm of power over that expected, and what the wind reading alone does to it."""
    day, hours = np.searchsorted(days, own.rows.days), own.rows.hours
    enough, expected, power, wind_effect = (
        np.bincount(day, hours * values, len(days))
        for values in (1.0, own.curve, own.rows.power, -own.slope * log_wind_ratio)
    )
    expected = np.where(enough >= MIN_DAY_HOURS, expected, np.nan)
    return np.array([np.log(np.maximum(power / expected, 0.05)), wind_effect / expected])


def _stretches(
    days: Times, apart: Floats, excess: Floats, wind_effect: Floats, least: float
) -> list[FaultyStretch]:
    kept, found = np.flatnonzero(np.isfinite(apart)), list[FaultyStretch]()
    fewest = max(LIMITS.least_kept_share * len(kept), 2 * MIN_REFERENCE_DAYS)
    while len(found) < LIMITS.most_faults and len(kept) >= fewest + LIMITS.least_faulty_days:
        inside = _odd_stretch(apart[kept])
        gap, own_gap, by_wind = (
            float(np.median(values[kept][inside]) - np.median(values[kept][~inside]))
            for values in (apart, excess, wind_effect)
        )
        error = np.median(np.abs(np.diff(apart[kept]))) * np.sqrt(1 / inside.sum() + 1 / (~inside).sum())
        # Only the turbine's own curve can say that it moved, and not its neighbours.
        if abs(gap) < max(least, LIMITS.stretch_errors * error) or own_gap / gap < LIMITS.explains:
            break
        in_sensor = by_wind / gap > LIMITS.explains
        # A sensor is taken as it was last, and a rotor at its best.
        odd_one_stays = inside[-1] if in_sensor else gap > 0
        dropped = ~inside if odd_one_stays and inside.sum() >= fewest else inside
        if (~dropped).sum() < fewest:
            break
        shortfall = -float(np.expm1(gap if dropped is inside else -gap))
        edges = np.flatnonzero(np.diff(dropped, prepend=False, append=False)).reshape(-1, 2)
        found += [
            FaultyStretch(days[kept[first]].item(), days[kept[stop - 1]].item(), shortfall, in_sensor)
            for first, stop in edges
        ]
        kept = kept[~dropped]
    return found


def _odd_stretch(values: Floats) -> Bools:
    """Mark the run whose mean differs most surely from the others' (a least-squares change point)."""
    deviations = np.clip(values - np.median(values), -LIMITS.wild_day, LIMITS.wild_day)
    totals, count = np.concatenate([[0], np.cumsum(deviations - deviations.mean())]), len(values)
    length = np.arange(count + 1) - np.arange(count + 1)[:, None]
    possible = (length >= LIMITS.least_faulty_days) & (length <= count - LIMITS.least_faulty_days)
    explained = possible * (totals - totals[:, None]) ** 2 / np.maximum(length * (count - length), 1)
    first, stop = divmod(int(explained.argmax()), count + 1)
    inside = (np.arange(count) >= first) & (np.arange(count) < stop)
    return inside if 2 * inside.sum() <= count or (first > 0 and stop < count) else ~inside


# --- A turbine that was weak from the start, which shows only beside its twins ---


def below_fleet(
    curves: Mapping[str, ReferenceCurve], rows: Mapping[str, ExpectedRows], start: date, tuning: Tuning
) -> dict[str, Finding]:
    """Among turbines of one type, return those whose reference curve gives far less energy in the same winds.

    Half of that gap is enough if the highest power is low too, since no anemometer explains that.
    """
    if len(curves) < 2:
        return {}
    bins = np.concatenate([np.rint(10 * own.rows.wind_ms) for own in rows.values()]).astype(np.int64)
    frequency = np.bincount(bins)
    speeds = np.arange(len(frequency)) / 10
    energy = np.array([curve(speeds) @ frequency for curve in curves.values()])
    peak = np.array([np.quantile(rows[name].rows.power, LIMITS.peak_quantile) for name in curves])
    least = tuning.below_fleet * (LIMITS.lone_twin_margin if len(curves) == 2 else 1.0)
    found = {}
    for index, name in enumerate(curves):
        gap, their_peak = 1 - energy[index] / _of_others(energy, index), _of_others(peak, index)
        low_peak = their_peak > LIMITS.full_power and peak[index] < LIMITS.low_peak * their_peak
        if gap > least or (low_peak and gap > least / 2):
            why = (
                f"Its power peaks at {peak[index]:.0%} of rated, and theirs at {their_peak:.0%}."
                if low_peak
                else "That may also be its anemometer or its site."
            )
            message = (
                f"In the reference period its power curve gave {gap:.1%} less energy in the same winds "
                f"than those of the other turbines of its type. {why} The verdict takes it as healthy."
            )
            found[name] = Finding("below_fleet", start, None, message)
    return found


def _of_others(values: Floats, index: int) -> float:
    return float(np.median(np.delete(values, index)))


def screened_curves(
    rows_of: Callable[[str], RunningRows], learners: Mapping[str, TurbineSpec], start: date, tuning: Tuning
) -> tuple[dict[str, ReferenceCurve], dict[str, ExpectedRows], dict[str, list[Finding]]]:
    """Return each curve, learnt again without any faulty stretch; its rows; and the findings."""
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
    # A machine that passes its rating is of another type than its settings say.
    true_to_type = [
        name
        for name in curves
        if np.quantile(plain[name].rows.power, LIMITS.peak_quantile) < EXPECTATION.above_rating
    ]
    types = {name: learners[name].without_site() for name in true_to_type}
    for kind in dict.fromkeys(types.values()):
        twins = [name for name in types if types[name] == kind]
        weak = below_fleet(
            {name: curves[name] for name in twins}, {name: plain[name] for name in twins}, start, tuning
        )
        for name, finding in weak.items():
            findings[name].append(finding)
    return curves, plain, findings


# --- Learning the watches ---


@dataclass
class Watch:
    """A watch follows one turbine from the end of a reference period until the next one begins."""

    baseline: Baseline
    belief: Belief
    sensor: Sensor = field(default_factory=Sensor)
    alarm: Alarm = field(default_factory=Alarm)
    clock: ClockCheck = field(default_factory=ClockCheck)
    gain: GainCheck = field(default_factory=GainCheck)
    findings: Findings = field(default_factory=Findings)
    unpublished: list[Finding] = field(default_factory=list)
    """These findings on the reference period wait for the first day after it, which carries them."""


def learn(
    rows_of: Callable[[str], RunningRows],
    learners: Mapping[str, TurbineSpec],
    watched: Mapping[str, Watch],
    weights: Floats,
    period: Period,
    tuning: Tuning,
) -> dict[str, Watch]:
    """Return a watch for each learner that has enough rows. Turbines that are `watched` serve as neighbours.

    They are one site, and `weights` are `Neighbourhood.weights` among the learners and then the watched ones.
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
    judged_days, present = [], [name in curves for name in learners] + [True] * len(watched)
    for farm in _by_month(turbines, log_winds, wind_weights, period):
        neighbours = Neighbours(farm, weights[np.ix_(present, present)])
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
        baseline = Baseline(
            rated_power_mw=rated_power_mw,
            curve=curve,
            weather=weather[name][0],
            siting=sitings[index],
            noise=noises[index],
        )
        watches[name] = Watch(baseline, entry(belief, index), unpublished=findings[name])
    return watches


def _by_month(
    turbines: list[ExpectedRows], log_winds: list[Floats], wind_weights: list[Floats], period: Period
) -> Iterator[FarmDays]:
    """Yield the reference a month at a time, since a large farm's year would take more than a gigabyte."""
    for month in months_between(period.start, period.end):
        bounds = np.array([month, next_month(month)], "datetime64[us]")
        cuts = [slice(*np.searchsorted(own.rows.times, bounds)) for own in turbines]
        parts = [own.part(cut) for own, cut in zip(turbines, cuts, strict=True)]
        winds, weights = (
            [own[cut] for own, cut in zip(values, cuts, strict=True)] for values in (log_winds, wind_weights)
        )
        yield FarmDays(parts, Timeline.of([own.rows.times for own in parts]), winds, weights)


def _settled(days: dict[int, Readings], noise: ReadingNoise, last: int, tuning: Tuning) -> Belief:
    """Return the belief at the reference's end, by filtering its last days with the healthy state alone."""
    count, before = len(noise.scatter), last - LIMITS.days_to_settle
    level_cov = np.eye(LEVELS) * noise.level_sd(before, tuning)[:, None] ** 2
    belief = Belief.healthy(np.zeros((count, LEVELS)), level_cov)
    belief = replace(
        belief, probability=belief.probability[:, :1], level=belief.level[:, :1], size=belief.size[:, :1]
    )
    for day, readings in days.items():
        if day > before:
            age(belief, day - before, noise.level_sd(day, tuning), tuning)
            no_effect, day_cov = np.zeros((count, 1, VALUES)), noise.day_cov(readings, tuning)
            update(belief, readings, no_effect, noise.loading(readings), day_cov, tuning)
            before = day
    age(belief, last - before, noise.level_sd(last, tuning), tuning)
    return Belief.healthy(belief.level[:, 0], belief.level_cov)
