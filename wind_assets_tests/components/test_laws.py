"""What is a hot component and what is not, on simulated farms."""

from datetime import date, timedelta

import numpy as np
import pytest

from wind_assets.arrays import finite_median
from wind_assets.components.hours import hourly_readings, quantile_of_others
from wind_assets.wording.components import component_message
from wind_assets.wording.terms import day
from wind_assets_tests.components.farms import (
    HOURS,
    ONSET,
    REPAIR,
    SIGNALS,
    START,
    add,
    between,
    days_since,
    farm,
    findings,
)

SEEDS = pytest.mark.parametrize("seed", range(2))
FLEETS = pytest.mark.parametrize("turbines", ["A", "AB", "ABCD"])


@SEEDS
@FLEETS
def test_a_summer_that_overtaxes_every_cooler_is_no_finding(seed, turbines):
    history = farm(seed, turbines)
    for hours in history.turbines.values():
        hours.outside_c += 12 * between(REPAIR, REPAIR + timedelta(20))
        hours.readings_c["oil"] += 15 * between(REPAIR, REPAIR + timedelta(20)) * (0.5 + hours.load)
    assert findings(history) == []


@SEEDS
@FLEETS
def test_a_rise_under_load_is_one_finding_that_ends_with_its_repair(seed, turbines):
    first, until = date(2021, 8, 10), date(2021, 9, 25)
    ((turbine, found),) = findings(add(farm(seed, turbines), lambda load: 12 * load * between(first, until)))
    assert (turbine, found.kind, found.component) == ("A", "running_hot", "gearbox")
    assert abs(found.start_day - first).days <= 4 and first < found.found_day <= first + timedelta(14)
    assert abs(found.end_day - until).days <= 4
    assert found.excess_k == pytest.approx(12 * found.load, abs=1.5)


@SEEDS
def test_five_kelvins_at_full_load_are_found_and_worded(seed):
    ((_, found),) = findings(add(farm(seed), lambda load: 5 * load * between()))
    assert found.found_day <= ONSET + timedelta(14) and not found.end_day
    assert sorted(found.signals) == ["bearing", "oil"]
    message = component_message(found)
    assert f"gearbox runs {found.excess_k:.0f} K hotter than it used to at {found.load:.0%}" in message
    begin, end = map(day, found.hot_days)
    assert f"May 2021 and last seen on {end}. That shows no clear growth since {begin}. Check the" in message


@SEEDS
def test_a_bearing_that_heats_day_by_day_at_any_load_is_hot_and_growing(seed):
    history = add(farm(seed), lambda _: np.maximum(days_since(ONSET), 0), signals=["bearing"])
    ((_, found),) = findings(history, date(2021, 6, 30))
    assert found.kind == "running_hot" and found.found_day <= ONSET + timedelta(14)
    assert found.growth_k > 10 and "growing, by" in component_message(found)


@SEEDS
@pytest.mark.parametrize("turbines", ["AB", "ABC"])
def test_a_neighbours_repair_is_no_finding(seed, turbines):
    assert findings(add(farm(seed, turbines), lambda load: -(4 + 8 * load) * between(), "B")) == []


@SEEDS
def test_after_a_repair_that_cools_the_cooler_profile_is_the_baseline(seed):
    relapse = date(2021, 9, 1)
    ((_, found),) = findings(add(farm(seed), lambda load: -7 * load * between(ONSET, relapse)))
    assert found.kind == "running_hot" and abs(found.start_day - relapse).days <= 4


@SEEDS
@pytest.mark.parametrize("offset_k", [-8, 3.5, 8, 30])
def test_a_replaced_sensor_is_no_hot_component_and_is_watched_again(seed, offset_k):
    later = date(2021, 9, 1)
    history = add(farm(seed), lambda load: offset_k * between() + 10 * load * between(later), signals=["oil"])
    *sensor, (_, hot) = findings(history)
    assert [(found.fault, found.start_day) for _, found in sensor] == [("offset", ONSET)] * (offset_k > 5)
    assert hot.kind == "running_hot" and abs(hot.start_day - later).days <= 4


@FLEETS
def test_two_sensors_of_a_component_that_step_together_are_heat(turbines):
    ((_, found),) = findings(add(farm(0, turbines), lambda _: 20 * between(date(2021, 8, 10))))
    assert (found.kind, found.end_day, sorted(found.signals)) == ("running_hot", None, ["bearing", "oil"])
    assert found.excess_k == pytest.approx(20, abs=2)


@pytest.mark.parametrize("turbines", ["AB", "ABCD"])
@pytest.mark.parametrize(("scale", "offset_k"), [(1.8, 32), (1, 15), (1, -15)])
def test_a_whole_farms_step_is_no_heat_and_is_watched_again(turbines, scale, offset_k):
    history, step, later = farm(0, turbines), date(2021, 8, 3), date(2021, 10, 10)
    for hours in history.turbines.values():
        hours.readings_c["oil"] += ((scale - 1) * hours.readings_c["oil"] + offset_k) * between(step)
    *sensors, (_, hot) = findings(add(history, lambda load: 20 * load * between(later), signals=["oil"]))
    assert [(name, found.fault) for name, found in sensors] == [(name, "farm_step") for name in turbines]
    assert all(abs(found.start_day - step).days <= 2 for _, found in sensors)
    assert "°F" in component_message(sensors[0][1])
    assert hot.kind == "running_hot" and abs(hot.start_day - later).days <= 4


