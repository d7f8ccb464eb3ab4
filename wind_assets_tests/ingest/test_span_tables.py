"""An allocation table means the same however it is saved."""

import gzip
from datetime import datetime
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

from wind_assets.errors import WindAssetsError
from wind_assets.farm.times import read_time
from wind_assets.ingest.span_tables import read_statements
from wind_assets_tests.ingest.files import csv, workbook

TABLE = pd.DataFrame(
    {
        "From": [datetime(2021, 3, 20, 9), datetime(2021, 4, 1)],
        "To": [datetime(2021, 3, 20, 20, 30), datetime(2021, 4, 2)],
        "Category": "grid",
        "Turbine": ["01,2,3,4,5,6,7,8,9", "C"],
        "Note": ['Süd, "Blatt 2"\nGerüst', ""],
    }
)
EXPECTED = [
    (datetime(2021, 3, 20, 8), datetime(2021, 3, 20, 19, 30), "grid", ["01", *"23456789"], TABLE["Note"][0]),
    (datetime(2021, 3, 31, 22), datetime(2021, 4, 1, 22), "grid", ["C"], None),
]


def with_times(change):
    return TABLE.assign(**{edge: change(TABLE[edge]) for edge in ("From", "To")})


IN_UTC = with_times(lambda local: local.dt.tz_localize("Europe/Paris").dt.tz_convert(None))
SAVED = {
    "plain": lambda: csv(TABLE),
    "semicolons": lambda: csv(TABLE, sep=";", date_format="%d.%m.%Y %H:%M").encode("cp1252"),
    "utf-16": lambda: csv(TABLE, sep="\t", date_format="%m/%d/%y %I:%M %p").encode("utf-16"),
    "bars": lambda: "sep=|\n" + csv(TABLE, sep="|", date_format="%d %B %Y %Hh%M"),
    "short last line": lambda: csv(TABLE).removesuffix(",\n"),
    "order numbers": lambda: TABLE.set_axis(["#1", "#2"]).to_csv().replace(",\n", "\n") + "# checked\n",
    "title rows": lambda: "Grid orders\nFrom:,2021-01-01,To:,2021-12-31\n\n" + csv(TABLE),
    "German": lambda: csv(TABLE, header=["Von", "Bis", "Kategorie", "Anlage", "Comment"]),
    "look-alikes": lambda: csv(TABLE.assign(**{"Cause": "x", "Asset": "y", "From (planned)": "z"})),
    "zone in the headings": lambda: csv(IN_UTC.rename(columns={"From": "from_utc", "To": "To (UTC)"})),
    "zone in the title": lambda: "# Time zone: UTC\n" + csv(IN_UTC),
    "offsets": lambda: csv(with_times(lambda local: local.dt.tz_localize("Europe/Paris"))),
    "serials": lambda: csv(with_times(lambda local: (local - datetime(1899, 12, 30)) / pd.Timedelta("1D"))),
    "second sheet": lambda: workbook({"Read me": pd.DataFrame({"Orders": ["2021"]}), "Orders": TABLE}),
    "gzip": lambda: gzip.compress(csv(TABLE).encode()),
}


def read(tmp_path, content):
    path = tmp_path / "orders"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_statements(path, None, (), None)


@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED)
def test_any_way_of_saving_gives_the_same_spans(tmp_path, saved):
    paris = ZoneInfo("Europe/Paris")
    assert [
        (read_time(row.start, paris), read_time(row.end, paris), row.category, row.turbines, row.note)
        for row in read(tmp_path, saved())
    ] == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "orders: the headings must include from, to and category"),
        ("from,to\n2021-03-01,2021-03-02\n", "orders, line 1: the headings must include"),
        ("from,start,to,category\n", "orders, line 1: two columns give the start"),
        ("from,to,category,turbine\n2021-03-01,2021-03-02,grid,A,B\n", "orders, line 2: .* does not fit"),
        (b"PK\x03\x04 and no more", "orders: it is damaged"),
    ],
)
def test_a_table_that_cannot_be_read_whole_is_refused(tmp_path, content, message):
    with pytest.raises(WindAssetsError, match=message):
        read(tmp_path, content)


def test_a_doubtful_date_is_left_for_the_error_that_names_its_line(tmp_path):
    (row,) = read(tmp_path, "from,to,category\n\n01/02/2021,soon,grid\n")
    assert (row.start, row.end, row.place) == ("01/02/2021", "soon", f"{tmp_path / 'orders'}, line 3: ")
