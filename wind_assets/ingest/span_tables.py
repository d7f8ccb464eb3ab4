"""Allocation tables: time spans with a category, from a CSV file or a workbook."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from wind_assets.errors import WindAssetsError

AS_ISSUED = "category as issued"
_MOST_PROBLEMS = 20


def stop_headings(period_kind: str) -> tuple[str, ...]:
    """Headings of the sheet Stops in the owner's workbook, which is also an allocation table."""
    period = "month" if period_kind == "month" else "period"
    return (
        *("outage_id", "turbine", "start, local", "end, local", "start, UTC", "end, UTC"),
        *(f"hours in the {period}", f"MWh in the {period}", "category", "excused"),
        *("code", "message", "state", "allocation", "notes"),
        *("hours not excused", "MWh not excused", "local time zone", AS_ISSUED, "lost revenue"),
    )


_SHEETS = ("Summary", "Turbines", "Allocations", "Allowance", "Months", "Changes")
_UNREAD = {*stop_headings("month"), *stop_headings("year"), *_SHEETS}.difference(
    ("outage_id", "turbine", "start, UTC", "end, UTC", "category", "notes", AS_ISSUED)
)
_OWN_HEADINGS = (AS_ISSUED, "hours in the month", "hours in the period")
"""Headings by which a table of stops is known as ours."""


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
    listed: Sequence[str] = ()
    """The turbine, start and end that a table shows beside that id."""
    is_unchanged: bool = False
    """Whether the table leaves that stop's category as it was, so that the row allocates nothing."""


def read_statements(
    path: Path, category: str | None, turbines: Sequence[str], note: str | None, ignored: Sequence[str] = ()
) -> list[Statement]:
    """The rows of an allocation table. `category`, `turbines` and `note` serve where a row gives none.

    A column or a sheet that is not understood is refused, unless `ignored` names it. Of the month's
    workbook, the stops whose category the user has not changed are marked `is_unchanged`.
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
    rows = read_spans(
        path, columns, () if category else ["category"], advice, ignored, (_OWN_HEADINGS, _UNREAD)
    )
    # An empty cell may mean "as above", and a sheet may be named after its turbine.
    needs_turbine = any(row.cells["turbine"] or row.sheet != rows[0].sheet for row in rows)
    statements, problems, stop_ids = [], [], set()
    for place, _, cells in rows:
        row_category, row_note = tidy(cells["category"]) or category or "", cells["note"] or note
        named = [name for name in map(tidy, re.split("[,;\n]", cells["turbine"])) if name]
        if stop_id := cells["outage_id"]:
            if not cells[AS_ISSUED] or stop_id in stop_ids:
                raise WindAssetsError(
                    f"{place}: outage_id is read only from the month's workbook or the table of unknown "
                    f"stops, once for each stop and with its '{AS_ISSUED}'. Put that back if it was removed. "
                    "To allocate every row's own times, add --ignore outage_id."
                )
            stop_ids.add(stop_id)
            listed = cells["turbine"], cells["start"], cells["end"]
            is_same = row_category == cells[AS_ISSUED]
            row_note = cells["note"] if is_same else row_note
            statements.append(
                Statement("", "", row_category, (), row_note, f"{place}: ", stop_id, listed, is_same)
            )
        elif not (cells["start"] and cells["end"]):
            problems.append(f"{place}: {no_time('the end' if cells['start'] else 'the start')}")
        elif needs_turbine and not (named or turbines):
            problems.append(
                f"{place}: the row names no turbine. Write its turbines in the column turbine, or 'all' for "
                "every turbine."
            )
        else:
            names = () if [name.lower() for name in named] == ["all"] else named or turbines
            statements.append(
                Statement(cells["start"], cells["end"], row_category, names, row_note, f"{place}: ")
            )
    if problems:
        raise WindAssetsError("\n".join(problems[:_MOST_PROBLEMS]))
    return statements
