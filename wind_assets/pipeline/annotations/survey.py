"""The survey compares each turbine with the fleet over the farm's whole history, at publishing.

It rests on whole calendar months, whose summaries are remembered. So it reads rows only when a month ends or
is corrected, and on any other day it is only looked up.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from wind_assets.diagnosis.decline import TrendHistory, follow_trend, trend_series
from wind_assets.diagnosis.fleet_months import (
    WIND_STEP_MS,
    WINDS_MS,
    FleetMonth,
    Gap,
    MeanCurve,
    MonthSummary,
    StartWinds,
    curve_levels,
    gaps_to_fleet,
    turbines_by_type,
)
from wind_assets.diagnosis.off_fleet import Difference, differences
from wind_assets.diagnosis.tuning import FLEET
from wind_assets.expectation.neighbours import known_median
from wind_assets.farm.settings import Farm, Period
from wind_assets.months import month_end, months_between
from wind_assets.pipeline.annotations.analyses import Remembered
from wind_assets.pipeline.comparing import bounds, read_signals
from wind_assets.storage.warehouse import Connection, TableRow, records

SURVEY_KINDS = ("off_fleet", "decline")

# --- Summing up a month ---


def fleet_month(tables: Connection, farm: Farm, turbines: Sequence[str], month: date) -> FleetMonth:
    """Return one month's summary, from the published tables."""
    period = Period.model_construct(start=month, end=month_end(month))
    signals = read_signals(tables, farm, turbines, period)
    gaps: dict[str, dict[str, Gap]] = {}
    for twins in turbines_by_type(farm, turbines):
        gaps |= gaps_to_fleet({name: signals[name] for name in twins}, _starts(tables, farm, twins, period))
    rows = records(tables, "warehouse/month_verdicts", **bounds(period), least_days=FLEET.least_month_days)
    verdicts, curves = {row.pop("turbine"): row for row in rows}, _mean_curves(tables, period)
    winds = np.concatenate([own.wind * farm.spec(name).rated_speed_ms for name, own in signals.items()])
    return FleetMonth(
        month,
        {name: MonthSummary(gaps[name], curves.get(name), **verdicts.get(name, {})) for name in turbines},
        np.histogram(winds[np.isfinite(winds)], WIND_STEP_MS * np.arange(len(WINDS_MS) + 1))[0].tolist(),
    )


def _starts(tables: Connection, farm: Farm, twins: list[str], period: Period) -> StartWinds:
    spec = farm.spec(twins[0])
    rows = records(
        tables,
        "warehouse/starts",
        **bounds(period),
        turbines=twins,
        cut_in_ms=spec.cut_in_ms,
        idle_kw=FLEET.idle_power * spec.rated_power_kw,
        stop_from_ms=FLEET.stop_from_ms,
        step_ms=FLEET.start_step_ms,
        bins=FLEET.start_bins,
        least_hours=FLEET.least_start_hours,
    )
    found = {(row["turbine"], row["basis"]): row["start_ms"] for row in rows}
    return StartWinds(
        by_fleet_ms=np.array([found.get((name, "fleet"), np.nan) for name in twins]),
        by_own_ms=np.array([found.get((name, "own"), np.nan) for name in twins]),
    )


def _mean_curves(tables: Connection, period: Period) -> dict[str, MeanCurve]:
    query = """
        SELECT turbine, any_value(curve_wind_ms), list(curve_kw ORDER BY segment)
        FROM posteriors WHERE converged AND end_time >= $first AND end_time < $stop GROUP BY turbine
    """
    rows = tables.execute(query, bounds(period)).fetchall()
    return {name: MeanCurve(wind_ms, np.mean(kw, axis=0).round(1).tolist()) for name, wind_ms, kw in rows}


# --- All months together ---


@dataclass(frozen=True)
class TurbineSurvey:
    """A turbine's survey is what the whole months say of it."""

    differences: list[Difference]
    history: TrendHistory
    curve: MeanCurve | None
    """Its curve is the mean of the last twelve months' curves."""
    fleet_curve: MeanCurve | None
    """The fleet's curve is the median of those of its type, where there are two or more."""
    curve_gap_pct: float | None
    """Its curve gave so much more energy than the fleet's while it differed, in months without an alarm."""


@dataclass(frozen=True)
class Survey:
    """The survey is what the whole months say of the farm."""

    turbines: dict[str, TurbineSurvey]
    wind_hours: list[int]
    """The turbines spent this many hours at each of `WINDS_MS` in the last twelve months."""
    last_day: date | None


