"""The fit of every turbine's baseline to its reference period, and the findings on that period."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date

import numpy as np

from wind_assets.arrays import Bools, Floats, Times, finite_median, stacked, unstacked
from wind_assets.expectation.curve import ExpectedRows, ReferenceCurve, fit_curve, fit_weather
from wind_assets.expectation.findings import Finding
from wind_assets.expectation.neighbours import Timeline
from wind_assets.expectation.rows import RunningRows
from wind_assets.expectation.site_days import NeighbourComparison, SiteDays
from wind_assets.expectation.siting import fit_sitings
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.farm.settings import Period, TurbineSpec
from wind_assets.monitoring.verdict.filter import Estimate, predict, update
from wind_assets.monitoring.verdict.incidents import EPOCH
from wind_assets.monitoring.verdict.monitor import Baseline, TurbineMonitor
from wind_assets.monitoring.verdict.noise import COMPONENTS, NoiseModel, fit_noise
from wind_assets.monitoring.verdict.observation import VALUES, Observation
from wind_assets.monitoring.verdict.tuning import LIMITS, Tuning
from wind_assets.months import months_between, next_month


def fit_monitors(
    rows_of: Callable[[str], RunningRows],
    specs: Mapping[str, TurbineSpec],
    monitored: Mapping[str, TurbineMonitor],
    weights: Floats,
    period: Period,
    tuning: Tuning,
) -> dict[str, TurbineMonitor]:
    """A monitor at the end of a reference period, for every turbine that has enough rows in it.

    Parameters
    ----------
    rows_of : gives a turbine's rows of the period. They are fetched a turbine at a time, to save memory.
    specs : the turbines to fit, which are of one site.
    monitored : the site's turbines that have a baseline already, and serve as neighbours.
    weights : `Neighbourhood.weights` among the turbines of `specs` and then those of `monitored`.
    """
    curves, on_curve, findings = _screened_curves(rows_of, specs, period.start, tuning)
    if not curves:
        return {}
    fits = {
        name: fit_weather(on_curve.pop(name), conditions=tuning.adjusts_for_conditions) for name in curves
    }
    turbines = [held_out for _, held_out in fits.values()]
    turbines += [monitor.expected(rows_of(name)) for name, monitor in monitored.items()]
    known = [monitor.baseline for monitor in monitored.values()]
    sitings, log_winds, wind_weights = fit_sitings(turbines, [baseline.siting for baseline in known])
    trust = np.array([True] * len(curves) + [not other.alarm.incident for other in monitored.values()], float)
    present = [name in curves for name in specs] + [True] * len(monitored)
    observations, judged = dict[int, Observation](), []
    for site in _by_month(turbines, log_winds, wind_weights, period):
        comparison = NeighbourComparison(site, weights[np.ix_(present, present)])
        for index, day in enumerate(site.days.astype(np.int64).tolist()):
            observations[day] = Observation.of(site, index, comparison.on_day(index, trust, trust))
        judged.append(site.judged)
    seen, days = stacked(list(observations.values())), np.array(list(observations))
    noises = [
        fit_noise(days[used], seen.values[used, at], seen.hours[used, at], seen.neighbours[used, at], tuning)
        for at, used in enumerate(np.hstack(judged)[: len(curves)])
    ]
    noise = stacked([*noises, *(baseline.noise for baseline in known)])
    estimate = _first_estimate(observations, noise, (period.end - EPOCH).days, tuning)
    monitors = {}
    for at, (name, curve) in enumerate(curves.items()):
        baseline = Baseline(specs[name].rated_power_kw / 1000, curve, fits[name][0], sitings[at], noises[at])
        monitors[name] = TurbineMonitor(baseline, unstacked(estimate, at), findings[name])
    return monitors


def _by_month(
    turbines: list[ExpectedRows], log_winds: list[Floats], wind_weights: list[Floats], period: Period
) -> Iterator[SiteDays]:
    """The reference a month at a time, since a large farm's year would take more than a gigabyte."""
    for month in months_between(period.start, period.end):
        bounds = np.array([month, next_month(month)], "datetime64[us]")
        cuts = [slice(*np.searchsorted(turbine.rows.times, bounds)) for turbine in turbines]
        parts = [turbine[cut] for turbine, cut in zip(turbines, cuts, strict=True)]
        winds = [values[cut] for values, cut in zip(log_winds, cuts, strict=True)]
        weights = [values[cut] for values, cut in zip(wind_weights, cuts, strict=True)]
        yield SiteDays(parts, Timeline.of([part.rows.times for part in parts]), winds, weights)


