"""The resource through which a run's assets reach the farm."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path

import dagster as dg

from wind_assets.errors import WindAssetsError
from wind_assets.exports.catalog import Catalog, load_catalog, scan
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.orchestration.backlog import INCIDENTS, PUBLISHERS, SCADA_FILES
from wind_assets.orchestration.ledger import Ledger
from wind_assets.orchestration.liveness import run_lock
from wind_assets.orchestration.partitions import OWN_TAG, PLANNED_TAG
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.publishing import publish


class FarmRun:
    """One run's snapshot of the farm, taken when an asset first needs it."""

    def __init__(
        self, folder: FarmFolder, run: dg.DagsterRun, ledger: Ledger, shared: Pipeline | None
    ) -> None:
        self.folder, self.ledger, self._run, self._shared = folder, ledger, run, shared
        self.planned = PLANNED_TAG in run.tags
        self.cleanup = ExitStack()
        self._unfinished = {name for name in PUBLISHERS if self.selects(name)}

    @cached_property
    def settings(self) -> Farm:
        return self._shared.plan.farm if self._shared else self.folder.settings()

    @cached_property
    def catalog(self) -> Catalog:
        if self._shared:
            return self._shared.catalog
        # The sensor has seen the scanned files settle; newer ones may still be growing.
        if self.planned and not self.selects(SCADA_FILES):
            latest = load_catalog(self.folder)
            if latest and latest.intact():
                return latest
        return scan(self.folder, self.settings)

    @cached_property
    def pipeline(self) -> Pipeline:
        return self._shared or self.cleanup.enter_context(Pipeline(self.folder, self.settings, self.catalog))

    def finish(self, asset: str) -> None:
        """Whatever a user selects, and in whatever order Dagster runs it, the last asset publishes."""
        self._unfinished.discard(asset)
        if asset == INCIDENTS or not (self._unfinished or self.planned):
            publish(self.pipeline)

    def selects(self, asset: str) -> bool:
        # A run in this process records only its steps, which have the assets' names.
        keys, steps = self._run.asset_selection, self._run.step_keys_to_execute
        return dg.AssetKey(asset) in keys if keys else not steps or asset in steps


def farm_resource(folder: FarmFolder, shared: Pipeline | None) -> dg.ResourceDefinition:
    """`shared` lets several runs in one process use one snapshot and one pool of workers."""

    @dg.resource(description="The farm's folder: its settings, exports and stored results.")
    def farm(context: dg.InitResourceContext) -> Iterator[FarmRun]:
        assert context.run and context.instance
        run = FarmRun(folder, context.run, ledger_of(context.instance), shared)
        with run_lock(folder, context.run.run_id), run.cleanup:
            context.instance.add_run_tags(context.run.run_id, {OWN_TAG: "true"})
            yield run

    return farm


def ledger_of(instance: dg.DagsterInstance) -> Ledger:
    return Ledger(Path(instance.root_directory))


@contextmanager
def plain_failures() -> Iterator[None]:
    """Show the user's own mistakes as a message, not as a chain of exceptions."""
    try:
        yield
    except WindAssetsError as error:
        raise dg.Failure(str(error)) from None
