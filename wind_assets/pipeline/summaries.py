"""Summaries: the small results of the queries in `sql/summaries/`, which read a farm's whole history.

Publishing stores them in the schema `internal`, so that reading the present state costs the same on any farm.
"""

from collections.abc import Collection
from functools import cache
from operator import itemgetter
from pathlib import Path

from wind_assets import wording
from wind_assets.files import bundled_path, digest, sql
from wind_assets.monitoring.event_tuning import EVENTS
from wind_assets.storage.schema import tables_read_by
from wind_assets.storage.warehouse import Connection, TableRow, fetch_rows, records

_PUBLISHING_QUERIES = (
    *("tables/*", "derived/*", "summaries/*", "account", "money"),
    *("warehouse/incident_revenue", "warehouse/ledger_prices"),
    *("warehouse/ledger_events", "warehouse/bookkeeping", "warehouse/unpack_*", "report/undismissed_spans"),
)


@cache
def publishing_digest() -> str:
    """Digest of the tables' definitions and wording. When it changes, they are all published afresh."""
    queries = [path for name in _PUBLISHING_QUERIES for path in bundled_path("sql").glob(f"{name}.sql")]
    sentences = Path(wording.__file__).parent.glob("*.py")
    return digest([path.read_bytes() for path in (*sorted(queries), *sorted(sentences))], EVENTS)


def is_of_this_release(connection: Connection) -> bool:
    """Whether the tables are laid out and worded as this release would publish them."""
    layouts = connection.execute("SELECT split_part(layout, ' ', 1) FROM bookkeeping.warehouse")
    return layouts.fetchall() == [(publishing_digest(),)]


def add_ledger_macros(connection: Connection) -> None:
    """Define `account`, `undismissed_spans` and the macros of `sql/money.sql` for this connection."""
    connection.execute(sql("account") + sql("money") + sql("report/undismissed_spans"))


def summaries_reading(tables: set[str]) -> set[str]:
    """Names of the summaries that read any of these tables."""
    names = (path.stem for path in bundled_path("sql/summaries").glob("*.sql"))
    macro = "undismissed_spans()", sql("report/undismissed_spans")
    return {name for name in names if tables & {*tables_read_by(sql(f"summaries/{name}").replace(*macro))}}


def store_summaries(connection: Connection, names: Collection[str]) -> None:
    _prepare(connection)
    for name in sorted(names):
        connection.execute(f"CREATE OR REPLACE TABLE internal.summary_{name} AS {sql(f'summaries/{name}')}")


def read_summary(connection: Connection, name: str) -> list[TableRow]:
    """The rows of `sql/summaries/<name>.sql`: as stored or, from another release's tables, computed."""
    if is_of_this_release(connection):
        return fetch_rows(connection.execute(f"FROM internal.summary_{name}"))
    _prepare(connection)
    return fetch_rows(connection.execute(sql(f"summaries/{name}")))


def read_incident_rows(connection: Connection) -> list[TableRow]:
    """The rows of `incidents` with their details: open ones, the costliest first, and then the latest."""
    key = itemgetter("turbine", "first_alarm")
    details = {key(row): row for row in read_summary(connection, "incident_details")}
    # Of several hot components, the one that explains most comes last.
    for hot in read_summary(connection, "hot_deratings"):
        cause = {"hot_component": hot["component"], "hot_finding_id": hot["finding_id"]}
        for first_alarm in hot["first_alarms"]:
            details[hot["turbine"], first_alarm] |= cause
    return [row | details[key(row)] for row in records(connection, "report/incidents")]


def _prepare(connection: Connection) -> None:
    add_ledger_macros(connection)
    connection.execute(f"SET VARIABLE longest_pause_days = {EVENTS.longest_pause_days}")
    connection.execute(f"SET VARIABLE together_days = {EVENTS.together_days}")
