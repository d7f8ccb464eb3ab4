"""One turbine's monthly contract availability, beside a plain sum over its Greenbyte status log.

python -m benchmarks.availability EXPORT LOG
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import duckdb
import pandas as pd

from benchmarks.commands import WIND_ASSETS, timed

_CONTRACT = "contract: {guarantee_pct: 97, excused: [environment, grid, requested]}"
_EXCUSED = ("Out of Environmental Specification", "Out of Electrical Specification", "Requested Shutdown")
_WEAKEST_FIRST = (
    *("Technical Standby", "Out of Environmental Specification", "Requested Shutdown"),
    *("Out of Electrical Specification", "Scheduled Maintenance", "Forced outage"),
)


def product_availability(export: Path, log: Path) -> pd.Series:
    """Availability by month that `init` and `run` give for these two files."""
    with tempfile.TemporaryDirectory() as scratch:
        farm = Path(scratch)
        (farm / "scada").mkdir()
        for file in (export, log):
            shutil.copy(file, farm / "scada")
        timed(*WIND_ASSETS, "init", farm)
        with (farm / "farm.yaml").open("a", encoding="utf-8") as settings:
            settings.write(f"\n{_CONTRACT}\n")
        timed(*WIND_ASSETS, "run", farm)
        with duckdb.connect(farm / "warehouse.duckdb", read_only=True) as tables:
            months = tables.sql("SELECT month, contract_availability FROM monthly_energy ORDER BY 1").df()
    return months.set_index("month")["contract_availability"]


def logged_availability(log: Path, months: pd.DatetimeIndex) -> pd.Series:
    """Availability by month from the log alone, by marking every ten seconds of each stop."""
    times = pd.date_range(months[0], months[-1] + pd.DateOffset(months=1), freq="10s", inclusive="left")
    stopped, excused = pd.Series(False, times), pd.Series(False, times)
    stops = pd.read_csv(log, comment="#").query("Status == 'Stop'")
    # Where stops overlap, the stronger category holds.
    for _, stop in stops.sort_values(
        "IEC category", key=lambda names: names.map(_WEAKEST_FIRST.index)
    ).iterrows():
        span = slice(stop["Timestamp start"], stop["Timestamp end"])
        stopped[span], excused[span] = True, stop["IEC category"] in _EXCUSED
    return 1 - stopped[~excused].resample("MS").mean()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("export", type=Path)
    parser.add_argument("log", type=Path)
    given = parser.parse_args()
    ours = 100 * product_availability(given.export, given.log)
    plain = 100 * logged_availability(given.log, pd.DatetimeIndex(ours.index))
    print(pd.DataFrame({"wind-assets": ours, "the log": plain, "points": ours - plain}).round(3))
