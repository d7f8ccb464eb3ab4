"""The pages, `status` and `monthly` on the farm's clock, read in a browser that keeps another."""

import json
import shutil
from datetime import date, datetime

import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.times import read_time
from wind_assets.report.links import turbine_page
from wind_assets.results.overview import read_morning
from wind_assets.storage import warehouse
from wind_assets_tests.farms import cli, make_farm, query, sample_rows, write_rows, write_settings
from wind_assets_tests.report.browsing import settle
from wind_assets_tests.report.farms import (
    BUSY_SETTINGS,
    GAPPY,
    alter_tables,
    build,
    busy_rows,
    publish_results,
    report_files,
    status_of,
)
from wind_assets_tests.report.test_periods import choose_dates, line, number

pytestmark = pytest.mark.system

STOPPED, HEALTHY = "R80711", "R80721"
STOP = datetime(2014, 3, 29, 12), datetime(2014, 4, 1, 12)
SHOWN_STOP = {
    "Europe/Paris": ["2014-03-29 13:00 CET", "2014-04-01 14:00 CEST"],
    "Asia/Kolkata": ["2014-03-29 17:30 UTC+05:30", "2014-04-01 17:30 UTC+05:30"],
    "America/St_Johns": ["2014-03-29 09:30 UTC-02:30", "2014-04-01 09:30 UTC-02:30"],
}


@pytest.fixture(params=SHOWN_STOP)
def local_farm(request, built_once):
    """A farm with a stop across Europe's change of the clocks and the end of March. Read it only."""

    def make(root):
        rows = sample_rows(last="2014-04-20", turbines=[STOPPED, HEALTHY])
        stopped = (rows["turbine"] == STOPPED) & rows["timestamp"].between(*STOP, inclusive="left")
        rows.loc[stopped, ["power_kw", "wind_speed_ms"]] = -5, 8
        rows.loc[stopped, "wind_speed_ms"] += rows["timestamp"].dt.minute / 100
        make_farm(root, rows, timezone=request.param)
        publish_results(root)
        build(root)

    return FarmFolder.at(built_once(f"farm in {request.param.replace('/', ' ')}", make))


@pytest.fixture
def abroad(page, visit):
    """The page, with the browser set to a zone that no farm here has."""
    session = page.context.new_cdp_session(page)
    session.send("Emulation.setTimezoneOverride", {"timezoneId": "Pacific/Auckland"})
    assert page.evaluate("new Date(2014, 2, 1).getTimezoneOffset()") == -13 * 60
    return page


def assert_shows(page, account):
    for name in ("potential_mwh", "stopped_mwh", "derated_mwh", "produced_mwh"):
        assert line(page, name)[0] == pytest.approx(account[name], abs=0.052), name
    for name in ("time", "energy"):
        shown = number(page.inner_text(f"#{name}-availability"))
        assert shown == pytest.approx(100 * account[f"{name}_availability"], abs=0.051), name
    assert number(page.inner_text("#no-data")) == pytest.approx(account["no_data_hours"], abs=0.51)


def test_a_period_has_the_same_figures_on_the_pages_in_monthly_and_in_status(abroad, visit, local_farm):
    month = json.loads(cli("monthly", local_farm.root, "2014-03", "--json"))
    visit(local_farm.root)
    choose_dates(abroad, "2014-03-01", "2014-03-31")
    assert_shows(abroad, month["totals"])
    for label, key in (("Last 30 days", "last_30_days"), ("Whole history", "all")):
        abroad.select_option("#period", label)
        settle(abroad)
        assert_shows(abroad, status_of(local_farm.root)["energy"][key])
    visit(local_farm.root, turbine_page(STOPPED))
    abroad.select_option("#period", "Mar 2014")
    settle(abroad)
    assert_shows(abroad, next(row["totals"] for row in month["turbines"] if row["turbine"] == STOPPED))


def test_a_stops_times_on_the_page_are_read_back_to_that_stop(abroad, visit, local_farm):
    farm = local_farm.settings()
    visit(local_farm.root)
    cells = abroad.locator("#costliest-stops tbody tr").first.locator("td").all_inner_texts()
    assert cells[0].splitlines() == SHOWN_STOP[farm.timezone]
    times = tuple(read_time(text, farm.zone) for text in cells[0].splitlines())
    found = query(
        local_farm.root, "SELECT start_time, end_time FROM outages WHERE outage_id = ?", [cells[-1]]
    )
    assert found == [times] == [STOP]
    assert " to ".join(SHOWN_STOP[farm.timezone]) in cli("incident", local_farm.root, cells[-1])


def test_the_digests_yesterday_is_the_farms(local_farm):
    farm = local_farm.settings()
    with warehouse.reading(local_farm) as tables:
        day = read_morning(tables, local_farm, farm, read_time("2014-03-31 00:10", farm.zone)).last_day
    start, end = (read_time(text, farm.zone) for text in ("2014-03-30", "2014-03-31"))
    rows = "SELECT sum(power_kw) / 6000 FROM raw_scada WHERE timestamp >= ? AND timestamp < ?"
    ((produced,),) = query(local_farm.root, rows, [start, end])
    assert day["day"] == date(2014, 3, 30)
    assert day["produced_mwh"] == pytest.approx(produced, abs=0.01)
    # In Paris that day had 23 hours.
    assert day["coverage"] == pytest.approx(1, abs=0.03)


def test_a_dismissal_or_a_stops_new_end_renames_only_that_turbines_year(odd_farm, tmp_path):
    root = shutil.copytree(odd_farm, tmp_path / "farm")
    for change in (
        "UPDATE incidents SET state = 'dismissed' WHERE loss_pct = (SELECT max(loss_pct) FROM incidents)",
        "UPDATE outages SET end_time = '2015-01-02' WHERE outage_id = (SELECT min(outage_id) FROM outages)",
    ):
        before = report_files(root)
        alter_tables(root, change)
        build(root)
        (new,) = (name for name in report_files(root).keys() - before.keys())
        assert new.rpartition("-")[0].endswith("-2014")


def test_a_new_timezone_rewords_the_hours_of_a_mode_and_a_loss(busy_farm, tmp_path):
    root = shutil.copytree(busy_farm, tmp_path / "farm")
    write_rows(root, with_night_loss(busy_rows()))
    publish_results(root)
    write_settings(root, **BUSY_SETTINGS, timezone="+02:00")
    publish_results(root)
    status = status_of(root)
    assert "from 23:00 to 07:00 UTC+02:00" in status["recognised_modes"][0]["sentence"]
    (incident,) = (row for row in status["open_incidents"] if row["turbine"] == GAPPY)
    assert "between 23:00 and 07:00 UTC+02:00" in incident["evidence"]
    assert "between 23:00 and 07:00 UTC+02:00" in incident["diagnosis"]["summary"]


def with_night_loss(rows):
    night = ~rows["timestamp"].dt.hour.between(5, 20) & (rows["timestamp"] >= "2014-04-10")
    return rows.assign(
        power_kw=rows["power_kw"].mask(night & (rows["turbine"] == GAPPY), 0.6 * rows["power_kw"])
    )
