"""This module makes one attempt to send a message through Apprise, skipping those who already have it."""

import json
import time
from typing import Any

import apprise
from apprise.attachment.memory import AttachMemory
from apprise.plugins.email import NotifyEmail

from wind_assets.alerts.channels import Channel, SendFailure, apprise_log, fault_in, refused_addresses
from wind_assets.alerts.outbox import Waiting
from wind_assets.alerts.pagers import keep_threads
from wind_assets.files import digest

READ_TIMEOUT_SECONDS = 20.0
_ATTEMPT_SECONDS = 30
_SEVERITY = {
    "failure": "failure",
    **dict.fromkeys(("test", "new_reference", "digest", "monthly"), "info"),
    **dict.fromkeys(("cleared", "running", "recovered", "repaired"), "success"),
}
"""Every other kind of message is a warning."""


def send(channel: Channel, message: Waiting) -> tuple[SendFailure | None, set[str]]:
    """Return what went wrong, if anything, and the recipients and parts that have the message by now."""
    reached, deadline = set(message.reached.split()), time.monotonic() + _ATTEMPT_SECONDS
    fault = _attempt(channel, message, message.picture, reached, deadline)
    # The picture may be what the service will not take, and the words matter more.
    if (
        message.picture
        and fault in (SendFailure.REFUSED, SendFailure.UNREACHABLE)
        and deadline - time.monotonic() > 5
    ):
        fault = _attempt(channel, message, None, reached, deadline)
    return fault, reached | ({"some-addresses"} if fault is SendFailure.COPY_REFUSED else set())


def _attempt(
    channel: Channel, message: Waiting, picture: bytes | None, reached: set[str], deadline: float
) -> SendFailure | None:
    with apprise_log() as log:
        sender = apprise.Apprise()
        if not sender.add(channel.url.get_secret_value()):
            return SendFailure.BAD_URL
        services, severity = list(sender), _SEVERITY.get(message.kind, "warning")
        for number, service in enumerate(services):
            _adjust(service, message)
            keep_threads(service, message, opens=severity in ("warning", "failure"))
            _skip_those_reached(service, number, reached)
            if isinstance(service, NotifyEmail):
                _address_only_the_rest(service, reached)
        takes_files = all(service.attachment_support for service in services)
        attachment = picture and takes_files and AttachMemory(picture, *_name_and_type(message))
        result = sender.notify(
            message.body,
            message.title,
            severity,
            apprise.NotifyFormat.TEXT,
            attach=attachment or None,
            timeout=deadline - time.monotonic(),
        )
    if result:
        return None
    for service in services:
        if isinstance(service, NotifyEmail):
            _note_addresses(service, log, reached)
    if result.timeout_count:
        return SendFailure.UNANSWERED
    return fault_in(log, {service.socket_read_timeout for service in services})


def _name_and_type(message: Waiting) -> tuple[str, str]:
    """Return the name and the type of a message's attachment."""
    if message.kind == "monthly":
        return f"{message.fields()['month']}.html", "text/html"
    return "evidence.png", "image/png"


def _addresses(mail: Any) -> list[str]:
    return list(
        dict.fromkeys([*(address for _, address in mail.targets), *sorted(mail.cc), *sorted(mail.bcc)])
    )


def _address_note(address: str) -> str:
    return f"mail.{digest(address)[:12]}"


def _note_addresses(mail: Any, log: list[str], reached: set[str]) -> None:
    """After a mail went out without some of its addresses, note those that need no further attempt."""
    if refused := refused_addresses(log):
        broke_off = any(line.startswith("Socket Exc") for line in log)
        doubtful = {address for _, address in mail.targets} if broke_off else set()
        reached.update(
            _address_note(own) for own in _addresses(mail) if not refused.get(own, own in doubtful)
        )


def _address_only_the_rest(mail: Any, reached: set[str]) -> None:
    rest = [address for address in _addresses(mail) if _address_note(address) not in reached]
    if rest and len(rest) < len(_addresses(mail)):
        mail.targets, mail.cc, mail.bcc = [(False, address) for address in rest], set(), set()


def _adjust(service: Any, message: Waiting) -> None:
    """Replace Apprise's defaults. A URL's own `rto`, `overflow=truncate` and fields stay."""
    if service.socket_read_timeout == apprise.URLBase.socket_read_timeout:
        service.socket_read_timeout = READ_TIMEOUT_SECONDS
    if (
        isinstance(service, NotifyEmail)
        and service.socket_connect_timeout == NotifyEmail.socket_connect_timeout
    ):
        # Mail has this one time-out for all its steps.
        service.socket_connect_timeout = READ_TIMEOUT_SECONDS
    if service.overflow_mode == apprise.OverflowMode.UPSTREAM:
        service.overflow_mode = apprise.OverflowMode.SPLIT
    if (protocol := getattr(service, "protocol", None)) in ("json", "form"):
        fields = message.fields()
        if protocol == "form":
            fields = {
                name: each if isinstance(each, str) else json.dumps(each) for name, each in fields.items()
            }
        service.payload_extras = fields | service.payload_extras


def _skip_those_reached(service: Any, number: int, reached: set[str]) -> None:
    """Make a service skip each recipient that already has a part of the message.

    Apprise notes those only for the length of a call. Its notes are kept in `reached`, which lasts from one
    attempt to the next.
    """
    send_part, part, failed = service.send, 0, False

    def note(key: object, per_message: bool) -> str:
        return f"{number}.{'all' if per_message else part}.{digest(repr(key))[:12]}"

    def is_delivered(key: object, per_message: bool = False) -> bool:
        return note(key, per_message) in reached

    def mark_delivered(key: object, per_message: bool = False) -> None:
        reached.add(note(key, per_message))

    def send(**arguments: Any) -> bool:
        nonlocal part, failed
        part = arguments["index"]
        failed &= part > 0
        if is_delivered("the whole part"):
            return True
        # Once a part has reached nobody, the later ones wait, and so keep their order.
        if failed:
            return False
        service.is_delivered, service.mark_delivered = is_delivered, mark_delivered
        try:
            sent = bool(send_part(**arguments))
        finally:
            del service.is_delivered, service.mark_delivered
        if sent:
            mark_delivered("the whole part")
        failed = not sent and not any(each.startswith(f"{number}.{part}.") for each in reached)
        return sent

    service.send = send
