"""These are the commands on incidents and repairs: `incident` and `evidence`."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from wind_assets.cli.shared import DAY, echo_json, echo_text, farm_directory, json_flag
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
    from wind_assets.pipeline.journal_updates import record_entry
    from wind_assets.pipeline.publishing import tables_with_journal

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
    from wind_assets.present.events import events_of, read_incidents, read_journal_rows
    from wind_assets.report.terminal import listing

    incidents, problems = read_incidents(tables), [row for row in read_journal_rows(tables) if row.problem]
    text = "\n\n".join([listing(events_of(incidents)), *(str(entry.problem) for entry in problems)])
    return {"incidents": incidents, "journal_problems": problems}, text


def _subject(tables: Connection, folder: FarmFolder, farm: Farm, name: str) -> tuple[object, str]:
    """Return the stop, the event or the incident with this id for `--json`, and as text."""
    from wind_assets.monitoring.identity import is_event_id
    from wind_assets.pipeline.annotations.journal_table import is_stop_id
    from wind_assets.pipeline.journal_updates import find_incidents, find_outage
    from wind_assets.present.events import events_of, read_incidents, read_journal_rows
    from wind_assets.report.terminal import description, event_description, outage_description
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


# --- `wind-assets evidence` ---


@click.command()
@farm_directory
@click.argument("incident_id", metavar="ID")
def evidence(directory: Path, incident_id: str) -> None:
    """Write an incident's evidence pack to DIR/evidence/.

    It is one HTML file to print or send, and a workbook of its figures. Both hold the journal's notes.
    """
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.farm.times import local_time
    from wind_assets.packs.files import write_pack
    from wind_assets.packs.pack import gather_pack
    from wind_assets.pipeline.annotations.journal_table import is_stop_id
    from wind_assets.pipeline.journal_updates import find_incidents, find_outage
    from wind_assets.pipeline.publishing import tables_with_journal
    from wind_assets.present.events import read_incidents

    folder = FarmFolder.at(directory)
    farm = folder.settings()
    with tables_with_journal(folder, farm) as tables:
        if is_stop_id(incident_id.strip().lower()):
            stop = find_outage(tables, folder, incident_id)
            month = local_time(stop.start, farm.zone)
            raise WindAssetsError(
                f"{stop.outage_id} is the id of a stop, and only incidents have an evidence pack. "
                f"`wind-assets incident {directory} {stop.outage_id}` shows the stop, and "
                f"`wind-assets monthly {directory} {month:%Y-%m}` writes a workbook with its hours and cost."
            )
        wanted = find_incidents(tables, folder, incident_id)
        incident = max(
            (one for one in read_incidents(tables) if one.incident_id in wanted),
            key=lambda one: one.lost_energy_mwh or 0,
        )
        pack = gather_pack(tables, farm, incident)
    page, workbook = write_pack(folder, pack)
    echo_text(f"Evidence: {page}\nWorkbook: {workbook}")
