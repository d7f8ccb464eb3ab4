from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from wind_assets.farm.settings import Farm
from wind_assets.farm.times import read_time, utc_times, zone_of
from wind_assets.ingest import tables
from wind_assets.ingest.stamps import StampReader
from wind_assets_tests.farms import SETTINGS, hourly
from wind_assets_tests.ingest.files import assert_rows, csv, few_rows, greenbyte, one_turbine, workbook

ROWS = one_turbine("2014-02-12", "2014-02-13")
TIMES = ROWS["timestamp"]


def spelt(rows, form):
    return rows.assign(timestamp=rows["timestamp"].dt.strftime(form))


def local(rows, zone="Europe/Paris"):
    return rows.assign(timestamp=rows["timestamp"].dt.tz_localize("UTC").dt.tz_convert(zone))


@pytest.mark.parametrize(
    "form",
    [
        *(
            "%Y-%m-%dT%H:%M:%SZ",
            "%Y-%m-%d %H:%M",
            "%Y-%m-%d %H:%M:%S.%f",
            "%Y/%m/%d %H:%M",
            "%Y-%m-%d %H:%M UTC",
        ),
        *("%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y %H:%M:%S", "%d.%m.%y %H:%M", "%d.%m.%Y %H.%M"),
        *("%d-%m-%Y %H:%M", "%d %m %Y %H:%M", "%m/%d/%y %H:%M", "%y-%m-%d %H:%M", "%d/%m/%Y, %Hh%M"),
        *(
            "%d-%b-%Y %H:%M",
            "%d-%b-%y %H:%M",
            "%B %d, %Y %I:%M %p",
            "%d. Februar %Y %H:%M",
            "%d%b%Y:%H:%M:%S",
        ),
        *(
            "%a, %d %b %Y %H:%M:%S +0000",
            "%a %b %d %H:%M:%S %Y",
            "%Y%m%d%H%M",
            "%Y%m%dT%H%M%SZ",
            "%Y%m%d %H:%M",
        ),
        *("%Y-%m-%d_%H-%M-%S", " %Y-%m-%d  %H:%M "),
    ],
)
def test_any_usual_spelling(exports, form):
    assert_rows(exports.put("a.csv", spelt(ROWS, form)).read(), ROWS)
    assert exports.notices() == ""


@pytest.mark.parametrize(
    "origin, unit",
    [("1970-01-01", "1s"), ("1970-01-01", "1ms"), ("1899-12-30", "1D")],
    ids=["unix", "ms", "excel"],
)
def test_stamps_that_are_numbers(exports, origin, unit):
    counted = ((TIMES - pd.Timestamp(origin)) / pd.Timedelta(unit)).round(6)
    assert_rows(exports.put("a.csv", ROWS.assign(timestamp=counted)).read(), ROWS)


def test_midnight_as_a_bare_date_or_as_24_00(exports):
    text = csv(spelt(ROWS, "%d/%m/%Y %H:%M"))
    text = text.replace("12/02/2014 00:00", "12/02/2014").replace("13/02/2014 00:00", "12/02/2014 24:00")
    assert_rows(exports.put("a.csv", text).read(), ROWS)


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.parquet"])
def test_date_and_time_in_two_columns(exports, name):
    table = ROWS.drop(columns="timestamp").assign(Date=TIMES.dt.date, Time=TIMES.dt.time)
    content = {"a.csv": csv, "a.xlsx": lambda t: workbook({"Data": t}), "a.parquet": pd.DataFrame.to_parquet}
    assert_rows(exports.put(name, content[name](table)).read(), ROWS)


def test_day_or_month_first_is_never_guessed(exports):
    rows = one_turbine("2014-02-03", "2014-02-03")
    problem = exports.put("a.csv", spelt(rows, "%m/%d/%Y %H:%M")).problem()
    assert (problem.line, "'02/03/2014'" in problem.reason, "input.date_order" in problem.reason) == (
        2,
        True,
        True,
    )
    assert_rows(exports.read(date_order="month_first"), rows)


def test_a_date_far_down_the_file_settles_the_order_and_outranks_the_setting(exports, monkeypatch):
    monkeypatch.setattr(tables, "BLOCK_BYTES", 8000)
    monkeypatch.setattr(tables, "BATCH_CELLS", 1)
    rows = one_turbine("2014-02-08", "2014-02-13")
    assert_rows(exports.put("a.csv", spelt(rows, "%m/%d/%Y %H:%M")).read(date_order="day_first"), rows)


def test_both_orders_in_one_file_are_refused(exports):
    exports.put("a.csv", pd.concat([spelt(ROWS, "%d/%m/%Y %H:%M"), spelt(ROWS, "%m/%d/%Y %H:%M")]))
    assert "one kind of date" in exports.problem().reason


AUTUMN = few_rows("2014-02-12", "2014-02-13").assign(
    timestamp=lambda r: r["timestamp"] + pd.Timedelta(days=255)
)


@pytest.mark.parametrize("order", ["as logged", "newest first", "sorted by clock"])
def test_the_doubled_hour_in_any_order_of_rows(exports, order):
    table = spelt(local(AUTUMN), "%Y-%m-%d %H:%M")
    assert table.duplicated(["turbine", "timestamp"]).sum() == 12
    tables = {"newest first": table[::-1], "sorted by clock": table.sort_values("timestamp", kind="stable")}
    assert_rows(exports.put("a.csv", tables.get(order, table)).read(timezone="Europe/Paris"), AUTUMN)


