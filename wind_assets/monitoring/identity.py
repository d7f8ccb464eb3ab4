"""The ids of incidents and findings, and the states that the journal's entries give them.

An id is a hash of the turbine and the day of the first alarm, so recomputing reproduces it. A published id
still finds its incident after the dates have moved. Once the journal has an entry under it, the incident also
keeps it. A finding is treated as an incident with a `topic`, whose first alarm is its first day.
"""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from itertools import count
from statistics import median
from typing import NamedTuple

from wind_assets.farm.commercial import AllocatedSpan, Allocations
from wind_assets.farm.journal import Entry
from wind_assets.monitoring.event_tuning import EVENTS
from wind_assets.months import months_between

# No vowels, which would spell words, and no characters that look alike.
_LETTERS = "bcdfghjkmnpqrstvwxz"
_CHARACTERS = _LETTERS + "23456789"
_ID_LENGTH = 6
_FURTHEST_MOVE = timedelta(days=62)


class IncidentSpan(NamedTuple):
    """The columns of `incidents` that the journal needs. `last_day` is the latest alarm day so far."""

    turbine: str
    onset: date
    first_alarm: date
    last_day: date
    loss_pct: float | None
    cause: str
    event_id: str = ""
    topic: str | None = None
    """For a finding, its kind and any component, as in `running_hot gearbox`."""


@dataclass(frozen=True)
class KnownId:
    """The incident that an id last named; for an event's id, its latest incident."""

    turbine: str
    onset: date
    last_day: date
    kept: bool = False
    """Whether the incident keeps this id where the hash would give another."""
    others: tuple[str, ...] = ()
    """For an event's id, its other turbines. They lead to the event if this incident has vanished."""
    topic: str | None = None
    times: tuple[datetime, datetime] | None = None
    """For a stop's id, whose topic is `stop`, its start and its last row."""


@dataclass(frozen=True)
class Identities:
    """Incidents with their present ids, and the former ids that still find them."""

    incidents: Sequence[IncidentSpan]
    ids: list[str]
    positions: dict[str, int]
    """Index in `incidents` by id. Two ids share one where recomputing has merged their incidents."""
    known: Mapping[str, KnownId]
    entries: list[Entry]
    """The journal's entries, without the snapshots that were copied from another incident's."""

    def positions_of(self, name: str) -> list[int]:
        """Indices of the incident, or of the event's incidents, with this present or former id."""
        if name in self.positions:
            return [self.positions[name]]
        if members := self._members(name):
            return members
        if known := self.known.get(name):
            candidates = (replace(known, turbine=turbine) for turbine in (known.turbine, *known.others))
            matches = (_best_overlap(candidate, self.incidents) for candidate in candidates)
            index = next((match for match in matches if match is not None), None)
        else:
            index = _find_by_format_2_id(name, self.incidents)
        if index is None:
            return []
        return self._members(self.incidents[index].event_id) if is_event_id(name) else [index]

    def order_behind(self, name: str, allocations: Allocations) -> AllocatedSpan | None:
        """For the id of an incident or an event that has vanished, any order that has taken its days."""
        known = self.known.get(name)
        return allocations.order_on(known.turbine, known.onset, known.last_day) if known else None

    def _members(self, event: str) -> list[int]:
        return [index for index, span in enumerate(self.incidents) if span.event_id.lower() == event.lower()]


def is_event_id(name: str) -> bool:
    """Whether an id is an event's. An incident's has no vowel."""
    return name.lower().startswith("e")


def is_finding_id(name: str) -> bool:
    """Whether an id is a finding's: an `f` before one of an incident's length."""
    return name.startswith("f") and len(name) == _ID_LENGTH + 1


