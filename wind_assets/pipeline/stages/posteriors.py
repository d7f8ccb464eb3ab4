"""The stage `posteriors`: the chain of curve fits, with the KLF of each against the reference period."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from itertools import compress
from math import sqrt
from typing import Any

import numpy as np
import pandas as pd

from wind_assets.arrays import as_datetime
from wind_assets.columns import Columns
from wind_assets.curves.chain import Chain, LongRun
from wind_assets.curves.posterior import Posterior
from wind_assets.curves.splines import curve_knots, i_spline_basis
from wind_assets.curves.tuning import CURVES
from wind_assets.farm.settings import Period
from wind_assets.monitoring.klf import (
    MIN_REFERENCE_SEGMENTS,
    calibrated_klf_limit,
    klf_reading,
    reference_posterior,
)
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State, from_state, to_state
from wind_assets.pipeline.stages.sensor_checks import reference_on

_FitRow = dict[str, Any]


@dataclass
class _Reference:
    """The healthy curve that the KLF chart compares with, and the chart's limit."""

    posterior: Posterior
    limit: float


@dataclass
class _ChainMemory:
    """State that one month hands to the next."""

    beginning: np.datetime64 | None = None
    """Start of the first segment."""
    segment: int | None = None
    """Latest segment that converged since the chain started."""
    posterior: Posterior | None = None
    long_run: LongRun | None = None
    ceiling: float = 1.0
    reference_start: date | None = None
    reference: _Reference | None = None
    """None if the period from `reference_start` held too few segments."""


def stored_posteriors(rows: Columns | pd.DataFrame) -> list[Posterior]:
    """The posteriors in rows of this table."""
    if isinstance(rows, Columns):
        return list(map(Posterior, rows.stacked("log_mean"), rows.stacked("log_cov")))
    pairs = zip(rows["log_mean"], rows["log_cov"], strict=True)
    return [Posterior(np.asarray(mean, dtype=float), np.array(list(cov), dtype=float)) for mean, cov in pairs]


def _depends_on(scope: Scope) -> Any:
    return CURVES, scope.farm.spec(scope.turbine), scope.farm.method, scope.references()


