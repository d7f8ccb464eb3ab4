"""Joining signals that came in separate tables, on their time."""

from collections import Counter

import numpy as np

from wind_assets.arrays import Bools, Ints
from wind_assets.exports.cache.index import WaitingRows
from wind_assets.exports.merging.overlaps import disagree
from wind_assets.exports.merging.samples import Part
from wind_assets.exports.records import MINUTE, Records, blank_rows, concatenated
from wind_assets.scada.source import REQUIRED_SIGNALS

Overruled = Counter[tuple[str, str]]
"""The number of rows in which a table lost to another that has other values."""


def join(whole: Part, parts: list[Part], overruled: Overruled) -> tuple[Records, list[WaitingRows]]:
    """The rows of tables with wind and power, completed by `parts`, which are given best first.

    A period for which only wind or only power has come is held back, and is returned as waiting.
    """
    carriers = [part for part in parts if set(part.signals).intersection(REQUIRED_SIGNALS)]
    periods = blank_rows(0)
    for part in sorted(carriers, key=lambda part: int(part.rows["minutes"].min())):
        periods = _with_new_periods(periods, _periods_of(part.rows))
    has_come = {name: _has_come(name, periods, carriers) for name in REQUIRED_SIGNALS}
    ready = periods.compress(np.logical_and(*has_come.values()))
    finer = ready.compress(_minutes_at(whole.rows, ready) > ready["minutes"])
    rows = whole.rows.compress(~np.isin(np.arange(len(whole.rows)), _positions(whole.rows, finer)))
    rows = _with_new_periods(rows, ready)
    winners = np.full(len(rows), whole.table, object)
    for part in parts:
        _fill(rows, part, winners, overruled)
    waiting = []
    for name, come in has_come.items():
        if len(times := periods["time"][~come & (_positions(rows, periods) < 0)]):
            table = next((part.table for part in carriers if name not in part.signals), carriers[0].table)
            waiting.append(WaitingRows(name, table, len(times), int(times[0]), int(times[-1])))
    return rows, waiting


def _middles(rows: Records) -> Ints:
    return np.asarray(rows["time"] + rows["minutes"].astype(np.int64) * (MINUTE // 2))


def _positions(rows: Records, others: Records) -> Ints:
    """For each of `others`, the row whose period holds its middle, or -1. Clocks may differ by seconds."""
    if not len(rows):
        return np.full(len(others), -1)
    at = np.searchsorted(rows["time"], _middles(others), side="right") - 1
    return np.where(
        _middles(others) < rows["time"][at] + rows["minutes"][at].astype(np.int64) * MINUTE, at, -1
    )


def _minutes_at(rows: Records, others: Records) -> Ints:
    """The length of that row's period, or 0."""
    return np.asarray(np.append(rows["minutes"], 0)[_positions(rows, others)])


def _periods_of(rows: Records) -> Records:
    periods = blank_rows(len(rows))
    periods["time"], periods["minutes"] = rows["time"], rows["minutes"]
    return periods


def _with_new_periods(rows: Records, others: Records) -> Records:
    new = (_positions(rows, others) < 0) & ~np.isin(others["time"], rows["time"])
    both = concatenated([rows, others.compress(new)])
    return both.take(np.argsort(both["time"], kind="stable"))


def _has_come(name: str, periods: Records, carriers: list[Part]) -> Bools:
    """An hour's mean wind says nothing of the power of ten minutes, so the periods must be equally long."""
    come = np.zeros(len(periods), bool)
    for part in (part for part in carriers if name in part.signals):
        minutes = _minutes_at(part.rows, periods)
        come |= minutes == periods["minutes"]
        for first, last in part.spans:
            come |= (minutes == 0) & (periods["time"] >= first) & (periods["time"] <= last)
    return come


def _fill(rows: Records, part: Part, winners: Records, overruled: Overruled) -> None:
    at = _positions(part.rows, rows)
    own = concatenated([part.rows, blank_rows(1)]).take(at)
    for name in REQUIRED_SIGNALS:
        own[name][own["minutes"] != rows["minutes"]] = np.nan
    overruled.update((part.table, winner) for winner in winners[disagree(own, rows)] if winner != part.table)
    for name in set(part.signals) - {"state"}:
        empty = np.isnan(rows[name]) & ~np.isnan(own[name])
        rows[name][empty] = own[name][empty]
        if name in REQUIRED_SIGNALS:
            winners[empty] = part.table
    higher = own["state"] > rows["state"]
    for name in ("state", "message"):
        rows[name][higher] = own[name][higher]
