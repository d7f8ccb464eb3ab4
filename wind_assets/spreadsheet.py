"""CSV files in which users' text stays text when a spreadsheet opens them."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def spreadsheet_text(text: str) -> str:
    """The text, behind an apostrophe where a spreadsheet would otherwise run it as a formula."""
    risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if risky else text


def spreadsheet_csv(table: pd.DataFrame) -> str:
    """The table as CSV, with `spreadsheet_text` applied to every text cell. Numbers are left alone."""
    texts = {
        name: column.astype(object).map(
            lambda cell: spreadsheet_text(cell) if isinstance(cell, str) else cell
        )
        for name, column in table.items()
        if column.dtype.kind == "O"
    }
    csv: str = table.assign(**texts).to_csv(index=False, lineterminator="\n")
    return csv
