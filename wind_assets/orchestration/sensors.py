"""The sensor that keeps the farm fresh: it asks for whatever new files or settings have made stale."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any

import dagster as dg

from wind_assets.alerts.delivery import deliver
from wind_assets.alerts.outbox import given_up_alerts, read_messages
from wind_assets.alerts.watch import note_changes, note_failure, note_sensor_works, note_success
from wind_assets.errors import WindAssetsError
from wind_assets.exports.catalog import listing, load_catalog
from wind_assets.exports.inventory import is_data, take_inventory
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.loading import load_alert_settings
from wind_assets.farm.settings import Farm
from wind_assets.files import digest
from wind_assets.health.checks import CHECKS, findings
from wind_assets.journal.entries import journal_digest
from wind_assets.orchestration import internals
from wind_assets.orchestration.backlog import IN_ORDER_TAG, History, Request, backlog, next_wave
from wind_assets.orchestration.checks import check_key, checks_for, outcome
from wind_assets.orchestration.graph import INCIDENTS, SCADA_FILES
from wind_assets.orchestration.home import is_kept_by_us
from wind_assets.orchestration.instance import failure_reason, own_runs, unfinished_runs
from wind_assets.orchestration.journal_job import JOURNAL_JOB
from wind_assets.orchestration.scope import FARM_TAG, FarmScope, MonthRange, month_range, register_turbines
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.runtime import retry_pause
from wind_assets.storage.warehouse import NoResultsError, master_file

# The backlog as a sensor's requests for runs, in the form that suits the instance.


def due_runs(
    context: dg.SensorEvaluationContext, scope: FarmScope, farm: Farm, listing: str
) -> list[dg.RunRequest]:
    """The runs to request now. `listing` is the digest of the files in `scada/`."""
    instance, catalog, order = context.instance, load_catalog(scope.folder), list[str]()
    on_cluster = scope.at_home and farm.cluster.urls()
    if catalog is None or catalog.listing != listing or not catalog.intact():
        # Parsing can take longer than Dagster gives a sensor, so it gets a run of its own.
        requests = [Request((SCADA_FILES,))]
    else:
        pipeline, history = Pipeline(scope.folder, farm, catalog), History(instance, scope)
        order = register_turbines(instance, scope, pipeline.plan.turbines, prune=True)
        requests = (next_wave(pipeline, history, order) if on_cluster else []) or backlog(pipeline, history)
    if not is_kept_by_us(instance.root_directory):
        # Another instance's queue would start them all at once.
        requests = requests[:1]
    return [
        dg.RunRequest(
            asset_selection=[scope.key(name) for name in request.assets],
            asset_check_keys=list(checks_for(scope, request)),
            tags=request.tags(scope, order) | ({} if on_cluster else {IN_ORDER_TAG: scope.id}),
            run_config=_run_config(context),
        )
        for request in requests
    ]


def _run_config(context: dg.SensorEvaluationContext) -> dict[str, Any]:
    """Where a project has left Dagster's default executor, ask it for one process instead of one a step."""
    assert context.repository_def
    executor = context.repository_def.get_implicit_global_asset_job_def().executor_def
    default = executor.name == dg.multi_or_in_process_executor.name
    return {"execution": {"config": {"in_process": {}}}} if default else {}


# What a sensor does with an error: it queues an alert, and fails its tick with the message.


@contextmanager
def reporting_errors(folder: FarmFolder, loaded: Farm | None, sensor: str | None = None) -> Iterator[None]:
    """`loaded` holds the settings as Dagster last read them, if it could.

    A sensor that can fail while runs succeed gives its name, since no run shows that it has recovered.
    """
    try:
        yield
    except Exception as error:
        plain = isinstance(error, WindAssetsError | OSError)
        reason = str(error) if plain else f"A sensor failed with {error!r}. Its tick has the traceback."
        if isinstance(error, OSError):
            reason += ". Check the disk and the folder's permissions."
        # On a full disk the outbox fails too, and must not hide the first error.
        with suppress(WindAssetsError, OSError):
            if farm := alert_settings(folder, loaded):
                note_failure(folder, farm, reason, sensor=sensor)
        if plain:
            raise dg.Failure(reason) from None
        raise


