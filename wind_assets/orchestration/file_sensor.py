"""The sensor that keeps the farm fresh: it asks for whatever new files or settings have made stale."""

import json
import time
from dataclasses import asdict, dataclass
from datetime import UTC, datetime

import dagster as dg

from wind_assets.alerts.watch import note_success
from wind_assets.exports.catalog import listing
from wind_assets.exports.inventory import is_data, take_inventory
from wind_assets.farm.settings import Farm
from wind_assets.files import digest
from wind_assets.journal.entries import journal_digest
from wind_assets.orchestration import internals
from wind_assets.orchestration.liveness import unfinished_runs
from wind_assets.orchestration.partitions import MonthRange, month_range
from wind_assets.orchestration.run_requests import due_runs
from wind_assets.orchestration.scope import FARM_TAG, FarmScope
from wind_assets.orchestration.sensor_errors import reporting_errors
from wind_assets.retries import retry_pause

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
