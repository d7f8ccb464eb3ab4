"""Print the table of docs/performance.md. The two sides of each ratio are measured in the same call."""

import os
import platform
import shutil
import tempfile
from collections.abc import Iterator
from datetime import timedelta
from functools import cached_property, partial
from pathlib import Path
from statistics import mean
from typing import Any

import click
import duckdb

from benchmarks.commands import (
    WIND_ASSETS,
    WITHOUT_DAGSTER,
    Cost,
    Row,
    Side,
    at_most,
    checkout_of,
    in_turns,
    new_day_seconds,
    ratio,
    timed,
    typical_seconds,
)
from benchmarks.farms import LAST_DAY, SENSORS, build_farm
from wind_assets.runtime import ONE_BLAS_THREAD

Rows = Iterator[Row]

RELEASE = "64e9459"
BEFORE_SIGNALS = "c0a004e"
"""The last commit that kept no component temperature."""
PARTS = (
    *("fit", "demo", "run", "day", "idle", "month", "report", "pages", "backfill"),
    *("large_day", "note", "allocate", "fleet", "reading", "signals", "signal_query", "workbench"),
)
_LARGE, _SMALL, _YEARS = 100, 4, 2
"""Turbines of the two farms on which a team's actions are timed, and the years of each."""


class Benchmark:
    """One method for each of `PARTS`."""

    def __init__(self, scratch: Path, turbines: int, years: float) -> None:
        self.scratch, self.turbines, self.years = scratch, turbines, years

    def _new_farm(self, name: str, turbines: int, years: float) -> Path:
        return build_farm(self.scratch / name, turbines, years)

    def _loaded(self, name: str, checkout: Path | None = None) -> tuple[Path, Cost]:
        farm = self._new_farm(name, self.turbines, self.years)
        return farm, timed(*WIND_ASSETS, "run", farm, checkout=checkout)

    def _side(self, name: str, turbines: int, checkout: Path | None = None) -> Side:
        timed(*WIND_ASSETS, "run", farm := self._new_farm(name, turbines, _YEARS), checkout=checkout)
        return Side(farm, checkout)

    @cached_property
    def _large(self) -> tuple[Side, Side]:
        """A large farm of today's code, and the same of the release."""
        return self._side("large", _LARGE), self._side("large-released", _LARGE, self._release)

    @cached_property
    def _release(self) -> Path:
        return checkout_of(RELEASE, self.scratch / "release")

    @cached_property
    def _first_run(self) -> tuple[Path, Cost]:
        return self._loaded("run")

    @cached_property
    def _first_run_of_release(self) -> tuple[Path, Cost]:
        return self._loaded("released", self._release)

    def fit(self) -> Rows:
        from benchmarks.fitting import fit_milliseconds

        cvi, gpr = fit_milliseconds()
        measured = f"{gpr / cvi:.0f}× ({cvi:.2f} ms against {gpr:.0f} ms)"
        yield "One 500-row CVI fit", "≥ 250× faster than GPR", measured, gpr / cvi >= 250

    def demo(self) -> Rows:
        yield at_most("`demo`", 60, timed(*WIND_ASSETS, "demo", self.scratch / "demo").seconds)

    def run(self) -> Rows:
        # In the order A B B A, so that a steady change in the machine's speed cancels.
        costs = [
            self._first_run,
            self._first_run_of_release,
            self._loaded("released-2", self._release),
            self._loaded("run-2"),
        ]
        seconds, released = (mean(costs[at][1].seconds for at in turns) for turns in ((0, 3), (1, 2)))
        yield at_most(f"`run`, {self.turbines} turbines × {self.years} years, from CSV", 60, seconds)
        yield ratio(f"… against commit {RELEASE}", 0.8, seconds, released)
        plain = timed(*WITHOUT_DAGSTER, self._new_farm("plain", self.turbines, self.years)).seconds
        yield ratio("… against the same work without Dagster", 1.5, seconds, plain)

    def day(self) -> Rows:
        young = self._new_farm("young", self.turbines, 0.5)
        seconds, short = new_day_seconds(Side(self._first_run[0]), Side(young))
        yield at_most(f"One new day for {self.turbines} turbines", 15, seconds)
        yield ratio("… against half a year of history", 1.2, seconds, short)

    def large_day(self) -> Rows:
        work = f"One new day for {_LARGE} turbines × {_YEARS} years, against commit {RELEASE}"
        yield ratio(work, 0.6, *new_day_seconds(*self._large))

    def note(self) -> Rows:
        sides = (*self._large, self._side("small", _SMALL))
        for work, subjects, flags in (
            ("A note on a stop", "SELECT outage_id FROM outages", ["--note", "Seen"]),
            ("An acknowledgement of an incident", "SELECT incident_id FROM incidents", ["--acknowledge"]),
        ):
            seconds, released, small = in_turns(partial(_record, subjects, flags), sides, turns=7)
            yield ratio(
                f"{work}, and `status`, {_LARGE} turbines, against commit {RELEASE}", 0.3, seconds, released
            )
            yield ratio(f"… against {_SMALL} turbines", 1.2, seconds, small)

    def allocate(self) -> Rows:
        against = f"ten months back, {_LARGE} turbines, against commit {RELEASE}"
        yield ratio(f"A stop's new category, {against}", 0.5, *in_turns(_allocate_stop, self._large, turns=5))
        yield ratio(f"A day's grid order, {against}", 0.5, *in_turns(_allocate_order, self._large, turns=2))

    def idle(self) -> Rows:
        farm = self._first_run[0]
        yield at_most("`run` with nothing to do", 2, typical_seconds(*WIND_ASSETS, "run", farm))
        yield at_most("`status`", 1, typical_seconds(*WIND_ASSETS, "status", farm))
        yield at_most("`--help`", 0.3, typical_seconds(*WIND_ASSETS, "--help"))

    def month(self) -> Rows:
        farm = self._first_run[0]
        yield at_most("`monthly`", 3, typical_seconds(*WIND_ASSETS, "monthly", farm, f"{LAST_DAY:%Y-%m}"))
        yield at_most("`rank`", 3, typical_seconds(*WIND_ASSETS, "rank", farm))

    def report(self) -> Rows:
        farm = self._first_run[0]
        shutil.rmtree(farm / "report")
        yield at_most("`report`, from nothing", 10, timed(*WIND_ASSETS, "report", farm).seconds)

    def backfill(self) -> Rows:
        from benchmarks.backfills import backfill_rows

        yield from backfill_rows(self.scratch, self.turbines, self.years, self._first_run[1].seconds)

    def pages(self) -> Rows:
        from benchmarks.pages import page_seconds

        fleet, turbine = page_seconds(self._first_run[0])
        yield at_most("Opening the fleet page", 2, fleet)
        yield at_most("Opening a turbine's page", 2, turbine)

    def fleet(self) -> Rows:
        before = self._loaded("before-fleet")[1].seconds
        large = timed(*WIND_ASSETS, "run", farm := self._new_farm("fleet", 10 * self.turbines, self.years))
        shutil.rmtree(farm)
        small = mean([before, self._loaded("after-fleet")[1].seconds])
        work = f"`run`, {10 * self.turbines} turbines against {self.turbines}"
        yield ratio(work, 10.5, large.seconds, small)
        yield at_most("… peak memory of a process", 1.2, large.peak_gb, "GB")

    def signals(self) -> Rows:
        before = checkout_of(BEFORE_SIGNALS, self.scratch / "before-signals")
        for sensors, target in ((0, 1.05), (len(SENSORS), 1.5)):
            farms = (self.scratch / f"{name}-{sensors}" for name in ("signals", "ignored"))
            sides = [
                Side(build_farm(farm, self.turbines, self.years, sensors), checkout, cpu_time=True)
                for farm, checkout in zip(farms, (None, before), strict=True)
            ]
            against = f"{sensors} temperatures, CPU time against commit {BEFORE_SIGNALS}"
            yield ratio(f"`run`, {against}", target, *in_turns(_first_load, sides, turns=2))
            yield ratio(f"One new day, {against}", target, *new_day_seconds(*sides))

    def signal_query(self) -> Rows:
        from benchmarks.signal_query import query_seconds

        work = f"A year of one signal of three turbines, of {_LARGE} with {len(SENSORS)} temperatures"
        yield at_most(work, 1, query_seconds(self.scratch / "signals.duckdb", _LARGE))

    def workbench(self) -> Rows:
        from benchmarks.workbench import workbench_rows

        yield from workbench_rows(self._side("workbench", _LARGE).farm)

    def reading(self) -> Rows:
        from benchmarks.reading import measure

        found = measure()
        for kind, name in (
            ("csv", f"Reading a {found['gigabytes']:.1f} GB export"),
            ("zip", "The same, zipped"),
        ):
            yield ratio(
                f"{name}, against a bare DuckDB scan", 1.5, found[f"{kind}_seconds"], found["bare_seconds"]
            )
            yield at_most("… peak memory", 1.5, found[f"{kind}_peak_mb"] / 1000, "GB")


