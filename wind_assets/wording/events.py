"""Sentences about incidents, events and findings."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date, timedelta, tzinfo

from wind_assets.farm.journal import Entry
from wind_assets.farm.settings import Price
from wind_assets.farm.times import local_time
from wind_assets.monitoring.identity import is_finding_id
from wind_assets.records.events import Event, FindingRow, Incident, JournalRow, Repair, StopEvent
from wind_assets.records.matters import Matter, Member
from wind_assets.wording import terms
from wind_assets.wording.components import component_name

KLF_ADVICE = "Its power curve has moved from the reference. Compare the two on the turbine's page."


def label(item: Incident | StopEvent | FindingRow) -> str:
    """The cause or kind, as a heading."""
    if isinstance(item, Incident) and item.hot_component:
        return f"{terms.CAUSES['derate']} with a hot {component_name(item.hot_component)}"
    if isinstance(item, Incident):
        return terms.CAUSES.get(item.nature, terms.CAUSES["undetermined"])
    return (
        terms.STOPPAGES[item.kind]
        if isinstance(item, StopEvent)
        else terms.FINDINGS.get(item.kind, "Finding")
    )


def subject(item: Incident | StopEvent) -> str:
    """The turbines concerned, as the subject of a sentence."""
    if isinstance(item, Event | StopEvent):
        return terms.turbines(item.turbines) + cleared_turbines(item)
    return f"{item.turbine}, incident {item.incident_id}" if item.incident_id else item.turbine


def cleared_turbines(item: Event | StopEvent) -> str:
    """The end of a subject: the turbines that have cleared, and are still in an event's totals."""
    cleared = isinstance(item, Event) and len(item.all_turbines) - len(item.turbines)
    return f", and earlier {terms.count(cleared, 'other')}" if cleared else ""


def progress(incident: Incident | FindingRow) -> str:
    """Its state, or the outcome of its repair."""
    repair = incident.repair
    if repair and repair.returned_on:
        return f"{incident.state}: hot again after a repair"
    return f"repaired: {repair.outcome.replace('_', ' ')}" if repair else str(incident.state)


def repaired_subject(repair: Repair) -> str:
    return f"{'finding' if is_finding_id(repair.incident_id) else 'incident'} {repair.incident_id}"


def confirmation(incident: Incident) -> str:
    """A remark on an incident that is not confirmed; empty on one that is."""
    if incident.confirmed_day:
        return ""
    if incident.end_day:
        return "never confirmed"
    return "watched" if incident.is_watched else "not yet confirmed"


def confirmation_sentence(incident: Incident) -> str:
    if incident.confirmed_day:
        return ""
    if incident.end_day:
        return (
            "It was never confirmed, and may have been a false alarm. No ranking or owner's report counts it."
        )
    opening = "It is watched, and not yet confirmed" if incident.is_watched else "It is not yet confirmed"
    return f"{opening}, so it may be a false alarm. No ranking or owner's report counts it yet."


def opening_sentence(incident: Incident, zone: tzinfo) -> str:
    """Turbine, cause and dates."""
    if incident.start_time:
        return f"{subject(incident)}: {label(incident).lower()} {cap_times(incident, zone)}."
    onset = f"{incident.onset}" if incident.cause == "klf" else f"about {incident.onset}"
    period = f"from {onset} to {incident.end_day}" if incident.end_day else f"since {onset}"
    if incident.cause == "klf":
        level = f", at {incident.klf:.3g}" if incident.klf else ""
        return f"{subject(incident)}: KLF chart in alarm {period}{level}."
    return f"{subject(incident)}: {label(incident).lower()} {period} (first alarm {incident.first_alarm})."


def cap_times(incident: Incident, zone: tzinfo) -> str:
    """When a farm's cap held, in the form that `allocate` takes."""
    start, end = (terms.minute(time, zone) for time in (incident.start_time, incident.end_time))
    return f"from about {start} to {end}" if incident.end_time else f"since about {start}"


