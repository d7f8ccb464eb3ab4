"""`farm_comparison`: the verdict on all turbines at once, because each is judged by the others' states."""

import json
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from wind_assets.columns import Columns
from wind_assets.farm.settings import Period
from wind_assets.monitoring.verdict.findings import Finding
from wind_assets.monitoring.verdict.incidents import evidence_limit
from wind_assets.monitoring.verdict.judging import Judge, Row, Verdicts
from wind_assets.monitoring.verdict.reference import Watch, learn
from wind_assets.monitoring.verdict.rows import RunningRows, running_rows
from wind_assets.monitoring.verdict.tuning import TUNING, Tuning
from wind_assets.months import next_month
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State, from_state, to_state
from wind_assets.scada.modes import unexplained_modes
from wind_assets.storage.schema import table_schema

_DAY = timedelta(days=1)


@dataclass
class _Learnt:
    """What the state holds for each turbine whose latest reference period has ended."""

    reference_start: date
    watch: Watch | None
    """None where that period had too few rows."""


def spells(month: date, references: list[Period]) -> list[tuple[date, date]]:
    """The month cut wherever a reference period begins or ends, as first and last days."""
    changes = {day for period in references for day in (period.start, period.end + _DAY)}
    starts = sorted({month, next_month(month)} | {day for day in changes if month < day < next_month(month)})
    return [(first, following - _DAY) for first, following in pairwise(starts)]


def reference_on(day: date, references: list[Period]) -> Period | None:
    """The latest reference period that has begun."""
    return next((period for period in reversed(references) if period.start <= day), None)


def _depends_on(scope: Scope, tuning: Tuning) -> Any:
    turbines = [(name, scope.farm.spec(name), scope.references(name)) for name in scope.turbines]
    return tuning, scope.farm.monitor, turbines


def _step(scope: Scope, inputs: Inputs, state: State, tuning: Tuning) -> tuple[Row, State]:
    learnt: dict[str, _Learnt] = {name: from_state(_Learnt, own) for name, own in state.items()}
    references = {name: scope.references(name) for name in scope.turbines}
    limit, rows = evidence_limit(scope.farm.monitor.false_alarm_days_pct), list[Row]()
    for first, last in spells(scope.month, [period for own in references.values() for period in own]):
        in_force = {name: reference_on(first, own) for name, own in references.items()}
        ended = {name: period for name, period in in_force.items() if period and period.end < first}
        for name in [name for name in learnt if name not in ended]:
            rows += _farewell(name, learnt.pop(name).watch, first)
        for period in dict.fromkeys(period for name, period in ended.items() if name not in learnt):
            learners = [name for name in ended if ended[name] == period and name not in learnt]
            watches = _learn(scope, inputs, learnt, period, learners, tuning)
            learnt |= {name: _Learnt(period.start, watches.get(name)) for name in learners}
        judge = Judge(_watches(learnt), limit, tuning)
        judge.judge(
            {name: _running_rows(scope, inputs, name, first, last) for name in judge.verdicts}, first, last
        )
        rows += [row for name, own in judge.verdicts.items() for row in _each_day(name, own, first, last)]
    for watch in _watches(learnt).values():
        # Half of the state's size, and far more exact than it needs to be.
        watch.belief.level = watch.belief.level.astype(np.float32)
    names = [column.name for column in table_schema("farm_comparison").columns]
    table = {name: [row.get(name) for row in rows] for name in names}
    return table, {name: to_state(own) for name, own in learnt.items()}


def _watches(learnt: dict[str, _Learnt]) -> dict[str, Watch]:
    return {name: own.watch for name, own in learnt.items() if own.watch}


def _learn(
    scope: Scope,
    inputs: Inputs,
    learnt: dict[str, _Learnt],
    period: Period,
    learners: list[str],
    tuning: Tuning,
) -> dict[str, Watch]:
    def rows_of(name: str) -> RunningRows:
        # A neighbour's baseline says nothing of the time before its own reference.
        first = max(period.start, learnt[name].reference_start) if name in learnt else period.start
        return _without_modes(scope, inputs, name, first, period.end)

    return learn(
        rows_of, {name: scope.farm.spec(name) for name in learners}, _watches(learnt), period, tuning
    )


def _running_rows(scope: Scope, inputs: Inputs, turbine: str, first: date, last: date) -> RunningRows:
    raw, cleaned = (inputs.history(stage, first, last, turbine) for stage in ("raw_scada", "cleaned_bins"))
    return running_rows(raw, cleaned, scope.farm.spec(turbine).rated_power_kw).between(first, last)


def _without_modes(scope: Scope, inputs: Inputs, turbine: str, first: date, last: date) -> RunningRows:
    """Cleaning marks an undeclared mode only once it has seen enough of it, so early rows still hold it."""
    farm, spec = scope.farm, scope.farm.spec(turbine)
    raw, cleaned = (inputs.history(stage, first, last, turbine) for stage in ("raw_scada", "cleaned_bins"))
    rows = running_rows(raw, cleaned, spec.rated_power_kw).between(first, last)
    raw = raw.between(first, last + _DAY)
    for mode in unexplained_modes(raw, spec, farm.exclusions(turbine), farm.operating_modes(turbine)):
        rows = rows.where(
            ~mode.covers(rows.times, rows.direction_deg, widened_by=1) | (rows.wind_ms < mode.from_wind_ms)
        )
    return rows


def _each_day(turbine: str, verdicts: Verdicts, first: date, last: date) -> list[Row]:
    rows, standing = [], verdicts.standing[first]
    for day in (first + timedelta(offset) for offset in range((last - first).days + 1)):
        standing = verdicts.standing.get(day, standing)
        row = {"turbine": turbine, "day": day, "findings": _as_json(verdicts.findings[day])}
        rows.append(row | standing | verdicts.figures.get(day, {}))
    return rows


def _farewell(turbine: str, watch: Watch | None, day: date) -> list[Row]:
    """A new reference ends the findings that were made against the old one."""
    ended = [replace(finding, end_day=day - _DAY) for finding in watch.findings.lasting] if watch else []
    return [{"turbine": turbine, "day": day, "findings": _as_json(ended)}] if ended else []


def _as_json(findings: list[Finding]) -> str | None:
    newest = {(finding.kind, finding.start_day): vars(finding) for finding in findings}
    return json.dumps(list(newest.values()), default=str) if newest else None


def _summarize(days: Columns) -> dict[str, Any]:
    return {"turbines": len(days.texts("turbine").names)}


def farm_comparison_stage(tuning: Tuning = TUNING) -> Stage:
    """The study passes another `tuning`, to show what a part of the verdict is worth."""
    return Stage(
        "farm_comparison",
        5,
        ("raw_scada", "cleaned_bins"),
        partial(_depends_on, tuning=tuning),
        partial(_step, tuning=tuning),
        _summarize,
        whole_farm=True,
        published=False,
    )


FARM_COMPARISON = farm_comparison_stage()
