"""Operations on consecutive rows, with a memory that carries them across a month's end."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints, Times
from wind_assets.farm.commercial import AllocatedSpan
from wind_assets.farm.section import Period
from wind_assets.scada.source import LoggedStop

Memory = dict[str, Any]
"""What the rules remember of earlier rows, by name. They update it in place."""


def repeats(values: Floats, memory: Memory, name: str) -> Ints:
    """Number of rows directly before each row that hold the same value."""
    last, count = memory.get(name, (np.nan, 0))
    position = np.arange(len(values))
    changed = values != np.concatenate([[last], values])[:-1]
    counts = position - np.maximum.accumulate(np.where(changed, position, -1 - count))
    if len(values):
        memory[name] = (float(values[-1]), int(counts[-1]))
    return counts


def preceding(values: Floats, width: int, fill: float, memory: Memory, name: str) -> Floats:
    """The `width` values before each value, as rows × width. `fill` stands in before the very first."""
    return np.lib.stride_tricks.sliding_window_view(_joined(values, width, fill, memory, name), width)[:-1]


def recent_share(marked: Bools, width: int, memory: Memory, name: str) -> Floats:
    """Share of the `width` rows before each row that are marked. None is before the very first."""
    so_far = np.append(0, np.cumsum(_joined(marked.astype(float), width, 0.0, memory, name)))[:-1]
    return (so_far[width:] - so_far[:-width]) / width


def _joined(values: Floats, width: int, fill: float, memory: Memory, name: str) -> Floats:
    earlier = np.concatenate([np.full(width, fill), memory.get(name, ())])[-width:]
    joined = np.concatenate([earlier, values])
    memory[name] = joined[-width:]
    return joined


def previous(values: Floats, memory: Memory, name: str) -> Floats:
    """The value before each value; NaN for the very first."""
    joined = np.concatenate([[memory.get(name, np.nan)], values])
    memory[name] = float(joined[-1])
    return joined[:-1]


def day_numbers(times: Times) -> Ints:
    """Each row's UTC day, counted from 0 over the days that have rows."""
    stops = np.flatnonzero(~continues_day(times)) + 1
    return np.repeat(np.arange(len(stops)), np.diff(stops, prepend=0))


def continues_day(times: Times) -> Bools:
    """Mask of the rows whose next row lies on the same UTC day."""
    dates, same_day = times.astype("datetime64[D]"), np.zeros(len(times), bool)
    same_day[:-1] = dates[1:] == dates[:-1]
    return same_day


def latest(marked: Bools) -> Ints:
    """Position of the latest marked row at or before each row; -1 before the first."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), -1))


def latched(begins: Bools, ends: Bools, memory: Memory, name: str) -> Bools:
    """Mask of the rows from one that `begins` until the next that `ends`. A row that does both begins."""
    deciding = latest(begins | ends)
    holding: Bools = np.where(deciding < 0, memory.get(name, False), begins[deciding])
    if len(holding):
        memory[name] = bool(holding[-1])
    return holding


def within_periods(times: Times, periods: Sequence[Period]) -> Bools:
    """Mask of the times that lie on a day of any of the periods."""
    days = times.astype("datetime64[D]")
    inside = np.zeros(len(times), dtype=bool)
    for period in periods:
        inside |= (days >= np.datetime64(period.start)) & (days <= np.datetime64(period.end))
    return inside


def covering(
    times: Times, spans: Sequence[LoggedStop | AllocatedSpan], order: Sequence[int] | None = None
) -> Ints:
    """Position of the span that holds each sorted time, or -1. Of several, it is the last in `order`."""
    which = np.full(len(times), -1)
    bounds = np.searchsorted(times, np.array([(span.start, span.end) for span in spans], times.dtype))
    for at in range(len(spans)) if order is None else order:
        which[slice(*bounds[at])] = at
    return which


def span_of_rows(times: Times, hours: Floats, spans: Sequence[AllocatedSpan]) -> Ints:
    """Position of the last span that holds each row's middle, or -1."""
    return covering(times + np.rint(1800 * hours).astype("timedelta64[s]"), spans)
