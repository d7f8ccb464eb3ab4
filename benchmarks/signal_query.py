"""Time of reading one signal from a large farm's `signals`, whose stored rows are generated."""

import time
from pathlib import Path
from statistics import median

import duckdb

from benchmarks.farms import SENSORS
from wind_assets.files import sql

_TWO_YEARS = """
INSERT INTO internal.signals_packed
SELECT 'T' || turbine, TIMESTAMP '2020-01-01' + to_hours(720 * month + 8 * run), 600000000, signal, 'gearbox',
    [round(45 + hash(turbine, run, signal, place) % 2000 / 100, 2) FOR place IN range(48)]
FROM range(24) AS a(month), range($turbines) AS b(turbine), unnest($names) AS c(signal), range(90) AS d(run)
ORDER BY month, turbine, signal, run
"""
_ONE_YEAR = """
SELECT turbine, timestamp, value FROM signals
WHERE turbine IN ('T0', 'T50', 'T99') AND signal = ? AND timestamp >= '2021-01-01'
"""


def query_seconds(file: Path, turbines: int) -> float:
    """Median time to open the warehouse and fetch a year of three turbines."""
    with duckdb.connect(file, config={"storage_compatibility_version": "v1.0.0"}) as tables:
        tables.execute(f"CREATE SCHEMA internal; {sql('tables/signals_packed')}")
        tables.execute(_TWO_YEARS, {"turbines": turbines, "names": SENSORS})
        rows = sql("warehouse/unpack_signals").format(packed="internal.signals_packed")
        tables.execute(f"CREATE VIEW signals AS {rows}")

    def seconds() -> float:
        started = time.perf_counter()
        with duckdb.connect(file, read_only=True) as tables:
            tables.execute(_ONE_YEAR, [SENSORS[0]]).fetchnumpy()
        return time.perf_counter() - started

    return median(seconds() for _ in range(5))