@pytest.mark.parametrize("first_of_equal_stamps", ["earlier", "later"])
def test_the_doubled_hour_sorted_by_clock_with_the_newest_first(exports, first_of_equal_stamps):
    table = spelt(local(AUTUMN), "%Y-%m-%d %H:%M")[:: 1 if first_of_equal_stamps == "earlier" else -1]
    exports.put("a.csv", table.sort_values("timestamp", kind="stable", ascending=False))
    assert_rows(exports.read(timezone="Europe/Paris"), AUTUMN)


def test_the_doubled_hour_of_hourly_rows_with_the_newest_first(exports):
    rows = hourly(AUTUMN)
    exports.put("a.csv", spelt(local(rows), "%Y-%m-%d %H:%M")[::-1])
    assert_rows(exports.read(timezone="Europe/Paris"), rows, exact=False)


@pytest.mark.parametrize("lone", ["2014-01-31 22:00", "2014-03-01 00:00"])
@pytest.mark.parametrize("files", ["one", "monthly"])
def test_lone_rows_of_a_month_take_the_period_of_the_rows_around_them(exports, lone, files):
    rows = few_rows("2014-01-31", "2014-03-01")
    coarse, fine = hourly(rows[rows["turbine"] == "R80711"]), rows[rows["turbine"] == "R80721"]
    wanted = (coarse["timestamp"].dt.month == 2) | coarse["timestamp"].isin(
        pd.date_range(lone, periods=2, freq="h")
    )
    rows = pd.concat([coarse[wanted], fine], ignore_index=True)
    for month, part in rows.groupby(rows["timestamp"].dt.month * (files == "monthly")):
        exports.put(f"{month}.csv", part)
    periods = exports.read().groupby("turbine")["period_minutes"].agg(set).to_dict()
    assert periods == {"R80711": {60}, "R80721": {10}}


def test_a_few_rows_are_no_longer_than_they_are_apart(exports):
    exports.put("1.csv", hourly(few_rows("2014-01-29", "2014-01-31")))
    exports.put("2.csv", few_rows("2014-02-01", "2014-02-01").groupby("turbine").head(3))
    rows = exports.read()
    assert rows.groupby(rows["timestamp"].dt.month)["period_minutes"].agg(set).to_dict() == {1: {60}, 2: {10}}


def test_the_doubled_hour_with_rows_missing_from_it(exports):
    rows = AUTUMN[~AUTUMN["timestamp"].isin(pd.to_datetime(["2014-10-26 00:10", "2014-10-26 01:30"]))]
    assert_rows(
        exports.put("a.csv", spelt(local(rows), "%Y-%m-%d %H:%M")).read(timezone="Europe/Paris"), rows
    )


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M%z", "%d/%m/%Y %H:%M %Z", "%Y-%m-%d %H:%M Europe/Paris"])
def test_a_stamps_own_zone_outranks_the_setting(exports, form):
    assert_rows(exports.put("a.csv", spelt(local(AUTUMN), form)).read(timezone="Asia/Tokyo"), AUTUMN)


@pytest.mark.parametrize(
    "heading, zone",
    [("Time (Europe/Paris)", "Europe/Paris"), ("timestamp_utc", "UTC"), ("Time (UTC+2)", "+02:00")],
)
def test_a_zone_in_the_heading(exports, heading, zone):
    table = spelt(local(AUTUMN, zone), "%Y-%m-%d %H:%M").rename(columns={"timestamp": heading})
    assert_rows(exports.put("a.csv", table).read(timezone="Asia/Tokyo"), AUTUMN)


def test_a_zone_in_the_title_rows(exports):
    table = spelt(local(ROWS, "America/Chicago"), "%Y-%m-%d %H:%M:%S")
    assert_rows(exports.put("a.csv", greenbyte(table, "R80711", zone="America/Chicago")).read(), ROWS)


def test_local_time_of_an_unknown_zone_needs_the_setting(exports):
    exports.put("a.csv", spelt(local(ROWS), "%Y-%m-%d %H:%M").rename(columns={"timestamp": "Time (local)"}))
    assert "input.timezone" in exports.problem().reason
    assert_rows(exports.read(timezone="+01:00"), ROWS)


@pytest.mark.parametrize("zone", ["Europe/Paris", "America/Havana", "Australia/Lord_Howe", "+05:30"])
def test_local_times_are_converted_as_typed_ones_are_through_both_clock_changes(zone):
    clock = pd.date_range("2014-01-01", "2015-01-01", freq="30min", unit="us")
    expected = np.array([utc_times(time, zone_of(zone)) for time in clock.to_pydatetime()], "datetime64[us]")
    expected[expected[:, 0] > expected[:, 1]] = "NaT"
    found = StampReader(zone, None, list).read(pa.array(clock))
    assert (np.transpose(found) == expected.view(np.int64)).all()


def test_the_settings_and_the_exports_know_the_same_zones(exports):
    assert Farm(**SETTINGS, timezone="europe/paris").zone == zone_of("Europe/Paris")
    assert_rows(
        exports.put("a.csv", spelt(local(ROWS), "%Y-%m-%d %H:%M")).read(timezone="europe/paris"), ROWS
    )


@pytest.mark.parametrize(
    "text", ["13. Februar 2014 14.30", "Thu Feb 13 14:30:00 2014", "20140213T1430", "13 Febr 2014 15:30 CET"]
)
def test_a_typed_time_is_read_as_a_stamp_is(text):
    (stamp,) = StampReader(None, None, list).read(pa.array([text])).earlier.astype("datetime64[us]")
    assert read_time(text, UTC) == stamp == datetime(2014, 2, 13, 14, 30)
