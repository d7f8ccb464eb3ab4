"""Running the backlog in this process, as Dagster runs that the farm's history records."""

import dagster as dg

from wind_assets.errors import WindAssetsError
from wind_assets.orchestration.checks import checks_for, shown_results
from wind_assets.orchestration.definitions import standalone_definitions
from wind_assets.orchestration.graph import OUTPUTS
from wind_assets.orchestration.history import History, Request, backlog
from wind_assets.orchestration.home import LOCATION
from wind_assets.orchestration.instance import failure_reason, farm_instance, unfinished_runs
from wind_assets.orchestration.scope import FarmScope, register_turbines
from wind_assets.orchestration.speedups import RUNS_WITH_ORIGIN
from wind_assets.orchestration.update import Workload
from wind_assets.services.checks import CHECKS

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def run_backlog(workload: Workload) -> bool:
    """Do all that is due in the farm's own instance, and return whether anything was."""
    pipeline = workload.pipeline
    scope = FarmScope(pipeline.folder)
    with farm_instance(pipeline.folder, pipeline.plan.farm) as instance:
        idle = not unfinished_runs(instance, scope)
        order = register_turbines(instance, scope, pipeline.plan.turbines, prune=idle)
        requests = backlog(pipeline, History(instance, scope, pipeline), order)
        if not requests and len(shown_results(instance, scope)) == len(CHECKS):
            return False
        job = standalone_definitions([scope], workload).resolve_implicit_global_asset_job_def()
        for request in requests or [Request(OUTPUTS)]:
            run = instance.get_run_by_id(run_id := _execute(instance, scope, job, request))
            if not (run and run.is_success):
                raise WindAssetsError(failure_reason(instance, run_id))
    return True


def _execute(instance: dg.DagsterInstance, scope: FarmScope, job: dg.JobDefinition, request: Request) -> str:
    if not RUNS_WITH_ORIGIN.works():
        part, tags = _part(scope, job, request), request.tags(scope)
        return part.execute_in_process(_QUIET, instance, raise_on_error=False, tags=tags).run_id
    from dagster._core.definitions.job_base import InMemoryJob
    from dagster._core.execution.api import execute_run_iterator

    run = create_run(instance, scope, job, request)
    # The events are not kept in memory, as a large farm has 100,000.
    for _ in execute_run_iterator(InMemoryJob(job), run, instance):
        pass
    return run.run_id


def _part(scope: FarmScope, job: dg.JobDefinition, request: Request) -> dg.JobDefinition:
    assets, checks = set(map(scope.key, request.assets)), set(checks_for(scope, request.assets))
    return job.get_subset(asset_selection=assets, asset_check_selection=checks)


def create_run(
    instance: dg.DagsterInstance, scope: FarmScope, job: dg.JobDefinition, request: Request
) -> dg.DagsterRun:
    """Enter a run that says where its code is, so that the UI can execute it again or a worker take it.

    This is the speed-up `RUNS_WITH_ORIGIN`.
    """
    from dagster._core.definitions.reconstruct import ReconstructableRepository
    from dagster._core.execution.api import create_execution_plan
    from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemoteRepositoryOrigin
    from dagster._core.snap import snapshot_from_execution_plan

    part, tags = _part(scope, job, request), request.tags(scope)
    plan = create_execution_plan(part, run_config=_QUIET, tags=tags)
    repository = RemoteRepositoryOrigin(RegisteredCodeLocationOrigin(LOCATION), "__repository__")
    code = ReconstructableRepository.for_module(LOCATION, "defs").get_reconstructable_job(job.name)
    unused = ("run_id", "status", "root_run_id", "parent_run_id", "op_selection", "resolved_op_selection")
    return instance.create_run(
        job_name=job.name,
        run_config=_QUIET,
        tags=tags,
        asset_selection=frozenset(map(scope.key, request.assets)),
        asset_check_selection=frozenset(checks_for(scope, request.assets)),
        step_keys_to_execute=plan.step_keys_to_execute,
        job_snapshot=part.get_job_snapshot(),
        parent_job_snapshot=part.get_parent_job_snapshot(),
        execution_plan_snapshot=snapshot_from_execution_plan(plan, part.get_job_snapshot_id()),
        remote_job_origin=repository.get_job_origin(job.name),
        job_code_origin=code.get_python_origin(),
        asset_graph=part.asset_layer.asset_graph,
        **dict.fromkeys(unused),
    )
