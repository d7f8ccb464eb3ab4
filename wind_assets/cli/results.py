"""The commands that show results."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from wind_assets.cli.shared import DAY, FOLDER, echo_json, echo_text, farm_directory, json_flag, progress_bars
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder

if TYPE_CHECKING:
    from wind_assets.records.status import FarmStatus, PortfolioFarm


farm_directories = click.argument("directories", metavar="DIR [DIR]...", nargs=-1, required=True, type=FOLDER)


@click.command()
@farm_directories
@json_flag
def status(directories: tuple[Path, ...], as_json: bool) -> None:
    """Show what needs attention, and where the energy went.

    Several farms give one table, ranked by what they are losing. If one of them cannot be read, the others
    are still shown, and the command exits non-zero.
    """
    from wind_assets.report.terminal import portfolio_text
    from wind_assets.services.status import farm_status, portfolio_status

    if len(directories) == 1:
        found = farm_status(FarmFolder.at(directories[0]))
        return echo_json(found) if as_json else print_status(found)
    farms = portfolio_status(map(FarmFolder.at, directories))
    if as_json:
        echo_json({"farms": [farm.as_json() for farm in farms]})
    else:
        echo_text(portfolio_text(farms))
    return _exit_if_unread(farms)


def _exit_if_unread(farms: Sequence[PortfolioFarm]) -> None:
    if unread := sum(bool(farm.error) for farm in farms):
        raise WindAssetsError(f"{unread} of {len(farms)} farms could not be read. The others are shown.")


def print_status(found: FarmStatus, notices: Sequence[str] = ()) -> None:
    from wind_assets.report.terminal import farm_text

    echo_text(farm_text(found, notices))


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
    from wind_assets.services.results import farm_report, portfolio_report

    if len(directories) == 1 and output is None:
        with progress_bars() as progress:
            index = farm_report(FarmFolder.at(directories[0]), progress)
        click.echo(index)
        return
    page = (output or Path("portfolio.html")).expanduser().resolve()
    with progress_bars() as progress:
        farms = portfolio_report(map(FarmFolder.at, directories), page, progress)
    for error in filter(None, (farm.error for farm in farms)):
        echo_text(error)
    click.echo(page)
    _exit_if_unread(farms)


@click.command()
@farm_directory
@click.argument("incident_id", metavar="ID")
def evidence(directory: Path, incident_id: str) -> None:
    """Write the evidence pack of an incident or a stop to DIR/evidence/.

    It is one HTML file to print or send, and a workbook of its figures. Both hold the journal's notes.
    """
    from wind_assets.services.results import evidence_pack

    page, workbook = evidence_pack(FarmFolder.at(directory), incident_id)
    echo_text(f"Evidence: {page}\nWorkbook: {workbook}")


@click.command()
@farm_directory
@click.argument("period")
@click.option(
    "--issue", is_flag=True, help="Freeze the report in DIR/issued/, or restate one that has moved."
)
@click.option("--comment", metavar="TEXT", help="A comment to show on the issued page.")
@json_flag
def monthly(directory: Path, period: str, issue: bool, comment: str | None, as_json: bool) -> None:
    """Write a draft of the owner's report for a period to DIR/monthly/.

    PERIOD is a month (2021-03), a quarter (2021-Q1), a year (2021), or the contract year that begins in a
    year (contract-2021).

    The report is one page to print or send, and a workbook with every stop and its category.
    """
    from wind_assets.report.terminal import month_text
    from wind_assets.services.issuing import issue_report, write_draft
    from wind_assets.wording.issuing import nothing_new

    if comment is not None and not issue:
        raise click.UsageError("Only an issued report keeps a comment. Add --issue, or leave out --comment.")
    folder = FarmFolder.at(directory)
    written = issue_report(folder, period, comment) if issue else write_draft(folder, period)
    found, (page, workbook), new = written
    if as_json:
        echo_json(vars(found) | {"page": str(page), "workbook": str(workbook), "newly_issued": bool(new)})
    else:
        text = nothing_new(found) if issue and not new else month_text(new or found)
        echo_text(f"{text}\n\nPage: {page}\nWorkbook: {workbook}")


@click.command("long-term")
@farm_directory
@json_flag
def long_term(directory: Path, as_json: bool) -> None:
    """Estimate the net yield in a long-term wind, and its P90.

    It needs a year of the farm's data and ten of a reanalysis (site.wind), and draws a plot in DIR/evidence/.
    """
    from wind_assets.services.results import long_term_yield
    from wind_assets.wording.long_term import long_term_text

    found, plot = long_term_yield(FarmFolder.at(directory))
    if as_json:
        echo_json(found.as_json() | {"plot": plot and str(plot)})
    else:
        echo_text(long_term_text(found) + (f"\n\nPlot: {plot}" if plot else ""))


@click.command()
@farm_directory
@json_flag
def rank(directory: Path, as_json: bool) -> None:
    """Rank the opportunities to recover AEP, and the turbines.

    They are open incidents, recurring stops and caps, settings that differ from the fleet's, and declines.
    """
    from wind_assets.report.ranking import ranking_text
    from wind_assets.services.results import farm_ranking

    ranking = farm_ranking(FarmFolder.at(directory))
    echo_json(ranking) if as_json else echo_text(ranking_text(ranking))


@click.command()
@farm_directory
@click.argument("turbines", metavar="TURBINE...", nargs=-1, required=True)
@click.option(
    "--on", "day", type=DAY, metavar="DATE", required=True, help="The day of the repair or upgrade."
)
@click.option("--days", type=int, help="Days on each side, 10 to 730.  [default: 365 before and 90 after]")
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
    from wind_assets.services.results import compare_at_date

    folder = FarmFolder.at(directory)
    result, plot = compare_at_date(folder, turbines, day.date(), days=days, without=without, alone=alone)
    if as_json:
        echo_json(result.as_json() | {"plot": plot and str(plot)})
    else:
        echo_text(result.as_text() + (f"\n\nPlot: {plot}" if plot else ""))
