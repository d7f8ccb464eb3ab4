"""What `wind-assets run` does to a farm. Dagster is imported only once there may be work for it."""

import sys

from wind_assets.farm.folder import FarmFolder
from wind_assets.orchestration.graph import STAGE_ASSETS
from wind_assets.orchestration.home import write_home
from wind_assets.orchestration.settled import is_settled, note_settled
from wind_assets.orchestration.workload import Workload
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.progress import Progress


def update_farm(folder: FarmFolder, progress: Progress) -> tuple[bool, list[str]]:
    """Materialize all that is missing or stale. Returns whether anything was, and notices on the settings."""
    # A second `run` waits, and then finds little to do.
    with folder.lock("update"), Pipeline.open(folder, progress) as pipeline:
        plan, workload = pipeline.plan, Workload(pipeline)
        home = write_home(folder, plan.farm)
        if plan.farm.cluster.urls():
            from wind_assets.orchestration.cluster import run_on_workers

            return run_on_workers(workload), plan.notices()
        if is_settled(pipeline, home):
            return False, plan.notices()
        # The workers compute while this process imports Dagster and writes its events.
        pipeline.has_other_work = "dagster" not in sys.modules
        workload.begin(STAGE_ASSETS, plan.turbines, plan.months)

        from wind_assets.orchestration.local import run_backlog

        worked = run_backlog(workload)
        note_settled(pipeline, home)
        return worked, plan.notices()
