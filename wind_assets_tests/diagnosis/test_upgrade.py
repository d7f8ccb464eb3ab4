from dataclasses import replace

import numpy as np
import pytest

from wind_assets.diagnosis.upgrade import change_by_wind, measure_upgrade
from wind_assets_tests.diagnosis.synthetic import changed, farm_hours


def reach(change):
    return (change.high_pct - change.low_pct) / 2


@pytest.fixture(scope="module")
def year():
    return farm_hours(days=(365, 90), neighbours=4)


def test_a_steady_farm_proves_a_gain_that_a_drifting_one_cannot(year):
    upgraded = changed(year, power=lambda p: p * 1.025)
    steady = measure_upgrade({"T": upgraded})
    assert steady.change.change_pct == pytest.approx(2.5, abs=0.4) and steady.change.low_pct > 0
    assert [each.low_pct < 0 < each.high_pct for each in steady.neighbours.values()] == [True] * 4

    swing = 1 + 0.08 * np.sin(np.arange(len(year.later)) / 24 / 365 * 2 * np.pi) * ~year.later
    drifting = measure_upgrade(
        {"T": replace(upgraded, turbine=replace(upgraded.turbine, power=upgraded.turbine.power * swing))}
    )
    assert drifting.drift_pct > 2 * steady.drift_pct and drifting.change.low_pct < 0


def test_a_pool_has_the_mean_change_and_a_narrower_interval(year):
    pool = {
        "T": changed(year.without("N0"), power=lambda p: p * 1.02),
        "N0": changed(year.seen_from("N0"), power=lambda p: p * 1.06),
    }
    found = measure_upgrade(pool)
    assert found.change.change_pct == pytest.approx(4, abs=0.4)
    assert reach(found.change) < 0.85 * min(map(reach, found.turbines.values()))


def test_a_gain_in_light_wind_shows_in_its_bands_only(year):
    light = changed(year, where=year.neighbours["N0"].wind * 14 < 8, power=lambda p: p * 1.1)
    bands = {band.from_ms: band.change.change_pct for band in change_by_wind({"T": light}, 14)}
    assert [bands[6], bands[10]] == pytest.approx([10, 0], abs=1)


def test_without_neighbours_an_unseen_season_widens_the_interval(year):
    whole, quarter = (measure_upgrade({"T": each.alone()}).change for each in (year, farm_hours()))
    assert reach(whole) < 5 and reach(quarter) > 8
