"""Opening an instance that wind-assets manages, and telling a farm's live runs from its dead ones.

Dagster would show a killed run as started for ever, and queue behind it. So a run holds a lock on the farm's
file system while it works, which the system frees when its process dies.
"""

import os
import shutil
import sqlite3
import time
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path

import dagster as dg
import yaml
from filelock import Timeout
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.service_settings import POSTGRES_VARIABLE
from wind_assets.farm.settings import Farm
from wind_assets.orchestration.home import activate_home, is_managed_home, without_cluster_urls
from wind_assets.orchestration.scope import FarmScope, named_farms

# --- Opening an instance ---


def farm_instance(folder: FarmFolder, farm: Farm) -> AbstractContextManager[dg.DagsterInstance]:
    """Open a farm's dedicated instance."""
    return open_instance(folder, activate_home(folder, farm), postgres=bool(farm.cluster.urls()))


@contextmanager
def open_instance(folder: FarmFolder, home: Path, *, postgres: bool) -> Iterator[dg.DagsterInstance]:
    """Open the instance at `home` in a farm's folder. Trouble with its database becomes a plain message."""
    errors: tuple[type[Exception], ...] = (DBAPIError, sqlite3.Error)
    if postgres:
        from dagster_postgres.utils import DagsterPostgresException

        errors = (SQLAlchemyError, DagsterPostgresException)
    try:
        # Two processes that create Dagster's tables at the same moment trip over each other.
        with folder.lock("dagster"), nullcontext() if postgres else _recreated_if_unfinished(home):
            # Dagster takes the path of its settings for a pattern, and misses them if it has brackets.
            settings = yaml.safe_load((home / "dagster.yaml").read_bytes())
            instance = dg.DagsterInstance.local_temp(str(home), overrides=settings)
        with instance:
            yield instance
    except errors as error:
        if postgres:
            reason = without_cluster_urls(getattr(error.__cause__ or error, "orig", error))
            raise WindAssetsError(
                f"Could not use PostgreSQL ({reason}). Start it, or correct cluster.postgres_url."
            ) from None
        raise WindAssetsError(
            f"Dagster could not keep its history ({getattr(error, 'orig', error)}). Check the disk. If "
            f"{home} is damaged, delete it: it holds the history of runs, and no results."
        ) from None


@contextmanager
def _recreated_if_unfinished(home: Path) -> Iterator[None]:
    """Delete SQLite files that Dagster was interrupted in creating, as it cannot use those.

    The mark exists only from before the first of them is created until the last is complete.
    """
    mark = home / "being-created"
    if mark.exists():
        for name in ("history", "schedules"):
            shutil.rmtree(home / name, ignore_errors=True)
    elif not (home / "history").exists():
        mark.touch()
    yield
    mark.unlink(missing_ok=True)


# --- Live runs and dead ones ---


_Status = dg.DagsterRunStatus
_RUNNING = (_Status.STARTED, _Status.CANCELING)
_WAITING = (_Status.NOT_STARTED, _Status.STARTING)
_UNFINISHED = dg.RunsFilter(statuses=[*_RUNNING, *_WAITING, _Status.QUEUED])

# A run takes its lock just after it starts, and frees it just before it ends.
_GRACE_SECONDS = 20
_STALL_SECONDS = 45
_CLUSTER_STALL_SECONDS = 90
# A company's instance may start a container for each run or step, and no lock is held meanwhile.
_UNMANAGED_GRACE_SECONDS = 900

KILLED = "The run's process ended without finishing, as after a crash or a restart."
NEVER_STARTED = "No process took up the run."


@contextmanager
def run_lock(folder: FarmFolder, run_id: str) -> Iterator[None]:
    """Mark a run as alive for as long as the block lasts."""
    lock = folder.lock(f"run-{run_id}-{uuid.uuid4().hex[:8]}")
    with lock:
        yield
    with suppress(OSError):
        Path(lock.lock_file).unlink()


