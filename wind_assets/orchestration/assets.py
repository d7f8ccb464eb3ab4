"""How a farm's assets are declared to Dagster: their keys, dependencies, partitions, columns and checks.

One function materializes any selection of them, as with Dagster's own integrations of dbt and dlt. Its events
can then give each partition a version and a provenance of its own, and a run is a single step.
"""

import os
import warnings
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import dagster as dg
import yaml
from pydantic import Field

from wind_assets.files import bundled_path
from wind_assets.orchestration.graph import (
    ASSETS,
    INCIDENTS,
    PARTITIONED,
    REPORT,
    SCADA_FILES,
    SELF_DEPENDENT,
    STAGE_ASSETS,
    code_version,
    group_of,
    parents,
)
from wind_assets.orchestration.home import is_kept_by_us
from wind_assets.orchestration.materializing import FarmRun, plain_failures
from wind_assets.orchestration.scope import FarmScope, MonthRange, turbine_months
from wind_assets.orchestration.update import Workload
from wind_assets.services.checks import CHECKS
from wind_assets.storage.schema import table_schema

_PREVIOUS_MONTH = {
    "turbine": dg.DimensionPartitionMapping("turbine", dg.IdentityPartitionMapping()),
    "month": dg.DimensionPartitionMapping("month", dg.TimeWindowPartitionMapping(-1, -1)),
}
_SET_ASIDE = [
    dg.TableColumn("file", "VARCHAR", "A file that was set aside, as its path below scada/."),
    dg.TableColumn("line", "BIGINT", "Where the trouble begins, if that is known."),
    dg.TableColumn("reason", "VARCHAR", "What is wrong, and the remedy."),
]


class RunOptions(dg.ConfigurableResource):  # type: ignore[type-arg]
    """These are the choices that the launchpad offers for a run of the farm's assets."""

    recompute: bool = Field(
        default=False, description="Compute the selected partitions again, even those that are up to date."
    )


def farm_assets(
    scope: FarmScope, months: MonthRange, shared: Workload | None, sources: Sequence[dg.AssetKey] = ()
) -> dg.AssetsDefinition:
    """Return all of a farm's assets and checks. With `shared`, runs in one process share a snapshot."""
    partitions = turbine_months(scope, months)
    specs = [
        _spec(scope, name, partitions).merge_attributes(deps=sources if name == SCADA_FILES else ())
        for name in ASSETS
    ]

    @dg.multi_asset(
        name=scope.name("wind_farm"),
        specs=[dg.AssetSpec(spec.key) for spec in specs],
        # The checks have no partitions, since a run of a range would give them none.
        check_specs=[
            dg.AssetCheckSpec(check.name, asset=scope.key(check.asset), description=check.description)
            for check in CHECKS
        ],
        can_subset=True,
        required_resource_keys={scope.resource},
    )
    def step(context: dg.AssetExecutionContext) -> Iterator[Any]:
        options: RunOptions = getattr(context.resources, scope.resource)
        with plain_failures():
            yield from FarmRun(context, scope, shared, recompute=options.recompute).stream()

    # The dependencies go on the assets alone. On an input of the step, the prior's mapping would be applied
    # to every reader of `posteriors`, and fail for one that has no partitions.
    return dg.AssetsDefinition(
        node_def=step.op,
        keys_by_output_name=step.keys_by_output_name,
        check_specs_by_output_name=step.check_specs_by_output_name,
        specs=specs,
        can_subset=True,
        backfill_policy=dg.BackfillPolicy.single_run(),
    )


def _spec(scope: FarmScope, name: str, partitions: dg.PartitionsDefinition) -> dg.AssetSpec:
    deps = [dg.AssetDep(scope.key(parent)) for parent in parents(name)]
    if name == SELF_DEPENDENT:
        # Dagster's version is bounded, so its note on a beta feature would only alarm users.
        with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):
            mapping = dg.MultiPartitionMapping(_PREVIOUS_MONTH)
            deps.append(dg.AssetDep(scope.key(name), partition_mapping=mapping))
    return dg.AssetSpec(
        scope.key(name),
        deps=deps,
        group_name=scope.name(group_of(name), separator="/"),
        code_version=code_version(name),
        partitions_def=partitions if name in PARTITIONED else None,
        **_contents(scope, name),
    )


def _contents(scope: FarmScope, name: str) -> dict[str, Any]:
    """Return an asset's description, its kind, and the metadata on its columns."""
    if name == SCADA_FILES:
        return {
            "description": "The exports in scada/, each parsed once. Bad files are set aside.",
            "kinds": {"csv"},
            "metadata": {"dagster/column_schema": dg.TableSchema(_SET_ASIDE)},
        }
    table = table_schema(INCIDENTS if name == REPORT else name)
    columns = [dg.TableColumn(each.name, each.type, each.description) for each in table.columns]
    metadata: dict[str, Any] = {"dagster/column_schema": dg.TableSchema(columns)}
    if name == REPORT:
        served = is_kept_by_us(os.environ.get("DAGSTER_HOME", ""))
        link = f"[Open the report]({scope.report_address}). " if served else ""
        description = f"{link}It shows the fleet and each turbine, and is written to report/index.html."
        return {"description": description, "kinds": {"html"}, "metadata": metadata}
    metadata["dagster/column_lineage"] = _column_lineage(scope, name)
    if published := name not in STAGE_ASSETS or STAGE_ASSETS[name].published:
        # Dagster takes assets with one table name for the same table, even in different farms.
        metadata["dagster/table_name"] = scope.name(name, separator=".")
    kind = "duckdb" if published else "python"
    return {"description": table.description, "kinds": {kind}, "metadata": metadata}


# --- Which columns each column is computed from ---


@cache
def declared_lineage() -> dict[str, dict[str, str]]:
    """Return the content of `sql/lineage.yaml`, whose heading explains it."""
    return dict(yaml.safe_load(bundled_path("sql/lineage.yaml").read_bytes()))


def input_columns(table: str) -> list[str]:
    """Return all columns of the tables that a table reads, as `table.column`."""
    inputs = [name for name in parents(table) if name != SCADA_FILES]
    return [f"{name}.{column.name}" for name in inputs for column in table_schema(name).columns]


def _column_lineage(scope: FarmScope, table: str) -> dg.TableColumnLineage:
    rules = declared_lineage().get(table, {})
    inputs = {
        name: dg.TableColumnDep(scope.key(name.split(".")[0]), name.split(".")[1])
        for name in input_columns(table)
    }
    sources = {names: [inputs[each] for each in inputs if _fits(each, rules[names])] for names in rules}
    deps = {}
    for column in table_schema(table).columns:
        stated = [sources[names] for names in rules if _fits(column.name, names)]
        namesakes = [each for each in inputs.values() if each.column_name == column.name]
        if found := stated[0] if stated else namesakes or sources.get("rest"):
            deps[column.name] = found
    return dg.TableColumnLineage(deps)


def _fits(name: str, patterns: str) -> bool:
    return any(
        name.startswith(each[:-1]) if each.endswith("*") else name == each for each in patterns.split()
    )
