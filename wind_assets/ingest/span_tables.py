"""Tables of time spans that a user allocates, from a CSV file or a workbook."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from zipfile import BadZipFile

from wind_assets.errors import WindAssetsError
from wind_assets.farm.saved_text import decoded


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
