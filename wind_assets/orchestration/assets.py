"""The partitioned assets, one for each published stage."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from wind_assets.errors import WindAssetsError
from wind_assets.orchestration.backlog import ASSET_STAGES, SCADA_FILES
from wind_assets.orchestration.metadata import add_partition_metadata, plot_metadata, table_metadata
from wind_assets.orchestration.partitions import parse_key
from wind_assets.orchestration.resource import FarmRun, plain_failures
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.stage import Stage
from wind_assets.pipeline.stages import STAGES
from wind_assets.storage.partition import Key
from wind_assets.storage.schema import table_schema

_SAME_MONTH = {"month": dg.DimensionPartitionMapping("month", dg.IdentityPartitionMapping())}
_PREVIOUS_MONTH = {
    "turbine": dg.DimensionPartitionMapping("turbine", dg.IdentityPartitionMapping()),
    "month": dg.DimensionPartitionMapping("month", dg.TimeWindowPartitionMapping(-1, -1)),
}


def stage_asset(stage: Stage, partitions: dg.MultiPartitionsDefinition) -> dg.AssetsDefinition:
    @dg.asset(
        name=stage.name,
        description=table_schema(stage.name).description,
        metadata=table_metadata(stage.name),
        deps=_dependencies(stage),
        partitions_def=partitions,
        backfill_policy=dg.BackfillPolicy.single_run(),
        kinds={"duckdb"},
    )
    def asset(
        context: dg.AssetExecutionContext, farm: dg.ResourceParam[FarmRun]
    ) -> Iterator[dg.MaterializeResult[None] | dg.AssetMaterialization]:
        keys = {name: Key(stage.name, *parse_key(name)) for name in context.partition_keys}
        with plain_failures():
            metadata = _materialize(farm, keys)
            newest, plot = _plot(farm.pipeline, keys)
            farm.finish(stage.name)
        metadata[newest] |= plot
        add_partition_metadata(context, metadata)
        yield dg.MaterializeResult()
        if plot and len(keys) > 1:
            # Dagster records a range in any order, and an asset's page shows the last event.
            yield dg.AssetMaterialization(stage.name, metadata=metadata[newest], partition=newest)
        # Dagster has stored the events by the time it asks for more.
        farm.ledger.record(farm.pipeline.plan, keys.values())

    return asset


def _dependencies(stage: Stage) -> list[dg.AssetDep]:
    stages = {each.name: each for each in STAGES}
    mappings: dict[str, dg.PartitionMapping | None] = {}
    for name in stage.inputs:
        if stages[name].whole_farm:
            # A mapping that leaves out the turbine depends on all turbines. Dagster resolves it pair by
            # pair, so only the last input gets one; the others lie upstream of that.
            mappings[stages[name].inputs[-1]] = dg.MultiPartitionMapping(_SAME_MONTH)
        else:
            mappings.setdefault(name, None)
    # Other stages carry state from month to month too, and the engine walks their chains as well. Each
    # declared self-dependency costs a backfill one run a turbine, so only the priors' is declared.
    if stage.name == "posteriors":
        mappings[stage.name] = dg.MultiPartitionMapping(_PREVIOUS_MONTH)
    return [dg.AssetDep(name, partition_mapping=each) for name, each in mappings.items()] or [
        dg.AssetDep(SCADA_FILES)
    ]


def _materialize(farm: FarmRun, keys: dict[str, Key]) -> dict[str, dict[str, Any]]:
    """Refresh one stage's partitions, and return each one's metadata."""
    pipeline, plan = farm.pipeline, farm.pipeline.plan
    (stage,), turbines, months = map(set, zip(*keys.values(), strict=True))
    if outside := months.difference(plan.months):
        raise WindAssetsError(
            f"{min(outside):%Y-%m} lies outside start and end in farm.yaml. Reload the definitions."
        )
    turbines.intersection_update(plan.turbines)
    last = [each.name for each in ASSET_STAGES if farm.selects(each.name)][-1]
    pipeline.begin(last, sorted(turbines), months)
    pipeline.refresh(stage, sorted(turbines), months)
    absent = {"rows": 0, "note": "The turbine is not in the exports."}
    return {
        name: dict(pipeline.summary(key) if key.turbine in turbines else absent) for name, key in keys.items()
    }


def _plot(pipeline: Pipeline, keys: dict[str, Key]) -> tuple[str, dict[str, Any]]:
    """The run's newest partition, and one plot of all its turbines as of that month."""
    newest = max(keys, key=lambda name: keys[name].month)
    turbines = sorted({key.turbine for key in keys.values()}.intersection(pipeline.plan.turbines))
    stage, _, month = keys[newest]
    # A backfill that Dagster splits by month would otherwise draw a plot for every month.
    if turbines and (len(keys) == 1 or month == pipeline.plan.months[-1]):
        return newest, plot_metadata(pipeline.engine, stage, turbines, month)
    return newest, {}
