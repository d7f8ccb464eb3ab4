"""Executing the backlog as Dagster runs: in this process, or on Celery's workers."""

import os
import time
from typing import Any

import dagster as dg

from wind_assets.errors import WindAssetsError
from wind_assets.farm.service_settings import REDIS_VARIABLE
from wind_assets.orchestration.checks import checks_for, shown_results
from wind_assets.orchestration.definitions import standalone_definitions
from wind_assets.orchestration.graph import OUTPUTS
from wind_assets.orchestration.history import History, PlannedRun, backlog, next_wave
from wind_assets.orchestration.home import LOCATION, without_cluster_urls
from wind_assets.orchestration.instance import NEVER_STARTED, failure_reason, farm_instance, unfinished_runs
from wind_assets.orchestration.scope import FarmScope, register_turbines
from wind_assets.orchestration.speedups import RUNS_WITH_ORIGIN
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.services.checks import CHECKS

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
_MAX_ATTEMPTS = 3
_POLL_SECONDS = 0.5


def run_backlog(pipeline: Pipeline, recorded_months: int | None = None) -> bool:
    """Do all that is due in the farm's dedicated instance, and return whether anything was.

    `recorded_months` is as for `History`.
    """
    scope = FarmScope(pipeline.folder)
    with farm_instance(pipeline.folder, pipeline.plan.farm) as instance:
        idle = not unfinished_runs(instance, scope)
        order = register_turbines(instance, scope, pipeline.plan.turbines, prune=idle)
        requests = backlog(pipeline, History(instance, scope, pipeline, recorded_months), order)
        if not requests and len(shown_results(instance, scope)) == len(CHECKS):
            return False
        job = standalone_definitions([scope], pipeline).resolve_implicit_global_asset_job_def()
        for request in requests or [PlannedRun(OUTPUTS)]:
            run = instance.get_run_by_id(run_id := _execute(instance, scope, job, request))
            if not (run and run.is_success):
                raise WindAssetsError(failure_reason(instance, run_id))
    return True


def _execute(
    instance: dg.DagsterInstance, scope: FarmScope, job: dg.JobDefinition, request: PlannedRun
) -> str:
    if not RUNS_WITH_ORIGIN.works():
        subset, tags = _subset(scope, job, request), request.tags(scope)
        return subset.execute_in_process(_QUIET, instance, raise_on_error=False, tags=tags).run_id
    from dagster._core.definitions.job_base import InMemoryJob
    from dagster._core.execution.api import execute_run_iterator

    run = create_run(instance, scope, job, request)
    # The events are not kept in memory, as a large farm has 100,000.
    for _ in execute_run_iterator(InMemoryJob(job), run, instance):
        pass
    return run.run_id


def _subset(scope: FarmScope, job: dg.JobDefinition, request: PlannedRun) -> dg.JobDefinition:
    assets, checks = set(map(scope.key, request.assets)), set(checks_for(scope, request.assets))
    return job.get_subset(asset_selection=assets, asset_check_selection=checks)


def create_run(
    instance: dg.DagsterInstance, scope: FarmScope, job: dg.JobDefinition, request: PlannedRun
) -> dg.DagsterRun:
    """The speed-up `RUNS_WITH_ORIGIN`: a new run that names its code, for re-execution or for a worker."""
    from dagster._core.definitions.reconstruct import ReconstructableRepository
    from dagster._core.execution.api import create_execution_plan
    from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemoteRepositoryOrigin
    from dagster._core.snap import snapshot_from_execution_plan

    subset, tags = _subset(scope, job, request), request.tags(scope)
    plan = create_execution_plan(subset, run_config=_QUIET, tags=tags)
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
        job_snapshot=subset.get_job_snapshot(),
        parent_job_snapshot=subset.get_parent_job_snapshot(),
        execution_plan_snapshot=snapshot_from_execution_plan(plan, subset.get_job_snapshot_id()),
        remote_job_origin=repository.get_job_origin(job.name),
        job_code_origin=code.get_python_origin(),
        asset_graph=subset.asset_layer.asset_graph,
        **dict.fromkeys(unused),
    )


