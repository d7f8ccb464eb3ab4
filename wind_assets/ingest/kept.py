"""Earlier rows of an export that has turned bad, which `scada/` no longer holds.

Those rows cannot be rebuilt, so a copy of them lies in `scada/.kept/`, where a backup of `scada/` takes it
along. A copy is a zip of the tables' cache files with a list of their pieces. It is read by the names of its
fields and whatever `READER_VERSION` wrote it. The caches of earlier releases, which made no such copies, are
read here too.

Rows can also go without any file turning bad, as when an export is cut at a line's end. A notice says so.
"""

import hashlib
import json
import zipfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict
from datetime import date
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from wind_assets.farm.input_settings import InputSettings
from wind_assets.files import digest, read_json, replacing, write_json
from wind_assets.ingest.cache import ScratchSpace, TableWriter, table_writer, unpack
from wind_assets.ingest.index import (
    ColumnUnit,
    ExtraName,
    Index,
    ListedTurbine,
    Piece,
    TableRecord,
    turbine_names,
)
from wind_assets.ingest.notices import some_files
from wind_assets.ingest.problems import Notice, quoted
from wind_assets.ingest.records import NUMBERED_SERIES, RECORD_TYPES, LoggedText, Records, State, records_of

KEPT_FOLDER = ".kept"
_CONTENTS = "tables.json"
_PLAIN_FIELDS = (
    *("name", "layout", "named_by_path", "exported_at", "step_seconds", "date_order", "mapped"),
    *("shares_of_rated", "marks_rows"),
)

_TableJson = dict[str, Any]
"""A `TableRecord` as JSON, which any version may have written."""


def copy_path(scada: Path, export: str) -> Path:
    return scada / KEPT_FOLDER / f"{export}.zip"


