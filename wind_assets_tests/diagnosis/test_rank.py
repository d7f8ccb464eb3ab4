import json
import shutil

import numpy as np
import pytest

from wind_assets.diagnosis.annual_value import recurring_value
from wind_assets.farm.settings import Farm
from wind_assets.pipeline.in_memory import monitor_frame
from wind_assets.pipeline.stages import fleet
from wind_assets_tests.farms import SETTINGS, cli, make_farm, query, sample_rows, with_loss, write_rows
from wind_assets_tests.services.farms import ODD, publish_farm

ASKEW, FAULTY, TRIPPING = ODD, "R80736", "R80790"
END = {"end": "2014-06-30"}


@pytest.fixture(scope="module")
def rows():
    """One vane was always off, one turbine's pitch fails in April, and one turbine trips every week."""
    rows = sample_rows(last="2014-06-10", turbines=["R80711", "R80721", FAULTY, TRIPPING])
    rows["turbine"] = rows["turbine"].astype(str).replace({"R80721": ASKEW})
    rows = with_loss(with_loss(rows, ASKEW, "2014-01-01", loss=0.045), FAULTY, "2014-04-01", loss=0.2)
    times = rows["timestamp"]
    rows["vane_deg"] = np.random.default_rng(0).normal(0, 8, len(rows)) + 10 * (rows["turbine"] == ASKEW)
    rows.loc[(rows["turbine"] == FAULTY) & (times >= "2014-04-01"), "pitch_deg"] += 4
    trips = (rows["turbine"] == TRIPPING) & (times.dt.day_of_week == 2) & times.dt.hour.between(10, 13)
    return rows.assign(power_kw=rows["power_kw"].mask(trips, 0))


@pytest.fixture(scope="module")
def farm(rows, tmp_path_factory):
    price = {"per_mwh": 50, "currency": "EUR"}
    earlier = rows[rows["timestamp"] < "2014-06-10"]
    return publish_farm(make_farm(tmp_path_factory.mktemp("ranked") / "farm", earlier, price=price, **END))


def ranking(root):
    return json.loads(cli("rank", root, "--json"))


def test_a_vane_that_was_always_off_is_found_on_disk_and_in_memory(farm, rows):
    found = query(farm, "SELECT turbine, start_day::TEXT, message FROM findings WHERE kind = 'off_fleet'")
    assert [each[:2] for each in found] == [(ASKEW, "2014-01-01"), (FAULTY, "2014-04-01")]
    assert "4.0° further out" in found[1][2]
    in_memory = monitor_frame(rows, Farm(**SETTINGS | END)).table("findings").query("kind == 'off_fleet'")
    assert in_memory["message"].tolist() == [each[2] for each in found]


def test_matters_come_by_their_worth_and_none_is_counted_twice(farm):
    found = ranking(farm)
    first, *others = found["matters"]
    yearly = dict(query(farm, "SELECT turbine, 365 * avg(potential_mwh) FROM daily_energy GROUP BY 1"))
    assert (first["turbine"], first["kind"]) == (FAULTY, "incident") and "This includes" in first["detail"]
    assert first["mwh_per_year"] == pytest.approx(0.2 * yearly[FAULTY], rel=0.15)
    assert first["money_per_year"] == 50 * first["mwh_per_year"]
    (vane,) = [each for each in others if each["kind"] == "off_fleet"]
    assert vane["turbine"] == ASKEW
    assert 0 < vane["low_mwh_per_year"] < 0.045 / 0.955 * yearly[ASKEW] < vane["high_mwh_per_year"]
    stops = next(each for each in others if each["kind"] == "stops")
    assert stops["turbine"] == TRIPPING
    assert stops["low_mwh_per_year"] < 4 / 168 * yearly[TRIPPING] < stops["high_mwh_per_year"]
    for turbine in found["turbines"]:
        own = [each["mwh_per_year_by_turbine"].get(turbine["turbine"], 0) for each in found["matters"]]
        assert turbine["mwh_per_year"] == pytest.approx(sum(own))
    assert min(found["turbines"], key=lambda each: each["against_fleet_pct"])["turbine"] == FAULTY


def test_a_dismissed_incident_leaves_the_ranking(farm, tmp_path):
    root = shutil.copytree(farm, tmp_path / "farm")
    cli("incident", root, ranking(root)["matters"][0]["incident_id"], "--dismiss")
    assert "incident" not in [each["kind"] for each in ranking(root)["matters"]]


def test_a_new_day_sums_up_no_month_again_and_a_standing_turbine_leads(farm, rows, tmp_path, monkeypatch):
    root = shutil.copytree(farm, tmp_path / "farm")
    june = rows[rows["timestamp"] >= "2014-06-01"]
    write_rows(root, june.assign(power_kw=june["power_kw"].mask(june["turbine"] == "R80711", 0)))
    monkeypatch.delattr(fleet, "fleet_month")
    first = ranking(publish_farm(root))["matters"][0]
    assert (first["turbine"], first["kind"]) == ("R80711", "standing")


def test_the_terminal_the_fleet_page_and_the_portfolio_show_it(farm, tmp_path):
    root = shutil.copytree(farm, tmp_path / "farm")
    text = cli("rank", root)
    assert (
        text.index("Underperformance") < text.index("Differs from the fleet: vane") and "anemometer" in text
    )
    cli("report", root, "--output", tmp_path / "all.html")
    for page in (root / "report" / "index.html", tmp_path / "all.html"):
        html = page.read_text(encoding="utf-8")
        assert "Differs from the fleet: vane" in html and "<img src=x" not in html


def test_one_long_stop_is_not_taken_to_recur():
    assert recurring_value([1, 2, 300], days=365).mwh == 5


def test_the_demo_leads_with_its_open_loss(demo_farm):
    first = ranking(demo_farm.root)["matters"][0]
    assert (first["turbine"], first["kind"], first["confidence"]) == ("R80721", "incident", "high")
