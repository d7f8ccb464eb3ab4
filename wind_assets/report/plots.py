"""The pictures that Dagster shows with a materialization."""

from collections.abc import Sequence
from datetime import date

from wind_assets.pipeline.engine import Engine


def partition_plot(engine: Engine, stage: str, turbines: Sequence[str], month: date) -> bytes | None:
    return None
