"""The outbox, `alerts.sqlite`: opening it, reading its messages, and the clock of its timestamps.

`sql/alerts/outbox.sql` describes its tables. It cannot be rebuilt, so an older one is migrated.
"""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.files import digest, sql

GIVEN_UP_SHOWN_DAYS = 14
_VERSION = 2
"""Version of `sql/alerts/outbox.sql`. Each `outbox_from_version_<n>.sql` takes version n to n + 1."""
_LOCK_WAIT_SECONDS = 30


def utc_now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def timestamp(*, days_ago: float = 0) -> str:
    """The time in UTC as ISO 8601 text, as the outbox stores it."""
    return (utc_now() - timedelta(days=days_ago)).isoformat(timespec="seconds")


@contextmanager
def writing(folder: FarmFolder) -> Iterator[sqlite3.Connection]:
    """Open one transaction, with no other writer."""
    # SQLite's own locks are not to be trusted on every shared file system.
    with folder.lock("outbox"), _connected(folder) as connection:
        _upgrade(connection)
        with connection:
            yield connection


@contextmanager
def reading(folder: FarmFolder) -> Iterator[sqlite3.Connection]:
    """Open the outbox without writing to it. An older or absent one is brought up to date in memory."""
    with closing(sqlite3.connect(":memory:")) as copy:
        if folder.outbox.exists():
            with _connected(folder) as stored:
                if _version(stored) >= _VERSION:
                    yield stored
                    return
                stored.backup(copy)
        _upgrade(copy)
        yield copy


def _version(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def _upgrade(connection: sqlite3.Connection) -> None:
    while (version := _version(connection)) < _VERSION:
        script, reached = (f"outbox_from_version_{version}", version + 1) if version else ("outbox", _VERSION)
        connection.executescript(f"BEGIN; {sql(f'alerts/{script}')} PRAGMA user_version = {reached}; COMMIT;")


@contextmanager
def _connected(folder: FarmFolder) -> Iterator[sqlite3.Connection]:
    file = folder.outbox
    try:
        with closing(sqlite3.connect(file, timeout=_LOCK_WAIT_SECONDS)) as connection:
            yield connection
    except sqlite3.DatabaseError as error:
        raise WindAssetsError(
            f"Could not use {file}: {error}. Check the disk. If the file is damaged, restore it from a "
            "backup, or move it away; open incidents are then announced once more."
        ) from None


@dataclass(frozen=True)
class DeliveryStatus:
    channel: str
    attempts: int
    tried_at: str | None
    sent_at: str | None
    given_up_at: str | None
    problem: str | None


@dataclass(frozen=True)
class Message:
    """A stored alert. `facts` are its fields for webhooks."""

    id: int
    created_at: str
    kind: str
    title: str
    body: str
    deliveries: tuple[DeliveryStatus, ...]
    facts: dict[str, Any]


def read_messages(folder: FarmFolder, *, after: int = 0, latest: int = -1) -> list[Message]:
    """Messages with an id above `after`, or only the `latest` few of them, the oldest first."""
    with reading(folder) as connection:
        rows = connection.execute(
            "SELECT id, created_at, kind, title, body, facts FROM messages "
            "WHERE id > ? ORDER BY id DESC LIMIT ?",
            [after, latest],
        )
        return [
            Message(number, created_at, kind, title, body, _deliveries(connection, number), json.loads(facts))
            for number, created_at, kind, title, body, facts in reversed(rows.fetchall())
        ]


def given_up_alerts(folder: FarmFolder) -> list[dict[str, Any]]:
    """Deliveries that were given up in the last two weeks."""
    with reading(folder) as connection:
        rows = connection.execute(sql("alerts/given_up"), {"since": timestamp(days_ago=GIVEN_UP_SHOWN_DAYS)})
        names = [column[0] for column in rows.description]
        return [dict(zip(names, row, strict=True)) for row in rows]


def _deliveries(connection: sqlite3.Connection, message: int) -> tuple[DeliveryStatus, ...]:
    rows = connection.execute(
        "SELECT channel, attempts, tried_at, sent_at, given_up_at, problem FROM deliveries WHERE message = ?",
        [message],
    )
    return tuple(DeliveryStatus(*row) for row in rows)


@dataclass(frozen=True)
class QueuedMessage:
    """A message in a channel's queue, from `sql/alerts/waiting.sql`."""

    id: int
    created_at: str
    kind: str
    title: str
    body: str
    facts: str
    attachment: bytes | None
    follows: int | None
    attempts: int
    tried_at: str | None
    refusals: int
    unanswered: int
    reached: str
    is_open: bool = False
    """Whether this message is an opening, and one of its conditions lasts."""
    openings: Mapping[str, bool] = field(default_factory=dict)
    """Whether the messages that this one is about are still open, by their `pager_key`."""

    @property
    def related(self) -> set[int]:
        """Its id, and those that it follows or is about. Messages that share one keep their order."""
        return {self.id, self.follows or self.id, *json.loads(self.facts).get("about", ())}

    def fields(self) -> dict[str, Any]:
        """A webhook's fields beside the text. The first item's facts are repeated at the top."""
        facts = json.loads(self.facts)
        first: dict[str, Any] = next(iter(facts.get("items", [])), {})
        return {"alert_id": self.id, "kind": self.kind, "created_at": self.created_at, **first, **facts}


def pager_key(message: int, created_at: str, title: str) -> str:
    """A message's name on a pager, which no other farm's message has."""
    return f"wind-assets-{message}-{digest(created_at, title)[:8]}"


def add_deliveries(connection: sqlite3.Connection, message: int, channels: Iterable[str]) -> None:
    rows = [[message, channel] for channel in channels]
    connection.executemany("INSERT INTO deliveries (message, channel) VALUES (?, ?)", rows)


def is_open(connection: sqlite3.Connection, message: int) -> bool:
    """Whether any condition that a message announced is not yet over."""
    rows = connection.execute("SELECT details FROM conditions WHERE message = ?", [message])
    return not all(is_over(json.loads(text)) for (text,) in rows)


def is_over(details: Any) -> bool:
    """Whether a condition is only kept so that it is not announced again."""
    return isinstance(details, dict) and bool(details.get("over"))
