"""`wind-assets ui`."""

from pathlib import Path

import click

from wind_assets.cli.shared import progress_bars
from wind_assets.errors import WindAssetsError


@click.command()
@click.argument(
    "directory", metavar="DIR...", nargs=-1, required=True, type=click.Path(file_okay=False, path_type=Path)
)
@click.option("--port", type=click.IntRange(1, 65535), default=3000, show_default=True)
def ui(directory: tuple[Path, ...], port: int) -> None:
    """Serve Dagster's UI and sensors on this machine.

    While it runs, files dropped into DIR/scada/ are picked up and alerts are sent. Ctrl-C stops it.
    With several farms, each one's assets are named after its folder, as in north/posteriors.
    """
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.orchestration.assets import report_address
    from wind_assets.orchestration.scope import named_farms
    from wind_assets.orchestration.server import HOST, check_port, register_known_turbines, serve, ui_instance

    given = list(dict.fromkeys(map(FarmFolder.at, directory)))
    folders = [each for each in given if each.settings_file.exists() or each.state.exists()]
    if not folders:
        given[0].settings()  # Fails with the remedy.
    for missing in [each for each in given if each not in folders]:
        click.echo(f"Warning: {missing.settings_file} does not exist, so that farm is left out.", err=True)
    check_port(port)
    with ui_instance(folders, several=len(given) > 1) as instance:
        for farm in named_farms():
            try:
                with progress_bars() as progress:
                    register_known_turbines(instance, farm, progress)
            except (WindAssetsError, OSError) as error:
                click.echo(f"Warning: {error}", err=True)
        click.echo(f"Dagster is starting on http://{HOST}:{port}. Ctrl-C stops it.")
        for farm in named_farms():
            click.echo(f"Report: http://{HOST}:{port}{report_address(farm)}")
        serve(instance, folders, port)
