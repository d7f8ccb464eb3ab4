"""When a stop is announced, and when it is not."""

import pytest

from wind_assets.alerts.stops import announce_stops
from wind_assets.energy.attention import PriorWarning
from wind_assets_tests.alerts.conftest import farm_with, headlines, messages_from
from wind_assets_tests.alerts.stops import at, energy_days, outage

TURBINES = ("T1", "T2", "T3", "T4")


@pytest.fixture
def look(folder):
    """Shows the outages as of a newest row, and returns the messages that this adds."""

    def look(newest, *outages):
        days, farm = energy_days(newest.day, TURBINES), farm_with(price={"per_mwh": 80})
        return messages_from(folder, farm, announce_stops, outages, days, dict.fromkeys(TURBINES, newest))

    return look


def test_one_alert_after_twelve_hours_with_wind_and_one_when_it_runs_again(look):
    assert look(at(8, 11), outage(at(8), 11, lasts=True)) == []
    (alert,) = look(at(8, 13), outage(at(8), 13, lasts=True, message="Gearbox oil"))
    assert alert.title == "Small farm: T1 stands still in wind"
    assert all(part in alert.body for part in ("2014-05-08 00:00", "13.0 MWh", "1,040 EUR", '"Gearbox oil"'))
    assert look(at(10), outage(at(8, -2), 50, lasts=True)) == []
    assert headlines(look(at(11), outage(at(8), 60))) == ["T1 runs again"]
    assert look(at(12), outage(at(8), 60)) == []


def test_an_alert_names_the_warnings_before_the_stop(look):
    warnings = {"warnings_before": (PriorWarning("Brake pads worn", 3, at(6)),)}
    (alert,) = look(at(9), outage(at(8), 24, lasts=True) | warnings)
    assert '"Brake pads worn" (3 times, last 6 May 2014)' in alert.body
    (warning,) = alert.facts["items"][0]["warnings_before"]
    assert (warning["message"], warning["entries"]) == ("Brake pads worn", 3)


def test_a_long_stop_between_two_looks_is_one_message_and_history_is_none(look):
    old = outage(at(3), 20)
    assert look(at(8), old) == []
    assert headlines(look(at(9), old, outage(at(8, 2), 20))) == ["T1 stood still in wind, and runs again"]
    assert look(at(10), old, outage(at(8, 2), 20)) == []


def test_a_second_stop_right_after_the_first_is_told_too(look):
    look(at(9), outage(at(8), 24, lasts=True))
    told = look(at(10), outage(at(8), 26), outage(at(9, 4), 20, lasts=True))
    assert headlines(told) == ["T1 runs again", "T1 stands still in wind"]


def test_a_whole_farm_that_stops_sends_one_message_and_one_when_it_runs_again(look):
    def farm(hours, running=()):
        """The turbines' wind differs, and so they are due one after another."""
        return [
            outage(at(8), hours, turbine=name, wind_hours=hours - place, lasts=name not in running)
            for place, name in enumerate(TURBINES)
        ]

    told = [message for hours in range(10, 20) for message in look(at(8, hours), *farm(hours))]
    assert headlines(told) == ["4 turbines stand still in wind"] and told[0].facts["turbines"] == [*TURBINES]
    assert look(at(8, 21), *farm(20, running=TURBINES[:2])) == []
    assert headlines(look(at(8, 22), *farm(21, running=TURBINES))) == ["4 turbines run again"]


def test_a_turbine_that_stays_behind_does_not_hold_up_the_news_of_the_others(look):
    look(at(9), *(outage(at(8), 24, turbine=name, lasts=True) for name in TURBINES))
    others = [outage(at(8), 30, turbine=name) for name in TURBINES[1:]]
    (message,) = look(at(10), outage(at(8), 48, lasts=True), *others)
    assert message.title.endswith("3 turbines run again") and "Still stopped: T1." in message.body
    assert headlines(look(at(12), outage(at(8), 70), *others)) == ["T1 runs again"]


def test_a_file_that_is_taken_away_and_put_back_sends_nothing(look):
    look(at(9), outage(at(8), 24, lasts=True))
    assert look(at(7)) == look(at(9), outage(at(8), 24, lasts=True)) == []
    look(at(11), outage(at(8), 40))
    assert look(at(9), outage(at(8), 24, lasts=True)) == look(at(11), outage(at(8), 40)) == []


def test_a_stop_that_a_correction_removes_is_withdrawn(look):
    look(at(9), outage(at(8), 24, lasts=True))
    assert headlines(look(at(9))) == ["the alert on T1 is withdrawn"]


def test_trips_send_one_alert_and_one_when_they_have_ended(look):
    trips = [outage(at(day, 6), 6) for day in range(8, 15)]
    told = {day: headlines(look(at(day, 23), *trips[: max(day - 7, 0)])) for day in range(6, 30)}
    assert {day: each for day, each in told.items() if each} == {
        10: ["T1 keeps tripping"],
        20: ["T1 no longer trips"],
    }
