"""The speed-up `ONE_PROCESS`: Dagster's web app and its daemons, composed in the process of `wind-assets ui`.

The web app gains the farms' reports, and the daemons see a reload at once. Nothing can outlive the process
but Dagster's code server, which finishes its runs and then ends by itself.
"""

import logging
import re
import socket
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any

import dagster as dg
import uvicorn
from dagster._core.workspace.context import WorkspaceProcessContext
from dagster._core.workspace.load_target import ModuleTarget
from dagster._daemon.controller import DagsterDaemonController, create_daemons_from_instance
from dagster_graphql.schema.errors import GraphenePythonError
from dagster_shared.error import SerializableErrorInfo
from dagster_webserver.webserver import DagsterWebserver
from starlette.responses import HTMLResponse, Response
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

from wind_assets.errors import WindAssetsError
from wind_assets.orchestration.definitions import readable_settings
from wind_assets.orchestration.home import LOCATION
from wind_assets.orchestration.scope import REDO, FarmScope, MonthRange, tagged_block, turbine_order
from wind_assets.orchestration.server import FollowedSettings
from wind_assets.orchestration.speedups import QUICK_BACKFILLS

_RELOAD_PAUSE_SECONDS = 20
"""A code server that has died, or could not load, is started again no more often than this."""

_NO_REPORT = """<!doctype html><meta charset="utf-8"><meta http-equiv="refresh" content="10">
<title>No report yet</title><body style="font: 16px/1.5 sans-serif; max-width: 40em; margin: 4em auto">
<h1>There is no report yet</h1>
<p>Put the exports into the farm's <code>scada/</code> folder. The report appears here after the first run,
which starts by itself: follow it under <a href="/runs">Runs</a>. If none starts, the latest tick of
<code>scada_sensor</code> under <a href="/automation">Automation</a> says why.</p>"""


def host(instance: dg.DagsterInstance, farms: Sequence[FarmScope], listener: socket.socket) -> None:
    """Serve the UI and run the daemons until interrupted."""
    logging.getLogger("dagster.daemon.SensorDaemon").addFilter(_PlainSensorErrors())
    settings, target = FollowedSettings(farms), ModuleTarget(LOCATION, None, instance.root_directory, None)
    with ExitStack() as stack:
        workspace = WorkspaceProcessContext(instance, target, dg.__version__, code_server_log_level="warning")
        stack.enter_context(workspace)
        daemons = {each.daemon_type(): each for each in create_daemons_from_instance(instance)}
        if QUICK_BACKFILLS.works():
            from wind_assets.orchestration.backfills import QuickBackfills

            daemons[QuickBackfills.daemon_type()] = QuickBackfills(farms)
        controller = DagsterDaemonController(workspace, [*map(stack.enter_context, daemons.values())])
        stack.enter_context(controller)
        app = _WebApp(workspace, farms).create_asgi_app()
        server = uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=2))
        serving = threading.Thread(target=server.run, args=([listener],), daemon=True)
        serving.start()
        stack.callback(serving.join)
        stack.callback(setattr, server, "should_exit", True)
        loaded_at = time.monotonic()
        while serving.is_alive():
            controller.check_daemon_threads()
            rested = time.monotonic() - loaded_at > _RELOAD_PAUSE_SECONDS
            if settings.wait_for_change() or (rested and not _code_server_answers(workspace)):
                workspace.reload_workspace()
                loaded_at = time.monotonic()
    raise WindAssetsError("Dagster's web server has stopped. Start `wind-assets ui` again.")


def _code_server_answers(workspace: Any) -> bool:
    try:
        workspace.create_request_context().get_code_location(LOCATION).client.ping("")
    except dg.DagsterError:
        return False
    return True


class _WebApp(DagsterWebserver):  # type: ignore[type-arg]
    """This is Dagster's web app, with each farm's report on the same port so that one tunnel serves both."""

    def __init__(self, workspace: WorkspaceProcessContext, farms: Sequence[FarmScope]) -> None:
        self._farms = farms
        super().__init__(workspace)

    def build_routes(self) -> list[Any]:
        reports = [Mount(farm.report_address, _ReportFiles(farm)) for farm in self._farms]
        return [*reports, *super().build_routes()]

    def build_graphql_middleware(self) -> list[Any]:
        return [*super().build_graphql_middleware(), self]

    def resolve(self, stock: Callable[..., Any], root: Any, info: Any, /, **given: Any) -> Any:
        """As GraphQL middleware, answer "Re-execute" with a plain reason if the run cannot be repeated."""
        if info.field_name in ("launchRunReexecution", "launchPipelineReexecution"):
            request = given.get("reexecutionParams") or given.get("executionParams", {}).get(
                "executionMetadata"
            )
            instance = info.context.instance
            try:
                if run := instance.get_run_by_id((request or {}).get("parentRunId") or ""):
                    self._check_repeatable(instance, run)
            except WindAssetsError as error:
                return GraphenePythonError(SerializableErrorInfo(str(error), [], None))
        return stock(root, info, **given)

    def _check_repeatable(self, instance: dg.DagsterInstance, run: dg.DagsterRun) -> None:
        if not run.remote_job_origin:
            raise WindAssetsError(f"The run does not say where its code is, so it cannot be repeated. {REDO}")
        for farm in [each for each in self._farms if each.owns(run)]:
            block, settings = (
                tagged_block(run.tags, turbine_order(instance, farm)),
                readable_settings(farm.folder),
            )
            months = settings and MonthRange.of(settings)
            if block and months and (block.first < months.first or block.last > (months.last or block.last)):
                raise WindAssetsError(f"The run covers months outside start and end in farm.yaml. {REDO}")


class _ReportFiles(StaticFiles):
    """This serves a farm's `report/`, which may not exist yet and changes with every run."""

    def __init__(self, farm: FarmScope) -> None:
        self._index = farm.folder.report / "index.html"
        super().__init__(directory=farm.folder.report, html=True, check_dir=False)

    async def check_config(self) -> None:
        """A folder that is missing is no error of the server."""

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = (
            await super().get_response(path, scope) if self._index.exists() else HTMLResponse(_NO_REPORT, 404)
        )
        response.headers["Cache-Control"] = "no-cache"
        return response


class _PlainSensorErrors(logging.Filter):
    """This prints a mistake that fails a sensor once and in a line, and not as a traceback at every tick."""

    def __init__(self) -> None:
        super().__init__()
        self._printed: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        error = record.exc_info[1] if record.exc_info else None
        if not (found := re.search(r"\.Failure: (.*?)\s+Stack Trace:", str(error), re.DOTALL)):
            return True
        record.msg, record.args, record.exc_info = found[1], None, None
        new = found[1] not in self._printed
        self._printed.add(found[1])
        return new
