"""All of Dagster's definitions for one farm."""

import warnings

import dagster as dg

from wind_assets.farm.folder import FarmFolder
from wind_assets.orchestration.alert_sensor import alert_sensor
from wind_assets.orchestration.assets import stage_asset
from wind_assets.orchestration.backlog import ASSET_STAGES
from wind_assets.orchestration.checks import health_checks
from wind_assets.orchestration.farm_assets import incidents, report, scada_files
from wind_assets.orchestration.file_sensor import file_sensor
from wind_assets.orchestration.partitions import turbine_months
from wind_assets.orchestration.resource import farm_resource
from wind_assets.pipeline.on_disk import Pipeline


def build_definitions(folder: FarmFolder, shared: Pipeline | None = None) -> dg.Definitions:
    """There are no named jobs: a backfill of one would materialize only its first partition."""
    farm = shared.plan.farm if shared else folder.settings()
    partitions = turbine_months(farm)
    # Dagster's version is bounded, so its notes on beta features would only alarm users.
    warnings.filterwarnings("ignore", category=dg.BetaWarning)
    return dg.Definitions(
        assets=[scada_files, *(stage_asset(stage, partitions) for stage in ASSET_STAGES), incidents, report],
        asset_checks=[health_checks],
        sensors=[file_sensor(folder, farm), alert_sensor(folder, farm)],
        resources={"farm": farm_resource(folder, shared)},
        # A process for each asset would take longer to start than to work. The pipeline uses the cores.
        executor=dg.in_process_executor,
    )