def loss_sentence(incident: Incident) -> str:
    """The loss so far; empty where it is unknown."""
    if incident.is_sensor_fault:
        return "No energy is counted as lost."
    if incident.lost_energy_mwh is None:
        return ""
    if not incident.lost_energy_mwh:
        return "No loss of energy has been measured."
    text = f"Loss {terms.number(incident.loss_pct, 1, '%')}, {terms.energy(incident.lost_energy_mwh)} MWh"
    if incident.lost_energy_low_mwh is not None:
        ends = terms.energy_range(incident.lost_energy_low_mwh, incident.lost_energy_high_mwh)
        text += f" (90% interval {ends})"
    if incident.lost_revenue is not None:
        text += f", {terms.money(incident.lost_revenue, incident.currency)}"
    return f"{text}."


def incident_line(incident: Incident, zone: tzinfo) -> str:
    remark = confirmation(incident).capitalize()
    parts = opening_sentence(incident, zone), loss_sentence(incident), remark and f"{remark}."
    return " ".join(filter(None, parts))


def whole_event_sentence(event: Event, zone: tzinfo) -> str:
    """An event's figures, for a text that has given those of its open incidents only."""
    return (
        f"With its earlier incidents, the event on {terms.named(event.all_turbines)} dates from about "
        f"{since(event, zone)}. {loss_sentence(event)}"
    )


def daily_cost_sentence(mwh_per_day: float, price: Price | None) -> str:
    if mwh_per_day < terms.NEGLIGIBLE:
        return ""
    return f"At present it costs about {terms.priced(mwh_per_day, price)} a day."


def evidence_sentence(event: Event) -> str:
    """What points to the cause, and in which of the event's incidents that was seen."""
    evidence = event.evidence_beside_diagnosis
    if not evidence or len(event.incidents) == 1 or event.is_farm_cap:
        return evidence
    if len(event.all_turbines) > 1:
        return f"On {event.turbine}: {evidence}"
    leading = next(incident for incident in event.incidents if incident.incident_id == event.incident_id)
    spells = f"The loss comes and goes, in {len(event.incidents)} spells so far."
    return f"{spells} In the one from {leading.onset}: {evidence}"


def since(item: Incident | StopEvent, zone: tzinfo) -> date:
    """The farm's date on which a stop or a farm's cap began, or else an incident's onset."""
    if isinstance(item, StopEvent):
        return local_time(item.start, zone).date()
    return local_time(item.start_time, zone).date() if item.start_time else item.onset


def until(incident: Incident, zone: tzinfo) -> date | None:
    """The farm's last date under a farm's cap, or else an incident's last alarm day; None while open."""
    return (
        local_time(incident.end_time - timedelta.resolution, zone).date()
        if incident.end_time
        else incident.end_day
    )


def brief_line(item: Event | StopEvent, price: Price | None, zone: tzinfo) -> str:
    """An open event or stop, as an entry in a list."""
    text = f"{subject(item)}: {label(item).lower()} since {since(item, zone)}"
    if (item.lost_energy_mwh or 0) >= terms.NEGLIGIBLE:
        so_far = terms.energy(item.lost_energy_mwh)
        text += f", {terms.priced(item.mwh_per_day, price)} a day, {so_far} MWh so far"
    return text


def full_text(item: Event | StopEvent, price: Price | None, zone: tzinfo) -> str:
    """An event or a stop in a few lines, with the id to act on."""
    if isinstance(item, StopEvent):
        if len(item.turbines) > 1:
            heading = f"{subject(item)}: {label(item).lower()} since {terms.minute(item.start, zone)}."
            return terms.lines(heading, *item.lines)
        return terms.lines(*item.lines, item.outage_id and f"Stop {item.outage_id}.")
    states = Counter(member.state for member in item.incidents)
    ids = f"Incident {item.incident_id} ({item.state})." if item.incident_id else ""
    if item.incidents[1:]:
        tally = ", ".join(f"{count} {state}" for state, count in states.items())
        ids = f"One event, {item.event_id}, of {len(item.incidents)} incidents ({tally})."
    notes = [row.note for row in item.entries if row.note]
    return terms.lines(
        opening_sentence(item, zone),
        f"{loss_sentence(item)} {daily_cost_sentence(item.mwh_per_day, price)}".strip(),
        confirmation_sentence(item),
        evidence_sentence(item),
        item.diagnosis.summary if item.diagnosis else "",
        item.repair.message if item.repair else "",
        item.advice,
        ids,
        f"Latest note: {notes[-1]}" if notes else "",
    )


