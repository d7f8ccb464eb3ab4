"""Segments: rolling windows over a turbine's kept rows."""

from typing import Any

import numpy as np
import pandas as pd

from wind_assets.arrays import Floats, Ints, Times
from wind_assets.scada.runs import Memory

ROW_MINUTES = 10
_DAY = np.timedelta64(1, "D")
_COLUMNS = {
    "segment": "int64",
    "start_time": "datetime64[us]",
    "end_time": "datetime64[us]",
    "n_rows": "int64",
    "wind_min_ms": "float64",
    "wind_max_ms": "float64",
    "gap_days": "float64",
}


def rolling_segments(
    times: Times,
    wind_ms: Floats,
    minutes: Ints,
    *,
    rows: int = 500,
    step: int = 250,
    max_gap_days: float = 5.0,
    memory: Memory | None = None,
) -> tuple[pd.DataFrame, Memory]:
    """The segments that these kept rows complete, as in Wang, Li and Tsung (arXiv 2311.02411), §4.2.1.

    Parameters
    ----------
    times : array of datetime64
        Timestamps of the kept rows, in order.
    wind_ms : array
        Their wind speeds, m/s.
    minutes : array of int
        Lengths of their periods, minutes.
    rows, step : int
        A segment's length, and the distance to the next, in 10-minute rows. Hourly data fills a segment with
        a sixth as many.
    max_gap_days : float
        Longest gap within a segment, days. Segments start afresh after a longer one.
    memory : dict, optional
        State that the call for the preceding rows returned.

    Returns
    -------
    DataFrame
        The columns of the table `segments`. The first segment after a long gap has its length in `gap_days`.
    dict
        The `memory` for the next rows.
    """
    columns, memory = segment_columns(times, wind_ms, minutes, rows, step, max_gap_days, memory or {})
    return pd.DataFrame(columns), memory


def segment_columns(
    times: Times, wind_ms: Floats, minutes: Ints, rows: int, step: int, max_gap_days: float, memory: Memory
) -> tuple[dict[str, Any], Memory]:
    """`rolling_segments` without a DataFrame."""
    times = np.concatenate([memory.get("times", times[:0]), times]).astype("datetime64[us]")
    wind_ms = np.concatenate([memory.get("wind", wind_ms[:0]), wind_ms])
    minutes = np.concatenate([memory.get("minutes", minutes[:0]), minutes])
    number, gap_days = memory.get("next_segment", 0), memory.get("gap_days", 0.0)
    elapsed = np.concatenate([[0], np.cumsum(minutes)])
    gaps = np.diff(times) / _DAY
    windows: list[tuple[Any, ...]] = []
    first = memory.get("first", 0)
    for stop in [*(np.flatnonzero(gaps > max_gap_days) + 1), len(times)]:
        while (end := int(np.searchsorted(elapsed, elapsed[first] + rows * ROW_MINUTES))) <= stop:
            wind = wind_ms[first:end]
            span = times[first], times[end - 1]
            windows.append((number, *span, len(wind), wind.min(), wind.max(), gap_days))
            number, gap_days = number + 1, 0.0
            first = int(np.searchsorted(elapsed, elapsed[first] + step * ROW_MINUTES))
        if stop < len(times):
            first, gap_days = stop, gap_days + float(gaps[stop - 1])
    table = {
        name: np.array([window[at] for window in windows], kind)
        for at, (name, kind) in enumerate(_COLUMNS.items())
    }
    # The last row is kept even when it is used up, so that a gap after it is still seen.
    keep = max(min(first, len(times) - 1), 0)
    return table, {
        "times": times[keep:],
        "wind": wind_ms[keep:],
        "minutes": minutes[keep:],
        "first": first - keep,
        "next_segment": number,
        "gap_days": gap_days,
    }
