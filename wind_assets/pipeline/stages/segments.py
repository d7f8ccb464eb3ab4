"""The stage `segments`: rolling windows, which run across month ends."""

from typing import Any

from wind_assets.columns import Columns
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State
from wind_assets.scada.segmenting import segment_columns


def _depends_on(scope: Scope) -> dict[str, Any]:
    method = scope.farm.method
    return {"rows": method.segment_rows, "step": method.step, "max_gap_days": method.max_gap_days}


def _step(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    rows = inputs.read("cleaned_bins")
    kept = rows.missing("reject_reason")
    times, wind_ms, minutes = (
        rows[name][kept] for name in ("timestamp", "wind_normalised_ms", "period_minutes")
    )
    return segment_columns(times, wind_ms, minutes, **_depends_on(scope), memory=state)


def _summarize(segments: Columns) -> dict[str, Any]:
    return {"segments": len(segments), "outages": int((segments["gap_days"] > 0).sum())}


SEGMENTS = Stage("segments", 1, ("cleaned_bins",), _depends_on, _step, _summarize)
