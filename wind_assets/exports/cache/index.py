"""What is remembered of each export, so that it is parsed once, and of each merged turbine-month."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from typing import Literal, NamedTuple

from wind_assets.exports.findings import BadFileError, Problem

READER_VERSION = 5
"""Raise it with any change to what is read from a file or to how it is cached: all is then read again."""

Kind = Literal["rows", "part", "samples", "events"]
"""Rows have both wind speed and power, and a part's rows lack one or both."""


class Piece(NamedTuple):
    """The records of one turbine and month, and their place in a table's cache file."""

    turbine: str
    month: date
    kind: Kind
    offset: int
    size: int
    digest: str
    records: int
    first: int
    last: int
    signals: tuple[str, ...]
    """The fields that a part holds."""


class UnitUsed(NamedTuple):
    """The unit in which a signal was read, and where it came from."""

    heading: str
    stated: str | None
    """By the heading."""
    used: str | None
    chosen: bool
    """Whether a setting gave it."""


@dataclass
class Machine:
    """A row of a static turbine table."""

    name: str
    aliases: list[str] = field(default_factory=list)
    farm: str | None = None
    rated_power_kw: float | None = None
    hub_height_m: float | None = None
    elevation_m: float | None = None


@dataclass
class TableRecord:
    """What came of reading a file, a member of an archive or a sheet of a workbook."""

    name: str
    cache_file: str = ""
    cache_size: int = 0
    pieces: list[Piece] = field(default_factory=list)
    machines: list[Machine] = field(default_factory=list)
    layout: str = ""
    named_by_path: bool = False
    exported_at: str = ""
    step_seconds: int = 0
    date_order: str | None = None
    mapped: list[str] = field(default_factory=list)
    """The entries of `input.columns` that it has a column for."""
    units: dict[str, UnitUsed] = field(default_factory=dict)
    shares_of_rated: list[str] = field(default_factory=list)
    """The fields that are cached as a fraction of rated power."""
    judged_by_rating: bool = False
    """Whether another rated power could change what is made of its unit."""
    unread: list[str] = field(default_factory=list)
    """The headings that look like wind speed or power, and were not read."""
    look_alikes: list[str] = field(default_factory=list)
    """Such headings that every export of its vendor has."""
    rows: int = 0
    ends_mid_row: bool = False
    problem: Problem | None = None
    suggestions: dict[str, str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    @property
    def has_content(self) -> bool:
        return bool(self.pieces or self.machines)

    @property
    def from_energy(self) -> bool:
        return "power" in self.units and (self.units["power"].used or "").endswith("Wh")

    def set_aside(self, error: BadFileError) -> None:
        self.problem, self.suggestions = Problem(self.name, error.line, str(error)), error.suggestions

    def without_content(self) -> TableRecord:
        return replace(
            self, cache_file="", cache_size=0, pieces=[], machines=[], notices=[], shares_of_rated=[]
        )


@dataclass
class FileRecord:
    state: str
    """A digest of the file's size and times, and of the settings it was read with."""
    units: str
    """A digest of the units among those settings."""
    rated_kw: float | None
    """The farm's smallest rated power at the time."""
    tables: list[TableRecord]


class WaitingRows(NamedTuple):
    """Rows that are held back until a signal comes."""

    signal: str
    table: str
    rows: int
    first: int
    last: int


class MergedMonth(NamedTuple):
    recipe: str
    """A digest of the pieces it was merged from."""
    digest: str
    """Empty if it has no rows yet."""
    size: int
    first: int
    last: int
    overruled: list[tuple[str, str, int]]
    """The table that lost, the one that won, and the number of stamps at which they differ."""
    waiting: list[WaitingRows]
    joined_until: dict[str, int]
    """The last time of each optional signal that came in a table of its own."""


@dataclass
class Index:
    version: int = READER_VERSION
    files: dict[str, FileRecord] = field(default_factory=dict)
    months: dict[str, dict[date, MergedMonth]] = field(default_factory=dict)

    def tables(self) -> list[TableRecord]:
        return [table for record in self.files.values() for table in record.tables]

    def months_with_rows(self) -> dict[str, dict[date, MergedMonth]]:
        found = {
            name: {m: own for m, own in months.items() if own.digest} for name, months in self.months.items()
        }
        return {name: months for name, months in found.items() if months}


def as_datetime(microseconds: int) -> datetime:
    """A record's time, in naive UTC."""
    return datetime(1970, 1, 1) + timedelta(microseconds=microseconds)
