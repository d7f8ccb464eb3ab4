"""Reading and appending to `journal.yaml`. The user owns the file, so what is in it is never rewritten."""

import hashlib
import os
import re
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

import yaml
from pydantic import ValidationError

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.files import replacing
from wind_assets.journal.entries import Entry, Unreadable

_HEADING = """\
# What was said and done about this farm's incidents, oldest first. `wind-assets incident` adds to it, and
# you may edit it. An entry needs `incident` and `action` (acknowledged, dismissed, repaired, note or
# reopened); a repair also needs `repaired_on`. The fields from `turbine` on describe the incident as it then
# stood, and find it again if its dates move. Times are UTC.
"""
_BEFORE_AN_ENTRY = re.compile(r"^(?=-\s)", re.MULTILINE)


def journal_path(folder: FarmFolder) -> Path:
    """Where the farm's journal is, or will be."""
    return folder.root / "journal.yaml"


def journal_digest(folder: FarmFolder) -> str:
    """A short text that changes whenever the journal does; empty without a journal."""
    content = _content(journal_path(folder))
    return hashlib.blake2b(content, digest_size=12).hexdigest() if content else ""


def read_journal(folder: FarmFolder) -> list[Entry | Unreadable]:
    """The entries in the file's order. Each is read by itself, so that a slip in one costs no other."""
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
    """The text with a question mark for each character that UTF-8 cannot hold."""
    return text.encode(errors="replace").decode()


def first_reason(error: ValidationError) -> str:
    """Why an entry was refused, as a clause."""
    first = error.errors()[0]
    reason = first["msg"].removeprefix("Value error, ").rstrip(".")
    return ": ".join([*map(str, first["loc"]), reason])


def _unreadable(line: int, reason: str) -> Unreadable:
    return Unreadable(
        storable(f"journal.yaml, line {line}: this entry is not used, because {reason}. Correct it.")
    )
