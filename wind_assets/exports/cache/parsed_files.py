"""Parsing the files that are new, that have changed, or whose settings have."""

import time
from pathlib import Path

from wind_assets.exports.cache.first_format import held_content
from wind_assets.exports.cache.index import FileRecord, Index, TableRecord
from wind_assets.exports.cache.replacement import with_earlier_content
from wind_assets.exports.cache.scratch import scratch_space
from wind_assets.exports.cache.storage import has_size, save
from wind_assets.exports.inventory import Inventory, printable
from wind_assets.exports.rated_powers import RatedPowers
from wind_assets.exports.reading import read_file
from wind_assets.farm.input_settings import InputSettings
from wind_assets.files import digest
from wind_assets.progress import Progress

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
    reading = settings.model_dump_json(exclude={"turbine_names"})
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
        from_first_format = {} if index.files else held_content(cache / INDEX_FILE, place)
        # These come first, before the index that remembers them is overwritten.
        for name, size in sorted(sizes.items(), key=lambda item: printable(item[0]) not in from_first_format):
            key = printable(name)
            tables, before = read_file(scada / name, key, settings, rated, place), index.files.get(key)
            # Rows that were read in other units may rest on a guess, or on a mistake that has been corrected.
            if before and before.units == units:
                tables = with_earlier_content(tables, _cached(before, cache))
            elif key in from_first_format:
                tables = with_earlier_content(tables, from_first_format[key])
            index.files[key] = FileRecord(digest(inventory[name], reading), units, rated.smallest(), tables)
            advance(1.0)
            done += size
            if time.monotonic() - saved > _SAVE_EVERY_SECONDS:
                save(cache / INDEX_FILE, index)
                saved = time.monotonic()
    index.files = dict(sorted(index.files.items()))


def _cached(record: FileRecord, cache: Path) -> list[TableRecord]:
    return [t for t in record.tables if not t.cache_file or has_size(cache, t.cache_file, t.cache_size)]
