"""These are the commands on incidents and repairs: `incident` and `evidence`."""

from datetime import datetime
from pathlib import Path

import click

from wind_assets.cli.shared import DAY, echo_json, echo_text, farm_directory, json_flag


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

    Entries go into DIR/journal.yaml, which you may also edit.
    """
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.packs.pack import tables_with_journal
    from wind_assets.pipeline.journal_updates import find_incident, record_entry
    from wind_assets.present.events import read_incidents, read_journal_rows
    from wind_assets.report.terminal import description, listing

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
        incidents, problems = (
            read_incidents(tables),
            [row for row in read_journal_rows(tables) if row.problem],
        )
        wanted = incident_id and find_incident(tables, folder, incident_id)[0]
    if wanted:
        found = next(one for one in incidents if one.incident_id == wanted)
        echo_json(found) if as_json else echo_text(description(found))
    elif as_json:
        echo_json({"incidents": incidents, "journal_problems": problems})
    else:
        echo_text("\n\n".join([listing(incidents), *(str(entry.problem) for entry in problems)]))
    if actions and folder.report.exists():
        from wind_assets.report.build import build_report

        build_report(folder, farm)


# --- `wind-assets evidence` ---


@click.command()
@farm_directory
@click.argument("incident_id", metavar="ID")
def evidence(directory: Path, incident_id: str) -> None:
    """Write an incident's evidence pack to DIR/evidence/.

    It is one HTML file to print or send, and a workbook of its figures. Both hold the journal's notes.
    """
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.packs.files import write_pack
    from wind_assets.packs.pack import gather_pack, tables_with_journal
    from wind_assets.pipeline.journal_updates import find_incident
    from wind_assets.present.events import read_incidents

    folder = FarmFolder.at(directory)
    farm = folder.settings()
    with tables_with_journal(folder, farm) as tables:
        wanted, _ = find_incident(tables, folder, incident_id)
        incident = next(one for one in read_incidents(tables) if one.incident_id == wanted)
        pack = gather_pack(tables, farm, incident)
    page, workbook = write_pack(folder, pack)
    echo_text(f"Evidence: {page}\nWorkbook: {workbook}")
