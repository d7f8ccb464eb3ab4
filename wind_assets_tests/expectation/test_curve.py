"""What is learnt from a reference period, on rows whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest

from wind_assets.expectation.curve import fit_curve, fit_weather, ridge
from wind_assets.expectation.rows import RunningRows
from wind_assets.expectation.siting import FarmWind, fit_siting
from wind_assets.farm.settings import TurbineSpec
from wind_assets_tests.simulation import true_curve

SPEC = TurbineSpec(rated_power_kw=2000)
EFFECTS = {
    "temperature": lambda rows: -0.003 * (rows.temperature_c - 10),
    "direction": lambda rows: 0.02 * np.sin(np.radians(7 * rows.direction_deg)),
    "turbulence": lambda rows: 0.5 * (rows.turbulence - 0.12),
}


def _rows(seed, effect=lambda rows: 0.0, count=24 * 200, highest_wind=16):
    random = np.random.default_rng(seed)
    rows = RunningRows(
        times=np.datetime64("2021-01-01T00") + np.arange(count),
        hours=np.ones(count),
        wind_ms=random.uniform(2, highest_wind, count),
        power=np.zeros(count),
        temperature_c=random.uniform(0, 20, count),
        direction_deg=random.uniform(0, 360, count),
        turbulence=random.uniform(0.06, 0.18, count),
        rejected=np.zeros(count, bool),
        derated=np.zeros(count, bool),
    )
    return replace(rows, power=true_curve(rows.wind_ms * (1 + effect(rows))))


def _expected(reference, later, conditions=True):
    curve = fit_curve(reference, SPEC)
    return fit_weather(curve.expected(reference), conditions=conditions)[0].applied(curve.expected(later))


@pytest.mark.parametrize("condition", EFFECTS)
def test_each_condition_is_learnt(condition):
    reference, later = _rows(0, EFFECTS[condition]), _rows(1, EFFECTS[condition])
    adjusted, plain = (_expected(reference, later, on) for on in (True, False))
    assert np.std(adjusted.rows.power - adjusted.power) < np.std(plain.rows.power - plain.power) / 3


def test_curve_and_slope_match_the_true_ones():
    expected = _expected(_rows(0), _rows(1))
    wind = expected.rows.wind_ms
    np.testing.assert_allclose(expected.power, true_curve(wind), atol=0.007)
    slope = (true_curve(wind * 1.001) - true_curve(wind)) / 0.001
    np.testing.assert_allclose(expected.slope[wind < 11], slope[wind < 11], rtol=0.05)


def test_a_signal_that_the_reference_lacked_has_no_effect():
    blank, later = np.full(24 * 200, np.nan), _rows(1)
    reference = replace(_rows(0, EFFECTS["direction"]), direction_deg=blank)
    np.testing.assert_array_equal(
        _expected(reference, later).power, _expected(reference, replace(later, direction_deg=blank)).power
    )


def test_wind_beyond_the_reference_is_not_judged():
    assert _expected(_rows(0, highest_wind=9), _rows(1)).rows.wind_ms.max() == pytest.approx(9, abs=0.1)


def test_a_capped_reference_teaches_only_the_curve_below_its_cap():
    capped = replace(_rows(0), power=np.minimum(_rows(0).power, 0.45))
    assert 0.3 < _expected(capped, _rows(1)).rows.power.max() < 0.45


def test_a_short_or_calm_reference_teaches_nothing():
    assert fit_curve(_rows(0, count=24 * 6), SPEC) is None
    assert fit_curve(_rows(0, highest_wind=3.5), SPEC) is None


def test_a_wake_is_learnt_and_its_noisy_sector_counts_less():
    rows, random = _rows(0), np.random.default_rng(5)
    farm = FarmWind(rows.times, np.log(rows.wind_ms), rows.direction_deg)
    wake = np.exp(-0.5 * ((rows.direction_deg - 200) / 15) ** 2)
    truth = 0.02 - 0.15 * wake
    noise = (0.01 + 0.05 * wake) * random.normal(size=len(wake))
    siting, held_out = fit_siting(farm, truth + noise, rows.hours)
    assert np.std(siting.speed_up(farm) - truth) < np.std(held_out - truth) < np.std(truth) / 5
    weight = siting.weight[farm.sectors()]
    assert weight[wake > 0.9].max() < weight[wake < 0.01].min() / 10


def _least_squares(design, target, weights, penalty):
    root = np.sqrt(weights)
    stacked = np.vstack([design * root[:, None], np.diag(np.sqrt(penalty))])
    return np.linalg.lstsq(stacked, np.append(target * root, np.zeros(len(penalty))))[0]


def test_held_out_predictions_match_refitting_without_those_days():
    random = np.random.default_rng(0)
    design, target, weights = random.normal(size=(288, 4)), random.normal(size=288), random.random(288)
    penalty, times = np.array([0.1, 1, 5, 20]), np.datetime64("2021-01-01T00") + np.arange(288)
    coefficients, held_out = ridge(design, target, weights, penalty, times)
    np.testing.assert_allclose(coefficients, _least_squares(design, target, weights, penalty))
    for fold in range(6):
        out = np.arange(288) // 48 == fold
        refitted = _least_squares(design[~out], target[~out], weights[~out], penalty)
        np.testing.assert_allclose(held_out[out], design[out] @ refitted)
