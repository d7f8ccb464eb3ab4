"""Looking up incidents, events, stops and findings by their ids, and acting on them."""

import getpass
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any

from pydantic import ValidationError

from wind_assets.errors import ArgumentError, WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import (
    ACTIONS,
    AnyEntry,
    Entry,
    TurbineNote,
    append_entries,
    first_reason,
    journal_path,
    read_journal,
    storable,
)
from wind_assets.farm.settings import Farm
from wind_assets.files import sql
from wind_assets.monitoring.identity import IncidentSpan, is_event_id, is_finding_id
from wind_assets.pipeline.journal_table import (
    FoundStop,
    find_stops,
    finding_identities,
    is_stop_id,
    noun_of,
    published_identities,
    published_turbines,
    repair_date_problem,
)
from wind_assets.pipeline.known_ids import known_ids
from wind_assets.pipeline.published import (
    current_tables,
    publish_journal,
    tables_as_recorded,
    tables_with_journal,
)
from wind_assets.records.events import Event, FindingRow, Incident, JournalRow, assignment_of
from wind_assets.report.remarks import update_remarks
from wind_assets.results.events import (
    events_of,
    read_findings,
    read_journal_rows,
    read_shown_incidents,
    read_turbine_notes,
)
from wind_assets.results.stops import with_warnings_before
from wind_assets.services.caching import cached_settings
from wind_assets.storage.warehouse import Connection, TableRow, fetch_rows
from wind_assets.wording.allocations import curtailed_by
from wind_assets.wording.terms import in_order

# --- Looking up ---


@dataclass(frozen=True)
class IncidentList:
    incidents: list[Incident]
    journal_problems: list[JournalRow]
    findings: list[FindingRow]


@dataclass(frozen=True)
class StopDetails:
    outage: TableRow
    journal: list[JournalRow]
    """The entries on the stop, and on the allocation that gave it its category."""


def list_incidents(folder: FarmFolder) -> IncidentList:
    """All incidents and findings, and the journal's entries that have no effect."""
    farm = folder.settings()
    with tables_with_journal(folder, farm) as tables:
        incidents = read_shown_incidents(tables, folder, farm)
        problems = [row for row in read_journal_rows(tables) if row.problem]
        return IncidentList(incidents, problems, read_findings(tables))


def look_up(
    folder: FarmFolder, subject_id: str, *, as_recorded: bool = False
) -> Incident | list[Event] | StopDetails | FindingRow:
    """The incident, event, stop or finding with this id. An event comes in the parts of `events_of`.

    With `as_recorded`, new entries are shown without being published first.
    """
    subject_id, farm = subject_id.strip().lower(), cached_settings(folder)
    with (tables_as_recorded if as_recorded else tables_with_journal)(folder, farm) as tables:
        if is_stop_id(subject_id):
            outage = read_outage(tables, folder, subject_id)
            ids = [outage["outage_id"], outage["allocation_id"] or outage["outage_id"]]
            return StopDetails(outage, read_journal_rows(tables, "incident_id IN ?", ids))
        if is_finding_id(subject_id):
            finding_id = _find_finding(tables, folder, subject_id)["finding_id"]
            return next(row for row in read_findings(tables) if row.finding_id == finding_id)
        wanted = find_incidents(tables, folder, subject_id)
        incidents = [row for row in read_shown_incidents(tables, folder, farm) if row.incident_id in wanted]
    events = sorted(events_of(incidents), key=lambda event: not event.confirmed_day)
    return events if is_event_id(subject_id) else incidents[0]


def read_outage(tables: Connection, folder: FarmFolder, stop_id: str) -> TableRow:
    """The row of `outages` with this present or former id, and the warnings before it."""
    stop = find_outage(tables, folder, stop_id)
    found = tables.execute("FROM outages WHERE outage_id = ?", [stop.outage_id])
    return with_warnings_before(tables, fetch_rows(found))[0]


def turbine_notes(folder: FarmFolder, turbine: str) -> list[JournalRow]:
    with tables_as_recorded(folder, cached_settings(folder)) as tables:
        name = _turbine_named(tables, turbine)
        return read_turbine_notes(tables)[name]


def _turbine_named(tables: Connection, name: str) -> str:
    try:
        return turbine_named(name, published_turbines(tables))
    except ValueError as error:
        raise WindAssetsError(f"Check the name: {error}.") from None


