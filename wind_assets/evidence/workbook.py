"""The evidence pack's figures as a workbook, in which text is never a formula."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.styles import Alignment, Font
from openpyxl.worksheet.worksheet import Worksheet

from wind_assets.evidence.change_at_date import basis_notes
from wind_assets.evidence.pack import Pack

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_JOURNAL_COLUMNS = ["time", "author", "action", "repaired_on", "note", "problem"]
_WIDEST_COLUMN = 90


def write_workbook(pack: Pack, path: Path) -> None:
    """One sheet for each table of the page."""
    sheets = {
        "Summary": pd.DataFrame(_summary(pack), columns=["item", "value"], dtype=object),
        "Binned curves": pack.curves,
        "Days": pack.days,
        "Signals": pack.signals,
        "Energy": pack.energies,
        "Filtered": pack.filtered,
        "Journal": pd.DataFrame(pack.incident["journal"], columns=_JOURNAL_COLUMNS, dtype=object),
    }
    book = Workbook()
    book.remove(book.active)
    for name, table in sheets.items():
        _fill(book.create_sheet(name), table)
    book.save(path)


def _summary(pack: Pack) -> Iterator[tuple[str, Any]]:
    yield "farm", pack.farm.name
    yield from (
        (name, value)
        for name, value in pack.incident.items()
        if name not in ("diagnosis", "repair", "journal")
    )
    parts = {
        "before": pack.power.earlier.model_dump(),
        "during": pack.power.later.model_dump(),
        "power": pack.power.change and vars(pack.power.change),
        "wind reading": pack.wind and vars(pack.wind),
        "neighbours' own curves": {"change_pct": pack.season_pct},
        "diagnosis": {clue.signal: clue.sentence for clue in pack.clues},
        "repair": pack.incident["repair"],
    }
    yield "comparison", " ".join(basis_notes(pack.power))
    for part, values in parts.items():
        for name, value in (values or {}).items():
            if name not in ("incident_id", "turbine"):
                yield f"{part}: {name}", value


def _fill(sheet: Worksheet, table: pd.DataFrame) -> None:
    rows = [list(table.columns), *table.astype(object).where(table.notna(), None).to_numpy().tolist()]
    for down, row in enumerate(rows, 1):
        for across, value in enumerate(row, 1):
            cell = sheet.cell(
                down, across, _NOT_IN_XML.sub("\ufffd", value) if isinstance(value, str) else value
            )
            if isinstance(value, str):
                # The library makes a formula of text that begins with "=". The prefix outlasts editing.
                cell.data_type, cell.quotePrefix = "s", True
                cell.alignment = Alignment(wrap_text=True, vertical="top")
            elif isinstance(value, float) and not value.is_integer():
                cell.number_format = "0.00"
    for column in sheet.columns:
        column[0].font = Font(bold=True)
        longest = max(len(cell.value) if isinstance(cell.value, str) else 18 for cell in column)
        sheet.column_dimensions[column[0].column_letter].width = min(longest + 2, _WIDEST_COLUMN)
    sheet.freeze_panes = "A2"
