import csv
import io

from wind_assets.files import spreadsheet_csv


def test_names_stay_text_and_numbers_stay_numbers():
    names = ["=1+1", "+A", "-2", "@x", " =1", "\tT", 'a,"b"', "T-1", float("nan")]
    text = spreadsheet_csv(["turbine", "loss"], [(name, -0.5001) for name in names], decimals=3)
    rows = list(csv.reader(io.StringIO(text)))[1:]
    assert [name for name, _ in rows] == [*(f"'{name}" for name in names[:6]), 'a,"b"', "T-1", ""]
    assert {loss for _, loss in rows} == {"-0.5"}
