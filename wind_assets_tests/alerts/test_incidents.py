"""When an incident is announced, and when it is not."""

from dataclasses import replace
from datetime import date, timedelta

import pytest

from wind_assets.alerts.findings import announce_low_references
from wind_assets.alerts.incidents import announce_incidents, announce_repairs
from wind_assets.records.events import FindingRow, Incident, Repair
from wind_assets.report.links import turbine_page
from wind_assets.results.events import events_of
from wind_assets.wording.advice import WHAT_TO_CHECK
from wind_assets_tests.alerts.conftest import farm_with, headlines, messages_from

FARM = farm_with(end=None, price={"per_mwh": 80})


def may(day):
    return day and date(2014, 4, 30) + timedelta(days=day)


def incident(onset, end=None, turbine="T1", repair_outcome=None, repair_decided_on=None, **changes):
    repair = repair_outcome and Repair(
        f"id{onset}", turbine, may(onset), repair_outcome, "", repair_decided_on
    )
    fields = {
        "turbine": turbine,
        "onset": may(onset),
        "first_alarm": may(onset + 1),
        "confirmed_day": may(onset + 1),
        "end_day": may(end),
        "loss_pct": 9.6,
        "lost_energy_mwh": 1234.56,
        "lost_energy_low_mwh": 1000.0,
        "lost_energy_high_mwh": 1500.0,
        "lost_revenue": 98765.0,
        "lost_mwh_per_day": 1.5,
        "performance_after": 1.0,
        "currency": "EUR",
        "cause": "derate",
        "evidence": "Power stops at 70% of rated.",
        "incident_id": f"id{onset}",
        "event_id": f"{turbine}-{onset}",
        "state": "new",
        "advice": WHAT_TO_CHECK["derate"],
    }
    return Incident(**fields | changes, repair=repair)


def farm_wide(turbine, end=None):
    return incident(5, end, turbine, cause="farm_wide", event_id="wide")


@pytest.fixture
def look(folder):
    """Shows the incidents as of a newest day, and returns the messages that this adds."""

    def look(newest, *incidents, farm=FARM):
        days = dict.fromkeys(["T1", *(each.turbine for each in incidents)], may(newest))
        return messages_from(folder, farm, announce_incidents, incidents, days)

    return look


def test_a_loss_that_is_first_seen_in_a_later_spell_gives_the_whole_event_s_figures(look):
    earlier, now = incident(1, 10, lost_energy_mwh=117.0), incident(15, lost_energy_mwh=4.0, event_id="T1-1")
    dismissed = incident(11, 13, event_id="T1-1", state="dismissed")
    (message,) = look(20, earlier, dismissed, now)
    assert "since about 2014-05-15" in message.body
    assert "the event on T1 dates from about 2014-05-01. Loss 9.6%, 121 MWh" in message.body


def test_an_event_s_figures_name_the_turbines_that_have_cleared_too(look):
    cleared = replace(incident(1, 10), turbine="T2")
    (message,) = look(20, cleared, incident(15, event_id=cleared.event_id))
    assert "the event on 2 turbines dates from" in message.body


def test_one_message_on_opening_and_one_after_a_quiet_week(look, folder):
    (opening,) = look(10, incident(5))
    assert opening.title == "Small farm: T1 is losing about 10%" and "earlier incidents" not in opening.body
    parts = [
        "incident id5",
        "since about 2014-05-05",
        "9.6%",
        "1,235 MWh",
        "98,765 EUR",
        WHAT_TO_CHECK["derate"],
    ]
    for part in (*parts, "1.5 MWh (120 EUR) a day", str(folder.report / turbine_page("T1"))):
        assert part in opening.body
    assert (
        look(10, incident(5)) == look(11, incident(5, cause="icing")) == look(19, incident(5, end=13)) == []
    )

    (clearing,) = look(20, incident(5, end=13))
    assert clearing.title == "Small farm: T1 has cleared" and "to 2014-05-13" in clearing.body
    assert look(21, incident(5, end=13)) == []


def test_with_a_base_url_the_alert_links_to_the_incident(look):
    (message,) = look(10, incident(5), farm=farm_with(alerts={"base_url": "https://example.org/north/"}))
    assert message.body.endswith(f"https://example.org/north/{turbine_page('T1')}#incident-id5")


