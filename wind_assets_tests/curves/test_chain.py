import numpy as np
import pytest
from scipy.optimize import minimize

from wind_assets.curves.chain import Chain, below_ceiling
from wind_assets.curves.splines import i_spline_basis
from wind_assets.curves.tuning import CURVES
from wind_assets_tests.curves.synthetic import KNOTS, rows, started_chain


def advanced(chain, count, **options):
    for seed in range(count):
        fit, chain = chain.advance(*rows(seed=seed, **options), minutes=5000)
        assert fit.converged
    return chain


@pytest.mark.parametrize(
    ("high", "minutes", "started"),
    [(16, 5000, False), (16, 10_000, True), (8, 10_000, False), (8, 40_000, True)],
)
def test_it_starts_on_enough_rows_that_cover_the_winds_or_after_a_long_wait(high, minutes, started):
    _, chain = Chain(KNOTS).advance(*rows(minutes // 10, high=high), minutes=minutes)
    assert chain.started == started


def test_drift_follows_a_loss_to_which_the_literal_chain_has_gone_deaf():
    drifting, literal = (
        advanced(advanced(started_chain(literal=literal), 60), 3, level=0.85).posterior.mean.sum()
        for literal in (False, True)
    )
    assert drifting == pytest.approx(0.85, abs=0.01)
    assert literal > 0.97


def test_doubt_about_unseen_winds_grows_but_stays_bounded():
    before = started_chain()
    after = advanced(before, 30, high=6)
    assert after.posterior.log_cov[8, 8] > advanced(before, 30).posterior.log_cov[8, 8]
    assert np.linalg.eigvalsh(after.prior(gap_days=10_000).log_cov).max() == pytest.approx(
        CURVES.largest_drift_sd**2
    )


def test_unseen_winds_fall_back_to_the_long_run():
    usual = advanced(started_chain(), 30)
    wind, power = rows()
    capped = usual
    for _ in range(3):
        _, capped = capped.advance(wind, np.minimum(power, 0.8), minutes=5000)
    calm = advanced(capped, 25, high=6)
    assert capped.posterior.mean.sum() < 0.85
    assert calm.posterior.mean.sum() == pytest.approx(usual.posterior.mean.sum(), abs=0.03)


def test_a_gain_in_light_wind_does_not_lift_the_curve_above_rated():
    chain = started_chain()
    lifted = advanced(chain, 5, high=8, level=1.2).posterior
    basis = i_spline_basis(np.array([7.0]), KNOTS)
    assert lifted.curve(basis) == pytest.approx(1.2 * chain.posterior.curve(basis), rel=0.03)
    assert lifted.mean.sum() <= chain.ceiling + 1e-3


def test_a_machine_that_does_pass_rated_power_is_followed():
    assert advanced(started_chain(), 5, level=1.1).posterior.mean.sum() == pytest.approx(1.1, abs=0.01)


def test_the_ceiling_moves_a_posterior_as_little_as_a_general_optimiser_does():
    high = advanced(started_chain(), 5, high=8).posterior
    ceiling, precision = high.mean.sum() - 0.03, np.linalg.inv(high.log_cov)
    root = np.linalg.cholesky(high.log_cov)
    top = {"type": "eq", "fun": lambda z: (high.mean * np.exp(root @ z)).sum() - ceiling}
    nearest = minimize(lambda z: z @ z, np.zeros(len(root)), constraints=top)
    move = below_ceiling(high, ceiling).log_mean - high.log_mean
    assert move @ precision @ move == pytest.approx(nearest.fun, rel=0.02)


def test_an_outage_drifts_as_much_as_the_same_time_in_operation():
    assert Chain(KNOTS, step_rows=250).steps(gap_days=5) == Chain(KNOTS, step_rows=250 + 5 * 144).steps()


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e200])
def test_a_failed_fit_is_flagged_and_never_passed_on(bad):
    wind, power = rows(low=4)
    power[7] = bad
    chain = started_chain()
    fit, after = chain.advance(wind, power, minutes=5000)
    assert not fit.converged
    assert np.array_equal(after.posterior.log_mean, chain.prior().log_mean)
    assert advanced(after, 1).posterior.mean.sum() == pytest.approx(1, abs=0.01)
    assert not Chain(KNOTS).advance(wind, power, minutes=50_000)[1].started
