"""Acting on findings, on a farm whose gearboxes are made up."""

import json
import shutil
from datetime import date

import pytest

from wind_assets.alerts.outbox import read_messages
from wind_assets.alerts.watch import note_changes
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import Entry
from wind_assets.monitoring.identity import IncidentSpan, KnownId, grown_hotter, identify
from wind_assets.orchestration.jobs import journal_job
from wind_assets.orchestration.scope import FarmScope
from wind_assets.report.build import build_report
from wind_assets.sample.demo import GEARBOX_COLUMN, gearbox_temperature
from wind_assets_tests.farms import cli, make_farm, query, sample_rows, write_rows, write_settings
from wind_assets_tests.report.farms import alter_tables, report_files
from wind_assets_tests.services.farms import incident_on, listed, publish_farm

COOLED, CAPPED = "R80711", "R80736"


def heated_rows(hot_from="2014-04-10"):
    """One gearbox is hot until 15 May. Another stays hot, and its turbine is capped from 5 May."""
    rows = sample_rows(last="2014-06-20", turbines=[COOLED, "R80721", CAPPED, "R80790"])
    time, turbine = rows["timestamp"], rows["turbine"]
    rows.loc[(turbine == CAPPED) & (time >= "2014-05-05") & (rows["power_kw"] > 600), "power_kw"] = 600
    is_hot = (time >= hot_from) & ((turbine == CAPPED) | ((turbine == COOLED) & (time < "2014-05-15")))
    rise_k = 20 * (rows["power_kw"] / 2050).clip(0, 1) ** 0.5 * is_hot
    return rows.assign(**{GEARBOX_COLUMN: gearbox_temperature(rows, "", hot_from) + rise_k})


@pytest.fixture(scope="session")
def published_hot_farm(built_once):
    return built_once("hot", lambda root: publish_farm(make_farm(root, heated_rows(), end="2014-06-20")))


@pytest.fixture
def farm(published_hot_farm, tmp_path):
    return shutil.copytree(published_hot_farm, tmp_path / "farm")


def hot_on(root, turbine):
    (found,) = (
        row for row in listed(root)["findings"] if (row["turbine"], row["kind"]) == (turbine, "running_hot")
    )
    return found


def act(root, turbine, *flags, code=0):
    return " ".join(cli("incident", root, hot_on(root, turbine)["finding_id"], *flags, code=code).split())


def test_a_finding_takes_every_action(farm):
    name = hot_on(farm, CAPPED)["finding_id"]
    assert name in cli("incident", farm) and f"Finding {name} (new)" in cli("status", farm)
    assert f"Finding {name} on {CAPPED} is acknowledged" in act(
        farm, CAPPED, "--acknowledge", "--note", "Fan?"
    )
    assert "Latest note: Fan?" in cli("status", farm)
    act(farm, CAPPED, "--dismiss")
    shown = {row["finding_id"]: row for row in json.loads(cli("status", farm, "--json"))["findings"]}
    assert shown[name]["state"] == "dismissed" and shown[name]["journal"][0]["note"] == "Fan?"
    assert f"Finding {name}" not in cli("status", farm)
    act(farm, CAPPED, "--reopen")
    assert query(farm, "SELECT DISTINCT state FROM findings") == [("new",)]
    assert "before the fault began" in act(farm, CAPPED, "--repaired", "2014-01-01", code=1)
    assert "There is no finding 'fbcdfgh'" in cli("incident", farm, "fbcdfgh", "--dismiss", code=1)
    assert "is the id of a finding" in cli("evidence", farm, name, code=1)


def test_the_journal_job_acts_on_a_finding(farm):
    form = {"incident_id": hot_on(farm, CAPPED)["finding_id"].upper(), "action": "dismissed"}
    journal_job(FarmScope.of(FarmFolder.at(farm))).execute_in_process(
        {"ops": {"journal_entry": {"config": form}}}
    )
    assert hot_on(farm, CAPPED)["state"] == "dismissed"


