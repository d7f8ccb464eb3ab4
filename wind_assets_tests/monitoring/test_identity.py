from datetime import date, timedelta

import numpy as np
import pytest

from wind_assets.farm.journal import Entry
from wind_assets.monitoring.identity import (
    IncidentSpan,
    KnownId,
    deciding_entry,
    identify,
    reason_to_reopen,
    resumes,
)

START = date(2015, 3, 1)


def incident(first, last, turbine="T1", delay=2, loss=5.0, cause="underperformance"):
    days = (START + timedelta(day) for day in (first, first + delay, last))
    return IncidentSpan(turbine, *days, loss, cause)


def ids_of(*incidents, entries=(), known=None):
    return identify(incidents, entries, known or {}).ids


def entry_on(about, action="dismissed", **fields):
    known = {
        name: value
        for name, value in about._asdict().items()
        if name not in ("first_alarm", "event_id", "topic")
    }
    return Entry(incident=ids_of(about)[0], action=action, **known | fields)


def test_an_id_of_format_2_still_leads_to_its_incident_and_is_kept_where_it_was_published():
    old = IncidentSpan("R80721", *[date(2015, 10, 3)] * 3, 10, "derate")
    assert identify([incident(0, 9), old], [], {}).positions_of("drm5bv") == [1]
    assert ids_of(old, known={"drm5bv": KnownId("R80721", old.onset, old.last_day, kept=True)}) == ["drm5bv"]


def test_an_id_outlasts_a_moved_onset_and_other_incidents():
    (name,) = ids_of(incident(10, 20))
    ids = ids_of(incident(1, 4), incident(7, 60, delay=5), incident(10, 20, "T2"))
    assert ids[1] == name and len(set(ids)) == 3


def test_an_id_with_an_entry_follows_its_incident_into_another_month():
    entry, moved = entry_on(incident(20, 80)), incident(35, 90)
    assert ids_of(moved) != [entry.incident] == ids_of(moved, entries=[entry])


def test_the_id_of_a_vanished_incident_goes_to_no_other_though_its_onset_reaches_back():
    entry = entry_on(incident(0, 12))
    assert identify([incident(5, 40, delay=20)], [entry], {}).positions_of(entry.incident) == []


def test_two_incidents_that_were_joined_keep_both_their_entries():
    first, second = entry_on(incident(0, 20)), entry_on(incident(40, 60))
    joined = identify([incident(0, 60)], [first, second], {})
    assert (joined.ids, joined.positions_of(second.incident)) == ([first.incident], [0])


def test_an_event_s_id_leads_to_all_its_incidents():
    incidents = [
        incident(0, 9, turbine)._replace(event_id=event)
        for turbine, event in zip("ABC", ("E1", "E2", "E1"), strict=True)
    ]
    assert identify(incidents, [], {}).positions_of("e1") == [0, 2]


@pytest.mark.parametrize(
    ("actions", "state"),
    [
        ("note", None),
        ("acknowledged note", "acknowledged"),
        ("dismissed acknowledged", "acknowledged"),
        ("repaired acknowledged note", "repaired"),
        ("repaired reopened", None),
    ],
)
def test_the_latest_action_decides_the_state(actions, state):
    entries = [
        Entry(incident="a", action=action, note="x", repaired_on=START if action == "repaired" else None)
        for action in actions.split()
    ]
    assert getattr(deciding_entry(entries), "action", None) == state


def test_only_a_short_pause_with_the_same_cause_resumes_an_incident():
    later = [incident(25, 40), incident(35, 40), incident(25, 40, "T2"), incident(25, 40, cause="derate")]
    assert [resumes(span, incident(0, 20)) for span in later] == [True, False, False, False]


@pytest.mark.parametrize(("loss", "days", "reopens"), [(5, 200, False), (25, 7, True), (12, 40, True)])
def test_a_dismissal_holds_through_noise_and_not_through_growth(loss, days, reopens):
    losses = np.repeat([5.0, loss], [30, days]) + np.random.default_rng(1).normal(0, 4.5, 30 + days)
    by_day = {START + timedelta(number): loss for number, loss in enumerate(losses)}
    assert bool(reason_to_reopen(entry_on(incident(0, 29)), incident(0, 29 + days), by_day)) == reopens


def test_a_dismissed_anemometer_does_not_hide_a_loss():
    dismissal = entry_on(incident(0, 29, cause="anemometer", loss=0))
    assert "cause has changed" in reason_to_reopen(dismissal, incident(0, 40, loss=3), {})


@pytest.mark.parametrize("turbine", ["T1", "T2"])
@pytest.mark.parametrize("has_record", [False, True])
def test_a_copied_snapshot_moves_no_id(turbine, has_record):
    spans = [incident(0, 20), incident(40, 60, turbine)]
    ids, original = ids_of(*spans), entry_on(spans[0])
    known = {name: KnownId(s.turbine, s.onset, s.last_day) for name, s in zip(ids, spans, strict=True)}
    copies = [original.model_copy(update={"incident": name}) for name in (ids[1], "bcdfgh")]
    found = identify(spans, [*copies, original], known if has_record else {})
    assert found.ids == ids
    assert [found.positions_of(entry.incident) for entry in found.entries] == [[1], [], [0]]
    assert [entry.loss_pct for entry in found.entries] == [None, None, 5]
