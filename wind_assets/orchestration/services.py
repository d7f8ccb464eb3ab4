"""The two processes behind `wind-assets ui`: Dagster's web server and its daemon, each slightly adapted."""

import logging
import os
import re
import sys
from functools import partial
from typing import Any

from starlette.responses import Response
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles

from wind_assets.farm.service_settings import POSTGRES_VARIABLE
from wind_assets.orchestration import internals
from wind_assets.orchestration.backfills import BackfillPace, backfill_runs
from wind_assets.orchestration.farm_assets import report_address
from wind_assets.orchestration.scope import named_farms
from wind_assets.runtime import collect_garbage_rarely

_NO_ORIGIN = (
    "This run was made outside the UI, by a program or an earlier release, and cannot be executed again. "
    'To redo its work, choose "Lineage" and then "Materialize all", or call `wind-assets run`.'
)


class _ReportFiles(StaticFiles):
    """A farm's `report/`, which may not exist yet and changes with every run."""

    async def check_config(self) -> None:
        """A folder that is missing gives "Not Found", and is no error of the server."""

    def file_response(self, *arguments: Any, **options: Any) -> Response:
        response = super().file_response(*arguments, **options)
        response.headers["Cache-Control"] = "no-cache"
        return response


def report_routes() -> list[Mount]:
    """Each farm's report, on the UI's own port so that one link and one tunnel serve both."""
    return [
        Mount(report_address(farm), _ReportFiles(directory=farm.folder.report, html=True, check_dir=False))
        for farm in named_farms()
    ]


class PlainSensorErrors(logging.Filter):
    """Prints a mistake that fails a sensor once and in a line, instead of as a traceback at every tick."""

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


def _run_daemon() -> None:
    logging.getLogger("dagster.daemon.SensorDaemon").addFilter(PlainSensorErrors())
    farms = named_farms()
    internals.pace_backfills(1, BackfillPace().is_due)
    # On a cluster, Dagster's run for each turbine is what spreads a backfill over the workers.
    if not (farms[0].at_home and POSTGRES_VARIABLE in os.environ):
        internals.plan_backfills(partial(backfill_runs, farms))
    internals.run_daemon()


if __name__ == "__main__":
    collect_garbage_rarely()
    if sys.argv.pop(1) == "daemon":
        _run_daemon()
    else:
        internals.explain_runs_without_origin(_NO_ORIGIN)
        internals.run_webserver(report_routes())
