"""Launching runs as Dagster's daemon would, but in this process."""

import dagster as dg

from wind_assets.orchestration.factory import build_definitions
from wind_assets.orchestration.partitions import RANGE_END_TAG, RANGE_START_TAG


def execute(instance, folder, assets, *, checks=(), partition=None, tags=None):
    job = build_definitions(folder).resolve_implicit_global_asset_job_def()
    keys = {dg.AssetKey.from_coercible(asset) for asset in assets}
    subset = job.get_subset(asset_selection=keys, asset_check_selection=set(checks))
    return subset.execute_in_process(
        instance=instance, partition_key=partition, tags=tags, raise_on_error=False
    )


def range_tags(first, last):
    return {RANGE_START_TAG: first, RANGE_END_TAG: last}


def materialized(instance, run):
    """The asset and partition of each of a run's materializations."""
    entries = instance.all_logs(run.run_id, of_type=dg.DagsterEventType.ASSET_MATERIALIZATION)
    return {(entry.dagster_event.asset_key.path[0], entry.dagster_event.partition) for entry in entries}
