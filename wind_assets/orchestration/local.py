"""Running the backlog in this process, as Dagster runs that the farm's history records."""

import dagster as dg

from wind_assets.errors import WindAssetsError
from wind_assets.orchestration.backlog import Request
from wind_assets.orchestration.checks import checks_for
from wind_assets.orchestration.factory import build_definitions
from wind_assets.orchestration.instance import farm_instance
from wind_assets.orchestration.liveness import failure_reason, unfinished_runs
from wind_assets.orchestration.partitions import register_turbines, run_tags
from wind_assets.pipeline.on_disk import Pipeline

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def run_here(pipeline: Pipeline, requests: list[Request]) -> None:
    folder = pipeline.folder
    everything = build_definitions(folder, pipeline).resolve_implicit_global_asset_job_def()
    with farm_instance(folder, pipeline.plan.farm) as instance:
        idle = not unfinished_runs(instance, folder)
        order = register_turbines(instance, pipeline.plan.turbines, prune=idle)
        for request in requests:
            job = everything.get_subset(
                asset_selection={dg.AssetKey(name) for name in request.assets},
                asset_check_selection=checks_for(request),
            )
            tags = run_tags(request, order)
            result = job.execute_in_process(_QUIET, instance, tags=tags, raise_on_error=False)
            if not result.success:
                raise WindAssetsError(failure_reason(instance, result.run_id))