def test_with_a_workbench_an_event_links_to_its_matter_and_several_to_the_queue(look):
    farm = farm_with(end=None, alerts={"workbench_url": "https://example.org/"})
    (message,) = look(10, farm_wide("T1"), farm_wide("T2"), farm=farm)
    assert message.facts["workbench_link"] == "https://example.org/find?farm=Small+farm&matter=id5"
    many = [incident(6, turbine=f"T{number}") for number in range(3, 10)]
    (message,) = look(11, farm_wide("T1"), farm_wide("T2"), *many, farm=farm)
    assert message.facts["workbench_link"] == "https://example.org/find?farm=Small+farm"


def test_where_no_more_data_will_come_a_clearing_does_not_wait(look):
    look(28, incident(5), farm=farm_with())
    assert headlines(look(31, incident(5, end=29), farm=farm_with())) == ["T1 has cleared"]


def test_history_that_is_over_sends_nothing(look):
    assert look(20, incident(1, end=4), incident(8, end=15)) == []


@pytest.mark.parametrize("corrected", [[incident(2)], [incident(12)], [incident(4, end=6), incident(8)]])
def test_a_correction_that_moves_the_onset_sends_nothing(look, corrected):
    look(10, incident(5))
    assert look(14, *corrected) == []


@pytest.mark.parametrize(
    ("performance", "headline"),
    [(0.93, "the alarm on T1 has ended, but power is still low"), (None, "T1 has cleared")],
)
def test_an_alarm_that_ends_with_no_sign_of_recovery_waits_three_weeks(look, performance, headline):
    look(10, incident(5))
    ended = incident(5, end=12, cause="underperformance", performance_after=performance)
    assert look(32, ended) == [] and headlines(look(33, ended)) == [headline]


def test_pauses_within_an_event_send_nothing(look):
    first, second, third = (
        incident(*days, event_id="one", lost_energy_mwh=10) for days in ((5, 12), (17, 20), (38, 40))
    )
    look(10, replace(first, end_day=None))
    assert look(16, first) == look(19, first, replace(second, end_day=None)) == look(37, first, second) == []
    assert look(39, first, second, replace(third, end_day=None)) == look(60, first, second, third) == []
    assert headlines(look(61, first, second, third)) == ["T1 has cleared"]


def test_a_loss_that_returns_after_it_was_told_to_have_cleared_is_news(look):
    look(10, incident(5))
    look(20, incident(5, end=12))
    assert headlines(look(28, incident(5, 12), incident(25, event_id="T1-5"))) == [
        "T1 is losing about 10% again"
    ]


def test_an_incident_that_ended_and_a_new_one_between_two_looks_are_both_told(look):
    look(10, incident(5))
    assert [each.kind for each in look(45, incident(5, end=12), incident(40))] == ["cleared", "incident"]


def test_a_farm_wide_loss_is_one_event_though_turbines_come_and_go_on_different_days(look):
    assert headlines(look(10, farm_wide("T1"), farm_wide("T2"))) == ["2 turbines are losing power"]
    assert look(12, farm_wide("T1"), farm_wide("T2"), farm_wide("T3")) == []
    assert look(30, farm_wide("T1", 15), farm_wide("T2", 16), farm_wide("T3")) == []
    over = look(40, farm_wide("T1", 15), farm_wide("T2", 16), farm_wide("T3", 31))
    assert headlines(over) == ["3 turbines have cleared"]


def test_a_turbine_that_has_left_the_farm_does_not_keep_its_event_from_clearing(look):
    look(10, farm_wide("T1"), farm_wide("T2"))
    assert headlines(look(30, farm_wide("T1", 15))) == ["T1 has cleared"]


def test_one_turbine_s_loss_that_spreads_is_told_once_more(look):
    rows = [incident(5, turbine=name, event_id="same") for name in ("T1", "T2", "T3")]
    told = [headlines(look(9 + count, *rows[:count])) for count in (1, 2, 3)]
    assert told == [["T1 is losing about 10%"], ["2 turbines are losing power"], []]


