"""The filter, against direct computations of what it does step by step."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from wind_assets.expectation.site_days import BAND_STARTS, BANDS
from wind_assets.monitoring.verdict import hypotheses
from wind_assets.monitoring.verdict.filter import Estimate, mix, predict, update
from wind_assets.monitoring.verdict.hypotheses import (
    entry_factors,
    neighbour_trust,
    transition_matrix,
    weighed_by_majority,
)
from wind_assets.monitoring.verdict.noise import COMPONENTS, NoiseModel, fit_noise
from wind_assets.monitoring.verdict.observation import TURBINE, VALUES, Observation
from wind_assets.monitoring.verdict.tuning import TUNING

DRIFT_SD = [0.006, 0.011, 0.005, 0.008, 0.01]
NOISE = NoiseModel(
    np.array([[0.015, 0.012, 0.04]]), np.array([DRIFT_SD]), np.array([[0.1]]), np.zeros((1, 365))
)
GAUSSIAN = replace(TUNING, degrees_of_freedom=1e9, outlier_probability=0.0)
WINDOW_SHARE = np.ones((1, hypotheses.WINDOW.max() + 1, BANDS))
BIAS_SD = NOISE.bias_sd(0, TUNING)


def _observation(random, neighbours=3.0):
    """One turbine's day, drawn from the model's noise."""
    hours = random.integers(0, 6, (1, BANDS)) + 1.0 * (np.arange(BANDS) == 1)
    behind = np.hstack([hours * (neighbours > 0), hours, hours.sum(keepdims=True) * (neighbours > 0)])
    slope = np.full((1, BANDS), 0.8)
    quiet = Observation(
        np.zeros((1, VALUES)), behind, np.array([neighbours]), BAND_STARTS[None] + 0.05, slope, slope + 0.2
    )
    return replace(
        quiet, values=np.linalg.cholesky(NOISE.observation_cov(quiet, TUNING)) @ random.normal(size=VALUES)
    )


def _start():
    return Estimate.healthy(np.zeros((1, COMPONENTS)), np.diag(BIAS_SD[0] ** 2)[None])


def _update(estimate, observation, effects):
    update(
        estimate,
        observation,
        effects,
        NOISE.observation_matrix(observation),
        NOISE.observation_cov(observation, TUNING),
        GAUSSIAN,
    )


def test_the_state_matches_gaussian_conditioning_on_all_days_at_once():
    random, estimate, numbers = np.random.default_rng(0), _start(), [0, 1, 2, 9, 10, 40]
    days = [_observation(random) for _ in numbers]
    for gap, observation in zip(np.diff(numbers, prepend=0), days, strict=True):
        predict(estimate, gap, BIAS_SD, TUNING)
        _update(estimate, observation, np.zeros((1, hypotheses.COUNT, VALUES)))

    def between(first, second):
        return np.diag(BIAS_SD[0] ** 2 * NOISE.decay(abs(first - second), TUNING))

    H, seen = NOISE.observation_matrix(days[0])[0], np.concatenate([day.hours[0] > 0 for day in days])
    blocks = [
        [H @ between(a, b) @ H.T + (a == b) * NOISE.observation_cov(day, TUNING)[0] for b in numbers]
        for a, day in zip(numbers, days, strict=True)
    ]
    joint = np.block(blocks)[seen][:, seen]
    cross = np.hstack([between(numbers[-1], day) @ H.T for day in numbers])[:, seen]
    values = np.concatenate([day.values[0] for day in days])[seen]
    np.testing.assert_allclose(estimate.state[0, 0], cross @ np.linalg.solve(joint, values), atol=1e-9)
    np.testing.assert_allclose(
        estimate.state_cov[0], between(0, 0) - cross @ np.linalg.solve(joint, cross.T), atol=1e-11
    )


def test_a_hypothesis_s_likelihood_allows_for_a_size_that_varies():
    random, estimate = np.random.default_rng(1), _start()
    observation, effects = _observation(random), np.zeros((1, hypotheses.COUNT, VALUES))
    effects[0, 1, TURBINE] = -0.03 * observation.expected[0]
    estimate.probability[0, :2] = 0.5
    H, seen = NOISE.observation_matrix(observation)[0], observation.hours[0] > 0
    cov = (H @ estimate.state_cov[0] @ H.T + NOISE.observation_cov(observation, TUNING)[0])[seen][:, seen]
    effect, values = effects[0, 1, seen], observation.values[0, seen]
    faulty = stats.multivariate_normal.logpdf(
        values, effect, cov + TUNING.size_sd**2 * np.outer(effect, effect)
    )
    _update(estimate, observation, effects)
    odds = np.log(estimate.probability[0, 1] / estimate.probability[0, 0])
    assert odds == pytest.approx(faulty - stats.multivariate_normal.logpdf(values, cov=cov), abs=1e-5)


@pytest.mark.parametrize("neighbours", [0.0, 3.0])
def test_mixing_is_a_markov_step_that_keeps_the_mean_state(neighbours):
    random, estimate = np.random.default_rng(2), _start()
    estimate.probability = random.dirichlet(np.ones(hypotheses.COUNT))[None]
    estimate.state = random.normal(size=estimate.state.shape)
    before, mean_state = estimate.probability[0], estimate.probability[0] @ estimate.state[0]
    possible = entry_factors(
        _observation(random, neighbours), WINDOW_SHARE, np.zeros(1), np.array([0.05]), TUNING
    )
    matrix = transition_matrix(TUNING) * possible
    matrix += np.diag(1 - matrix.sum(axis=1))
    mix(estimate, 0, transition_matrix(TUNING), possible)
    assert matrix.min() >= 0
    np.testing.assert_allclose(estimate.probability[0], before @ matrix)
    np.testing.assert_allclose(estimate.probability[0] @ estimate.state[0], mean_state)


def test_a_season_that_the_reference_has_not_seen_takes_a_larger_farm_wide_loss():
    observation = _observation(np.random.default_rng(3))
    farm_wide = hypotheses.of_kind("site_loss") & (hypotheses.SHAPE == "scale")
    seen, novel = (
        hypotheses.SIZE[
            farm_wide
            & (entry_factors(observation, WINDOW_SHARE, np.array([share]), np.zeros(1), TUNING)[0] > 0)
        ].min()
        for share in (0.0, 1.0)
    )
    assert 0.07 <= seen < novel <= 0.1


def test_one_turbine_apart_is_blamed_but_half_of_the_farm_is_not():
    loss = np.flatnonzero(hypotheses.of_kind("loss"))[0]
    they_gained = np.flatnonzero(hypotheses.of_kind("neighbours") & (hypotheses.SIZE < 0))[0]
    healthy, apart = np.eye(hypotheses.COUNT)[0], np.eye(hypotheses.COUNT)[[loss, they_gained]].mean(axis=0)
    one = weighed_by_majority(np.array([apart, healthy, healthy, healthy]), 1 - np.eye(4), TUNING)
    two = weighed_by_majority(np.array([apart, apart, healthy, healthy]), 1 - np.eye(4), TUNING)
    assert one[0, loss] > 0.9
    assert two[0, loss] == pytest.approx(0.5)
    assert neighbour_trust(one, TUNING).tolist() == [[0, 1, 1, 1], [1, 1, 1, 1]]


def test_the_noise_is_recovered_with_its_margin_and_is_not_swayed_by_a_step():
    random = np.random.default_rng(4)
    days = [_observation(random) for _ in range(400)]
    values, hours = (np.vstack([getattr(day, name) for day in days]) for name in ("values", "hours"))
    found = fit_noise(np.arange(400), values, hours, np.full(400, 3.0), TUNING)
    margin = TUNING.sd_per_median_change * stats.norm.ppf(0.75)
    np.testing.assert_allclose(found.hourly_sd, margin * NOISE.hourly_sd[0], rtol=0.15)
    values[200:, TURBINE] += 0.04
    stepped = fit_noise(np.arange(400), values, hours, np.full(400, 3.0), TUNING)
    np.testing.assert_allclose(stepped.hourly_sd, found.hourly_sd, rtol=0.02)
    assert stepped.drift_sd[0] > 2 * found.drift_sd[0]


def test_hypotheses_that_differ_only_by_rounding_error_are_a_tie_that_the_first_wins():
    probability = np.array([[0.1, 0.3, 0.3 * (1 + 1e-13)], [0.1, 0.3, 0.3 * (1 + 1e-6)]])
    assert hypotheses.likeliest(probability).tolist() == [1, 2]
