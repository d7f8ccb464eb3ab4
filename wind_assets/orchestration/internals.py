"""Every private name of Dagster that wind-assets uses, each with its reason.

They are why Dagster's version is bounded. `test_internals.py` fails if one of them changes, or if another
module uses one.
"""

import logging
import os
import time
import uuid
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from typing import Any

import dagster as dg
from dagster._core.definitions.job_base import InMemoryJob
from dagster._core.definitions.reconstruct import ReconstructableRepository
from dagster._core.definitions.source_asset import SYSTEM_METADATA_KEY_SOURCE_ASSET_OBSERVATION
from dagster._core.events import StepMaterializationData
from dagster._core.execution import api
from dagster._core.execution.backfill import BulkActionsFilter, BulkActionStatus
from dagster._core.instance.ref import InstanceRef
from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemoteRepositoryOrigin
from dagster._core.snap import snapshot_from_execution_plan
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.event_log.schema import SqlEventLogStorageTable
from sqlalchemy import Connection

LOCATION = "wind_assets.definitions"
"""The module that `wind-assets ui` loads, which is also the name of its code location."""
_EVENTS_AT_ONCE = 1000


# Events. The public API gives all partitions of a ranged step one data version, and adding metadata to
# each takes time that grows with the square of the range.

ALREADY_STORED = {SYSTEM_METADATA_KEY_SOURCE_ASSET_OBSERVATION: True}
"""As a result's metadata, it lets the later steps go on without Dagster adding events of its own."""


def store_materializations(
    context: dg.AssetExecutionContext, materializations: Sequence[dg.AssetMaterialization]
) -> Iterator[dg.DagsterEvent]:
    """Store a step's events in batches, which yielding them would not do. Yield the results instead."""
    step, run = context.get_step_execution_context().step, context.run
    for first in range(0, len(materializations), _EVENTS_AT_ONCE):
        events = [
            dg.DagsterEvent(
                dg.DagsterEventType.ASSET_MATERIALIZATION.value,
                run.job_name,
                step_handle=step.handle,
                event_specific_data=StepMaterializationData(each),
                message=f"Materialized value {each.label}.",
                pid=os.getpid(),
            )
            for each in materializations[first : first + _EVENTS_AT_ONCE]
        ]
        entries = [
            dg.EventLogEntry(None, logging.DEBUG, "", run.run_id, time.time(), step.key, run.job_name, each)
            for each in events
        ]
        context.instance.event_log_storage.store_event_batch(entries)
        yield from events


def recount_partitions(instance: dg.DagsterInstance, asset: dg.AssetKey) -> None:
    """SQLite reuses the ids of deleted events, and the UI's cache of partitions would skip the new ones."""
    instance.wipe_asset_cached_status([asset])


def latest_tag_by_partition(instance: dg.DagsterInstance, asset: dg.AssetKey, tag: str) -> dict[str, str]:
    """A tag of each partition's last materialization. The public API would load every event ever made."""
    kind = dg.DagsterEventType.ASSET_MATERIALIZATION
    found = instance.event_log_storage.get_latest_tags_by_partition(asset, kind, [tag])
    return {partition: tags[tag] for partition, tags in found.items()}


# The SQLite event log, which `event_log.py` extends because the stock class stores no real batches.


class SqliteEventLog(SqliteEventLogStorage):
    """The stock class, with the steps of storing an event laid open."""

    table = SqlEventLogStorageTable

    def rows(self, events: Sequence[dg.EventLogEntry]) -> list[dict[str, Any]]:
        return [self._event_to_row(event) for event in events]

    def index_asset_events(self, index: Connection, events: Sequence[dg.EventLogEntry], ids: range) -> None:
        """Store the tags of one asset's events, and note the last event as its latest."""
        self._store_asset_event_tags(index, events, ids)
        self._store_asset_event(index, events[-1], ids[-1])

    def _has_asset_key_col_on_connection(self, conn: Connection, column_name: str) -> bool:
        # The stock class asks the database for every event, in case it predates Dagster 1.0.
        return True


default_storage = InstanceRef.config_defaults
"""A subclass of `DagsterInstance` must offer this under that name."""


# Runs. Those of `execute_in_process` do not say where their code is, so the UI cannot execute them again
# and no worker can take them.


def create_run(
    instance: dg.DagsterInstance,
    job: dg.JobDefinition,
    assets: set[dg.AssetKey],
    checks: set[dg.AssetCheckKey],
    tags: Mapping[str, str],
    run_config: Mapping[str, Any],
) -> dg.DagsterRun:
    """A run of a part of the asset job, as the UI would have launched it from `LOCATION`."""
    part = job.get_subset(asset_selection=assets, asset_check_selection=checks)
    plan = api.create_execution_plan(part, run_config=run_config, tags=tags)
    repository = RemoteRepositoryOrigin(RegisteredCodeLocationOrigin(LOCATION), "__repository__")
    code = ReconstructableRepository.for_module(LOCATION, "defs").get_reconstructable_job(job.name)
    unused = dict.fromkeys(("run_id", "status", "root_run_id", "parent_run_id", "op_selection"))
    return instance.create_run(
        job_name=job.name,
        run_config=run_config,
        tags=tags,
        asset_selection=frozenset(assets),
        asset_check_selection=frozenset(checks),
        resolved_op_selection=None,
        step_keys_to_execute=plan.step_keys_to_execute,
        job_snapshot=part.get_job_snapshot(),
        parent_job_snapshot=part.get_parent_job_snapshot(),
        execution_plan_snapshot=snapshot_from_execution_plan(plan, part.get_job_snapshot_id()),
        remote_job_origin=repository.get_job_origin(job.name),
        job_code_origin=code.get_python_origin(),
        asset_graph=part.asset_layer.asset_graph,
        **unused,
    )


