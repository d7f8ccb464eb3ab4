"""What a matter is: its identity through corrections and allocations, its assignment, and its filters."""

from datetime import date, timedelta

import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.pipeline.published import publish_journal
from wind_assets.services.journal import append_actions
from wind_assets.services.queue import find_matter
from wind_assets_tests.farms import cli, query
from wind_assets_tests.report.conftest import odd_farm  # noqa: F401
from wind_assets_tests.report.farms import MENDED, WEAK, WORST, alter_tables
from wind_assets_tests.web import test_queue
from wind_assets_tests.web.serving import client_of, send
from wind_assets_tests.web.test_queue import STOPPED, TRIPPING, act, short_stop, ticks, titles, words

north, odd, stopping_farm = test_queue.north, test_queue.odd, test_queue.stopping_farm
LATER = date(2020, 1, 1)


def standing(root):
    return dict(query(root, "SELECT turbine, outage_id FROM outages WHERE end_time IS NULL"))


def open_incidents(root):
    return dict(query(root, "SELECT turbine, incident_id FROM incidents WHERE end_day IS NULL"))


def views(root, name, today=LATER):
    return find_matter(FarmFolder.at(root), name).views("Bo", today)


def assign(root, *ids, **details):
    append_actions(FarmFolder.at(root), ids, "assigned", assignee="Bo", **details)


def test_a_stop_whose_start_moves_days_later_keeps_its_entries_and_its_link(north):
    ids, folder = standing(north), FarmFolder.at(north)
    moved = "outage_id = 's000' || turbine[2:], start_time = start_time + INTERVAL 2 DAY"
    alter_tables(north, f"UPDATE outages SET {moved} WHERE end_time IS NULL")
    assign(north, ids["R80711"])
    for name in ids.values():
        assert [member.id for member in find_matter(folder, name).members] == ["s00080711", "s00080721"]
    (north / "journal.yaml").write_text(f"- {{incident: {ids['R80711']}, action: assigned, assignee: Bo}}\n")
    publish_journal(folder, folder.settings())
    assert query(north, "SELECT incident_id, problem FROM journal") == [("s00080711", None)]
    assert "mine" in views(north, ids["R80711"])


def test_a_vanished_stop_gives_nothing_to_the_next_one_and_keeps_its_history(north):
    stop, folder = short_stop(north), FarmFolder.at(north)
    other = query(north, "SELECT outage_id FROM outages WHERE turbine = 'R80736' ORDER BY start_time")[1][0]
    cli("incident", north, stop, "--dismiss", "--note", "A logger fault")
    alter_tables(north, f"DELETE FROM outages WHERE outage_id = '{stop}'")
    append_actions(folder, [other], "note", note="Another")
    assert find_matter(folder, stop) is None
    page = words(client_of(north).get(f"/find?matter={stop}"))
    assert "No longer in the results" in page and "A logger fault" in page and "Another" not in page


def test_the_running_part_of_an_allocated_stop_keeps_the_assignment_and_the_acknowledgement(north):
    ids, folder = standing(north), FarmFolder.at(north)
    assign(north, ids["R80711"], due=date(2014, 6, 2))
    append_actions(folder, [ids["R80711"]], "acknowledged")
    span = ("--from", "2014-05-27", "--to", "2014-05-28", "--turbine", "R80711")
    cli("allocate", north, *span, "--category", "scheduled_maintenance")
    matter = find_matter(folder, ids["R80711"])
    assert matter.views("Bo", LATER) == {"open", "mine", "overdue"} and len(matter.members) == 3
    running = matter.members[-1]
    assert (running.is_over, running.state, running.task.assignee) == (False, "acknowledged", "Bo")
    client = client_of(north)
    assert titles(client.get("/?show=overdue")) == ["R80711 · Stopped in wind"]
    assert "The standstill began earlier" in client.get(f"/farms/north/matters/{running.id}").text
    assert "began earlier" not in client.get(f"/farms/north/matters/{ids['R80721']}").text
    address = f"/farms/north/matters/{running.id}"
    alone = list(ticks(client.get(address)).values())[-1]
    page = send(client, address, address, action="assigned", matter=alone, due="2031-01-01")
    assert "assigned to Bo, due on 1 Jan 2031" in words(page)


@pytest.mark.parametrize("dismissed", [0, 1], ids=["first part", "second part"])
def test_a_dismissed_part_does_not_dismiss_the_stop_that_it_rejoins(north, dismissed):
    parts = "SELECT outage_id FROM outages WHERE turbine = 'R80711' AND start_time >= ? ORDER BY start_time"
    whole = standing(north)["R80711"]
    ((start,),) = query(north, "SELECT start_time FROM outages WHERE outage_id = ?", [whole])
    assign(north, whole)
    span = ("--from", "2014-05-27", "--to", "2014-05-28", "--turbine", "R80711")
    cli("allocate", north, *span, "--category", "forced_outage")
    (part,) = query(north, parts, [start])[dismissed]
    cli("incident", north, part, "--dismiss")
    assert query(north, "SELECT outage_id FROM outages WHERE state = 'dismissed'") == [(part,)]
    ((allocation,),) = query(north, "SELECT incident_id FROM journal WHERE action = 'allocated'")
    cli("allocate", north, "--undo", allocation)
    assert query(north, "SELECT outage_id FROM outages WHERE state = 'dismissed'") == []
    assert {"open", "mine"} <= views(north, whole)
    assert "has lapsed" in cli("incident", north)


