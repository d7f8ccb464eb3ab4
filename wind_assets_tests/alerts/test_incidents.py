"""When an incident is announced, and when it is not."""

from datetime import date

import pytest

from wind_assets.alerts.outbox import open_outbox
from wind_assets.alerts.watch import note_incidents
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.monitoring.advice import WHAT_TO_CHECK
from wind_assets_tests.farms import SETTINGS


def may(day):
    return day and date(2014, 5, day)


def incident(onset, end=None, turbine="T1", **changes):
    return {
        "turbine": turbine,
        "onset": may(onset),
        "first_alarm": may(onset + 1),
        "end_day": may(end),
        "loss_pct": 9.6,
        "lost_energy_mwh": 1234.56,
        "lost_energy_low_mwh": 1000.0,
        "lost_energy_high_mwh": 1500.0,
        "lost_revenue": 98765.0,
        "currency": "EUR",
        "cause": "derate",
        "evidence": "Power stops at 70% of rated.",
    } | changes


@pytest.fixture
def look(tmp_path):
    """Shows the watch the incidents as of a newest day, and returns the messages that this adds."""

    def look(newest, *incidents):
        days = dict.fromkeys(["T1", *(each["turbine"] for each in incidents)], may(newest))
        with open_outbox(FarmFolder.at(tmp_path)) as outbox:
            before = len(outbox.messages())
            note_incidents(outbox, Farm.model_validate(SETTINGS), incidents, days)
            return outbox.messages(after=before)

    return look


def kinds(messages):
    return [message.kind for message in messages]


def test_one_message_on_opening_and_one_on_clearing(look):
    (opening,) = look(10, incident(5))
    assert opening.title == "Small farm: T1 is losing about 10%"
    for part in (
        "since about 2014-05-05",
        "9.6%",
        "1,234.6 MWh",
        "98,765 EUR",
        "derate",
        WHAT_TO_CHECK["derate"],
    ):
        assert part in opening.body
    assert look(10, incident(5)) == look(11, incident(5, cause="icing")) == []

    (clearing,) = look(15, incident(5, end=13))
    assert clearing.title == "Small farm: T1 has cleared" and "to 2014-05-13" in clearing.body
    assert look(16, incident(5, end=13)) == []


def test_history_that_is_over_sends_nothing(look):
    assert look(20, incident(1, end=4), incident(8, end=15)) == []


@pytest.mark.parametrize("corrected", [[incident(2)], [incident(12)], [incident(4, end=6), incident(8)]])
def test_a_correction_that_moves_the_onset_sends_nothing(look, corrected):
    look(10, incident(5))
    assert look(14, *corrected) == []


def test_an_incident_that_ended_and_a_new_one_between_two_looks_are_both_told(look):
    look(10, incident(5))
    assert kinds(look(25, incident(5, end=12), incident(20))) == ["cleared", "incident"]


def test_a_file_that_is_taken_away_and_put_back_sends_nothing(look):
    look(10, incident(5))
    assert look(3) == look(8, incident(5)) == look(10, incident(5)) == []


def test_misdated_rows_do_not_mute_a_clearing(look):
    look(31, incident(5))
    assert kinds(look(12, incident(5, end=10))) == ["cleared"]


def test_an_incident_that_a_correction_removes_is_withdrawn(look):
    look(10, incident(5))
    (message,) = look(10, incident(1, end=3))
    assert "withdrawn" in message.body


def test_many_turbines_make_one_digest_of_bounded_length(look):
    (digest,) = look(10, *(incident(5, turbine=f"T{number}") for number in range(1, 31)))
    assert digest.title == "Small farm: 30 turbines need attention"
    assert "T20:" in digest.body and "And 10 more" in digest.body


def test_an_anemometer_costs_nothing(look):
    (message,) = look(10, incident(5, cause="anemometer"))
    assert "wind reading" in message.title and "MWh" not in message.body
