"""These are the commands of the owner's month: `allocate` and `monthly`."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from wind_assets.cli.shared import echo_json, echo_text, farm_directory, json_flag, progress_bars
from wind_assets.errors import WindAssetsError

if TYPE_CHECKING:
    from wind_assets.farm.folder import FarmFolder


@click.command()
@farm_directory
@click.option("--from", "start", metavar="TIME", help="The span's start: local, or with an offset or Z.")
@click.option(
    "--to", "end", metavar="TIME", help="Its end. A date alone is the midnight that begins that day."
)
@click.option(
    "--category", metavar="C", help="What it was, such as grid, requested or scheduled_maintenance."
)
@click.option("--turbine", "turbines", metavar="T", multiple=True, help="Repeatable.  [default: all]")
@click.option("--note", metavar="TEXT", help="Say why.")
@click.option(
    "--table",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Take the spans of a CSV or xlsx file with the headings from, to, category, turbine and note.",
)
@click.option("--undo", metavar="ID", help="Take an allocation back.")
def allocate(
    directory: Path,
    start: str | None,
    end: str | None,
    category: str | None,
    turbines: tuple[str, ...],
    note: str | None,
    table: Path | None,
    undo: str | None,
) -> None:
    """Say what a span of time was, or list what has been said.

    That outranks the log. It goes into DIR/journal.yaml, and the tables and the report follow at once.
    """
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.pipeline.allocating import (
        Statement,
        read_statements,
        record_allocations,
        withdraw_allocation,
    )

    folder = FarmFolder.at(directory)
    if sum(map(bool, (start or end, table, undo))) > 1 or (undo and (category or turbines)):
        raise click.UsageError("Give either --from and --to, or --table, or --undo.")
    if undo:
        withdraw_allocation(folder, undo, note)
        return _follow(folder, f"Allocation {undo.strip().lower()} is taken back.", set())
    if table:
        statements = read_statements(table, category, turbines, note)
    elif start and end and category:
        statements = [Statement(start, end, category, turbines, note)]
    elif start or end or category or turbines or note:
        raise click.UsageError("Give all of --from, --to and --category.")
    else:
        return _show(folder, None)
    if not (entries := record_allocations(folder, statements)):
        return echo_text("This changes nothing: the journal says it already.")
    known = len(statements) - len(entries)
    done = f"Recorded in journal.yaml: {len(entries)}." + f" It already had {known} more." * bool(known)
    return _follow(folder, done, {entry.span.allocation_id for entry in entries})


def _follow(folder: FarmFolder, done: str, new: set[str]) -> None:
    """Bring the tables up to date, and say what has moved."""
    from wind_assets.orchestration.update import update_farm
    from wind_assets.present.allocations import category_totals, what_moved

    echo_text(done)
    before = category_totals(folder)
    try:
        with progress_bars() as progress:
            update_farm(folder, progress)
    except WindAssetsError as error:
        raise WindAssetsError(f"The journal has it, but the tables could not follow. {error}") from None
    if new:
        _show(folder, new)
    if before:
        echo_text(what_moved(before, category_totals(folder)))


def _show(folder: FarmFolder, only: set[str] | None) -> None:
    from wind_assets.pipeline.publishing import tables_with_journal
    from wind_assets.present.allocations import allocations_in_force
    from wind_assets.report.terminal import allocation_listing

    farm = folder.settings()
    with tables_with_journal(folder, farm) as tables:
        rows = allocations_in_force(tables, farm)
    echo_text(allocation_listing([row for row in rows if only is None or row.incident_id in only], farm))


@click.command()
@farm_directory
@click.argument("month", metavar="YYYY-MM", type=click.DateTime(["%Y-%m"]))
@json_flag
def monthly(directory: Path, month: datetime, as_json: bool) -> None:
    """Write the owner's report for a month to DIR/monthly/.

    It is one page to print or send, and a workbook with every stop and its category.
    """
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.pipeline.publishing import final_tables
    from wind_assets.present.events import read_incidents
    from wind_assets.present.month import read_month
    from wind_assets.report.month import write_month

    folder = FarmFolder.at(directory)
    farm = folder.settings()
    with final_tables(folder, farm) as tables:
        found = read_month(tables, farm, month.date(), read_incidents(tables))
    page, workbook = write_month(folder, farm, found)
    if as_json:
        echo_json(vars(found) | {"page": str(page), "workbook": str(workbook)})
    else:
        lines = [f"{found.farm}, {found.name}", *found.summary, "", f"Page: {page}", f"Workbook: {workbook}"]
        echo_text("\n".join(lines))
