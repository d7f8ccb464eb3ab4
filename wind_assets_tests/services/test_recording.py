"""Assignments, notes on turbines, and entries that show before they are published."""

import json
import random
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime, timedelta

import pytest

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import (
    ACTIONS,
    Allocation,
    Entry,
    TurbineNote,
    Unreadable,
    append_entries,
    journal_path,
    read_journal,
    spans_in_force,
)
from wind_assets.files import write_text
from wind_assets.pipeline import published
from wind_assets.pipeline.journal_table import decisions_digest
from wind_assets.pipeline.published import current_tables, publish_journal, tables_as_recorded
from wind_assets.records.events import assignment_of
from wind_assets.results.events import read_journal_rows, read_repairs
from wind_assets.services import queue
from wind_assets.services.journal import append_actions, append_turbine_note, look_up, turbine_notes
from wind_assets.storage.warehouse import master_file
from wind_assets_tests.farms import cli, query
from wind_assets_tests.report.conftest import busy_farm, hot_farm  # noqa: F401
from wind_assets_tests.report.farms import STOPPED

SUBJECTS = """
    SELECT incident_id FROM incidents UNION SELECT event_id FROM incidents
    UNION SELECT finding_id FROM findings UNION (SELECT outage_id FROM outages ORDER BY hours DESC LIMIT 4)
    ORDER BY 1
"""
DUE = date(2014, 6, 9)


def copy_of(root, tmp_path):
    return FarmFolder.at(shutil.copytree(root, tmp_path / "farm", ignore=shutil.ignore_patterns("report")))


@pytest.fixture
def folder(busy_farm, tmp_path):  # noqa: F811
    return copy_of(busy_farm, tmp_path)


@pytest.fixture
def ids(folder):
    """An incident and a stop, in a farm without a journal."""
    journal_path(folder).unlink()
    ((incident,),) = query(folder.root, "SELECT min(incident_id) FROM incidents")
    ((stop,),) = query(folder.root, "SELECT arg_max(outage_id, hours) FROM outages")
    return incident, stop


def shown(opened):
    with opened as tables:
        names = ("incidents", "findings", "outages", "journal")
        return {name: tables.execute(f"FROM {name} ORDER BY ALL").fetchall() for name in names}


def random_entry(draw, subjects, turbine):
    """An entry as written by hand, which may be wrong in several ways."""
    action = draw.choice(ACTIONS)
    fields = {
        "incident": draw.choice([*subjects, "bcdfgh", "s00000000"]),
        "action": action,
        "note": "It's: so",
    }
    if action == "repaired":
        fields["repaired_on"] = draw.choice(["2013-01-01", "2014-05-20", "2014-05-29"])
    if action == "assigned":
        fields |= draw.choice([{}, {"assignee": "Ann"}, {"assignee": "Bo", "due": "2014-07-01"}])
    others = [
        {"turbine": draw.choice([turbine, "Z"]), "action": "note", "note": "Gate"},
        {"from": "2014-02-03", "to": "2014-02-04", "category": "grid"},
        {"action": "sold"},
    ]
    made = datetime(2014, 6, 1) + timedelta(hours=draw.randrange(99))
    return draw.choice([*others, *[fields] * 12]) | {"time": str(made)}


@pytest.mark.parametrize("farm", ["busy_farm", "hot_farm"])
def test_what_is_shown_as_recorded_is_what_publishing_gives(farm, request, tmp_path):
    folder, draw = copy_of(request.getfixturevalue(farm), tmp_path), random.Random(39)
    subjects = [name for (name,) in query(folder.root, SUBJECTS)]
    ((turbine,),) = query(folder.root, "SELECT min(turbine) FROM raw_scada")
    entries = []
    for _ in range(5):
        entries = [entry for entry in entries if draw.random() < 0.7]
        entries += [random_entry(draw, subjects, turbine) for _ in range(15)]
        journal_path(folder).write_text("".join(f"- {json.dumps(entry)}\n" for entry in entries))
        files, settings = (master_file(folder), folder.state / "ids.json"), folder.settings()
        before = [path.stat().st_mtime_ns for path in files]
        with folder.lock("warehouse"):
            first, again = (shown(tables_as_recorded(folder, settings)) for _ in range(2))
        assert before == [path.stat().st_mtime_ns for path in files]
        assert first != shown(current_tables(folder))
        publish_journal(folder, settings)
        assert first == again == shown(current_tables(folder))


