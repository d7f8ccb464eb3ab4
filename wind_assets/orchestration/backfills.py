"""Backfills under `wind-assets ui`: a few runs, requested at once.

Dagster's own daemon gives each turbine a run in each of several waves, and starting those takes far longer
than their work. The engine computes what a partition rests on by itself, so one run can cover a whole block
of turbines and months for all assets.
"""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import groupby

import dagster as dg

from wind_assets.health.checks import CHECKS
from wind_assets.months import next_month
from wind_assets.orchestration.backlog import IN_ORDER_TAG, Request
from wind_assets.orchestration.checks import check_key
from wind_assets.orchestration.graph import ASSETS, SCADA_FILES
from wind_assets.orchestration.internals import Target
from wind_assets.orchestration.partitions import parse_key, range_tags, turbine_order
from wind_assets.orchestration.scope import FARM_TAG, FarmScope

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
