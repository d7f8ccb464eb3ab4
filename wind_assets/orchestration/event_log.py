"""Dagster's SQLite event log, with a batch of events written in one transaction.

The stock class opens three connections an event, which would be most of a backfill's time. This is the one
module that extends Dagster's private storage; a test holds it to the stock class's results.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, Self

from dagster import DagsterEventType, EventLogEntry
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.event_log.schema import SqlEventLogStorageTable

_BATCHED = {DagsterEventType.ASSET_MATERIALIZATION, DagsterEventType.ASSET_MATERIALIZATION_PLANNED}


class BatchingEventLog(SqliteEventLogStorage):
    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> Self:
        return cls(inst_data=inst_data, **config_value)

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
            # SQLite numbers the rows in the order given, but may return them in any.
            ids = sorted(connection.execute(table.insert().returning(table.c.id), rows).scalars())
            self._store_asset_event_tags(connection, events, ids)
            self._store_asset_event(connection, events[-1], ids[-1])


def _group(event: EventLogEntry) -> tuple[str, DagsterEventType | None, object]:
    return event.run_id, event.dagster_event_type, event.dagster_event and event.dagster_event.asset_key
