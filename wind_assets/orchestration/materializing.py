"""What a run does: it has the pipeline compute the selected assets, and tells Dagster what came of each."""

import base64
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from functools import cached_property
from typing import Any

import dagster as dg

from wind_assets.errors import WindAssetsError
from wind_assets.farm.settings import Farm
from wind_assets.ingest.catalog import Catalog, load_catalog, scan
from wind_assets.months import months_between, previous_month
from wind_assets.orchestration.checks import check_key, evaluate, rows_metadata
from wind_assets.orchestration.event_log import store_events
from wind_assets.orchestration.graph import (
    ASSETS,
    INCIDENTS,
    OUTPUTS,
    PARTITIONED,
    REPORT,
    SCADA_FILES,
    SELF_DEPENDENT,
    STAGE_ASSETS,
    ancestors,
    files_fingerprint,
)
from wind_assets.orchestration.history import PLANNED_TAG, History, version_tags
from wind_assets.orchestration.home import is_kept_by_us
from wind_assets.orchestration.instance import run_lock
from wind_assets.orchestration.scope import (
    FARM_TAG,
    FarmScope,
    partition_key,
    register_turbines,
    tagged_block,
    turbine_order,
)
from wind_assets.orchestration.sources import source_tags
from wind_assets.orchestration.update import Workload
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.plan import Plan
from wind_assets.pipeline.publishing import publish
from wind_assets.report.build import build_report
from wind_assets.report.pictures import month_prior, partition_plot
from wind_assets.services.checks import CHECKS
from wind_assets.storage import warehouse
from wind_assets.storage.partition import Key


@contextmanager
def plain_failures() -> Iterator[None]:
    """Show the user's own mistakes as a message, not as a chain of exceptions."""
    try:
        yield
    except WindAssetsError as error:
        raise dg.Failure(str(error)) from None


