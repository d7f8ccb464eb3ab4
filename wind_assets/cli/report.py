"""`wind-assets report`."""

from pathlib import Path

import click

from wind_assets.cli.shared import farm_directory, progress_bars


@click.command()
@farm_directory
def report(directory: Path) -> None:
    """Write the fleet report, DIR/report/index.html.

    It shows the results of the latest run, and works offline. To pass it on, send the whole report folder.
    """
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.report.build import build_report

    folder = FarmFolder.at(directory)
    farm = folder.settings()
    with progress_bars() as progress:
        index = build_report(folder, farm, progress)
    click.echo(index)
