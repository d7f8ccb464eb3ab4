"""What Dagster's history shows of a farm, what a new event adds to it, and the runs that would make it true.

Everything is read from the history itself, so it stays right when runs fail or are deleted, or assets wiped.

A partition's data version is its fingerprint, and its provenance names the version and the event of each
input. An asset without partitions that partitions read, such as `scada_files`, gives no data version at all.
Dagster would call every partition below it stale when that changed, although a new day leaves all but one
month as they were. There the check `up_to_date` speaks instead.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import dagster as dg

from wind_assets.months import previous_month
from wind_assets.orchestration.graph import (
    OUTPUTS,
    PARTITIONED,
    SCADA_FILES,
    SELF_DEPENDENT,
    STAGE_ASSETS,
    ancestors,
    code_version,
    fingerprint,
    parents,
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
from wind_assets.orchestration.update import outputs_are_current
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.storage.partition import Key

DATA_VERSION_TAG = "dagster/data_version"
FINGERPRINT_TAG = "wind-assets/fingerprint"
"""The event of an asset without partitions says in this tag what the asset was made from."""

_MATERIALIZATION = dg.DagsterEventType.ASSET_MATERIALIZATION
# These are Dagster's own words for an input that has no data version, and for one that has no event.
_NO_VERSION, _NO_EVENT = "INITIAL", "NULL"
_READ_BY_PARTITIONS = {parent for name in PARTITIONED for parent in parents(name)}.difference(PARTITIONED)


class History:
    """A history compares a farm's events with a pipeline's plan. It reads each asset's events once."""

    def __init__(self, instance: dg.DagsterInstance, scope: FarmScope, pipeline: Pipeline) -> None:
        self._instance, self._scope, self._pipeline, self._plan = instance, scope, pipeline, pipeline.plan
        self._events: dict[str, dict[Key, int]] = {}
        self._whole: dict[str, int | None] = {}

    # --- What the history shows ---

    def events(self, stage: str) -> dict[Key, int]:
        """Return the id of each partition's latest event, provided that it has the planned version."""
        if stage not in self._events:
            asset, log = self._scope.key(stage), self._instance.event_log_storage
            tags = log.get_latest_tags_by_partition(asset, _MATERIALIZATION, [DATA_VERSION_TAG])
            ids = log.get_latest_storage_id_by_partition(asset, _MATERIALIZATION)
            self._events[stage] = {
                key: ids[name]
                for name, key in self._partitions(stage).items()
                if name in ids and tags.get(name) == {DATA_VERSION_TAG: self._version(key)}
            }
        return self._events[stage]

    def event(self, asset: str) -> int | None:
        """Return the id of an asset's latest event, provided that the whole asset is shown as planned."""
        if asset in PARTITIONED:
            ids = self.events(asset).values()
            return max(ids) if len(ids) == len(self._plan.turbines) * len(self._plan.months) else None
        if asset not in self._whole:
            self._whole[asset] = None
            for record in self._instance.fetch_materializations(self._scope.key(asset), limit=1).records:
                tags = (record.asset_materialization and record.asset_materialization.tags) or {}
                if tags.get(FINGERPRINT_TAG) == fingerprint(self._pipeline, asset):
                    self._whole[asset] = record.storage_id
        return self._whole[asset]

    def note_stored(self, stage: str, keys: Collection[Key]) -> None:
        """Read the ids of the events that have just been stored for these partitions."""
        names = {partition_key(key.turbine, key.month): key for key in keys}
        asset = self._scope.key(stage)
        ids = self._instance.get_latest_storage_id_by_partition(asset, _MATERIALIZATION, set(names))
        self.events(stage).update({names[name]: event for name, event in ids.items()})

    def wrongly_shown(self, stage: str) -> list[Key]:
        """Return the partitions that the UI shows as missing or failed, or in another version."""
        partitions, events, oldest = self._partitions(stage), self.events(stage), self._oldest_valid(stage)
        months = turbine_months(self._scope, MonthRange.of(self._plan.farm))
        shown = self._instance.get_status_by_partition(self._scope.key(stage), [*partitions], months) or {}
        fine = {name for name, status in shown.items() if status and status.value != "FAILED"}
        return [key for name, key in partitions.items() if name not in fine or events.get(key, 0) <= oldest]

    def is_shown(self, asset: str) -> bool:
        """Tell whether the UI shows an asset without partitions as planned, and not as failed."""
        if (self.event(asset) or 0) <= self._oldest_valid(asset):
            return False
        for record in self._instance.get_asset_records([self._scope.key(asset)]):
            tried, made = record.asset_entry.last_run_id, record.asset_entry.last_materialization
            if tried and made and tried != made.run_id and (run := self._instance.get_run_by_id(tried)):
                return not run.is_failure
        return True

    def _oldest_valid(self, asset: str) -> int:
        """Return the id below which an asset's events point at inputs' events that have been wiped."""
        inputs = [self._scope.key(name) for name in parents(asset) if name in PARTITIONED]
        first = [self._instance.fetch_materializations(key, limit=1, ascending=True) for key in inputs]
        return max((record.storage_id for each in first for record in each.records), default=0)

    def _partitions(self, stage: str) -> dict[str, Key]:
        keys = [Key(stage, turbine, month) for turbine in self._plan.turbines for month in self._plan.months]
        return {partition_key(key.turbine, key.month): key for key in keys}

    def _version(self, key: Key) -> str:
        # Earlier releases gave the bare fingerprint and no true inputs, so their partitions are entered anew.
        return f"{STAGE_ASSETS[key.stage].version}-{self._plan.fingerprint(key)}"

    # --- The provenance of a new event ---

    def partition_tags(self, key: Key) -> dict[str, str]:
        """Return the tags that say what a partition is, and which events it was made from."""
        tags = {
            "dagster/partition/month": str(key.month),
            "dagster/partition/turbine": turbine_key(key.turbine),
        }
        if key.turbine not in self._plan.turbines:
            return tags | version_tags(key.stage, "absent")
        inputs = [key._replace(stage=name) for name in parents(key.stage)]
        if key.stage == SELF_DEPENDENT and key.month > self._plan.months[0]:
            inputs.append(key._replace(month=previous_month(key.month)))
        for each in inputs:
            if each.stage in PARTITIONED:
                tags |= self._input_tags(each.stage, self._version(each), self.events(each.stage).get(each))
            else:
                tags |= self._input_tags(each.stage, _NO_VERSION, self.event(each.stage))
        return tags | version_tags(key.stage, self._version(key))

    def asset_tags(self, asset: str) -> dict[str, str]:
        """Return the same tags for an asset without partitions."""
        tags = version_tags(asset, fingerprint(self._pipeline, asset))
        for name in parents(asset):
            version = _NO_VERSION if name in _READ_BY_PARTITIONS else fingerprint(self._pipeline, name)
            tags |= self._input_tags(name, version, self.event(name))
        return tags

    def _input_tags(self, asset: str, version: str, event: int | None) -> dict[str, str]:
        """Describe one input. The engine may have computed one that has no event yet, to point at."""
        name = self._scope.key(asset).to_user_string()
        return {
            f"dagster/input_data_version/{name}": version,
            f"dagster/input_event_pointer/{name}": str(event or _NO_EVENT),
        }


