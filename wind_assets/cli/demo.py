"""`wind-assets demo`."""

from pathlib import Path

import click

from wind_assets.cli.run import run_farm


@click.command()
@click.argument(
    "directory", metavar="[DIR]", required=False, type=click.Path(file_okay=False, path_type=Path)
)
@click.option("--no-fault", is_flag=True, help="Leave the data as it is, without the injected 10% loss.")
def demo(directory: Path | None, no_fault: bool) -> None:
    """Make a farm from the sample data, and run it.

    DIR is ./demo-farm unless you name another.
    """
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.sample.demo import DEFAULT_DIRECTORY, demo_note, make_demo_farm

    folder = FarmFolder.at(directory or DEFAULT_DIRECTORY)
    make_demo_farm(folder, fault=not no_fault)
    click.echo(demo_note(fault=not no_fault))
    run_farm(folder)
    click.echo(f"To see it in Dagster: wind-assets ui {directory or DEFAULT_DIRECTORY}")
