"""Workbooks, in which text is never a formula."""

import re
from collections.abc import Mapping, Sequence
from io import BytesIO
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font
from openpyxl.worksheet.worksheet import Worksheet

Sheet = Sequence[Sequence[Any]]
"""Rows of cells, beginning with the headings."""

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_WIDEST_COLUMN = 90
_WRAPPED = Alignment(wrap_text=True, vertical="top")


def workbook_bytes(sheets: Mapping[str, Sheet]) -> bytes:
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        _fill(book.create_sheet(name), rows)
    book.save(content := BytesIO())
    return content.getvalue()


def _fill(sheet: Worksheet, rows: Sheet) -> None:
    for row_number, row in enumerate(rows, 1):
        for column_number, value in enumerate(row, 1):
            content = _NOT_IN_XML.sub("\ufffd", value) if isinstance(value, str) else value
            cell = sheet.cell(row_number, column_number, content)
            if isinstance(value, str):
                # The library makes a formula of text that begins with "=". The prefix outlasts editing.
                cell.data_type, cell.quotePrefix = "s", True
                if len(value) > _WIDEST_COLUMN or "\n" in value:
                    cell.alignment = _WRAPPED
            elif isinstance(value, float) and not value.is_integer():
                cell.number_format = "0.0000" if abs(value) < 1 else "0.00"
    for column in sheet.columns:
        column[0].font = Font(bold=True)
        longest = max(len(cell.value) if isinstance(cell.value, str) else 18 for cell in column)
        sheet.column_dimensions[column[0].column_letter].width = min(longest + 2, _WIDEST_COLUMN)
    sheet.freeze_panes = "A2"
