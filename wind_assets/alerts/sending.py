"""An attempt to send a message through Apprise, which skips the recipients who already have it."""

import json
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import apprise
import requests
from apprise.attachment.memory import AttachMemory
from apprise.plugins.email import NotifyEmail
from apprise.plugins.jira import JIRA_API_LOOKUP
from apprise.plugins.opsgenie import OPSGENIE_API_LOOKUP

from wind_assets.alerts.channels import Channel, SendFailure, apprise_log, failure_in, refused_addresses
from wind_assets.alerts.outbox import QueuedMessage, pager_key
from wind_assets.files import digest
from wind_assets.wording.alerts import REPORT_LEFT_OFF

READ_TIMEOUT_SECONDS = 20.0
_ATTEMPT_SECONDS = 30
_RETRIES_WITH_REPORT = 3
_SEVERITY = {
    "failure": "failure",
    **dict.fromkeys(("test", "new_reference", "digest", "monthly"), "info"),
    **dict.fromkeys(("cleared", "running", "recovered", "repaired"), "success"),
}
"""Apprise's message type by kind of alert. All other kinds are warnings."""


def send(channel: Channel, message: QueuedMessage) -> tuple[SendFailure | None, set[str]]:
    """Send once. Return the failure, if any, and digests of the recipients and parts reached so far."""
    reached, deadline = set(message.reached.split()), time.monotonic() + _ATTEMPT_SECONDS
    failure = _attempt(channel, message, message.attachment, reached, deadline)
    # The attachment may be what the service will not take, and the text matters more.
    may_be_cause = message.attachment and failure in (SendFailure.REFUSED, SendFailure.UNREACHABLE)
    if may_be_cause and deadline - time.monotonic() > 5:
        if message.kind != "monthly":
            failure = _attempt(channel, message, None, reached, deadline)
        elif failure is SendFailure.REFUSED or message.attempts >= _RETRIES_WITH_REPORT:
            failure = _attempt_without_report(channel, message, reached, deadline)
    return failure, reached | ({"some-addresses"} if failure is SendFailure.COPY_REFUSED else set())


def _attempt_without_report(
    channel: Channel, message: QueuedMessage, reached: set[str], deadline: float
) -> SendFailure:
    """Send a monthly message's text alone. Its marks are kept apart, so that a retry brings the report."""
    have_text = {mark.removeprefix("text:") for mark in reached}
    bare = replace(message, body=f"{message.body}\n\n{REPORT_LEFT_OFF}")
    failure = _attempt(channel, bare, None, have_text, deadline)
    reached |= {f"text:{mark}" for mark in have_text}
    return failure or SendFailure.REPORT_REFUSED


def _attempt(
    channel: Channel, message: QueuedMessage, attachment: bytes | None, reached: set[str], deadline: float
) -> SendFailure | None:
    with apprise_log() as log:
        sender = apprise.Apprise()
        if not channel.starts_with_scheme or not sender.add(channel.url.get_secret_value()):
            return SendFailure.BAD_URL
        services = list(sender)
        for number, service in enumerate(services):
            _adjust(service, message)
            _link_pager_alerts(service, message)
            _skip_those_reached(service, number, reached)
            if isinstance(service, NotifyEmail):
                _address_only_the_rest(service, reached)
        takes_files = all(service.attachment_support for service in services)
        file = attachment and takes_files and AttachMemory(attachment, *_attachment_name_and_type(message))
        result = sender.notify(
            message.body,
            message.title,
            _SEVERITY.get(message.kind, "warning"),
            apprise.NotifyFormat.TEXT,
            attach=file or None,
            timeout=deadline - time.monotonic(),
        )
    if result:
        return None
    for service in services:
        if isinstance(service, NotifyEmail):
            _mark_addresses(service, log, reached)
    if result.timeout_count:
        return SendFailure.UNANSWERED
    return failure_in(log, {service.socket_read_timeout for service in services})


def _attachment_name_and_type(message: QueuedMessage) -> tuple[str, str]:
    if message.kind == "monthly":
        return f"{message.fields()['month']}.html", "text/html"
    return "evidence.png", "image/png"


def _addresses(mail: Any) -> list[str]:
    to = [address for _, address in mail.targets]
    return list(dict.fromkeys([*to, *sorted(mail.cc), *sorted(mail.bcc)]))


def _address_key(address: str) -> str:
    return f"mail.{digest(address)[:12]}"


