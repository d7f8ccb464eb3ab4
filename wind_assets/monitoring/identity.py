"""An incident has an id, by which it is found again, and a state, which the journal's entries give it.

An id is made from the turbine and the day of the first alarm, so recomputing gives it again, and no other
incident can have it. An id that was published leads to its incident wherever the dates move. Once the
journal has an entry under it, the incident also keeps it.
"""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wind_assets.arrays import Floats, Times
from wind_assets.farm.journal import Entry
from wind_assets.monitoring.event_tuning import EVENTS
from wind_assets.months import months_between

# No vowels, which would spell words, and nothing that looks like something else.
_LETTERS = "bcdfghjkmnpqrstvwxz"
_CHARACTERS = _LETTERS + "23456789"
_ID_LENGTH = 6
_FURTHEST_MOVE = timedelta(days=62)


class IncidentSpan(NamedTuple):
    """A span is the part of a row of `incidents` that the journal needs.

    `last_day` is the latest alarm day, whether the incident is open or not.
    """

    turbine: str
    onset: date
    first_alarm: date
    last_day: date
    loss_pct: float | None
    cause: str
    event_id: str = ""


@dataclass(frozen=True)
class KnownId:
    """An id was last seen on this incident. That of an event was seen on its latest."""

    turbine: str
    onset: date
    last_day: date
    kept: bool = False
    """The incident goes on bearing it, though the formula would give another."""


@dataclass(frozen=True)
class Identities:
    """Each incident has an id, and older ids may lead to it too."""

    incidents: Sequence[IncidentSpan]
    ids: list[str]
    positions: dict[str, int]
    """Two ids lead to one position where a recomputation has joined two incidents that both had entries."""
    known: Mapping[str, KnownId]

    def positions_of(self, name: str) -> list[int]:
        """Return the positions of the incident, or of the event's incidents, that has or had this id."""
        if name in self.positions:
            return [self.positions[name]]
        if members := self._members(name):
            return members
        if name in self.known:
            at = _find(self.known[name], self.incidents)
        else:
            at = _named_by_month(name, self.incidents)
        if at is None:
            return []
        return self._members(self.incidents[at].event_id) if is_event_id(name) else [at]

    def _members(self, event_id: str) -> list[int]:
        return [at for at, each in enumerate(self.incidents) if each.event_id.lower() == event_id.lower()]


def is_event_id(name: str) -> bool:
    """Tell an event's id from an incident's, which has no vowel."""
    return name.lower().startswith("e")


def identify(
    incidents: Sequence[IncidentSpan], entries: Sequence[Entry], known: Mapping[str, KnownId]
) -> Identities:
    """Give each incident its id. `known` has the ids that were published before."""
    described = {
        entry.incident: KnownId(entry.turbine, *entry.span, kept=True)
        for entry in entries
        if entry.turbine and entry.span and not is_event_id(entry.incident)
    }
    kept = described | {name: own for name, own in known.items() if own.kept and name not in described}
    positions = {name: at for name, own in kept.items() if (at := _find(own, incidents)) is not None}
    ids = {at: name for name, at in reversed(positions.items())}
    for at, incident in enumerate(incidents):
        if at not in ids:
            names = (_id(f"{incident.turbine}|{incident.first_alarm}|{rank}") for rank in count())
            ids[at] = next(name for name in names if name not in kept and name not in positions)
            positions[ids[at]] = at
    # The id that the formula gives leads to its incident too, where that bears another.
    plain = {_id(f"{each.turbine}|{each.first_alarm}|0"): at for at, each in enumerate(incidents)}
    positions = {name: at for name, at in plain.items() if name not in kept} | positions
    return Identities(incidents, [ids[at] for at in range(len(incidents))], positions, {**known, **described})


def _named_by_month(name: str, incidents: Sequence[IncidentSpan]) -> int | None:
    """Find the incident with an id of format 2, made from the first alarm's month and the rank within it."""
    ranks, exact = Counter[str](), {}
    for at, incident in sorted(enumerate(incidents), key=lambda pair: pair[1].first_alarm):
        month = f"{incident.turbine}|{incident.first_alarm:%Y-%m}"
        exact[_id(f"{month}|{ranks[month]}")] = at
        ranks[month] += 1
    moved = [
        at
        for at, incident in enumerate(incidents)
        for month in months_between(incident.onset - _FURTHEST_MOVE, incident.last_day)
        if _id(f"{incident.turbine}|{month:%Y-%m}|0") == name
    ]
    return exact.get(name, moved[0] if len(moved) == 1 else None)


def _id(text: str) -> str:
    """Hash a text to an id. It begins with a letter, so that no spreadsheet or YAML takes it for a number."""
    first, *rest = hashlib.sha256(text.encode()).digest()[:_ID_LENGTH]
    return _LETTERS[first % len(_LETTERS)] + "".join(_CHARACTERS[byte % len(_CHARACTERS)] for byte in rest)


def _find(known: KnownId, incidents: Sequence[IncidentSpan]) -> int | None:
    """Return the position of the incident that shares most days with the known one.

    They must share at least half of the shorter one's days. Otherwise the result is None.
    """
    first, last, matches = known.onset, known.last_day, []
    for at, incident in enumerate(incidents):
        if incident.turbine == known.turbine:
            shared = (min(last, incident.last_day) - max(first, incident.onset)).days + 1
            shorter = min(last - first, incident.last_day - incident.onset).days + 1
            # A later incident's onset can reach back over an earlier one, but its alarm cannot.
            in_time = incident.first_alarm <= last
            if shared >= max(shorter / 2, 1) and (
                in_time or abs(incident.onset - first).days <= EVENTS.together_days
            ):
                matches.append((in_time, shared, -at))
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
    """Return the last day whose loss a dismissal accepts. Without any date, that is the first week's end."""
    if dismissal.last_day:
        return dismissal.last_day
    return dismissal.time.date() if dismissal.time else incident.first_alarm + timedelta(days=6)
