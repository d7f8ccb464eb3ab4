"""The stored index: what was read from every export, and what every turbine-month was merged from.

Field names are stored as JSON, and the copies in `scada/.kept/` are read by them: do not rename them.
"""

from __future__ import annotations

import os
import re
import time
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any, Literal, NamedTuple, TypeVar

from pydantic import TypeAdapter, ValidationError

from wind_assets.farm.settings import Farm
from wind_assets.files import PARTIAL_SUFFIX, digest, replacing
from wind_assets.ingest.problems import BadFileError, Problem
from wind_assets.signals import SIGNALS

READER_VERSION = 15
"""Version of the index and of the rules for reading. Raise it when either changes, to read all again."""
SIGNALS_DIGEST = digest(SIGNALS)
"""Digest of the table of signals. When it changes, the exports are read again and the index stays valid."""

LOG_LAYOUT = "status log"

PieceKind = Literal["rows", "part", "samples", "extras", "log", "events", "entries"]
"""Kind of records in a piece: `rows` have both wind speed and power, and a `part` lacks either or both.

An export has a `log`. The `events` and `entries` are merged from those.
"""


class Piece(NamedTuple):
    """Records of one turbine and month, with their place in a table's cache file."""

    turbine: str
    month: date
    kind: PieceKind
    offset: int
    size: int
    digest: str
    records: int
    first: int
    last: int
    signals: tuple[str, ...]
    """Fields in which a `part` or `extras` have values."""


class ExtraName(NamedTuple):
    heading: str
    component: str | None


class ColumnUnit(NamedTuple):
    """Unit `used` for a signal: from its heading, its vendor or a setting."""

    heading: str
    stated: str | None
    """Unit that the heading states."""
    used: str | None
    chosen: bool
    """Whether a setting gave the unit."""


@dataclass
class ListedTurbine:
    """Row of a static turbine table."""

    name: str
    aliases: list[str] = field(default_factory=list)
    farm: str | None = None
    rated_power_kw: float | None = None
    hub_height_m: float | None = None
    elevation_m: float | None = None


_CORRECTION = re.compile(
    r"(?<![a-z])(?P<negation>(?:before|pre|prior[\W_]*to|not|non|un|without|vor|ohne|avant|sans|antes|sin)"
    r"[\W_]*(?:(?:the|der|de|la)[\W_]+)*)?(?:correct|corrig|korr|fix|revis|amend)[a-z]*",
    re.IGNORECASE,
)


