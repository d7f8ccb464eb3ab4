"""These functions help to read the published tables into records, also those of the first release."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from wind_assets.storage.schema import table_schema
from wind_assets.storage.warehouse import Connection

Grouped = TypeVar("Grouped")

_GROWN_TABLES = (
    "cleaned_bins",
    "daily_alarms",
    "incidents",
    "daily_energy",
    "outages",
    "findings",
    "journal",
    "diagnoses",
    "repairs",
)
"""These are the tables that have grown since the first release."""


def grouped(items: Iterable[Grouped], key: Callable[[Grouped], Any]) -> defaultdict[Any, list[Grouped]]:
    """Return the items in lists by their key, in their order."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def natural_order(name: str) -> tuple[str, str]:
    """Return a key that sorts T2 before T10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name.casefold()), name


def fill_gaps(connection: Connection) -> bool:
    """Show what an earlier release's warehouse lacks as empty, and return whether it lacked anything.

    Only this connection sees the added tables and columns. The results can then be read after an upgrade and
    before the next run.
    """
    query = "SELECT table_name, list(column_name) FROM duckdb_columns() WHERE database_name = ? GROUP BY 1"
    ((database,),) = connection.execute("SELECT current_database()").fetchall()
    there, lacked = dict(connection.execute(query, [database]).fetchall()), False
    for name in _GROWN_TABLES:
        lacking = [column for column in table_schema(name).columns if column.name not in there.get(name, ())]
        if blanks := ", ".join(f'CAST(NULL AS {column.type}) AS "{column.name}"' for column in lacking):
            rows = f'*, {blanks} FROM "{database}".{name}' if name in there else f"{blanks} WHERE false"
            connection.execute(f"CREATE TEMP VIEW {name} AS SELECT {rows}")
            lacked = True
    return lacked
