"""This module holds tables that are no stage, but one query over the stages' tables: `incidents`, for
example.

Each is a query in `sql/derived/<name>.sql`, with its columns declared in `sql/tables/<name>.sql`. A query
reads published stages only. It gets the farm's price from `getvariable('price_per_mwh')` and
`getvariable('currency')`, which are NULL where no price is set.
"""

import re
from collections.abc import Mapping

import duckdb
import pyarrow as pa

from wind_assets.farm.settings import Price
from wind_assets.files import bundled_path, sql
from wind_assets.monitoring.event_tuning import EVENTS
from wind_assets.storage.frames import arrow_schema

DERIVED_TABLES = tuple(sorted(path.stem for path in bundled_path("sql/derived").glob("*.sql")))


def tables_read_by(name: str) -> set[str]:
    """Return the names that follow FROM or JOIN in a derived table's query."""
    return set(re.findall(r"\b(?:FROM|JOIN)\s+(\w+)", sql(f"derived/{name}")))


def fill_derived_table(connection: duckdb.DuckDBPyConnection, name: str, price: Price | None) -> None:
    """Replace the rows of a derived table, in a database that holds it and the tables that it reads."""
    connection.execute("SET VARIABLE price_per_mwh = CAST(? AS DOUBLE)", [price and price.per_mwh])
    connection.execute("SET VARIABLE currency = CAST(? AS VARCHAR)", [price and price.currency])
    for variable in ("longest_pause_days", "together_days"):
        connection.execute(f"SET VARIABLE {variable} = CAST(? AS INTEGER)", [getattr(EVENTS, variable)])
    connection.execute(f"DELETE FROM {name}")
    connection.execute(f"INSERT INTO {name} BY NAME {sql(f'derived/{name}')}")


def derive_table(name: str, sources: Mapping[str, pa.Table], price: Price | None) -> pa.Table:
    """Return a derived table, from the tables that it reads as they are in memory."""
    with duckdb.connect(config={"threads": 1}) as connection:
        for source, table in sources.items():
            connection.register(source, table)
        connection.execute(sql(f"tables/{name}"))
        fill_derived_table(connection, name, price)
        return connection.table(name).to_arrow_table().cast(arrow_schema(name))
