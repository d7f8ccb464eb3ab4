"""Dagster's web server and daemon for one farm."""

import os
import signal
import socket
import threading
import time
import warnings
from contextlib import suppress

import httpx
from dagster._cli.dev import dev_command
from filelock import Timeout

from wind_assets.errors import WindAssetsError
from wind_assets.exports.catalog import scan
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.orchestration.home import dagster_home
from wind_assets.orchestration.instance import farm_instance
from wind_assets.orchestration.partitions import month_range, register_turbines
from wind_assets.pipeline.plan import Plan
from wind_assets.progress import Progress

HOST = "127.0.0.1"
"""Not a setting, because the UI has no login."""

_LOOK_SECONDS = 3
_RELOAD = "mutation { reloadWorkspace { __typename } }"


def check_port(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise WindAssetsError(f"Cannot listen on port {port} ({error.strerror}). Pass --port.") from None


def register_known_turbines(folder: FarmFolder, farm: Farm, progress: Progress) -> None:
    """So that the UI offers partitions from its first moment."""
    turbines = Plan(farm, scan(folder, farm, progress)).turbines
    with farm_instance(folder, farm) as instance:
        register_turbines(instance, turbines, prune=False)


def serve(folder: FarmFolder, farm: Farm, port: int) -> None:
    """Returns when interrupted. Dagster then stops its own processes."""
    try:
        lock = folder.lock("ui").acquire(timeout=0)
    except Timeout:
        raise WindAssetsError(
            f"`wind-assets ui` is already running for {folder.root}. Use that one."
        ) from None
    with lock, farm_instance(folder, farm):
        # Away from the user's own dagster.yaml, .env and modules.
        os.chdir(dagster_home(folder, farm))
        threading.Thread(target=_reload_on_new_months, args=(folder, farm, port), daemon=True).start()
        # Dagster treats SIGTERM as it finds SIGINT treated, and a shell's background job ignores that.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        warnings.filterwarnings("ignore", message=".*dev_command.*superseded")
        options = {"--module-name": "wind_assets.definitions", "--host": HOST, "--port": str(port)}
        options["--log-level"] = "warning"
        dev_command.main([f"{name}={value}" for name, value in options.items()], standalone_mode=False)


def _reload_on_new_months(folder: FarmFolder, farm: Farm, port: int) -> None:
    """Dagster reads the range of months once, so it is told when `start` or `end` moves."""
    loaded = month_range(farm)
    while True:
        time.sleep(_LOOK_SECONDS)
        # A broken farm.yaml is the sensor's to report, and a server that is not up yet is asked again.
        with suppress(WindAssetsError, OSError, httpx.HTTPError):
            if (months := month_range(folder.settings())) != loaded:
                url = f"http://{HOST}:{port}/graphql"
                httpx.post(url, json={"query": _RELOAD}, timeout=120, trust_env=False).raise_for_status()
                loaded = months
