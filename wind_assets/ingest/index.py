"""The index remembers each export, so that it is parsed once, and each merged turbine-month."""

from __future__ import annotations

import os
import re
import time
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from pathlib import Path, PurePosixPath
from typing import Any, Literal, NamedTuple, TypeVar

from pydantic import TypeAdapter, ValidationError

from wind_assets.farm.settings import Farm
from wind_assets.files import PARTIAL_SUFFIX, digest, replacing
from wind_assets.ingest.problems import BadFileError, Problem
from wind_assets.signals import SIGNALS

READER_VERSION = 8
"""Raise it with any change to what is read from a file or to how it is cached: all is then read again."""
SIGNALS_DIGEST = digest(SIGNALS)
"""Digest of the table of signals. When it changes, the exports are read again and the index stays valid."""

LOG_LAYOUT = "status log"

PieceKind = Literal["rows", "part", "samples", "events"]
"""Rows have both wind speed and power, and a part's rows lack one or both."""


class Piece(NamedTuple):
    """A piece is one turbine-month's records, with their place in a table's cache file."""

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
    """A part has values in these fields."""


class UnitUsed(NamedTuple):
    """A signal was read in the unit `used`, which came from its heading, its vendor or a setting."""

    heading: str
    stated: str | None
    """The heading states this unit."""
    used: str | None
    chosen: bool
    """A setting gave the unit."""


@dataclass
class Machine:
    """A machine is a row of a static turbine table."""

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
    """A table's record is what came of reading a file, a member of an archive or a sheet of a workbook."""

    name: str
    cache_file: str = ""
    cache_size: int = 0
    pieces: list[Piece] = field(default_factory=list)
    machines: list[Machine] = field(default_factory=list)
    layout: str = ""
    named_by_path: bool = False
    signal_in_path: str = ""
    """The words of the path that named the signal, where no heading did."""
    exported_at: str = ""
    step_seconds: int = 0
    date_order: str | None = None
    mapped: list[str] = field(default_factory=list)
    """The table has a column for these entries of `input.columns`."""
    units: dict[str, UnitUsed] = field(default_factory=dict)
    shares_of_rated: list[str] = field(default_factory=list)
    """These fields are cached as a fraction of rated power."""
    judged_by_rating: bool = False
    """Another rated power could change what is made of the table's unit."""
    unread: list[str] = field(default_factory=list)
    """These headings look like wind speed or power, and were not read."""
    look_alikes: list[str] = field(default_factory=list)
    """These were not read either, but come with every export of the table's vendor."""
    paths: dict[str, str] = field(default_factory=dict)
    """Where the headings name the turbines, each turbine's power has this heading."""
    rows: int = 0
    ends_mid_row: bool = False
    kept: bool = False
    """The table has turned bad, and this record is its earlier content."""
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

    def set_aside(self, error: BadFileError) -> None:
        self.problem, self.suggestions = Problem(self.name, error.line, str(error)), error.suggestions

    def without_content(self) -> TableRecord:
        return replace(
            self, cache_file="", cache_size=0, pieces=[], machines=[], notices=[], shares_of_rated=[]
        )


@dataclass
class FileRecord:
    state: str
    """This digest covers the file's size and times, and the settings that it was read with."""
    units: str
    """This digest covers only the units among those settings."""
    rated_kw: float | None
    """The farm's smallest rated power was this when the file was read."""
    tables: list[TableRecord]


class WaitingRows(NamedTuple):
    """These rows are held back until a signal comes."""

    signal: str
    table: str
    rows: int
    first: int
    last: int


class OverruledRows(NamedTuple):
    """Two tables have different values for these rows."""

    loser: str
    winner: str
    rows: int


@dataclass
class RowCounts:
    """The notices rest on these counts of a merged month's rows."""

    by_day: list[int] = field(default_factory=list)
    logged_stopped: int = 0
    """This many rows lie within a logged stop, apart from its first and its last."""
    running_in_stop: int = 0
    calm_in_stop: int = 0
    """This many of them are calm, and the stop has no message."""
    events_in_gaps: int = 0
    lowest_limit_kw: dict[int, float] = field(default_factory=dict)
    """On each day of the month, this was the lowest power limit above 0."""
    unordered_limit_kw: dict[int, float] = field(default_factory=dict)
    """On these days this limit held the power for hours, and nothing says who set it."""


@dataclass
class MergedMonth:
    recipe: str
    """This digest covers the pieces that the month was merged from."""
    waiting: list[WaitingRows]
    digest: str = ""
    """The digest is empty if the month has no rows yet."""
    size: int = 0
    first: int = 0
    last: int = 0
    overruled: list[OverruledRows] = field(default_factory=list)
    joined_until: dict[str, int] = field(default_factory=dict)
    """Each optional signal that came in a table of its own reaches to this time."""
    counts: RowCounts = field(default_factory=RowCounts)
    column_digests: dict[str, str] = field(default_factory=dict)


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
    """Return a record's time, in naive UTC."""
    return datetime(1970, 1, 1) + timedelta(microseconds=microseconds)


