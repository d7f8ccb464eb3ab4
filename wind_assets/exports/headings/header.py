"""Finding a table's header among title rows, and what the rows above it declare."""

import re
from collections.abc import Generator, Sequence
from dataclasses import dataclass

from wind_assets.exports.cells.names import squashed, tidy
from wind_assets.exports.findings import BadFileError
from wind_assets.exports.headings.heading import Heading, heading, is_known, unit_named
from wind_assets.exports.headings.meanings import meanings
from wind_assets.exports.headings.vocabulary import MEASURED
from wind_assets.exports.tables.table import MAX_COLUMNS, VALUE, Batch, Faults, Row, Table
from wind_assets.exports.vendors import VENDORS
from wind_assets.exports.vendors.vendor import Headings

_DECLARATIONS = (
    r"^#?\s*turbine\s*[:=]\s*(?P<turbine>.+)",
    r"^#?\s*time ?zone\s*[:=]\s*(?P<timezone>.+)",
    *(line for vendor in VENDORS for line in vendor.title_lines),
)


@dataclass(frozen=True)
class Header:
    table: Table
    line: int
    last_line: int
    """That of the row of units, if there is one."""
    headings: list[Heading]
    declared: dict[str, str]
    """From the rows above: `turbine`, `timezone`, `exported` and `until`, where they are given."""

    def batches(self, wanted: Sequence[int], faults: Faults) -> Generator[Batch, None, None]:
        found = self.table.batches(self.last_line, len(self.headings), sorted(set(wanted)), faults)
        return (batch for batch in found if len(batch.lines))

    def first_positions(self, layout: Headings) -> dict[str, int]:
        """For each role, the first column with the best of its headings that any column has."""
        keys = {own.key: at for at, own in reversed(list(enumerate(self.headings)))}
        found = {
            role: [keys[key] for key in map(squashed, own) if key in keys] for role, own in layout.items()
        }
        return {role: positions[0] for role, positions in found.items() if positions}


def find_header(table: Table) -> Header:
    """The header is the row with the most known headings, then with the most words."""
    rows = table.head
    if not rows:
        raise BadFileError("it is empty. Export it again, or delete it.")
    index = 0 if _merit(rows[0])[0] > 3 else max(range(len(rows)), key=lambda at: _merit(rows[at]))
    line, cells = rows[index]
    if len(cells) > MAX_COLUMNS:
        raise BadFileError(
            f"it has {len(cells):,} columns, and the limit is {MAX_COLUMNS:,}. Export fewer signals.", line
        )
    cells, last = _with_second_level(rows, index)
    below = rows[last + 1 :]
    named = max((at + 1 for at, cell in enumerate(cells) if cell.strip()), default=0)
    width = max(named, min(len(cells), max((len(row.cells) for row in below), default=0)))
    headings = [heading(cell) for cell in cells[:width]]
    if below and _holds_units(below[0]):
        last, units = last + 1, [*below[0].cells, *[""] * width]
        headings = [with_unit(own, unit) for own, unit in zip(headings, units, strict=False)]
    return Header(table, line, rows[last].line, headings, _declared(rows[:index]))


def _merit(row: Row) -> tuple[int, int]:
    words = [cell for cell in row.cells if cell.strip() and not VALUE.fullmatch(cell)]
    if 2 * len(words) <= sum(map(bool, row.cells)):
        return 0, 0
    known = sum(is_known(cell) for cell in set(words) if len(cell) < 100)
    # In a row of data, a word like "Power" or "Good" stands beside a time.
    return known if known > 1 and not any(map(_is_time, row.cells)) else 0, len(set(words))


def _is_time(cell: str) -> bool:
    return ":" in cell and bool(VALUE.fullmatch(cell))


def _with_second_level(rows: list[Row], index: int) -> tuple[list[str], int]:
    """A wide table may have the turbines in one row and the signals in the next, or the other way round.

    Returns the joined headings, and the index of the header's last row.
    """
    for top in (index - 1, index):
        levels = [row.cells for row in rows[max(top, 0) : top + 2]]
        if len(levels) < 2 or len(levels[0]) != len(levels[1]) or any(map(_is_time, levels[1])):
            continue
        upper = _unmerged(levels[0])
        for signals, names in ((upper, levels[1]), (levels[1], upper)):
            measured = [
                at for at, cell in enumerate(signals) if meanings(heading(cell).key).keys() & MEASURED
            ]
            pairs = {(signals[at], names[at]) for at in measured if not unit_named(names[at])}
            if len(pairs) == len(measured) > len({signals[at] for at in measured}):
                return _joined(rows, top + 1, signals, names, measured[0])
    return rows[index].cells, index


def _unmerged(cells: list[str]) -> list[str]:
    """A merged cell has its text in the first of its columns."""
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(cell if cell.strip() else filled[-1])
    return filled


def _joined(
    rows: list[Row], last: int, signals: list[str], names: list[str], first: int
) -> tuple[list[str], int]:
    keys = [
        max(pair, key=lambda cell: (is_known(cell), len(cell))) for pair in zip(signals, names, strict=True)
    ]
    # pandas gives the names of the index a row of their own.
    if (
        last + 1 < len(rows)
        and not any(map(VALUE.fullmatch, own := rows[last + 1].cells))
        and not any(own[first:])
    ):
        keys, last = [*own, *keys], last + 1
    return [
        *keys[:first],
        *(f"{name} {signal}" for name, signal in zip(names[first:], signals[first:], strict=True)),
    ], last


def _holds_units(row: Row) -> bool:
    return not any(map(VALUE.fullmatch, row.cells)) and any(map(unit_named, row.cells))


def with_unit(own: Heading, cell: str) -> Heading:
    """The heading with the unit that a cell gives, unless it states its own."""
    unit = tidy(cell).strip("()[]-")
    return own._replace(unit=own.unit or unit_named(unit) or unit or None)


def _declared(rows: list[Row]) -> dict[str, str]:
    declared: dict[str, str] = {}
    for row in rows:
        text = tidy(", ".join(cell for cell in row.cells if cell.strip())).replace(":, ", ": ")
        for pattern in _DECLARATIONS:
            if match := re.search(pattern, text, re.IGNORECASE):
                declared |= match.groupdict()
    return declared
