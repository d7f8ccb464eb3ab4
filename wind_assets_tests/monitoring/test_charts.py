from functools import cache

import numpy as np
import pytest
from scipy import stats

from wind_assets.curves.cvi import fit_cvi
from wind_assets.curves.splines import i_spline_basis
from wind_assets.farm.settings import TurbineSpec
from wind_assets.monitoring.klf import calibrated_klf_limit
from wind_assets.study.control_charts import GprChart, KlfChart, LlrChart, LwzChart, Profile, chart_limit
from wind_assets.study.curve_models import fit_bins
from wind_assets_tests.curves.synthetic import KNOTS, near_prior, rows

SPEC = TurbineSpec(rated_power_kw=2050)
CHARTS = (KlfChart, LwzChart, GprChart, LlrChart)


def profile(seed, level=1.0, **winds):
    weather = 1 + 0.01 * np.random.default_rng([seed, 1]).standard_normal()
    wind, power = rows(200, seed=seed, level=level * weather, **winds)
    return Profile(wind, power, fit_cvi(i_spline_basis(wind, KNOTS), power, near_prior()).posterior, SPEC)


@cache
def profiles(first, count, level=1.0):
    return [profile(seed, level) for seed in range(first, first + count)]


@pytest.mark.parametrize("make", CHARTS)
def test_a_calibrated_chart_keeps_its_budget_and_catches_losses(make):
    healthy = profiles(0, 100)
    chart, limit = make(healthy), chart_limit(make, healthy, 20)

    def alarm_share(later):
        return np.mean([chart(segment).alarm(limit) for segment in later])

    assert 0.005 <= alarm_share(profiles(100, 300)) <= 0.12
    assert alarm_share(profiles(400, 20, 0.9)) == alarm_share(profiles(400, 20, 0.4)) == 1


@pytest.mark.parametrize("make", CHARTS)
@pytest.mark.parametrize(("low", "high"), [(0, 1), (8, 8), (20, 40)])
def test_winds_that_the_reference_never_saw_give_a_number(make, low, high):
    assert np.isfinite(make(profiles(0, 100))(profile(0, low=low, high=high)).statistic)


def test_the_study_and_the_pipeline_calibrate_klf_alike():
    healthy = profiles(0, 100)
    assert chart_limit(KlfChart, healthy, 50) == calibrated_klf_limit(
        [segment.posterior for segment in healthy], 50
    )


@pytest.mark.parametrize(("make", "mean"), [(LwzChart, stats.chi2(2).mean()), (GprChart, 1.0)])
def test_t_squared_has_its_theoretical_mean_in_control(make, mean):
    chart = make(profiles(0, 100))
    assert np.mean([chart(segment).statistic for segment in profiles(100, 300)]) == pytest.approx(
        mean, rel=0.25
    )


def test_llr_agrees_with_a_local_line_fitted_at_every_row():
    healthy, later = profiles(0, 100), profile(500, level=0.97)
    winds = np.concatenate([segment.wind_ms for segment in healthy])
    reference = fit_bins(winds, np.concatenate([segment.power for segment in healthy]))
    residuals = (later.power - reference(later.wind_ms)) / reference.scatter_at(later.wind_ms)
    bandwidth = 2 * winds.std() * 200**-0.2
    smooth = [
        np.polyfit(offset, residuals, 1, w=np.sqrt(np.maximum(1 - (offset / bandwidth) ** 2, 0)))[1]
        for offset in later.wind_ms - later.wind_ms[:, None]
    ]
    expected = np.sum(residuals**2 - (residuals - smooth) ** 2)
    assert LlrChart(healthy)(later).statistic == pytest.approx(expected, rel=0.02)
