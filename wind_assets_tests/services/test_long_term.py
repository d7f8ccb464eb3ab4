"""The wind index, the budget's split and `long-term`, through the commands."""

import json
import shutil
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook
from PIL import Image

from wind_assets.farm.folder import FarmFolder
from wind_assets.sample.demo import make_demo_farm
from wind_assets_tests.farms import cli, make_farm, write_settings
from wind_assets_tests.services.farms import publish_farm
from wind_assets_tests.simulation import RATED_KW, REFERENCE, simulated

END = date(2022, 1, 31)
ROWS = simulated("AB", end=END)
OWN_WIND = ROWS.groupby(ROWS["timestamp"].dt.floor("D"))["wind_speed_ms"].mean()
DAYS = pd.date_range("2009-01-01", END)
# Every year has the wind of 2021, which is thus an average year. January 2022 has its own.
USUAL = dict(zip(OWN_WIND["2021"].index.strftime("%m%d"), OWN_WIND["2021"], strict=True))
WIND = OWN_WIND.combine_first(pd.Series(DAYS.strftime("%m%d").map(USUAL), DAYS).ffill())
MWH = ROWS.groupby(ROWS["timestamp"].dt.floor("D"))["power_kw"].sum() / 1000
NET_MWH = 0.97 * MWH["2021"].sum()
SETTINGS = {
    "start": REFERENCE["start"],
    "end": END,
    "reference": REFERENCE,
    "turbine": {"rated_power_kw": RATED_KW},
    "budget": {"mwh_by_month": (1.15 * 0.97 * MWH["2021"].resample("MS").sum()).tolist(), "p50_mwh": 20000},
    "site": {"wind": {"files": "wind.csv"}, "meter": {"files": "meter.csv"}},
}
LINES = ("wind_mwh", "own_losses_mwh", "budget_error_mwh", "no_data_mwh", "out_of_service_mwh")


def with_series(root, wind=WIND, meter=0.97 * MWH):
    wind.rename("wind speed [m/s]").to_csv(root / "scada" / "wind.csv", index_label="day (UTC)")
    meter.rename("energy [MWh]").to_csv(root / "scada" / "meter.csv", index_label="day (UTC)")
    return publish_farm(root)


@pytest.fixture
def farm(built_once, tmp_path):
    built = built_once("long_term", lambda root: with_series(make_farm(root, ROWS, **SETTINGS)))
    return shutil.copytree(built, tmp_path / "farm")


def report(root, period):
    return json.loads(cli("monthly", root, period, "--json"))


def long_term(root):
    return json.loads(cli("long-term", root, "--json"))


def test_a_budget_that_is_too_high_is_not_blamed_on_the_wind(farm):
    year, month = report(farm, "2021"), report(farm, "2022-01")
    assert year["wind_index"] == pytest.approx(1, abs=0.002)
    assert abs(year["budget"]["wind_mwh"]) < 0.002 * NET_MWH
    assert year["budget"]["long_term_gap_mwh"] == pytest.approx(-0.15 * NET_MWH, rel=0.02)
    assert month["wind_index"] == pytest.approx(MWH["2022-01"].sum() / MWH["2021-01"].sum(), abs=0.03)
    assert year["months"][5]["wind_index"] == report(farm, "2021-06")["wind_index"] > 0
    for split in (year["budget"], month["budget"]):
        assert sum(split[line] for line in LINES) == pytest.approx(split["gap_mwh"])
    assert "<th>Wind</th>" in Path(year["page"]).read_text(encoding="utf-8")


def test_the_yield_is_at_a_meter_that_can_be_believed_and_else_at_the_turbines(farm):
    found = long_term(farm)
    assert found["net_mwh"] == pytest.approx(NET_MWH, rel=0.01)
    order = [found[f"{name}_mwh"] for name in ("low_net", "p90", "net", "high_net")]
    assert order == sorted(order) and found["one_year_p90_mwh"] < found["p90_mwh"]
    assert list(found["wind_index_by_year"]) == [str(year) for year in range(2009, 2022)]
    assert Image.open(found["plot"]).width > 900
    assert "below the financed P50 of 20,000 MWh, which lies outside" in cli("long-term", farm)
    text = cli("long-term", with_series(farm, meter=0.5 * MWH))
    assert "a year at the turbines" in text and "The meter is not used" in text and "2021 (50.0%)" in text


def test_the_summary_gives_the_meter_against_the_budget_and_calls_that_too_high(farm):
    text, year = cli("monthly", farm, "2021"), report(farm, "2021")
    assert "10.4% below its budget at the turbines and 13.0% below it at the meter" in text
    assert year["budget"]["meter_gap_mwh"] == pytest.approx(-0.15 * NET_MWH)
    assert f"budget of {1.15 * NET_MWH:,.0f} MWh a year looks too high" in text
    write_settings(farm, **SETTINGS | {"budget": {"mwh_by_month": [float(NET_MWH) / 12] * 12}})
    text = cli("monthly", publish_farm(farm), "2021")
    assert "level with it at the meter" in text and "looks too" not in text
    gappy = report(with_series(farm, meter=0.97 * MWH.drop("2021-05-05")), "2021")
    assert gappy["budget"]["meter_gap_mwh"] is None
    assert [month["is_partial"] for month in gappy["months"]] == [month == 4 for month in range(12)]


