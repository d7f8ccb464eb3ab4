"""The user's journal, `journal.yaml`, has several kinds of entry, which are read and appended here.

The user owns the file, so what is in it is never rewritten.
"""

import hashlib
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args

import yaml
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from wind_assets.farm.commercial import AllocatedSpan, Category
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.saved_text import decoded, encoding_of, is_plain, mended_yaml, yaml_nodes
from wind_assets.farm.section import Day
from wind_assets.farm.times import read_time
from wind_assets.files import digest, replacing

# --- The kinds of entry ---

Action = Literal["acknowledged", "dismissed", "repaired", "note", "reopened"]
ACTIONS: tuple[Action, ...] = get_args(Action)

_Time = Annotated[datetime, BeforeValidator(lambda given: read_time(str(given), UTC))]
_Id = Annotated[str, BeforeValidator(lambda given: str(given).strip().lower()), Field(min_length=1)]


class _Said(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, populate_by_name=True)


class Entry(_Said):
    """An entry is one thing that was said about an incident, an event or a stop.

    Only `incident` and `action` must be given. The fields from `turbine` on describe it as it stood when the
    entry was made. They find it again after its dates have moved, and they tell whether a dismissed loss has
    grown since.
    """

    incident: _Id
    action: Action
    repaired_on: Day | None = None
    note: str | None = None
    time: _Time | None = None
    author: str | None = None
    turbine: str | None = None
    onset: Day | None = None
    last_day: Day | None = None
    loss_pct: float | None = None
    cause: str | None = None
    stopped_at: _Time | None = None
    """The entry is about the turbine's stop at this time."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.action == "repaired" and not self.repaired_on:
            raise ValueError("a repair needs its date, as repaired_on")
        if self.action != "repaired" and self.repaired_on:
            raise ValueError("repaired_on belongs only with the action 'repaired'")
        if self.action == "note" and not (self.note or "").strip():
            raise ValueError("a note needs some text")
        return self

    @property
    def span(self) -> tuple[date, date] | None:
        """Return the incident's first and last day when the entry was made, if the entry says."""
        return (self.onset, self.last_day or self.onset) if self.turbine and self.onset else None


class Allocation(_Said):
    """This entry says what a span of time was, for some turbines or, where it names none, for all."""

    allocation: _Id | None = None
    action: Literal["allocated"] = "allocated"
    start: _Time = Field(alias="from")
    end: _Time = Field(alias="to")
    category: Category
    turbines: tuple[str, ...] = ()
    note: str | None = None
    time: _Time | None = None
    author: str | None = None

    @field_validator("turbines", mode="before")
    @classmethod
    def _as_a_list(cls, given: Any) -> Any:
        return sorted({name.strip() for name in (given.split(",") if isinstance(given, str) else given)})

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end <= self.start:
            raise ValueError("the span must end after it begins")
        return self

    @property
    def span(self) -> AllocatedSpan:
        """Return what it states. Unless the entry has an id, that follows from the statement."""
        name = self.allocation or f"a{digest(self.start, self.end, self.category, self.turbines)[:7]}"
        return AllocatedSpan(name, self.start, self.end, self.category, self.turbines)


class Withdrawal(_Said):
    """This entry takes an allocation back."""

    allocation: _Id
    action: Literal["withdrawn"] = "withdrawn"
    note: str | None = None
    time: _Time | None = None
    author: str | None = None


class Unreadable(NamedTuple):
    """This part of the file is no entry. `problem` names the line and the remedy."""

    problem: str


JournalItem = Entry | Allocation | Withdrawal | Unreadable


def spans_in_force(journal: Iterable[JournalItem]) -> tuple[AllocatedSpan, ...]:
    """Return the allocations that were not taken back. Where two overlap, the later one holds."""
    spans: list[AllocatedSpan] = []
    for item in journal:
        if isinstance(item, Allocation):
            spans.append(item.span)
        elif isinstance(item, Withdrawal):
            spans = [span for span in spans if span.allocation_id != item.allocation]
    return tuple(spans)


# --- Reading and appending ---

_HEADING = """\
# What was said and done on this farm, oldest first. `wind-assets incident` and `wind-assets allocate` add to
# it, and you may edit it. Times are UTC unless they carry an offset.
# - An entry on an incident, an event or a stop needs its id as `incident`, and `action` (acknowledged,
#   dismissed, repaired, note or reopened); a repair also needs `repaired_on`. The fields from `turbine` on
#   describe it as it then stood, and find it again if its dates move.
# - An allocation needs `from`, `to` and `category`, and may list `turbines`.
"""
_DASH = re.compile(r"^( *)-(?:\s|$)", re.MULTILINE)
_FIELD_LINE = re.compile(r" *(?:- +)?\{? *\w+:")


def journal_path(folder: FarmFolder) -> Path:
    """Return where the farm's journal is, or will be."""
    return folder.root / "journal.yaml"


def journal_digest(folder: FarmFolder) -> str:
    """Return a short text that changes whenever the journal does; empty without a journal."""
    content = _content(journal_path(folder))
    return hashlib.blake2b(content, digest_size=12).hexdigest() if content else ""


