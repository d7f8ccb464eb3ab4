import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from wind_assets.scada.segmenting import rolling_segments


def rows(count, minutes=10, gap_at=None, gap_days=0):
    times = np.datetime64("2020-01-01", "us") + np.arange(count) * np.timedelta64(minutes, "m")
    if gap_at:
        times[gap_at:] += np.timedelta64(gap_days, "D")
    return times, np.arange(count, dtype=float), np.full(count, minutes)


@pytest.mark.parametrize(("size", "step"), [(500, 250), (1000, 500), (100, 100)])
def test_windows_are_those_of_plain_slicing(size, step):
    times, wind, minutes = rows(2600)
    segments, _ = rolling_segments(times, wind, minutes, rows=size, step=step)
    starts = np.arange(0, 2600 - size + 1, step)
    assert list(segments["start_time"]) == list(times[starts])
    assert list(segments["end_time"]) == list(times[starts + size - 1])
    assert set(segments["n_rows"]) == {size} and list(segments["segment"]) == list(range(len(starts)))


def test_hourly_rows_fill_the_same_time():
    assert set(rolling_segments(*rows(500, minutes=60))[0]["n_rows"]) == {84}


def test_no_window_bridges_a_long_outage_and_the_first_after_it_says_so():
    segments, _ = rolling_segments(*rows(1700, gap_at=900, gap_days=20))
    assert list(segments["wind_min_ms"]) == [0, 250, 900, 1150]
    assert list(segments["gap_days"].round()) == [0, 0, 20, 0]


@settings(derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 700), max_size=4), st.integers(1, 699), st.sampled_from([60, 120]))
def test_windows_run_across_any_split(cuts, gap_at, step):
    columns, memory, parts = rows(700, gap_at=gap_at, gap_days=9), None, []
    for piece in zip(*(np.split(column, sorted(cuts)) for column in columns), strict=True):
        part, memory = rolling_segments(*piece, rows=120, step=step, memory=memory)
        parts.append(part)
    assert_frame_equal(
        pd.concat(parts, ignore_index=True), rolling_segments(*columns, rows=120, step=step)[0]
    )
