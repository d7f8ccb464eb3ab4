"""Which of the tables a period's report is read from, so that a new day leaves old drafts alone."""

from collections.abc import Sequence
from datetime import timedelta

from wind_assets.farm.settings import Farm
from wind_assets.files import digest
from wind_assets.records.events import Incident
from wind_assets.records.periods import ReportPeriod
from wind_assets.results.events import events_of, read_repairs
from wind_assets.results.month import read_beyond_log
from wind_assets.storage.warehouse import Connection, records
from wind_assets.wording.events import label, since, until

_STOPS = "FROM outages WHERE start_time < $stop AND coalesce(end_time, $stop) >= $stop ORDER BY outage_id"
_EVENTS = "SELECT DISTINCT event_id FROM ledger WHERE start_time >= ? AND start_time < ? ORDER BY 1"


def draft_digests(
    connection: Connection, farm: Farm, periods: Sequence[ReportPeriod], incidents: Sequence[Incident]
) -> dict[str, str]:
    """For each period, a digest of the data up to its end and of what later data says about it."""
    versions = records(connection, "report/month_versions")
    repairs = [incident.repair for incident in incidents if incident.repair] + read_repairs(connection)
    counted = [row for row in incidents if row.confirmed_day and not row.is_dismissed]
    # Without their energies, which grow each day.
    spans = [
        (row.onset, row.end_day, row.turbine, row.event_id, (row.lost_energy_mwh or 0) > 0) for row in counted
    ]
    events = [
        (
            min(member.onset for member in row.incidents),
            since(row, farm.zone),
            until(row, farm.zone),
            row.reference,
            label(row),
        )
        for row in events_of(counted)
    ]
    digests = {}
    for period in periods:
        start, stop = period.window(farm)
        # A cap outlasts the period if it goes on after a pause of up to a day.
        reach = stop + timedelta(days=2)
        digests[period.name] = digest(
            [row for row in versions if row["month"] < stop],
            connection.execute(_EVENTS, [stop, reach]).fetchall(),
            connection.execute(_STOPS, {"stop": stop}).fetchall(),
            sorted(repr(row) for row in (*spans, *events) if row[0] <= reach.date()),
            [repair for repair in repairs if period.first_day <= repair.repaired_on <= period.last_day],
            read_beyond_log(connection, start, stop),
        )
    return digests
