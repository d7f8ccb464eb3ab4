"""A farm's sensors: for starting the runs that are due, pulling, sending alerts, and updating the checks.

`loaded` is the settings as Dagster last read them, whose channels get the alert if `farm.yaml` can no
longer be read.
"""

import json
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from functools import partial

import dagster as dg

from wind_assets.errors import WindAssetsError
from wind_assets.farm.settings import Farm
from wind_assets.files import digest
from wind_assets.ingest.catalog import listing, load_catalog
from wind_assets.ingest.sources.pulling import due_sources
from wind_assets.orchestration.checks import checks_for, evaluate, shown_results
from wind_assets.orchestration.graph import INCIDENTS, SCADA_FILES, site_assets
from wind_assets.orchestration.history import IN_ORDER_TAG, History, PlannedRun, backlog, next_wave
from wind_assets.orchestration.home import is_managed_home
from wind_assets.orchestration.instance import failure_reason, on_cluster, plain_failures, unfinished_runs
from wind_assets.orchestration.jobs import JOURNAL_JOB, SOURCE_FAILED_TAG, SOURCES_TAG
from wind_assets.orchestration.scope import FARM_TAG, FarmScope, MonthRange, register_turbines, turbine_order
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.runtime import retry_pause
from wind_assets.services.alerts import alerting_on_errors, list_alerts, queue_recovery, send_alerts
from wind_assets.services.checks import (
    CHECKS,
    CheckedFarm,
    checks_digest,
    has_exports,
    inputs_digest,
    undelivered_alerts,
)

_ALERT_SENSOR, _HEALTH_SENSOR = "alert_sensor", "health_sensor"

_SETTLE_SECONDS = 10
_RECHECK_SECONDS = 600
_FIRST_RETRY_SECONDS = 60
_LONGEST_PULL_PAUSE_SECONDS = 60
_RECENT_BACKFILLS = 20

_running_sensor = partial(dg.sensor, default_status=dg.DefaultSensorStatus.RUNNING)

# --- Starting runs ---


@dataclass
class _Cursor:
    seen: str = ""
    """Digest of the inputs at the last tick."""
    seen_since: float = 0.0
    requested: str = ""
    attempts: int = 0
    """Number of successive requests for the work whose digest is `requested`."""
    requested_at: float = 0.0
    idle_until: float = 0.0
    """Time before which the stored partitions are not checked again, unless something changes."""
    history: str = ""
    """Digest of the history when the stored partitions were last checked."""


