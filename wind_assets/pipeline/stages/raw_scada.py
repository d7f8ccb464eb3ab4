"""The stage `raw_scada`: the source's rows between the farm's start and end."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from wind_assets.arrays import Times
from wind_assets.columns import Columns
from wind_assets.months import month_end
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State


def _days(scope: Scope) -> tuple[date, date]:
    last = month_end(scope.month)
    return max(scope.month, scope.farm.start), min(last, scope.farm.end or last)


def raw_content(scope: Scope, signals: tuple[str, ...] | None = None) -> Any:
    """What a partition's rows depend on, or only these columns of them."""
    content = scope.source.digest(scope.turbine, scope.month, signals)
    return content and (content, _days(scope))


def rows_in_use(scope: Scope, times: Times) -> slice:
    """The part of a month's sorted timestamps between the farm's start and end."""
    first, last = _days(scope)
    bounds = np.array([np.datetime64(first), np.datetime64(last) + 1], dtype="datetime64[us]")
    return slice(*np.searchsorted(times, bounds))


def _step(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    if not scope.source.digest(scope.turbine, scope.month):
        return {}, state
    columns: Mapping[str, Any] = scope.source.columns(scope.turbine, scope.month)
    rows = rows_in_use(scope, columns["timestamp"])
    return {name: values[rows] for name, values in columns.items()}, state


def _summarize(rows: Columns) -> dict[str, Any]:
    times = rows["timestamp"]
    return {"first row": str(times[0].item()), "last row": str(times[-1].item())}


RAW_SCADA = Stage("raw_scada", 3, (), raw_content, _step, _summarize, folds=False)