def _first_estimate(days: dict[int, Observation], noise: NoiseModel, last: int, tuning: Tuning) -> Estimate:
    """The estimate at the reference's end, from filtering its last days with the healthy hypothesis alone."""
    count, before = len(noise.hourly_sd), last - LIMITS.warm_up_days
    state_cov = np.eye(COMPONENTS) * noise.bias_sd(before, tuning)[:, None] ** 2
    estimate = Estimate.healthy(np.zeros((count, COMPONENTS)), state_cov, count=1)
    for day, observation in days.items():
        if day > before:
            predict(estimate, day - before, noise.bias_sd(day, tuning), tuning)
            H, R = noise.observation_matrix(observation), noise.observation_cov(observation, tuning)
            update(estimate, observation, np.zeros((count, 1, VALUES)), H, R, tuning)
            before = day
    predict(estimate, last - before, noise.bias_sd(last, tuning), tuning)
    return Estimate.healthy(estimate.state[:, 0], estimate.state_cov)


def _screened_curves(
    rows_of: Callable[[str], RunningRows], specs: Mapping[str, TurbineSpec], start: date, tuning: Tuning
) -> tuple[dict[str, ReferenceCurve], dict[str, ExpectedRows], dict[str, list[Finding]]]:
    """The curves, fitted again without any faulty days, with their rows and the findings."""
    curves, on_curve = {}, {}
    for name, spec in specs.items():
        if curve := fit_curve(rows := rows_of(name), spec):
            curves[name], on_curve[name] = curve, curve.expected(rows)
    findings: dict[str, list[Finding]] = {name: [] for name in curves}
    for name, faults in _reference_faults(on_curve, tuning).items() if on_curve else ():
        if not faults:
            continue
        rows = rows_of(name)
        for fault in faults:
            first, last = np.array([fault.start_day, fault.end_day], "datetime64[D]")
            rows = rows[(rows.days < first) | (rows.days > last)]
        if curve := fit_curve(rows, specs[name]):
            curves[name], on_curve[name], findings[name] = curve, curve.expected(rows), faults
    peaks = {name: float(np.quantile(on_curve[name].rows.power, LIMITS.peak_quantile)) for name in curves}
    # A machine that passes its rating is of another type than its settings say.
    types = {name: specs[name].without_site() for name in curves if peaks[name] < EXPECTATION.above_rating}
    for kind in dict.fromkeys(types.values()):
        peers = {name: curves[name] for name in types if types[name] == kind}
        for name, figures in _below_fleet(peers, on_curve, peaks, tuning):
            findings[name].append(Finding("below_fleet", start, None, figures))
    return curves, on_curve, findings


# --- Days of a reference period that were not healthy ---


def _reference_faults(turbines: Mapping[str, ExpectedRows], tuning: Tuning) -> dict[str, list[Finding]]:
    """The findings `reference_fault` by turbine, from the residuals of a first curve through all rows."""
    timeline = Timeline.of([turbine.rows.times for turbine in turbines.values()])
    days = np.unique(timeline.times.astype("datetime64[D]"))
    site_wind = timeline.mean(np.log(turbine.rows.wind_ms) for turbine in turbines.values())
    pairs = zip(turbines.values(), timeline.positions, strict=True)
    daily = np.array([_daily_residuals(turbine, site_wind[slots], days) for turbine, slots in pairs])
    faults = {}
    for index, name in enumerate(turbines):
        residual, wind_effect = daily[index]
        neighbours = finite_median(np.delete(daily[:, 0], index, axis=0).T)
        is_alone = np.isfinite(neighbours + residual).sum() < np.isfinite(residual).sum() / 2
        difference = residual if is_alone else residual - neighbours
        # The mean of the site's winds includes this turbine's.
        wind_effect = wind_effect * len(turbines) / max(len(turbines) - 1, 1)
        min_gap = tuning.min_reference_fault * (1 + is_alone)
        faults[name] = _faulty_runs(days, difference, residual, wind_effect, min_gap)
    return faults


def _daily_residuals(turbine: ExpectedRows, site_log_wind: Floats, days: Times) -> Floats:
    """Logarithm of power over that expected, and what the wind reading alone does to it, 2 × days."""
    rows, day = turbine.rows, np.searchsorted(days, turbine.rows.days)
    by_wind = -turbine.slope * (np.log(rows.wind_ms) - site_log_wind)
    hours, expected, power, wind_effect = (
        np.bincount(day, rows.hours * values, len(days))
        for values in (1.0, turbine.curve, rows.power, by_wind)
    )
    expected = np.where(hours >= EXPECTATION.min_day_hours, expected, np.nan)
    return np.array([np.log(np.maximum(power / expected, 0.05)), wind_effect / expected])


