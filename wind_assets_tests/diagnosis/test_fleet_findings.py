from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from wind_assets.diagnosis.decline import Slope, Trend, follow_trend, seasonal_slope
from wind_assets.diagnosis.fleet_months import (
    FleetMonth,
    Gap,
    MeanCurve,
    MonthSummary,
    StartWinds,
    gaps_to_fleet,
)
from wind_assets.diagnosis.survey import differences, survey_of
from wind_assets.farm.settings import Farm
from wind_assets.months import months_between
from wind_assets.pipeline.derived import survey_findings
from wind_assets.scada.source import FrameSource
from wind_assets.study import gains
from wind_assets.study.bench import Bench
from wind_assets.study.gains import simulated_series
from wind_assets.wording.diagnosis import difference_message, trend_message
from wind_assets_tests.diagnosis.synthetic import farm_hours
from wind_assets_tests.farms import SETTINGS, sample_rows

# --- One month ---


def clear_gaps(count, changes, starts=None):
    """`changes` has, for some turbines, a function for some signals."""
    hours = farm_hours(days=(60, 0), neighbours=count - 1)
    fleet = {"T": hours.turbine, **hours.neighbours}
    for name, own in changes.items():
        fleet[name] = replace(fleet[name], **{key: own[key](getattr(fleet[name], key)) for key in own})
    gaps = gaps_to_fleet(fleet, starts or StartWinds(np.zeros(count), np.zeros(count)))
    return {(name, key): gap.size for name, own in gaps.items() for key, gap in own.items() if gap.is_clear}


@pytest.mark.parametrize(
    ("column", "change", "signal", "size"),
    [
        ("pitch_deg", lambda p: p + 2, "pitch", 2),
        ("vane_deg", lambda v: (v - 5) % 360, "vane", -5),
        ("rotor_speed_rpm", lambda r: r * 0.93, "rotor_speed", -7),
        ("power", lambda p: np.minimum(p, 0.94), "top_power", -6),
    ],
)
def test_among_three_only_the_odd_turbine_is_named(column, change, signal, size):
    assert clear_gaps(3, {"N0": {column: change}}) == {("N0", signal): pytest.approx(size, rel=0.2)}


def test_a_wake_or_an_anemometer_is_no_difference():
    assert clear_gaps(4, {"N0": {"wind": lambda v: v * 1.1}}) == {}


@pytest.mark.parametrize(("count", "odd"), [(2, ["T"]), (4, ["T", "N0"])])
def test_half_of_a_fleet_is_not_blamed(count, odd):
    assert clear_gaps(count, {name: {"pitch_deg": lambda p: p + 4} for name in odd}) == {}


def test_a_start_is_late_only_by_both_winds():
    starts = StartWinds(by_fleet_ms=np.array([1.0, 1, 0, 0, 0, 0]), by_own_ms=np.array([1.0, 0, 1, 0, 0, 0]))
    assert clear_gaps(6, {}, starts) == {("T", "start_wind"): 1}


# --- From months to a finding ---


def vane_spells(*sizes):
    gaps = [{} if size is None else {"vane": Gap(size, abs(size) >= 3)} for size in sizes]
    summaries = [MonthSummary(gaps[0], first_day=date(2020, 1, 10)), *map(MonthSummary, gaps[1:])]
    months = [FleetMonth(date(2020, at, 1), {"T": summary}, []) for at, summary in enumerate(summaries, 1)]
    return differences(months, "T")


def test_a_difference_takes_two_months_and_outlasts_a_gap_or_a_dip():
    assert vane_spells(0, 9, 0, 9, -9, 0) == []
    (found,) = vane_spells(6, None, 6, 2.5, 6)
    assert (found.start_day, found.found_day, found.end_day) == (date(2020, 1, 10), date(2020, 3, 31), None)
    assert "6.0° more" in difference_message(found) and "ever since" in difference_message(found)


