import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wind_assets.energy.neighbours import farm_summary, neighbours_of
from wind_assets.energy.rows import AccountRows
from wind_assets.energy.siting import no_sums, power_beside_neighbours
from wind_assets.scada.operating_states import NORMAL, STOPPED


def rows_of(power):
    """NaN stands for a stop."""
    power = np.array(power, dtype=float)
    count, running = len(power), np.isfinite(power)
    times = np.datetime64("2020-01-01", "us") + np.arange(count) * np.timedelta64(10, "m")
    state = np.where(running, NORMAL, STOPPED)
    return AccountRows(
        times,
        np.full(count, 1 / 6),
        np.full(count, 8.0),
        np.nan_to_num(power),
        state,
        running,
        np.zeros(count, bool),
    )


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.lists(st.sampled_from([np.nan, 0.1, 0.2, 0.2, 0.5, 0.7, 1.0]), min_size=1, max_size=8))
def test_each_turbine_gets_the_plain_median_of_the_others(powers):
    turbines = {f"T{number}": rows_of([0.3, power]) for number, power in enumerate(powers)}
    farm = farm_summary(turbines, {})
    for number, (name, rows) in enumerate(turbines.items()):
        others = [power for power in np.delete(powers, number) if np.isfinite(power)]
        expected = np.median(others) if others else np.nan
        assert neighbours_of(name, rows, farm).power[1] == pytest.approx(expected, nan_ok=True)


def test_the_median_holds_when_the_best_sited_neighbour_stops():
    wind = np.random.default_rng(0).uniform(0.1, 0.4, 144 * 120)
    best = 1.3 * wind
    best[-144:] = np.nan
    turbines = {"own": rows_of(wind), "best": rows_of(best), "worst": rows_of(0.8 * wind)}
    found = neighbours_of("own", turbines["own"], farm_summary(turbines, {})).power / wind
    # Without the scales it would fall from 1.05 to 0.8.
    assert found[-144:].mean() == pytest.approx(found[-288:-144].mean(), abs=0.03)


def test_siting_learns_a_wake_and_uses_only_earlier_days():
    random = np.random.default_rng(1)
    neighbours, direction = random.uniform(0, 1, 144 * 200), random.uniform(0, 360, 144 * 200)
    waked = (direction >= 90) & (direction < 120)
    true = neighbours * (1 + (0.1 - 0.4 * waked) * (1 - neighbours**2))
    rows = rows_of(true + random.normal(0, 0.03, len(true)))
    found, learnt, _ = power_beside_neighbours(
        rows, neighbours, direction, np.ones(len(true), bool), no_sums()
    )
    late = np.arange(len(true)) > 144 * 150
    for sector in (waked, ~waked):
        assert found[late & sector].sum() == pytest.approx(true[late & sector].sum(), rel=0.025)
    assert list(found[:144]) == list(neighbours[:144]) and not learnt[0] and learnt[-1]
