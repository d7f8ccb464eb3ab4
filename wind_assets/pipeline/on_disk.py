"""The pipeline over a farm's folder: its exports in, partition files out, on all cores."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date
from typing import TYPE_CHECKING, Any, Self

from wind_assets.errors import WindAssetsError
from wind_assets.exports.catalog import Catalog, scan
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.plan import Plan
from wind_assets.progress import Progress, no_progress
from wind_assets.storage.file_store import FileStore
from wind_assets.storage.partition import Key

if TYPE_CHECKING:
    from wind_assets.pipeline.workers import Workers

# Below this many partitions of one stage, starting workers takes longer than they save.
_WORTH_WORKERS = 150


class Pipeline:
    """One snapshot of a farm's settings and exports. Use it in a `with` block, which ends its workers."""

    def __init__(
        self, folder: FarmFolder, farm: Farm, catalog: Catalog, progress: Progress = no_progress
    ) -> None:
        self.folder, self.catalog, self.progress = folder, catalog, progress
        self.plan = Plan(farm, catalog)
        try:
            self.plan.check()
        except WindAssetsError as error:
            raise WindAssetsError("\n".join([*map(str, catalog.problems), str(error)])) from None
        self.store = FileStore(folder)
        self.engine = Engine(self.plan, self.store)
        self._workers: Workers | None = None

    @classmethod
    def open(cls, folder: FarmFolder, progress: Progress = no_progress) -> Self:
        """Read the settings, and those exports that are new or changed."""
        farm = folder.settings()
        return cls(folder, farm, scan(folder, farm, progress), progress)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._workers:
            self._workers.close()

    def stale(self, stage: str, turbine: str) -> list[date]:
        """The months that have no fresh file."""
        stored = self.store.stored(stage, turbine)
        return [entry[0] for entry in self.plan.fingerprints(stage, turbine).items() if entry not in stored]

    def summary(self, key: Key) -> Mapping[str, Any]:
        return self.store.summary(key, self.plan.fingerprint(key)) or self.engine.partition(key).summary

    def refresh(self, stage: str, turbines: Iterable[str], months: Collection[date]) -> None:
        """Make these partitions fresh, with all they rest on and all stored months that rest on them."""
        work = {name: due for name in turbines if (due := self._due(stage, name, months))}
        if not work:
            return
        definition = self.plan.stages[stage]
        needed = {month for due in work.values() for month in due}
        for name in definition.inputs:
            whole_farm = definition.whole_farm or self.plan.stages[name].whole_farm
            self.refresh(name, self.plan.owners(name) if whole_farm else work, needed)
        total, done = sum(map(len, work.values())), 0
        self.progress(stage, done, total)
        for turbine in self._compute(stage, work, total):
            done += len(work[turbine])
            self.progress(stage, done, total)

    def _due(self, stage: str, turbine: str, months: Collection[date]) -> list[date]:
        stale = self.stale(stage, turbine)
        asked = [month for month in stale if month in months]
        outdated = {month for month, _ in self.store.stored(stage, turbine)}.intersection(stale)
        if not self.plan.stages[stage].folds:
            return asked
        last = max([*asked, *outdated], default=date.min)
        return [month for month in stale if month <= last]

    def _compute(self, stage: str, work: Mapping[str, list[date]], total: int) -> Iterable[str]:
        if len(work) > 1 and not self._workers and total >= _WORTH_WORKERS:
            from wind_assets.pipeline.workers import Workers, usable_cores

            self._workers = Workers(self.folder, self.plan) if usable_cores() > 1 else None
        if len(work) > 1 and self._workers:
            yield from self._workers.refresh(stage, work)
            return
        for turbine, months in work.items():
            self.engine.refresh(stage, turbine, months)
            yield turbine
