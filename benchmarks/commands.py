"""Timing whole commands, each in a fresh process, as a user or cron would start them."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

WIND_ASSETS = (sys.executable, "-m", "wind_assets")
WITHOUT_DAGSTER = (sys.executable, "-m", "benchmarks.without_dagster")


class Cost(NamedTuple):
    seconds: float
    peak_gb: float
    """Of the largest single process."""


def timed(*command: object) -> Cost:
    started = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - started, peak_bytes / 1e9)


def typical_seconds(*command: object) -> float:
    return median(timed(*command).seconds for _ in range(5))


def new_day_seconds(farm: Path) -> float:
    """The median of three times that the last day's file arrives at a farm that is otherwise up to date."""
    arrived, times = farm / "scada" / "new_day.csv", []
    for _ in range(3):
        arrived.unlink(missing_ok=True)
        timed(*WIND_ASSETS, "run", farm)
        shutil.copy(farm / "new_day.csv", arrived)
        times.append(timed(*WIND_ASSETS, "run", farm).seconds)
    return median(times)


def ui_backfill_seconds(farm: Path) -> float:
    """From launching a backfill of everything, as "Materialize all" does, until Dagster reports it done."""
    from wind_assets_tests.dagster_ui import running_ui

    # The sensor would do the first load itself, so the files arrive once it is off.
    waiting = (farm / "scada").rename(farm / "waiting")
    with running_ui(farm) as ui:
        ui.stop_sensor("scada_sensor")
        waiting.rename(farm / "scada")
        ui.materialize("scada_files")
        ui.wait_for_runs(1)
        started = time.perf_counter()
        ui.backfill_everything()
        ui.wait_for_backfill(seconds=3600)
        return time.perf_counter() - started
