"""The files below `report/`, and whether they are current.

Scripts and data carry a fingerprint in their names, and pages are written after them. So whenever a build
stops, every page finds the files it names, and a browser's cache never serves old ones.
"""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from platformdirs import user_cache_path

from wind_assets import files
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import journal_digest
from wind_assets.farm.settings import Farm
from wind_assets.files import bundled_path, digest
from wind_assets.records.events import Incident
from wind_assets.report.links import INCIDENTS_CSV
from wind_assets.results.overview import input_notices
from wind_assets.results.reading import record_of
from wind_assets.storage.issued import issued_stamps
from wind_assets.storage.schema import table_schema
from wind_assets.storage.warehouse import master_file

# --- What the report was built from, and whether that still holds ---
# This must be quick, as the sensor asks at every tick.


_MANIFEST, _FORMAT_VERSION = "report/manifest.json", 1
_SOURCE_PACKAGES = ("records", "report", "results", "wording")
_SOURCE_SUFFIXES = {".py", ".html", ".js", ".css", ".sql"}


class Basis(NamedTuple):
    """What a report shows, apart from the journal's notes and acknowledgements, and with them."""

    figures: str
    """Digest of all but those remarks."""
    remarks: list[list[str | None]]
    """The rows of `sql/report/remarks.sql`."""


@dataclass(frozen=True)
class Manifest:
    """The record of the last build."""

    inputs: str | None = None
    """Its `report_inputs`; None during a build."""
    sizes: dict[str, int] = field(default_factory=dict)
    """Bytes of its files, by their paths below `report/`."""
    basis: Basis | None = None
    csv_is_behind: bool = False
    """Whether it had to leave `incidents.csv` as it was."""

    def save(self, folder: FarmFolder) -> None:
        files.write_json(folder.state / _MANIFEST, {"format_version": _FORMAT_VERSION} | vars(self))


_NO_BUILD = Manifest()


def last_build(folder: FarmFolder) -> Manifest:
    stored = files.read_json(folder.state / _MANIFEST)
    if not isinstance(stored, dict) or stored.get("format_version") != _FORMAT_VERSION:
        return _NO_BUILD
    return record_of(Manifest, stored, basis=stored.get("basis") and Basis(*stored["basis"]))


def report_is_current(folder: FarmFolder, farm: Farm) -> bool:
    built = last_build(folder)
    if built.csv_is_behind and _can_be_written(folder.report / INCIDENTS_CSV):
        return False
    return built.inputs == report_inputs(folder, farm) and all(
        _has_size(folder.report / name, size) for name, size in built.sizes.items()
    )


def report_inputs(folder: FarmFolder, farm: Farm) -> str:
    """Digests of all that the report shows: of the tables, and of the rest."""
    return f"{_tables_digest(folder)} {digest(inputs_beside_tables(folder, farm), journal_digest(folder))}"


def report_is_behind_tables(folder: FarmFolder) -> bool:
    """Whether there is a report whose build was interrupted, or is older than the tables."""
    built = last_build(folder) if folder.report.exists() else _NO_BUILD
    return built is not _NO_BUILD and not str(built.inputs).startswith(_tables_digest(folder))


def _tables_digest(folder: FarmFolder) -> str:
    """The master is only ever replaced whole, so its `stat` will do."""
    master = master_file(folder)
    return digest(master.exists() and (master.stat().st_size, master.stat().st_mtime_ns))


def inputs_beside_tables(folder: FarmFolder, farm: Farm) -> str:
    """Digest of the code, the settings, the notices and the issued reports that the report shows."""
    # Nothing of the alerts' channels is shown, and their URLs are secrets.
    settings = farm.model_dump(exclude={"cluster": True, "alerts": {"urls"}})
    return digest(design(), settings, input_notices(folder, farm), issued_stamps(folder))


