"""`segments`: rolling windows that run across month ends."""

from typing import Any

import pandas as pd

from wind_assets.pipeline.stage import Inputs, Scope, Stage, State
from wind_assets.scada.segmenting import rolling_segments


def _depends_on(scope: Scope) -> dict[str, Any]:
    method = scope.farm.method
    return {"rows": method.segment_rows, "step": method.step, "max_gap_days": method.max_gap_days}


def _step(scope: Scope, inputs: Inputs, state: State) -> tuple[pd.DataFrame, State]:
    rows = inputs.read("cleaned_bins")
    kept = rows["reject_reason"].isna().to_numpy()
    columns = (rows[name].to_numpy()[kept] for name in ("timestamp", "wind_normalised_ms", "period_minutes"))
    return rolling_segments(*columns, **_depends_on(scope), memory=state)


def _summarize(segments: pd.DataFrame) -> dict[str, Any]:
    return {"segments": len(segments), "outages": int((segments["gap_days"].to_numpy() > 0).sum())}


SEGMENTS = Stage("segments", 1, ("cleaned_bins",), _depends_on, _step, _summarize)
