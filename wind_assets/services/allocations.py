"""An allocation records what a span of time was. It comes from one statement, or from a spreadsheet's table.

Everything is checked before anything is written. The caller then brings the tables up to date.
"""

from collections.abc import Sequence
from datetime import datetime

from pydantic import ValidationError

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import Allocation, Withdrawal, append_entries, first_reason
from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_midnight, read_time, shown_order
from wind_assets.ingest.catalog import scan
from wind_assets.ingest.span_tables import Statement
from wind_assets.services.journal import signed


def record_allocations(
    folder: FarmFolder, statements: Sequence[Statement], author: str | None = None
) -> list[Allocation]:
    """Add the statements to the journal, and return their entries. If one is bad, none is added.

    One that is in force already is left out, so that a growing table can be given again.
    """
    farm = folder.settings()
    spans = scan(folder, farm).spans()
    orders = {shown_order(time) for each in statements for time in (each.start, each.end)} - {None}
    day_first = orders.pop() if len(orders) == 1 else None
    in_force, entries = list(farm.allocations()), []
    for statement in statements:
        try:
            entry = _entry(statement, farm, sorted(spans), day_first, author)
        except ValueError as error:
            reason = first_reason(error) if isinstance(error, ValidationError) else str(error).rstrip(".")
            raise WindAssetsError(
                f"Nothing was recorded. {statement.place}{reason[0].upper()}{reason[1:]}."
            ) from None
        span = entry.span
        since = in_force[len(in_force) - in_force[::-1].index(span) :] if span in in_force else None
        overruled = any(
            own.start < span.end and span.start < own.end and own.category != span.category
            for own in since or ()
        )
        if since is None or overruled:
            entries.append(entry.model_copy(update={"allocation": span.allocation_id}))
            in_force.append(span)
    if entries:
        append_entries(folder, entries)
    return entries


def withdraw_allocation(
    folder: FarmFolder, name: str, note: str | None = None, author: str | None = None
) -> None:
    """Take an allocation back. Both entries stay in the journal."""
    name = name.strip().lower()
    if all(span.allocation_id != name for span in folder.settings().allocations()):
        raise WindAssetsError(
            f"No allocation '{name}' is in force. `wind-assets allocate {folder.root}` lists them."
        )
    append_entries(folder, [Withdrawal(allocation=name, **signed(note, author))])


def _entry(
    statement: Statement, farm: Farm, turbines: Sequence[str], day_first: bool | None, author: str | None
) -> Allocation:
    start, end = (read_time(time, farm.zone, day_first) for time in (statement.start, statement.end))
    names = [_turbine(given, turbines) for given in statement.turbines]
    stated = {"from": start, "to": end, "category": statement.category, "turbines": names}
    entry = Allocation.model_validate(stated | signed(statement.note, author))
    if end <= min(local_midnight(farm.start, farm.zone), datetime.fromordinal(farm.start.toordinal())):
        raise ValueError(f"the span ends before the farm's start, on {farm.start}. Correct its dates")
    if farm.end and start.date() > farm.end:
        raise ValueError(f"the span begins after the farm's end, on {farm.end}. Correct its dates")
    return entry


def _turbine(given: str, turbines: Sequence[str]) -> str:
    alike = [given] if given in turbines else [own for own in turbines if own.casefold() == given.casefold()]
    if len(alike) != 1:
        raise ValueError(f"there is no turbine '{given}'. The farm has {', '.join(turbines)}")
    return alike[0]
