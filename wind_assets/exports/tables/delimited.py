"""CSV and TSV. DuckDB splits each block of lines; a block with irregular lines is gone through one by one."""

import csv
import os
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from itertools import chain, count, cycle, islice
from pathlib import Path
from typing import IO, NamedTuple

import duckdb
import numpy as np
import pyarrow as pa

from wind_assets.bundled import sql
from wind_assets.exports.findings import BadFileError
from wind_assets.exports.tables.table import BATCH_CELLS, HEAD_ROWS, VALUE, Batch, Faults, Row
from wind_assets.exports.tables.text import MAX_LINE_BYTES, encoding_of, line_blocks, too_long
from wind_assets.exports.workplace import Workplace

Opener = Callable[[], AbstractContextManager[IO[bytes]]]

BLOCK_BYTES = 96 << 20
_PART_BYTES = 1 << 18
_THREADS = min(os.cpu_count() or 1, 4)
_HEAD_BYTES = 1 << 18
_DELIMITERS = ",;\t|"
_MAX_LINES_IN_ROW = 20
_LINE_END = re.compile(r"\r*\n|\r")


class _Block(NamedTuple):
    path: Path
    first_line: int
    lines: int


class DelimitedTable:
    def __init__(self, name: str, opener: Opener, encoding: str | None, place: Workplace) -> None:
        self.name, self._open, self._place = name, opener, place
        with opener() as stream:
            self._encoding, self._remark = encoding_of(stream.read(_HEAD_BYTES), encoding)
        with opener() as stream:
            blocks = line_blocks(stream, self._encoding, _HEAD_BYTES)
            start = b"".join(islice(blocks, 2))
        lines = _LINE_END.split(start.decode(), 10 * HEAD_ROWS)[: 10 * HEAD_ROWS]
        self._delimiter = _delimiter_of([line for line in lines if line.strip()][:HEAD_ROWS])
        rows = _split(lines, 1, self._delimiter, 0)
        self.head = list(islice((Row(last, cells) for _, last, cells in rows if cells), HEAD_ROWS))

    def batches(self, after_line: int, width: int, wanted: Sequence[int], faults: Faults) -> Iterator[Batch]:
        if self._remark and self._remark not in faults.remarks:
            faults.remarks.append(self._remark)
        database = self._place.database
        with (
            self._open() as stream,
            self._place.scratch_files(_THREADS + 1) as paths,
            ThreadPoolExecutor(_THREADS) as threads,
        ):
            started = (
                (block, threads.submit(self._regular, database.cursor(), block, width, wanted))
                for block in self._blocks(stream, after_line, BATCH_CELLS // len(wanted), paths)
            )
            waiting = deque(islice(started, _THREADS))
            while waiting:
                waiting.extend(islice(started, 1))
                block, reading = waiting.popleft()
                batch = reading.result() or self._irregular(block, width, wanted, faults)
                yield batch

    def _blocks(
        self, stream: IO[bytes], after_line: int, most_lines: int, paths: list[Path]
    ) -> Iterator[_Block]:
        """Scratch files of plain UTF-8, so that DuckDB reads any encoding and archive in bounded memory."""
        parts, line = _below(line_blocks(stream, self._encoding, _PART_BYTES), after_line), after_line + 1
        # Writing over a file that has been read costs half as much as making a new one.
        for first, path in zip(parts, cycle(paths), strict=False):
            lines = size = 0
            with self._place.overwriting(path) as write:
                for part in chain([first], parts):
                    write(part)
                    lines, size = lines + _count_lines(part), size + len(part)
                    if size >= BLOCK_BYTES or lines >= most_lines:
                        break
            yield _Block(path, line, lines)
            line += lines

    def _regular(
        self, cursor: duckdb.DuckDBPyConnection, block: _Block, width: int, wanted: Sequence[int]
    ) -> Batch | None:
        """None unless every line is one row of the header's width."""
        parameters = {
            "path": re.sub(r"[\[*?]", r"[\g<0>]", str(block.path)),
            "columns": {f"c{position}": "VARCHAR" for position in range(width)},
            "wanted": [f"c{position}" for position in wanted],
            "delimiter": self._delimiter,
            "max_line_bytes": MAX_LINE_BYTES,
            "buffer_bytes": 4 * MAX_LINE_BYTES,
        }
        try:
            with cursor:
                table = cursor.sql(sql("exports/columns"), params=parameters).to_arrow_table()
        except duckdb.Error:
            return None
        if len(table) != block.lines:
            return None
        columns = {position: table[f"c{position}"].combine_chunks() for position in wanted}
        return Batch(columns, np.arange(block.first_line, block.first_line + block.lines))

    def _irregular(self, block: _Block, width: int, wanted: Sequence[int], faults: Faults) -> Batch:
        lines = _LINE_END.split(block.path.read_bytes().decode())
        columns: dict[int, list[str]] = {position: [] for position in wanted}
        numbers = []
        for line, last, cells in _split(lines, block.first_line, self._delimiter, width):
            text = lines[line - block.first_line]
            if cells == [] or (text.startswith("#") and len(cells or ()) != width):
                continue
            cut_off = last - block.first_line == len(lines) - 1 and len(cells or ()) < width
            faults.ends_mid_row |= cut_off
            if cells is None or cut_off or len(cells) < 2 or any(cell.strip() for cell in cells[width:]):
                faults.rows.add(1, line, text)
                continue
            if len(cells) < width:
                faults.short_rows.add(1, line, text)
                cells += [""] * (width - len(cells))
            numbers.append(line)
            for position, column in columns.items():
                column.append(cells[position])
        arrays = {position: pa.array(column, pa.string()) for position, column in columns.items()}
        return Batch(arrays, np.array(numbers, dtype=np.int64))


def _below(parts: Iterator[bytes], lines: int) -> Iterator[bytes]:
    for part in parts:
        if lines:
            *skipped, part = re.split(_LINE_END.pattern.encode(), part, maxsplit=lines)
            lines -= len(skipped)
        if part and not lines:
            yield part


def _count_lines(content: bytes) -> int:
    ends = int(np.count_nonzero(np.frombuffer(content, np.uint8) == ord("\n"))) or content.count(b"\r")
    return ends + (not content.endswith((b"\n", b"\r")))


def _delimiter_of(lines: list[str]) -> str:
    """The one that leaves the most cells looking like numbers or times; failing that, the most cells."""

    def merit(delimiter: str) -> tuple[int, int]:
        rows = [cells for line in sample if len(cells := _cells(line, delimiter) or []) > 1]
        return sum(bool(VALUE.fullmatch(cell)) for cells in rows for cell in cells[:50]), sum(map(len, rows))

    if lines and (declared := re.fullmatch(r'"?sep=([,;\t|])"?\s*', lines[0], re.IGNORECASE)):
        return declared[1]
    if any(len(line) > MAX_LINE_BYTES for line in lines):
        raise too_long(None)
    sample = lines[:: max(len(lines) // 12, 1)]
    return max(_DELIMITERS, key=merit)


def _split(
    lines: list[str], first: int, delimiter: str, width: int
) -> Iterator[tuple[int, int, list[str] | None]]:
    """Each row's first line, last line and cells: none for an empty row, and None where a quote is open."""
    numbered = zip(count(), lines)
    for index, line in numbered:
        if len(line) > MAX_LINE_BYTES:
            raise too_long(first + index)
        cells, extra = _cells(line, delimiter), 0
        if cells is None:
            cells, extra = _continued(lines[index : index + _MAX_LINES_IN_ROW], delimiter, width)
            next(islice(numbered, extra, extra), None)
        empty = cells is not None and not any(cell.strip("\0\x1a \t\xa0") for cell in cells)
        yield first + index, first + index + extra, [] if empty else cells


def _continued(lines: list[str], delimiter: str, width: int) -> tuple[list[str] | None, int]:
    """A row with line breaks inside quotes. A stray quote must not swallow the rows below it."""
    for extra in range(1, len(lines)):
        if width and len(_cells(lines[extra], delimiter) or ()) == width and '"' not in lines[extra]:
            break
        if cells := _cells("\n".join(lines[: extra + 1]), delimiter):
            return (cells, extra) if len(cells) >= max(width, 2) else (None, 0)
    return None, 0


def _cells(text: str, delimiter: str) -> list[str] | None:
    if '"' not in text:
        return text.split(delimiter)
    try:
        # A quote that is still open takes in the marker that follows.
        rows = list(csv.reader([text + "\n", "marker"], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise BadFileError(f"a cell cannot be read ({error}). Export it again as a table.") from None
    return rows[0] if len(rows) == 2 else None
