"""Applying the journal to the published tables.

That gives incidents and findings their ids, gives them and the stops their states, and fills the table
`journal`, where an entry without effect has the reason in `problem`.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from hashlib import md5
from itertools import zip_longest
from typing import NamedTuple

import duckdb

from wind_assets.farm.commercial import AllocatedSpan, Allocations, span_digest
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import (
    STATELESS_ACTIONS,
    Allocation,
    AnyEntry,
    Entry,
    JournalItem,
    TurbineNote,
    Unreadable,
    Withdrawal,
    entries_in_force,
    read_journal,
    spans_in_force,
)
from wind_assets.files import sql
from wind_assets.monitoring.identity import (
    Identities,
    IncidentSpan,
    KnownId,
    deciding_entry,
    grown_hotter,
    identify,
    is_finding_id,
    reason_to_reopen,
    resumes,
)
from wind_assets.pipeline.known_ids import known_ids, remember_ids
from wind_assets.pipeline.summaries import read_summary
from wind_assets.storage.schema import table_schema
from wind_assets.storage.warehouse import Connection, TableRow, records
from wind_assets.wording.allocations import span_line, unused_sentence
from wind_assets.wording.terms import in_order

_OVERRULED = "journal.yaml: '{action}' of {incident} is overruled by an older entry below it. Swap the two."


def replace_rows(connection: Connection, table: str, rows: Sequence[TableRow], where: str = "true") -> None:
    """Replace the rows that meet the SQL condition. Missing values and NaN become NULL."""
    connection.execute(f"DELETE FROM {table} WHERE {where}")
    if rows:
        connection.execute(f"INSERT INTO {table} {_rows_of(table)}", [_as_json(table, rows)])


def _rows_of(table: str) -> str:
    """A query that yields the rows of its parameter, `_as_json`. JSON spares the import of Arrow."""
    types = {column.name: column.type for column in table_schema(table).columns}
    return f"SELECT unnest(from_json(?, {duckdb.ConstantExpression(json.dumps([types]))}), max_depth := 2)"


def _as_json(table: str, rows: Sequence[TableRow]) -> str:
    names = {column.name for column in table_schema(table).columns}
    known = [
        {n: cell for n, cell in row.items() if cell is not None and n in names and cell == cell}
        for row in rows
    ]
    return json.dumps(known, default=str)


@dataclass(frozen=True)
class NamedIncident:
    """An incident or a finding with its id, the state that the journal gives it, and the entry that does."""

    incident: IncidentSpan
    incident_id: str
    state: str
    entry: Entry | None


def apply_journal(connection: Connection, folder: FarmFolder, zone: tzinfo) -> list[NamedIncident]:
    """Fill the ids, the states and the table `journal`. Return the incidents, and then the findings."""
    named, _ = apply_entries(connection, read_journal(folder), known_ids(folder), zone, ())
    remember_ids(folder, connection, {row.incident_id: row.incident for row in named if row.incident.topic})
    return named


def apply_entries(
    connection: Connection,
    journal: Sequence[JournalItem],
    known: Mapping[str, KnownId],
    zone: tzinfo,
    written: Sequence[TableRow],
) -> tuple[list[NamedIncident], list[TableRow]]:
    """`apply_journal` within the tables. It also returns the rows of `journal`, and may get the last ones."""
    entries = {number: item for number, item in enumerate(journal, 1) if isinstance(item, Entry)}
    on_stops = {number: entry for number, entry in entries.items() if is_stop_id(entry.incident)}
    on_findings = {number: entry for number, entry in entries.items() if is_finding_id(entry.incident)}
    on_incidents = {number: entries[number] for number in sorted(entries.keys() - {*on_stops, *on_findings})}
    allocations = Allocations(spans_in_force(journal))
    named, rows = apply_to_incidents(connection, on_incidents, known, zone, allocations)
    findings, finding_rows = apply_to_findings(connection, on_findings, known, zone)
    rows += finding_rows + _apply_to_stops(connection, on_stops, known, zone)
    actions = [r for r in rows if r["action"] not in STATELESS_ACTIONS and r["time"] and not r["problem"]]
    last_actions = {row["incident_id"]: row for row in actions}
    for row in actions:
        last = last_actions[row["incident_id"]]
        if row["time"] > last["time"] and (row["action"], last["action"]) != ("repaired", "acknowledged"):
            row["problem"] = _OVERRULED.format(**row)
    rows += _turbine_note_rows(connection, journal) + _allocation_rows(connection, journal, zone)
    rows += [
        {"entry": number, "problem": item.problem}
        for number, item in enumerate(journal, 1)
        if isinstance(item, Unreadable)
    ]
    rows.sort(key=lambda row: row["entry"])
    changed = (pair for pair in zip_longest(rows, written) if pair[0] != pair[1])
    first = min((row["entry"] for row in next(changed, ()) if row), default=len(journal) + 1)
    replace_rows(connection, "journal", [row for row in rows if row["entry"] >= first], f"entry >= {first}")
    _drop_outdated_repairs(connection, named + findings)
    reopen_returned_heat(connection, findings)
    return named + findings, rows


def _drop_outdated_repairs(connection: Connection, named: Sequence[NamedIncident]) -> None:
    """Delete the checks of repairs that were taken back or given another day."""
    recorded = [f"{row.incident_id} {row.entry.repaired_on}" for row in named if row.entry]
    query = (
        "DELETE FROM repairs WHERE NOT json_contains(?, to_json(concat_ws(' ', incident_id, repaired_on)))"
    )
    connection.execute(query, [json.dumps(recorded)])


def reopen_returned_heat(connection: Connection, named: Sequence[NamedIncident]) -> None:
    """Update the repaired findings' states from `repairs` and `journal`, after either has been filled."""
    for row in named:
        if row.incident.topic and row.state == "repaired":
            connection.execute(sql("warehouse/repaired_finding_state"), {"finding": row.incident_id})


