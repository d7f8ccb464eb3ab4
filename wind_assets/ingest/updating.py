"""Update of the index: parsing of the changed files, and merging of the turbine-months that they touch."""

import time
from collections import defaultdict
from dataclasses import replace
from datetime import date
from pathlib import Path

from wind_assets.errors import WindAssetsError
from wind_assets.farm.input_settings import InputSettings
from wind_assets.files import digest, replacing
from wind_assets.ingest.cache import (
    DamagedCacheError,
    ScratchSpace,
    pack,
    read_packed,
    scratch_space,
    table_writer,
    unpack,
)
from wind_assets.ingest.index import (
    CACHE_SUFFIX,
    SIGNALS_DIGEST,
    FileRecord,
    Index,
    MergedLog,
    MergedMonth,
    OverruledRows,
    RatedPowers,
    TablePiece,
    TableRecord,
    has_come,
    has_size,
    load,
    save,
)
from wind_assets.ingest.inventory import Inventory, printable
from wind_assets.ingest.kept import (
    copy_path,
    drop_copy,
    drop_orphans,
    from_copy,
    from_earlier_cache,
    save_copy,
)
from wind_assets.ingest.log_entries import merge_logs
from wind_assets.ingest.merging import MonthPieces, MonthRows, count_rows, merge_month
from wind_assets.ingest.periods import ENOUGH_STEPS, TEN_MINUTES
from wind_assets.ingest.problems import BadFileError, Problem
from wind_assets.ingest.reading import read_file
from wind_assets.ingest.records import Messages, Records, raw_columns
from wind_assets.ingest.units import check_units
from wind_assets.months import next_month
from wind_assets.runtime import Progress
from wind_assets.scada.source import column_digests

INDEX_FILE = "index.json"
_SAVE_EVERY_SECONDS = 10
_MAX_REPAIRS = 3


def update_index(
    scada: Path,
    cache: Path,
    inventory: Inventory,
    settings: InputSettings,
    rated: RatedPowers,
    progress: Progress,
) -> Index:
    """Bring the index up to date with the inventory, and save it.

    The caller holds the lock. An interruption loses only the work since the index was last saved.
    """
    index = load(cache / INDEX_FILE, Index) or Index()
    for repairs_left in reversed(range(_MAX_REPAIRS + 1)):
        _parse_changed(index, scada, cache, inventory, settings, rated, progress)
        try:
            _merge_changed(index, cache, settings, rated, progress)
            break
        except DamagedCacheError:
            if not repairs_left:
                raise
    save(cache / INDEX_FILE, index)
    return index


def _parse_changed(
    index: Index,
    scada: Path,
    cache: Path,
    inventory: Inventory,
    settings: InputSettings,
    rated: RatedPowers,
    progress: Progress,
) -> None:
    """Make `index.files` agree with the inventory."""
    reading = SIGNALS_DIGEST, settings.model_dump_json(exclude={"turbine_names", "limits_are_orders"})
    # The copies in scada/.kept/ hold this digest, so it must stay the same in every release.
    by_pattern = {name: file.units for name, file in settings.files.items() if file.units.model_fields_set}
    units = digest(settings.units, by_pattern)

    def is_current(name: str) -> bool:
        record = index.files.get(printable(name))
        if not record or record.state != digest(inventory[name], reading):
            return False
        if any(has_come(table.held_from) for table in record.tables if not table.kept):
            return False
        rating_changed = record.rated_kw != rated.smallest() and any(
            t.judged_by_rating for t in record.tables
        )
        return _cached(record, cache) == record.tables and not rating_changed

    index.files = {key: index.files[key] for key in map(printable, inventory) if key in index.files}
    sizes = {name: max(sum(inventory[name][:1]), 1) for name in inventory if not is_current(name)}
    done, total, saved = 0, sum(sizes.values()), time.monotonic()

    def advance(share: float) -> None:
        progress("Reading exports", done + int(share * sizes[name]), total)

    with scratch_space(cache, advance) as scratch:
        rescued = {} if index.files else from_earlier_cache(cache / INDEX_FILE, units, scratch)
        # These come first, before the index that remembers them is overwritten.
        for name, size in sorted(sizes.items(), key=lambda item: printable(item[0]) not in rescued):
            key, copy = printable(name), copy_path(scada, name)
            tables = read_file(scada / name, key, settings, rated, scratch)
            earlier = rescued.get(key) or _earlier_content(tables, index.files.get(key), copy, units, scratch)
            tables = with_earlier_content(tables, earlier)
            index.files[key] = FileRecord(digest(inventory[name], reading), units, rated.smallest(), tables)
            if any(table.kept for table in tables):
                _keep_copy(index.files[key], copy, cache)
            elif not any(table.problem for table in tables):
                drop_copy(copy)
            advance(1.0)
            done += size
            if time.monotonic() - saved > _SAVE_EVERY_SECONDS:
                save(cache / INDEX_FILE, index)
                saved = time.monotonic()
    index.files = dict(sorted(index.files.items()))
    for name in inventory:
        record = index.files[printable(name)]
        if any(table.kept for table in record.tables) and not copy_path(scada, name).exists():
            _keep_copy(record, copy_path(scada, name), cache)
    drop_orphans(scada)


