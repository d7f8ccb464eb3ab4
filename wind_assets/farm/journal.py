"""The journal, `journal.yaml`: its kinds of entry, their ids, and reading and appending them.

Users edit the file too, so its existing bytes are never rewritten.
"""

import hashlib
import os
import re
import shutil
import textwrap
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from datetime import UTC, date, datetime
from functools import lru_cache
from itertools import count, pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Protocol, Self, get_args

import yaml
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from wind_assets.errors import WindAssetsError
from wind_assets.farm.commercial import AllocatedSpan, Category
from wind_assets.farm.saved_text import decoded, encoding_of, is_plain, mended_yaml, yaml_nodes
from wind_assets.farm.section import Day, UnknownKeyError
from wind_assets.farm.times import read_time
from wind_assets.files import digest, replacing

# --- The kinds of entry ---

Action = Literal["acknowledged", "dismissed", "repaired", "note", "reopened", "assigned"]
ACTIONS: tuple[Action, ...] = get_args(Action)
STATELESS_ACTIONS = ("note", "assigned")


def _sorted_names(names: str | Iterable[str]) -> list[str]:
    return sorted({name.strip() for name in (names.split(",") if isinstance(names, str) else names)})


def _one_line(text: object) -> object:
    return " ".join(text.split()) if isinstance(text, str) else text


_Time = Annotated[datetime, BeforeValidator(lambda value: read_time(str(value), UTC))]
_Id = Annotated[str, BeforeValidator(lambda value: str(value).strip().lower()), Field(min_length=1)]


class _BaseEntry(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, populate_by_name=True)

    note: str | None = None
    time: _Time | None = None
    author: str | None = None
    id: _Id | None = None
    """Stable id of the entry. Once read or appended, every entry has a different one."""


class Entry(_BaseEntry):
    """An action on an incident, an event, a stop or a finding.

    The fields from `turbine` on are a snapshot of that subject. They find it again after its dates have
    moved, and show whether a dismissed loss has grown.
    """

    incident: _Id
    action: Action
    repaired_on: Day | None = None
    assignee: Annotated[str, BeforeValidator(_one_line)] | None = None
    """Who is to see to it. The action `assigned` without one takes an assignment back."""
    due: Day | None = None
    turbine: str | None = None
    onset: Day | None = None
    last_day: Day | None = None
    loss_pct: float | None = None
    cause: str | None = None
    confirmed: bool | None = None
    """False in the dismissal of an incident that was not confirmed, which a confirmation ends."""
    stopped_at: _Time | None = None
    restarted_at: _Time | None = None
    finding: str | None = None
    """A finding's kind and any component."""
    excess_k: float | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.action == "repaired" and not self.repaired_on:
            raise ValueError("a repair needs its date, as repaired_on")
        if self.action != "repaired" and self.repaired_on:
            raise ValueError("repaired_on belongs only with the action 'repaired'")
        if self.action != "assigned" and (self.assignee or self.due):
            raise ValueError("assignee and due belong only with the action 'assigned'")
        if self.due and not self.assignee:
            raise ValueError("a due date needs an assignee")
        if self.action == "note" and not (self.note or "").strip():
            raise ValueError("a note needs some text")
        return self

    @property
    def span(self) -> tuple[date, date] | None:
        """First and last day of the incident in the snapshot, if there is one."""
        return (self.onset, self.last_day or self.onset) if self.turbine and self.onset else None


class TurbineNote(_BaseEntry):
    """A note on a turbine itself."""

    turbine: str
    action: Literal["note"] = "note"
    note: str = Field(pattern=r"\S")


class Allocation(_BaseEntry):
    """The category of a span of time, for the named turbines or, without any, for all."""

    allocation: _Id | None = None
    action: Literal["allocated"] = "allocated"
    start: _Time = Field(alias="from")
    end: _Time = Field(alias="to")
    category: Category
    turbines: Annotated[tuple[str, ...], BeforeValidator(_sorted_names)] = ()
    stop: _Id | None = None
    """Id of the stop that gave the span."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end <= self.start:
            raise ValueError("the span must end after it begins")
        return self

    @property
    def derived_id(self) -> str:
        """The id that the span's content gives. A new entry adds `-2`, `-3` and so on if that is taken."""
        return f"a{digest(self.start, self.end, self.category, self.turbines)[:7]}"

    @property
    def span(self) -> AllocatedSpan:
        name = self.allocation or self.derived_id
        return _shared_span(name, self.start, self.end, self.category, self.turbines, bool(self.stop))


_shared_span = lru_cache(maxsize=1 << 16)(AllocatedSpan)


