"""Bringing the index up to date: parse the files that changed, then merge the turbine-months they touch."""

from pathlib import Path

from wind_assets.exports.cache.index import Index
from wind_assets.exports.cache.merged_months import merge_changed
from wind_assets.exports.cache.packing import DamagedCacheError
from wind_assets.exports.cache.parsed_files import INDEX_FILE, parse_changed
from wind_assets.exports.cache.storage import load, save
from wind_assets.exports.inventory import Inventory
from wind_assets.exports.rated_powers import RatedPowers
from wind_assets.farm.input_settings import InputSettings
from wind_assets.progress import Progress

_MAX_REPAIRS = 3


def update_index(
    scada: Path,
    cache: Path,
    inventory: Inventory,
    settings: InputSettings,
    rated: RatedPowers,
    progress: Progress,
) -> Index:
    """The caller holds the lock. An interruption loses only the work since the index was last saved."""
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
