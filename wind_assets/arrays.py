"""Type aliases for NumPy arrays, statistics of values with gaps, and dataclasses of arrays."""

from collections.abc import Sequence
from dataclasses import is_dataclass
from datetime import datetime
from functools import cache
from typing import Self, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Times = NDArray[np.datetime64]

Record = TypeVar("Record")
Item = TypeVar("Item", bound=np.generic)
Angle = TypeVar("Angle", float, Floats)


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


def wrapped(degrees: Angle) -> Angle:
    """The same angle from -180° to 180°."""
    return (degrees + 180) % 360 - 180


def ratio(sums: Floats | Ints, weights: Floats | Ints) -> Floats:
    """The quotient, and NaN where the weight is not positive."""
    return sums / np.where(weights > 0, weights, np.nan)


def group_means(groups: Ints, values: Floats, size: int) -> Floats:
    """Mean of the finite values in each group from 0 to `size` - 1; NaN where there is none."""
    known = np.isfinite(values)
    groups = groups[known]
    return ratio(np.bincount(groups, values[known], size), np.bincount(groups, minlength=size))


def finite_median(values: Floats) -> Floats:
    """Median of the finite values along the last axis; NaN where there is none."""
    if not values.size:
        return np.full(values.shape[:-1], np.nan)
    # NaN sorts last. This is called on tiny arrays for every day, where `np.nanmedian` is many times slower.
    ranked, width = np.sort(values).ravel(), values.shape[-1]
    count = np.isfinite(ranked).reshape(-1, width).sum(axis=1)
    first = np.arange(0, len(ranked), width)
    middle: Floats = (ranked[first + np.maximum(count - 1, 0) // 2] + ranked[first + count // 2]) / 2
    return middle.reshape(values.shape[:-1])


class RowArrays:
    """Base of a dataclass whose fields have an item for each row."""

    def __getitem__(self, rows: Bools | slice) -> Self:
        return type(self)(**{name: values[rows] for name, values in vars(self).items()})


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
