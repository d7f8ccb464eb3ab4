"""This module reads incidents and events as typed records, and words every sentence on them.

An incident is one run of alarm days on one turbine. An event gathers the incidents that are one thing to an
engineer. The fields of these records are the keys of `--json`, and docs/tables.md describes their columns.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

from wind_assets.farm.settings import Price
from wind_assets.monitoring.event_tuning import EVENTS
from wind_assets.results.records import grouped, natural_order
from wind_assets.storage.warehouse import Connection, records
from wind_assets.wording import terms as wording
from wind_assets.wording.advice import WHAT_TO_CHECK

_KLF_ADVICE = "Its power curve has moved from the reference. Compare the two on the turbine's page."


@dataclass(frozen=True)
class Diagnosis:
    """This is a row of `diagnoses`: what moved in an incident, and what to check."""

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


@dataclass(frozen=True)
class Repair:
    """This is a row of `repairs`: whether a recorded repair worked."""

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


@dataclass(frozen=True)
class JournalRow:
    """This is a row of `journal`: one thing that the user said."""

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


@dataclass(frozen=True)
class FindingRow:
    """This is a row of `findings`: something that is worth a look, and is no alarm."""

    turbine: str
    kind: str
    start_day: date
    end_day: date | None
    message: str
    found_day: date

    @property
    def label(self) -> str:
        return wording.FINDINGS.get(self.kind, "Finding")

    @property
    def sentence(self) -> str:
        period = f"{self.start_day} to {self.end_day}" if self.end_day else f"since {self.start_day}"
        return f"{self.turbine}, {self.label.lower()}, {period}: {self.message}"


@dataclass(frozen=True, kw_only=True)
class Incident:
    """This is a row of `incidents`, with its diagnosis, its repair and its entries in the journal.

    A run of the KLF chart's alarm days is one too. Its cause is `klf`, and it has no energies.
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
    evidence: str | None = None
    lost_mwh_per_day: float | None = None
    """It lost this many MWh a day in its last two weeks or, while it is young, since its onset."""
    performance_after: float | None = None
    """This is the turbine's median `performance_ratio` in the three weeks after the incident."""
    klf: float | None = None
    advice: str = ""
    diagnosis: Diagnosis | None = None
    repair: Repair | None = None
    journal: Sequence[JournalRow] = ()

    @property
    def is_dismissed(self) -> bool:
        return self.state == "dismissed"

    @property
    def needs_attention(self) -> bool:
        return self.end_day is None and not self.is_dismissed

    @property
    def is_sensor_matter(self) -> bool:
        """Say whether only the anemometer is at fault, so that no energy is lost."""
        return self.cause == "anemometer"

    @property
    def label(self) -> str:
        """Return the cause as a heading."""
        return wording.CAUSES.get(self.cause, wording.CAUSES["undetermined"])

    @property
    def who(self) -> str:
        """Return the name that a sentence on it begins with."""
        return f"{self.turbine}, incident {self.incident_id}" if self.incident_id else self.turbine

    @property
    def progress(self) -> str:
        """Return its state, or the outcome of its repair."""
        return f"repaired: {self.repair.outcome.replace('_', ' ')}" if self.repair else str(self.state)

    @property
    def sentence(self) -> str:
        """Say who, what and when."""
        about = "" if self.cause == "klf" else "about "
        period = (
            f"from {about}{self.onset} to {self.end_day}" if self.end_day else f"since {about}{self.onset}"
        )
        if self.cause == "klf":
            return f"{self.who}: KLF chart in alarm {period}" + (f", at {self.klf:.3g}." if self.klf else ".")
        return f"{self.who}: {self.label.lower()} {period} (first alarm {self.first_alarm})."

    @property
    def loss_sentence(self) -> str:
        """Say what it has cost, or nothing where that is not known."""
        if self.is_sensor_matter:
            return "No energy is counted as lost."
        if self.lost_energy_mwh is None:
            return ""
        text = f"Loss {wording.number(self.loss_pct, 1, '%')}, {wording.energy(self.lost_energy_mwh)} MWh"
        if self.lost_energy_low_mwh is not None:
            low, high = wording.energy(self.lost_energy_low_mwh), wording.energy(self.lost_energy_high_mwh)
            text += f" (90% interval {low} to {high})"
        if self.lost_revenue is not None:
            text += f", {wording.money(self.lost_revenue, self.currency)}"
        return f"{text}."

    @property
    def line(self) -> str:
        """Say who, what, when and how much."""
        return f"{self.sentence} {self.loss_sentence}".rstrip()

    @property
    def what_moved(self) -> str | None:
        """Return the diagnosis's summary, if any signal points to a cause."""
        return self.diagnosis.summary if self.diagnosis and self.diagnosis.moved else None