# --- Rated powers ---


class RatedPowers(NamedTuple):
    """Rated powers, in kW, turn a share of rated power into kW, and tell a small turbine from power in MW."""

    usual: float | None = None
    """The farm's usual rated power is None until it has its settings."""
    own: tuple[tuple[str, float], ...] = ()

    @classmethod
    def of_farm(cls, farm: Farm) -> RatedPowers:
        own = ((name, given.rated_power_kw) for name, given in sorted(farm.turbines.items()))
        return cls(farm.turbine.rated_power_kw, tuple((name, kw) for name, kw in own if kw))

    def of(self, turbine: str) -> float | None:
        return dict(self.own).get(turbine, self.usual)

    def smallest(self) -> float | None:
        return self.usual and min([self.usual, *dict(self.own).values()])


# --- One name for each turbine, however the files spell it ---


def loose(name: str) -> str:
    """Return what remains of a name without letter case, separators and leading zeros."""
    words = re.findall(r"\d+|[^\d\s_-]+", unicodedata.normalize("NFC", name).casefold())
    return re.sub(r"(?<=\D) | (?=\D)", "", " ".join(word.lstrip("0") or "0" for word in words)) or name


def turbine_names(tables: Sequence[TableRecord], renamed: Mapping[str, str]) -> dict[str, str]:
    """Return the turbine behind each spelling in the tables.

    Spellings are one turbine if they are loosely equal, or aliases in a static table, unless one table uses
    both. The name is the spelling of the oldest rows, so that a new export renames nothing.
    """
    group = _groups(tables, renamed)
    ranks: dict[str, list[tuple[bool, bool, date, bool, int, str]]] = defaultdict(list)
    for table in tables:
        for piece in table.pieces:
            name = renamed.get(piece.turbine, piece.turbine)
            chosen = piece.turbine in renamed
            rank = (not chosen, piece.kind == "events", piece.month, table.named_by_path, -len(name), name)
            ranks[group[name]].append(rank)
    best = {key: min(candidates)[-1] for key, candidates in ranks.items()}
    spellings = {name: name for name in group} | dict(renamed)
    return {old: best.get(group[new], new) for old, new in spellings.items() if new in group}


def _groups(tables: Sequence[TableRecord], renamed: Mapping[str, str]) -> dict[str, str]:
    machines = [machine for table in tables for machine in table.machines]
    owners = defaultdict(set)
    for machine in machines:
        for alias in (machine.name, *machine.aliases):
            owners[loose(alias)].add(loose(machine.name))
    aliases = {alias: next(iter(names)) for alias, names in owners.items() if len(names) == 1}

    def key(name: str) -> str:
        return aliases.get(loose(name), loose(name))

    together = {frozenset(renamed.get(p.turbine, p.turbine) for p in table.pieces) for table in tables}
    keys = {
        name: key(name) for name in frozenset(renamed.get(m.name, m.name) for m in machines).union(*together)
    }
    distinct = set()
    for names in (*together, frozenset(renamed.values()) & keys.keys()):
        seen = [keys[name] for name in names]
        distinct |= (
            {found for found in seen if seen.count(found) > 1} if len(set(seen)) < len(seen) else set()
        )
    return {name: f"={name}" if found in distinct else f"~{found}" for name, found in keys.items()}


# --- Saving, loading and deleting the cache's files ---


CACHE_SUFFIX = ".arrows"
_SWEPT_SUFFIXES = (CACHE_SUFFIX, PARTIAL_SUFFIX, ".lz4")
"""Earlier releases named their cache files `.lz4`."""
_SUPERSEDED_KEPT_SECONDS = 3600

Stored = TypeVar("Stored")
_ADAPTERS: dict[type, TypeAdapter[Any]] = {}


def _adapter(kind: type) -> TypeAdapter[Any]:
    """Return the adapter of a type. It is kept, since building one takes longer than using it."""
    return _ADAPTERS.get(kind) or _ADAPTERS.setdefault(kind, TypeAdapter(kind))


def load(path: Path, kind: type[Stored]) -> Stored | None:
    """Return what is stored, or None if the file is absent, damaged or of another version."""
    try:
        stored: Stored = _adapter(kind).validate_json(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValidationError):
        return None
    return stored if getattr(stored, "version", None) == READER_VERSION else None


def save(path: Path, value: object) -> None:
    with replacing(path) as partial:
        partial.write_bytes(_adapter(type(value)).dump_json(value))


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
