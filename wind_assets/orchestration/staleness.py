"""The tags from which Dagster works out what is stale, which its UI calls "Unsynced".

A partition's data version is its fingerprint. An asset without partitions, such as `scada_files`, is harder:
Dagster calls every partition below it stale when its data version changes, although a new day leaves all
but one month as they were. So its data version is the fingerprint of what it has made stale there and is
still to be redone, and is `IN_SYNC` when that is nothing.
"""

from collections.abc import Iterator, Sequence

import dagster as dg

from wind_assets.files import digest
from wind_assets.orchestration.graph import PARTITIONED, parents
from wind_assets.orchestration.history import DATA_VERSION_TAG, History
from wind_assets.orchestration.resource import FarmRun
from wind_assets.orchestration.versions import code_version
from wind_assets.pipeline.plan import Plan
from wind_assets.storage.partition import Key

IN_SYNC = "in-sync"
SELF_DEPENDENT = "posteriors"
"""Other stages carry state from month to month too, and the engine walks their chains as well. But a declared
self-dependency adds a wave of runs to a backfill by Dagster's own daemon, so only the priors' is declared."""

_NO_EVENT = "NULL"


def provenance_tags(farm: FarmRun, stage: str, keys: Sequence[Key]) -> dict[str, str]:
    """What all of a step's partitions were made with, and from which of their inputs' events."""
    history, plan = History(farm.instance, farm.scope), farm.pipeline.plan
    tags = {"dagster/code_version": code_version(stage), "dagster/data_version_is_user_provided": "true"}
    for parent in (*parents(stage), stage) if stage == SELF_DEPENDENT else parents(stage):
        # The engine reads fresh inputs whatever the history shows. If their events are yet to come, a
        # pointer to an earlier one would make these partitions look stale as soon as they do.
        ahead = parent == stage or (not farm.planned and _any_unrecorded(history, plan, parent, keys))
        latest, name = None if ahead else history.latest(parent), farm.scope.key(parent).to_user_string()
        tags[f"dagster/input_event_pointer/{name}"] = str(latest.storage_id) if latest else _NO_EVENT
        tags[f"dagster/input_data_version/{name}"] = IN_SYNC
    return tags


def unpartitioned_version(farm: FarmRun, plan: Plan, asset: str, *, after_run: bool = True) -> str:
    """The data version of `scada_files` or a whole-farm stage, as of the end of this run or as of now."""
    history, turbines, months = History(farm.instance, farm.scope), set(farm.range[0]), set(farm.range[1])
    outstanding = [
        plan.fingerprint(Key(reader, turbine, month))
        for reader in PARTITIONED
        if asset in parents(reader)
        for turbine in plan.turbines
        for month in history.unrecorded(plan, reader, turbine)
        if not (after_run and reader in farm.selected and turbine in turbines and month in months)
    ]
    return digest(outstanding) if outstanding else IN_SYNC


def inputs_back_in_sync(farm: FarmRun, stage: str) -> Iterator[dg.AssetMaterialization]:
    """Repeat the last event of each input without partitions whose changes this step has finished."""
    history = History(farm.instance, farm.scope)
    for parent in [name for name in parents(stage) if name not in PARTITIONED]:
        latest = history.latest(parent)
        event = latest and latest.asset_materialization
        if not event or not event.tags or event.tags.get(DATA_VERSION_TAG) == IN_SYNC:
            continue
        if unpartitioned_version(farm, farm.pipeline.plan, parent, after_run=False) == IN_SYNC:
            tags = {**event.tags, DATA_VERSION_TAG: IN_SYNC}
            yield dg.AssetMaterialization(event.asset_key, metadata=event.metadata, tags=tags)


def _any_unrecorded(history: History, plan: Plan, asset: str, keys: Sequence[Key]) -> bool:
    if asset not in PARTITIONED:
        return False
    months, turbines = {key.month for key in keys}, {key.turbine for key in keys}.intersection(plan.turbines)
    return any(months.intersection(history.unrecorded(plan, asset, turbine)) for turbine in turbines)
