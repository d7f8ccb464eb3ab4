"""A time that cannot be right affects nothing but its own row."""

import time
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from wind_assets.alerts.data import last_rows, silent_turbines
from wind_assets.farm.settings import Farm
from wind_assets.ingest import index
from wind_assets.ingest.catalog import listing, scan
from wind_assets.pipeline.in_memory import monitor_frame
from wind_assets_tests.farms import SETTINGS, TABLES, cli, hourly
from wind_assets_tests.ingest.files import Exports, all_rows, assert_rows, few_rows, status_log, tagged

DAY = pd.Timedelta(days=1)
TODAY = pd.Timestamp(datetime.now(UTC).date())
SOON = TODAY + 1.5 * DAY
"""Noon tomorrow, which stays in the future if midnight passes during a test."""
FAR = pd.Timestamp("2099-01-01")
COMPUTED = [name for name in TABLES if not name.startswith(("journal", "diagnoses", "repairs", "site_"))]


def until_yesterday(rows):
    return rows.assign(timestamp=rows["timestamp"] + (TODAY - DAY - rows["timestamp"].max().normalize()))


ROWS = until_yesterday(few_rows())


def live(rows):
    start = rows["timestamp"].min()
    reference = {"start": start.date(), "end": (start + 20 * DAY).date()}
    return {"start": start.date(), "end": None, "reference": reference}


def strays(*times, like=ROWS):
    return like[: len(times)].assign(timestamp=pd.to_datetime(list(times)).as_unit("us"))


@pytest.mark.parametrize("seed", range(4))
def test_stray_rows_and_log_entries_change_no_table(tmp_path, seed):
    random = np.random.default_rng(seed)
    rows = until_yesterday(hourly(few_rows("2014-01-01", "2014-02-13")))
    farm, first = live(rows), SOON
    if seed % 2:
        farm["end"], first = (TODAY - 4 * DAY).date(), TODAY - 3 * DAY
    # The data ends early, and one turbine before the other, so that a later newest row would show.
    rows = rows[rows["timestamp"] < TODAY - DAY * np.where(rows["turbine"] == "R80711", 7.5, 5.5)]
    stop = (TODAY - 9 * DAY, TODAY - 8.5 * DAY, "Stop", "Pitch fault")
    still_open = (TODAY - 8 * DAY, "-", "Stop", "Yaw fault")
    days = [0, *random.integers(0, 28, 3), *random.integers(28, 26_000, 4)]
    times = [first + day * DAY + pd.Timedelta(hours=random.integers(12)) for day in days]
    added = strays(*times, "1970-01-01", "1900-01-01", like=rows.sample(10, random_state=seed))
    entries = [stop, (still_open[0], FAR, *still_open[2:]), (FAR, FAR + DAY, "Stop", "Grid fault")]

    def tables(name, exported, log):
        exports = Exports(tmp_path / name).put("a.csv", exported).put("log.csv", status_log("R80711", log))
        engine = exports.engine(farm)
        return engine.plan.months, {table: engine.table(table) for table in COMPUTED}

    months, expected = tables("clean", rows, [stop, still_open])
    found_months, found = tables("stray", pd.concat([rows, added]).sample(frac=1, random_state=seed), entries)
    assert found_months == months
    assert (expected["raw_scada"]["logged_state"] == "stopped").any()
    for name, table in expected.items():
        pd.testing.assert_frame_equal(found[name], table, obj=name)


def test_a_row_of_tomorrow_is_named_and_is_used_once_its_time_has_come(exports, monkeypatch):
    exports.put("a.csv", pd.concat([ROWS, strays(SOON, FAR)]))
    assert_rows(exports.read(), ROWS)
    assert f"2 (the first on line {len(ROWS) + 2}: '{SOON:%F %R} UTC')" in exports.notices()
    held, files = exports.scan(), listing(exports.folder, Farm(**SETTINGS))
    assert held.is_current(files)
    monkeypatch.setattr(index, "time", SimpleNamespace(time=lambda: time.time() + 2 * 86_400))
    assert not held.is_current(files)
    assert_rows(exports.read(), pd.concat([ROWS, strays(SOON)]))
    assert f"1 (the first on line {len(ROWS) + 3}: '2099-01-01 00:00 UTC')" in exports.notices()


@pytest.mark.parametrize("layout", ["rows", "historian"])
def test_a_file_with_nothing_but_the_future_is_no_problem(exports, layout):
    ahead = ROWS.assign(timestamp=ROWS["timestamp"] + 400 * DAY, turbine=ROWS["turbine"].astype(str) + "9")
    signals = {"wind_speed_ms": "WindSpeed", "power_kw": "ActivePower"}
    exports.put("a.csv", ROWS).put("b.csv", ahead if layout == "rows" else tagged(ahead, signals))
    assert_rows(exports.read(), ROWS)
    (notice,) = exports.scan().notices
    assert notice.file == "b.csv" and notice.text.startswith("times in the future")


def test_a_stray_row_hides_no_silence(exports):
    rows = ROWS[(ROWS["turbine"] != "R80711") | (ROWS["timestamp"] < TODAY - 5 * DAY)]
    farm = Farm(**SETTINGS | live(rows))
    exports.put("a.csv", pd.concat([rows, strays(SOON, FAR).assign(turbine="R80711")]))
    silent = silent_turbines(farm, last_rows(farm, scan(exports.folder, farm)), TODAY.to_pydatetime())
    assert silent == {"R80711": TODAY - 5 * DAY - pd.Timedelta(minutes=10)}


def test_init_takes_its_dates_from_the_real_rows(exports):
    exports.put("a.csv", pd.concat([ROWS, strays(SOON, FAR, "1970-01-01")]))
    output = cli("init", exports.root)
    assert f"dates: {ROWS['timestamp'].min():%F} to {TODAY - DAY:%F}, live" in output
    assert "times in the future" in output
    assert_rows(all_rows(scan(exports.folder, exports.folder.settings())), ROWS)


def test_a_frame_loses_its_future_rows_too():
    engine = monitor_frame(pd.concat([ROWS, strays(SOON, FAR)]), Farm(**SETTINGS | live(ROWS)))
    assert_rows(engine.table("raw_scada"), ROWS)


def test_an_entry_that_ends_in_the_future_is_called_open_and_not_unused(exports):
    log = status_log("R80711", [(TODAY - 3 * DAY, FAR, "Stop", "Yaw fault")])
    notices = exports.put("a.csv", ROWS).put("log.csv", log).notices()
    assert "are taken as still open: 1." in notices
    assert "times in the future" not in notices
    assert exports.scan().held_from == FAR.value // 1000
