from datetime import date

import numpy as np
import pandas as pd
import pytest

from wind_assets.curves.posterior import Posterior
from wind_assets.farm.settings import Farm
from wind_assets.monitoring.klf import calibrated_klf_limit, klf_reading, reference_posterior
from wind_assets.pipeline.in_memory import monitor_frame
from wind_assets.pipeline.stages.posteriors import stored_posteriors
from wind_assets_tests.curves.equations import kl_divergence
from wind_assets_tests.curves.synthetic import near_prior
from wind_assets_tests.farms import FAULTY, SETTINGS, sample_rows, with_loss
from wind_assets_tests.simulation import END, scaled, settings, simulated

REFERENCE = near_prior(0.03)


def after_loss(loss):
    return Posterior(REFERENCE.log_mean + np.log(1 - loss), 0.8 * REFERENCE.log_cov)


def test_klf_is_the_ratio_of_two_kl_divergences():
    posterior = Posterior(
        REFERENCE.log_mean + np.linspace(-0.1, 0.02, 13), np.diag(np.linspace(1e-4, 1e-3, 13))
    )
    degraded = Posterior(REFERENCE.log_mean + np.log(0.9), REFERENCE.log_cov)
    expected = kl_divergence(posterior, REFERENCE) / kl_divergence(posterior, degraded)
    assert klf_reading(posterior, REFERENCE).klf == pytest.approx(expected)


@pytest.mark.parametrize(
    ("loss", "alarm"), [(-0.5, False), (0, False), (0.05, False), (0.053, True), (0.9, True)]
)
def test_the_papers_limit_lies_half_way_to_the_tolerated_loss(loss, alarm):
    reading = klf_reading(after_loss(loss), REFERENCE)
    assert (reading.loss, reading.alarm) == (pytest.approx(loss), alarm)


def test_a_large_loss_alarms_although_its_klf_is_under_the_limit():
    reading = klf_reading(after_loss(0.5), REFERENCE, limit=1.5)
    assert reading.klf < 1.5
    assert reading.alarm


def test_klf_does_not_depend_on_the_unit_of_power():
    rated = after_loss(0.07), REFERENCE
    kilowatts = (Posterior(posterior.log_mean + np.log(2050), posterior.log_cov) for posterior in rated)
    assert klf_reading(*kilowatts).klf == pytest.approx(klf_reading(*rated).klf)


def test_the_reference_has_the_moments_of_the_healthy_posteriors_mixed():
    healthy, random = [after_loss(loss) for loss in (-0.1, 0, 0.02, 0.1)], np.random.default_rng(0)
    draws = np.vstack([random.multivariate_normal(p.log_mean, p.log_cov, 50_000) for p in healthy])
    reference = reference_posterior(healthy)
    assert reference.log_mean == pytest.approx(draws.mean(axis=0), abs=1e-3)
    assert reference.log_cov == pytest.approx(np.cov(draws.T), abs=1e-4)


def posteriors(method, **changes):
    farm = Farm(**SETTINGS | {"method": method} | changes)
    return monitor_frame(with_loss(sample_rows(turbines=[FAULTY])), farm).table("posteriors")


def test_the_pipeline_calibrates_its_limit_only_when_asked():
    usual, calibrated = posteriors({}), posteriors({"klf_arl": 200})
    limit = calibrated_klf_limit(stored_posteriors(calibrated[calibrated["in_reference"]]), 200)
    assert set(usual["klf_limit"].dropna()) == {1.0}
    assert set(calibrated["klf_limit"].dropna()) == {limit} != {1.0}
    assert calibrated["klf"].equals(usual["klf"])
    assert calibrated["klf_alarm"].iloc[-1]


def test_a_reference_too_short_to_calibrate_keeps_the_set_limit():
    table = posteriors(
        {"klf_arl": 200, "klf_limit": 1.2}, reference={"start": "2014-01-01", "end": "2014-01-20"}
    )
    assert set(table["klf_limit"].dropna()) == {1.2}


def test_the_chart_against_the_farm_ignores_weather_that_all_share_and_sees_a_loss():
    rows = scaled(
        scaled(simulated("ABC"), 0.88, "ABC", date(2021, 3, 5), date(2021, 4, 5)),
        0.88,
        "A",
        date(2021, 4, 15),
        END,
    )
    days = monitor_frame(rows, settings()).table("daily_alarms").set_index("day")
    shared, faulty = (
        days.loc[days.index.isin(pd.date_range("2021-03-14", "2021-04-03"))],
        days.loc[days.index >= "2021-04-25"],
    )
    assert shared["klf_alarm"].all() and shared["klf_farm_alarm"].mean() < 0.05
    assert faulty.groupby("turbine")["klf_farm_alarm"].mean().round().to_dict() == {"A": 1, "B": 0, "C": 0}
    assert days.loc[days["status"] == "reference", "klf_farm"].isna().all()
