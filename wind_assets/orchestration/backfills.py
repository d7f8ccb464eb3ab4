"""The speed-up `QUICK_BACKFILLS`: a backfill daemon that `wind-assets ui` runs in place of Dagster's.

The stock one gives each turbine a run in each of several waves, 30 seconds apart, and starting those takes
far longer than their work. The engine computes a partition's inputs by itself, so here one run covers a
whole block of turbines and months for all assets.
"""

import asyncio
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import groupby
from typing import Any

import dagster as dg
from dagster._core.execution.asset_backfill import get_asset_backfill_iteration_materialized_subset
from dagster._core.execution.backfill import (
    BulkActionsFilter,
    PartitionBackfill,
    cancel_backfill_runs_and_cancellation_complete,
)
from dagster._core.execution.backfill import BulkActionStatus as BackfillStatus
from dagster._core.execution.submit_asset_runs import submit_asset_run
from dagster._daemon.backfill import execute_backfill_jobs
from dagster._daemon.daemon import BackfillDaemon
from dagster._utils.caching_instance_queryer import CachingInstanceQueryer

from wind_assets.months import next_month
from wind_assets.orchestration.checks import check_key
from wind_assets.orchestration.graph import ASSETS, OUTPUTS, SITE_ASSETS
from wind_assets.orchestration.history import IN_ORDER_TAG, PlannedRun, joined
from wind_assets.orchestration.instance import on_cluster
from wind_assets.orchestration.scope import FARM_TAG, Block, FarmScope, parse_key, turbine_order
from wind_assets.services.checks import CHECKS

_BACKFILL_TAG = "dagster/backfill"
_PROGRESS_SECONDS = 15
_UNFINISHED = [BackfillStatus.REQUESTED, BackfillStatus.CANCELING, BackfillStatus.FAILING]


def backfill_runs(
    scope: FarmScope, target: Mapping[dg.AssetKey, Iterable[str]], order: list[str]
) -> list[dg.RunRequest]:
    """A farm's runs for a backfill of these partitions, in order. The last has the checks."""
    wanted = {
        name: set(target[scope.key(name)]) for name in (*ASSETS, *SITE_ASSETS) if scope.key(name) in target
    }
    partitioned = [name for name in wanted if wanted[name]]
    spans = [
        PlannedRun(assets, block)
        for keys, names in groupby(partitioned, lambda name: wanted[name])
        if (assets := tuple(names))
        for block in blocks(keys, order)
    ]
    last = [name for name in (*SITE_ASSETS, *OUTPUTS) if name in wanted]
    first = [PlannedRun((name,)) for name in wanted if not wanted[name] and name not in last]
    requests = joined([*first, *spans, *(PlannedRun((name,)) for name in last)])
    checks = [check_key(scope, check) for check in CHECKS if check.asset in wanted]
    return [
        dg.RunRequest(
            asset_selection=[scope.key(name) for name in request.assets],
            asset_check_keys=checks if request is requests[-1] else [],
            tags={FARM_TAG: scope.id, IN_ORDER_TAG: scope.id} | (request.block.tags if request.block else {}),
        )
        for request in requests
    ]


def blocks(partition_keys: Iterable[str], order: list[str]) -> Iterator[Block]:
    """Blocks that cover exactly these partitions, but for turbines that Dagster no longer lists."""
    months: dict[str, list[date]] = {}
    for partition in map(parse_key, sorted(partition_keys)):
        months.setdefault(partition.turbines[0], []).append(partition.first)
    for wanted, adjacent in groupby(order, lambda turbine: months.get(turbine, [])):
        turbines = tuple(adjacent)
        starts = [month for month in wanted if month not in map(next_month, wanted)]
        ends = [month for month in wanted if next_month(month) not in wanted]
        yield from (Block(turbines, first, last) for first, last in zip(starts, ends, strict=True))