_MONTH, _MONTHS, _SURVEY = TypeAdapter(FleetMonth), TypeAdapter(list[FleetMonth]), TypeAdapter(Survey)


def fleet_survey(remembered: Remembered) -> Survey:
    """Return the survey up to the end of the last whole month."""
    tables, farm = remembered.tables, remembered.farm
    query = "SELECT turbine, min(day) FROM daily_alarms GROUP BY ALL ORDER BY ALL"
    first_days: dict[str, date] = dict(tables.execute(query).fetchall())
    ((newest,),) = tables.execute("SELECT max(timestamp) FROM cleaned_bins").fetchall()
    if not (first_days and newest):
        return Survey({}, [], None)
    last_day = (newest - timedelta(hours=23)).date()
    whole = [
        each for each in months_between(min(first_days.values()), last_day) if month_end(each) <= last_day
    ]

    def summary(own: Connection, month: date) -> Any:
        return _MONTH.dump_python(fleet_month(own, farm, list(first_days), month), mode="json")

    def survey() -> Any:
        return _SURVEY.dump_python(survey_of(_MONTHS.validate_python(months), farm, first_days), mode="json")

    months = remembered.of_each_month(["month", first_days], whole, summary)
    return _SURVEY.validate_python(remembered.of_months(["survey", first_days], whole, survey))


def survey_of(months: Sequence[FleetMonth], farm: Farm, first_days: dict[str, date]) -> Survey:
    """Return the survey of consecutive months. `first_days` has each turbine's first day with rows."""
    if not months:
        return Survey({}, [], None)
    turbines, year = {}, months[-12:]
    for twins in turbines_by_type(farm, list(first_days)):
        series, levels = trend_series(months, twins), curve_levels(year, twins)
        curves = {name: _mean([month.turbines[name].curve for month in year]) for name in twins}
        known = [curve for curve in curves.values() if curve]
        for name, gaps in zip(twins, levels - known_median(levels.T), strict=True):
            found = differences(months, name, first_days[name])
            since = max((each.start_day for each in found if not each.end_day), default=date.max)
            counts = [month_end(each.month) >= since and not each.turbines[name].had_alarm for each in year]
            gap, curve = float(known_median(gaps[counts])), curves[name]
            turbines[name] = TurbineSurvey(
                differences=found,
                history=follow_trend(series[name], [period.start for period in farm.references(name)]),
                curve=curve,
                fleet_curve=_median_like(curve, known) if curve and known[1:] else None,
                curve_gap_pct=round(100 * float(np.expm1(gap / 100)), 3) if np.isfinite(gap) else None,
            )
    wind_hours = np.sum([month.wind_hours for month in year], axis=0).tolist()
    return Survey(turbines, wind_hours, month_end(months[-1].month))


def _mean(curves: Sequence[MeanCurve | None]) -> MeanCurve | None:
    """Return the mean of one turbine's curves, or None without any."""
    known = [curve for curve in curves if curve]
    kw = [curve.kw for curve in known]
    return MeanCurve(known[0].wind_ms, np.mean(kw, axis=0).round(1).tolist()) if known else None


def _median_like(own: MeanCurve, fleet: Sequence[MeanCurve]) -> MeanCurve:
    """Return the fleet's median at the turbine's own wind speeds, which may differ during a backfill."""
    kw = [np.interp(own.wind_ms, curve.wind_ms, curve.kw, left=0) for curve in fleet]
    return MeanCurve(own.wind_ms, np.median(kw, axis=0).round(1).tolist())


# --- The findings ---


def survey_findings(survey: Survey) -> list[TableRow]:
    """Return the rows of `findings` of the kinds `SURVEY_KINDS`."""
    rows: list[TableRow] = []
    for turbine, own in sorted(survey.turbines.items()):
        in_order = sorted(own.differences, key=lambda each: each.start_day)
        # A finding is known by its kind and its first day, so signals that begin together are one.
        for start_day, group in groupby(in_order, lambda each: each.start_day):
            together = list(group)
            lasting = [each for each in together if not each.end_day]
            rows.append(
                {
                    "turbine": turbine,
                    "kind": "off_fleet",
                    "start_day": start_day,
                    "end_day": None if lasting else max(each.end_day or start_day for each in together),
                    "message": " ".join(each.message for each in lasting or together),
                    "found_day": min(each.found_day for each in together),
                }
            )
        rows += [
            vars(decline) | {"turbine": turbine, "kind": "decline", "message": decline.trend.message}
            for decline in own.history.declines
        ]
    return rows
