"""Ticking sensors and launching runs as Dagster's daemon would, but in this process."""

import asyncio
import math
import time

import dagster as dg
from dagster._core.loader import LoadingContextForTest

from wind_assets.orchestration import farm_definitions
from wind_assets.orchestration.scope import RANGE_END_TAG, RANGE_START_TAG
from wind_assets_tests.farms import TURBINES, make_farm, sample_rows

UP_TO_DATE = "Everything is up to date."
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
TINY_SETTINGS = {"end": "2014-02-03", "reference": {"start": "2014-01-22", "end": "2014-01-31"}}


def tiny_rows(turbines=TURBINES[:2]):
    """Thirteen days, in two months."""
    return sample_rows(TINY_SETTINGS["reference"]["start"], TINY_SETTINGS["end"], turbines)


def make_tiny_farm(root, turbines=TURBINES[:2]):
    return make_farm(root, tiny_rows(turbines), **TINY_SETTINGS)


class Deployment:
    """One farm's definitions in an instance."""

    def __init__(self, instance, scope, clock):
        self.instance, self.scope, self.clock, self.cursors = instance, scope, clock, {}
        self.definitions = farm_definitions(scope.folder.root, scope.prefix)

    def execute(self, assets, *, checks=(), partition=None, tags=None, config=None):
        job = self.definitions.resolve_implicit_global_asset_job_def()
        keys = {self.scope.key(asset) if isinstance(asset, str) else asset for asset in assets}
        subset = job.get_subset(asset_selection=keys, asset_check_selection=set(checks))
        return subset.execute_in_process(
            _QUIET | (config or {}), self.instance, partition_key=partition, tags=tags, raise_on_error=False
        )

    def tick(self, name="scada_sensor", after=15):
        self.clock.now += after
        if name == "health_sensor":
            # Dagster notes a check's time in whole seconds, and hides one from before the materialization.
            events = self.instance.get_latest_materialization_events(self.scope.keys).values()
            latest = max((event.timestamp for event in events if event), default=0)
            time.sleep(max(0, math.ceil(latest) - time.time()))
        context = dg.build_sensor_context(self.instance, self.cursors.get(name), definitions=self.definitions)
        result = self.definitions.resolve_sensor_def(self.scope.name(name)).evaluate_tick(context)
        self.cursors[name] = result.cursor
        for event in result.asset_events:
            self.instance.report_runless_asset_event(event)
        return result

    def run(self, request):
        return self.execute(request.asset_selection, checks=request.asset_check_keys, tags=request.tags)

    def catch_up(self):
        """Run what the sensor requests until nothing is due, and return each run's assets and range."""
        requested = []
        for _ in range(8):
            result = self.tick()
            if result.skip_message == UP_TO_DATE:
                return requested
            for request in result.run_requests:
                assert self.run(request).success
                names = [key.path[-1] for key in request.asset_selection]
                requested.append((names, request.tags.get(RANGE_START_TAG), request.tags.get(RANGE_END_TAG)))
        raise AssertionError(result.skip_message)

    def latest(self, asset, partition=None):
        wanted = dg.AssetRecordsFilter(self.scope.key(asset), asset_partitions=partition and [partition])
        (record,) = self.instance.fetch_materializations(wanted, limit=1).records
        return record.asset_materialization

    def metadata(self, asset, partition=None):
        return {name: value.value for name, value in self.latest(asset, partition).metadata.items()}

    def shown_checks(self):
        """The result of each check that has one, by the rule of Dagster's UI."""
        keys = list(self.definitions.resolve_asset_graph().asset_check_keys)
        latest = self.instance.event_log_storage.get_latest_asset_check_execution_by_key(keys)

        async def current():
            loader = LoadingContextForTest(self.instance)
            return [check for check in latest.values() if await check.targets_latest_materialization(loader)]

        return {
            check.key.name: check.evaluation
            for check in asyncio.run(current())
            if check.status.value != "PLANNED"
        }

    def failed_checks(self):
        """The details of each check that is shown as failed, as text."""
        return {name: str(check.metadata) for name, check in self.shown_checks().items() if not check.passed}


def range_tags(first, last):
    return {RANGE_START_TAG: first, RANGE_END_TAG: last}