@dataclass(frozen=True, kw_only=True)
class Event(Incident):
    """An event is the incidents that share an `event_id`.

    Its dates span them, and its energies are their sums. The other fields are those of its leading incident,
    which is the costliest open one, or else the costliest.
    """

    turbines: list[str]
    """These turbines are still in alarm. Once none is, it names all that were."""
    incidents: list[Incident]
    mwh_per_day: float
    """Its open incidents lose this many MWh a day at present."""
    kind: str = "incident"

    @property
    def who(self) -> str:
        return wording.turbines(self.turbines) + self.others

    @property
    def others(self) -> str:
        """Name the turbines that have cleared and are in its totals, as the end of a subject."""
        cleared = {incident.turbine for incident in self.incidents}.difference(self.turbines)
        return f", and earlier {wording.count(len(cleared), 'other')}" if cleared else ""

    @property
    def is_sensor_matter(self) -> bool:
        return all(incident.is_sensor_matter for incident in self.incidents)

    @property
    def since(self) -> date:
        return self.onset

    @property
    def evidence_sentence(self) -> str:
        """Say what points to the cause, and on which of its incidents that was seen."""
        if not self.evidence:
            return ""
        if len({incident.turbine for incident in self.incidents}) > 1:
            return f"On {self.turbine}: {self.evidence}"
        if len(self.incidents) == 1:
            return self.evidence
        spells = f"The loss comes and goes, in {len(self.incidents)} spells so far."
        return f"{spells} In the one from {self._leading_onset}: {self.evidence}"

    @property
    def _leading_onset(self) -> date:
        return next(each.onset for each in self.incidents if each.incident_id == self.incident_id)


def read_incidents(connection: Connection) -> list[Incident]:
    """Return the open incidents, the costliest first, and then the past ones, the latest first."""
    diagnoses = {row["incident_id"]: Diagnosis(**row) for row in records(connection, "report/diagnoses")}
    repairs = {repair.incident_id: repair for repair in read_repairs(connection)}
    journal = grouped(read_journal_rows(connection), lambda row: row.incident_id or "")
    incidents = []
    for row in records(connection, "report/incidents", pause_days=EVENTS.longest_pause_days):
        name = row["incident_id"]
        diagnosis = diagnoses.get(name)
        advice = diagnosis.advice if diagnosis else WHAT_TO_CHECK.get(row["cause"], "")
        incidents.append(
            Incident(
                **row, advice=advice, diagnosis=diagnosis, repair=repairs.get(name), journal=journal[name]
            )
        )
    return incidents


def read_klf_incidents(connection: Connection) -> list[Incident]:
    """Return each run of the KLF chart's alarm days."""
    return [
        Incident(**row, advice=_KLF_ADVICE)
        for row in records(connection, "alerts/klf_incidents", pause_days=EVENTS.longest_pause_days)
    ]


def read_repairs(connection: Connection) -> list[Repair]:
    """Return the recorded repairs, the latest first."""
    return [Repair(**row) for row in records(connection, "report/repairs")]


def read_journal_rows(connection: Connection) -> list[JournalRow]:
    """Return the journal's entries in the file's order."""
    return [JournalRow(**row) for row in records(connection, "report/journal")]


def read_findings(connection: Connection) -> list[FindingRow]:
    """Return the findings that still hold, and then those that have ended."""
    return [FindingRow(**row) for row in records(connection, "report/findings")]


def events_of(incidents: Iterable[Incident]) -> list[Event]:
    """Gather incidents into events. Dismissed incidents never add to the others' figures."""
    groups: dict[tuple[object, bool], list[Incident]] = defaultdict(list)
    for place, incident in enumerate(incidents):
        groups[incident.event_id or place, incident.is_dismissed].append(incident)
    return sorted(map(_event, groups.values()), key=_precedence)


def cost_a_day(incidents: Iterable[Incident], price: Price | None) -> str:
    """Say what some open incidents cost at present, or nothing where that is next to nothing."""
    mwh = _mwh_per_day(incidents)
    return f"At present it costs about {wording.priced(mwh, price)} a day." if mwh >= 0.05 else ""


def _mwh_per_day(incidents: Iterable[Incident]) -> float:
    return float(sum(max(each.lost_mwh_per_day or 0, 0) for each in incidents if not each.end_day))


def _precedence(incident: Incident) -> tuple[int, float]:
    return -(incident.end_day or date.max).toordinal(), -(incident.lost_energy_mwh or 0)


def _event(members: list[Incident]) -> Event:
    current = [member for member in members if not member.end_day] or members
    event = Event(
        **vars(max(current, key=lambda member: member.lost_energy_mwh or 0)),
        turbines=sorted({member.turbine for member in current}, key=natural_order),
        incidents=sorted(members, key=lambda member: (member.onset, natural_order(member.turbine))),
        mwh_per_day=_mwh_per_day(members),
    )
    if len(members) == 1:
        return event
    lost = _total(member.lost_energy_mwh for member in members)
    expected = sum((each.lost_energy_mwh or 0) / each.loss_pct for each in members if each.loss_pct)
    return replace(
        event,
        end_day=event.end_day and max(member.end_day or date.max for member in members),
        onset=min(member.onset for member in members),
        first_alarm=min(member.first_alarm for member in members),
        loss_pct=lost / expected if lost and expected > 0 else event.loss_pct,
        lost_energy_mwh=lost,
        # The members' errors have common causes, so the ends of their intervals are added as they are.
        lost_energy_low_mwh=_total(member.lost_energy_low_mwh for member in members),
        lost_energy_high_mwh=_total(member.lost_energy_high_mwh for member in members),
        lost_revenue=_total(member.lost_revenue for member in members),
    )


def _total(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) if known else None
