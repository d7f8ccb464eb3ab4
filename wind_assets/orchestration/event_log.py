"""The speed-up `BATCHED_EVENTS`: a run's events stored in batches, in SQLite files that are kept open.

The stock event log opens its database anew for every event and every query, which would be most of a run's
time. This one leaves the same files. Released instances name the two classes in their `dagster.yaml`, so
both keep their names and this module.
"""

import logging
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from itertools import groupby
from pathlib import Path
from typing import Any

import dagster as dg
from dagster._core.events import StepMaterializationData
from dagster._core.instance.ref import InstanceRef
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.event_log.schema import SqlEventLogStorageTable
from sqlalchemy import Connection, Engine, create_engine, func, select
from sqlalchemy.event import listen

from wind_assets.orchestration.speedups import BATCHED_EVENTS

_KINDS = dg.DagsterEventType
_BATCHED = {_KINDS.ASSET_MATERIALIZATION, _KINDS.ASSET_MATERIALIZATION_PLANNED}
_EVENTS_AT_ONCE = 1000
_BUSY_SECONDS = 30


def store_batches(
    context: dg.AssetExecutionContext, events: Sequence[dg.AssetMaterialization]
) -> Iterator[dg.DagsterEvent]:
    """Store a step's events, and yield them in a form that Dagster does not store again."""
    step, run = context.get_step_execution_context().step, context.run
    for first in range(0, len(events), _EVENTS_AT_ONCE):
        stored = [
            dg.DagsterEvent(
                _KINDS.ASSET_MATERIALIZATION.value,
                run.job_name,
                step_handle=step.handle,
                event_specific_data=StepMaterializationData(event),
                message=f"Materialized value {event.label}.",
                pid=os.getpid(),
            )
            for event in events[first : first + _EVENTS_AT_ONCE]
        ]
        entries = [
            dg.EventLogEntry(None, logging.DEBUG, "", run.run_id, time.time(), step.key, run.job_name, event)
            for event in stored
        ]
        context.instance.event_log_storage.store_event_batch(entries)
        yield from stored


class BatchingInstance(dg.DagsterInstance):
    """An instance that finds its event log in its folder, wherever that has been moved."""

    config_defaults = staticmethod(InstanceRef.config_defaults)

    def __init__(self, **parts: Any) -> None:
        if BATCHED_EVENTS.works():
            events = Path(parts["local_artifact_storage"].base_dir, "history", "runs")
            parts["event_storage"] = BatchingEventLog(str(events))
        super().__init__(**parts)

    @classmethod
    def config_schema(cls) -> dict[str, Any]:
        return {}


class BatchingEventLog(SqliteEventLogStorage):
    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._tables_found: set[str] = set()
        self._index: Engine | None = None
        self._last_run: tuple[str, Engine] | None = None
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> Any:
        kind = cls if BATCHED_EVENTS.works() else SqliteEventLogStorage
        return kind(inst_data=inst_data, **config_value)

    def index_connection(self) -> AbstractContextManager[Connection]:
        self._index = self._index or self._open("index")
        return self._index.begin()

    def run_connection(self, run_id: str | None = None) -> Any:
        """A connection to a run's file. That of the last run to store an event is already open."""
        last = self._last_run
        return last[1].begin() if last and last[0] == run_id else super().run_connection(run_id)

    def has_table(self, table_name: str) -> bool:
        if table_name not in self._tables_found and super().has_table(table_name):
            self._tables_found.add(table_name)
        return table_name in self._tables_found

    def store_event(self, event: dg.EventLogEntry) -> None:
        super().store_event(event)
        self._keep_open(event.run_id)

    def store_event_batch(self, events: Sequence[dg.EventLogEntry]) -> None:
        for (run_id, kind, _), group in groupby(events, _batch_key):
            if kind in _BATCHED:
                self._store_group(list(group))
                self._keep_open(run_id)
            else:
                super().store_event_batch(list(group))

    def dispose(self) -> None:
        for engine in (self._index, self._last_run and self._last_run[1]):
            if engine:
                engine.dispose()
        super().dispose()

    def _store_group(self, events: list[dg.EventLogEntry]) -> None:
        table, rows = SqlEventLogStorageTable, [self._event_to_row(event) for event in events]
        with self.run_connection(events[0].run_id) as connection:
            connection.execute(table.insert(), rows)
        with self.index_transaction() as connection:
            connection.execute(table.insert(), rows)
            # SQLite 3.34 has no RETURNING. This transaction is the only writer, so the newest ids are ours.
            last = connection.execute(select(func.max(table.c.id))).scalar_one()
            self._store_asset_event_tags(connection, events, range(last - len(rows) + 1, last + 1))
            self._store_asset_event(connection, events[-1], last)

    def _has_asset_key_col_on_connection(self, conn: Connection, column_name: str) -> bool:
        # The stock class asks the database for every event, in case it predates Dagster 1.0.
        return True

    def _keep_open(self, run_id: str) -> None:
        before = self._last_run
        if not before or before[0] != run_id:
            self._last_run = run_id, self._open(run_id)
            if before:
                before[1].dispose()
        # The UI follows a run by watching this file, which changes only when its last connection closes.
        os.utime(self.path_for_shard(run_id))

    def _open(self, shard: str) -> Engine:
        url = self.conn_string_for_shard(shard)
        engine = create_engine(url, max_overflow=-1, connect_args={"timeout": _BUSY_SECONDS})
        # A power cut can then lose the last events, which the next run repeats, but it damages nothing.
        listen(engine, "connect", lambda connection, _: connection.execute("PRAGMA synchronous = NORMAL"))
        return engine


def _batch_key(event: dg.EventLogEntry) -> tuple[str, dg.DagsterEventType | None, object]:
    return event.run_id, event.dagster_event_type, event.dagster_event and event.dagster_event.asset_key
