"""Earlier rows of an export that has turned bad, which `scada/` no longer holds.

Those rows cannot be rebuilt, so a copy of them lies in `scada/.kept/`, where a backup of `scada/` takes it
along. A copy is a zip of the tables' cache files with a list of their pieces. It is read by the names of its
fields and whatever `READER_VERSION` wrote it. The caches of earlier releases, which made no such copies, are
read here too.
"""

import hashlib
import json
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from wind_assets.errors import WindAssetsError
from wind_assets.farm.input_settings import InputSettings
from wind_assets.files import digest, read_json, replacing
from wind_assets.ingest.cache import ScratchSpace, table_writer, unpack
from wind_assets.ingest.index import ColumnUnit, ExtraName, FileRecord, ListedTurbine, Piece, TableRecord
from wind_assets.ingest.problems import Problem
from wind_assets.ingest.records import (
    NUMBERED_SERIES,
    RECORD_TYPES,
    LoggedText,
    Messages,
    Records,
    State,
    records_of,
)

KEPT_FOLDER = ".kept"
_CONTENTS = "tables.json"
_PLAIN_FIELDS = (
    *("name", "layout", "named_by_path", "exported_at", "step_seconds", "date_order", "mapped"),
    *("shares_of_rated", "marks_rows", "rows"),
)
_CUT_SHORT = "it ends in the middle of a row, and has fewer rows than before. Copy or export it again."
_EMPTIED = "it no longer holds data. Restore or delete it."
_NOT_COPIED = (
    "its earlier rows could not be copied to scada/.kept/, and exist only in .wind-assets/exports/. Back "
    "that up, or make scada/ writable."
)


def units_digest(settings: InputSettings) -> str:
    """Digest of the unit settings. The copies hold it, so it must stay the same in every release."""
    by_pattern = {name: file.units for name, file in settings.files.items() if file.units.model_fields_set}
    return digest(settings.units, by_pattern)


def with_earlier_content(tables: list[TableRecord], earlier: list[TableRecord]) -> list[TableRecord]:
    """A file's tables. One that was good and has turned bad is a problem, and keeps what it had."""
    earlier = [old for old in earlier if old.has_content]
    tables = [_refused_if_cut_short(table, earlier) for table in tables]
    wholly_bad = not any(table.has_content for table in tables)
    result = []
    for table in tables:
        kept = [old for old in earlier if wholly_bad or f"{old.name}/".startswith(f"{table.name}/")]
        if table.has_content or not kept:
            result.append(table)
            continue
        problem = table.problem or Problem(table.name, None, _EMPTIED)
        reason = f"{problem.reason} What was read from it earlier is kept."
        result += [replace(table, problem=replace(problem, reason=reason), notices=[])]
        result += [replace(old, kept=True) for old in kept]
        earlier = [old for old in earlier if old not in kept]
    return result


def earlier_content(
    tables: list[TableRecord], before: FileRecord | None, copy: Path, units: str, scratch: ScratchSpace
) -> list[TableRecord]:
    """What was read from a file before: from the cache or, where that has lost it, from its copy."""
    # Rows that were read in other units may rest on a guess, or on a mistake that has been corrected.
    known = before.tables if before and before.units == units else []
    cached = [table for table in known if table.is_cached(scratch.cache)]
    if cached == known and any(table.has_content for table in cached):
        return cached
    if all(table.has_content and not table.ends_mid_row for table in tables):
        return []
    have = {table.name for table in cached if table.has_content}
    return cached + [table for table in _from_copy(copy, units, scratch) if table.name not in have]


def _refused_if_cut_short(table: TableRecord, earlier: list[TableRecord]) -> TableRecord:
    if table.ends_mid_row and any(old.name == table.name and old.rows > table.rows for old in earlier):
        return TableRecord(table.name, problem=Problem(table.name, None, _CUT_SHORT))
    return table


# --- The copies in `scada/.kept/` ---


def copy_path(scada: Path, export: str) -> Path:
    return scada / KEPT_FOLDER / f"{export}.zip"


def update_copy(record: FileRecord, path: Path, cache: Path) -> None:
    """Copy a file's earlier content out of the cache, or say that this failed. A mended file needs none."""
    if not (kept := [table for table in record.tables if table.kept]):
        if not any(table.problem for table in record.tables):
            _drop_copy(path)
        return
    kept[0].notices = [text for text in kept[0].notices if text != _NOT_COPIED]
    tables = [asdict(table) | {"pieces": [piece._asdict() for piece in table.pieces]} for table in kept]
    try:
        with replacing(path) as partial, zipfile.ZipFile(partial, "w") as archive:
            for name in (table.cache_file for table in kept if table.cache_file):
                archive.write(cache / name, name)
            archive.writestr(_CONTENTS, json.dumps({"units": record.units, "tables": tables}, default=str))
    except WindAssetsError:
        kept[0].notices.append(_NOT_COPIED)


