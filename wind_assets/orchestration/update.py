"""Bringing a farm up to date from a command. Dagster is slow to start, so only if it has work.

After a run, a stamp in the instance's folder records the results' fingerprints and the state of the history's
files. While those files are unchanged, the stamp tells what the history holds, and it need not be read.
"""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import NamedTuple

from wind_assets.farm.folder import FarmFolder
from wind_assets.files import digest, read_json, write_json
from wind_assets.orchestration.graph import PARTITIONED, REPORT, SCADA_FILES, STAGE_ASSETS, fingerprint
from wind_assets.orchestration.home import dagster_home
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.plan import Plan
from wind_assets.pipeline.publishing import publish
from wind_assets.runtime import Progress, no_progress
from wind_assets.services.checks import outputs_are_current

_STAMP_FILE = "settled.json"
_EVENT_FILES = ("history/runs/index.db", "history/runs/index.db-wal")


class _Stamp(NamedTuple):
    history: str
    """Digest of the state of the history's files, and of which partitions there are."""
    exports: str
    outputs: str
    months: list[str]
    """Digest of each month's partitions."""


def update_farm(folder: FarmFolder, progress: Progress, known: Plan | None = None) -> tuple[bool, list[str]]:
    """Materialize all that is missing or stale. Return whether anything was, and notices on the settings.

    A caller who has just changed the allocations passes on its own plan as `known`. Dagster is then not
    started if it shows all partitions of the present exports as materialized: `scada_sensor` or the next run
    records their new versions, as after an edit of the journal.
    """
    # A second `run` waits, and then finds little to do.
    with folder.lock("update"), Pipeline.open(folder, progress) as pipeline:
        plan = pipeline.plan
        if known:
            plan.inherit(known)
        if plan.farm.cluster.urls():
            from wind_assets.orchestration.launching import run_on_workers

            return run_on_workers(pipeline), plan.notices()
        home = dagster_home(folder, plan.farm)
        now = _stamp(pipeline, home)
        settled = _settled_stamp(home, now)
        if settled == now and pipeline.is_fresh(*plan.stages) and outputs_are_current(pipeline):
            return False, plan.notices()
        pipeline.may_fork = "dagster" not in sys.modules
        if known and settled and settled.exports == now.exports:
            _update_outputs(pipeline)
            return True, plan.notices()
        pipeline.begin_all()
        has_forked = pipeline.has_forked
        with _outputs_in_background(pipeline) if has_forked else nullcontext():
            from wind_assets.orchestration.launching import run_backlog

            worked = run_backlog(pipeline, _recorded_months(settled, now) if settled else None)
        write_json(home / _STAMP_FILE, _stamp(pipeline, home))
        return worked or has_forked, plan.notices()


def _update_outputs(pipeline: Pipeline) -> None:
    from wind_assets.report.build import build_report

    pipeline.refresh_all()
    publish(pipeline)
    build_report(pipeline.folder, pipeline.plan.farm)


@contextmanager
def _outputs_in_background(pipeline: Pipeline) -> Iterator[None]:
    """Compute the stages, and leave the outputs to a fork while this process records everything in Dagster.

    The stages fill every core, but those two jobs only one each. Dagster's run does again whatever fails
    here, and so reports it.
    """
    from wind_assets.pipeline.workers import forked

    def update_silently() -> None:
        pipeline.progress = no_progress
        _update_outputs(pipeline)

    with ExitStack() as background:
        with suppress(Exception):
            with pipeline:
                pipeline.refresh_all()
            background.enter_context(forked(update_silently))
        pipeline.progress("warehouse", 0, 1)
        yield
        pipeline.progress("warehouse", 1, 1)


def _stamp(pipeline: Pipeline, home: Path) -> _Stamp:
    plan, files = pipeline.plan, []
    for name in _EVENT_FILES:
        with suppress(FileNotFoundError):
            status = (home / name).stat()
            files.append((name, status.st_size, status.st_mtime_ns))
    stages = [STAGE_ASSETS[asset].name for asset in PARTITIONED]
    chains = [plan.fingerprints(stage, turbine).values() for stage in stages for turbine in plan.turbines]
    return _Stamp(
        digest(files, PARTITIONED, plan.turbines, plan.months),
        fingerprint(pipeline, SCADA_FILES),
        fingerprint(pipeline, REPORT),
        list(map(digest, zip(*chains, strict=True))),
    )


def _settled_stamp(home: Path, now: _Stamp) -> _Stamp | None:
    """The last run's stamp, if the history is as that run left it."""
    stored = read_json(home / _STAMP_FILE)
    is_valid = isinstance(stored, list) and len(stored) == len(now) and stored[0] == now.history
    return _Stamp(*stored) if is_valid else None


def _recorded_months(settled: _Stamp, now: _Stamp) -> int:
    changed = (place for place, month in enumerate(now.months) if month != settled.months[place])
    return next(changed, len(now.months))
