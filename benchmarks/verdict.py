"""The verdict's scores on random faults, on the farms of the development set or of the test set.

    python -m benchmarks.verdict development --kelmarsh-hourly FILE --penmanshiel-hourly FILE
    python -m benchmarks.verdict test --kelmarsh FILE

Each file holds that farm's rows of 2020 in the plain format. A farm without its file is left out.
"""

import argparse
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import pandas as pd

from wind_assets.farm.settings import Farm, Period
from wind_assets.runtime import no_progress
from wind_assets.sample import SAMPLE_FILE, SAMPLE_SETTINGS
from wind_assets.scada.source import FrameSource
from wind_assets.study.bench import Bench, task_runner
from wind_assets.study.random_faults import CASES_A_GROUP, FIRST_SEED, random_tables

_PENMANSHIEL_CAPS = [
    Period(start=date(2020, 8, 25), end=date(2020, 8, 26)),
    Period(start=date(2020, 12, 2), end=date(2020, 12, 7)),
]
"""Days on which the whole farm was really capped, and which are not scored."""


def sample_bench(*, swapped: bool = False) -> Bench:
    """La Haute Borne with 2014 as its reference or, if `swapped`, with 2015 and then 2014 after it."""
    rows = pd.read_parquet(SAMPLE_FILE)
    if swapped:
        rows["timestamp"] += pd.to_timedelta(365 - 730 * (rows["timestamp"].dt.year == 2015), "D")
    return Bench(Farm(**SAMPLE_SETTINGS), FrameSource(rows))


def bench_of_2020(file: Path, events: list[Period]) -> Bench:
    """A farm with January to March as its reference, and with `events` left out on every turbine."""
    rows = pd.read_parquet(file) if file.suffix == ".parquet" else pd.read_csv(file)
    reference = {"start": "2020-01-01", "end": "2020-03-31"}
    farm = Farm(
        name=file.stem,
        start="2020-01-01",
        end="2020-12-31",
        reference=reference,
        turbine={"rated_power_kw": 2050},
    )
    return Bench(farm, FrameSource(rows), dict.fromkeys(rows["turbine"].unique(), events))


def benches(given: argparse.Namespace) -> Iterator[tuple[str, Bench]]:
    is_test = given.seeds == "test"
    yield f"La Haute Borne{', years swapped' * is_test}", sample_bench(swapped=is_test)
    for name in ("kelmarsh",) if is_test else ("kelmarsh_hourly", "penmanshiel_hourly"):
        if file := getattr(given, name):
            yield name, bench_of_2020(file, _PENMANSHIEL_CAPS * name.startswith("penmanshiel"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("seeds", choices=list(FIRST_SEED))
    parser.add_argument("--cases", type=int, default=CASES_A_GROUP, help="cases in each group on each farm")
    for flag in ("--kelmarsh", "--kelmarsh-hourly", "--penmanshiel-hourly"):
        parser.add_argument(flag, type=Path)
    arguments = parser.parse_args()
    for title, bench in benches(arguments):
        with task_runner(bench, no_progress) as run:
            tables = random_tables(bench, run, arguments.seeds, arguments.cases)
        shown = (tables[name].round(3).to_string(index=False) for name in ("random", "random_untouched"))
        print(title, *shown, sep="\n", flush=True)
