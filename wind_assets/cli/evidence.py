"""`wind-assets evidence`."""

from pathlib import Path

import click

from wind_assets.cli.shared import echo_text, farm_directory


@click.command()
@farm_directory
@click.argument("incident_id", metavar="ID")
def evidence(directory: Path, incident_id: str) -> None:
    """Write an incident's evidence pack to DIR/evidence/.

    It is one HTML file to print or send, and a workbook of its figures. Both hold the journal's notes.
    """
    from wind_assets.evidence.files import write_pack
    from wind_assets.evidence.pack import gather_pack
    from wind_assets.evidence.records import incident_records, tables_with_journal
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.pipeline.journal_updates import find_incident

    folder = FarmFolder.at(directory)
    farm = folder.settings()
    with tables_with_journal(folder, farm) as tables:
        wanted, _ = find_incident(tables, folder, incident_id)
        incident = next(one for one in incident_records(tables) if one["incident_id"] == wanted)
        pack = gather_pack(tables, farm, incident)
    page, workbook = write_pack(folder, pack)
    echo_text(f"Evidence: {page}\nWorkbook: {workbook}")
