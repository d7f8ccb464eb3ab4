"""On PagerDuty, Opsgenie and Jira an ending closes what its beginning opened."""

import json

import pytest
import requests
from apprise.plugins import NotifyBase, jira, opsgenie, pagerduty

from wind_assets.alerts.announcer import Alert, announcing
from wind_assets.alerts.delivery import deliver, deliver_test_message
from wind_assets.wording.alerts import AlertText
from wind_assets_tests.alerts.conftest import farm_with

SERVICES = {
    "pagerduty://integration@key": pagerduty.PAGERDUTY_API_LOOKUP,
    "opsgenie://key": opsgenie.OPSGENIE_API_LOOKUP,
    "jira://key": jira.JIRA_API_LOOKUP,
}


@pytest.fixture(params=SERVICES)
def pager(request, webhook, monkeypatch):
    """Gives the farm, and a list of what the service was asked: to open or to close, and which key."""
    address, send, asked = f"http://127.0.0.1:{webhook.server_port}/alerts", requests.Session.send, []

    def loopback_only(session, sent, **options):
        assert sent.url.startswith(address)
        fields = json.loads(sent.body)
        if closed := sent.url.removeprefix(address).removesuffix("/close?identifierType=alias"):
            asked.append(("close", closed[1:]))
        else:
            asked.append(
                (
                    "close" if fields.get("event_action") == "resolve" else "open",
                    fields.get("alias") or fields["dedup_key"],
                )
            )
        return send(session, sent, **options)

    for region in SERVICES[request.param]:
        monkeypatch.setitem(SERVICES[request.param], region, address)
    monkeypatch.setattr(requests.Session, "send", loopback_only)
    monkeypatch.setattr(NotifyBase, "request_rate_per_sec", 0)
    return farm_with(request.param), asked


def test_the_last_ending_closes_the_alert(folder, pager):
    farm, asked = pager
    with announcing(folder, farm) as announcer:
        opening = announcer.post(Alert("silent", AlertText("two are silent", ["Text."])))
        for turbine in "AB":
            announcer.remember("silent", turbine, opening)
    for turbine in "AB":
        assert deliver(folder, farm) == []
        with announcing(folder, farm) as announcer:
            announcer.post(Alert("recovered", AlertText(f"{turbine} is back", ["Text."])), about=[opening])
            announcer.forget("silent", turbine)
    assert deliver(folder, farm) == []
    assert [action for action, _ in asked] == ["open", "open", "close"] and len(
        {key for _, key in asked}
    ) == 1


def test_a_test_message_really_asks_the_service(folder, pager, webhook):
    farm, asked = pager
    assert deliver_test_message(folder, farm) == [None] and [action for action, _ in asked] == [
        "open",
        "close",
    ]
    webhook.answer = lambda fields: 401
    assert deliver_test_message(folder, farm) != [None]
