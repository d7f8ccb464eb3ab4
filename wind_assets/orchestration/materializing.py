"""The work of a run: the pipeline computes the selected assets, and Dagster gets an event for each."""

from base64 import b64encode
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import date
from functools import cached_property
from typing import Any

import dagster as dg

from wind_assets.errors import WindAssetsError
from wind_assets.farm.settings import Farm
from wind_assets.ingest.catalog import Catalog, load_catalog, scan
from wind_assets.months import months_between, previous_month
from wind_assets.orchestration.checks import check_key, evaluate, table_metadata
from wind_assets.orchestration.graph import (
    ASSETS,
    INCIDENTS,
    OUTPUTS,
    PARTITIONED,
    REPORT,
    SCADA_FILES,
    SELF_DEPENDENT,
    SITE_ASSETS,
    STAGE_ASSETS,
    ancestors,
    files_fingerprint,
    stored_key,
)
from wind_assets.orchestration.history import PLANNED_TAG, History, input_tags, version_tags
from wind_assets.orchestration.home import is_managed_home
from wind_assets.orchestration.instance import run_lock
from wind_assets.orchestration.scope import (
    FARM_TAG,
    FarmScope,
    partition_key,
    register_turbines,
    tagged_block,
    turbine_order,
)
from wind_assets.orchestration.speedups import BATCHED_EVENTS
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.plan import Plan
from wind_assets.pipeline.publishing import publish
from wind_assets.report.build import build_report
from wind_assets.report.pictures import month_prior, partition_plot
from wind_assets.services.checks import CHECKS, CheckedFarm
from wind_assets.storage import warehouse
from wind_assets.storage.partition import Key

_CHECK_NAMES = {check.name for check in CHECKS}
_PLOTTED_BY = {"posteriors": "highest KLF", "daily_alarms": "alarm days"}
"""The assets that have plots, each with the figure of its summary that ranks the turbines."""
_MAX_PLOTS = 8


