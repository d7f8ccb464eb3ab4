import numpy as np
import pytest
from scipy import stats

from wind_assets.curves.cvi import Noise, fit_cvi
from wind_assets.curves.posterior import Posterior
from wind_assets.curves.splines import i_spline_basis
from wind_assets.study.inference import (
    GAUSSIAN,
    INDEPENDENCE,
    STUDENT_T,
    Copula,
    SplineJoint,
    fit_copula,
    sample_posterior,
)
from wind_assets_tests.curves.equations import elbo
from wind_assets_tests.curves.synthetic import KNOTS, near_prior, rows

WIND, POWER = rows(200)
BASIS, PRIOR = i_spline_basis(WIND, KNOTS), near_prior()
JOINT = SplineJoint(BASIS, POWER, PRIOR)
TARGET = stats.multivariate_normal([1.0, -2.0], [[1.0, 1.6], [1.6, 4.0]])
ROUGH = Posterior(np.zeros(2), np.eye(2))


def target_density(draws):
    return TARGET.logpdf(draws), (TARGET.mean - draws) @ np.linalg.inv(TARGET.cov)


def expected_target(draws):
    density, gradient = target_density(draws)
    return density.mean(), gradient / len(draws)


def test_the_gaussian_case_agrees_with_the_closed_form_solver():
    exact = fit_cvi(BASIS, POWER, PRIOR, tolerance=1e-9).posterior
    fit = fit_copula(JOINT.expected, PRIOR, GAUSSIAN)
    assert fit.converged
    assert fit.log_mean == pytest.approx(exact.log_mean, abs=1e-3)
    assert fit.correlation * np.outer(fit.log_sd, fit.log_sd) == pytest.approx(exact.log_cov, abs=1e-4)
    assert fit.elbo == pytest.approx(elbo(exact, PRIOR, BASIS, POWER, Noise()), abs=0.01)


def test_mean_field_finds_the_conditional_spread_and_a_copula_the_marginal_one():
    gaussian, mean_field = (fit_copula(expected_target, ROUGH, copula) for copula in (GAUSSIAN, INDEPENDENCE))
    assert gaussian.log_sd == pytest.approx([1, 2], rel=1e-3)
    assert gaussian.elbo == pytest.approx(0, abs=1e-6)
    assert mean_field.log_sd == pytest.approx([0.6, 1.2], rel=1e-3)
    assert mean_field.elbo == pytest.approx(np.log(0.6), abs=1e-6)


def test_the_student_t_elbo_is_equation_17_and_its_marginals_are_log_normal():
    fit = fit_copula(expected_target, ROUGH, STUDENT_T, draws=16384)
    scores = (fit.log_draws - fit.log_mean) / fit.log_sd
    z = stats.t.ppf(stats.norm.cdf(scores), STUDENT_T.dof)
    log_slopes = np.log(fit.log_sd) + stats.t.logpdf(z, STUDENT_T.dof) - stats.norm.logpdf(scores)
    log_q = stats.multivariate_t(shape=fit.correlation, df=STUDENT_T.dof).logpdf(z)
    assert fit.elbo == pytest.approx(
        np.mean(TARGET.logpdf(fit.log_draws) - log_q + log_slopes.sum(axis=1)), abs=0.005
    )
    assert stats.kstest(scores[:, 1], "norm").statistic < 0.01


def test_a_student_t_copula_recovers_a_target_that_has_one():
    copula, correlation = Copula(dof=4.0), np.array([[1.0, 0.7], [0.7, 1.0]])

    def density(draws):
        z = -np.sign(draws) * stats.t.ppf(stats.norm.cdf(-np.abs(draws)), 4)
        margins = (stats.norm.logpdf(draws) - stats.t.logpdf(z, 4)).sum(axis=1)
        return stats.multivariate_t(shape=correlation, df=4).logpdf(z) + margins

    def expected(draws):
        gradient = [(density(draws + step) - density(draws - step)) / 2e-5 for step in 1e-5 * np.eye(2)]
        return density(draws).mean(), np.transpose(gradient) / len(draws)

    student, gaussian = (fit_copula(expected, ROUGH, family, draws=4096) for family in (copula, GAUSSIAN))
    assert student.correlation == pytest.approx(correlation, abs=0.02)
    assert student.log_sd == pytest.approx(1, abs=0.02)
    assert student.elbo > gaussian.elbo + 0.01


@pytest.mark.parametrize("method", ["exact", "expected"])
def test_the_joint_densitys_gradients_agree_with_finite_differences(method):
    random, function = np.random.default_rng(0), getattr(JOINT, method)
    draws, step = (
        PRIOR.log_mean + 0.05 * random.standard_normal((6, 13)),
        1e-6 * random.standard_normal((6, 13)),
    )
    change = np.sum(function(draws + step)[0] - function(draws - step)[0]) / 2
    assert np.vdot(function(draws)[1], step) == pytest.approx(change, rel=1e-5)


def test_the_exact_density_is_student_t_noise_with_the_prior():
    draws = PRIOR.log_mean + 0.05 * np.random.default_rng(0).standard_normal((4, 13))
    likelihood = stats.t.logpdf(POWER, 2 * Noise().shape, np.exp(draws) @ BASIS.T, Noise().scale).sum(axis=1)
    expected = likelihood + stats.multivariate_normal(PRIOR.log_mean, PRIOR.log_cov).logpdf(draws)
    assert np.diff(JOINT.exact(draws)[0]) == pytest.approx(np.diff(expected))


def test_mcmc_recovers_a_known_target_from_a_wrong_guess():
    sample = sample_posterior(target_density, ROUGH, draws=400)
    assert sample.r_hat < 1.02
    assert sample.log_draws.mean(axis=0) == pytest.approx(TARGET.mean, abs=0.06)
    assert np.cov(sample.log_draws.T) == pytest.approx(TARGET.cov, rel=0.06)


def test_mcmc_says_when_its_chains_sit_in_different_modes():
    def two_modes(draws):
        offset = draws - 3 * np.sign(draws)
        return -50 * (offset**2).sum(axis=1), -100 * offset

    assert sample_posterior(two_modes, ROUGH, draws=40).r_hat > 2


def test_cvi_has_nearly_the_true_spread_and_mean_field_understates_it():
    closed_form = fit_cvi(BASIS, POWER, PRIOR).posterior
    true_sd = sample_posterior(JOINT.exact, closed_form).log_draws.std(axis=0)
    # Eq. 23 makes the rows' precisions independent of the coefficients, which costs a little spread.
    assert np.sqrt(closed_form.log_cov.diagonal()) == pytest.approx(true_sd, rel=0.15)
    assert (fit_copula(JOINT.expected, PRIOR, INDEPENDENCE).log_sd / true_sd).min() < 0.5