def decisions_digest(connection: Connection) -> str | None:
    """Digest of what the journal has done to the tables, but for its notes and acknowledgements."""
    found: str | None = connection.execute(sql("warehouse/decisions")).fetchall()[0][0]
    return found


def _row(
    number: int, entry: AnyEntry, subject_id: str | None, turbine: str | None, problem: str | None
) -> TableRow:
    ids = {"entry": number, "entry_id": entry.id, "incident_id": subject_id}
    return vars(entry) | ids | {"turbine": turbine, "problem": problem}


def repair_date_problem(day: date, onset: date, zone: tzinfo) -> str | None:
    """Reason why a repair cannot have been made on this day, if any. `zone` is the farm's."""
    if day < onset:
        return (
            f"A repair on {day} would be before the fault began, on about {onset}. Correct the date, or "
            "record earlier work as a note."
        )
    if day > datetime.now(zone).date():
        return f"{day} is in the future. Record a repair when it is done, and a plan as a note."
    return None


def _invalid_repair(entry: Entry, onset: date, zone: tzinfo) -> str | None:
    problem = (day := entry.repaired_on) and repair_date_problem(day, min(onset, entry.onset or onset), zone)
    return f"journal.yaml: the repair of {entry.incident} is not used. {problem}" if problem else None


def noun_of(subject_id: str) -> str:
    """What an id names: an incident, a stop or a finding. An event's names incidents."""
    return "stop" if is_stop_id(subject_id) else "finding" if is_finding_id(subject_id) else "incident"


def _vanished(entry: Entry) -> str:
    noun = noun_of(entry.incident)
    subject = f"{entry.incident} ({entry.turbine}, from {entry.onset})" if entry.span else entry.incident
    return (
        f"journal.yaml has an entry ({entry.action}) for {noun} {subject}, but with the present data and "
        f"settings there is no such {noun}. Check the id. The entry applies again if the {noun} returns."
    )


# --- Incidents, events and findings ---


def published_identities(
    connection: Connection, entries: Sequence[Entry], known: Mapping[str, KnownId]
) -> Identities:
    """The published incidents, by turbine and first alarm, with their present and former ids."""
    rows = connection.execute(sql("warehouse/incident_spans")).fetchall()
    return identify([IncidentSpan(*row) for row in rows], entries, known)


