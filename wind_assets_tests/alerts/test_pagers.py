"""On PagerDuty, Opsgenie and Jira an ending closes what its beginning opened."""

import json

import pytest
import requests
from apprise.plugins import NotifyBase, jira, opsgenie, pagerduty

from wind_assets.alerts.announcer import Alert, announcing
from wind_assets.alerts.channels import channels_of
from wind_assets.alerts.delivery import deliver, deliver_test_message, requeue_given_up
from wind_assets.alerts.incidents import announce_incidents, announce_repairs
from wind_assets.records.events import Repair
from wind_assets.wording.alerts import AlertText
from wind_assets_tests.alerts.conftest import farm_with, messages_from
from wind_assets_tests.alerts.test_incidents import incident, may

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
    return farm_with(request.param, end=None), asked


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


def left_open(asked):
    return [key for key, action in {key: action for action, key in asked}.items() if action == "open"]


def look(folder, farm, newest, *incidents):
    """Queue what is new on the day `newest`, try to deliver it, and return its kinds."""
    messages = messages_from(folder, farm, announce_incidents, incidents, {"T1": may(newest)})
    messages += messages_from(folder, farm, announce_repairs, [row.repair for row in incidents if row.repair])
    deliver(folder, farm)
    return [message.kind for message in messages]


@pytest.mark.parametrize("late", ["incident", "worse"])
def test_a_message_that_is_retried_after_the_ending_leaves_nothing_open(folder, pager, webhook, late):
    farm, asked = pager
    for kind, mwh in (("incident", 7), ("worse", 700)):
        webhook.answer = lambda fields, kind=kind: 400 if kind == late else 200
        assert look(folder, farm, 10, incident(5, lost_energy_mwh=mwh)) == [kind]
        for _ in range(10):
            deliver(folder, farm)
    webhook.answer = lambda fields: 200
    assert look(folder, farm, 30, incident(5, end=12)) == ["cleared"]
    assert requeue_given_up(folder, [channels_of(farm)[0].name]) == 1
    assert deliver(folder, farm) == left_open(asked) == []


@pytest.mark.parametrize(("outcome", "kind"), [("recovered", "repaired"), ("partly", "not_repaired")])
@pytest.mark.parametrize("alarm_lasts", [True, False])
def test_after_a_repair_the_alert_is_open_as_long_as_the_alarm(folder, pager, outcome, kind, alarm_lasts):
    farm, asked = pager
    repair = {"state": "repaired", "repair_outcome": outcome, "repair_decided_on": may(25)}
    look(folder, farm, 10, incident(5))
    assert look(folder, farm, 25, incident(5, None if alarm_lasts else 20, **repair)) == [kind]
    assert len(left_open(asked)) == alarm_lasts
    assert (
        look(folder, farm, 60, incident(5, 30 if alarm_lasts else 20, **repair)) == ["cleared"] * alarm_lasts
    )
    assert left_open(asked) == []


def test_an_earlier_incident_s_repair_leaves_the_present_alert_alone(folder, pager):
    farm, asked = pager
    look(folder, farm, 45, incident(40))
    messages_from(folder, farm, announce_repairs, [Repair("a", "T1", may(9), "not_recovered", "Figures.")])
    deliver(folder, farm)
    assert [action for action, _ in asked] == ["open", "open", "close"] and left_open(asked) == [asked[0][1]]


def test_a_test_message_really_asks_the_service(folder, pager, webhook):
    farm, asked = pager
    assert deliver_test_message(folder, farm) == [None] and [action for action, _ in asked] == [
        "open",
        "close",
    ]
    webhook.answer = lambda fields: 401
    assert deliver_test_message(folder, farm) != [None]


@pytest.mark.parametrize("pager", ["opsgenie://key", "jira://key"], indirect=True)
def test_all_responders_are_on_the_one_alert(folder, pager, webhook):
    (channel,) = channels_of(pager[0])
    assert deliver_test_message(folder, farm_with(f"{channel.url.get_secret_value()}/@ann/@bob")) == [None]
    assert [action for action, _ in pager[1]] == ["open", "close"]
    assert sorted(each["username"] for each in webhook.received[0]["responders"]) == ["ann", "bob"]
