"""Each speed-up suits the installed Dagster and a farm can do without them all."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import dagster as dg
import pytest
from dagster._core.storage.event_log import SqliteEventLogStorage

from wind_assets.orchestration.event_log import BatchingEventLog
from wind_assets.orchestration.graph import ASSETS
from wind_assets.orchestration.speedups import SPEEDUPS, SWITCH, Speedup
from wind_assets_tests.farms import FAULTY, assert_same_tables
from wind_assets_tests.orchestration.runs import make_tiny_farm

pytestmark = pytest.mark.slow

CLOCKS = {"create_timestamp", "last_materialization_timestamp"}


def test_every_speedup_suits_the_installed_dagster():
    assert [need for speedup in SPEEDUPS for need in speedup.needs if not Speedup("", (need,)).works()] == []


@pytest.mark.parametrize(
    "need",
    [
        "dagster._gone:name",
        "dagster:DagsterInstance.gone",
        "dagster:DagsterInstance.delete_run self renamed",
        "dagster:DagsterInstance.delete_run self",
    ],
)
def test_a_name_that_is_gone_or_takes_other_arguments_turns_its_speedup_off(need):
    suits = "dagster:DagsterInstance.delete_run self run_id"
    assert Speedup("", (suits,)).works() and not Speedup("", (suits, need)).works()


# `run` and the imports of `ui`, as under a Dagster whose private modules have all moved.
RUN_WITHOUT_PRIVATE_NAMES = r"""
import builtins, re, sys
stock = builtins.__import__
def guarded(name, globals=None, *arguments, **options):
    if (globals or {}).get("__name__", "").startswith("wind_assets") and re.match(r"dagster\w*\._", name):
        raise ImportError(name)
    return stock(name, globals, *arguments, **options)
builtins.__import__ = guarded
from wind_assets.cli.main import main
import wind_assets.orchestration.server
main(["run", sys.argv[1]])
"""


def test_without_any_speedup_the_tables_and_the_history_are_the_same(
    tmp_path, dedicated, tiny_farm, monkeypatch
):
    def versions(farm):
        return [farm.latest(asset).tags.get("dagster/data_version") for asset in ASSETS]

    quick = dedicated(shutil.copytree(tiny_farm, tmp_path / "quick"))
    monkeypatch.setenv(SWITCH, "off")
    subprocess.run(
        [sys.executable, "-c", RUN_WITHOUT_PRIVATE_NAMES, make_tiny_farm(tmp_path / "stock")], check=True
    )
    settings = (tmp_path / "stock" / ".wind-assets" / "dagster" / "dagster.yaml").read_text()
    assert "module" not in settings
    stock = dedicated(tmp_path / "stock")

    assert_same_tables(tmp_path / "stock", tiny_farm)
    assert type(stock.instance.event_log_storage) is SqliteEventLogStorage
    assert versions(stock) == versions(quick)
    assert (
        stock.latest("posteriors", f"2014-02-01|{FAULTY}")
        .tags["dagster/input_event_pointer/posteriors"]
        .isdigit()
    )
    assert stock.catch_up() == []


def test_a_run_of_the_command_says_where_its_code_is(settled_farm, dedicated):
    farm = dedicated(settled_farm)
    (run,) = farm.instance.get_runs()
    assert run.remote_job_origin.location_name == "wind_assets.definitions"
    repository = farm.definitions.get_repository_def()
    assert run.remote_job_origin.repository_origin.repository_name == repository.name
    assert repository.has_job(run.job_name) and run.asset_selection == farm.scope.keys


def contents(database):
    with closing(sqlite3.connect(database)) as connection:
        connection.row_factory = sqlite3.Row
        return {
            table: [
                {name: value for name, value in dict(row).items() if name not in CLOCKS}
                for row in connection.execute(f"SELECT * FROM {table} ORDER BY id")
            ]
            for table in ("event_logs", "asset_keys", "asset_event_tags")
        }


def test_batches_are_stored_as_the_stock_class_stores_them(tiny_farm, dedicated, tmp_path):
    instance = dedicated(shutil.copytree(tiny_farm, tmp_path / "farm")).instance
    assert isinstance(instance.event_log_storage, BatchingEventLog)
    (run,) = instance.get_runs()
    events = [event for event in instance.all_logs(run.run_id) if event.dagster_event.asset_key]
    kinds = {event.dagster_event_type for event in events}
    assert {
        dg.DagsterEventType.ASSET_MATERIALIZATION,
        dg.DagsterEventType.ASSET_MATERIALIZATION_PLANNED,
    } <= kinds

    SqliteEventLogStorage(str(tmp_path / "stock")).store_event_batch(events)
    BatchingEventLog(str(tmp_path / "ours")).store_event_batch(events)

    for shard in ("index.db", f"{run.run_id}.db"):
        assert contents(tmp_path / "ours" / shard) == contents(tmp_path / "stock" / shard)
    assert all(contents(tmp_path / "ours" / "index.db").values())
