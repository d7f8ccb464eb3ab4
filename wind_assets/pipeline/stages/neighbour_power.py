"""`neighbour_power`: what the running turbines made at each timestamp, summed up once for the whole farm."""

from typing import Any

import numpy as np

from wind_assets.columns import Columns
from wind_assets.energy.neighbours import farm_summary
from wind_assets.energy.rows import account_rows
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State


def _depends_on(scope: Scope) -> Any:
    # Ratings and names reach it through its inputs.
    return None


def _step(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    turbines = {
        name: account_rows(
            inputs.read("cleaned_bins", name),
            inputs.read("daily_alarms", name),
            scope.farm.spec(name).rated_power_kw,
        )
        for name in scope.turbines
    }
    return farm_summary(turbines, state), state


def _summarize(days: Columns) -> dict[str, Any]:
    return {"mean turbines running": round(float(np.concatenate(list(days["running"])).mean()), 1)}


NEIGHBOUR_POWER = Stage(
    "neighbour_power",
    2,
    ("cleaned_bins", "daily_alarms"),
    _depends_on,
    _step,
    _summarize,
    whole_farm=True,
    published=False,
)
