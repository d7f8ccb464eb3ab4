"""Reading incidents, repairs, findings and the journal, and grouping incidents into events."""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import closing, suppress
from dataclasses import replace
from datetime import date
from operator import attrgetter

from pydantic import TypeAdapter

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.monitoring.event_tuning import EVENTS
from wind_assets.pipeline.summaries import read_incident_rows, read_summary
from wind_assets.records.events import (
    AnnouncedIncident,
    Diagnosis,
    Event,
    FindingRow,
    Incident,
    JournalRow,
    Repair,
)
from wind_assets.results.reading import grouped
from wind_assets.storage.warehouse import Connection, fetch_rows, records
from wind_assets.wording.advice import advice
from wind_assets.wording.events import KLF_ADVICE, derating_sentence
from wind_assets.wording.terms import natural_order


def read_incidents(connection: Connection) -> list[Incident]:
    """Open incidents, the costliest first, and then past ones, the latest first."""
    diagnoses = {row["incident_id"]: Diagnosis(**row) for row in records(connection, "report/diagnoses")}
    repairs = {repair.incident_id: repair for repair in read_repairs(connection)}
    journal = _entries_on(connection, "SELECT incident_id FROM incidents")
    incidents = []
    for row in read_incident_rows(connection):
        name = row["incident_id"]
        diagnosis = diagnoses.get(name)
        incident = Incident(**row, diagnosis=diagnosis, repair=repairs.get(name), journal=journal[name])
        incidents.append(replace(incident, advice=diagnosis.advice if diagnosis else advice(incident)))
    return incidents


def with_announced(
    incidents: Iterable[Incident], announced: Mapping[str, AnnouncedIncident], farm: Farm
) -> list[Incident]:
    """The incidents, with `announced_early` set. `announced` is by turbine."""

    def is_covered(incident: Incident) -> bool:
        last = announced.get(incident.turbine)
        return farm.alerts.announce == "first_alarm" or bool(last and last.covers(incident))

    return [
        replace(incident, announced_early=True)
        if incident.is_held_back and is_covered(incident)
        else incident
        for incident in incidents
    ]


def read_shown_incidents(connection: Connection, folder: FarmFolder, farm: Farm) -> list[Incident]:
    """As `read_incidents`, but one that alerts cover is not held back."""
    parse, rows = TypeAdapter(AnnouncedIncident).validate_python, []
    address = f"{folder.outbox.absolute().as_uri()}?mode=ro"
    # There may be no outbox yet. The alerts report a damaged one, which must not cost the report.
    with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as outbox:
        rows = outbox.execute(
            "SELECT subject, message, details FROM conditions WHERE kind = 'incident'"
        ).fetchall()
    announced = {turbine: parse(json.loads(text) | {"message": message}) for turbine, message, text in rows}
    return with_announced(read_incidents(connection), announced, farm)


def read_klf_incidents(connection: Connection) -> list[Incident]:
    """Runs of the KLF chart's alarm days."""
    return [
        Incident(**row, advice=KLF_ADVICE)
        for row in records(connection, "alerts/klf_incidents", pause_days=EVENTS.longest_pause_days)
    ]


def read_repairs(connection: Connection) -> list[Repair]:
    """Recorded repairs, the latest first."""
    return [Repair(**row) for row in records(connection, "report/repairs")]


def read_journal_rows(connection: Connection, where: str = "true", *values: object) -> list[JournalRow]:
    """The journal's entries that meet an SQL condition, in the file's order."""
    rows = fetch_rows(connection.execute(f"FROM journal WHERE {where} ORDER BY entry", values))
    return [JournalRow(**row) for row in rows]


def _entries_on(connection: Connection, ids_query: str) -> dict[str, list[JournalRow]]:
    return grouped(read_journal_rows(connection, f"incident_id IN ({ids_query})"), attrgetter("incident_id"))


