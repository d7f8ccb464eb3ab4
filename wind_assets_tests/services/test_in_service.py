"""Outside its service a turbine is neither missing nor stopped, and nothing on it needs attention."""

import json
from datetime import date, datetime, timedelta

import pandas as pd
import pytest

from wind_assets.alerts.outbox import read_messages, utc_now
from wind_assets.alerts.watch import note_changes
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.pipeline.notices import settings_notices
from wind_assets.results.overview import read_morning
from wind_assets.services.checks import CHECKS, CheckedFarm, run_checks
from wind_assets.services.status import portfolio_status
from wind_assets.storage import warehouse
from wind_assets_tests.farms import (
    FAULTY,
    SETTINGS,
    cli,
    hourly,
    make_farm,
    query,
    sample_rows,
    with_loss,
    write_settings,
)
from wind_assets_tests.services.farms import publish_farm

DAY = timedelta(days=1)


def failing_checks(folder):
    """Names of the checks that fail on the faulty turbine."""
    results = run_checks(CHECKS, CheckedFarm(folder, folder.settings()))
    return {check.name for check, problems in results.items() if FAULTY in str(problems)}


@pytest.mark.parametrize("afterwards", ["silent", "blind", "stopped"])
def test_the_end_of_its_service_ends_all_that_was_open_on_a_turbine(tmp_path, afterwards):
    rows = hourly(with_loss(sample_rows(last="2014-03-31"), first="2014-02-15"))
    gone = (rows["turbine"] == FAULTY) & (rows["timestamp"] >= "2014-03-04")
    rows.loc[gone, "power_kw"] = 0 if afterwards == "stopped" else None
    rows = rows[~gone] if afterwards == "silent" else rows
    shift = utc_now().date() - DAY - date(2014, 3, 31)
    start, last_day = date(2014, 1, 1) + shift, date(2014, 3, 3) + shift
    settings = {"start": start, "end": None, "reference": {"start": start, "end": start + 40 * DAY}}
    root = make_farm(tmp_path, rows.assign(timestamp=rows["timestamp"] + pd.Timedelta(shift)), **settings)
    folder = FarmFolder.at(publish_farm(root))
    note_changes(folder, folder.settings())
    openings = {message.kind: message.id for message in read_messages(folder)}
    assert openings.keys() == {"incident", afterwards}
    assert "no_open_incidents" in failing_checks(folder)
    assert ("in_service" in cli("status", root)) == (afterwards == "silent")

    write_settings(root, **settings, turbines={FAULTY: {"in_service": {"end": last_day}}})
    farm = FarmFolder.at(publish_farm(root)).settings()
    for _ in range(2):
        note_changes(folder, farm)
    (ending,) = read_messages(folder, after=max(openings.values()))
    assert ending.title == f"Small farm: {FAULTY} is out of service"
    assert ending.facts["about"] == sorted(openings.values())
    assert query(root, "SELECT turbine, end_day FROM incidents") == [(FAULTY, last_day)]
    assert failing_checks(folder) == set()
    assert [line for line in json.loads(cli("rank", root, "--json"))["matters"] if FAULTY in str(line)] == []
    status = json.loads(cli("status", root, "--json"))
    (turbine,) = [row for row in status["turbines"] if not row["in_service"]]
    assert (turbine["turbine"], turbine["status"], turbine["note"]) == (FAULTY, "no_data", "out of service")
    assert status["needs_attention"] == status["notices"] == [] and turbine["stopped_since"] is None
    assert f"{FAULTY}     out of service" in cli("status", root)
    assert not portfolio_status([folder])[0].has_old_data
    with warehouse.reading(folder) as tables:
        morning = read_morning(tables, folder, farm, utc_now())
    assert FAULTY not in [*morning.late, *morning.unjudged, *morning.stopped]


def test_commissioning_is_no_incident_and_the_end_of_service_ends_a_finding(tmp_path):
    rows = hourly(with_loss(sample_rows(last="2014-04-30"), first="2014-01-01", last="2014-01-20"))
    rows.loc[rows["turbine"] == FAULTY, "pitch_deg"] += 4
    service = {"in_service": {"start": "2014-01-21", "end": "2014-04-10"}}
    root = publish_farm(make_farm(tmp_path, rows, turbines={FAULTY: service}))
    out = "SELECT count(*) FROM daily_alarms WHERE no_data_reason = 'out_of_service' AND NOT alarm"
    assert query(root, out) == [(20 + 20,)]
    assert query(root, "SELECT kind, end_day FROM findings") == [("off_fleet", date(2014, 4, 10))]
    cli("report", root)
    page = (root / "report" / "index.html").read_text("utf-8")
    assert "Out of service: 1" in page and "Not judged" not in page


def test_the_gap_before_its_service_is_no_missing_data(tmp_path):
    rows = hourly(sample_rows(last="2014-01-31"))
    gap = (rows["turbine"] == FAULTY) & rows["timestamp"].between("2014-01-03", "2014-01-24")
    service = {FAULTY: {"in_service": {"start": "2014-01-25"}}}
    folder = FarmFolder.at(publish_farm(make_farm(tmp_path, rows[~gap], turbines=service, end="2014-01-31")))
    assert failing_checks(folder).isdisjoint({"data_coverage", "data_freshness", "rejected_rows"})


@pytest.mark.parametrize(
    ("zone", "last_before", "first_after"),
    [("UTC", 9, 21), ("Asia/Tokyo", 8, 21), ("America/Chicago", 9, 22)],
)
def test_only_whole_utc_days_outside_the_service_are_excluded(zone, last_before, first_after):
    service = {"T1": {"in_service": {"start": "2014-02-10", "end": "2014-02-20"}}}
    before, after = Farm(**SETTINGS | {"timezone": zone, "turbines": service}).exclusions("T1")
    assert (before.end, after.start) == (date(2014, 2, last_before), date(2014, 2, first_after))


def test_a_turbine_that_is_not_yet_built_is_no_misspelling():
    farm = Farm(**SETTINGS | {"turbines": {"T2": {"in_service": {"start": "2015-01-01"}}}})
    assert (
        settings_notices(farm, {"T1": (datetime(2014, 1, 1), datetime(2014, 5, 31))}, date(2014, 6, 1)) == []
    )
