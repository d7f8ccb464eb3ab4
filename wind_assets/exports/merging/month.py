"""One turbine-month from all the tables that touch it. The order of reading plays no part."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise

import numpy as np

from wind_assets.exports.cache.index import WaitingRows
from wind_assets.exports.cache.packing import unpack
from wind_assets.exports.merging.events import mark_events
from wind_assets.exports.merging.joining import Overruled, join
from wind_assets.exports.merging.overlaps import completeness, lateness, settle
from wind_assets.exports.merging.periods import TEN_MINUTES, row_steps, to_periods
from wind_assets.exports.merging.samples import Part, sampled_parts
from wind_assets.exports.merging.sources import MonthPieces, TablePiece
from wind_assets.exports.records import CONTEXT, DAY, ROW, SECOND, Records, blank_rows, concatenated
from wind_assets.months import next_month
from wind_assets.scada.source import OPTIONAL_SIGNALS

_RECORDS_AT_ONCE = 400_000


@dataclass
class Month:
    rows: Records
    overruled: Overruled = field(default_factory=Counter)
    waiting: list[WaitingRows] = field(default_factory=list)
    joined_until: dict[str, int] = field(default_factory=dict)
    packed: tuple[bytes, str] | None = None
    """The bytes and digest of the rows, where these are at hand."""


def merge_month(sources: MonthPieces, month: date) -> Month:
    if len(sources.all) == 1 and (result := _as_it_is(sources)):
        return result
    result, turns = Month(blank_rows(0)), []
    for start, stop in _turns(sources, month):
        whole = _settled(sources, sources.of_kind("rows"), start, stop, result.overruled)
        parts = _parts(sources, start, stop, result.overruled)
        rows, waiting = join(whole, parts, result.overruled) if parts else (whole.rows, [])
        turns.append(rows)
        result.waiting += waiting
    result.rows = concatenated(turns)
    for _, piece in sources.of_kind("part"):
        for name in set(piece.signals).intersection(OPTIONAL_SIGNALS):
            result.joined_until[name] = max(piece.last, result.joined_until.get(name, piece.last))
    if events := sources.of_kind("events"):
        mark_events(result.rows, concatenated([sources.load(source) for source in events]))
    return result


def _as_it_is(sources: MonthPieces) -> Month | None:
    """Most months come from one table of 10-minute rows, and are stored as they were cached."""
    table, piece = sources.all[0]
    if piece.kind != "rows" or table.shares_of_rated or piece.records > _RECORDS_AT_ONCE:
        return None
    packed = sources.packed(sources.all[0])
    rows = unpack(packed, ROW)[0]
    regular = (row_steps(rows["time"], table.step_seconds * SECOND) == TEN_MINUTES).all()
    return Month(rows, packed=(packed, piece.digest)) if regular else None


def _turns(sources: MonthPieces, month: date) -> Iterator[tuple[int, int]]:
    """A month of 1-second data is merged a few whole days at a time, to bound memory."""
    start, stop = np.array([month, next_month(month)], "datetime64[us]").astype(np.int64).tolist()
    days = -(-31 // (sum(piece.records for _, piece in sources.all) // _RECORDS_AT_ONCE + 1))
    return pairwise([*range(start, stop, days * DAY), stop])


def _settled(
    sources: MonthPieces, own: list[TablePiece], start: int, stop: int, overruled: Overruled
) -> Part:
    """One row a period from tables that hold the same signals."""
    found = sources.by_table(own, start, stop)
    if not found:
        return Part(blank_rows(0), (), [], "")
    tables, exports = zip(*found, strict=True)
    rows, lost = settle(exports)
    overruled.update({(tables[loser].name, tables[winner].name): n for (loser, winner), n in lost.items()})
    step_seconds = min((table.step_seconds for table, _ in own if table.step_seconds), default=0)
    spans = [(int(export["time"].min()), int(export["time"].max())) for export in exports]
    return Part(to_periods(rows, step_seconds), own[0].piece.signals, spans, tables[-1].name)


def _parts(sources: MonthPieces, start: int, stop: int, overruled: Overruled) -> list[Part]:
    """The tables with only some signals, best first: power before energy, then as for any overlap."""
    alike = defaultdict(list)
    for source in sources.of_kind("part"):
        alike[not source.table.from_energy, source.piece.signals].append(source)
    order = sorted(alike, key=lambda key: (key[0], completeness(key[1]), lateness(alike[key][-1].table)))
    parts = [_settled(sources, alike[key], start, stop, overruled) for key in reversed(order)]
    parts += sampled_parts(
        sources.by_table(sources.of_kind("samples"), start - CONTEXT, stop + CONTEXT), start, stop
    )
    return [part for part in parts if len(part.rows)]
