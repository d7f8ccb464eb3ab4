"""The commands that show results: `status`, `report`, `evidence`, `monthly`, `rank` and `compare`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from wind_assets.cli.shared import DAY, echo_json, echo_text, farm_directory, json_flag, progress_bars
from wind_assets.errors import WindAssetsError

if TYPE_CHECKING:
    from wind_assets.results.overview import FarmStatus, PortfolioFarm


# --- `wind-assets status` ---


farm_directories = click.argument(
    "directories",
    metavar="DIR [DIR]...",
    nargs=-1,
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
)


@click.command()
@farm_directories
@json_flag
def status(directories: tuple[Path, ...], as_json: bool) -> None:
    """Show what needs attention, and where the energy went.

    Several farms give one table, ranked by what they are losing. If one of them cannot be read, the others
    are still shown, and the command exits non-zero.
    """
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.report.terminal import portfolio_text
    from wind_assets.services.status import farm_status, portfolio_status

    if len(directories) == 1:
        folder = FarmFolder.at(directories[0])
        found = farm_status(folder, folder.settings())
        return echo_json(found) if as_json else print_status(found)
    farms = portfolio_status(directories)
    if as_json:
        echo_json({"farms": [farm.as_json() for farm in farms]})
    else:
        echo_text(portfolio_text(farms))
    return refuse_unread(farms)


def refuse_unread(farms: Sequence[PortfolioFarm]) -> None:
    """End the command with an error if any of these farms could not be read."""
    if unread := sum(bool(farm.error) for farm in farms):
        raise WindAssetsError(f"{unread} of {len(farms)} farms could not be read. The others are shown.")


def print_status(found: FarmStatus, notices: Sequence[str] = ()) -> None:
    """Print the result of `farm_status`, with any further notices."""
    from wind_assets.report.terminal import farm_text, section

    given_up = [
        f"{_minute(alert['created_at'])}  {alert['title']} ({alert['channel']}: {alert['problem']})"
        for alert in found.alerts_given_up
    ]
    blocks = [
        farm_text(found, notices),
        section("Sources", [pull.sentence() for pull in found.sources if not pull.problem]),
        section("Latest alerts", [alert_line(message) for message in found.alerts]),
        section("Alerts given up", given_up, last="`wind-assets alerts DIR --retry` sends them again."),
    ]
    if not found.up_to_date:
        blocks.append("These results are behind the files or the settings. `wind-assets run` updates them.")
    echo_text("\n\n".join(filter(None, blocks)))


def alert_line(message: Mapping[str, Any]) -> str:
    """Write one line on a message of the outbox, with how far it has come on each channel."""
    deliveries = [f"{_progress(delivery)} {delivery['channel']}" for delivery in message["deliveries"]]
    progress = ", ".join(deliveries) or "not sent: no URL is set"
    return f"{_minute(message['created_at'])}  {message['title']} ({progress})"


def _minute(time: str) -> str:
    return f"{time.replace('T', ' ')[:16]} UTC"


def _progress(delivery: Mapping[str, Any]) -> str:
    if delivery["sent_at"]:
        return "sent to"
    return "given up for" if delivery.get("given_up_at") else "waiting for"


# --- `wind-assets report` ---


@click.command()
@farm_directories
@click.option(
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Where to write the page for several farms.  [default: portfolio.html]",
)
def report(directories: tuple[Path, ...], output: Path | None) -> None:
    """Write the fleet report, DIR/report/index.html.

    It shows the results of the latest run, and works offline. To pass it on, send the whole report folder.
    Several farms also get one page that ranks them by what they are losing, and links to their reports.
    """
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.report.build import build_report
    from wind_assets.report.pages import write_portfolio
    from wind_assets.services.status import portfolio_status

    if len(directories) == 1 and output is None:
        folder = FarmFolder.at(directories[0])
        farm = folder.settings()
        with progress_bars() as progress:
            index = build_report(folder, farm, progress)
        click.echo(index)
        return
    page = (output or Path("portfolio.html")).expanduser().resolve()
    if page.suffix.lower() not in (".html", ".htm"):
        raise click.BadParameter("give the name of an .html file.", param_hint="--output")
    with progress_bars() as progress:
        farms = portfolio_status(directories, partial(build_report, progress=progress))
    write_portfolio(farms, page)
    for error in filter(None, (each.error for each in farms)):
        echo_text(error)
    click.echo(page)
    refuse_unread(farms)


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
    from wind_assets.pipeline.journal_table import is_stop_id
    from wind_assets.pipeline.publishing import tables_with_journal
    from wind_assets.report.evidence import write_pack
    from wind_assets.results.events import read_incidents
    from wind_assets.results.evidence import gather_pack
    from wind_assets.services.journal import find_incidents, find_outage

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
    from wind_assets.report.month import write_month
    from wind_assets.results.events import read_incidents
    from wind_assets.results.month import read_month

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


@click.command()
@farm_directory
@json_flag
def rank(directory: Path, as_json: bool) -> None:
    """List the turbines and their matters by what mending them is worth.

    It covers open incidents, recurring stops and caps, settings that differ from the fleet's, and declines.
    """
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.pipeline.publishing import current_tables, publish_journal
    from wind_assets.report.ranking import ranking_text
    from wind_assets.results.overview import read_overview
    from wind_assets.results.ranking import read_ranking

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
    from wind_assets.pipeline.publishing import current_tables
    from wind_assets.report.evidence import write_change_plot
    from wind_assets.results.compare import change_at_date

    folder = FarmFolder.at(directory)
    farm = folder.settings()
    with current_tables(folder) as tables:
        result = change_at_date(tables, farm, turbines, day.date(), days=days, without=without, alone=alone)
    plot = write_change_plot(folder, farm, result)
    if as_json:
        echo_json(result.as_json() | {"plot": plot and str(plot)})
    else:
        echo_text(result.as_text() + (f"\n\nPlot: {plot}" if plot else ""))
