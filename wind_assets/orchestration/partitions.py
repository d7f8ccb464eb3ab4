"""Turbine × month partitions, their keys, and the tags that make a run cover a range of them."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from urllib.parse import unquote

import dagster as dg

from wind_assets.farm.settings import Farm
from wind_assets.months import month_of, months_between, next_month
from wind_assets.orchestration.scope import FarmScope

RANGE_START_TAG = "dagster/asset_partition_range_start"
RANGE_END_TAG = "dagster/asset_partition_range_end"
_PARTITION_TAG = "dagster/partition"

MonthRange = tuple[date, date | None]
"""The first month, and the one after the last; None for a farm whose months run to the present."""

# What Dagster refuses in a key, or splits it at.
_RESERVED = re.compile(r"[%|,\[\]\x00-\x1f]|\.(?=\.\.)")


def month_range(farm: Farm) -> MonthRange:
    """All that the partitions take from the settings. When it changes, Dagster must reload them."""
    return month_of(farm.start), farm.end and next_month(farm.end)


def turbine_months(scope: FarmScope, months: MonthRange) -> dg.MultiPartitionsDefinition:
    first, stop = months
    return dg.MultiPartitionsDefinition(
        {
            "month": dg.MonthlyPartitionsDefinition(str(first), str(stop) if stop else None, end_offset=1),
            "turbine": dg.DynamicPartitionsDefinition(name=scope.turbines),
        }
    )


def turbine_key(name: str) -> str:
    return _RESERVED.sub(lambda found: f"%{ord(found[0]):02X}", name)


def partition_key(turbine: str, month: date) -> str:
    return f"{month}|{turbine_key(turbine)}"


def parse_key(key: str) -> tuple[str, date]:
    month, turbine = key.split("|")
    return unquote(turbine), date.fromisoformat(month)


def register_turbines(
    instance: dg.DagsterInstance, scope: FarmScope, names: Sequence[str], *, prune: bool
) -> list[str]:
    """Add new turbines and, with `prune`, drop those that are gone. Returns Dagster's order of them."""
    wanted, known = list(map(turbine_key, names)), set(instance.get_dynamic_partitions(scope.turbines))
    if new := [key for key in wanted if key not in known]:
        instance.add_dynamic_partitions(scope.turbines, new)
    for key in known.difference(wanted) if prune else ():
        instance.delete_dynamic_partition(scope.turbines, key)
    return turbine_order(instance, scope)


def turbine_order(instance: dg.DagsterInstance, scope: FarmScope) -> list[str]:
    """The turbines as Dagster lists them. A run covers an unbroken stretch of this list."""
    return [unquote(key) for key in instance.get_dynamic_partitions(scope.turbines)]


def range_tags(turbines: Sequence[str], first: date, last: date) -> dict[str, str]:
    """The tags of a run from the first to the last of these turbines, which are in Dagster's order."""
    return {
        RANGE_START_TAG: partition_key(turbines[0], first),
        RANGE_END_TAG: partition_key(turbines[-1], last),
    }


def tagged_range(tags: Mapping[str, str], order: list[str]) -> tuple[list[str], list[date]]:
    """The turbines and months that a run's tags ask for; none in a run without partitions."""
    start, end = (tags.get(name) or tags.get(_PARTITION_TAG) for name in (RANGE_START_TAG, RANGE_END_TAG))
    if not (start and end):
        return [], []
    (first, since), (last, until) = parse_key(start), parse_key(end)
    turbines = [first] if first == last else order[order.index(first) : order.index(last) + 1]
    return turbines, months_between(since, until)
