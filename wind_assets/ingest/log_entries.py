"""Merging of the entries of a turbine's logs, which may overlap or repeat each other."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from wind_assets.columns import Texts
from wind_assets.ingest.records import SEVERITIES, LoggedText, Messages, Records, concatenated
from wind_assets.ingest.stamps import NO_TIME
from wind_assets.scada.source import RawColumns


def merged_entries(exports: Sequence[Records], messages: Messages, last_day: date) -> RawColumns:
    """Columns of `log_events` up to a day, from exports that are given earliest first.

    An entry is known by its start, code and message. It is taken from the latest export that gives it an
    end, or else from the latest. Entries of that export that differ in their ends are all kept.
    """
    entries = concatenated(exports)
    keys, text_of = np.unique(entries["message"], return_inverse=True)
    texts = [messages.get(key, LoggedText()) for key in keys]
    names: dict[tuple[str, str], int] = {}
    name_of = np.array([names.setdefault((text.code, text.message), len(names)) for text in texts])[text_of]
    _, entry_of = np.unique(np.column_stack([entries["start"], name_of]), axis=0, return_inverse=True)
    has_end = entries["end"] != NO_TIME
    rank = np.repeat(np.arange(len(exports)), [len(export) for export in exports]) + len(exports) * has_end
    best = np.zeros(len(entries), np.int64)
    np.maximum.at(best, entry_of, rank)
    starts, ends = (entries[edge].astype("datetime64[us]") for edge in ("start", "end"))
    kept = np.flatnonzero((rank == best[entry_of]) & (starts < np.datetime64(last_day) + 1))
    kept = kept[np.argsort(entries[kept])]
    return {
        "start_time": starts[kept],
        "end_time": np.where(has_end, ends, np.datetime64("NaT", "us"))[kept],
        "severity": Texts(entries["severity"][kept], SEVERITIES),
        **{
            name: Texts(np.where(np.array(part) != "", np.arange(len(part)), -1)[text_of[kept]], part)
            for name, part in zip(LoggedText._fields, zip(*texts, strict=True), strict=True)
        },
    }
