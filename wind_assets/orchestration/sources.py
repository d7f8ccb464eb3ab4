"""A farm's sources in Dagster: external assets above `scada_files`, a job that pulls them, and its sensor.

The assets are external, so that a source which is down holds up no backfill. Each pull is an observation.
"""

import time
from collections.abc import Sequence
from typing import Any

import dagster as dg

from wind_assets.errors import WindAssetsError
from wind_assets.farm.source_settings import SourceSettings
from wind_assets.ingest.sources.pulling import due_sources
from wind_assets.orchestration.instance import plain_failures, run_lock, unfinished_runs
from wind_assets.orchestration.scope import FARM_TAG, FarmScope
from wind_assets.services.sources import pull

SOURCE_FAILED_TAG = "wind-assets/source-failed"
"""Tag of a run that failed because a source did, for which there is a separate alert."""

_NAMES_TAG = "wind-assets/sources"
_LONGEST_RETRY_SECONDS = 60
_LOG_EVERY_SECONDS = 10


def source_definitions(scope: FarmScope, sources: Sequence[SourceSettings]) -> dg.Definitions:
    """The sources' assets, job and sensor, if there are sources. They show no URL or query."""
    if not sources:
        return dg.Definitions()
    specs = [
        dg.AssetSpec(
            scope.source_key(source.name),
            description=f"This {'database' if source.query else 'folder'} is pulled into scada/.",
            group_name=scope.name("ingest", separator="/"),
            kinds={"sql"} if source.query else {"file"},
        )
        for source in sources
    ]
    job = _pull_job(scope)
    return dg.Definitions(assets=specs, jobs=[job], sensors=[_source_sensor(scope, job)])


def _pull_job(scope: FarmScope) -> dg.JobDefinition:
    @dg.op(name=scope.name("pull"))
    def step(context: dg.OpExecutionContext) -> None:
        logged_at = time.monotonic()

        def progress(task: str, done: int, total: int) -> None:
            nonlocal logged_at
            if time.monotonic() - logged_at > _LOG_EVERY_SECONDS:
                logged_at = time.monotonic()
                context.log.info("%s: %d of %d", task, done, total)

        with plain_failures(), run_lock(scope.folder, context.run_id):
            names = context.run.tags.get(_NAMES_TAG)
            outcomes = pull(scope.folder, names.split("/") if names else (), progress)
            zone = scope.folder.settings().zone
            for outcome in outcomes:
                metadata: dict[str, Any] = {
                    "outcome": outcome.sentence(zone),
                    "files written": outcome.files_written,
                }
                context.log_event(dg.AssetObservation(scope.source_key(outcome.name), metadata=metadata))
            if failed := [outcome.sentence(zone) for outcome in outcomes if outcome.problem]:
                context.instance.add_run_tags(context.run_id, {SOURCE_FAILED_TAG: "true"})
                raise dg.Failure(" ".join(failed))

    @dg.job(
        name=scope.name("pull_sources"),
        description="Pulls what is new in the sources into scada/, where scada_sensor finds it.",
        executor_def=dg.in_process_executor,
        # Unlike `run_tags`, these reach a run from the launchpad.
        tags={FARM_TAG: scope.id},
    )
    def job() -> None:
        step()

    return job


def _source_sensor(scope: FarmScope, job: dg.JobDefinition) -> dg.SensorDefinition:
    @dg.sensor(
        name=scope.name("source_sensor"),
        description="Pulls each source once its every_minutes have passed.",
        job=job,
        minimum_interval_seconds=15,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        try:
            due = due_sources(scope.folder, scope.folder.settings().sources)
        except (WindAssetsError, OSError):
            return dg.SensorResult(skip_reason="farm.yaml cannot be read. The other sensors say why.")
        # A pull that was killed leaves its source due, and must not be started again at every tick.
        pause = min([_LONGEST_RETRY_SECONDS, *(60 * source.every_minutes for source in due)])
        if not due or abs(time.time() - float(context.cursor or 0)) < pause:
            return dg.SensorResult(skip_reason="No source is due.")
        if unfinished_runs(context.instance, scope):
            return dg.SensorResult(skip_reason="Waiting for runs to finish.")
        request = dg.RunRequest(tags={_NAMES_TAG: "/".join(source.name for source in due)})
        return dg.SensorResult(run_requests=[request], cursor=str(time.time()))

    return sensor
