"""`wind-assets compare`."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from wind_assets.cli.shared import DAY, echo_json, echo_text, farm_directory, json_flag


@click.command()
@farm_directory
@click.argument("turbine")
@click.option(
    "--on", "day", type=DAY, metavar="DATE", required=True, help="The day of the repair or upgrade."
)
@click.option("--days", type=click.IntRange(10, 730), help="Days on each side.  [default: 90]")
@click.option("--without", metavar="TURBINE", multiple=True, help="A neighbour that changed too. Repeatable.")
@click.option("--alone", is_flag=True, help="Use the turbine's own wind, as when the whole farm changed.")
@json_flag
def compare(
    directory: Path,
    turbine: str,
    day: datetime,
    days: int | None,
    without: tuple[str, ...],
    alone: bool,
    as_json: bool,
) -> None:
    """Estimate the change in a turbine's performance at a date.

    It compares the turbine's power with its unchanged neighbours', and draws a plot in DIR/evidence/.
    """
    from wind_assets.evidence.change_at_date import change_at_date
    from wind_assets.evidence.files import write_change_plot
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.pipeline.publishing import current_tables

    folder = FarmFolder.at(directory)
    farm = folder.settings()
    with current_tables(folder) as tables:
        result = change_at_date(tables, farm, turbine, day.date(), days=days, without=without, alone=alone)
    plot = write_change_plot(folder, farm, result)
    found: dict[str, Any] = result.as_json() | {"plot": plot and str(plot)}
    if as_json:
        echo_json(found)
    else:
        echo_text("\n".join([*_findings(found), *found["notes"], *([f"\nPlot: {plot}"] if plot else [])]))


def _findings(found: Mapping[str, Any]) -> list[str]:
    subject = f"{found['turbine']} on {found['on']}"
    if found["too_early"]:
        return [f"{subject}: it is too early to tell. That takes at least 10 days with wind after the date."]
    if found["change_pct"] is None:
        return [f"{subject}: too few hours on one side of the date can be compared. Try a larger --days."]
    change, low, high = (found[f"{name}_pct"] for name in ("change", "low", "high"))
    verdict = "a gain" if low > 0 else "a loss" if high < 0 else "no clear change"
    lines = [f"{subject}: {verdict}, {change:+z.1f}% (90% interval {low:+z.1f}% to {high:+z.1f}%)."]
    if found["mwh_per_year"] is not None:
        mwh, least, most = (found[f"{end}mwh_per_year"] for end in ("", "low_", "high_"))
        lines.append(f"That is about {mwh:+z,.0f} MWh a year ({least:+z,.0f} to {most:+z,.0f}).")
    before, after = (f"{found[side]['start']} to {found[side]['end']}" for side in ("before", "after"))
    return [*lines, f"\nBefore: {before}. After: {after}."]