class QuickBackfills(BackfillDaemon):
    """A daemon that polls every second, requests all of a backfill's runs at once, and follows them."""

    def __init__(self, farms: Sequence[FarmScope]) -> None:
        super().__init__(settings={"use_threads": False})
        self._farms = farms
        self._advanced: dict[str, float] = {}

    def core_loop(self, workspace_process_context: Any, shutdown_event: threading.Event) -> Any:
        workspace, instance = workspace_process_context, workspace_process_context.instance
        while True:
            for backfill in reversed(instance.get_backfills(BulkActionsFilter(statuses=_UNFINISHED))):
                runs = instance.get_runs(dg.RunsFilter(tags={_BACKFILL_TAG: backfill.backfill_id}))
                # Counting what is done takes a core for a while, so that is rare while the runs work.
                waited = time.time() - self._advanced.get(backfill.backfill_id, 0.0)
                working = not all(run.is_finished for run in runs)
                if backfill.status == BackfillStatus.REQUESTED and working and waited < _PROGRESS_SECONDS:
                    continue
                self._advanced[backfill.backfill_id] = time.time()
                # On a cluster, Dagster's run for each turbine is what spreads a backfill over the workers.
                if on_cluster(self._farms[0]) or not self._advance(workspace, backfill, runs):
                    yield from execute_backfill_jobs(workspace, self._logger, [backfill])
            shutdown_event.wait(1)
            yield None

    def _advance(self, workspace: Any, backfill: PartitionBackfill, runs: Sequence[dg.DagsterRun]) -> bool:
        """Start or follow a backfill. Return False to leave it to Dagster, as for an outdated one."""
        instance, context = workspace.instance, workspace.create_request_context()
        graph, name = context.asset_graph, backfill.backfill_id
        try:
            data = backfill.get_asset_backfill_data(graph)
        except dg.DagsterError:
            return False
        if begun := data.requested_runs_for_target_roots:
            if data.requested_subset != data.target_subset:
                return False
            queryer = CachingInstanceQueryer(instance, graph, context)
            done = get_asset_backfill_iteration_materialized_subset(name, data, graph, queryer)
            data = data._replace(materialized_subset=done)
        elif backfill.status == BackfillStatus.REQUESTED:
            newest = instance.event_log_storage.get_maximum_record_id() or 0
            data = data._replace(
                requested_runs_for_target_roots=True,
                requested_subset=data.target_subset,
                latest_storage_id=newest,
            )
        else:
            return False
        # The user may have cancelled it meanwhile.
        backfill = instance.get_backfill(name)
        if begun and backfill.status != BackfillStatus.REQUESTED:
            cancel_backfill_runs_and_cancellation_complete(instance, name, self._logger)
        if begun and all(run.is_finished for run in runs):
            data = data._replace(failed_and_downstream_subset=data.target_subset - data.materialized_subset)
            success = data.failed_and_downstream_subset.is_empty and all(run.is_success for run in runs)
            outcome = BackfillStatus.COMPLETED_SUCCESS if success else BackfillStatus.COMPLETED_FAILED
            ends = {
                BackfillStatus.REQUESTED: outcome,
                BackfillStatus.CANCELING: BackfillStatus.CANCELED,
                BackfillStatus.FAILING: BackfillStatus.FAILED,
            }
            backfill = backfill.with_status(ends.get(backfill.status, backfill.status))
            backfill = backfill.with_end_timestamp(time.time())
        instance.update_backfill(backfill.with_asset_backfill_data(data, instance, graph))
        if not begun:
            self._submit(workspace, backfill, data.target_subset)
        return True

    def _submit(self, workspace: Any, backfill: PartitionBackfill, subset: Any) -> None:
        partitions = subset.partitions_subsets_by_asset_key
        target = {key: partitions[key].get_partition_keys() for key in partitions}
        target |= dict.fromkeys(subset.non_partitioned_asset_keys, ())
        instance, tags = workspace.instance, {**backfill.tags, _BACKFILL_TAG: backfill.backfill_id}
        for farm in self._farms:
            for index, run in enumerate(backfill_runs(farm, target, turbine_order(instance, farm))):
                run = run.with_replaced_attrs(tags={**tags, **run.tags}, run_config=backfill.run_config or {})
                context = workspace.create_request_context()
                asyncio.run(
                    submit_asset_run(None, run, index, instance, workspace, context, {}, {}, self._logger)
                )
