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
