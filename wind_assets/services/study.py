"""Comparing the method with its rivals on a farm's data."""

from pathlib import Path

from wind_assets.errors import ArgumentError
from wind_assets.farm.folder import FarmFolder
from wind_assets.ingest.catalog import scan
from wind_assets.monitoring.klf import DEFAULT_ARL
from wind_assets.runtime import Progress
from wind_assets.study.bench import Bench
from wind_assets.study.faults import read_events
from wind_assets.study.output import write_study
from wind_assets.study.run import run_study


def study_farm(
    folder: FarmFolder, progress: Progress, *, events: Path | None, arl: int | None, only: str | None
) -> tuple[Path, list[str]]:
    """Write the study, or its part `only`, and return its summary's path and its notes.

    `events` is a table of known events to score, and `arl` the number of segments between false alarms.
    """
    if events and only not in (None, "methods"):
        raise ArgumentError(f"--only {only} injects faults itself. Leave out --events.")
    farm = folder.settings()
    catalog = scan(folder, farm, progress)
    bench = Bench(farm, catalog, read_events(events, sorted(catalog.spans())) if events else None)
    results = run_study(bench, arl or farm.method.klf_arl or DEFAULT_ARL, progress, only)
    if catalog.problems:
        results.notes.append("Some files in scada/ could not be read and are left out; `run` lists them.")
    return write_study(results, folder.study, progress), results.notes
