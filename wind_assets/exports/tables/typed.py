"""Parquet files and the sheets of workbooks, whose cells have types."""

from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from python_calamine import CalamineSheet

from wind_assets.exports.tables.table import BATCH_CELLS, HEAD_ROWS, Batch, Faults, Row


class ParquetTable:
    """Lines are numbered as in a CSV file: the names are line 1."""

    def __init__(self, name: str, path: Path) -> None:
        self.name, self._path = name, path
        with path.open("rb") as file:
            self.head = [Row(1, pq.read_schema(file).names)]

    def batches(self, after_line: int, width: int, wanted: Sequence[int], faults: Faults) -> Iterator[Batch]:
        names, line = {position: self.head[0].cells[position] for position in wanted}, 2
        size = BATCH_CELLS // len(names)
        with self._path.open("rb") as file:
            parquet = pq.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
            for batch in parquet.iter_batches(size, columns=list(names.values()), use_threads=False):
                columns = {position: _decoded(batch[name]) for position, name in names.items()}
                yield Batch(columns, np.arange(line, line + len(batch)))
                line += len(batch)


def _decoded(cells: pa.Array) -> pa.Array:
    return cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells


class SheetTable:
    def __init__(self, name: str, sheet: CalamineSheet) -> None:
        self.name, self._sheet = name, sheet
        rows = islice(self._rows(), HEAD_ROWS)
        self.head = [Row(line, [_text(cell) for cell in cells]) for line, cells in rows]

    def batches(self, after_line: int, width: int, wanted: Sequence[int], faults: Faults) -> Iterator[Batch]:
        rows = ((line, [cells[at] for at in wanted]) for line, cells in self._rows() if line > after_line)
        while batch := list(islice(rows, BATCH_CELLS // 4 // len(wanted))):
            lines, cells = zip(*batch, strict=True)
            columns = map(_column, zip(*cells, strict=True))
            yield Batch(dict(zip(wanted, columns, strict=True)), np.array(lines))

    def _rows(self) -> Iterator[tuple[int, list[Any]]]:
        if self._sheet.start is None:
            return
        for line, cells in enumerate(self._sheet.iter_rows(), 1):
            if cells.count("") < len(cells):
                yield line, cells


def _column(cells: Sequence[Any]) -> pa.Array:
    if all(type(cell) in (float, int) or cell == "" for cell in cells):
        return pa.array([None if cell == "" else float(cell) for cell in cells], pa.float64())
    return pa.array(map(_text, cells), pa.string())


def _text(cell: Any) -> str:
    """Times are rounded to the second, as a workbook holds them as fractions of a day."""
    if isinstance(cell, datetime):
        # The last moment of the year 9999, a database's "no end", cannot be rounded up.
        return (cell + timedelta(milliseconds=500 * (cell.year < datetime.max.year))).isoformat(
            " ", "seconds"
        )
    if isinstance(cell, time):
        cell = datetime.combine(datetime.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
