"""An incident before its confirmation: shown as watched, and counted nowhere."""

import json
import shutil

import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.report.links import turbine_page
from wind_assets.services.alerts import send_alerts
from wind_assets.storage.warehouse import reading, records
from wind_assets_tests.farms import (
    FAULTY,
    assert_same_tables,
    cli,
    confirm_after,
    hourly,
    make_farm,
    query,
    sample_rows,
    with_loss,
    write_rows,
    write_settings,
)
from wind_assets_tests.report.farms import Page, build, publish_results, report_files, status_of

ENDED = "R80736"
DAYS_TO_CONFIRM = 20


def rows_until(last):
    """One loss that ends too soon to be confirmed, and one from April that is confirmed in May."""
    rows = with_loss(sample_rows(last=last), ENDED, "2014-04-03", "2014-04-10")
    return hourly(with_loss(rows, first="2014-04-20"))


def published(root):
    with pytest.MonkeyPatch.context() as monkeypatch:
        confirm_after(monkeypatch, DAYS_TO_CONFIRM)
        publish_results(root)
    build(root)
    return root


@pytest.fixture(scope="session")
def watched_farm(built_once):
    return built_once("watched", lambda root: published(make_farm(root, rows_until("2014-05-05"))))


@pytest.fixture
def farm(watched_farm, tmp_path):
    return shutil.copytree(watched_farm, tmp_path / "farm")


def id_on(root, turbine):
    return query(root, "SELECT incident_id FROM incidents WHERE turbine = ?", [turbine])[0][0]


def april(root):
    return json.loads(cli("monthly", root, "2014-04", "--json")) | {"page": None, "workbook": None}


def test_status_shows_it_apart_from_what_needs_attention(watched_farm):
    status, text = status_of(watched_farm), cli("status", watched_farm)
    assert status["needs_attention"] == [] and [event["turbines"] for event in status["watched"]] == [
        [FAULTY]
    ]
    assert [(row["turbine"], row["confirmed_day"]) for row in status["open_incidents"]] == [(FAULTY, None)]
    assert "0 open, 1 watched, 1 past (1 never confirmed)" in text and "ALARM" not in text
    assert id_on(watched_farm, FAULTY) in text
    listing = cli("incident", watched_farm)
    assert "new, watched" in listing and "new, never confirmed" in listing


def test_the_pages_show_it_as_watched_and_an_ended_one_as_never_confirmed(farm, tmp_path):
    fleet = Page(farm / "report" / "index.html").text
    assert "Nothing needs attention" in fleet and "Watched: 1" in fleet and "never confirmed" in fleet
    assert "It is watched" in Page(farm / "report" / turbine_page(FAULTY)).text
    assert "It was never confirmed" in Page(farm / "report" / turbine_page(ENDED)).text
    cli("report", farm, shutil.copytree(farm, tmp_path / "other"), "--output", tmp_path / "all.html")
    assert "turbines watched: 1" in Page(tmp_path / "all.html").text


def test_no_ranking_owner_s_report_check_or_alert_counts_it(farm):
    folder = FarmFolder.at(farm)
    assert "incident" not in [matter["kind"] for matter in json.loads(cli("rank", farm, "--json"))["matters"]]
    month = json.dumps(april(farm))
    assert id_on(farm, FAULTY) not in month and id_on(farm, ENDED) not in month
    assert status_of(farm)["energy"]["all"]["incident_mwh"] == 0
    with reading(folder) as tables:
        assert records(tables, "checks/no_open_incidents") == []
    send_alerts(folder, print)
    assert status_of(farm)["alerts"] == []


def test_a_confirmation_in_a_later_month_changes_the_earlier_one_as_a_fresh_build_would(farm, tmp_path):
    before, rows = april(farm)["totals"], rows_until("2014-05-31")
    write_rows(farm, rows[rows["timestamp"] >= "2014-05-01"])
    fresh = published(make_farm(tmp_path / "fresh", rows))
    assert_same_tables(published(farm), fresh)
    assert report_files(farm) == report_files(fresh)
    month = april(farm)
    assert month == april(fresh) and id_on(farm, FAULTY) in json.dumps(month)
    assert month["totals"] == before
    account = status_of(farm)["energy"]["all"]
    ((lost,),) = query(farm, "SELECT lost_energy_mwh FROM incidents WHERE confirmed_day IS NOT NULL")
    assert account == status_of(fresh)["energy"]["all"]
    assert lost - account["derated_mwh"] - 0.01 <= account["incident_mwh"] <= lost + 0.01


@pytest.mark.parametrize(("turbine", "words"), [(FAULTY, "not yet confirmed"), (ENDED, "never confirmed")])
def test_a_pack_says_that_it_is_not_confirmed(farm, turbine, words):
    cli("evidence", farm, id_on(farm, turbine))
    assert words in Page(farm / "evidence" / f"{id_on(farm, turbine)}.html").text


def test_it_can_be_noted_and_dismissed(farm):
    cli("incident", farm, id_on(farm, FAULTY), "--note", "Blade 2 whistles")
    assert "Blade 2 whistles" in Page(farm / "report" / turbine_page(FAULTY)).text
    cli("incident", farm, id_on(farm, FAULTY), "--dismiss")
    assert status_of(farm)["watched"] == [] and "Alarm dismissed" in Page(farm / "report" / "index.html").text


def test_one_that_was_announced_needs_attention_even_after_the_setting_is_taken_back(farm):
    for alerts in ({"announce": "first_alarm"}, None):
        write_settings(farm, alerts=alerts)
        build(farm)
        send_alerts(FarmFolder.at(farm), print)
        status = status_of(farm)
        assert [alert["kind"] for alert in status["alerts"]] == ["incident"]
        assert [item["turbine"] for item in status["needs_attention"]] == [FAULTY] and not status["watched"]
        assert "1 of 3 turbines needs attention" in Page(farm / "report" / "index.html").text
        assert "incident" not in [row["kind"] for row in json.loads(cli("rank", farm, "--json"))["matters"]]