def test_separate_events_are_separate_messages_until_there_are_many(look):
    assert len(look(10, incident(5), incident(5, turbine="T2"))) == 2
    (digest,) = look(10, *(incident(5, turbine=f"T{number}") for number in range(1, 33)))
    assert digest.title == "Small farm: 30 turbines need attention" and len(digest.facts["turbines"]) == 30
    assert "T22," in digest.body and "And 10 more" in digest.body


def test_a_file_that_is_taken_away_and_put_back_sends_nothing(look):
    look(10, incident(5))
    assert look(3) == look(8, incident(5)) == look(10, incident(5)) == []
    look(25, incident(5, end=12))
    assert look(11, incident(5)) == look(25, incident(5, end=12)) == []


def test_misdated_rows_do_not_mute_a_clearing(look):
    look(300, incident(5))
    assert headlines(look(20, incident(5, end=10))) == ["T1 has cleared"]


def test_an_incident_that_a_correction_removes_is_withdrawn(look):
    look(10, incident(5))
    assert headlines(look(10, incident(1, end=3))) == ["the alarm on T1 is withdrawn"]


def test_an_anemometer_costs_nothing_and_a_real_loss_behind_it_is_news(look):
    (message,) = look(10, incident(5, cause="anemometer", lost_mwh_per_day=0))
    assert "wind reading" in message.title and "MWh" not in message.body
    assert headlines(look(11, incident(5))) == ["T1 is losing about 10%"]
    assert look(12, incident(5, cause="anemometer")) == look(13, incident(5)) == []


@pytest.mark.parametrize(("start", "left"), [(12, [incident(5, end=11)]), (5, []), (1, [])])
def test_a_new_reference_is_never_a_clearing(look, start, left):
    look(14, incident(5))
    farm = farm_with(end=None, turbines={"T1": {"new_references": [{"start": may(start), "end": may(90)}]}})
    (message,) = look(14, *left, farm=farm) + look(60, *left, farm=farm)
    assert message.kind == "new_reference" and "no sign of a repair" in message.body
    assert "cleared" not in message.title + message.body


def test_a_dismissed_incident_sends_no_more_until_it_is_new_again(look):
    look(10, incident(5))
    assert look(11, incident(5, state="dismissed")) == []
    assert len(look(20, incident(5))) == 1
    assert look(40, incident(5, end=25, state="dismissed")) == []


@pytest.mark.parametrize(
    ("outcome", "decided_on", "later"),
    [
        ("too_early", None, []),
        ("recovered", 35, []),
        ("partly", 35, []),
        ("recovered", 25, ["T1 has cleared"]),
        ("partly", 25, ["T1 has cleared"]),
    ],
)
def test_a_repaired_incident_clears_only_if_its_alarm_outlasted_the_outcome(look, outcome, decided_on, later):
    look(10, incident(5))
    repaired = incident(5, 30, state="repaired", repair_outcome=outcome, repair_decided_on=may(decided_on))
    assert headlines(look(50, repaired)) == later


@pytest.mark.parametrize(
    ("outcome", "words"), [("recovered", "has recovered"), ("partly", "partly"), ("not_recovered", "has not")]
)
def test_a_repair_ends_in_one_message(folder, outcome, words):
    repair = Repair("a", "T1", may(9), outcome, "Figures.")
    (message,) = messages_from(folder, FARM, announce_repairs, [repair])
    assert words in message.title and "Figures." in message.body
    assert (message.kind == "repaired") == (outcome == "recovered")
    for rows in ([], [replace(repair, incident_id="b")]):
        assert messages_from(folder, FARM, announce_repairs, rows) == []


def test_a_low_reference_gives_one_warning(folder):
    rows = [FindingRow("T1", "low_new_reference", may(9), None, "It is 15% lower.", may(20))]
    first, second = (messages_from(folder, FARM, announce_low_references, rows) for _ in range(2))
    assert [message.kind for message in first] == ["low_reference"] and second == []


def test_an_event_is_worse_when_it_has_grown_several_times_and_not_for_lasting(look):
    look(10, incident(5, lost_energy_mwh=7))
    assert look(40, incident(5, lost_energy_mwh=60, lost_mwh_per_day=5)) == []
    (worse,) = look(41, incident(5, lost_energy_mwh=70, lost_mwh_per_day=8))
    assert worse.kind == "worse" and "from 1.5 to 8.0 MWh (640 EUR)" in worse.body
    assert look(42, incident(5, lost_energy_mwh=200, lost_mwh_per_day=20)) == []
    assert [each.kind for each in look(43, incident(5, lost_energy_mwh=220, lost_mwh_per_day=20))] == [
        "worse"
    ]


