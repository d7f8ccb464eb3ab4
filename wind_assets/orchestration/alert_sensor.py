"""The sensor that sends alerts, and shows each in Dagster as an observation of `incidents`."""

import json
import time
from datetime import UTC, datetime

import dagster as dg

from wind_assets.alerts.delivery import deliver
from wind_assets.alerts.outbox import read_messages
from wind_assets.alerts.watch import note_changes, note_failure
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.orchestration.backlog import INCIDENTS
from wind_assets.orchestration.liveness import failure_reason, own_runs


def alert_sensor(folder: FarmFolder, loaded: Farm) -> dg.SensorDefinition:
    @dg.sensor(
        name="alert_sensor",
        description="Reports incidents, silent turbines, files set aside and failed runs, each once.",
        minimum_interval_seconds=15,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        cursor = {"failed_at": time.time(), "shown": 0} | json.loads(context.cursor or "{}")
        try:
            farm = folder.settings()
        except WindAssetsError:
            # The file sensor reports a broken farm.yaml, and that alert needs somewhere to go.
            farm = loaded
        cursor["failed_at"] = _note_failed_runs(context.instance, folder, farm, cursor["failed_at"])
        note_changes(folder, farm)
        for failure in deliver(folder, farm, patient=True):
            context.log.warning("%s", failure)
        messages = read_messages(folder, after=cursor["shown"])
        cursor["shown"] = max([cursor["shown"], *(message.id for message in messages)])
        observations = [
            dg.AssetObservation(INCIDENTS, metadata={"alert": message.title, "details": message.body})
            for message in messages
        ]
        return dg.SensorResult(
            asset_events=list(observations),
            skip_reason="; ".join(message.title for message in messages) or "No new alerts.",
            cursor=json.dumps(cursor),
        )

    return sensor


def _note_failed_runs(instance: dg.DagsterInstance, folder: FarmFolder, farm: Farm, since: float) -> float:
    failed = dg.RunsFilter(
        statuses=[dg.DagsterRunStatus.FAILURE], updated_after=datetime.fromtimestamp(since, UTC)
    )
    ends = {
        record.dagster_run.run_id: record.end_time or 0.0 for record in own_runs(instance, folder, failed)
    }
    for run_id, end in ends.items():
        if end > since:
            note_failure(folder, farm, failure_reason(instance, run_id))
    return max([since, *ends.values()])