def version_tags(asset: str, version: str) -> dict[str, str]:
    """Return the tags that give the version of an asset's code and of its data."""
    tags = {"dagster/code_version": code_version(asset)}
    if asset not in PARTITIONED:
        tags[FINGERPRINT_TAG] = version
    if asset not in _READ_BY_PARTITIONS:
        tags |= {DATA_VERSION_TAG: version, "dagster/data_version_is_user_provided": "true"}
    return tags


# --- The backlog: what is wrong on the disk or in the history, as a few runs ---


PLANNED_TAG = "wind-assets/planned"
"""Runs from the backlog have this tag. They share the latest scan, and only the last one publishes."""
IN_ORDER_TAG = "wind-assets/in-order"
"""dagster.yaml lets one run at a time go for each value of this tag."""

# A run costs seconds of bookkeeping, so a large fleet gets several turbines a run.
_MOST_RUNS_AT_ONCE = 256


@dataclass(frozen=True)
class Request:
    """A request is for one run. Those of its assets that have partitions all cover the same block."""

    assets: tuple[str, ...]
    block: Block | None = None

    def tags(self, scope: FarmScope) -> dict[str, str]:
        """Return the tags of the run."""
        return {FARM_TAG: scope.id, PLANNED_TAG: "true"} | (self.block.tags if self.block else {})


