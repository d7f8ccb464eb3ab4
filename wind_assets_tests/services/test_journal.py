"""The command line and Dagster's launchpad, which must record and refuse the same things."""

import shutil
from datetime import UTC, date, datetime, timedelta

import dagster as dg
import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import Entry, read_journal
from wind_assets.monitoring.identity import IncidentSpan, identify
from wind_assets.orchestration.jobs import journal_job
from wind_assets.orchestration.scope import FarmScope
from wind_assets.pipeline import journal_table
from wind_assets.pipeline.published import current_tables
from wind_assets_tests.farms import FAULTY, cli, query

NOTE = "Found:\n- blade: cracked\n- vane: loose"
SPAN = {"action": "allocated", "from": "2014-02-03 10:00", "to": "2014-02-04", "category": "grid"}
FLAGS = {"acknowledged": "--acknowledge", "dismissed": "--dismiss", "reopened": "--reopen"}
OPTIONS = {"repaired_on": "--repaired", "assignee": "--assign", "turbines": "--turbine"}


@pytest.fixture(scope="module")
def ids(clean_farm):
    ((incident, event),) = query(clean_farm, "SELECT incident_id, event_id FROM incidents")
    ((stop,),) = query(clean_farm, "SELECT arg_max(outage_id, hours) FROM outages")
    return {"incident": incident, "event": event, "stop": stop}


@pytest.fixture
def farm(clean_farm, tmp_path, monkeypatch):
    """A copy without a report or Dagster's history, whose tables do not follow allocations."""
    monkeypatch.setattr("wind_assets.orchestration.update.update_farm", lambda *_: (False, []))
    return shutil.copytree(clean_farm, tmp_path / "farm", ignore=shutil.ignore_patterns("report", "dagster"))


@pytest.fixture(scope="module")
def launch():
    """Runs the job with a form's values, and returns its error, if any."""

    def run(root, form):
        job = journal_job(FarmScope.of(FarmFolder.at(root)))
        config = {"ops": {"journal_entry": {"config": form}}, "loggers": {"console": {"config": quiet}}}
        result = job.execute_in_process(config, instance, raise_on_error=False)
        return None if result.success else result.failure_data_for_node("journal_entry").error.message

    quiet = {"log_level": "CRITICAL"}
    with dg.DagsterInstance.ephemeral() as instance:
        yield run


def command(root, form, code=0):
    """Run the command that corresponds to a form."""
    form = dict(form)
    action, subject_id = form.pop("action"), form.pop("incident_id", None)
    options = [word for name, value in form.items() for word in (OPTIONS.get(name, f"--{name}"), value)]
    if action in ("allocated", "withdrawn"):
        subject = ["--stop" if action == "allocated" else "--undo", subject_id] if subject_id else []
        return cli("allocate", root, *subject, *options, code=code)
    return cli("incident", root, *filter(None, [subject_id, FLAGS.get(action)]), *options, code=code)


def entries(root):
    return [entry.model_dump(exclude={"id", "time", "author"}) for entry in read_journal(FarmFolder.at(root))]


def test_both_record_the_same(farm, launch, ids, tmp_path):
    twin = shutil.copytree(farm, tmp_path / "twin")

    def record(form):
        command(farm, form)
        assert launch(twin, form) is None

    record({"action": "dismissed", "incident_id": ids["event"], "note": NOTE})
    assert query(farm, "SELECT state FROM incidents") == [("dismissed",)]
    record({"action": "repaired", "incident_id": ids["stop"].upper(), "repaired_on": "2014-05-31"})
    record(SPAN | {"turbines": FAULTY.lower(), "note": NOTE})
    record(SPAN | {"turbines": FAULTY})
    record({"action": "withdrawn", "incident_id": entries(farm)[-1]["allocation"]})
    record({"action": "allocated", "incident_id": ids["stop"], "category": "Suspended"})
    record({"action": "assigned", "incident_id": ids["stop"], "assignee": "Ann", "due": "2014-06-09"})
    assert entries(farm) == entries(twin) and "not computed yet" in cli("allocate", farm)
    assert query(farm, "SELECT entry, entry_id, action, note FROM journal") == [
        (number, entry.id, entry.action, entry.note)
        for number, entry in enumerate(read_journal(FarmFolder.at(farm)), 1)
    ]
    assert [entry["note"] for entry in entries(farm)] == [NOTE, None, NOTE, None, None, None]


@pytest.mark.parametrize(
    ("form", "reason"),
    [
        ({"action": "dismissed"}, "needs the id"),
        ({"action": "dismissed", "incident_id": "bcdfgh"}, "no incident 'bcdfgh'"),
        ({"action": "note", "incident_id": "{incident}", "note": " "}, "needs some text"),
        ({"action": "repaired", "incident_id": "{incident}", "repaired_on": "2014-01-01"}, "before the"),
        ({"action": "repaired", "incident_id": "{stop}", "repaired_on": "2199-01-01"}, "in the future"),
        ({"action": "withdrawn", "incident_id": "a1234567"}, "No allocation"),
        ({"action": "allocated", "incident_id": "{incident}", "category": "grid"}, "not a stop"),
        ({"action": "allocated", "incident_id": "{stop}"}, "Give a category"),
        (SPAN | {"incident_id": "{stop}"}, "either a stop's id, or from"),
        (SPAN | {"to": ""}, "with from and to"),
        (SPAN | {"turbines": "Z"}, "no turbine 'Z'"),
    ],
)
def test_both_refuse_the_same(clean_farm, launch, ids, form, reason):
    form = {name: value.format(**ids) for name, value in form.items()}
    wrong_use = reason.startswith(("needs the id", "Give a category", "either a stop", "with from"))
    message = command(clean_farm, form, code=2 if wrong_use else 1).removeprefix("Error: ").strip()
    assert reason in message and message in launch(clean_farm, form)
    assert not (clean_farm / "journal.yaml").exists()