def identify(
    incidents: Sequence[IncidentSpan], entries: Sequence[Entry], known: Mapping[str, KnownId]
) -> Identities:
    """The incidents with their ids. `known` has the ids that were published before."""
    hashed = {_id_of(span, 0): index for index, span in enumerate(incidents)}
    named = {name: incidents[hashed[name]] for name in hashed.keys() & {entry.incident for entry in entries}}
    subjects: dict[str, KnownId | IncidentSpan] = {**named, **known}
    entries = [_without_copied_snapshot(entry, subjects) for entry in entries]
    in_journal = {
        entry.incident: KnownId(entry.turbine, *entry.span, kept=True, topic=entry.finding)
        for entry in entries
        if entry.turbine and entry.span and not is_event_id(entry.incident)
    }
    kept = in_journal | {name: span for name, span in known.items() if span.kept and name not in in_journal}
    matches = {name: _best_overlap(span, incidents) for name, span in kept.items()}
    positions = {name: index for name, index in matches.items() if index is not None}
    kept_ids, ids = {index: name for name, index in reversed(positions.items())}, []
    for index, incident in enumerate(incidents):
        names = (_id_of(incident, rank) for rank in count())
        ids.append(kept_ids.get(index) or next(n for n in names if n not in kept and n not in positions))
        positions[ids[-1]] = index
    # An incident that keeps a former id is found by its hash too.
    positions = {name: index for name, index in hashed.items() if name not in kept} | positions
    return Identities(incidents, ids, positions, {**known, **in_journal}, entries)


def _without_copied_snapshot(entry: Entry, named: Mapping[str, KnownId | IncidentSpan]) -> Entry:
    """The entry, less a snapshot that contradicts its id or, if the id is unknown, is another id's."""
    if (subject := named.get(entry.incident)) and entry.span:
        overlaps = _gap(*entry.span, subject) <= (FINDING_PAUSE if subject.topic else timedelta(0))
        copied = (entry.turbine, entry.finding) != (subject.turbine, subject.topic) or not overlaps
    else:
        given = entry.turbine, entry.finding, entry.onset
        copied = any((span.turbine, span.topic, span.onset) == given for span in named.values())
    snapshot = ("turbine", "onset", "last_day", "loss_pct", "cause", "confirmed", "finding", "excess_k")
    return entry.model_copy(update=dict.fromkeys(snapshot)) if copied and entry.span else entry


def _gap(first: date, last: date, span: KnownId | IncidentSpan) -> timedelta:
    """Time between these days and the span's, which is not positive if they overlap."""
    return max(first - span.last_day, span.onset - last)


def _find_by_format_2_id(name: str, incidents: Sequence[IncidentSpan]) -> int | None:
    """Index of the incident with an id of format 2: a hash of the first alarm's month and its rank in it."""
    ranks, exact = Counter[str](), {}
    for index, incident in sorted(enumerate(incidents), key=lambda pair: pair[1].first_alarm):
        month = f"{incident.turbine}|{incident.first_alarm:%Y-%m}"
        exact[_hash_id(f"{month}|{ranks[month]}")] = index
        ranks[month] += 1
    moved = [
        index
        for index, incident in enumerate(incidents)
        for month in months_between(incident.onset - _FURTHEST_MOVE, incident.last_day)
        if _hash_id(f"{incident.turbine}|{month:%Y-%m}|0") == name
    ]
    return exact.get(name, moved[0] if len(moved) == 1 else None)


def _id_of(span: IncidentSpan, rank: int) -> str:
    text = f"{span.turbine}|{span.first_alarm}|{rank}"
    return f"f{_hash_id(f'{text}|{span.topic}')}" if span.topic else _hash_id(text)


def _hash_id(text: str) -> str:
    """Hash of a text. It begins with a letter, so that no spreadsheet or YAML takes it for a number."""
    first, *rest = hashlib.sha256(text.encode()).digest()[:_ID_LENGTH]
    return _LETTERS[first % len(_LETTERS)] + "".join(_CHARACTERS[byte % len(_CHARACTERS)] for byte in rest)


