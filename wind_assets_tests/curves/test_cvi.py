import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from wind_assets.curves.chain import vague_prior
from wind_assets.curves.cvi import Noise, fit_cvi
from wind_assets.curves.posterior import Posterior
from wind_assets.curves.splines import i_spline_basis
from wind_assets_tests.curves.equations import elbo, row_precisions
from wind_assets_tests.curves.synthetic import KNOTS, near_prior, rows, true_power

SPEEDS = np.linspace(0, 20, 201)
GRID = i_spline_basis(SPEEDS, KNOTS)


def problem(count=500, **options):
    wind, power = rows(count, **options)
    return i_spline_basis(wind, KNOTS), power


def test_the_elbo_agrees_with_sampling_every_unknown():
    (basis, power), prior, noise = problem(20), near_prior(), Noise()
    posterior = fit_cvi(basis, power, prior).posterior
    variance = 1 / (noise.shape + 0.5)
    q_tau = stats.lognorm(
        variance**0.5, scale=row_precisions(posterior, basis, power, noise) * np.exp(-variance / 2)
    )
    q_beta, p_beta = (stats.multivariate_normal(p.log_mean, p.log_cov) for p in (posterior, prior))
    log_beta, tau = q_beta.rvs(50_000, random_state=0), q_tau.rvs((50_000, 20), random_state=1)
    by_row = (
        stats.norm.logpdf(power, np.exp(log_beta) @ basis.T, tau**-0.5)
        + stats.gamma.logpdf(tau, noise.shape, scale=1 / noise.rate)
        - q_tau.logpdf(tau)
    )
    sampled = by_row.sum(axis=1) + p_beta.logpdf(log_beta) - q_beta.logpdf(log_beta)
    assert elbo(posterior, prior, basis, power, noise) == pytest.approx(
        sampled.mean(), abs=4 * stats.sem(sampled)
    )


@pytest.mark.parametrize("prior", [near_prior(), vague_prior(KNOTS)], ids=["near", "vague"])
@pytest.mark.parametrize("high", [16.0, 8.0])
def test_the_fit_is_a_stationary_point_by_finite_differences(prior, high):
    basis, power = problem(high=high)
    fit = fit_cvi(basis, power, prior, tolerance=1e-9)
    mean, factor, random = (
        fit.posterior.log_mean,
        np.linalg.cholesky(fit.posterior.log_cov),
        np.random.default_rng(0),
    )
    best = elbo(fit.posterior, prior, basis, power, Noise())

    def moved(shift, stretch):
        root = factor @ (np.eye(13) + stretch)
        return elbo(Posterior(mean + factor @ shift, root @ root.T), prior, basis, power, Noise())

    assert fit.converged
    for _ in range(10):
        shift, stretch = 1e-4 * random.standard_normal(13), 1e-4 * random.standard_normal((13, 13))
        ahead, behind = moved(shift, stretch), moved(-shift, -stretch)
        assert abs(ahead - behind) / 2e-4 < 0.01
        assert max(ahead, behind) < best


def test_it_finds_the_true_curve_despite_outliers():
    basis, power = problem(3000)
    power[::25] = 0
    fit = fit_cvi(basis, power, vague_prior(KNOTS))
    assert np.abs(fit.posterior.curve(GRID) - true_power(SPEEDS)).max() < 0.01


@pytest.mark.parametrize("count", [84, 500, 8000])
@pytest.mark.parametrize("high", [5.0, 9.0, 20.0])
def test_a_cold_start_converges_when_winds_are_unseen_or_rated_power_comes_early(count, high):
    wind = rows(count, high=high)[0]
    fit = fit_cvi(i_spline_basis(wind, KNOTS), np.minimum(1.25 * true_power(wind), 1), vague_prior(KNOTS))
    assert fit.converged


@pytest.mark.parametrize("unit", [100.0, 2050.0, 2.05e6])
def test_the_result_does_not_depend_on_the_unit_of_power(unit):
    (basis, power), prior = problem(), near_prior()
    rated = fit_cvi(basis, power, prior).posterior
    scaled_prior = Posterior(prior.log_mean + np.log(unit), prior.log_cov)
    scaled = fit_cvi(basis, unit * power, scaled_prior, Noise(scale=unit * Noise().scale)).posterior
    assert scaled.log_mean - np.log(unit) == pytest.approx(rated.log_mean, abs=1e-7)
    assert scaled.log_cov == pytest.approx(rated.log_cov, abs=1e-8)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(st.floats(0, 40), st.floats(-1e3, 1e3)), max_size=30))
def test_any_rows_give_a_monotone_curve_and_a_proper_covariance(points):
    wind, power = np.array(points).reshape(-1, 2).T
    posterior = fit_cvi(i_spline_basis(wind, KNOTS), power, vague_prior(KNOTS)).posterior
    curve = posterior.curve(GRID)
    assert np.isfinite(curve).all()
    assert (np.diff(curve) >= -1e-12 * curve[-1]).all()
    assert np.linalg.eigvalsh(posterior.log_cov).min() > 0


def test_rows_below_cut_in_leave_the_prior_as_it_was():
    prior = near_prior()
    fit = fit_cvi(*problem(low=0, high=3), prior, tolerance=1e-10)
    assert fit.converged
    assert fit.posterior.log_mean == pytest.approx(prior.log_mean, abs=1e-5)
    assert fit.posterior.log_cov == pytest.approx(prior.log_cov, abs=1e-5)


def test_a_fit_that_is_cut_short_is_flagged():
    fit = fit_cvi(*problem(), vague_prior(KNOTS), max_iterations=2)
    assert (fit.converged, fit.iterations) == (False, 2)
