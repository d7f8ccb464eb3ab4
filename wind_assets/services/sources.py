"""Pulling a farm's sources into `scada/`."""

from collections.abc import Sequence
from datetime import date

from wind_assets.errors import ArgumentError, WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.ingest.sources.pulling import PullOutcome, pull_sources
from wind_assets.ingest.sources.transfer import DaysAgain
from wind_assets.runtime import Progress, no_progress


def pull(
    folder: FarmFolder,
    names: Sequence[str] = (),
    progress: Progress = no_progress,
    *,
    first: date | None = None,
    last: date | None = None,
) -> list[PullOutcome]:
    """Pull what is new in the named sources, or in all; with `first`, pull those days again.

    A source that fails raises nothing: its outcome has the problem.
    """
    if last and (not first or last < first):
        raise ArgumentError(f"To pull up to {last}, give --from too, with the same or an earlier day.")
    farm = folder.settings()
    known = [source.name for source in farm.sources]
    if not known:
        raise WindAssetsError(f"{folder.settings_file} has no sources. Add one, as docs/sources.md shows.")
    if unknown := [name for name in names if name not in known]:
        raise WindAssetsError(f"There is no source {unknown[0]!r}. Choose from {', '.join(known)}.")
    chosen = [source for source in farm.sources if not names or source.name in names]
    again = DaysAgain(first, last) if first else None
    return pull_sources(folder, chosen, farm.input, farm.start, progress, again)
