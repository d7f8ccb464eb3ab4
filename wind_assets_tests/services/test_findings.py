"""Acting on findings, on a farm whose gearboxes are made up."""

import json
import shutil
from datetime import date

import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import Entry
from wind_assets.monitoring.identity import IncidentSpan, KnownId, grown_hotter, identify
from wind_assets.report.build import build_report
from wind_assets.sample.demo import GEARBOX_COLUMN, gearbox_temperature
from wind_assets_tests.farms import cli, make_farm, query, sample_rows, write_rows
from wind_assets_tests.report.farms import report_files
from wind_assets_tests.services.farms import listed, publish_farm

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
    assert name not in cli("status", farm)
    act(farm, CAPPED, "--reopen")
    assert query(farm, "SELECT DISTINCT state FROM findings") == [("new",)]
    assert "before the fault began" in act(farm, CAPPED, "--repaired", "2014-01-01", code=1)
    assert "There is no finding 'fbcdfgh'" in cli("incident", farm, "fbcdfgh", "--dismiss", code=1)
    assert "is the id of a finding" in cli("evidence", farm, name, code=1)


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