def test_what_costs_too_little_waits_until_it_costs_enough(look):
    thrifty = farm_with(end=None, alerts={"min_mwh_per_day": 2})
    assert look(10, incident(5), farm=thrifty) == []
    assert [each.kind for each in look(11, incident(5, lost_mwh_per_day=2.5), farm=thrifty)] == ["incident"]


def watched(onset, end=None, turbine="T1", **changes):
    return incident(onset, end, turbine, confirmed_day=None, **changes)


def kinds(messages):
    return [message.kind for message in messages]


EAGER = farm_with(end=None, alerts={"announce": "first_alarm"})


def test_an_incident_is_announced_once_it_is_confirmed_however_late(look):
    assert look(7, watched(5)) == look(59, watched(5)) == []
    (message,) = look(60, incident(5, confirmed_day=may(60)))
    assert message.facts["items"][0]["confirmed_day"] == str(may(60)) and "onfirmed" not in message.body
    assert look(61, incident(5, confirmed_day=may(60))) == []


def test_an_incident_that_is_never_confirmed_neither_opens_nor_clears(look):
    assert look(7, watched(5)) == look(10, watched(5, 8)) == look(60, watched(5, 8)) == []


def test_a_watched_incident_that_is_confirmed_and_ends_between_two_looks_is_announced_once(look):
    look(7, watched(5))
    ended = incident(5, 12, confirmed_day=may(11))
    (message,) = look(14, ended)
    assert headlines([message]) == ["T1 had an alarm, which has since ended"]
    assert "to 2014-05-12" in message.body and "earlier incidents" not in message.body
    assert [kinds(look(day, ended)) for day in (14, 15, 19, 20)] == [[], [], ["cleared"], []]


def test_one_that_ended_over_a_week_before_the_look_is_old_news(look):
    look(7, watched(5))
    assert look(20, incident(5, 12)) == look(60, incident(5, 12)) == []


def test_an_event_s_message_counts_only_its_confirmed_incidents(look):
    others = watched(1, 3, event_id="T1-5"), watched(5, turbine="T2", event_id="T1-5")
    (message,) = look(10, incident(5), *others)
    assert message.facts["turbines"] == ["T1"] and "earlier incidents" not in message.body


def test_a_clearing_waits_while_the_same_event_is_watched_and_then_leaves_that_out(look):
    look(10, incident(5))
    assert look(40, incident(5, 12), watched(18, event_id="T1-5")) == []
    (message,) = look(42, incident(5, 12), watched(18, 41, event_id="T1-5"))
    assert message.kind == "cleared" and "to 2014-05-12" in message.body and "05-18" not in message.body


def test_a_later_spell_that_is_confirmed_continues_the_event_without_a_message(look):
    look(10, incident(5))
    assert look(20, incident(5, 12), watched(18, event_id="T1-5")) == []
    assert look(25, incident(5, 12), incident(18, event_id="T1-5")) == []


def test_a_watched_loss_behind_an_anemometer_s_fault_is_not_announced_with_it(look):
    look(10, incident(1, cause="anemometer"))
    assert look(12, incident(1, 11, cause="anemometer"), watched(8, first_alarm=may(12))) == []


def test_a_setting_announces_at_the_first_alarm_but_not_the_past(look):
    rows = watched(1, 3), watched(5)
    assert look(7, *rows) == []
    (message,) = look(7, *rows, farm=EAGER)
    assert message.facts["items"][0]["confirmed_day"] is None and "Not yet confirmed." in message.body
    assert look(8, *rows, farm=EAGER) == look(12, rows[0], incident(5), farm=EAGER) == []


