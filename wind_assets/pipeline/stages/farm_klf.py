"""The stage `farm_klf` runs the paper's chart on each posterior, less what the neighbours' ones share."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.columns import Columns
from wind_assets.curves.posterior import Posterior
from wind_assets.curves.tuning import CURVES
from wind_assets.farm.settings import Period
from wind_assets.monitoring.klf import (
    MIN_REFERENCE_SEGMENTS,
    freed_of_shared,
    klf_reading,
    reference_posterior,
)
from wind_assets.months import month_end
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State, from_state, to_state
from wind_assets.pipeline.stages.posteriors import stored_posteriors
from wind_assets.pipeline.stages.sensor_checks import neighbourhood_on, reference_on


@dataclass(frozen=True)
class _Fitted:
    turbine: str
    end: np.datetime64
    posterior: Posterior


@dataclass
class _FarmChart:
    """Each turbine has such a chart from the end of a reference period on."""

    reference_start: date
    mean: Floats
    """Its departures are taken from this mean of `ln β`."""
    neighbours: list[str]
    healthy: Posterior | None = None
    """H0 is pooled from the reference's posteriors, each freed of what the neighbours shared at the time."""
    latest_end: np.datetime64 | None = None
    latest_departure: Floats | None = None


def _depends_on(scope: Scope) -> Any:
    # The method's settings, the references and the thresholds reach it through `posteriors`.
    return None


def _step(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    charts: dict[str, _FarmChart] = {name: from_state(_FarmChart, own) for name, own in state.items()}
    references, method = {name: scope.references(name) for name in scope.turbines}, scope.farm.method
    learnt = {
        period
        for own in references.values()
        for period in own
        if period.end.toordinal() + 1 < scope.month.toordinal()
    }
    columns: dict[str, list[Any]] = {"turbine": [], "end_time": [], "klf": [], "klf_alarm": []}
    due = sorted(
        {p for own in references.values() for p in own if p.end < month_end(scope.month)} - learnt,
        key=lambda p: (p.end, p.start),
    )
    month = Period(start=scope.month, end=month_end(scope.month))
    for fitted in [*_fitted(inputs, list(scope.turbines), month), None]:
        day = fitted.end.astype("datetime64[D]").item() if fitted else date.max
        while due and due[0].end < day:
            period = due.pop(0)
            _learn(scope, inputs, charts, period, [name for name, own in references.items() if period in own])
        if not fitted or not (chart := charts.get(fitted.turbine)):
            continue
        in_force = reference_on(day, references[fitted.turbine])
        if not in_force or in_force.start != chart.reference_start:
            continue
        freed = _freed(charts, fitted)
        if freed and chart.healthy:
            reading = klf_reading(
                freed, chart.healthy, tolerated_loss=method.tolerated_loss, limit=method.klf_limit
            )
            row = {
                "turbine": fitted.turbine,
                "end_time": fitted.end,
                "klf": reading.klf,
                "klf_alarm": reading.alarm,
            }
            for name, value in row.items():
                columns[name].append(value)
    return columns, {name: to_state(chart) for name, chart in charts.items()}


def _fitted(inputs: Inputs, turbines: list[str], period: Period) -> list[_Fitted]:
    """Return the turbines' converged posteriors that end in a period, in order of time."""
    found = []
    for name in turbines:
        rows = inputs.history("posteriors", period.start, period.end, name)
        days = rows["end_time"].astype("datetime64[D]").tolist()
        for day, end, posterior, converged in zip(
            days, rows["end_time"], stored_posteriors(rows), rows["converged"], strict=True
        ):
            if converged and period.start <= day <= period.end:
                found.append(_Fitted(name, end, posterior))
    return sorted(found, key=lambda fitted: (fitted.end, fitted.turbine))


def _freed(charts: dict[str, _FarmChart], fitted: _Fitted) -> Posterior | None:
    """Note a posterior's departure, and free it of its neighbours'. It is None while they are all silent."""
    chart, lately = charts[fitted.turbine], fitted.end - np.timedelta64(CURVES.departure_lasts_days, "D")
    chart.latest_end, chart.latest_departure = fitted.end, fitted.posterior.log_mean - chart.mean
    departures = [
        other.latest_departure
        for other in (charts[name] for name in chart.neighbours)
        if other.latest_departure is not None and other.latest_end is not None and other.latest_end >= lately
    ]
    return freed_of_shared(fitted.posterior, departures) if departures or not chart.neighbours else None


def _learn(
    scope: Scope, inputs: Inputs, charts: dict[str, _FarmChart], period: Period, learners: list[str]
) -> None:
    """Give a chart to each turbine whose reference period this is. The charted ones serve as neighbours."""
    others = [name for name in charts if name not in learners]
    history = _fitted(inputs, [*learners, *others], period)
    means: dict[str, list[Floats]] = {name: [] for name in learners}
    for fitted in history:
        means.get(fitted.turbine, []).append(fitted.posterior.log_mean)
    learners = [name for name in learners if len(means[name]) >= MIN_REFERENCE_SEGMENTS]
    near = neighbourhood_on(inputs.read("sensor_checks"), date.fromordinal(period.end.toordinal() + 1))
    for name in learners:
        at = scope.turbines.index(name)
        neighbours = [scope.turbines[place] for place in near.positions[at][near.are_neighbours[at]]]
        known = [each for each in neighbours if each in learners or each in charts]
        charts[name] = _FarmChart(period.start, np.mean(means[name], axis=0), known)
    freed: dict[str, list[Posterior]] = {name: [] for name in learners}
    for name in others:
        charts[name].latest_end = None
    for fitted in history:
        if fitted.turbine in charts and (posterior := _freed(charts, fitted)):
            freed.get(fitted.turbine, []).append(posterior)
    for name, posteriors in freed.items():
        charts[name].healthy = (
            reference_posterior(posteriors) if len(posteriors) >= MIN_REFERENCE_SEGMENTS else None
        )


def _summarize(rows: Columns) -> dict[str, Any]:
    return {"segments in alarm": int(rows["klf_alarm"].sum())}


FARM_KLF = Stage(
    "farm_klf",
    1,
    ("sensor_checks", "posteriors"),
    _depends_on,
    _step,
    _summarize,
    whole_farm=True,
    published=False,
)
