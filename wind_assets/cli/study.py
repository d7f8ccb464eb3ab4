"""`wind-assets study` compares the method with its rivals on one farm."""

from pathlib import Path

import click

from wind_assets.cli.shared import echo_text, farm_directory, progress_bars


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
    if events and only not in (None, "methods"):
        raise click.UsageError(f"--only {only} injects its own faults. Leave out --events.")
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.ingest.catalog import scan
    from wind_assets.monitoring.klf import DEFAULT_ARL
    from wind_assets.study.bench import Bench
    from wind_assets.study.faults import read_events
    from wind_assets.study.output import summary_path, write_study
    from wind_assets.study.run import run_study

    folder = FarmFolder.at(directory)
    farm = folder.settings()
    with progress_bars() as progress:
        catalog = scan(folder, farm, progress)
        bench = Bench(farm, catalog, read_events(events, sorted(catalog.spans())) if events else None)
        results = run_study(bench, arl or farm.method.klf_arl or DEFAULT_ARL, progress, only)
        if catalog.problems:
            results.notes.append("Some files in scada/ could not be read and are left out; `run` lists them.")
        write_study(results, folder.study, progress)
    for note in results.notes:
        echo_text(f"- {note}")
    echo_text(f"\nSummary: {summary_path(results, folder.study)}\nTables and plots: {folder.study}")