def test_a_difference_that_is_mended_ends():
    (found,) = vane_spells(0, -6, -6, 0.5)
    assert (found.start_day, found.end_day) == (date(2020, 2, 1), date(2020, 3, 31))
    assert "from about 2020-02" in difference_message(found)


# --- Over the years ---


def culprits(years, power_pct, wind_pct):
    trends = (simulated_series(years, power_pct, wind_pct, seed).trend(0, 12 * years) for seed in range(20))
    return [trend.culprit for trend in trends]


def test_the_rotor_is_told_from_the_anemometer():
    assert culprits(5, -3, 0).count("rotor") >= 19
    assert culprits(5, 0, 1.5).count("anemometer") >= 17
    assert culprits(5, 0, 0).count(None) >= 19


def test_without_neighbours_it_says_that_it_cannot_tell():
    alone = replace(simulated_series(5, -4, 0, 0), power=np.full(60, np.nan), has_fleet=False)
    assert "cannot tell" in trend_message(alone.trend(0, 60))


def test_the_season_a_passing_fault_and_a_step_are_no_decline():
    month = np.arange(48)
    assert seasonal_slope(5 * np.sin(month * np.pi / 6) - month / 12, 1).pct_per_year == -1
    assert not seasonal_slope(-20.0 * (month > 42), 1).falls(1)
    step = seasonal_slope(-15.0 * (month > 23), 1)
    assert step.pct_per_year < -4 and not step.falls(1)


@pytest.mark.parametrize(("wind_pct", "culprit"), [(0.0, None), (2.0, "unclear")])
def test_a_step_in_the_curve_is_no_decline_unless_the_anemometer_made_it(wind_pct, culprit):
    curve, power, wind = Slope(-3, 1.3, True), Slope(-5.5, 1.2, False), Slope(wind_pct, 0.8, False)
    assert Trend(date(2001, 1, 1), 24, curve, power, wind).culprit == culprit


def test_a_decline_waits_for_two_years_and_ends_at_a_new_reference():
    series = simulated_series(4, -8, 0, 0)
    assert series.trend(0, 23) is None
    history = follow_trend(series, [date(2001, 1, 1), date(2004, 3, 1)])
    (found,) = history.declines
    assert (found.found_day, found.end_day, history.trend) == (date(2002, 12, 31), date(2004, 2, 29), None)


def test_the_survey_makes_a_finding_of_a_worn_rotor_and_none_of_a_drifting_anemometer():
    def month(place, power, wind):
        power, wind = (1 + power / 100) ** (place / 12), (1 + wind / 100) ** (place / 12)
        curve = MeanCurve([3, 14], [0, 2000 * power / wind**2.3])
        return MonthSummary({}, curve, power, wind, in_reference=place < 12)

    yearly = {"rotor": (-3, 0), "anemometer": (0, 2), "A": (0, 0), "B": (0, 0), "C": (0, 0)}
    months = [
        FleetMonth(each, {name: month(place, *own) for name, own in yearly.items()}, [1])
        for place, each in enumerate(months_between(date(2014, 1, 1), date(2017, 12, 1)))
    ]
    survey = survey_of(months, Farm(**SETTINGS))
    (found,) = survey_findings(survey)
    assert (found["turbine"], found["kind"], found["end_day"]) == ("rotor", "decline", None)
    assert "-3.0% a year" in found["message"] and "leading edges" in found["message"]
    assert survey.turbines["anemometer"].history.trend.culprit == "anemometer"


def test_the_study_names_a_pitch_offset_and_a_late_start_in_real_rows(monkeypatch):
    monkeypatch.setattr(gains, "_CASES", 1)
    monkeypatch.setattr(gains, "_CASE_MONTHS", 4)
    chosen = ("pitch +2°", "starts at 5 m/s", "anemometer +8%")
    monkeypatch.setattr(gains, "_SETTINGS", {name: gains._SETTINGS[name] for name in chosen})
    table = gains.off_fleet_table(Bench(Farm(**SETTINGS), FrameSource(sample_rows())))
    assert table["named"].dropna().tolist() == [1, 1] and table["others_named"].tolist() == [0] * 4
