from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import connected_components

from wind_assets.arrays import finite_median
from wind_assets.expectation.neighbours import (
    Neighbourhood,
    WindPairs,
    mean_of_neighbours,
    sites,
)
from wind_assets.expectation.potential import empty_wake_sums, power_from_neighbours, wind_at_standstill
from wind_assets.expectation.rows import AccountRows
from wind_assets.scada.operating_states import NORMAL, STOPPED


def test_the_unexplained_share_is_that_of_pandas_correlation_and_orders_the_neighbours():
    random = np.random.default_rng(0)
    wind = 8 + random.normal(size=480) * 3 + random.normal(size=(4, 480)) * [[0.3], [0.5], [2.0], [20.0]]
    wind[random.random(wind.shape) < 0.2] = np.nan
    pairs = WindPairs.empty(4)
    for day in np.split(wind, 20, axis=1):
        pairs.add(day, np.ones(4, bool))
    expected = 1 - pd.DataFrame(wind.T).corr().clip(lower=0).to_numpy() ** 2 + np.eye(4)
    np.testing.assert_allclose(pairs.unexplained(), expected, atol=1e-6)
    itself, close, far, elsewhere = Neighbourhood.of(pairs).weights()[0]
    assert itself == elsewhere == 0 < far < close == 1


@pytest.mark.parametrize("seed", range(20))
def test_sites_means_and_medians_match_plain_answers(seed):
    random = np.random.default_rng(seed)
    weights = random.random((9, 9)) * (random.random((9, 9)) < 0.12)
    count, labels = connected_components(weights, directed=False)
    assert [list(site) for site in sites(weights)] == [
        list(np.flatnonzero(labels == site)) for site in range(count)
    ]
    values, trust = random.normal(size=(9, 5)), random.random((9, 5))
    mean, _ = mean_of_neighbours(weights + 0.1, values, trust)
    assert mean[2, 3] == pytest.approx(np.average(values[:, 3], weights=(weights[2] + 0.1) * trust[:, 3]))
    values[trust < 0.5] = np.nan
    np.testing.assert_allclose(finite_median(values), pd.DataFrame(values).median(axis=1))


@pytest.mark.parametrize("reading", [0.88, 1.0])
def test_how_low_the_anemometer_reads_at_standstill_is_learnt_from_the_edges_of_stops(reading):
    count = 144 * 120
    stopped, true_ms = np.arange(count) % 30 < 6, 8 + np.random.default_rng(2).normal(0, 0.3, count)
    rows = replace(rows_of(np.where(stopped, np.nan, 0.5)), wind_ms=true_ms * np.where(stopped, reading, 1))
    late = np.arange(count) > count - 1440
    assert wind_at_standstill(rows, {})[late].mean() == pytest.approx(true_ms[late].mean(), rel=0.002)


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


def test_siting_learns_a_wake_and_uses_only_earlier_days():
    random = np.random.default_rng(1)
    neighbours, direction = random.uniform(0, 1, 144 * 200), random.uniform(0, 360, 144 * 200)
    waked = (direction >= 90) & (direction < 120)
    true = neighbours * (1 + (0.1 - 0.4 * waked) * (1 - neighbours**2))
    rows = rows_of(true + random.normal(0, 0.03, len(true)))
    found, learnt, _ = power_from_neighbours(
        rows, neighbours, direction, np.ones(len(true), bool), empty_wake_sums()
    )
    late = np.arange(len(true)) > 144 * 150
    for sector in (waked, ~waked):
        assert found[late & sector].sum() == pytest.approx(true[late & sector].sum(), rel=0.025)
    assert list(found[:144]) == list(neighbours[:144]) and not learnt[0] and learnt[-1]
