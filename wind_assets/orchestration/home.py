"""The folders and settings of the Dagster instances that wind-assets manages. Cheap to import."""

import json
import logging
import os
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import yaml

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.masking import masked
from wind_assets.farm.service_settings import POSTGRES_VARIABLE, REDIS_VARIABLE
from wind_assets.farm.settings import Farm
from wind_assets.files import bundled_path, slug, write_text
from wind_assets.orchestration.speedups import BATCHED_EVENTS, NO_OUTPUT_CAPTURE

FARM_VARIABLE = "WIND_FARM"
"""Folder of the farm that `wind_assets.definitions` loads."""
FARMS_VARIABLE = "WIND_ASSETS_FARMS"
"""Folders by key prefix, as JSON, where `wind-assets ui` serves several farms."""
WORKBENCH_VARIABLE = "WIND_ASSETS_WORKBENCH"
"""Address of the workbench that `wind-assets ui` serves beside Dagster."""
LOCATION = "wind_assets.definitions"
"""The module that `wind-assets ui` loads, and so the name of the code location."""
_LOGS_OF_RETRIES = ("root", "celery.worker.consumer.consumer", "celery.backends.redis", "kombu.connection")
"""Loggers that quote a failed connection. dagster-postgres uses the root."""


def dagster_home(folder: FarmFolder, farm: Farm) -> Path:
    """Folder of a farm's dedicated instance. Each PostgreSQL database, being a separate history, has one."""
    if cluster := farm.cluster.urls():
        database = _postgres_url(cluster.postgres.get_secret_value())[1]
        return folder.state / f"dagster-{slug(database)}"
    return folder.state / "dagster"


def is_managed_home(directory: str) -> bool:
    """Whether an instance lies in some farm's folder, and so has the settings written here."""
    parent = Path(directory).resolve().parent
    return parent == FarmFolder(parent.parent).state


def activate_home(folder: FarmFolder, farm: Farm) -> Path:
    """Point this process and its children at a farm and its dedicated instance, whose folder is returned."""
    home = dagster_home(folder, farm)
    _write_settings(home, _cluster_settings() if farm.cluster.urls() else _embedded_settings(home))
    if cluster := farm.cluster.urls():
        # Dagster's launcher defines its task anew for every run.
        warnings.filterwarnings("ignore", message="Task name 'execute_job' is already registered")
        os.environ[POSTGRES_VARIABLE] = _postgres_url(cluster.postgres.get_secret_value())[0]
        os.environ[REDIS_VARIABLE] = _redis_url(cluster.redis.get_secret_value())
        for name in _LOGS_OF_RETRIES:
            logging.getLogger(name).addFilter(_mask_record)
    os.environ.pop(FARMS_VARIABLE, None)
    _activate(home, {FARM_VARIABLE: str(folder.root)})
    return home


def activate_common_home(farms: Mapping[str, FarmFolder]) -> Path:
    """As `activate_home`, for several farms by key prefix. The first farm's folder holds the instance."""
    home = next(iter(farms.values())).state / "several-farms"
    _write_settings(home, _embedded_settings(home))
    _activate(home, {FARMS_VARIABLE: json.dumps({name: str(farm.root) for name, farm in farms.items()})})
    return home


def _activate(home: Path, variables: dict[str, str]) -> None:
    os.environ.update(variables, DAGSTER_HOME=str(home))
    # This holds even in a process that misses `dagster.yaml`.
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    os.environ.setdefault("DAGSTER_EVENT_BATCH_SIZE", "1000")


def _write_settings(home: Path, storage: dict[str, Any]) -> None:
    """Write `dagster.yaml`. It names no path, so that the farm's folder can be moved."""
    common = yaml.safe_load(bundled_path("dagster.yaml").read_bytes())
    if not NO_OUTPUT_CAPTURE.works():
        del common["compute_logs"]
    file, text = home / "dagster.yaml", yaml.safe_dump(common | storage)
    if not file.exists() or file.read_bytes() != text.encode():
        write_text(file, text)


def _embedded_settings(home: Path) -> dict[str, Any]:
    # Dagster puts the path into a database URL as it is.
    if found := re.search(r"\?|%[0-9A-Fa-f]{2}", str(home)):
        raise WindAssetsError(
            f"{home.parents[1]}: Dagster cannot work in a path with '{found[0]}'. Rename the folder."
        )
    batching = {"module": "wind_assets.orchestration.event_log", "class": "BatchingInstance"}
    return {"instance_class": batching} if BATCHED_EVENTS.works() else {}


def _cluster_settings() -> dict[str, Any]:
    if not (find_spec("dagster_celery") and find_spec("dagster_postgres")):
        raise WindAssetsError(
            "farm.yaml sets up a cluster, which needs more packages. In the checkout, run "
            '`pip install ".[cluster]"`.'
        )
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


def without_cluster_urls(message: object) -> str:
    """A library's message without the settings of the active cluster."""
    return masked(str(message), [os.environ.get(name, "") for name in (POSTGRES_VARIABLE, REDIS_VARIABLE)])


def _mask_record(record: logging.LogRecord) -> bool:
    if POSTGRES_VARIABLE in os.environ:
        record.msg, record.args, record.exc_info = without_cluster_urls(record.getMessage()), (), None
    return True


def _postgres_url(given: str) -> tuple[str, str]:
    """The URL as Dagster needs it, and the name of its database."""
    from sqlalchemy import exc, make_url

    # dagster-postgres brings psycopg2, which is no longer SQLAlchemy's default driver.
    url = re.sub("^postgres(ql)?:", "postgresql+psycopg2:", given)
    with suppress(exc.ArgumentError, ValueError):
        parts = make_url(url)
        if parts.get_backend_name() == "postgresql" and "@" not in f"{parts.host}{parts.database}":
            return url, parts.database or ""
    raise _malformed("postgres_url", POSTGRES_VARIABLE, "postgresql://user:password@host:5432/name")


def _redis_url(url: str) -> str:
    """The URL as Celery needs it. One that Celery would misread is refused, since its errors quote it."""
    with suppress(ValueError):
        parts = urlsplit(url)
        has_host = (
            parts.hostname and parts.port != 0 and re.fullmatch(r"/?\d*/?", parts.path + parts.fragment)
        )
        if parts.scheme == "redis+socket" or (
            parts.scheme in ("redis", "rediss") and has_host and "@" not in parts.query
        ):
            # Without this, Celery's backend refuses TLS, and its broker accepts any certificate.
            if parts.scheme == "rediss" and "ssl_cert_reqs=" not in parts.query:
                return f"{url}{'&' if '?' in url else '?'}ssl_cert_reqs=required"
            return url
    raise _malformed("redis_url", REDIS_VARIABLE, "redis://:password@host:6379/0")


def _malformed(key: str, variable: str, example: str) -> WindAssetsError:
    return WindAssetsError(
        f"farm.yaml: cluster.{key} (or {variable}) should be like {example}. In a password, write @ as %40, "
        "/ as %2F, ? as %3F and # as %23."
    )
