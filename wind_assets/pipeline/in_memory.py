"""The whole pipeline on a DataFrame, without Dagster or files."""

import pandas as pd

from wind_assets.farm.settings import Farm
from wind_assets.ingest.extras import extra_values
from wind_assets.ingest.headings import heading
from wind_assets.ingest.index import future_begins
from wind_assets.ingest.mapping import ColumnMap, add_extras
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.plan import Plan
from wind_assets.scada.source import FrameSource
from wind_assets.storage.partition import MemoryStore


def monitor_frame(rows: pd.DataFrame, farm: Farm) -> Engine:
    """Monitor a farm's rows in memory, with the same results as `wind-assets run`.

    Parameters
    ----------
    rows
        All turbines' rows in the plain format of docs/input.md: `turbine`, `timestamp` (the period's start;
        UTC unless it has a zone), `wind_speed_ms`, `power_kw`, and any optional column of `raw_scada`.
        Component temperatures, and the columns of `input.signals`, go into `signals`.
        Rows dated in the future are left out.
    farm
        The settings.

    Returns
    -------
    Engine
        Its `table(name, turbine=None)` computes a table of docs/tables.md as a DataFrame. The tables
        `journal`, `diagnoses` and `repairs` exist only in a farm's warehouse.

    Raises
    ------
    WindAssetsError
        If the rows cannot be used, or the reference period holds none.
    """
    if "timestamp" in rows:
        times = pd.to_datetime(rows["timestamp"], utc=True, format="ISO8601")
        rows = rows[~(times >= pd.Timestamp(future_begins(), unit="us", tz="UTC"))]
    mapping, extras = ColumnMap([heading(str(name)) for name in rows]), {}
    add_extras(mapping, mapping.headings, farm.input.signals, may_be_wide=False)
    rows = rows.copy(deep=False)
    for at, column in mapping.extras.items():
        name = rows.columns[at]
        values = pd.to_numeric(rows[name], errors="coerce").to_numpy(float)
        rows[name], extras[name] = extra_values(column, values, None), column.component
    plan = Plan(farm, FrameSource(rows, extras))
    plan.check()
    return Engine(plan, MemoryStore())
