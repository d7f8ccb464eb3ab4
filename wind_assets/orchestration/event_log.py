"""Dagster's SQLite event log, with a batch of events written in one transaction.

The stock class builds a new engine for every event and every query, which would be most of a backfill's
time. This extends private API, so a test holds it to the stock class's results.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from itertools import groupby
from typing import Any, Self

from dagster import DagsterEventType, EventLogEntry
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.event_log.schema import SqlEventLogStorageTable
from dagster._core.storage.event_log.sqlite.sqlite_event_log import INDEX_SHARD_NAME
from dagster._core.storage.sqlite import SQLITE_BUSY_TIMEOUT_SECONDS, create_db_conn_string
from sqlalchemy import Connection, NullPool, create_engine, func, select

_BATCHED = {DagsterEventType.ASSET_MATERIALIZATION, DagsterEventType.ASSET_MATERIALIZATION_PLANNED}


class BatchingEventLog(SqliteEventLogStorage):
    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._tables_found: set[str] = set()
        self._index = create_engine(
            create_db_conn_string(base_dir, INDEX_SHARD_NAME),
            poolclass=NullPool,
            connect_args={"timeout": SQLITE_BUSY_TIMEOUT_SECONDS},
        )
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> Self:
        return cls(inst_data=inst_data, **config_value)

    def index_connection(self) -> AbstractContextManager[Connection]:
        """From one engine, which keeps its compiled statements."""
        return self._index.begin()

    def has_table(self, table_name: str) -> bool:
        if table_name not in self._tables_found and super().has_table(table_name):
            self._tables_found.add(table_name)
        return table_name in self._tables_found

    def store_event_batch(self, events: Sequence[EventLogEntry]) -> None:
        for (_, kind, _), alike in groupby(events, _group):
            if kind in _BATCHED:
                self._store_alike(list(alike))
            else:
                super().store_event_batch(list(alike))

    def _store_alike(self, events: list[EventLogEntry]) -> None:
        table = SqlEventLogStorageTable
        rows = [self._event_to_row(event) for event in events]
        with self.run_connection(events[0].run_id) as connection:
            connection.execute(table.insert(), rows)
        with self.index_transaction() as connection:
            connection.execute(table.insert(), rows)
            # SQLite 3.34 has no RETURNING. This transaction is the only writer, so the newest ids are ours.
            last = connection.execute(select(func.max(table.c.id))).scalar_one()
            ids = list(range(last - len(rows) + 1, last + 1))
            self._store_asset_event_tags(connection, events, ids)
            self._store_asset_event(connection, events[-1], ids[-1])


def _group(event: EventLogEntry) -> tuple[str, DagsterEventType | None, object]:
    return event.run_id, event.dagster_event_type, event.dagster_event and event.dagster_event.asset_key
