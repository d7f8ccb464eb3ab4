"""The public farms, and which of their files a choice of years and turbines needs."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.fetching.zenodo import RemoteFile, Zenodo
from wind_assets.progress import Progress, no_progress

_PUBLISHER = "Cubico Sustainable Investments (C. Plumley)"
_YEARLY_ZIP = re.compile(r"[\w -]*SCADA[ _]+(?P<year>\d{4})[\w -]*\.zip", re.IGNORECASE)
_TURBINE_RANGE = re.compile(r"WT[ _]*(\d\d?) ?- ?(\d\d?)", re.IGNORECASE)
_STATIC_TABLE = re.compile(r"[\w -]*WT[ _]static\.(?:csv|xlsx)", re.IGNORECASE)


@dataclass(frozen=True)
class PublicFarm:
    name: str
    first_record: int
    latest_record: int
    doi: str
    turbines: tuple[str, ...]
    """Their numbers, as the file names spell them."""

    @property
    def credit(self) -> str:
        return f"{self.name} wind farm data: {_PUBLISHER}, doi:{self.doi}, CC-BY-4.0."

    def other_turbines(self, chosen: Collection[int]) -> tuple[str, ...]:
        """Patterns for `input.ignore`: a zip holds several turbines, and is kept whole for its checksum."""
        return tuple(
            f"*_{self.name}_{own}_20??-*" for own in self.turbines if chosen and int(own) not in chosen
        )


PUBLIC_FARMS = {
    "penmanshiel": PublicFarm(
        "Penmanshiel",
        5946808,
        16807304,
        "10.5281/zenodo.5946807",
        tuple(f"{n:02}" for n in range(1, 16) if n != 3),
    ),
    "kelmarsh": PublicFarm("Kelmarsh", 5841834, 16807551, "10.5281/zenodo.5841833", tuple("123456")),
}


def choose_files(
    farm: PublicFarm, files: list[RemoteFile], years: Collection[int], turbines: Collection[int]
) -> list[RemoteFile]:
    """The static table and the yearly zips. No years, or no turbines, means all."""
    if unknown := sorted(set(turbines) - set(map(int, farm.turbines))):
        raise WindAssetsError(
            f"{farm.name} has no turbine {unknown[0]}. Choose from {', '.join(farm.turbines)}."
        )
    zips = [(int(match["year"]), file) for file in files if (match := _YEARLY_ZIP.fullmatch(file.key))]
    zips = [(year, file) for year, file in zips if _holds_any(file.key, turbines)]
    offered = sorted({year for year, _ in zips})
    if not offered:
        raise WindAssetsError(
            f"The record lists no yearly SCADA zips. Download them from doi:{farm.doi} into scada/, and run "
            "`wind-assets init`."
        )
    if absent := sorted(set(years) - set(offered)):
        raise WindAssetsError(
            f"{farm.name} has no data for {absent[0]}. Choose from {', '.join(map(str, offered))}."
        )
    static = [file for file in files if _STATIC_TABLE.fullmatch(file.key)]
    return static + sorted(
        (file for year, file in zips if not years or year in years), key=lambda file: file.key
    )


def download_files(
    zenodo: Zenodo, files: list[RemoteFile], folder: FarmFolder, progress: Progress = no_progress
) -> int:
    """Put the files in `scada/`, and return how many were not there already."""
    with folder.lock("fetch"):
        unfinished = folder.state / "downloads"
        return sum(
            zenodo.download(file, folder.scada / file.key, unfinished / file.md5, progress) for file in files
        )


def _holds_any(key: str, turbines: Collection[int]) -> bool:
    held = _TURBINE_RANGE.search(key)
    return not turbines or not held or any(int(held[1]) <= number <= int(held[2]) for number in turbines)
