"""Reading a farm's matters."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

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
from wind_assets.monitoring.identity import IncidentSpan, resumes
from wind_assets.records.events import Event, FindingRow, Incident, JournalRow, StopEvent, assignment_of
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
        on_matters = "incident_id IS NOT NULL AND action NOT IN ('allocated', 'withdrawn')"
        self.farm, self.journal = farm, read_journal_rows(connection, on_matters)
        self._entries = grouped(self.journal, lambda row: row.incident_id)
        ((self._newest,),) = connection.execute("SELECT max(day) FROM daily_energy").fetchall()
        turbines = [name for event in overview.stoppages for name in event.turbines]
        hours = farm.alerts.stopped_after_hours
        outages = records(connection, "report/matter_outages", turbines=turbines, hours=hours)
        self._by_turbine = grouped(outages, lambda row: row["turbine"])
        self._members = {
            member.id: member for member in _members_of([*overview.incidents, *overview.findings])
        }
        self._standing = {name for name, stop in overview.present_stops.items() if stop.wind_hours >= hours}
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
            members=[self._members[str(row.incident_id)] for row in event.incidents],
            since=since(event, self.farm.zone),
            until=until(event, self.farm.zone),
            needs_attention=event.needs_attention,
            mwh_per_day=event.mwh_per_day,
            lost_mwh=None if event.is_sensor_fault else event.lost_energy_mwh,
            lost_revenue=event.lost_revenue,
            is_serious=bool(event.confirmed_day and not event.allocated_to),
            standing=event.turbines
            if not event.end_day and self._standing.issuperset(event.turbines)
            else (),
        )

    def _of_finding(self, row: FindingRow) -> Matter:
        return Matter(
            subject=row,
            kind="finding",
            turbines=[row.turbine],
            members=[self._members[str(row.finding_id)]],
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
            rows = self._by_turbine[stop.turbine]
            if event.kind == "stopped":
                # Its figures begin after any allocated part, but the turbine has not run since before that.
                yield from by_standstill(row for row in rows if row["state"] != "dismissed")[-1]
            elif event.kind == "tripping":
                for parts in by_standstill(unsettled(row for row in rows if row["start_time"] >= stop.start)):
                    if parts[-1]["end_time"] and not self._is_long(parts):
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
        standstills = by_standstill(rows)
        costliest = max(rows, key=lambda row: row["lost_energy_mwh"] or 0, default=None)
        return Matter(
            subject=event,
            kind="stop",
            turbines=list(dict.fromkeys(event.turbines)),
            members=[member for parts in standstills for member in self._parts_of(parts)],
            since=since(event, self.farm.zone),
            until=local_time(max(row["end_time"] for row in rows), self.farm.zone).date()
            if is_over
            else None,
            needs_attention=needs_attention,
            mwh_per_day=0.0 if is_over else event.mwh_per_day,
            lost_mwh=event.lost_energy_mwh if rows else None,
            lost_revenue=event.lost_revenue,
            log_message=costliest["message"] if costliest else None,
            is_serious=any(self._is_long(unsettled(parts)) for parts in standstills),
        )

    def _parts_of(self, standstill: Sequence[AccountRecord]) -> Iterator[Member]:
        """A standstill's members. An acknowledgement covers the later parts that have no state."""
        parts: list[Member] = []
        for row in standstill:
            name, state, onset = row["outage_id"], row["state"], row["start_time"].date()
            entries = self._entries.get(name, ())
            is_reopened = any(entry.action == "reopened" for entry in entries)
            if parts and (parts[-1].state, state) == ("acknowledged", "new") and not is_reopened:
                state = "acknowledged"
            parts.append(Member(name, row["turbine"], state, entries, onset, bool(row["end_time"]), row))
        return _with_tasks(parts, repair_holds=parts[-1].is_over)


def _members_of(subjects: Sequence[Incident | FindingRow]) -> Iterator[Member]:
    """Incidents and findings as members. One that resumes after a pause takes over the assignment."""
    chains: dict[tuple[str, str], list[list[Incident | FindingRow]]] = {}
    for subject in sorted(subjects, key=_span):
        span = _span(subject)
        alike = chains.setdefault((span.turbine, span.cause), [])
        if not (alike and alike[-1][-1].state != "repaired" and resumes(span, _span(alike[-1][-1]))):
            alike.append([])
        alike[-1].append(subject)
    for chain in (chain for alike in chains.values() for chain in alike):
        members = []
        for row in chain:
            name = row.incident_id if isinstance(row, Incident) else row.finding_id
            onset, is_over = _span(row).onset, bool(row.end_day)
            members.append(Member(str(name), row.turbine, str(row.state), row.journal, onset, is_over))
        has_failed = row.repair and row.repair.outcome == "not_recovered" and not row.end_day
        yield from _with_tasks(members, repair_holds=not has_failed)


def _span(row: Incident | FindingRow) -> IncidentSpan:
    last_day = row.end_day or date.max
    if isinstance(row, Incident):
        return IncidentSpan(row.turbine, row.onset, row.first_alarm, last_day, 0, row.cause)
    topic = f"{row.kind} {row.component}"
    return IncidentSpan(row.turbine, row.start_day, row.start_day, last_day, 0, topic, topic=topic)


def _with_tasks(chain: Sequence[Member], *, repair_holds: bool) -> Iterator[Member]:
    """Members that continue each other, each with the last assignment so far, unless a repair followed."""
    repairs = [row.entry for m in chain if m.state == "repaired" for row in m.journal if row.repaired_on]
    done_up_to = max(repairs) if repairs and repair_holds else 0
    rows: list[JournalRow] = []
    for member in chain:
        rows += member.journal
        task = assignment_of(rows) if member.state != "dismissed" else None
        yield replace(member, task=task) if task and task.entry > done_up_to else member
