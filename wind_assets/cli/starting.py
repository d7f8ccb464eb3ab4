"""The commands that start a farm: `init`, `demo` and `fetch`."""

import re
import shlex
from collections.abc import Sequence
from datetime import UTC
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from wind_assets.cli.daily import run
from wind_assets.cli.shared import FOLDER, echo_text, progress_bars
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder

if TYPE_CHECKING:
    from wind_assets.services.new_farm import NewFarm

_LINES_SHOWN = 15
_directory = click.argument("directory", metavar="DIR", type=FOLDER)


@click.command()
@_directory
@click.option("--force", is_flag=True, help="Infer farm.yaml again, keeping its input section and a backup.")
@click.option("--source", "url", metavar="URL", help="Pull the data from this database or folder first.")
@click.option("--query", metavar="SQL", help="The database's query, with :since in it.")
def init(directory: Path, force: bool, url: str | None, query: str | None) -> None:
    """Inspect DIR/scada/ and write a commented farm.yaml.

    Sources are pulled first: that of --source, or those of a farm.yaml that has no reference or turbine yet.
    """
    from wind_assets.services.new_farm import init_farm

    with progress_bars() as progress:
        farm = init_farm(FarmFolder.at(directory), progress, force=force, url=url, query=query)
    _print_new_farm(farm, directory)


def _print_new_farm(farm: "NewFarm", directory: Path) -> None:
    draft, argument = farm.draft, shlex.quote(str(directory))
    for pull in farm.pulls:
        echo_text(pull.sentence(UTC))
    _list("Notices", draft.catalog.notices, limit=None)
    _list("Set aside", draft.catalog.problems)
    _list("Inferred", farm.inferred, limit=None)
    _list("Warnings", draft.warnings)
    _list("Could not decide (see the comments in farm.yaml)", draft.input.undecided)
    backup = f"; the earlier one is now {farm.backup}" if farm.backup else ""
    click.echo(f"Wrote {FarmFolder.at(directory).settings_file}{backup}.")
    if not draft.complete:
        raise WindAssetsError(
            "farm.yaml is not complete. Settle what is named above, then run "
            f"`wind-assets init --force {argument}`."
        )
    first = "Settle what could not be decided" if draft.input.undecided else "Check the reference period"
    click.echo(f"{first}, then run `wind-assets run {argument}`.")


def _list(title: str, items: Sequence[object], limit: int | None = _LINES_SHOWN) -> None:
    if items:
        click.echo(f"{title}:")
    for item in items[:limit]:
        echo_text(f"  {item}")
    if limit and len(items) > limit:
        click.echo(f"  and {len(items) - limit} more")


@click.command()
@click.argument("directory", metavar="[DIR]", required=False, type=FOLDER)
@click.option("--no-fault", is_flag=True, help="Leave the data as it is, without the made-up faults.")
def demo(directory: Path | None, no_fault: bool) -> None:
    """Make a farm from the sample data, and run it.

    DIR is ./demo-farm unless you name another.
    """
    from wind_assets.sample.demo import DEFAULT_DIRECTORY, demo_note, make_demo_farm

    folder = FarmFolder.at(directory or DEFAULT_DIRECTORY)
    make_demo_farm(folder, fault=not no_fault)
    click.echo(demo_note(fault=not no_fault))
    click.get_current_context().invoke(run, folder=folder)
    click.echo(f"To work in it: wind-assets serve {directory or DEFAULT_DIRECTORY}")
    click.echo(f"To see it in Dagster too: wind-assets ui {directory or DEFAULT_DIRECTORY}")


def _numbers(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> set[int]:
    numbers: set[int] = set()
    for part in (part for text in texts for part in re.split(r"[,\s]+", text.strip())):
        match = re.fullmatch(r"(?:W?T)?([0-9]{1,4})(?:-([0-9]{1,4}))?", part, re.IGNORECASE)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise click.BadParameter(f"{part!r} is not a number or a range like 2-5.")
        numbers.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return numbers


@click.command()
@click.argument("name", metavar="NAME", type=click.Choice(["penmanshiel", "kelmarsh"], case_sensitive=False))
@_directory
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
def fetch(name: str, directory: Path, zenodo_url: str, **selection: Any) -> None:
    """Download penmanshiel or kelmarsh as a farm in DIR.

    An interrupted download resumes when the command is run again.
    """
    from wind_assets.services.new_farm import fetch_farm

    with progress_bars() as progress:
        farm = fetch_farm(FarmFolder.at(directory), name, zenodo_url, progress, click.echo, **selection)
    if farm:
        _print_new_farm(farm, directory)
    else:
        click.echo(
            "farm.yaml is left as it is: check that its start, end and input.ignore let the new data in."
        )