def test_entries_by_hand_count_and_a_dismissal_ends_when_the_heat_has_grown(farm):
    cooled, capped = (hot_on(farm, turbine)["finding_id"] for turbine in (COOLED, CAPPED))
    entries = [
        f"{cooled}, action: dismissed",
        f"{capped}, action: dismissed, excess_k: 1",
        "fbcdfgh, action: reopened",
    ]
    (farm / "journal.yaml").write_text("".join(f"- {{incident: {entry}}}\n" for entry in entries))
    assert [hot_on(farm, turbine)["state"] for turbine in (COOLED, CAPPED)] == ["dismissed", "new"]
    grown, unknown = (row["problem"] for row in listed(farm)["journal_problems"])
    assert "its excess has grown from 1 K" in grown and "no such finding" in unknown


def test_a_note_changes_the_pages_as_a_whole_build_would(farm):
    folder = FarmFolder.at(farm)
    build_report(folder, folder.settings())
    act(farm, CAPPED, "--acknowledge", "--note", "<b>Fan</b>")
    quick = report_files(farm)
    assert b"&lt;b&gt;Fan" in quick["index.html"]
    shutil.rmtree(farm / "report")
    build_report(folder, folder.settings())
    assert [name for name, content in report_files(farm).items() if quick[name] != content] == []


def test_ids_and_entries_outlast_a_moved_start_and_a_rebuild(farm):
    noted, untouched = hot_on(farm, CAPPED), hot_on(farm, COOLED)
    act(farm, CAPPED, "--acknowledge")
    write_rows(farm, heated_rows(hot_from="2014-04-22"))
    moved = hot_on(publish_farm(farm), CAPPED)
    assert moved["start_day"] > noted["start_day"]
    assert (moved["finding_id"], moved["state"]) == (noted["finding_id"], "acknowledged")
    assert json.loads(cli("incident", farm, untouched["finding_id"], "--json")) == hot_on(farm, COOLED)
    shutil.rmtree(farm / ".wind-assets")
    assert hot_on(publish_farm(farm), CAPPED) == moved


def test_a_repair_says_whether_it_cooled_the_component(farm):
    assert "too early to tell" in act(farm, CAPPED, "--repaired", "2014-06-18")
    assert "has not cooled the gearbox" in act(farm, CAPPED, "--repaired", "2014-05-15")
    assert "The repair of 2014-05-15 cooled the gearbox." in act(farm, COOLED, "--repaired", "2014-05-15")
    repair = hot_on(farm, COOLED)["repair"]
    assert repair["before_k"] - repair["after_k"] == pytest.approx(20 * repair["load"] ** 0.5, abs=2)
    assert repair["message"] in " ".join(cli("status", farm).split())
    assert repair in json.loads(cli("monthly", farm, "2014-05", "--json"))["repairs"]
    folder = FarmFolder.at(farm)
    note_changes(folder, folder.settings())
    sent = {(message.kind, *message.facts["turbines"]): message for message in read_messages(folder)}
    assert sent["not_repaired", CAPPED].facts["about"] == [sent["hot", CAPPED].id]
    assert ("repaired", COOLED) in sent and ("hot", COOLED) not in sent


def test_heat_that_returns_before_the_finding_has_ended_is_new_again(farm):
    cool = f"turbine = '{CAPPED}' AND day BETWEEN '2014-05-15' AND '2014-06-04'"
    alter_tables(farm, f"UPDATE component_days SET excess_k = 0, fleet_excess_k = 0 WHERE {cool}")
    assert "at first, but the heat returned on 2014-06-05" in act(farm, CAPPED, "--repaired", "2014-05-15")
    act(farm, CAPPED, "--note", "Again?")
    assert hot_on(farm, CAPPED)["state"] == "new" and "hot again after a repair" in cli("status", farm)
    act(farm, CAPPED, "--acknowledge")
    assert hot_on(farm, CAPPED)["state"] == "acknowledged"
    act(farm, CAPPED, "--repaired", "2014-06-18")
    assert hot_on(farm, CAPPED)["state"] == "repaired"


def test_the_header_and_the_fleets_row_show_heat_until_it_is_dismissed(farm):
    folder = FarmFolder.at(farm)
    build_report(folder, folder.settings())
    assert sum(b">Hot gearbox<" in page for page in report_files(farm).values()) == 2
    act(farm, CAPPED, "--dismiss")
    assert not any(b">Hot gearbox<" in page for page in report_files(farm).values())


