"""The channels' queues: the order of delivery, retries, and giving up. Every channel has a thread."""

import json
import sqlite3
import time
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime
from functools import partial
from itertools import starmap
from typing import NamedTuple

from filelock import Timeout

from wind_assets.alerts.announcer import Alert, announcing
from wind_assets.alerts.channels import Channel, SendFailure, channels_of
from wind_assets.alerts.outbox import (
    GIVEN_UP_SHOWN_DAYS,
    QueuedMessage,
    add_deliveries,
    is_open,
    pager_key,
    stamp,
    utc_now,
    writing,
)
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.files import sql
from wind_assets.runtime import retry_pause
from wind_assets.wording.alerts import TEST

_FIRST_RETRY_SECONDS = 30
_UNANSWERED_RETRY_SECONDS = 3600
_MAX_REFUSALS = 10
_MAX_UNANSWERED = 2
_MAX_DAYS, _MIN_ATTEMPTS = 7, 5
# With a last attempt's time-out, this stays within the minute that Dagster gives a sensor.
_BUDGET_SECONDS = 20


def deliver(folder: FarmFolder, farm: Farm, *, patient: bool = False) -> list[str]:
    """Send the queued messages, and return a line for every problem.

    `patient` is for a caller that comes back soon, as the sensor does. Its retries back off, and it leaves to
    its next call what another process is delivering, or what does not fit into `_BUDGET_SECONDS`.
    """
    channels = channels_of(farm)
    if not channels:
        return []
    try:
        with folder.lock("delivery").acquire(timeout=0 if patient else -1):
            _register(folder, [channel.name for channel in channels])
            with ThreadPoolExecutor(len(channels)) as threads:
                problems = list(threads.map(partial(_deliver_queue, folder, patient), channels))
    except Timeout:
        return []
    return [line for lines in problems for line in lines]


def deliver_test_message(folder: FarmFolder, farm: Farm) -> list[SendFailure | None]:
    """Send a test message through the outbox, in one attempt, and return every channel's failure or None."""
    channels = channels_of(farm)
    with folder.lock("delivery"):
        _register(folder, [channel.name for channel in channels])
        with announcing(folder, farm) as announcer:
            announcer.channels = {channel.name for channel in channels}
            test = announcer.post(Alert("test", TEST))
        return [
            _attempt(folder, channel, message).failure
            for channel in channels
            for message in _queue(folder, channel)
            if message.id == test
        ]


def _deliver_queue(folder: FarmFolder, patient: bool, channel: Channel) -> list[str]:
    """Send a channel's messages. A failure holds up only the messages that follow the failed one."""
    queue = [message for message in _queue(folder, channel) if not _may_have_just_arrived(message)]
    if not queue or (patient and not _is_due(queue)):
        return []
    held: set[int | None] = set()
    problems: list[str] = []
    spent = 0.0
    # Messages that have reached nobody go first, so that a dead address cannot use up their time.
    for message in sorted(queue, key=lambda message: bool(message.reached)):
        if spent > _BUDGET_SECONDS:
            problems.append(f"{channel.name} is slow. More alerts wait for it, and go with the next run.")
            break
        if message.follows in held:
            held.add(message.id)
            continue
        began = time.monotonic()
        failure, given_up, reached = _attempt(folder, channel, message)
        if failure or patient:
            spent += time.monotonic() - began
        if failure and given_up:
            problems.append(f"The alert '{message.title}' is given up for {channel.name}. {failure.value}")
        elif failure:
            problems.append(
                f"An alert did not reach {channel.name}, and will be tried again. {failure.value}"
            )
            if not reached and failure is not SendFailure.UNANSWERED:
                held.add(message.id)
    return list(dict.fromkeys(problems))


def _queue(folder: FarmFolder, channel: Channel) -> list[QueuedMessage]:
    with writing(folder) as connection:
        rows = connection.execute(sql("alerts/waiting"), {"channel": channel.name}).fetchall()
        messages = starmap(QueuedMessage, rows)
        return [replace(message, openings=_openings(connection, message)) for message in messages]


def _openings(connection: sqlite3.Connection, message: QueuedMessage) -> dict[str, bool]:
    query = "SELECT id, created_at, title FROM messages WHERE id = ?"
    openings = {}
    for opening in json.loads(message.facts).get("about", ()):
        key = pager_key(*connection.execute(query, [opening]).fetchone())
        openings[key] = message.kind == "worse" or is_open(connection, opening)
    return openings


# --- Attempts: when to retry, and when to give up ---


class _Attempt(NamedTuple):
    failure: SendFailure | None
    given_up: bool
    reached_anyone: bool