@pytest.mark.parametrize("confirmed_day", [None, may(11)])
def test_what_was_announced_unconfirmed_stays_announced_and_clears(look, confirmed_day):
    look(7, watched(5), farm=EAGER)
    assert look(7, watched(5)) == look(11, incident(5, confirmed_day=confirmed_day)) == []
    assert kinds(look(20, incident(5, 12, confirmed_day=confirmed_day))) == ["cleared"]
    assert look(25, incident(5, 12, confirmed_day=confirmed_day), watched(22, event_id="T1-5")) == []


@pytest.mark.parametrize("corrected", [watched(5), watched(12)])
def test_a_correction_that_takes_the_confirmation_away_withdraws_nothing(look, corrected):
    look(10, incident(5))
    assert look(14, corrected) == look(20, replace(corrected, confirmed_day=may(20))) == []


def test_a_loss_that_a_farm_s_event_overtakes_has_not_cleared(look):
    look(3, incident(1))
    assert headlines(look(6, incident(1, end=4), farm_wide("T1"), farm_wide("T2"))) == [
        "2 turbines are losing power"
    ]


def capped(end=None):
    return [replace(farm_wide(name, end), is_farm_cap=name != "T3") for name in ("T1", "T2", "T3")]


@pytest.mark.parametrize("paused_on", [2, 4])
@pytest.mark.parametrize(("cap_end", "event_id"), [(8, "T1-1"), (40, "another")])
def test_a_loss_that_outlasts_a_farm_s_cap_is_announced_once_and_clears_once(
    look, paused_on, cap_end, event_id
):
    (opening,) = look(2, incident(1))
    before, after = incident(1, paused_on), incident(cap_end + 1, event_id=event_id)
    (cap,) = look(6, before, *capped())
    assert look(cap_end + 3, before, *capped(cap_end), after) == []
    (clearing,) = look(cap_end + 8, before, *capped(cap_end), after)
    assert clearing.facts["about"] != [] and clearing.facts["turbines"] == ["T2", "T3"]
    assert WHAT_TO_CHECK["farm_cap"] in clearing.body and cap.kind == "incident"
    (last,) = look(90, before, *capped(cap_end), replace(after, end_day=may(60)))
    assert headlines([opening, last]) == ["T1 is losing about 10%", "T1 has cleared"]
    assert last.facts["about"] < clearing.facts["about"]


def test_a_loss_that_does_not_return_after_a_farm_s_cap_clears_in_its_own_time(look):
    look(2, incident(1))
    before = incident(1, 4, performance_after=0.9)
    look(6, before, *capped())
    told = [headlines(look(day, before, *capped(8))) for day in (15, 28, 29, 30)]
    ended = "the alarm on T1 has ended, but power is still low"
    assert told == [["2 turbines have cleared"], [], [ended], []]


def test_a_new_loss_after_a_farm_s_cap_does_not_split_the_cap_s_clearing(look):
    look(6, *capped())
    assert [kinds(look(day, *capped(8), incident(9))) for day in (11, 15)] == [["incident"], ["cleared"]]


def test_a_large_loss_on_top_of_a_small_one_is_worse_at_once(look):
    def peak(pct, mwh):
        return incident(5, loss_pct=4, peak_loss_pct=pct, peak_lost_mwh=mwh)

    look(10, peak(4, 2))
    assert look(20, peak(30, 0.5)) == look(21, peak(15, 12)) == []
    (worse,) = look(22, peak(23, 12))
    assert worse.kind == "worse" and "from about 4% to 23%" in worse.body
    assert look(23, peak(5, 12)) == look(24, peak(26, 30)) == []


def test_an_unconfirmed_incident_that_is_announced_adds_nothing_to_a_confirmed_one(look):
    rows = incident(5, lost_energy_mwh=7), watched(4, 8, "T2", event_id="T1-5", announced_early=True)
    assert [(event.all_turbines, event.lost_energy_mwh) for event in events_of(rows)] == [
        (["T1"], 7),
        (["T2"], 1234.56),
    ]
    (message,) = look(10, *rows, farm=EAGER)
    assert "earlier incidents" not in message.body


def test_a_turbine_that_has_lost_nothing_under_a_farm_s_cap_is_given_no_figures(look):
    first, second, third = capped()
    (message,) = look(6, first, second, replace(third, loss_pct=0.0, lost_energy_mwh=0.0))
    assert "No loss of energy has been measured." in message.body and "Loss 0.0%" not in message.body
