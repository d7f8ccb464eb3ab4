"""The channels' queues: the order of delivery, retries, and giving up. Every channel has a thread."""

import json
import sqlite3
import time
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime
from functools import partial
from itertools import chain, starmap

from filelock import Timeout

from wind_assets.alerts.announcer import Alert, announcing
from wind_assets.alerts.channels import Channel, SendFailure, channels_of
from wind_assets.alerts.outbox import (
    GIVEN_UP_SHOWN_DAYS,
    QueuedMessage,
    add_deliveries,
    is_open,
    pager_key,
    timestamp,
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
# With a last attempt's time-out, this stays within the minute that Dagster allows for a tick.
_BUDGET_SECONDS = 20


def deliver(folder: FarmFolder, farm: Farm, *, backs_off: bool = False) -> list[str]:
    """Send the queued messages, and return a line for every problem.

    `backs_off` is for a caller that comes back soon, as Dagster does. It pauses longer after each failure,
    and leaves to its next call what another process is delivering, or what exceeds `_BUDGET_SECONDS`.
    """
    if not (channels := channels_of(farm)):
        return []
    try:
        with folder.lock("delivery").acquire(timeout=0 if backs_off else -1):
            _register(folder, {channel.name for channel in channels})
            with ThreadPoolExecutor(len(channels)) as threads:
                return [*chain(*threads.map(partial(_deliver_queue, folder, backs_off), channels))]
    except Timeout:
        return []


def deliver_test_message(folder: FarmFolder, farm: Farm) -> list[SendFailure | None]:
    """Send a test message through the outbox, in one attempt, and return every channel's failure or None."""
    channels = channels_of(farm)
    with folder.lock("delivery"):
        _register(folder, {channel.name for channel in channels})
        with announcing(folder, farm) as announcer:
            announcer.channels = {channel.name for channel in channels}
            test = announcer.post(Alert("test", TEST))
        return [
            _attempt(folder, channel, message)[0]
            for channel in channels
            for message in _queue(folder, channel)
            if message.id == test
        ]


def _deliver_queue(folder: FarmFolder, backs_off: bool, channel: Channel) -> list[str]:
    """Send a channel's messages. A failure holds up only the later messages on the same event."""
    queue = [message for message in _queue(folder, channel) if not _may_have_just_arrived(message)]
    if not queue or (backs_off and not _is_due(queue)):
        return []
    held: set[int] = set()
    problems: list[str] = []
    name, spent = channel.name, 0.0
    # Messages that have reached nobody go first, so that a dead address cannot use up their time.
    for message in sorted(queue, key=lambda message: bool(message.reached)):
        if spent > _BUDGET_SECONDS:
            problems.append(f"{name} is slow. More alerts wait for it, and go with the next run.")
            break
        if held & message.related:
            held |= message.related
            continue
        began = time.monotonic()
        failure, given_up, reached = _attempt(folder, channel, message)
        if failure or backs_off:
            spent += time.monotonic() - began
        if failure and given_up:
            problems.append(f"The alert '{message.title}' is given up for {name}. {failure.value}")
        elif failure:
            problems.append(f"An alert did not reach {name}, and will be tried again. {failure.value}")
            if not reached and failure is not SendFailure.UNANSWERED:
                held |= message.related
    return list(dict.fromkeys(problems))


def _queue(folder: FarmFolder, channel: Channel) -> list[QueuedMessage]:
    with writing(folder) as connection:
        rows = connection.execute(sql("alerts/waiting"), {"channel": channel.name}).fetchall()
        return [_with_pager_state(connection, message) for message in starmap(QueuedMessage, rows)]


def _with_pager_state(connection: sqlite3.Connection, message: QueuedMessage) -> QueuedMessage:
    """The message with what is open now, so that a late one cannot reopen an alert that was closed."""
    query = "SELECT id, created_at, title FROM messages WHERE id = ?"
    openings = {
        pager_key(*connection.execute(query, [opening]).fetchone()): is_open(connection, opening)
        for opening in json.loads(message.facts).get("about", ())
    }
    return replace(message, is_open=is_open(connection, message.id), openings=openings)


# --- Attempts: when to retry, and when to give up ---


def _attempt(
    folder: FarmFolder, channel: Channel, message: QueuedMessage
) -> tuple[SendFailure | None, bool, bool]:
    """Send once and record it. Return the failure, whether it is given up, and whether anyone has it."""
    # Importing Apprise takes longer than a run that has nothing to do.
    from wind_assets.alerts.sending import send

    failure, reached = send(channel, message)
    refusals = message.refusals + (failure in (SendFailure.REFUSED, SendFailure.BAD_URL))
    unanswered = message.unanswered + (failure is SendFailure.UNANSWERED)
    is_old, now = _seconds_since(message.created_at) > _MAX_DAYS * 86400, timestamp()
    given_up = failure is not None and (
        message.kind == "test"
        or failure in (SendFailure.COPY_REFUSED, SendFailure.REPORT_REFUSED)
        or refusals >= _MAX_REFUSALS
        or unanswered >= _MAX_UNANSWERED
        or (is_old and message.attempts + 1 >= _MIN_ATTEMPTS)
    )
    outcome = [now, None if failure else now, now if given_up else None, failure and failure.value]
    with writing(folder) as connection:
        connection.execute(
            "UPDATE deliveries SET attempts = attempts + 1, tried_at = ?, sent_at = ?, given_up_at = ?, "
            "problem = ?, refusals = ?, unanswered = ?, reached = ? WHERE message = ? AND channel = ?",
            [*outcome, refusals, unanswered, " ".join(sorted(reached)), message.id, channel.name],
        )
    return failure, given_up, bool(reached)


def _may_have_just_arrived(message: QueuedMessage) -> bool:
    """Whether it went unanswered within the hour. Its only repeat waits for the service to recover."""
    return bool(message.unanswered) and _seconds_since(message.tried_at) < _UNANSWERED_RETRY_SECONDS


def _is_due(queue: list[QueuedMessage]) -> bool:
    """Whether a channel has a new message that nothing holds up, or its pause after a failure is over."""
    held: set[int] = set()
    for message in queue:
        if not (message.attempts or held & message.related):
            return True
        if not message.reached:
            held |= message.related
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
            [[channel, timestamp(days_ago=GIVEN_UP_SHOWN_DAYS)] for channel in channels],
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
            [[channel, timestamp()] for channel in channels],
        )
        since = {"since": timestamp(days_ago=GIVEN_UP_SHOWN_DAYS)}
        for message, addressed in connection.execute(sql("alerts/stranded"), since).fetchall():
            if set(addressed.split()).isdisjoint(channels):
                connection.execute("DELETE FROM deliveries WHERE message = ?", [message])
                add_deliveries(connection, message, channels)
        connection.execute(
            "UPDATE deliveries SET given_up_at = ?, problem = ? "
            "WHERE sent_at IS NULL AND given_up_at IS NULL "
            "AND channel IN (SELECT channel FROM channels WHERE seen_on < date(?))",
            [timestamp(), SendFailure.URL_GONE.value, timestamp(days_ago=_MAX_DAYS)],
        )
