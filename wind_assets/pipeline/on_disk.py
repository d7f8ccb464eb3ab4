"""The pipeline over a farm's folder, on all cores: exports go in, and partition files come out."""

import sys
from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date
from itertools import groupby
from typing import TYPE_CHECKING, Any, Self

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.ingest.catalog import Catalog, scan
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.plan import Plan
from wind_assets.pipeline.stage import Stage
from wind_assets.runtime import Progress, no_progress
from wind_assets.storage.file_store import FileStore
from wind_assets.storage.partition import Key

if TYPE_CHECKING:
    from wind_assets.pipeline.workers import Workers

_WORTH_WORKERS = 300
"""Partitions from which workers save more time than they take to import the product."""
_WORTH_FORKING = 30
"""The same for workers that are forked, and import nothing."""

_Work = dict[str, dict[str, list[date]]]
"""Months to compute, by stage and turbine."""


class Pipeline:
    """The engine on one snapshot of a farm's folder. Use it in a `with` block, which ends its workers."""

    def __init__(
        self, folder: FarmFolder, farm: Farm, catalog: Catalog, progress: Progress = no_progress
    ) -> None:
        self.folder, self.catalog, self.progress = folder, catalog, progress
        self.plan = Plan(farm, catalog)
        try:
            self.plan.check()
        except WindAssetsError as error:
            # Where there are no rows at all, a notice may say what they wait for.
            reasons = [*catalog.problems, *(() if catalog.spans() else catalog.notices), error]
            raise WindAssetsError("\n".join(map(str, reasons))) from None
        self.store = FileStore(folder)
        self.engine = Engine(self.plan, self.store)
        self._workers: Workers | None = None
        self._computed: dict[str, set[Key]] = defaultdict(set)
        self.may_fork = False
        """Set by a caller whose process has no open connection and no busy thread when work begins."""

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
            self._workers = None

    @property
    def has_forked(self) -> bool:
        return bool(self._workers and self._workers.forked)

    def stale(self, stage: str, turbine: str) -> list[date]:
        """Months that have no fresh file."""
        return self.store.lacking(stage, turbine, self.plan.fingerprints(stage, turbine))

    def is_fresh(self, *stages: str) -> bool:
        return not any(self.stale(stage, owner) for stage in stages for owner in self.plan.owners(stage))

    def summary(self, key: Key) -> Mapping[str, Any]:
        return self.store.summary(key, self.plan.fingerprint(key)) or self.engine.partition(key).summary

    def refresh(self, stage: str, turbines: Collection[str], months: Collection[date]) -> None:
        """Make these partitions fresh, with all they rest on and all stored months that rest on them."""
        for name, chains in self.begin([stage], turbines, months).items():
            for done, (turbine, due) in enumerate(chains.items()):
                self.progress(name, done, len(chains))
                if self._workers:
                    self._workers.wait(name, turbine)
                if self.stale(name, turbine):
                    self.engine.refresh(name, turbine, due)
            self.progress(name, len(chains), len(chains))

    def refresh_all(self) -> None:
        """Compute every partition that is stale or missing."""
        self.begin_all()
        for stage in self.plan.stages:
            self.refresh(stage, self.plan.turbines, self.plan.months)

    def discard(self, stage: str, turbines: Collection[str], months: Collection[date]) -> None:
        """Delete these partitions' files, so that they are computed again."""
        for owner in self._owners(stage, turbines):
            self.store.discard(stage, owner, months)

    def take_computed(self, stage: str) -> set[Key]:
        """The stage's partitions that had to be computed since the last call."""
        return self._computed.pop(stage, set())

    def begin_all(self) -> None:
        self.begin(self.plan.stages, self.plan.turbines, self.plan.months)

    def begin(self, stages: Collection[str], turbines: Collection[str], months: Collection[date]) -> _Work:
        """What `refresh` would compute for these stages. If that is much, workers start on it."""
        work = self._work(stages, turbines, months)
        for name, chains in work.items():
            for turbine, due in chains.items():
                self._computed[name].update(Key(name, turbine, month) for month in due)
        size = sum(len(due) for chains in work.values() for due in chains.values())
        forks = self.may_fork and sys.platform == "linux"
        # Later, the caller may have opened what a forked process must not share.
        self.may_fork = False
        is_much = size >= (_WORTH_FORKING if forks else _WORTH_WORKERS)
        if not self._workers and is_much and max(map(len, work.values())) > 1:
            from wind_assets.pipeline.workers import Workers, usable_cores

            if usable_cores() > 1:
                self._workers = Workers(self.folder, self.plan, usable_cores(), fork=forks)
        if self._workers:
            for _, alike in groupby(work, lambda name: self.plan.stages[name].whole_farm):
                together: dict[str, dict[str, list[date]]] = defaultdict(dict)
                for name in alike:
                    for turbine, due in work[name].items():
                        together[turbine][name] = due
                for turbine, stages in together.items():
                    self._workers.submit(turbine, stages)
        return work

    def _owners(self, stage: str, turbines: Collection[str]) -> Collection[str]:
        return self.plan.owners(stage) if self.plan.stages[stage].whole_farm else turbines

    def _work(self, stages: Collection[str], turbines: Collection[str], months: Collection[date]) -> _Work:
        """Stale partitions among these and among those that they rest on, with the stages in their order."""
        asked: dict[str, dict[str, set[date]]] = defaultdict(dict)
        for name in stages:
            asked[name] = {owner: set(months) for owner in self._owners(name, turbines)}
        work: _Work = {}
        for stage in reversed(self.plan.stages.values()):
            for turbine, wanted in asked[stage.name].items():
                if not (due := self._due(stage, turbine, wanted)):
                    continue
                work.setdefault(stage.name, {})[turbine] = due
                for name in stage.inputs:
                    whole_farm = stage.whole_farm or self.plan.stages[name].whole_farm
                    for owner in self.plan.owners(name) if whole_farm else [turbine]:
                        asked[name].setdefault(owner, set()).update(due)
        return dict(reversed(work.items()))

    def _due(self, stage: Stage, turbine: str, months: Collection[date]) -> list[date]:
        stale = self.stale(stage.name, turbine)
        asked = [month for month in stale if month in months]
        if not stale or not stage.folds:
            return asked
        if stale[-1] in months:
            return stale
        outdated = {month for month, _ in self.store.stored(stage.name, turbine)}.intersection(stale)
        last = max([*asked, *outdated], default=date.min)
        return [month for month in stale if month <= last]
