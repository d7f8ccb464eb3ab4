"""Matters: the events, stops and findings that a team works on, with their states and assignments."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from operator import attrgetter

from wind_assets.energy.attention import AccountRecord
from wind_assets.records.events import Event, FindingRow, JournalRow, StopEvent, assignment_of

KINDS = ("incident", "stop", "finding")
VIEWS = ("open", "mine", "new", "overdue", "watched", "repaired", "dismissed", "ended")
_CLOSED = ("dismissed", "repaired")
_KEPT_AFTER_END = timedelta(days=7)


@dataclass(frozen=True)
class Member:
    """An incident, a stop or a finding: what an entry of the journal is about."""

    id: str
    turbine: str
    state: str
    journal: Sequence[JournalRow]
    onset: date
    outage: AccountRecord | None = None
    """A stop's row of `outages`."""

    @property
    def task(self) -> JournalRow | None:
        """Its assignment, unless a later repair or dismissal has completed it."""
        task = assignment_of(self.journal)
        closings = [row.entry for row in self.journal if row.action in _CLOSED and self.state in _CLOSED]
        return task if task and task.entry > max(closings, default=0) else None


@dataclass(frozen=True, kw_only=True)
class Matter:
    """An event, the stops that began together, a spell of trips or of unusable rows, or a finding."""

    subject: Event | StopEvent | FindingRow
    kind: str
    turbines: list[str]
    members: list[Member]
    """Empty for a spell of unusable rows, which has no id."""
    since: date
    until: date | None
    needs_attention: bool
    """As in `status`."""
    mwh_per_day: float = 0.0
    lost_mwh: float | None = None
    lost_revenue: float | None = None
    log_message: str | None = None

    @property
    def id(self) -> str | None:
        """The id of a member. Any member's leads to the whole matter."""
        return self.members[0].id if self.members else None

    @property
    def is_spell_of_trips(self) -> bool:
        return self.subject.kind == "tripping"

    @cached_property
    def bearers(self) -> list[Member]:
        """The members that hold its state: all, but of a spell of trips only each turbine's first."""
        if not self.is_spell_of_trips:
            return self.members
        return list({member.turbine: member for member in reversed(self.members)}.values())

    @cached_property
    def states(self) -> Counter[str]:
        return Counter(member.state for member in self.bearers)

    @cached_property
    def tasks(self) -> list[JournalRow]:
        """The members' different assignments."""
        tasks = filter(None, (member.task for member in self.members))
        return list({(task.assignee, task.due): task for task in tasks}.values())

    @cached_property
    def entries(self) -> list[JournalRow]:
        return sorted((row for member in self.members for row in member.journal), key=attrgetter("entry"))

    @cached_property
    def last_note(self) -> JournalRow | None:
        return next((row for row in reversed(self.entries) if row.note), None)

    @cached_property
    def kept_until(self) -> date | None:
        """Last day in the queue of a matter that has ended, and is acknowledged but not assigned."""
        if not self.until or self.tasks or not self.states["acknowledged"]:
            return None
        return max([self.until, *(row.time.date() for row in self.entries if row.time)]) + _KEPT_AFTER_END

    def views(self, name: str | None, today: date) -> set[str]:
        """Those of `VIEWS` that list it, for the user of this name on the farm's local date."""
        is_taken_up = (self.kept_until or date.min) >= today if self.until else self.states["acknowledged"]
        is_open = self.needs_attention or self.tasks or is_taken_up
        listed = {
            "open": is_open,
            "mine": name and any(str(task.assignee).casefold() == name.casefold() for task in self.tasks),
            "new": self.needs_attention and (self.states["new"] or not self.members),
            "overdue": any(task.due and task.due < today for task in self.tasks),
            "watched": not (self.until or self.needs_attention or self.states["dismissed"]),
            "repaired": self.states["repaired"],
            "dismissed": self.states["dismissed"],
            "ended": self.until,
        }
        return {view for view, is_listed in listed.items() if is_listed}

    @property
    def rank(self) -> tuple[float, bool, float]:
        """Sort key: most MWh lost in a day first, then what lasts, then most MWh lost so far."""
        return -self.mwh_per_day, bool(self.until), -(self.lost_mwh or 0)
