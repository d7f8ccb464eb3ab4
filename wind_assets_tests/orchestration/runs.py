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
