from dataclasses import replace
from datetime import date
from io import BytesIO

import numpy as np
import pytest
from PIL import Image, ImageColor

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.pipeline.in_memory import monitor_frame
from wind_assets.report import palette
from wind_assets.report.pictures import incident_plot, partition_plot
from wind_assets.results.events import read_incidents
from wind_assets.storage import warehouse
from wind_assets.storage.partition import Key
from wind_assets_tests.farms import FAULTY, SETTINGS, sample_rows, small_rows

MAY = date(2014, 5, 1)
STAGES = ("posteriors", "daily_alarms")


@pytest.fixture(scope="module")
def engine():
    return monitor_frame(small_rows(), Farm(**SETTINGS | {"end": None}))


def pixels_of(png, colour):
    pixels = np.asarray(Image.open(BytesIO(png)).convert("RGB"), dtype=int)
    return int((np.abs(pixels - ImageColor.getrgb(colour)).max(axis=2) < 30).sum())


def test_alarms_show_only_up_to_the_month_asked_for(engine):
    april, may = (partition_plot(engine, Key("daily_alarms", FAULTY, m)) for m in (date(2014, 4, 1), MAY))
    assert pixels_of(april, palette.BLUE) > 20
    assert pixels_of(april, palette.VERMILION) == 0
    assert pixels_of(may, palette.VERMILION) > 100


@pytest.mark.parametrize("stage", STAGES)
def test_empty_months_of_a_live_farm_show_the_latest_results(engine, stage):
    latest = partition_plot(engine, Key(stage, FAULTY, engine.plan.months[-1]))
    assert latest == partition_plot(engine, Key(stage, FAULTY, MAY))
    assert pixels_of(latest, palette.BLUE) > 20


def test_days_without_any_verdict_have_no_plot(engine):
    assert partition_plot(engine, Key("daily_alarms", FAULTY, date(2014, 2, 1))) is None


def test_a_posterior_is_drawn_beside_its_prior_once_it_has_one(engine):
    first, later = (partition_plot(engine, Key("posteriors", FAULTY, m)) for m in (date(2014, 1, 1), MAY))
    assert pixels_of(first, palette.ORANGE) == 0 and pixels_of(later, palette.ORANGE) > 500


@pytest.mark.parametrize("name", ["bell\x07<b>", "x" * 300])
def test_an_awkward_name_fits_a_small_picture(name):
    rows = sample_rows(last="2014-01-08", turbines=[FAULTY]).assign(turbine=name)
    engine = monitor_frame(rows, Farm(**SETTINGS | {"end": "2014-01-31"}))
    png = partition_plot(engine, Key("posteriors", name, date(2014, 1, 1)))
    assert len(png) < 20_000 and Image.open(BytesIO(png)).size[0] < 1000


def test_an_incidents_picture_shades_it_and_marks_its_alarm_days(odd_farm):
    with warehouse.reading(FarmFolder.at(odd_farm)) as connection:
        incident = read_incidents(connection)[0]
        png = incident_plot(connection, incident)
        assert incident_plot(connection, replace(incident, cause="anemometer")) not in (None, png)
        assert incident_plot(connection, replace(incident, turbine="unknown")) is None
    assert pixels_of(png, palette.INCIDENT_SHADE) > 10_000
    assert pixels_of(png, palette.VERMILION) > 200
    assert pixels_of(png, palette.BLUE) > 200
