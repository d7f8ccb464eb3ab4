"""Allocation tables: time spans with a category, from a CSV file or a workbook."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from wind_assets.errors import WindAssetsError

AS_ISSUED = "category as issued"


def stop_headings(period_kind: str) -> tuple[str, ...]:
    """Headings of the sheet Stops in the owner's workbook, which is also an allocation table."""
    period = "month" if period_kind == "month" else "period"
    return (
        *("outage_id", "turbine", "start, local", "end, local", "start, UTC", "end, UTC"),
        *(f"hours in the {period}", f"MWh in the {period}", "category", "excused"),
        *("code", "message", "state", "allocation", "notes"),
        *("hours not excused", "MWh not excused", "local time zone", AS_ISSUED, "lost revenue"),
    )


_SHEETS = ("Summary", "Turbines", "Allocations", "Allowance", "Months")
_UNREAD = {*stop_headings("month"), *stop_headings("year"), *_SHEETS}.difference(
    ("outage_id", "turbine", "start, UTC", "end, UTC", "category", "notes", AS_ISSUED)
)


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
    stop_id: str | None = None
    """Id of a stop, which gives the times and the turbine."""


def read_statements(
    path: Path, category: str | None, turbines: Sequence[str], note: str | None, ignored: Sequence[str] = ()
) -> list[Statement]:
    """The rows of an allocation table. `category`, `turbines` and `note` serve where a row gives none.

    A column or a sheet that is not understood is refused, unless `ignored` names it. Of the month's
    workbook, only the stops count whose category the user has changed.
    """
    from wind_assets.ingest.cells import tidy
    from wind_assets.ingest.user_tables import ExpectedColumn, no_time, read_spans

    columns = {
        "category": ExpectedColumn("category", None if category else "category"),
        "note": ExpectedColumn("notes?|comments?|reason"),
        "outage_id": ExpectedColumn("outageid"),
        AS_ISSUED: ExpectedColumn("categoryasissued"),
    }
    advice = (
        "the headings must include from, to and category, and may include turbine and note. --category "
        "serves for a table without that column."
    )
    rows = read_spans(path, columns, () if category else ["category"], advice, ignored, (AS_ISSUED, _UNREAD))
    # An empty cell may mean "as above", and a sheet may be named after its turbine.
    needs_turbine = any(row.cells["turbine"] or row.sheet != rows[0].sheet for row in rows)
    statements, stop_ids = [], set()
    for place, _, cells in rows:
        row_category, row_note = tidy(cells["category"]) or category or "", cells["note"] or note
        if stop_id := cells["outage_id"]:
            if not cells[AS_ISSUED] or stop_id in stop_ids:
                raise WindAssetsError(
                    f"{place}: outage_id is read only from the month's workbook, once for each stop. To "
                    "allocate the row's own times, add --ignore outage_id."
                )
            stop_ids.add(stop_id)
            if row_category != cells[AS_ISSUED]:
                statements.append(Statement("", "", row_category, (), row_note, f"{place}: ", stop_id))
            continue
        if not (cells["start"] and cells["end"]):
            raise WindAssetsError(f"{place}: {no_time('the end' if cells['start'] else 'the start')}")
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
                category=row_category,
                turbines=() if [name.lower() for name in named] == ["all"] else named or turbines,
                note=row_note,
                place=f"{place}: ",
            )
        )
    return statements