def apply_to_incidents(
    connection: Connection,
    entries: Mapping[int, Entry],
    known: Mapping[str, KnownId],
    zone: tzinfo,
    allocations: Allocations | None = None,
) -> tuple[list[NamedIncident], list[TableRow]]:
    """Fill the incidents' ids and states. Return them, and the rows of `journal` for the numbered entries."""
    identities = published_identities(connection, list(entries.values()), known)
    named, rows = _decide(connection, identities, entries, zone, allocations)
    _update_incidents(connection, named)
    return named, rows


def finding_identities(
    connection: Connection, entries: Sequence[Entry], known: Mapping[str, KnownId]
) -> tuple[Identities, list[TableRow]]:
    """The published findings with their present and former ids, and their rows in the same order."""
    rows = records(connection, "warehouse/finding_spans")
    spans = [
        IncidentSpan(
            turbine=row["turbine"],
            onset=row["start_day"],
            first_alarm=row["start_day"],
            last_day=row["last_day"],
            loss_pct=None,
            cause=row["topic"],
            topic=row["topic"],
        )
        for row in rows
    ]
    return identify(spans, [entry for entry in entries if is_finding_id(entry.incident)], known), rows


def apply_to_findings(
    connection: Connection, entries: Mapping[int, Entry], known: Mapping[str, KnownId], zone: tzinfo
) -> tuple[list[NamedIncident], list[TableRow]]:
    """As `apply_to_incidents`, for the findings."""
    identities, findings = finding_identities(connection, list(entries.values()), known)
    named, rows = _decide(connection, identities, entries, zone)
    decided = [{"finding_id": row.incident_id, "state": row.state} for row in named]
    replace_rows(connection, "findings", [old | new for old, new in zip(findings, decided, strict=True)])
    return named, rows


def _decide(
    connection: Connection,
    identities: Identities,
    entries: Mapping[int, Entry],
    zone: tzinfo,
    allocations: Allocations | None = None,
) -> tuple[list[NamedIncident], list[TableRow]]:
    """The states that the numbered entries give, and the entries' rows of `journal`."""
    incidents, ids = identities.incidents, identities.ids
    entries = dict(zip(entries, identities.entries, strict=True))
    positions = {number: identities.positions_of(entry.incident) for number, entry in entries.items()}
    problems: dict[Entry, str] = {}
    about = defaultdict(list)
    for number, entry in entries.items():
        for position in positions[number]:
            about[position].append(entry)
        if not positions[number]:
            if not (allocations and identities.order_behind(entry.incident, allocations)):
                problems[entry] = _vanished(entry)
        elif problem := _invalid_repair(entry, min(incidents[at].onset for at in positions[number]), zone):
            problems[entry] = problem

    named: list[NamedIncident] = []
    for index, incident in enumerate(incidents):
        # An acknowledgement or a dismissal outlasts a short pause of the alarm, and other causes within it.
        before = next((row.entry for row in reversed(named) if resumes(incident, row.incident)), None)
        carried = [before] if before and before.action != "repaired" else []
        valid = [entry for entry in about[index] if not _invalid_repair(entry, incident.onset, zone)]
        deciding = deciding_entry([*carried, *valid])
        if deciding and (reason := _reopened(connection, deciding, incident)):
            problems[deciding] = (
                f"{noun_of(ids[index]).capitalize()} {ids[index]} on {incident.turbine} was dismissed, and "
                f"is new again: {reason}."
            )
            deciding = None
        named.append(NamedIncident(incident, ids[index], deciding.action if deciding else "new", deciding))

    rows = []
    for number, entry in entries.items():
        turbines: dict[str, str | None] = {ids[at]: incidents[at].turbine for at in positions[number]}
        for subject_id, turbine in turbines.items() or [(entry.incident, entry.turbine)]:
            rows.append(_row(number, entry, subject_id, turbine, problems.pop(entry, None)))
    return named, rows


