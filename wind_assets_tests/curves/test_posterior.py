import numpy as np
import pytest
from scipy import stats

from wind_assets.curves.posterior import Posterior
from wind_assets.curves.splines import i_spline_basis
from wind_assets_tests.curves.equations import kl_divergence
from wind_assets_tests.curves.synthetic import KNOTS, near_prior


def draws(posterior):
    return np.random.default_rng(0).multivariate_normal(posterior.log_mean, posterior.log_cov, 200_000)


def test_the_curve_and_its_spread_agree_with_sampling():
    posterior, basis = near_prior(0.3), i_spline_basis(np.array([4.0, 8.0, 15.0]), KNOTS)
    curves = np.exp(draws(posterior)) @ basis.T
    assert posterior.curve(basis) == pytest.approx(curves.mean(axis=0), rel=0.003)
    assert posterior.curve_sd(basis) == pytest.approx(curves.std(axis=0), rel=0.01)


def test_kl_divergence_agrees_with_sampling():
    first = near_prior(0.1)
    second = Posterior(first.log_mean - 0.1, np.diag(np.linspace(0.01, 0.05, 13)))
    sample = draws(first)
    own, other = (stats.multivariate_normal(p.log_mean, p.log_cov).logpdf(sample) for p in (first, second))
    assert kl_divergence(first, second) == pytest.approx((own - other).mean(), rel=0.005)
    assert kl_divergence(first, first) == pytest.approx(0, abs=1e-10)