def save_copy(path: Path, tables: Iterable[TableRecord], units: str, cache: Path) -> None:
    """Copy the tables out of the cache. `units` is the digest of the units that they were read with."""
    described = []
    with replacing(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for table in tables:
            described.append(asdict(table) | {"pieces": [piece._asdict() for piece in table.pieces]})
            if table.cache_file:
                archive.write(cache / table.cache_file, table.cache_file)
        archive.writestr(_CONTENTS, json.dumps({"units": units, "tables": described}, default=str))


def from_copy(path: Path, units: str, scratch: ScratchSpace) -> list[TableRecord]:
    """Put a copy's tables back into the cache. There are none if it is absent, damaged or in other units."""

    def fill(table: _TableJson, writer: TableWriter) -> None:
        content = archive.read(table["cache_file"]) if table["cache_file"] else b""
        for piece in table["pieces"]:
            if packed := _intact(content, piece):
                _add(writer, piece, unpack(packed, piece["kind"], writer.messages))

    try:
        with zipfile.ZipFile(path) as archive:
            contents = json.loads(archive.read(_CONTENTS))
            tables = contents["tables"] if contents["units"] == units else []
            return [_restored(table, scratch, fill) for table in tables]
    except (FileNotFoundError, NotADirectoryError, zipfile.BadZipFile):
        return []


def drop_copy(path: Path) -> None:
    """Delete a copy that is no longer needed. One that cannot be deleted does no harm."""
    with suppress(OSError):
        path.unlink()


def drop_orphans(scada: Path) -> None:
    """Delete the copies of exports that the user has deleted."""
    for path in (scada / KEPT_FOLDER).rglob("*.zip"):
        if not (scada / path.relative_to(scada / KEPT_FOLDER).with_suffix("")).exists():
            drop_copy(path)


def _restored(
    table: _TableJson, scratch: ScratchSpace, fill: Callable[[_TableJson, TableWriter], None]
) -> TableRecord:
    record = TableRecord(
        **{name: table[name] for name in _PLAIN_FIELDS if name in table},
        machines=[ListedTurbine(**machine) for machine in table["machines"]],
        units={signal: ColumnUnit(*unit) for signal, unit in table.get("units", {}).items()},
        extras={key: ExtraName(*name) for key, name in table.get("extras", {}).items()},
    )
    with table_writer(record, scratch) as writer:
        fill(table, writer)
    record.rows = table.get("rows", record.rows)
    return record


def _intact(content: bytes, piece: Mapping[str, Any]) -> bytes:
    """A piece's bytes; empty if they are damaged."""
    packed = content[piece["offset"] : piece["offset"] + piece["size"]]
    return packed if hashlib.sha256(packed).hexdigest().startswith(piece["digest"]) else b""


def _add(writer: TableWriter, piece: Mapping[str, Any], records: Records) -> None:
    month = date.fromisoformat(piece["month"])
    writer.add_piece(piece["turbine"], month, piece["kind"], records, tuple(piece["signals"]))


# --- Rows that are gone ---


SEEN_FILE = "rows_seen.json"


def rows_gone(index: Index, settings: InputSettings, cache: Path) -> list[Notice]:
    """A notice if a turbine has fewer rows on any day than it once had, and note today's rows.

    The count begins anew when a setting changes that can move rows or leave them out on purpose.
    """
    harmless = {"states", "units", "signals", "limits_are_orders"}
    moving = digest(settings.model_dump(exclude=harmless, exclude_defaults=True))
    stored, names = read_json(cache / SEEN_FILE), turbine_names(index.tables(), settings.turbine_names)
    now = _rows_now(index, settings)
    seen = {turbine: dict(months) for turbine, months in now.items()}
    lost: dict[date, int] = defaultdict(int)
    turbines, files = set(), set()
    for spelling, months in (stored["turbines"] if stored and stored["settings"] == moving else {}).items():
        turbine = names.get(spelling, spelling)
        for month, had in months.items():
            has = now.get(turbine, {}).get(month, {"days": [], "tables": {}})
            days = list(zip_longest(had["days"], has["days"], fillvalue=0))
            if not any(before > after for before, after in days):
                continue
            for day, (before, after) in enumerate(days, 1):
                if before > after:
                    lost[date.fromisoformat(month).replace(day=day)] += before - after
            turbines.add(turbine)
            shrunk = {name for name, rows in had["tables"].items() if has["tables"].get(name, 0) < rows}
            files |= shrunk or set(had["tables"])
            seen.setdefault(turbine, {})[month] = {"days": list(map(max, days)), "tables": had["tables"]}
    write_json(cache / SEEN_FILE, {"settings": moving, "turbines": seen})
    if not lost:
        return []
    text = (
        f"{sum(lost.values()):,} rows of {', '.join(map(quoted, sorted(turbines)))} that were read before "
        f"are gone, from {min(lost)} to {max(lost)}. Restore the export, or add one that holds them. If "
        f"that is meant, delete .wind-assets/exports/{SEEN_FILE}."
    )
    return [Notice(some_files(sorted(files)), text)]


def _rows_now(index: Index, settings: InputSettings) -> dict[str, dict[str, Any]]:
    """By turbine and month, the number of rows on every day and of records in every table."""
    pieces, now = index.pieces_by_month(settings.turbine_names), defaultdict[str, dict[str, Any]](dict)
    for turbine, months in index.months_with_rows().items():
        for month, merged in months.items():
            tables: Counter[str] = Counter()
            for table, piece in pieces[turbine, month]:
                if piece.kind != "events":
                    tables[table.name] += piece.records
            now[turbine][str(month)] = {"days": merged.counts.by_day, "tables": tables}
    return now


# --- The caches of earlier releases ---


_SIGNALS_1, _SIGNALS_2 = NUMBERED_SERIES[:7], NUMBERED_SERIES[:10]
_STATES_1 = np.array([State.RUNNING, State.CURTAILED, State.STOPPED])
_ROW_END = (("minutes", "<i4"), ("state", "<i4"))
_EVENT_1 = (("start", "<i8"), ("end", "<i8"), ("state", "<i8"))
_TYPES_1 = {
    "rows": np.dtype([("time", "<i8"), *((name, "<f8") for name in _SIGNALS_1), *_ROW_END]),
    "events": np.dtype([*_EVENT_1]),
}
_ROW_2 = np.dtype([("time", "<i8"), *((name, "<f8") for name in _SIGNALS_2), ("message", "<i8"), *_ROW_END])
_TYPES_2 = {
    "rows": _ROW_2,
    "part": _ROW_2,
    "samples": np.dtype([("time", "<i8"), ("value", "<f8"), ("message", "<i8"), ("series", "<i8")]),
    "events": np.dtype([*_EVENT_1, ("message", "<i8")]),
}
_READER_OF_FORMAT_1, _READER_OF_FORMAT_2 = 1, 5


def from_earlier_cache(index_file: Path, units: str, scratch: ScratchSpace) -> dict[str, list[TableRecord]]:
    """Earlier content of the exports that another version's cache had set aside, by export.

    `units` is the digest of today's unit settings.
    """
    index = read_json(index_file)
    version = index.get("version") if isinstance(index, dict) else None
    if not isinstance(version, int) or _READER_OF_FORMAT_1 < version < _READER_OF_FORMAT_2:
        return {}

    def fill(table: _TableJson, writer: TableWriter) -> None:
        file = scratch.cache / table["cache_file"]
        content = file.read_bytes() if file.is_file() else b""
        for values in table["pieces"]:
            piece: _TableJson = {"signals": ()} | dict(zip(Piece._fields, values, strict=False))
            if not (packed := _intact(content, piece)):
                continue
            if version == _READER_OF_FORMAT_1:
                records = _records_1(packed, piece["kind"])
            elif version == _READER_OF_FORMAT_2:
                records = _records_2(packed, piece["kind"], writer)
            else:
                records = unpack(packed, piece["kind"], writer.messages)
            _add(writer, piece, records)

    return {
        name: [
            _restored(table, scratch, fill)
            for table in record["tables"]
            # Format 1 took small values for megawatts. Today nothing rests on such a guess.
            if not table["problem"] and not table.get("power_like_mw")
        ]
        for name, record in index["files"].items()
        if any(table["problem"] for table in record["tables"]) and record.get("units", units) == units
    }


def _records_1(packed: bytes, kind: str) -> Records:
    """Records of format 1: a length and then their compressed bytes."""
    content = pa.decompress(packed[8:], int.from_bytes(packed[:8], "little"), "lz4")
    records = _in_todays_type(np.frombuffer(content, _TYPES_1[kind]), kind)
    records["state"] = _STATES_1[records["state"]]
    return records


def _records_2(packed: bytes, kind: str, writer: TableWriter) -> Records:
    """Records of format 2: the first as a line of JSON, then the 8-byte words that differ from it."""
    preface, _, compressed = packed.partition(b"\n")
    count, first, changing, texts = json.loads(preface)
    words = np.tile(np.array(first, np.int64), (count, 1))
    if changing:
        content = pa.decompress(compressed, 8 * count * len(changing), "lz4")
        words[:, changing] = np.frombuffer(content, np.int64).reshape(-1, count).T
    writer.messages.update({key: LoggedText(text) for key, text in texts})
    return _in_todays_type(words.reshape(-1).view(_TYPES_2[kind]), kind)


def _in_todays_type(earlier: Records, kind: str) -> Records:
    return records_of({name: earlier[name] for name in earlier.dtype.names or ()}, RECORD_TYPES[kind])
