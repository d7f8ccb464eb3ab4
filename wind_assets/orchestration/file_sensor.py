"""The sensor that keeps the farm fresh: it asks for whatever new files or settings have made stale."""

import json
import time
from dataclasses import asdict, dataclass
from datetime import UTC, datetime

import dagster as dg
from dagster._core.execution.backfill import BulkActionsFilter, BulkActionStatus

from wind_assets.alerts.watch import note_failure, note_success
from wind_assets.errors import WindAssetsError
from wind_assets.exports.catalog import listing, load_catalog
from wind_assets.exports.inventory import is_data, take_inventory
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.files import digest
from wind_assets.orchestration.backlog import SCADA_FILES, Request, backlog, next_wave
from wind_assets.orchestration.checks import checks_for
from wind_assets.orchestration.liveness import unfinished_runs
from wind_assets.orchestration.partitions import month_range, register_turbines, run_tags
from wind_assets.orchestration.resource import ledger_of
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.retries import retry_pause

IN_ORDER_TAG = "wind-assets/in-order"
"""dagster.yaml lets one run with this tag go at a time."""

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
    """With nothing changed, stored files are not looked at again before this."""


def file_sensor(folder: FarmFolder, loaded: Farm) -> dg.SensorDefinition:
    @dg.sensor(
        description="Materializes what new, changed or removed files and changed settings make stale.",
        asset_selection=dg.AssetSelection.all(),
        minimum_interval_seconds=5,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def scada_sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        cursor = _Cursor(**json.loads(context.cursor or "{}"))
        try:
            outcome = _look(context.instance, folder, loaded, cursor, time.time())
        except WindAssetsError as error:
            note_failure(folder, loaded, str(error))
            outcome = str(error)
        if isinstance(outcome, str):
            return dg.SensorResult(skip_reason=outcome, cursor=json.dumps(asdict(cursor)))
        return dg.SensorResult(run_requests=outcome, cursor=json.dumps(asdict(cursor)))

    return scada_sensor


def _look(
    instance: dg.DagsterInstance, folder: FarmFolder, loaded: Farm, cursor: _Cursor, now: float
) -> list[dg.RunRequest] | str:
    """The runs to request, or the reason for requesting none."""
    farm = folder.settings()
    files = listing(folder, farm)
    seen = digest(files, farm.results_digest(), datetime.fromtimestamp(now, UTC).date())
    if seen != cursor.seen:
        cursor.seen, cursor.seen_since, cursor.idle_until = seen, now, 0.0
    if unfinished_runs(instance, folder) or _backfill_is_running(instance):
        return "Waiting for runs to finish."
    if now < cursor.idle_until:
        return "Everything is up to date."
    if now - cursor.seen_since < _SETTLE_SECONDS:
        return "Waiting for the files to stop changing."
    if month_range(farm) != month_range(loaded):
        return "start or end has changed in farm.yaml. Waiting for the definitions to be reloaded."
    if not any(map(is_data, take_inventory(folder.scada, farm.input))):
        return f"Waiting for exports in {folder.scada}."
    requests, order = _requests(instance, folder, farm, files)
    if not requests:
        note_success(folder)
        cursor.requested, cursor.idle_until = "", now + _FULL_LOOK_SECONDS
        return "Everything is up to date."
    if wait := _back_off(cursor, digest(seen, requests), now):
        return f"The same work has failed {cursor.attempts} times. Trying again in {wait:.0f} s."
    return [_run_request(request, order, in_order=not farm.cluster.urls()) for request in requests]


def _backfill_is_running(instance: dg.DagsterInstance) -> bool:
    return bool(instance.get_backfills(BulkActionsFilter(statuses=[BulkActionStatus.REQUESTED]), limit=1))


def _requests(
    instance: dg.DagsterInstance, folder: FarmFolder, farm: Farm, files: str
) -> tuple[list[Request], list[str]]:
    catalog = load_catalog(folder)
    if catalog is None or catalog.listing != files or not catalog.intact():
        # Parsing can take longer than Dagster gives a sensor, so it gets a run of its own.
        return [Request((SCADA_FILES,))], []
    pipeline, ledger = Pipeline(folder, farm, catalog), ledger_of(instance)
    order = register_turbines(instance, pipeline.plan.turbines, prune=True)
    return next_wave(pipeline, ledger, order) if farm.cluster.urls() else backlog(pipeline, ledger), order


def _back_off(cursor: _Cursor, work: str, now: float) -> float:
    """Seconds to wait before requesting this work. Work that is still due after its runs has failed."""
    if work != cursor.requested:
        cursor.requested, cursor.attempts = work, 0
    pause = retry_pause(cursor.attempts, _FIRST_RETRY_SECONDS)
    if now < cursor.requested_at + pause:
        return cursor.requested_at + pause - now
    cursor.attempts, cursor.requested_at = cursor.attempts + 1, now
    return 0.0


def _run_request(request: Request, order: list[str], *, in_order: bool) -> dg.RunRequest:
    return dg.RunRequest(
        asset_selection=[dg.AssetKey(name) for name in request.assets],
        asset_check_keys=list(checks_for(request)),
        tags=run_tags(request, order) | ({IN_ORDER_TAG: "true"} if in_order else {}),
    )
