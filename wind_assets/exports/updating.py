"""Bringing the index up to date: parse the files that changed, then merge the turbine-months they touch."""

import time
from collections import Counter, defaultdict
from datetime import date
from itertools import groupby
from pathlib import Path

import numpy as np

from wind_assets.exports.accepting import accepted
from wind_assets.exports.identity import turbine_names
from wind_assets.exports.index import (
    CACHE_SUFFIX,
    FileRecord,
    Index,
    MergedMonth,
    Piece,
    TableRecord,
    has_size,
    load,
    save,
)
from wind_assets.exports.inventory import Inventory, printable
from wind_assets.exports.merging import lateness, mark_events, settle
from wind_assets.exports.periods import to_periods
from wind_assets.exports.reading import read_file
from wind_assets.exports.rows import DAY, EVENT, ROW, DamagedCacheError, Messages, Records, pack, unpack
from wind_assets.exports.workplace import workplace
from wind_assets.farm.input_settings import InputSettings
from wind_assets.files import digest, replacing
from wind_assets.progress import Progress

_INDEX_FILE = "index.json"
_SAVE_EVERY_SECONDS = 10
_MAX_REPAIRS = 3
_MERGED_AT_ONCE_BYTES = 8 << 20
_TURNS = 6

Sources = list[tuple[TableRecord, Piece]]


def update_index(
    scada: Path,
    cache: Path,
    inventory: Inventory,
    settings: InputSettings,
    large_turbines: bool,
    progress: Progress,
) -> Index:
    """The caller holds the lock. An interruption loses only the work since the index was last saved."""
    index = load(cache / _INDEX_FILE, Index) or Index()
    for repairs_left in reversed(range(_MAX_REPAIRS + 1)):
        _parse_changed(index, scada, cache, inventory, settings, large_turbines, progress)
        try:
            _merge_changed(index, cache, settings, progress)
            break
        except DamagedCacheError:
            if not repairs_left:
                raise
    save(cache / _INDEX_FILE, index)
    return index


def _parse_changed(
    index: Index,
    scada: Path,
    cache: Path,
    inventory: Inventory,
    settings: InputSettings,
    large_turbines: bool,
    progress: Progress,
) -> None:
    reading = settings.model_dump_json(exclude={"turbine_names"})

    def state(name: str, tables: list[TableRecord]) -> str:
        return digest(inventory[name], reading, large_turbines and any(t.power_like_mw for t in tables))

    def is_current(name: str) -> bool:
        record = index.files.get(printable(name))
        return bool(
            record and record.state == state(name, record.tables) and _cached(record, cache) == record.tables
        )

    index.files = {key: index.files[key] for key in map(printable, inventory) if key in index.files}
    sizes = {name: max(sum(inventory[name][:1]), 1) for name in inventory if not is_current(name)}
    done, total, saved = 0, sum(sizes.values()), time.monotonic()

    def advance(share: float) -> None:
        progress("Reading exports", done + int(share * sizes[name]), total)

    with workplace(cache, advance) as place:
        for name, size in sizes.items():
            key = printable(name)
            earlier = _cached(index.files[key], cache) if key in index.files else []
            tables = accepted(read_file(scada / name, key, settings, place), earlier, large_turbines)
            index.files[key] = FileRecord(state(name, tables), tables)
            advance(1.0)
            done += size
            if time.monotonic() - saved > _SAVE_EVERY_SECONDS:
                save(cache / _INDEX_FILE, index)
                saved = time.monotonic()
    index.files = dict(sorted(index.files.items()))


def _cached(record: FileRecord, cache: Path) -> list[TableRecord]:
    return [t for t in record.tables if not t.cache_file or has_size(cache, t.cache_file, t.cache_size)]


def _merge_changed(index: Index, cache: Path, settings: InputSettings, progress: Progress) -> None:
    names = turbine_names(index.tables(), settings.turbine_names)
    sources: dict[tuple[str, date], Sources] = defaultdict(list)
    for table in sorted(index.tables(), key=lateness):
        for piece in table.pieces:
            sources[names[piece.turbine], piece.month].append((table, piece))
    months: dict[str, dict[date, MergedMonth]] = defaultdict(dict)
    stale = []
    for (turbine, month), own in sources.items():
        if all(piece.kind == "events" for _, piece in own):
            continue
        recipe = digest([(table.name, table.step_seconds, piece.digest) for table, piece in own])
        known = index.months.get(turbine, {}).get(month)
        if known and known.recipe == recipe and has_size(cache, known.digest + CACHE_SUFFIX, known.size):
            months[turbine][month] = known
        else:
            stale.append((turbine, month, recipe))
    for done, (turbine, month, recipe) in enumerate(stale, 1):
        months[turbine][month] = _merge(sources[turbine, month], recipe, cache)
        progress("Merging exports", done, len(stale))
    index.months = dict(months)


def _merge(sources: Sources, recipe: str, cache: Path) -> MergedMonth:
    measured = [source for source in sources if source[1].kind == "rows"]
    by_table = [list(own) for _, own in groupby(measured, key=lambda source: source[0].name)]
    tables = [own[0][0] for own in by_table]
    step_seconds = min((table.step_seconds for table in tables if table.step_seconds), default=0)
    # A month of 1-second rows is merged a few days at a time, to bound memory.
    turns = 1 if sum(piece.size for _, piece in measured) < _MERGED_AT_ONCE_BYTES else _TURNS
    parts, overruled, messages = [], Counter[tuple[int, int]](), Messages()
    for turn in range(turns):
        exports = [
            np.concatenate([_share(_content(*one, cache, messages), turn, turns) for one in own])
            for own in by_table
        ]
        settled, lost = settle(exports)
        parts.append(to_periods(settled, step_seconds))
        overruled += lost
    rows = np.concatenate(parts)
    if events := [_content(*source, cache, messages) for source in sources if source[1].kind == "events"]:
        mark_events(rows, np.concatenate(events))
    packed, name = pack(rows, messages)
    with replacing(cache / (name + CACHE_SUFFIX)) as partial:
        partial.write_bytes(packed)
    first, last = rows["time"][[0, -1]].astype("datetime64[us]").tolist()
    differences = [(tables[loser].name, tables[winner].name, n) for (loser, winner), n in overruled.items()]
    return MergedMonth(recipe, name, len(packed), first, last, differences)


def _content(table: TableRecord, piece: Piece, cache: Path, messages: Messages) -> Records:
    kind = ROW if piece.kind == "rows" else EVENT
    records, own = unpack(cache / table.cache_file, piece.offset, piece.size, piece.digest, kind)
    messages.update(own)
    return records


def _share(rows: Records, turn: int, turns: int) -> Records:
    """The sorted rows of one month that fall in one of `turns` runs of whole days."""
    if turns == 1:
        return rows
    month = rows["time"][0].astype("datetime64[us]").astype("datetime64[M]").astype("datetime64[us]")
    days = np.array([turn, turn + 1]) * 31 // turns
    first, stop = np.searchsorted(rows["time"], month.astype(np.int64) + days * DAY)
    return rows[first:stop].copy()