def _cached(record: FileRecord, cache: Path) -> list[TableRecord]:
    return [table for table in record.tables if _is_cached(table, cache)]


def _is_cached(table: TableRecord, cache: Path) -> bool:
    return not table.cache_file or has_size(cache, table.cache_file, table.cache_size)


# --- Earlier content of a file that has turned bad ---


_CUT_SHORT = "it ends in the middle of a row, and has fewer rows than before. Copy or export it again."
_EMPTIED = "it no longer holds data. Restore or delete it."
_NOT_COPIED = (
    "its earlier rows could not be copied to scada/.kept/, and exist only in .wind-assets/exports/. Back "
    "that up, or make scada/ writable."
)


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


def _earlier_content(
    tables: list[TableRecord], before: FileRecord | None, copy: Path, units: str, scratch: ScratchSpace
) -> list[TableRecord]:
    """What was read from a file before: from the cache or, where that has lost it, from its copy."""
    # Rows that were read in other units may rest on a guess, or on a mistake that has been corrected.
    cached = _cached(before, scratch.cache) if before and before.units == units else []
    if before and cached == before.tables and any(table.has_content for table in cached):
        return cached
    if all(table.has_content and not table.ends_mid_row for table in tables):
        return []
    have = {table.name for table in cached if table.has_content}
    return cached + [table for table in from_copy(copy, units, scratch) if table.name not in have]


def _keep_copy(record: FileRecord, copy: Path, cache: Path) -> None:
    """Copy a file's earlier content out of the cache, or say that this could not be done."""
    kept = [table for table in record.tables if table.kept]
    try:
        save_copy(copy, kept, record.units, cache)
    except WindAssetsError:
        kept[0].notices = list(dict.fromkeys([*kept[0].notices, _NOT_COPIED]))
    else:
        kept[0].notices = [text for text in kept[0].notices if text != _NOT_COPIED]


def _refused_if_cut_short(table: TableRecord, earlier: list[TableRecord]) -> TableRecord:
    if table.ends_mid_row and any(old.name == table.name and old.rows > table.rows for old in earlier):
        return TableRecord(table.name, problem=Problem(table.name, None, _CUT_SHORT))
    return table


# --- Merging ---


STAND_IN_RATED_KW = 2000.0
"""Rated power with which `init` finds dates and wind speeds. No row that rests on it is published."""
_TurbineMonth = tuple[str, date, MonthPieces]


def _merge_changed_logs(index: Index, cache: Path, settings: InputSettings) -> None:
    """Make `index.logs` agree with `index.files`."""
    by_turbine: dict[str, list[TablePiece]] = defaultdict(list)
    for (turbine, _), pieces in index.pieces_by_month(settings.turbine_names, "log").items():
        by_turbine[turbine] += pieces
    logs = {}
    for turbine, pieces in sorted(by_turbine.items()):
        pieces.sort(key=lambda source: source.table.precedence)
        recipe, known = digest([piece.digest for _, piece in pieces]), index.logs.get(turbine)
        is_current = known and known.recipe == recipe and _is_cached(known.table, cache)
        logs[turbine] = (
            known if known and is_current else MergedLog(recipe, _merged_log(turbine, pieces, cache))
        )
    index.logs = logs


def _merged_log(turbine: str, pieces: list[TablePiece], cache: Path) -> TableRecord:
    table, messages = TableRecord(""), Messages()
    exports = [
        unpack(read_packed(cache / export.cache_file, p.offset, p.size, p.digest), "log", messages)
        for export, p in pieces
    ]
    entries, events = merge_logs(exports, messages)
    with scratch_space(cache) as scratch, table_writer(table, scratch) as writer:
        writer.messages = messages
        if len(entries):
            writer.add_entries(turbine, entries)
        if len(events):
            writer.add_events(turbine, events)
    return table


