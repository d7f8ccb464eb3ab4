"""One page for several farms. It stands alone, and links to each farm's own report."""

import os
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from wind_assets.farm.folder import FarmFolder
from wind_assets.files import write_text
from wind_assets.report.assets import STATIC
from wind_assets.report.overview import attention_across
from wind_assets.report.records import Record
from wind_assets.report.templating import render


def write_portfolio(farms: Sequence[Record], page: Path) -> None:
    """`farms` is the result of `wind_assets.health.portfolio.portfolio_status`."""
    linked = [farm | {"root": _address(FarmFolder.at(farm["folder"]).report, page.parent)} for farm in farms]
    style = (STATIC / "report.css").read_text(encoding="utf-8")
    write_text(page, render("portfolio.html", farms=linked, attention=attention_across(linked), style=style))


def _address(folder: Path, start: Path) -> str:
    """Relative where it can be, so that the page and the farms can be moved together."""
    try:
        return f"./{quote(Path(os.path.relpath(folder, start)).as_posix())}/"
    except ValueError:
        return f"{folder.as_uri()}/"