def _step(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    rows: list[_FitRow] = []
    carried = from_state(_ChainMemory, state) if state else _ChainMemory()
    references = scope.references()
    for row, posterior in _fits(scope, inputs, carried):
        period = reference_on(_day(row["end_time"]), references)
        rows.append(row | _klf_columns(scope, inputs, carried, period, rows, row, posterior))
    return {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}, to_state(carried)


def _fits(scope: Scope, inputs: Inputs, carried: _ChainMemory) -> Iterator[tuple[_FitRow, Posterior]]:
    segments = inputs.read("segments")
    if not len(segments):
        return
    spec, method = scope.farm.spec(scope.turbine), scope.farm.method
    knots = curve_knots(spec.cut_in_ms, spec.rated_speed_ms)
    chain = Chain(knots, method.drift, method.step, method.literal)
    chain = replace(chain, posterior=carried.posterior, long_run=carried.long_run, ceiling=carried.ceiling)
    starts, ends = segments["start_time"], segments["end_time"]
    beginning = carried.beginning = starts[0] if carried.beginning is None else carried.beginning
    cleaned = inputs.history("cleaned_bins", _day(starts[0] if chain.started else beginning), scope.month)
    cleaned = cleaned.between(starts[0] if chain.started else beginning, ends[-1] + 1)
    kept = cleaned.missing("reject_reason")
    times, wind, power_kw, minutes = (
        cleaned[name][kept] for name in ("timestamp", "wind_normalised_ms", "power_kw", "period_minutes")
    )
    power, basis = power_kw / spec.rated_power_kw, i_spline_basis(wind, knots)
    speeds = np.linspace(knots[0], knots[-1], 2 * len(knots) - 1)
    grid = i_spline_basis(speeds, knots)

    spans = map(slice, np.searchsorted(times, starts), np.searchsorted(times, ends, side="right"))
    numbers, gaps = segments["segment"].tolist(), segments["gap_days"].tolist()
    for number, start, end, gap, span in zip(numbers, starts, ends, gaps, spans, strict=True):
        used = span if chain.started else slice(np.searchsorted(times, beginning), span.stop)
        fit, chain = chain.advance_on(basis[used], wind[used], power[used], minutes[used].sum(), gap)
        errors = power[span] - fit.posterior.curve(basis[span])
        row = {
            "segment": number,
            "start_time": start,
            "end_time": end,
            "log_mean": fit.posterior.log_mean,
            "log_cov": fit.posterior.log_cov,
            "rmse": sqrt(errors.dot(errors) / len(errors)),
            "converged": fit.converged,
            "prior_segment": carried.segment,
            "iterations": fit.iterations,
            "curve_wind_ms": speeds,
            "curve_kw": spec.rated_power_kw * fit.posterior.curve(grid),
            "curve_sd_kw": spec.rated_power_kw * fit.posterior.curve_sd(grid),
        }
        if chain.posterior is not None:
            carried.posterior, carried.long_run = chain.posterior, chain.long_run
            carried.ceiling = chain.ceiling
            carried.segment = number if fit.converged else carried.segment
        yield row, fit.posterior


def _klf_columns(
    scope: Scope,
    inputs: Inputs,
    carried: _ChainMemory,
    period: Period | None,
    earlier: list[_FitRow],
    row: _FitRow,
    posterior: Posterior,
) -> _FitRow:
    day = _day(row["end_time"])
    columns: _FitRow = dict.fromkeys(("klf", "klf_limit", "klf_loss", "klf_alarm", "reference_start"))
    columns["in_reference"] = False
    if period is None:
        return columns
    columns["reference_start"] = period.start
    if day <= period.end:
        columns["in_reference"] = row["converged"] and _day(row["start_time"]) >= period.start
        return columns
    if carried.reference_start != period.start:
        carried.reference_start = period.start
        carried.reference = _frozen_reference(scope, inputs, period, earlier)
    if carried.reference is None or not row["converged"]:
        return columns
    reference, limit = carried.reference.posterior, carried.reference.limit
    reading = klf_reading(posterior, reference, tolerated_loss=scope.farm.method.tolerated_loss, limit=limit)
    return columns | {
        "klf": reading.klf,
        "klf_limit": limit,
        "klf_loss": reading.loss,
        "klf_alarm": reading.alarm,
    }


def _frozen_reference(
    scope: Scope, inputs: Inputs, period: Period, this_month: list[_FitRow]
) -> _Reference | None:
    stored = inputs.history("posteriors", period.start, period.end)
    members = stored["in_reference"] & (stored["reference_start"] == np.datetime64(period.start))
    healthy = list(compress(stored_posteriors(stored), members)) + [
        Posterior(row["log_mean"], row["log_cov"])
        for row in this_month
        if row["in_reference"] and row["reference_start"] == period.start
    ]
    if len(healthy) < MIN_REFERENCE_SEGMENTS:
        return None
    reference = reference_posterior(healthy)
    method = scope.farm.method
    calibrated = method.klf_arl and calibrated_klf_limit(healthy, method.klf_arl, method.tolerated_loss)
    return _Reference(reference, calibrated or method.klf_limit)


def _day(time: np.datetime64) -> date:
    return as_datetime(time).date()


def _summarize(rows: Columns) -> dict[str, Any]:
    klf = rows["klf"]
    summary = {
        "segments": len(rows),
        "not converged": int((~rows["converged"]).sum()),
        "mean RMSE (of rated)": round(float(rows["rmse"].mean()), 5),
    }
    return summary if np.isnan(klf).all() else summary | {"highest KLF": round(float(np.nanmax(klf)), 3)}


POSTERIORS = Stage("posteriors", 3, ("cleaned_bins", "segments"), _depends_on, _step, _summarize)
