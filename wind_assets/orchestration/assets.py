"""The partitioned assets, one for each published stage."""

from collections.abc import Iterator
from datetime import date

import dagster as dg

from wind_assets.errors import WindAssetsError
from wind_assets.orchestration.backlog import ASSET_STAGES, INCIDENTS, SCADA_FILES
from wind_assets.orchestration.metadata import plot_metadata, table_metadata
from wind_assets.orchestration.partitions import parse_key
from wind_assets.orchestration.resource import FarmRun, plain_failures
from wind_assets.pipeline.publishing import publish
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
    ) -> Iterator[dg.MaterializeResult[None]]:
        with plain_failures():
            chains = _materialize(context, farm, stage)
            if _is_last_to_run(farm, stage):
                publish(farm.pipeline)
        yield dg.MaterializeResult()
        # Dagster has stored the events by the time it asks for more.
        for turbine, fingerprints in chains.items():
            farm.ledger.record(stage.name, turbine, fingerprints)

    return asset


def _dependencies(stage: Stage) -> list[dg.AssetDep]:
    stages = {each.name: each for each in STAGES}
    mappings: dict[str, dg.PartitionMapping | None] = {}
    for name in stage.inputs:
        if stages[name].whole_farm:
            # A mapping that leaves out the turbine depends on all turbines.
            all_turbines = dg.MultiPartitionMapping(_SAME_MONTH)
            mappings |= dict.fromkeys(_published_inputs(stages[name], stages), all_turbines)
        else:
            mappings.setdefault(name, None)
    # Other stages carry state from month to month too, and the engine walks their chains as well. Each
    # declared self-dependency costs a backfill one run a turbine, so only the priors' is declared.
    if stage.name == "posteriors":
        mappings[stage.name] = dg.MultiPartitionMapping(_PREVIOUS_MONTH)
    return [dg.AssetDep(name, partition_mapping=each) for name, each in mappings.items()] or [
        dg.AssetDep(SCADA_FILES)
    ]


def _published_inputs(stage: Stage, stages: dict[str, Stage]) -> Iterator[str]:
    for name in stage.inputs:
        yield from [name] if stages[name].published else _published_inputs(stages[name], stages)


def _materialize(
    context: dg.AssetExecutionContext, farm: FarmRun, stage: Stage
) -> dict[str, dict[date, str]]:
    """Refresh the run's partitions and describe each. Returns their fingerprints by turbine."""
    pipeline, plan = farm.pipeline, farm.pipeline.plan
    keys = {name: Key(stage.name, *parse_key(name)) for name in context.partition_keys}
    turbines, months = {key.turbine for key in keys.values()}, {key.month for key in keys.values()}
    if outside := months.difference(plan.months):
        raise WindAssetsError(
            f"{min(outside):%Y-%m} lies outside start and end in farm.yaml. Reload the definitions."
        )
    present = sorted(turbines.intersection(plan.turbines))
    pipeline.refresh(stage.name, present, months)
    chains: dict[str, dict[date, str]] = {turbine: {} for turbine in present}
    for name, key in keys.items():
        if key.turbine in chains:
            context.add_asset_metadata(pipeline.summary(key), partition_key=name)
            chains[key.turbine][key.month] = plan.fingerprint(key)
        else:
            context.add_asset_metadata({"rows": 0, "note": "Not in the exports."}, partition_key=name)
    if present and (len(months) == 1 or plan.months[-1] in months):
        plot = plot_metadata(pipeline.engine, stage.name, present, max(months))
        context.add_asset_metadata(plot, partition_key=context.partition_keys[-1])
    return chains


def _is_last_to_run(farm: FarmRun, stage: Stage) -> bool:
    """Whatever a user selects, the run ends with its results in the warehouse."""
    later = [each.name for each in ASSET_STAGES[ASSET_STAGES.index(stage) + 1 :]]
    return not farm.planned and not any(map(farm.selects, [*later, INCIDENTS]))
