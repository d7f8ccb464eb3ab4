"""The record of what has been announced and delivered. Unlike the tables, it cannot be rebuilt."""

import json
import sqlite3
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from wind_assets.alerts.silence import utc_now
from wind_assets.bundled import sql
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FORMAT_VERSION, FarmFolder

_LOCK_WAIT_SECONDS = 30


@dataclass(frozen=True)
class Delivery:
    channel: str
    attempts: int
    tried_at: str | None
    sent_at: str | None


@dataclass(frozen=True)
class Message:
    id: int
    created_at: str
    kind: str
    title: str
    body: str
    deliveries: tuple[Delivery, ...]


class Outbox:
    """One transaction: a message and the condition that it announces are stored together or not at all."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._execute = connection.execute

    def conditions(self, kind: str) -> dict[str, Any]:
        rows = self._execute("SELECT subject, details FROM conditions WHERE kind = ?", [kind])
        return {subject: json.loads(details) for subject, details in rows}

    def post(
        self, kind: str, text: tuple[str, str], channels: Sequence[str], conditions: Mapping[str, Any]
    ) -> None:
        """Queue a title and body for the channels, and remember the conditions that they announce."""
        message = self._execute("INSERT INTO messages VALUES (NULL, ?, ?, ?, ?)", [_now(), kind, *text])
        recent = self._execute("SELECT channel FROM channels WHERE seen_on >= date(?, '-1 day')", [_now()])
        self._address(message.lastrowid, sorted({*channels, *(channel for (channel,) in recent)}))
        for subject, details in conditions.items():
            row = [kind, subject, message.lastrowid, json.dumps(details, default=str)]
            self._execute("INSERT INTO conditions VALUES (?, ?, ?, ?)", row)

    def update(self, kind: str, subject: str, details: Any) -> None:
        self._execute(
            "UPDATE conditions SET details = ?1 WHERE kind = ?2 AND subject = ?3 AND details <> ?1",
            [json.dumps(details, default=str), kind, subject],
        )

    def forget(self, kind: str, subjects: Collection[str]) -> None:
        for subject in subjects:
            self._execute("DELETE FROM conditions WHERE kind = ? AND subject = ?", [kind, subject])

    def forget_unaddressed(self) -> None:
        """What was noted while no URL was set is then announced afresh, if it still holds."""
        self._execute("DELETE FROM conditions WHERE message NOT IN (SELECT message FROM deliveries)")

    def use_channels(self, channels: Sequence[str]) -> None:
        """Remember them, and give them what was meant for URLs that are gone."""
        for channel in channels:
            self._execute(
                "INSERT INTO channels VALUES (?, date(?)) ON CONFLICT DO UPDATE "
                "SET seen_on = excluded.seen_on WHERE seen_on <> excluded.seen_on",
                [channel, _now()],
            )
        for (message,) in self._execute(
            sql("alerts/stranded"), {"channels": json.dumps(channels)}
        ).fetchall():
            self._execute("DELETE FROM deliveries WHERE message = ?", [message])
            self._address(message, channels)

    def messages(self, *, after: int = 0, latest: int = -1) -> list[Message]:
        """Oldest first."""
        rows = self._execute("SELECT * FROM messages WHERE id > ? ORDER BY id DESC LIMIT ?", [after, latest])
        return [self._message(row) for row in reversed(rows.fetchall())]

    def unsent(self, channel: str) -> list[tuple[Message, Delivery]]:
        rows = self._execute(
            "SELECT messages.* FROM messages JOIN deliveries ON id = message "
            "WHERE channel = ? AND sent_at IS NULL ORDER BY id",
            [channel],
        )
        messages = map(self._message, rows.fetchall())
        return [(each, one) for each in messages for one in each.deliveries if one.channel == channel]

    def record_attempt(self, message: int, channel: str, *, sent: bool) -> None:
        self._execute(
            "UPDATE deliveries SET attempts = attempts + 1, tried_at = ?, sent_at = ? "
            "WHERE message = ? AND channel = ?",
            [_now(), _now() if sent else None, message, channel],
        )

    def _address(self, message: int | None, channels: Sequence[str]) -> None:
        for channel in channels:
            self._execute("INSERT INTO deliveries (message, channel) VALUES (?, ?)", [message, channel])

    def _message(self, row: tuple[int, str, str, str, str]) -> Message:
        deliveries = self._execute(
            "SELECT channel, attempts, tried_at, sent_at FROM deliveries WHERE message = ?", [row[0]]
        )
        return Message(*row, tuple(Delivery(*delivery) for delivery in deliveries))


@contextmanager
def open_outbox(folder: FarmFolder) -> Iterator[Outbox]:
    # SQLite's own locks are not to be trusted on every shared file system.
    with folder.lock("outbox"), _connected(_file(folder)) as connection:
        if not _is_set_up(connection):
            connection.executescript(f"{sql('alerts/outbox')} PRAGMA user_version = {FORMAT_VERSION};")
        with connection:
            yield Outbox(connection)


def read_messages(folder: FarmFolder, *, after: int = 0, latest: int = -1) -> list[Message]:
    """Oldest first. It needs no permission to write."""
    if not _file(folder).exists():
        return []
    with _connected(_file(folder)) as connection:
        return Outbox(connection).messages(after=after, latest=latest) if _is_set_up(connection) else []


def _file(folder: FarmFolder) -> Path:
    return folder.state / "alerts.sqlite"


def _is_set_up(connection: sqlite3.Connection) -> bool:
    return bool(connection.execute("PRAGMA user_version").fetchone()[0])


@contextmanager
def _connected(file: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(file, timeout=_LOCK_WAIT_SECONDS)) as connection:
            yield connection
    except sqlite3.DatabaseError as error:
        raise WindAssetsError(
            f"Could not use {file}: {error}. Check the disk. If the file is damaged, restore it from a "
            "backup, or move it away; open incidents are then announced once more."
        ) from None


def seconds_since(time: str) -> float:
    return (utc_now() - datetime.fromisoformat(time)).total_seconds()


def _now() -> str:
    return utc_now().isoformat(timespec="seconds")
