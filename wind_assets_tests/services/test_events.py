"""Events in the owner's month, in the journal and on the pages, on one farm with hourly rows."""

import json
import shutil
from dataclasses import replace
from datetime import date, datetime

import pytest

from wind_assets.farm.folder import FarmFolder
from wind_assets.report.pages import _event_facts
from wind_assets.results.events import event_of, read_incidents
from wind_assets.storage import warehouse
from wind_assets_tests.farms import cli, make_farm
from wind_assets_tests.services.farms import incident_on, listed, publish_farm, tell
from wind_assets_tests.simulation import RATED_KW, REFERENCE, during, scaled, settings, simulated

END = date(2021, 5, 10)
SETTINGS = {"start": REFERENCE["start"], "reference": REFERENCE, "turbine": {"rated_power_kw": RATED_KW}}


def rows():
    """A and B lose from 20 March, A to the month's end and with three capped hours. C loses 4%, then 25%."""
    made = scaled(simulated("ABCDEFG", end=END), 0.88, "A", date(2021, 3, 20), date(2021, 3, 29))
    made = scaled(made, 0.88, "B", date(2021, 3, 20), date(2021, 4, 8))
    made = scaled(made, 0.96, "C", date(2021, 4, 10), date(2021, 5, 8))
    made = scaled(made, 0.75, "C", date(2021, 5, 8), date(2021, 6, 1))
    windiest = made.loc[during(made, "B", "2021-03-24", "2021-03-31"), "power_kw"].rolling(6).min().idxmax()
    made.loc[windiest - 5 : windiest, "power_kw"] = 0.4 * RATED_KW
    return made


@pytest.fixture(scope="session")
def losing_farm(built_once):
    def build(root):
        make_farm(root, rows(), end=END, **SETTINGS)
        publish_farm(root)

    return built_once("losing", build)


@pytest.fixture
def farm(losing_farm, tmp_path):
    return shutil.copytree(losing_farm, tmp_path / "farm")


def incidents(root):
    with warehouse.reading(FarmFolder.at(root)) as tables:
        return {incident.turbine: incident for incident in reversed(read_incidents(tables))}


@pytest.mark.parametrize(("month", "turbines"), [("2021-03", ["A", "B"]), ("2021-04", ["B"])])
def test_a_month_names_an_event_s_cause_and_the_turbines_that_lost_in_it(farm, month, turbines):
    event_id = incident_on(farm, "B")["event_id"]
    losses = json.loads(cli("monthly", farm, month, "--json"))["largest_losses"]
    (loss,) = (loss for loss in losses if loss["reference"] == event_id)
    assert (loss["what"], loss["turbines"]) == ("Underperformance", turbines)


def test_an_incident_s_peak_shows_a_rise_that_its_whole_loss_hides(farm):
    incident = incidents(farm)["C"]
    assert incident.peak_loss_pct == pytest.approx(25, abs=3) and incident.loss_pct < 10


def test_a_confirmation_ends_a_dismissal_that_came_before_it(farm, tmp_path):
    early, made = tmp_path / "early", rows()
    make_farm(early, made[made["timestamp"].dt.date <= incidents(farm)["C"].first_alarm], end=END, **SETTINGS)
    tell(publish_farm(early), "C", "--dismiss")
    assert (incident_on(early, "C")["state"], incident_on(early, "C")["confirmed_day"]) == ("dismissed", None)

    shutil.copy(early / "journal.yaml", farm)
    assert (
        "is new again: it was confirmed on" in str(listed(farm)) and incident_on(farm, "C")["state"] == "new"
    )
    tell(farm, "C", "--dismiss")
    assert incident_on(farm, "C")["state"] == "dismissed"


def test_a_page_s_charts_end_a_farm_s_cap_on_the_day_that_its_text_does(farm):
    cap = replace(incidents(farm)["A"], cap_start=datetime(2021, 3, 20, 9), cap_end=datetime(2021, 3, 21, 6))
    facts = _event_facts(event_of([cap]), None, settings())
    assert facts["last"] - facts["first"] == 24 * 3600 * 1000
