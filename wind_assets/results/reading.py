"""Helpers for reading the published tables, also those of an earlier release."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from typing import Any, TypeVar

from wind_assets.farm.settings import Farm
from wind_assets.farm.site_settings import SITE_TABLES
from wind_assets.files import sql
from wind_assets.pipeline.summaries import read_summary
from wind_assets.storage.schema import table_schema
from wind_assets.storage.warehouse import Connection

Record = TypeVar("Record")

_GROWN_TABLES = (
    "cleaned_bins",
    "daily_alarms",
    "incidents",
    "ledger",
    "log_events",
    "daily_energy",
    "outages",
    "findings",
    "component_days",
    "journal",
    "diagnoses",
    "repairs",
    *SITE_TABLES.values(),
)
"""Tables that have gained columns since the first release."""


def grouped(items: Iterable[Record], key: Callable[[Record], Any]) -> defaultdict[Any, list[Record]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


def record_of(kind: type[Record], row: Mapping[str, Any], **others: Any) -> Record:
    """A dataclass of those values of a row that are its fields. `others` add to them, or replace them."""
    names = vars(kind)["__dataclass_fields__"]
    return kind(**{name: value for name, value in row.items() if name in names} | others)


def read_newest_rows(connection: Connection) -> dict[str, datetime]:
    """The time of each turbine's newest row."""
    return {row["turbine"]: row["last_row"] for row in read_summary(connection, "turbines")}


def read_out_of_service(connection: Connection, farm: Farm) -> set[str]:
    """The turbines that are out of service at the farm's newest row."""
    newest = max(read_newest_rows(connection).values(), default=None)
    return farm.out_of_service(newest) if newest else set()


def read_site_gaps(
    connection: Connection, table: str, start: datetime, end: datetime
) -> list[tuple[datetime, datetime]]:
    """The spans between two UTC times for which one of the site's tables has no row."""
    return connection.execute(
        sql("report/site_gaps"), {"series": table, "start": start, "end": end}
    ).fetchall()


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
        values = {column.name: f"CAST(NULL AS {column.type})" for column in lacking}
        if "confirmed_day" in values:
            values["confirmed_day"] = "first_alarm"  # Such a release announced every incident at once.
        if blanks := ", ".join(f'{value} AS "{column}"' for column, value in values.items()):
            rows = f'*, {blanks} FROM "{database}".{name}' if name in there else f"{blanks} WHERE false"
            connection.execute(f"CREATE TEMP VIEW {name} AS SELECT {rows}")
            lacked = True
    return lacked
