"""The sensor that sends alerts, and shows each in Dagster as an observation of `incidents`."""

import json
import time
from datetime import UTC, datetime

import dagster as dg

from wind_assets.alerts.delivery import deliver
from wind_assets.alerts.outbox import read_messages
from wind_assets.alerts.watch import note_changes, note_failure, note_sensor_works
from wind_assets.farm.settings import Farm
from wind_assets.orchestration.graph import INCIDENTS
from wind_assets.orchestration.journal_job import JOURNAL_JOB
from wind_assets.orchestration.liveness import failure_reason, own_runs
from wind_assets.orchestration.scope import FarmScope
from wind_assets.orchestration.sensor_errors import alert_settings, reporting_errors

_NAME = "alert_sensor"


def alert_sensor(scope: FarmScope, loaded: Farm | None) -> dg.SensorDefinition:
    folder = scope.folder

    @dg.sensor(
        name=scope.name(_NAME),
        description="Sends the farm's alerts, each once: on its turbines, its files and its failed runs.",
        minimum_interval_seconds=15,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        cursor = {"failed_at": time.time(), "shown": 0} | json.loads(context.cursor or "{}")
        farm = None
        try:
            with reporting_errors(folder, loaded, _NAME):
                farm = folder.settings()
                note_changes(folder, farm)
                cursor["failed_at"] = _note_failed_runs(context.instance, scope, farm, cursor["failed_at"])
        finally:
            # What is queued goes out whatever went wrong above, and so does the alert on that.
            with reporting_errors(folder, loaded, _NAME):
                farm = farm or alert_settings(folder, loaded)
                for failure in deliver(folder, farm, patient=True) if farm else ():
                    context.log.warning("%s", failure)
        assert farm
        note_sensor_works(folder, farm, _NAME)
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