def test_the_queue_and_the_tables_after_each_entry_are_as_if_read_afresh(folder, monkeypatch):
    draw, subjects = random.Random(7), [name for (name,) in query(folder.root, SUBJECTS)]
    entries = []

    def read(read_queue):
        found = read_queue(folder)
        tables = shown(tables_as_recorded(folder, folder.settings()))
        return tables, found.matters.listed, found.turbines, found.last_entry

    for step in range(24):
        if entries and draw.random() < 0.2:
            entries.insert(draw.randrange(len(entries) + 1), random_entry(draw, subjects, STOPPED))
            entries.pop(draw.randrange(len(entries)))
        elif draw.random() < 0.15 and (spans := spans_in_force(read_journal(folder))):
            entries.append({"allocation": spans[-1].allocation_id, "action": "withdrawn"})
        else:
            entries.append(random_entry(draw, subjects, STOPPED))
        write_text(journal_path(folder), "".join(f"- {json.dumps(entry)}\n" for entry in entries))
        quick = read(queue.farm_queue)
        with monkeypatch.context() as afresh:
            afresh.setattr(published, "_shadows", {})
            afresh.setattr(queue, "_overviews", {})
            assert quick == read(queue.farm_queue.__wrapped__)
        if step % 12 == 11:
            publish_journal(folder, folder.settings())
            assert quick[0] == shown(current_tables(folder))


def test_only_an_entry_on_a_matter_renews_the_queue(folder, ids):
    before = queue.farm_queue(folder)
    append_turbine_note(folder, STOPPED, "Gate", "Ann")
    append_entries(folder, [Allocation(start="2014-02-03", end="2014-02-04", category="grid")])
    assert queue.farm_queue(folder) is before
    append_actions(folder, ids, "acknowledged")
    assert [queue.find_matter(folder, name).states["acknowledged"] for name in ids] == [1, 1]


def test_a_repair_that_is_taken_back_loses_its_check_at_once(folder):
    ((repaired,),) = query(folder.root, "SELECT incident_id FROM repairs")
    append_actions(folder, [repaired], "acknowledged")
    assert look_up(folder, repaired, as_recorded=True).repair
    first = append_actions(folder, [repaired], "repaired", repaired_on=date(2014, 4, 28)).summary
    second = append_actions(folder, [repaired], "repaired", repaired_on=date(2014, 4, 29)).summary
    assert "replaces 2014-04-27" in first and "replaces 2014-04-28" in second
    with tables_as_recorded(folder, folder.settings()) as tables:
        assert read_repairs(tables) == []


def test_an_assignment_is_given_postponed_and_taken_back(folder, ids):
    for name in ids:
        assert "is assigned to Ann Lee." in cli("incident", folder.root, name, "--assign", " Ann Lee")
        assert "assigned to Ann Lee, due on 2014-06-09" in cli("incident", folder.root, name, "--due", DUE)
        found = json.loads(cli("incident", folder.root, name, "--json"))
        last = found["journal"][-1]
        assert (found["state"], last["assignee"], last["due"]) == ("new", "Ann Lee", str(DUE))
        assert "no longer assigned" in cli("incident", folder.root, name, "--unassign")
        assert assignment_of(look_up(folder, name).journal) is None
        assert "needs an assignee" in cli("incident", folder.root, name, "--due", DUE, code=1)


