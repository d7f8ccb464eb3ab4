"""Starting the pipeline's work ahead of the steps that ask for it, and remembering what that work was."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date

from wind_assets.orchestration.graph import ancestors
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.storage.partition import Key


class Workload:
    """A pipeline, and the partitions that it has been found to need. Workers may have done them since."""

    def __init__(self, pipeline: Pipeline) -> None:
        self.pipeline = pipeline
        self._due: dict[str, set[Key]] = defaultdict(set)

    def begin(self, stages: Collection[str], turbines: Collection[str], months: Collection[date]) -> None:
        """Let the workers start on these stages, and on all that they rest on."""
        upstream = frozenset[str]().union(*map(ancestors, stages))
        for stage in [name for name in stages if name not in upstream]:
            for name, chains in self.pipeline.begin(stage, self._owners(stage, turbines), months).items():
                self._due[name].update(Key(name, owner, month) for owner in chains for month in chains[owner])

    def refresh(self, stage: str, turbines: Collection[str], months: Collection[date]) -> None:
        """Make these partitions fresh."""
        self.begin([stage], turbines, months)
        self.pipeline.refresh(stage, self._owners(stage, turbines), months)

    def discard(self, stage: str, turbines: Collection[str], months: Collection[date]) -> None:
        """Delete these partitions' files, so that they are computed again."""
        for owner in self._owners(stage, turbines):
            self.pipeline.store.discard(stage, owner, months)

    def take_computed(self, stage: str) -> set[Key]:
        """The stage's partitions that had to be computed. Each is handed out once."""
        return self._due.pop(stage, set())

    def _owners(self, stage: str, turbines: Collection[str]) -> Iterable[str]:
        plan = self.pipeline.plan
        return plan.owners(stage) if plan.stages[stage].whole_farm else turbines
