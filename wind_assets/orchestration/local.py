"""Running the backlog in this process, as Dagster runs that the farm's history records."""

import dagster as dg

from wind_assets.errors import WindAssetsError
from wind_assets.orchestration import internals
from wind_assets.orchestration.backlog import History, Request, backlog
from wind_assets.orchestration.checks import checks_for
from wind_assets.orchestration.factory import standalone_definitions
from wind_assets.orchestration.instance import failure_reason, farm_instance, unfinished_runs
from wind_assets.orchestration.scope import FarmScope, register_turbines
from wind_assets.orchestration.update import Workload

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def run_backlog(workload: Workload) -> bool:
    """Do all that is due in the farm's own instance. Returns whether anything was."""
    pipeline = workload.pipeline
    scope = FarmScope(pipeline.folder)
    with farm_instance(pipeline.folder, pipeline.plan.farm) as instance:
        idle = not unfinished_runs(instance, scope)
        order = register_turbines(instance, scope, pipeline.plan.turbines, prune=idle)
        if not (requests := backlog(pipeline, History(instance, scope))):
            return False
        job = standalone_definitions([scope], workload).resolve_implicit_global_asset_job_def()
        for request in requests:
            run = create_run(instance, scope, job, request, order)
            if not internals.execute_run(instance, job, run):
                raise WindAssetsError(failure_reason(instance, run.run_id))
    return True


def create_run(
    instance: dg.DagsterInstance, scope: FarmScope, job: dg.JobDefinition, request: Request, order: list[str]
) -> dg.DagsterRun:
    """Enter a run into the history, such that the UI can execute it again."""
    assets, checks = set(map(scope.key, request.assets)), checks_for(scope, request)
    return internals.create_run(instance, job, assets, checks, request.tags(scope, order), _QUIET)