class FarmRun:
    """A run on one snapshot of the farm, which is taken when an asset first needs it."""

    def __init__(
        self, context: dg.AssetExecutionContext, scope: FarmScope, shared: Pipeline | None, *, recompute: bool
    ) -> None:
        self.context, self.scope, self.shared, self.recompute = context, scope, shared, recompute
        self.instance, self.run = context.instance, context.run
        self.selected = [
            name for name in (*SITE_ASSETS, *ASSETS) if scope.key(name) in context.selected_asset_keys
        ]
        # A run that is executed again inherits the tag, and is no longer part of a plan.
        self.planned = PLANNED_TAG in self.run.tags and not self.run.parent_run_id
        self.block = tagged_block(self.run.tags, turbine_order(self.instance, scope))
        self._cleanup = ExitStack()

    def stream(self) -> Iterator[Any]:
        """Materialize the selected assets in their order, evaluate the checks, and yield all the events."""
        stages = [name for name in self.selected if name in STAGE_ASSETS]
        stored = list(dict.fromkeys(STAGE_ASSETS[name].name for name in stages))
        outputs = [name for name in self.selected if name in (*SITE_ASSETS, *OUTPUTS)]
        with run_lock(self.scope.folder, self.run.run_id), self._cleanup:
            self.instance.add_run_tags(self.run.run_id, {FARM_TAG: self.scope.id})
            if SCADA_FILES in self.selected:
                yield from self._files()
            for stage in stored if self.recompute else ():
                self.pipeline.discard(stage, self.turbines, self.months)
            # The workers compute later stages while this process writes events.
            if stages and outputs:
                self.pipeline.begin_all()
            elif stages:
                self.pipeline.begin(stored, self.turbines, self.months)
            for stage in stages:
                yield from self._partitions(stage) if stage in PARTITIONED else self._whole_farm(stage)
            # The outputs cover the whole farm, so they need every partition, selected or not.
            if outputs:
                self.pipeline.refresh_all()
            # Whatever a user selects, the run ends by publishing. The backlog leaves that to its last run.
            if published := bool(outputs or (stages and not self.planned)):
                publish(self.pipeline)
            wanted = self.context.selected_asset_check_keys
            checks = [check for check in CHECKS if check_key(self.scope, check) in wanted]
            checked = CheckedFarm(self.scope.folder, self.settings, self.pipeline if published else None)
            # No check reads the report, so their queries use the second core meanwhile.
            results = self._cleanup.enter_context(ThreadPoolExecutor(1)).submit(
                evaluate, self.scope, checks, checked
            )
            if tables := [name for name in outputs if name != REPORT]:
                yield from self._derived_tables(tables)
            if REPORT in outputs:
                yield from self._report()
            for result in results.result():
                yield dg.AssetCheckResult(**result)

    # --- The snapshot ---

    @cached_property
    def settings(self) -> Farm:
        return self.shared.plan.farm if self.shared else self.scope.folder.settings()

    @cached_property
    def catalog(self) -> Catalog:
        if self.shared:
            return self.shared.catalog
        # The sensor has seen the scanned files settle; newer ones may still be growing.
        latest = self.planned and SCADA_FILES not in self.selected and load_catalog(self.scope.folder)
        return latest if latest and latest.intact() else scan(self.scope.folder, self.settings)

    @cached_property
    def pipeline(self) -> Pipeline:
        """The run's pipeline, which refuses settings that do not fit the data."""
        if self.shared:
            return self.shared
        return self._cleanup.enter_context(Pipeline(self.scope.folder, self.settings, self.catalog))

    @property
    def plan(self) -> Plan:
        return self.pipeline.plan

    @cached_property
    def history(self) -> History:
        # A command runs its whole backlog in order, so each asset's inputs are complete when its turn comes.
        recorded_months = len(self.plan.months) if self.shared else None
        return History(self.instance, self.scope, self.pipeline, recorded_months)

    @cached_property
    def turbines(self) -> list[str]:
        """The turbines of the run's partitions that the exports hold."""
        return [name for name in self.plan.turbines if not self.block or name in self.block.turbines]

    @cached_property
    def selected_months(self) -> list[date]:
        """The months of the run's partitions, or all months in a run without partitions."""
        months = months_between(self.block.first, self.block.last) if self.block else self.plan.months
        if outside := set(months).difference(self.plan.calendar):
            raise WindAssetsError(
                f"{min(outside):%Y-%m} lies outside start and end in farm.yaml. Reload the definitions."
            )
        return months

    @cached_property
    def months(self) -> list[date]:
        """Those of them that the plan covers."""
        return [month for month in self.selected_months if month <= self.plan.months[-1]]

    # --- Computing ---

    def _compute(self, stage: str, owners: Collection[str], months: Collection[date]) -> set[Key]:
        """Refresh these partitions, log what that took, and return those that had to be computed."""
        self.pipeline.refresh(stage, owners, months)
        computed = self.pipeline.take_computed(stage)
        asked = {Key(stage, owner, month) for owner in owners for month in months}
        done, reused = _count(stage, asked & computed), _count(stage, asked - computed)
        sentences = [f"{stage}: computed {done}, and reused {reused}."]
        if others := computed - asked:
            sentences.append(f"It also computed {_count(stage, others)} outside the selection.")
        for name in [name for name in STAGE_ASSETS if name in ancestors(stage) and name not in self.selected]:
            if needed := self.pipeline.take_computed(name):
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
            **table_metadata("set aside", [vars(problem) for problem in catalog.problems]),
            **table_metadata("notices", [{"notice": text} for text in (*catalog.notices, *plan.notices())]),
        }
        tags = version_tags(SCADA_FILES, files_fingerprint(catalog.listing))
        # Without this provenance, Dagster would show the sources as new inputs.
        for source in self.settings.sources:
            tags |= input_tags(self.scope.source_key(source.name), None, None)
        return self._event(SCADA_FILES, metadata, tags)

    def _partitions(self, stage: str) -> Iterator[Any]:
        turbines = self.block.turbines if self.block else self.turbines
        computed = self._compute(STAGE_ASSETS[stage].name, self.turbines, self.months)
        asset, plots, selected = self.scope.key(stage), self._plots(stage), self.selected_months
        yield from self._for_other_projects(stage)
        # A posterior points at the event of the month before, so that one is stored first.
        for months in [[month] for month in selected] if stage == SELF_DEPENDENT else [selected]:
            keys = [Key(stage, turbine, month) for month in months for turbine in turbines]
            events = [
                dg.AssetMaterialization(
                    asset,
                    partition=partition_key(key.turbine, key.month),
                    metadata=self._partition_metadata(stored_key(key), computed) | plots.get(key, {}),
                    tags=self.history.partition_tags(key),
                )
                for key in keys
            ]
            if BATCHED_EVENTS.works():
                from wind_assets.orchestration.event_log import store_batches

                yield from store_batches(self.context, events)
            else:
                yield from events
            self.history.read_new_events(stage, keys)
        # SQLite reuses the ids of deleted events, and the UI's cache of partitions would skip the new ones.
        self.instance.wipe_asset_cached_status([asset])

    def _partition_metadata(self, key: Key, computed: Collection[Key]) -> dict[str, Any]:
        if key.turbine not in self.turbines:
            return {"note": "The turbine is not in the exports."}
        if key.month > self.plan.months[-1]:
            return {"note": f"The farm's data ends on {self.plan.last_day}."}
        # The UI draws one line for each name of a figure, so the names hold the turbine's.
        metadata = {f"{key.turbine}: {name}": value for name, value in self.pipeline.summary(key).items()}
        metadata["in this run"] = "computed" if key in computed else "reused"
        return metadata | self._prior_metadata(key) if key.stage == SELF_DEPENDENT else metadata

    def _plots(self, stage: str) -> dict[Key, dict[str, Any]]:
        """Plots of the run's last month as metadata, for the turbines that most need a look."""
        if stage not in _PLOTTED_BY:
            return {}
        keys = [Key(stage, turbine, month) for month in self.months[-1:] for turbine in self.turbines]
        keys.sort(key=lambda key: self.pipeline.summary(key).get(_PLOTTED_BY[stage], 0), reverse=True)
        pngs = {key: partition_plot(self.pipeline.engine, key) for key in keys[:_MAX_PLOTS]}
        return {
            key: {"plot": dg.MetadataValue.md(f"![{stage}](data:image/png;base64,{b64encode(png).decode()})")}
            for key, png in pngs.items()
            if png
        }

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
                rows = warehouse.records(connection, "checks/no_open_incidents")
                metadata[INCIDENTS] |= {"open": len(rows), **table_metadata("open incidents", rows)}
        for table in tables:
            yield from self._event(table, metadata[table], self.history.asset_tags(table))

    def _report(self) -> Iterator[Any]:
        index = build_report(self.scope.folder, self.settings)
        served = is_managed_home(self.instance.root_directory)
        where = dg.MetadataValue.url(self.scope.report_address) if served else dg.MetadataValue.path(index)
        return self._event(REPORT, {"open in a browser": where}, self.history.asset_tags(REPORT))

    def _event(self, asset: str, metadata: dict[str, Any], tags: dict[str, str]) -> Iterator[Any]:
        yield from self._for_other_projects(asset)
        yield dg.AssetMaterialization(self.scope.key(asset), metadata=metadata, tags=tags)

    def _for_other_projects(self, asset: str) -> Iterator[dg.MaterializeResult[None]]:
        """Yield a result where another project's step in this run waits for one.

        Dagster adds an event without our versions for a result, so the result must come before our events.
        """
        key, job = self.scope.key(asset), self.context.job_def.asset_layer
        other_checks = [check for check in job.asset_graph.asset_check_keys if check.name not in _CHECK_NAMES]
        if (
            key in {check.asset_key for check in other_checks}
            or job.get(key).child_keys - self.scope.possible_keys
        ):
            yield dg.MaterializeResult(asset_key=key)


def _count(stage: str, keys: Collection[Key]) -> str:
    return f"{len(keys)} {'partition' if stage in PARTITIONED else 'month'}{'' if len(keys) == 1 else 's'}"
