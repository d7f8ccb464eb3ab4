"""`wind-assets ui`."""

from pathlib import Path

import click

from wind_assets.cli.shared import farm_directory, progress_bars
from wind_assets.errors import WindAssetsError


@click.command()
@farm_directory
@click.option("--port", type=click.IntRange(1, 65535), default=3000, show_default=True)
def ui(directory: Path, port: int) -> None:
    """Serve Dagster's UI and sensors on this machine.

    While it runs, files dropped into DIR/scada/ are picked up and alerts are sent. Ctrl-C stops it.
    """
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.orchestration.home import activate_home
    from wind_assets.orchestration.server import HOST, check_port, register_known_turbines, serve

    folder = FarmFolder.at(directory)
    farm = folder.settings()
    check_port(port)
    activate_home(folder, farm)
    try:
        with progress_bars() as progress:
            register_known_turbines(folder, farm, progress)
    except WindAssetsError as error:
        click.echo(f"Warning: {error}", err=True)
    click.echo(f"Dagster is starting on http://{HOST}:{port}. Ctrl-C stops it.")
    serve(folder, farm, port)