def execute_run(instance: dg.DagsterInstance, job: dg.JobDefinition, run: dg.DagsterRun) -> bool:
    """Execute a run of `create_run` in this process, and return whether it succeeded."""
    # `api.execute_run` would keep every event in memory, and a large farm has 100,000.
    events = api.execute_run_iterator(InMemoryJob(job), run, instance)
    return dg.DagsterEventType.RUN_SUCCESS in {event.event_type for event in events}


def assets_being_backfilled(instance: dg.DagsterInstance) -> set[dg.AssetKey]:
    """No public call lists backfills."""
    backfills = instance.get_backfills(BulkActionsFilter(statuses=[BulkActionStatus.REQUESTED]))
    return {key for backfill in backfills for key in backfill.asset_selection or ()}


# The processes of `wind-assets ui`, and no others. Dagster has no setting or hook for any of this.


def run_dev_command(arguments: list[str], stand_in: str) -> None:
    """`dagster dev` in this process, with `python -m <stand_in> NAME` as its web server and its daemon."""
    from dagster._cli import dev

    start, names = dev.open_ipc_subprocess, {"dagster_webserver": "webserver", "dagster._daemon": "daemon"}

    def start_stand_in(parts: Sequence[str], **options: Any) -> Any:
        return start([*parts[:2], stand_in, names[parts[2]], *parts[3:]], **options)

    _replace(dev, "open_ipc_subprocess", start_stand_in)
    dev.dev_command.main(arguments, standalone_mode=False)


def run_webserver(routes: Sequence[Any]) -> None:
    """Dagster's web server on this process's arguments, with further Starlette routes before its own."""
    from dagster_webserver.cli import main
    from dagster_webserver.webserver import DagsterWebserver

    stock = DagsterWebserver.build_routes
    _replace(DagsterWebserver, "build_routes", lambda server: [*routes, *stock(server)])
    main()


def explain_runs_without_origin(advice: str) -> None:
    """Answer "Re-execute" with this advice, and not a traceback, for a run that does not name its code."""
    from dagster_graphql.schema.errors import GraphenePythonError
    from dagster_graphql.schema.roots import mutation
    from dagster_shared.error import SerializableErrorInfo

    stock = mutation.launch_reexecution_from_parent_run

    async def reexecute(info: Any, parent_run_id: str, **options: Any) -> Any:
        run = info.context.instance.get_run_by_id(parent_run_id)
        # Dagster refuses any answer that was given without asking for the permission.
        if run and not run.remote_job_origin and info.context.has_permission("launch_pipeline_reexecution"):
            return GraphenePythonError(SerializableErrorInfo(advice, [], None))
        return await stock(info, parent_run_id, **options)

    _replace(mutation, "launch_reexecution_from_parent_run", reexecute)


def run_daemon() -> None:
    """Dagster's daemon on this process's arguments."""
    from dagster._daemon.cli import main

    main()


def pace_backfills(seconds: int, is_due: Callable[[dg.DagsterInstance, str], bool]) -> None:
    """Look for backfills this often, and not every 30 s. One under way is advanced only when `is_due`."""
    from dagster._daemon import backfill, controller

    stock: Callable[..., Awaitable[None]] = backfill.execute_asset_backfill_iteration

    async def advance(each: Any, logger: Any, workspace: Any, instance: dg.DagsterInstance) -> None:
        if each.status != BulkActionStatus.REQUESTED or is_due(instance, each.backfill_id):
            await stock(each, logger, workspace, instance)

    _replace(controller, "DEFAULT_DAEMON_INTERVAL_SECONDS", seconds)
    _replace(backfill, "execute_asset_backfill_iteration", advance)


Target = dict[dg.AssetKey, set[str]]
"""The partitions that a backfill asks for, by asset; none for an asset without partitions."""


def plan_backfills(runs_for: Callable[[dg.DagsterInstance, Target], list[dg.RunRequest]]) -> None:
    """Let `runs_for` choose all of a backfill's runs at its start, instead of a run a turbine and wave."""
    from dagster._core.asset_graph_view.asset_graph_view import AssetGraphView
    from dagster._core.execution import asset_backfill

    stock, in_range = (
        asset_backfill.execute_asset_backfill_iteration_inner,
        AssetGraphView.get_entity_subset_in_range,
    )

    def next_runs(**given: Any) -> Any:
        data, instance = given["asset_backfill_data"], given["asset_graph_view"].instance
        if data.requested_runs_for_target_roots:
            return stock(**given)
        subset = data.target_subset
        target: Target = {key: set() for key in subset.non_partitioned_asset_keys}
        target |= {
            key: set(each.get_partition_keys())
            for key, each in subset.partitions_subsets_by_asset_key.items()
        }
        runs = [run._replace(run_config=given["run_config"] or {}) for run in runs_for(instance, target)]
        newest = instance.event_log_storage.get_maximum_record_id() or 0
        begun = data._replace(requested_runs_for_target_roots=True, latest_storage_id=newest)
        return asset_backfill.AssetBackfillIterationResult(runs, begun, [str(uuid.uuid4()) for _ in runs])

    def part_in_range(view: Any, key: dg.AssetKey, keys: dg.PartitionKeyRange) -> Any:
        # A backfill expects no asset without partitions in a ranged run, though any other run may have one.
        return (
            in_range(view, key, keys)
            if view.asset_graph.get(key).is_partitioned
            else view.get_full_subset(key=key)
        )

    _replace(asset_backfill, "execute_asset_backfill_iteration_inner", next_runs)
    _replace(AssetGraphView, "get_entity_subset_in_range", part_in_range)


def _replace(owner: Any, name: str, value: Any) -> None:
    getattr(owner, name)  # Fails if Dagster no longer has that name.
    setattr(owner, name, value)