def alert_settings(folder: FarmFolder, loaded: Farm | None) -> Farm | None:
    """Settings that say where alerts go, even if `farm.yaml` is broken. None where the folder is no farm."""
    # A newer release's state is not ours to write.
    folder.check_format()
    if not (folder.settings_file.exists() or folder.state.exists()):
        return None
    try:
        partial = load_alert_settings(folder.settings_file)
    except OSError:
        return loaded
    return partial if partial.alerts.urls or not loaded else loaded


_SETTLE_SECONDS = 10
_FULL_LOOK_SECONDS = 600
_FIRST_RETRY_SECONDS = 60


@dataclass
class _Cursor:
    seen: str = ""
    """The files and settings at the last look."""
    seen_since: float = 0.0
    requested: str = ""
    attempts: int = 0
    """How often in a row that work has been requested."""
    requested_at: float = 0.0
    idle_until: float = 0.0
    """With nothing changed, stored files and the history are not looked at again before this."""
    runs: int = 0
    """How many runs the farm had at the last full look."""


def file_sensor(scope: FarmScope, months: MonthRange, loaded: Farm | None) -> dg.SensorDefinition:
    """`months` and `loaded` are the partitions' range and the settings, as Dagster last read them."""

    @dg.sensor(
        name=scope.name("scada_sensor"),
        description="Materializes what new, changed or removed files and changed settings make stale.",
        asset_selection=dg.AssetSelection.assets(*sorted(scope.keys)),
        minimum_interval_seconds=5,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        cursor = _Cursor(**json.loads(context.cursor or "{}"))
        with reporting_errors(scope.folder, loaded):
            outcome = _look(context, scope, months, cursor, time.time())
        if isinstance(outcome, str):
            return dg.SensorResult(skip_reason=outcome, cursor=json.dumps(asdict(cursor)))
        return dg.SensorResult(run_requests=outcome, cursor=json.dumps(asdict(cursor)))

    return sensor


def _look(
    context: dg.SensorEvaluationContext, scope: FarmScope, months: MonthRange, cursor: _Cursor, now: float
) -> list[dg.RunRequest] | str:
    """The runs to request, or the reason for requesting none."""
    instance, folder = context.instance, scope.folder
    farm, today = folder.settings(), datetime.fromtimestamp(now, UTC).date()
    files = listing(folder, farm)
    # With the time of farm.yaml, undoing a typo brings a full look, and so the word that all is well.
    seen = digest(files, folder.settings_file.stat().st_mtime_ns, journal_digest(folder), today)
    if seen != cursor.seen:
        cursor.seen, cursor.seen_since, cursor.idle_until = seen, now, 0.0
    if unfinished_runs(instance, scope) or scope.keys & internals.assets_being_backfilled(instance):
        return "Waiting for runs to finish."
    # Deleting a run takes its partitions out of the history.
    runs = instance.get_runs_count(dg.RunsFilter(tags={FARM_TAG: scope.id}))
    if now < cursor.idle_until and runs == cursor.runs:
        return "Everything is up to date."
    if now - cursor.seen_since < _SETTLE_SECONDS:
        return "Waiting for the files to stop changing."
    if month_range(farm) != months:
        return "start or end has changed in farm.yaml. Waiting for the definitions to be reloaded."
    if not any(map(is_data, take_inventory(folder.scada, farm.input))):
        return f"Waiting for exports in {folder.scada}."
    if not (requests := due_runs(context, scope, farm, files)):
        note_success(folder, farm)
        cursor.requested, cursor.idle_until, cursor.runs = "", now + _FULL_LOOK_SECONDS, runs
        return "Everything is up to date."
    work = digest(seen, [(str(each.asset_selection), each.tags) for each in requests])
    if wait := _back_off(cursor, work, now):
        return f"The same work has failed {cursor.attempts} times. Trying again in {wait:.0f} s."
    return requests


def _back_off(cursor: _Cursor, work: str, now: float) -> float:
    """Seconds to wait before requesting this work. Work that is still due after its runs has failed."""
    if work != cursor.requested:
        cursor.requested, cursor.attempts = work, 0
    pause = retry_pause(cursor.attempts, _FIRST_RETRY_SECONDS)
    if now < cursor.requested_at + pause:
        return cursor.requested_at + pause - now
    cursor.attempts, cursor.requested_at = cursor.attempts + 1, now
    return 0.0


# The sensor that sends alerts, and shows each in Dagster as an observation of `incidents`.


_ALERT_SENSOR = "alert_sensor"


def alert_sensor(scope: FarmScope, loaded: Farm | None) -> dg.SensorDefinition:
    folder = scope.folder

    @dg.sensor(
        name=scope.name(_ALERT_SENSOR),
        description="Sends the farm's alerts, each once: on its turbines, its files and its failed runs.",
        minimum_interval_seconds=15,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        cursor = {"failed_at": datetime.now(UTC).timestamp(), "shown": 0} | json.loads(context.cursor or "{}")
        farm = None
        try:
            with reporting_errors(folder, loaded, _ALERT_SENSOR):
                farm = folder.settings()
                note_changes(folder, farm)
                cursor["failed_at"] = _note_failed_runs(context.instance, scope, farm, cursor["failed_at"])
        finally:
            # What is queued goes out whatever went wrong above, and so does the alert on that.
            with reporting_errors(folder, loaded, _ALERT_SENSOR):
                farm = farm or alert_settings(folder, loaded)
                for failure in deliver(folder, farm, patient=True) if farm else ():
                    context.log.warning("%s", failure)
        assert farm
        note_sensor_works(folder, farm, _ALERT_SENSOR)
        messages = read_messages(folder, after=cursor["shown"])
        cursor["shown"] = max([cursor["shown"], *(message.id for message in messages)])
        observations = [
            dg.AssetObservation(scope.key(INCIDENTS), metadata={"alert": each.title, "details": each.body})
            for each in messages
        ]
        return dg.SensorResult(
            asset_events=list(observations),
            skip_reason="; ".join(message.title for message in messages) or "No new alerts.",
            cursor=json.dumps(cursor),
        )

    return sensor


def _note_failed_runs(instance: dg.DagsterInstance, scope: FarmScope, farm: Farm, since: float) -> float:
    """Queue an alert for runs that failed after `since`, and return when the last of them did."""
    failed = dg.RunsFilter(
        statuses=[dg.DagsterRunStatus.FAILURE], updated_after=datetime.fromtimestamp(since, UTC)
    )
    ends = {
        record.dagster_run.run_id: record.end_time or 0.0
        for record in own_runs(instance, scope, failed)
        # Whoever mistypes a journal entry sees that at once, and the results are none the worse.
        if record.dagster_run.job_name != scope.name(JOURNAL_JOB)
    }
    for run_id, end in ends.items():
        if end > since:
            note_failure(scope.folder, farm, failure_reason(instance, run_id), at=end)
    return max([since, *ends.values()])


# The sensor that keeps the checks true between runs, for what can change while nothing is materialized.


_HEALTH_SENSOR = "health_sensor"


def health_sensor(scope: FarmScope, loaded: Farm | None) -> dg.SensorDefinition:
    @dg.sensor(
        name=scope.name(_HEALTH_SENSOR),
        description="Updates the checks when files, settings, the journal or alerts change. Starts no run.",
        minimum_interval_seconds=10,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        with reporting_errors(scope.folder, loaded, _HEALTH_SENSOR):
            farm = scope.folder.settings()
            if unfinished_runs(context.instance, scope):
                return dg.SensorResult(skip_reason="Waiting for runs to finish.")
            state = _state(scope, farm)
            changed = _changed_checks(context.instance, scope, farm) if state != context.cursor else []
        note_sensor_works(scope.folder, farm, _HEALTH_SENSOR)
        names = ", ".join(each.check_name for each in changed)
        reason = f"Updated the checks {names}." if changed else "No check has changed."
        return dg.SensorResult(asset_events=list(changed), skip_reason=reason, cursor=state)

    return sensor


def _state(scope: FarmScope, farm: Farm) -> str:
    """A cheap digest of what the checks look at. It also changes with the clock, as some of them do."""
    folder, master = scope.folder, master_file(scope.folder)
    return digest(
        listing(folder, farm),
        folder.settings_file.stat().st_mtime_ns,
        journal_digest(folder),
        master.exists() and master.stat().st_mtime_ns,
        given_up_alerts(folder),
        time.time() // _FULL_LOOK_SECONDS,
    )


def _changed_checks(
    instance: dg.DagsterInstance, scope: FarmScope, farm: Farm
) -> list[dg.AssetCheckEvaluation]:
    changed = []
    for check in [check for check in CHECKS if check.between_runs]:
        with suppress(NoResultsError):
            now = dg.AssetCheckEvaluation(**outcome(scope, check, findings(check, scope.folder, farm)))
            record = instance.get_latest_asset_check_evaluation_record(check_key(scope, check))
            shown = record and record.evaluation
            if not shown or shown.metadata != now.metadata:
                changed.append(now)
    return changed
