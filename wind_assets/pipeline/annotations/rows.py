"""Writing a few rows into a published table."""

from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from wind_assets.storage.frames import arrow_schema
from wind_assets.storage.warehouse import Connection

Row = Mapping[str, Any]


def replace_rows(connection: Connection, table: str, rows: Sequence[Row], where: str = "true") -> None:
    """Put `rows` in the place of those that meet the SQL condition. Missing values and NaN become NULL."""
    connection.execute(f"DELETE FROM {table} WHERE {where}")
    if rows:
        schema = arrow_schema(table)
        columns = [pa.array([row.get(f.name) for row in rows], f.type, from_pandas=True) for f in schema]
        connection.from_arrow(pa.Table.from_arrays(columns, schema=schema)).insert_into(table)