_TEN_MONTHS_BACK = LAST_DAY - timedelta(days=304)


def _column(side: Side, query: str) -> list[Any]:
    with duckdb.connect(side.farm / "warehouse.duckdb", read_only=True) as tables:
        return [value for (value,) in tables.execute(query).fetchall()]


def _first_load(side: Side, turn: int) -> float:
    for made in (".wind-assets", "report"):
        shutil.rmtree(side.farm / made, ignore_errors=True)
    return side.seconds("run")


def _record(subjects: str, flags: list[str], side: Side, turn: int) -> float:
    names = _column(side, f"{subjects} ORDER BY ALL")
    return side.seconds("incident", names[turn % len(names)], *flags) + side.seconds("status")


def _allocate_stop(side: Side, turn: int) -> float:
    stops = f"FROM outages WHERE start_time >= '{_TEN_MONTHS_BACK}' ORDER BY start_time, turbine"
    turbine, start, end = _column(side, f"SELECT [turbine, start_time || 'Z', end_time || 'Z'] {stops}")[turn]
    span = "--from", start, "--to", end, "--turbine", turbine
    return side.seconds("allocate", *span, "--category", "scheduled_maintenance")


def _allocate_order(side: Side, turn: int) -> float:
    day = _TEN_MONTHS_BACK - timedelta(days=2 * turn + 2)
    return side.seconds("allocate", "--from", day, "--to", day + timedelta(days=1), "--category", "grid")


def _hardware() -> str:
    cpu = Path("/proc/cpuinfo")
    lines = cpu.read_text().splitlines() if cpu.exists() else []
    name = next(
        (line.partition(": ")[2] for line in lines if line.startswith("model name")), platform.machine()
    )
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    software = f"{platform.system()}, Python {platform.python_version()}"
    return f"{os.cpu_count()} cores ({name}), {memory:.0f} GiB, {software}"


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option("--turbines", default=14, show_default=True)
@click.option("--years", default=4.5, show_default=True)
def main(parts: tuple[str, ...], turbines: int, years: float) -> None:
    """Measure all PARTS, or those named. The targets are for the default size on 2 cores."""
    os.environ.update(ONE_BLAS_THREAD)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    print(f"{_hardware()}\n\n| Work | Target | Measured | |\n|---|---|---|---|", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        benchmark = Benchmark(Path(scratch), turbines, years)
        for part in parts or PARTS:
            for work, target, measured, met in getattr(benchmark, part)():
                print(f"| {work} | {target} | {measured} | {'met' if met else 'missed'} |", flush=True)


if __name__ == "__main__":
    main()
