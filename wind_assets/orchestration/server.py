"""What `wind-assets ui` does: it claims the farms and a port, and then serves Dagster's UI and daemon.

`hosting.py` does the serving where it can. Otherwise the stock `dagster dev` does, started through this
module's main block so that it ends when `wind-assets ui` does, even by SIGKILL.
"""

import os
import runpy
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

import dagster as dg
import httpx
from filelock import Timeout

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.files import digest
from wind_assets.ingest.catalog import scan
from wind_assets.ingest.inventory import is_data, take_inventory
from wind_assets.orchestration.definitions import readable_settings
from wind_assets.orchestration.home import LOCATION, activate_common_home
from wind_assets.orchestration.instance import farm_instance, open_instance
from wind_assets.orchestration.scope import (
    FarmScope,
    MonthRange,
    key_prefixes,
    named_farms,
    register_turbines,
)
from wind_assets.orchestration.speedups import ONE_PROCESS
from wind_assets.pipeline.plan import Plan
from wind_assets.runtime import Progress

HOST = "127.0.0.1"
"""The address is no setting, because the UI has no login."""

_LOOK_SECONDS = 2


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
        # The `dagster dev` of a UI that was killed takes some seconds to end.
        with folders[0].lock("dagster-dev"):
            pass
        if farm:
            yield stack.enter_context(farm_instance(folders[0], farm))
        else:
            home = activate_common_home(key_prefixes(folders))
            yield stack.enter_context(open_instance(folders[0], home, postgres=False))


def listen(port: int) -> socket.socket:
    """Return a socket that listens on this port of the loopback interface."""
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        raise WindAssetsError(f"Cannot listen on port {port} ({error.strerror}). Pass --port.") from None


def register_known_turbines(instance: dg.DagsterInstance, scope: FarmScope, progress: Progress) -> None:
    """Read the exports, so that the UI offers partitions from its first moment."""
    farm = scope.folder.settings()
    if farm.sources and not any(map(is_data, take_inventory(scope.folder.scada, farm.input))):
        return  # The first pull is yet to come.
    register_turbines(instance, scope, Plan(farm, scan(scope.folder, farm, progress)).turbines, prune=False)


def serve(instance: dg.DagsterInstance, farms: Sequence[FarmScope], listener: socket.socket) -> None:
    """Serve the farms until Ctrl-C or SIGTERM."""
    # This keeps Dagster away from the user's own dagster.yaml, .env and modules.
    os.chdir(instance.root_directory)
    # A shell's background job would ignore SIGINT.
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        if ONE_PROCESS.works():
            from wind_assets.orchestration.hosting import host

            host(instance, farms, listener)
        else:
            _serve_stock(farms, listener)


class FollowedSettings:
    """Dagster reads each farm's settings once, so this watches `farm.yaml` for a reason to reload them."""

    def __init__(self, farms: Sequence[FarmScope]) -> None:
        self._farms = farms
        self._loaded = self._definitions()

    def wait_for_change(self) -> bool:
        """Wait a moment, and tell whether the months or the sources differ, or a broken file is mended."""
        time.sleep(_LOOK_SECONDS)
        before, self._loaded = self._loaded, self._definitions()
        return any(now and now != then for now, then in zip(self._loaded, before, strict=True))

    def _definitions(self) -> list[str | None]:
        settings = [readable_settings(farm.folder) for farm in self._farms]
        return [
            digest(MonthRange.of(each), [own.name for own in each.sources]) if each else None
            for each in settings
        ]


# --- The stock `dagster dev` ---


def _serve_stock(farms: Sequence[FarmScope], listener: socket.socket) -> None:
    with listener:
        port = listener.getsockname()[1]
    options = [f"--module-name={LOCATION}", f"--host={HOST}", f"--port={port}", "--log-level=warning"]
    command, settings, due = [sys.executable, "-m", __name__, "dev", *options], FollowedSettings(farms), False
    # Leaving the block closes the pipe, and waits. In its own session, it gets Ctrl-C once and not twice.
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as dev:
        while dev.poll() is None:
            # A server that is not up yet is asked again.
            if due := settings.wait_for_change() or due:
                with suppress(httpx.HTTPError):
                    query, url = (
                        "mutation { reloadWorkspace { __typename } }",
                        f"http://{HOST}:{port}/graphql",
                    )
                    due = httpx.post(url, json={"query": query}, timeout=120, trust_env=False).is_error
    raise WindAssetsError("`dagster dev` has stopped. Start `wind-assets ui` again.")


def _end_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    signal.raise_signal(signal.SIGINT)


if __name__ == "__main__":
    with named_farms()[0].folder.lock("dagster-dev"):
        threading.Thread(target=_end_with_parent, daemon=True).start()
        runpy.run_module("dagster", run_name="__main__")
