"""PagerDuty, Opsgenie and Jira keep an alert open until it is closed, so an ending must name its beginning.

Apprise sends nothing for an ending on the last two unless it remembers the beginning, and on the first it
opens another incident. So each beginning gets a key here, and its ending closes that key.
"""

from collections.abc import Callable
from typing import Any

import apprise
import requests
from apprise.plugins.jira import JIRA_API_LOOKUP
from apprise.plugins.opsgenie import OPSGENIE_API_LOOKUP

from wind_assets.alerts.outbox import Waiting

_ADDRESSES: dict[str, Any] = {"opsgenie": OPSGENIE_API_LOOKUP, "jira": JIRA_API_LOOKUP}


def keep_threads(service: Any, message: Waiting, *, opens: bool) -> None:
    """Make a pager's `send` open, update or close the right alerts.

    A message that neither `opens` an alert nor belongs to one, such as a test, is opened and closed at once.
    A URL with an `action` of its own is left alone.
    """
    protocol = service.secure_protocol
    if (
        protocol not in ("pagerduty", *_ADDRESSES)
        or service.action != service.template_args["action"]["default"]
    ):
        return
    send: Callable[..., bool] = service.send
    key_field = "dedup" if protocol == "pagerduty" else "alias"
    own_key = getattr(service, key_field)
    # Each part of a split message would be an alert of its own.
    service.overflow_mode = apprise.OverflowMode.TRUNCATE

    def raise_alert(key: str, arguments: dict[str, Any]) -> bool:
        setattr(service, key_field, own_key or key)
        service.action = "trigger" if protocol == "pagerduty" else "new"
        return send(**arguments)

    def close_alert(key: str, arguments: dict[str, Any]) -> bool:
        if protocol == "pagerduty":
            service.dedup, service.action = own_key or key, "resolve"
            return send(**arguments)
        address = f"{_ADDRESSES[protocol][service.region_name]}/{own_key or key}/close"
        note = {"source": service.app_desc, "note": arguments["body"]}
        return bool(service._fetch(requests.post, address, note, {"identifierType": "alias"})[0])

    def send_in_thread(**arguments: Any) -> bool:
        if message.threads:
            return all(
                (raise_alert if is_open else close_alert)(key, arguments)
                for key, is_open in message.threads.items()
            )
        return raise_alert(message.key, arguments) and (opens or close_alert(message.key, arguments))

    service.send = send_in_thread
