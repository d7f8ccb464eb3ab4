"""What is remembered of each export, so that it is parsed once, and of each merged turbine-month."""

import os
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Literal, NamedTuple, TypeVar

from pydantic import TypeAdapter, ValidationError

from wind_assets.exports.findings import Problem
from wind_assets.files import PARTIAL_SUFFIX, replacing

READER_VERSION = 2
"""Raise it with any change to what is read from a file or to how it is cached: all is then read again."""

CACHE_SUFFIX = ".lz4"
_SUPERSEDED_KEPT_SECONDS = 3600

Stored = TypeVar("Stored")


class Piece(NamedTuple):
    """Rows or events of one turbine and month, and their place in a table's cache file."""

    turbine: str
    month: date
    kind: Literal["rows", "events"]
    offset: int
    size: int
    digest: str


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
    power_like_mw: bool = False
    rows: int = 0
    ends_mid_row: bool = False
    problem: Problem | None = None
    suggestions: dict[str, str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    @property
    def has_content(self) -> bool:
        return bool(self.pieces or self.machines)


@dataclass
class FileRecord:
    state: str
    """A digest of the file's size and times, and of the settings it was read with."""
    tables: list[TableRecord]


class MergedMonth(NamedTuple):
    recipe: str
    """A digest of the pieces it was merged from."""
    digest: str
    size: int
    first: datetime
    last: datetime
    overruled: list[tuple[str, str, int]]
    """The table that lost, the one that won, and the number of stamps at which they differ."""


@dataclass
class Index:
    version: int = READER_VERSION
    files: dict[str, FileRecord] = field(default_factory=dict)
    months: dict[str, dict[date, MergedMonth]] = field(default_factory=dict)

    def tables(self) -> list[TableRecord]:
        return [table for record in self.files.values() for table in record.tables]


def load(path: Path, kind: type[Stored]) -> Stored | None:
    """None where the file is absent, damaged or of another version: it can be rebuilt."""
    try:
        stored = TypeAdapter(kind).validate_json(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValidationError):
        return None
    return stored if getattr(stored, "version", None) == READER_VERSION else None


def save(path: Path, value: object) -> None:
    with replacing(path) as partial:
        partial.write_bytes(TypeAdapter(type(value)).dump_json(value))


def has_size(cache: Path, name: str, size: int) -> bool:
    try:
        return os.stat(f"{cache}/{name}").st_size == size  # noqa: PTH116 (several times faster than Path)
    except OSError:
        return False


def sweep(cache: Path, used: Mapping[str, int], used_before: Mapping[str, int]) -> None:
    """Delete cache files an hour after their last use, as a running job may hold an older catalog."""
    now = time.time()
    for entry in os.scandir(cache):
        if entry.name in used or not entry.name.endswith((CACHE_SUFFIX, PARTIAL_SUFFIX)):
            continue
        if entry.name in used_before:
            os.utime(entry.path)
        elif entry.name.endswith(PARTIAL_SUFFIX) or now - entry.stat().st_mtime > _SUPERSEDED_KEPT_SECONDS:
            Path(entry.path).unlink()
