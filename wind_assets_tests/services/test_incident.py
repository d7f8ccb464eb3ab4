import shutil
from datetime import date, timedelta

import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.pipeline.comparing import Tables, healthy_days
from wind_assets.pipeline.in_memory import monitor_frame
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.published import current_tables
from wind_assets.pipeline.publishing import is_published
from wind_assets.pipeline.stages import diagnoses
from wind_assets_tests.farms import cli, make_farm, query, with_loss, write_rows, write_settings
from wind_assets_tests.services.farms import MENDED, ODD, incident_on, listed, publish_farm, tell

NEW_REFERENCE = {"new_references": [{"start": "2014-05-12", "end": "2014-05-31"}]}


def test_an_incident_is_listed_shown_and_diagnosed(published_workshop):
    found = incident_on(published_workshop, MENDED)
    assert found["state"] == "new" and found["incident_id"] in cli("incident", published_workshop)
    assert found["diagnosis"]["pitch_change_deg"] == pytest.approx(4, abs=0.1)
    assert "blades stand 4.0° further out" in tell(published_workshop, MENDED)
    assert not incident_on(published_workshop, ODD)["diagnosis"]["moved"]


def test_a_repair_that_worked_is_told_from_one_that_did_not(workshop):
    assert "has recovered" in tell(workshop, MENDED, "--repaired", "2014-04-30")
    assert "too early" in tell(workshop, ODD, "--repaired", "2014-05-27")
    assert "has not recovered" in tell(workshop, ODD, "--repaired", "2014-05-14")
    repair = incident_on(workshop, MENDED)["repair"]
    assert (
        repair["change_pct"] == pytest.approx(100 / 0.7 - 100, abs=10) and 500 < repair["mwh_per_year"] < 1500
    )


def test_a_repair_on_tables_that_are_behind_waits_for_the_next_run(workshop):
    write_settings(workshop, monitor={"false_alarm_days_pct": 2})
    assert "is checked when `wind-assets run`" in " ".join(
        tell(workshop, MENDED, "--repaired", "2014-04-30").split()
    )
    write_settings(workshop)
    assert incident_on(publish_farm(workshop), MENDED)["repair"]["outcome"] == "recovered"


def test_a_new_day_checks_no_decided_repair_again(workshop, workshop_rows, monkeypatch):
    tell(workshop, MENDED, "--repaired", "2014-04-30")
    decided = incident_on(workshop, MENDED)["repair"]
    write_settings(workshop, end="2014-06-30")
    last_day = workshop_rows[workshop_rows["timestamp"] >= "2014-05-31"]
    write_rows(workshop, last_day.assign(timestamp=last_day["timestamp"] + timedelta(1)))
    monkeypatch.delattr(diagnoses, "check_repair")
    assert incident_on(publish_farm(workshop), MENDED)["repair"] == decided


@pytest.mark.slow
def test_daily_operation_ends_in_the_tables_of_one_run_and_an_outcome_stays(
    workshop, workshop_rows, tmp_path
):
    tell(workshop, MENDED, "--repaired", "2014-04-30")
    # Only the computed months are taken over, to save time.
    published = shutil.ignore_patterns("*.duckdb", "ids.json")
    daily, outcomes = shutil.copytree(workshop, tmp_path / "daily", ignore=published), []
    for last in ("2014-05-04", "2014-05-25", "2014-06-01"):
        make_farm(daily, workshop_rows[workshop_rows["timestamp"] < last])
        (daily / "journal.yaml").write_bytes((workshop / "journal.yaml").read_bytes())
        outcomes.append(incident_on(publish_farm(daily), MENDED)["repair"])
    assert outcomes[0]["outcome"] == "too_early" and outcomes[1] == outcomes[2]
    for table in ("journal", "diagnoses", "repairs"):
        assert query(daily, f"FROM {table}") == query(workshop, f"FROM {table}") != []


def test_an_incident_that_closely_follows_another_is_compared_with_the_days_before_both(published_workshop):
    first = incident_on(published_workshop, MENDED)
    folder = FarmFolder.at(published_workshop)
    with current_tables(folder) as connection:
        tables = Tables.published(connection, folder.settings())
        soon, late = (healthy_days(tables, MENDED, day) for day in (date(2014, 5, 10), date(2014, 8, 1)))
    assert str(soon.end) < first["onset"] and late.end == date(2014, 7, 31)


def test_corrected_rows_renew_the_diagnosis(workshop, workshop_rows):
    write_rows(
        workshop,
        workshop_rows.assign(
            pitch_deg=workshop_rows["pitch_deg"].where(
                workshop_rows["timestamp"] < "2014-05-05", lambda p: p - 3
            )
        ),
    )
    assert incident_on(publish_farm(workshop), ODD)["diagnosis"]["pitch_change_deg"] == pytest.approx(
        -3, abs=0.1
    )


