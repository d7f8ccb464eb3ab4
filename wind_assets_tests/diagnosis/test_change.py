import numpy as np
import pytest

from wind_assets.diagnosis.change import Change, changed_neighbours, estimate_change, seldom_running
from wind_assets.diagnosis.repair_outcome import is_well_below, outcome_from_remainder, repair_outcome
from wind_assets_tests.diagnosis.synthetic import changed, farm_hours


@pytest.mark.parametrize("seed", range(3))
def test_more_wind_and_more_wake_are_no_change(seed):
    hours = farm_hours(seed)
    plain = [
        hours.turbine.power[side].sum() / hours.neighbours["N0"].power[side].sum()
        for side in (hours.later, ~hours.later)
    ]
    found = estimate_change(hours)
    assert plain[0] / plain[1] < 0.99
    assert abs(found.change_pct) < 1 and found.low_pct < 0 < found.high_pct < 4


@pytest.mark.parametrize("pct", [-30, -3, 5])
def test_a_change_is_recovered_whatever_the_anemometer_and_vane_do(pct):
    hours = changed(
        farm_hours(),
        power=lambda p: p * (1 + pct / 100),
        wind=lambda v: v * 1.05,
        direction_deg=lambda d: d + 20,
    )
    assert estimate_change(hours).change_pct == pytest.approx(pct, abs=0.7)
    assert estimate_change(hours, "wind").change_pct == pytest.approx(5, abs=0.4)
    assert estimate_change(hours.alone()).change_pct < pct - 5


def test_a_change_in_part_of_the_curve_counts_by_its_energy():
    hours = farm_hours()
    capped = changed(hours, power=lambda p: np.minimum(p, 0.6))
    truth = 100 * (capped.turbine.power[hours.later].sum() / hours.turbine.power[hours.later].sum() - 1)
    assert truth < -5 and estimate_change(capped).change_pct == pytest.approx(truth, rel=0.3)


def test_fewer_days_and_fewer_neighbours_widen_the_interval():
    farms = [farm_hours(), farm_hours(neighbours=1), farm_hours().alone()]
    widths = [found.high_pct - found.low_pct for found in map(estimate_change, farms)]
    short = estimate_change(farm_hours(days=(90, 5)))
    assert widths == sorted(widths) and short.high_pct - short.low_pct > widths[0]
    assert estimate_change(farm_hours(days=(90, 2))) is None


@pytest.mark.parametrize("neighbours", [2, 4])
def test_a_neighbour_that_changed_is_found_and_the_turbine_s_own_change_blames_none(neighbours):
    hours = changed(farm_hours(neighbours=neighbours), power=lambda p: p * 0.7)
    assert changed_neighbours(hours) == []
    assert changed_neighbours(changed(hours, "N1", power=lambda p: p * 1.1)) == ["N1"]


def test_a_neighbour_that_stands_still_is_left_out_and_one_with_gaps_does_no_harm():
    hours = farm_hours()
    assert seldom_running(changed(hours, "N0", power=lambda p: p * np.nan)) == ["N0"]
    gappy = changed(hours, "N0", np.arange(len(hours.later)) % 100 < 30, power=lambda p: p * np.nan)
    assert seldom_running(gappy) == [] and abs(estimate_change(gappy).change_pct) < 0.7


def about(pct, reach=3.5):
    return Change(pct, pct - reach, pct + reach, 90, 90)


@pytest.mark.parametrize(
    ("gain", "remaining", "early", "last"),
    [
        (about(11), about(0), "recovered", "recovered"),
        (about(0), about(-15), "not_recovered", "not_recovered"),
        (about(-10), about(-25), "not_recovered", "not_recovered"),
        (about(12), about(-10), "partly", "partly"),
        (about(18, 7), about(-6.5, 5), "too_early", "partly"),
        (about(60), about(-4), "recovered", "recovered"),
        (about(4), about(0), "too_early", "recovered"),
        (about(2), about(-2), "too_early", "undetermined"),
        (about(-6, 1.5), about(0, 1.5), "recovered", "recovered"),
        (None, about(0), "too_early", "undetermined"),
    ],
)
def test_the_outcome_waits_for_a_clear_answer(gain, remaining, early, last):
    assert [repair_outcome(gain, remaining, last_check=look) for look in (False, True)] == [early, last]


def test_a_repair_after_two_days_is_judged_by_what_remains():
    outcomes = [outcome_from_remainder(about(pct), 30, last_check=False) for pct in (0, -15, -30)]
    assert outcomes == ["recovered", "partly", "not_recovered"]


def test_only_a_large_and_clear_fall_makes_a_reference_low():
    changes = [about(-15), about(-4, 1), about(-8, 9), about(15)]
    assert [is_well_below(change) for change in changes] == [True, False, False, False]
