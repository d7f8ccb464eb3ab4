from functools import partial

import numpy as np
import pytest
from scipy import optimize, stats

from wind_assets.curves.chain import Chain
from wind_assets.curves.cvi import Noise
from wind_assets.curves.splines import i_spline_basis
from wind_assets.study.curve_models import (
    Band,
    Cvi,
    GaussianPosterior,
    Mgr,
    WeibullCurve,
    bins_curve,
    fit_bins,
    fit_mgr,
    fit_weibull,
    gpr_curve,
    wcdf_curve,
)
from wind_assets_tests.curves.synthetic import KNOTS, TRUTH, rows, segments, true_power

SPEEDS = np.linspace(2, 16, 57)
MODELS = {
    "CVI": lambda: Cvi(Chain(KNOTS)),
    "CVI-literal": lambda: Cvi(Chain(KNOTS, literal=True)),
    "MGR": lambda: Mgr(KNOTS),
    "MGR-drift": lambda: Mgr(KNOTS, 0.015),
    "WCDF": lambda: partial(wcdf_curve, cut_in_ms=3, rated_speed_ms=14),
    "GPR": lambda: partial(gpr_curve, knots=KNOTS),
    "IEC-bins": lambda: partial(bins_curve, cut_in_ms=3, rated_speed_ms=14),
}


@pytest.mark.parametrize("name", MODELS)
def test_every_model_finds_the_curve_and_has_a_band_that_holds_most_rows(name):
    curve = MODELS[name]()(next(segments(*rows(300), length=300)))
    wind, power = rows(2000, seed=1)
    low, high = curve.margins(wind)
    errors = power - curve.power(wind)
    assert np.sqrt(np.mean((curve.power(SPEEDS) - true_power(SPEEDS)) ** 2)) < 0.015
    assert 0.82 < np.mean((errors >= low) & (errors <= high)) < 0.97


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("low", "high"), [(0, 2), (7, 7), (2, 7), (15, 20)])
def test_no_model_is_lost_on_a_segment_with_few_winds(name, low, high):
    curve = MODELS[name]()(next(segments(*rows(60, low=low, high=high), length=60)))
    assert np.isfinite([curve.power(SPEEDS), *curve.margins(SPEEDS)]).all()
    assert curve.power(np.array([15.0]))[0] > 0.6


def test_weibull_parameters_are_recovered():
    wind = np.linspace(0, 20, 400)
    power = np.select([wind <= 3, wind >= 14], [0, 1], stats.weibull_min(3.3, scale=9.4).cdf(wind))
    curve = fit_weibull(wind, power, 3, 14)
    assert (curve.scale_ms, curve.shape) == pytest.approx((9.4, 3.3), rel=1e-3)
    assert WeibullCurve(9.4, 3.3, 3, 14)(wind) == pytest.approx(power)


def test_bins_are_centred_on_half_metres_and_need_three_rows():
    wind = np.array([4.8, 5.0, 5.2, 5.3, 5.5, 5.7, 9.0])
    curve = fit_bins(wind, np.array([1.0, 2, 3, 4, 5, 6, 99]))
    assert (curve.wind_ms, curve.power) == (pytest.approx([5.0, 5.5]), pytest.approx([2, 5]))
    assert curve(np.array([5.25, 9.0])) == pytest.approx([3.5, 5])


def test_mgr_with_gaussian_noise_is_conjugate_regression():
    wind, power = rows(100)
    basis, prior = i_spline_basis(wind, KNOTS), GaussianPosterior(1.1 * TRUTH, 0.03**2 * np.eye(13))
    fitted = fit_mgr(basis, power, prior, Noise(shape=1e9, scale=0.02))
    gain = prior.cov @ basis.T @ np.linalg.inv(basis @ prior.cov @ basis.T + 0.02**2 * np.eye(100))
    assert fitted.mean == pytest.approx(prior.mean + gain @ (power - basis @ prior.mean), abs=1e-7)
    assert fitted.cov == pytest.approx(prior.cov - gain @ basis @ prior.cov, abs=1e-9)


def test_mgr_on_many_rows_is_the_student_t_fit():
    wind, power = rows(3000)
    power[::20] = 0
    basis = i_spline_basis(wind, KNOTS)
    fitted = fit_mgr(basis, power, GaussianPosterior(TRUTH, np.eye(13)))
    peer = optimize.least_squares(lambda beta: basis @ beta - power, TRUTH, loss="cauchy", f_scale=0.05).x
    assert np.abs(basis @ (fitted.mean - peer)).max() < 3e-4


def test_cvis_band_covers_new_rows_at_every_wind_when_noise_and_weather_vary():
    random = np.random.default_rng(0)
    wind = random.uniform(2, 16, 30_000)
    weather = 1 + 0.03 * np.repeat(random.standard_normal(100), 300)
    power = weather * true_power(wind) + 0.003 * wind * random.standard_normal(len(wind))
    model, covered = Cvi(Chain(KNOTS)), np.zeros(len(wind), dtype=bool)
    for segment in segments(wind, power):
        curve, ahead = model(segment), slice(len(segment.wind_so_far), len(segment.wind_so_far) + 250)
        errors, (low, high) = power[ahead] - curve.power(wind[ahead]), curve.margins(wind[ahead])
        covered[ahead] = (errors >= low) & (errors <= high)
    for zone in range(3):
        assert covered[2000:][np.digitize(wind[2000:], [6, 10]) == zone].mean() == pytest.approx(
            0.9, abs=0.02
        )


def test_a_curves_band_is_not_changed_by_later_rows():
    model, fits = Cvi(Chain(KNOTS)), segments(*rows(4000))
    curve = [model(next(fits)) for _ in range(8)][-1]
    before = np.array(curve.margins(SPEEDS))
    latest = [model(segment) for segment in fits][-1]
    assert np.array_equal(curve.margins(SPEEDS), before)
    assert not np.array_equal(latest.margins(SPEEDS), before)


def test_a_band_needs_errors_and_then_gives_their_quantiles():
    wind = np.full(1000, 8.0)
    assert Band().after(wind[:5], np.zeros(5)).margins(wind) is None
    low, high = Band().after(wind, np.linspace(-1, 3, 1000)).margins(wind[:1])
    assert (low[0], high[0]) == pytest.approx((-0.8, 2.8))