def _faulty_runs(
    days: Times, difference: Floats, residual: Floats, wind_effect: Floats, min_gap: float
) -> list[Finding]:
    """The runs of days whose `difference` to the neighbours is at least `min_gap` from the other days'."""
    kept, faults = np.flatnonzero(np.isfinite(difference)), list[Finding]()
    min_kept = max(LIMITS.min_kept_share * len(kept), 2 * EXPECTATION.min_reference_days)
    while len(faults) < LIMITS.max_reference_faults and len(kept) >= min_kept + LIMITS.min_faulty_days:
        inside = _most_different_run(difference[kept])
        if not inside.any():
            break
        gap, curve_gap, wind_gap = (
            float(np.median(values[kept][inside]) - np.median(values[kept][~inside]))
            for values in (difference, residual, wind_effect)
        )
        error = np.median(np.abs(np.diff(difference[kept]))) * np.sqrt(1 / inside.sum() + 1 / (~inside).sum())
        is_clear = abs(gap) >= max(min_gap, LIMITS.min_standard_errors * error)
        # Only the turbine's curve can say that it changed, and not its neighbours.
        if not is_clear or curve_gap / gap < LIMITS.min_explained_share:
            break
        in_anemometer = wind_gap / gap > LIMITS.min_explained_share
        # An anemometer is taken as it was last, and a rotor at its best.
        keeps_run = inside[-1] if in_anemometer else gap > 0
        dropped = ~inside if keeps_run and inside.sum() >= min_kept else inside
        if (~dropped).sum() < min_kept:
            break
        loss = -float(np.expm1(gap if dropped is inside else -gap))
        figures = {"loss": loss, "in_anemometer": in_anemometer}
        faults += [
            Finding("reference_fault", days[kept[first]].item(), days[kept[stop - 1]].item(), figures)
            for first, stop in np.flatnonzero(np.diff(dropped, prepend=False, append=False)).reshape(-1, 2)
        ]
        kept = kept[~dropped]
    return faults


def _most_different_run(values: Floats) -> Bools:
    """Mask of the run whose mean differs most surely from the others' (a least-squares change point).

    It is empty if all values are equal.
    """
    deviations = np.clip(values - np.median(values), -LIMITS.max_log_residual, LIMITS.max_log_residual)
    totals, count = np.concatenate([[0], np.cumsum(deviations - deviations.mean())]), len(values)
    length = np.arange(count + 1) - np.arange(count + 1)[:, None]
    possible = (length >= LIMITS.min_faulty_days) & (length <= count - LIMITS.min_faulty_days)
    explained = possible * (totals - totals[:, None]) ** 2 / np.maximum(length * (count - length), 1)
    first, stop = divmod(int(explained.argmax()), count + 1)
    inside = (np.arange(count) >= first) & (np.arange(count) < stop)
    return inside if 2 * inside.sum() <= count or (first > 0 and stop < count) else ~inside


# --- A turbine that was weak from the start, which shows only beside others of its type ---


def _below_fleet(
    peers: dict[str, ReferenceCurve], rows: dict[str, ExpectedRows], peaks: dict[str, float], tuning: Tuning
) -> Iterator[tuple[str, dict[str, float]]]:
    """The turbines of one type whose curve gives far less energy in the same winds, with their figures.

    Half of that gap is enough if the peak power is low too, since no anemometer explains that.
    """
    if len(peers) < 2:
        return
    bins = np.concatenate([np.rint(10 * rows[name].rows.wind_ms) for name in peers]).astype(np.int64)
    frequency = np.bincount(bins)
    energy = {name: curve(np.arange(len(frequency)) / 10) @ frequency for name, curve in peers.items()}
    min_loss = tuning.min_below_fleet * (LIMITS.single_peer_factor if len(peers) == 2 else 1.0)
    for name in peers:
        others = np.array([(energy[other], peaks[other]) for other in peers if other != name])
        fleet_energy, fleet_peak = np.median(others, axis=0).tolist()
        loss = float(1 - energy[name] / fleet_energy)
        has_low_peak = fleet_peak > LIMITS.full_power and peaks[name] < LIMITS.low_peak * fleet_peak
        if loss > (min_loss / 2 if has_low_peak else min_loss):
            low_peak = {"peak": peaks[name], "fleet_peak": fleet_peak} if has_low_peak else {}
            yield name, {"loss": loss} | low_peak
