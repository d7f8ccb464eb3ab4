"""Rows that come again under shifted stamps are counted once, and finer rows are still averaged."""

import numpy as np
import pandas as pd
import pytest

from wind_assets_tests.farms import hourly
from wind_assets_tests.ingest.files import PLAIN, assert_rows, one_turbine

ROWS = one_turbine("2014-02-10", "2014-02-14")[PLAIN[:4]].reset_index(drop=True)


def shifted(rows, shift):
    return rows.assign(timestamp=rows["timestamp"] + pd.Timedelta(shift), power_kw=rows["power_kw"] + 1)


@pytest.mark.parametrize("file", ["a.csv", "b.csv"])
@pytest.mark.parametrize("shift", ["1s", "-1s", "3min", "7min"])
@pytest.mark.parametrize("part", [slice(200, 201), slice(200, 220), slice(192, 336), slice(None)])
def test_shifted_copies_are_counted_once(exports, file, shift, part):
    copies = shifted(ROWS[part], shift)
    if shift == "-1s" and len(copies) == len(ROWS):
        copies = copies[1:]
    exports.put("a.csv", ROWS).put(file, pd.concat([ROWS, copies]) if file == "a.csv" else copies)
    assert_rows(exports.read(), ROWS.assign(period_minutes=10))
    (notice,) = exports.scan().notices
    assert notice.file == file
    assert f"another stamp: {len(copies):,} (the first of 'R80711' in 2014-02)" in notice.text


@pytest.mark.parametrize("minutes", [10, 60])
def test_two_copies_keep_the_period(exports, minutes):
    rows = hourly(ROWS) if minutes == 60 else ROWS
    exports.put("a.csv", pd.concat([rows, shifted(rows, "1s"), shifted(rows, "2s")]))
    assert_rows(exports.read(), rows.assign(period_minutes=minutes))


@pytest.mark.parametrize("first", ["2014-01-30", "2014-02-01"])
@pytest.mark.parametrize("shift", ["-1s", "-3min"])
def test_a_copy_shifted_into_the_month_before_is_counted_once(exports, first, shift):
    rows = one_turbine(first, "2014-02-13")[PLAIN[:4]]
    copies = shifted(rows[rows["timestamp"].dt.month == 2], shift)
    assert_rows(exports.put("a.csv", rows).put("b.csv", copies).read(), rows)
    assert f"another stamp: {len(copies):,} (" in exports.notices()


def test_a_copy_fills_an_empty_row(exports):
    exports.put("a.csv", ROWS.assign(power_kw=ROWS["power_kw"].mask(ROWS.index == 200)))
    exports.put("b.csv", shifted(ROWS[195:205], "3min"))
    assert_rows(exports.read(), ROWS.assign(power_kw=ROWS["power_kw"] + (ROWS.index == 200)))


def test_an_unsteady_clock_loses_no_row(exports):
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(-45, 45, len(ROWS)), "s")
    rows = ROWS.assign(timestamp=ROWS["timestamp"] + jitter)
    assert_rows(exports.put("a.csv", rows).read(), rows.assign(period_minutes=10))
    assert exports.notices() == ""


@pytest.mark.parametrize("seconds, copied", [(1, 0), (60, 0), (200, 0), (300, 0), (60, 1), (300, 1)])
def test_finer_rows_are_averaged(exports, seconds, copied):
    means, count = ROWS[:36], 600 // seconds
    rows = means.loc[means.index.repeat(count)]
    within = np.tile(np.arange(count), len(means))
    rows = rows.assign(
        timestamp=rows["timestamp"] + pd.to_timedelta(within * seconds, "s"),
        power_kw=rows["power_kw"] + (within - within.mean()) / count,
    )
    exports.put("a.csv", pd.concat([rows, shifted(rows, "1s")]) if copied else rows)
    assert_rows(exports.read(), means.assign(power_kw=means["power_kw"] + copied / 2), exact=False)