def _mark_addresses(mail: Any, log: list[str], reached: set[str]) -> None:
    """After a mail went out without some of its addresses, mark those that need no further attempt."""
    if refused := refused_addresses(log):
        broke_off = any(line.startswith("Socket Exc") for line in log)
        doubtful = {address for _, address in mail.targets} if broke_off else set()
        reached.update(
            _address_key(address)
            for address in _addresses(mail)
            if not refused.get(address, address in doubtful)
        )


def _address_only_the_rest(mail: Any, reached: set[str]) -> None:
    rest = [address for address in _addresses(mail) if _address_key(address) not in reached]
    if rest and len(rest) < len(_addresses(mail)):
        mail.targets, mail.cc, mail.bcc = [(False, address) for address in rest], set(), set()


def _adjust(service: Any, message: QueuedMessage) -> None:
    """Replace Apprise's defaults. A URL's `rto`, `overflow=truncate` and fields stay."""
    if service.socket_read_timeout == apprise.URLBase.socket_read_timeout:
        service.socket_read_timeout = READ_TIMEOUT_SECONDS
    is_mail = isinstance(service, NotifyEmail)
    if is_mail and service.socket_connect_timeout == NotifyEmail.socket_connect_timeout:
        # Mail has this one time-out for all its steps.
        service.socket_connect_timeout = READ_TIMEOUT_SECONDS
    if service.overflow_mode == apprise.OverflowMode.UPSTREAM:
        service.overflow_mode = apprise.OverflowMode.SPLIT
    if (protocol := getattr(service, "protocol", None)) in ("json", "form"):
        fields = message.fields()
        if protocol == "form":
            fields |= {
                name: json.dumps(value) for name, value in fields.items() if not isinstance(value, str)
            }
        service.payload_extras = fields | service.payload_extras


def _skip_those_reached(service: Any, number: int, reached: set[str]) -> None:
    """Make a service skip each recipient that already has a part of the message.

    Apprise tracks those only during a call, so its marks are kept in `reached`, which is stored.
    """
    send_part, part, failed = service.send, 0, False

    def mark(key: object, per_message: bool) -> str:
        return f"{number}.{'all' if per_message else part}.{digest(repr(key))[:12]}"

    def is_delivered(key: object, per_message: bool = False) -> bool:
        return mark(key, per_message) in reached

    def mark_delivered(key: object, per_message: bool = False) -> None:
        reached.add(mark(key, per_message))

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
        failed = not sent and not any(key.startswith(f"{number}.{part}.") for key in reached)
        return sent

    service.send = send


# --- Pagers: PagerDuty, Opsgenie and Jira keep an alert open until it is closed ---

_PAGER_APIS: dict[str, Any] = {"opsgenie": OPSGENIE_API_LOOKUP, "jira": JIRA_API_LOOKUP}


def _link_pager_alerts(service: Any, message: QueuedMessage) -> None:
    """Make a pager's `send` open, update or close the right alerts.

    Left to itself, Apprise would open another PagerDuty incident for an ending, and send nothing to the other
    two. So an opening gets a key, which later messages update or close. Any other message, such as a test or
    an opening whose condition is over, is opened and closed at once. A URL with an `action` is left alone.
    """
    protocol = service.secure_protocol
    if protocol in _PAGER_APIS:
        # Apprise would make a call for each responder, and the service drops a repeat of an alias.
        service.batch_size = service.default_batch_size
    is_pager = protocol in ("pagerduty", *_PAGER_APIS)
    if not is_pager or service.action != service.template_args["action"]["default"]:
        return
    send: Callable[..., bool] = service.send
    key_field = "dedup" if protocol == "pagerduty" else "alias"
    url_key = getattr(service, key_field)
    # Each part of a split message would be an alert of its address.
    service.overflow_mode = apprise.OverflowMode.TRUNCATE

    def raise_alert(key: str, arguments: dict[str, Any]) -> bool:
        setattr(service, key_field, url_key or key)
        service.action = "trigger" if protocol == "pagerduty" else "new"
        return send(**arguments)

    def close_alert(key: str, arguments: dict[str, Any]) -> bool:
        if protocol == "pagerduty":
            service.dedup, service.action = url_key or key, "resolve"
            return send(**arguments)
        address = f"{_PAGER_APIS[protocol][service.region_name]}/{url_key or key}/close"
        note = {"source": service.app_desc, "note": arguments["body"]}
        return bool(service._fetch(requests.post, address, note, {"identifierType": "alias"})[0])

    def send_linked(**arguments: Any) -> bool:
        if message.openings:
            return all(
                (raise_alert if is_open else close_alert)(key, arguments)
                for key, is_open in message.openings.items()
            )
        key = pager_key(message.id, message.created_at, message.title)
        return raise_alert(key, arguments) and (message.is_open or close_alert(key, arguments))

    service.send = send_linked
