"""A farm in Dagster. No other package imports Dagster.

- `graph` lists the assets, `scope` names them in an instance, and `definitions` declares them.
- `materializing` is what a run does. `history` reads what runs have recorded, and plans those that are due.
- `checks`, `sensors` and `jobs` present the services as Dagster's checks, sensors and jobs.
- `home` and `instance` set up and open a farm's dedicated instance.
- `update` and `launching` are `wind-assets run`, and `server` is `wind-assets ui`.
- `speedups` lists the optional parts that use Dagster's private names: `event_log`, `hosting`, `backfills`.

The two public names are imported on first use, so that a command with nothing to do never waits for Dagster.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wind_assets.orchestration.definitions import WindFarmComponent, farm_definitions

__all__ = ["WindFarmComponent", "farm_definitions"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.definitions"), name)
