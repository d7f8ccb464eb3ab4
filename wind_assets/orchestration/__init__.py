"""Assets, checks, sensors and the instance: the only code that imports Dagster.

`farm_definitions` and `WindFarmComponent` are public. They are imported on first use, so that a command
with nothing to do never waits for Dagster.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wind_assets.orchestration.factory import WindFarmComponent, farm_definitions

__all__ = ["WindFarmComponent", "farm_definitions"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.factory"), name)
