"""The assets that cover the whole farm and all time: the exports, the incidents and the report."""

from collections.abc import Iterator

import dagster as dg

from wind_assets.orchestration.backlog import INCIDENTS, REPORT, SCADA_FILES
from wind_assets.orchestration.metadata import column_schema, rows_metadata, table_metadata
from wind_assets.orchestration.partitions import register_turbines
from wind_assets.orchestration.resource import FarmRun, plain_failures
from wind_assets.pipeline.plan import Plan
from wind_assets.storage import warehouse
from wind_assets.storage.schema import table_schema

_SET_ASIDE = dg.TableSchema(
    [
        dg.TableColumn("file", "VARCHAR", "A file that was set aside, as its path below scada/."),
        dg.TableColumn("line", "BIGINT", "Where the trouble begins, if that is known."),
        dg.TableColumn("reason", "VARCHAR", "What is wrong, and the remedy."),
    ]
)


@dg.asset(
    name=SCADA_FILES,
    description="The exports in scada/, each parsed once. Finds the turbines, and sets bad files aside.",
    metadata={"dagster/column_schema": _SET_ASIDE},
    kinds={"csv"},
)
def scada_files(
    context: dg.AssetExecutionContext, farm: dg.ResourceParam[FarmRun]
) -> Iterator[dg.MaterializeResult[None]]:
    with plain_failures():
        catalog = farm.catalog
        plan = Plan(farm.settings, catalog)
    register_turbines(context.instance, plan.turbines, prune=False)
    for problem in catalog.problems:
        context.log.warning("Set aside: %s", problem)
    notices = [*map(str, catalog.notices), *plan.notices()]
    yield dg.MaterializeResult(
        metadata={
            "files read": len(catalog.files),
            "turbines": len(plan.turbines),
            **rows_metadata("set aside", [vars(problem) for problem in catalog.problems]),
            **rows_metadata("notices", [{"notice": notice} for notice in notices]),
        }
    )
    farm.ledger.record_version(SCADA_FILES, catalog.listing)


@dg.asset(
    name=INCIDENTS,
    description=f"{table_schema(INCIDENTS).description} Materializing it publishes warehouse.duckdb.",
    metadata=table_metadata(INCIDENTS),
    deps=["daily_alarms"],
    kinds={"duckdb"},
)
def incidents(farm: dg.ResourceParam[FarmRun]) -> dg.MaterializeResult[None]:
    with plain_failures():
        farm.finish(INCIDENTS)
        with warehouse.reading(farm.folder) as connection:
            found = warehouse.records(connection, "status/incidents")
    still_open = [incident for incident in found if incident["end_day"] is None]
    return dg.MaterializeResult(
        metadata={"dagster/row_count": len(found), "open": len(still_open)}
        | rows_metadata("open incidents", still_open)
    )


@dg.asset(
    name=REPORT,
    description="report/index.html: the fleet, a page of evidence for each turbine, and incidents.csv.",
    metadata={"dagster/column_schema": column_schema(INCIDENTS)},
    deps=[INCIDENTS],
    kinds={"html"},
)
def report(farm: dg.ResourceParam[FarmRun]) -> dg.MaterializeResult[None]:
    from wind_assets.report.build import build_report

    with plain_failures():
        index = build_report(farm.folder, farm.settings)
    return dg.MaterializeResult(metadata={"open in a browser": dg.MetadataValue.path(index)})
