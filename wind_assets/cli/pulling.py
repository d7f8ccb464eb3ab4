"""`wind-assets pull` fetches a farm's sources without computing anything."""

from datetime import datetime
from pathlib import Path

import click

from wind_assets.cli.shared import DAY, echo_text, farm_directory, progress_bars
from wind_assets.errors import WindAssetsError


@click.command()
@farm_directory
@click.option(
    "--source", "names", multiple=True, metavar="NAME", help="Pull only this source. [default: all]"
)
@click.option(
    "--from", "first", type=DAY, metavar="DAY", help="Pull again from this day. A folder is fetched whole."
)
@click.option(
    "--to", "last", type=DAY, metavar="DAY", help="The last day to pull again. [default: the newest]"
)
def pull(directory: Path, names: tuple[str, ...], first: datetime | None, last: datetime | None) -> None:
    """Pull the sources into DIR/scada/, or pull a span again.

    `wind-assets run` pulls what is new by itself.
    """
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.ingest.sources.pulling import pull_sources
    from wind_assets.ingest.sources.transfer import DaysAgain

    if last and (not first or last < first):
        raise click.BadParameter("give --from too, with the same or an earlier day.", param_hint="--to")
    folder = FarmFolder.at(directory)
    farm = folder.settings()
    known = [source.name for source in farm.sources]
    if not known:
        raise WindAssetsError(f"{folder.settings_file} has no sources. Add one, as docs/sources.md shows.")
    if unknown := [name for name in names if name not in known]:
        raise WindAssetsError(f"There is no source {unknown[0]!r}. Choose from {', '.join(known)}.")
    chosen = [source for source in farm.sources if not names or source.name in names]
    again = DaysAgain(first.date(), last.date() if last else None) if first else None
    with progress_bars() as progress:
        outcomes = pull_sources(folder, chosen, farm.input, farm.start, progress, again)
    echo_text("\n".join(outcome.sentence() for outcome in outcomes))
    if any(outcome.problem for outcome in outcomes):
        raise WindAssetsError("Not every source could be pulled.")
