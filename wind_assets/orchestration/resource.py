"""The resource through which a run's assets reach the farm."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import date
from functools import cached_property

import dagster as dg

from wind_assets.errors import WindAssetsError
from wind_assets.exports.catalog import Catalog, load_catalog, scan
from wind_assets.farm.settings import Farm
from wind_assets.files import digest
from wind_assets.orchestration.backlog import DATA_VERSION_TAG, PLANNED_TAG, History
from wind_assets.orchestration.graph import (
    ASSETS,
    PARTITIONED,
    SCADA_FILES,
    STAGE_ASSETS,
    ancestors,
    code_version,
    outputs_fingerprint,
    parents,
)
from wind_assets.orchestration.instance import run_lock
from wind_assets.orchestration.scope import FARM_TAG, FarmScope, tagged_range, turbine_order
from wind_assets.orchestration.update import Workload
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.plan import Plan
from wind_assets.pipeline.publishing import publish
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


# The work behind an asset's step: computing its stage, saying what that took, and publishing.


def compute_stage(farm: FarmRun, stage: str) -> set[Key]:
    """Make the run's part of a stage fresh, and return the partitions that had to be computed."""
    workload, (turbines, months) = farm.workload, farm.extent(stage)
    if farm.recompute:
        workload.discard(stage, turbines, months)
    elif stage == farm.stages[0]:
        workload.begin(farm.stages, turbines, months)
    workload.refresh(stage, turbines, months)
    computed = farm.computed[stage] = workload.take_computed(stage)
    owners = turbines if stage in PARTITIONED else farm.pipeline.plan.owners(stage)
    _log_work(farm, stage, {Key(stage, owner, month) for owner in owners for month in months}, computed)
    # Whatever a user selects, the run ends by publishing. The backlog leaves that to its last run.
    if not farm.planned and stage == farm.selected[-1]:
        publish_run(farm)
    return computed


def publish_run(farm: FarmRun) -> str:
    """Publish, once, and return the outputs' fingerprint."""
    if farm.published is None:
        # An executor may reach this step before another branch of the graph is done.
        for stage in [name for name in farm.stages if name not in farm.computed]:
            farm.workload.refresh(stage, *farm.extent(stage))
        publish(farm.pipeline)
        farm.published = outputs_fingerprint(farm.pipeline)
    return farm.published


def _log_work(farm: FarmRun, stage: str, asked: set[Key], computed: set[Key]) -> None:
    done, reused = _count(stage, asked & computed), _count(stage, asked - computed)
    sentences = [f"{stage}: computed {done}, and reused {reused}."]
    if others := computed - asked:
        sentences.append(f"It also computed {_count(stage, others)} before or after those in their chains.")
    for name in [name for name in STAGE_ASSETS if name in ancestors(stage) and name not in farm.stages]:
        if needed := farm.workload.take_computed(name):
            sentences.append(f"It first computed {_count(name, needed)} of {name}.")
    # An event, unlike a line of `context.log`, is kept at any log level.
    farm.instance.report_engine_event(" ".join(sentences), farm.run, step_key=farm.scope.name(stage))


def _count(stage: str, keys: Collection[Key]) -> str:
    return f"{len(keys)} {'partition' if stage in PARTITIONED else 'month'}{'' if len(keys) == 1 else 's'}"


# The tags from which Dagster works out what is stale, which its UI calls "Unsynced".
#
# A partition has its fingerprint as its data version. An asset without partitions is harder:
# Dagster calls every partition below it stale when its data version changes, although a new day leaves all
# but one month as they were. So its data version is the fingerprint of what it has made stale there and is
# still to be redone, and is `IN_SYNC` when that is nothing.


IN_SYNC = "in-sync"
SELF_DEPENDENT = "posteriors"
"""Other stages carry state from month to month too, and the engine walks their chains as well. But a declared
self-dependency adds a wave of runs to a backfill by Dagster's own daemon, so only the priors' is declared."""

_NO_EVENT = "NULL"


def provenance_tags(farm: FarmRun, stage: str, keys: Sequence[Key]) -> dict[str, str]:
    """What all of a step's partitions were made with, and from which of their inputs' events."""
    history, plan = History(farm.instance, farm.scope), farm.pipeline.plan
    tags = {"dagster/code_version": code_version(stage), "dagster/data_version_is_user_provided": "true"}
    for parent in (*parents(stage), stage) if stage == SELF_DEPENDENT else parents(stage):
        # The engine reads fresh inputs whatever the history shows. If their events are yet to come, a
        # pointer to an earlier one would make these partitions look stale as soon as they do.
        ahead = parent == stage or (not farm.planned and _any_unrecorded(history, plan, parent, keys))
        latest, name = None if ahead else history.latest(parent), farm.scope.key(parent).to_user_string()
        tags[f"dagster/input_event_pointer/{name}"] = str(latest.storage_id) if latest else _NO_EVENT
        tags[f"dagster/input_data_version/{name}"] = IN_SYNC
    return tags


def unpartitioned_version(farm: FarmRun, plan: Plan, asset: str, *, after_run: bool = True) -> str:
    """The data version of `scada_files` or a whole-farm stage, as of the end of this run or as of now."""
    history, turbines, months = History(farm.instance, farm.scope), set(farm.range[0]), set(farm.range[1])
    outstanding = [
        plan.fingerprint(Key(reader, turbine, month))
        for reader in PARTITIONED
        if asset in parents(reader)
        for turbine in plan.turbines
        for month in history.unrecorded(plan, reader, turbine)
        if not (after_run and reader in farm.selected and turbine in turbines and month in months)
    ]
    return digest(outstanding) if outstanding else IN_SYNC


def inputs_back_in_sync(farm: FarmRun, stage: str) -> Iterator[dg.AssetMaterialization]:
    """Repeat the last event of each input without partitions whose changes this step has finished."""
    history = History(farm.instance, farm.scope)
    for parent in [name for name in parents(stage) if name not in PARTITIONED]:
        latest = history.latest(parent)
        event = latest and latest.asset_materialization
        if not event or not event.tags or event.tags.get(DATA_VERSION_TAG) == IN_SYNC:
            continue
        if unpartitioned_version(farm, farm.pipeline.plan, parent, after_run=False) == IN_SYNC:
            tags = {**event.tags, DATA_VERSION_TAG: IN_SYNC}
            yield dg.AssetMaterialization(event.asset_key, metadata=event.metadata, tags=tags)


def _any_unrecorded(history: History, plan: Plan, asset: str, keys: Sequence[Key]) -> bool:
    if asset not in PARTITIONED:
        return False
    months, turbines = {key.month for key in keys}, {key.turbine for key in keys}.intersection(plan.turbines)
    return any(months.intersection(history.unrecorded(plan, asset, turbine)) for turbine in turbines)
