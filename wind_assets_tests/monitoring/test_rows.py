import numpy as np
import pandas as pd

from wind_assets.columns import Columns
from wind_assets.expectation.rows import running_rows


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
    assert running_rows(Columns.of(rows), Columns.of(rows), 900).wind_ms.tolist() == [6.0, 9.0, 7.9]
    # On a larger machine the same limit is a low one, and takes all rows under it.
    assert running_rows(Columns.of(rows), Columns.of(rows), 2000).wind_ms.tolist() == [9.0]
