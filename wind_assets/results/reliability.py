"""Reading the turbines' failures and warnings, and the warnings before their stops."""

from collections.abc import Sequence
from datetime import datetime

from wind_assets.energy.attention import PriorWarning
from wind_assets.files import sql
from wind_assets.records.reliability import Reliability, WarningCount
from wind_assets.results.reading import grouped
from wind_assets.storage.warehouse import Connection, TableRow, records


def read_reliability(connection: Connection) -> dict[str, Reliability]:
    """The last 365 days' figures, by turbine."""
    counts = (WarningCount(**row) for row in records(connection, "analysts/warnings"))
    warnings = grouped(counts, lambda count: count.turbine)
    return {
        row["turbine"]: Reliability(**row, warnings=warnings[row["turbine"]])
        for row in records(connection, "analysts/reliability")
    }


def read_warnings_before(
    connection: Connection, turbines: Sequence[str], since: datetime
) -> dict[str | None, tuple[PriorWarning, ...]]:
    """The warnings before these turbines' stops from a time on, by the ids of the stops that have any."""
    connection.execute(sql("report/warnings_before"))
    found = connection.execute("FROM warnings_before(?, ?, ?)", [turbines, since, datetime.max]).fetchall()
    return {outage_id: tuple(PriorWarning(**row) for row in warnings) for outage_id, warnings in found}


def with_warnings_before(connection: Connection, outages: Sequence[TableRow]) -> list[TableRow]:
    """Rows of `outages`, each with its `warnings_before`."""
    if not outages:
        return []
    turbines, since = sorted({row["turbine"] for row in outages}), min(row["start_time"] for row in outages)
    warnings = read_warnings_before(connection, turbines, since)
    return [row | {"warnings_before": warnings.get(row["outage_id"], ())} for row in outages]
