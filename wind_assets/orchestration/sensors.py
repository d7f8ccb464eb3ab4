"""A farm's three sensors: one starts the runs that are due, one sends alerts, and one keeps checks true.

Each is given `loaded`, the settings as Dagster last read them, so that it knows where to send the alert if
`farm.yaml` can no longer be read.
"""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime

import dagster as dg

from wind_assets.alerts.channels import channels_of
from wind_assets.alerts.delivery import deliver
from wind_assets.alerts.outbox import given_up_alerts, read_messages
from wind_assets.alerts.watch import note_changes, note_failure, note_sensor_works, note_success
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import journal_digest
from wind_assets.farm.loading import load_alert_settings
from wind_assets.farm.settings import Farm
from wind_assets.files import digest
from wind_assets.ingest.catalog import listing, load_catalog
from wind_assets.ingest.inventory import is_data, take_inventory
from wind_assets.ingest.sources.pulling import latest_pulls
from wind_assets.orchestration.checks import checks_for, evaluate, shown_results
from wind_assets.orchestration.graph import INCIDENTS, SCADA_FILES
from wind_assets.orchestration.history import IN_ORDER_TAG, History, Request, backlog, next_wave
from wind_assets.orchestration.home import is_kept_by_us
from wind_assets.orchestration.instance import failure_reason, on_cluster, own_runs, unfinished_runs
from wind_assets.orchestration.scope import FARM_TAG, FarmScope, MonthRange, register_turbines, turbine_order
from wind_assets.orchestration.sources import SOURCE_FAILED_TAG
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.runtime import retry_pause
from wind_assets.services.checks import CHECKS
from wind_assets.storage.warehouse import master_file

JOURNAL_JOB = "record_in_journal"
_ALERT_SENSOR, _HEALTH_SENSOR = "alert_sensor", "health_sensor"

_SETTLE_SECONDS = 10
_FULL_LOOK_SECONDS = 600
_FIRST_RETRY_SECONDS = 60
_RECENT_BACKFILLS = 20
_RECENT_ALERTS = 10

# --- Starting runs ---


@dataclass
class _Cursor:
    seen: str = ""
    """The files and settings had this digest at the last look."""
    seen_since: float = 0.0
    requested: str = ""
    attempts: int = 0
    """That work has been requested this often in a row."""
    requested_at: float = 0.0
    idle_until: float = 0.0
    """While nothing changes, the stored files are not looked at again before this time."""
    history: str = ""
    """The history had this digest at the last full look."""


