"""The stages and the study, on a simulated farm."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from wind_assets.farm.settings import Farm
from wind_assets.pipeline.in_memory import monitor_frame
from wind_assets.study.components import HourlyFarm, days_ahead, findings_table, injected_rises
from wind_assets_tests.components.farms import END, HOURS, ONSET, SIGNALS, START, add, between, farm, findings

LAST = date(2021, 6, 15)


@pytest.fixture(scope="module")
def rows():
    """A's gearbox is hot. D begins in March, and the stators' sensors in February."""
    times, frames = pd.date_range(START, periods=HOURS, freq="h"), []
    for name, hours in add(farm(0), lambda load: 10 * load * between()).turbines.items():
        wind = {"wind_speed_ms": 3.5 + 9 * hours.load, "power_kw": 2000 * hours.load}
        frame = pd.DataFrame({"turbine": name, "timestamp": times, **wind, **hours.readings_c})
        frame = frame.assign(temperature_c=hours.outside_c, stator=frame["stator"].mask(times < "2021-02-01"))
        frames.append(frame[times >= "2021-03-05"] if name == "D" else frame)
    return pd.concat(frames).query("timestamp < '2021-06-16'")


def engine(rows, **changes):
    usual = {"reference": {"start": START, "end": END}, "turbine": {"rated_power_kw": 2000}}
    return monitor_frame(rows, Farm(name="Hot", start=START, input={"signals": SIGNALS}, **usual | changes))


@pytest.fixture(scope="module")
def days(rows):
    return engine(rows).table("component_days")


def test_a_hot_gearbox_is_found_inside_the_reference_period_beside_newcomers(days):
    alarms = days[days["alarm"]]
    assert set(alarms["turbine"] + alarms["component"]) == {"Agearbox"}
    assert ONSET < alarms["day"].min().date() < ONSET + timedelta(10)
    assert (alarms["excess_k"] - 10 * alarms["load"]).abs().median() < 1
    assert days.groupby(["turbine", "signal"])["excess_k"].last().notna().sum() == 12


def test_a_profile_stands_above_its_baseline_by_the_rise_at_each_load(days):
    last = days[(days["turbine"] == "A") & (days["signal"] == "oil")].iloc[-1]
    np.testing.assert_allclose(last["profile_c"] - last["baseline_profile_c"], [1, 3, 5, 7, 9], atol=1.5)


@pytest.mark.parametrize("until", ["2021-05-08 00:00", "2021-05-16 13:00", "2021-06-02 03:00"])
def test_later_rows_change_no_judged_day(rows, days, until):
    earlier = engine(rows[rows["timestamp"] < until]).table("component_days")
    same = days[days["day"] < until[:10]].reset_index(drop=True)
    columns = [name for name in days if not name.endswith("profile_c")]
    pd.testing.assert_frame_equal(earlier[columns], same[columns])


def test_excluded_days_are_not_judged_and_another_type_is_no_neighbour(rows):
    turbines = {"A": {"exclude": [{"start": ONSET, "end": LAST}]}, "B": {"rated_power_kw": 2100}}
    days = engine(rows, turbines=turbines).table("component_days")
    assert not days["alarm"].any() and days["day"][days["turbine"] == "A"].max().date() < ONSET
    assert days.groupby("turbine")["fleet_excess_k"].count().gt(0).tolist() == [True, False, True, True]


def test_the_study_sees_what_the_stage_sees_and_scores_it_against_a_log(rows, days):
    found = findings(HourlyFarm.of(engine(rows)), LAST)
    first = days["day"][days["alarm"]].min().date()
    assert [(turbine, each.found_day) for turbine, each in found] == [("A", first)]
    assert days_ahead(found, "A", "gearbox", first + timedelta(9)) == 9
    assert days_ahead(found, "A", "gearbox", first) is days_ahead(found, "A", "generator", LAST) is None
    log = pd.DataFrame({"turbine": ["A", "B"], "component": "gearbox", "day": [END, LAST]})
    assert not findings_table(found, log)["logged"].any()
    assert findings_table(found, log.assign(day=LAST))["logged"].all()


def test_both_methods_find_the_studys_rises_and_an_offset_is_none():
    log = pd.DataFrame(columns=["turbine", "component", "day"])
    scores = injected_rises(farm(1, "ABC"), ["oil"], log, (ONSET, END), cases=3, seed=0)
    named = scores.set_index(["rise", "method"])["in_14_days_of_full_load"]
    assert named["5 K × load", "ridge"] == 1 and named["5 K × load", "KLF, 1 in a row"] > 0.5
    assert named["sensor offset of 8 K", "ridge"] == 0
