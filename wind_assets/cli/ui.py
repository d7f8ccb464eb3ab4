"""The command `ui`: Dagster's UI and sensors, for one farm or several."""

from pathlib import Path

import click

from wind_assets.cli.shared import FOLDER, progress_bars, warn
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder


@click.command()
@click.argument("directory", metavar="DIR...", nargs=-1, required=True, type=FOLDER)
@click.option("--port", type=click.IntRange(1, 65535), default=3000, show_default=True)
def ui(directory: tuple[Path, ...], port: int) -> None:
    """Serve Dagster's UI and sensors on this machine.

    While it runs, files dropped into DIR/scada/ are picked up and alerts are sent. Ctrl-C stops it.
    With several farms, each one's assets are named after its folder, as in north/posteriors.
    """
    from wind_assets.orchestration.scope import named_farms
    from wind_assets.orchestration.server import HOST, listen, register_known_turbines, serve, ui_instance
    from wind_assets.orchestration.speedups import ONE_PROCESS, SPEEDUPS

    named = list(dict.fromkeys(map(FarmFolder.at, directory)))
    folders = [folder for folder in named if folder.settings_file.exists() or folder.state.exists()]
    if not folders:
        named[0].settings()  # Fails with the remedy.
    for missing in (folder for folder in named if folder not in folders):
        warn(f"{missing.settings_file} does not exist, so that farm is left out.")
    with ui_instance(folders, several=len(named) > 1) as instance, listen(port) as listener:
        farms, address = named_farms(), f"http://{HOST}:{port}"
        for farm in farms:
            try:
                with progress_bars() as progress:
                    register_known_turbines(instance, farm, progress)
            except (WindAssetsError, OSError) as error:
                warn(error)
        if lost := "; ".join(speedup.without for speedup in SPEEDUPS if not speedup.works()):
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


@click.command()
@click.argument("directory", metavar="DIR...", nargs=-1, required=True, type=FOLDER)
@click.option("--port", type=click.IntRange(1, 65535), default=3001, show_default=True)
def serve(directory: tuple[Path, ...], port: int) -> None:
    """Serve the workbench, in which a team acts on alarms, allocates stops and issues the month."""
    import uvicorn

    from wind_assets.web.app import create_app

    uvicorn.run(create_app(list(map(FarmFolder.at, directory))), port=port, log_level="warning")
