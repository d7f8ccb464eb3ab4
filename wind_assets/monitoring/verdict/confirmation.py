"""Confirmation: the day from which an incident is announced, and no longer only watched.

False alarms are small and short, so a small loss must first last and cost something. The rule reads the
alarms and changes none of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from wind_assets.monitoring.event_tuning import EVENTS
from wind_assets.monitoring.verdict.incidents import Alarm, OpenIncident
from wind_assets.monitoring.verdict.losses import LossSums
from wind_assets.monitoring.verdict.tuning import Tuning


@dataclass
class Spell:
    """A turbine's incidents of one kind with only short pauses between them, as in `incidents.sql`."""

    kind: str
    first_alarm: date
    """That of its latest incident, whose sums are `latest`."""
    last_day: date
    judged_days: int = 0
    earlier: LossSums = field(default_factory=LossSums)
    latest: LossSums = field(default_factory=LossSums)
    is_confirmed: bool = False


def confirm(alarm: Alarm, spells: list[Spell], day: date, tuning: Tuning) -> None:
    """Add a judged day to a turbine's `spells`, and confirm its open incident if that is due."""
    if not (incident := alarm.incident):
        return
    spell = _spell_of(incident, spells)
    if spell.first_alarm != incident.first_alarm:
        spell.first_alarm, spell.earlier = incident.first_alarm, spell.earlier + spell.latest
    spell.last_day, spell.latest, spell.judged_days = day, incident.sums, spell.judged_days + 1
    spell.is_confirmed |= bool(incident.confirmed_day) or _is_due(alarm, incident, spell, tuning)
    if spell.is_confirmed:
        incident.confirmed_day = incident.confirmed_day or day


def confirm_site_loss(alarms: Sequence[Alarm], day: date) -> None:
    """Confirm every turbine's part of a site's loss once one part is confirmed."""
    parts = [alarm.incident for alarm in alarms if alarm.incident and alarm.is_with_site]
    if any(part.confirmed_day for part in parts):
        for part in parts:
            part.confirmed_day = part.confirmed_day or day


def _spell_of(incident: OpenIncident, spells: list[Spell]) -> Spell:
    """The spell that the incident continues, or else a new one in place of the last of its kind."""
    kind = "farm_wide" if incident.cause == "farm_wide" else "loss" if incident.costs_energy else "anemometer"
    last = next((spell for spell in spells if spell.kind == kind), None)
    if last and (incident.onset - last.last_day).days <= EVENTS.longest_pause_days:
        return last
    new = Spell(kind, incident.first_alarm, incident.first_alarm)
    spells[:] = [new, *(spell for spell in spells if spell is not last)]
    return new


def _is_due(alarm: Alarm, incident: OpenIncident, spell: Spell, tuning: Tuning) -> bool:
    has_lasted = spell.judged_days >= tuning.days_to_confirm
    is_clear = alarm.evidence > tuning.clear_evidence
    if not incident.costs_energy:
        return has_lasted and (is_clear or alarm.is_for_corrected_error)
    run, whole = incident.sums, spell.earlier + incident.sums
    is_cap = bool(run.cap) and run.lost > tuning.min_lost_hours
    if is_cap or run.borne_out > max(tuning.large_loss * run.expected, tuning.hours_to_confirm):
        return True
    least = max(tuning.hours_to_confirm, 0.0 if incident.is_confined else tuning.min_loss * whole.expected)
    return whole.borne_out > least and ((has_lasted and is_clear) or whole.borne_out > tuning.costly_hours)
