"""The pinned record of the demo's results, by which any change of results shows in a diff.

    python -m wind_assets_tests.pinned.record

renews `demo_results.yaml`. It refuses if a stage's results have changed while no version that it rests on
has, because users' stored partitions would then stay as they are beside new ones of another method.
"""

import hashlib
import math
import re
import sys
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import yaml

from wind_assets.farm.folder import FarmFolder
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.publishing import publish
from wind_assets.pipeline.stages import STAGES
from wind_assets.sample.demo import make_demo_farm
from wind_assets.storage.partition import Key

RECORD_FILE = Path(__file__).with_name("demo_results.yaml")
RENEW = "python -m wind_assets_tests.pinned.record"

# Another processor or BLAS moves a result by about 1e-12, and can cost a fit one more Newton step.
_TOLERANCE = 1e-6
_UNPINNED_COLUMNS = {"iterations"}
_DECIMAL = re.compile(r"-?\d+(?:\.\d+)?e[-+]\d+|-?\d+\.\d+")

# A query's first column names its rows. No sentence is pinned: it would turn on the rounding of its figures.
_QUERIES = {
    "incidents": """
        SELECT concat_ws(' ', turbine, first_alarm), * EXCLUDE (turbine, first_alarm, evidence)
        FROM incidents""",
    "findings": "SELECT concat_ws(' ', turbine, kind, start_day), end_day, found_day FROM findings",
    "diagnoses": "SELECT concat_ws(' ', turbine, first_day), moved, COLUMNS('_change_') FROM diagnoses",
    "repairs": "SELECT incident_id, outcome, decided_on, COLUMNS('_pct$'), mwh_per_year FROM repairs",
    "outages": """
        SELECT turbine, count(*) AS stops, sum(hours) AS hours, sum(lost_energy_mwh) AS lost_energy_mwh
        FROM outages GROUP BY 1""",
    "account by month": """
        SELECT strftime(day, '%Y-%m'),
            sum(COLUMNS('^((potential|produced|stopped|curtailed|derated|storm|shortfall)_mwh|.*_hours)$'))
        FROM (SELECT * EXCLUDE (outage_hours, outage_wind_hours) FROM daily_energy) GROUP BY 1""",
    "some posteriors": """
        SELECT printf('%s %03d', turbine, segment), end_time, klf, rmse, log_mean
        FROM posteriors WHERE segment % 50 = 49""",
}


def record_of(root):
    """Return the record of a farm that has been run."""
    with duckdb.connect(root / "warehouse.duckdb", read_only=True) as tables:
        record = {title: _named_rows(tables.sql(query)) for title, query in _QUERIES.items()}
    with Pipeline.open(FarmFolder.at(root)) as pipeline:
        stages = pipeline.plan.stages
        record["versions"] = {name: stage.version for name, stage in stages.items()}
        record |= {f"stage {name}": stage_summary(pipeline.engine, name) for name in stages}
    return _plain(record)


def stage_summary(engine, stage):
    """Summaries of the columns of a stage's stored partitions."""
    keys = [Key(stage, owner, month) for owner in engine.plan.owners(stage) for month in engine.plan.months]
    table = pa.concat_tables(engine.partition(key).table for key in keys)
    return {name: summary_of(table[name]) for name in table.column_names if name not in _UNPINNED_COLUMNS}


def _named_rows(relation):
    rows = sorted(relation.fetchall(), key=lambda row: row[0])
    return {name: dict(zip(relation.columns[1:], values, strict=True)) for name, *values in rows}


def summary_of(column):
    """Two means of a column's decimals, also of those inside JSON, and a checksum of all else."""
    while pa.types.is_list(column.type):
        column = pc.list_flatten(column)
    if pa.types.is_floating(column.type):
        return _means(column.to_numpy())
    text = "\n".join(pc.fill_null(column.cast(pa.string()), "NULL").to_pylist())
    decimals = _DECIMAL.findall(text) if "{" in text else []
    checksum = hashlib.sha256((_DECIMAL.sub("#", text) if decimals else text).encode()).hexdigest()[:10]
    summary = {"values": len(column) - column.null_count, "checksum": f"x{checksum}"}
    # JSON mixes units, and arcsinh keeps its kilowatts from drowning its per cents.
    return summary | {"decimals": _means(np.arcsinh(np.array(decimals, float)))} if decimals else summary


def _means(values):
    known = np.isfinite(values)
    if not known.any():
        return {"values": 0}
    # Each row has a weight of its own, so that the second mean notices values that move between rows.
    weights = np.arange(len(values)) * 0.6180339887 % 1
    return {
        "values": int(known.sum()),
        "mean_size": float(np.abs(values[known]).mean()),
        "weighted_mean": float((weights * values)[known].mean()),
    }


def _plain(value):
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.8g}")
    return value if value is None or isinstance(value, int) else str(value)


def _same(old, new):
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() == new.keys() and all(_same(old[name], new[name]) for name in old)
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_same, old, new))
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE / 10)
    return old == new


def differences(pinned, today):
    """Return a line for item entry that was added, removed, or changed by more than rounding."""
    return [
        f"{title}, {name}: {old.get(name)} became {new.get(name)}"
        for title in pinned | today
        for old, new in [(pinned.get(title, {}), today.get(title, {}))]
        for name in old | new
        if not _same(old.get(name), new.get(name))
    ]


def unversioned_changes(pinned, today, stages=STAGES):
    """Name the stages whose results have changed although their stored partitions would not be stale.

    A new version makes every later stage stale too, so it answers for their changes. A change is laid at
    the door of the first stage that shows it. A column that comes or goes is in the fingerprint already.
    """
    answered_for, culprits = set(), []
    for stage in stages:
        old, new = pinned.get(f"stage {stage.name}", {}), today[f"stage {stage.name}"]
        has_new_version = pinned["versions"].get(stage.name) != today["versions"][stage.name]
        if has_new_version or answered_for.intersection(stage.inputs):
            answered_for.add(stage.name)
        elif not all(_same(old[column], new[column]) for column in old.keys() & new.keys()):
            answered_for.add(stage.name)
            culprits.append(stage.name)
    return culprits


def read_record(file=RECORD_FILE):
    return yaml.safe_load(file.read_text(encoding="utf-8"))


def renew(today, file=RECORD_FILE):
    """Write the record. An entry that differs only by rounding keeps its digits, to stay out of the diff."""
    pinned = read_record(file) if file.exists() else {"versions": {}}
    if culprits := unversioned_changes(pinned, today):
        sys.exit(f"The results of {' and '.join(culprits)} have changed. Raise the stage's version first.")
    lines = [f"# The demo's results. `{RENEW}` writes this file."]
    for title, entries in today.items():
        lines.append(f"\n{title}:{'' if entries else ' {}'}")
        for name, new in entries.items():
            old = pinned.get(title, {}).get(name)
            entry = {name: old if _same(old, new) else new}
            flow = yaml.safe_dump(
                entry, default_flow_style=True, sort_keys=False, allow_unicode=True, width=math.inf
            )
            lines.append(f"  {flow.strip()[1:-1]}")
    file.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _run_demo(root):
    """Make the demo's tables without Dagster, the report or the alerts, which the record does not hold."""
    folder = FarmFolder.at(root)
    make_demo_farm(folder)
    with Pipeline.open(folder) as pipeline:
        for name in pipeline.plan.stages:
            for owner in pipeline.plan.owners(name):
                pipeline.engine.refresh(name, owner, pipeline.plan.months)
        publish(pipeline)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as directory:
        _run_demo(Path(directory))
        renew(record_of(Path(directory)))
