"""Each channel's queue in the outbox, and when a message in it is given up."""

import json
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from wind_assets.alerts.clock import seconds_since, stamp
from wind_assets.alerts.faults import Fault
from wind_assets.alerts.outbox import GIVEN_UP_SHOWN_DAYS
from wind_assets.alerts.outbox_file import writing
from wind_assets.farm.folder import FarmFolder
from wind_assets.files import sql

_MOST_REFUSALS = 10
_MOST_UNANSWERED = 2
_MOST_DAYS, _FEWEST_ATTEMPTS = 7, 5


@dataclass(frozen=True)
class Waiting:
    """A message in one channel's queue. `sql/alerts/outbox.sql` describes the fields."""

    id: int
    created_at: str
    kind: str
    title: str
    body: str
    facts: str
    picture: bytes | None
    follows: int | None
    attempts: int
    tried_at: str | None
    refusals: int
    unanswered: int
    reached: str

    def fields(self) -> dict[str, Any]:
        """What a webhook gets beside the text. The first item's facts also stand at the top."""
        facts = json.loads(self.facts)
        first: dict[str, Any] = next(iter(facts.get("items", [])), {})
        return {"alert_id": self.id, "kind": self.kind, "created_at": self.created_at, **first, **facts}


def waiting_for(folder: FarmFolder, channel: str) -> list[Waiting]:
    with writing(folder) as connection:
        return [Waiting(*row) for row in connection.execute(sql("alerts/waiting"), {"channel": channel})]


def record_attempt(
    folder: FarmFolder, message: Waiting, channel: str, fault: Fault | None, reached: Collection[str]
) -> bool:
    """Returns whether the message is now given up."""
    refusals = message.refusals + (fault in (Fault.REFUSED, Fault.BAD_URL))
    unanswered = message.unanswered + (fault is Fault.UNANSWERED)
    given_up = fault is not None and (
        message.kind == "test"
        or fault is Fault.COPY_REFUSED
        or refusals >= _MOST_REFUSALS
        or unanswered >= _MOST_UNANSWERED
        or (
            message.attempts + 1 >= _FEWEST_ATTEMPTS
            and seconds_since(message.created_at) > _MOST_DAYS * 86400
        )
    )
    now = stamp()
    outcome = [now, None if fault else now, now if given_up else None, fault and fault.value]
    with writing(folder) as connection:
        connection.execute(
            "UPDATE deliveries SET attempts = attempts + 1, tried_at = ?, sent_at = ?, given_up_at = ?, "
            "problem = ?, refusals = ?, unanswered = ?, reached = ? WHERE message = ? AND channel = ?",
            [*outcome, refusals, unanswered, " ".join(sorted(reached)), message.id, channel],
        )
    return given_up


def use_channels(folder: FarmFolder, channels: Collection[str]) -> None:
    """Remember them, give them what was meant for URLs that are gone, and close those URLs' queues."""
    with writing(folder) as connection:
        execute = connection.execute
        for channel in channels:
            execute(
                "INSERT INTO channels VALUES (?, date(?)) ON CONFLICT (channel) DO UPDATE "
                "SET seen_on = excluded.seen_on WHERE seen_on <> excluded.seen_on",
                [channel, stamp()],
            )
        since = {"since": stamp(days_ago=GIVEN_UP_SHOWN_DAYS)}
        for message, addressed in execute(sql("alerts/stranded"), since).fetchall():
            if set(addressed.split()).isdisjoint(channels):
                execute("DELETE FROM deliveries WHERE message = ?", [message])
                for channel in channels:
                    execute("INSERT INTO deliveries (message, channel) VALUES (?, ?)", [message, channel])
        execute(
            "UPDATE deliveries SET given_up_at = ?, problem = ? "
            "WHERE sent_at IS NULL AND given_up_at IS NULL "
            "AND channel IN (SELECT channel FROM channels WHERE seen_on < date(?))",
            [stamp(), Fault.URL_GONE.value, stamp(days_ago=_MOST_DAYS)],
        )


def requeue_given_up(folder: FarmFolder, channels: Collection[str]) -> int:
    """Put back what was given up on these channels in the last two weeks, and return how much that is."""
    with writing(folder) as connection:
        return connection.executemany(
            "UPDATE deliveries SET given_up_at = NULL, attempts = 0, refusals = 0, unanswered = 0 WHERE "
            "channel = ? AND given_up_at >= ? AND message IN (SELECT id FROM messages WHERE kind <> 'test')",
            [[channel, stamp(days_ago=GIVEN_UP_SHOWN_DAYS)] for channel in channels],
        ).rowcount