def _attempt(folder: FarmFolder, channel: Channel, message: QueuedMessage) -> _Attempt:
    """Send a message once, and record the result in the outbox."""
    # Importing Apprise takes longer than a run that has nothing to do.
    from wind_assets.alerts.sending import send

    failure, reached = send(channel, message)
    refusals = message.refusals + (failure in (SendFailure.REFUSED, SendFailure.BAD_URL))
    unanswered = message.unanswered + (failure is SendFailure.UNANSWERED)
    given_up, now = failure is not None and _gives_up(message, failure, refusals, unanswered), stamp()
    outcome = [now, None if failure else now, now if given_up else None, failure and failure.value]
    with writing(folder) as connection:
        connection.execute(
            "UPDATE deliveries SET attempts = attempts + 1, tried_at = ?, sent_at = ?, given_up_at = ?, "
            "problem = ?, refusals = ?, unanswered = ?, reached = ? WHERE message = ? AND channel = ?",
            [*outcome, refusals, unanswered, " ".join(sorted(reached)), message.id, channel.name],
        )
    return _Attempt(failure, given_up, bool(reached))


def _gives_up(message: QueuedMessage, failure: SendFailure, refusals: int, unanswered: int) -> bool:
    """Whether the attempt that has just failed was the last. The two counts include it."""
    is_old = _seconds_since(message.created_at) > _MAX_DAYS * 86400
    return (
        message.kind == "test"
        or failure is SendFailure.COPY_REFUSED
        or refusals >= _MAX_REFUSALS
        or unanswered >= _MAX_UNANSWERED
        or (is_old and message.attempts + 1 >= _MIN_ATTEMPTS)
    )


def _may_have_just_arrived(message: QueuedMessage) -> bool:
    """Whether it went unanswered within the hour. Its only repeat waits for the service to recover."""
    return bool(message.unanswered) and _seconds_since(message.tried_at) < _UNANSWERED_RETRY_SECONDS


def _is_due(queue: list[QueuedMessage]) -> bool:
    """Whether a patient caller tries a channel now. After a failure it backs off, until there is news."""
    undelivered = {message.id for message in queue if not message.reached}
    if any(not message.attempts and message.follows not in undelivered for message in queue):
        return True
    tried = [(message.attempts, message.tried_at) for message in queue if message.attempts]
    attempts, tried_at = min(tried, default=(1, None))
    return _seconds_since(tried_at) >= retry_pause(attempts, _FIRST_RETRY_SECONDS)


def _seconds_since(stored: str | None) -> float:
    return (utc_now() - (datetime.fromisoformat(stored) if stored else datetime.min)).total_seconds()


def requeue_given_up(folder: FarmFolder, channels: Collection[str]) -> int:
    """Queue again the deliveries that were given up in the last two weeks, and return their number."""
    with writing(folder) as connection:
        return connection.executemany(
            "UPDATE deliveries SET given_up_at = NULL, attempts = 0, refusals = 0, unanswered = 0 WHERE "
            "channel = ? AND given_up_at >= ? AND message IN (SELECT id FROM messages WHERE kind <> 'test')",
            [[channel, stamp(days_ago=GIVEN_UP_SHOWN_DAYS)] for channel in channels],
        ).rowcount


def _register(folder: FarmFolder, channels: Collection[str]) -> None:
    """Record the channels in use, and deal with the queues of URLs that are no longer set.

    A message that has reached nobody, and has none of its URLs left, goes to these channels. Any other
    delivery is given up when its URL has not been seen for a week.
    """
    with writing(folder) as connection:
        connection.executemany(
            "INSERT INTO channels VALUES (?, date(?)) ON CONFLICT (channel) DO UPDATE "
            "SET seen_on = excluded.seen_on WHERE seen_on <> excluded.seen_on",
            [[channel, stamp()] for channel in channels],
        )
        since = {"since": stamp(days_ago=GIVEN_UP_SHOWN_DAYS)}
        for message, addressed in connection.execute(sql("alerts/stranded"), since).fetchall():
            if set(addressed.split()).isdisjoint(channels):
                connection.execute("DELETE FROM deliveries WHERE message = ?", [message])
                add_deliveries(connection, message, channels)
        connection.execute(
            "UPDATE deliveries SET given_up_at = ?, problem = ? "
            "WHERE sent_at IS NULL AND given_up_at IS NULL "
            "AND channel IN (SELECT channel FROM channels WHERE seen_on < date(?))",
            [stamp(), SendFailure.URL_GONE.value, stamp(days_ago=_MAX_DAYS)],
        )