def _merge_changed(
    index: Index, cache: Path, settings: InputSettings, rated: RatedPowers, progress: Progress
) -> None:
    """Make `index.months` agree with `index.files`."""
    _merge_changed_logs(index, cache, settings)
    months: dict[str, dict[date, MergedMonth]] = defaultdict(dict)
    dense: list[_TurbineMonth] = []
    sparse: list[_TurbineMonth] = []
    by_month = index.pieces_by_month(settings.turbine_names)
    for (turbine, month), pieces in by_month.items():
        if count := sum(piece.records for _, piece in pieces if piece.kind != "events"):
            sources = MonthPieces(pieces, cache, rated.of(turbine) or STAND_IN_RATED_KW)
            sources.next_row = _next_row(pieces, by_month.get((turbine, next_month(month)), []))
            (dense if count > 2 * ENOUGH_STEPS else sparse).append((turbine, month, sources))
    units_hold = _merge_stale(dense, index, months, rated, progress)
    for turbine, _, sources in sparse:
        sources.minutes_around = _minutes_around(sources.all[0].piece.first, months.get(turbine, {}))
    units_hold &= _merge_stale(sparse, index, months, rated, progress)
    index.months = dict(months)
    if not units_hold:
        for file in index.files.values():
            file.tables = [table.without_content() if table.problem else table for table in file.tables]
        _merge_changed(index, cache, settings, rated, progress)


def _merge_stale(
    wanted: list[_TurbineMonth],
    index: Index,
    months: dict[str, dict[date, MergedMonth]],
    rated: RatedPowers,
    progress: Progress,
) -> bool:
    """Add the wanted months to `months`, from the index where it has them. Return `_units_hold` of all."""
    stale = []
    for turbine, month, sources in wanted:
        known, cache = index.months.get(turbine, {}).get(month), sources.cache
        is_cached = known and (not known.digest or has_size(cache, known.digest + CACHE_SUFFIX, known.size))
        if known and is_cached and known.recipe == sources.recipe():
            months[turbine][month] = known
        else:
            stale.append((turbine, month, sources))
    units_hold = True
    for done, (turbine, month, sources) in enumerate(stale, 1):
        merged = merge_month(sources, month)
        units_hold &= _units_hold(sources.all, merged.rows, rated)
        months[turbine][month] = _stored(merged, month, sources)
        progress("Merging exports", done, len(stale))
    return units_hold


def _next_row(pieces: list[TablePiece], following: list[TablePiece]) -> int:
    """Time of the first row of the `following` month, if it is within five minutes of these; otherwise 0."""
    first = min((piece.first for _, piece in following if piece.kind in ("rows", "part")), default=0)
    last = max((piece.last for _, piece in pieces if piece.kind in ("rows", "part")), default=0)
    return first if first - last < TEN_MINUTES // 2 else 0


def _minutes_around(moment: int, months: dict[date, MergedMonth]) -> int:
    """Period of the row that is nearest to a time outside these months; 0 if they have none."""
    edges = [
        (abs(edge - moment), minutes)
        for month in months.values()
        for edge, minutes in zip((month.first, month.last), month.edge_minutes, strict=True)
        if minutes
    ]
    return min(edges, default=(0, 0))[1]


def _units_hold(sources: list[TablePiece], rows: Records, rated: RatedPowers) -> bool:
    """Check the units of tables with only some signals, now that power can be seen to follow the wind.

    A table that fails is set aside, and the result is then False.
    """
    refused: list[TableRecord] = []
    for table, piece in sources:
        if piece.kind in ("part", "samples") and not table.problem:
            try:
                check_units(rows[(rows["time"] >= piece.first) & (rows["time"] <= piece.last)], table, rated)
            except BadFileError as error:
                table.set_aside(error)
                refused.append(table)
    return not refused


def _stored(merged: MonthRows, month: date, sources: MonthPieces) -> MergedMonth:
    if not len(merged.rows):
        return MergedMonth(sources.recipe(), merged.waiting, overlapping=dict(merged.overlapping))
    packed = merged.packed or pack(merged.rows, sources.messages)
    with replacing(sources.cache / (packed.digest + CACHE_SUFFIX)) as partial:
        partial.write_bytes(packed.content)
    return MergedMonth(
        sources.recipe(),
        merged.waiting,
        digest=packed.digest,
        size=len(packed.content),
        first=int(merged.rows["time"][0]),
        last=int(merged.rows["time"][-1]),
        edge_minutes=(int(merged.rows["minutes"][0]), int(merged.rows["minutes"][-1])),
        overruled=[OverruledRows(*tables, count) for tables, count in merged.overruled.items()],
        overlapping=dict(merged.overlapping),
        joined_until=merged.joined_until,
        counts=count_rows(merged, month),
        column_digests=column_digests(raw_columns(merged.rows, sources.messages)),
    )