@dataclass
class TableRecord:
    """Result of reading a file, a member of an archive or a sheet of a workbook."""

    name: str
    cache_file: str = ""
    cache_size: int = 0
    pieces: list[Piece] = field(default_factory=list)
    machines: list[ListedTurbine] = field(default_factory=list)
    layout: str = ""
    named_by_path: bool = False
    signal_in_path: str = ""
    """Words of the path that named the signal, where no heading did."""
    exported_at: str = ""
    step_seconds: int = 0
    date_order: str | None = None
    mapped: list[str] = field(default_factory=list)
    """Entries of `input.columns` and `input.signals` for which the table has a column."""
    extras: dict[str, ExtraName] = field(default_factory=dict)
    """The extra signals, by their field in the records."""
    near_misses: dict[str, str] = field(default_factory=dict)
    """The most similar heading, for entries of `input.signals` that the table lacks."""
    units: dict[str, ColumnUnit] = field(default_factory=dict)
    shares_of_rated: list[str] = field(default_factory=list)
    """Fields that are cached as a fraction of rated power."""
    judged_by_rating: bool = False
    """Whether another rated power could change the verdict on the table's unit."""
    unread: list[str] = field(default_factory=list)
    """Headings that look like wind speed or power, and were not read."""
    look_alikes: list[str] = field(default_factory=list)
    """Unread headings that only `init` names: a vendor's usual ones, and those like an optional signal."""
    paths: dict[str, str] = field(default_factory=dict)
    """Heading of every turbine's power in a wide table."""
    rows: int = 0
    marks_rows: bool = False
    """Whether it is a log with a stop, a curtailment or an entry that may name a stop."""
    held_from: int | None = None
    """Earliest time that was left out for lying in the future. When it has come, the table is read again."""
    ends_mid_row: bool = False
    kept: bool = False
    """Whether this is the earlier content of a table that has turned bad."""
    problem: Problem | None = None
    suggestions: dict[str, str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    @property
    def has_content(self) -> bool:
        return bool(self.pieces or self.machines)

    @property
    def from_energy(self) -> bool:
        return "power" in self.units and (self.units["power"].used or "").endswith("Wh")

    @property
    def correction(self) -> tuple[int, str]:
        """Rank and words by which the path marks a correction (1), the version before one (-1) or neither."""
        marks = [(-1 if found["negation"] else 1, found[0]) for found in _CORRECTION.finditer(self.name)]
        return marks[-1] if marks else (0, "")

    @property
    def precedence(self) -> tuple[int, str, str, str]:
        """Key that sorts exports from earliest to latest. It ignores file times, which copying changes."""
        stem = self.name.removesuffix(".gz")
        stem = stem.removesuffix(PurePosixPath(stem).suffix)
        natural = re.sub(r"\d+", lambda number: number[0].zfill(20), stem.casefold())
        return self.correction[0], self.exported_at, natural, self.name

    def is_cached(self, cache: Path) -> bool:
        return not self.cache_file or has_size(cache, self.cache_file, self.cache_size)

    def set_aside(self, error: BadFileError) -> None:
        self.problem, self.suggestions = Problem(self.name, error.line, str(error)), error.suggestions

    def without_content(self) -> TableRecord:
        return replace(
            self, cache_file="", cache_size=0, pieces=[], machines=[], notices=[], shares_of_rated=[]
        )


class TablePiece(NamedTuple):
    table: TableRecord
    piece: Piece


@dataclass
class FileRecord:
    state: str
    """Digest of the file's size and times, and of the settings that it was read with."""
    units: str
    """Digest of only the units among those settings."""
    rated_kw: float | None
    """The farm's smallest rated power when the file was read."""
    tables: list[TableRecord]


class WaitingRows(NamedTuple):
    """Rows that are held back until a signal comes."""

    signal: str
    table: str
    rows: int
    first: int
    last: int


@dataclass
class RowCounts:
    """Counts of a merged month's rows, for the notices."""

    by_day: list[int] = field(default_factory=list)
    logged_stopped: int = 0
    """Rows within a logged stop, apart from its first and its last."""
    running_in_stop: int = 0
    calm_in_stop: int = 0
    """Rows among them that are calm, in a stop without a message."""
    events_in_gaps: int = 0
    log_offsets: dict[int, int] = field(default_factory=dict)
    """Number of logged stops by the periods after which the rows show them."""
    lowest_limit_kw: dict[int, float] = field(default_factory=dict)
    """Lowest power limit above 0, by day of the month."""
    unordered_limit_kw: dict[int, float] = field(default_factory=dict)
    """Limit that held the power for hours with no sign of an order, by day of the month."""


@dataclass
class MergedMonth:
    recipe: str
    """Digest of the pieces that the month was merged from."""
    waiting: list[WaitingRows]
    digest: str = ""
    """Digest of the cache file; empty if the month has no rows yet."""
    size: int = 0
    first: int = 0
    last: int = 0
    edge_minutes: tuple[int, int] = (0, 0)
    """Periods of the first and the last row."""
    overruled: list[tuple[str, str, int]] = field(default_factory=list)
    """Losing table, winning table, and the number of rows for which they have different values."""
    overlapping: dict[str, int] = field(default_factory=dict)
    """Number of rows, by table, that were left out for overlapping a row with another stamp."""
    joined_until: dict[str, int] = field(default_factory=dict)
    """Last time of every optional signal that came in a separate table."""
    counts: RowCounts = field(default_factory=RowCounts)
    column_digests: dict[str, str] = field(default_factory=dict)


@dataclass
class MergedLog:
    recipe: str
    """Digest of the pieces that a turbine's log was merged from."""
    table: TableRecord


@dataclass
class Index:
    version: int = READER_VERSION
    files: dict[str, FileRecord] = field(default_factory=dict)
    months: dict[str, dict[date, MergedMonth]] = field(default_factory=dict)
    logs: dict[str, MergedLog] = field(default_factory=dict)

    def tables(self) -> list[TableRecord]:
        return [table for record in self.files.values() for table in record.tables]

    def months_with_rows(self) -> dict[str, dict[date, MergedMonth]]:
        """The merged months that have rows, in order of turbine and month."""
        found = {
            turbine: {month: months[month] for month in sorted(months) if months[month].digest}
            for turbine, months in sorted(self.months.items())
        }
        return {turbine: months for turbine, months in found.items() if months}

    def extra_names(self) -> dict[str, ExtraName]:
        """Every extra signal as its oldest export spells it, so that a new export renames nothing."""
        tables = [table for table in self.tables() if table.extras and table.pieces]
        tables.sort(key=lambda table: (min(piece.first for piece in table.pieces), table.precedence))
        return {key: name for table in reversed(tables) for key, name in table.extras.items()}

    def pieces_by_month(
        self, renamed: Mapping[str, str], apart: PieceKind | None = None
    ) -> dict[tuple[str, date], list[TablePiece]]:
        """Every turbine-month's pieces, from the earliest export on.

        They are those that make its rows or, with `apart`, those of that kind, which change no row.
        """
        names, pieces = turbine_names(self.tables(), renamed), defaultdict(list)
        exports = sorted(self.tables(), key=lambda table: table.precedence)
        found = [(names[piece.turbine], table, piece) for table in exports for piece in table.pieces]
        found += [(name, log.table, piece) for name, log in self.logs.items() for piece in log.table.pieces]
        for turbine, table, piece in found:
            if piece.kind == apart or not (apart or piece.kind in ("extras", "log", "entries")):
                pieces[turbine, piece.month].append(TablePiece(table, piece))
        return pieces


def as_datetime(microseconds: int) -> datetime:
    """A record's time, in naive UTC."""
    return datetime(1970, 1, 1) + timedelta(microseconds=microseconds)


def future_begins() -> int:
    """The earliest time that no record can have yet: the next full hour, which allows for a fast clock."""
    return (int(time.time()) // 3600 + 1) * 3_600_000_000


def has_come(held_from: int | None) -> bool:
    return held_from is not None and held_from < future_begins()


class RatedPowers(NamedTuple):
    """Rated powers in kW, to convert a share of rated power and to tell a small turbine from power in MW."""

    usual: float | None = None
    """The farm's usual rated power; None until it has its settings."""
    by_turbine: tuple[tuple[str, float], ...] = ()

    @classmethod
    def of_farm(cls, farm: Farm) -> RatedPowers:
        powers = ((name, given.rated_power_kw) for name, given in sorted(farm.turbines.items()))
        return cls(farm.turbine.rated_power_kw, tuple((name, kw) for name, kw in powers if kw))

    def of(self, turbine: str) -> float | None:
        return dict(self.by_turbine).get(turbine, self.usual)

    def smallest(self) -> float | None:
        return self.usual and min([self.usual, *dict(self.by_turbine).values()])


# --- One name for each turbine, however the files spell it ---


def _name_key(name: str) -> str:
    """A turbine's name without letter case, separators and leading zeros."""
    words = re.findall(r"\d+|[^\d\s_-]+", unicodedata.normalize("NFC", name).casefold())
    return re.sub(r"(?<=\D) | (?=\D)", "", " ".join(word.lstrip("0") or "0" for word in words)) or name


def turbine_names(tables: Sequence[TableRecord], renamed: Mapping[str, str]) -> dict[str, str]:
    """The turbine behind each spelling in the tables.

    Spellings are one turbine if they are loosely equal, or aliases in a static table, unless one table uses
    both. The name is the spelling of the oldest rows, so that a new export renames nothing.
    """
    group = _groups(tables, renamed)
    ranks: dict[str, list[tuple[bool, bool, date, bool, int, str]]] = defaultdict(list)
    for table in tables:
        for piece in table.pieces:
            name = renamed.get(piece.turbine, piece.turbine)
            chosen = piece.turbine in renamed
            beside_rows = piece.kind not in ("rows", "part", "samples")
            rank = (not chosen, beside_rows, piece.month, table.named_by_path, -len(name), name)
            ranks[group[name]].append(rank)
    best = {key: min(candidates)[-1] for key, candidates in ranks.items()}
    spellings = {name: name for name in group} | dict(renamed)
    return {old: best.get(group[new], new) for old, new in spellings.items() if new in group}


def _groups(tables: Sequence[TableRecord], renamed: Mapping[str, str]) -> dict[str, str]:
    machines = [machine for table in tables for machine in table.machines]
    owners = defaultdict(set)
    for machine in machines:
        for alias in (machine.name, *machine.aliases):
            owners[_name_key(alias)].add(_name_key(machine.name))
    aliases = {alias: next(iter(names)) for alias, names in owners.items() if len(names) == 1}

    def key(name: str) -> str:
        return aliases.get(_name_key(name), _name_key(name))

    together = {frozenset(renamed.get(p.turbine, p.turbine) for p in table.pieces) for table in tables}
    keys = {
        name: key(name) for name in frozenset(renamed.get(m.name, m.name) for m in machines).union(*together)
    }
    distinct = set()
    for names in (*together, frozenset(renamed.values()) & keys.keys()):
        seen = Counter(keys[name] for name in names)
        distinct |= {found for found, count in seen.items() if count > 1}
    return {name: f"={name}" if found in distinct else f"~{found}" for name, found in keys.items()}


# --- Saving, loading and deleting the cache's files ---


CACHE_SUFFIX = ".arrows"
_SWEPT_SUFFIXES = (CACHE_SUFFIX, PARTIAL_SUFFIX, ".lz4")
"""Suffixes of the files that may be deleted. Earlier releases named theirs `.lz4`."""
_SUPERSEDED_KEPT_SECONDS = 3600

Stored = TypeVar("Stored")
_adapter: Callable[[type], TypeAdapter[Any]] = cache(TypeAdapter)  # Building one takes longer than using it.


def load(path: Path, kind: type[Stored]) -> Stored | None:
    """What is stored, or None if the file is absent, damaged or of another version."""
    try:
        stored: Stored = _adapter(kind).validate_json(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValidationError):
        return None
    return stored if getattr(stored, "version", None) == READER_VERSION else None


def save(path: Path, value: object) -> None:
    with replacing(path) as partial:
        partial.write_bytes(_adapter(type(value)).dump_json(value, by_alias=True))


def has_size(cache: Path, name: str, size: int) -> bool:
    try:
        return os.stat(f"{cache}/{name}").st_size == size  # noqa: PTH116 (several times faster than Path)
    except OSError:
        return False


def sweep(cache: Path, used: Mapping[str, int], used_before: Mapping[str, int]) -> None:
    """Delete cache files an hour after their last use, as a running job may hold an older catalog."""
    now = time.time()
    for entry in os.scandir(cache):
        if entry.name in used or not entry.name.endswith(_SWEPT_SUFFIXES):
            continue
        if entry.name in used_before:
            os.utime(entry.path)
        elif entry.name.endswith(PARTIAL_SUFFIX) or now - entry.stat().st_mtime > _SUPERSEDED_KEPT_SECONDS:
            Path(entry.path).unlink()
