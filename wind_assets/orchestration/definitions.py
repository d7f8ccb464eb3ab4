"""A farm's definitions: its assets with their dependencies, partitions and columns, its sensors and its jobs.

One step materializes any selection of assets, as in Dagster's integrations of dbt and dlt. Its events can
then give each partition a separate version and provenance.
"""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any

import dagster as dg
import duckdb
import yaml
from pydantic import Field

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.source_settings import SourceSettings
from wind_assets.files import bundled_path
from wind_assets.months import month_of
from wind_assets.orchestration.graph import (
    ASSETS,
    INCIDENTS,
    PARTITIONED,
    REPORT,
    SCADA_FILES,
    SELF_DEPENDENT,
    SITE_ASSETS,
    STAGE_ASSETS,
    code_version,
    group_of,
    parents,
    site_assets,
)
from wind_assets.orchestration.home import WORKBENCH_VARIABLE, is_managed_home
from wind_assets.orchestration.instance import plain_failures
from wind_assets.orchestration.jobs import journal_job, pull_job
from wind_assets.orchestration.materializing import FarmRun
from wind_assets.orchestration.scope import FarmScope, MonthRange, turbine_months
from wind_assets.orchestration.sensors import alert_sensor, health_sensor, scada_sensor, source_sensor
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.services.checks import CHECKS
from wind_assets.storage import warehouse
from wind_assets.storage.schema import table_schema

_UNREADABLE = (
    "**farm.yaml could not be read when these definitions were loaded, so the months may be wrong.** "
    "The sensors' ticks say why."
)


def farm_definitions(path: Path | str, key_prefix: str | Sequence[str] | None = None) -> dg.Definitions:
    """One farm's assets, checks, sensors and journal job, for `dagster.Definitions.merge`.

    They set no executor, and change nothing in the instance that is not this farm's. If `farm.yaml` cannot
    be read they still load, and the farm's sensors fail with the reason.

    Parameters
    ----------
    path : Path or str
        The farm's folder, which holds `farm.yaml` and `scada/`.
    key_prefix : str or sequence of str, optional
        Prefix of the farm's names: "north" gives `north/posteriors` and `north_scada_sensor`. It may hold
        letters, digits, `_` and `-`. A sequence gives several levels.
    """
    return _definitions(FarmScope.of(FarmFolder.at(path), key_prefix), None)


def standalone_definitions(scopes: Iterable[FarmScope], shared: Pipeline | None = None) -> dg.Definitions:
    """The definitions of a code location that holds only farms. With `shared`, its runs share a snapshot."""
    warnings.filterwarnings("ignore", category=dg.BetaWarning)
    # A run has one step, so a further process would only add its start-up. The pipeline uses the cores.
    executor = dg.Definitions(executor=dg.in_process_executor)
    return dg.Definitions.merge(executor, *(_definitions(scope, shared) for scope in scopes))


class WindFarmComponent(dg.Component, dg.Model, dg.Resolvable):
    """A wind farm that wind-assets monitors: its assets, checks, sensors and journal job.

    Example:
        .. code-block:: yaml

            type: wind_assets.orchestration.WindFarmComponent
            attributes:
              path: /srv/farms/north
              key_prefix: north
    """

    path: str = Field(description="The farm's folder. A relative path starts at the folder of this file.")
    key_prefix: str | None = Field(None, description="Put before each asset's key, as in north/posteriors.")

    def build_defs(self, context: dg.ComponentLoadContext) -> dg.Definitions:
        here = context.path if context.path.is_dir() else context.path.parent
        return farm_definitions(here / Path(self.path).expanduser(), self.key_prefix)


def _definitions(scope: FarmScope, shared: Pipeline | None) -> dg.Definitions:
    """A farm's definitions, without a job of the assets: its backfills would cover only one partition."""
    farm = shared.plan.farm if shared else scope.readable_settings()
    months = MonthRange.of(farm) if farm else _published_months(scope.folder)
    sources = farm.sources if farm else ()
    assets = _assets(
        scope, months, shared, [scope.source_key(source.name) for source in sources], site_assets(farm)
    )
    if not farm:
        assets = assets.map_asset_specs(
            lambda spec: spec.replace_attributes(description=f"{_UNREADABLE} {spec.description}")
        )
    definitions = dg.Definitions(assets=[assets], resources={scope.resource: RunOptions()})
    if shared:
        # A command that runs the assets itself has no use for the rest, and resolving it takes time.
        return definitions
    sensors = [scada_sensor(scope, months, farm), alert_sensor(scope, farm), health_sensor(scope, farm)]
    jobs = [journal_job(scope)]
    if sources:
        jobs.append(pull_job(scope))
        sensors.append(source_sensor(scope, jobs[-1]))
    specs = [_source_spec(scope, source) for source in sources]
    return dg.Definitions.merge(definitions, dg.Definitions(assets=specs, sensors=sensors, jobs=jobs))


def _published_months(folder: FarmFolder) -> MonthRange:
    """The months that the warehouse holds, or the present one if there is no warehouse."""
    present, months = month_of(datetime.now(UTC).date()), []
    with suppress(WindAssetsError, OSError, duckdb.Error), warehouse.reading(folder) as tables:
        months = [row[0] for row in tables.execute("SELECT month FROM bookkeeping.partitions").fetchall()]
    last = max(months, default=present)
    return MonthRange(min(months, default=present), None if last == present else last)


