"""An allocation records what a span of time was. It comes from one statement, or from a spreadsheet's table.

Everything is checked before anything is written. The caller then brings the tables up to date.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from zipfile import BadZipFile

from pydantic import ValidationError

from wind_assets.errors import WindAssetsError
from wind_assets.exports.catalog import scan
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import Allocation, Withdrawal, append_entries, first_reason
from wind_assets.farm.saved_text import decoded
from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_midnight, read_time, shown_order
from wind_assets.pipeline.journal_updates import signed


@dataclass(frozen=True)
class Statement:
    """A statement is a span as the user wrote it. Without turbines it holds for all."""

    start: str
    end: str
    category: str
    turbines: Sequence[str] = ()
    note: str | None = None
    place: str = ""
    """Errors name this file and line."""


def record_allocations(
    folder: FarmFolder, statements: Sequence[Statement], author: str | None = None
) -> list[Allocation]:
    """Add the statements to the journal, and return their entries. If one is bad, none is added.

    One that is in force already is left out, so that a growing table can be given again.
    """
    farm = folder.settings()
    spans = scan(folder, farm).spans()
    orders = {shown_order(time) for each in statements for time in (each.start, each.end)} - {None}
    day_first = orders.pop() if len(orders) == 1 else None
    in_force, entries = list(farm.allocations()), []
    for statement in statements:
        try:
            entry = _entry(statement, farm, sorted(spans), day_first, author)
        except ValueError as error:
            reason = first_reason(error) if isinstance(error, ValidationError) else str(error).rstrip(".")
            raise WindAssetsError(
                f"Nothing was recorded. {statement.place}{reason[0].upper()}{reason[1:]}."
            ) from None
        span = entry.span
        since = in_force[len(in_force) - in_force[::-1].index(span) :] if span in in_force else None
        overruled = any(
            own.start < span.end and span.start < own.end and own.category != span.category
            for own in since or ()
        )
        if since is None or overruled:
            entries.append(entry.model_copy(update={"allocation": span.allocation_id}))
            in_force.append(span)
    if entries:
        append_entries(folder, entries)
    return entries


def withdraw_allocation(
    folder: FarmFolder, name: str, note: str | None = None, author: str | None = None
) -> None:
    """Take an allocation back. Both entries stay in the journal."""
    name = name.strip().lower()
    if all(span.allocation_id != name for span in folder.settings().allocations()):
        raise WindAssetsError(
            f"No allocation '{name}' is in force. `wind-assets allocate {folder.root}` lists them."
        )
    append_entries(folder, [Withdrawal(allocation=name, **signed(note, author))])


def _entry(
    statement: Statement, farm: Farm, turbines: Sequence[str], day_first: bool | None, author: str | None
) -> Allocation:
    start, end = (read_time(time, farm.zone, day_first) for time in (statement.start, statement.end))
    names = [_turbine(given, turbines) for given in statement.turbines]
    stated = {"from": start, "to": end, "category": statement.category, "turbines": names}
    entry = Allocation.model_validate(stated | signed(statement.note, author))
    if end <= min(local_midnight(farm.start, farm.zone), datetime.fromordinal(farm.start.toordinal())):
        raise ValueError(f"the span ends before the farm's start, on {farm.start}. Correct its dates")
    if farm.end and start.date() > farm.end:
        raise ValueError(f"the span begins after the farm's end, on {farm.end}. Correct its dates")
    return entry


def _turbine(given: str, turbines: Sequence[str]) -> str:
    alike = [given] if given in turbines else [own for own in turbines if own.casefold() == given.casefold()]
    if len(alike) != 1:
        raise ValueError(f"there is no turbine '{given}'. The farm has {', '.join(turbines)}")
    return alike[0]


# --- Tables of spans ---

_HEADINGS = {
    "start": r"(from|start|begin)( ?(time|date))?",
    "end": r"(to|end|until)( ?(time|date))?",
    "category": r"category",
    "turbines": r"turbines?",
    "note": r"notes?|comments?|reason",
}


def read_statements(
    path: Path, category: str | None, turbines: Sequence[str], note: str | None
) -> list[Statement]:
    """Read a CSV file or a workbook's first sheet. The other arguments serve where a row gives none."""
    rows = [(number, cells) for number, cells in _cells(path) if any(cells)]
    if not rows:
        raise WindAssetsError(
            f"{path} is empty. It needs the headings from, to and category, and a span a row."
        )
    (first_line, headings), columns = rows[0], dict[str, int]()
    for at, heading in enumerate(headings):
        plain = re.sub(r"[\s_]+", " ", re.sub(r"\(utc\)|\butc\b", "", heading.lower())).strip()
        for role in (role for role, pattern in _HEADINGS.items() if re.fullmatch(pattern, plain)):
            if columns.setdefault(role, at) != at:
                raise WindAssetsError(
                    f"{path}, line {first_line}: two columns give the {role}. Keep one of them."
                )
    if not {"start", "end"} <= columns.keys() or not (category or "category" in columns):
        raise WindAssetsError(
            f"{path}, line {first_line}: the headings must include from, to and category, and may include "
            "turbine "
            "and note. --category serves for a table without that column."
        )
    statements = []
    for number, cells in rows[1:]:
        cell = {role: cells[at] if at < len(cells) else "" for role, at in columns.items()}
        for role in ("start", "end"):
            if "utc" in headings[columns[role]].lower() and not re.search(
                r"(Z|UTC|:\d\d ?[+-][\d:]+)$", cell[role]
            ):
                cell[role] += "Z" if ":" in cell[role] else " 00:00Z"
        named = [name.strip() for name in re.split(r"[,;]", cell.get("turbines", "")) if name.strip()]
        statements.append(
            Statement(
                start=cell["start"],
                end=cell["end"],
                category=cell.get("category") or category or "",
                turbines=() if [name.lower() for name in named] == ["all"] else named or turbines,
                note=cell.get("note") or note,
                place=f"{path}, line {number}: ",
            )
        )
    return statements


def _cells(path: Path) -> Iterator[tuple[int, list[str]]]:
    content = path.read_bytes()
    if content.startswith(b"PK"):
        from openpyxl import load_workbook

        try:
            with path.open("rb") as file:
                rows = list(load_workbook(file, data_only=True).worksheets[0].iter_rows(values_only=True))
        except (BadZipFile, KeyError, OSError):
            raise WindAssetsError(
                f"{path} is no workbook that can be read. Save it as CSV or xlsx."
            ) from None
        yield from enumerate((["" if cell is None else str(cell).strip() for cell in row] for row in rows), 1)
        return
    lines = decoded(content).splitlines(keepends=True)
    heading = next((line for line in lines if line.strip() and not line.startswith("sep=")), "")
    reader = csv.reader(lines, delimiter=max(",;\t", key=heading.count))
    try:
        for cells in reader:
            if not lines[reader.line_num - 1].startswith("sep="):
                yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise WindAssetsError(f"{path}, line {reader.line_num}: {error}. Save it as CSV or xlsx.") from None
