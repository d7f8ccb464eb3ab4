"""A table's columns as NumPy arrays.

The stages read tens of thousands of small tables in a first load, and only a few columns of each. Building
DataFrames of them would take a quarter of the time.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from wind_assets.arrays import Bools, Ints


@dataclass(frozen=True)
class Texts:
    """A dictionary-encoded column of text."""

    positions: Ints
    """Position of each row's text in `names`; -1 for NULL."""
    names: Sequence[str]

    @classmethod
    def of(cls, column: pa.ChunkedArray) -> Self:
        if column.null_count == len(column):
            return cls(np.full(len(column), -1), ())
        coded = column.combine_chunks().dictionary_encode()
        positions = coded.indices.fill_null(-1) if coded.null_count else coded.indices
        return cls(positions.to_numpy().astype(np.int64), coded.dictionary.to_pylist())

    @property
    def missing(self) -> Bools:
        return self.positions < 0

    def equal(self, text: str) -> Bools:
        marked: Bools = np.zeros(len(self), bool)
        for position, name in enumerate(self.names):
            if name == text:
                marked |= self.positions == position
        return marked

    def at(self, row: int) -> str | None:
        return self.names[self.positions[row]] if self.positions[row] >= 0 else None

    def translated(self, values: Sequence[Any], missing: Any) -> NDArray[Any]:
        """Each row's item of `values`, which has one for each of `names`."""
        return np.array([*values, missing], None if missing is not None else object)[self.positions]

    def to_numpy(self) -> NDArray[Any]:
        """Each row's text, or None."""
        return self.translated(self.names, None)

    def to_arrow(self) -> pa.Array:
        if (missing := self.missing).all():
            return pa.nulls(len(self), pa.large_string())
        return pa.array(self.names, pa.large_string()).take(pa.array(self.positions, mask=missing))

    def __getitem__(self, rows: slice) -> "Texts":
        return Texts(self.positions[rows], self.names)

    def __len__(self) -> int:
        return len(self.positions)


class Columns:
    """An Arrow table whose columns are converted on first use. The arrays are shared: do not alter them."""

    def __init__(self, table: pa.Table) -> None:
        self.table = table
        self._arrays: dict[str, NDArray[Any]] = {}
        self._texts: dict[str, Texts] = {}

    @classmethod
    def of(cls, frame: pd.DataFrame) -> Self:
        return cls(pa.Table.from_pandas(frame, preserve_index=False, nthreads=1))

    @property
    def names(self) -> list[str]:
        return list(self.table.column_names)

    def __len__(self) -> int:
        return int(self.table.num_rows)

    def __getitem__(self, name: str) -> NDArray[Any]:
        """A column. NULL is NaN in numbers, else None. Dates are `datetime64`, and lists are arrays."""
        if name not in self._arrays:
            self._arrays[name] = self.table.column(name).to_numpy()
        return self._arrays[name]

    def texts(self, name: str) -> Texts:
        """A column of text, in a form that is quick to compare."""
        if name not in self._texts:
            self._texts[name] = Texts.of(self.table.column(name))
        return self._texts[name]

    def missing(self, name: str) -> Bools:
        missing: Bools = self.table.column(name).is_null().to_numpy()
        return missing

    def stacked(self, name: str) -> NDArray[Any]:
        """A column of lists, or of lists of lists, all of one shape, as one array with the rows first."""
        values, shape = self.table.column(name).combine_chunks(), [len(self)]
        while pa.types.is_list(values.type):
            count, values = len(values), values.flatten()
            shape.append(len(values) // max(count, 1))
        return np.reshape(values.to_numpy(zero_copy_only=False), shape)

    def only(self, *names: str) -> "Columns":
        """The named columns. Asking the result for another raises `KeyError`."""
        return Columns(self.table.select(names))

    def between(self, first: Any, stop: Any, by: str = "timestamp") -> "Columns":
        """Rows whose time is at or after `first`, and before `stop`. They must be in order."""
        times = self[by]
        start, end = np.searchsorted(times, np.array([first, stop], times.dtype))
        return self if end - start == len(self) else Columns(self.table.slice(start, max(end - start, 0)))
