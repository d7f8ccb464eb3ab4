"""How each asset is declared to Dagster: its key, group, dependencies, versions and table."""

import warnings
from collections.abc import Callable
from typing import Any

import dagster as dg

from wind_assets.orchestration.graph import ASSETS, PARTITIONED, STAGE_ASSETS, group_of, parents
from wind_assets.orchestration.lineage import column_lineage
from wind_assets.orchestration.metadata import column_schema
from wind_assets.orchestration.resource import resource_key
from wind_assets.orchestration.scope import FarmScope
from wind_assets.orchestration.staleness import SELF_DEPENDENT
from wind_assets.orchestration.versions import code_version
from wind_assets.storage.schema import table_schema

_PREVIOUS_MONTH = {
    "turbine": dg.DimensionPartitionMapping("turbine", dg.IdentityPartitionMapping()),
    "month": dg.DimensionPartitionMapping("month", dg.TimeWindowPartitionMapping(-1, -1)),
}

Declaration = Callable[[Callable[..., Any]], dg.AssetsDefinition]


def farm_asset(scope: FarmScope, name: str, **details: Any) -> Declaration:
    """A decorator for an asset's body. `details` are further arguments of `AssetSpec`."""
    key, deps = scope.key(name), [dg.AssetDep(scope.key(parent)) for parent in parents(name)]
    if name == SELF_DEPENDENT:
        # Dagster's version is bounded, so its note on a beta feature would only alarm users.
        with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):
            deps.append(dg.AssetDep(key, partition_mapping=dg.MultiPartitionMapping(_PREVIOUS_MONTH)))
    group = scope.name(group_of(name), separator="/")
    return dg.multi_asset(
        name=scope.name(name),
        specs=[dg.AssetSpec(key, deps=deps, group_name=group, code_version=code_version(name), **details)],
        required_resource_keys={resource_key(scope)},
        backfill_policy=dg.BackfillPolicy.single_run() if name in PARTITIONED else None,
        # Keeps the steps in order where a selection leaves out the assets that link them.
        op_tags={"dagster/priority": str(-ASSETS.index(name))},
    )


def table_asset(
    scope: FarmScope, name: str, partitions: dg.PartitionsDefinition | None = None
) -> Declaration:
    """`farm_asset` for a table that `sql/tables/` describes."""
    metadata: dict[str, Any] = {
        "dagster/column_schema": column_schema(name),
        "dagster/column_lineage": column_lineage(scope, name),
    }
    if published := name not in STAGE_ASSETS or STAGE_ASSETS[name].published:
        # Dagster takes assets with one table name for the same table, even in different farms.
        metadata["dagster/table_name"] = scope.name(name, separator=".")
    return farm_asset(
        scope,
        name,
        description=table_schema(name).description,
        metadata=metadata,
        partitions_def=partitions,
        kinds={"duckdb" if published else "python"},
    )