def _reopened(connection: Connection, entry: Entry, incident: IncidentSpan) -> str | None:
    if entry.action != "dismissed":
        return None
    if incident.topic:
        query = "SELECT excess_k FROM findings WHERE turbine = ? AND concat_ws(' ', kind, component) = ? "
        query += "AND start_day = ?"
        found = connection.execute(query, [incident.turbine, incident.topic, incident.onset]).fetchall()
        return grown_hotter(entry, found[0][0])
    if entry.confirmed is False:
        query = "SELECT confirmed_day FROM incidents WHERE turbine = ? AND first_alarm = ?"
        if day := connection.execute(query, [incident.turbine, incident.first_alarm]).fetchall()[0][0]:
            return f"it was confirmed on {day}"
    span = {"turbine": incident.turbine, "first": incident.onset, "last": incident.last_day}
    days = dict(connection.execute(sql("warehouse/daily_losses"), span).fetchall())
    return reason_to_reopen(entry, incident, days)


def _update_incidents(connection: Connection, named: Sequence[NamedIncident]) -> None:
    rows = [{"incident_id": row.incident_id, "state": row.state, **row.incident._asdict()} for row in named]
    connection.execute(
        "UPDATE incidents SET incident_id = named.incident_id, state = named.state "
        f"FROM ({_rows_of('incidents')}) AS named "
        "WHERE incidents.turbine = named.turbine AND incidents.first_alarm = named.first_alarm",
        [_as_json("incidents", rows)],
    )


# --- Stops ---

_STOP_ID_LENGTH = 9
_STOP_GROWTH = timedelta(hours=1)
"""Growth of a stop that its dismissal outlasts: one hourly row."""


class FoundStop(NamedTuple):
    outage_id: str
    turbine: str
    start: datetime
    end: datetime | None
    last_row: datetime


def is_stop_id(name: str) -> bool:
    """Whether an id is a stop's. Those of incidents and events are shorter."""
    return len(name) == _STOP_ID_LENGTH and name.startswith("s")


def find_stops(
    connection: Connection, ids: Collection[str], entries: Sequence[Entry], known: Mapping[str, KnownId]
) -> dict[str, FoundStop]:
    """For each id its stop or, if the start has moved, the one that overlaps its last known times.

    Where those are not known, an entry's recorded start that hashes to the id stands for them.
    """
    query = "SELECT outage_id, turbine, start_time, end_time, last_time FROM outages "
    query += "WHERE outage_id IN (SELECT unnest(?::JSON::VARCHAR[]))"
    stops = {row[0]: FoundStop(*row) for row in connection.execute(query, [json.dumps([*ids])]).fetchall()}
    if missing := {*ids} - stops.keys():
        starts = {(entry.turbine, entry.stopped_at) for entry in entries}
        spans = {_stop_id(turbine, start): (turbine, start, start) for turbine, start in starts}
        for name in missing & known.keys():
            if times := known[name].times:
                spans[name] = known[name].turbine, *times
        wanted = json.dumps([(name, *spans[name]) for name in missing & spans.keys()], default=str)
        rows = connection.execute(sql("warehouse/moved_stops"), [wanted]).fetchall()
        stops |= {name: FoundStop(*stop) for name, *stop in rows}
    return stops


def _stop_id(turbine: object, time: object) -> str:
    return "s" + md5(f"{turbine} {time}".encode()).hexdigest()[: _STOP_ID_LENGTH - 1]


def _outgrown(entry: Entry, stop: FoundStop) -> str | None:
    """A notice if a dismissed stop has since been joined by more time, as when an allocation is undone."""
    if entry.action != "dismissed" or not (entry.stopped_at and entry.restarted_at):
        return None
    if (stop.end or stop.last_row) - stop.start <= entry.restarted_at - entry.stopped_at + _STOP_GROWTH:
        return None
    return f"The dismissal of stop {stop.outage_id} on {stop.turbine} has lapsed: the stop is now longer."


