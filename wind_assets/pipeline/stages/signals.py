"""The stage `signals`: component temperatures and other kept columns, on the rows of `raw_scada`.

Its partitions hold lists of values, as `sql/tables/signals_packed.sql` describes. A row for each value would
take five times the space, and several times as long to publish.
"""

from typing import Any

import numpy as np
import pyarrow as pa

from wind_assets.arrays import Ints, Times
from wind_assets.columns import Columns, Texts
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State
from wind_assets.pipeline.stages.raw_scada import raw_content, rows_in_use
from wind_assets.scada.source import ExtraSignal, SourceWithExtras

_LONGEST_RUN = 48
"""Most values in a list. DuckDB rewrites 122,880 rows at a time, however long their lists are."""


def read_signals(rows: Columns) -> tuple[Times, dict[str, ExtraSignal]]:
    """A partition's timestamps, which are those of `raw_scada`, and its signals by name."""
    if not len(rows):
        return rows["timestamp"], {}
    names, lists = rows.texts("signal").names, rows.table["readings"].combine_chunks()
    runs = len(rows) // len(names)
    offsets = lists.offsets.to_numpy()[: runs + 1]
    run = np.repeat(np.arange(runs), np.diff(offsets))
    elapsed = (np.arange(len(run)) - offsets[run]) * rows["step_microseconds"][run]
    values = lists.flatten().to_numpy(zero_copy_only=False).reshape(len(names), -1)
    return rows["timestamp"][run] + elapsed.astype("timedelta64[us]"), {
        name: ExtraSignal(rows.texts("component").at(at * runs), values[at]) for at, name in enumerate(names)
    }


def _depends_on(scope: Scope) -> Any:
    source = scope.source
    content = isinstance(source, SourceWithExtras) and source.extras_digest(scope.turbine, scope.month)
    return content and (content, raw_content(scope, ("period_minutes",)))


def _step(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    if not _depends_on(scope):
        return {}, state
    assert isinstance(scope.source, SourceWithExtras)
    times, signals = scope.source.extras(scope.turbine, scope.month)
    used = rows_in_use(scope, times)
    names = sorted(name for name in signals if not np.isnan(signals[name].values[used]).all())
    if not names:
        return {}, state
    times, values = times[used], np.concatenate([signals[name].values[used] for name in names])
    firsts, step = _runs(times)
    signal = np.repeat(np.arange(len(names)), len(firsts))
    offsets = np.append(signal * len(times) + np.tile(firsts, len(names)), len(values))
    return {
        "timestamp": np.tile(times[firsts], len(names)),
        "step_microseconds": np.full(len(signal), step),
        "signal": Texts(signal, names),
        "component": np.array([signals[name].component for name in names], object)[signal],
        "readings": pa.ListArray.from_arrays(offsets, pa.array(values, from_pandas=True)),
    }, state


def _runs(times: Times) -> tuple[Ints, int]:
    """Position of the first timestamp of each evenly spaced run, and that spacing in microseconds."""
    steps = np.diff((times - times[0]) // np.timedelta64(1, "us"), prepend=0)
    step = int(np.median(steps[1:])) if len(times) > 1 else 0
    return np.flatnonzero((steps != step) | (np.arange(len(times)) % _LONGEST_RUN == 0)), step


def _summarize(rows: Columns) -> dict[str, Any]:
    return {"signals": len(rows.texts("signal").names)}


SIGNALS = Stage("signals", 2, (), _depends_on, _step, _summarize, folds=False, packed=True)
