import shutil
from urllib.parse import unquote

import pytest

from wind_assets_tests.farms import cli, query, write_settings
from wind_assets_tests.report.farms import ODD_FARM, STOPPED, Page, alter_tables, status_of


@pytest.fixture
def calm(farm):
    alter_tables(farm, "UPDATE incidents SET end_day = '2014-05-30' WHERE end_day IS NULL")
    return farm


@pytest.fixture
def broken(tmp_path):
    write_settings(tmp_path / "broken", refrence="2014")
    return tmp_path / "broken"


def test_farms_are_ranked_by_what_they_lose_a_day(calm, odd_farm, busy_farm):
    farms = status_of(calm, odd_farm, busy_farm, calm)["farms"]
    assert [farm["folder"] for farm in farms] == [str(busy_farm), str(odd_farm), str(calm)]
    assert [farm["turbines_needing_attention"] for farm in farms] == [1, 2, 0]
    assert farms[2]["farm"] == f"{ODD_FARM} (farm)"
    assert "turbines without recent data: 1" in farms[1]["remarks"]
    recent = "FROM daily_alarms WHERE alarm AND day > DATE '2014-05-31' - 14"
    by_turbine = query(odd_farm, f"SELECT avg(lost_energy_mwh) {recent} GROUP BY turbine")
    assert farms[1]["losing_mwh_per_day"] == pytest.approx(sum(mwh for (mwh,) in by_turbine))
    assert farms[0]["losing_per_day"] == pytest.approx(50 * farms[0]["losing_mwh_per_day"])


def test_farms_that_cannot_be_read_leave_the_others_shown(broken, busy_farm, tmp_path):
    write_settings(tmp_path / "new", name="Never run")
    text = cli("status", broken, tmp_path / "absent", tmp_path / "new", busy_farm, code=1)
    assert f"Busy farm, {STOPPED}: stopped in wind since 2014-05-21" in text
    assert "Did you mean 'reference'?" in text
    assert "Never run: " in text
    assert "3 of 4 farms could not be read" in text


def test_one_page_links_to_each_farms_report(broken, odd_farm, busy_farm, tmp_path, monkeypatch):
    moved = shutil.copytree(odd_farm, tmp_path / "a #1 100%", ignore=shutil.ignore_patterns("index.html"))
    monkeypatch.chdir(tmp_path)
    assert str(tmp_path / "portfolio.html") in cli("report", moved, broken, busy_farm, code=1)
    page = Page(tmp_path / "portfolio.html")
    assert "3 turbines need attention" in page.text
    assert "Did you mean 'reference'?" in page.text
    assert page.text.index("Busy farm") < page.text.index(ODD_FARM)
    assert not {"i", "img", "script"}.intersection(page.tags)
    links = [unquote(address.partition("#")[0]) for address in page.addresses if address != "data:,"]
    assert len(links) > 5 and "Opportunities" in page.text
    assert all((tmp_path / link).is_file() for link in links)


def test_the_page_replaces_no_other_kind_of_file(calm, busy_farm):
    assert ".html" in cli("report", calm, busy_farm, "--output", calm / "farm.yaml", code=2)
