"""Telling live runs from dead ones. Dagster would show a killed run as started for ever, and queue behind it.

A run holds a lock on the farm's file system, which the system frees when its process dies.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import dagster as dg
from filelock import Timeout

from wind_assets.farm.folder import FarmFolder
from wind_assets.orchestration.home import is_own_home
from wind_assets.orchestration.partitions import OWN_TAG

_Status = dg.DagsterRunStatus
_RUNNING = (_Status.STARTED, _Status.CANCELING)
_WAITING = (_Status.NOT_STARTED, _Status.STARTING)

# A run takes its lock just after it starts, and frees it just before it ends.
_GRACE_SECONDS = 20
_LAST_EVENTS_SECONDS = 2
STALL_SECONDS = 90

KILLED = "The run's process ended without finishing, as after a crash or a restart."
NEVER_STARTED = "No process took up the run."


@contextmanager
def run_lock(folder: FarmFolder, run_id: str, timeout: float = -1) -> Iterator[None]:
    lock = folder.lock(f"run-{run_id}")
    with lock.acquire(timeout):
        yield
    with suppress(OSError):
        Path(lock.lock_file).unlink()


def own_runs(instance: dg.DagsterInstance, folder: FarmFolder, wanted: dg.RunsFilter) -> list[dg.RunRecord]:
    """An instance that the user keeps may also hold other projects' runs."""
    all_ours = is_own_home(folder, instance.root_directory)
    records = instance.get_run_records(wanted)
    return [record for record in records if all_ours or OWN_TAG in record.dagster_run.tags]


def unfinished_runs(instance: dg.DagsterInstance, folder: FarmFolder) -> list[dg.DagsterRun]:
    """Mark the farm's dead runs as failed, and return those that are queued or under way."""
    unfinished = dg.RunsFilter(statuses=[*_RUNNING, *_WAITING, _Status.QUEUED])
    if not (records := own_runs(instance, folder, unfinished)):
        return []
    running = [record for record in records if record.dagster_run.status in _RUNNING]
    for record in running:
        if _is_dead(instance, folder, record):
            _fail(instance, record.dagster_run, KILLED)
    (latest,) = instance.get_run_records(limit=1, order_by="update_timestamp")
    if not running and time.time() - latest.update_timestamp.timestamp() > STALL_SECONDS:
        for record in records:
            if record.dagster_run.status in _WAITING:
                _fail(instance, record.dagster_run, NEVER_STARTED)
    return [record.dagster_run for record in own_runs(instance, folder, unfinished)]


def _is_dead(instance: dg.DagsterInstance, folder: FarmFolder, record: dg.RunRecord) -> bool:
    if time.time() - (record.start_time or 0) < _GRACE_SECONDS:
        return False
    try:
        with run_lock(folder, record.dagster_run.run_id, timeout=0):
            time.sleep(_LAST_EVENTS_SECONDS)
    except Timeout:
        return False
    run = instance.get_run_by_id(record.dagster_run.run_id)
    return run is not None and not run.is_finished


def _fail(instance: dg.DagsterInstance, run: dg.DagsterRun, reason: str) -> None:
    if run.status == _Status.CANCELING:
        instance.report_run_canceled(run)
    else:
        instance.report_run_failed(run, reason)


def failure_reason(instance: dg.DagsterInstance, run_id: str) -> str:
    """Why a run failed, in the words of its first failure."""
    kinds = {dg.DagsterEventType.STEP_FAILURE, dg.DagsterEventType.RUN_FAILURE}
    for entry in instance.all_logs(run_id, of_type=kinds):
        event = entry.get_dagster_event()
        error = getattr(event.event_specific_data, "error", None)
        while error and error.cause:
            error = error.cause
        if error and error.cls_name == dg.Failure.__name__:
            return str(error.message).partition(": ")[2].strip()
        if error:
            return (
                f"{event.step_key or 'The run'} failed: {error.message.strip()}. Check the disk and run "
                f"again. The traceback is in Dagster's UI, under run {run_id[:8]}."
            )
        return event.message or KILLED
    return "The run was cancelled."
