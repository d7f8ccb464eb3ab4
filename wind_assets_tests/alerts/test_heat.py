from dataclasses import replace
from datetime import date, timedelta

import pytest

from wind_assets.alerts.findings import announce_heat
from wind_assets.alerts.outbox import is_open, writing
from wind_assets.records.events import FindingRow, JournalRow, Repair
from wind_assets_tests.alerts.conftest import farm_with, headlines, messages_from


def day(number):
    return number and date(2020, 1, 1) + timedelta(number)


def hot(start, end=None, state="new", turbine="T1", component="gearbox", excess_k=7.0):
    facts = component, excess_k, 0.8, f"f{start:06}", state
    return FindingRow(turbine, "running_hot", day(start), day(end), "It runs hot.", day(start + 5), *facts)


@pytest.fixture
def look(folder):
    def look(today, *findings):
        newest = {finding.turbine: day(today) for finding in findings}
        return messages_from(
            folder, farm_with().model_copy(update={"end": None}), announce_heat, findings, newest
        )

    return look


def test_heat_is_announced_once_through_revisions_corrections_and_pauses(look):
    (message,) = look(20, hot(10))
    assert headlines([message]) == ["the gearbox of T1 is running hot"]
    assert message.kind == "hot" and message.facts["items"][0]["finding_id"] in message.body
    assert not look(21, hot(10, excess_k=12)) + look(22) + look(23, hot(3)) + look(60, hot(30))
    assert (
        not look(100, hot(30, 70), hot(85))
        + look(101, hot(30, 50), hot(85))
        + look(102, hot(30, 50), hot(85))
    )
    assert [sent.kind for sent in look(160, hot(30, 50), hot(85, 110), hot(150))] == ["cleared", "hot"]
    assert not look(161, hot(30, 50), hot(85, 110), hot(150))
    assert len(look(162, hot(150), hot(150, component="generator"))) == 1


def test_heat_that_returns_after_a_repair_is_news(look):
    look(20, hot(10))
    assert [sent.kind for sent in look(40, hot(10, 30, "repaired"))] == ["cleared"]
    assert len(look(50, hot(10, 30, "repaired"), hot(42))) == 1
    assert not look(51, hot(10, 30, "repaired"), hot(42))


def test_a_repaired_finding_may_end_and_return_between_two_looks(look):
    look(20, hot(10))
    assert not look(35, hot(10, state="repaired"))
    assert [sent.kind for sent in look(50, hot(10, 30, "repaired"), hot(42))] == ["cleared", "hot"]


@pytest.mark.parametrize(
    "overtaken",
    [
        {"repair": Repair("f000010", "T1", day(25), "recovered", "It is back.", returned_on=day(40))},
        {
            "journal": [
                JournalRow(1, None, "f000010", "T1", "dismissed", *[None] * 3, "It is back.", *[None] * 3)
            ]
        },
    ],
)
def test_heat_that_overtakes_a_repair_or_a_dismissal_is_announced_once(look, overtaken):
    (first,) = look(20, hot(10))
    (again,) = look(45, replace(hot(10), **overtaken))
    assert (again.kind, again.facts["about"]) == ("hot", [first.id]) and "It is back." in again.body
    assert not look(46, hot(10)) + look(47, replace(hot(10), **overtaken))


def test_the_alert_is_closed_once_the_heat_has_stayed_away(look, folder):
    (first,) = look(20, hot(10))
    assert not look(50, hot(10, 30))
    (cleared,) = look(51, hot(10, 30))
    assert (cleared.kind, cleared.facts["about"]) == ("cleared", [first.id]) and not look(52, hot(10, 30))
    with writing(folder) as outbox:
        assert not is_open(outbox, first.id)
    assert [sent.kind for sent in look(56, hot(10, 30), hot(48))] == ["hot"]


def test_ended_and_dismissed_heat_is_not_announced(look):
    assert not look(200, hot(10, 30), hot(100, 195), hot(150, state="dismissed", turbine="T2"))
    assert len(look(201, hot(150, turbine="T2"))) == 1


def test_many_hot_components_share_a_message(look):
    (message,) = look(20, *(hot(10, turbine=f"T{number}", excess_k=number) for number in range(3, 10)))
    assert headlines([message]) == ["7 components are running hot"] and message.facts["turbines"][0] == "T9"