def _from_copy(path: Path, units: str, scratch: ScratchSpace) -> list[TableRecord]:
    """Put a copy's tables back into the cache. There are none if it is absent, damaged or in other units."""
    try:
        with zipfile.ZipFile(path) as archive:
            contents = json.loads(archive.read(_CONTENTS))
            tables = contents["tables"] if contents["units"] == units else []
            return [_restored(table, archive.read, unpack, scratch) for table in tables]
    except (FileNotFoundError, NotADirectoryError, zipfile.BadZipFile):
        return []


def _drop_copy(path: Path) -> None:
    """Delete a copy that is no longer needed. One that cannot be deleted does no harm."""
    with suppress(OSError):
        path.unlink()


def drop_orphans(scada: Path) -> None:
    """Delete the copies of exports that the user has deleted."""
    for path in (scada / KEPT_FOLDER).rglob("*.zip"):
        if not (scada / path.relative_to(scada / KEPT_FOLDER).with_suffix("")).exists():
            _drop_copy(path)


def _restored(
    table: dict[str, Any],
    read: Callable[[str], bytes],
    decode: Callable[[bytes, str, Messages], Records],
    scratch: ScratchSpace,
) -> TableRecord:
    """A table that any version stored as JSON, with the intact pieces of its file written to the cache."""
    content = read(table["cache_file"]) if table["cache_file"] else b""
    record = TableRecord(
        **{name: table[name] for name in _PLAIN_FIELDS if name in table},
        machines=[ListedTurbine(**machine) for machine in table["machines"]],
        units={signal: ColumnUnit(*unit) for signal, unit in table.get("units", {}).items()},
        extras={key: ExtraName(*name) for key, name in table.get("extras", {}).items()},
    )
    with table_writer(record, scratch) as writer:
        for stored in table["pieces"]:
            # A copy names a piece's fields, and an index lists them.
            piece = stored if isinstance(stored, dict) else dict(zip(Piece._fields, stored, strict=False))
            packed, kind = content[piece["offset"] : piece["offset"] + piece["size"]], piece["kind"]
            if hashlib.sha256(packed).hexdigest().startswith(piece["digest"]):
                month, records = date.fromisoformat(piece["month"]), decode(packed, kind, writer.messages)
                writer.add_piece(piece["turbine"], month, kind, records, tuple(piece.get("signals", ())))
    return record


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

    def read(name: str) -> bytes:
        return file.read_bytes() if (file := scratch.cache / name).is_file() else b""

    decode = {_READER_OF_FORMAT_1: _records_1, _READER_OF_FORMAT_2: _records_2}.get(version, unpack)
    return {
        name: [
            _restored(table, read, decode, scratch)
            for table in record["tables"]
            # Format 1 took small values for megawatts. Today nothing rests on such a guess.
            if not table["problem"] and not table.get("power_like_mw")
        ]
        for name, record in index["files"].items()
        if any(table["problem"] for table in record["tables"]) and record.get("units", units) == units
    }


def _records_1(packed: bytes, kind: str, messages: Messages) -> Records:
    """Records of format 1: a length and then their compressed bytes."""
    content = pa.decompress(packed[8:], int.from_bytes(packed[:8], "little"), "lz4")
    records = _in_todays_type(np.frombuffer(content, _TYPES_1[kind]), kind)
    records["state"] = _STATES_1[records["state"]]
    return records


def _records_2(packed: bytes, kind: str, messages: Messages) -> Records:
    """Records of format 2: the first as a line of JSON, then the 8-byte words that differ from it."""
    preface, _, compressed = packed.partition(b"\n")
    count, first, changing, texts = json.loads(preface)
    words = np.tile(np.array(first, np.int64), (count, 1))
    if changing:
        content = pa.decompress(compressed, 8 * count * len(changing), "lz4")
        words[:, changing] = np.frombuffer(content, np.int64).reshape(-1, count).T
    messages.update({key: LoggedText(text) for key, text in texts})
    return _in_todays_type(words.reshape(-1).view(_TYPES_2[kind]), kind)


def _in_todays_type(earlier: Records, kind: str) -> Records:
    return records_of({name: earlier[name] for name in earlier.dtype.names or ()}, RECORD_TYPES[kind])
