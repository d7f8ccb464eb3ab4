"""Finding a table's header among title rows, and what the rows above it declare."""

import re
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass

from wind_assets.exports.cells.names import tidy
from wind_assets.exports.findings import BadFileError
from wind_assets.exports.layouts.headings import Heading, heading, is_known, unit_named
from wind_assets.exports.tables.table import MAX_COLUMNS, VALUE, Batch, Faults, Row, Table

_DECLARATION = re.compile(r"#?\s*(turbine|time ?zone|time interval)\s*[:=]\s*(.+)", re.IGNORECASE)
_EXPORTED = re.compile(r"exported by Greenbyte at (\d{4}-\d\d-\d\d \d\d:\d\d:\d\d)", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    table: Table
    line: int
    last_line: int
    """That of the row of units, if there is one."""
    headings: list[Heading]
    declared: dict[str, str]
    """From the rows above: `turbine`, `timezone`, `timeinterval` and `exported`, where they are given."""

    def batches(self, wanted: Sequence[int], faults: Faults) -> Generator[Batch, None, None]:
        found = self.table.batches(self.last_line, len(self.headings), sorted(set(wanted)), faults)
        return (batch for batch in found if len(batch.lines))

    def positions(self, names: str) -> list[int]:
        """The columns with the first of these space-separated keys that any column has."""
        for key in names.split():
            if found := [at for at, own in enumerate(self.headings) if own.key == key]:
                return found
        return []

    def first_positions(self, layout: Mapping[str, str]) -> dict[str, int]:
        return {role: found[0] for role, names in layout.items() if (found := self.positions(names))}


def find_header(table: Table) -> Header:
    """The header is the row with the most known headings, then with the most words."""
    if not table.head:
        raise BadFileError("it is empty. Export it again, or delete it.")
    index = (
        0
        if _merit(table.head[0])[0] > 3
        else max(range(len(table.head)), key=lambda at: _merit(table.head[at]))
    )
    (line, cells), below = table.head[index], table.head[index + 1 :]
    if len(cells) > MAX_COLUMNS:
        raise BadFileError(
            f"it has {len(cells):,} columns, and the limit is {MAX_COLUMNS:,}. Export fewer signals.", line
        )
    named = max((at + 1 for at, cell in enumerate(cells) if cell.strip()), default=0)
    width = max(named, min(len(cells), max((len(row.cells) for row in below), default=0)))
    headings = [heading(cell) for cell in cells[:width]]
    last_line = line
    if below and _holds_units(below[0]):
        last_line, units = below[0].line, [*below[0].cells, *[""] * width]
        headings = [_with_unit(own, unit) for own, unit in zip(headings, units, strict=False)]
    return Header(table, line, last_line, headings, _declared(table.head[:index]))


def _merit(row: Row) -> tuple[int, int]:
    words = {cell for cell in row.cells if cell.strip() and not VALUE.fullmatch(cell)}
    if 2 * len(words) <= sum(map(bool, row.cells)):
        return 0, 0
    known = sum(is_known(cell) for cell in words if len(cell) < 100)
    return known if known > 1 else 0, len(words)


def _holds_units(row: Row) -> bool:
    return not any(map(VALUE.fullmatch, row.cells)) and any(map(unit_named, row.cells))


def _with_unit(own: Heading, cell: str) -> Heading:
    unit = tidy(cell).strip("()[]-")
    return own._replace(unit=own.unit or unit_named(unit) or unit or None)


def _declared(rows: list[Row]) -> dict[str, str]:
    declared = {}
    for row in rows:
        text = tidy(", ".join(cell for cell in row.cells if cell.strip())).replace(":, ", ": ")
        if match := _DECLARATION.fullmatch(text):
            declared[match[1].lower().replace(" ", "")] = match[2]
        elif match := _EXPORTED.search(text):
            declared["exported"] = match[1]
    return declared
