"""`wind-assets ui` serves Dagster's UI and runs the sensors, for one farm or several."""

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
    from wind_assets.orchestration.scope import named_farms
    from wind_assets.orchestration.server import HOST, listen, register_known_turbines, serve, ui_instance
    from wind_assets.orchestration.speedups import ONE_PROCESS, SPEEDUPS

    given = list(dict.fromkeys(map(FarmFolder.at, directory)))
    folders = [each for each in given if each.settings_file.exists() or each.state.exists()]
    if not folders:
        given[0].settings()  # Fails with the remedy.
    for missing in [each for each in given if each not in folders]:
        click.echo(f"Warning: {missing.settings_file} does not exist, so that farm is left out.", err=True)
    with ui_instance(folders, several=len(given) > 1) as instance, listen(port) as listener:
        farms, address = named_farms(), f"http://{HOST}:{port}"
        for farm in farms:
            try:
                with progress_bars() as progress:
                    register_known_turbines(instance, farm, progress)
            except (WindAssetsError, OSError) as error:
                click.echo(f"Warning: {error}", err=True)
        if lost := "; ".join(each.without for each in SPEEDUPS if not each.works()):
            click.echo(
                f"Note: some speed-ups are off or do not suit this version of Dagster, so {lost}. "
                "The tables are the same.",
                err=True,
            )
        click.echo(f"Dagster is starting on {address}. Ctrl-C stops it.")
        for farm in farms:
            report = (
                address + farm.report_address if ONE_PROCESS.works() else farm.folder.report / "index.html"
            )
            click.echo(f"Report: {report}")
        serve(instance, farms, listener)