def unfinished_runs(instance: dg.DagsterInstance, scope: FarmScope) -> list[dg.DagsterRun]:
    """Mark dead runs as failed, and return the farm's runs that are queued or under way.

    The farms of one `ui` share a queue, which any dead run would block. So there every dead run is marked,
    also one without a tag, or of a farm that is left out or whose sensors fail.
    """
    if not (records := instance.get_run_records(_UNFINISHED)):
        return []
    farms = named_farms()
    sharing = bool(scope.prefix) and scope in farms
    for farm in farms if sharing else [scope]:
        _fail_dead_runs(instance, farm, [record for record in records if farm.owns(record.dagster_run)])
    if sharing:
        ownerless = [record for record in records if not any(farm.owns(record.dagster_run) for farm in farms)]
        _fail_dead_runs(instance, scope, ownerless)
    return [run for run in instance.get_runs(_UNFINISHED) if scope.owns(run)]


def on_cluster(scope: FarmScope) -> bool:
    """Whether this process's instance sends its runs to Celery's workers."""
    return scope.dedicated and POSTGRES_VARIABLE in os.environ


def _fail_dead_runs(instance: dg.DagsterInstance, scope: FarmScope, records: list[dg.RunRecord]) -> None:
    extra = 0 if is_managed_home(instance.root_directory) else _UNMANAGED_GRACE_SECONDS
    running = [record.dagster_run for record in records if record.dagster_run.status in _RUNNING]
    for run in running:
        if not _is_locked(scope.folder, run) and _silent_seconds(instance, run) >= _GRACE_SECONDS + extra:
            _fail(instance, run, KILLED)
    # On a cluster, a run waits for a worker for as long as the runs before it take.
    if running or not records:
        return
    latest = instance.get_run_records(limit=1, order_by="update_timestamp") if scope.dedicated else records
    timeout = _CLUSTER_STALL_SECONDS if on_cluster(scope) else _STALL_SECONDS + extra
    if time.time() - latest[0].update_timestamp.timestamp() > timeout:
        for record in records:
            if record.dagster_run.status in _WAITING:
                _fail(instance, record.dagster_run, NEVER_STARTED)


def _is_locked(folder: FarmFolder, run: dg.DagsterRun) -> bool:
    for file in folder.state.glob(f"locks/run-{run.run_id}*.lock"):
        try:
            folder.lock(file.stem).acquire(timeout=0).lock.release()
        except Timeout:
            return True
    return False


def _silent_seconds(instance: dg.DagsterInstance, run: dg.DagsterRun) -> float:
    last = instance.get_records_for_run(run.run_id, limit=1, ascending=False).records
    return time.time() - (last[0].timestamp if last else 0)


def _fail(instance: dg.DagsterInstance, run: dg.DagsterRun, reason: str) -> None:
    now = instance.get_run_by_id(run.run_id)
    if now is None or now.status != run.status:
        return
    if run.status == _Status.CANCELING:
        instance.report_run_canceled(run)
    else:
        instance.report_run_failed(run, reason)


@contextmanager
def plain_failures() -> Iterator[None]:
    """Show a user's mistake as a message, not as a chain of exceptions."""
    try:
        yield
    except WindAssetsError as error:
        raise dg.Failure(str(error)) from None


def failure_reason(instance: dg.DagsterInstance, run_id: str) -> str:
    """The message of a run's first failure."""
    kinds = {dg.DagsterEventType.STEP_FAILURE, dg.DagsterEventType.RUN_FAILURE}
    for entry in instance.all_logs(run_id, of_type=kinds):
        event = entry.get_dagster_event()
        error = getattr(event.event_specific_data, "error", None)
        while error and error.cause:
            error = error.cause
        if error and error.cls_name == dg.DagsterExecutionInterruptedError.__name__:
            return "The run was interrupted. The next one goes on where it stopped."
        if error and error.cls_name == dg.Failure.__name__:
            return str(error.message).partition(": ")[2].strip()
        if error:
            return (
                f"{event.step_key or 'The run'} failed: {error.message.strip()}. Check the disk and run "
                f"again. The traceback is in Dagster's UI, under run {run_id[:8]}."
            )
        return event.message or KILLED
    return "The run was cancelled."
