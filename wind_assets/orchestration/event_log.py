"""Dagster's SQLite event log, with its files kept open and a batch of events written in one transaction.

The stock class opens the database anew for every event and every query, which would be most of a run's
time. This one leaves the same files, and a test holds it to the stock class's results.
"""

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager
from itertools import groupby
from pathlib import Path
from typing import Any, Self

from dagster import DagsterEventType, DagsterInstance, EventLogEntry
from sqlalchemy import Connection, Engine, create_engine, func, select
from sqlalchemy.event import listen

from wind_assets.orchestration import internals

_BATCHED = {DagsterEventType.ASSET_MATERIALIZATION, DagsterEventType.ASSET_MATERIALIZATION_PLANNED}
_BUSY_SECONDS = 30
_INDEX = "index"


class BatchingInstance(DagsterInstance):
    """An instance whose event log lies in its own folder, wherever that has been moved."""

    config_defaults = staticmethod(internals.default_storage)

    def __init__(self, **parts: Any) -> None:
        events = Path(parts["local_artifact_storage"].base_dir, "history", "runs")
        parts["event_storage"] = BatchingEventLog(str(events))
        super().__init__(**parts)

    @classmethod
    def config_schema(cls) -> dict[str, Any]:
        """It adds no settings to `dagster.yaml`."""
        return {}


class BatchingEventLog(internals.SqliteEventLog):
    """The `dagster.yaml` of format version 1 names this class, so it keeps its name and module."""

    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._tables_found: set[str] = set()
        self._index: Engine | None = None
        self._last_run: tuple[str, Engine] | None = None
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> Self:
        return cls(inst_data=inst_data, **config_value)

    def index_connection(self) -> AbstractContextManager[Connection]:
        self._index = self._index or self._open(_INDEX)
        return self._index.begin()

    def run_connection(self, run_id: str | None = None) -> Any:
        """Each run has a file of its own. That of the run which last stored an event is open."""
        last = self._last_run
        return last[1].begin() if last and last[0] == run_id else super().run_connection(run_id)

    def has_table(self, table_name: str) -> bool:
        if table_name not in self._tables_found and super().has_table(table_name):
            self._tables_found.add(table_name)
        return table_name in self._tables_found

    def store_event(self, event: EventLogEntry) -> None:
        super().store_event(event)
        self._stored_for(event.run_id)

    def store_event_batch(self, events: Sequence[EventLogEntry]) -> None:
        for (run_id, kind, _), alike in groupby(events, _group):
            if kind in _BATCHED:
                self._store_alike(list(alike))
                self._stored_for(run_id)
            else:
                super().store_event_batch(list(alike))

    def dispose(self) -> None:
        for engine in (self._index, self._last_run and self._last_run[1]):
            if engine:
                engine.dispose()
        super().dispose()

    def _store_alike(self, events: list[EventLogEntry]) -> None:
        rows = self.rows(events)
        with self.run_connection(events[0].run_id) as connection:
            connection.execute(self.table.insert(), rows)
        with self.index_transaction() as connection:
            connection.execute(self.table.insert(), rows)
            # SQLite 3.34 has no RETURNING. This transaction is the only writer, so the newest ids are ours.
            last = connection.execute(select(func.max(self.table.c.id))).scalar_one()
            self.index_asset_events(connection, events, range(last - len(rows) + 1, last + 1))

    def _stored_for(self, run_id: str) -> None:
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


def _group(event: EventLogEntry) -> tuple[str, DagsterEventType | None, object]:
    return event.run_id, event.dagster_event_type, event.dagster_event and event.dagster_event.asset_key