def test_a_month_of_zeros_at_the_meter_is_left_out_of_the_yield_and_named(farm):
    found = long_term(with_series(farm, meter=0.97 * MWH.mask(MWH.index.month == 3, 0)))
    assert found["meter_loss"] == pytest.approx(0.03)
    assert "March 2021 (100.0%) is implausible" in found["notices"][0]


@pytest.mark.parametrize("stood", [False, True])
def test_the_meter_tells_whether_a_turbine_without_data_stood_still(tmp_path, stood):
    gap = (ROWS["turbine"] == "A") & (ROWS["timestamp"].dt.day == 15) & (ROWS["timestamp"].dt.hour < 18)
    lost = (ROWS["power_kw"] * gap * stood).groupby(ROWS["timestamp"].dt.floor("D")).sum() / 1000
    found = long_term(with_series(make_farm(tmp_path, ROWS[~gap], **SETTINGS), meter=0.97 * (MWH - lost)))
    assert found["meter_loss"] == pytest.approx(0.03)
    assert found["gap_loss"] == pytest.approx(lost.sum() / MWH.sum(), abs=0.001)


def test_a_step_of_the_wind_takes_no_index_from_the_months_before_it(farm):
    found = long_term(with_series(farm, WIND.mask(WIND.index.year == 2022, 3.6 * WIND)))
    assert found["net_mwh"] is None and not found["wind_index_by_year"]
    assert "around January 2022" in found["notices"][0]
    assert report(farm, "2021-12")["wind_index"]


def test_later_data_does_not_move_a_months_split(farm):
    later = report(farm, "2021-06")
    write_settings(farm, **SETTINGS | {"end": date(2021, 6, 30)})
    earlier = report(with_series(farm, WIND[:"2021-06"], 0.97 * MWH[:"2021-06"]), "2021-06")
    assert earlier["wind_index"] and earlier["budget"] == later["budget"]
    found = long_term(farm)
    assert found["net_mwh"] is None and "shares 6 months" in found["notices"][0]


def test_an_index_that_comes_after_the_issue_is_named_with_its_reason(farm):
    cli("monthly", with_series(farm, WIND[:"2022-01-25"]), "2022-01", "--issue")
    changes = report(with_series(farm), "2022-01")["changes_since_issue"]
    (index,) = (change for change in changes if change["label"] == "Wind index")
    assert "it has 6 values more" in index["reasons"][0] and "enough for a wind index" in index["reasons"][1]


@pytest.mark.parametrize(
    ("wind", "reason", "has_yield"),
    [
        (WIND[:"2020"], "has no value for 744 h", False),
        (WIND.mask(WIND.index.year >= 2015, 0.85 * WIND), "falls by 15% around January 2015", False),
        (WIND["2013":], "needs 10 whole years", False),
        (WIND[:"2022-01-25"], "has no value for 144 h", True),
        (WIND.set_axis(np.roll(DAYS, 100)).sort_index(), "fits the farm badly", False),
    ],
)
def test_without_an_index_the_report_says_why_and_calls_no_line_wind(farm, wind, reason, has_yield):
    month = report(with_series(farm, wind), "2022-01")
    page = Path(month["page"]).read_text(encoding="utf-8")
    assert month["wind_index"] is None and reason in page and "<th>Wind</th>" not in page
    summary = dict(load_workbook(month["workbook"])["Summary"].values)
    assert summary["budget: potential_less_budget_mwh"] == pytest.approx(month["budget"]["wind_mwh"])
    assert "budget: wind_mwh" not in summary
    assert (long_term(farm)["net_mwh"] is not None) == has_yield


def test_a_farm_without_the_series_or_a_monthly_budget_sees_neither(farm):
    for name in ("wind.csv", "meter.csv"):
        (farm / "scada" / name).unlink()
    write_settings(farm, **SETTINGS | {"site": None, "budget": {"p50_mwh": 20000}})
    month = report(publish_farm(farm), "2021-06")
    assert (month["wind_index"], month["wind_note"], month["budget"]) == (None, None, None)
    assert "site: {wind:" in cli("long-term", farm, code=1)


@pytest.mark.slow
def test_la_haute_borne_agrees_with_openoa(tmp_path):
    make_demo_farm(FarmFolder.at(tmp_path), fault=False)
    found = long_term(publish_farm(tmp_path))
    assert found["net_mwh"] == pytest.approx(12_420, rel=0.02)  # OpenOA 3.2's MonteCarloAEP, with ERA5.
    assert [found["wind_index_by_year"][year] for year in ("2014", "2015")] == pytest.approx(
        [0.92, 1.01], abs=0.01
    )
