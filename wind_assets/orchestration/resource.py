"""The resource through which a run's assets reach the farm."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from functools import cached_property

import dagster as dg

from wind_assets.errors import WindAssetsError
from wind_assets.exports.catalog import Catalog, load_catalog, scan
from wind_assets.farm.settings import Farm
from wind_assets.orchestration.backlog import PLANNED_TAG
from wind_assets.orchestration.graph import ASSETS, PARTITIONED, SCADA_FILES, STAGE_ASSETS
from wind_assets.orchestration.liveness import run_lock
from wind_assets.orchestration.partitions import tagged_range, turbine_order
from wind_assets.orchestration.scope import FARM_TAG, FarmScope
from wind_assets.orchestration.workload import Workload
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.plan import Plan
from wind_assets.storage.partition import Key

_RECOMPUTE = dg.Field(
    bool,
    default_value=False,
    description="Compute the selected partitions again, even those whose stored results are up to date.",
)


class FarmRun:
    """One run's snapshot of the farm, taken when an asset first needs it, and what the run was asked for."""

    def __init__(self, scope: FarmScope, context: dg.InitResourceContext, shared: Workload | None) -> None:
        assert context.run and context.instance
        self.scope, self.run, self.instance, self._shared = scope, context.run, context.instance, shared
        self.recompute: bool = context.resource_config["recompute"]
        # A run that is executed again inherits the tag, and is no longer part of a plan.
        self.planned = PLANNED_TAG in self.run.tags and not self.run.parent_run_id
        self.selected = [asset for asset in ASSETS if self._selects(asset)]
        self.stages = [asset for asset in self.selected if asset in STAGE_ASSETS]
        self.computed: dict[str, set[Key]] = {}
        """For each stage whose step this process has taken, the partitions that it had to compute."""
        self.published: str | None = None
        """The outputs' fingerprint, once this process has published."""
        self.cleanup = ExitStack()

    @cached_property
    def settings(self) -> Farm:
        return self._shared.pipeline.plan.farm if self._shared else self.scope.folder.settings()

    @cached_property
    def catalog(self) -> Catalog:
        if self._shared:
            return self._shared.pipeline.catalog
        # The sensor has seen the scanned files settle; newer ones may still be growing.
        if self.planned and SCADA_FILES not in self.selected:
            latest = load_catalog(self.scope.folder)
            if latest and latest.intact():
                return latest
        return scan(self.scope.folder, self.settings)

    @property
    def plan(self) -> Plan:
        """The pipeline's plan, but without the refusal of settings that do not fit the data."""
        return self._shared.pipeline.plan if self._shared else Plan(self.settings, self.catalog)

    @cached_property
    def workload(self) -> Workload:
        if self._shared:
            return self._shared
        return Workload(self.cleanup.enter_context(Pipeline(self.scope.folder, self.settings, self.catalog)))

    @property
    def pipeline(self) -> Pipeline:
        return self.workload.pipeline

    @cached_property
    def range(self) -> tuple[list[str], list[date]]:
        """The turbines and months of the run's partitions."""
        return tagged_range(self.run.tags, turbine_order(self.instance, self.scope))

    def extent(self, stage: str) -> tuple[list[str], list[date]]:
        """The turbines and months for which this run computes a stage."""
        plan, (turbines, months) = self.pipeline.plan, self.range
        if outside := set(months).difference(plan.months):
            raise WindAssetsError(
                f"{min(outside):%Y-%m} lies outside start and end in farm.yaml. Reload the definitions."
            )
        if stage not in PARTITIONED and (self.planned or not months):
            months = list(plan.months)
        return [name for name in turbines if name in plan.turbines], months

    def _selects(self, asset: str) -> bool:
        keys, steps = self.run.asset_selection, self.run.step_keys_to_execute
        chosen = self.scope.key(asset) in keys if keys else not self.run.asset_check_selection
        return chosen and (not steps or self.scope.name(asset) in steps)


def resource_key(scope: FarmScope) -> str:
    return scope.name("wind_farm")


def farm_resource(scope: FarmScope, shared: Workload | None) -> dg.ResourceDefinition:
    """`shared` lets several runs in one process use one snapshot and one pool of workers."""

    @dg.resource({"recompute": _RECOMPUTE}, description="The farm's settings, exports and stored results.")
    def farm(context: dg.InitResourceContext) -> Iterator[FarmRun]:
        farm_run = FarmRun(scope, context, shared)
        run = farm_run.run
        with run_lock(scope.folder, run.run_id), farm_run.cleanup:
            if FARM_TAG not in run.tags:
                farm_run.instance.add_run_tags(run.run_id, {FARM_TAG: scope.id})
            yield farm_run

    return farm


@contextmanager
def farm_of(
    context: dg.AssetExecutionContext | dg.AssetCheckExecutionContext, scope: FarmScope
) -> Iterator[FarmRun]:
    """The farm, for the body of an asset or a check."""
    with plain_failures():
        yield getattr(context.resources, resource_key(scope))


@contextmanager
def plain_failures() -> Iterator[None]:
    """Show the user's own mistakes as a message, not as a chain of exceptions."""
    try:
        yield
    except WindAssetsError as error:
        raise dg.Failure(str(error)) from None
