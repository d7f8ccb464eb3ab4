"""Dagster's web server and daemon for one farm or several."""

import os
import signal
import socket
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

import dagster as dg
import httpx
from filelock import Timeout

from wind_assets.errors import WindAssetsError
from wind_assets.exports.catalog import scan
from wind_assets.farm.folder import FarmFolder
from wind_assets.orchestration import internals
from wind_assets.orchestration.home import activate_common_home
from wind_assets.orchestration.instance import farm_instance, open_instance
from wind_assets.orchestration.scope import (
    FarmScope,
    MonthRange,
    key_prefixes,
    month_range,
    register_turbines,
)
from wind_assets.pipeline.plan import Plan
from wind_assets.runtime import Progress

HOST = "127.0.0.1"
"""Not a setting, because the UI has no login."""

_LOOK_SECONDS = 3
_RELOAD = "mutation { reloadWorkspace { __typename } }"


def check_port(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise WindAssetsError(f"Cannot listen on port {port} ({error.strerror}). Pass --port.") from None


@contextmanager
def ui_instance(folders: Sequence[FarmFolder], *, several: bool) -> Iterator[dg.DagsterInstance]:
    """Claim the farms for this UI, and open its instance: a farm's own, or one for several farms."""
    with ExitStack() as stack:
        farm = None if several else folders[0].settings()
        for folder in folders:
            try:
                stack.enter_context(folder.lock("ui").acquire(timeout=0))
            except Timeout:
                raise WindAssetsError(
                    f"`wind-assets ui` is already running for {folder.root}. Use that one."
                ) from None
        if farm:
            yield stack.enter_context(farm_instance(folders[0], farm))
        else:
            home = activate_common_home(key_prefixes(folders))
            yield stack.enter_context(open_instance(folders[0], home, on_cluster=False))


def register_known_turbines(instance: dg.DagsterInstance, scope: FarmScope, progress: Progress) -> None:
    """So that the UI offers partitions from its first moment."""
    farm = scope.folder.settings()
    register_turbines(instance, scope, Plan(farm, scan(scope.folder, farm, progress)).turbines, prune=False)


def serve(instance: dg.DagsterInstance, folders: Sequence[FarmFolder], port: int) -> None:
    """Returns when interrupted. Dagster then stops its own processes."""
    # Away from the user's own dagster.yaml, .env and modules.
    os.chdir(instance.root_directory)
    loaded = {folder: _months(folder) for folder in folders}
    threading.Thread(target=_reload_on_new_months, args=(loaded, port), daemon=True).start()
    # Dagster treats SIGTERM as it finds SIGINT treated, and a shell's background job ignores that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    warnings.filterwarnings("ignore", message=".*dev_command.*superseded")
    options = {"module-name": internals.LOCATION, "host": HOST, "port": port, "log-level": "warning"}
    arguments = [f"--{name}={value}" for name, value in options.items()]
    internals.run_dev_command(arguments, "wind_assets.orchestration.services")


def _reload_on_new_months(loaded: dict[FarmFolder, MonthRange | None], port: int) -> None:
    """Dagster reads the range of months once, so it is told when `start` or `end` moves."""
    while True:
        time.sleep(_LOOK_SECONDS)
        now = {folder: _months(folder) for folder in loaded}
        # A broken farm.yaml is the sensors' to report. Once mended it is loaded, even with the same months,
        # since a reload in between may have found it broken.
        if any(months and months != loaded[folder] for folder, months in now.items()):
            try:
                url = f"http://{HOST}:{port}/graphql"
                httpx.post(url, json={"query": _RELOAD}, timeout=120, trust_env=False).raise_for_status()
            except httpx.HTTPError:
                continue  # A server that is not up yet is asked again.
        loaded = now


def _months(folder: FarmFolder) -> MonthRange | None:
    with suppress(WindAssetsError, OSError):
        return month_range(folder.settings())
    return None
