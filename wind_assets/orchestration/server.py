"""`wind-assets ui`: claiming the farms, and serving Dagster's UI, its daemon and the reports.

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
from html import escape
from urllib.parse import quote

import dagster as dg
import httpx
from filelock import Timeout
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder, farm_ids
from wind_assets.files import digest
from wind_assets.ingest.catalog import scan
from wind_assets.orchestration.home import LOCATION, activate_common_home
from wind_assets.orchestration.instance import farm_instance, open_instance
from wind_assets.orchestration.scope import (
    FarmScope,
    MonthRange,
    named_farms,
    register_turbines,
)
from wind_assets.orchestration.speedups import ONE_PROCESS
from wind_assets.pipeline.plan import Plan
from wind_assets.runtime import Progress
from wind_assets.services.checks import has_exports

_POLL_SECONDS = 2


@contextmanager
def ui_instance(folders: Sequence[FarmFolder], *, several: bool) -> Iterator[dg.DagsterInstance]:
    """Claim the farms for this UI, and open its instance: a dedicated one, or one for several farms."""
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
            home = activate_common_home(farm_ids(folders))
            yield stack.enter_context(open_instance(folders[0], home, postgres=False))


def register_known_turbines(instance: dg.DagsterInstance, scope: FarmScope, progress: Progress) -> None:
    """Read the exports, so that the UI offers partitions from its first moment."""
    farm = scope.folder.settings()
    if farm.sources and not has_exports(scope.folder, farm):
        return  # The first pull is yet to come.
    register_turbines(instance, scope, Plan(farm, scan(scope.folder, farm, progress)).turbines, prune=False)


def serve(instance: dg.DagsterInstance, farms: Sequence[FarmScope], listener: socket.socket) -> None:
    """Serve the farms until Ctrl-C or SIGTERM."""
    # This keeps Dagster away from the user's dagster.yaml, .env and modules.
    os.chdir(instance.root_directory)
    # A shell's background job would ignore SIGINT.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        if ONE_PROCESS.works():
            from wind_assets.orchestration.hosting import host

            host(instance, farms, listener, report_routes(farms), _SettingsWatcher(farms).wait_for_change)
        else:
            _serve_stock(farms, listener)


class _SettingsWatcher:
    """A watcher of each `farm.yaml`, which Dagster reads only when it loads the definitions."""

    def __init__(self, farms: Sequence[FarmScope]) -> None:
        self._farms = farms
        self._loaded = self._definitions()

    def wait_for_change(self) -> bool:
        """Wait a moment, and return whether the months or sources differ, or a broken file is corrected."""
        time.sleep(_POLL_SECONDS)
        before, self._loaded = self._loaded, self._definitions()
        return any(now and now != then for now, then in zip(self._loaded, before, strict=True))

    def _definitions(self) -> list[str | None]:
        return [
            digest(MonthRange.of(farm), [source.name for source in farm.sources]) if farm else None
            for farm in map(FarmScope.readable_settings, self._farms)
        ]


# --- The reports ---


_PAGE = """<!doctype html><meta charset="utf-8"><meta http-equiv="refresh" content="10"><title>{title}</title>
<body style="font: 16px/1.5 sans-serif; max-width: 40em; margin: 4em auto"><h1>{title}</h1>{body}"""
_NO_REPORT = _PAGE.format(
    title="There is no report yet",
    body="""<p>Put the exports into the farm's <code>scada/</code> folder. The report appears here after the
first run, which starts by itself: follow it under <a href="/runs">Runs</a>. If none starts, the latest tick
of <code>scada_sensor</code> under <a href="/automation">Automation</a> says why.</p>""",
)


def report_routes(farms: Sequence[FarmScope]) -> list[BaseRoute]:
    """Each farm's report. Any other address under `/report` leads to the farm that it names, or to a list."""

    def find_farm(request: Request) -> Response:
        name, _, page = request.path_params.get("path", "").partition("/")
        matches = [farm for farm in farms if not farm.prefix or name in (farm.id, farm.folder.root.name)]
        if len(matches) == 1:
            return RedirectResponse(matches[0].report_address + quote(page))
        names = [getattr(farm.readable_settings(), "name", "") or farm.folder.root.name for farm in farms]
        links = map('<a href="{0.report_address}">{1}</a> ({0.id})'.format, farms, map(escape, names))
        return HTMLResponse(_PAGE.format(title="Reports", body="<br>".join(links)), 404 if name else 200)

    reports = [Mount(farm.report_address, _ReportFiles(farm)) for farm in farms]
    return [*reports, Route("/report", find_farm), Route("/report/{path:path}", find_farm)]


class _ReportFiles(StaticFiles):
    """A farm's `report/`, which may not exist yet and changes with every run."""

    def __init__(self, farm: FarmScope) -> None:
        self._index = farm.folder.report / "index.html"
        super().__init__(directory=farm.folder.report, html=True, check_dir=False)

    async def check_config(self) -> None:
        """Accept a missing folder."""

    async def get_response(self, path: str, scope: Scope) -> Response:
        exists = self._index.exists()
        response = await super().get_response(path, scope) if exists else HTMLResponse(_NO_REPORT, 404)
        response.headers["Cache-Control"] = "no-cache"
        return response


# --- The stock `dagster dev` ---


def _serve_stock(farms: Sequence[FarmScope], listener: socket.socket) -> None:
    with listener:
        host, port = listener.getsockname()
    options = [f"--module-name={LOCATION}", f"--host={host}", f"--port={port}", "--log-level=warning"]
    command, settings, due = [sys.executable, "-m", __name__, "dev", *options], _SettingsWatcher(farms), False
    url, reload = f"http://{host}:{port}/graphql", {"query": "mutation { reloadWorkspace { __typename } }"}
    # Leaving the block closes the pipe, and waits. In its own session, it gets Ctrl-C once and not twice.
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as dev:
        while dev.poll() is None:
            # A server that is not up yet is asked again.
            if due := settings.wait_for_change() or due:
                with suppress(httpx.HTTPError):
                    due = httpx.post(url, json=reload, timeout=120, trust_env=False).is_error
    raise WindAssetsError("`dagster dev` has stopped. Start `wind-assets ui` again.")


def _end_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    signal.raise_signal(signal.SIGINT)


if __name__ == "__main__":
    with named_farms()[0].folder.lock("dagster-dev"):
        threading.Thread(target=_end_with_parent, daemon=True).start()
        runpy.run_module("dagster", run_name="__main__")