@cache
def design() -> str:
    """Digest of the code that draws the report, so that an upgrade redraws it."""
    sources = [
        *(path for name in _SOURCE_PACKAGES for path in (Path(__file__).parents[1] / name).rglob("*")),
        bundled_path("sql/account.sql"),
        *bundled_path("sql/report").iterdir(),
        *bundled_path("sql/rank").iterdir(),
        *bundled_path("sql/analysts").iterdir(),
    ]
    texts = [path.read_text(encoding="utf-8") for path in sorted(sources) if path.suffix in _SOURCE_SUFFIXES]
    return digest(texts, *map(version, ("wind-assets", "vl-convert-python")))


def _has_size(path: Path, size: int | None) -> bool:
    try:
        return path.stat().st_size == size
    except OSError:
        return False


def _can_be_written(path: Path) -> bool:
    try:
        path.open("r+b").close()
    except OSError as error:
        return isinstance(error, FileNotFoundError)
    return True


# --- Writing and sweeping the files ---

_FOLDERS = ("assets", "data", "months", "turbines")
_GENERATED_NAME = re.compile(r".+-[0-9a-f]{10}\.(html|js|css)|\d{4}-\d\d\.html")


def stamped(name: str, *fingerprint: object) -> str:
    """`data/x.js` as `data/x-<digest>.js`."""
    stem, _, suffix = name.rpartition(".")
    return f"{stem}-{digest(fingerprint)[:10]}.{suffix}"


class Site:
    """The files of a build below `report/`."""

    def __init__(self, root: Path, recorded_sizes: Mapping[str, int]) -> None:
        self._root, self._recorded = root, recorded_sizes
        self.sizes: dict[str, int] = {}
        """Bytes of every file that this build has written or kept."""

    def keep(self, name: str) -> bool:
        """Keep a `stamped` file of the last build, or return False where it is absent or cut short."""
        if not _has_size(self._root / name, self._recorded.get(name)):
            return False
        self.sizes[name] = self._recorded[name]
        return True

    def write(self, name: str, text: str) -> None:
        """Write a file, unless it holds this text already."""
        path, content = self._root / name, text.encode(errors="replace")
        if not (_has_size(path, len(content)) and path.read_bytes() == content):
            files.write_bytes(path, content)
        self.sizes[name] = len(content)

    def provide(self, name: str, text: Callable[[], str]) -> str:
        """Keep a `stamped` file or else write it, and return its name."""
        if not self.keep(name):
            self.write(name, text())
        return name

    def sweep(self) -> None:
        """Remove what earlier builds wrote and this one does not need. The user's files stay."""
        files.remove_partials(self._root)
        for folder in _FOLDERS:
            files.remove_partials(self._root / folder)
            for path in (self._root / folder).glob("*"):
                if _GENERATED_NAME.fullmatch(path.name) and f"{folder}/{path.name}" not in self.sizes:
                    path.unlink()


def write_incidents_csv(site: Site, incidents: list[Incident]) -> bool:
    """Write `incidents.csv`. Return False if it cannot be replaced, as on Windows while Excel has it open."""
    columns = [column.name for column in table_schema("incidents").columns]
    rows = ([getattr(incident, name) for name in columns] for incident in incidents)
    text = files.spreadsheet_csv(columns, rows, decimals=3)
    try:
        # Without a byte order mark Excel takes UTF-8 for a local code page; with one, some scripts stumble.
        site.write(INCIDENTS_CSV, text if text.isascii() else f"\ufeff{text}")
    except (WindAssetsError, PermissionError) as error:
        if not isinstance(error.__cause__ or error, PermissionError):
            raise
        return False
    return True


# --- What takes seconds to make and is the same for every farm, kept in the user's cache folder ---
# The folder may be deleted at any time. Where it cannot be written, everything is made again each time.


def cache_folder() -> Path:
    return user_cache_path("wind-assets", appauthor=False)


def cached_text(name: str, make: Callable[[], str]) -> str:
    """The text cached under `name`, from `make` where it is absent or damaged."""
    path = cache_folder() / name
    with suppress(OSError, ValueError):
        checksum, _, text = path.read_text(encoding="utf-8").partition("\n")
        if checksum == digest(text):
            return text
    text = make()
    with suppress(WindAssetsError, OSError):
        files.write_text(path, f"{digest(text)}\n{text}")
    return text
