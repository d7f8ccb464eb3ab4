"""The verdict's scores on random faults, on the farms of the development set or of the test set.

    python -m benchmarks.verdict development --kelmarsh FILE --kelmarsh-hourly FILE --penmanshiel-hourly FILE
    python -m benchmarks.verdict test --edp FILE

The development set always has La Haute Borne. Each of its files holds that farm's rows of 2020 in the plain
format, and a farm without its file is left out. EDP's file has 2016 and 2017 under EDP's own headings.
"""

import argparse
import shutil
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm, Period
from wind_assets.ingest.catalog import scan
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


def edp_bench(file: Path, scratch: Path) -> Bench:
    """EDP's farm with 2016 as its reference, read as any export is. `scratch` becomes its folder."""
    reference = {"start": "2016-01-01", "end": "2016-12-31"}
    farm = Farm(
        name="EDP",
        start="2016-01-01",
        end="2017-12-31",
        reference=reference,
        turbine={"rated_power_kw": 2000},
    )
    folder = FarmFolder.at(scratch)
    folder.scada.mkdir()
    shutil.copy(file, folder.scada)
    return Bench(farm, scan(folder, farm))


def benches(given: argparse.Namespace, scratch: Path) -> Iterator[tuple[str, Bench]]:
    if given.seeds == "test":
        yield "edp", edp_bench(given.edp, scratch)
        return
    yield "la_haute_borne", sample_bench()
    if given.swapped:
        yield "la_haute_borne_swapped", sample_bench(swapped=True)
    for name in ("kelmarsh", "kelmarsh_hourly", "penmanshiel_hourly"):
        if file := getattr(given, name):
            yield name, bench_of_2020(file, _PENMANSHIEL_CAPS * name.startswith("penmanshiel"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("seeds", choices=list(FIRST_SEED))
    parser.add_argument("--cases", type=int, default=CASES_A_GROUP, help="cases in each group on each farm")
    parser.add_argument("--swapped", action="store_true", help="add La Haute Borne with its years swapped")
    parser.add_argument("--csv", type=Path, metavar="DIR", help="save each table as DIR/FARM_TABLE.csv")
    for flag in ("--kelmarsh", "--kelmarsh-hourly", "--penmanshiel-hourly", "--edp"):
        parser.add_argument(flag, type=Path, metavar="FILE")
    given = parser.parse_args()
    if (given.seeds == "test") != bool(given.edp):
        parser.error("The test set is EDP: give --edp with test, and only with it.")
    if given.csv:
        given.csv.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory() as scratch:
        for farm, bench in benches(given, Path(scratch)):
            with task_runner(bench, no_progress) as run:
                tables = random_tables(bench, run, given.seeds, given.cases)
            for name, table in tables.items():
                print(f"\n{farm}: {name}", table.round(3).to_string(index=False), sep="\n", flush=True)
                if given.csv:
                    table.to_csv(given.csv / f"{farm}_{name}.csv", index=False)


if __name__ == "__main__":
    main()
