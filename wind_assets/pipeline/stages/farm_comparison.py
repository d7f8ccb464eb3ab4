"""The stage `farm_comparison` gives the verdict on all turbines at once, as each is judged by the others."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.columns import Columns
from wind_assets.expectation.findings import findings_json
from wind_assets.expectation.neighbours import sites
from wind_assets.expectation.rows import Corrections, RunningRows, running_rows
from wind_assets.farm.settings import Period
from wind_assets.monitoring.event_tuning import EVENTS
from wind_assets.monitoring.verdict.comparison import CONDITIONS
from wind_assets.monitoring.verdict.incidents import evidence_limit
from wind_assets.monitoring.verdict.judging import DayColumns, Judge, Verdicts
from wind_assets.monitoring.verdict.reference import Watch, learn
from wind_assets.monitoring.verdict.states import LADDERS
from wind_assets.monitoring.verdict.tuning import LIMITS, TUNING, Tuning
from wind_assets.months import next_month
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State, from_state, to_state
from wind_assets.pipeline.stages.sensor_checks import neighbourhood_on, reference_on
from wind_assets.scada.modes import unexplained_modes
from wind_assets.storage.schema import table_schema

_DAY = timedelta(days=1)


@dataclass
class _Learnt:
    """The state holds this for each turbine whose latest reference period has ended."""

    reference_start: date
    watch: Watch | None
    """A turbine has no watch if that period had too few rows."""


def spells(month: date, references: list[Period]) -> list[tuple[date, date]]:
    """Cut the month wherever a reference period begins or ends, and return each part's first and last day."""
    changes = {day for period in references for day in (period.start, period.end + _DAY)}
    starts = sorted({month, next_month(month)} | {day for day in changes if month < day < next_month(month)})
    return [(first, following - _DAY) for first, following in pairwise(starts)]


def _depends_on(scope: Scope, tuning: Tuning) -> Any:
    # The ratings, the references and the expectation's thresholds reach it through its inputs.
    return tuning, LIMITS, EVENTS.together_days, LADDERS, CONDITIONS, scope.farm.monitor


def _step(scope: Scope, inputs: Inputs, state: State, tuning: Tuning) -> tuple[dict[str, Any], State]:
    learnt: dict[str, _Learnt] = {name: from_state(_Learnt, own) for name, own in state.items()}
    references = {name: scope.references(name) for name in scope.turbines}
    limit, checks = evidence_limit(scope.farm.monitor.false_alarm_days_pct), inputs.read("sensor_checks")
    rows = _checked_days(checks)
    for first, last in (
        spells(scope.month, [period for own in references.values() for period in own]) if rows else ()
    ):
        in_force = {name: reference_on(first, own) for name, own in references.items()}
        ended = {name: period for name, period in in_force.items() if period and period.end < first}
        for name in [name for name in learnt if name not in ended]:
            # A new reference ends the findings that were made against the old one.
            watch, row = learnt.pop(name).watch, rows[name, first]
            lasting = watch.findings.lasting if watch else []
            row["findings"] = findings_json(
                [replace(each, end_day=first - _DAY) for each in lasting], row["findings"]
            )
        weights = neighbourhood_on(checks, first).weights()
        for site in _sites(scope, weights, list(ended)):
            for period in dict.fromkeys(ended[name] for name in site if name not in learnt):
                learners = [name for name in site if ended[name] == period and name not in learnt]
                known = {name: learnt[name] for name in site if name in learnt}
                watches = _learn(scope, inputs, known, weights, period, learners, tuning)
                learnt |= {name: _Learnt(period.start, watches.get(name)) for name in learners}
            if watches := _watches({name: learnt[name] for name in site}):
                judge = Judge(watches, _among(scope, weights, list(watches)), limit, tuning)
                judge.judge(
                    {name: _running_rows(scope, inputs, name, first, last, checks) for name in watches},
                    first,
                    last,
                )
                for name, verdicts in judge.verdicts.items():
                    _fill(
                        [rows[name, first + timedelta(days)] for days in range((last - first).days + 1)],
                        verdicts,
                    )
    names = [column.name for column in table_schema("farm_comparison").columns]
    table = {name: [row.get(name) for row in rows.values()] for name in names}
    return table, {name: to_state(own) for name, own in learnt.items()}


