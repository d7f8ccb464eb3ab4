import json
from datetime import date
from pathlib import Path

import pytest
from PIL import Image

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.services.results import compare_at_date
from wind_assets_tests.farms import cli
from wind_assets_tests.services.farms import MENDED, ODD


def compare(root, turbine, day, *flags):
    return json.loads(cli("compare", root, turbine, "--on", day, "--json", *flags))


def test_a_repair_is_measured_against_its_incident_and_the_healthy_neighbours(workshop):
    found = compare(workshop, MENDED, "2014-04-30")
    assert found["low_pct"] < 100 / 0.7 - 100 < found["high_pct"] < found["low_pct"] + 20
    assert found["before"]["start"] > "2014-04-01" and found["neighbours"] == ["R80711", "R80790"]
    assert list(found["left_out"]) == [ODD] and 500 < found["mwh_per_year"] < 1500
    assert Path(found["plot"]).is_relative_to(workshop) and Image.open(found["plot"]).width > 600


def test_a_healthy_turbine_gains_nothing_from_its_neighbours_faults(workshop):
    assert "no clear change" in cli("compare", workshop, "R80711", "--on", "2014-05-04")


def test_without_neighbours_it_says_how_much_less_it_can_tell(workshop):
    found = compare(workshop, ODD, "2014-05-04", "--alone")
    assert found["neighbours"] == [] and "own anemometer" in " ".join(found["notes"])
    assert found["change_pct"] == pytest.approx(-30, abs=6)


@pytest.mark.parametrize("day", ["2014-05-26", "2014-05-31", "2014-06-03"])
def test_it_says_when_it_is_too_early(published_workshop, day):
    found = compare(published_workshop, MENDED, day)
    assert found["too_early"] and found["change_pct"] is found["plot"] is None


def test_a_wrong_name_or_date_is_refused_with_the_choices(published_workshop):
    assert "R80790" in cli("compare", published_workshop, "T7", "--on", "2014-04-30", code=1)
    assert "from 2014-01-01 to 2014-05-31" in cli(
        "compare", published_workshop, MENDED, "--on", "2013-04-30", code=1
    )


def test_a_short_time_before_the_date_is_not_called_too_early(published_workshop):
    found = compare(published_workshop, MENDED, "2014-01-02", "--days", "200")
    assert not found["too_early"] and "before the date" in found["notes"][-1]


def test_turbines_are_pooled_and_no_plot_overwrites_another(workshop):
    pooled = compare(workshop, "R80711", "2014-03-01", "R80790", "--days", "30")
    own = [each["change_pct"] for each in pooled["by_turbine"]]
    assert pooled["change_pct"] == pytest.approx(sum(own) / 2, abs=0.1) and len(pooled["by_wind"]) >= 2
    assert [each["turbine"] for each in pooled["neighbour_changes"]] == pooled["neighbours"] == [ODD, MENDED]
    alone = compare(workshop, "R80711", "2014-03-01", "R80790", "--days", "30", "--alone")
    assert alone["plot"] != pooled["plot"] and "season" in " ".join(alone["notes"])


@pytest.mark.parametrize(
    ("turbines", "days", "remedy"),
    [([], None, "at least one"), ([MENDED], 9, "10 to 730"), ([MENDED], 731, "10 to 730")],
)
def test_the_service_itself_refuses_what_cannot_be_compared(published_workshop, turbines, days, remedy):
    with pytest.raises(WindAssetsError, match=remedy):
        compare_at_date(FarmFolder.at(published_workshop), turbines, date(2014, 4, 30), days=days)
