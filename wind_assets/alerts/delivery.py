"""This module sends what waits in the outbox. Each channel has its own thread and its own queue."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

from filelock import Timeout

from wind_assets.alerts.channels import Channel, SendFailure, channels_of
from wind_assets.alerts.clock import seconds_since
from wind_assets.alerts.outbox import Alert, Waiting, announcing, record_attempt, use_channels, waiting_for
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.runtime import retry_pause

_FIRST_RETRY_SECONDS = 30
_UNANSWERED_RETRY_SECONDS = 3600
# With a last attempt's time-out, this stays within the minute that Dagster gives a sensor.
_BUDGET_SECONDS = 20


class _Attempt(NamedTuple):
    fault: SendFailure | None
    given_up: bool
    reached_anyone: bool


def deliver(folder: FarmFolder, farm: Farm, *, patient: bool = False) -> list[str]:
    """Send what waits, and return a line for each problem.

    `patient` is for a caller that comes back soon, as the sensor does. Its retries wait longer each time, and
    it leaves what does not fit into half a minute or so to its next call.
    """
    channels = channels_of(farm)
    if not channels:
        return []
    try:
        with folder.lock("delivery").acquire(timeout=0 if patient else -1):
            use_channels(folder, [channel.name for channel in channels])
            with ThreadPoolExecutor(len(channels)) as threads:
                problems = list(threads.map(partial(_empty_queue, folder, patient), channels))
    except Timeout:
        return []
    return [line for lines in problems for line in lines]


def deliver_test_message(folder: FarmFolder, farm: Farm) -> list[SendFailure | None]:
    """Send a test message through the outbox, with one attempt, and return each channel's failure or None."""
    channels = channels_of(farm)
    with folder.lock("delivery"):
        use_channels(folder, [channel.name for channel in channels])
        with announcing(folder, farm) as announcer:
            announcer.channels = {channel.name for channel in channels}
            test = announcer.post(
                Alert("test", "test message", ["Alerts from wind-assets will arrive here."])
            )
        return [
            _try(folder, channel, message).fault
            for channel in channels
            for message in waiting_for(folder, channel.name)
            if message.id == test
        ]


def _empty_queue(folder: FarmFolder, patient: bool, channel: Channel) -> list[str]:
    """Send one channel's messages. One that fails holds up only the later ones on the same matter."""
    queue = [message for message in waiting_for(folder, channel.name) if not _may_have_just_arrived(message)]
    if not queue or (patient and not _is_due(queue)):
        return []
    held: set[int | None] = set()
    problems: list[str] = []
    spent = 0.0
    # What already has reached the working recipients must not use up the time of what has reached nobody.
    for message in sorted(queue, key=lambda message: bool(message.reached)):
        if spent > _BUDGET_SECONDS:
            problems.append(f"{channel.name} is slow. More alerts wait for it, and go with the next run.")
            break
        if message.follows in held:
            held.add(message.id)
            continue
        began = time.monotonic()
        fault, given_up, reached = _try(folder, channel, message)
        if fault or patient:
            spent += time.monotonic() - began
        if fault and given_up:
            problems.append(f"The alert '{message.title}' is given up for {channel.name}. {fault.value}")
        elif fault:
            problems.append(f"An alert did not reach {channel.name}, and will be tried again. {fault.value}")
            if not reached and fault is not SendFailure.UNANSWERED:
                held.add(message.id)
    return list(dict.fromkeys(problems))


def _try(folder: FarmFolder, channel: Channel, message: Waiting) -> _Attempt:
    """Send a message once, and record in the outbox how that went."""
    # Importing Apprise takes longer than a run that has nothing to do.
    from wind_assets.alerts.sending import send

    fault, reached = send(channel, message)
    return _Attempt(fault, record_attempt(folder, message, channel.name, fault, reached), bool(reached))


def _may_have_just_arrived(message: Waiting) -> bool:
    """Say whether it went unanswered within the hour. Its one repeat waits for the service to recover."""
    return bool(
        message.unanswered
        and message.tried_at
        and seconds_since(message.tried_at) < _UNANSWERED_RETRY_SECONDS
    )


def _is_due(queue: list[Waiting]) -> bool:
    """Say whether to try a channel now. After a failure it rests, unless there is something new to send."""
    queued = {message.id for message in queue if not message.reached}
    if any(not message.attempts and message.follows not in queued for message in queue):
        return True
    attempts, tried_at = min(
        ((each.attempts, each.tried_at) for each in queue if each.attempts), default=(0, None)
    )
    return tried_at is None or seconds_since(tried_at) >= retry_pause(attempts, _FIRST_RETRY_SECONDS)
