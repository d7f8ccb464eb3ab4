"""The files in a farm's `study/` folder."""

from pathlib import Path

import altair as alt
import vl_convert

from wind_assets.files import replacing, spreadsheet_csv, write_text
from wind_assets.runtime import Progress, no_progress
from wind_assets.study.plots import PLOTS
from wind_assets.study.run import Study
from wind_assets.study.summary import OPTIONAL_TABLES, summary_markdown

_DECIMALS = 6


def summary_path(study: Study, directory: Path) -> Path:
    """One part's summary does not replace that of a whole study."""
    return directory / (f"summary_{study.only}.md" if study.only else "summary.md")


def write_study(study: Study, directory: Path, progress: Progress = no_progress) -> None:
    """Replace the results of an earlier study. Any other file there is the user's, and stays."""
    for name in () if study.only else OPTIONAL_TABLES.keys() - study.tables.keys():
        (directory / f"{name}.csv").unlink(missing_ok=True)
    for name, table in study.tables.items():
        write_text(directory / f"{name}.csv", spreadsheet_csv(table.round(_DECIMALS)))
    write_text(summary_path(study, directory), summary_markdown(study))
    for done, (name, draw) in enumerate(PLOTS.items() if "charts" in study.tables else (), 1):
        path, chart = directory / f"{name}.png", draw(study)
        if chart is None:
            path.unlink(missing_ok=True)
        else:
            with replacing(path) as partial, alt.data_transformers.disable_max_rows():
                partial.write_bytes(vl_convert.vegalite_to_png(chart.to_dict(), scale=1.5))
        progress("Drawing", done, len(PLOTS))
