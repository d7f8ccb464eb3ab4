"""A derived table, such as `incidents`, is no stage but one query over the stages' tables.

Each is a query in `sql/derived/<name>.sql`, with its columns declared in `sql/tables/<name>.sql`. A query
reads published stages only. It gets settings through `getvariable`, as `set_variables` lists them.
"""

import re
from collections.abc import Mapping

import duckdb
import pyarrow as pa

from wind_assets.farm.commercial import CATEGORIES, DEFAULT_EXCUSED, Contract
from wind_assets.farm.settings import Price
from wind_assets.files import bundled_path, sql
from wind_assets.monitoring.event_tuning import EVENTS
from wind_assets.storage.frames import arrow_schema

DERIVED_TABLES = tuple(sorted(path.stem for path in bundled_path("sql/derived").glob("*.sql")))


def tables_read_by(name: str) -> set[str]:
    """Return the names that follow FROM or JOIN in a derived table's query."""
    return set(re.findall(r"\b(?:FROM|JOIN)\s+(\w+)", sql(f"derived/{name}")))


def set_variables(
    connection: duckdb.DuckDBPyConnection, price: Price | None, contract: Contract | None
) -> None:
    """Hand the settings to the queries. Those of a price or a contract that is not set are NULL."""
    excused = contract.excused if contract else DEFAULT_EXCUSED
    variables = {
        ("price_per_mwh", "DOUBLE"): price and price.per_mwh,
        ("currency", "VARCHAR"): price and price.currency,
        ("longest_pause_days", "INTEGER"): EVENTS.longest_pause_days,
        ("together_days", "INTEGER"): EVENTS.together_days,
        ("basis", "VARCHAR"): contract and contract.basis,
        ("excused", "VARCHAR[]"): [name for name in CATEGORIES if name in excused],
        ("not_excused", "VARCHAR[]"): [name for name in CATEGORIES if name not in excused],
    }
    for (name, kind), value in variables.items():
        connection.execute(f"SET VARIABLE {name} = CAST(? AS {kind})", [value])


def fill_derived_table(connection: duckdb.DuckDBPyConnection, name: str) -> None:
    """Replace the rows of a derived table, in a database that holds it, its sources and the variables."""
    connection.execute(f"DELETE FROM {name}")
    connection.execute(f"INSERT INTO {name} BY NAME {sql(f'derived/{name}')}")


def derive_table(
    name: str, sources: Mapping[str, pa.Table], price: Price | None, contract: Contract | None = None
) -> pa.Table:
    """Return a derived table, from the tables that it reads as they are in memory."""
    with duckdb.connect(config={"threads": 1}) as connection:
        for source, table in sources.items():
            connection.register(source, table)
        connection.execute(sql(f"tables/{name}"))
        set_variables(connection, price, contract)
        fill_derived_table(connection, name)
        return connection.table(name).to_arrow_table().cast(arrow_schema(name))
