"""An allocation table means the same however it is saved."""

import gzip
from datetime import datetime
from io import BytesIO
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
from openpyxl import load_workbook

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
APART = TABLE.drop(columns=["From", "To"]).assign(
    **{
        f"{name} {part}": getattr(TABLE[edge].dt, part)
        for name, edge in (("Start", "From"), ("End", "To"))
        for part in ("date", "time")
    }
)


def edited(change):
    book, saved = load_workbook(BytesIO(workbook({"Orders": TABLE}))), BytesIO()
    change(book.active)
    book.save(saved)
    return saved.getvalue()


def merged_off_the_corner(sheet):
    sheet.move_range("A1:E3", rows=2, cols=1)
    sheet.merge_cells("D4:D5")


SAVED = {
    "plain": lambda: csv(TABLE),
    "semicolons": lambda: csv(TABLE, sep=";", date_format="%d.%m.%Y %H:%M").encode("cp1252"),
    "utf-16": lambda: csv(TABLE, sep="\t", date_format="%m/%d/%y %I:%M %p").encode("utf-16"),
    "bars": lambda: "sep=|\n" + csv(TABLE, sep="|", date_format="%d %B %Y %Hh%M"),
    "short last line": lambda: csv(TABLE).removesuffix(",\n"),
    "title rows": lambda: "Grid orders\nFrom:,2021-01-01,To:,2021-12-31\n\n" + csv(TABLE),
    "German": lambda: csv(TABLE, header=["Von", "Bis", "Kategorie", "Anlage", "Comment"]),
    "Turbine ID": lambda: csv(TABLE.rename(columns={"Turbine": "Turbine ID"})),
    "WTG": lambda: csv(TABLE.rename(columns={"Turbine": "WTG"})),
    "Turbine(s)": lambda: csv(TABLE.rename(columns={"Turbine": "Turbine(s)"})),
    "an empty column": lambda: csv(TABLE.assign(Approved="")),
    "dates and times apart": lambda: csv(APART),
    "dates and times apart in a workbook": lambda: workbook({"Orders": APART}),
    "serial dates and times apart": lambda: csv(APART.assign(**{"Start date": [44275, 44287]})),
    "a zone column": lambda: csv(IN_UTC.assign(**{"Time zone": "UTC"})),
    "an offset column": lambda: csv(TABLE.assign(**{"UTC offset": ["+01:00", "+02:00"]})),
    "a format in the headings": lambda: csv(TABLE.rename(columns={"From": "From (yyyy-mm-dd hh:mm)"})),
    "zone in the headings": lambda: csv(IN_UTC.rename(columns={"From": "from_utc", "To": "To (UTC)"})),
    "zone in one heading": lambda: csv(IN_UTC.rename(columns={"From": "From (UTC)"})),
    "local times under a title in UTC": lambda: "Saved at 09:00 UTC\nTime zone: local\n" + csv(TABLE),
    "all times UTC": lambda: "Grid orders (all times UTC)\n" + csv(IN_UTC),
    "times are local": lambda: "Times are local, not UTC\n" + csv(TABLE),
    "a hidden empty row": lambda: edited(lambda sheet: setattr(sheet.row_dimensions[9], "hidden", True)),
    "zone in the title": lambda: "# Time zone: UTC\n" + csv(IN_UTC),
    "offsets": lambda: csv(with_times(lambda local: local.dt.tz_localize("Europe/Paris"))),
    "serials": lambda: csv(with_times(lambda local: (local - datetime(1899, 12, 30)) / pd.Timedelta("1D"))),
    "two sheets": lambda: workbook({"March": TABLE[:1], "Empty": pd.DataFrame(), "April": TABLE[1:]}),
    "merged cells": lambda: edited(lambda sheet: sheet.merge_cells("C2:C3")),
    "merged cells off the corner": lambda: edited(merged_off_the_corner),
    "a far cell with a format": lambda: edited(lambda sheet: setattr(sheet["XFD2000"], "style", "Good")),
    "gzip": lambda: gzip.compress(csv(TABLE).encode()),
}