def test_the_action_decides_whatever_the_launchpad_has_left_in_other_fields(farm, launch, ids):
    form = SPAN | {"repaired_on": "2014-05-20"}
    assert launch(farm, form) is None
    for changes in (
        {"action": "withdrawn", "incident_id": entries(farm)[0]["allocation"]},
        {"action": "acknowledged", "incident_id": ids["incident"]},
    ):
        assert launch(farm, form := form | changes) is None
    assert query(farm, "SELECT state FROM incidents") == [("acknowledged",)]
    assert not FarmFolder.at(farm).settings().allocations()
    assert launch(farm, form | {"action": "allocated"}) is None and len(entries(farm)) == 3
    assert launch(farm, form | {"action": "allocated", "again": True}) is None
    assert [entry["action"] for entry in entries(farm)] == [
        "allocated",
        "withdrawn",
        "acknowledged",
        "allocated",
    ]
    assert "allocated, withdrawn" in launch(farm, form | {"action": "allocate"})


def test_an_allocation_that_was_copied_by_hand_is_listed_beside_its_original(farm):
    command(farm, SPAN)
    text = (farm / "journal.yaml").read_text()
    (farm / "journal.yaml").write_text(text + text.replace("2014-02-", "2014-03-"))
    listing = cli("allocate", farm)
    assert "2014-02-04 00:00" in listing and "2014-03-04 00:00" in listing


@pytest.mark.parametrize("subject", ["incident", "stop"])
def test_a_copy_with_a_mistyped_id_is_reported(farm, ids, subject):
    cli("incident", farm, ids[subject], "--acknowledge")
    text, mistyped = (farm / "journal.yaml").read_text(), ids[subject][:-1] + "y"
    (farm / "journal.yaml").write_text(text + text.replace(ids[subject], mistyped))
    cli("incident", farm)
    found = query(farm, "SELECT incident_id, problem IS NULL FROM journal ORDER BY entry")
    assert found == [(ids[subject], True), (mistyped, False)]


def test_a_stop_is_found_by_its_snapshot_after_its_start_has_moved(farm, ids):
    cli("incident", farm, ids["stop"], "--acknowledge")
    with current_tables(FarmFolder.at(farm)) as tables:
        tables.register(
            "outages", tables.sql("SELECT * REPLACE ('moved' AS outage_id) FROM outages").to_arrow_table()
        )
        assert (
            journal_table.find_stops(tables, [ids["stop"]], read_journal(FarmFolder.at(farm)), {})[
                ids["stop"]
            ].outage_id
            == "moved"
        )


@pytest.mark.parametrize("subject", ["incident", "stop"])
@pytest.mark.parametrize(("days", "reported"), [((1, 2), []), ((2, 1), [(1,)])])
def test_an_entry_that_an_older_one_overrules_is_reported(farm, ids, subject, days, reported):
    text = "- {{incident: {0}, action: reopened, time: 2020-01-0{1}}}\n"
    text += "- {{incident: {0}, action: dismissed, time: 2020-01-0{2}}}\n"
    (farm / "journal.yaml").write_text(text.format(ids[subject], *days))
    cli("incident", farm)
    assert query(farm, "SELECT entry FROM journal WHERE problem LIKE '%overruled%'") == reported


def test_a_second_repair_names_the_date_that_it_replaces_and_tomorrow_is_refused(farm, ids):
    def repair(day, code=0):
        return " ".join(cli("incident", farm, ids["incident"], "--repaired", day, code=code).split())

    assert "replaces" not in repair("2014-05-25") + repair("2014-05-25")
    assert "To bring that back, record 2014-05-25 again" in repair("2014-05-20")
    # The margin keeps the day in the future if midnight passes meanwhile.
    assert "in the future" in repair(f"{datetime.now(UTC) + timedelta(days=1, minutes=5):%Y-%m-%d}", code=1)


def test_a_state_outlasts_a_pause_that_holds_another_cause(monkeypatch):
    spans = [
        IncidentSpan("T1", date(2020, 6, first), date(2020, 6, first), date(2020, 6, last), 9, cause)
        for first, last, cause in [
            (1, 5, "derate"),
            (6, 7, "farm_wide"),
            (8, 12, "derate"),
            (25, 28, "derate"),
        ]
    ]
    entry = Entry(incident=identify(spans, [], {}).ids[0], action="acknowledged")
    monkeypatch.setattr(journal_table, "published_identities", lambda _, *given: identify(spans, *given))
    monkeypatch.setattr(journal_table, "_update_incidents", lambda *_: None)
    named, _ = journal_table.apply_to_incidents(None, {1: entry}, {}, UTC)
    assert [row.state for row in named] == ["acknowledged", "new", "acknowledged", "new"]
