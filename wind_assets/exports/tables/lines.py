"""Splitting lines of delimited text into cells one by one, which forgives much and is slow."""

import csv
import re
from collections.abc import Iterator
from itertools import count, islice

from wind_assets.exports.findings import BadFileError
from wind_assets.exports.tables.table import VALUE
from wind_assets.exports.tables.text import MAX_LINE_BYTES, too_long

_DELIMITERS = ",;\t|"
_MAX_LINES_IN_ROW = 20


def delimiter_of(lines: list[str]) -> str:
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


def split_rows(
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
