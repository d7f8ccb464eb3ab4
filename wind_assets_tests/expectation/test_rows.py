import numpy as np
import pandas as pd

from wind_assets.columns import Columns
from wind_assets.expectation.rows import Corrections, running_rows
from wind_assets.farm.settings import TurbineSpec
from wind_assets.scada.cleaning import clean
from wind_assets.scada.source import complete_rows
from wind_assets_tests.farms import sample_rows

ROWS = complete_rows(sample_rows(last="2014-01-31", turbines=["R80711"]))
LIMITED = ROWS["timestamp"].between("2014-01-15", "2014-01-24 23:50")
UNCORRECTED = Corrections(np.array(["2030-01-01"], "datetime64[D]"), np.zeros(1), np.zeros(1))


def judged_share(limit_kw, where):
    limit = np.where(LIMITED, limit_kw, 2050.0)
    raw = ROWS.assign(power_kw=np.minimum(ROWS["power_kw"], limit), power_limit_kw=limit)
    judged = running_rows(
        Columns.of(raw), Columns.of(clean(raw, TurbineSpec(rated_power_kw=2050))[0]), 2050, UNCORRECTED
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


def test_rows_that_merely_fell_short_of_a_commanded_limit_are_not_judged():
    rows = pd.DataFrame(
        [
            ("2021-01-01 00:00", 6.0, 300, 600, "normal"),
            ("2021-01-01 01:00", 7.5, 600, 600, "curtailed"),
            ("2021-01-01 02:00", 7.8, 560, 600, "normal"),
            ("2021-01-01 03:00", 9.0, 1100, 2000, "normal"),
            ("2021-01-02 00:00", 7.9, 550, 600, "normal"),
        ],
        columns=["timestamp", "wind_normalised_ms", "power_kw", "power_limit_kw", "operating_state"],
    ).astype({"timestamp": "datetime64[us]", "power_limit_kw": float})
    blank = dict.fromkeys(
        ["temperature_c", "wind_direction_deg", "wind_speed_std_ms", "wind_speed_ms"], np.nan
    )
    rows = rows.assign(**blank, period_minutes=60, reject_reason=pd.array([None] * 5, dtype="str"))
    assert running_rows(Columns.of(rows), Columns.of(rows), 900, UNCORRECTED).wind_ms.tolist() == [
        6.0,
        9.0,
        7.9,
    ]
    # On a larger machine the same limit is a low one, and takes all rows under it.
    assert running_rows(Columns.of(rows), Columns.of(rows), 2000, UNCORRECTED).wind_ms.tolist() == [9.0]