def _checked_days(checks: Columns) -> dict[tuple[str, date], DayColumns]:
    """Begin a row for each turbine and day with what `sensor_checks` says of it."""
    names = ("turbine", "day", "direction_offset_deg", "findings")
    rows = (
        dict(zip(names, row, strict=True))
        for row in zip(*(checks[name].tolist() for name in names), strict=True)
    )
    return {(row["turbine"], row["day"]): row for row in rows}


def _fill(rows: list[DayColumns], verdicts: Verdicts) -> None:
    """Add the verdict to one turbine's rows of consecutive days."""
    standing: DayColumns = {}
    for row in rows:
        day = row["day"]
        standing = verdicts.standing.get(day, standing)
        row |= standing | verdicts.figures.get(day, {})
        row["findings"] = findings_json(verdicts.findings[day], row["findings"])


def _among(scope: Scope, weights: Floats, names: list[str]) -> Floats:
    places = np.searchsorted(np.array(scope.turbines, object), np.array(names, object))
    return weights[np.ix_(places, places)]


def _sites(scope: Scope, weights: Floats, names: list[str]) -> list[list[str]]:
    return [[names[place] for place in site] for site in sites(_among(scope, weights, names))]


def _watches(learnt: dict[str, _Learnt]) -> dict[str, Watch]:
    return {name: own.watch for name, own in learnt.items() if own.watch}


def _learn(
    scope: Scope,
    inputs: Inputs,
    known: dict[str, _Learnt],
    weights: Floats,
    period: Period,
    learners: list[str],
    tuning: Tuning,
) -> dict[str, Watch]:
    checks, farm, watched = (
        inputs.history("sensor_checks", period.start, period.end),
        scope.farm,
        _watches(known),
    )

    def rows_of(name: str) -> RunningRows:
        # A neighbour's baseline says nothing of the time before its own reference.
        first = max(period.start, known[name].reference_start) if name in known else period.start
        rows = _running_rows(scope, inputs, name, first, period.end, checks)
        raw = inputs.history("raw_scada", first, period.end, name).between(first, period.end + _DAY)
        # Cleaning marks an undeclared mode only once it has seen enough of it, so early rows still hold it.
        for mode in unexplained_modes(
            raw, farm.spec(name), farm.exclusions(name), farm.operating_modes(name)
        ):
            rows = rows.where(
                ~mode.covers(rows.times, rows.direction_deg, widened_by=1)
                | (rows.wind_ms < mode.from_wind_ms)
            )
        return rows

    specs = {name: farm.spec(name) for name in learners}
    return learn(rows_of, specs, watched, _among(scope, weights, [*learners, *watched]), period, tuning)


def _running_rows(
    scope: Scope, inputs: Inputs, turbine: str, first: date, last: date, checks: Columns
) -> RunningRows:
    raw, cleaned = (inputs.history(stage, first, last, turbine) for stage in ("raw_scada", "cleaned_bins"))
    rated_power_kw = scope.farm.spec(turbine).rated_power_kw
    return running_rows(raw, cleaned, rated_power_kw, Corrections.of(checks, turbine)).between(first, last)


def _summarize(days: Columns) -> dict[str, Any]:
    return {"turbines": len(days.texts("turbine").names)}


def farm_comparison_stage(tuning: Tuning = TUNING) -> Stage:
    """Return the stage. The study passes another `tuning`, to show what a part of the verdict is worth."""
    return Stage(
        "farm_comparison",
        7,
        ("raw_scada", "cleaned_bins", "sensor_checks"),
        partial(_depends_on, tuning=tuning),
        partial(_step, tuning=tuning),
        _summarize,
        whole_farm=True,
        published=False,
    )


FARM_COMPARISON = farm_comparison_stage()
