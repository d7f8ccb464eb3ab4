"""Allocation tables: time spans with a category, from a CSV file or a workbook."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from wind_assets.errors import WindAssetsError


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
    path: Path, category: str | None, turbines: Sequence[str], note: str | None, ignored: Sequence[str] = ()
) -> list[Statement]:
    """The rows of an allocation table. `category`, `turbines` and `note` serve where a row gives none.

    A column or a sheet that is not understood is refused, unless `ignored` names it.
    """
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
    rows = read_spans(path, columns, () if category else ["category"], advice, ignored)
    # An empty cell may mean "as above", and a sheet may be named after its turbine.
    needs_turbine = any(row.cells["turbine"] or row.sheet != rows[0].sheet for row in rows)
    statements = []
    for place, _, cells in rows:
        if not (cells["start"] and cells["end"]):
            raise WindAssetsError(
                f"{place}: the row lacks its start or its end. Fill it in, or delete the row."
            )
        named = [name for name in map(tidy, re.split("[,;\n]", cells["turbine"])) if name]
        if needs_turbine and not (named or turbines):
            raise WindAssetsError(
                f"{place}: the row names no turbine. Write its turbines in the column turbine, or 'all' for "
                "every turbine."
            )
        statements.append(
            Statement(
                start=cells["start"],
                end=cells["end"],
                category=tidy(cells["category"]) or category or "",
                turbines=() if [name.lower() for name in named] == ["all"] else named or turbines,
                note=cells["note"] or note,
                place=f"{place}: ",
            )
        )
    return statements
