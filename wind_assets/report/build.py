"""Writing the report."""

from pathlib import Path

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.files import write_text
from wind_assets.progress import Progress, no_progress


def build_report(folder: FarmFolder, farm: Farm, progress: Progress = no_progress) -> Path:
    """Bring `report/` into line with the published tables, and return the path of its first page."""
    index = folder.report / "index.html"
    write_text(index, "<!doctype html><title>Fleet report</title>")
    return index
