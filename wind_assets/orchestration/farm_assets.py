"""The assets at both ends of the graph: the exports, the derived tables and the report."""

import os
from typing import Any

import dagster as dg

from wind_assets.orchestration.graph import INCIDENTS, REPORT, SCADA_FILES
from wind_assets.orchestration.history import FINGERPRINT_TAG
from wind_assets.orchestration.home import is_kept_by_us
from wind_assets.orchestration.metadata import column_schema, rows_metadata
from wind_assets.orchestration.partitions import register_turbines
from wind_assets.orchestration.resource import farm_of
from wind_assets.orchestration.scope import FarmScope
from wind_assets.orchestration.specs import farm_asset, table_asset
from wind_assets.orchestration.staleness import unpartitioned_version
from wind_assets.orchestration.steps import publish_run
from wind_assets.orchestration.versions import files_fingerprint
from wind_assets.storage import warehouse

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