class FarmRun:
    """A run works on one snapshot of the farm, which it takes when an asset first needs it."""

    def __init__(
        self, context: dg.AssetExecutionContext, scope: FarmScope, shared: Workload | None, *, recompute: bool
    ) -> None:
        self.context, self.scope, self.shared, self.recompute = context, scope, shared, recompute
        self.instance, self.run = context.instance, context.run
        self.selected = [name for name in ASSETS if scope.key(name) in context.selected_asset_keys]
        # A run that is executed again inherits the tag, and is no longer part of a plan.
        self.planned = PLANNED_TAG in self.run.tags and not self.run.parent_run_id
        self.block = tagged_block(self.run.tags, turbine_order(self.instance, scope))
        self._cleanup = ExitStack()

    def stream(self) -> Iterator[Any]:
        """Materialize the selected assets in their order, evaluate the checks, and yield all the events."""
        stages = [name for name in self.selected if name in STAGE_ASSETS]
        outputs = [name for name in self.selected if name in OUTPUTS]
        with run_lock(self.scope.folder, self.run.run_id), self._cleanup:
            self.instance.add_run_tags(self.run.run_id, {FARM_TAG: self.scope.id})
            if SCADA_FILES in self.selected:
                yield from self._files()
            if stages:
                self._begin(stages, everything=bool(outputs))
            for stage in stages:
                yield from self._partitions(stage) if stage in PARTITIONED else self._whole_farm(stage)
            # The outputs speak for the whole farm, so they rest on every partition, selected or not.
            for stage in reversed(STAGE_ASSETS) if outputs else ():
                self.workload.refresh(stage, self.plan.turbines, self.plan.months)
            # Whatever a user selects, the run ends by publishing. The backlog leaves that to its last run.
            if published := bool(outputs or (stages and not self.planned)):
                publish(self.pipeline)
            if tables := [name for name in outputs if name != REPORT]:
                yield from self._derived_tables(tables)
            if REPORT in outputs:
                yield from self._report()
            wanted = self.context.selected_asset_check_keys
            checks = [check for check in CHECKS if check_key(self.scope, check) in wanted]
            for result in evaluate(self.scope, checks, self.settings, self.pipeline if published else None):
                yield dg.AssetCheckResult(**result)

    # --- The snapshot ---

    @cached_property
    def settings(self) -> Farm:
        """Return the settings as the run found them."""
        return self.shared.pipeline.plan.farm if self.shared else self.scope.folder.settings()

    @cached_property
    def catalog(self) -> Catalog:
        """Return the exports as the run found them."""
        if self.shared:
            return self.shared.pipeline.catalog
        # The sensor has seen the scanned files settle; newer ones may still be growing.
        latest = (
            load_catalog(self.scope.folder) if self.planned and SCADA_FILES not in self.selected else None
        )
        return latest if latest and latest.intact() else scan(self.scope.folder, self.settings)

    @cached_property
    def workload(self) -> Workload:
        """Return the run's workload. Its pipeline refuses settings that do not fit the data."""
        if self.shared:
            return self.shared
        return Workload(self._cleanup.enter_context(Pipeline(self.scope.folder, self.settings, self.catalog)))

    @property
    def pipeline(self) -> Pipeline:
        return self.workload.pipeline

    @property
    def plan(self) -> Plan:
        return self.pipeline.plan

    @cached_property
    def history(self) -> History:
        return History(self.instance, self.scope, self.pipeline)

    @cached_property
    def turbines(self) -> list[str]:
        """Return those turbines of the run's partitions that the exports hold."""
        return [name for name in self.plan.turbines if not self.block or name in self.block.turbines]

    @cached_property
    def months(self) -> list[date]:
        """Return the months of the run's partitions, or all months in a run without partitions."""
        months = months_between(self.block.first, self.block.last) if self.block else self.plan.months
        if outside := set(months).difference(self.plan.months):
            raise WindAssetsError(
                f"{min(outside):%Y-%m} lies outside start and end in farm.yaml. Reload the definitions."
            )
        return list(months)

    # --- Computing ---

    def _begin(self, stages: list[str], *, everything: bool) -> None:
        """Set the workers going, so that they compute later stages while this process writes events."""
        for stage in stages if self.recompute else ():
            self.workload.discard(stage, self.turbines, self.months)
        if everything:
            self.workload.begin(STAGE_ASSETS, self.plan.turbines, self.plan.months)
        else:
            self.workload.begin(stages, self.turbines, self.months)

    def _compute(self, stage: str, owners: Collection[str], months: Collection[date]) -> set[Key]:
        """Make these partitions fresh, say in the log what that took, and return those it had to compute."""
        self.workload.refresh(stage, owners, months)
        computed = self.workload.take_computed(stage)
        asked = {Key(stage, owner, month) for owner in owners for month in months}
        done, reused = _count(stage, asked & computed), _count(stage, asked - computed)
        sentences = [f"{stage}: computed {done}, and reused {reused}."]
        if others := computed - asked:
            sentences.append(f"It also computed {_count(stage, others)} outside the selection.")
        for name in [name for name in STAGE_ASSETS if name in ancestors(stage) and name not in self.selected]:
            if needed := self.workload.take_computed(name):
                sentences.append(f"It first computed {_count(name, needed)} of {name}.")
        # An event, unlike a line of `context.log`, is kept at any log level.
        self.instance.report_engine_event(" ".join(sentences), self.run, step_key=self.context.op_def.name)
        return computed

    # --- Each kind of asset ---

    def _files(self) -> Iterator[Any]:
        # This plan is not checked, so that files which do not fit the settings are still listed.
        catalog, plan = self.catalog, Plan(self.settings, self.catalog)
        register_turbines(self.instance, self.scope, plan.turbines, prune=False)
        for problem in catalog.problems:
            self.context.log.warning("Set aside: %s", problem)
        metadata = {
            "files read": len(catalog.files),
            "turbines": len(plan.turbines),
            **rows_metadata("set aside", [vars(problem) for problem in catalog.problems]),
            **rows_metadata(
                "notices", [{"notice": str(each)} for each in (*catalog.notices, *plan.notices())]
            ),
        }
        tags = version_tags(SCADA_FILES, files_fingerprint(catalog.listing))
        return self._event(SCADA_FILES, metadata, tags | source_tags(self.scope, self.settings.sources))

    def _partitions(self, stage: str) -> Iterator[Any]:
        turbines = self.block.turbines if self.block else self.turbines
        computed, asset = self._compute(stage, self.turbines, self.months), self.scope.key(stage)
        yield from self._for_other_projects(stage)
        # A posterior points at the event of the month before, so that one is stored first.
        for months in [[month] for month in self.months] if stage == SELF_DEPENDENT else [self.months]:
            keys = [Key(stage, turbine, month) for month in months for turbine in turbines]
            events = [
                dg.AssetMaterialization(
                    asset,
                    partition=partition_key(key.turbine, key.month),
                    metadata=self._partition_metadata(key, computed=key in computed),
                    tags=self.history.partition_tags(key),
                )
                for key in keys
            ]
            yield from store_events(self.context, events)
            self.history.note_stored(stage, [key for key in keys if key.turbine in self.turbines])
        # SQLite reuses the ids of deleted events, and the UI's cache of partitions would skip the new ones.
        self.instance.wipe_asset_cached_status([asset])

    def _partition_metadata(self, key: Key, *, computed: bool) -> dict[str, Any]:
        if key.turbine not in self.turbines:
            return {"note": "The turbine is not in the exports."}
        # The UI draws one line for each name of a figure, so each turbine's figures have names of their own.
        metadata = {f"{key.turbine}: {name}": value for name, value in self.pipeline.summary(key).items()}
        metadata["in this run"] = "computed" if computed else "reused"
        if key.stage == SELF_DEPENDENT:
            metadata |= self._prior_metadata(key)
        if key.month == self.months[-1] and (png := partition_plot(self.pipeline.engine, key)):
            picture = f"![{key.stage}](data:image/png;base64,{base64.b64encode(png).decode()})"
            metadata["plot"] = dg.MetadataValue.md(picture)
        return metadata

    def _prior_metadata(self, key: Key) -> dict[str, str]:
        if not (prior := month_prior(self.pipeline.engine, key)):
            return {"prior": "None, as the chain has not started before this month."}
        metadata = {
            "prior": f"The posterior of segment {prior.segment}, which ends on {prior.day}.",
            "prior's partition": partition_key(key.turbine, prior.month),
        }
        if prior.month != (before := previous_month(key.month)):
            metadata["prior handed on by"] = partition_key(key.turbine, before)
        return metadata

    def _whole_farm(self, stage: str) -> Iterator[Any]:
        computed = self._compute(stage, self.plan.owners(stage), self.plan.months)
        metadata = {"months computed": len(computed), "up to": f"{self.plan.months[-1]:%Y-%m}"}
        return self._event(stage, metadata, self.history.asset_tags(stage))

    def _derived_tables(self, tables: list[str]) -> Iterator[Any]:
        with warehouse.reading(self.scope.folder) as connection:
            metadata: dict[str, dict[str, Any]] = {
                table: {"dagster/row_count": len(connection.table(table))} for table in tables
            }
            if INCIDENTS in tables:
                found = warehouse.records(connection, "checks/no_open_incidents")
                metadata[INCIDENTS] |= {"open": len(found), **rows_metadata("open incidents", found)}
        for table in tables:
            yield from self._event(table, metadata[table], self.history.asset_tags(table))

    def _report(self) -> Iterator[Any]:
        index, served = (
            build_report(self.scope.folder, self.settings),
            is_kept_by_us(self.instance.root_directory),
        )
        where = dg.MetadataValue.url(self.scope.report_address) if served else dg.MetadataValue.path(index)
        return self._event(REPORT, {"open in a browser": where}, self.history.asset_tags(REPORT))

    def _event(self, asset: str, metadata: dict[str, Any], tags: dict[str, str]) -> Iterator[Any]:
        yield from self._for_other_projects(asset)
        yield dg.AssetMaterialization(self.scope.key(asset), metadata=metadata, tags=tags)

    def _for_other_projects(self, asset: str) -> Iterator[dg.MaterializeResult[None]]:
        """Yield a result where another project's step in this run waits for one.

        Dagster adds plain events of its own for a result, so it comes before those with the true versions.
        """
        key, job = self.scope.key(asset), self.context.job_def.asset_layer
        waiting = {
            each.asset_key for each in job.asset_graph.asset_check_keys if each.name not in _OWN_CHECKS
        }
        if key in waiting or job.get(key).child_keys - self.scope.keys:
            yield dg.MaterializeResult(asset_key=key)


_OWN_CHECKS = {check.name for check in CHECKS}


def _count(stage: str, keys: Collection[Key]) -> str:
    return f"{len(keys)} {'partition' if stage in PARTITIONED else 'month'}{'' if len(keys) == 1 else 's'}"
