"""This module holds incidents' ids, and finding the incident that an entry is about.

An id is made from the turbine and the month of the first alarm, so recomputing gives it again, and it does
not follow the onset. Once the journal has an entry under an id, that id stays with the incident wherever its
dates move, and is never given to another.
"""

import hashlib
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wind_assets.arrays import Floats, Times
from wind_assets.journal.entries import Entry
from wind_assets.monitoring.event_tuning import EVENTS
from wind_assets.months import months_between

# No vowels, which would spell words, and nothing that looks like something else.
_LETTERS = "bcdfghjkmnpqrstvwxz"
_CHARACTERS = _LETTERS + "23456789"
_ID_LENGTH = 6
_FURTHEST_MOVE = timedelta(days=62)


class IncidentSpan(NamedTuple):
    """This says what the journal needs of a row of `incidents`.

    `last_day` is the latest alarm day, open or not.
    """

    turbine: str
    onset: date
    first_alarm: date
    last_day: date
    loss_pct: float | None
    cause: str


def identify(incidents: Sequence[IncidentSpan], entries: Sequence[Entry]) -> tuple[list[str], dict[str, int]]:
    """Return each incident's id, and the position in `incidents` for each id that leads to one.

    Two ids lead to one incident where a recomputation has joined two that both had entries.
    """
    described = {entry.incident: entry for entry in entries if entry.span}
    positions = {name: at for name, entry in described.items() if (at := _find(entry, incidents)) is not None}
    ids = {at: name for name, at in reversed(positions.items())}
    for at in sorted(
        range(len(incidents)), key=lambda at: (incidents[at].first_alarm, incidents[at].turbine)
    ):
        if at not in ids:
            names = (_id(incidents[at].turbine, incidents[at].first_alarm, rank) for rank in count())
            ids[at] = next(name for name in names if name not in described and name not in positions)
            positions[ids[at]] = at
    for name in {entry.incident for entry in entries} - positions.keys() - described.keys():
        if (moved := find_by_former_id(name, incidents)) is not None:
            positions[name] = moved
    return [ids[at] for at in range(len(incidents))], positions


def find_by_former_id(name: str, incidents: Sequence[IncidentSpan]) -> int | None:
    """Return the position of the one incident that had this id before its first alarm moved to
    another month.
    """
    found = [
        at
        for at, incident in enumerate(incidents)
        for month in months_between(incident.onset - _FURTHEST_MOVE, incident.last_day)
        if _id(incident.turbine, month, 0) == name
    ]
    return found[0] if len(found) == 1 else None


def _id(turbine: str, first_alarm: date, rank: int) -> str:
    """It begins with a letter, so that no spreadsheet or YAML reader takes it for a number."""
    first, *rest = hashlib.sha256(f"{turbine}|{first_alarm:%Y-%m}|{rank}".encode()).digest()[:_ID_LENGTH]
    return _LETTERS[first % len(_LETTERS)] + "".join(_CHARACTERS[byte % len(_CHARACTERS)] for byte in rest)


def _find(entry: Entry, incidents: Sequence[IncidentSpan]) -> int | None:
    """Return the incident that shares most days with the entry's, if that is half of the shorter
    one or more.
    """
    assert entry.span
    first, last = entry.span
    matches = []
    for at, incident in enumerate(incidents):
        if incident.turbine == entry.turbine:
            shared = (min(last, incident.last_day) - max(first, incident.onset)).days + 1
            shorter = min(last - first, incident.last_day - incident.onset).days + 1
            if shared >= max(shorter / 2, 1):
                # A later incident's onset can reach back over an earlier one, but its alarm cannot.
                matches.append((incident.first_alarm <= last, shared, -at))
    return -max(matches)[-1] if matches else None


# --- An incident's state from its entries, and when a dismissal stops holding ---


# Points by which the median loss of so many judged days must have grown. A few days are noisy, so need more.
_GROWTH_BY_DAYS = {7: EVENTS.growth_in_a_week, 30: EVENTS.growth_in_a_month}
_LONGEST_PAUSE = timedelta(days=EVENTS.resumed_within_days)
_HARMLESS_CAUSES = ("anemometer", "icing")


def deciding_entry(entries: Sequence[Entry]) -> Entry | None:
    """Return the latest of one incident's entries that sets its state; None if it is new.

    A note changes nothing, and acknowledging does not take back a repair.
    """
    deciding = None
    for entry in entries:
        if entry.action == "reopened":
            deciding = None
        elif entry.action in ("dismissed", "repaired") or (
            entry.action == "acknowledged" and not (deciding and deciding.action == "repaired")
        ):
            deciding = entry
    return deciding


def resumes(incident: IncidentSpan, earlier: IncidentSpan) -> bool:
    """Say whether an incident merely carries on the one before it, after a short pause of the alarm."""
    alike = (incident.turbine, incident.cause) == (earlier.turbine, earlier.cause)
    return alike and incident.onset - earlier.last_day <= _LONGEST_PAUSE


def why_overtaken(dismissal: Entry, incident: IncidentSpan, days: Times, loss_pct: Floats) -> str | None:
    """Say why a dismissal no longer holds, as a clause; None while it does.

    `days` are the incident's judged days in order, and `loss_pct` their losses in per cent.
    """
    if dismissal.cause in _HARMLESS_CAUSES and incident.cause not in (*_HARMLESS_CAUSES, "undetermined"):
        return f"its cause has changed from {dismissal.cause} to {incident.cause.replace('_', '-')}"
    seen = days <= np.datetime64(_last_day_seen(dismissal, incident))
    known, later = loss_pct[seen], loss_pct[~seen]
    recent = [float(np.median(known[-length:])) for length in _GROWTH_BY_DAYS if len(known)]
    accepted = max([dismissal.loss_pct or 0.0, *recent])
    for length, growth in _GROWTH_BY_DAYS.items():
        if len(later) >= length:
            worst = np.median(sliding_window_view(later, length), axis=1).max()
            if worst >= accepted + growth:
                return f"its loss has grown from about {accepted:.0f}% to {worst:.0f}% over {length} days"
    if (
        dismissal.loss_pct is not None
        and (incident.loss_pct or 0) >= dismissal.loss_pct + EVENTS.growth_of_the_whole
    ):
        return f"its loss has grown from {dismissal.loss_pct:.0f}% to {incident.loss_pct:.0f}%"
    return None


def _last_day_seen(dismissal: Entry, incident: IncidentSpan) -> date:
    """An entry written by hand may not say. It is then taken to accept the loss of the first week."""
    if dismissal.last_day:
        return dismissal.last_day
    return dismissal.time.date() if dismissal.time else incident.first_alarm + timedelta(days=6)
