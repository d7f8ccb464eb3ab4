"""Allocating spans of time to categories, singly or from a table, and undoing that.

Everything is checked before anything is written. The tables follow at the next update.
"""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from pydantic import ValidationError

from wind_assets.errors import ArgumentError, WindAssetsError
from wind_assets.farm.commercial import AllocatedSpan
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import Allocation, Withdrawal, append_entries, first_reason
from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_midnight, read_time, shown_order
from wind_assets.files import sql
from wind_assets.ingest.catalog import scan
from wind_assets.ingest.span_tables import Statement, read_statements
from wind_assets.pipeline.publishing import current_tables, tables_with_journal
from wind_assets.records.events import JournalRow
from wind_assets.results.allocations import allocations_in_force, category_totals, what_moved
from wind_assets.runtime import Progress
from wind_assets.services.journal import Recorded, find_outage, signature
from wind_assets.services.update import Updater


def allocate(
    folder: FarmFolder,
    category: str | None,
    *,
    start: str | None = None,
    end: str | None = None,
    turbines: Sequence[str] = (),
    stop_id: str | None = None,
    note: str | None = None,
    author: str | None = None,
) -> Recorded:
    """Allocate a span of time, or a stop, to a category.

    Parameters
    ----------
    start, end : Times as the user wrote them: local, unless they carry an offset or `Z`.
    turbines : Turbines that the span applies to; by default all.
    stop_id : Id of a stop, in place of those three. An open stop is allocated up to its newest row.
    """
    if not (category and (stop_id or (start and end))):
        raise ArgumentError("Nothing was recorded. Give a category, with from and to or with a stop's id.")
    if not stop_id:
        return _record(folder, [Statement(str(start), str(end), category, turbines, note)], author)
    with current_tables(folder) as tables:
        stop = find_outage(tables, folder, stop_id)
        ((stop_end,),) = tables.execute(sql("warehouse/stop_end"), [stop.turbine, stop.start]).fetchall()
    if start or end or any(name.casefold() != stop.turbine.casefold() for name in turbines):
        raise ArgumentError(
            "Nothing was recorded. Give either a stop's id, or from, to and turbines, and clear the other."
        )
    statement = Statement(f"{stop.start}Z", f"{stop_end}Z", category, [stop.turbine], note)
    return _record(folder, [statement], author)


def import_allocations(
    folder: FarmFolder,
    table: Path,
    category: str | None = None,
    turbines: Sequence[str] = (),
    note: str | None = None,
    author: str | None = None,
) -> Recorded:
    """Allocate all spans of a CSV or xlsx table, or none. The other arguments fill its empty cells."""
    return _record(folder, read_statements(table, category, turbines, note), author)


def withdraw_allocation(
    folder: FarmFolder, allocation_id: str, note: str | None = None, author: str | None = None
) -> Recorded:
    """Undo an allocation. Both entries stay in the journal."""
    allocation_id = allocation_id.strip().lower()
    if all(span.allocation_id != allocation_id for span in folder.settings().allocations()):
        raise WindAssetsError(
            f"No allocation '{allocation_id}' is in force. `wind-assets allocate {folder.root}` lists them."
        )
    entries = append_entries(folder, [Withdrawal(allocation=allocation_id, **signature(note, author))])
    return Recorded(f"Allocation {allocation_id} is taken back.", entries)


def list_allocations(folder: FarmFolder) -> list[JournalRow]:
    """The journal's rows for the allocations in force."""
    farm = folder.settings()
    with tables_with_journal(folder, farm) as tables:
        return allocations_in_force(tables, farm)


def apply_allocations(folder: FarmFolder, update: Updater, progress: Progress) -> str | None:
    """Update the tables, and return the hours and MWh that changed category; None without earlier tables."""
    before = category_totals(folder)
    try:
        update(folder, progress)
    except WindAssetsError as error:
        raise WindAssetsError(f"The journal has it, but the tables could not follow. {error}") from None
    return what_moved(before, category_totals(folder)) if before else None


def _record(folder: FarmFolder, statements: Sequence[Statement], author: str | None) -> Recorded:
    """Append the statements but for those in force already, so that a growing table can be imported again."""
    farm = folder.settings()
    turbines = sorted(scan(folder, farm).spans())
    orders = {shown_order(time) for row in statements for time in (row.start, row.end)} - {None}
    day_first = orders.pop() if len(orders) == 1 else None
    in_force, entries = list(farm.allocations()), []
    for statement in statements:
        try:
            entry = _checked_entry(statement, farm, turbines, day_first, author)
        except ValueError as error:
            reason = first_reason(error) if isinstance(error, ValidationError) else str(error).rstrip(".")
            raise WindAssetsError(
                f"Nothing was recorded. {statement.place}{reason[0].upper()}{reason[1:]}."
            ) from None
        if not _applies_already(entry.span, in_force):
            entries.append(entry.model_copy(update={"allocation": entry.span.allocation_id}))
            in_force.append(entry.span)
    if not entries:
        return Recorded("This changes nothing: the journal says it already.", [])
    summary = f"Recorded in journal.yaml: {len(entries)}."
    if skipped := len(statements) - len(entries):
        summary += f" It already had {skipped} more."
    elif len(entries) == 1:
        summary += f" Its id is {entries[0].allocation}."
    return Recorded(summary, append_entries(folder, entries))


def _applies_already(span: AllocatedSpan, in_force: Sequence[AllocatedSpan]) -> bool:
    """Whether a span is in force, and no later one of another category overlaps it."""
    for later in reversed(in_force):
        if later == span:
            return True
        if later.start < span.end and span.start < later.end and later.category != span.category:
            break
    return False


def _checked_entry(
    statement: Statement, farm: Farm, turbines: Sequence[str], day_first: bool | None, author: str | None
) -> Allocation:
    start, end = (read_time(time, farm.zone, day_first) for time in (statement.start, statement.end))
    names = [_turbine_named(name, turbines) for name in statement.turbines]
    fields = {"from": start, "to": end, "category": statement.category, "turbines": names}
    entry = Allocation.model_validate(fields | signature(statement.note, author))
    if end <= min(local_midnight(farm.start, farm.zone), datetime.fromordinal(farm.start.toordinal())):
        raise ValueError(f"the span ends before the farm's start, on {farm.start}. Correct its dates")
    if farm.end and start.date() > farm.end:
        raise ValueError(f"the span begins after the farm's end, on {farm.end}. Correct its dates")
    return entry


def _turbine_named(name: str, turbines: Sequence[str]) -> str:
    matches = [turbine for turbine in turbines if turbine.casefold() == name.casefold()]
    if name not in matches and len(matches) != 1:
        raise ValueError(f"there is no turbine '{name}'. The farm has {', '.join(turbines)}")
    return name if name in matches else matches[0]
