"""These functions add entries on incidents, events and stops to the journal, and find what an id names."""

import getpass
from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import Any

from pydantic import ValidationError

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import (
    ACTIONS,
    Entry,
    append_entries,
    first_reason,
    journal_path,
    read_journal,
    storable,
)
from wind_assets.monitoring.identity import IncidentSpan, is_event_id
from wind_assets.pipeline.journal_table import (
    FoundStop,
    find_stop,
    identified,
    is_stop_id,
    why_not_repaired_on,
)
from wind_assets.pipeline.known_ids import known_ids
from wind_assets.pipeline.publishing import current_tables, publish_journal
from wind_assets.storage.warehouse import Connection


def record_entry(
    folder: FarmFolder,
    incident_id: str,
    action: str,
    *,
    note: str | None = None,
    repaired_on: date | None = None,
    author: str | None = None,
) -> str:
    """Add an entry to the farm's journal, and bring the published tables into line with it.

    Parameters
    ----------
    incident_id : The id of an incident, an event or a stop.
    action : acknowledged, dismissed, repaired, note or reopened.
    note : Any text. The action `note` needs one.
    repaired_on : The UTC day of the work. The action `repaired` needs it.
    author : Who says so; by default the system's name for the user.

    Returns
    -------
    A sentence that says what was recorded.
    """
    if action not in ACTIONS:
        raise WindAssetsError(f"'{action}' is no action. Choose one of {', '.join(ACTIONS)}.")
    farm = folder.settings()
    with current_tables(folder) as tables:
        subject, described = _described(tables, folder, incident_id, repaired_on)
    said = {"action": action, "repaired_on": repaired_on, **signed(note, author)}
    try:
        append_entries(folder, [Entry(**said, **fields) for fields in described])
    except ValidationError as error:
        raise WindAssetsError(f"Nothing was recorded: {first_reason(error)}.") from None
    what = {"note": "has a new note", "repaired": f"is recorded as repaired on {repaired_on}"}
    recorded = f"{subject} {what.get(action, f'is {action}')}."
    try:
        publish_journal(folder, farm)
    except WindAssetsError as error:
        raise WindAssetsError(f"{recorded} The entry is safe in {journal_path(folder)}. {error}") from None
    return recorded


def signed(note: str | None, author: str | None) -> dict[str, Any]:
    """Return the fields of an entry that say why, who and when."""
    said = {
        name: storable(text)
        for name, text in {"note": note, "author": author or _user_name()}.items()
        if text
    }
    return said | {"time": datetime.now(UTC).replace(tzinfo=None, microsecond=0)}


def find_incidents(tables: Connection, folder: FarmFolder, name: str) -> dict[str, IncidentSpan]:
    """Return by their present ids the incident, or the event's incidents, that has or had the id `name`."""
    name, entries = name.strip().lower(), _entries(folder)
    found = identified(tables, entries, known_ids(folder))
    if not (positions := found.positions_of(name)):
        raise _not_found("incident", name, entries, folder)
    return {found.ids[at]: found.incidents[at] for at in positions}


def find_outage(tables: Connection, folder: FarmFolder, name: str) -> FoundStop:
    """Return the stop that has or had the id `name`."""
    name, entries = name.strip().lower(), _entries(folder)
    if not (stop := find_stop(tables, name, entries)):
        raise _not_found("stop", name, entries, folder)
    return stop


def _described(
    tables: Connection, folder: FarmFolder, name: str, repaired_on: date | None
) -> tuple[str, list[dict[str, Any]]]:
    """Return what a sentence calls the id's subject, and the describing fields of each entry on it."""
    if is_stop_id(name.strip().lower()):
        stop = find_outage(tables, folder, name)
        _check_repair(repaired_on, stop.start.date())
        fields = {"incident": stop.outage_id, "turbine": stop.turbine, "stopped_at": stop.start}
        return f"Stop {stop.outage_id} on {stop.turbine}", [fields]
    incidents = find_incidents(tables, folder, name)
    _check_repair(repaired_on, min(each.onset for each in incidents.values()))
    if repaired_on:
        # A turbine's repair ends its latest spell, and is judged once.
        latest = {each.turbine: own for own, each in incidents.items() if each.onset <= repaired_on}
        incidents = {own: incidents[own] for own in latest.values()}
    described = [
        {
            "incident": own,
            "turbine": each.turbine,
            "onset": each.onset,
            "last_day": each.last_day,
            "loss_pct": each.loss_pct and round(each.loss_pct, 1),
            "cause": each.cause,
        }
        for own, each in incidents.items()
    ]
    (first_id, first), turbines = next(iter(incidents.items())), {each.turbine for each in incidents.values()}
    subject = f"Event {first.event_id}" if is_event_id(name.strip()) else f"Incident {first_id}"
    return f"{subject} on {first.turbine if len(turbines) == 1 else f'{len(turbines)} turbines'}", described


def _check_repair(day: date | None, began: date) -> None:
    if day and (why := why_not_repaired_on(day, began)):
        raise WindAssetsError(why)


def _entries(folder: FarmFolder) -> list[Entry]:
    return [entry for entry in read_journal(folder) if isinstance(entry, Entry)]


def _not_found(noun: str, name: str, entries: Sequence[Entry], folder: FarmFolder) -> WindAssetsError:
    if any(entry.incident == name for entry in entries):
        return WindAssetsError(
            f"With the present data and settings there is no {noun} '{name}'. Its entries are kept in "
            f"{journal_path(folder)}, and apply again if it returns."
        )
    where = "The table outages" if noun == "stop" else f"`wind-assets incident {folder.root}`"
    return WindAssetsError(f"There is no {noun} '{name}'. {where} lists them.")


def _user_name() -> str | None:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return None
