"""What `wind-assets run` does to a farm. Dagster takes seconds to import, so that waits until there is work.

After a run, a note in the instance's folder says which results and which state of the history's files
belonged together. While both are as noted, the history need not be read.
"""

import sys
from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import date
from pathlib import Path

from wind_assets.farm.folder import FarmFolder
from wind_assets.files import digest, read_json, write_json
from wind_assets.orchestration.graph import REPORT, SCADA_FILES, STAGE_ASSETS, ancestors, fingerprint
from wind_assets.orchestration.home import write_home
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.publishing import is_published
from wind_assets.report.site import report_is_current
from wind_assets.runtime import Progress
from wind_assets.storage.partition import Key

_NOTE = "settled.json"
_EVENT_FILES = ("history/runs/index.db", "history/runs/index.db-wal")


def update_farm(folder: FarmFolder, progress: Progress) -> tuple[bool, list[str]]:
    """Materialize all that is missing or stale. Return whether anything was, and notices on the settings."""
    # A second `run` waits, and then finds little to do.
    with folder.lock("update"), Pipeline.open(folder, progress) as pipeline:
        plan, workload = pipeline.plan, Workload(pipeline)
        home = write_home(folder, plan.farm)
        if plan.farm.cluster.urls():
            from wind_assets.orchestration.cluster import run_on_workers

            return run_on_workers(workload), plan.notices()
        if _is_settled(pipeline, home):
            return False, plan.notices()
        # The workers compute while this process imports Dagster and writes its events.
        pipeline.has_other_work = "dagster" not in sys.modules
        workload.begin(STAGE_ASSETS, plan.turbines, plan.months)

        from wind_assets.orchestration.local import run_backlog

        worked = run_backlog(workload)
        write_json(home / _NOTE, _state(pipeline, home))
        return worked, plan.notices()


def outputs_are_current(pipeline: Pipeline) -> bool:
    """Tell whether the warehouse and the report show all that is stored."""
    return is_published(pipeline) and report_is_current(pipeline.folder, pipeline.plan.farm)


def _is_settled(pipeline: Pipeline, home: Path) -> bool:
    plan = pipeline.plan
    return (
        read_json(home / _NOTE) == _state(pipeline, home)
        and not any(pipeline.stale(stage, owner) for stage in plan.stages for owner in plan.owners(stage))
        and outputs_are_current(pipeline)
    )


def _state(pipeline: Pipeline, home: Path) -> str:
    files = []
    for name in _EVENT_FILES:
        with suppress(FileNotFoundError):
            found = (home / name).stat()
            files.append((name, found.st_size, found.st_mtime_ns))
    return digest(files, fingerprint(pipeline, SCADA_FILES), fingerprint(pipeline, REPORT))


class Workload:
    """A workload starts a pipeline's work ahead of the assets that ask for it, and remembers what it was."""

    def __init__(self, pipeline: Pipeline) -> None:
        self.pipeline = pipeline
        self._due: dict[str, set[Key]] = defaultdict(set)

    def begin(self, stages: Collection[str], turbines: Collection[str], months: Collection[date]) -> None:
        """Let the workers start on these stages, and on all that they rest on."""
        upstream = frozenset[str]().union(*map(ancestors, stages))
        for stage in [name for name in stages if name not in upstream]:
            for name, chains in self.pipeline.begin(stage, self._owners(stage, turbines), months).items():
                self._due[name].update(Key(name, owner, month) for owner in chains for month in chains[owner])

    def refresh(self, stage: str, turbines: Collection[str], months: Collection[date]) -> None:
        """Make these partitions fresh."""
        self.begin([stage], turbines, months)
        self.pipeline.refresh(stage, self._owners(stage, turbines), months)

    def discard(self, stage: str, turbines: Collection[str], months: Collection[date]) -> None:
        """Delete these partitions' files, so that they are computed again."""
        for owner in self._owners(stage, turbines):
            self.pipeline.store.discard(stage, owner, months)

    def take_computed(self, stage: str) -> set[Key]:
        """Return the stage's partitions that had to be computed. Each is handed out once."""
        return self._due.pop(stage, set())

    def _owners(self, stage: str, turbines: Collection[str]) -> Iterable[str]:
        plan = self.pipeline.plan
        return plan.owners(stage) if plan.stages[stage].whole_farm else turbines
