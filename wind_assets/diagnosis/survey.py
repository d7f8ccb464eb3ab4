"""Survey of the fleet over all whole months: lasting differences, declines and mean power curves.

A difference from the fleet needs no healthy reference period, so it shows what was wrong from the first day.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from statistics import median

import numpy as np

from wind_assets.arrays import finite_median
from wind_assets.diagnosis.decline import TrendHistory, follow_trend, trend_series
from wind_assets.diagnosis.fleet_months import (
    LIMIT,
    FleetMonth,
    MeanCurve,
    MonthSummary,
    curve_levels,
    turbines_by_type,
)
from wind_assets.diagnosis.tuning import FLEET
from wind_assets.farm.settings import Farm
from wind_assets.months import month_end

# --- Differences from the fleet ---


@dataclass(frozen=True)
class Difference:
    """A run of months in which one signal of a turbine differed from the fleet's."""

    signal: str
    size: float
    """Median gap of the last twelve of those months, in the unit of the signal's limit."""
    start_day: date
    end_day: date | None
    found_day: date
    from_the_first: bool
    """Whether it differed in the first month in which it could be judged."""


def differences(months: Sequence[FleetMonth], turbine: str) -> list[Difference]:
    """All of a turbine's differences. Each is decided at a month's end, from that month and earlier ones."""
    summaries = {month.month: month.turbines[turbine] for month in months}
    return [difference for signal in LIMIT for difference in _runs(summaries, signal)]


def _runs(summaries: dict[date, MonthSummary], signal: str) -> list[Difference]:
    gaps = {month: summary.gaps[signal] for month, summary in summaries.items() if signal in summary.gaps}
    found: list[Difference] = []
    run: list[date] = []

    def close(end_day: date | None) -> None:
        if len(run) >= FLEET.min_months:
            size = median(gaps[month].size for month in run[-12:])
            start_day, found_day = summaries[run[0]].first_day or run[0], month_end(run[FLEET.min_months - 1])
            found.append(Difference(signal, size, start_day, end_day, found_day, run[0] == min(gaps)))
        run.clear()

    for month, gap in gaps.items():
        if run:
            same_way = gap.size if gaps[run[0]].size > 0 else -gap.size
            is_found = len(run) >= FLEET.min_months
            if same_way < FLEET.back_in_line * LIMIT[signal] or not (gap.is_clear or is_found):
                close(month - timedelta(1))
        if run or gap.is_clear:
            run.append(month)
    close(None)
    return found


# --- The survey ---


@dataclass(frozen=True)
class TurbineSurvey:
    differences: list[Difference]
    history: TrendHistory
    curve: MeanCurve | None
    """Mean of its last twelve months' curves."""
    fleet_curve: MeanCurve | None
    """Median of the curves of its type, where there are two or more."""
    curve_gap_pct: float | None
    """AEP of its curve above the fleet's, in the months without an alarm in which a signal differed."""


@dataclass(frozen=True)
class Survey:
    turbines: dict[str, TurbineSurvey]
    wind_hours: list[int]
    """Running hours of all turbines at each of `WINDS_MS`, in the last twelve months."""


def survey_of(months: Sequence[FleetMonth], farm: Farm) -> Survey:
    """Survey of one or more consecutive months. A turbine may be absent from the earlier ones."""
    absent = dict.fromkeys(months[-1].turbines, MonthSummary())
    months = [replace(month, turbines=absent | month.turbines) for month in months]
    turbines, year = {}, months[-12:]
    for same_type in turbines_by_type(farm, list(absent)):
        series, levels = trend_series(months, same_type), curve_levels(year, same_type)
        curves = {name: _mean([month.turbines[name].curve for month in year]) for name in same_type}
        known = [curve for curve in curves.values() if curve]
        for name, gaps in zip(same_type, levels - finite_median(levels.T), strict=True):
            found = differences(months, name)
            since = max((run.start_day for run in found if not run.end_day), default=date.max)
            used = [month_end(month.month) >= since and not month.turbines[name].had_alarm for month in year]
            gap, curve = float(finite_median(gaps[used])), curves[name]
            turbines[name] = TurbineSurvey(
                differences=found,
                history=follow_trend(series[name], [period.start for period in farm.references(name)]),
                curve=curve,
                fleet_curve=_median_like(curve, known) if curve and known[1:] else None,
                curve_gap_pct=round(100 * float(np.expm1(gap / 100)), 3) if np.isfinite(gap) else None,
            )
    return Survey(turbines, np.sum([month.wind_hours for month in year], axis=0).tolist())


def _mean(curves: Sequence[MeanCurve | None]) -> MeanCurve | None:
    known = [curve for curve in curves if curve]
    kw = [curve.kw for curve in known]
    return MeanCurve(known[0].wind_ms, np.mean(kw, axis=0).round(1).tolist()) if known else None


def _median_like(curve: MeanCurve, fleet: Sequence[MeanCurve]) -> MeanCurve:
    """The fleet's median at the wind speeds of `curve`."""
    kw = [np.interp(curve.wind_ms, other.wind_ms, other.kw, left=0) for other in fleet]
    return MeanCurve(curve.wind_ms, np.median(kw, axis=0).round(1).tolist())
