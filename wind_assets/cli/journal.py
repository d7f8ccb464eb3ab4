"""The commands that write to the journal: `incident` and `allocate`."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from wind_assets.cli.shared import DAY, echo_json, echo_text, farm_directory, json_flag, progress_bars
from wind_assets.errors import WindAssetsError

if TYPE_CHECKING:
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.farm.settings import Farm
    from wind_assets.storage.warehouse import Connection


@click.command()
@farm_directory
@click.argument("incident_id", metavar="[ID]", required=False)
@click.option("--acknowledge", is_flag=True, help="Record that somebody is looking into it.")
@click.option("--dismiss", is_flag=True, help="Take it out of the totals, until its loss grows.")
@click.option("--repaired", type=DAY, metavar="DATE", help="Record a repair on this day, and follow it.")
@click.option("--reopen", is_flag=True, help="Take back any of these: the incident is new again.")
@click.option("--note", metavar="TEXT", help="Add a note, by itself or with one of the above.")
@json_flag
def incident(
    directory: Path,
    incident_id: str | None,
    acknowledge: bool,
    dismiss: bool,
    repaired: datetime | None,
    reopen: bool,
    note: str | None,
    as_json: bool,
) -> None:
    """List the incidents, show one, or add to its journal.

    ID may also be an event's, for all of its incidents, or a stop's. Entries go into DIR/journal.yaml, which
    you may also edit.
    """
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.pipeline.publishing import tables_with_journal
    from wind_assets.services.journal import record_entry

    chosen = {"acknowledged": acknowledge, "dismissed": dismiss, "repaired": repaired, "reopened": reopen}
    actions = [action for action, given in chosen.items() if given] or (["note"] if note is not None else [])
    if len(actions) > 1:
        raise click.UsageError("Give only one of --acknowledge, --dismiss, --repaired and --reopen.")
    if actions and not incident_id:
        raise click.UsageError(f"Say which incident. `wind-assets incident {directory}` lists their ids.")
    folder = FarmFolder.at(directory)
    farm = folder.settings()
    if actions and incident_id:
        done = record_entry(
            folder, incident_id, actions[0], note=note, repaired_on=repaired and repaired.date()
        )
        if not as_json:
            echo_text(f"{done}\n")
    with tables_with_journal(folder, farm) as tables:
        shown, text = (
            _subject(tables, folder, farm, incident_id.strip().lower()) if incident_id else _all(tables)
        )
    echo_json(shown) if as_json else echo_text(text)
    if actions and folder.report.exists():
        from wind_assets.report.build import build_report

        build_report(folder, farm)


def _all(tables: Connection) -> tuple[object, str]:
    """Return the incidents for `--json`, and as text."""
    from wind_assets.report.terminal import listing
    from wind_assets.results.events import events_of, read_incidents, read_journal_rows

    incidents, problems = read_incidents(tables), [row for row in read_journal_rows(tables) if row.problem]
    text = "\n\n".join([listing(events_of(incidents)), *(str(entry.problem) for entry in problems)])
    return {"incidents": incidents, "journal_problems": problems}, text


def _subject(tables: Connection, folder: FarmFolder, farm: Farm, name: str) -> tuple[object, str]:
    """Return the stop, the event or the incident with this id for `--json`, and as text."""
    from wind_assets.monitoring.identity import is_event_id
    from wind_assets.pipeline.journal_table import is_stop_id
    from wind_assets.report.terminal import description, event_description, outage_description
    from wind_assets.results.events import events_of, read_incidents, read_journal_rows
    from wind_assets.services.journal import find_incidents, find_outage
    from wind_assets.storage.warehouse import fetch_rows

    if is_stop_id(name):
        name = find_outage(tables, folder, name).outage_id
        (outage,) = fetch_rows(tables.execute("FROM outages WHERE outage_id = ?", [name]))
        journal = [
            row
            for row in read_journal_rows(tables)
            if row.incident_id in (name, outage["allocation_id"] or name)
        ]
        return outage | {"journal": journal}, outage_description(outage, journal)
    wanted = find_incidents(tables, folder, name)
    found = [one for one in read_incidents(tables) if one.incident_id in wanted]
    if is_event_id(name):
        return events_of(found)[0], event_description(events_of(found), farm.price)
    return found[0], description(found[0])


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
    from wind_assets.ingest.span_tables import Statement, read_statements
    from wind_assets.services.allocations import record_allocations, withdraw_allocation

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
    from wind_assets.results.allocations import category_totals, what_moved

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
    from wind_assets.report.terminal import allocation_listing
    from wind_assets.results.allocations import allocations_in_force

    farm = folder.settings()
    with tables_with_journal(folder, farm) as tables:
        rows = allocations_in_force(tables, farm)
    echo_text(allocation_listing([row for row in rows if only is None or row.incident_id in only], farm))
