"""Incidents, events, stops and what is recorded about them. docs/tables.md describes the tables' columns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import groupby
from operator import attrgetter

from wind_assets.monitoring.event_tuning import EVENTS


@dataclass(frozen=True)
class Diagnosis:
    """A row of `diagnoses`."""

    incident_id: str
    turbine: str
    moved: bool
    summary: str
    advice: str
    details: str
    pitch_change_deg: float | None
    rotor_speed_change_pct: float | None
    vane_change_deg: float | None
    first_day: date
    last_day: date

    @property
    def lines(self) -> list[str]:
        """`details` for a reader: a window that is named stands for the three lines on conditions."""
        lines = self.details.splitlines()
        return lines[:3] + ([line for line in lines[3:] if line in self.summary] or lines[3:])


@dataclass(frozen=True)
class Repair:
    """A row of `repairs`."""

    incident_id: str
    turbine: str
    repaired_on: date
    outcome: str
    message: str
    decided_on: date | None = None
    change_pct: float | None = None
    low_pct: float | None = None
    high_pct: float | None = None
    remaining_pct: float | None = None
    remaining_low_pct: float | None = None
    remaining_high_pct: float | None = None
    mwh_per_year: float | None = None
    component: str | None = None
    before_k: float | None = None
    after_k: float | None = None
    load: float | None = None
    returned_on: date | None = None


@dataclass(frozen=True)
class JournalRow:
    """A row of `journal`."""

    entry: int
    time: datetime | None
    incident_id: str | None
    turbine: str | None
    action: str | None
    repaired_on: date | None
    note: str | None
    author: str | None
    problem: str | None
    start_time: datetime | None
    end_time: datetime | None
    category: str | None
    entry_id: str | None = None
    assignee: str | None = None
    due: date | None = None


def assignment_of(rows: Iterable[JournalRow]) -> JournalRow | None:
    """The assignment in force among a matter's entries: the last, unless that takes it back."""
    last = max((row for row in rows if row.action == "assigned"), key=attrgetter("entry"), default=None)
    return last if last and last.assignee else None


@dataclass(frozen=True)
class FindingRow:
    """A row of `findings`, with its repair and journal entries."""

    turbine: str
    kind: str
    start_day: date
    end_day: date | None
    message: str
    found_day: date
    component: str | None = None
    excess_k: float | None = None
    load: float | None = None
    finding_id: str | None = None
    state: str | None = None
    derated_hours: float | None = None
    """With `derated_mwh`, the derated time that a hot component explains, and the energy lost in it."""
    derated_mwh: float | None = None
    repair: Repair | None = None
    journal: Sequence[JournalRow] = ()

    @property
    def is_dismissed(self) -> bool:
        return self.state == "dismissed"

    @property
    def needs_attention(self) -> bool:
        return self.end_day is None and not self.is_dismissed


@dataclass(frozen=True, kw_only=True)
class Incident:
    """A row of `incidents`, with its diagnosis, repair and journal entries.

    A run of the KLF chart's alarm days is an incident too, with the cause `klf` and no energies.
    """

    turbine: str
    onset: date
    first_alarm: date
    end_day: date | None
    cause: str
    state: str | None
    event_id: str | None
    incident_id: str | None = None
    alarm_days: int | None = None
    loss_pct: float | None = None
    lost_energy_mwh: float | None = None
    lost_energy_low_mwh: float | None = None
    lost_energy_high_mwh: float | None = None
    lost_revenue: float | None = None
    currency: str | None = None
    confirmed_day: date | None = None
    evidence: str | None = None
    lost_mwh_per_day: float | None = None
    """Mean over its last two weeks or, for a recent incident, since the onset."""
    peak_loss_pct: float | None = None
    """Median loss of the costliest three days in a row of its last week, which cost `peak_lost_mwh`."""
    peak_lost_mwh: float | None = None
    performance_after: float | None = None
    """Median `performance_ratio` in the three weeks after the incident."""
    klf: float | None = None
    is_farm_cap: bool = False
    """Whether the cause `farm_wide` is a cap on power."""
    cap_start: datetime | None = None
    """With `cap_end`, the first and the last time at which a farm's cap held its power down, UTC."""
    cap_end: datetime | None = None
    allocated_to: str | None = None
    """Category of the allocation on its latest capped time, if allocations hold most of its loss."""
    hot_component: str | None = None
    """The component whose heat explains a derating, with the id of its finding in `hot_finding_id`."""
    hot_finding_id: str | None = None
    announced_early: bool = False
    """Whether alerts cover it without a confirmation: by `alerts.announce`, or because one was sent."""
    advice: str = ""
    diagnosis: Diagnosis | None = None
    repair: Repair | None = None
    journal: Sequence[JournalRow] = ()

    @property
    def nature(self) -> str:
        """The key of its label and its advice: the cause, or `farm_cap`."""
        return "farm_cap" if self.is_farm_cap else self.cause

    @property
    def start_time(self) -> datetime | None:
        """The start of a farm's cap, unless the loss is older than the cap. Other onsets are only days."""
        is_onset = self.cap_start and (self.cap_start.date() - self.onset).days <= EVENTS.together_days
        return self.cap_start if is_onset else None

    @property
    def end_time(self) -> datetime | None:
        """The end that goes with `start_time`; None while the incident is open."""
        return self.cap_end if self.start_time and self.end_day else None

    @property
    def looks_recovered(self) -> bool:
        """Whether at least half of the loss has gone. A KLF alarm and an anemometer fault have no loss."""
        after = self.performance_after
        return not self.loss_pct or (after is not None and 100 * (1 - after) <= self.loss_pct / 2)

    @property
    def is_dismissed(self) -> bool:
        return self.state == "dismissed"

    @property
    def is_held_back(self) -> bool:
        """Whether it is kept out of alerts, and out of its event's figures, for want of a confirmation."""
        return not (self.confirmed_day or self.announced_early)

    @property
    def is_watched(self) -> bool:
        return self.end_day is None and not self.is_dismissed and self.is_held_back

    @property
    def needs_attention(self) -> bool:
        return self.end_day is None and not self.is_dismissed and not self.is_held_back

    @property
    def is_sensor_fault(self) -> bool:
        """Whether only the anemometer is at fault, so that no energy is lost."""
        return self.cause == "anemometer"

    @property
    def evidence_beside_diagnosis(self) -> str:
        """`evidence` without its sentence on hours, a sector or temperatures, which the diagnosis has too."""
        evidence = self.evidence or ""
        for sentence in self.diagnosis.details.splitlines() if self.diagnosis else ():
            evidence = evidence.removesuffix(f" {sentence}")
        return evidence

    @property
    def what_moved(self) -> str | None:
        """The diagnosis's summary, if any signal points to a cause."""
        return self.diagnosis.summary if self.diagnosis and self.diagnosis.moved else None


