"""The two processes behind `wind-assets ui`: Dagster's web server and its daemon, each slightly adapted."""

import logging
import os
import re
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import groupby
from typing import Any

import dagster as dg
from starlette.responses import Response
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles

from wind_assets.farm.service_settings import POSTGRES_VARIABLE
from wind_assets.health.checks import CHECKS
from wind_assets.months import next_month
from wind_assets.orchestration import internals
from wind_assets.orchestration.assets import report_address
from wind_assets.orchestration.backlog import IN_ORDER_TAG, Request
from wind_assets.orchestration.checks import check_key
from wind_assets.orchestration.graph import ASSETS, SCADA_FILES
from wind_assets.orchestration.internals import Target
from wind_assets.orchestration.scope import (
    FARM_TAG,
    FarmScope,
    named_farms,
    parse_key,
    range_tags,
    turbine_order,
)
from wind_assets.runtime import collect_garbage_rarely

# Backfills under `wind-assets ui`: a few runs, requested at once.
#
# Dagster's own daemon gives each turbine a run in each of several waves, and starting those takes far longer
# than their work. The engine computes what a partition rests on by itself, so one run can cover a whole block
# of turbines and months for all assets.


_PROGRESS_SECONDS = 15
_UNFINISHED = [dg.DagsterRunStatus[name] for name in ("QUEUED", "NOT_STARTED", "STARTING", "STARTED")]


def backfill_runs(
    scopes: Sequence[FarmScope], instance: dg.DagsterInstance, target: Target
) -> list[dg.RunRequest]:
    """All runs of a backfill. Each farm's go one after another, and its last evaluates the checks."""
    runs = []
    for scope in scopes:
        wanted = {name: target[scope.key(name)] for name in ASSETS if scope.key(name) in target}
        checks = [check_key(scope, check) for check in CHECKS if check.asset in wanted]
        requests = _requests(wanted, turbine_order(instance, scope))
        for request in requests:
            tags = range_tags(request.turbines, *request.months) if request.months else {}
            runs.append(
                dg.RunRequest(
                    asset_selection=[scope.key(name) for name in request.assets],
                    asset_check_keys=checks if request is requests[-1] else [],
                    tags=tags | {FARM_TAG: scope.id, IN_ORDER_TAG: scope.id},
                )
            )
    return runs


def _requests(wanted: dict[str, set[str]], order: list[str]) -> list[Request]:
    partitioned = [name for name in wanted if wanted[name]]
    requests = [
        replace(block, assets=assets)
        for keys, names in groupby(partitioned, wanted.get)
        if (assets := tuple(names))
        for block in blocks(keys or (), order)
    ] or [Request(())]
    first = tuple(name for name in wanted if name == SCADA_FILES)
    last = tuple(name for name in wanted if name != SCADA_FILES and not wanted[name])
    requests[0] = replace(requests[0], assets=first + requests[0].assets)
    requests[-1] = replace(requests[-1], assets=requests[-1].assets + last)
    return [request for request in requests if request.assets]


def blocks(partition_keys: Iterable[str], order: list[str]) -> Iterator[Request]:
    """Cover exactly these partitions with blocks of neighbouring turbines and successive months."""
    months: dict[str, list[date]] = {turbine: [] for turbine in order}
    for turbine, month in sorted(map(parse_key, partition_keys)):
        months[turbine].append(month)
    for own, neighbours in groupby(order, lambda turbine: months[turbine]):
        turbines = tuple(neighbours)
        starts = [month for month in own if month not in map(next_month, own)]
        ends = [month for month in own if next_month(month) not in own]
        yield from (Request((), turbines, span) for span in zip(starts, ends, strict=True))


class BackfillPace:
    """Advancing a backfill takes a core for a second or more, so it is done rarely while its runs work."""

    def __init__(self) -> None:
        self._advanced: dict[str, float] = {}

    def is_due(self, instance: dg.DagsterInstance, backfill_id: str) -> bool:
        working = dg.RunsFilter(statuses=_UNFINISHED, tags={"dagster/backfill": backfill_id})
        waited = time.time() - self._advanced.get(backfill_id, 0.0)
        if waited < _PROGRESS_SECONDS and instance.get_runs_count(working):
            return False
        self._advanced[backfill_id] = time.time()
        return True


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
