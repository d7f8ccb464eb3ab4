"""Rescuing the one thing in a cache of format version 1 that cannot be read again from `scada/`.

That is the earlier content of a file that was good and had turned bad by the time of the upgrade.
"""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from wind_assets.exports.cache.index import Machine, TableRecord
from wind_assets.exports.cache.scratch import ScratchSpace
from wind_assets.exports.cache.table_writer import table_writer
from wind_assets.exports.records import CURTAILED, EVENT, RUNNING, STOPPED, Records, blank_rows
from wind_assets.files import read_json

_SIGNALS = (
    *("wind_speed_ms", "power_kw", "temperature_c", "pitch_deg", "wind_direction_deg"),
    *("wind_speed_std_ms", "wind_speed_min_ms"),
)
_ROW = np.dtype(
    [("time", "<i8"), *((name, "<f8") for name in _SIGNALS), ("minutes", "<i4"), ("state", "<i4")]
)
_EVENT = np.dtype([("start", "<i8"), ("end", "<i8"), ("state", "<i8")])
_STATES = np.array([RUNNING, CURTAILED, STOPPED])
_FIELDS_KEPT = ("name", "layout", "named_by_path", "exported_at", "step_seconds", "date_order", "mapped")


def held_content(index_file: Path, place: ScratchSpace) -> dict[str, list[TableRecord]]:
    """By file, that content in today's form. Empty unless the index is of version 1."""
    index = read_json(index_file)
    if not isinstance(index, dict) or index.get("version") != 1:
        return {}
    return {
        name: [
            _converted(table, place)
            for table in record["tables"]
            # Version 1 took small values for megawatts. Today nothing rests on such a guess.
            if not table["problem"] and not table["power_like_mw"]
        ]
        for name, record in index["files"].items()
        if any(table["problem"] for table in record["tables"])
    }


def _converted(table: dict[str, Any], place: ScratchSpace) -> TableRecord:
    machines = [Machine(**machine) for machine in table["machines"]]
    record = TableRecord(**{name: table[name] for name in _FIELDS_KEPT}, machines=machines)
    file = place.cache / table["cache_file"]
    content = file.read_bytes() if file.is_file() else b""
    with table_writer(record, place) as writer:
        for turbine, _, kind, offset, size, digest in table["pieces"]:
            packed = content[offset : offset + size]
            if not hashlib.sha256(packed).hexdigest().startswith(digest):
                continue
            unpacked = pa.decompress(packed[8:], int.from_bytes(packed[:8], "little"), "lz4")
            if kind == "rows":
                rows = np.frombuffer(unpacked, _ROW)
                writer.add_rows(turbine, _SIGNALS, _filled(blank_rows(len(rows)), rows))
            else:
                events = np.frombuffer(unpacked, _EVENT)
                writer.add_events(turbine, _filled(np.zeros(len(events), EVENT), events))
    return record


def _filled(records: Records, earlier: Records) -> Records:
    for name in earlier.dtype.names or ():
        records[name] = _STATES[earlier[name]] if name == "state" else earlier[name]
    return records
