from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from wind_assets.farm.settings import Period, TurbineSpec
from wind_assets.scada.air import air_density, normalised_wind
from wind_assets.scada.cleaning import REJECT_REASONS, clean, wind_bins
from wind_assets.scada.source import complete_rows
from wind_assets_tests.farms import sample_rows, with_loss

SPEC = TurbineSpec(rated_power_kw=2050)


def real_rows(last="2014-05-31"):
    return sample_rows(last=last, turbines=["R80721"])


def reasons(rows, **options):
    return clean(complete_rows(rows), SPEC, **options)[0]["reject_reason"].fillna("kept")


@pytest.mark.parametrize(
    ("reason", "values"),
    [
        ("kept", {"wind_speed_ms": 2.0, "power_kw": -3.0, "pitch_deg": 90.0}),
        ("kept", {"wind_speed_ms": 17.0, "power_kw": 2055.0, "pitch_deg": 14.0}),
        ("missing", {"power_kw": np.nan}),
        ("missing", {"wind_speed_ms": np.nan}),
        ("out_of_range", {"wind_speed_ms": -999.0}),
        ("out_of_range", {"power_kw": 65535.0}),
        ("out_of_range", {"wind_speed_ms": 0.0, "power_kw": 900.0}),
        ("storm_cutout", {"wind_speed_ms": 26.0, "power_kw": 0.0}),
        ("stopped", {"wind_speed_ms": 9.0, "power_kw": -4.0}),
        ("curtailed", {"wind_speed_ms": 9.0, "power_kw": 400.0, "pitch_deg": 12.0}),
        ("outlier", {"wind_speed_ms": 7.0, "power_kw": 150.0, "pitch_deg": -1.0}),
    ],
)
def test_one_row_gets_its_reason(reason, values):
    rows = real_rows("2014-01-31")
    rows.loc[4000, list(values)] = list(values.values())
    assert reasons(rows)[4000] == reason


def test_a_logger_that_repeats_a_row_is_frozen_from_the_first_repeat():
    rows = real_rows("2014-01-02")
    rows.loc[100:110, ["wind_speed_ms", "power_kw"]] = 7.5, 650.0
    assert list(reasons(rows)[100:112] == "frozen") == [False, *[True] * 10, False]


def test_excluded_days_are_rejected_whole():
    rows = real_rows("2014-01-05")
    excluded = reasons(rows, exclusions=[Period(start="2014-01-02", end="2014-01-03")]) == "excluded"
    assert list(excluded) == list(rows["timestamp"].dt.day.isin([2, 3]))


@pytest.mark.parametrize("loss", [0.1, 0.3, 0.6])
def test_the_outlier_rule_keeps_a_sustained_loss(loss):
    rows = with_loss(real_rows(), first="2014-04-01", loss=loss)
    assert (reasons(rows)[rows["timestamp"] >= "2014-04-01"] == "outlier").mean() < 0.02


@cache
def cleaned_at_once():
    rows = complete_rows(real_rows("2014-02-28"))
    return rows, clean(rows, SPEC)[0]


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.integers(1, 5999))
def test_rows_are_judged_alike_however_they_are_split(cut):
    rows, at_once = cleaned_at_once()
    # Outlier statistics move on at midnight, and months are split there.
    cut -= cut % 144 - 144
    first, memory = clean(rows[:cut], SPEC)
    second, _ = clean(rows[cut:], SPEC, memory=memory)
    assert_frame_equal(pd.concat([first, second], ignore_index=True), at_once)


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.tuples(*[st.floats(-1e6, 1e6) | st.just(np.nan)] * 3), min_size=1, max_size=30))
def test_every_row_is_kept_or_given_a_reason_and_kept_rows_can_be_fitted(values):
    rows = pd.DataFrame(values, columns=["wind_speed_ms", "power_kw", "temperature_c"])
    rows["timestamp"] = pd.date_range("2020-01-01", periods=len(rows), freq="10min")
    cleaned, _ = clean(complete_rows(rows), SPEC)
    kept = cleaned[cleaned["reject_reason"].isna()]
    assert len(cleaned) == len(rows) and set(cleaned["reject_reason"].dropna()) <= set(REJECT_REASONS)
    assert kept["wind_normalised_ms"].between(0, 30).all() and kept["power_kw"].between(-300, 2600).all()


def test_the_80_bins_run_from_5_to_13():
    assert list(wind_bins(np.array([4.99, 5.0, 5.3, 12.99, 13.0, np.nan]))) == [0, 1, 4, 80, 0, 0]


@pytest.mark.parametrize(
    ("altitude_m", "temperature_c", "density"), [(0, 15, 1.2250), (1000, 8.5, 1.1116), (2000, 2, 1.0065)]
)
def test_density_agrees_with_the_standard_atmosphere(altitude_m, temperature_c, density):
    assert air_density(np.array([temperature_c]), altitude_m) == pytest.approx(density, abs=2e-4)


def test_normalised_wind_carries_the_same_power_and_is_higher_in_cold_air():
    temperature = np.array([-10.0, 30.0])
    cold, warm = speeds = normalised_wind(np.full(2, 8.0), temperature, 0)
    assert cold > 8 > warm
    assert 1.225 * speeds**3 == pytest.approx(air_density(temperature, 0) * 8**3, rel=1e-4)


def test_without_temperature_wind_at_sea_level_is_left_as_it_is():
    rows = complete_rows(real_rows("2014-01-02").drop(columns="temperature_c"))
    assert list(clean(rows, SPEC)[0]["wind_normalised_ms"]) == list(rows["wind_speed_ms"])