def read_journal(folder: FarmFolder) -> list[JournalItem]:
    """Return the entries in the file's order.

    Each is read by itself, so that a slip in one costs no other.
    """
    return list(_read(_content(journal_path(folder))))


def append_entries(folder: FarmFolder, entries: Sequence[Entry | Allocation | Withdrawal]) -> None:
    """Add entries at the end. After a crash the file holds all of them or none, and writers take turns."""
    path = journal_path(folder).resolve()
    with folder.lock("journal"), replacing(path) as partial:
        earlier = _content(path) or _HEADING.encode()
        encoding, text = encoding_of(earlier), decoded(earlier)
        indent = first[1] if (first := _DASH.search(mended_yaml(text))) else ""
        added = "\n" * (not text.endswith("\n"))
        for entry in entries:
            lines = _as_yaml(entry, escaped=encoding == "cp1252").splitlines(keepends=True)
            added += "\n" + "".join(indent + line for line in lines)
        with partial.open("wb") as file:
            file.write(earlier + added.encode(encoding))
            file.flush()
            # Unlike the tables, the journal cannot be rebuilt after a power cut.
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, partial)


def _as_yaml(entry: _Said, escaped: bool) -> str:
    fields = {
        name: value for name, value in entry.model_dump(by_alias=True).items() if value not in (None, ())
    }
    plain = all(is_plain(str(value)) for value in fields.values())
    return yaml.safe_dump([fields], sort_keys=False, allow_unicode=plain and not escaped, width=10**6)


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return b""


@lru_cache(maxsize=8)
def _read(content: bytes) -> tuple[JournalItem, ...]:
    lines = mended_yaml(decoded(content)).split("\n")
    firsts = [0, *_entry_starts(lines), len(lines)]
    return tuple(
        item
        for first, stop in pairwise(firsts)
        for item in _read_part("\n".join(lines[first:stop]), first + 1)
    )


def _entry_starts(lines: Sequence[str]) -> Iterator[int]:
    """Yield the lines whose dash begins an entry, and not an item of a list or of a note within one."""
    depth: int | None = None
    for number, line in enumerate(lines):
        if dash := _DASH.match(line):
            after_a_gap = not lines[number - 1].strip() and _FIELD_LINE.match(line)
            if depth is None or len(dash[1]) <= depth or after_a_gap:
                depth = len(dash[1])
                yield number


def _read_part(text: str, first_line: int) -> Iterator[JournalItem]:
    try:
        document = yaml_nodes(text)
    except yaml.YAMLError as error:
        reason = f"it is not valid YAML ({getattr(error, 'problem', None) or 'it holds control characters'})"
        yield _unreadable(first_line, f"{reason}; text that holds a colon needs quotes around it")
        return
    if document is None or not document.value:
        return
    for node in document.value if isinstance(document, yaml.SequenceNode) else [document]:
        yield _read_entry(node, first_line + node.start_mark.line)


def _read_entry(node: yaml.Node, line: int) -> JournalItem:
    pairs = (
        [(_text(key), _text(value)) for key, value in node.value]
        if isinstance(node, yaml.MappingNode)
        else []
    )
    if not pairs or not all(isinstance(key, str) and value is not None for key, value in pairs):
        return _unreadable(line, "an entry is a dash, followed by lines such as 'action: acknowledged'")
    fields: dict[str, Any] = {str(key).lower(): value for key, value in pairs}
    if len(fields) < len(pairs):
        return _unreadable(line, "it has a field twice, so perhaps the next entry lacks its dash")
    fields["action"] = str(fields.get("action", "")).strip().lower()
    is_allocation = fields["action"] == "allocated" or (not fields["action"] and "category" in fields)
    if is_allocation and "turbine" in fields and "turbines" not in fields:
        fields["turbines"] = fields.pop("turbine")
    kind = Allocation if is_allocation else Withdrawal if fields["action"] == "withdrawn" else Entry
    try:
        return kind.model_validate({name: value for name, value in fields.items() if value})
    except ValidationError as error:
        return _unreadable(line, first_reason(error))


def _text(node: yaml.Node) -> str | list[str] | None:
    """Return a scalar's text or a plain list's texts, and None for anything else."""
    if isinstance(node, yaml.SequenceNode) and all(isinstance(item, yaml.ScalarNode) for item in node.value):
        return [storable(item.value) for item in node.value]
    return storable(node.value) if isinstance(node, yaml.ScalarNode) else None


def storable(text: str) -> str:
    """Return the text with a question mark for each character that UTF-8 cannot hold."""
    return text.encode(errors="replace").decode()


def first_reason(error: ValidationError) -> str:
    """Say why an entry was refused, as a clause."""
    first = error.errors()[0]
    reason = first["msg"].removeprefix("Value error, ").rstrip(".")
    return ": ".join([*map(str, first["loc"]), reason])


def _unreadable(line: int, reason: str) -> Unreadable:
    return Unreadable(
        storable(f"journal.yaml, line {line}: this entry is not used, because {reason}. Correct it.")
    )
