"""A farm in Dagster. This is the only package that imports it.

- `graph` lists the assets, `scope` names them in an instance, and `assets` declares them.
- `materializing` is what a run does. `history` reads what runs have recorded, and what is still to do.
- `checks` and `sensors` keep the UI true, and `definitions` puts it all together.
- `home` and `instance` are the farm's own instance. `update`, `local` and `cluster` are `wind-assets run`.
- `sources` shows and pulls the farm's sources. `server` is `wind-assets ui`.
- `speedups` lists the optional parts that use Dagster's private names: `event_log`, `hosting`, `backfills`.

`farm_definitions` and `WindFarmComponent` are public. They are imported on first use, so that a command
with nothing to do never waits for Dagster.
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