def turbine_named(name: str, turbines: Sequence[str]) -> str:
    """The turbine with this name, in any case if that leaves no doubt."""
    matches = [turbine for turbine in turbines if turbine.casefold() == name.casefold()]
    if name not in matches and len(matches) != 1:
        raise ValueError(f"there is no turbine '{name}'. The farm has {in_order(turbines)}")
    return name if name in matches else matches[0]


def find_incidents(tables: Connection, folder: FarmFolder, subject_id: str) -> dict[str, IncidentSpan]:
    """The incident, or the event's incidents, with this present or former id, by their present ids."""
    subject_id, entries = subject_id.strip().lower(), _entries(folder)
    if is_finding_id(subject_id):
        raise WindAssetsError(
            f"'{subject_id}' is the id of a finding, and not of an incident. "
            f"`wind-assets incident {folder.root} {subject_id}` shows it."
        )
    entries = [entry for entry in entries if not is_finding_id(entry.incident)]
    identities = published_identities(tables, entries, known_ids(folder))
    if not (positions := identities.positions_of(subject_id)):
        farm = folder.settings()
        if order := identities.order_behind(subject_id, farm.allocations()):
            raise WindAssetsError(
                f"The loss of '{subject_id}' is {curtailed_by(order, farm.zone)}, and so no incident. "
                "`wind-assets monthly` gives its cost. The incident returns if you take the allocation back."
            )
        raise _not_found("incident", subject_id, entries, folder)
    return {identities.ids[position]: identities.incidents[position] for position in positions}


def find_outage(tables: Connection, folder: FarmFolder, stop_id: str) -> FoundStop:
    """The stop with this present or former id."""
    stop_id, entries = stop_id.strip().lower(), _entries(folder)
    if stop_id in (known := known_ids(folder)) and not is_stop_id(stop_id):
        subject = "a finding" if is_finding_id(stop_id) else "an incident or an event"
        raise WindAssetsError(
            f"'{stop_id}' names {subject}, not a stop. To allocate it, give from and to: "
            f"`wind-assets incident {folder.root} {stop_id}` shows its times."
        )
    if not (stop := find_stops(tables, [stop_id], entries, known).get(stop_id)):
        raise _not_found("stop", stop_id, entries, folder)
    return stop


def _find_finding(tables: Connection, folder: FarmFolder, finding_id: str) -> TableRow:
    """The row of `finding_spans.sql` with this present or former id."""
    entries = _entries(folder)
    identities, rows = finding_identities(tables, entries, known_ids(folder))
    if not (positions := identities.positions_of(finding_id)):
        raise _not_found("finding", finding_id, entries, folder)
    return rows[positions[0]]


def _entries(folder: FarmFolder) -> list[Entry]:
    return [entry for entry in read_journal(folder) if isinstance(entry, Entry)]


def _not_found(noun: str, subject_id: str, entries: Sequence[Entry], folder: FarmFolder) -> WindAssetsError:
    if any(entry.incident == subject_id for entry in entries):
        return WindAssetsError(
            f"With the present data and settings there is no {noun} '{subject_id}'. Its entries are kept in "
            f"{journal_path(folder)}, and apply again if it returns."
        )
    where = "The table outages" if noun == "stop" else f"`wind-assets incident {folder.root}`"
    return WindAssetsError(f"There is no {noun} '{subject_id}'. {where} lists them.")


# --- Acting ---


@dataclass(frozen=True)
class Recorded:
    """The entries that an action added to the journal, and a sentence that says so."""

    summary: str
    entries: list[AnyEntry]


def record_entry(
    folder: FarmFolder,
    subject_id: str,
    action: str,
    *,
    note: str | None = None,
    repaired_on: date | None = None,
    assignee: str | None = None,
    due: date | None = None,
    author: str | None = None,
) -> Recorded:
    """Record an action in the journal, and update the tables and any report.

    Parameters
    ----------
    subject_id : Id of an incident, an event, a stop or a finding.
    action : acknowledged, dismissed, repaired, note, reopened or assigned.
    note : Any text. The action `note` needs one.
    repaired_on : Day of the work, at the latest the farm's local today. The action `repaired` needs it.
    assignee, due : For `assigned`: who is to see to it, and by which day. `due` alone keeps the assignee, and
        with neither the assignment is taken back.
    author : By default, the operating system's name for the user.
    """
    details: dict[str, Any] = {"note": note, "repaired_on": repaired_on, "assignee": assignee, "due": due}
    return _published(folder, append_actions(folder, [subject_id], action, **details, author=author))


