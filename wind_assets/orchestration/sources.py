"""A farm's sources in Dagster: external assets above `scada_files`, a job that pulls them, and its sensor.

The assets are external, so that a source which is down holds up no backfill. Each pull is an observation.
"""

import re
import time
from collections.abc import Sequence
from typing import Any

import dagster as dg

from wind_assets.errors import WindAssetsError
from wind_assets.farm.source_settings import SourceSettings
from wind_assets.files import digest
from wind_assets.ingest.sources.pulling import due_sources, pull_sources
from wind_assets.orchestration.instance import run_lock, unfinished_runs
from wind_assets.orchestration.scope import FARM_TAG, FarmScope

SOURCE_FAILED_TAG = "wind-assets/source-failed"
"""A run with this tag failed because a source did, which has an alert of its own."""

_NAMES_TAG = "wind-assets/sources"
_NO_VERSION = "INITIAL"
_LONGEST_RETRY_SECONDS = 60
_LOG_EVERY_SECONDS = 10


def source_key(scope: FarmScope, name: str) -> dg.AssetKey:
    """Return a source's key, such as `north/sources/historian`."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", name)
    return dg.AssetKey([*scope.prefix, "sources", plain if plain == name else f"{plain}_{digest(name)[:4]}"])


def source_tags(scope: FarmScope, sources: Sequence[SourceSettings]) -> dict[str, str]:
    """Return the provenance of `scada_files`, without which Dagster would show its sources as new inputs."""
    names = [source_key(scope, source.name).to_user_string() for source in sources]
    return {
        f"dagster/{tag}/{name}": value
        for name in names
        for tag, value in (("input_data_version", _NO_VERSION), ("input_event_pointer", "NULL"))
    }


def source_definitions(scope: FarmScope, sources: Sequence[SourceSettings]) -> dg.Definitions:
    """Return nothing for a farm without sources. No URL or query goes into the definitions."""
    if not sources:
        return dg.Definitions()
    specs = [
        dg.AssetSpec(
            source_key(scope, source.name),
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
    def pull(context: dg.OpExecutionContext) -> None:
        folder, logged_at = scope.folder, time.monotonic()

        def progress(task: str, done: int, total: int) -> None:
            nonlocal logged_at
            if time.monotonic() - logged_at > _LOG_EVERY_SECONDS:
                logged_at = time.monotonic()
                context.log.info("%s: %d of %d", task, done, total)

        with run_lock(folder, context.run_id):
            try:
                farm = folder.settings()
            except WindAssetsError as error:
                raise dg.Failure(str(error)) from None
            names = context.run.tags.get(_NAMES_TAG)
            chosen = [source for source in farm.sources if not names or source.name in names.split("/")]
            outcomes = pull_sources(folder, chosen, farm.input, farm.start, progress)
            for outcome in outcomes:
                metadata: dict[str, Any] = {
                    "outcome": outcome.sentence(),
                    "files written": outcome.files_written,
                }
                context.log_event(dg.AssetObservation(source_key(scope, outcome.name), metadata=metadata))
            if failed := [outcome.sentence() for outcome in outcomes if outcome.problem]:
                context.instance.add_run_tags(context.run_id, {SOURCE_FAILED_TAG: "true"})
                raise dg.Failure(" ".join(failed))

    @dg.job(
        name=scope.name("pull_sources"),
        description="Pulls what is new in the sources into scada/, where scada_sensor finds it.",
        executor_def=dg.in_process_executor,
        run_tags={FARM_TAG: scope.id},
    )
    def job() -> None:
        pull()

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