def scada_sensor(scope: FarmScope, months: MonthRange, loaded: Farm | None) -> dg.SensorDefinition:
    """The sensor that keeps the assets up to date. `months` are those of the partitions as loaded."""
    site = site_assets(loaded)

    @_running_sensor(
        name=scope.name("scada_sensor"),
        description="Materializes what files or settings have made stale, and what is missing or has failed.",
        asset_selection=dg.AssetSelection.assets(*sorted(scope.keys), *map(scope.key, site)),
        minimum_interval_seconds=5,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        # An earlier release's cursor may have other fields.
        stored = json.loads(context.cursor or "{}")
        cursor = _Cursor(**{name: stored[name] for name in stored.keys() & asdict(_Cursor())})
        with plain_failures(), alerting_on_errors(scope.folder, loaded):
            outcome = _tick(context.instance, scope, months, site, cursor)
        if isinstance(outcome, str):
            return dg.SensorResult(skip_reason=outcome, cursor=json.dumps(asdict(cursor)))
        return dg.SensorResult(run_requests=outcome, cursor=json.dumps(asdict(cursor)))

    return sensor


def _tick(
    instance: dg.DagsterInstance, scope: FarmScope, months: MonthRange, site: tuple[str, ...], cursor: _Cursor
) -> list[dg.RunRequest] | str:
    """The runs to request, or the reason for requesting none."""
    folder, farm, now = scope.folder, scope.folder.settings(), time.time()
    files = listing(folder, farm)
    seen = digest(inputs_digest(folder, files), datetime.fromtimestamp(now, UTC).date())
    if seen != cursor.seen:
        cursor.seen, cursor.seen_since, cursor.idle_until = seen, now, 0.0
    # This comes first, so that a run which begins during this tick is noticed at the next.
    history = _history_digest(instance, scope)
    if unfinished_runs(instance, scope) or _is_being_backfilled(instance, scope):
        return "Waiting for runs to finish."
    if now < cursor.idle_until and history == cursor.history:
        return "Everything is up to date."
    if now - cursor.seen_since < _SETTLE_SECONDS:
        return "Waiting for the files to stop changing."
    if MonthRange.of(farm) != months:
        return "start or end has changed in farm.yaml. Waiting for the definitions to be reloaded."
    if not has_exports(folder, farm):
        return f"Waiting for exports in {folder.scada}."
    if not (requests := _due_runs(instance, scope, farm, site, files)):
        queue_recovery(folder, farm)
        cursor.requested, cursor.idle_until, cursor.history = "", now + _RECHECK_SECONDS, history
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


def _due_runs(
    instance: dg.DagsterInstance, scope: FarmScope, farm: Farm, site: tuple[str, ...], files: str
) -> list[PlannedRun]:
    """The runs to request now. `site` names the site's loaded assets, and `files` lists `scada/`."""
    catalog = load_catalog(scope.folder)
    if catalog is None or not catalog.is_current(files):
        # Parsing can take longer than Dagster gives a sensor, so it gets a separate run.
        return [PlannedRun((SCADA_FILES,))]
    pipeline = Pipeline(scope.folder, farm, catalog)
    order = register_turbines(instance, scope, pipeline.plan.turbines, prune=True)
    history = History(instance, scope, pipeline)
    wave = next_wave(pipeline, history, order) if on_cluster(scope) else []
    requests = wave or backlog(pipeline, history, order, site)
    # A company's instance has no limit for IN_ORDER_TAG, so its queue would start them all at once.
    return requests if is_managed_home(instance.root_directory) else requests[:1]


def _history_digest(instance: dg.DagsterInstance, scope: FarmScope) -> str:
    """A cheap digest that changes with each run that is created or deleted, and with each wipe."""
    entries = [record.asset_entry for record in instance.get_asset_records(sorted(scope.possible_keys))]
    latest = {
        str(entry.asset_key): (entry.last_run_id, entry.last_materialization_storage_id) for entry in entries
    }
    runs = instance.get_runs_count(dg.RunsFilter(tags={FARM_TAG: scope.id}))
    return digest(latest, runs, turbine_order(instance, scope))


def _is_being_backfilled(instance: dg.DagsterInstance, scope: FarmScope) -> bool:
    return any(
        backfill.status.value == "REQUESTED" and scope.keys.intersection(backfill.asset_selection or ())
        for backfill in instance.get_backfills(limit=_RECENT_BACKFILLS)
    )


def _back_off(cursor: _Cursor, work: str, now: float) -> float:
    """Seconds to wait before requesting this work, which failed if it is still due."""
    if work != cursor.requested:
        cursor.requested, cursor.attempts = work, 0
    pause = retry_pause(cursor.attempts, _FIRST_RETRY_SECONDS)
    if now < cursor.requested_at + pause:
        return cursor.requested_at + pause - now
    cursor.attempts, cursor.requested_at = cursor.attempts + 1, now
    return 0.0


def source_sensor(scope: FarmScope, job: dg.JobDefinition) -> dg.SensorDefinition:
    @_running_sensor(
        name=scope.name("source_sensor"),
        description="Pulls each source once its every_minutes have passed.",
        job=job,
        minimum_interval_seconds=15,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        try:
            due = due_sources(scope.folder, scope.folder.settings().sources)
        except (WindAssetsError, OSError):
            return dg.SensorResult(skip_reason="farm.yaml cannot be read. The other sensors say why.")
        # A pull that was killed leaves its source due, and must not be started again at every tick.
        pause = min([_LONGEST_PULL_PAUSE_SECONDS, *(60 * source.every_minutes for source in due)])
        if not due or abs(time.time() - float(context.cursor or 0)) < pause:
            return dg.SensorResult(skip_reason="No source is due.")
        if unfinished_runs(context.instance, scope):
            return dg.SensorResult(skip_reason="Waiting for runs to finish.")
        request = dg.RunRequest(tags={SOURCES_TAG: "/".join(source.name for source in due)})
        return dg.SensorResult(run_requests=[request], cursor=str(time.time()))

    return sensor


# --- Sending alerts ---


def alert_sensor(scope: FarmScope, loaded: Farm | None) -> dg.SensorDefinition:
    """The sensor that sends alerts, and shows each in Dagster as an observation of `incidents`."""
    folder = scope.folder

    @_running_sensor(
        name=scope.name(_ALERT_SENSOR),
        description="Sends the farm's alerts, each once: on its turbines, its files and its failed runs.",
        minimum_interval_seconds=15,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        cursor = {"failed_at": datetime.now(UTC).timestamp(), "shown": 0} | json.loads(context.cursor or "{}")
        failed = _failed_runs(context.instance, scope, cursor)
        with plain_failures():
            warn = context.log.warning
            farm = send_alerts(folder, warn, sensor=_ALERT_SENSOR, fallback=loaded, failed_runs=failed)
            messages = list_alerts(folder, after=cursor["shown"])
        cursor["shown"] = max([cursor["shown"], *(message.id for message in messages)])
        observations = [
            dg.AssetObservation(scope.key(INCIDENTS), metadata={"alert": alert.title, "details": alert.body})
            for alert in messages
        ]
        news = "; ".join(message.title for message in messages) or "No new alerts."
        return dg.SensorResult(
            asset_events=list(observations),
            skip_reason=" ".join([*undelivered_alerts(folder, farm), news]),
            cursor=json.dumps(cursor),
        )

    return sensor


def _failed_runs(
    instance: dg.DagsterInstance, scope: FarmScope, cursor: dict[str, float]
) -> Iterator[tuple[str, float]]:
    """The reason and end of each run that failed after the cursor's `failed_at`, which moves along."""
    since = cursor["failed_at"]
    failed = dg.RunsFilter(
        statuses=[dg.DagsterRunStatus.FAILURE], updated_after=datetime.fromtimestamp(since, UTC)
    )
    for record in instance.get_run_records(failed):
        run, end = record.dagster_run, record.end_time or 0.0
        # Whoever mistypes a journal entry sees that at once, and a failed source has its own alert.
        is_known = run.job_name == scope.name(JOURNAL_JOB) or SOURCE_FAILED_TAG in run.tags
        if end > since and scope.owns(run) and not is_known:
            cursor["failed_at"] = max(cursor["failed_at"], end)
            yield failure_reason(instance, run.run_id), end


# --- Updating the checks ---


def health_sensor(scope: FarmScope, loaded: Farm | None) -> dg.SensorDefinition:
    """The sensor that evaluates each check whose result has changed or is not shown."""

    @_running_sensor(
        name=scope.name(_HEALTH_SENSOR),
        description="Keeps every check current between runs, and after a run that failed. Starts no run.",
        minimum_interval_seconds=10,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        folder, instance = scope.folder, context.instance
        with plain_failures(), alerting_on_errors(folder, loaded, _HEALTH_SENSOR):
            farm = folder.settings()
            if unfinished_runs(instance, scope):
                return dg.SensorResult(skip_reason="Waiting for runs to finish.")
            shown = {name: result.metadata for name, result in shown_results(instance, scope).items()}
            # Some checks change with the clock alone.
            period = time.time() // _RECHECK_SECONDS
            state = digest(checks_digest(folder, farm), _history_digest(instance, scope), period, [*shown])
            results = evaluate(scope, CHECKS, CheckedFarm(folder, farm)) if state != context.cursor else []
        queue_recovery(folder, farm, _HEALTH_SENSOR)
        evaluations = [dg.AssetCheckEvaluation(**result) for result in results]
        if changed := [result for result in evaluations if result.metadata != shown.get(result.check_name)]:
            # The cursor stays behind, so that the next tick makes sure that the UI shows them.
            news = f"Updated the checks {', '.join(result.check_name for result in changed)}."
            return dg.SensorResult(asset_events=[*changed], skip_reason=news, cursor="-")
        return dg.SensorResult(skip_reason="No check has changed.", cursor=state)

    return sensor
