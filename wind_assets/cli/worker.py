"""The command `worker`."""

import os
from pathlib import Path

import click

from wind_assets.cli.shared import farm_directory
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder


@click.command()
@farm_directory
@click.option("--concurrency", type=click.IntRange(1), help="Runs at a time.  [default: one a core]")
def worker(directory: Path, concurrency: int | None) -> None:
    """Take runs from a cluster's queue."""
    from wind_assets.orchestration.home import activate_home

    folder = FarmFolder.at(directory)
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