def read_turbine_notes(connection: Connection) -> dict[str, list[JournalRow]]:
    """Notes on the turbines themselves, by turbine; an empty list for one without any."""
    rows = read_journal_rows(connection, "action = 'note' AND incident_id IS NULL")
    return grouped(rows, lambda row: row.turbine or "")


def read_findings(connection: Connection) -> list[FindingRow]:
    """Findings that still hold, then those that have ended, and last the dismissed ones."""
    repairs = {repair.incident_id: repair for repair in read_repairs(connection)}
    journal = _entries_on(connection, "SELECT finding_id FROM findings")
    deratings = {row["finding_id"]: row for row in read_summary(connection, "hot_deratings")}
    findings = []
    for row in records(connection, "report/findings"):
        if derating := deratings.get(name := row["finding_id"]):
            row |= {figure: derating[figure] for figure in ("derated_hours", "derated_mwh")}
            row["message"] += f" {derating_sentence(row['derated_hours'], row['derated_mwh'])}"
        findings.append(FindingRow(**row, repair=repairs.get(name), journal=journal[name]))
    return findings


def events_of(incidents: Iterable[Incident]) -> list[Event]:
    """Events, in the order of `read_incidents`.

    Dismissed incidents, unconfirmed ones and those that are held back never add to the others' figures: each
    kind is an event of its own, with the same id.
    """
    groups: dict[tuple[object, ...], list[Incident]] = defaultdict(list)
    for place, incident in enumerate(incidents):
        kind = incident.is_dismissed, not incident.confirmed_day, incident.is_held_back
        groups[incident.event_id or place, kind].append(incident)
    return sorted(map(event_of, groups.values()), key=_precedence)


def whole_events(incidents: Iterable[Incident], history: Iterable[Incident]) -> list[Event]:
    """The incidents' events with those of `history` that have ended: the confirmed ones, if any are."""
    event_ids = {incident.event_id for incident in incidents}
    counted = (member for member in history if not (member.is_dismissed or member.is_held_back))
    parts = events_of(member for member in counted if member.event_id in event_ids)
    confirmed = {part.event_id for part in parts if part.confirmed_day}
    return [part for part in parts if part.confirmed_day or part.event_id not in confirmed]


def _precedence(incident: Incident) -> tuple[int, float]:
    return -(incident.end_day or date.max).toordinal(), -(incident.lost_energy_mwh or 0)


def event_of(members: list[Incident]) -> Event:
    current = [member for member in members if not member.end_day] or members
    event = Event(
        **vars(max(current, key=lambda member: (not member.allocated_to, member.lost_energy_mwh or 0))),
        turbines=sorted({member.turbine for member in current}, key=natural_order),
        incidents=sorted(members, key=lambda member: (natural_order(member.turbine), member.onset)),
        mwh_per_day=float(
            sum(max(member.lost_mwh_per_day or 0, 0) for member in members if not member.end_day)
        ),
    )
    if len(members) == 1:
        return event
    lost = _total(member.lost_energy_mwh for member in members)
    expected = sum((member.lost_energy_mwh or 0) / member.loss_pct for member in members if member.loss_pct)
    caps = [time for member in members for time in (member.cap_start, member.cap_end) if time]
    return replace(
        event,
        end_day=event.end_day and max(member.end_day or date.max for member in members),
        onset=min(member.onset for member in members),
        first_alarm=min(member.first_alarm for member in members),
        confirmed_day=min(filter(None, (member.confirmed_day for member in members)), default=None),
        cap_start=event.cap_start and min(caps),
        cap_end=event.cap_end and max(caps),
        loss_pct=lost / expected if lost and expected > 0 else event.loss_pct,
        lost_energy_mwh=lost,
        # The members' errors have common causes, so the ends of their intervals are added as they are.
        lost_energy_low_mwh=_total(member.lost_energy_low_mwh for member in members),
        lost_energy_high_mwh=_total(member.lost_energy_high_mwh for member in members),
        lost_revenue=None
        if any(member.lost_energy_mwh and member.lost_revenue is None for member in members)
        else _total(member.lost_revenue for member in members),
    )


def _total(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) if known else None