# --- The assets ---


_PREVIOUS_MONTH = {
    "turbine": dg.DimensionPartitionMapping("turbine", dg.IdentityPartitionMapping()),
    "month": dg.DimensionPartitionMapping("month", dg.TimeWindowPartitionMapping(-1, -1)),
}
_SET_ASIDE = [
    dg.TableColumn("file", "VARCHAR", "A file that was set aside, as its path below scada/."),
    dg.TableColumn("line", "BIGINT", "The first line with the problem, if known."),
    dg.TableColumn("reason", "VARCHAR", "What is wrong, and the remedy."),
]


class RunOptions(dg.ConfigurableResource):  # type: ignore[type-arg]
    """The launchpad's options for a run of the farm's assets."""

    recompute: bool = Field(
        default=False, description="Compute the selected partitions again, even those that are up to date."
    )


def _assets(
    scope: FarmScope,
    months: MonthRange,
    shared: Pipeline | None,
    sources: Sequence[dg.AssetKey],
    site: tuple[str, ...],
) -> dg.AssetsDefinition:
    partitions = turbine_months(scope, months)
    specs = [
        _spec(scope, name, partitions, site).merge_attributes(deps=sources if name == SCADA_FILES else ())
        for name in (*ASSETS, *site)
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


def _spec(
    scope: FarmScope, name: str, partitions: dg.PartitionsDefinition, site: tuple[str, ...]
) -> dg.AssetSpec:
    deps = [dg.AssetDep(scope.key(parent)) for parent in parents(name, site)]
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
        **_contents(scope, name, site),
    )


def _source_spec(scope: FarmScope, source: SourceSettings) -> dg.AssetSpec:
    """An external asset, so that a source which is down holds up no backfill. It shows no URL or query."""
    return dg.AssetSpec(
        scope.source_key(source.name),
        description=f"This {'database' if source.query else 'folder'} is pulled into scada/.",
        group_name=scope.name("ingest", separator="/"),
        kinds={"sql"} if source.query else {"file"},
    )


def _contents(scope: FarmScope, name: str, site: tuple[str, ...]) -> dict[str, Any]:
    """An asset's description, kind and column metadata."""
    if name == SCADA_FILES:
        return {
            "description": "The exports in scada/, each parsed once. Bad files are set aside.",
            "kinds": {"csv"},
            "metadata": {"dagster/column_schema": dg.TableSchema(_SET_ASIDE)},
        }
    table = table_schema(INCIDENTS if name == REPORT else name)
    columns = [dg.TableColumn(column.name, column.type, column.description) for column in table.columns]
    metadata: dict[str, Any] = {"dagster/column_schema": dg.TableSchema(columns)}
    if name == REPORT:
        served = is_managed_home(os.environ.get("DAGSTER_HOME", ""))
        link = f"[Open the report]({scope.report_address}). " if served else ""
        if workbench := os.environ.get(WORKBENCH_VARIABLE):
            link = f"[Open the workbench]({workbench}). {link}"
            metadata["workbench"] = dg.MetadataValue.url(workbench)
        description = (
            f"{link}The report shows the fleet and each turbine, and is written to report/index.html."
        )
        return {"description": description, "kinds": {"html"}, "metadata": metadata}
    metadata["dagster/column_lineage"] = _column_lineage(scope, name, site)
    if published := name not in STAGE_ASSETS or STAGE_ASSETS[name].published:
        # Dagster takes assets with one table name for the same table, even in different farms.
        metadata["dagster/table_name"] = scope.name(name, separator=".")
    kind = "duckdb" if published else "python"
    return {"description": table.description, "kinds": {kind}, "metadata": metadata}


# --- Column lineage ---


@cache
def declared_lineage() -> dict[str, dict[str, str]]:
    """The content of `sql/lineage.yaml`, whose heading explains it."""
    return dict(yaml.safe_load(bundled_path("sql/lineage.yaml").read_bytes()))


def input_columns(table: str, site: tuple[str, ...] = SITE_ASSETS) -> list[str]:
    """All columns of the tables that a table reads, as `table.column`."""
    inputs = [name for name in parents(table, site) if name != SCADA_FILES]
    return [f"{name}.{column.name}" for name in inputs for column in table_schema(name).columns]


def _column_lineage(scope: FarmScope, table: str, site: tuple[str, ...]) -> dg.TableColumnLineage:
    rules = declared_lineage().get(table, {})
    parts = [name.split(".") for name in input_columns(table, site)]
    inputs = {f"{asset}.{column}": dg.TableColumnDep(scope.key(asset), column) for asset, column in parts}
    sources = {names: [inputs[name] for name in inputs if _matches(name, rules[names])] for names in rules}
    deps = {}
    for column in table_schema(table).columns:
        stated = [sources[names] for names in rules if _matches(column.name, names)]
        namesakes = [dep for dep in inputs.values() if dep.column_name == column.name]
        if origins := stated[0] if stated else namesakes or sources.get("rest"):
            deps[column.name] = origins
    return dg.TableColumnLineage(deps)


def _matches(name: str, patterns: str) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in patterns.split())
