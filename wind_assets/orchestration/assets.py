"""The assets of the pipeline's stages."""

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

import dagster as dg
import yaml

from wind_assets.files import bundled_path
from wind_assets.orchestration import internals
from wind_assets.orchestration.backlog import DATA_VERSION_TAG, FINGERPRINT_TAG
from wind_assets.orchestration.graph import (
    ASSETS,
    INCIDENTS,
    PARTITIONED,
    REPORT,
    SCADA_FILES,
    STAGE_ASSETS,
    code_version,
    files_fingerprint,
    group_of,
    parents,
    stored_fingerprint,
)
from wind_assets.orchestration.home import is_kept_by_us
from wind_assets.orchestration.metadata import column_schema, plot_metadata, rows_metadata
from wind_assets.orchestration.resource import (
    SELF_DEPENDENT,
    FarmRun,
    compute_stage,
    farm_of,
    inputs_back_in_sync,
    provenance_tags,
    publish_run,
    resource_key,
    unpartitioned_version,
)
from wind_assets.orchestration.scope import FarmScope, partition_key, register_turbines, turbine_key
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.storage import warehouse
from wind_assets.storage.partition import Key
from wind_assets.storage.schema import table_schema

# Which columns each column is computed from. `sql/lineage.yaml` declares it, and the UI draws it.


@cache
def declared_lineage() -> dict[str, dict[str, str]]:
    """The content of `sql/lineage.yaml`, whose heading explains it."""
    return dict(yaml.safe_load(bundled_path("sql/lineage.yaml").read_bytes()))


def input_columns(table: str) -> list[str]:
    """All columns of the tables that a table reads, as `table.column`."""
    inputs = [name for name in parents(table) if name != SCADA_FILES]
    return [f"{name}.{column.name}" for name in inputs for column in table_schema(name).columns]


def column_lineage(scope: FarmScope, table: str) -> dg.TableColumnLineage:
    """The sources of each of a table's columns."""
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


# How each asset is declared to Dagster: its key, group, dependencies, versions and table.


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


# The assets at both ends of the graph: the exports, the derived tables and the report.


_SET_ASIDE = dg.TableSchema(
    [
        dg.TableColumn("file", "VARCHAR", "A file that was set aside, as its path below scada/."),
        dg.TableColumn("line", "BIGINT", "Where the trouble begins, if that is known."),
        dg.TableColumn("reason", "VARCHAR", "What is wrong, and the remedy."),
    ]
)


def scada_files_asset(scope: FarmScope) -> dg.AssetsDefinition:
    @farm_asset(
        scope,
        SCADA_FILES,
        description="The exports in scada/, each parsed once. Finds the turbines, and sets bad files aside.",
        metadata={"dagster/column_schema": _SET_ASIDE},
        kinds={"csv"},
    )
    def asset(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
        with farm_of(context, scope) as farm:
            catalog, plan = farm.catalog, farm.plan
        register_turbines(context.instance, scope, plan.turbines, prune=False)
        for problem in catalog.problems:
            context.log.warning("Set aside: %s", problem)
        notices = [*map(str, catalog.notices), *plan.notices()]
        return dg.MaterializeResult(
            metadata={
                "files read": len(catalog.files),
                "turbines": len(plan.turbines),
                **rows_metadata("set aside", [vars(problem) for problem in catalog.problems]),
                **rows_metadata("notices", [{"notice": notice} for notice in notices]),
            },
            data_version=dg.DataVersion(unpartitioned_version(farm, plan, SCADA_FILES)),
            tags={FINGERPRINT_TAG: files_fingerprint(catalog.listing)},
        )

    return asset


def derived_asset(scope: FarmScope, table: str) -> dg.AssetsDefinition:
    """Materializing any derived table publishes all of warehouse.duckdb."""

    @table_asset(scope, table)
    def asset(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
        with farm_of(context, scope) as farm:
            fingerprint = publish_run(farm)
            with warehouse.reading(scope.folder) as connection:
                metadata: dict[str, Any] = {"dagster/row_count": len(connection.table(table))}
                if table == INCIDENTS:
                    found = warehouse.records(connection, "checks/no_open_incidents")
                    metadata |= {"open": len(found), **rows_metadata("open incidents", found)}
        return _result(fingerprint, metadata)

    return asset


def report_asset(scope: FarmScope) -> dg.AssetsDefinition:
    served = is_kept_by_us(os.environ.get("DAGSTER_HOME", ""))
    link = f"[Open the report]({report_address(scope)}). " if served else ""

    @farm_asset(
        scope,
        REPORT,
        description=f"{link}It shows the fleet and each turbine, and is written to report/index.html.",
        metadata={"dagster/column_schema": column_schema(INCIDENTS)},
        kinds={"html"},
    )
    def asset(context: dg.AssetExecutionContext) -> dg.MaterializeResult[None]:
        from wind_assets.report.build import build_report

        with farm_of(context, scope) as farm:
            fingerprint = publish_run(farm)
            index = build_report(scope.folder, farm.settings)
            where = dg.MetadataValue.url(report_address(scope)) if served else dg.MetadataValue.path(index)
            return _result(fingerprint, {"open in a browser": where})

    return asset


def report_address(scope: FarmScope) -> str:
    """Where `wind-assets ui` serves a farm's report, on whichever port it listens."""
    return "/".join(["/report", *scope.prefix, ""])


def _result(fingerprint: str, metadata: dict[str, Any]) -> dg.MaterializeResult[None]:
    version = dg.DataVersion(fingerprint)
    return dg.MaterializeResult(metadata=metadata, data_version=version, tags={FINGERPRINT_TAG: fingerprint})
