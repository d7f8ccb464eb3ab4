"""The assets of the pipeline's stages."""

from collections.abc import Iterator, Sequence
from typing import Any

import dagster as dg

from wind_assets.orchestration import internals
from wind_assets.orchestration.history import DATA_VERSION_TAG, FINGERPRINT_TAG
from wind_assets.orchestration.metadata import plot_metadata
from wind_assets.orchestration.partitions import partition_key, turbine_key
from wind_assets.orchestration.resource import FarmRun, farm_of
from wind_assets.orchestration.scope import FarmScope
from wind_assets.orchestration.specs import table_asset
from wind_assets.orchestration.staleness import inputs_back_in_sync, provenance_tags, unpartitioned_version
from wind_assets.orchestration.steps import compute_stage
from wind_assets.orchestration.versions import stored_fingerprint
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.storage.partition import Key

_ABSENT: dict[str, Any] = {"rows": 0, "note": "The turbine is not in the exports."}


def partitioned_asset(scope: FarmScope, stage: str, months: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    """A stage by turbine × month. One step covers any range of them."""

    @table_asset(scope, stage, months)
    def asset(context: dg.AssetExecutionContext) -> Iterator[Any]:
        with farm_of(context, scope) as farm:
            computed = compute_stage(farm, stage)
            yield from internals.store_materializations(context, _materializations(farm, stage, computed))
            if len(computed) < len(farm.range[0]) * len(farm.range[1]):
                # Results that are only entered again may be those of a run that was deleted.
                internals.recount_partitions(farm.instance, scope.key(stage))
            yield from inputs_back_in_sync(farm, stage)
        yield dg.MaterializeResult(metadata=internals.ALREADY_STORED)

    return asset


def whole_farm_asset(scope: FarmScope, stage: str) -> dg.AssetsDefinition:
    """A stage that compares all turbines. It covers the months of its run, or else all months."""

    @table_asset(scope, stage)
    def asset(context: dg.AssetExecutionContext) -> Iterator[Any]:
        with farm_of(context, scope) as farm:
            computed, months = compute_stage(farm, stage), farm.extent(stage)[1]
            yield dg.MaterializeResult(
                metadata={"months computed": len(computed), "up to": f"{months[-1]:%Y-%m}"},
                data_version=dg.DataVersion(unpartitioned_version(farm, farm.pipeline.plan, stage)),
                tags={FINGERPRINT_TAG: stored_fingerprint(farm.pipeline, [stage])},
            )

    return asset


def _materializations(farm: FarmRun, stage: str, computed: set[Key]) -> list[dg.AssetMaterialization]:
    """One event for each of the run's partitions. The newest comes last, which the asset's page shows."""
    pipeline, (turbines, months), asset_key = farm.pipeline, farm.range, farm.scope.key(stage)
    keys = [Key(stage, turbine, month) for month in months for turbine in turbines]
    common_tags, events = provenance_tags(farm, stage, keys), []
    for key in keys:
        metadata, version = dict(_ABSENT), "absent"
        if key.turbine in pipeline.plan.turbines:
            metadata = {**pipeline.summary(key), "in this run": "computed" if key in computed else "reused"}
            version = pipeline.plan.fingerprint(key)
        if key == keys[-1]:
            metadata |= _plot(pipeline, keys)
        tags = {
            **common_tags,
            DATA_VERSION_TAG: version,
            "dagster/partition/month": str(key.month),
            "dagster/partition/turbine": turbine_key(key.turbine),
        }
        name = partition_key(key.turbine, key.month)
        events.append(dg.AssetMaterialization(asset_key, metadata=metadata, partition=name, tags=tags))
    return events


def _plot(pipeline: Pipeline, keys: Sequence[Key]) -> dict[str, Any]:
    """One plot of all the run's turbines, as of its last month."""
    turbines = sorted({key.turbine for key in keys}.intersection(pipeline.plan.turbines))
    return plot_metadata(pipeline.engine, keys[-1].stage, turbines, keys[-1].month) if turbines else {}
