"""Reading a farm's matters."""

from collections.abc import Iterator, Sequence

from wind_assets.energy.attention import (
    FAILURES,
    AccountRecord,
    as_events,
    as_stoppage,
    by_standstill,
    unsettled,
)
from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_time
from wind_assets.records.events import Event, FindingRow, StopEvent
from wind_assets.records.matters import Matter, Member
from wind_assets.records.status import Overview
from wind_assets.results.events import read_journal_rows
from wind_assets.results.reading import grouped
from wind_assets.results.stops import stop_event
from wind_assets.storage.warehouse import Connection, records
from wind_assets.wording.events import since, until


class FarmMatters:
    """All matters of a farm. A short stop that is over is listed only once something is recorded on it."""

    def __init__(self, connection: Connection, farm: Farm, overview: Overview) -> None:
        self.farm, self.journal = farm, read_journal_rows(connection)
        self._entries = grouped(self.journal, lambda row: row.incident_id)
        ((self._newest,),) = connection.execute("SELECT max(day) FROM daily_energy").fetchall()
        turbines = [name for event in overview.stoppages for name in event.turbines]
        hours = farm.alerts.stopped_after_hours
        outages = records(connection, "report/matter_outages", turbines=turbines, hours=hours)
        self._by_turbine = grouped(outages, lambda row: row["turbine"])
        urgent = [self._of_stops(event, list(self._rows_of(event)), True) for event in overview.stoppages]
        taken = {member.id for matter in urgent for member in matter.members}
        others = by_standstill(row for row in outages if row["outage_id"] not in taken)
        self.listed = [
            *urgent,
            *self._of_standstills(list(filter(self._is_notable, others))),
            *map(self._of_event, overview.events),
            *map(self._of_finding, overview.findings),
        ]
        self.by_member = {member.id: matter for matter in self.listed for member in matter.members}

    def of_outage(self, row: AccountRecord) -> Matter:
        """The matter of a row of `outages`, listed or not."""
        name, standstills = row["outage_id"], by_standstill(self._by_turbine.get(row["turbine"], ()))
        parts = next((parts for parts in standstills if name in (part["outage_id"] for part in parts)), [row])
        return self.by_member.get(name) or next(self._of_standstills([parts]))

    def _of_event(self, event: Event) -> Matter:
        return Matter(
            subject=event,
            kind="incident",
            turbines=event.turbines,
            members=[
                Member(str(row.incident_id), row.turbine, str(row.state), row.journal, row.onset)
                for row in event.incidents
            ],
            since=since(event, self.farm.zone),
            until=until(event, self.farm.zone),
            needs_attention=event.needs_attention,
            mwh_per_day=event.mwh_per_day,
            lost_mwh=None if event.is_sensor_fault else event.lost_energy_mwh,
            lost_revenue=event.lost_revenue,
        )

    def _of_finding(self, row: FindingRow) -> Matter:
        return Matter(
            subject=row,
            kind="finding",
            turbines=[row.turbine],
            members=[Member(str(row.finding_id), row.turbine, str(row.state), row.journal, row.start_day)],
            since=row.start_day,
            until=row.end_day,
            needs_attention=row.needs_attention,
        )

    def _is_long(self, parts: Sequence[AccountRecord]) -> bool:
        return bool(sum(row["wind_hours"] or 0 for row in parts) >= self.farm.alerts.stopped_after_hours)

    def _is_notable(self, parts: Sequence[AccountRecord]) -> bool:
        is_recorded = any(row["outage_id"] in self._entries for row in parts)
        return is_recorded or not parts[-1]["end_time"] or self._is_long(parts)

    def _rows_of(self, event: StopEvent) -> Iterator[AccountRecord]:
        """The rows of `outages` behind a stop or a spell of trips that needs attention."""
        for stop in event.stops:
            rows = unsettled(row for row in self._by_turbine[stop.turbine] if row["start_time"] >= stop.start)
            for parts in by_standstill(rows):
                if event.kind == "stopped":
                    yield from parts
                elif event.kind == "tripping" and parts[-1]["end_time"] and not self._is_long(parts):
                    yield from (row for row in parts if row["category"] in FAILURES)

    def _of_standstills(self, standstills: Sequence[Sequence[AccountRecord]]) -> Iterator[Matter]:
        """Stops that need no attention. Those that began together are one matter, as while they did."""
        rows_of = {as_stoppage(*parts): parts for parts in standstills}
        alike = grouped(rows_of, lambda stop: (not stop.end, rows_of[stop][-1]["state"] == "dismissed"))
        for group in (group for stops in alike.values() for group in as_events(stops)):
            event = stop_event(group, self.farm, self._newest, [])
            yield self._of_stops(event, [row for stop in group for row in rows_of[stop]], False)

    def _of_stops(self, event: StopEvent, rows: Sequence[AccountRecord], needs_attention: bool) -> Matter:
        is_over = not needs_attention and all(row["end_time"] for row in rows)
        costliest = max(rows, key=lambda row: row["lost_energy_mwh"] or 0, default=None)
        return Matter(
            subject=event,
            kind="stop",
            turbines=list(dict.fromkeys(event.turbines)),
            members=list(map(self._member, rows)),
            since=since(event, self.farm.zone),
            until=local_time(max(row["end_time"] for row in rows), self.farm.zone).date()
            if is_over
            else None,
            needs_attention=needs_attention,
            mwh_per_day=0.0 if is_over else event.mwh_per_day,
            lost_mwh=event.lost_energy_mwh if rows else None,
            lost_revenue=event.lost_revenue,
            log_message=costliest["message"] if costliest else None,
        )

    def _member(self, row: AccountRecord) -> Member:
        entries = self._entries.get(row["outage_id"], ())
        return Member(row["outage_id"], row["turbine"], row["state"], entries, row["start_time"].date(), row)
