"""What `wind-assets run` does to a farm. Dagster is imported only once there is work for it."""

from wind_assets.farm.folder import FarmFolder
from wind_assets.orchestration.backlog import ASSET_STAGES, backlog
from wind_assets.orchestration.home import check_cluster_packages, dagster_home
from wind_assets.orchestration.ledger import Ledger
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.progress import Progress


def update_farm(folder: FarmFolder, progress: Progress) -> tuple[bool, list[str]]:
    """Materialize all that is missing or stale. Returns whether anything was, and notices on the settings."""
    # A second `run` waits, and then finds little to do.
    with folder.lock("update"), Pipeline.open(folder, progress) as pipeline:
        farm = pipeline.plan.farm
        requests = backlog(pipeline, Ledger(dagster_home(folder, farm)))
        if requests and farm.cluster.urls():
            check_cluster_packages(farm)
            from wind_assets.orchestration.cluster import run_on_workers

            run_on_workers(pipeline)
        elif requests:
            # The workers compute while this process imports Dagster and writes its events.
            pipeline.begin(ASSET_STAGES[-1].name, pipeline.plan.turbines, pipeline.plan.months)

            from wind_assets.orchestration.local import run_here

            run_here(pipeline, requests)
        return bool(requests), pipeline.plan.notices()
