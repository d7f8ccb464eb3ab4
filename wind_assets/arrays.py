"""Type aliases for NumPy arrays, and the stacking of dataclasses that hold them."""

from collections.abc import Sequence
from dataclasses import is_dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Times = NDArray[np.datetime64]


Record = TypeVar("Record")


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
