"""Bringing a farm up to date from a command. Dagster takes seconds to import, so only if there is work.

After a run, a stamp in the instance's folder records the results' fingerprints and the state of the history's
files. While it matches, the history need not be read.
"""

import sys
from contextlib import suppress
from pathlib import Path

from wind_assets.farm.folder import FarmFolder
from wind_assets.files import digest, read_json, write_json
from wind_assets.orchestration.graph import REPORT, SCADA_FILES, fingerprint
from wind_assets.orchestration.home import dagster_home
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.workload import Workload
from wind_assets.runtime import Progress
from wind_assets.services.checks import outputs_are_current

_STAMP_FILE = "settled.json"
_EVENT_FILES = ("history/runs/index.db", "history/runs/index.db-wal")


def update_farm(folder: FarmFolder, progress: Progress) -> tuple[bool, list[str]]:
    """Materialize all that is missing or stale. Return whether anything was, and notices on the settings."""
    # A second `run` waits, and then finds little to do.
    with folder.lock("update"), Pipeline.open(folder, progress) as pipeline:
        plan, workload = pipeline.plan, Workload(pipeline)
        home = dagster_home(folder, plan.farm)
        if plan.farm.cluster.urls():
            from wind_assets.orchestration.launching import run_on_workers

            return run_on_workers(workload), plan.notices()
        if _is_up_to_date(pipeline, home):
            return False, plan.notices()
        # The workers compute while this process imports Dagster and writes its events.
        pipeline.has_other_work = "dagster" not in sys.modules
        workload.begin(plan.stages, plan.turbines, plan.months)

        from wind_assets.orchestration.launching import run_backlog

        worked = run_backlog(workload)
        write_json(home / _STAMP_FILE, _stamp(pipeline, home))
        return worked, plan.notices()


def _is_up_to_date(pipeline: Pipeline, home: Path) -> bool:
    plan = pipeline.plan
    return (
        read_json(home / _STAMP_FILE) == _stamp(pipeline, home)
        and not any(pipeline.stale(stage, owner) for stage in plan.stages for owner in plan.owners(stage))
        and outputs_are_current(pipeline)
    )


def _stamp(pipeline: Pipeline, home: Path) -> str:
    files = []
    for name in _EVENT_FILES:
        with suppress(FileNotFoundError):
            status = (home / name).stat()
            files.append((name, status.st_size, status.st_mtime_ns))
    return digest(files, fingerprint(pipeline, SCADA_FILES), fingerprint(pipeline, REPORT))
