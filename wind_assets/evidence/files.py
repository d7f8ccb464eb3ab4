"""The files in a farm's `evidence/` folder."""

from pathlib import Path

import vl_convert

from wind_assets.evidence.change_at_date import ChangeAtDate
from wind_assets.evidence.charts import change_chart
from wind_assets.evidence.figures import daily_ratios
from wind_assets.evidence.pack import Pack
from wind_assets.evidence.page import pack_html
from wind_assets.evidence.workbook import write_workbook
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.files import replacing, slug, write_text
from wind_assets.repairs.outcome import with_interval


def write_pack(folder: FarmFolder, pack: Pack) -> tuple[Path, Path]:
    """Write the page and the workbook, and return their paths."""
    name = pack.incident["incident_id"]
    # An id that was written into the journal by hand may be any text.
    stem = folder.root / "evidence" / (name if name.isascii() and name.isalnum() else slug(name))
    page, workbook = stem.with_suffix(".html"), stem.with_suffix(".xlsx")
    write_text(page, pack_html(pack))
    with replacing(workbook) as partial:
        write_workbook(pack, partial)
    return page, workbook


def write_change_plot(folder: FarmFolder, farm: Farm, result: ChangeAtDate) -> Path | None:
    """Draw the days on both sides of the date as a PNG, and return its path; None without an estimate."""
    found = result.comparison
    if result.too_early or not found.change:
        return None
    days = daily_ratios(found.hours, farm.spec(found.turbine).rated_power_kw)
    name = "".join(filter(str.isprintable, found.turbine))
    chart = change_chart(days, found, result.day, f"{name} on {result.day}: {with_interval(found.change)}")
    path = folder.root / "evidence" / f"compare-{result.day}-{slug(found.turbine)}.png"
    with replacing(path) as partial:
        partial.write_bytes(vl_convert.vegalite_to_png(chart, scale=1.5))
    return path
