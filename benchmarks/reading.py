"""Time and memory of reading a Greenbyte file of 300 columns, beside a bare DuckDB scan of the same columns.

python benchmarks/reading.py [GIGABYTES]
"""

import csv
import io
import json
import multiprocessing
import resource
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from pathlib import Path
from random import Random

_NAME = "Turbine_Data_Penmanshiel_02_2023-01-01_-_2024-01-01_1043.csv"
_PREAMBLE = [
    "# This file was exported by Greenbyte at 2024-02-01 13:25:57.",
    "#",
    "# Turbine: Penmanshiel 02",
]
_PREAMBLE += ["# Turbine type: Senvion MM82", "# Time zone: UTC", "#", "#", "#", "#"]
_COLUMNS = 300
_COPIES = 45
_TEMPERATURES = (
    *("Front bearing temperature (°C)", "Rear bearing temperature (°C)", "Stator temperature 1 (°C)"),
    *("Transformer temperature (°C)", "Gear oil inlet temperature (°C)", "Gear oil temperature (°C)"),
    *("Generator bearing rear temperature (°C)", "Generator bearing front temperature (°C)"),
    "Rotor bearing temp (°C)",
)
_READ = {
    0: "# Date and time",
    1: "Wind speed (m/s)",
    2: "Wind speed, Standard deviation (m/s)",
    3: "Wind speed, Minimum (m/s)",
    15: "Wind direction (°)",
    33: "Lost Production to Downtime (kWh)",
    35: "Lost Production to Curtailment (Total) (kWh)",
    61: "Power (kW)",
    94: "Nacelle ambient temperature (°C)",
    **dict(enumerate(_TEMPERATURES, 95)),
    245: "Blade angle (pitch position) A (°)",
}


def measure(gigabytes: float = 3.8) -> dict[str, float]:
    """Figures for a file of this size. Each is taken in a fresh process, after its imports."""
    with tempfile.TemporaryDirectory() as scratch:
        loose, zipped = Path(scratch) / "loose" / "scada", Path(scratch) / "zipped" / "scada"
        for folder in (loose, zipped):
            folder.mkdir(parents=True)
        stamps = _write_export(loose / _NAME, gigabytes * 1e9)
        with zipfile.ZipFile(zipped / "2023.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.write(loose / _NAME, _NAME)
        figures = {"gigabytes": (loose / _NAME).stat().st_size / 1e9}
        for name, task, path in (("bare", _bare_scan, loose), ("csv", _read, loose), ("zip", _read, zipped)):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                found, measured = process.submit(_measured, task, path).result()
            if found != stamps:
                raise RuntimeError(f"{name} found {found} rows with power, not {stamps}")
            figures |= {f"{name}_{what}": value for what, value in measured.items()}
    for name in ("csv", "zip"):
        figures[f"{name}_time_ratio"] = figures[f"{name}_seconds"] / figures["bare_seconds"]
        figures[f"{name}_cpu_ratio"] = figures[f"{name}_cpu_seconds"] / figures["bare_cpu_seconds"]
    return figures


def _write_export(path: Path, size: float) -> int:
    """Write an export as Greenbyte's are since 2023: stamps repeat, and a later row has the values."""
    random, stamps, header = Random(0), 0, io.StringIO()
    csv.writer(header).writerow(_READ.get(at, f"Signal {at}, Maximum (°C)") for at in range(_COLUMNS))
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write("\r\n".join([*_PREAMBLE, header.getvalue()]))
        while file.tell() < size:
            stamp, wind = datetime(2023, 1, 1) + timedelta(minutes=10 * stamps), random.weibullvariate(8, 2)
            cells = [repr(random.uniform(0, 30)) for _ in range(_COLUMNS)]
            cells[0], cells[1], cells[61] = str(stamp), repr(wind), repr(min(2050.0, 1.6 * wind**3))
            copy = ",".join([cells[0], *["NaN"] * 279, *cells[280:]]) + "\r\n"
            file.write(copy * 3 + ",".join(cells) + "\r\n" + copy * (_COPIES - 4))
            stamps += 1
    return stamps


def _measured(task: Callable[[Path], int], scada: Path) -> tuple[int, dict[str, float]]:
    import duckdb  # noqa: F401

    import wind_assets.ingest.updating  # noqa: F401

    wall, cpu = time.perf_counter(), time.process_time()
    found = task(scada)
    seconds, cpu_seconds = time.perf_counter() - wall, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return found, {"seconds": seconds, "cpu_seconds": cpu_seconds, "peak_mb": peak / 1e6}


def _bare_scan(scada: Path) -> int:
    """Read the file with DuckDB at its quickest: told every type, and keeping nothing."""
    import duckdb

    columns = {f"c{at}": "DOUBLE" if at else "TIMESTAMP" for at in range(_COLUMNS)}
    duckdb.execute("SET enable_progress_bar = false")
    counts = duckdb.execute(
        f"SELECT count_if(isfinite(c61)), {', '.join(f'max(c{at})' for at in _READ)} "
        "FROM read_csv(?, columns = ?, skip = ?, header = false, auto_detect = false, delim = ',')",
        [str(scada / _NAME), columns, len(_PREAMBLE) + 1],
    ).fetchall()
    return int(counts[0][0])


def _read(scada: Path) -> int:
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.farm.settings import Farm
    from wind_assets.ingest.catalog import scan
    from wind_assets.months import months_between
    from wind_assets.sample import SAMPLE_SETTINGS

    catalog = scan(FarmFolder.at(scada.parent), Farm(**SAMPLE_SETTINGS))
    return sum(
        int(catalog.rows(turbine, month)["power_kw"].count())
        for turbine, span in catalog.spans().items()
        for month in months_between(*span)
    )


if __name__ == "__main__":
    print(json.dumps(measure(*map(float, sys.argv[1:2])), indent=2))
