"""Partitions, each one stage's result for one turbine and month, and the stores that keep them."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    import pyarrow as pa

    from wind_assets.columns import Columns

WHOLE_FARM = ""
"""The turbine in the keys of a stage that covers all turbines at once."""


class Key(NamedTuple):
    stage: str
    turbine: str
    month: date


@dataclass(frozen=True)
class Partition:
    fingerprint: str
    table: pa.Table
    state: str
    """The stage's state after the month, as `encode_state` in `frames.py` writes it."""
    summary: Mapping[str, Any]

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle it without the cached columns, which would double what a worker is sent."""
        return Partition, (self.fingerprint, self.table, self.state, self.summary)

    @cached_property
    def columns(self) -> Columns:
        from wind_assets.columns import Columns

        return Columns(self.table)


class Store(Protocol):
    def has(self, key: Key, fingerprint: str) -> bool: ...

    def get(self, key: Key, fingerprint: str) -> Partition | None:
        """The partition, or None if it is missing, damaged or computed from something else."""

    def put(self, key: Key, partition: Partition) -> None: ...

    def writing(self, stage: str, turbine: str) -> AbstractContextManager[object]:
        """Lock that is held while a chain of months is computed, so that two runs do not both do it."""


class MemoryStore:
    """A `Store` that keeps every version, so that variants of a farm share what they have in common."""

    def __init__(self, base: Store | None = None) -> None:
        """Read `base`'s partitions too, but add none to it."""
        self._base = base
        self._partitions: dict[tuple[Key, str], Partition] = {}

    def has(self, key: Key, fingerprint: str) -> bool:
        return (key, fingerprint) in self._partitions or bool(self._base and self._base.has(key, fingerprint))

    def get(self, key: Key, fingerprint: str) -> Partition | None:
        found = self._partitions.get((key, fingerprint))
        return found or (self._base.get(key, fingerprint) if self._base else None)

    def put(self, key: Key, partition: Partition) -> None:
        self._partitions[key, partition.fingerprint] = partition

    def writing(self, stage: str, turbine: str) -> AbstractContextManager[object]:
        return nullcontext()
