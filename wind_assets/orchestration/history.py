"""A farm's events in Dagster: which are current, the provenance of a new one, and the runs that are due.

Everything is read from the history itself, so it stays right when runs fail or are deleted, or assets wiped.

A partition's data version is its fingerprint, and its provenance names each input's version and event. An
unpartitioned asset that partitions read, such as `scada_files`, has no data version: Dagster would mark every
partition downstream as stale when it changed, although a new day affects only one month. The check
`up_to_date` covers those assets instead.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date

import dagster as dg

from wind_assets.months import previous_month
from wind_assets.orchestration.graph import (
    OUTPUTS,
    PARTITIONED,
    SCADA_FILES,
    SELF_DEPENDENT,
    SITE_ASSETS,
    STAGE_ASSETS,
    ancestors,
    code_version,
    fingerprint,
    parents,
    site_assets,
    stored_key,
)
from wind_assets.orchestration.scope import (
    FARM_TAG,
    Block,
    FarmScope,
    MonthRange,
    partition_key,
    turbine_key,
    turbine_months,
)
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.services.checks import outputs_are_current
from wind_assets.storage.partition import Key

DATA_VERSION_TAG = "dagster/data_version"
FINGERPRINT_TAG = "wind-assets/fingerprint"
"""The event tag that holds an unpartitioned asset's fingerprint."""

_MATERIALIZATION = dg.DagsterEventType.ASSET_MATERIALIZATION
_MAX_NAMES_IN_QUERY = 2000
_READ_BY_PARTITIONS = {parent for name in PARTITIONED for parent in parents(name)}.difference(PARTITIONED)


