"""The optional parts that use Dagster's private names, and whether the installed Dagster still suits each.

None replaces anything in Dagster. Without one, its private names are never imported, and the same tables are
made in Dagster's stock way, more slowly.
"""

import inspect
import os
from dataclasses import dataclass
from functools import cache
from pkgutil import resolve_name

SWITCH = "WIND_ASSETS_SPEEDUPS"
"""The variable that turns all speed-ups off, with the value `off`."""


@dataclass(frozen=True)
class Speedup:
    without: str
    """What the user notices when the speed-up is not used."""
    needs: tuple[str, ...]
    """The private names, as `module:name`, followed by the arguments if the name is called."""

    def works(self) -> bool:
        """Whether speed-ups are on, and each needed name exists and takes its arguments."""
        return os.environ.get(SWITCH) != "off" and all(map(_suits, self.needs))


@cache
def _suits(need: str) -> bool:
    name, *arguments = need.split()
    try:
        target = resolve_name(name)
        if arguments:
            inspect.signature(target).bind(**dict.fromkeys(arguments))
    except (ImportError, AttributeError, TypeError):
        return False
    return True


_LOG = "dagster._core.storage.event_log:SqliteEventLogStorage"
BATCHED_EVENTS = Speedup(
    "events are stored one by one",
    (
        "dagster._core.events:StepMaterializationData materialization",
        "dagster._core.instance.ref:InstanceRef.config_defaults base_dir",
        "dagster._core.storage.event_log.schema:SqlEventLogStorageTable",
        f"{_LOG}._event_to_row self event",
        f"{_LOG}._store_asset_event self conn event event_id",
        f"{_LOG}._store_asset_event_tags self conn events event_ids",
        f"{_LOG}.index_transaction self",
        f"{_LOG}.run_connection self run_id",
        f"{_LOG}.conn_string_for_shard self shard_name",
        f"{_LOG}.path_for_shard self run_id",
    ),
)

NO_OUTPUT_CAPTURE = Speedup(
    "each run starts processes that capture its output",
    ("dagster._core.storage.noop_compute_log_manager:NoOpComputeLogManager",),
)

RUNS_WITH_ORIGIN = Speedup(
    "runs of `wind-assets run` cannot be executed again, and do not go to a cluster's workers",
    (
        "dagster._core.definitions.job_base:InMemoryJob job_def",
        "dagster._core.definitions.reconstruct:ReconstructableRepository.for_module module fn_name",
        "dagster._core.execution.api:create_execution_plan job run_config tags",
        "dagster._core.execution.api:execute_run_iterator job dagster_run instance",
        "dagster._core.remote_origin:RegisteredCodeLocationOrigin location_name",
        "dagster._core.remote_origin:RemoteRepositoryOrigin code_location_origin repository_name",
        "dagster._core.snap:snapshot_from_execution_plan execution_plan pipeline_snapshot_id",
        "dagster:DagsterInstance.create_run self job_name run_id run_config status tags root_run_id "
        "parent_run_id step_keys_to_execute execution_plan_snapshot job_snapshot parent_job_snapshot "
        "asset_selection asset_check_selection resolved_op_selection op_selection remote_job_origin "
        "job_code_origin asset_graph",
    ),
)

_WORKSPACE = "dagster._core.workspace.context:WorkspaceProcessContext"
ONE_PROCESS = Speedup(
    "`dagster dev` serves the UI, and the report is only in the farm's folder",
    (
        f"{_WORKSPACE} instance workspace_load_target version code_server_log_level",
        f"{_WORKSPACE}.reload_workspace self",
        "dagster._core.workspace.load_target:ModuleTarget module_name attribute working_directory "
        "location_name",
        "dagster._daemon.controller:create_daemons_from_instance instance",
        "dagster._daemon.controller:DagsterDaemonController workspace_process_context daemons",
        "dagster._daemon.controller:DagsterDaemonController.check_daemon_threads self",
        "dagster_graphql.schema.errors:GraphenePythonError error_info",
        "dagster_shared.error:SerializableErrorInfo message stack cls_name",
        "dagster_webserver.webserver:DagsterWebserver process_context",
        "dagster_webserver.webserver:DagsterWebserver.build_graphql_middleware self",
        "dagster_webserver.webserver:DagsterWebserver.build_routes self",
        "dagster_webserver.webserver:DagsterWebserver.create_asgi_app self",
    ),
)

_BACKFILL = "dagster._core.execution.backfill"
QUICK_BACKFILLS = Speedup(
    "a backfill takes a run for each turbine in each of several waves",
    (
        "dagster._core.execution.asset_backfill:AssetBackfillData target_subset latest_storage_id "
        "requested_runs_for_target_roots materialized_subset requested_subset failed_and_downstream_subset "
        "backfill_start_time",
        "dagster._core.execution.asset_backfill:get_asset_backfill_iteration_materialized_subset backfill_id "
        "asset_backfill_data asset_graph instance_queryer",
        f"{_BACKFILL}:BulkActionsFilter statuses",
        f"{_BACKFILL}:BulkActionStatus.COMPLETED_FAILED",
        f"{_BACKFILL}:PartitionBackfill.get_asset_backfill_data self asset_graph",
        f"{_BACKFILL}:PartitionBackfill.with_asset_backfill_data self asset_backfill_data "
        "dynamic_partitions_store asset_graph",
        f"{_BACKFILL}:PartitionBackfill.with_end_timestamp self end_timestamp",
        f"{_BACKFILL}:PartitionBackfill.with_status self status",
        f"{_BACKFILL}:cancel_backfill_runs_and_cancellation_complete instance backfill_id logger",
        "dagster._core.execution.submit_asset_runs:submit_asset_run run_id run_request run_request_index "
        "instance workspace_process_context workspace run_request_execution_data_cache debug_crash_flags "
        "logger",
        "dagster._daemon.backfill:execute_backfill_jobs workspace_process_context logger backfill_jobs",
        "dagster._daemon.daemon:BackfillDaemon settings",
        "dagster._daemon.daemon:BackfillDaemon.core_loop self workspace_process_context shutdown_event",
        "dagster._utils.caching_instance_queryer:CachingInstanceQueryer instance asset_graph loading_context",
    ),
)

SPEEDUPS = (BATCHED_EVENTS, NO_OUTPUT_CAPTURE, RUNS_WITH_ORIGIN, ONE_PROCESS, QUICK_BACKFILLS)
