"""The commands that serve (`serve`, `ui` and `worker`), and `user` for the workbench's accounts."""

import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from socket import socket
from typing import Literal

import click

from wind_assets.cli import follower
from wind_assets.cli.shared import FARM, echo_text, farm_folder, progress_bars, warn
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder

_PORT = click.IntRange(1, 65535)
_WORKBENCH_OFFSET = 100
"""From Dagster's port to the workbench's. The ports in between stay free for other farms' `ui`."""
_farm_folders = click.argument("named", metavar="DIR...", nargs=-1, required=True, type=FARM)
_public_urls = click.option(
    "--public-url",
    "public_urls",
    metavar="URL",
    multiple=True,
    help="An address at which others reach the workbench, such as a proxy's. It needs accounts.",
)


@click.command()
@_farm_folders
@click.option("--host", default="127.0.0.1", show_default=True, help="Any but loopback needs accounts.")
@click.option("--port", type=_PORT, default=3001, show_default=True)
@_public_urls
def serve(named: tuple[FarmFolder, ...], host: str, port: int, public_urls: tuple[str, ...]) -> None:
    """Serve the workbench, in which a team acts on alarms, allocates stops and issues the month.

    The tables follow what is recorded. New exports need `run` or `ui`. Ctrl-C stops it.
    """
    from wind_assets.web import server

    folders = _farms_to_serve(named, host, public_urls)
    with server.listen(port, host) as listener:
        click.echo(f"The workbench is starting on {server.address_of(listener)}. Ctrl-C stops it.")
        server.serve(folders, listener, follower.COMMAND, None, public_urls, host)


@click.command()
@_farm_folders
@click.option("--port", type=_PORT, default=3000, show_default=True, help="Dagster's port.")
@click.option(
    "--workbench-port", type=_PORT, help=f"[default: --port + {_WORKBENCH_OFFSET}, or any free one]"
)
@_public_urls
def ui(
    named: tuple[FarmFolder, ...], port: int, workbench_port: int | None, public_urls: tuple[str, ...]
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

    folders = _farms_to_serve(named, LOOPBACK, public_urls)
    with ExitStack() as stack:
        instance = stack.enter_context(dagster.ui_instance(folders, several=len(set(named)) > 1))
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


def _farms_to_serve(named: Sequence[FarmFolder], host: str, public_urls: Sequence[str]) -> list[FarmFolder]:
    """The folders that hold a farm, if they may be served on `host`. It warns of those that nobody gets."""
    from wind_assets.web.access import closed_farms
    from wind_assets.web.guards import check_host

    folders = [folder for folder in dict.fromkeys(named) if folder.is_farm()]
    if not folders:
        named[0].settings()  # Fails with the remedy.
    for missing in dict.fromkeys(folder for folder in named if folder not in folders):
        warn(f"{missing.settings_file} does not exist, so that farm is left out.")
    check_host(folders, host, public_urls)
    for warning in closed_farms(folders):
        warn(warning)
    return folders


def _workbench_listener(dagster_port: int, port: int | None) -> socket:
    from wind_assets.web.server import listen

    if not port and (usual := dagster_port + _WORKBENCH_OFFSET) <= 65535:
        with suppress(WindAssetsError):
            return listen(usual)
    return listen(port or 0, option="--workbench-port")


@click.command()
@farm_folder
@click.argument("name", required=False)
@click.option("--role", type=click.Choice(["viewer", "editor"]), help="By default a new account is a viewer.")
@click.option("--password-stdin", is_flag=True, help="Read the password from the first line of the input.")
@click.option("--remove", is_flag=True, help="Remove the account, and end its logins.")
def user(
    folder: FarmFolder,
    name: str | None,
    role: Literal["viewer", "editor"] | None,
    password_stdin: bool,
    remove: bool,
) -> None:
    """Add, change, remove or list the workbench's accounts.

    With NAME it asks for a new password, unless only the role of an account changes.
    """
    from wind_assets.services import accounts

    if not folder.settings_file.exists():
        folder.settings()  # Fails with the remedy.
    known = accounts.read_accounts(folder)
    if name is None:
        if role or password_stdin or remove:
            raise click.UsageError("Give the account's NAME.")
        lines = [f"{account.role}  {account.name}" for account in known.values()]
        echo_text("\n".join(lines) or "This farm has no accounts.")
    elif remove:
        if role or password_stdin:
            raise click.UsageError("--remove takes no other option.")
        echo_text(f"Removed {accounts.remove_account(folder, name).name}.")
        if not accounts.has_accounts(folder):
            click.echo("That was the last account. A running workbench now opens this farm to nobody.")
    else:
        password = None
        if password_stdin:
            password = sys.stdin.readline().rstrip("\r\n")
        elif not role or accounts.name_key(name) not in known:
            password = click.prompt("New password", hide_input=True, confirmation_prompt=True)
        account = accounts.save_account(folder, name, role, password)
        may = "read and record" if account.role == "editor" else "only read"
        echo_text(f"Saved {account.name} as {account.role}, who may {may}.")


@click.command()
@farm_folder
@click.option("--concurrency", type=click.IntRange(1), help="Runs at a time.  [default: one a core]")
def worker(folder: FarmFolder, concurrency: int | None) -> None:
    """Take runs from a cluster's queue."""
    from wind_assets.orchestration.home import activate_home

    farm = folder.settings()
    if not farm.cluster.urls():
        raise WindAssetsError(
            f"{folder.settings_file} sets up no cluster, and one machine needs no worker. For a cluster, "
            "set cluster.postgres_url and cluster.redis_url."
        )
    activate_home(folder, farm)

    from wind_assets.orchestration.launching import work

    click.echo("The worker is starting. Ctrl-C stops it.")
    work(concurrency or os.cpu_count() or 1)
