from dataclasses import replace

import numpy as np
import pytest

from wind_assets.farm.settings import TurbineSpec
from wind_assets.monitoring.expectation import learn_expectation
from wind_assets.monitoring.operation import Operation
from wind_assets_tests.simulation import true_curve

SPEC = TurbineSpec(rated_power_kw=2000)
EFFECTS = {
    "temperature": lambda rows: -0.003 * (rows.temperature_c - 10),
    "time of day": lambda rows: 0.02 * np.cos(rows.times.astype(int) / 24 * 2 * np.pi),
    "direction": lambda rows: 0.02 * np.sin(np.radians(2 * rows.direction_deg)),
    "turbulence": lambda rows: 0.5 * (rows.turbulence - 0.12),
}


def _rows(seed, effect=lambda rows: 0.0, count=24 * 200, highest_wind=16):
    random = np.random.default_rng(seed)
    rows = Operation(
        times=np.datetime64("2021-01-01T00") + np.arange(count),
        hours=np.ones(count),
        wind_ms=random.uniform(2, highest_wind, count),
        power=np.zeros(count),
        temperature_c=random.uniform(0, 20, count),
        direction_deg=random.uniform(0, 360, count),
        turbulence=random.uniform(0.06, 0.18, count),
    )
    return replace(rows, power=true_curve(rows.wind_ms * (1 + effect(rows))))


def _error(model, rows):
    expected = model.expected(rows)
    return np.sqrt(np.mean((expected.rows.power - expected.power) ** 2))


@pytest.mark.parametrize("condition", EFFECTS)
def test_each_condition_is_learnt(condition):
    reference, later = _rows(0, EFFECTS[condition]), _rows(1, EFFECTS[condition])
    (adjusted, _), (plain, _) = (learn_expectation(reference, SPEC, conditions=on) for on in (True, False))
    assert _error(adjusted, later) < _error(plain, later) / 3


def test_curve_and_slope_match_the_true_ones():
    expected = learn_expectation(_rows(0), SPEC)[0].expected(_rows(1))
    wind = expected.rows.wind_ms
    np.testing.assert_allclose(expected.power, true_curve(wind), atol=0.007)
    slope = (true_curve(wind * 1.001) - true_curve(wind)) / 0.001
    np.testing.assert_allclose(expected.slope[wind < 11], slope[wind < 11], rtol=0.05)


def test_a_signal_that_the_reference_lacked_has_no_effect():
    reference, later = _rows(0, EFFECTS["direction"]), _rows(1)
    blank = np.full(len(later.times), np.nan)
    model, _ = learn_expectation(replace(reference, direction_deg=blank), SPEC)
    np.testing.assert_array_equal(
        model.expected(later).power, model.expected(replace(later, direction_deg=blank)).power
    )


def test_wind_beyond_the_reference_is_not_judged():
    model, _ = learn_expectation(_rows(0, highest_wind=9), SPEC)
    assert model.expected(_rows(1)).rows.wind_ms.max() == pytest.approx(9, abs=0.05)


def test_a_short_or_calm_reference_teaches_nothing():
    assert learn_expectation(_rows(0, count=24 * 6), SPEC) is None
    assert learn_expectation(_rows(0, highest_wind=3.5), SPEC) is None


def test_the_season_stands_in_for_a_missing_thermometer_after_a_year():
    def season(rows):
        return 0.02 * np.cos(rows.times.astype(int) / 24 / 365.25 * 2 * np.pi)

    year = _rows(0, season, count=24 * 365)
    blind = replace(year, temperature_c=np.full(24 * 365, np.nan))
    errors = [_error(learn_expectation(rows, SPEC)[0], year) for rows in (blind, year)]
    assert errors[0] < errors[1] / 3
