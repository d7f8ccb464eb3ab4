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
from starlette.routing import BaseRoute

from wind_assets.errors import WindAssetsError
from wind_assets.orchestration.home import LOCATION
from wind_assets.orchestration.scope import REDO_HINT, FarmScope, MonthRange, tagged_block, turbine_order
from wind_assets.orchestration.speedups import QUICK_BACKFILLS

_RELOAD_PAUSE_SECONDS = 20
"""Least time between restarts of a code server that has died or could not load."""


def host(
    instance: dg.DagsterInstance,
    farms: Sequence[FarmScope],
    listener: socket.socket,
    routes: list[BaseRoute],
    wait_for_change: Callable[[], bool],
) -> None:
    """Serve the UI with further routes, and run the daemons, until interrupted. Reload after each change."""
    logging.getLogger("dagster.daemon.SensorDaemon").addFilter(_PlainSensorErrors())
    target = ModuleTarget(LOCATION, None, instance.root_directory, None)
    with ExitStack() as stack:
        workspace = WorkspaceProcessContext(instance, target, dg.__version__, code_server_log_level="warning")
        stack.enter_context(workspace)
        daemons = {daemon.daemon_type(): daemon for daemon in create_daemons_from_instance(instance)}
        if QUICK_BACKFILLS.works():
            from wind_assets.orchestration.backfills import QuickBackfills

            daemons[QuickBackfills.daemon_type()] = QuickBackfills(farms)
        controller = DagsterDaemonController(workspace, [*map(stack.enter_context, daemons.values())])
        stack.enter_context(controller)
        app = _WebApp(workspace, farms, routes).create_asgi_app()
        server = uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=2))
        serving = threading.Thread(target=server.run, args=([listener],), daemon=True)
        serving.start()
        stack.callback(serving.join)
        stack.callback(setattr, server, "should_exit", True)
        loaded_at = time.monotonic()
        while serving.is_alive():
            controller.check_daemon_threads()
            may_restart = time.monotonic() - loaded_at > _RELOAD_PAUSE_SECONDS
            if wait_for_change() or (may_restart and not _code_server_answers(workspace)):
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
    """Dagster's web app, with further routes on the same port so that one tunnel serves both."""

    def __init__(
        self, workspace: WorkspaceProcessContext, farms: Sequence[FarmScope], routes: list[BaseRoute]
    ) -> None:
        self._farms, self._routes = farms, routes
        super().__init__(workspace)

    def build_routes(self) -> list[Any]:
        return [*self._routes, *super().build_routes()]

    def build_graphql_middleware(self) -> list[Any]:
        return [*super().build_graphql_middleware(), self]

    def resolve(self, stock: Callable[..., Any], root: Any, info: Any, /, **given: Any) -> Any:
        """As GraphQL middleware, answer "Re-execute" with a plain reason if the run cannot be repeated."""
        if info.field_name in ("launchRunReexecution", "launchPipelineReexecution"):
            metadata = given.get("executionParams", {}).get("executionMetadata")
            request, instance = given.get("reexecutionParams") or metadata or {}, info.context.instance
            try:
                if run := instance.get_run_by_id(request.get("parentRunId") or ""):
                    self._check_repeatable(instance, run)
            except WindAssetsError as error:
                return GraphenePythonError(SerializableErrorInfo(str(error), [], None))
        return stock(root, info, **given)

    def _check_repeatable(self, instance: dg.DagsterInstance, run: dg.DagsterRun) -> None:
        if not run.remote_job_origin:
            raise WindAssetsError(
                f"The run does not say where its code is, so it cannot be repeated. {REDO_HINT}"
            )
        for farm in [farm for farm in self._farms if farm.owns(run)]:
            block, settings = tagged_block(run.tags, turbine_order(instance, farm)), farm.readable_settings()
            months = settings and MonthRange.of(settings)
            if block and months and (block.first < months.first or block.last > (months.last or block.last)):
                raise WindAssetsError(
                    f"The run covers months outside start and end in farm.yaml. {REDO_HINT}"
                )


class _PlainSensorErrors(logging.Filter):
    """A filter that prints a sensor's failure once, as a line, and not as a traceback at every tick."""

    def __init__(self) -> None:
        super().__init__()
        self._printed: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        error = record.exc_info[1] if record.exc_info else None
        if not (match := re.search(r"\.Failure: (.*?)\s+Stack Trace:", str(error), re.DOTALL)):
            return True
        record.msg, record.args, record.exc_info = match[1], None, None
        new = match[1] not in self._printed
        self._printed.add(match[1])
        return new
