"""Type aliases for NumPy arrays, quicker forms of some NumPy functions, and the stacking of dataclasses."""

from collections.abc import Sequence
from dataclasses import is_dataclass
from datetime import datetime
from functools import cache
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Times = NDArray[np.datetime64]

Record = TypeVar("Record")
Item = TypeVar("Item", bound=np.generic)


@cache
def identity(size: int) -> Floats:
    """A shared identity matrix."""
    matrix = np.eye(size)
    matrix.flags.writeable = False
    return matrix


def as_datetime(time: np.datetime64) -> datetime:
    """A table's timestamp as a `datetime`, which is several times quicker to compare."""
    return cast("datetime", time.item())


def distinct(values: NDArray[Item]) -> NDArray[Item]:
    """`np.unique` for integers or times in a few sorted runs, on which its hashing is ten times slower."""
    ranked, is_new = np.sort(values, kind="stable"), np.ones(len(values), bool)
    is_new[1:] = ranked[1:] != ranked[:-1]
    return ranked[is_new]


def stacked(records: Sequence[Record]) -> Record:
    """Dataclasses of arrays as one, with a new first axis."""
    fields = {}
    for name in vars(records[0]):
        parts = [vars(record)[name] for record in records]
        fields[name] = stacked(parts) if is_dataclass(parts[0]) else np.array(parts)
    return type(records[0])(**fields)


def unstacked(record: Record, index: int) -> Record:
    """A copy of the record at one position of a `stacked` one."""
    return type(record)(**{name: values[index].copy() for name, values in vars(record).items()})
