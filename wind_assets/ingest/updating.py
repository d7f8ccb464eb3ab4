"""An update of the index parses the files that changed, and merges the turbine-months that they touch."""

import time
from collections import defaultdict
from dataclasses import replace
from datetime import date
from pathlib import Path

from wind_assets.errors import WindAssetsError
from wind_assets.farm.input_settings import InputSettings
from wind_assets.files import digest, replacing
from wind_assets.ingest.cache import DamagedCacheError, ScratchSpace, pack, scratch_space
from wind_assets.ingest.index import (
    CACHE_SUFFIX,
    SIGNALS_DIGEST,
    FileRecord,
    Index,
    MergedMonth,
    OverruledRows,
    RatedPowers,
    TableRecord,
    has_size,
    load,
    save,
    turbine_names,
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
from wind_assets.ingest.merging import MonthPieces, MonthRows, TablePiece, merge_month, observe
from wind_assets.ingest.problems import BadFileError, Problem
from wind_assets.ingest.reading import read_file
from wind_assets.ingest.records import Records, raw_columns
from wind_assets.ingest.units import check_units
from wind_assets.runtime import Progress
from wind_assets.scada.source import column_digests

# --- Merging the turbine-months whose tables have changed ---


STAND_IN_RATED_KW = 2000.0
"""`init` finds dates and wind speeds with this until it knows the rating. No such row is published."""


def merge_changed(
    index: Index, cache: Path, settings: InputSettings, rated: RatedPowers, progress: Progress
) -> None:
    """Make `index.months` agree with `index.files`."""
    while not _merge_all(index, cache, settings, rated, progress):
        pass


def _merge_all(
    index: Index, cache: Path, settings: InputSettings, rated: RatedPowers, progress: Progress
) -> bool:
    """Return False if a table had to be set aside, after which the months must be gone through again."""
    names = turbine_names(index.tables(), settings.turbine_names)
    sources: dict[tuple[str, date], list[TablePiece]] = defaultdict(list)
    for table in sorted(index.tables(), key=lambda table: table.precedence):
        for piece in table.pieces:
            sources[names[piece.turbine], piece.month].append(TablePiece(table, piece))
    months: dict[str, dict[date, MergedMonth]] = defaultdict(dict)
    stale = []
    for (turbine, month), own in sources.items():
        if all(piece.kind == "events" for _, piece in own):
            continue
        rated_kw = rated.of(turbine) or STAND_IN_RATED_KW
        recipe = digest(SIGNALS_DIGEST, [source.recipe(rated_kw) for source in own])
        known = index.months.get(turbine, {}).get(month)
        if (
            known
            and known.recipe == recipe
            and (not known.digest or has_size(cache, known.digest + CACHE_SUFFIX, known.size))
        ):
            months[turbine][month] = known
        else:
            stale.append((turbine, month, recipe, MonthPieces(own, cache, rated_kw)))
    sound = True
    for done, (turbine, month, recipe, own_sources) in enumerate(stale, 1):
        merged = merge_month(own_sources, month)
        sound &= _units_hold(own_sources.all, merged.rows, rated)
        months[turbine][month] = _stored(merged, month, own_sources, recipe)
        progress("Merging exports", done, len(stale))
    index.months = dict(months)
    if not sound:
        for file in index.files.values():
            file.tables = [table.without_content() if table.problem else table for table in file.tables]
    return sound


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


def _stored(merged: MonthRows, month: date, sources: MonthPieces, recipe: str) -> MergedMonth:
    if not len(merged.rows):
        return MergedMonth(recipe, merged.waiting)
    packed = merged.packed or pack(merged.rows, sources.messages)
    with replacing(sources.cache / (packed.digest + CACHE_SUFFIX)) as partial:
        partial.write_bytes(packed.content)
    return MergedMonth(
        recipe,
        merged.waiting,
        digest=packed.digest,
        size=len(packed.content),
        first=int(merged.rows["time"][0]),
        last=int(merged.rows["time"][-1]),
        overruled=[
            OverruledRows(loser, winner, count) for (loser, winner), count in merged.overruled.items()
        ],
        joined_until=merged.joined_until,
        counts=observe(merged, month),
        column_digests=column_digests(raw_columns(merged.rows, sources.messages)),
    )


# --- Whether new content may replace earlier content ---


_CUT_SHORT = "it ends in the middle of a row, and has fewer rows than before. Copy or export it again."
_EMPTIED = "it no longer holds data. Restore or delete it."
_NOT_COPIED = (
    "its earlier rows could not be copied to scada/.kept/, and exist only in .wind-assets/exports/. Back "
    "that up, or make scada/ writable."
)


def with_earlier_content(tables: list[TableRecord], earlier: list[TableRecord]) -> list[TableRecord]:
    """Return a file's tables. One that was good and has turned bad is a problem, and keeps what it had."""
    earlier = [old for old in earlier if old.has_content]
    tables = [_judged(table, earlier) for table in tables]
    wholly_bad = not any(table.has_content for table in tables)
    result = []
    for table in tables:
        own = [old for old in earlier if wholly_bad or f"{old.name}/".startswith(f"{table.name}/")]
        if table.has_content or not own:
            result.append(table)
            continue
        problem = table.problem or Problem(table.name, None, _EMPTIED)
        reason = f"{problem.reason} What was read from it earlier is kept."
        result += [replace(table, problem=replace(problem, reason=reason), notices=[])]
        result += [replace(old, kept=True) for old in own]
        earlier = [old for old in earlier if old not in own]
    return result


def _earlier_content(
    tables: list[TableRecord], before: FileRecord | None, copy: Path, units: str, place: ScratchSpace
) -> list[TableRecord]:
    """Return what was read from a file before: from the cache or, where that has lost it, from its copy."""
    # Rows that were read in other units may rest on a guess, or on a mistake that has been corrected.
    cached = _cached(before, place.cache) if before and before.units == units else []
    if before and cached == before.tables and any(table.has_content for table in cached):
        return cached
    if all(table.has_content and not table.ends_mid_row for table in tables):
        return []
    have = {table.name for table in cached if table.has_content}
    return cached + [table for table in from_copy(copy, units, place) if table.name not in have]


def _keep_copy(record: FileRecord, copy: Path, cache: Path) -> None:
    """Copy a file's earlier content out of the cache, or say that this could not be done."""
    kept = [table for table in record.tables if table.kept]
    try:
        save_copy(copy, kept, record.units, cache)
    except WindAssetsError:
        kept[0].notices = list(dict.fromkeys([*kept[0].notices, _NOT_COPIED]))
    else:
        kept[0].notices = [text for text in kept[0].notices if text != _NOT_COPIED]


def _judged(table: TableRecord, earlier: list[TableRecord]) -> TableRecord:
    if table.ends_mid_row and any(old.name == table.name and old.rows > table.rows for old in earlier):
        return TableRecord(table.name, problem=Problem(table.name, None, _CUT_SHORT))
    return table


# --- Parsing the files that are new, that have changed, or whose settings have ---


INDEX_FILE = "index.json"
_SAVE_EVERY_SECONDS = 10


def parse_changed(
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
    units = digest(
        settings.units,
        {name: own.units for name, own in settings.files.items() if own.units.model_fields_set},
    )

    def is_current(name: str) -> bool:
        record = index.files.get(printable(name))
        if not record or record.state != digest(inventory[name], reading):
            return False
        judged_by_rating = any(table.judged_by_rating for table in record.tables)
        return _cached(record, cache) == record.tables and not (
            judged_by_rating and record.rated_kw != rated.smallest()
        )

    index.files = {key: index.files[key] for key in map(printable, inventory) if key in index.files}
    sizes = {name: max(sum(inventory[name][:1]), 1) for name in inventory if not is_current(name)}
    done, total, saved = 0, sum(sizes.values()), time.monotonic()

    def advance(share: float) -> None:
        progress("Reading exports", done + int(share * sizes[name]), total)

    with scratch_space(cache, advance) as place:
        rescued = {} if index.files else from_earlier_cache(cache / INDEX_FILE, units, place)
        # These come first, before the index that remembers them is overwritten.
        for name, size in sorted(sizes.items(), key=lambda item: printable(item[0]) not in rescued):
            key, copy = printable(name), copy_path(scada, name)
            tables = read_file(scada / name, key, settings, rated, place)
            earlier = rescued.get(key) or _earlier_content(tables, index.files.get(key), copy, units, place)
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
    return [t for t in record.tables if not t.cache_file or has_size(cache, t.cache_file, t.cache_size)]


# --- Updating the index ---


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
        parse_changed(index, scada, cache, inventory, settings, rated, progress)
        try:
            merge_changed(index, cache, settings, rated, progress)
            break
        except DamagedCacheError:
            if not repairs_left:
                raise
    save(cache / INDEX_FILE, index)
    return index