class Withdrawal(_BaseEntry):
    """The undoing of an allocation."""

    allocation: _Id
    action: Literal["withdrawn"] = "withdrawn"
    only: _Id | None = None
    """Id of the one entry that is meant, where several share the allocation's id."""


class Unreadable(NamedTuple):
    """A part of the file that is no valid entry. `problem` names its line and the remedy."""

    problem: str


AnyEntry = Entry | TurbineNote | Allocation | Withdrawal
JournalItem = AnyEntry | Unreadable


def entries_in_force(journal: Iterable[JournalItem]) -> list[Allocation]:
    """Allocations that were not withdrawn, oldest first. Where two overlap, the later one applies."""
    withdrawn: set[tuple[str, str | None]] = set()
    entries = []
    for item in reversed(list(journal)):
        if isinstance(item, Withdrawal):
            withdrawn.add((item.allocation, item.only))
        elif isinstance(item, Allocation):
            name = item.allocation or item.derived_id
            if withdrawn.isdisjoint([(name, None), (name, item.id)]):
                entries.append(item)
    return entries[::-1]


def spans_in_force(journal: Iterable[JournalItem]) -> tuple[AllocatedSpan, ...]:
    return tuple(entry.span for entry in entries_in_force(journal))


def _fields(entry: AnyEntry) -> dict[str, Any]:
    """The entry's keys in the file, without empty ones; its subject and action first."""
    fields = entry.model_dump(by_alias=True)
    names = sorted(fields, key=lambda name: name in _BaseEntry.model_fields)
    return {name: fields[name] for name in names if fields[name] not in (None, (), "")}


# --- Entries' ids ---


def _content_id(entry: AnyEntry) -> str:
    """Digest of an entry's values, which its place, layout, comments and encoding do not change."""
    return f"j{digest(_fields(entry.model_copy(update={'id': None})))[:10]}"


def numbered(stem: str, taken: Container[str | None]) -> str:
    """The first of `stem`, `stem-2`, `stem-3` and so on that is not taken."""
    return next(name for twin in count(1) if (name := f"{stem}-{twin}" if twin > 1 else stem) not in taken)


def _with_ids(items: Sequence[JournalItem]) -> Iterator[JournalItem]:
    """The items, with a derived id for each entry that has none or has copied another's.

    A written id began as a content id. So of several entries that share one, the original is the one whose
    content still matches it, and failing that the first.
    """
    written = [(at, item) for at, item in enumerate(items) if not isinstance(item, Unreadable) and item.id]
    uses = Counter(entry.id for _, entry in written)
    shared = [(at, entry) for at, entry in written if uses[entry.id] > 1]
    originals = [(at, entry) for at, entry in shared if str(entry.id).startswith(_content_id(entry))]
    owners = {entry.id: at for at, entry in reversed(originals + written)}
    for at, item in enumerate(items):
        if not isinstance(item, Unreadable) and owners.get(item.id) != at:
            item = item.model_copy(update={"id": numbered(_content_id(item), owners)})
            owners[item.id] = at
        yield item


# --- Reading ---

_DASH = re.compile(r"( *)-(?:\s|$)")
_BLOCK_END = re.compile(r"\n(?=- )")
_FIELD_LINE = re.compile(r" *(?:- +)?\{? *\w+:")
_INDENT = re.compile(r"[ \t\xa0\u202f\u2007]*")
_KEY_BEFORE_TEXT = re.compile(r"(?P<lead>\s*(?:-\s+)?)\w+:\s+(?=['\"|>])")
_QUOTED = re.compile(r"""(?:'(?:[^']|'')*'|"(?:[^"\\]|\\.)*")(?=[ \t]*(?:#|\n))""", re.DOTALL)


class _Folder(Protocol):
    """The part of `FarmFolder` that is needed here. Its settings include the journal's allocations."""

    @property
    def root(self) -> Path: ...

    def lock(self, name: str) -> AbstractContextManager[object]: ...


def journal_path(folder: _Folder) -> Path:
    return folder.root / "journal.yaml"


def journal_digest(folder: _Folder) -> str:
    """Digest of the journal's bytes; empty without a journal."""
    content = _content(journal_path(folder))
    return hashlib.blake2b(content, digest_size=12).hexdigest() if content else ""


def read_journal(folder: _Folder) -> list[JournalItem]:
    """The entries in the file's order. Each is parsed separately, so a mistake in one spoils no other."""
    return list(_parse(_content(journal_path(folder))))


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return b""


@lru_cache(maxsize=8)
def _parse(content: bytes) -> tuple[JournalItem, ...]:
    items: list[JournalItem] = []
    first_line = 1
    for block in _blocks(content):
        items += _parse_block(block, first_line)
        first_line += block.count("\n") + 1
    return tuple(_with_ids(items))


