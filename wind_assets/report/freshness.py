"""What the report was built from, and whether that still holds. Light: the sensor asks at every tick."""

from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.files import bundled_path, digest, read_json, write_json
from wind_assets.journal.entries import journal_digest
from wind_assets.report.links import INCIDENTS_CSV
from wind_assets.report.notices import input_notices
from wind_assets.storage.warehouse import master_file

_FORMAT_VERSION = 1
_SOURCE_SUFFIXES = {".py", ".html", ".js", ".css", ".sql"}


def report_is_current(folder: FarmFolder, farm: Farm) -> bool:
    """Whether `build_report` would change nothing."""
    manifest = _manifest(folder)
    if manifest.get("csv_is_behind") and _can_be_written(folder.report / INCIDENTS_CSV):
        return False
    return manifest.get("inputs") == report_inputs(folder, farm) and all(
        has_size(folder.report / name, size) for name, size in manifest["sizes"].items()
    )


def report_inputs(folder: FarmFolder, farm: Farm) -> str:
    """A digest of all that the report shows. The master is only ever replaced whole, so `stat` tells."""
    master = master_file(folder)
    stamp = (master.stat().st_size, master.stat().st_mtime_ns) if master.exists() else None
    # Nothing of the alerts' channels is shown, and their URLs are secrets.
    settings = farm.model_dump(exclude={"cluster": True, "alerts": {"urls"}})
    return digest(design(), stamp, settings, journal_digest(folder), input_notices(folder, farm))


def csv_is_behind(folder: FarmFolder) -> bool:
    """Whether the last build had to leave `incidents.csv` as it was."""
    return bool(_manifest(folder).get("csv_is_behind"))


@cache
def design() -> str:
    """A digest of the code that draws the report, so that an upgrade redraws it."""
    sources = [
        *Path(__file__).parent.rglob("*"),
        *Path(__file__).parents[1].glob("present/*"),
        *bundled_path("sql/report").iterdir(),
    ]
    texts = [path.read_text(encoding="utf-8") for path in sorted(sources) if path.suffix in _SOURCE_SUFFIXES]
    return digest(texts, *map(version, ("wind-assets", "vl-convert-python")))


def has_size(path: Path, size: int | None) -> bool:
    try:
        return path.stat().st_size == size
    except OSError:
        return False


def recorded_sizes(folder: FarmFolder) -> dict[str, int]:
    """The files of the last finished build, by their paths below `report/`."""
    return dict(_manifest(folder).get("sizes", {}))


def record_build(
    folder: FarmFolder, inputs: str | None, sizes: Mapping[str, int], *, csv_behind: bool = False
) -> None:
    """Note the report's files, and what they show; None while they are being changed."""
    facts = {"inputs": inputs, "sizes": sizes, "csv_is_behind": csv_behind}
    write_json(_manifest_file(folder), {"format_version": _FORMAT_VERSION} | facts)


def _can_be_written(path: Path) -> bool:
    try:
        path.open("r+b").close()
    except OSError as error:
        return isinstance(error, FileNotFoundError)
    return True


def _manifest(folder: FarmFolder) -> dict[str, Any]:
    stored = read_json(_manifest_file(folder))
    return stored if isinstance(stored, dict) and stored.get("format_version") == _FORMAT_VERSION else {}


def _manifest_file(folder: FarmFolder) -> Path:
    return folder.state / "report" / "manifest.json"