@pytest.mark.slow
def test_a_dismissal_holds_until_the_loss_grows(workshop, workshop_rows):
    write_rows(workshop, workshop_rows[workshop_rows["timestamp"] < "2014-05-15"])
    tell(publish_farm(workshop), ODD, "--dismiss", "--note", "Known")
    write_rows(workshop, workshop_rows)
    dismissed = incident_on(publish_farm(workshop), ODD)
    assert dismissed["state"] == "dismissed"
    write_rows(workshop, with_loss(workshop_rows, ODD, "2014-05-16", loss=0.4))
    grown = incident_on(publish_farm(workshop), ODD)
    assert (grown["state"], grown["incident_id"]) == ("new", dismissed["incident_id"])
    assert "its loss has grown" in cli("incident", workshop)
    assert "State: dismissed" in tell(workshop, ODD, "--dismiss")


@pytest.mark.slow
def test_an_entry_outlasts_its_incident(workshop, workshop_rows):
    tell(workshop, ODD, "--acknowledge")
    name = incident_on(workshop, ODD)["incident_id"]
    write_rows(workshop, workshop_rows[workshop_rows["timestamp"] < "2014-05-03"])
    (problem,) = listed(publish_farm(workshop))["journal_problems"]
    assert name in problem["problem"] and "entries are kept" in cli("incident", workshop, name, code=1)
    write_rows(workshop, workshop_rows)
    assert incident_on(publish_farm(workshop), ODD)["state"] == "acknowledged"


def test_a_damaged_record_of_ids_is_set_aside_with_a_notice(workshop):
    record = workshop / ".wind-assets" / "ids.json"
    record.write_bytes(content := record.read_bytes()[:30])
    assert "State: acknowledged" in tell(workshop, ODD, "--acknowledge")
    assert record.with_suffix(".damaged").read_bytes() == content
    assert "Restore it from a backup" in " ".join(cli("status", workshop).split())
    record.with_suffix(".damaged").unlink()
    assert "ids.json" not in cli("status", workshop)


def test_an_edit_by_hand_makes_the_tables_stale_and_is_taken_in(workshop):
    name = incident_on(workshop, ODD)["incident_id"]
    (workshop / "journal.yaml").write_text(f"- {{incident: {name}, action: dismissed}}\n- nonsense\n")
    with Pipeline.open(FarmFolder.at(workshop)) as pipeline:
        assert not is_published(pipeline)
        assert "journal.yaml, line 2" in cli("incident", workshop)
        assert is_published(pipeline)
    assert query(workshop, "SELECT state FROM incidents WHERE incident_id = ?", [name]) == [("dismissed",)]


@pytest.mark.parametrize("day", ["1990-01-01", "2014-05-01", "2199-12-31"])
def test_a_repair_written_by_hand_with_an_odd_date_claims_no_success(workshop, day):
    name = incident_on(workshop, ODD)["incident_id"].upper()
    (workshop / "journal.yaml").write_text(f"- {{incident: {name}, action: repaired, repaired_on: {day}}}\n")
    assert incident_on(workshop, ODD)["repair"] is None and "is not used" in cli("incident", workshop)


@pytest.mark.parametrize(
    ("flags", "code", "reason"),
    [
        (["--repaired", "2014-01-01"], 1, "before the fault began"),
        (["--repaired", "2199-01-01"], 1, "in the future"),
        (["--note", " "], 1, "needs some text"),
        (["--dismiss", "--acknowledge"], 2, "only one of"),
    ],
)
def test_what_makes_no_sense_is_refused_and_not_recorded(published_workshop, flags, code, reason):
    assert reason in tell(published_workshop, ODD, *flags, code=code)
    assert not (published_workshop / "journal.yaml").exists()


@pytest.mark.slow
def test_a_new_reference_is_a_finding_only_if_it_is_low(workshop, workshop_rows):
    write_settings(workshop, turbines={ODD: NEW_REFERENCE, MENDED: NEW_REFERENCE})
    low = "SELECT turbine, start_day, message FROM findings WHERE kind = 'low_new_reference'"
    ((turbine, start, message),) = query(publish_farm(workshop), low)
    assert (turbine, start) == (ODD, date(2014, 5, 12)) and "well below the old one" in message

    engine = monitor_frame(workshop_rows, FarmFolder.at(workshop).settings())
    assert message in engine.table("findings")["message"].tolist()
    in_memory = engine.table("incidents")[["incident_id", "state"]].itertuples(index=False, name=None)
    assert sorted(in_memory) == sorted(query(workshop, "SELECT incident_id, state FROM incidents"))
