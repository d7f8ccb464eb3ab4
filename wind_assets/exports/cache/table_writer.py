"""Writing a table's rows and events to its cache file, cut by turbine and month."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import BinaryIO

import numpy as np

from wind_assets.exports.cache.index import Kind, Piece, TableRecord
from wind_assets.exports.cache.packing import pack
from wind_assets.exports.cache.scratch import ScratchSpace
from wind_assets.exports.cache.storage import CACHE_SUFFIX
from wind_assets.exports.records import CONTEXT, Messages, Records
from wind_assets.scada.source import REQUIRED_SIGNALS


class TableWriter:
    def __init__(self, record: TableRecord, file: BinaryIO, place: ScratchSpace) -> None:
        self._record, self._file, self._place = record, file, place
        self.messages = Messages()

    def add_rows(self, turbine: str, signals: tuple[str, ...], rows: Records) -> None:
        """`rows` are sorted by time, and `signals` are the fields that the table has a column for."""
        self._record.rows += len(rows)
        whole = set(signals).issuperset(REQUIRED_SIGNALS)
        for month, start, end in _months(rows["time"][0], rows["time"][-1]):
            first, stop = np.searchsorted(rows["time"], [start, end])
            self._add(turbine, month, "rows" if whole else "part", rows[first:stop], () if whole else signals)

    def add_samples(self, turbine: str, samples: Records) -> None:
        """A sample near the turn of a month is filed under both months."""
        self._record.rows += len(samples)
        times = samples["time"]
        for month, start, end in _months(times.min() - CONTEXT, times.max() + CONTEXT):
            self._add(
                turbine,
                month,
                "samples",
                samples.compress((times >= start - CONTEXT) & (times < end + CONTEXT)),
            )

    def add_events(self, turbine: str, events: Records) -> None:
        """An event is filed under every month that it touches."""
        for month, start, end in _months(events["start"].min(), events["end"].max()):
            self._add(turbine, month, "events", events[(events["start"] < end) & (events["end"] > start)])

    def _add(
        self, turbine: str, month: date, kind: Kind, records: Records, signals: tuple[str, ...] = ()
    ) -> None:
        if not len(records):
            return
        packed, digest = pack(records, self.messages)
        with self._place.writing():
            self._file.write(packed)
        times = records["start" if kind == "events" else "time"]
        place = self._record.cache_size, len(packed), digest
        self._record.pieces.append(
            Piece(turbine, month, kind, *place, len(records), int(times.min()), int(times.max()), signals)
        )
        self._record.cache_size += len(packed)


def _months(first: int, last: int) -> Iterator[tuple[date, int, int]]:
    """Each month from that of `first` to that of `last`, with the times at which it starts and ends."""
    low, high = np.array([first, last], "datetime64[us]").astype("datetime64[M]")
    months = np.arange(low, high + 2)
    bounds = months.astype("datetime64[us]").astype(np.int64).tolist()
    return zip(months.tolist(), bounds, bounds[1:], strict=False)


@contextmanager
def table_writer(record: TableRecord, place: ScratchSpace) -> Iterator[TableWriter]:
    """The cache file appears, and is entered in `record`, only if the block succeeds."""
    name = uuid.uuid4().hex + CACHE_SUFFIX
    with place.writing():
        file = (place.scratch / name).open("wb")
    try:
        yield TableWriter(record, file, place)
    finally:
        with place.writing():
            file.close()
    if record.pieces:
        with place.writing():
            (place.scratch / name).replace(place.cache / name)
        record.cache_file = name