def test_a_repair_does_not_end_the_assignment_of_a_turbine_that_still_stands(north):
    ids, client = standing(north), client_of(north)
    assign(north, *ids.values(), due=date(2014, 6, 2))
    receipt = words(act(client, "repaired", STOPPED, repaired_on="2014-05-28"))
    assert "R80711, R80721: still stood at 2014-05-31 23:50" in receipt and "stays assigned to Bo" in receipt
    assert views(north, ids["R80711"]) == {"open", "mine", "overdue", "repaired"}
    assert "R80711, R80721: stays repaired" in words(act(client, "acknowledged", STOPPED, TRIPPING))
    assert "no longer due on 2 Jun 2014" in words(act(client, "assigned", STOPPED, assignee="Bo"))
    alter_tables(north, "UPDATE outages SET end_time = last_time WHERE end_time IS NULL")
    append_actions(FarmFolder.at(north), [ids["R80711"]], "repaired", repaired_on=date(2014, 5, 31))
    matter = find_matter(FarmFolder.at(north), ids["R80711"])
    assert [bool(member.task) for member in matter.members] == [False, True]


def test_a_dismissed_matter_is_not_open_even_if_it_is_assigned_afterwards(odd):
    name, client = open_incidents(odd)[WEAK], client_of(odd)
    append_actions(FarmFolder.at(odd), [name], "dismissed")
    (title,) = titles(client.get("/?show=dismissed"))
    assert "once it is reopened" in words(
        act(client, "assigned", title, on="/?show=dismissed", assignee="Bo")
    )
    assert views(odd, name) == {"dismissed"}
    append_actions(FarmFolder.at(odd), [name], "reopened")
    assert views(odd, name) == {"open", "new", "mine"}


@pytest.mark.parametrize(("pause_days", "is_carried"), [(3, True), (20, False)])
def test_an_incident_that_resumes_keeps_the_assignment_and_its_repair_completes_it(
    odd, pause_days, is_carried
):
    onset = f"end_day + {pause_days}"
    resumed = (
        f"{onset} AS onset, {onset} AS first_alarm, NULL AS end_day, 1 AS alarm_days, 'Ebbbbbb' AS event_id"
    )
    alter_tables(
        odd, f"INSERT INTO incidents SELECT * REPLACE ({resumed}) FROM incidents WHERE turbine = '{MENDED}'"
    )
    ((first,),) = query(odd, "SELECT DISTINCT incident_id FROM incidents WHERE turbine = ?", [MENDED])
    cli("incident", odd, first, "--assign", "Bo")
    later = open_incidents(odd)[MENDED]
    assert ("mine" in views(odd, later)) == is_carried and "mine" in views(odd, first)
    append_actions(FarmFolder.at(odd), [later], "repaired", repaired_on=date(2014, 5, 30))
    assert "mine" not in views(odd, later) and ("mine" in views(odd, first)) != is_carried


def test_an_event_names_its_cleared_turbines_and_counts_none_of_them_as_new(odd):
    alter_tables(odd, "UPDATE incidents SET event_id = 'eaaaaa'")
    append_actions(FarmFolder.at(odd), list(open_incidents(odd).values()), "acknowledged")
    client = client_of(odd)
    assert ", and earlier 1 other · " in titles(client.get("/"))[0] and titles(client.get("/?show=new")) == []
    page = words(client.get("/farms/odd/matters/eaaaaa"))
    assert page.count(", and earlier 1 other · ") == 2 and "1 ended" in page and "It may be over" not in page


def test_an_incident_that_is_open_only_on_a_standing_turbine_says_so(odd):
    row = "(turbine, start_time, last_time, hours, wind_hours, lost_energy_mwh, outage_id, category, state)"
    values = "(?, '2014-05-29', '2014-05-31 23:50', 72, 60, 9, 's12345678', 'unknown', 'new')"
    alter_tables(odd, f"INSERT INTO outages {row} VALUES {values}", [WORST])
    page = client_of(odd).get(f"/farms/odd/matters/{open_incidents(odd)[WORST]}")
    assert "It may be over" in page.text and "At present it costs" not in page.text


