"""This module fills the table `journal`, and the columns `incident_id` and `state` of `incidents`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pyarrow as pa

from wind_assets.files import sql
from wind_assets.journal.entries import Entry, Unreadable
from wind_assets.journal.incidents import IncidentSpan, deciding_entry, identify, resumes, why_overtaken
from wind_assets.storage.frames import arrow_schema
from wind_assets.storage.warehouse import Connection, TableRow

# --- Writing a few rows into a published table ---


def replace_rows(connection: Connection, table: str, rows: Sequence[TableRow], where: str = "true") -> None:
    """Put `rows` in the place of those that meet the SQL condition. Missing values and NaN become NULL."""
    connection.execute(f"DELETE FROM {table} WHERE {where}")
    if rows:
        schema = arrow_schema(table)
        columns = [pa.array([row.get(f.name) for row in rows], f.type, from_pandas=True) for f in schema]
        connection.from_arrow(pa.Table.from_arrays(columns, schema=schema)).insert_into(table)


# --- Applying the journal ---


@dataclass(frozen=True)
class NamedIncident:
    """This is an incident with what the journal says of it."""

    incident: IncidentSpan
    incident_id: str
    state: str
    repaired_on: date | None


def published_incidents(connection: Connection) -> list[IncidentSpan]:
    """Return the rows of `incidents`, by turbine and first alarm."""
    return [IncidentSpan(*row) for row in connection.execute(sql("warehouse/incident_spans")).fetchall()]


def apply_journal(connection: Connection, journal: Sequence[Entry | Unreadable]) -> list[NamedIncident]:
    """Give every incident its id and state, and fill the table `journal`."""
    incidents = published_incidents(connection)
    entries = [entry for entry in journal if isinstance(entry, Entry)]
    ids, positions = identify(incidents, entries)
    entries_of: dict[int | None, list[Entry]] = defaultdict(list)
    for entry in entries:
        entries_of[positions.get(entry.incident)].append(entry)

    named, problems = [], {entry: _vanished(entry) for entry in entries_of[None]}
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

    rows = [
        {"problem": entry.problem}
        if isinstance(entry, Unreadable)
        else _row(entry, named[positions[entry.incident]] if entry.incident in positions else None)
        | {"problem": problems.get(entry)}
        for entry in journal
    ]
    replace_rows(connection, "journal", [{"entry": number, **row} for number, row in enumerate(rows, 1)])
    return named


def _overtaken(connection: Connection, dismissal: Entry, incident: IncidentSpan) -> str | None:
    span = {"turbine": incident.turbine, "first": incident.onset, "last": incident.last_day}
    days = connection.sql(sql("warehouse/daily_losses"), params=span).to_arrow_table()
    return why_overtaken(dismissal, incident, days["day"].to_numpy(), days["loss_pct"].to_numpy())


def _vanished(entry: Entry) -> str:
    which = f"{entry.incident} ({entry.turbine}, from {entry.onset})" if entry.span else entry.incident
    return (
        f"journal.yaml has an entry ({entry.action}) for incident {which}, but with the present data and "
        "settings there is no such incident. The entry is kept, and applies again if the incident returns."
    )


def _row(entry: Entry, about: NamedIncident | None) -> dict[str, object]:
    return entry.model_dump(include={"time", "action", "repaired_on", "note", "author"}) | {
        "incident_id": about.incident_id if about else entry.incident,
        "turbine": about.incident.turbine if about else entry.turbine,
    }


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
