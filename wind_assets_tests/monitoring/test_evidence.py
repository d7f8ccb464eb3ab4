"""The filter and its calibration, on days drawn from their own model."""

from dataclasses import fields, replace

import numpy as np
import pytest

from wind_assets.monitoring.calibration import evidence_limit, variability
from wind_assets.monitoring.days import BAND_STARTS, BANDS, Days
from wind_assets.monitoring.evidence import Belief, follow, settled
from wind_assets.monitoring.hypotheses import FAULTY, transitions
from wind_assets.monitoring.readings import LEVEL, LOADING, MEMORY_DAYS, OWN, Readings, Variability

TRUE = Variability(np.array([0.02, 0.012, 0.04]), np.array([0.007, 0.011, 0.008, 0.005, 0.01]))


def _readings(day_numbers, seed=0, scatter=1.0):
    """Days with three neighbours whose values scatter around 0."""
    random, shape = np.random.default_rng(seed), (len(day_numbers), BANDS)
    hours = random.integers(0, 6, shape).astype(float) + (np.arange(BANDS) == 1)
    given = {"hours": hours, "running_hours": hours, "expected": BAND_STARTS + 0.05, "slope": 0.8}
    given |= {"neighbours": 3, "wind_share": 1}
    columns = [np.zeros(shape) + given.get(field.name, 0) for field in fields(Days)[1:]]
    readings = Readings.of(Days(np.array(day_numbers, "datetime64[D]"), *columns))
    noise = np.linalg.cholesky(TRUE.day_cov(readings)) @ random.normal(size=(*readings.values.shape, 1))
    return replace(readings, values=scatter * noise[..., 0])


def _evidence(readings):
    start = Belief.healthy(0, np.zeros(len(LEVEL)), TRUE.level_cov)
    return np.array([after.evidence for _, after in follow(start, readings, TRUE)])


@pytest.mark.parametrize("in_company", [True, False])
def test_transitions_are_probabilities(in_company):
    assert transitions(in_company).min() >= 0
    np.testing.assert_allclose(transitions(in_company).sum(axis=1), 1)
    assert transitions(in_company)[0, FAULTY].sum() > 0


def test_the_level_matches_gaussian_conditioning_on_all_days_at_once():
    days = np.array([0, 1, 2, 9, 10, 40])
    # So quiet that no day is discounted as an outlier.
    readings = _readings(days, scatter=0.3)
    fading = np.exp(-np.abs(days[:, None] - days)[..., None, None] / MEMORY_DAYS[LEVEL])
    levels = fading * TRUE.level_cov
    values = LOADING @ levels @ LOADING.T
    values[np.arange(6), np.arange(6)] += TRUE.day_cov(readings)
    seen = readings.seen.ravel()
    joint = np.block([list(row) for row in values])[seen][:, seen]
    cross = np.hstack(list(levels[-1] @ LOADING.T))[:, seen]
    belief = settled(readings, TRUE)
    np.testing.assert_allclose(belief.level[0], cross @ np.linalg.solve(joint, readings.values.ravel()[seen]))
    expected_cov = TRUE.level_cov - cross @ np.linalg.solve(joint, cross.T)
    np.testing.assert_allclose(belief.level_cov, expected_cov, atol=1e-15)


def test_a_day_with_more_hours_is_more_evidence():
    readings = _readings(range(22), scatter=0.0)
    readings.values[20:, OWN] = -0.05 * readings.days.expected[20:]
    brief = replace(readings, hours=readings.hours * np.where(np.arange(22) < 20, 1, 0.2)[:, None])
    assert _evidence(readings)[-1] > _evidence(brief)[-1] > _evidence(brief)[19]


def test_an_alarm_ends_when_the_turbine_creeps_back_to_its_reference():
    readings = _readings(range(260))
    shortfall = np.interp(np.arange(260), [19, 20, 50, 200], [0, 0.022, 0.022, 0])
    readings.values[:, OWN] -= shortfall[:, None]
    evidence = _evidence(readings)
    assert evidence[40:50].min() > 0
    assert evidence[200:].max() < 0


def test_the_scatter_is_recovered_with_its_margin_and_is_not_swayed_by_a_step():
    readings = _readings(range(400))
    found = variability(readings)
    np.testing.assert_allclose(found.scatter, 1.08 * TRUE.scatter, rtol=0.12)
    readings.values[200:, OWN] += 0.04
    stepped = variability(readings)
    np.testing.assert_allclose(stepped.scatter, found.scatter, rtol=0.02)
    assert stepped.wander[0] > 2 * found.wander[0]


def test_a_restless_reference_raises_the_limit_but_not_out_of_reach():
    readings = _readings(range(200))
    assert evidence_limit(readings, TRUE, 1.0) == pytest.approx(np.log(10))
    readings.values[100:130, OWN] -= 0.3 * readings.days.expected[100:130]
    assert np.log(10) + 1 < evidence_limit(readings, TRUE, 1.0) < _evidence(readings)[102]