def read(tmp_path, content, *ignored):
    path = tmp_path / "orders"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_statements(path, None, (), None, ignored)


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
        (
            "from,start,to,category\n2021-03-01,2021-03-01,2021-03-02,grid\n",
            "orders, line 1: two columns give the start",
        ),
        ("from,to,category,turbine\n2021-03-01,2021-03-02,grid,A,B\n", "orders, line 2: .* does not fit"),
        (b"PK\x03\x04 and no more", "orders: it is damaged"),
        (workbook({"Orders": TABLE})[:-200], "orders: it is damaged"),
        (csv(TABLE.rename(columns={"Turbine": "Machine"})), "line 1: .* 'Machine'.* --ignore \"Machine\""),
        (csv(TABLE.assign(Date="2021-01-05")), "line 1: .* 'Date'"),
        ("Saved at 09:00 UTC\n" + csv(IN_UTC), "line 1: .* 'Time zone: UTC'"),
        (csv(APART.assign(**{"End time": ["20:30", ""]})), "line 4: 'End time' is empty"),
        ("From,End date,End time,Category\n2021-03-20 09:00,2021-03-21,,grid\n", "'End time' is empty"),
        ("Date,From,To,Category\n2021-03-20,09:00,10:00,grid\nTotal,,,\n", "line 3: 'From' is empty.* total"),
        (edited(lambda sheet: sheet.cell(3, 3, "=C2")), "line 3: a formula has no stored result"),
        (edited(lambda sheet: sheet.append(["=A3+1", "=B3+1"])), "line 4: a formula has no stored result"),
        (edited(lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True)), "line 3: the row is hidden"),
        (
            csv(TABLE.assign(outage_id="s12345678")),
            "line 2: outage_id is read only from the month's workbook",
        ),
        (csv(TABLE) + "Total,,,,\n", "the end is empty.* such as a total"),
        (TABLE.to_csv(), "line 1: .* 'column 1'"),
        (csv(TABLE.assign(Turbine=["A", ""], Note="")), "line 3: the row names no turbine"),
        (workbook(dict.fromkeys("AB", TABLE.drop(columns="Turbine"))), "sheet 'A', line 2: .* no turbine"),
        (workbook({"A": TABLE, "B": TABLE.drop(columns="To")}), "sheet 'B', line 1: .* --ignore \"B\""),
        (edited(lambda sheet: sheet.cell(2000, 16384, "x")), "as far as column XFD and row 2000"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "workbook",
)
def test_a_table_that_cannot_be_read_whole_is_refused(tmp_path, content, message):
    with pytest.raises(WindAssetsError, match=message):
        read(tmp_path, content)


def test_columns_and_sheets_are_left_out_by_name(tmp_path):
    sheets = {"Read me": pd.DataFrame({"Orders": ["2021"]}), "Orders": TABLE.assign(Cause="x", Start="y")}
    rows = read(tmp_path, workbook(sheets), "read me", "Cause", "Start")
    assert [(row.start, row.category) for row in rows] == [
        ("2021-03-20 09:00:00", "grid"),
        ("2021-04-01", "grid"),
    ]


def test_a_formula_without_a_result_can_be_left_out_with_its_column(tmp_path):
    assert len(read(tmp_path, workbook({"Orders": TABLE.assign(Hours="=B2-A2")}), "Hours")) == 2


def test_one_date_serves_two_times_of_day_in_the_zone_of_their_headings(tmp_path):
    (row,) = read(tmp_path, "Date,From (BST),To (BST),Category\n20.06.2021,9:00,24:00,grid\n")
    assert (row.start, row.end) == ("2021-06-20 09:00:00 BST", "2021-06-21 00:00:00 BST")


def test_a_doubtful_date_is_left_for_the_error_that_names_its_line(tmp_path):
    (row,) = read(tmp_path, "from,to,category\n\n01/02/2021,soon,grid\n")
    assert (row.start, row.end, row.place) == ("01/02/2021", "soon", f"{tmp_path / 'orders'}, line 3: ")