def scada_sensor(scope: FarmScope, months: MonthRange, loaded: Farm | None) -> dg.SensorDefinition:
    """Return the sensor that keeps the assets true. `months` are those of the partitions as loaded."""

    @dg.sensor(
        name=scope.name("scada_sensor"),
        description="Materializes what files or settings have made stale, and what is missing or has failed.",
        asset_selection=dg.AssetSelection.assets(*sorted(scope.keys)),
        minimum_interval_seconds=5,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        # An earlier release's cursor may have other fields.
        stored = json.loads(context.cursor or "{}")
        cursor = _Cursor(**{name: stored[name] for name in stored.keys() & asdict(_Cursor())})
        with _reporting_errors(scope.folder, loaded):
            outcome = _look(context.instance, scope, months, cursor)
        if isinstance(outcome, str):
            return dg.SensorResult(skip_reason=outcome, cursor=json.dumps(asdict(cursor)))
        return dg.SensorResult(run_requests=outcome, cursor=json.dumps(asdict(cursor)))

    return sensor


def _look(
    instance: dg.DagsterInstance, scope: FarmScope, months: MonthRange, cursor: _Cursor
) -> list[dg.RunRequest] | str:
    """Return the runs to request, or the reason for requesting none."""
    folder, farm, now = scope.folder, scope.folder.settings(), time.time()
    files = listing(folder, farm)
    seen = digest(_inputs(folder, files), datetime.fromtimestamp(now, UTC).date())
    if seen != cursor.seen:
        cursor.seen, cursor.seen_since, cursor.idle_until = seen, now, 0.0
    # This comes first, so that a run which begins during the look brings another.
    history = _history_digest(instance, scope)
    if unfinished_runs(instance, scope) or _is_being_backfilled(instance, scope):
        return "Waiting for runs to finish."
    if now < cursor.idle_until and history == cursor.history:
        return "Everything is up to date."
    if now - cursor.seen_since < _SETTLE_SECONDS:
        return "Waiting for the files to stop changing."
    if MonthRange.of(farm) != months:
        return "start or end has changed in farm.yaml. Waiting for the definitions to be reloaded."
    if not any(map(is_data, take_inventory(folder.scada, farm.input))):
        return f"Waiting for exports in {folder.scada}."
    if not (requests := _due_runs(instance, scope, farm, files)):
        note_success(folder, farm)
        cursor.requested, cursor.idle_until, cursor.history = "", now + _FULL_LOOK_SECONDS, history
        return "Everything is up to date."
    if wait := _back_off(cursor, digest(seen, requests), now):
        return f"The same work is still due after {cursor.attempts} attempts. Trying again in {wait:.0f} s."
    return [
        dg.RunRequest(
            asset_selection=[scope.key(name) for name in request.assets],
            asset_check_keys=checks_for(scope, request.assets),
            tags=request.tags(scope) | ({} if on_cluster(scope) else {IN_ORDER_TAG: scope.id}),
        )
        for request in requests
    ]


def _due_runs(instance: dg.DagsterInstance, scope: FarmScope, farm: Farm, files: str) -> list[Request]:
    """Return the runs to request now. `files` is the listing of `scada/`."""
    catalog = load_catalog(scope.folder)
    if catalog is None or catalog.listing != files or not catalog.intact():
        # Parsing can take longer than Dagster gives a sensor, so it gets a run of its own.
        return [Request((SCADA_FILES,))]
    pipeline = Pipeline(scope.folder, farm, catalog)
    order = register_turbines(instance, scope, pipeline.plan.turbines, prune=True)
    history = History(instance, scope, pipeline)
    requests = (on_cluster(scope) and next_wave(pipeline, history, order)) or backlog(
        pipeline, history, order
    )
    # Another instance's queue would start them all at once.
    return requests if is_kept_by_us(instance.root_directory) else requests[:1]


def _inputs(folder: FarmFolder, files: str) -> str:
    # With the time of farm.yaml, undoing a typo brings a full look, and so the word that all is well.
    return digest(files, folder.settings_file.stat().st_mtime_ns, journal_digest(folder))


def _history_digest(instance: dg.DagsterInstance, scope: FarmScope) -> str:
    """Return a cheap digest that changes with each run that is made or deleted, and with each wipe."""
    entries = [record.asset_entry for record in instance.get_asset_records(sorted(scope.keys))]
    latest = {
        str(each.asset_key): (each.last_run_id, each.last_materialization_storage_id) for each in entries
    }
    runs = instance.get_runs_count(dg.RunsFilter(tags={FARM_TAG: scope.id}))
    return digest(latest, runs, turbine_order(instance, scope))


def _is_being_backfilled(instance: dg.DagsterInstance, scope: FarmScope) -> bool:
    return any(
        backfill.status.value == "REQUESTED" and scope.keys.intersection(backfill.asset_selection or ())
        for backfill in instance.get_backfills(limit=_RECENT_BACKFILLS)
    )


def _back_off(cursor: _Cursor, work: str, now: float) -> float:
    """Return the seconds to wait before requesting this work, which failed if it is still due."""
    if work != cursor.requested:
        cursor.requested, cursor.attempts = work, 0
    pause = retry_pause(cursor.attempts, _FIRST_RETRY_SECONDS)
    if now < cursor.requested_at + pause:
        return cursor.requested_at + pause - now
    cursor.attempts, cursor.requested_at = cursor.attempts + 1, now
    return 0.0


# --- Sending alerts ---


def alert_sensor(scope: FarmScope, loaded: Farm | None) -> dg.SensorDefinition:
    """Return the sensor that sends alerts, and shows each in Dagster as an observation of `incidents`."""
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
            with _reporting_errors(folder, loaded, _ALERT_SENSOR):
                farm = folder.settings()
                note_changes(folder, farm)
                cursor["failed_at"] = _note_failed_runs(context.instance, scope, farm, cursor["failed_at"])
        finally:
            # What is queued goes out whatever went wrong above, and so does the alert on that.
            with _reporting_errors(folder, loaded, _ALERT_SENSOR):
                farm = farm or _alert_settings(folder, loaded)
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
        news = "; ".join(message.title for message in messages) or "No new alerts."
        return dg.SensorResult(
            asset_events=list(observations),
            skip_reason=" ".join([*_undelivered(folder, farm), news]),
            cursor=json.dumps(cursor),
        )

    return sensor


def _undelivered(folder: FarmFolder, farm: Farm) -> list[str]:
    """Return a sentence on each recent alert that a channel has not taken, with the reason."""
    channels = {channel.name for channel in channels_of(farm)}
    waiting = [
        f"'{message.title}' has NOT reached {each.channel}, and will be tried again. {each.problem}"
        for message in read_messages(folder, latest=_RECENT_ALERTS)
        for each in message.deliveries
        if each.channel in channels and each.problem and not (each.sent_at or each.given_up_at)
    ]
    lost = [f"'{each['title']}' was given up for {each['channel']}." for each in given_up_alerts(folder)]
    return [*waiting, *lost[:_RECENT_ALERTS]]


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
        and SOURCE_FAILED_TAG not in record.dagster_run.tags
    }
    for run_id, end in ends.items():
        if end > since:
            note_failure(scope.folder, farm, failure_reason(instance, run_id), at=end)
    return max([since, *ends.values()])


