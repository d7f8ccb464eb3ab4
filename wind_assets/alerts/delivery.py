"""Sending what waits in the outbox. Each channel has its own thread and its own record."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from filelock import Timeout

from wind_assets.alerts.channels import Channel, channels_of
from wind_assets.alerts.outbox import Delivery, Message, open_outbox, seconds_since
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.retries import retry_pause

_FIRST_RETRY_SECONDS = 30
_ATTEMPTS_IN_ORDER = 5
# With a last attempt's time-out, this stays within the minute that Dagster gives a sensor.
_BUDGET_SECONDS = 25


def deliver(folder: FarmFolder, farm: Farm, *, patient: bool = False) -> list[str]:
    """Returns a line for each channel that failed. With `patient`, retries wait longer each time."""
    channels = channels_of(farm)
    if not channels:
        return []
    try:
        with folder.lock("delivery").acquire(timeout=0 if patient else -1):
            with open_outbox(folder) as outbox:
                outbox.use_channels([channel.name for channel in channels])
            with ThreadPoolExecutor(len(channels)) as threads:
                failures = list(threads.map(partial(_deliver, folder, patient), channels))
    except Timeout:
        return []
    return [failure for failure in failures if failure]


def _deliver(folder: FarmFolder, patient: bool, channel: Channel) -> str | None:
    with open_outbox(folder) as outbox:
        waiting = outbox.unsent(channel.name)
    if not waiting or (patient and not _is_due(waiting)):
        return None
    deadline, failure = time.monotonic() + _BUDGET_SECONDS, None
    for message, delivery in waiting:
        if time.monotonic() > deadline:
            return failure or f"{channel.name} is slow. More alerts wait for it, and go with the next run."
        problem = channel.send(message.kind, message.title, message.body)
        with open_outbox(folder) as outbox:
            outbox.record_attempt(message.id, channel.name, sent=not problem)
        if problem:
            failure = f"An alert did not reach {channel.name}, and will be tried again. {problem}"
            # Messages keep their order, unless one keeps failing and would hold up all the rest.
            if delivery.attempts < _ATTEMPTS_IN_ORDER:
                break
    return failure


def _is_due(waiting: list[tuple[Message, Delivery]]) -> bool:
    """A channel rests after a failure, until there is something new to send."""
    (_, oldest), (newest, _) = waiting[0], waiting[-1]
    if oldest.tried_at is None or newest.created_at > oldest.tried_at:
        return True
    return seconds_since(oldest.tried_at) >= retry_pause(oldest.attempts, _FIRST_RETRY_SECONDS)
