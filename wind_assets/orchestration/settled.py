"""Seeing that a farm has nothing to do, without the seconds that importing Dagster takes.

After a run, a note in the instance's folder says which results and which state of the history's files
belonged together. While both are as noted, the history need not be read.
"""

from contextlib import suppress
from pathlib import Path

from wind_assets.files import digest, read_json, write_json
from wind_assets.orchestration.versions import files_fingerprint, outputs_inputs
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.plan import Plan
from wind_assets.pipeline.publishing import is_published
from wind_assets.report.freshness import report_is_current

_NOTE = "settled.json"
_EVENT_FILES = ("history/runs/index.db", "history/runs/index.db-wal")


def outputs_are_current(pipeline: Pipeline) -> bool:
    """Whether the warehouse and the report show all that is stored."""
    return is_published(pipeline) and report_is_current(pipeline.folder, pipeline.plan.farm)


def is_settled(pipeline: Pipeline, home: Path) -> bool:
    """Whether the farm and its history in SQLite are as `note_settled` found them."""
    return (
        read_json(home / _NOTE) == _state(pipeline, home)
        and not any(pipeline.stale(*chain) for chain in _chains(pipeline.plan))
        and outputs_are_current(pipeline)
    )


def note_settled(pipeline: Pipeline, home: Path) -> None:
    """Call it once everything is up to date, and the instance is closed."""
    write_json(home / _NOTE, _state(pipeline, home))


def _state(pipeline: Pipeline, home: Path) -> str:
    files = []
    for name in _EVENT_FILES:
        with suppress(FileNotFoundError):
            found = (home / name).stat()
            files.append((name, found.st_size, found.st_mtime_ns))
    plan = pipeline.plan
    wanted = [[*plan.fingerprints(*chain).values()] for chain in _chains(plan)]
    return digest(files, files_fingerprint(pipeline.catalog.listing), wanted, outputs_inputs(pipeline))


def _chains(plan: Plan) -> list[tuple[str, str]]:
    return [(stage, owner) for stage in plan.stages for owner in plan.owners(stage)]
