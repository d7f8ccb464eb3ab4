import csv
import io

import pandas as pd
import pytest

from wind_assets.files import spreadsheet_csv


@pytest.mark.parametrize("dtype", ["str", object, "category"])
def test_names_stay_text_and_numbers_stay_numbers(dtype):
    names = ["=1+1", "+A", "-2", "@x", " =1", "\tT", 'a,"b"', "T-1", None]
    table = pd.DataFrame({"turbine": pd.Series(names, dtype=dtype), "loss": -0.5})
    rows = list(csv.reader(io.StringIO(spreadsheet_csv(table))))[1:]
    assert [name for name, _ in rows] == [*(f"'{name}" for name in names[:6]), 'a,"b"', "T-1", ""]
    assert {loss for _, loss in rows} == {"-0.5"}
