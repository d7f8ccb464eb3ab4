"""Turbine × month partitions, their keys, and the tags that make a run cover a range of them."""

import re
from collections.abc import Sequence
from datetime import date
from urllib.parse import unquote

import dagster as dg

from wind_assets.farm.settings import Farm
from wind_assets.months import month_of, next_month
from wind_assets.orchestration.backlog import Request

TURBINES = "turbines"

RANGE_START_TAG = "dagster/asset_partition_range_start"
RANGE_END_TAG = "dagster/asset_partition_range_end"
OWN_TAG = "wind-assets/own"
PLANNED_TAG = "wind-assets/planned"
"""On runs that come from the backlog: they share the latest scan, and only the last one publishes."""

# What Dagster refuses in a key, or splits it at.
_RESERVED = re.compile(r"[%|,\[\]\x00-\x1f]|\.(?=\.\.)")


def month_range(farm: Farm) -> tuple[date, date | None]:
    """All that the partitions take from the settings. When it changes, Dagster must reload them."""
    return month_of(farm.start), farm.end and next_month(farm.end)


def turbine_months(farm: Farm) -> dg.MultiPartitionsDefinition:
    first, stop = month_range(farm)
    return dg.MultiPartitionsDefinition(
        {
            "month": dg.MonthlyPartitionsDefinition(str(first), str(stop) if stop else None, end_offset=1),
            "turbine": dg.DynamicPartitionsDefinition(name=TURBINES),
        }
    )


def turbine_key(name: str) -> str:
    return _RESERVED.sub(lambda found: f"%{ord(found[0]):02X}", name)


def parse_key(key: str) -> tuple[str, date]:
    month, turbine = key.split("|")
    return unquote(turbine), date.fromisoformat(month)


def register_turbines(instance: dg.DagsterInstance, names: Sequence[str], *, prune: bool) -> list[str]:
    """Add new turbines and, with `prune`, drop those that are gone. Returns Dagster's order of them."""
    wanted, known = [turbine_key(name) for name in names], set(instance.get_dynamic_partitions(TURBINES))
    if new := [key for key in wanted if key not in known]:
        instance.add_dynamic_partitions(TURBINES, new)
    for key in known.difference(wanted) if prune else ():
        instance.delete_dynamic_partition(TURBINES, key)
    return [unquote(key) for key in instance.get_dynamic_partitions(TURBINES)]


def run_tags(request: Request, order: list[str]) -> dict[str, str]:
    tags = {OWN_TAG: "true", PLANNED_TAG: "true"}
    if request.months:
        chosen = set(request.turbines)
        turbines = [turbine_key(name) for name in order if name in chosen]
        tags[RANGE_START_TAG] = f"{request.months[0]}|{turbines[0]}"
        tags[RANGE_END_TAG] = f"{request.months[1]}|{turbines[-1]}"
    return tags
