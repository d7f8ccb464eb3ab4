"""Running the backlog on Celery's workers through Dagster's run launcher, and being such a worker."""

import os
import time
from typing import Any

import dagster as dg
from dagster._core.definitions.reconstruct import ReconstructableRepository
from dagster._core.execution.api import create_execution_plan
from dagster_celery.make_app import make_app
from dagster_celery.tasks import create_execute_job_task
from kombu.exceptions import OperationalError
from redis.exceptions import RedisError

from wind_assets.errors import WindAssetsError
from wind_assets.farm.service_settings import REDIS_VARIABLE
from wind_assets.orchestration.backlog import Request, next_wave
from wind_assets.orchestration.factory import build_definitions
from wind_assets.orchestration.instance import farm_instance
from wind_assets.orchestration.liveness import NEVER_STARTED, failure_reason, unfinished_runs
from wind_assets.orchestration.local import run_here
from wind_assets.orchestration.partitions import register_turbines, run_tags
from wind_assets.orchestration.resource import ledger_of
from wind_assets.pipeline.on_disk import Pipeline

_MOST_ATTEMPTS = 3
_POLL_SECONDS = 0.5


def run_on_workers(pipeline: Pipeline) -> None:
    """Hand out the stages wave by wave, again where a worker died, and then publish from here."""
    folder = pipeline.folder
    job = build_definitions(folder, pipeline).resolve_implicit_global_asset_job_def()
    with farm_instance(folder, pipeline.plan.farm) as instance:
        idle = not unfinished_runs(instance, folder)
        order = register_turbines(instance, pipeline.plan.turbines, prune=idle)
        attempts: dict[Request, int] = {}
        while (wave := next_wave(pipeline, ledger_of(instance), order)) and wave[0].months:
            runs = [_launch(instance, job, request, order) for request in wave]
            failed = _wait(instance, pipeline, runs, ", ".join(wave[0].assets))
            attempts |= {request: attempts.get(request, 0) + 1 for request in wave}
            _give_up_if_hopeless(instance, failed, len(runs), max(attempts.values()))
    run_here(pipeline, wave)


def _launch(instance: dg.DagsterInstance, job: dg.JobDefinition, request: Request, order: list[str]) -> str:
    assets, tags = {dg.AssetKey(name) for name in request.assets}, run_tags(request, order)
    subset = job.get_subset(asset_selection=assets, asset_check_selection=set())
    code = ReconstructableRepository.for_module("wind_assets.definitions", "defs")
    run = instance.create_run_for_job(
        job,
        execution_plan=create_execution_plan(subset, tags=tags),
        asset_selection=assets,
        tags=tags,
        job_code_origin=code.get_reconstructable_job(job.name).get_python_origin(),
    )
    no_workspace: Any = None  # Celery's launcher takes the code's origin from the run.
    try:
        instance.launch_run(run.run_id, no_workspace)
    except (OperationalError, RedisError, RuntimeError) as error:
        raise WindAssetsError(
            f"Could not queue a run in Redis ({str(error).strip()}). Start it, or correct cluster.redis_url."
        ) from None
    return run.run_id


def _wait(instance: dg.DagsterInstance, pipeline: Pipeline, runs: list[str], task: str) -> list[str]:
    """Returns the runs that did not succeed."""
    while waiting := {run.run_id for run in unfinished_runs(instance, pipeline.folder)}.intersection(runs):
        pipeline.progress(task, len(runs) - len(waiting), len(runs))
        time.sleep(_POLL_SECONDS)
    pipeline.progress(task, len(runs), len(runs))
    return [run.run_id for run in instance.get_runs(dg.RunsFilter(run_ids=runs)) if not run.is_success]


def _give_up_if_hopeless(instance: dg.DagsterInstance, failed: list[str], launched: int, tries: int) -> None:
    reasons = [failure_reason(instance, run) for run in failed]
    if reasons.count(NEVER_STARTED) == launched > 1 or (tries > 1 and NEVER_STARTED in reasons):
        raise WindAssetsError("No worker took up the runs. Start one or more with `wind-assets worker DIR`.")
    if tries >= _MOST_ATTEMPTS and reasons:
        raise WindAssetsError(reasons[0])
    if tries > _MOST_ATTEMPTS:
        raise WindAssetsError(
            "The workers' results do not match this machine's files and settings. Give all machines the "
            "same release and the same farm folder, and run again."
        )


def work(concurrency: int) -> None:
    """Take runs from the queue until stopped. The farm's home must be active."""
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
    app.worker_main(["worker", *options, "--without-mingle", "--without-gossip"])
