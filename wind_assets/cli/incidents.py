"""These are the commands on incidents and repairs: `incident`, `evidence` and `compare`."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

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


# --- `wind-assets compare` ---


@click.command()
@farm_directory
@click.argument("turbine")
@click.option(
    "--on", "day", type=DAY, metavar="DATE", required=True, help="The day of the repair or upgrade."
)
@click.option("--days", type=click.IntRange(10, 730), help="Days on each side.  [default: 90]")
@click.option("--without", metavar="TURBINE", multiple=True, help="A neighbour that changed too. Repeatable.")
@click.option("--alone", is_flag=True, help="Use the turbine's own wind, as when the whole farm changed.")
@json_flag
def compare(
    directory: Path,
    turbine: str,
    day: datetime,
    days: int | None,
    without: tuple[str, ...],
    alone: bool,
    as_json: bool,
) -> None:
    """Estimate the change in a turbine's performance at a date.

    It compares the turbine's power with its unchanged neighbours', and draws a plot in DIR/evidence/.
    """
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.packs.compare import change_at_date
    from wind_assets.packs.files import write_change_plot
    from wind_assets.pipeline.publishing import current_tables

    folder = FarmFolder.at(directory)
    farm = folder.settings()
    with current_tables(folder) as tables:
        result = change_at_date(tables, farm, turbine, day.date(), days=days, without=without, alone=alone)
    plot = write_change_plot(folder, farm, result)
    found: dict[str, Any] = result.as_json() | {"plot": plot and str(plot)}
    if as_json:
        echo_json(found)
    else:
        echo_text("\n".join([*_findings(found), *found["notes"], *([f"\nPlot: {plot}"] if plot else [])]))


def _findings(found: Mapping[str, Any]) -> list[str]:
    subject = f"{found['turbine']} on {found['on']}"
    if found["too_early"]:
        return [f"{subject}: it is too early to tell. That takes at least 10 days with wind after the date."]
    if found["change_pct"] is None:
        return [f"{subject}: too few hours on one side of the date can be compared. Try a larger --days."]
    change, low, high = (found[f"{name}_pct"] for name in ("change", "low", "high"))
    verdict = "a gain" if low > 0 else "a loss" if high < 0 else "no clear change"
    lines = [f"{subject}: {verdict}, {change:+z.1f}% (90% interval {low:+z.1f}% to {high:+z.1f}%)."]
    if found["mwh_per_year"] is not None:
        mwh, least, most = (found[f"{end}mwh_per_year"] for end in ("", "low_", "high_"))
        lines.append(f"That is about {mwh:+z,.0f} MWh a year ({least:+z,.0f} to {most:+z,.0f}).")
    before, after = (f"{found[side]['start']} to {found[side]['end']}" for side in ("before", "after"))
    return [*lines, f"\nBefore: {before}. After: {after}."]