# --- On a cluster, whose packages are an optional extra ---


def run_on_workers(pipeline: Pipeline) -> bool:
    """Hand out the stages wave by wave, again where a worker died, and then publish from here.

    Return whether there was anything to do.
    """
    if not RUNS_WITH_ORIGIN.works():
        return run_backlog(pipeline)
    scope, attempts = FarmScope(pipeline.folder), dict[PlannedRun, int]()
    with farm_instance(pipeline.folder, pipeline.plan.farm) as instance:
        job = standalone_definitions([scope], pipeline).resolve_implicit_global_asset_job_def()
        idle = not unfinished_runs(instance, scope)
        order = register_turbines(instance, scope, pipeline.plan.turbines, prune=idle)
        while wave := next_wave(pipeline, History(instance, scope, pipeline), order):
            runs = [_launch(instance, create_run(instance, scope, job, request)) for request in wave]
            failed = _wait(instance, pipeline, runs, ", ".join(wave[0].assets))
            attempts |= {request: attempts.get(request, 0) + 1 for request in wave}
            _check_failures(instance, failed, len(runs), max(attempts[request] for request in wave))
    return run_backlog(pipeline) or bool(attempts)


def _launch(instance: dg.DagsterInstance, run: dg.DagsterRun) -> str:
    from kombu.exceptions import OperationalError
    from redis.exceptions import RedisError

    no_workspace: Any = None  # Celery's launcher takes the code's origin from the run.
    try:
        instance.launch_run(run.run_id, no_workspace)
    except (OperationalError, RedisError, RuntimeError, ValueError, TypeError) as error:
        reason = without_cluster_urls(error)
        raise WindAssetsError(
            f"Could not queue a run in Redis ({reason}). Start it, or correct cluster.redis_url."
        ) from None
    return run.run_id


def _wait(instance: dg.DagsterInstance, pipeline: Pipeline, runs: list[str], task: str) -> list[str]:
    """Wait for these runs, and return those that did not succeed."""
    scope = FarmScope(pipeline.folder)
    while waiting := {run.run_id for run in unfinished_runs(instance, scope)}.intersection(runs):
        pipeline.progress(task, len(runs) - len(waiting), len(runs))
        time.sleep(_POLL_SECONDS)
    pipeline.progress(task, len(runs), len(runs))
    return [run.run_id for run in instance.get_runs(dg.RunsFilter(run_ids=runs)) if not run.is_success]


def _check_failures(instance: dg.DagsterInstance, failed: list[str], launched: int, tries: int) -> None:
    reasons = [failure_reason(instance, run) for run in failed]
    if reasons.count(NEVER_STARTED) == launched > 1 or (tries > 1 and NEVER_STARTED in reasons):
        raise WindAssetsError("No worker took up the runs. Start one or more with `wind-assets worker DIR`.")
    if tries >= _MAX_ATTEMPTS and reasons:
        raise WindAssetsError(reasons[0])
    if tries > _MAX_ATTEMPTS:
        raise WindAssetsError(
            "The workers' results do not match this machine's files and settings. Give all machines the "
            "same release and the same farm folder, and run again."
        )


def work(concurrency: int) -> None:
    """Take runs from the queue until stopped. The farm's home must be active."""
    from dagster_celery.make_app import make_app
    from dagster_celery.tasks import create_execute_job_task

    app = make_app({"broker": os.environ[REDIS_VARIABLE], "backend": os.environ[REDIS_VARIABLE]})
    create_execute_job_task(app)
    app.conf.update(
        # A run that is held back for later would be lost with this worker, and idle the others meanwhile.
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=1,
        # Each run gets a fresh fork, which reads the range of months anew and returns its memory.
        worker_max_tasks_per_child=1,
        broker_connection_retry_on_startup=True,
        # So that Dagster can say which worker had a run.
        result_extended=True,
    )
    options = [f"--concurrency={concurrency}", f"--hostname=wind-assets-{os.getpid()}@%h"]
    # The banner would show the URL of Redis.
    app.worker_main(["--quiet", "worker", *options, "--without-mingle", "--without-gossip"])
