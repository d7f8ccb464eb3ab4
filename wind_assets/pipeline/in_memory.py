"""The whole pipeline on a DataFrame, without Dagster or files."""

import pandas as pd

from wind_assets.farm.settings import Farm
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.plan import Plan
from wind_assets.scada.source import FrameSource
from wind_assets.storage.partition import MemoryStore


def monitor_frame(rows: pd.DataFrame, farm: Farm) -> Engine:
    """Monitor rows in the plain format. The result's `.table(name)` computes any stage's table."""
    plan = Plan(farm, FrameSource(rows))
    plan.check()
    return Engine(plan, MemoryStore())
