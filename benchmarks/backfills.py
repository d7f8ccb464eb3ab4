"""Backfills from the UI, each against `wind-assets run` on the same files."""

import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.commands import WIND_ASSETS, Row, at_most, ratio, timed
from benchmarks.farms import build_farm
from wind_assets.farm.folder import FarmFolder
from wind_assets.sample.demo import make_demo_farm
from wind_assets_tests.dagster_ui import running_ui

_MAX_TIMES_RUN = 3
_SMALL_SECONDS = 30
_SMALL = [f"2014-0{month}-01|{turbine}" for month in (1, 2, 3) for turbine in ("R80711", "R80721")]


def backfill_rows(scratch: Path, turbines: int, years: float, run_seconds: float) -> Iterator[Row]:
    """The table's rows on backfills. `run_seconds` is the time of a first `run` of that size."""
    seconds = backfill_seconds(_sample(scratch / "small-backfill"), _SMALL)
    yield at_most("A backfill of 2 turbines × 3 months from the UI", _SMALL_SECONDS, seconds)

    run = timed(*WIND_ASSETS, "run", _sample(scratch / "sample-run")).seconds
    yield _against_run("The sample", backfill_seconds(_sample(scratch / "sample-backfill")), run)

    seconds = backfill_seconds(build_farm(scratch / "backfill", turbines, years))
    yield _against_run(f"{turbines} turbines × {years} years", seconds, run_seconds)


def backfill_seconds(farm: Path, partitions: list[str] | None = None) -> float:
    """Seconds from launching "Materialize all" until Dagster reports the backfill done.

    The files have been parsed before, since the UI can offer only turbines that it has seen.
    """
    # The sensor would do the first load itself, so the files arrive once it is off.
    waiting = (farm / "scada").rename(farm / "waiting")
    with running_ui(farm) as ui:
        ui.stop_sensor("scada_sensor")
        waiting.rename(farm / "scada")
        ui.materialize("scada_files")
        ui.wait_for_runs(1)
        started = time.perf_counter()
        ui.backfill(partitions)
        ui.wait_for_backfill(seconds=3600)
        return time.perf_counter() - started


def _sample(root: Path) -> Path:
    make_demo_farm(FarmFolder.at(root), fault=True)
    return root


def _against_run(what: str, seconds: float, run: float) -> Row:
    return ratio(f"{what} as a backfill from the UI, against `run`", _MAX_TIMES_RUN, seconds, run)
