"""Reading the record of alerts and their deliveries, for `status`, `alerts` and Dagster."""

import json
import sqlite3
from dataclasses import dataclass
from typing import Any

from wind_assets.alerts.clock import stamp
from wind_assets.alerts.outbox_file import reading
from wind_assets.farm.folder import FarmFolder
from wind_assets.files import sql

GIVEN_UP_SHOWN_DAYS = 14


@dataclass(frozen=True)
class Delivery:
    """How a message has fared on one channel."""

    channel: str
    attempts: int
    tried_at: str | None
    sent_at: str | None
    given_up_at: str | None
    problem: str | None


@dataclass(frozen=True)
class Message:
    """One alert. `facts` are the fields that a webhook gets with it."""

    id: int
    created_at: str
    kind: str
    title: str
    body: str
    deliveries: tuple[Delivery, ...]
    facts: dict[str, Any]


def read_messages(folder: FarmFolder, *, after: int = 0, latest: int = -1) -> list[Message]:
    """The messages with an id above `after`, or only the `latest` few of them. The oldest comes first."""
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
    """Each delivery that was given up in the last two weeks, with the message's title and the problem."""
    with reading(folder) as connection:
        rows = connection.execute(sql("alerts/given_up"), {"since": stamp(days_ago=GIVEN_UP_SHOWN_DAYS)})
        names = [column[0] for column in rows.description]
        return [dict(zip(names, row, strict=True)) for row in rows]


def _deliveries(connection: sqlite3.Connection, message: int) -> tuple[Delivery, ...]:
    rows = connection.execute(
        "SELECT channel, attempts, tried_at, sent_at, given_up_at, problem FROM deliveries WHERE message = ?",
        [message],
    )
    return tuple(Delivery(*row) for row in rows)