def test_an_alert_s_link_passes_over_the_dismissed_part(north, odd):
    alter_tables(odd, "UPDATE incidents SET event_id = 'eaaaaa' WHERE end_day IS NULL")
    for root, ids in ((north, standing(north)), (odd, open_incidents(odd))):
        (first, second), folder, client = ids.values(), FarmFolder.at(root), client_of(root)
        append_actions(folder, [first], "dismissed")
        link = {"farm": folder.settings().name, "matter": first}
        assert client.get("/find", params=link).url.path.endswith(second)
        assert client.get(f"/find?matter={first}").url.path.endswith(first)
        append_actions(folder, [second], "dismissed")
        assert client.get("/find", params=link).url.path.endswith(first)


def test_a_loss_that_is_allocated_as_an_order_names_it_and_keeps_its_history(odd):
    name, client = open_incidents(odd)[WEAK], client_of(odd)
    append_actions(FarmFolder.at(odd), [name], "note", note="Asked the operator")
    address, loaded = f"/farms/odd/matters/{name}", f"odd 1 {name}"
    ((event,),) = query(odd, "SELECT event_id FROM incidents WHERE incident_id = ?", [name])
    cli(
        "allocate", odd, "--turbine", WEAK, "--from", "2014-05-15", "--to", "2014-06-01", "--category", "grid"
    )
    ((allocation,),) = query(odd, "SELECT incident_id FROM journal WHERE action = 'allocated'")
    page = words(client.get(f"/find?matter={name}"))
    assert f"by allocation {allocation}" in page and "Asked the operator" in page and "as grid" in page
    page = words(client.get(f"/find?matter={event}"))
    assert f"by allocation {allocation}" in page and "Asked the operator" in page
    page = send(client, "/", address, action="note", note="Too late", matter=loaded)
    assert f"by allocation {allocation}" in words(page) and "Too late" in page.text


def test_a_stop_that_is_allocated_as_requested_keeps_its_page(north):
    stop = short_stop(north)
    cli("incident", north, stop, "--note", "Seen")
    cli("allocate", north, "--from", "2014-01-21", "--to", "2014-01-23", "--category", "requested")
    page = words(client_of(north).get(f"/find?matter={stop}"))
    assert "Stopped in wind" in page and "Allocated as requested" in page and "Seen" in page


def test_what_was_serious_and_ended_unseen_is_new_for_a_week(north, odd):
    stop, short = standing(north)["R80711"], short_stop(north)
    alter_tables(north, "UPDATE outages SET end_time = last_time WHERE end_time IS NULL")
    ((incident,),) = query(odd, "SELECT incident_id FROM incidents WHERE turbine = ?", [MENDED])
    for root, name in ((north, stop), (odd, incident)):
        ended = find_matter(FarmFolder.at(root), name).until
        assert views(root, name, ended + timedelta(days=7)) == {"open", "new", "ended"}
        assert views(root, name, ended + timedelta(days=8)) == {"ended"}
    assert views(north, short, date(2014, 1, 22)) == {"ended"}
    alter_tables(north, "UPDATE outages SET category = 'scheduled_maintenance', allocation_id = 'a1'")
    alter_tables(odd, "UPDATE incidents SET confirmed_day = NULL")
    assert views(north, stop, date(2014, 6, 2)) == views(odd, incident, ended) == {"ended"}


def test_watched_has_what_lasts_and_needs_no_attention_yet(north, odd):
    alter_tables(north, "UPDATE outages SET wind_hours = 0.5 WHERE end_time IS NULL")
    alter_tables(odd, "UPDATE incidents SET confirmed_day = NULL")
    for root, ids in ((north, [*standing(north).values()]), (odd, [open_incidents(odd)[WEAK]])):
        assert views(root, ids[0]) == {"watched"}
        append_actions(FarmFolder.at(root), ids, "acknowledged")
        assert views(root, ids[0]) == {"watched", "open"}
        append_actions(FarmFolder.at(root), ids, "dismissed")
        assert views(root, ids[0]) == {"dismissed"}


def test_a_spell_of_trips_keeps_its_assignment_as_it_grows_and_after_it_has_ended(north):
    act(client := client_of(north), "assigned", TRIPPING, assignee="Bo")
    first = ticks(client.get("/"))[TRIPPING].split()[-1]
    assert views(north, first) == {"open", "new", "mine"}
    trips = "FROM outages WHERE turbine = 'R80736'"
    alter_tables(north, f"DELETE {trips} AND start_time > '2014-05-30'")
    assert titles(client.get("/?show=new")) == [STOPPED, TRIPPING] and "mine" in views(north, first)
    alter_tables(north, f"DELETE {trips} AND start_time > '2014-05-19'")
    assert TRIPPING not in titles(client.get("/")) and views(north, first) == {"open", "mine", "ended"}


def test_a_notice_names_the_journal_once(north):
    (north / "journal.yaml").write_text("- {incident: zzzzzz, action: acknowledged}\n")
    cli("incident", north)
    page = words(client_of(north).get("/"))
    assert "journal.yaml has an entry" in page and "journal.yaml: journal.yaml" not in page