def test_an_assignment_decides_nothing(folder, ids):
    append_actions(folder, ids, "dismissed")
    publish_journal(folder, folder.settings())
    with current_tables(folder) as tables:
        before = decisions_digest(tables)
    append_actions(folder, ids, "assigned", assignee="Ann", due=DUE)
    with journal_path(folder).open("a") as file:
        file.write(f"- {{incident: {ids[0]}, action: Assigned, assignee: Bo, time: 2001-01-01}}\n")
    publish_journal(folder, folder.settings())
    with current_tables(folder) as tables:
        assert decisions_digest(tables) == before
    incident = look_up(folder, ids[0])
    assert incident.state == "dismissed" and assignment_of(incident.journal).assignee == "Bo"


def test_several_are_recorded_all_or_none_and_each_once(folder, ids):
    ((event,),) = query(folder.root, "SELECT event_id FROM incidents WHERE incident_id = ?", ids[:1])
    before = read_journal(folder)
    with pytest.raises(WindAssetsError, match="no stop"):
        append_actions(folder, [*ids, "s00000000"], "acknowledged")
    assert read_journal(folder) == before
    names = [entry.incident for entry in append_actions(folder, [*ids, event], "acknowledged").entries]
    assert {*ids} <= {*names} and len(names) == len({*names})


def test_a_turbine_takes_notes(folder):
    assert "new note" in cli("incident", folder.root, "--turbine", STOPPED.lower(), "--note", "Gate: 12 #4")
    with journal_path(folder).open("a") as file:
        file.write(f"- turbine: {STOPPED}\n  action: note\n  note: By hand\n")
        file.write("- {turbine: Z, action: note, note: Lost}\n")
    assert [row.note for row in turbine_notes(folder, STOPPED)] == ["Gate: 12 #4", "By hand"]
    assert "a note on Z, which the farm does not have" in cli("incident", folder.root)
    assert "no turbine 'Z'" in cli("incident", folder.root, "--turbine", "Z", "--note", "Lost", code=1)
    with pytest.raises(WindAssetsError, match="needs some text"):
        append_turbine_note(folder, STOPPED, " ", "Ann")


@pytest.mark.parametrize(
    ("fields", "kind"),
    [
        ("turbine: 01, action: note, note: A", TurbineNote),
        ("incident: bcdfgh, turbine: 01, action: note, note: A", Entry),
        ("turbine: 01, onset: 2014-01-01, action: note, note: A", Unreadable),
        ("incident: bcdfgh, action: assigned, due: 2014-01-01", Unreadable),
        ("incident: bcdfgh, action: dismissed, assignee: Ann", Unreadable),
    ],
)
def test_an_entry_by_hand_is_not_taken_for_another_kind(tmp_path, fields, kind):
    (tmp_path / "journal.yaml").write_text(f"- {{{fields}}}\n")
    assert [type(item) for item in read_journal(FarmFolder.at(tmp_path))] == [kind]


def test_threads_and_processes_on_one_matter_lose_nothing(folder, ids):
    script = (
        "import sys; from wind_assets.services.journal import FarmFolder, append_actions\n"
        "for n in range(8):\n"
        "    append_actions(FarmFolder.at(sys.argv[1]), sys.argv[2:], 'dismissed', note=f'p{n}')"
    )

    def reopen(number):
        append_actions(folder, ids[:1], "reopened", note=f"t{number}")

    with subprocess.Popen([sys.executable, "-c", script, folder.root, ids[0]]) as other:
        while not read_journal(folder) and other.poll() is None:
            time.sleep(0.01)
        with ThreadPoolExecutor(4) as threads:
            list(threads.map(reopen, range(8)))
    with tables_as_recorded(folder, folder.settings()) as tables:
        rows = read_journal_rows(tables)
    assert sorted(row.note for row in rows) == [f"{who}{number}" for who in "pt" for number in range(8)]
    assert not any(row.problem for row in rows)
