"""CSV and TSV. Arrow splits each block of lines; a block with irregular lines is gone through one by one."""

import os
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from itertools import islice
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from wind_assets.exports.tables.lines import delimiter_of, split_rows
from wind_assets.exports.tables.table import BATCH_CELLS, HEAD_ROWS, Batch, Faults, Row
from wind_assets.exports.tables.text import encoding_of, line_blocks

Opener = Callable[[], AbstractContextManager[IO[bytes]]]

BLOCK_BYTES = 2 << 20
_THREADS = min(os.cpu_count() or 1, 4)
_HEAD_BYTES = 1 << 18
_LINE_END = re.compile(r"\r*\n|\r")
_LINE_END_BYTES = re.compile(_LINE_END.pattern.encode())


class _Block(NamedTuple):
    content: bytes
    first_line: int
    lines: int


class DelimitedTable:
    def __init__(self, name: str, opener: Opener, encoding: str | None) -> None:
        self.name, self._open = name, opener
        with opener() as stream:
            self._encoding, self._remark = encoding_of(stream.read(_HEAD_BYTES), encoding)
        with opener() as stream:
            blocks = line_blocks(stream, self._encoding, _HEAD_BYTES)
            start = next(blocks, b"")
            start += next(blocks, b"") if start.count(b"\n") < 10 * HEAD_ROWS else b""
        lines = [line.decode() for line in _LINE_END_BYTES.split(start, 10 * HEAD_ROWS)[: 10 * HEAD_ROWS]]
        self._delimiter = delimiter_of([line for line in lines if line.strip()][:HEAD_ROWS])
        rows = split_rows(lines, 1, self._delimiter, 0)
        self.head = list(islice((Row(last, cells) for _, last, cells in rows if cells), HEAD_ROWS))

    def batches(self, after_line: int, width: int, wanted: Sequence[int], faults: Faults) -> Iterator[Batch]:
        if self._remark and self._remark not in faults.remarks:
            faults.remarks.append(self._remark)
        gathered: list[Batch] = []
        for batch in self._parsed_blocks(after_line, width, wanted, faults):
            gathered.append(batch)
            if sum(len(own.lines) for own in gathered) * len(wanted) >= BATCH_CELLS:
                yield _joined_batches(gathered)
                gathered = []
        if gathered:
            yield _joined_batches(gathered)

    def _parsed_blocks(
        self, after_line: int, width: int, wanted: Sequence[int], faults: Faults
    ) -> Iterator[Batch]:
        with self._open() as stream, ThreadPoolExecutor(_THREADS) as threads:
            started = (
                (own, threads.submit(self._regular, own, width, wanted))
                for own in self._blocks(stream, after_line)
            )
            waiting = deque(islice(started, _THREADS))
            while waiting:
                waiting.extend(islice(started, 1))
                block, reading = waiting.popleft()
                yield reading.result() or self._irregular(block, width, wanted, faults)

    def _blocks(self, stream: IO[bytes], after_line: int) -> Iterator[_Block]:
        line = after_line + 1
        for content in _below(line_blocks(stream, self._encoding, BLOCK_BYTES), after_line):
            block = _Block(content, line, _count_lines(content))
            yield block
            line += block.lines

    def _regular(self, block: _Block, width: int, wanted: Sequence[int]) -> Batch | None:
        """None unless every line is one row of the header's width. All is text: turbine 01 must stay 01."""
        # Arrow would keep the quotes of a cell that has a space before them.
        if b'"' in block.content and f'{self._delimiter} "'.encode() in block.content:
            return None
        names = [str(position) for position in wanted]
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(block.content),
                arrow_csv.ReadOptions(
                    use_threads=False,
                    block_size=len(block.content) + 1,
                    column_names=list(map(str, range(width))),
                ),
                arrow_csv.ParseOptions(delimiter=self._delimiter),
                arrow_csv.ConvertOptions(
                    check_utf8=False,
                    null_values=[""],
                    strings_can_be_null=True,
                    column_types=dict.fromkeys(names, pa.string()),
                    include_columns=names,
                ),
            )
        except pa.ArrowInvalid:
            return None
        # A quote that is left open in the last line would pass for a whole cell.
        if len(table) != block.lines or block.content.count(b'"', block.content.rfind(b"\n", 0, -1) + 1) % 2:
            return None
        columns = {position: table[str(position)].combine_chunks() for position in wanted}
        return Batch(columns, np.arange(block.first_line, block.first_line + block.lines))

    def _irregular(self, block: _Block, width: int, wanted: Sequence[int], faults: Faults) -> Batch:
        lines = _LINE_END.split(block.content.decode())
        columns: dict[int, list[str]] = {position: [] for position in wanted}
        numbers = []
        for line, last, cells in split_rows(lines, block.first_line, self._delimiter, width):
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


def _joined_batches(batches: list[Batch]) -> Batch:
    columns = {at: pa.concat_arrays([own.columns[at] for own in batches]) for at in batches[0].columns}
    return Batch(columns, np.concatenate([own.lines for own in batches]))


def _below(parts: Iterator[bytes], lines: int) -> Iterator[bytes]:
    for part in parts:
        if lines:
            *skipped, part = _LINE_END_BYTES.split(part, lines)
            lines -= len(skipped)
        if part and not lines:
            yield part


def _count_lines(content: bytes) -> int:
    ends = int(np.count_nonzero(np.frombuffer(content, np.uint8) == ord("\n"))) or content.count(b"\r")
    return ends + (not content.endswith((b"\n", b"\r")))
