"""`wind-assets init`, `demo` and `fetch` start a farm."""

from __future__ import annotations

import re
import shlex
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from wind_assets.cli.daily import run_farm
from wind_assets.cli.shared import echo_text, farm_directory, progress_bars
from wind_assets.errors import WindAssetsError

if TYPE_CHECKING:
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.farm.input_settings import InputSettings
    from wind_assets.ingest.draft import Draft
    from wind_assets.ingest.index import RatedPowers


# --- `wind-assets init` ---


_LINES_SHOWN = 15


@click.command()
@farm_directory
@click.option("--force", is_flag=True, help="Infer farm.yaml again, keeping its input section and a backup.")
@click.option("--source", "url", metavar="URL", help="Pull the data from this database or folder first.")
@click.option("--query", metavar="SQL", help="The database's query, with :since in it.")
def init(directory: Path, force: bool, url: str | None, query: str | None) -> None:
    """Inspect DIR/scada/ and write a commented farm.yaml.

    Sources are pulled first: that of --source, or those of a farm.yaml that has no reference or turbine yet.
    """
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.farm.input_settings import InputSettings
    from wind_assets.ingest.draft import kept_settings, written_sections

    folder = FarmFolder.at(directory)
    existing = folder.settings_file
    if url or query:
        _write_source(existing, url, query)
    if not existing.exists():
        return write_settings(directory, InputSettings())
    sections = written_sections(existing)
    is_begun = "sources" in sections and not sections.keys() & {"reference", "turbine", "turbines"}
    if not (force or is_begun):
        raise WindAssetsError(
            f"{existing} exists already. Edit it, or add --force to infer it again from its input section."
        )
    given, rated = kept_settings(existing)
    if "sources" in sections:
        _pull_first(folder, given)
    # What the user wrote beside the sources has not been inferred, and is not inferred again.
    carried = {key: text for key, text in sections.items() if key == "sources" or is_begun}
    return write_settings(directory, given, rated, carried)


def _write_source(path: Path, url: str | None, query: str | None) -> None:
    import yaml
    from pydantic import ValidationError

    from wind_assets.farm.source_settings import SourceSettings
    from wind_assets.files import write_text

    if not url:
        raise click.BadParameter("give the database with --source too.", param_hint="--query")
    source = {"name": "database", "url": url, "query": query} if query else {"name": "remote", "url": url}
    try:
        SourceSettings.model_validate(source)
    except ValidationError as error:
        raise click.BadParameter(
            error.errors()[0]["msg"].removeprefix("Value error, "), param_hint="--query"
        ) from None
    text = yaml.safe_dump({"sources": [source]}, sort_keys=False, allow_unicode=True, width=1 << 20)
    if path.exists() and path.read_text("utf-8", "replace") != text:
        raise WindAssetsError(
            f"{path} exists already. Write the source under `sources` in it, and omit --source."
        )
    write_text(path, text)


def _pull_first(folder: FarmFolder, given: InputSettings) -> None:
    """Pull every source, or fail: settings that were inferred from a part of the history would be wrong."""
    from wind_assets.farm.loading import load_first_settings
    from wind_assets.ingest.sources.pulling import pull_sources, require_first_pull

    folder.check_format()
    first = load_first_settings(folder.settings_file)
    with progress_bars() as progress:
        pulls = pull_sources(folder, first.sources, given, first.start, progress)
    require_first_pull(folder, given, pulls)
    echo_text("\n".join(pull.sentence() for pull in pulls))
    if any(pull.problem for pull in pulls):
        raise WindAssetsError(
            "Not every source could be pulled. Run init again: it goes on where it stopped."
        )


def write_settings(
    directory: Path,
    given: InputSettings,
    rated: RatedPowers | None = None,
    carried: dict[str, str] | None = None,
) -> None:
    """Infer and write `farm.yaml`, and say what was inferred. The `carried` sections stay as written."""
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.ingest.draft import draft_farm, save_farm_file
    from wind_assets.ingest.index import RatedPowers

    folder, shown = FarmFolder.at(directory), shlex.quote(str(directory))
    folder.check_format()
    with progress_bars() as progress:
        draft = draft_farm(folder, given, rated or RatedPowers(), progress)
    _list("Notices", draft.catalog.notices, limit=None)
    _list("Set aside", draft.catalog.problems)
    if not (draft.catalog.spans() or draft.catalog.problems or draft.input.undecided):
        raise WindAssetsError(
            f"No turbine in {folder.scada} has both wind speed and power yet. "
            "Add an export, or see the notices."
        )
    backup = save_farm_file(folder, draft, carried or {})
    _list("Inferred", [*_inferences(draft), *draft.input.inferred], limit=None)
    _list("Warnings", draft.warnings)
    _list("Could not decide (see the comments in farm.yaml)", draft.input.undecided)
    click.echo(f"Wrote {folder.settings_file}{f'; the earlier one is now {backup}' if backup else ''}.")
    if not draft.complete:
        raise WindAssetsError(
            f"farm.yaml is not complete. Settle what is named above, then run "
            f"`wind-assets init --force {shown}`."
        )
    first = "Settle what could not be decided" if draft.input.undecided else "Check the reference period"
    click.echo(f"{first}, then run `wind-assets run {shown}`.")


def _inferences(draft: Draft) -> list[str]:
    settings, turbines = draft.settings, list(draft.catalog.spans())
    if "start" not in settings:
        return []
    layouts = Counter(table.layout for table in draft.tables)
    lines = [
        f"tables: {', '.join(f'{count} {layout}' for layout, count in layouts.most_common())}",
        *_columns(draft),
        f"turbines ({len(turbines)}): {', '.join(turbines[:20])}{', …' * (len(turbines) > 20)}",
        f"dates: {settings['start']} to {draft.last_day}{'' if 'end' in settings else ', live'}",
        f"reference period: {settings['reference']['start']} to {settings['reference']['end']}",
    ]
    if "rated_power_kw" in (spec := settings.get("turbine", {})):
        lines += [
            f"rated power: {spec['rated_power_kw']:g} kW, from {draft.rated_power_source}",
            f"cut-in: {spec['cut_in_ms']:g} m/s; rated speed: {spec['rated_speed_ms']:g} m/s",
        ]
    if settings["turbines"]:
        lines.append(f"turbines with values of their own: {len(settings['turbines'])}")
    if "timezone" not in draft.input.section:
        lines.append("stamps that state no offset or zone are taken as UTC (else set input.timezone)")
    return lines


def _columns(draft: Draft) -> list[str]:
    lines = []
    for signal in ("wind_speed", "power"):
        used = {own.heading: own.used for table in draft.tables if (own := table.units.get(signal))}
        shown = [f"{heading!r}{f' as {unit}' if unit else ''}" for heading, unit in used.items()]
        lines.append(f"{signal.replace('_', ' ')}: {', '.join(shown[:5])}{', …' * (len(shown) > 5)}")
    if passed := dict.fromkeys(heading for table in draft.tables for heading in table.look_alikes):
        lines.append(f"not read: {', '.join(map(repr, passed))}")
    return lines


def _list(title: str, items: Sequence[object], limit: int | None = _LINES_SHOWN) -> None:
    if items:
        click.echo(f"{title}:")
    for item in items[:limit]:
        echo_text(f"  {item}")
    if limit and len(items) > limit:
        click.echo(f"  and {len(items) - limit} more")


# --- `wind-assets demo` ---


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


# --- `wind-assets fetch` ---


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
    from wind_assets.ingest.downloads import PUBLIC_FARMS, Zenodo, choose_files, download_files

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