def _blocks(content: bytes) -> list[str]:
    """The file's text, cut at each dash in the first column. After an append only the last blocks are new."""
    return _BLOCK_END.split(decoded(content))


@lru_cache(maxsize=1 << 16)
def _parse_block(block: str, first_line: int) -> tuple[JournalItem, ...]:
    lines = _lines(block)
    parts = pairwise([0, *_entry_starts(lines), len(lines)])
    return tuple(
        item
        for first, stop in parts
        for item in _parse_part("\n".join(lines[first:stop]), first_line + first)
    )


def _lines(block: str) -> list[str]:
    """A block's lines as strict YAML, each under its original number."""
    lines = block.split("\n")
    for number in range(len(lines)):
        _escape_text(lines, number)
    return mended_yaml("\n".join(lines)).split("\n")


def _escape_text(lines: list[str], first: int) -> None:
    """Rewrite a quoted or block value that begins on this line as one line of ASCII, and blank its others.

    Nothing in a user's text can then pass for a dash or a key, or be mended. A value ends with the lines
    that are indented below its key, so an unclosed quote swallows no other field.
    """
    if not (key := _KEY_BEFORE_TEXT.match(lines[first])):
        return
    depth, value = _width(key["lead"]), lines[first][key.end() :] + "\n"
    for number in range(first + 1, len(lines)):
        line = lines[number]
        if not line.startswith(" " * (depth + 1)):
            line = _INDENT.sub(lambda indent: " " * _width(indent[0]), line, count=1)
        if line.strip() and not line.startswith(" " * (depth + 1)):
            break
        value += line + "\n"
    if quoted := _QUOTED.match(value):
        value = value[: value.index("\n", quoted.end()) + 1]
    with suppress(yaml.YAMLError):
        if isinstance(node := yaml_nodes(f"{' ' * depth}key: {value}"), yaml.MappingNode):
            text = node.value[0][1].value.encode("unicode_escape").decode().replace('"', r"\"")
            length = value.count("\n")
            lines[first : first + length] = [f'{key[0]}"{text}"', *[""] * (length - 1)]


def _width(indent: str) -> int:
    return len(indent.replace("\t", "  "))


def _entry_starts(lines: Sequence[str]) -> dict[int, str]:
    """Indent of each line whose dash begins an entry, and not an item of a list within one, by number."""
    starts: dict[int, str] = {}
    indent = ""
    for number, line in enumerate(lines):
        if dash := _DASH.match(line):
            follows_a_gap = not lines[number - 1].strip() and _FIELD_LINE.match(line)
            if not starts or len(dash[1]) <= len(indent) or follows_a_gap:
                starts[number] = indent = dash[1]
    return starts


def _parse_part(text: str, first_line: int) -> Iterator[JournalItem]:
    try:
        document = yaml_nodes(text)
    except yaml.YAMLError as error:
        reason = f"it is not valid YAML ({getattr(error, 'problem', None) or 'it holds control characters'})"
        yield _unreadable(first_line, f"{reason}; indent its fields alike, and quote text with a colon")
        return
    if document is not None and document.value:
        for node in document.value if isinstance(document, yaml.SequenceNode) else [document]:
            yield _parse_entry(node, first_line + node.start_mark.line)


def _parse_entry(node: yaml.Node, line: int) -> JournalItem:
    nodes = node.value if isinstance(node, yaml.MappingNode) else []
    pairs = [(_text(key), _text(value)) for key, value in nodes]
    if not pairs or not all(isinstance(key, str) and value is not None for key, value in pairs):
        return _unreadable(line, "an entry is a dash, followed by lines such as 'action: acknowledged'")
    fields: dict[str, Any] = {str(key).lower(): value for key, value in pairs}
    if len(fields) < len(pairs):
        return _unreadable(line, "it has a field twice, so perhaps the next entry lacks its dash")
    fields["action"] = str(fields.get("action", "")).strip().lower()
    is_allocation = fields["action"] == "allocated" or (not fields["action"] and "category" in fields)
    if is_allocation and "turbine" in fields and "turbines" not in fields:
        fields["turbines"] = fields.pop("turbine")
    kind: type[AnyEntry] = Withdrawal if fields["action"] == "withdrawn" else Entry
    if is_allocation:
        kind = Allocation
    elif fields["action"] == "note" and {"turbine", "note"} <= fields.keys() <= {*TurbineNote.model_fields}:
        kind = TurbineNote
    try:
        return kind.model_validate({name: value for name, value in fields.items() if value})
    except ValidationError as error:
        if (first := error.errors()[0])["type"] == "extra_forbidden":
            unknown = UnknownKeyError(str(first["loc"][0]), list(kind.model_fields))
            return _unreadable(line, f"of the {unknown}")
        return _unreadable(line, first_reason(error))


