"""These are the commands on finding and proving gains: `rank` and `compare`."""

from datetime import datetime
from pathlib import Path

import click

from wind_assets.cli.shared import DAY, echo_json, echo_text, farm_directory, json_flag


@click.command()
@farm_directory
@json_flag
def rank(directory: Path, as_json: bool) -> None:
    """List the turbines and their matters by what mending them is worth.

    It covers open incidents, recurring stops and caps, settings that differ from the fleet's, and declines.
    """
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.pipeline.publishing import current_tables, publish_journal
    from wind_assets.present.overview import read_overview
    from wind_assets.present.ranking import read_ranking
    from wind_assets.report.ranking import ranking_text

    folder = FarmFolder.at(directory)
    farm = folder.settings()
    publish_journal(folder, farm)
    with current_tables(folder) as tables:
        overview = read_overview(tables, folder, farm)
        ranking = read_ranking(tables, farm, overview.incidents)
    if overview.outdated_by or not overview.complete:
        ranking.notes.append(
            f"These results are behind. `wind-assets run {directory}` brings them up to date."
        )
    echo_json(ranking) if as_json else echo_text(ranking_text(ranking))


@click.command()
@farm_directory
@click.argument("turbines", metavar="TURBINE...", nargs=-1, required=True)
@click.option(
    "--on", "day", type=DAY, metavar="DATE", required=True, help="The day of the repair or upgrade."
)
@click.option(
    "--days", type=click.IntRange(10, 730), help="Days on each side.  [default: 365 before and 90 after]"
)
@click.option("--without", metavar="TURBINE", multiple=True, help="A neighbour that changed too. Repeatable.")
@click.option("--alone", is_flag=True, help="Use the turbine's own wind, as when the whole farm changed.")
@json_flag
def compare(
    directory: Path,
    turbines: tuple[str, ...],
    day: datetime,
    days: int | None,
    without: tuple[str, ...],
    alone: bool,
    as_json: bool,
) -> None:
    """Estimate the change in a turbine's performance at a date.

    It compares the turbine's power with its unchanged neighbours', and draws a plot in DIR/evidence/.
    Several turbines that got the same upgrade are pooled.
    """
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.packs.compare import change_at_date
    from wind_assets.packs.files import write_change_plot
    from wind_assets.pipeline.publishing import current_tables

    folder = FarmFolder.at(directory)
    farm = folder.settings()
    with current_tables(folder) as tables:
        result = change_at_date(tables, farm, turbines, day.date(), days=days, without=without, alone=alone)
    plot = write_change_plot(folder, farm, result)
    if as_json:
        echo_json(result.as_json() | {"plot": plot and str(plot)})
    else:
        echo_text(result.as_text() + (f"\n\nPlot: {plot}" if plot else ""))
