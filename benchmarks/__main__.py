"""Print the table of docs/performance.md. The two sides of each ratio are measured in the same call."""

import os
import platform
import shutil
import tempfile
from collections.abc import Iterator
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from statistics import mean

import click
import duckdb

from benchmarks.commands import (
    WIND_ASSETS,
    WITHOUT_DAGSTER,
    Cost,
    Row,
    at_most,
    checkout_of,
    new_day_seconds,
    ratio,
    timed,
    typical_seconds,
)
from wind_assets.runtime import ONE_BLAS_THREAD

Rows = Iterator[Row]

RELEASE = "56bc8b6"
PARTS = ("fit", "demo", "run", "day", "idle", "month", "report", "pages", "backfill", "fleet", "reading")


class Benchmark:
    """One method for each of `PARTS`."""

    def __init__(self, scratch: Path, turbines: int, years: float) -> None:
        self.scratch, self.turbines, self.years = scratch, turbines, years

    def _new_farm(self, name: str, turbines: int, years: float) -> Path:
        from benchmarks.farms import build_farm

        return build_farm(self.scratch / name, turbines, years)

    def _loaded(self, name: str, checkout: Path | None = None) -> tuple[Path, Cost]:
        farm = self._new_farm(name, self.turbines, self.years)
        return farm, timed(*WIND_ASSETS, "run", farm, checkout=checkout)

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
        yield ratio(f"… against commit {RELEASE}", 0.9, seconds, released)
        plain = timed(*WITHOUT_DAGSTER, self._new_farm("plain", self.turbines, self.years)).seconds
        yield ratio("… against the same work without Dagster", 1.5, seconds, plain)

    def day(self) -> Rows:
        seconds, released, young = new_day_seconds(
            (self._first_run[0], None),
            (self._first_run_of_release[0], self._release),
            (self._new_farm("young", self.turbines, self.years / 10), None),
        )
        yield at_most(f"One new day for {self.turbines} turbines", 15, seconds)
        yield ratio(f"… against commit {RELEASE}", 1.0, seconds, released)
        yield ratio("… against a tenth of the history", 1.2, seconds, young)

    def idle(self) -> Rows:
        farm = self._first_run[0]
        yield at_most("`run` with nothing to do", 2, typical_seconds(*WIND_ASSETS, "run", farm))
        yield at_most("`status`", 1, typical_seconds(*WIND_ASSETS, "status", farm))
        yield at_most("`--help`", 0.3, typical_seconds(*WIND_ASSETS, "--help"))

    def month(self) -> Rows:
        farm = self._first_run[0]
        with duckdb.connect(farm / "warehouse.duckdb", read_only=True) as tables:
            ((turbine, start),) = tables.execute(
                "SELECT arg_max(turbine, start_time), max(start_time) FROM outages"
            ).fetchall()
        yield at_most("`monthly`", 3, typical_seconds(*WIND_ASSETS, "monthly", farm, f"{start:%Y-%m}"))
        yield at_most("`rank`", 3, typical_seconds(*WIND_ASSETS, "rank", farm))
        span = ["--from", str(start), "--to", str(start + timedelta(hours=1)), "--turbine", turbine]
        seconds = timed(*WIND_ASSETS, "allocate", farm, *span, "--category", "suspended").seconds
        yield ratio("`allocate`, against a new day", 1.0, seconds, *new_day_seconds((farm, None)))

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
