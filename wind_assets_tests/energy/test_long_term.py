"""The long-term yield's laws, on a farm whose energy is a known line of the wind, plus noise."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import linregress

from wind_assets.energy import long_term as lt
from wind_assets.sample import SAMPLE_FILE

DAY = np.arange("2000", "2020", dtype="M8[D]")
YEAR, MONTH = lt.calendar_year(DAY), lt.calendar_month(DAY)
WIND = np.random.default_rng(0).gamma(9, 0.5, len(DAY)) + 3 + np.cos(MONTH / 12 * 2 * np.pi)
SITING = np.array([0.7, 1, 1, 1.3])
TRUE_MWH = 365.25 * 4 * 4 * (WIND.mean() - 2)


def between(first, stop):
    return (np.datetime64(first) <= DAY) & (np.datetime64(stop) > DAY)


def farm(noise=0.0, seed=0):
    """Four turbines in 2014 and 2015, which lose 2%."""
    served = np.tile(between("2014", "2016")[:, None], 4)
    scatter = np.random.default_rng(seed).normal(0, noise, len(DAY))
    potential = served * np.outer(4 * (WIND - 2) + scatter, SITING)
    return lt.TurbineDays(DAY, np.full(4, 2.0), served, 24.0 * served, potential, 0.98 * potential)


def without(turbines, days, columns, *names):
    changed = {name: getattr(turbines, name).copy() for name in names}
    for values in changed.values():
        values[np.ix_(days, columns)] = 0
    return replace(turbines, **changed)


def days_of(turbines, *, monthly=False):
    wind = pd.Series(WIND).groupby([YEAR, MONTH]).transform("mean").to_numpy() if monthly else WIND
    return lt.farm_days(turbines, lt.DailySeries(wind, monthly), DAY[-1] + 1)


def estimate(turbines, **options):
    days = days_of(turbines, **options)
    return lt.annual_yield(lt.fit_line(days), lt.long_term_norm(DAY, days.wind.mean), lt.monthly_means(days))


DATA = ("known_hours", "potential_mwh", "produced_mwh")
SPOILED = {
    "whole": farm(),
    "the best turbine starts late": without(farm(), between("2014", "2015-06"), [3], "served", *DATA),
    "the worst is silent for a winter": without(farm(), between("2014-10", "2015-04"), [0], *DATA),
    "all are silent for parts of months": without(
        farm(), between("2014-11-12", "2015-01-20"), range(4), *DATA
    ),
    "two stand still for months": without(farm(), between("2015-01", "2015-05"), [1, 2], "produced_mwh"),
}


@pytest.mark.parametrize("monthly", [False, True])
@pytest.mark.parametrize("case", SPOILED)
def test_late_turbines_gaps_and_long_stops_do_not_bias_the_yield(case, monthly):
    assert estimate(SPOILED[case], monthly=monthly).produced_mwh == pytest.approx(0.98 * TRUE_MWH, rel=0.004)


def test_a_turbine_that_has_left_is_not_in_the_yield():
    left = without(farm(), between("2015-06", "2016"), [3], "served", *DATA)
    assert estimate(left).potential_mwh == pytest.approx(TRUE_MWH * 2.7 / 4, rel=0.004)


def test_a_loss_that_comes_every_winter_is_assumed_and_a_single_one_widens_the_interval():
    iced = without(farm(), MONTH == 0, [0, 1], "produced_mwh")
    share = iced.produced_mwh.sum() / iced.potential_mwh.sum()
    assert estimate(iced).produced_mwh == pytest.approx(share * TRUE_MWH, rel=0.004)
    once = estimate(SPOILED["two stand still for months"])
    assert once.produced_mwh * (1 - once.mean_sd) <= once.with_exceptional_mwh < 0.93 * once.produced_mwh


def test_the_line_and_the_index_agree_with_a_plain_calculation():
    turbines, own = farm(noise=3), between("2014", "2016")
    line, plain = (
        lt.fit_line(days_of(turbines)),
        linregress(WIND[own], turbines.potential_mwh[own].sum(axis=1)),
    )
    assert line == pytest.approx((plain.slope, plain.intercept, plain.rvalue**2))
    energy, march = pd.Series(plain.intercept + plain.slope * WIND), between("2015-03", "2015-04")
    index = lt.wind_index(line, lt.long_term_norm(DAY, WIND), DAY[march], WIND[march])
    assert index == pytest.approx(energy[march].mean() / energy[MONTH == 2].mean())


def test_the_fits_interval_holds_the_truth_nine_times_in_ten():
    found = [estimate(farm(noise=4, seed=seed)) for seed in range(100)]
    assert 85 <= sum(abs(each.potential_mwh / TRUE_MWH - 1) < 1.645 * each.fit_sd for each in found) <= 98


def test_the_norm_needs_ten_whole_instances_of_each_month_and_prefers_earlier_years():
    assert lt.long_term_norm(DAY, WIND, 2015)[1:4] == (2000, 2014, 15)
    assert lt.long_term_norm(DAY, WIND, 2003)[1:4] == (2000, 2009, 10)
    ten_years = np.where(between("2005-07", "2015-07"), WIND, np.nan)
    assert lt.long_term_norm(DAY, ten_years).years == 10
    assert lt.long_term_norm(DAY, np.where(np.datetime64("2010-05-05") == DAY, np.nan, ten_years)) is None


def test_hours_give_their_days_mean_and_a_gap_is_not_filled():
    start = np.delete(np.arange("2000-01-01", "2000-01-04", dtype="M8[h]"), range(26, 46))
    values = np.arange(len(start), dtype=float)
    mean, is_monthly = lt.daily_series(start, start + 1, values, DAY[:4])
    assert not is_monthly
    np.testing.assert_allclose(mean, [values[:24].mean(), np.nan, values[-24:].mean(), np.nan])


def era5():
    (file,) = SAMPLE_FILE.parent.glob("*era5*")
    days = pd.read_csv(file, index_col=0, parse_dates=True).iloc[:, 0]
    return days.index.to_numpy("M8[D]"), days.to_numpy()


def test_real_wind_has_no_step_in_any_ten_years_or_more():
    day, wind = era5()
    for first in range(0, len(day), 300):
        for stop in range(first + 3653, len(day), 300):
            kept = (day >= day[first]) & (day < day[stop])
            assert lt.wind_step(day, np.where(kept, wind, np.nan)) is None


@pytest.mark.parametrize(
    ("first", "stop", "factor"),
    [("2014", "2030", 0.85), ("2010", "2030", 1.25), ("2007", "2008", 3.6), ("2019-12", "2030", 3.6)],
)
def test_a_step_of_the_wind_is_found_with_its_date(first, stop, factor):
    day, wind = era5()
    changed = (day >= np.datetime64(first)) & (day < np.datetime64(stop))
    step = lt.wind_step(day, np.where(changed, factor * wind, wind))
    assert abs(step.month - day[changed][0].item()).days < 100
    assert 1 + step.change == pytest.approx(factor, rel=0.15)