def backlog(pipeline: Pipeline, history: History, order: list[str]) -> list[Request]:
    """Return the runs for one machine, in order. `order` is Dagster's list of the turbines."""
    steps = [Request((name,), _block(keys, order)) for name, keys in _due(pipeline, history).items()]
    if not history.is_shown(SCADA_FILES):
        steps.insert(0, Request((SCADA_FILES,)))
    if steps or not (all(map(history.is_shown, OUTPUTS)) and outputs_are_current(pipeline)):
        steps.append(Request(OUTPUTS))
    return joined(steps)


def joined(steps: Iterable[Request]) -> list[Request]:
    """Let requests that follow each other share a run, unless they cover different blocks."""
    requests: list[Request] = []
    for step in steps:
        last = requests[-1] if requests else None
        if last and len({last.block, step.block} - {None}) < 2:
            requests[-1] = replace(last, assets=last.assets + step.assets, block=last.block or step.block)
        else:
            requests.append(step)
    return requests


def next_wave(pipeline: Pipeline, history: History, order: list[str]) -> list[Request]:
    """Return the runs for a cluster that can all go at once, or none when every stage is done.

    A wave is a run for each turbine, as far as no whole-farm stage has to come first, or else that stage.
    """
    due = _due(pipeline, history)
    waiting = due.keys() - PARTITIONED
    ready = [name for name in due if name in PARTITIONED and not waiting & ancestors(name)]
    if not ready:
        return [Request((next(iter(due)),))] if due else []
    keys = [key for name in ready for key in due[name]]
    turbines = sorted({key.turbine for key in keys}, key=order.index)
    size, wave = -(-len(turbines) // _MOST_RUNS_AT_ONCE), []
    for first in range(0, len(turbines), size):
        own = [key for key in keys if key.turbine in turbines[first : first + size]]
        wave.append(Request(tuple(dict.fromkeys(key.stage for key in own)), _block(own, order)))
    return wave


def _due(pipeline: Pipeline, history: History) -> dict[str, set[Key]]:
    """Return the stages that are due, each with its partitions. A whole-farm stage has none."""
    plan = pipeline.plan
    due: dict[str, set[Key]] = {}
    for name, stage in STAGE_ASSETS.items():
        keys = {
            Key(name, owner, month) for owner in plan.owners(name) for month in pipeline.stale(name, owner)
        }
        if stage.whole_farm:
            if keys or due.keys() & stage.inputs or not history.is_shown(name):
                due[name] = set()
            continue
        # What is made from a partition follows it, so that its provenance points at an event that exists.
        keys.update(key._replace(stage=name) for each in stage.inputs for key in due.get(each, ()))
        keys.update(history.wrongly_shown(name))
        if name == SELF_DEPENDENT:
            keys |= {key._replace(month=plan.months[-1]) for key in keys}
        if keys:
            due[name] = keys
    return due


def _block(keys: Collection[Key], order: list[str]) -> Block | None:
    """Return the smallest block that holds these partitions."""
    if not keys:
        return None
    places, months = [*map(order.index, {key.turbine for key in keys})], {key.month for key in keys}
    return Block(tuple(order[min(places) : max(places) + 1]), min(months), max(months))
