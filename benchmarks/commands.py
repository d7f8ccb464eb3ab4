"""Timing of whole commands, each in a fresh process, and the rows of the table that reports it."""

import compileall
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

WIND_ASSETS = (sys.executable, "-m", "wind_assets")
WITHOUT_DAGSTER = (sys.executable, "-m", "benchmarks.without_dagster")


Row = tuple[str, str, str, bool]
"""The work, its target, what was measured, and whether that meets the target."""


def at_most(work: str, target: float, value: float, unit: str = "s") -> Row:
    return work, f"≤ {target} {unit}", f"{value:.{2 if value < 3 else 1}f} {unit}", value <= target


def ratio(work: str, target: float, seconds: float, base: float) -> Row:
    measured = f"{seconds / base:.2f}× ({seconds:.1f} s against {base:.1f} s)"
    return work, f"≤ {target}×", measured, seconds / base <= target


class Cost(NamedTuple):
    seconds: float
    peak_gb: float
    """Of the largest single process."""
    cpu_seconds: float


def timed(*command: object, checkout: Path | None = None) -> Cost:
    """Run a command and return its cost. With `checkout`, it runs that code in place of today's."""
    environment = os.environ | ({"PYTHONPATH": str(checkout)} if checkout else {})
    # Or this command would wait for the disk to take what the last one wrote.
    os.sync()
    started = time.perf_counter()
    process = subprocess.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, cwd=checkout, env=environment
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - started, peak_bytes / 1e9, usage.ru_utime + usage.ru_stime)


def typical_seconds(*command: object) -> float:
    return median(timed(*command).seconds for _ in range(5))


class Side(NamedTuple):
    """One side of a ratio: a farm, and the checkout that runs it in place of today's code."""

    farm: Path
    checkout: Path | None = None
    cpu_time: bool = False
    """Whether to count CPU time, which is steadier than the clock."""

    def seconds(self, command: str, *arguments: object) -> float:
        cost = timed(*WIND_ASSETS, command, self.farm, *arguments, checkout=self.checkout)
        return cost.cpu_seconds if self.cpu_time else cost.seconds


def in_turns(work: Callable[[Side, int], float], sides: Sequence[Side], turns: int) -> list[float]:
    """Each side's median of `work`, seconds. They take turns, so that a slow spell falls on all of them."""
    times = [[work(side, turn) for side in sides] for turn in range(turns)]
    return [median(seconds) for seconds in zip(*times, strict=True)]


def new_day_seconds(*sides: Side) -> list[float]:
    """Each side's median of five runs after the last day's file has arrived."""

    def new_day(side: Side, turn: int) -> float:
        arrived = side.farm / "scada" / "new_day.csv"
        arrived.unlink(missing_ok=True)
        side.seconds("run")
        shutil.copy(side.farm / "new_day.csv", arrived)
        return side.seconds("run")

    return in_turns(new_day, sides, turns=5)


def checkout_of(commit: str, directory: Path) -> Path:
    """Export a commit of this repository, compiled so that its first command is no slower than the rest."""
    archive = subprocess.run(["git", "archive", commit], check=True, capture_output=True).stdout
    directory.mkdir()
    subprocess.run(["tar", "x", "-C", directory], input=archive, check=True)
    compileall.compile_dir(directory / "wind_assets", quiet=1)
    return directory
