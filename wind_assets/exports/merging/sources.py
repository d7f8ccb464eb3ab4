"""The cached pieces from which one turbine-month is merged."""

from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wind_assets.exports.cache.index import Piece, TableRecord
from wind_assets.exports.cache.packing import read_packed, unpack
from wind_assets.exports.headings import SENTINELS
from wind_assets.exports.records import EVENT, ROW, SAMPLE, SERIES, Messages, Records, concatenated

_KINDS = {"rows": ROW, "part": ROW, "samples": SAMPLE, "events": EVENT}


class TablePiece(NamedTuple):
    table: TableRecord
    piece: Piece

    def recipe(self, rated_kw: float) -> tuple[Any, ...]:
        """All that merging takes from this source."""
        table, piece = self
        own = (
            table.name,
            table.step_seconds,
            piece.digest,
            table.shares_of_rated and (table.shares_of_rated, rated_kw),
        )
        return own if piece.kind == "rows" else (*own, piece.signals, table.units)


@dataclass
class MonthPieces:
    all: list[TablePiece]
    """From the earliest export to the latest."""
    cache: Path
    rated_kw: float
    messages: Messages = field(default_factory=Messages)
    """Those of all that has been loaded."""

    def of_kind(self, kind: str) -> list[TablePiece]:
        return [source for source in self.all if source.piece.kind == kind]

    def packed(self, source: TablePiece) -> bytes:
        table, piece = source
        return read_packed(self.cache / table.cache_file, piece.offset, piece.size, piece.digest)

    def load(self, source: TablePiece) -> Records:
        """The piece's records, with a share of rated power turned into kW."""
        records, messages = unpack(self.packed(source), _KINDS[source.piece.kind])
        self.messages.update(messages)
        for name in source.table.shares_of_rated:
            values = records[name if records.dtype == ROW else "value"]
            own = ~np.isin(values, SENTINELS) & (
                records.dtype == ROW or records["series"] == SERIES.index(name)
            )
            values[own] = np.round(values[own] * self.rated_kw, 6)
        return records

    def by_table(self, sources: list[TablePiece], start: int, stop: int) -> list[tuple[TableRecord, Records]]:
        """Each table's records between two times, where it has any."""
        found = []
        inside = [own for own in sources if own.piece.first < stop and own.piece.last >= start]
        for _, group in groupby(inside, key=lambda source: source.table.name):
            own = list(group)
            records = concatenated([_between(self.load(source), start, stop) for source in own])
            found += [(own[0].table, records)] if len(records) else []
        return found


def _between(records: Records, start: int, stop: int) -> Records:
    inside = (records["time"] >= start) & (records["time"] < stop)
    return records if inside.all() else records.compress(inside)