@dataclass(frozen=True, kw_only=True)
class Event(Incident):
    """The incidents that share an `event_id`.

    Its dates span them, and its energies are their sums. The other fields are those of the leading incident:
    the costliest that is open, or else the costliest, with allocated ones last.
    """

    turbines: list[str]
    """Turbines still in alarm or, once the event is over, all that were."""
    incidents: list[Incident]
    """By turbine, and then by onset."""
    mwh_per_day: float
    """Present loss of the open incidents."""
    kind: str = "incident"

    @property
    def all_turbines(self) -> list[str]:
        return list(dict.fromkeys(incident.turbine for incident in self.incidents))

    @property
    def entries(self) -> list[JournalRow]:
        """The incidents' journal entries in order, with one for an action on the whole event."""
        rows = sorted((row for member in self.incidents for row in member.journal), key=attrgetter("entry"))
        action = attrgetter("time", "author", "action", "repaired_on", "assignee", "due", "note", "problem")
        return [next(alike) for _, alike in groupby(rows, action)]

    @property
    def is_sensor_fault(self) -> bool:
        return all(incident.is_sensor_fault for incident in self.incidents)

    @property
    def reference(self) -> str:
        """The id to act on: the event's or, if it has a single incident, that incident's."""
        return str(self.event_id if len(self.incidents) > 1 else self.incident_id)


@dataclass(frozen=True)
class AnnouncedIncident:
    """A turbine's last announced incident. A correction can change its ids, so it is matched by its days."""

    message: int
    onset: date
    seen: date
    """Last day on which it was known to be open."""
    event_id: str | None = None
    widespread: bool = False
    """Whether it was announced as affecting several turbines."""
    sensor_only: bool = False
    """Whether it was announced as an anemometer fault, which costs nothing."""
    over: bool = False

    def covers(self, incident: Incident) -> bool:
        """Whether this is the turbine's incident that was announced, and its ending is still to come."""
        # A loss that follows an anemometer's fault may be dated back into it.
        began = incident.first_alarm if self.sensor_only else incident.onset
        return not self.over and began <= self.seen and (incident.end_day or date.max) >= self.onset


@dataclass(frozen=True)
class StopEvent:
    """Turbines that began together to stand still, to trip repeatedly, or to send unusable rows."""

    kind: str
    turbine: str
    """The first to stop."""
    turbines: list[str]
    start: datetime
    wind_hours: float
    lost_energy_mwh: float
    mwh_per_day: float
    """Mean loss since the start."""
    lost_revenue: float | None
    currency: str | None
    sentences: list[str]
    """A sentence for every turbine."""
    lines: list[str]
    """The same in brief, with the total."""
    stops: list["StopEvent"]
    """The event split by turbine."""
    outage_id: str | None = None
    """Id of the first turbine's stop."""


# --- A turbine's failures and warnings, which docs/rules/logs.md defines ---


@dataclass(frozen=True)
class WarningCount:
    """A row of `sql/analysts/warnings.sql`."""

    turbine: str
    message: str
    code: str | None
    entries: int
    hours: float | None
    last_time: datetime
    last_day: date
    """End of the 365 days that are counted."""
    recent_days: int
    """Days on which it began, among the last 30."""
    earlier_days: int
    """The same among the `earlier_logged_days` before them."""
    earlier_logged_days: int
    added_days: float | None
    """`recent_days` beyond what the earlier rate would give."""
    chance: float | None
    growing: bool | None
    """None where the log is too short, or ends too early, to tell."""


@dataclass(frozen=True)
class Reliability:
    """A row of `sql/analysts/reliability.sql`, with the turbine's warnings, the most frequent first."""

    turbine: str
    first_day: date
    last_day: date
    available_hours: float
    failures: int
    unexplained: int
    """Failures of the category `unknown`."""
    repaired: int
    """Failures after which the turbine has run again."""
    mtbf_hours: float | None
    forced_mtbf_hours: float | None
    """The same without the `unexplained` failures."""
    mttr_hours: float | None
    warnings: list[WarningCount]

    @property
    def growing(self) -> list[WarningCount]:
        """The growing warnings, the fastest first."""
        return sorted((row for row in self.warnings if row.growing), key=lambda row: -(row.added_days or 0))
