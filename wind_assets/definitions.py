"""The code location: the farm that WIND_FARM names, or else the demo farm in ./demo-farm.

Under `wind-assets ui DIR DIR…` it holds all of those farms. To add a farm to definitions of your own, use
`wind_assets.orchestration.farm_definitions`.
"""

from wind_assets.orchestration.definitions import standalone_definitions
from wind_assets.orchestration.scope import FarmScope, named_farms
from wind_assets.sample.demo import default_demo_farm

_farms = named_farms() or [FarmScope.of(default_demo_farm())]
if not (_farms[0].prefix or _farms[0].folder.state.exists()):
    # Fails with the remedy where WIND_FARM names no farm.
    _farms[0].folder.settings()
defs = standalone_definitions(_farms)
