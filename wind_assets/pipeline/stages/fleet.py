"""Stages that compare each turbine with the fleet. They use whole months, so a new day repeats neither."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np

from wind_assets.diagnosis.fleet_months import (
    WIND_STEP_MS,
    WINDS_MS,
    FleetMonth,
    Gap,
    gaps_to_fleet,
    month_summary,
    start_winds,
    turbines_by_type,
)
from wind_assets.diagnosis.survey import survey_of
from wind_assets.diagnosis.tuning import CHANGE, FLEET
from wind_assets.months import month_end, next_month
from wind_assets.pipeline.comparing import HOURLY_INPUTS, HOURLY_SIGNALS, Tables, days_between, read_hours
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State, fact_columns, read_facts
from wind_assets.pipeline.stages.diagnoses import input_tables
from wind_assets.storage.partition import WHOLE_FARM


def _is_whole(scope: Scope, month: date) -> bool:
    return any(month_end(month) <= day for day in scope.whole_until.values())


# --- One month's summary ---


def fleet_month(tables: Tables, turbines: Sequence[str], month: date) -> FleetMonth:
    farm, period = tables.farm, days_between(month, month_end(month))
    hours = read_hours(tables, turbines, period)
    means = {turbines[0]: hours.turbine, **hours.neighbours}
    gaps: dict[str, dict[str, Gap]] = {}
    for names in turbines_by_type(farm, turbines):
        starts = start_winds(
            (tables.rows("cleaned_bins", name, period) for name in names), farm.spec(names[0])
        )
        gaps |= gaps_to_fleet({name: means[name] for name in names}, starts)
    summaries = {
        name: month_summary(
            gaps[name], *(tables.rows(table, name, period) for table in ("posteriors", "daily_alarms"))
        )
        for name in turbines
    }
    winds = np.concatenate([means[name].wind * farm.spec(name).rated_speed_ms for name in turbines])
    return FleetMonth(
        month,
        summaries,
        np.histogram(winds[np.isfinite(winds)], WIND_STEP_MS * np.arange(len(WINDS_MS) + 1))[0].tolist(),
    )


def _month_settings(scope: Scope) -> Any:
    return FLEET, CHANGE, _is_whole(scope, scope.month)


def _summarize_month(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    if not (scope.turbines and _is_whole(scope, scope.month)):
        return {}, state
    with input_tables(scope, inputs) as tables:
        summary = fleet_month(tables, scope.turbines, scope.month)
    return fact_columns([(WHOLE_FARM, month_end(scope.month), summary)]), state


FLEET_MONTHS = Stage(
    "fleet_months",
    1,
    (*HOURLY_INPUTS, "posteriors"),
    _month_settings,
    _summarize_month,
    folds=False,
    whole_farm=True,
    signals=HOURLY_SIGNALS,
)


# --- The survey of all months ---


def _is_newest_whole(scope: Scope) -> bool:
    return _is_whole(scope, scope.month) and not _is_whole(scope, next_month(scope.month))


def _survey(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    """Survey in the newest whole month only: it holds all earlier findings, and its cost grows with them."""
    if not (scope.turbines and _is_newest_whole(scope)):
        return {}, state
    months = read_facts(FleetMonth, inputs.history("fleet_months", scope.farm.start, scope.month)["facts"])
    return fact_columns([(WHOLE_FARM, month_end(scope.month), survey_of(months, scope.farm))]), state


FLEET_SURVEY = Stage(
    "fleet_survey", 2, ("fleet_months",), _is_newest_whole, _survey, whole_farm=True, internal=True
)
