"""These functions help to read the published tables into records, also those of the first release."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from wind_assets.storage.schema import table_schema
from wind_assets.storage.warehouse import Connection

Grouped = TypeVar("Grouped")

_ADDED_TABLES = ("daily_energy", "outages", "findings", "journal", "diagnoses", "repairs")
_ADDED_COLUMNS = {"incidents": ("incident_id", "event_id", "state"), "cleaned_bins": ("operating_state",)}


def grouped(items: Iterable[Grouped], key: Callable[[Grouped], Any]) -> defaultdict[Any, list[Grouped]]:
    """Return the items in lists by their key, in their order."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def natural_order(name: str) -> tuple[str, str]:
    """A key that sorts T2 before T10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name.casefold()), name


def fill_gaps(connection: Connection) -> bool:
    """Show what a warehouse of the first release lacks as empty, on this connection only.

    Its results can then be read after an upgrade and before the next run. Returns whether it lacked anything.
    """
    found = connection.execute("SELECT table_name FROM duckdb_tables() WHERE schema_name = 'main'").fetchall()
    lacking = [name for name in _ADDED_TABLES if (name,) not in found]
    for name in lacking:
        columns = ", ".join(f'"{column.name}" {column.type}' for column in table_schema(name).columns)
        connection.execute(f"CREATE TEMP TABLE {name} ({columns})")
    for name, added in _ADDED_COLUMNS.items() if lacking else ():
        there = connection.table(name).columns
        if blanks := [f"NULL::VARCHAR AS {column}" for column in added if column not in there]:
            ((database,),) = connection.execute("SELECT current_database()").fetchall()
            connection.execute(
                f'CREATE TEMP VIEW {name} AS SELECT *, {", ".join(blanks)} FROM "{database}".{name}'
            )
    return bool(lacking)
