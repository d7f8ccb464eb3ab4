"""The batching event log must leave what Dagster's own would."""

import sqlite3
from contextlib import closing

import dagster as dg
from dagster._core.storage.event_log import SqliteEventLogStorage

from wind_assets.orchestration.event_log import BatchingEventLog

CLOCKS = {"create_timestamp", "last_materialization_timestamp"}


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


def test_batches_are_stored_as_the_stock_class_stores_them(finished_farm, at_home, tmp_path):
    instance = at_home(finished_farm).instance
    assert isinstance(instance.event_log_storage, BatchingEventLog)
    (run,) = instance.get_runs()
    events = [each for each in instance.all_logs(run.run_id) if each.dagster_event.asset_key]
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
