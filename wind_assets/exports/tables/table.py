"""What every container gives: its first rows as text, and then chosen columns in batches."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import pyarrow as pa

from wind_assets.arrays import Ints
from wind_assets.exports.findings import quoted

HEAD_ROWS = 120
BATCH_CELLS = 1_200_000
MAX_COLUMNS = 5_000
VALUE = re.compile(r"\s*(?:[-+]?[.,]?\d[\d\s.,:/TZ+eE-]*(?:[AP]M)?|(?i:nan))\s*")
"""A cell that looks like a number or a time, and so is no heading."""


class Row(NamedTuple):
    line: int
    cells: list[str]


class Batch(NamedTuple):
    columns: dict[int, pa.Array]
    """By position. Text, unless the container has types."""
    lines: Ints


@dataclass
class Tally:
    """A count of faults of one kind, with the first of them."""

    count: int = 0
    line: int = 0
    example: str = ""

    def add(self, count: int, line: int, example: object) -> None:
        if count and (not self.count or line < self.line):
            self.line, self.example = int(line), quoted(example)
        self.count += int(count)

    def __str__(self) -> str:
        return f"{self.count:,} (the first on line {self.line}: {self.example})"


@dataclass
class Faults:
    """What was wrong in a table that could be read all the same."""

    rows: Tally = field(default_factory=Tally)
    short_rows: Tally = field(default_factory=Tally)
    cells: Tally = field(default_factory=Tally)
    remarks: list[str] = field(default_factory=list)
    ends_mid_row: bool = False

    def notices(self) -> list[str]:
        tallies = (
            ("unreadable rows, left out", self.rows),
            ("rows with fewer cells than the header, read as if the rest were empty", self.short_rows),
            ("unreadable numbers, read as missing", self.cells),
        )
        return [*self.remarks, *(f"{what}: {tally}." for what, tally in tallies if tally.count)]


class Table(Protocol):
    name: str
    head: list[Row]
    """The first rows that are not empty."""

    def batches(self, after_line: int, width: int, wanted: Sequence[int], faults: Faults) -> Iterator[Batch]:
        """The wanted columns of the rows below a line. Each call starts afresh."""
