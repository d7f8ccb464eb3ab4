"""The names of a farm's assets, runs and partitions in an instance, which other projects may share."""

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
from wind_assets.months import month_of, next_month
from wind_assets.orchestration.graph import ASSETS
from wind_assets.orchestration.home import FARM_VARIABLE, FARMS_VARIABLE, is_own_home

FARM_TAG = "wind-assets/farm"
"""Each run has this tag, with the `FarmScope.id` of the farm that it works on."""


@dataclass(frozen=True)
class FarmScope:
    """A scope is one farm's share of an instance: its asset keys, its partitions and its runs."""

    folder: FarmFolder
    prefix: tuple[str, ...] = ()
    at_home: bool = True
    """A farm is at home in its own instance, in which nothing belongs to anyone else."""

    @classmethod
    def of(cls, folder: FarmFolder, key_prefix: str | Sequence[str] | None = None) -> Self:
        """Return the farm's scope in the instance that DAGSTER_HOME names."""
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
        """Return what tells the farm from every other in the instance.

        Without a prefix, only its path can.
        """
        if self.prefix:
            return "_".join(self.prefix)
        return "farm" if self.at_home else f"farm_{digest(self.folder.root)[:8]}"

    @property
    def turbines(self) -> str:
        """Return the name of the farm's dynamic partitions."""
        return "turbines" if self.at_home else f"wind_assets_{self.id}_turbines"

    @property
    def keys(self) -> set[dg.AssetKey]:
        """Return the keys of all the farm's assets."""
        return set(map(self.key, ASSETS))

    @property
    def resource(self) -> str:
        """Return the key of the farm's resource. Python's rule for names holds, so no digit comes first."""
        name = self.name("wind_farm")
        return f"farm_{name}" if name[0].isdigit() else name

    @property
    def report_address(self) -> str:
        """Return where `wind-assets ui` serves the farm's report, on whichever port it listens."""
        return "/".join(["/report", *self.prefix, ""])

    def key(self, asset: str) -> dg.AssetKey:
        """Return an asset's key, such as `north/posteriors`."""
        return dg.AssetKey([*self.prefix, asset])

    def name(self, plain: str, separator: str = "_") -> str:
        """Return the name of a step, sensor, job or group, such as `north_scada_sensor`."""
        return separator.join([*self.prefix, plain]).replace("-", "_")

    def owns(self, run: dg.DagsterRun) -> bool:
        """Tell whether a run is this farm's. One that a user launched gets its tag only when it starts."""
        if FARM_TAG in run.tags:
            return run.tags[FARM_TAG] == self.id
        return self.at_home or bool(self.prefix and self.keys.intersection(run.asset_selection or ()))


def named_farms() -> list[FarmScope]:
    """Return the farms that the environment names: several with their prefixes, one without, or none."""
    if several := os.environ.get(FARMS_VARIABLE):
        return [FarmScope.of(FarmFolder.at(path), prefix) for prefix, path in json.loads(several).items()]
    single = os.environ.get(FARM_VARIABLE)
    return [FarmScope.of(FarmFolder.at(single))] if single else []


def key_prefixes(folders: Sequence[FarmFolder]) -> dict[str, FarmFolder]:
    """Name several farms after their folders, with a digest of the path where two names are alike."""
    plain = [
        unicodedata.normalize("NFKD", each.root.name).encode("ascii", "ignore").decode() for each in folders
    ]
    names = [re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_") or "farm" for name in plain]
    return {
        name if names.count(name) == 1 else f"{name}_{digest(folder.root)[:4]}": folder
        for name, folder in zip(names, folders, strict=True)
    }


# --- Turbine × month partitions ---


RANGE_START_TAG = "dagster/asset_partition_range_start"
RANGE_END_TAG = "dagster/asset_partition_range_end"
_PARTITION_TAG = "dagster/partition"

REDO = 'To redo its work, choose "Lineage" and then "Materialize all", or call `wind-assets run`.'

# What Dagster refuses in a key, or splits it at.
_RESERVED = re.compile(r"[%|,\[\]\x00-\x1f]|\.(?=\.\.)")


@dataclass(frozen=True)
class MonthRange:
    """A month range is all that the partitions take from the settings.

    Dagster must reload when it changes.
    """

    first: date
    last: date | None
    """A farm whose months run to the present has no last one."""

    @classmethod
    def of(cls, farm: Farm) -> Self:
        """Return the months from the farm's `start` to its `end`."""
        return cls(month_of(farm.start), farm.end and month_of(farm.end))


@dataclass(frozen=True)
class Block:
    """A block is what one run can cover: neighbours in Dagster's list of turbines, and successive months."""

    turbines: tuple[str, ...]
    first: date
    last: date

    @property
    def tags(self) -> dict[str, str]:
        """Return the tags that make a run cover the block."""
        return {
            RANGE_START_TAG: partition_key(self.turbines[0], self.first),
            RANGE_END_TAG: partition_key(self.turbines[-1], self.last),
        }


def turbine_months(scope: FarmScope, months: MonthRange) -> dg.MultiPartitionsDefinition:
    """Return the partitions of the stages. The present month is one of them."""
    stop = str(next_month(months.last)) if months.last else None
    return dg.MultiPartitionsDefinition(
        {
            "month": dg.MonthlyPartitionsDefinition(str(months.first), stop, end_offset=1),
            "turbine": dg.DynamicPartitionsDefinition(name=scope.turbines),
        }
    )


def turbine_key(name: str) -> str:
    """Return a turbine's name with the characters that Dagster reserves percent-encoded."""
    return _RESERVED.sub(lambda found: f"%{ord(found[0]):02X}", name)


def partition_key(turbine: str, month: date) -> str:
    """Return a partition's name, such as `2014-03-01|R80711`."""
    return f"{month}|{turbine_key(turbine)}"


def parse_key(key: str) -> Block:
    """Return the block that holds just the partition of this name."""
    month, turbine = key.split("|")
    return Block((unquote(turbine),), date.fromisoformat(month), date.fromisoformat(month))


def register_turbines(
    instance: dg.DagsterInstance, scope: FarmScope, names: Sequence[str], *, prune: bool
) -> list[str]:
    """Add new turbines and, with `prune`, drop those that are gone. Return Dagster's order of them."""
    wanted, known = list(map(turbine_key, names)), set(instance.get_dynamic_partitions(scope.turbines))
    if new := [key for key in wanted if key not in known]:
        instance.add_dynamic_partitions(scope.turbines, new)
    for key in known.difference(wanted) if prune else ():
        instance.delete_dynamic_partition(scope.turbines, key)
    return turbine_order(instance, scope)


def turbine_order(instance: dg.DagsterInstance, scope: FarmScope) -> list[str]:
    """Return the turbines as Dagster lists them. A run covers an unbroken stretch of this list."""
    return [unquote(key) for key in instance.get_dynamic_partitions(scope.turbines)]


def tagged_block(tags: Mapping[str, str], order: list[str]) -> Block | None:
    """Return the block that a run's tags ask for, or None for a run without partitions."""
    start, end = (tags.get(name) or tags.get(_PARTITION_TAG) for name in (RANGE_START_TAG, RANGE_END_TAG))
    if not (start and end):
        return None
    low, high = parse_key(start), parse_key(end)
    if gone := {*low.turbines, *high.turbines}.difference(order):
        raise WindAssetsError(f"The run covers the turbine {min(gone)}, which the farm no longer has. {REDO}")
    turbines = order[order.index(low.turbines[0]) : order.index(high.turbines[0]) + 1]
    return Block(tuple(turbines), low.first, high.last)