def _text(node: yaml.Node) -> str | list[str] | None:
    """A scalar's text or a flat list's texts; None for any other node."""
    if isinstance(node, yaml.SequenceNode) and all(isinstance(item, yaml.ScalarNode) for item in node.value):
        return [storable(item.value) for item in node.value]
    return storable(node.value) if isinstance(node, yaml.ScalarNode) else None


def storable(text: str) -> str:
    """The text, with a question mark for each character that UTF-8 cannot encode."""
    return text.encode(errors="replace").decode()


def first_reason(error: ValidationError) -> str:
    """The first reason why an entry is invalid, as a clause."""
    if (first := error.errors()[0])["type"] in ("greater_than_equal", "less_than_equal"):
        first["msg"] = f"the year of {first['input']} cannot be right"
    return ": ".join([*map(str, first["loc"]), first["msg"].removeprefix("Value error, ").rstrip(".")])


def _unreadable(line: int, reason: str) -> Unreadable:
    remedy = "" if reason.endswith((".", "?")) else ". Correct it."
    return Unreadable(storable(f"journal.yaml, line {line}: the entry is not used, because {reason}{remedy}"))


# --- Appending ---

_HEADING = """\
# The farm's journal, oldest entry first. The workbench, `wind-assets incident` and `allocate` add to it, and
# you may edit it. Times are UTC unless they carry an offset. Leave `id` out of your own entries.
# - An entry on an incident, an event, a stop or a finding needs its id as `incident`, and `action`
#   (acknowledged, dismissed, repaired, note, reopened or assigned); a repair also needs `repaired_on`.
#   `turbine`, `onset` and the like describe it as it then stood, and find it again if its dates move.
# - An assignment names its `assignee`, and may be `due` on a day. One without either takes it back.
# - A note on a turbine needs `turbine`, `action: note` and `note`.
# - An allocation needs `from`, `to` and `category`, and may list `turbines`.
"""


def append_entries(folder: _Folder, entries: Sequence[AnyEntry]) -> list[AnyEntry]:
    """Append entries, and return them with their new ids.

    The new file takes the old one's place only if they read back from it unchanged. After a crash it holds
    all of them or none, and concurrent writers take turns.
    """
    path = journal_path(folder).resolve()
    with folder.lock("journal"), replacing(path) as partial:
        earlier = _content(path) or _HEADING.encode()
        before, encoding = _parse(earlier), encoding_of(earlier)
        taken = {item.id for item in before if not isinstance(item, Unreadable)}
        *_, indent = "", *_entry_starts(_lines(_blocks(earlier)[-1])).values()
        text, appended = "\n" * (not decoded(earlier).endswith("\n")), []
        for entry in entries:
            appended.append(entry.model_copy(update={"id": numbered(_content_id(entry), taken)}))
            taken.add(appended[-1].id)
            text += "\n" + textwrap.indent(_as_yaml(appended[-1], encoding == "cp1252"), indent, bool)
        with partial.open("wb") as file:
            file.write(earlier + text.encode(encoding))
            file.flush()
            # Unlike the tables, the journal cannot be rebuilt after a power cut.
            os.fsync(file.fileno())
        if list(_parse(partial.read_bytes())[len(before) :]) != appended:
            raise WindAssetsError(
                f"Nothing was recorded, because the entry would not read back from {path} as it was given. "
                "Check the file's last lines, and save it as UTF-8."
            )
        if path.exists():
            shutil.copymode(path, partial)
    return appended


class _Dumper(yaml.SafeDumper):
    def represent_str(self, data: str) -> yaml.ScalarNode:
        # Lines are easiest to edit as a block, but only quotes keep blanks at the ends.
        style = '"' if data != data.strip() else "|" if "\n" in data else None
        return self.represent_scalar("tag:yaml.org,2002:str", data, style)

    def represent_names(self, names: tuple[str, ...]) -> yaml.SequenceNode:
        return self.represent_sequence("tag:yaml.org,2002:seq", names, flow_style=True)


_Dumper.add_representer(str, _Dumper.represent_str)
_Dumper.add_representer(tuple, _Dumper.represent_names)


def _as_yaml(entry: AnyEntry, ascii_only: bool) -> str:
    fields = _fields(entry)
    readable = not ascii_only and is_plain("".join(map(str, [*fields.values(), *fields.get("turbines", ())])))
    return yaml.dump([fields], Dumper=_Dumper, sort_keys=False, allow_unicode=readable, width=10**9)