def test_a_derating_counts_once_for_the_component_that_was_hot_first(farm):
    first, alone = (hot_on(farm, CAPPED)[key] for key in ("finding_id", "derated_mwh"))
    second = "'generator' AS component, 'fbcdfgh' AS finding_id, start_day + 5 AS start_day, 40 AS excess_k"
    alter_tables(
        farm, f"INSERT INTO findings SELECT * REPLACE ({second}) FROM findings WHERE finding_id = '{first}'"
    )
    claims = [
        (row["component"], row["derated_mwh"]) for row in listed(farm)["findings"] if row["derated_mwh"]
    ]
    assert claims == [("gearbox", alone)]


def test_heat_explains_the_cap_that_came_with_it(farm):
    finding, incident = hot_on(farm, CAPPED), incident_on(farm, CAPPED)
    assert (incident["cause"], incident["hot_component"]) == ("derate", "gearbox")
    assert finding["finding_id"] in incident["advice"] and "oil cooler" in incident["advice"]
    assert finding["derated_mwh"] == pytest.approx(incident["lost_energy_mwh"], rel=0.25)
    assert "came a derating" in finding["message"] and hot_on(farm, COOLED)["derated_hours"] is None
    write_settings(farm, end="2014-06-20", alerts={"digest": "00:00"})
    folder = FarmFolder.at(farm)
    note_changes(folder, folder.settings())
    bodies = {message.kind: message.body for message in read_messages(folder)}
    assert "derating with a hot gearbox" in bodies["incident"] and "came a derating" in bodies["hot"]
    assert f"Running hot:\n- {CAPPED}: gearbox" in bodies["digest"]


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE findings SET start_day = '2014-05-20'",
        "UPDATE findings SET end_day = '2014-04-28'",
        "UPDATE ledger SET state = 'derated' WHERE turbine = 'R80790' AND start_time >= '2014-05-05'",
        "UPDATE ledger SET category = 'grid' WHERE state = 'derated'",
        "UPDATE incidents SET cause = 'farm_wide'",
        """UPDATE daily_alarms SET cause_facts = '{"confinement": {"family": "hours", "end": 6}}'""",
    ],
)
def test_heat_explains_no_cap_that_is_older_later_shared_ordered_or_scheduled(farm, change):
    alter_tables(farm, change)
    assert (
        incident_on(farm, CAPPED)["hot_component"] is None and hot_on(farm, CAPPED)["derated_hours"] is None
    )


def span(topic, first, last):
    first, last = date(2020, 6, first), date(2020, 6, last)
    return IncidentSpan("T1", first, first, last, None, topic, topic=topic)


def test_an_id_keeps_to_its_kind_and_component():
    spans = [span(topic, 5, 25) for topic in ("running_hot gearbox", "running_hot generator", "gain")]
    ids = identify(spans, [], {}).ids
    known = {ids[0]: KnownId("T1", spans[0].onset, spans[0].last_day, topic=spans[0].topic)}
    assert len(set(ids)) == 3 and identify(spans[1:], [], known).positions_of(ids[0]) == []
    assert identify([spans[1], span(spans[0].topic, 9, 28)], [], known).positions_of(ids[0]) == [1]


def test_an_entry_follows_a_start_that_moves_past_the_days_that_it_saw():
    seen, moved = span("gain", 1, 5), span("gain", 12, 30)
    (name,) = identify([seen], [], {}).ids
    entry = Entry(
        incident=name,
        action="dismissed",
        turbine="T1",
        onset=seen.onset,
        last_day=seen.last_day,
        finding="gain",
    )
    for known in ({}, {name: KnownId("T1", moved.onset, moved.last_day, topic="gain")}):
        assert identify([moved], [entry], known).ids == [name]


@pytest.mark.parametrize(
    ("dismissed", "now", "reopens"), [(4, 8, False), (4, 9, True), (20, 26, False), (None, 30, False)]
)
def test_a_dismissed_component_returns_when_much_hotter(dismissed, now, reopens):
    assert (
        bool(grown_hotter(Entry(incident="fbcdfgh", action="dismissed", excess_k=dismissed), now)) == reopens
    )
