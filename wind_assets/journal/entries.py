"""The user's journal is `journal.yaml`. This module says what an entry is, and reads and appends entries."""

import hashlib
import os
import re
import shutil
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Literal, NamedTuple, Self, get_args

import yaml
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Day
from wind_assets.files import replacing

Action = Literal["acknowledged", "dismissed", "repaired", "note", "reopened"]
ACTIONS: tuple[Action, ...] = get_args(Action)


class Entry(BaseModel):
    """This is one thing that was said about an incident. Only `incident` and `action` must be given.

    The fields from `turbine` on describe the incident as it stood when the entry was made. They find it again
    after its dates have moved, and they tell whether a dismissed loss has grown since.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    incident: str = Field(min_length=1)
    action: Action
    repaired_on: Day | None = None
    note: str | None = None
    time: datetime | None = None
    author: str | None = None
    turbine: str | None = None
    onset: Day | None = None
    last_day: Day | None = None
    loss_pct: float | None = None
    cause: str | None = None

    @field_validator("incident")
    @classmethod
    def _in_lower_case(cls, name: str) -> str:
        return name.strip().lower()

    @field_validator("time")
    @classmethod
    def _in_utc(cls, time: datetime | None) -> datetime | None:
        if time and not 1980 <= time.year <= 2200:
            raise ValueError("write it like 2024-03-31 14:00")
        return time.astimezone(UTC).replace(tzinfo=None) if time and time.tzinfo else time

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


class Unreadable(NamedTuple):
    """This is a part of the file that is no entry. `problem` names the line and the remedy."""

    problem: str


# --- Reading and appending to `journal.yaml` ---
# The user owns the file, so what is in it is never rewritten.


_HEADING = """\
# What was said and done about this farm's incidents, oldest first. `wind-assets incident` adds to it, and
# you may edit it. An entry needs `incident` and `action` (acknowledged, dismissed, repaired, note or
# reopened); a repair also needs `repaired_on`. The fields from `turbine` on describe the incident as it then
# stood, and find it again if its dates move. Times are UTC.
"""
_BEFORE_AN_ENTRY = re.compile(r"^(?=-\s)", re.MULTILINE)


def journal_path(folder: FarmFolder) -> Path:
    """Return where the farm's journal is, or will be."""
    return folder.root / "journal.yaml"


def journal_digest(folder: FarmFolder) -> str:
    """Return a short text that changes whenever the journal does; empty without a journal."""
    content = _content(journal_path(folder))
    return hashlib.blake2b(content, digest_size=12).hexdigest() if content else ""


def read_journal(folder: FarmFolder) -> list[Entry | Unreadable]:
    """Return the entries in the file's order.

    Each is read by itself, so that a slip in one costs no other.
    """
    text = _content(journal_path(folder)).decode("utf-8-sig", errors="replace")
    entries: list[Entry | Unreadable] = []
    line = 1
    for part in _BEFORE_AN_ENTRY.split(text):
        entries += _read_part(part, line)
        line += part.count("\n")
    return entries


def append_entries(folder: FarmFolder, entries: Sequence[Entry]) -> None:
    """Add entries at the end. After a crash the file holds all of them or none, and writers take turns."""
    path = journal_path(folder).resolve()
    texts = [_as_yaml(entry) for entry in entries]
    with folder.lock("journal"), replacing(path) as partial:
        earlier = _content(path) or _HEADING.encode()
        if b"\0" in earlier:
            raise WindAssetsError(f"{path} is not UTF-8 text. Save it as UTF-8, then try again.")
        with partial.open("wb") as file:
            file.write(earlier.removesuffix(b"\n") + b"\n\n" + "\n".join(texts).encode())
            file.flush()
            # Unlike the tables, the journal cannot be rebuilt after a power cut.
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, partial)


def _as_yaml(entry: Entry) -> str:
    fields = entry.model_dump(exclude_none=True)
    # YAML would read this one character back as a space, unless it is escaped.
    readable = not any("\x85" in str(value) for value in fields.values())
    return yaml.safe_dump([fields], sort_keys=False, allow_unicode=readable, width=100)


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return b""


def _read_part(text: str, first_line: int) -> Iterator[Entry | Unreadable]:
    # Nodes, not values: YAML would make a number of the turbine 01, and keep only the last of a repeated key.
    try:
        document = yaml.compose(text, yaml.BaseLoader)
    except yaml.YAMLError as error:
        reason = f"it is not valid YAML ({getattr(error, 'problem', None) or 'the file is not UTF-8 text'})"
        yield _unreadable(first_line, f"{reason}; text that holds a colon needs quotes around it")
        return
    if document is None or not document.value:
        return
    for node in document.value if isinstance(document, yaml.SequenceNode) else [document]:
        yield _read_entry(node, first_line + node.start_mark.line)


def _read_entry(node: yaml.Node, line: int) -> Entry | Unreadable:
    if not isinstance(node, yaml.MappingNode) or not all(
        isinstance(part, yaml.ScalarNode) for pair in node.value for part in pair
    ):
        return _unreadable(line, "an entry is a dash, followed by lines such as 'action: acknowledged'")
    fields = {key.value: value.value for key, value in node.value}
    if len(fields) < len(node.value):
        return _unreadable(line, "it has a field twice, so perhaps the next entry lacks its dash")
    try:
        return Entry(**{name: storable(text) for name, text in fields.items() if text})
    except ValidationError as error:
        return _unreadable(line, first_reason(error))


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
