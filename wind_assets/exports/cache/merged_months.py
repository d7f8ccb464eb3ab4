"""Merging the turbine-months whose sources have changed, and storing each in a file of its own."""

from collections import defaultdict
from datetime import date
from pathlib import Path

from wind_assets.exports.cache.index import Index, MergedMonth, TableRecord
from wind_assets.exports.cache.packing import pack
from wind_assets.exports.cache.storage import CACHE_SUFFIX, has_size
from wind_assets.exports.findings import BadFileError
from wind_assets.exports.merging.month import Month, merge_month
from wind_assets.exports.merging.overlaps import lateness
from wind_assets.exports.merging.sources import MonthPieces, TablePiece
from wind_assets.exports.merging.turbine_names import turbine_names
from wind_assets.exports.rated_powers import RatedPowers
from wind_assets.exports.records import Records
from wind_assets.exports.units import check_units
from wind_assets.farm.input_settings import InputSettings
from wind_assets.files import digest, replacing
from wind_assets.progress import Progress

STAND_IN_RATED_KW = 2000.0
"""Lets `init` find dates and wind speeds before the rated power is known. Such rows are never published."""


def merge_changed(
    index: Index, cache: Path, settings: InputSettings, rated: RatedPowers, progress: Progress
) -> None:
    """Make `index.months` agree with `index.files`."""
    while not _merge_all(index, cache, settings, rated, progress):
        pass


def _merge_all(
    index: Index, cache: Path, settings: InputSettings, rated: RatedPowers, progress: Progress
) -> bool:
    """False if a table had to be set aside, after which the months must be gone through again."""
    names = turbine_names(index.tables(), settings.turbine_names)
    sources: dict[tuple[str, date], list[TablePiece]] = defaultdict(list)
    for table in sorted(index.tables(), key=lateness):
        for piece in table.pieces:
            sources[names[piece.turbine], piece.month].append(TablePiece(table, piece))
    months: dict[str, dict[date, MergedMonth]] = defaultdict(dict)
    stale = []
    for (turbine, month), own in sources.items():
        if all(piece.kind == "events" for _, piece in own):
            continue
        rated_kw = rated.of(turbine) or STAND_IN_RATED_KW
        recipe = digest([source.recipe(rated_kw) for source in own])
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
        months[turbine][month] = _stored(merged, own_sources, recipe, cache)
        progress("Merging exports", done, len(stale))
    index.months = dict(months)
    if not sound:
        for file in index.files.values():
            file.tables = [table.without_content() if table.problem else table for table in file.tables]
    return sound


def _units_hold(sources: list[TablePiece], rows: Records, rated: RatedPowers) -> bool:
    """A wrong unit shows in how power follows wind, so a table with only one is judged once joined."""
    refused: list[TableRecord] = []
    for table, piece in sources:
        if piece.kind in ("part", "samples") and not table.problem:
            try:
                check_units(rows[(rows["time"] >= piece.first) & (rows["time"] <= piece.last)], table, rated)
            except BadFileError as error:
                table.set_aside(error)
                refused.append(table)
    return not refused


def _stored(month: Month, sources: MonthPieces, recipe: str, cache: Path) -> MergedMonth:
    if not len(month.rows):
        return MergedMonth(recipe, "", 0, 0, 0, [], month.waiting, {})
    packed, name = month.packed or pack(month.rows, sources.messages)
    with replacing(cache / (name + CACHE_SUFFIX)) as partial:
        partial.write_bytes(packed)
    first, last = month.rows["time"][[0, -1]].tolist()
    overruled = [(loser, winner, count) for (loser, winner), count in month.overruled.items()]
    return MergedMonth(recipe, name, len(packed), first, last, overruled, month.waiting, month.joined_until)
