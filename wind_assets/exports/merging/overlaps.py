"""Which row holds where exports overlap."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from wind_assets.arrays import Bools, Ints
from wind_assets.exports.cache.index import TableRecord
from wind_assets.exports.merging.periods import regular_period
from wind_assets.exports.records import SIGNALS, Records, concatenated
from wind_assets.scada.source import REQUIRED_SIGNALS

_SIDE_SIGNALS = ("power_limit_kw", "rotor_speed_rpm", "vane_deg")
"""A correction of wind or power seldom repeats these, and must not lose for want of them."""
_CORRECTION = re.compile(r"(?<![a-z])(correct|corrig|korr|fix|revis|amend)", re.IGNORECASE)


def lateness(table: TableRecord) -> tuple[Any, ...]:
    """Sorts exports from earliest to latest. File times play no part, as copying changes them."""
    stem = table.name.removesuffix(".gz").removesuffix(PurePosixPath(table.name.removesuffix(".gz")).suffix)
    natural = re.sub(r"\d+", lambda number: number[0].zfill(20), stem.casefold())
    return bool(_CORRECTION.search(table.name)), table.exported_at, natural, table.name


def completeness(signals: Sequence[str]) -> int:
    """Wind speed and power each count for more than all other signals together."""
    return sum(len(SIGNALS) if name in REQUIRED_SIGNALS else 1 for name in signals)


def best_of_each_stamp(rows: Records) -> Ints:
    """The positions to keep, in order of time: the most complete row, then the last."""
    times = rows["time"]
    if (times[1:] > times[:-1]).all():
        return np.arange(len(rows))
    lacking = np.isnan(rows["wind_speed_ms"]) | np.isnan(rows["power_kw"])
    complete = sum(
        completeness([name]) * (~np.isnan(rows[name]) & (lacking | (name not in _SIDE_SIGNALS)))
        for name in SIGNALS
    )
    order = np.lexsort((np.asarray(complete), times))
    return order[np.append(np.diff(times[order]) > 0, True)]


def disagree(rows: Records, others: Records) -> Bools:
    """Where both have wind or power, and differ by more than rounding."""
    wind, power = (np.abs(rows[name] - others[name]) for name in REQUIRED_SIGNALS)
    return np.asarray((wind > 0.06) | (power > 0.6))


def settle(exports: Sequence[Records]) -> tuple[Records, Counter[tuple[int, int]]]:
    """One row a stamp from exports given earliest first, and how often one overruled another."""
    joined = concatenated(exports)
    source = np.repeat(np.arange(len(exports)), [len(rows) for rows in exports])
    kept = best_of_each_stamp(joined)
    if len(kept) == len(joined):
        return joined.take(kept), Counter()
    if len(exports) > 1:
        wanted = ~_coarser_copies(exports, joined["time"][kept])
        joined, source = joined[wanted], source[wanted]
        kept = best_of_each_stamp(joined)
    winner = kept[np.searchsorted(joined["time"][kept], joined["time"])]
    lost = disagree(joined, joined.take(winner)) & (source != source[winner])
    return joined.take(kept), Counter(zip(source[lost].tolist(), source[winner[lost]].tolist(), strict=True))


def _coarser_copies(exports: Sequence[Records], times: Ints) -> Bools:
    """An hourly mean must not take the place of the 10-minute row that has its stamp."""
    periods = [regular_period(rows["time"]) for rows in exports]
    copies = []
    for rows, period in zip(exports, periods, strict=True):
        finer = [other["time"] for other, own in zip(exports, periods, strict=True) if 0 < own < period]
        copies.append(np.isin(rows["time"], np.concatenate([times[:0], *finer])))
    return np.concatenate(copies)
