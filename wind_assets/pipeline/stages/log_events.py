"""The stage `log_events`: the entries of the status and alarm logs, by the month in which they began."""

from datetime import date
from typing import Any

import numpy as np

from wind_assets.columns import Columns
from wind_assets.months import month_end
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State
from wind_assets.scada.source import SourceWithLog


def _days(scope: Scope) -> tuple[date, date]:
    """First and last day of the partition's entries. The farm's first month takes all earlier ones."""
    first = date.min if scope.month <= scope.farm.start else scope.month
    return first, min(month_end(scope.month), scope.farm.end or date.max)


def _depends_on(scope: Scope) -> Any:
    source, days = scope.source, _days(scope)
    content = isinstance(source, SourceWithLog) and source.entries_digest(scope.turbine, *days)
    return (content, days) if content else ""


def _step(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    if not _depends_on(scope):
        return {}, state
    assert isinstance(scope.source, SourceWithLog)
    entries = dict(scope.source.log_entries(scope.turbine, *_days(scope)))
    return entries | {"month": np.full(len(entries["start_time"]), np.datetime64(scope.month))}, state


def _summarize(rows: Columns) -> dict[str, Any]:
    return {f"{name}s": int(rows.texts("severity").equal(name).sum()) for name in ("stop", "warning")}


LOG_EVENTS = Stage("log_events", 1, (), _depends_on, _step, _summarize, folds=False)
