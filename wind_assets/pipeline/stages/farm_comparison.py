"""`farm_comparison`: all turbines side by side, once a month, so that no turbine reads all the others."""

from datetime import date, timedelta
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from wind_assets.farm.settings import Period
from wind_assets.monitoring.comparison import Baseline, compare, learn
from wind_assets.monitoring.days import Columns
from wind_assets.monitoring.operation import Operation, operation
from wind_assets.months import next_month
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State

_DAY = timedelta(days=1)


def spells(month: date, references: list[Period]) -> list[tuple[date, date]]:
    """The month cut wherever a reference period begins or ends, as first and last days."""
    changes = {day for period in references for day in (period.start, period.end + _DAY)}
    starts = sorted({month, next_month(month)} | {day for day in changes if month < day < next_month(month)})
    return [(first, following - _DAY) for first, following in pairwise(starts)]


def reference_on(day: date, references: list[Period]) -> Period | None:
    """The latest reference period that has begun."""
    return next((period for period in reversed(references) if period.start <= day), None)


def _depends_on(scope: Scope, conditions: bool) -> Any:
    return conditions, [(name, scope.farm.spec(name), scope.references(name)) for name in scope.turbines]


def _step(scope: Scope, inputs: Inputs, state: State, conditions: bool) -> tuple[pd.DataFrame, State]:
    """The state holds, for each turbine, the start of its latest finished reference and what that taught."""
    references = {name: scope.references(name) for name in scope.turbines}
    summaries: list[tuple[str, Columns]] = []
    for first, last in spells(scope.month, [period for own in references.values() for period in own]):
        in_force = {name: reference_on(first, own) for name, own in references.items()}
        ended = {name: period for name, period in in_force.items() if period and period.end < first}
        state = {name: own for name, own in state.items() if name in ended and own[0] == ended[name].start}
        for period in dict.fromkeys(period for name, period in ended.items() if name not in state):
            learners = [name for name in ended if ended[name] == period and name not in state]
            summaries += _learn(scope, inputs, state, period, learners, conditions).items()
        baselines = _baselines(state)
        rows = {name: _operation(scope, inputs, name, first, last) for name in baselines}
        summaries += compare(rows, baselines).items()
    return _table(summaries), state


def _learn(
    scope: Scope, inputs: Inputs, state: State, period: Period, learners: list[str], conditions: bool
) -> dict[str, Columns]:
    known = _baselines(state)
    # A neighbour's baseline says nothing of the time before its own reference.
    starts = {name: max(period.start, state[name][0]) for name in known} | dict.fromkeys(
        learners, period.start
    )
    specs = {name: scope.farm.spec(name) for name in learners}
    baselines, summaries = learn(
        lambda name: _operation(scope, inputs, name, starts[name], period.end),
        specs,
        known,
        conditions=conditions,
    )
    for name in learners:
        state[name] = (period.start, baselines[name].to_state() if name in baselines else None)
    return summaries


def _baselines(state: State) -> dict[str, Baseline]:
    return {name: Baseline.from_state(learnt) for name, (_, learnt) in state.items() if learnt}


def _operation(scope: Scope, inputs: Inputs, turbine: str, first: date, last: date) -> Operation:
    raw, cleaned = (inputs.history(stage, first, last, turbine) for stage in ("raw_scada", "cleaned_bins"))
    return operation(raw, cleaned, scope.farm.spec(turbine).rated_power_kw).between(first, last)


def _table(summaries: list[tuple[str, Columns]]) -> pd.DataFrame:
    if not summaries:
        return pd.DataFrame()
    names, parts = zip(*summaries, strict=True)
    columns = {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}
    return pd.DataFrame({"turbine": np.repeat(names, [len(part["day"]) for part in parts]), **columns})


def _summarize(bands: pd.DataFrame) -> dict[str, Any]:
    return {"turbines": int(bands["turbine"].nunique())}


def farm_comparison_stage(*, conditions: bool = True) -> Stage:
    """The study leaves out the conditions to show what they are worth."""
    return Stage(
        "farm_comparison",
        1,
        ("raw_scada", "cleaned_bins"),
        partial(_depends_on, conditions=conditions),
        partial(_step, conditions=conditions),
        _summarize,
        whole_farm=True,
        published=False,
    )


FARM_COMPARISON = farm_comparison_stage()