def action_phrase(entry: JournalRow | Entry, day: Callable[[date], str] = terms.day) -> str:
    """What an entry did, as in `assigned to Ann, due on 3 May 2024`."""
    if entry.action != "assigned":
        return (entry.action or "unreadable") + (f" on {day(entry.repaired_on)}" if entry.repaired_on else "")
    due = f", due on {day(entry.due)}" if entry.due else ""
    return f"assigned to {entry.assignee}{due}" if entry.assignee else "no longer assigned"


def entry_title(entry: JournalRow) -> str:
    phrase = action_phrase(entry)
    return phrase[0].upper() + phrase[1:]


def matter_title(matter: Matter, chosen: Sequence[Member] = ()) -> str:
    """A matter's turbines and label, or those of the members that were chosen, if that is only some."""
    if 0 < len(chosen) < len(matter.bearers):
        names = terms.turbines(list(dict.fromkeys(member.turbine for member in chosen)))
        return f"{names} ({len(chosen)} of {len(matter.bearers)}) · {label(matter.subject)}"
    cleared = cleared_turbines(matter.subject) if isinstance(matter.subject, Event) else ""
    return f"{terms.turbines(matter.turbines, 2)}{cleared} · {label(matter.subject)}"


def caveats(members: Sequence[Member], entry: Entry, zone: tzinfo) -> list[str]:
    """Where an action on these members does otherwise than its receipt suggests."""
    turbines = defaultdict(list)
    for member in members:
        for text in _caveats(member, entry, zone):
            turbines[text].append(member.turbine)
    return [f"{terms.turbines([*dict.fromkeys(names)])}: {text}." for text, names in turbines.items()]


def _caveats(member: Member, entry: Entry, zone: tzinfo) -> Iterator[str]:
    task, stop = member.task, member.outage
    if entry.action == "acknowledged" and member.state == "repaired":
        yield "stays repaired. Reopen takes a repair back"
    if entry.assignee and member.state == "dismissed":
        yield "dismissed, so the assignment applies only once it is reopened"
    if entry.assignee and task and task.due and not entry.due:
        yield f"no longer due on {terms.day(task.due)}"
    if entry.repaired_on and stop and local_time(stop["last_time"], zone).date() > entry.repaired_on:
        yield f"still stood at {terms.minute(stop['last_time'], zone)}. Check the day of the repair"
    if entry.repaired_on and stop and task and not member.is_over:
        yield f"stays assigned to {task.assignee} until the data show it running"


def receipt_sentence(titles: Sequence[str], entries: Sequence[Entry]) -> str:
    """What was recorded on the matters with these titles."""
    subject = titles[0] if len(titles) == 1 else terms.count(len(titles), "matter")
    phrases = dict.fromkeys(
        "your note is added"
        if entry.action == "note"
        else action_phrase(entry) + (", with your note" if entry.note else "")
        for entry in entries
    )
    return f"{subject}: {'; '.join(phrases)}."


def meanwhile_sentence(matter: Matter, entry: JournalRow) -> str:
    note = f', "{entry.note}"' if entry.note else ""
    return (
        f"Since you loaded the page, {entry.author or 'somebody'} also recorded on {matter_title(matter)}: "
        f"{action_phrase(entry)}{note}. Both entries stand. Where they conflict, yours is the later."
    )


def finding_sentence(finding: FindingRow) -> str:
    period = f"{finding.start_day} to {finding.end_day}" if finding.end_day else f"since {finding.start_day}"
    return f"{finding.turbine}, {label(finding).lower()}, {period}: {finding.message}"


def derating_sentence(hours: float, mwh: float) -> str:
    return (
        f"With the heat came a derating, probably a temperature limit: {hours:,.0f} hours, which cost "
        f"{terms.energy(mwh)} MWh."
    )


def finding_text(finding: FindingRow) -> str:
    """A finding with the id to act on, and its latest note."""
    notes = [row.note for row in finding.journal if row.note]
    name = f" Finding {finding.finding_id} ({progress(finding)})." if finding.finding_id else ""
    return terms.lines(finding_sentence(finding) + name, f"  Latest note: {notes[-1]}" if notes else "")
