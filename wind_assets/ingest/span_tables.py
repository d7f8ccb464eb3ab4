"""Allocation tables: time spans with a category, from a CSV file or a workbook."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Statement:
    """An allocation as the user wrote it, with times for `read_time`. Without turbines it holds for all."""

    start: str
    end: str
    category: str
    turbines: Sequence[str] = ()
    note: str | None = None
    place: str = ""
    """File and line, with which an error begins."""


def read_statements(
    path: Path, category: str | None, turbines: Sequence[str], note: str | None
) -> list[Statement]:
    """The rows of an allocation table. The other arguments serve where a row gives none."""
    from wind_assets.ingest.cells import tidy
    from wind_assets.ingest.user_tables import ExpectedColumn, read_spans

    columns = {
        "category": ExpectedColumn("category", None if category else "category"),
        "note": ExpectedColumn("notes?|comments?|reason"),
    }
    advice = (
        "the headings must include from, to and category, and may include turbine and note. --category "
        "serves for a table without that column."
    )
    statements = []
    for line, cells in read_spans(path, columns, () if category else ["category"], advice):
        named = [name for name in map(tidy, re.split("[,;]", cells["turbine"])) if name]
        statements.append(
            Statement(
                start=cells["start"],
                end=cells["end"],
                category=tidy(cells["category"]) or category or "",
                turbines=() if [name.lower() for name in named] == ["all"] else named or turbines,
                note=cells["note"] or note,
                place=f"{path}, line {line}: ",
            )
        )
    return statements
