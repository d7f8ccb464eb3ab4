"""`wind-assets fetch`."""

import re
from pathlib import Path

import click

from wind_assets.cli.init import write_settings
from wind_assets.cli.shared import farm_directory, progress_bars


def _numbers(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> set[int]:
    numbers: set[int] = set()
    for part in (part for text in given for part in re.split(r"[,\s]+", text.strip())):
        match = re.fullmatch(r"(?:W?T)?([0-9]{1,4})(?:-([0-9]{1,4}))?", part, re.IGNORECASE)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise click.BadParameter(f"{part!r} is not a number or a range like 2-5.")
        numbers.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return numbers


@click.command()
@click.argument("name", metavar="NAME", type=click.Choice(["penmanshiel", "kelmarsh"], case_sensitive=False))
@farm_directory
@click.option(
    "--years",
    multiple=True,
    callback=_numbers,
    metavar="LIST",
    help="Like 2020,2021 or 2017-2021. [default: all]",
)
@click.option(
    "--turbines", multiple=True, callback=_numbers, metavar="LIST", help="Like 2,8 or 1-6. [default: all]"
)
@click.option("--first-release", is_flag=True, help="Take the release that ends in mid-2021, not the latest.")
@click.option(
    "--zenodo-url",
    default="https://zenodo.org",
    envvar="WIND_ASSETS_ZENODO_URL",
    metavar="URL",
    show_default=True,
    show_envvar=True,
    help="Zenodo, or a mirror of it.",
)
def fetch(
    name: str, directory: Path, years: set[int], turbines: set[int], first_release: bool, zenodo_url: str
) -> None:
    """Download penmanshiel or kelmarsh as a farm in DIR.

    An interrupted download resumes when the command is run again.
    """
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.farm.input_settings import InputSettings
    from wind_assets.fetching.public_farms import PUBLIC_FARMS, Zenodo, choose_files, download_files

    farm, folder, zenodo = PUBLIC_FARMS[name], FarmFolder.at(directory), Zenodo(zenodo_url)
    offered = zenodo.files(farm.first_record if first_release else farm.latest_record)
    files = choose_files(farm, offered, years, turbines)
    click.echo(
        f"{farm.credit}\nFetching {len(files)} files, {sum(file.size for file in files) / 1e6:,.0f} MB."
    )
    with progress_bars() as progress:
        fetched = download_files(zenodo, files, folder, progress)
    click.echo(f"Downloaded {fetched}; {len(files) - fetched} were in {folder.scada} already.")
    if folder.settings_file.exists():
        click.echo(
            "farm.yaml is left as it is: check that its start, end and input.ignore let the new data in."
        )
    else:
        write_settings(directory, InputSettings(ignore=farm.other_turbines(turbines)))
