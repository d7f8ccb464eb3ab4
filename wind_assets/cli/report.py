"""`wind-assets report`."""

from functools import partial
from pathlib import Path

import click

from wind_assets.cli.shared import echo_text, progress_bars
from wind_assets.cli.status import farm_directories, refuse_unread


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
    from wind_assets.health.portfolio import portfolio_status
    from wind_assets.report.build import build_report
    from wind_assets.report.portfolio import write_portfolio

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
    for error in filter(None, (each["error"] for each in farms)):
        echo_text(error)
    click.echo(page)
    refuse_unread(farms)
