"""The commands `serve` and `ui`: the workbench by itself, and beside Dagster's UI and sensors."""

import os
from contextlib import ExitStack, suppress
from pathlib import Path
from socket import socket

import click

from wind_assets.cli import follower
from wind_assets.cli.shared import FOLDER, progress_bars, warn
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder

_PORT = click.IntRange(1, 65535)
_WORKBENCH_OFFSET = 100
"""From Dagster's port to the workbench's. The ports in between stay free for other farms' `ui`."""
_farm_directories = click.argument("directory", metavar="DIR...", nargs=-1, required=True, type=FOLDER)
_public_urls = click.option(
    "--public-url",
    "public_urls",
    metavar="URL",
    multiple=True,
    help="An address at which others reach the workbench, such as a proxy's. It needs accounts.",
)


@click.command()
@_farm_directories
@click.option("--host", default="127.0.0.1", show_default=True, help="Any but loopback needs accounts.")
@click.option("--port", type=_PORT, default=3001, show_default=True)
@_public_urls
def serve(directory: tuple[Path, ...], host: str, port: int, public_urls: tuple[str, ...]) -> None:
    """Serve the workbench, in which a team acts on alarms, allocates stops and issues the month.

    The tables follow what is recorded. New exports need `run` or `ui`. Ctrl-C stops it.
    """
    from wind_assets.web import server

    folders = _existing_farms(directory)
    _check_access(folders, host, public_urls)
    with server.listen(port, host) as listener:
        click.echo(f"The workbench is starting on {server.address_of(listener)}. Ctrl-C stops it.")
        server.serve(folders, listener, follower.COMMAND, None, public_urls, host)


@click.command()
@_farm_directories
@click.option("--port", type=_PORT, default=3000, show_default=True, help="Dagster's port.")
@click.option(
    "--workbench-port", type=_PORT, help=f"[default: --port + {_WORKBENCH_OFFSET}, or any free one]"
)
@_public_urls
def ui(
    directory: tuple[Path, ...], port: int, workbench_port: int | None, public_urls: tuple[str, ...]
) -> None:
    """Serve Dagster's UI and sensors, and the workbench, on this machine.

    While it runs, files dropped into DIR/scada/ are picked up and alerts are sent. Ctrl-C stops it.
    With several farms, each one's assets are named after its folder, as in north/posteriors.
    """
    from wind_assets.orchestration import server as dagster
    from wind_assets.orchestration.home import WORKBENCH_VARIABLE
    from wind_assets.orchestration.scope import named_farms
    from wind_assets.orchestration.speedups import ONE_PROCESS, SPEEDUPS
    from wind_assets.web.server import LOOPBACK, address_of, listen, serving_beside

    folders, several = _existing_farms(directory), len(set(map(FarmFolder.at, directory))) > 1
    _check_access(folders, LOOPBACK, public_urls)
    with ExitStack() as stack:
        instance = stack.enter_context(dagster.ui_instance(folders, several=several))
        listener = stack.enter_context(listen(port))
        farms, address = named_farms(), address_of(listener)
        beside = _workbench_listener(port, workbench_port)
        workbench = os.environ[WORKBENCH_VARIABLE] = address_of(beside)
        stack.enter_context(serving_beside(folders, beside, follower.COMMAND, address, public_urls))
        for farm in farms:
            try:
                with progress_bars() as progress:
                    dagster.register_known_turbines(instance, farm, progress)
            except (WindAssetsError, OSError) as error:
                warn(error)
        if lost := "; ".join(speedup.without for speedup in SPEEDUPS if not speedup.works()):
            click.echo(
                f"Note: some speed-ups are off or do not suit this version of Dagster, so {lost}. "
                "The tables are the same.",
                err=True,
            )
        click.echo(f"Dagster is starting on {address}. Ctrl-C stops it.\nWorkbench: {workbench}")
        for farm in farms:
            report = (
                address + farm.report_address if ONE_PROCESS.works() else farm.folder.report / "index.html"
            )
            click.echo(f"Report: {report}")
        dagster.serve(instance, farms, listener)


def _existing_farms(directories: tuple[Path, ...]) -> list[FarmFolder]:
    """The folders that hold a farm, with a warning for each of the others."""
    named = list(dict.fromkeys(map(FarmFolder.at, directories)))
    folders = [folder for folder in named if folder.settings_file.exists() or folder.state.exists()]
    if not folders:
        named[0].settings()  # Fails with the remedy.
    for missing in (folder for folder in named if folder not in folders):
        warn(f"{missing.settings_file} does not exist, so that farm is left out.")
    return folders


def _check_access(folders: list[FarmFolder], host: str, public_urls: tuple[str, ...]) -> None:
    from wind_assets.web.access import closed_farms
    from wind_assets.web.guards import check_host

    check_host(folders, host, public_urls)
    for warning in closed_farms(folders):
        warn(warning)


def _workbench_listener(dagster_port: int, port: int | None) -> socket:
    from wind_assets.web.server import listen

    if not port and (usual := dagster_port + _WORKBENCH_OFFSET) <= 65535:
        with suppress(WindAssetsError):
            return listen(usual)
    return listen(port or 0, option="--workbench-port")