class History:
    """A farm's events, compared with a pipeline's plan. Each is read once, and only if it is needed.

    A caller who knows that no run has failed and nothing is wiped gives `recorded_months`: how many of the
    plan's first months have an event of the planned version for every partition.
    """

    def __init__(
        self,
        instance: dg.DagsterInstance,
        scope: FarmScope,
        pipeline: Pipeline,
        recorded_months: int | None = None,
    ) -> None:
        self._instance, self._scope, self._pipeline, self._plan = instance, scope, pipeline, pipeline.plan
        self._is_settled = recorded_months is not None
        self._months_in_doubt = self._plan.months[recorded_months:]
        self._partition_events: dict[Key, int | None] = {}
        self._asset_events: dict[str, int | None] = {}

    # --- What the history shows ---

    def partition_event(self, key: Key) -> int | None:
        """Id of a partition's latest event, if that has the planned version."""
        if key not in self._partition_events:
            partitions = self._partitions(key.stage, [m for m in self._plan.months if m >= key.month])
            asset, log, names = self._scope.key(key.stage), self._instance.event_log_storage, _few(partitions)
            tags = log.get_latest_tags_by_partition(asset, _MATERIALIZATION, [DATA_VERSION_TAG], names)
            ids = self._latest_ids(key.stage, partitions)
            for name, other in partitions.items():
                is_planned = tags.get(name) == {DATA_VERSION_TAG: self._version(other)}
                self._partition_events[other] = ids.get(name) if is_planned else None
        return self._partition_events[key]

    def asset_event(self, asset: str) -> int | None:
        """Id of an asset's latest event, if the whole asset has the planned version."""
        if asset not in self._asset_events:
            self._asset_events[asset] = None
            for record in self._instance.fetch_materializations(self._scope.key(asset), limit=1).records:
                tags = (record.asset_materialization and record.asset_materialization.tags) or {}
                if (
                    all(map(self.partition_event, self._partitions(asset, self._months_in_doubt).values()))
                    if asset in PARTITIONED
                    else tags.get(FINGERPRINT_TAG) == fingerprint(self._pipeline, asset)
                ):
                    self._asset_events[asset] = record.storage_id
        return self._asset_events[asset]

    def read_new_events(self, stage: str, keys: Collection[Key]) -> None:
        """Read the ids of the events that have just been stored for these partitions."""
        partitions = {partition_key(key.turbine, key.month): key for key in keys}
        ids = self._latest_ids(stage, partitions)
        self._partition_events |= {key: ids.get(name) for name, key in partitions.items()}
        self._asset_events.pop(stage, None)

    def outdated_partitions(self, stage: str) -> list[Key]:
        """The partitions that the UI shows as missing or failed, or in another version."""
        partitions = self._partitions(stage, self._months_in_doubt)
        if self._is_settled:
            return [key for key in partitions.values() if not self.partition_event(key)]
        months = turbine_months(self._scope, MonthRange.of(self._plan.farm))
        shown = self._instance.get_status_by_partition(self._scope.key(stage), [*partitions], months) or {}
        done = {name for name, status in shown.items() if status and status.value != "FAILED"}
        oldest = self._oldest_valid(stage)
        return [
            key
            for name, key in partitions.items()
            if name not in done or (self.partition_event(key) or 0) <= oldest
        ]

    def is_current(self, asset: str) -> bool:
        """Whether the UI shows an unpartitioned asset in the planned version, and not as failed."""
        if (self.asset_event(asset) or 0) <= self._oldest_valid(asset):
            return False
        for record in self._instance.get_asset_records([self._scope.key(asset)]):
            run_id, event = record.asset_entry.last_run_id, record.asset_entry.last_materialization
            if run_id and event and run_id != event.run_id and (run := self._instance.get_run_by_id(run_id)):
                return not run.is_failure
        return True

    def _oldest_valid(self, asset: str) -> int:
        """The id below which an asset's events point at input events that have been wiped."""
        inputs = [self._scope.key(name) for name in parents(asset) if name in PARTITIONED]
        first = [self._instance.fetch_materializations(key, limit=1, ascending=True) for key in inputs]
        return max((record.storage_id for page in first for record in page.records), default=0)

    def _partitions(self, stage: str, months: Iterable[date]) -> dict[str, Key]:
        keys = [Key(stage, turbine, month) for month in months for turbine in self._plan.turbines]
        return {partition_key(key.turbine, key.month): key for key in keys}

    def _latest_ids(self, stage: str, partitions: Collection[str]) -> Mapping[str, int]:
        asset, names = self._scope.key(stage), _few(partitions)
        return self._instance.get_latest_storage_id_by_partition(
            asset, _MATERIALIZATION, set(names) if names else None
        )

    def _version(self, key: Key) -> str:
        # Earlier releases gave the bare fingerprint and no provenance, so their partitions get new events.
        return f"{STAGE_ASSETS[key.stage].version}-{self._plan.fingerprint(stored_key(key))}"

    # --- The provenance of a new event ---

    def partition_tags(self, key: Key) -> dict[str, str]:
        """A partition's version, and the events that it was computed from, as tags."""
        tags = {
            "dagster/partition/month": str(key.month),
            "dagster/partition/turbine": turbine_key(key.turbine),
        }
        if key.turbine not in self._plan.turbines or key.month > self._plan.months[-1]:
            return tags | version_tags(key.stage, "absent")
        inputs = [key._replace(stage=name) for name in parents(key.stage)]
        if key.stage == SELF_DEPENDENT and key.month > self._plan.months[0]:
            inputs.append(key._replace(month=previous_month(key.month)))
        for parent in inputs:
            asset = self._scope.key(parent.stage)
            if parent.stage in PARTITIONED:
                tags |= input_tags(asset, self._version(parent), self.partition_event(parent))
            else:
                tags |= input_tags(asset, None, self.asset_event(parent.stage))
        return tags | version_tags(key.stage, self._version(key))

    def asset_tags(self, asset: str) -> dict[str, str]:
        """The same tags for an unpartitioned asset."""
        tags = version_tags(asset, fingerprint(self._pipeline, asset))
        for name in parents(asset, site_assets(self._plan.farm)):
            version = None if name in _READ_BY_PARTITIONS else fingerprint(self._pipeline, name)
            tags |= input_tags(self._scope.key(name), version, self.asset_event(name))
        return tags


def _few(partitions: Collection[str]) -> list[str] | None:
    """The partitions as a query's filter, or None for all where they are too many for that."""
    return [*partitions] if len(partitions) <= _MAX_NAMES_IN_QUERY else None


def input_tags(asset: dg.AssetKey, version: str | None, event: int | None) -> dict[str, str]:
    """An input's data version and event, as tags. The engine may have computed one that has no event yet."""
    return {
        f"dagster/input_data_version/{asset.to_user_string()}": version or "INITIAL",
        f"dagster/input_event_pointer/{asset.to_user_string()}": str(event or "NULL"),
    }


def version_tags(asset: str, version: str) -> dict[str, str]:
    """An asset's code version and data version, as tags."""
    tags = {"dagster/code_version": code_version(asset)}
    if asset not in PARTITIONED:
        tags[FINGERPRINT_TAG] = version
    if asset not in _READ_BY_PARTITIONS:
        tags |= {DATA_VERSION_TAG: version, "dagster/data_version_is_user_provided": "true"}
    return tags


