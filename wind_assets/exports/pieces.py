"""Writing a table's rows and events to its cache file, cut by turbine and month."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from itertools import pairwise
from typing import BinaryIO, Literal

import numpy as np

from wind_assets.exports.index import CACHE_SUFFIX, Piece, TableRecord
from wind_assets.exports.rows import Messages, Records, pack
from wind_assets.exports.workplace import Workplace


class PieceWriter:
    def __init__(self, record: TableRecord, file: BinaryIO, place: Workplace) -> None:
        self._record, self._file, self._place = record, file, place
        self.messages = Messages()

    def add_rows(self, turbine: str, rows: Records) -> None:
        """`rows` are sorted by time."""
        self._record.rows += len(rows)
        months = _months(rows["time"][0], rows["time"][-1])
        cuts = np.searchsorted(rows["time"], months.astype("datetime64[us]").astype(np.int64))
        for month, (first, stop) in zip(months.tolist(), pairwise(cuts), strict=False):
            self._add(turbine, month, "rows", rows[first:stop])

    def add_events(self, turbine: str, events: Records) -> None:
        """An event is filed under every month that it touches."""
        months = _months(events["start"].min(), events["end"].max())
        bounds = months.astype("datetime64[us]").astype(np.int64)
        for month, (start, end) in zip(months.tolist(), pairwise(bounds), strict=False):
            self._add(turbine, month, "events", events[(events["start"] < end) & (events["end"] > start)])

    def _add(self, turbine: str, month: date, kind: Literal["rows", "events"], records: Records) -> None:
        if not len(records):
            return
        packed, digest = pack(records, self.messages)
        with self._place.writing():
            self._file.write(packed)
        self._record.pieces.append(Piece(turbine, month, kind, self._record.cache_size, len(packed), digest))
        self._record.cache_size += len(packed)


def _months(first: int, last: int) -> Records:
    """The months from that of `first` to the one after that of `last`."""
    low, high = np.array([first, last], "datetime64[us]").astype("datetime64[M]")
    return np.arange(low, high + 2)


@contextmanager
def piece_writer(record: TableRecord, place: Workplace) -> Iterator[PieceWriter]:
    """The cache file appears, and is entered in `record`, only if the block succeeds."""
    name = uuid.uuid4().hex + CACHE_SUFFIX
    with place.writing():
        file = (place.scratch / name).open("wb")
    try:
        yield PieceWriter(record, file, place)
    finally:
        with place.writing():
            file.close()
    if record.pieces:
        with place.writing():
            (place.scratch / name).replace(place.cache / name)
        record.cache_file = name
