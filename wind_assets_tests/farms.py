"""Small farms cut from the sample, and ways to run and compare them."""

import os
import subprocess
import sys
from functools import cache

import duckdb
import pandas as pd
import yaml
from click.testing import CliRunner

from wind_assets.cli.main import main
from wind_assets.files import sql
from wind_assets.pipeline import derived
from wind_assets.sample import SAMPLE_FILE, SAMPLE_SETTINGS

TURBINES = ("R80711", "R80721", "R80736")
FAULTY = "R80721"
SETTINGS = SAMPLE_SETTINGS | {
    "name": "Small farm",
    "end": "2014-05-31",
    "reference": {"start": "2014-01-01", "end": "2014-03-31"},
}
TABLES = (
    "raw_scada",
    "signals",
    "cleaned_bins",
    "segments",
    "posteriors",
    "daily_alarms",
    "incidents",
    "log_events",
    "ledger",
    "component_days",
    "daily_energy",
    "outages",
    "monthly_energy",
    "findings",
    "journal",
    "diagnoses",
    "repairs",
    "site_meter",
    "site_prices",
    "site_wind",
)
COMMAND = (sys.executable, "-m", "wind_assets")


@cache
def _sample():
    return pd.read_parquet(SAMPLE_FILE)


def sample_rows(first="2014-01-01", last="2014-05-31", turbines=TURBINES):
    rows = _sample()
    inside = (rows["timestamp"] >= first) & (rows["timestamp"] < pd.Timestamp(last) + pd.Timedelta(days=1))
    return rows[inside & rows["turbine"].isin(turbines)].reset_index(drop=True)


def with_loss(rows, turbine=FAULTY, first="2014-05-05", last="2100-01-01", loss=0.3):
    faulty = (rows["turbine"] == turbine) & rows["timestamp"].between(first, last) & (rows["power_kw"] > 0)
    return rows.assign(power_kw=rows["power_kw"].where(~faulty, rows["power_kw"] * (1 - loss)))


def hourly(rows):
    """Hourly means, which make a farm quick to compute."""
    hours = rows["timestamp"].dt.floor("h")
    return (
        rows.drop(columns="timestamp")
        .groupby([rows["turbine"].astype(str), hours])
        .mean(numeric_only=True)
        .reset_index()
    )


def confirm_after(monkeypatch, days):
    """Publish incidents as confirmed so many days after their first alarm, whatever the verdict says."""
    day = f"if(alarm_days > {days}, first_alarm + {days}, NULL)"
    delayed = f"SELECT * REPLACE ({day} AS confirmed_day) FROM ({sql('derived/incidents')})"
    monkeypatch.setattr(derived, "sql", lambda name: delayed if name == "derived/incidents" else sql(name))


def small_rows():
    """Three turbines for five months, with a loss on one that lasts to the end."""
    return with_loss(sample_rows())


def write_settings(root, **changes):
    root.mkdir(parents=True, exist_ok=True)
    settings = {name: value for name, value in (SETTINGS | changes).items() if value is not None}
    (root / "farm.yaml").write_text(yaml.safe_dump(settings), encoding="utf-8")


def write_rows(root, rows):
    """One file a month, as `scada/2014-01.parquet`."""
    (root / "scada").mkdir(parents=True, exist_ok=True)
    for month, part in rows.groupby(rows["timestamp"].dt.to_period("M")):
        part.to_parquet(root / "scada" / f"{month}.parquet", index=False)


def make_farm(root, rows=None, **changes):
    write_settings(root, **changes)
    write_rows(root, small_rows() if rows is None else rows)
    return root


def cli(*arguments, code=0):
    """Run a command in this process, and return what it printed."""
    before = dict(os.environ)
    try:
        result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
    finally:
        os.environ.clear()
        os.environ.update(before)
    assert result.exit_code == code, result.output
    return result.output


def start(*arguments, **options):
    """Start a command as a process of its own."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True} | options
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **options)


def query(root, statement, parameters=()):
    with duckdb.connect(root / "warehouse.duckdb", read_only=True) as connection:
        return connection.execute(statement, parameters).fetchall()


def tables(root):
    """Every published table, in a fixed order of rows."""
    with duckdb.connect(root / "warehouse.duckdb", read_only=True) as connection:
        return {name: connection.sql(f"FROM {name} ORDER BY ALL").to_arrow_table() for name in TABLES}


def assert_same_tables(first, second):
    left, right = tables(first), tables(second)
    assert len(left["posteriors"]) > 0
    assert [name for name in TABLES if not left[name].equals(right[name])] == []
