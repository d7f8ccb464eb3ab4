"""The journal is applied here to the published tables.

It gives incidents their ids, gives incidents and stops their states, and fills the table `journal`, in which
every entry that has no effect says why.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

import pyarrow as pa

from wind_assets.farm.journal import Allocation, Entry, JournalItem, Unreadable, Withdrawal, spans_in_force
from wind_assets.files import sql
from wind_assets.monitoring.identity import (
    Identities,
    IncidentSpan,
    KnownId,
    deciding_entry,
    identify,
    resumes,
    why_overtaken,
)
from wind_assets.storage.frames import arrow_schema
from wind_assets.storage.warehouse import Connection, TableRow


def replace_rows(connection: Connection, table: str, rows: Sequence[TableRow], where: str = "true") -> None:
    """Put `rows` in the place of those that meet the SQL condition. Missing values and NaN become NULL."""
    connection.execute(f"DELETE FROM {table} WHERE {where}")
    if rows:
        schema = arrow_schema(table)
        columns = [pa.array([row.get(f.name) for row in rows], f.type, from_pandas=True) for f in schema]
        connection.from_arrow(pa.Table.from_arrays(columns, schema=schema)).insert_into(table)


@dataclass(frozen=True)
class NamedIncident:
    """A named incident has its id, and what the journal says of it."""

    incident: IncidentSpan
    incident_id: str
    state: str
    repaired_on: date | None


def apply_journal(
    connection: Connection, journal: Sequence[JournalItem], known: Mapping[str, KnownId]
) -> list[NamedIncident]:
    """Give every incident its id, give incidents and stops their states, and fill the table `journal`."""
    entries = {number: item for number, item in enumerate(journal, 1) if isinstance(item, Entry)}
    on_stops = {number: entry for number, entry in entries.items() if is_stop_id(entry.incident)}
    on_incidents = {number: entry for number, entry in entries.items() if number not in on_stops}
    named, rows = apply_to_incidents(connection, on_incidents, known)
    rows += _apply_to_stops(connection, on_stops) + _allocation_rows(connection, journal)
    rows += [
        {"entry": number, "problem": item.problem}
        for number, item in enumerate(journal, 1)
        if isinstance(item, Unreadable)
    ]
    replace_rows(connection, "journal", sorted(rows, key=lambda row: row["entry"]))
    return named


def _row(
    number: int, item: Entry | Allocation | Withdrawal, name: str, turbine: str | None, problem: str | None
) -> TableRow:
    said = item.model_dump(include={"time", "action", "repaired_on", "note", "author", "category"})
    return said | {"entry": number, "incident_id": name, "turbine": turbine, "problem": problem}


def why_not_repaired_on(day: date, began: date) -> str | None:
    """Say why a repair cannot have been made on this day, or return None if it can."""
    if day < began:
        return (
            f"A repair on {day} would be before the incident began, on about {began}. Correct the date, or "
            "record earlier work as a note."
        )
    # A day's grace, since the farm's calendar may be ahead of UTC.
    if day > datetime.now(UTC).date() + timedelta(days=1):
        return f"{day} is in the future. Record a repair when it is done, and a plan as a note."
    return None


def _refusal(entry: Entry, began: date) -> str | None:
    why = entry.repaired_on and why_not_repaired_on(entry.repaired_on, min(began, entry.onset or began))
    return f"journal.yaml: the repair of {entry.incident} is not used. {why}" if why else None


def _vanished(entry: Entry, noun: str) -> str:
    which = f"{entry.incident} ({entry.turbine}, from {entry.onset})" if entry.span else entry.incident
    return (
        f"journal.yaml has an entry ({entry.action}) for {noun} {which}, but with the present data and "
        f"settings there is no such {noun}. The entry is kept, and applies again if the {noun} returns."
    )


# --- Incidents and events ---


def identified(connection: Connection, entries: Sequence[Entry], known: Mapping[str, KnownId]) -> Identities:
    """Return the published incidents, by turbine and first alarm, with all the ids that lead to them."""
    rows = connection.execute(sql("warehouse/incident_spans")).fetchall()
    return identify([IncidentSpan(*row) for row in rows], entries, known)


def apply_to_incidents(
    connection: Connection, entries: Mapping[int, Entry], known: Mapping[str, KnownId]
) -> tuple[list[NamedIncident], list[TableRow]]:
    """Fill the incidents' ids and states, and return them with the rows of `journal` for these entries."""
    found = identified(connection, list(entries.values()), known)
    incidents, ids = found.incidents, found.ids
    about = {number: found.positions_of(entry.incident) for number, entry in entries.items()}
    entries_of: dict[int, list[Entry]] = defaultdict(list)
    problems: dict[Entry, str] = {}
    for number, entry in entries.items():
        if not about[number]:
            problems[entry] = _vanished(entry, "incident")
        elif refusal := _refusal(entry, min(incidents[at].onset for at in about[number])):
            problems[entry] = refusal
        else:
            for at in about[number]:
                if not _refusal(entry, incidents[at].onset):
                    entries_of[at].append(entry)

    named = []
    deciding: Entry | None = None
    for at, incident in enumerate(incidents):
        # What was said before a short pause of the alarm still holds.
        resumed = at > 0 and resumes(incident, incidents[at - 1])
        carried = [deciding] if resumed and deciding and deciding.action != "repaired" else []
        deciding = deciding_entry([*carried, *entries_of[at]])
        if (
            deciding
            and deciding.action == "dismissed"
            and (why := _overtaken(connection, deciding, incident))
        ):
            problems[deciding] = (
                f"Incident {ids[at]} on {incident.turbine} was dismissed, and is new again: {why}."
            )
            deciding = None
        state = deciding.action if deciding else "new"
        named.append(NamedIncident(incident, ids[at], state, deciding.repaired_on if deciding else None))
    _update_incidents(connection, named)

    rows = []
    for number, entry in entries.items():
        subjects: list[tuple[str, str | None]] = [(ids[at], incidents[at].turbine) for at in about[number]]
        for name, turbine in subjects or [(entry.incident, entry.turbine)]:
            rows.append(_row(number, entry, name, turbine, problems.pop(entry, None)))
    return named, rows


