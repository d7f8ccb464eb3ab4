"""The commands that show results, and `study`."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from wind_assets.cli.shared import DAY, FARM, echo_json, echo_text, farm_folder, json_flag, progress_bars
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder

if TYPE_CHECKING:
    from wind_assets.records.status import PortfolioFarm


_farm_folders = click.argument("folders", metavar="DIR [DIR]...", nargs=-1, required=True, type=FARM)


@click.command()
@_farm_folders
@json_flag
def status(folders: tuple[FarmFolder, ...], as_json: bool) -> None:
    """Show what needs attention, and where the energy went.

    Several farms give one table, ranked by what they are losing. If one of them cannot be read, the others
    are still shown, and the command exits non-zero.
    """
    from wind_assets.report.terminal import farm_text, portfolio_text
    from wind_assets.services.status import farm_status, portfolio_status

    if len(folders) == 1:
        found = farm_status(folders[0])
        return echo_json(found) if as_json else echo_text(farm_text(found))
    farms = portfolio_status(folders)
    if as_json:
        echo_json({"farms": [farm.as_json() for farm in farms]})
    else:
        echo_text(portfolio_text(farms))
    return _exit_if_unread(farms)


def _exit_if_unread(farms: Sequence["PortfolioFarm"]) -> None:
    if unread := sum(bool(farm.error) for farm in farms):
        raise WindAssetsError(f"{unread} of {len(farms)} farms could not be read. The others are shown.")


@click.command()
@_farm_folders
@click.option(
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Where to write the page for several farms.  [default: portfolio.html]",
)
def report(folders: tuple[FarmFolder, ...], output: Path | None) -> None:
    """Write the fleet report, DIR/report/index.html.

    It shows the results of the latest run, and works offline. To pass it on, send the whole report folder.
    Several farms also get one page that ranks them by what they are losing, and links to their reports.
    """
    from wind_assets.services.results import farm_report, portfolio_report

    if len(folders) == 1 and output is None:
        with progress_bars() as progress:
            index = farm_report(folders[0], progress)
        return click.echo(index)
    page = (output or Path("portfolio.html")).expanduser().resolve()
    with progress_bars() as progress:
        farms = portfolio_report(folders, page, progress)
    for error in filter(None, (farm.error for farm in farms)):
        echo_text(error)
    click.echo(page)
    _exit_if_unread(farms)


@click.command()
@farm_folder
@click.argument("incident_id", metavar="ID")
def evidence(folder: FarmFolder, incident_id: str) -> None:
    """Write the evidence pack of an incident or a stop to DIR/evidence/.

    It is one HTML file to print or send, and a workbook of its figures. Both hold the journal's notes.
    """
    from wind_assets.services.results import evidence_pack

    page, workbook = evidence_pack(folder, incident_id)
    echo_text(f"Evidence: {page}\nWorkbook: {workbook}")


@click.command()
@farm_folder
@click.argument("period")
@click.option(
    "--issue", is_flag=True, help="Freeze the report in DIR/issued/, or restate one that has moved."
)
@click.option("--comment", metavar="TEXT", help="A comment to show on the issued page.")
@json_flag
def monthly(folder: FarmFolder, period: str, issue: bool, comment: str | None, as_json: bool) -> None:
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
    written = issue_report(folder, period, comment) if issue else write_draft(folder, period)
    found, (page, workbook), new = written
    if as_json:
        echo_json(vars(found) | {"page": str(page), "workbook": str(workbook), "newly_issued": bool(new)})
    else:
        text = nothing_new(found) if issue and not new else month_text(new or found)
        echo_text(f"{text}\n\nPage: {page}\nWorkbook: {workbook}")


@click.command("long-term")
@farm_folder
@json_flag
def long_term(folder: FarmFolder, as_json: bool) -> None:
    """Estimate the net yield in a long-term wind, and its P90.

    It needs a year of the farm's data and ten of a reanalysis (site.wind), and draws a plot in DIR/evidence/.
    """
    from wind_assets.services.results import long_term_yield
    from wind_assets.wording.long_term import long_term_text

    found, plot = long_term_yield(folder)
    if as_json:
        echo_json(found.as_json() | {"plot": plot and str(plot)})
    else:
        echo_text(long_term_text(found) + (f"\n\nPlot: {plot}" if plot else ""))


@click.command()
@farm_folder
@json_flag
def rank(folder: FarmFolder, as_json: bool) -> None:
    """Rank the opportunities to recover AEP, and the turbines.

    They are open incidents, recurring stops and caps, settings that differ from the fleet's, and declines.
    """
    from wind_assets.report.ranking import ranking_text
    from wind_assets.services.results import farm_ranking

    ranking = farm_ranking(folder)
    echo_json(ranking) if as_json else echo_text(ranking_text(ranking))


@click.command()
@farm_folder
@click.argument("turbines", metavar="TURBINE...", nargs=-1, required=True)
@click.option(
    "--on", "day", type=DAY, metavar="DATE", required=True, help="The day of the repair or upgrade."
)
@click.option("--days", type=int, help="Days on each side, 10 to 730.  [default: 365 before and 90 after]")
@click.option("--without", metavar="TURBINE", multiple=True, help="A neighbour that changed too. Repeatable.")
@click.option("--alone", is_flag=True, help="Use the turbine's own wind, as when the whole farm changed.")
@json_flag
def compare(
    folder: FarmFolder,
    turbines: tuple[str, ...],
    day: date,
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

    result, plot = compare_at_date(folder, turbines, day, days=days, without=without, alone=alone)
    if as_json:
        echo_json(result.as_json() | {"plot": plot and str(plot)})
    else:
        echo_text(result.as_text() + (f"\n\nPlot: {plot}" if plot else ""))


@click.command()
@farm_folder
@click.option(
    "--events",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Score known events instead of injected faults: a CSV file with turbine, start and end.",
)
@click.option(
    "--arl",
    type=click.IntRange(5, 2000),
    help="Segments between false alarms, for every chart's limit.  [default: method.klf_arl, or 200]",
)
@click.option(
    "--only",
    type=click.Choice(["methods", "random", "field", "energy", "repairs", "gains"]),
    help="Run one part: the curves and charts beside their rivals, random faults, the field scenarios, "
    "the energy account, the repair check, or the comparison with the fleet.",
)
def study(folder: FarmFolder, events: Path | None, arl: int | None, only: str | None) -> None:
    """Compare the method with its rivals on this farm.

    Writes tables, plots and summary.md to DIR/study/. It takes minutes, and leaves the warehouse alone.
    """
    from wind_assets.services.study import study_farm

    with progress_bars() as progress:
        summary, notes = study_farm(folder, progress, events=events, arl=arl, only=only)
    for note in notes:
        echo_text(f"- {note}")
    echo_text(f"\nSummary: {summary}\nTables and plots: {folder.study}")
