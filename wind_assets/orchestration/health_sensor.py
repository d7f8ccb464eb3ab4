"""The sensor that keeps the checks true between runs, for what can change while nothing is materialized."""

import time
from contextlib import suppress

import dagster as dg

from wind_assets.alerts.outbox import given_up_alerts
from wind_assets.alerts.watch import note_sensor_works
from wind_assets.exports.catalog import listing
from wind_assets.farm.settings import Farm
from wind_assets.files import digest
from wind_assets.health.checks import CHECKS, findings
from wind_assets.journal.entries import journal_digest
from wind_assets.orchestration.checks import check_key, outcome
from wind_assets.orchestration.liveness import unfinished_runs
from wind_assets.orchestration.scope import FarmScope
from wind_assets.orchestration.sensor_errors import reporting_errors
from wind_assets.storage.warehouse import NoResultsError, master_file

_NAME = "health_sensor"
_FULL_LOOK_SECONDS = 600


def health_sensor(scope: FarmScope, loaded: Farm | None) -> dg.SensorDefinition:
    @dg.sensor(
        name=scope.name(_NAME),
        description="Updates the checks when files, settings, the journal or alerts change. Starts no run.",
        minimum_interval_seconds=10,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        with reporting_errors(scope.folder, loaded, _NAME):
            farm = scope.folder.settings()
            if unfinished_runs(context.instance, scope):
                return dg.SensorResult(skip_reason="Waiting for runs to finish.")
            state = _state(scope, farm)
            changed = _changed_checks(context.instance, scope, farm) if state != context.cursor else []
        note_sensor_works(scope.folder, farm, _NAME)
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