def record_turbine_note(folder: FarmFolder, turbine: str, note: str, author: str | None = None) -> Recorded:
    """Record a note on a turbine, and update the tables and any report."""
    return _published(folder, append_turbine_note(folder, turbine, note, author))


def _published(folder: FarmFolder, recorded: Recorded) -> Recorded:
    try:
        publish_entries(folder)
    except WindAssetsError as error:
        safe = f"The entry is safe in {journal_path(folder)}."
        raise WindAssetsError(f"{recorded.summary} {safe} {error}") from None
    return recorded


def publish_entries(folder: FarmFolder) -> None:
    """Bring the tables and any report into line with the journal's entries, but for allocations."""
    farm = folder.settings()
    publish_journal(folder, farm)
    if folder.report.exists():
        update_report(folder, farm)


def append_actions(
    folder: FarmFolder,
    subject_ids: Sequence[str],
    action: str,
    *,
    note: str | None = None,
    repaired_on: date | None = None,
    assignee: str | None = None,
    due: date | None = None,
    author: str | None = None,
    tasks: Mapping[str, JournalRow | None] | None = None,
    check_only: bool = False,
) -> Recorded:
    """As `record_entry`, for several subjects, and without publishing. It appends for all or for none.

    `tasks` has the assignments whose assignees `due` alone keeps, by id, if they may have been inherited.
    """
    if action not in ACTIONS:
        raise WindAssetsError(f"'{action}' is no action. Choose one of {', '.join(ACTIONS)}.")
    subject_ids = [name.strip().lower() for name in subject_ids]
    if not (subject_ids and all(subject_ids)):
        raise ArgumentError(
            f"The action '{action}' needs the id of an incident, an event, a stop or a finding. "
            f"`wind-assets incident {folder.root}` lists them."
        )
    assignee, subjects = storable(assignee or "").strip() or None, []
    snapshots: dict[str, dict[str, Any]] = {}
    # No entry changes a stop's id, so most actions on stops need not wait for the journal to be applied.
    is_plain = all(map(is_stop_id, subject_ids)) and not (repaired_on or due)
    opened = current_tables(folder) if is_plain else tables_as_recorded(folder, cached_settings(folder))
    # Under a lock, so that the entries' times are in the file's order, and a kept assignee is the latest.
    with folder.lock("actions"), opened as tables:
        for subject_id in dict.fromkeys(subject_ids):
            noun = noun_of(subject_id)
            subject, parts = _DESCRIBE[noun](tables, folder, subject_id, repaired_on)
            given: dict[str, Any] = {"repaired_on": repaired_on, "assignee": assignee, "due": due}
            if action == "dismissed" and noun == "incident" and not _any_confirmed(tables, parts):
                given["confirmed"] = False
            if due and not assignee:
                task = (tasks or {}).get(subject_id)
                given["assignee"] = task.assignee if task else _present_assignee(tables, parts)
            subjects.append(subject)
            snapshots |= {part["incident"]: part | given for part in parts}
        repairs = dict(tables.execute(sql("warehouse/repair_days")).fetchall()) if repaired_on else {}
        fields = {"action": action, **signature(note, author)}
        try:
            entries: list[AnyEntry] = [Entry(**fields, **part) for part in snapshots.values()]
            entries = entries if check_only else append_entries(folder, entries)
        except ValidationError as error:
            raise WindAssetsError(f"Nothing was recorded: {first_reason(error)}.") from None
    summary = _summary(subjects, action, repaired_on, assignee, due)
    for name in snapshots:
        if (day := repairs.get(name, repaired_on)) != repaired_on:
            summary += f" For {name}, this replaces {day}. To bring that back, record {day} again."
    return Recorded(summary, entries)


def append_turbine_note(folder: FarmFolder, turbine: str, note: str | None, author: str | None) -> Recorded:
    """As `record_turbine_note`, without publishing."""
    if not (note or "").strip():
        raise WindAssetsError("Nothing was recorded: a note needs some text.")
    with current_tables(folder) as tables:
        entry = TurbineNote(turbine=_turbine_named(tables, turbine), **signature(note, author))
    return Recorded(f"Turbine {entry.turbine} has a new note.", append_entries(folder, [entry]))


