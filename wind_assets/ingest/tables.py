"""Text, Parquet and sheets as tables, which give their first rows and then columns in batches."""

import codecs
import csv
import os
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from itertools import count, islice
from pathlib import Path
from typing import IO, Any, NamedTuple, Protocol, Self

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv
import pyarrow.parquet as pq
from python_calamine import CalamineSheet

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.ingest.cells import as_text, numbers
from wind_assets.ingest.headings import is_known
from wind_assets.ingest.problems import BadFileError, quoted

HEAD_ROWS = 120
BATCH_CELLS = 1_200_000
MAX_COLUMNS = 5_000
VALUE = re.compile(r"\s*(?:[-+]?[.,]?\d[\d\s.,:/TZ+eE-]*(?:[AP]M)?|(?i:nan))\s*")
"""Pattern for a cell that looks like a number or a time, and so is no heading."""


class HeadRow(NamedTuple):
    line: int
    cells: list[str]


@dataclass
class Tally:
    """Count of the defects of one kind, with the first of them."""

    count: int = 0
    line: int = 0
    example: str = ""

    def add(self, count: int, line: int, example: object) -> None:
        if count and (not self.count or line < self.line):
            self.line, self.example = int(line), quoted(example)
        self.count += int(count)

    def add_cells(self, bad: Bools, lines: Ints, cells: pa.Array) -> None:
        if len(rows := np.flatnonzero(bad)):
            self.add(len(rows), lines[rows[0]], cells[rows[0]].as_py())

    def __str__(self) -> str:
        return f"{self.count:,} (the first on line {self.line}: {self.example})"


@dataclass
class Faults:
    """Defects of a table that could be read all the same."""

    rows: Tally = field(default_factory=Tally)
    short_rows: Tally = field(default_factory=Tally)
    cells: Tally = field(default_factory=Tally)
    future: Tally = field(default_factory=Tally)
    remarks: list[str] = field(default_factory=list)
    ends_mid_row: bool = False
    typed_by_hand: bool = False
    """Whether a short row is whole even if it ends the file or begins with `#`."""

    def notices(self) -> list[str]:
        tallies = (
            ("unreadable rows, left out", self.rows),
            ("rows with fewer cells than the header, read as if the rest were empty", self.short_rows),
            ("unreadable numbers, read as missing", self.cells),
            (
                "times in the future, not used until they have come (correct their dates, or set "
                "input.timezone if they are local)",
                self.future,
            ),
        )
        return [*self.remarks, *(f"{what}: {tally}." for what, tally in tallies if tally.count)]


class Batch(NamedTuple):
    columns: dict[int, pa.Array]
    """Columns by position. They are text, unless the container has types."""
    lines: Ints

    def numbers(
        self, marks: dict[int, str], unreadable: Tally, counted: Bools | bool = True
    ) -> dict[int, Floats]:
        """The columns of `marks` as numbers. Unreadable cells in the `counted` rows are tallied."""
        values = {}
        for at, mark in marks.items():
            values[at], bad = numbers(self.columns[at], mark)
            unreadable.add_cells(bad & counted, self.lines, self.columns[at])
        return values


def joined_batches(batches: list[Batch]) -> Batch:
    """One batch of all the rows. A column whose type changes, as a sheet's may, becomes text."""
    columns = {}
    for at in batches[0].columns:
        parts = [batch.columns[at] for batch in batches]
        is_mixed = len({part.type for part in parts}) > 1
        columns[at] = pa.concat_arrays(list(map(as_text, parts)) if is_mixed else parts)
    return Batch(columns, np.concatenate([batch.lines for batch in batches]))


class Table(Protocol):
    name: str
    head: list[HeadRow]
    """The first rows that are not empty."""

    def batches(self, after_line: int, width: int, wanted: Sequence[int], faults: Faults) -> Iterator[Batch]:
        """The wanted columns of the rows below a line. Each call starts afresh."""


# --- A text file of any encoding and size as blocks of whole UTF-8 lines ---


MAX_LINE_BYTES = 1 << 20
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [*(f"cp{number}" for number in range(1250, 1257)), "gbk", "cp932", "cp949", "cp950"]
_REMARK = "it is not UTF-8, and was read as {}. If names look wrong, set input.encoding."
_WESTERN = "wind_assets.western"
_FOREIGN_WORD = re.compile("[\udc80-\udcff]{4}|(?:[\udc80-\udcff][^\udc80-\udcff,;\t]{0,2}){5}")


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WESTERN, _as_windows_1252)


