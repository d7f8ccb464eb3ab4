"""Starting a pipeline's workers ahead of the stages that need them, and recording what was computed."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date

from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.storage.partition import Key


class Workload:
    def __init__(self, pipeline: Pipeline) -> None:
        self.pipeline, self._plan = pipeline, pipeline.plan
        self._computed: dict[str, set[Key]] = defaultdict(set)

    def begin(self, stages: Collection[str], turbines: Collection[str], months: Collection[date]) -> None:
        """Start the workers on these stages and on everything upstream."""
        wanted = {stage: self._owners(stage, turbines) for stage in stages}
        for name, due in self.pipeline.begin(wanted, months).items():
            self._computed[name].update(Key(name, owner, month) for owner in due for month in due[owner])

    def refresh(self, stage: str, turbines: Collection[str], months: Collection[date]) -> None:
        """Compute those of these partitions that are stale or missing."""
        self.begin([stage], turbines, months)
        self.pipeline.refresh(stage, self._owners(stage, turbines), months)

    def refresh_all(self) -> None:
        """Compute every partition that is stale or missing."""
        plan = self._plan
        self.begin(plan.stages, plan.turbines, plan.months)
        for stage in plan.stages:
            self.refresh(stage, plan.turbines, plan.months)

    def discard(self, stage: str, turbines: Collection[str], months: Collection[date]) -> None:
        """Delete these partitions' files, so that they are computed again."""
        for owner in self._owners(stage, turbines):
            self.pipeline.store.discard(stage, owner, months)

    def take_computed(self, stage: str) -> set[Key]:
        """The stage's partitions that had to be computed since the last call."""
        return self._computed.pop(stage, set())

    def _owners(self, stage: str, turbines: Collection[str]) -> Iterable[str]:
        return self._plan.owners(stage) if self._plan.stages[stage].whole_farm else turbines
