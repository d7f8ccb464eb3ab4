"""Farms of any size, made from the sample.

Turbine n repeats the sample's turbine n mod 4, and the two years repeat end to end. Each turbine gets its own
seeded noise of 1% on wind and power, so that no two are copies. The second loses a fifth of its power in the
last weeks, so that there is an incident. There is one CSV for each turbine and year. Component
temperatures, if asked for, are made up from the load and the outside air.
"""

from datetime import date, timedelta
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import yaml

from wind_assets.sample import SAMPLE_FILE, SAMPLE_SETTINGS

LAST_DAY = date(2018, 6, 30)
_SAMPLE_START = pd.Timestamp(SAMPLE_SETTINGS["start"])
_CYCLE = pd.Timedelta(days=730)
_NOISE = 0.01
SENSORS = [
    f"{component} temperature {number} (°C)"
    for number in (1, 2, 3)
    for component in ("Gearbox bearing", "Generator winding", "Transformer", "Converter")
]
_LOSS_BEGINS = pd.Timestamp(LAST_DAY - timedelta(days=40))


def build_farm(root: Path, turbines: int, years: float, sensors: int = 0) -> Path:
    """Write a farm whose data ends the day before `LAST_DAY`. That day waits in `root/new_day.csv`."""
    start = LAST_DAY - timedelta(days=round(years * 365) - 1)
    reference_days = min(365, round(years * 365 * 0.6))
    settings = SAMPLE_SETTINGS | {
        "start": start,
        "end": LAST_DAY,
        "reference": {"start": start, "end": start + timedelta(days=reference_days - 1)},
    }
    (root / "scada").mkdir(parents=True)
    (root / "farm.yaml").write_text(yaml.safe_dump(settings), encoding="utf-8")
    sources = [rows.set_index("timestamp") for _, rows in pd.read_parquet(SAMPLE_FILE).groupby("turbine")]
    times = pd.date_range(start, LAST_DAY + timedelta(days=1), freq="10min", inclusive="left")
    newest = []
    for number in range(turbines):
        rows = _turbine(sources[number % len(sources)], times, number)
        rows = rows.assign(**_temperatures(rows, sensors, number))
        held_back = rows["timestamp"] >= pd.Timestamp(LAST_DAY)
        newest.append(rows[held_back])
        for year, year_rows in rows[~held_back].groupby(rows["timestamp"].dt.year):
            duckdb.from_df(year_rows).write_csv(str(root / "scada" / f"T{number + 1:03}-{year}.csv"))
    pd.concat(newest).to_csv(root / "new_day.csv", index=False)
    return root


def _turbine(source: pd.DataFrame, times: pd.DatetimeIndex, number: int) -> pd.DataFrame:
    rows = source.reindex(_SAMPLE_START + (times - _SAMPLE_START) % _CYCLE).reset_index(drop=True)
    noise = np.random.default_rng(number).normal(1, _NOISE, (2, len(rows)))
    noise[1, times >= _LOSS_BEGINS] *= 0.8 if number == 1 else 1
    return rows.assign(
        turbine=f"T{number + 1:03}",
        timestamp=times,
        wind_speed_ms=(rows["wind_speed_ms"] * noise[0]).round(2),
        power_kw=(rows["power_kw"] * noise[1]).round(1),
    )


def _temperatures(rows: pd.DataFrame, sensors: int, seed: int) -> dict[str, pd.Series]:
    load = (rows["power_kw"].clip(lower=0) / SAMPLE_SETTINGS["turbine"]["rated_power_kw"]).ewm(span=12).mean()
    level, random = 40 + 25 * load + 0.3 * rows["temperature_c"], np.random.default_rng([seed, 1])
    return {name: (level + random.normal(0, 1, len(rows))).round(2) for name in SENSORS[:sensors]}
