"""The filter, against direct computations of what it does step by step."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from wind_assets.expectation.farm_days import BAND_STARTS, BANDS
from wind_assets.monitoring.verdict import states
from wind_assets.monitoring.verdict.comparison import OWN, VALUES, Readings
from wind_assets.monitoring.verdict.filter import (
    LEVELS,
    Belief,
    ReadingNoise,
    age,
    chances,
    kept_after,
    mix,
    open_states,
    trusts,
    update,
    weighed_by_numbers,
)
from wind_assets.monitoring.verdict.reference import learn_noise
from wind_assets.monitoring.verdict.tuning import TUNING

WANDER = [0.006, 0.011, 0.005, 0.008, 0.01]
NOISE = ReadingNoise(
    np.array([[0.015, 0.012, 0.04]]), np.array([WANDER]), np.array([[0.1]]), np.zeros((1, 365))
)
GAUSSIAN = replace(TUNING, degrees_of_freedom=1e9, one_off=0.0)
EXPOSURE = np.ones((1, states.CONDITION.max() + 1, BANDS))
LEVEL_SD = NOISE.level_sd(0, TUNING)


def _readings(random, neighbours=3.0):
    """One turbine's day, drawn from the model's own scatter."""
    hours = random.integers(0, 6, (1, BANDS)) + 1.0 * (np.arange(BANDS) == 1)
    behind = np.hstack([hours * (neighbours > 0), hours, hours.sum(keepdims=True) * (neighbours > 0)])
    slope = np.full((1, BANDS), 0.8)
    quiet = Readings(
        np.zeros((1, VALUES)), behind, np.array([neighbours]), BAND_STARTS[None] + 0.05, slope, slope + 0.2
    )
    return replace(
        quiet, values=np.linalg.cholesky(NOISE.day_cov(quiet, TUNING)) @ random.normal(size=VALUES)
    )


def _start():
    return Belief.healthy(np.zeros((1, LEVELS)), np.diag(LEVEL_SD[0] ** 2)[None])


def _update(belief, readings, effects):
    update(belief, readings, effects, NOISE.loading(readings), NOISE.day_cov(readings, TUNING), GAUSSIAN)


def test_the_level_matches_gaussian_conditioning_on_all_days_at_once():
    random, belief, numbers = np.random.default_rng(0), _start(), [0, 1, 2, 9, 10, 40]
    days = [_readings(random) for _ in numbers]
    for gap, readings in zip(np.diff(numbers, prepend=0), days, strict=True):
        age(belief, gap, LEVEL_SD, TUNING)
        _update(belief, readings, np.zeros((1, states.STATES, VALUES)))

    def between(first, second):
        return np.diag(LEVEL_SD[0] ** 2 * kept_after(abs(first - second), TUNING))

    loading, seen = NOISE.loading(days[0])[0], np.concatenate([day.hours[0] > 0 for day in days])
    blocks = [
        [loading @ between(a, b) @ loading.T + (a == b) * NOISE.day_cov(day, TUNING)[0] for b in numbers]
        for a, day in zip(numbers, days, strict=True)
    ]
    joint = np.block(blocks)[seen][:, seen]
    cross = np.hstack([between(numbers[-1], day) @ loading.T for day in numbers])[:, seen]
    values = np.concatenate([day.values[0] for day in days])[seen]
    np.testing.assert_allclose(belief.level[0, 0], cross @ np.linalg.solve(joint, values), atol=1e-9)
    np.testing.assert_allclose(
        belief.level_cov[0], between(0, 0) - cross @ np.linalg.solve(joint, cross.T), atol=1e-11
    )


def test_a_states_likelihood_allows_for_a_size_that_varies():
    random, belief = np.random.default_rng(1), _start()
    readings, effects = _readings(random), np.zeros((1, states.STATES, VALUES))
    effects[0, 1, OWN] = -0.03 * readings.expected[0]
    belief.probability[0, :2] = 0.5
    loading, seen = NOISE.loading(readings)[0], readings.hours[0] > 0
    cov = (loading @ belief.level_cov[0] @ loading.T + NOISE.day_cov(readings, TUNING)[0])[seen][:, seen]
    effect, values = effects[0, 1, seen], readings.values[0, seen]
    faulty = stats.multivariate_normal.logpdf(
        values, effect, cov + TUNING.size_sd**2 * np.outer(effect, effect)
    )
    _update(belief, readings, effects)
    odds = np.log(belief.probability[0, 1] / belief.probability[0, 0])
    assert odds == pytest.approx(faulty - stats.multivariate_normal.logpdf(values, cov=cov), abs=1e-5)


@pytest.mark.parametrize("neighbours", [0.0, 3.0])
def test_mixing_is_a_markov_step_that_keeps_the_mean_level(neighbours):
    random, belief = np.random.default_rng(2), _start()
    belief.probability = random.dirichlet(np.ones(states.STATES))[None]
    belief.level = random.normal(size=belief.level.shape)
    before, mean_level = belief.probability[0], belief.probability[0] @ belief.level[0]
    possible = open_states(_readings(random, neighbours), EXPOSURE, np.zeros(1), np.array([0.05]), TUNING)
    matrix = chances(TUNING) * possible
    matrix += np.diag(1 - matrix.sum(axis=1))
    mix(belief, 0, chances(TUNING), possible)
    assert matrix.min() >= 0
    np.testing.assert_allclose(belief.probability[0], before @ matrix)
    np.testing.assert_allclose(belief.probability[0] @ belief.level[0], mean_level)


def test_a_season_that_the_reference_has_not_seen_takes_a_larger_farm_wide_loss():
    readings = _readings(np.random.default_rng(3))
    farm_wide = states.of_kind("farm_loss") & (states.SHAPE == "scale")
    seen, unseen = (
        states.SIZE[
            farm_wide & (open_states(readings, EXPOSURE, np.array([share]), np.zeros(1), TUNING)[0] > 0)
        ].min()
        for share in (0.0, 1.0)
    )
    assert 0.07 <= seen < unseen <= 0.1


def test_one_turbine_apart_is_blamed_but_half_of_the_farm_is_not():
    loss = np.flatnonzero(states.of_kind("loss"))[0]
    they_gained = np.flatnonzero(states.of_kind("neighbours") & (states.SIZE < 0))[0]
    healthy, apart = np.eye(states.STATES)[0], np.eye(states.STATES)[[loss, they_gained]].mean(axis=0)
    one = weighed_by_numbers(np.array([apart, healthy, healthy, healthy]), 1 - np.eye(4), TUNING)
    two = weighed_by_numbers(np.array([apart, apart, healthy, healthy]), 1 - np.eye(4), TUNING)
    assert one[0, loss] > 0.9
    assert two[0, loss] == pytest.approx(0.5)
    assert trusts(one, TUNING).tolist() == [[0, 1, 1, 1], [1, 1, 1, 1]]


def test_the_scatter_is_recovered_with_its_margin_and_is_not_swayed_by_a_step():
    random = np.random.default_rng(4)
    days = [_readings(random) for _ in range(400)]
    values, hours = (np.vstack([getattr(day, name) for day in days]) for name in ("values", "hours"))
    found = learn_noise(np.arange(400), values, hours, np.full(400, 3.0), TUNING)
    margin = TUNING.scatter_per_median_change * stats.norm.ppf(0.75)
    np.testing.assert_allclose(found.scatter, margin * NOISE.scatter[0], rtol=0.15)
    values[200:, OWN] += 0.04
    stepped = learn_noise(np.arange(400), values, hours, np.full(400, 3.0), TUNING)
    np.testing.assert_allclose(stepped.scatter, found.scatter, rtol=0.02)
    assert stepped.wander[0] > 2 * found.wander[0]
