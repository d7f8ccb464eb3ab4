import numpy as np
import pandas as pd

from wind_assets.columns import Columns
from wind_assets.expectation.rows import running_rows
from wind_assets.farm.settings import TurbineSpec
from wind_assets.scada.cleaning import clean
from wind_assets.scada.source import complete_rows
from wind_assets_tests.farms import sample_rows

ROWS = complete_rows(sample_rows(last="2014-01-31", turbines=["R80711"]))
LIMITED = ROWS["timestamp"].between("2014-01-15", "2014-01-24 23:50")


def judged_share(limit_kw, where):
    limit = np.where(LIMITED, limit_kw, 2050.0)
    raw = ROWS.assign(power_kw=np.minimum(ROWS["power_kw"], limit), power_limit_kw=limit)
    judged = running_rows(
        Columns.of(raw), Columns.of(clean(raw, TurbineSpec(rated_power_kw=2050))[0]), 2050
    ).times
    return ROWS["timestamp"][where].isin(pd.DatetimeIndex(judged)).mean()


def test_no_row_is_judged_while_a_limit_that_binds_stays_in_force():
    assert judged_share(600.0, LIMITED) == 0
    assert judged_share(600.0, ~LIMITED) > 0.98


def test_a_high_limit_leaves_the_rows_below_it_to_be_judged():
    assert ROWS["power_kw"][LIMITED].max() > 1300
    assert judged_share(1300.0, LIMITED) > 0.8


def test_a_limit_that_never_binds_hides_nothing():
    assert judged_share(ROWS["power_kw"][LIMITED].max() + 100, LIMITED) > 0.98
