"""Running the backlog on Celery's workers through Dagster's run launcher, and being such a worker."""

import os
import time
from typing import Any

import dagster as dg
from dagster_celery.make_app import make_app
from dagster_celery.tasks import create_execute_job_task
from kombu.exceptions import OperationalError
from redis.exceptions import RedisError

from wind_assets.errors import WindAssetsError
from wind_assets.farm.service_settings import REDIS_VARIABLE
from wind_assets.orchestration.definitions import standalone_definitions
from wind_assets.orchestration.history import History, Request, next_wave
from wind_assets.orchestration.instance import NEVER_STARTED, failure_reason, farm_instance, unfinished_runs
from wind_assets.orchestration.local import create_run, run_backlog
from wind_assets.orchestration.scope import FarmScope, register_turbines
from wind_assets.orchestration.speedups import RUNS_WITH_ORIGIN
from wind_assets.orchestration.update import Workload
from wind_assets.pipeline.on_disk import Pipeline

_MOST_ATTEMPTS = 3
_POLL_SECONDS = 0.5


def run_on_workers(workload: Workload) -> bool:
    """Hand out the stages wave by wave, again where a worker died, and then publish from here.

    Return whether there was anything to do.
    """
    if not RUNS_WITH_ORIGIN.works():
        return run_backlog(workload)
    pipeline, attempts = workload.pipeline, dict[Request, int]()
    scope = FarmScope(pipeline.folder)
    with farm_instance(pipeline.folder, pipeline.plan.farm) as instance:
        job = standalone_definitions([scope], workload).resolve_implicit_global_asset_job_def()
        idle = not unfinished_runs(instance, scope)
        order = register_turbines(instance, scope, pipeline.plan.turbines, prune=idle)
        while wave := next_wave(pipeline, History(instance, scope, pipeline), order):
            runs = [_launch(instance, create_run(instance, scope, job, each)) for each in wave]
            failed = _wait(instance, pipeline, runs, ", ".join(wave[0].assets))
            attempts |= {request: attempts.get(request, 0) + 1 for request in wave}
            _give_up_if_hopeless(instance, failed, len(runs), max(attempts[request] for request in wave))
    return run_backlog(workload) or bool(attempts)


def _launch(instance: dg.DagsterInstance, run: dg.DagsterRun) -> str:
    no_workspace: Any = None  # Celery's launcher takes the code's origin from the run.
    try:
        instance.launch_run(run.run_id, no_workspace)
    except (OperationalError, RedisError, RuntimeError) as error:
        raise WindAssetsError(
            f"Could not queue a run in Redis ({str(error).strip()}). Start it, or correct cluster.redis_url."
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
