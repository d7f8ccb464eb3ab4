"""A farm's exports as a `Source`. While nothing has changed, getting it costs one `stat` a file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from wind_assets.exports import index
from wind_assets.exports.findings import Notice, Problem
from wind_assets.exports.inventory import Inventory, require_data, take_inventory
from wind_assets.exports.snapshot import Snapshot
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.input_settings import InputSettings
from wind_assets.farm.settings import Farm
from wind_assets.files import digest
from wind_assets.progress import Progress, no_progress

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Catalog", "Notice", "Problem", "listing", "load_catalog", "scan"]

_SNAPSHOT_FILE = "catalog.json"
_SMALL_TURBINE_KW = 100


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
        return all(index.has_size(self._cache, *file) for file in self._snapshot.cache_files.items())

    def spans(self) -> Mapping[str, tuple[datetime, datetime]]:
        return self._snapshot.spans

    def digest(self, turbine: str, month: date) -> str:
        return self._snapshot.digests.get(turbine, {}).get(month, "")

    def rows(self, turbine: str, month: date) -> pd.DataFrame:
        from wind_assets.exports.rows import ROW, as_frame, blank_rows, unpack

        content = self.digest(turbine, month)
        if not content:
            return as_frame(blank_rows(0), {})
        name = content + index.CACHE_SUFFIX
        return as_frame(*unpack(self._cache / name, 0, self._snapshot.cache_files[name], content, ROW))


def scan(folder: FarmFolder, farm: Farm, progress: Progress = no_progress) -> Catalog:
    """Read what is new or changed in `scada/`. A bad file becomes one of the result's `problems`."""
    return _scan(folder, farm.input, _has_large_turbines(farm), progress)[0]


def survey(folder: FarmFolder, settings: InputSettings, progress: Progress) -> tuple[Catalog, index.Index]:
    """`scan` for a farm that has no `farm.yaml` yet, with the record of each file."""
    catalog, records = _scan(folder, settings, False, progress, always=True)
    assert records is not None
    return catalog, records


def load_catalog(folder: FarmFolder) -> Catalog | None:
    """The result of the last scan, if there was one."""
    cache = folder.state / "exports"
    snapshot = index.load(cache / _SNAPSHOT_FILE, Snapshot)
    return Catalog(cache, snapshot) if snapshot else None


def listing(folder: FarmFolder, farm: Farm) -> str:
    """A digest that changes when a file in `scada/`, or a setting that affects reading, does."""
    return _listing(take_inventory(folder.scada, farm.input), farm.input, _has_large_turbines(farm))


def _listing(inventory: Inventory, settings: InputSettings, large_turbines: bool) -> str:
    return digest(index.READER_VERSION, inventory, settings.model_dump_json(), large_turbines)


def _has_large_turbines(farm: Farm) -> bool:
    specs = (farm.turbine, *map(farm.spec, farm.turbines))
    return all(spec.rated_power_kw >= _SMALL_TURBINE_KW for spec in specs)


def _scan(
    folder: FarmFolder,
    settings: InputSettings,
    large_turbines: bool,
    progress: Progress,
    always: bool = False,
) -> tuple[Catalog, index.Index | None]:
    cache = folder.state / "exports"
    with folder.lock("exports"):
        inventory = take_inventory(folder.scada, settings)
        require_data(folder.scada, inventory)
        current = _listing(inventory, settings, large_turbines)
        before = load_catalog(folder)
        if before and before.listing == current and before.intact() and not always:
            return before, None

        from wind_assets.exports.updating import update_index

        records = update_index(folder.scada, cache, inventory, settings, large_turbines, progress)
        snapshot = Snapshot.of(records, current, settings)
        index.save(cache / _SNAPSHOT_FILE, snapshot)
        index.sweep(cache, snapshot.cache_files, before._snapshot.cache_files if before else {})
        return Catalog(cache, snapshot), records
