"""The names of a farm's assets, runs and partitions in an instance, which other projects may share."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Self
from urllib.parse import unquote

import dagster as dg

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.files import digest
from wind_assets.months import month_of, next_month
from wind_assets.orchestration.graph import ASSETS, SITE_ASSETS
from wind_assets.orchestration.home import FARM_VARIABLE, FARMS_VARIABLE

FARM_TAG = "wind-assets/farm"
"""The run tag that holds a `FarmScope.id`."""


@dataclass(frozen=True)
class FarmScope:
    """One farm's share of an instance: its asset keys, partitions and runs."""

    folder: FarmFolder
    prefix: tuple[str, ...] = ()
    dedicated: bool = True
    """Whether the instance holds this farm and nothing else."""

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
        return cls(folder, parts, bool(not parts and home and Path(home).resolve().parent == folder.state))

    @property
    def id(self) -> str:
        """A name that is unique in the instance: the prefix, or else a digest of the path."""
        if self.prefix:
            return "_".join(self.prefix)
        return "farm" if self.dedicated else f"farm_{digest(self.folder.root)[:8]}"

    @property
    def turbine_partitions(self) -> str:
        """Name of the farm's dynamic partitions."""
        return "turbines" if self.dedicated else f"wind_assets_{self.id}_turbines"

    @property
    def keys(self) -> set[dg.AssetKey]:
        return set(map(self.key, ASSETS))

    @property
    def possible_keys(self) -> set[dg.AssetKey]:
        """`keys`, and those of the site's series whether or not they are set."""
        return self.keys | set(map(self.key, SITE_ASSETS))

    @property
    def resource(self) -> str:
        """Key of the farm's resource, which may not begin with a digit."""
        name = self.name("wind_farm")
        return f"farm_{name}" if name[0].isdigit() else name

    @property
    def report_address(self) -> str:
        """URL path at which `wind-assets ui` serves the farm's report."""
        return "/".join(["/report", *self.prefix, ""])

    def key(self, asset: str) -> dg.AssetKey:
        """An asset's key, such as `north/posteriors`."""
        return dg.AssetKey([*self.prefix, asset])

    def source_key(self, name: str) -> dg.AssetKey:
        """A source's key, such as `north/sources/historian`."""
        plain = re.sub(r"[^A-Za-z0-9_-]", "_", name)
        unique = plain if plain == name else f"{plain}_{digest(name)[:4]}"
        return dg.AssetKey([*self.prefix, "sources", unique])

    def name(self, plain: str, separator: str = "_") -> str:
        """Name of a step, sensor, job or group, such as `north_scada_sensor`."""
        return separator.join([*self.prefix, plain]).replace("-", "_")

    def owns(self, run: dg.DagsterRun) -> bool:
        """Whether a run is this farm's. A user's run of assets or checks is tagged only once it starts."""
        if FARM_TAG in run.tags:
            return run.tags[FARM_TAG] == self.id
        assets = {*(run.asset_selection or ()), *(key.asset_key for key in run.asset_check_selection or ())}
        return self.dedicated or bool(self.prefix and self.possible_keys & assets)

    def readable_settings(self) -> Farm | None:
        """The farm's settings, or None if they cannot be read. The sensors report why."""
        try:
            return self.folder.settings()
        except (WindAssetsError, OSError):
            return None


def named_farms() -> list[FarmScope]:
    """The farms that the environment names: several with their prefixes, one without, or none."""
    if several := os.environ.get(FARMS_VARIABLE):
        return [FarmScope.of(FarmFolder.at(path), prefix) for prefix, path in json.loads(several).items()]
    single = os.environ.get(FARM_VARIABLE)
    return [FarmScope.of(FarmFolder.at(single))] if single else []


# --- Turbine × month partitions ---


RANGE_START_TAG = "dagster/asset_partition_range_start"
RANGE_END_TAG = "dagster/asset_partition_range_end"
_PARTITION_TAG = "dagster/partition"

REDO_HINT = 'To redo its work, choose "Lineage" and then "Materialize all", or call `wind-assets run`.'

# What Dagster refuses in a key, or splits it at.
_RESERVED = re.compile(r"[%|,\[\]\x00-\x1f]|\.(?=\.\.)")


@dataclass(frozen=True)
class MonthRange:
    """The months from a farm's `start` to its `end`. Dagster must reload when they change."""

    first: date
    last: date | None
    """None where the months run to the present."""

    @classmethod
    def of(cls, farm: Farm) -> Self:
        return cls(month_of(farm.start), farm.end and month_of(farm.end))


@dataclass(frozen=True)
class Block:
    """The partitions of one run: adjacent turbines in Dagster's list, and successive months."""

    turbines: tuple[str, ...]
    first: date
    last: date

    @property
    def tags(self) -> dict[str, str]:
        return {
            RANGE_START_TAG: partition_key(self.turbines[0], self.first),
            RANGE_END_TAG: partition_key(self.turbines[-1], self.last),
        }


def turbine_months(scope: FarmScope, months: MonthRange) -> dg.MultiPartitionsDefinition:
    """The partitions of the stages, including the present month."""
    stop = str(next_month(months.last)) if months.last else None
    return dg.MultiPartitionsDefinition(
        {
            "month": dg.MonthlyPartitionsDefinition(str(months.first), stop, end_offset=1),
            "turbine": dg.DynamicPartitionsDefinition(name=scope.turbine_partitions),
        }
    )


def turbine_key(name: str) -> str:
    """A turbine's name with the characters that Dagster reserves percent-encoded."""
    return _RESERVED.sub(lambda match: f"%{ord(match[0]):02X}", name)


def partition_key(turbine: str, month: date) -> str:
    """A partition's name, such as `2014-03-01|R80711`."""
    return f"{month}|{turbine_key(turbine)}"


def parse_key(key: str) -> Block:
    """The block that holds only this partition."""
    month, turbine = key.split("|")
    return Block((unquote(turbine),), date.fromisoformat(month), date.fromisoformat(month))


def register_turbines(
    instance: dg.DagsterInstance, scope: FarmScope, names: Sequence[str], *, prune: bool
) -> list[str]:
    """Add new turbines and, with `prune`, drop those that are gone. Return Dagster's order of them."""
    wanted, known = (
        list(map(turbine_key, names)),
        set(instance.get_dynamic_partitions(scope.turbine_partitions)),
    )
    if new := [key for key in wanted if key not in known]:
        instance.add_dynamic_partitions(scope.turbine_partitions, new)
    for key in known.difference(wanted) if prune else ():
        instance.delete_dynamic_partition(scope.turbine_partitions, key)
    return turbine_order(instance, scope)


def turbine_order(instance: dg.DagsterInstance, scope: FarmScope) -> list[str]:
    """The turbines as Dagster lists them. A run covers an unbroken stretch of this list."""
    return [unquote(key) for key in instance.get_dynamic_partitions(scope.turbine_partitions)]


def tagged_block(tags: Mapping[str, str], order: list[str]) -> Block | None:
    """The block that a run's tags ask for, or None for a run without partitions."""
    start, end = (tags.get(name) or tags.get(_PARTITION_TAG) for name in (RANGE_START_TAG, RANGE_END_TAG))
    if not (start and end):
        return None
    low, high = parse_key(start), parse_key(end)
    if gone := {*low.turbines, *high.turbines}.difference(order):
        raise WindAssetsError(
            f"The run covers the turbine {min(gone)}, which the farm no longer has. {REDO_HINT}"
        )
    turbines = order[order.index(low.turbines[0]) : order.index(high.turbines[0]) + 1]
    return Block(tuple(turbines), low.first, high.last)