def _summary(
    subjects: Sequence[str], action: str, repaired_on: date | None, assignee: str | None, due: date | None
) -> str:
    assignment = [assignee and f"assigned to {assignee}", f"due on {due}" if due else None]
    predicates = {
        "note": "has a new note",
        "repaired": f"is recorded as repaired on {repaired_on}",
        "assigned": f"is {', '.join(filter(None, assignment)) or 'no longer assigned'}",
    }
    subject = subjects[0] if len(subjects) == 1 else f"Each of the {len(subjects)}"
    return f"{subject} {predicates.get(action, f'is {action}')}."


def _present_assignee(tables: Connection, snapshots: Sequence[dict[str, Any]]) -> str | None:
    ids = {snapshot["incident"] for snapshot in snapshots}
    assignment = assignment_of(row for row in read_journal_rows(tables) if row.incident_id in ids)
    return assignment.assignee if assignment else None


def _any_confirmed(tables: Connection, snapshots: Sequence[dict[str, Any]]) -> bool:
    query = "FROM incidents WHERE confirmed_day IS NOT NULL AND incident_id IN ?"
    return bool(tables.execute(query, [[snapshot["incident"] for snapshot in snapshots]]).fetchall())


def update_report(folder: FarmFolder, farm: Farm) -> None:
    with folder.lock("report"):
        if update_remarks(folder, farm):
            return
    # Its imports take longer than all else that a note needs.
    from wind_assets.report.build import build_report

    build_report(folder, farm)


def signature(note: str | None, author: str | None) -> dict[str, Any]:
    """The fields `note`, `author` and `time` of a new entry."""
    with suppress(OSError, KeyError):
        author = author or getpass.getuser()
    texts = {name: storable(text) for name, text in {"note": note, "author": author}.items() if text}
    return texts | {"time": datetime.now(UTC).replace(tzinfo=None, microsecond=0)}


_Description = tuple[str, list[dict[str, Any]]]
"""A subject's name in a sentence, and its snapshot for each entry to be made."""


def _describe_stop(tables: Connection, folder: FarmFolder, stop_id: str, repair: date | None) -> _Description:
    stop = find_outage(tables, folder, stop_id)
    if repair and (problem := repair_date_problem(repair, stop.start.date(), folder.settings().zone)):
        raise WindAssetsError(problem)
    snapshot = {
        "incident": stop.outage_id,
        "turbine": stop.turbine,
        "stopped_at": stop.start,
        "restarted_at": stop.end,
    }
    return f"Stop {stop.outage_id} on {stop.turbine}", [snapshot]


def _describe_finding(
    tables: Connection, folder: FarmFolder, finding_id: str, repair: date | None
) -> _Description:
    row = _find_finding(tables, folder, finding_id)
    if repair and (problem := repair_date_problem(repair, row["start_day"], folder.settings().zone)):
        raise WindAssetsError(problem)
    snapshot = {
        "incident": row["finding_id"],
        "turbine": row["turbine"],
        "onset": row["start_day"],
        "last_day": row["last_day"],
        "finding": row["topic"],
        "excess_k": row["excess_k"] and round(row["excess_k"], 1),
    }
    return f"Finding {row['finding_id']} on {row['turbine']}", [snapshot]


def _describe_incidents(
    tables: Connection, folder: FarmFolder, subject_id: str, repair: date | None
) -> _Description:
    spans = find_incidents(tables, folder, subject_id)
    if repair:
        onset = min(span.onset for span in spans.values())
        if problem := repair_date_problem(repair, onset, folder.settings().zone):
            raise WindAssetsError(problem)
        # A repair ends a turbine's latest incident of the event, and is checked only once.
        latest = {span.turbine: incident_id for incident_id, span in spans.items() if span.onset <= repair}
        spans = {incident_id: spans[incident_id] for incident_id in latest.values()}
    snapshots = [
        {
            "incident": incident_id,
            "turbine": span.turbine,
            "onset": span.onset,
            "last_day": span.last_day,
            "loss_pct": span.loss_pct and round(span.loss_pct, 1),
            "cause": span.cause,
        }
        for incident_id, span in spans.items()
    ]
    (first_id, first), turbines = next(iter(spans.items())), {span.turbine for span in spans.values()}
    subject = f"Event {first.event_id}" if is_event_id(subject_id) else f"Incident {first_id}"
    return f"{subject} on {first.turbine if len(turbines) == 1 else f'{len(turbines)} turbines'}", snapshots


_DESCRIBE = {"incident": _describe_incidents, "stop": _describe_stop, "finding": _describe_finding}
