"""The farm's own Dagster instance: its folder and its settings. Dagster is not imported here."""

import os
import re
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import yaml

from wind_assets.bundled import bundled_path
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.service_settings import POSTGRES_VARIABLE, REDIS_VARIABLE
from wind_assets.farm.settings import Farm
from wind_assets.files import slug, write_text

FARM_VARIABLE = "WIND_FARM"


def dagster_home(folder: FarmFolder, farm: Farm) -> Path:
    """Each PostgreSQL database has a folder of its own, since it has a history of its own."""
    if cluster := farm.cluster.urls():
        database = cluster.postgres.get_secret_value().partition("?")[0].rpartition("/")[2]
        return folder.state / f"dagster-{slug(database)}"
    return folder.state / "dagster"


def is_own_home(folder: FarmFolder, directory: str) -> bool:
    return Path(directory).resolve().parent == folder.state


def check_cluster_packages(farm: Farm) -> None:
    if farm.cluster.urls() and not (find_spec("dagster_celery") and find_spec("dagster_postgres")):
        raise WindAssetsError(
            "farm.yaml sets up a cluster, which needs more packages. In the checkout, run "
            '`pip install ".[cluster]"`.'
        )


def activate_home(folder: FarmFolder, farm: Farm) -> None:
    """Write the instance's settings, and point this process and its children at it and at the farm."""
    home, cluster = dagster_home(folder, farm), farm.cluster.urls()
    settings = yaml.safe_load(bundled_path("dagster.yaml").read_bytes())
    if cluster:
        check_cluster_packages(farm)
        # Dagster's launcher defines its task anew for every run.
        warnings.filterwarnings("ignore", message="Task name 'execute_job' is already registered")
        # dagster-postgres brings psycopg2, which is no longer SQLAlchemy's default driver.
        url = re.sub("^postgres(ql)?:", "postgresql+psycopg2:", cluster.postgres.get_secret_value())
        os.environ[POSTGRES_VARIABLE] = url
        os.environ[REDIS_VARIABLE] = cluster.redis.get_secret_value()
    settings |= _cluster_settings() if cluster else _embedded_settings(home)
    file, text = home / "dagster.yaml", yaml.safe_dump(settings)
    if not file.exists() or file.read_bytes() != text.encode():
        write_text(file, text)
    os.environ.update({"DAGSTER_HOME": str(home), FARM_VARIABLE: str(folder.root)})
    os.environ.setdefault("DAGSTER_EVENT_BATCH_SIZE", "1000")


def _embedded_settings(home: Path) -> dict[str, Any]:
    # Dagster puts the path into a database URL as it is.
    if found := re.search(r"\?|%[0-9A-Fa-f]{2}", str(home)):
        raise WindAssetsError(
            f"{home.parents[1]}: Dagster cannot work in a path with '{found[0]}'. Rename the folder."
        )
    return {
        "event_log_storage": {
            "module": "wind_assets.orchestration.event_log",
            "class": "BatchingEventLog",
            "config": {"base_dir": str(home / "history" / "runs")},
        }
    }


def _cluster_settings() -> dict[str, Any]:
    # By reference to the environment, because Dagster's UI shows these settings.
    redis = {"env": REDIS_VARIABLE}
    return {
        "storage": {"postgres": {"postgres_url": {"env": POSTGRES_VARIABLE}}},
        "run_launcher": {
            "module": "dagster_celery.launcher",
            "class": "CeleryRunLauncher",
            "config": {"broker": redis, "backend": redis},
        },
        "concurrency": {"runs": {"max_concurrent_runs": -1}},
    }
