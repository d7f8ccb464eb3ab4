"""Matters: the events, stops and findings that a team works on, with their states and assignments."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from operator import attrgetter

from wind_assets.energy.attention import AccountRecord, began_together
from wind_assets.records.events import Event, FindingRow, JournalRow, StopEvent

KINDS = ("incident", "stop", "finding")
VIEWS = ("open", "mine", "new", "overdue", "watched", "repaired", "dismissed", "ended")
_KEPT_AFTER_END = timedelta(days=7)


@dataclass(frozen=True)
class Member:
    """An incident, a stop or a finding: what an entry of the journal is about."""

    id: str
    turbine: str
    state: str
    journal: Sequence[JournalRow]
    onset: date
    is_over: bool
    outage: AccountRecord | None = None
    """A stop's row of `outages`."""
    task: JournalRow | None = None
    """The assignment in force, which may have been made on a member that it continues."""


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
    is_serious: bool = False
    """Whether it is a confirmed event or a long stop, and no allocation has settled it."""
    standing: Sequence[str] = ()
    """An open event's turbines, if all have long stood still, so that no rows can end it."""

    @property
    def id(self) -> str | None:
        """The id of a member. Any member's leads to the whole matter."""
        return self.members[0].id if self.members else None

    @property
    def is_spell_of_trips(self) -> bool:
        return self.subject.kind == "tripping"

    def is_part_with(self, other: "Matter") -> bool:
        """Whether both are parts of one event, or stops that began together."""
        first, second = self.subject, other.subject
        if isinstance(first, StopEvent) and isinstance(second, StopEvent):
            return first.kind == second.kind == "stopped" and began_together(first.start, second.start)
        if isinstance(first, Event) and isinstance(second, Event):
            return bool(first.event_id) and first.event_id == second.event_id
        return False

    @cached_property
    def bearers(self) -> list[Member]:
        """The members that hold its state: all, but of a spell of trips only each turbine's first."""
        if not self.is_spell_of_trips:
            return self.members
        return list({member.turbine: member for member in reversed(self.members)}.values())

    @cached_property
    def states(self) -> Counter[str]:
        """The bearers' states. One that ended while it was new counts as `ended`, unless it is a trip."""
        return Counter(
            "ended"
            if member.state == "new" and member.is_over and not self.is_spell_of_trips
            else member.state
            for member in self.bearers
        )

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
    def was_missed(self) -> bool:
        """Whether it was serious, and ended before anybody took it up."""
        return self.is_serious and set(self.states) == {"ended"} and not self.tasks

    @cached_property
    def kept_until(self) -> date | None:
        """Last day in the queue of a matter that has ended, and was missed or is only acknowledged."""
        if self.until and self.was_missed:
            return self.until + _KEPT_AFTER_END
        if not self.until or self.tasks or not self.states["acknowledged"]:
            return None
        return max([self.until, *(row.time.date() for row in self.entries if row.time)]) + _KEPT_AFTER_END

    def views(self, name: str | None, today: date) -> set[str]:
        """Those of `VIEWS` that list it, for the user of this name on the farm's local date."""
        lasting = {member.state for member in self.members if not member.is_over} - {"dismissed"}
        is_kept = (self.kept_until or date.min) >= today
        is_open = self.needs_attention or self.tasks or is_kept or (lasting and self.states["acknowledged"])
        is_new = self.needs_attention and (self.states["new"] or not self.members)
        listed = {
            "open": is_open,
            "mine": name and any(str(task.assignee).casefold() == name.casefold() for task in self.tasks),
            "new": is_new or (is_kept and self.was_missed),
            "overdue": any(task.due and task.due < today for task in self.tasks),
            "watched": lasting and not self.needs_attention,
            "repaired": self.states["repaired"],
            "dismissed": self.states["dismissed"] and not is_open,
            "ended": self.until,
        }
        return {view for view, is_listed in listed.items() if is_listed}

    @property
    def rank(self) -> tuple[float, bool, float]:
        """Sort key: most MWh lost in a day first, then what lasts, then most MWh lost so far."""
        return -self.mwh_per_day, bool(self.until), -(self.lost_mwh or 0)
