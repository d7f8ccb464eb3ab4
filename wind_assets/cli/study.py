"""The command `study`."""

from pathlib import Path

import click

from wind_assets.cli.shared import echo_text, farm_directory, progress_bars
from wind_assets.farm.folder import FarmFolder


@click.command()
@farm_directory
@click.option(
    "--events",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Score known events instead of injected faults: a CSV file with turbine, start and end.",
)
@click.option(
    "--arl",
    type=click.IntRange(5, 2000),
    help="Segments between false alarms, for every chart's limit.  [default: method.klf_arl, or 200]",
)
@click.option(
    "--only",
    type=click.Choice(["methods", "random", "field", "energy", "repairs", "gains"]),
    help="Run one part: the curves and charts beside their rivals, random faults, the field scenarios, "
    "the energy account, the repair check, or the comparison with the fleet.",
)
def study(directory: Path, events: Path | None, arl: int | None, only: str | None) -> None:
    """Compare the method with its rivals on this farm.

    Writes tables, plots and summary.md to DIR/study/. It takes minutes, and leaves the warehouse alone.
    """
    from wind_assets.services.study import study_farm

    folder = FarmFolder.at(directory)
    with progress_bars() as progress:
        summary, notes = study_farm(folder, progress, events=events, arl=arl, only=only)
    for note in notes:
        echo_text(f"- {note}")
    echo_text(f"\nSummary: {summary}\nTables and plots: {folder.study}")
