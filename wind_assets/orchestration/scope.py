"""The names under which one farm appears in a Dagster instance, which it may share with other projects."""

import json
import os
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self
from urllib.parse import unquote

import dagster as dg

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.files import digest
from wind_assets.months import month_of, months_between, next_month
from wind_assets.orchestration.graph import ASSETS
from wind_assets.orchestration.home import FARM_VARIABLE, FARMS_VARIABLE, is_own_home

FARM_TAG = "wind-assets/farm"
"""On each run, with the `FarmScope.id` of the farm that it works on."""


@dataclass(frozen=True)
class FarmScope:
    """One farm's share of an instance: its asset keys, its turbines' partitions and the tag on its runs."""

    folder: FarmFolder
    prefix: tuple[str, ...] = ()
    at_home: bool = True
    """Whether the instance is the farm's own, in which nothing belongs to anyone else."""

    @classmethod
    def of(cls, folder: FarmFolder, key_prefix: str | Sequence[str] | None = None) -> Self:
        """The farm's scope in the instance that DAGSTER_HOME names."""
        parts = tuple(key_prefix.split("/") if isinstance(key_prefix, str) else key_prefix or ())
        if not all(re.fullmatch(r"[A-Za-z0-9_-]+", part) for part in parts):
            raise WindAssetsError(
                f"The key_prefix {key_prefix!r} of {folder.root} cannot be part of an asset's key. Use "
                "letters, digits, '_' and '-', as in 'north'."
            )
        home = os.environ.get("DAGSTER_HOME")
        return cls(folder, parts, bool(not parts and home and is_own_home(folder, home)))

    @property
    def id(self) -> str:
        """Tells the farm from every other in the instance. Without a prefix, only its path can."""
        if self.prefix:
            return "_".join(self.prefix)
        return "farm" if self.at_home else f"farm_{digest(self.folder.root)[:8]}"

    @property
    def turbines(self) -> str:
        """The name of the farm's dynamic partitions."""
        return "turbines" if self.at_home else f"wind_assets_{self.id}_turbines"

    @property
    def keys(self) -> set[dg.AssetKey]:
        """The keys of all the farm's assets."""
        return set(map(self.key, ASSETS))

    def key(self, asset: str) -> dg.AssetKey:
        """An asset's key, such as `north/posteriors`."""
        return dg.AssetKey([*self.prefix, asset])

    def name(self, plain: str, separator: str = "_") -> str:
        """The name of a step, sensor, job, resource or group, such as `north_scada_sensor`."""
        return separator.join([*self.prefix, plain]).replace("-", "_")

    def owns(self, run: dg.DagsterRun) -> bool:
        """Whether a run is this farm's. One that a user launched gets its tag only once it has started."""
        if FARM_TAG in run.tags:
            return run.tags[FARM_TAG] == self.id
        return self.at_home or bool(self.prefix and self.keys.intersection(run.asset_selection or ()))


def named_farms() -> list[FarmScope]:
    """The farms that the environment names: several with their prefixes, one without, or none."""
    if several := os.environ.get(FARMS_VARIABLE):
        return [FarmScope.of(FarmFolder.at(path), prefix) for prefix, path in json.loads(several).items()]
    single = os.environ.get(FARM_VARIABLE)
    return [FarmScope.of(FarmFolder.at(single))] if single else []


def key_prefixes(folders: Sequence[FarmFolder]) -> dict[str, FarmFolder]:
    """Prefixes for several farms: their folders' names, with a digest of the path where two are alike."""
    plain = [
        unicodedata.normalize("NFKD", each.root.name).encode("ascii", "ignore").decode() for each in folders
    ]
    names = [re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_") or "farm" for name in plain]
    return {
        name if names.count(name) == 1 else f"{name}_{digest(folder.root)[:4]}": folder
        for name, folder in zip(names, folders, strict=True)
    }


# Turbine × month partitions, their keys, and the tags that make a run cover a range of them.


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