def _best_overlap(known: KnownId, incidents: Sequence[IncidentSpan]) -> int | None:
    """Index of the incident that shares most days with the known one, and at least half of the shorter's.

    A finding's start is less sure, so one that lies within a pause of the known days will do.
    """
    first, last, matches = known.onset, known.last_day, []
    for index, incident in enumerate(incidents):
        if (incident.turbine, incident.topic) == (known.turbine, known.topic):
            shared = (min(last, incident.last_day) - max(first, incident.onset)).days + 1
            shorter = min(last - first, incident.last_day - incident.onset).days + 1
            # A later incident's onset can reach back over an earlier one, but its alarm cannot.
            alarm_in_time = incident.first_alarm <= last
            same_onset = abs(incident.onset - first).days <= EVENTS.together_days
            is_near = known.topic and _gap(first, last, incident) <= FINDING_PAUSE
            if is_near or (shared >= max(shorter / 2, 1) and (alarm_in_time or same_onset)):
                matches.append((alarm_in_time, shared, -index))
    return -max(matches)[-1] if matches else None


# --- An incident's state, and the reopening of a dismissed one ---

_GROWTH_BY_DAYS = {7: EVENTS.growth_in_a_week, 30: EVENTS.growth_in_a_month}
"""Growth of the median loss over so many days that reopens, percentage points. Fewer days are noisier."""
FINDING_PAUSE = timedelta(days=EVENTS.longest_pause_days)
"""Longest pause after which a finding on the same topic is the old one again."""
_GROWTH_K, _GROWTH_FACTOR = 5, 1.5
_HARMLESS_CAUSES = ("anemometer", "icing")


def deciding_entry(entries: Sequence[Entry]) -> Entry | None:
    """The entry that sets an incident's state; None if it is new. Acknowledging does not undo a repair."""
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
    """Whether an incident continues an earlier one, after a short pause of the alarm."""
    alike = (incident.turbine, incident.cause) == (earlier.turbine, earlier.cause)
    longest_pause = FINDING_PAUSE if incident.topic else timedelta(EVENTS.resumed_within_days)
    return alike and incident.onset - earlier.last_day <= longest_pause


def reason_to_reopen(dismissal: Entry, incident: IncidentSpan, loss_pct: Mapping[date, float]) -> str | None:
    """Reason why a dismissal no longer applies, as a clause; None while it does.

    `loss_pct` has the loss on each of the incident's days with a verdict, in order.
    """
    if dismissal.cause in _HARMLESS_CAUSES and incident.cause not in (*_HARMLESS_CAUSES, "undetermined"):
        return f"its cause has changed from {dismissal.cause} to {incident.cause.replace('_', '-')}"
    # An entry without dates accepts the loss of the first week.
    dismissed_on = dismissal.time.date() if dismissal.time else incident.first_alarm + timedelta(days=6)
    last_seen = dismissal.last_day or dismissed_on
    seen = [loss for day, loss in loss_pct.items() if day <= last_seen]
    later = [loss for day, loss in loss_pct.items() if day > last_seen]
    recent = [median(seen[-length:]) for length in _GROWTH_BY_DAYS if seen]
    accepted = max([dismissal.loss_pct or 0.0, *recent])
    for length, growth in _GROWTH_BY_DAYS.items():
        if len(later) >= length:
            worst = max(median(later[first : first + length]) for first in range(len(later) - length + 1))
            if worst >= accepted + growth:
                return f"its loss has grown from about {accepted:.0f}% to {worst:.0f}% over {length} days"
    dismissed, present = dismissal.loss_pct, incident.loss_pct or 0
    if dismissed is not None and present >= dismissed + EVENTS.growth_of_the_whole:
        return f"its loss has grown from {dismissed:.0f}% to {present:.0f}%"
    return None


def grown_hotter(dismissal: Entry, excess_k: float | None) -> str | None:
    """As `reason_to_reopen`, for a finding with this excess. Load alone moves a large excess by kelvins."""
    dismissed = dismissal.excess_k
    if dismissed and excess_k and excess_k >= max(dismissed + _GROWTH_K, _GROWTH_FACTOR * dismissed):
        return f"its excess has grown from {dismissed:.0f} K to {excess_k:.0f} K"
    return None