@SEEDS
def test_exchanged_sensors_are_no_heat(seed):
    history = add(farm(seed), lambda load: 15 * load, "ABCD", ["bearing"])
    oil, bearing = (history.turbines["A"].readings_c[name] for name in ("oil", "bearing"))
    oil[between()], bearing[between()] = bearing[between()], oil[between()]
    ((_, found),) = findings(history)
    assert (found.fault, sorted(found.signals)) == ("exchanged", ["bearing", "oil"])


@SEEDS
def test_a_finding_names_no_sensor_that_fell(seed):
    history = add(farm(seed), lambda load: 20 * load * between(), signals=["oil"])
    ((_, found),) = findings(add(history, lambda load: (3 - 15 * load) * between(), signals=["bearing"]))
    assert (found.kind, found.signals) == ("running_hot", ["oil"])


@pytest.mark.parametrize("offset_k", [-20, 20])
def test_a_neighbours_offset_does_not_lift_a_warm_turbine_above_the_fleet(offset_k):
    history = add(farm(0, "ABC"), lambda load: 22 * load, "AB", ["stator"])
    found = findings(add(history, lambda _: offset_k * between(), "B", ["stator"]))
    assert [(name, each.fault) for name, each in found] == [("B", "offset")] * (offset_k > 0)


def test_a_figure_is_dated_by_its_last_reading():
    history = add(farm(0), lambda load: 12 * load * between())
    ((_, found),) = findings(add(history, lambda _: np.where(between(REPAIR), np.nan, 0)))
    assert not found.end_day and 1 <= (REPAIR - found.hot_days[1]).days <= 5
    assert f"last seen on {day(found.hot_days[1])}" in component_message(found)


def test_heat_that_grew_and_then_settled_says_what_it_was():
    ((_, found),) = findings(add(farm(0), lambda load: 8 * load * between() + 16 * load * between(REPAIR)))
    message = component_message(found)
    assert found.first.excess_k == pytest.approx(8 * found.first.load, abs=1.5)
    assert f"it was {found.first.excess_k:.0f} K" in message and "no clear growth" not in message


@pytest.mark.parametrize(("fault", "reading"), [("stuck", 110.0), ("stuck", 0.0), ("wild", 850.0)])
def test_a_failed_sensor_is_a_finding_on_the_sensor_until_it_is_mended(fault, reading):
    history = farm(0)
    history.turbines["B"].readings_c["stator"][between(ONSET, REPAIR)] = reading
    ((turbine, found),) = findings(history)
    assert (turbine, found.kind, found.fault, found.signals) == ("B", "failed_sensor", fault, ["stator"])
    assert 0 <= (found.start_day - ONSET).days <= 3 and 1 <= (REPAIR - found.end_day).days <= 4


@SEEDS
def test_only_the_fleet_shows_a_gearbox_that_was_always_hot_and_an_offset_is_not_one(seed):
    history = add(farm(seed), lambda load: 22 * load * between(START, REPAIR))
    ((turbine, found),) = findings(add(history, lambda _: 15, "B", ["stator"]))
    assert (turbine, found.against) == ("A", "fleet") and abs(found.end_day - REPAIR).days <= 10
    assert found.excess_k == pytest.approx(22 * found.load, abs=5)


def test_without_a_thermometer_a_fleet_is_judged_and_a_lone_turbine_is_not():
    counts = []
    for turbines in ("ABC", "A"):
        history = add(farm(0, turbines), lambda load: 12 * load * between())
        for hours in history.turbines.values():
            hours.outside_c[:] = np.nan
        counts.append(len(findings(history)))
    assert counts == [1, 0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(4))
def test_under_random_faults_and_gaps_a_components_findings_never_overlap(seed):
    history, random = farm(seed, "ABCD"[: 1 + seed % 4]), np.random.default_rng(seed)
    for hours in history.turbines.values():
        for _ in range(12):
            first, readings = random.integers(HOURS), hours.readings_c[random.choice([*SIGNALS])]
            span, size = slice(first, first + random.integers(1500)), random.normal(5, 15)
            heated = readings + size * hours.load
            faults = [heated, heated, readings + size, 0 * readings + 10 * size, np.nan * readings]
            readings[span] = faults[random.integers(len(faults))][span]
        hours.load[first : first + 500] = np.nan
    last_days = {}
    for turbine, found in findings(history):
        key = turbine, found.kind, found.component
        assert last_days.get(key, date.min) < found.start_day <= found.found_day
        assert found.kind == "failed_sensor" or found.excess_k >= 2.5
        last_days[key] = found.end_day or date.max
    assert last_days


@pytest.mark.filterwarnings("ignore:All-NaN")
@pytest.mark.parametrize("share", [0.5, 0.9])
def test_the_quantiles_agree_with_numpy(share):
    random = np.random.default_rng(0)
    values = np.where(random.random((5, 200)) < 0.5, np.nan, random.normal(size=(5, 200)))
    expected = [np.nanquantile(np.delete(values, at, 0), share, axis=0) for at in range(5)]
    np.testing.assert_allclose(quantile_of_others(values, share), expected)
    np.testing.assert_allclose(finite_median(values.T), np.nanmedian(values, axis=0))


def test_an_hours_mean_does_not_hide_an_impossible_reading():
    readings = np.array([60, 850, 60, 60, 60, 62, np.nan])
    np.testing.assert_equal(hourly_readings(np.array([0] * 4 + [1] * 3), readings, 3), [850, 61, np.nan])