# --- Keeping the checks true ---


def health_sensor(scope: FarmScope, loaded: Farm | None) -> dg.SensorDefinition:
    """Return the sensor that evaluates each check whose result has changed or is not shown."""

    @dg.sensor(
        name=scope.name(_HEALTH_SENSOR),
        description="Keeps every check true between runs, and after a run that failed. Starts no run.",
        minimum_interval_seconds=10,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        folder, master = scope.folder, master_file(scope.folder)
        with _reporting_errors(folder, loaded, _HEALTH_SENSOR):
            farm = folder.settings()
            if unfinished_runs(context.instance, scope):
                return dg.SensorResult(skip_reason="Waiting for runs to finish.")
            shown = {name: each.metadata for name, each in shown_results(context.instance, scope).items()}
            state = digest(
                _inputs(folder, listing(folder, farm)),
                _history_digest(context.instance, scope),
                master.exists() and master.stat().st_mtime_ns,
                given_up_alerts(folder),
                [pull.problem for pull in latest_pulls(folder, farm.sources)],
                # Some checks change with the clock alone.
                time.time() // _FULL_LOOK_SECONDS,
                sorted(shown),
            )
            results = evaluate(scope, CHECKS, farm) if state != context.cursor else []
        note_sensor_works(folder, farm, _HEALTH_SENSOR)
        now = [dg.AssetCheckEvaluation(**result) for result in results]
        if changed := [each for each in now if each.metadata != shown.get(each.check_name)]:
            # The cursor stays behind, so that the next tick makes sure that the UI shows them.
            names = ", ".join(each.check_name for each in changed)
            return dg.SensorResult(
                asset_events=[*changed], skip_reason=f"Updated the checks {names}.", cursor="-"
            )
        return dg.SensorResult(skip_reason="No check has changed.", cursor=state)

    return sensor


# --- Errors in a sensor ---


@contextmanager
def _reporting_errors(folder: FarmFolder, loaded: Farm | None, sensor: str | None = None) -> Iterator[None]:
    """Queue an alert for an error, and fail the tick with its message.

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
            if farm := _alert_settings(folder, loaded):
                note_failure(folder, farm, reason, sensor=sensor)
        if plain:
            raise dg.Failure(reason) from None
        raise


def _alert_settings(folder: FarmFolder, loaded: Farm | None) -> Farm | None:
    """Return settings that say where alerts go even if `farm.yaml` is broken, or None if this is no farm."""
    # A newer release's state is not ours to write.
    folder.check_format()
    if not (folder.settings_file.exists() or folder.state.exists()):
        return None
    try:
        partial = load_alert_settings(folder.settings_file)
    except OSError:
        return loaded
    return partial if partial.alerts.urls or not loaded else loaded
