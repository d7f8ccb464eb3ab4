"""This module adds to a farm's journal, and finds the published incident that an id names."""

import getpass
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Any

from pydantic import ValidationError

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.journal.entries import (
    ACTIONS,
    Entry,
    append_entries,
    first_reason,
    journal_path,
    read_journal,
    storable,
)
from wind_assets.journal.incidents import IncidentSpan, find_by_former_id, identify
from wind_assets.pipeline.annotations.journal_table import published_incidents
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
    incident_id : The incident, as `wind-assets incident` lists it.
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
        incident_id, incident = find_incident(tables, folder, incident_id)
    if repaired_on:
        _check_repair_date(repaired_on, incident)
    said = {"note": note, "author": author or _user_name()}
    fields: dict[str, Any] = incident._asdict() | {key: storable(text) for key, text in said.items() if text}
    fields |= {"incident": incident_id, "action": action, "repaired_on": repaired_on}
    fields["time"] = datetime.now(UTC).replace(tzinfo=None, microsecond=0)
    fields["loss_pct"] = incident.loss_pct and round(incident.loss_pct, 1)
    del fields["first_alarm"]
    try:
        append_entries(folder, [Entry(**fields)])
    except ValidationError as error:
        raise WindAssetsError(f"Nothing was recorded: {first_reason(error)}.") from None
    what = {"note": "has a new note", "repaired": f"is recorded as repaired on {repaired_on}"}
    recorded = f"Incident {incident_id} on {incident.turbine} {what.get(action, f'is {action}')}."
    try:
        publish_journal(folder, farm)
    except WindAssetsError as error:
        raise WindAssetsError(f"{recorded} The entry is safe in {journal_path(folder)}. {error}") from None
    return recorded


def find_incident(tables: Connection, folder: FarmFolder, name: str) -> tuple[str, IncidentSpan]:
    """Return the present id of the incident that has or had the id `name`, and the incident."""
    incidents, name = published_incidents(tables), name.strip().lower()
    entries = [entry for entry in read_journal(folder) if isinstance(entry, Entry)]
    ids, positions = identify(incidents, entries)
    if name not in positions:
        _refuse_vanished(name, entries, folder)
    at = positions.get(name, find_by_former_id(name, incidents))
    if at is None:
        raise WindAssetsError(
            f"There is no incident '{name}'. `wind-assets incident {folder.root}` lists them."
        )
    return ids[at], incidents[at]


def _refuse_vanished(name: str, entries: Sequence[Entry], folder: FarmFolder) -> None:
    if any(entry.incident == name for entry in entries):
        raise WindAssetsError(
            f"With the present data and settings there is no incident '{name}'. Its entries are kept in "
            f"{journal_path(folder)}, and apply again if it returns."
        )


def _check_repair_date(day: date, incident: IncidentSpan) -> None:
    if day < incident.onset:
        raise WindAssetsError(
            f"A repair on {day} would be before the incident began, on about {incident.onset}. Correct the "
            "date, or record earlier work as a note."
        )
    # A day's grace, since the farm's calendar may be ahead of UTC.
    if day > datetime.now(UTC).date() + timedelta(days=1):
        raise WindAssetsError(
            f"{day} is in the future. Record a repair when it is done, and a plan as a note."
        )


def _user_name() -> str | None:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return None
