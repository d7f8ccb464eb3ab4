"""The scores of the watch on component temperatures, on the development set or on the test set.

    python -m benchmarks.components development --edp FILE --edp-log FILE --la-haute-borne FILE
    python -m benchmarks.components test --edp FILE --edp-log FILE

The development set is La Haute Borne and EDP's 2016, and the test set is EDP's 2017. The farms' files have
their own headings. The log is a CSV file with the columns turbine, component, timestamp and remarks.
"""

import argparse
import shutil
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.ingest.catalog import scan
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.plan import Plan
from wind_assets.storage.partition import MemoryStore
from wind_assets.study.components import HourlyFarm, days_ahead, findings_table, injected_rises, turbine_years

_SEEDS = {"development": 0, "test": 1000}
_EDP_SIGNALS = ["Gear_Oil_Temp_Avg", "Gear_Bear_Temp_Avg", *(f"Gen_Phase{n}_Temp_Avg" for n in (1, 2, 3))]
_ENGIE_SIGNALS = ["Gb1t_avg", "Gb2t_avg", "Git_avg", "Gost_avg", "Dst_avg"]
_EDP_COMPONENTS = {"generator_bearing": "generator", "hydraulic_group": "hydraulics"}


def read_history(file: Path, rated_power_kw: float, start: date, end: date) -> HourlyFarm:
    """A farm's hours, read as any export is."""
    reference = {"start": start, "end": date(start.year, 12, 31)}
    farm = Farm(
        name=file.stem, start=start, end=end, reference=reference, turbine={"rated_power_kw": rated_power_kw}
    )
    with TemporaryDirectory() as scratch:
        folder = FarmFolder.at(Path(scratch))
        folder.scada.mkdir()
        shutil.copy(file, folder.scada)
        return HourlyFarm.of(Engine(Plan(farm, scan(folder, farm)), MemoryStore()))


def read_log(file: Path) -> pd.DataFrame:
    log = pd.read_csv(file)
    component = log["component"].str.lower().replace(_EDP_COMPONENTS)
    day = pd.to_datetime(log.pop("timestamp")).dt.date
    return log.assign(component=component, day=day)


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}", table.round(2).to_string(index=False), sep="\n", flush=True)


def score_untouched(name: str, history: HourlyFarm, log: pd.DataFrame, first: date, last: date) -> None:
    found = history.watch(history.start, last)[0]
    table = findings_table([each for each in found if each[1].found_day >= first], log)
    show(f"{name}: findings", table)
    unlogged, years = table["kind"][~table["logged"].astype(bool)], turbine_years(history, first, last)
    print(f"Near no entry of the log, in {years:.1f} turbine-years: {unlogged.value_counts().to_dict()}")
    if len(entries := log[log["day"].between(first, last)]):
        ahead = [days_ahead(found, *entry) for entry in entries[["turbine", "component", "day"]].to_numpy()]
        show(f"{name}: the log", entries.assign(days_ahead=ahead))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("seeds", choices=list(_SEEDS))
    parser.add_argument("--cases", type=int, default=20, help="injected cases for each of five sensors")
    for flag in ("--edp", "--edp-log", "--la-haute-borne"):
        parser.add_argument(flag, type=Path, metavar="FILE", required="edp" in flag)
    given = parser.parse_args()
    year, log, seed = 2017 if given.seeds == "test" else 2016, read_log(given.edp_log), _SEEDS[given.seeds]
    first, last = date(year, 1, 1), date(year, 12, 31)
    history = read_history(given.edp, 2000, date(2016, 1, 1), last)
    score_untouched(f"EDP {year}", history, log, first, last)
    # A baseline and its scatter take some two months to learn.
    period = max(first, date(2016, 3, 15)), last
    show(f"EDP {year}: injected", injected_rises(history, _EDP_SIGNALS, log, period, given.cases, seed))
    if given.la_haute_borne:
        first, last = date(2013, 1, 1), date(2018, 1, 12)
        history = read_history(given.la_haute_borne, 2050, first, last)
        score_untouched("La Haute Borne", history, log[:0], first, last)
        # Only these months are nearly whole.
        period = date(2017, 8, 9), last
        # No log exists. That this gearbox was hot is model-labelled.
        days = pd.date_range(*period).date
        known = pd.DataFrame({"turbine": "R80711", "component": "gearbox", "day": days})
        show(
            "La Haute Borne: injected",
            injected_rises(history, _ENGIE_SIGNALS, known, period, given.cases, seed),
        )


if __name__ == "__main__":
    main()