def encoding_of(start: bytes, setting: str | None) -> tuple[str, str | None]:
    """Encoding of a file that starts with these bytes, and a remark if that is a guess.

    In "utf-8", bytes that are not UTF-8 are read as Windows-1252, so files that mix the two work too.
    """
    for mark, name in _BOMS:
        if start.startswith(mark):
            return name, None
    even, odd = start[0:2000:2], start[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le", None
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be", None
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", start[:2000])) > len(start[:2000]) / 50:
        raise BadFileError("it is not text, a workbook, Parquet or an archive. Export it again.")
    text = start.decode("utf-8", "surrogateescape")
    if setting and not start.isascii() and not re.search("[\udc80-\udcff]", text[:-3]):
        return "utf-8", None
    if not setting and (shown := _code_page_by_headings(start)):
        return shown, _REMARK.format(shown)
    if setting or start.isascii() or not _FOREIGN_WORD.search(text):
        return setting or "utf-8", None
    from charset_normalizer import from_bytes

    non_ascii = b"\n".join([line for line in start.splitlines() if not line.isascii()][:200])
    match = from_bytes(non_ascii, cp_isolation=_CODE_PAGES).best()
    name = match.encoding if match else "cp1252"
    return name, _REMARK.format(name)


def _code_page_by_headings(start: bytes) -> str | None:
    """Any Chinese or Turkish code page that a header's words show. It is too short for statistics."""
    top = b"\n".join(start.splitlines()[:10])
    if top.decode("utf-8", "ignore").encode() == top:
        return None
    known = {
        name: sum(map(is_known, set(re.findall(r'[^,;\t|"\n]{1,60}', top.decode(name, "replace"))[:300])))
        for name in ("cp1252", "gbk", "cp1254")
    }
    best = max(known, key=known.__getitem__)
    return None if best == "cp1252" else best


def line_blocks(stream: IO[bytes], encoding: str, size: int) -> Iterator[bytes]:
    """Blocks of about `size` bytes in UTF-8, which end with a line unless the file does not."""
    decoder = None if encoding == "utf-8" else codecs.getincrementaldecoder(encoding)("replace")
    rest, first = b"", True
    while block := stream.read(size):
        ended = len(block) < size
        if decoder is None and b"\n" in block[-MAX_LINE_BYTES:]:
            # Finishing the line saves copying the block to cut it.
            block += stream.readline(MAX_LINE_BYTES)
        block = rest + (decoder.decode(block).encode(errors="replace") if decoder else block)
        if first:
            block, first = block.removeprefix(codecs.BOM_UTF8), False
        # A final CR may be half of a CRLF.
        cut = len(block) if ended else block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1
        block, rest = block[:cut], block[cut:]
        if len(rest) > MAX_LINE_BYTES:
            raise too_long(None)
        if block:
            yield _as_utf8(block)
    if rest:
        yield _as_utf8(rest)


def too_long(line: int | None) -> BadFileError:
    limit = MAX_LINE_BYTES >> 20
    return BadFileError(f"a line is longer than the limit of {limit} MB. Export it again as a table.", line)


def _as_utf8(block: bytes) -> bytes:
    return block if block.isascii() else block.decode("utf-8", _WESTERN).encode()


# --- Splitting irregular lines one by one ---


DELIMITERS = ",;\t|"
_MAX_LINES_IN_ROW = 20


def delimiter_of(lines: list[str]) -> str:
    """The delimiter that leaves the most numbers and times; failing that, the most cells."""

    def score(delimiter: str) -> tuple[int, int]:
        rows = [cells for line in sample if len(cells := _cells(line, delimiter) or []) > 1]
        return sum(bool(VALUE.fullmatch(cell)) for cells in rows for cell in cells[:50]), sum(map(len, rows))

    if lines and (declared := re.fullmatch(r'"?sep=([,;\t|])"?\s*', lines[0], re.IGNORECASE)):
        return declared[1]
    if any(len(line) > MAX_LINE_BYTES for line in lines):
        raise too_long(None)
    sample = lines[:: max(len(lines) // 12, 1)]
    return max(DELIMITERS, key=score)


def split_rows(
    lines: list[str], first: int, delimiter: str, width: int
) -> Iterator[tuple[int, int, list[str] | None]]:
    """Every row's first line, last line and cells: empty for an empty row, and None if a quote is open."""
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


# --- CSV and TSV, which Arrow splits block by block ---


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
        self._top = [line.decode() for line in _LINE_END_BYTES.split(start, 10 * HEAD_ROWS)[: 10 * HEAD_ROWS]]
        self.split_at(delimiter_of([line for line in self._top if line.strip()][:HEAD_ROWS]))

    def split_at(self, delimiter: str) -> Self:
        """Read the table with this delimiter from now on."""
        self._delimiter, rows = delimiter, split_rows(self._top, 1, delimiter, 0)
        self.head = list(islice((HeadRow(last, cells) for _, last, cells in rows if cells), HEAD_ROWS))
        return self

    def batches(self, after_line: int, width: int, wanted: Sequence[int], faults: Faults) -> Iterator[Batch]:
        if self._remark and self._remark not in faults.remarks:
            faults.remarks.append(self._remark)
        gathered: list[Batch] = []
        with self._open() as stream, ThreadPoolExecutor(_THREADS) as threads:
            blocks = _blocks_below(line_blocks(stream, self._encoding, BLOCK_BYTES), after_line)
            started = ((block, threads.submit(self._regular, block, width, wanted)) for block in blocks)
            waiting = deque(islice(started, _THREADS))
            while waiting:
                waiting.extend(islice(started, 1))
                block, reading = waiting.popleft()
                gathered.append(reading.result() or self._irregular(block, width, wanted, faults))
                if not waiting or sum(len(part.lines) for part in gathered) * len(wanted) >= BATCH_CELLS:
                    yield joined_batches(gathered)
                    gathered = []

    def _regular(self, block: _Block, width: int, wanted: Sequence[int]) -> Batch | None:
        """The block's batch, or None unless every line is one row of the header's width.

        All is text: turbine 01 must stay 01.
        """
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
        kept_lines = []
        for line, last, cells in split_rows(lines, block.first_line, self._delimiter, width):
            text = lines[line - block.first_line]
            is_comment = text.startswith("#") and len(cells or ()) != width
            if cells == [] or (is_comment and not (faults.typed_by_hand and len(cells or ()) > 2)):
                continue
            is_last = last - block.first_line == len(lines) - 1
            cut_off = is_last and len(cells or ()) < width and not faults.typed_by_hand
            faults.ends_mid_row |= cut_off
            if cells is None or cut_off or len(cells) < 2 or any(cell.strip() for cell in cells[width:]):
                faults.rows.add(1, line, text)
                continue
            if len(cells) < width:
                faults.short_rows.add(1, line, text)
                cells += [""] * (width - len(cells))
            kept_lines.append(line)
            for position, column in columns.items():
                column.append(cells[position])
        arrays = {position: pa.array(column, pa.string()) for position, column in columns.items()}
        return Batch(arrays, np.array(kept_lines, dtype=np.int64))


def _blocks_below(parts: Iterator[bytes], after_line: int) -> Iterator[_Block]:
    line = 1
    for content in parts:
        if line <= after_line:
            *skipped, content = _LINE_END_BYTES.split(content, after_line + 1 - line)
            line += len(skipped)
        if content and line > after_line:
            feeds = int(np.count_nonzero(np.frombuffer(content, np.uint8) == ord("\n")))
            lines = (feeds or content.count(b"\r")) + (not content.endswith((b"\n", b"\r")))
            yield _Block(content, line, lines)
            line += lines


# --- Parquet files and the sheets of workbooks, whose cells have types ---


class ParquetTable:
    """Parquet file, with lines numbered as in a CSV file: the names are line 1."""

    def __init__(self, name: str, path: Path) -> None:
        self.name, self._path = name, path
        with path.open("rb") as file:
            self.head = [HeadRow(1, pq.read_schema(file).names)]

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
    def __init__(self, name: str, sheet: CalamineSheet, path: Path) -> None:
        self.name, self._sheet, self.path, self.title = name, sheet, path, sheet.name
        self.first_column = sheet.start[1] if sheet.start else 0
        if sheet.width > MAX_COLUMNS:
            raise BadFileError(
                f"it has {sheet.width:,} columns, and the limit is {MAX_COLUMNS:,}. Delete any stray cells."
            )
        rows = islice(self._rows(), HEAD_ROWS)
        self.head = [HeadRow(line, [_text(cell) for cell in cells]) for line, cells in rows]

    def batches(self, after_line: int, width: int, wanted: Sequence[int], faults: Faults) -> Iterator[Batch]:
        rows = ((line, [cells[at] for at in wanted]) for line, cells in self._rows() if line > after_line)
        while batch := list(islice(rows, BATCH_CELLS // 4 // len(wanted))):
            lines, cells = zip(*batch, strict=True)
            columns = map(_column, zip(*cells, strict=True))
            yield Batch(dict(zip(wanted, columns, strict=True)), np.array(lines))

    def merged_down(self) -> list[tuple[int, range]]:
        """Position and lines of each cell that is merged over several rows. Its value is on the first."""
        return [
            (left - self.first_column, range(top + 1, bottom + 2))
            for (top, left), (bottom, _) in self._sheet.merged_cell_ranges or ()
        ]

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
    """A cell as text. Times are rounded to the second, as a workbook has fractions of a day."""
    if isinstance(cell, datetime):
        # The last moment of the year 9999, a database's "no end", cannot be rounded up.
        half_second = timedelta(milliseconds=500 * (cell.year < datetime.max.year))
        return (cell + half_second).isoformat(" ", "seconds")
    if isinstance(cell, time):
        cell = datetime.combine(datetime.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
