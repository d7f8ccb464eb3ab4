"""The stage `farm_klf`: the paper's chart on every posterior, less the change that the neighbours share."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np

from wind_assets.arrays import Floats, as_datetime
from wind_assets.curves.posterior import Posterior
from wind_assets.curves.tuning import CURVES
from wind_assets.farm.settings import Period
from wind_assets.monitoring.klf import (
    MIN_REFERENCE_SEGMENTS,
    klf_reading,
    less_shared_change,
    reference_posterior,
)
from wind_assets.months import month_end
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State, from_state, to_state
from wind_assets.pipeline.stages.posteriors import stored_posteriors
from wind_assets.pipeline.stages.sensor_checks import neighbourhoods, reference_on


@dataclass(frozen=True)
class _Segment:
    turbine: str
    end: np.datetime64
    posterior: Posterior


@dataclass
class _FarmChart:
    """A turbine's chart, from the end of a reference period on."""

    reference_start: date
    mean: Floats
    """The reference's mean of `ln β`, from which departures are taken."""
    neighbours: list[str]
    healthy: Posterior | None = None
    """H0, pooled from the reference's posteriors less the change that the neighbours shared at the time."""
    latest_end: np.datetime64 | None = None
    latest_departure: Floats | None = None


def _step(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    charts: dict[str, _FarmChart] = {name: from_state(_FarmChart, chart) for name, chart in state.items()}
    references, method = {name: scope.references(name) for name in scope.turbines}, scope.farm.method
    columns: dict[str, list[Any]] = {"turbine": [], "end_time": [], "klf": [], "klf_alarm": []}
    # A reference period is fitted in the month of the day after its end.
    ending = {p for periods in references.values() for p in periods if (scope.month - p.end).days <= 1}
    due = sorted((p for p in ending if p.end < month_end(scope.month)), key=lambda p: (p.end, p.start))
    month = Period(start=scope.month, end=month_end(scope.month))
    for segment in [*_segments(inputs, list(scope.turbines), month), None]:
        day = as_datetime(segment.end).date() if segment else date.max
        while due and due[0].end < day:
            period = due.pop(0)
            _fit(scope, inputs, charts, period, [name for name in references if period in references[name]])
        if not segment or not (chart := charts.get(segment.turbine)):
            continue
        in_force = reference_on(day, references[segment.turbine])
        if not in_force or in_force.start != chart.reference_start:
            continue
        if (relative := _relative(charts, segment)) and chart.healthy:
            reading = klf_reading(
                relative, chart.healthy, tolerated_loss=method.tolerated_loss, limit=method.klf_limit
            )
            row = (segment.turbine, segment.end, reading.klf, reading.alarm)
            for column, value in zip(columns.values(), row, strict=True):
                column.append(value)
    return columns, {name: to_state(chart) for name, chart in charts.items()}


def _segments(inputs: Inputs, turbines: list[str], period: Period) -> list[_Segment]:
    """The turbines' converged posteriors that end in a period, in order of time."""
    found = []
    for name in turbines:
        rows = inputs.history("posteriors", period.start, period.end, name)
        days = rows["end_time"].astype("datetime64[D]").tolist()
        fits = zip(days, rows["end_time"], stored_posteriors(rows), rows["converged"], strict=True)
        for day, end, posterior, converged in fits:
            if converged and period.start <= day <= period.end:
                found.append(_Segment(name, end, posterior))
    return sorted(found, key=lambda segment: (as_datetime(segment.end), segment.turbine))


def _relative(charts: dict[str, _FarmChart], segment: _Segment) -> Posterior | None:
    """Record a posterior's departure, and return it less its neighbours'; None while they are all silent."""
    chart, lately = charts[segment.turbine], as_datetime(segment.end) - timedelta(CURVES.departure_lasts_days)
    chart.latest_end, chart.latest_departure = segment.end, segment.posterior.log_mean - chart.mean
    departures = [
        other.latest_departure
        for other in (charts[name] for name in chart.neighbours)
        if other.latest_departure is not None
        and other.latest_end is not None
        and as_datetime(other.latest_end) >= lately
    ]
    return less_shared_change(segment.posterior, departures) if departures or not chart.neighbours else None


def _fit(scope: Scope, inputs: Inputs, charts: dict[str, _FarmChart], period: Period, new: list[str]) -> None:
    """Give a chart to every turbine whose reference period this is. The charted ones serve as neighbours."""
    others = [name for name in charts if name not in new]
    history = _segments(inputs, [*new, *others], period)
    means: dict[str, list[Floats]] = {name: [] for name in new}
    for segment in history:
        means.get(segment.turbine, []).append(segment.posterior.log_mean)
    new = [name for name in new if len(means[name]) >= MIN_REFERENCE_SEGMENTS]
    near = neighbourhoods(inputs.read("sensor_checks"))[period.end + timedelta(1)]
    for name in new:
        at = scope.turbines.index(name)
        neighbours = [scope.turbines[place] for place in near.positions[at][near.are_neighbours[at]]]
        known = [other for other in neighbours if other in new or other in charts]
        charts[name] = _FarmChart(period.start, np.mean(means[name], axis=0), known)
    relative: dict[str, list[Posterior]] = {name: [] for name in new}
    for name in others:
        charts[name].latest_end = None
    for segment in history:
        if segment.turbine in charts and (posterior := _relative(charts, segment)):
            relative.get(segment.turbine, []).append(posterior)
    for name, posteriors in relative.items():
        if len(posteriors) >= MIN_REFERENCE_SEGMENTS:
            charts[name].healthy = reference_posterior(posteriors)


# The method's settings, the references and the thresholds reach it through `posteriors`.
FARM_KLF = Stage("farm_klf", 1, ("sensor_checks", "posteriors"), None, _step, whole_farm=True)
