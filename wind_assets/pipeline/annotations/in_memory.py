"""The annotations of a farm that is monitored in memory, and so has no journal."""

from collections.abc import Callable

import duckdb
import pyarrow as pa

from wind_assets.bundled import sql
from wind_assets.farm.settings import Farm
from wind_assets.pipeline.annotations.filling import check_new_references
from wind_assets.pipeline.annotations.journal_table import apply_journal
from wind_assets.pipeline.annotations.remembered import Remembered
from wind_assets.storage.frames import arrow_schema

STAGES_READ = ("raw_scada", "cleaned_bins", "daily_alarms")


def annotated(name: str, rows: pa.Table, farm: Farm, stage_table: Callable[[str], pa.Table]) -> pa.Table:
    """A derived table's rows as they would be published. `stage_table` gives all rows of a stage."""
    has_new_references = any(own.new_references for own in farm.turbines.values())
    if not ((name == "incidents" and len(rows)) or (name == "findings" and has_new_references)):
        return rows
    with duckdb.connect(config={"threads": 1}) as tables:
        tables.execute(sql(f"tables/{name}"))
        tables.from_arrow(rows).insert_into(name)
        if name == "incidents":
            tables.execute(sql("tables/journal"))
            apply_journal(tables, [])
        else:
            tables.execute(sql("warehouse/bookkeeping"))
            for stage in STAGES_READ:
                tables.execute(sql(f"tables/{stage}"))
                tables.from_arrow(stage_table(stage)).insert_into(stage)
            check_new_references(Remembered(tables, farm))
        return tables.table(name).to_arrow_table().cast(arrow_schema(name))
