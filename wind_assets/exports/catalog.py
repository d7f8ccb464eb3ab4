"""A farm's exports as a `Source`. While nothing has changed, getting it costs one `stat` a file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from wind_assets.exports.cache.index import READER_VERSION, Index
from wind_assets.exports.cache.snapshot import Snapshot
from wind_assets.exports.cache.storage import CACHE_SUFFIX, has_size, load, save, sweep
from wind_assets.exports.findings import Notice, Problem
from wind_assets.exports.inventory import Inventory, require_data, take_inventory
from wind_assets.exports.rated_powers import RatedPowers
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.input_settings import InputSettings
from wind_assets.farm.settings import Farm
from wind_assets.files import digest
from wind_assets.progress import Progress, no_progress

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Catalog", "Notice", "Problem", "listing", "load_catalog", "scan"]

_SNAPSHOT_FILE = "catalog.json"


@dataclass(frozen=True)
class Catalog:
    """The exports at one moment: their rows by turbine and month, and what was wrong with them."""

    _cache: Path
    _snapshot: Snapshot

    @property
    def listing(self) -> str:
        """What `listing` returned for the files that this was built from."""
        return self._snapshot.listing

    @property
    def content(self) -> str:
        """A digest that changes with the rows, and not with the files that they came in."""
        digests = self._snapshot.digests
        return digest({turbine: sorted(months.items()) for turbine, months in digests.items()})

    @property
    def files(self) -> tuple[str, ...]:
        """The files that were read, as paths below `scada/`."""
        return self._snapshot.files

    @property
    def problems(self) -> tuple[Problem, ...]:
        return self._snapshot.problems

    @property
    def notices(self) -> tuple[Notice, ...]:
        return self._snapshot.notices

    def intact(self) -> bool:
        """Whether every cache file is there, at its full size."""
        return all(has_size(self._cache, *file) for file in self._snapshot.cache_files.items())

    def spans(self) -> Mapping[str, tuple[datetime, datetime]]:
        return self._snapshot.spans

    def digest(self, turbine: str, month: date) -> str:
        return self._snapshot.digests.get(turbine, {}).get(month, "")

    def rows(self, turbine: str, month: date) -> pd.DataFrame:
        from wind_assets.exports.cache.packing import read_packed, unpack
        from wind_assets.exports.records import ROW, as_frame, blank_rows

        content = self.digest(turbine, month)
        if not content:
            return as_frame(blank_rows(0), {})
        name = content + CACHE_SUFFIX
        return as_frame(
            *unpack(read_packed(self._cache / name, 0, self._snapshot.cache_files[name], content), ROW)
        )


def scan(folder: FarmFolder, farm: Farm, progress: Progress = no_progress) -> Catalog:
    """Read what is new or changed in `scada/`. A bad file becomes one of the result's `problems`."""
    rated = RatedPowers.of_farm(farm)
    with folder.lock("exports"):
        inventory = take_inventory(folder.scada, farm.input)
        require_data(folder.scada, inventory)
        before = load_catalog(folder)
        if before and before.listing == _listing(inventory, farm.input, rated) and before.intact():
            return before
        catalog = _updated(folder, inventory, farm.input, rated, progress)[0]
        _save(catalog, before)
        return catalog


def survey(
    folder: FarmFolder, settings: InputSettings, progress: Progress, guessing: bool = False
) -> tuple[Catalog, Index]:
    """`scan` for a farm that has no `farm.yaml` yet, with the record of each file.

    A catalog that rests on a guessed unit, or lacks a rated power, is not saved: no run can come upon it.
    """
    with folder.lock("exports"):
        inventory = take_inventory(folder.scada, settings)
        require_data(folder.scada, inventory)
        catalog, records = _updated(folder, inventory, settings, RatedPowers(), progress)
        if not guessing and not any(table.shares_of_rated for table in records.tables()):
            _save(catalog, load_catalog(folder))
        return catalog, records


def load_catalog(folder: FarmFolder) -> Catalog | None:
    """The result of the last scan, if there was one."""
    cache = folder.state / "exports"
    snapshot = load(cache / _SNAPSHOT_FILE, Snapshot)
    return Catalog(cache, snapshot) if snapshot else None


def listing(folder: FarmFolder, farm: Farm) -> str:
    """A digest that changes when a file in `scada/`, or a setting that affects reading, does."""
    return _listing(take_inventory(folder.scada, farm.input), farm.input, RatedPowers.of_farm(farm))


def _listing(inventory: Inventory, settings: InputSettings, rated: RatedPowers) -> str:
    return digest(READER_VERSION, inventory, settings.model_dump_json(), rated)


def _updated(
    folder: FarmFolder, inventory: Inventory, settings: InputSettings, rated: RatedPowers, progress: Progress
) -> tuple[Catalog, Index]:
    from wind_assets.exports.cache.update import update_index

    cache = folder.state / "exports"
    records = update_index(folder.scada, cache, inventory, settings, rated, progress)
    return Catalog(cache, Snapshot.of(records, _listing(inventory, settings, rated), settings)), records


def _save(catalog: Catalog, before: Catalog | None) -> None:
    save(catalog._cache / _SNAPSHOT_FILE, catalog._snapshot)
    sweep(catalog._cache, catalog._snapshot.cache_files, before._snapshot.cache_files if before else {})