# --- The backlog: what is stale on the disk or in the history, as a few runs ---


PLANNED_TAG = "wind-assets/planned"
"""Tag of the backlog's runs, which share the latest scan. Only the last of them publishes."""
IN_ORDER_TAG = "wind-assets/in-order"
"""Tag for which dagster.yaml allows one run at a time with each value."""

# A run costs seconds of bookkeeping, so a large fleet gets several turbines a run.
_MAX_WAVE_RUNS = 256


@dataclass(frozen=True)
class PlannedRun:
    """The assets of one run. Those with partitions all cover the same block."""

    assets: tuple[str, ...]
    block: Block | None = None

    def tags(self, scope: FarmScope) -> dict[str, str]:
        return {FARM_TAG: scope.id, PLANNED_TAG: "true"} | (self.block.tags if self.block else {})


def backlog(
    pipeline: Pipeline, history: History, order: list[str], loaded: Collection[str] = SITE_ASSETS
) -> list[PlannedRun]:
    """The runs for one machine, in order.

    `order` is Dagster's list of the turbines, and `loaded` the site's assets that it has definitions for.
    """
    steps = [PlannedRun((name,), _block(keys, order)) for name, keys in _due(pipeline, history).items()]
    if not history.is_current(SCADA_FILES):
        steps.insert(0, PlannedRun((SCADA_FILES,)))
    site = [
        name for name in site_assets(pipeline.plan.farm) if name in loaded and not history.is_current(name)
    ]
    if steps or site or not (all(map(history.is_current, OUTPUTS)) and outputs_are_current(pipeline)):
        steps.append(PlannedRun((*site, *OUTPUTS)))
    return joined(steps)


def joined(steps: Iterable[PlannedRun]) -> list[PlannedRun]:
    """The requests, with successive ones merged unless they cover different blocks."""
    requests: list[PlannedRun] = []
    for step in steps:
        last = requests[-1] if requests else None
        if last and len({last.block, step.block} - {None}) < 2:
            requests[-1] = replace(last, assets=last.assets + step.assets, block=last.block or step.block)
        else:
            requests.append(step)
    return requests


def next_wave(pipeline: Pipeline, history: History, order: list[str]) -> list[PlannedRun]:
    """The runs that a cluster can do at the same time, or none when every stage is done.

    A wave is a run for each turbine, as far as no whole-farm stage has to come first, or else that stage.
    """
    due = _due(pipeline, history)
    waiting = due.keys() - PARTITIONED
    ready = [name for name in due if name in PARTITIONED and not waiting & ancestors(name)]
    if not ready:
        return [PlannedRun((next(iter(due)),))] if due else []
    keys = [key for name in ready for key in due[name]]
    turbines = sorted({key.turbine for key in keys}, key=order.index)
    size, wave = -(-len(turbines) // _MAX_WAVE_RUNS), []
    for first in range(0, len(turbines), size):
        share = [key for key in keys if key.turbine in turbines[first : first + size]]
        wave.append(PlannedRun(tuple(dict.fromkeys(key.stage for key in share)), _block(share, order)))
    return wave


def _due(pipeline: Pipeline, history: History) -> dict[str, set[Key]]:
    """The stages that are due, each with its partitions. A whole-farm stage has none."""
    plan = pipeline.plan
    due: dict[str, set[Key]] = {}
    for name, stage in STAGE_ASSETS.items():
        keys = {
            Key(name, owner, month)
            for owner in plan.owners(stage.name)
            for month in pipeline.stale(stage.name, owner)
        }
        if stage.whole_farm:
            if keys or due.keys() & stage.inputs or not history.is_current(name):
                due[name] = set()
            continue
        # Downstream partitions follow, so that their provenance points at events that exist.
        keys.update(key._replace(stage=name) for parent in parents(name) for key in due.get(parent, ()))
        keys.update(history.outdated_partitions(name))
        if name == SELF_DEPENDENT:
            keys |= {key._replace(month=plan.months[-1]) for key in keys}
        if keys:
            due[name] = keys
    return due


def _block(keys: Collection[Key], order: list[str]) -> Block | None:
    """The smallest block that holds these partitions."""
    if not keys:
        return None
    positions, months = [*map(order.index, {key.turbine for key in keys})], {key.month for key in keys}
    return Block(tuple(order[min(positions) : max(positions) + 1]), min(months), max(months))
