from datetime import date, timedelta

import pytest

from wind_assets.alerts.findings import announce_heat
from wind_assets.records.events import FindingRow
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
        return messages_from(folder, farm_with(), announce_heat, findings, newest)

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
    assert len(look(160, hot(30, 50), hot(85, 110), hot(150))) == 1
    assert not look(161, hot(30, 50), hot(85, 110), hot(150))
    assert len(look(162, hot(150), hot(150, component="generator"))) == 1


def test_heat_that_returns_after_a_repair_is_news(look):
    look(20, hot(10))
    assert not look(40, hot(10, 30, "repaired"))
    assert len(look(50, hot(10, 30, "repaired"), hot(42))) == 1
    assert not look(51, hot(10, 30, "repaired"), hot(42))


def test_ended_and_dismissed_heat_is_not_announced(look):
    assert not look(200, hot(10, 30), hot(100, 195), hot(150, state="dismissed", turbine="T2"))
    assert len(look(201, hot(150, turbine="T2"))) == 1


def test_many_hot_components_share_a_message(look):
    (message,) = look(20, *(hot(10, turbine=f"T{number}", excess_k=number) for number in range(3, 10)))
    assert headlines([message]) == ["7 components are running hot"] and message.facts["turbines"][0] == "T9"
