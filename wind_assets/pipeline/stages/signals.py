"""The stage `signals`: component temperatures and other kept columns, on the rows of `raw_scada`."""

from typing import Any

import numpy as np

from wind_assets.columns import Columns, Texts
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State
from wind_assets.pipeline.stages.raw_scada import raw_content, rows_in_use
from wind_assets.scada.source import ExtraSignal, SourceWithExtras


def read_signals(inputs: Inputs, turbine: str | None = None) -> dict[str, ExtraSignal]:
    """This month's signals that have a value, by name, aligned with the rows of `raw_scada`.

    The stage that calls this lists both `raw_scada` and `signals` in its inputs.
    """
    rows, found = inputs.read("signals", turbine), {}
    if len(rows):
        times, names = inputs.read("raw_scada", turbine)["timestamp"], rows.texts("signal")
        for name in names.names:
            at, values = np.flatnonzero(names.equal(name)), np.full(len(times), np.nan)
            values[np.searchsorted(times, rows["timestamp"][at])] = rows["value"][at]
            found[name] = ExtraSignal(rows.texts("component").at(at[0]), values)
    return found


def _depends_on(scope: Scope) -> Any:
    source = scope.source
    content = isinstance(source, SourceWithExtras) and source.extras_digest(scope.turbine, scope.month)
    return content and (content, raw_content(scope, ("period_minutes",)))


def _step(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    if not _depends_on(scope):
        return {}, state
    assert isinstance(scope.source, SourceWithExtras)
    times, signals = scope.source.extras(scope.turbine, scope.month)
    if not signals:
        return {}, state
    used, names = rows_in_use(scope, times), sorted(signals)
    values = np.array([signals[name].values[used] for name in names])
    signal, row = np.nonzero(~np.isnan(values))
    return {
        "timestamp": times[used][row],
        "signal": Texts(signal, names),
        "value": values[signal, row],
        "component": Texts(signal, [signals[name].component for name in names]),
    }, state


def _summarize(rows: Columns) -> dict[str, Any]:
    return {"signals": len(rows.texts("signal").names)}


SIGNALS = Stage("signals", 1, (), _depends_on, _step, _summarize, folds=False)