def _overtaken(connection: Connection, dismissal: Entry, incident: IncidentSpan) -> str | None:
    span = {"turbine": incident.turbine, "first": incident.onset, "last": incident.last_day}
    days = connection.sql(sql("warehouse/daily_losses"), params=span).to_arrow_table()
    return why_overtaken(dismissal, incident, days["day"].to_numpy(), days["loss_pct"].to_numpy())


def _update_incidents(connection: Connection, named: Sequence[NamedIncident]) -> None:
    rows: list[TableRow] = [
        {"incident_id": one.incident_id, "state": one.state, **one.incident._asdict()} for one in named
    ]
    if rows:
        connection.register("named", pa.Table.from_pylist(rows))
        connection.execute(
            "UPDATE incidents SET incident_id = named.incident_id, state = named.state FROM named "
            "WHERE incidents.turbine = named.turbine AND incidents.first_alarm = named.first_alarm"
        )
        connection.unregister("named")


# --- Stops ---

_STOP_ID_LENGTH = 9


class FoundStop(NamedTuple):
    outage_id: str
    turbine: str
    start: datetime


def is_stop_id(name: str) -> bool:
    """Tell a stop's id from the shorter ones of incidents and events."""
    return len(name) == _STOP_ID_LENGTH and name.startswith("s")


def find_stop(connection: Connection, name: str, entries: Sequence[Entry]) -> FoundStop | None:
    """Return the stop that has this id or, if its start has moved, the one at which the entries point."""
    placed = next((each for each in entries if each.incident == name and each.stopped_at), None)
    given = {"name": name, "turbine": placed and placed.turbine, "time": placed and placed.stopped_at}
    rows = connection.execute(sql("warehouse/find_stop"), given).fetchall()
    return FoundStop(*rows[0]) if rows else None


def _apply_to_stops(connection: Connection, entries: Mapping[int, Entry]) -> list[TableRow]:
    connection.execute("UPDATE outages SET state = 'new' WHERE state <> 'new'")
    entries_of, rows = defaultdict(list), []
    for number, entry in entries.items():
        if not (stop := find_stop(connection, entry.incident, list(entries.values()))):
            rows.append(_row(number, entry, entry.incident, entry.turbine, _vanished(entry, "stop")))
            continue
        if not (problem := _refusal(entry, stop.start.date())):
            entries_of[stop.outage_id].append(entry)
        rows.append(_row(number, entry, stop.outage_id, stop.turbine, problem))
    for name, own in entries_of.items():
        if deciding := deciding_entry(own):
            connection.execute("UPDATE outages SET state = ? WHERE outage_id = ?", [deciding.action, name])
    return rows


# --- Allocations ---


def _allocation_rows(connection: Connection, journal: Sequence[JournalItem]) -> list[TableRow]:
    if not any(isinstance(item, Allocation | Withdrawal) for item in journal):
        return []
    ((applied, turbines, newest),) = connection.execute(sql("warehouse/applied_allocations")).fetchall()
    in_force, rows, made = set(spans_in_force(journal)), [], set()
    for number, item in enumerate(journal, 1):
        if isinstance(item, Withdrawal):
            unknown = (
                f"journal.yaml withdraws the allocation {item.allocation}, which no earlier entry makes."
            )
            rows.append(
                _row(number, item, item.allocation, None, None if item.allocation in made else unknown)
            )
        elif isinstance(item, Allocation):
            span, problem = item.span, None
            made.add(span.allocation_id)
            which = f"Allocation {span.allocation_id} ({span.category}, from {span.start:%Y-%m-%d %H:%M} UTC)"
            if span in in_force and (strangers := sorted(set(span.turbines).difference(turbines or ()))):
                problem = (
                    f"{which} names {', '.join(strangers)}, which the farm does not have. Correct "
                    "journal.yaml."
                )
            elif (
                span in in_force
                and span.allocation_id not in (applied or ())
                and span.end.date() <= (newest or date.min)
            ):
                problem = (
                    f"{which} changes nothing: it meets no stop or cap, or a later one overrules it. Check "
                    f"its times, or take it back with `wind-assets allocate --undo {span.allocation_id}`."
                )
            row = _row(number, item, span.allocation_id, ", ".join(span.turbines) or None, problem)
            rows.append(row | {"start_time": span.start, "end_time": span.end})
    return rows
