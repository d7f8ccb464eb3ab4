"""Dagster's private names stay in one module, and are what that module takes them for."""

import inspect
import re
from importlib import import_module
from pathlib import Path

import dagster as dg
import pytest

import wind_assets
from wind_assets.orchestration import internals

# What is replaced in the processes of `wind-assets ui`, or called only there, with text that its source must
# hold. The other names are used by every run, and so by most tests.
RELIED_ON = {
    "dagster._cli.dev:dev_command_impl": [
        'open_ipc_subprocess( [sys.executable, "-m", "dagster_webserver"]',
        'open_ipc_subprocess( [ sys.executable, "-m", "dagster._daemon",',
    ],
    "dagster._cli.dev:dev_command.callback": ["dev_command_impl("],
    "dagster_graphql.schema.roots.mutation": [
        "await launch_reexecution_from_parent_run( graphene_info, parent_run_id="
    ],
    "dagster._daemon.cli:main": ["def main()"],
    "dagster_webserver.cli:main": ["def main()"],
    "dagster_webserver.webserver:DagsterWebserver.build_routes": ["(self)", "return routes"],
    "dagster._daemon.backfill:execute_backfill_iteration_loop": [
        "from dagster._daemon.controller import DEFAULT_DAEMON_INTERVAL_SECONDS",
    ],
    "dagster._daemon.backfill": [
        "execute_asset_backfill_iteration( backfill, backfill_logger, workspace_process_context, instance,"
    ],
    "dagster._core.execution.asset_backfill:execute_asset_backfill_iteration": [
        "= execute_asset_backfill_iteration_inner( backfill_id=",
        "asset_backfill_data=",
        "asset_graph_view=",
        "run_config=",
    ],
    "dagster._core.execution.asset_backfill:AssetBackfillIterationResult": [
        "run_requests: Sequence[RunRequest] backfill_data: AssetBackfillData reserved_run_ids:"
    ],
    "dagster._core.execution.asset_backfill:AssetBackfillData": [
        "target_subset:",
        "requested_runs_for_target_roots:",
        "latest_storage_id:",
    ],
    "dagster._core.asset_graph_view.asset_graph_view:AssetGraphView": [
        "def get_entity_subset_in_range( self, asset_key: AssetKey, partition_key_range:",
        "def get_full_subset(self, *, key:",
    ],
    "dagster._core.storage.event_log.sql_event_log": ["def _has_asset_key_col_on_connection(self, conn"],
    "dagster._core.storage.event_log.sqlite.sqlite_event_log": ["patterns=[self._log_path]"],
    "dagster._core.storage.noop_compute_log_manager": ["class NoOpComputeLogManager("],
}


@pytest.mark.parametrize("name", RELIED_ON)
def test_a_private_name_is_as_it_was(name):
    module, _, path = name.partition(":")
    found = import_module(module)
    for part in filter(None, path.split(".")):
        found = getattr(found, part)
    source = " ".join(inspect.getsource(found).split())
    assert [text for text in RELIED_ON[name] if text not in source] == []


def test_no_other_module_imports_a_private_name():
    private = re.compile(
        r"(?:from|import) dagster\w*(?:\.\w+)*\._|dagster_(webserver|graphql|shared)|get_step_exec"
    )
    sources = Path(wind_assets.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if private.search(path.read_text("utf-8"))] == ["internals.py"]


def test_a_step_s_own_events_are_its_only_ones_and_later_steps_go_on():
    @dg.asset
    def first(context):
        own = dg.AssetMaterialization("first", metadata={"mine": 1})
        yield from internals.store_materializations(context, [own])
        yield dg.MaterializeResult(metadata=internals.ALREADY_STORED)

    instance = dg.DagsterInstance.ephemeral()
    result = dg.materialize([first, dg.asset(name="second", deps=[first])(lambda: None)], instance=instance)
    (stored,) = instance.fetch_materializations(first.key, limit=9).records
    assert list(stored.asset_materialization.metadata) == ["mine"]
    assert [event.asset_key.path for event in result.get_asset_materialization_events()] == [
        ["first"],
        ["second"],
    ]


def test_a_run_of_the_command_says_where_its_code_is(finished_farm, at_home):
    farm = at_home(finished_farm)
    (run,) = farm.instance.get_runs()
    assert run.remote_job_origin.location_name == "wind_assets.definitions"
    repository = farm.definitions.get_repository_def()
    assert run.remote_job_origin.repository_origin.repository_name == repository.name
    assert repository.has_job(run.job_name) and run.asset_selection == farm.scope.keys
