"""What Dagster loads: the farm that WIND_FARM names, or else the demo farm in ./demo-farm."""

import os

from wind_assets.farm.folder import FarmFolder
from wind_assets.orchestration.factory import build_definitions
from wind_assets.orchestration.home import FARM_VARIABLE
from wind_assets.sample.demo import default_demo_farm

_named = os.environ.get(FARM_VARIABLE)
defs = build_definitions(FarmFolder.at(_named) if _named else default_demo_farm())
