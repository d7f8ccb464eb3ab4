"""`cleaned_bins`: each raw row, kept or rejected."""

from typing import Any

import pandas as pd

from wind_assets.pipeline.stage import Inputs, Scope, Stage, State
from wind_assets.scada.cleaning import REJECT_REASONS, clean


def _depends_on(scope: Scope) -> Any:
    return scope.farm.spec(scope.turbine), scope.references(), scope.exclusions()


def _step(scope: Scope, inputs: Inputs, state: State) -> tuple[pd.DataFrame, State]:
    rows = inputs.read("raw_scada")
    if not len(rows):
        return pd.DataFrame(), state
    spec = scope.farm.spec(scope.turbine)
    return clean(rows, spec, references=scope.references(), exclusions=scope.exclusions(), memory=state)


def _summarize(rows: pd.DataFrame) -> dict[str, Any]:
    counts = rows["reject_reason"].value_counts().to_dict()
    rejected = {f"rejected: {reason}": int(counts.get(reason, 0)) for reason in REJECT_REASONS}
    return {"rows kept": len(rows) - sum(rejected.values()), **rejected}


CLEANED_BINS = Stage("cleaned_bins", 1, ("raw_scada",), _depends_on, _step, _summarize)