def _apply_to_stops(
    connection: Connection, entries: Mapping[int, Entry], known: Mapping[str, KnownId], zone: tzinfo
) -> list[TableRow]:
    ids = {entry.incident for entry in entries.values()}
    stops = find_stops(connection, ids, list(entries.values()), known)
    entries_of, rows = defaultdict(list), []
    for number, entry in entries.items():
        if stop := stops.get(entry.incident):
            if not (problem := _invalid_repair(entry, stop.start.date(), zone) or _outgrown(entry, stop)):
                entries_of[stop.outage_id].append(entry)
            rows.append(_row(number, entry, stop.outage_id, stop.turbine, problem))
        else:
            rows.append(_row(number, entry, entry.incident, entry.turbine, _vanished(entry)))
    deciding = {stop_id: deciding_entry(stop_entries) for stop_id, stop_entries in entries_of.items()}
    states = [{"outage_id": stop_id, "state": entry.action} for stop_id, entry in deciding.items() if entry]
    connection.execute("UPDATE outages SET state = 'new' WHERE state <> 'new'")
    connection.execute(
        f"UPDATE outages SET state = decided.state FROM ({_rows_of('outages')}) AS decided "
        "WHERE outages.outage_id = decided.outage_id",
        [_as_json("outages", states)],
    )
    return rows


# --- Notes on turbines ---


def published_turbines(connection: Connection) -> list[str]:
    return [row["turbine"] for row in read_summary(connection, "turbines")]


def _turbine_note_rows(connection: Connection, journal: Sequence[JournalItem]) -> list[TableRow]:
    notes = {number: item for number, item in enumerate(journal, 1) if isinstance(item, TurbineNote)}
    turbines, rows = published_turbines(connection) if notes else [], []
    for number, note in notes.items():
        unknown = f"journal.yaml has a note on {note.turbine}, which the farm does not have. Check the name."
        rows.append(_row(number, note, None, note.turbine, None if note.turbine in turbines else unknown))
    return rows


# --- Allocations ---


def record_computed_allocations(connection: Connection, spans: Sequence[AllocatedSpan]) -> None:
    connection.execute("DELETE FROM bookkeeping.allocations")
    connection.execute("INSERT INTO bookkeeping.allocations SELECT unnest(?)", [[*map(span_digest, spans)]])


def _allocation_rows(connection: Connection, journal: Sequence[JournalItem], zone: tzinfo) -> list[TableRow]:
    if not any(isinstance(item, Allocation | Withdrawal) for item in journal):
        return []
    (ledger,) = read_summary(connection, "ledger_extent")
    computed = {span for (span,) in connection.execute("FROM bookkeeping.allocations").fetchall()}
    in_force = {entry.id: span_digest(entry.span) for entry in entries_in_force(journal)}
    # An allocation that the tables still hold, and the journal does not, may overrule another there.
    is_overtaken = not computed.issubset(in_force.values())
    applied, turbines, rows, earlier_ids = set(ledger["allocations"]), set(ledger["turbines"]), [], set()
    for number, item in enumerate(journal, 1):
        problem = None
        if isinstance(item, Withdrawal):
            if (name := item.allocation) not in earlier_ids:
                problem = f"journal.yaml withdraws the allocation {name}, which no earlier entry makes."
            rows.append(_row(number, item, name, None, problem))
        elif isinstance(item, Allocation):
            span, name = item.span, item.span.allocation_id
            earlier_ids.add(name)
            if item.id in in_force:
                if unknown := ", ".join(sorted({*span.turbines} - turbines)):
                    problem = (
                        f"Allocation {name} ({span_line(span, zone)}) names {unknown}, which the farm does "
                        "not have. Correct journal.yaml."
                    )
                elif in_force[item.id] not in computed or (is_overtaken and name not in applied):
                    problem = (
                        f"Allocation {name} ({span_line(span, zone)}) is in journal.yaml, but not computed "
                        "yet. The workbench, the sensor or `wind-assets run` does that."
                    )
                elif name not in applied and span.end <= (ledger["end_time"] or datetime.min):
                    problem = (
                        f"{unused_sentence(span, zone)} Check its times, or take it back with `wind-assets "
                        f"allocate --undo {name}`."
                    )
            row = _row(number, item, name, in_order(span.turbines) or None, problem)
            rows.append(row | {"start_time": span.start, "end_time": span.end})
    return rows
