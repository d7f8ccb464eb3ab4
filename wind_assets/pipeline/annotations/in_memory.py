"""The annotations of a farm that is monitored in memory, and so has no journal."""

from collections.abc import Callable

import duckdb
import pyarrow as pa

from wind_assets.bundled import sql
from wind_assets.farm.settings import Farm
from wind_assets.pipeline.annotations.journal_table import apply_journal
from wind_assets.storage.frames import arrow_schema


def annotated(name: str, rows: pa.Table, farm: Farm, stage_table: Callable[[str], pa.Table]) -> pa.Table:
    """A derived table's rows as they would be published. `stage_table` gives all rows of a stage."""
    if name != "incidents" or not len(rows):
        return rows
    with duckdb.connect(config={"threads": 1}) as connection:
        connection.execute(sql(f"tables/{name}") + sql("tables/journal"))
        connection.from_arrow(rows).insert_into(name)
        apply_journal(connection, [])
        return connection.table(name).to_arrow_table().cast(arrow_schema(name))
