"""An event gets one message when it begins and one when it is over, however many turbines it has."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from typing import Any, Literal, NamedTuple

from wind_assets.alerts.growth import Size, costs_too_little, note_size
from wind_assets.alerts.outbox import Alert, Announced, Announcer, few_messages
from wind_assets.farm.settings import Farm, Price
from wind_assets.monitoring.event_tuning import EVENTS
from wind_assets.report.links import INDEX, incident_page, turbine_page
from wind_assets.results.events import FindingRow, Incident, Repair, cost_a_day, events_of
from wind_assets.results.records import grouped
from wind_assets.wording.advice import WHAT_TO_CHECK
from wind_assets.wording.terms import at_most, named

# --- What has become of the incident that was announced for a turbine ---
# A correction can move an incident's dates and change its ids, so it is known by its turbine and its days.


_QUIET = timedelta(days=7)
"""An alarm that has been off for this long has cleared."""
_QUIET_IN_DOUBT = timedelta(days=EVENTS.longest_pause_days)
"""An alarm that has come back before, or whose turbine is still low, must be off for this long."""


@dataclass(frozen=True)
class ToldIncident:
    """The outbox remembers this of a turbine's last announced incident."""

    message: int
    onset: date
    seen: date
    """This is the last day on which the incident was known to be open."""
    event_id: str | None = None
    widespread: bool = False
    """The incident was announced as a matter of several turbines."""
    sensor_only: bool = False
    """The incident was announced as a fault of the anemometer, which costs nothing."""
    over: bool = False


class Fate(NamedTuple):
    """A fate is what has become of an announced incident.

    It is `waiting` where the alarm may only have paused, or the turbine's data has been taken away.
    """

    name: Literal[
        "lasting", "waiting", "cleared", "new_reference", "withdrawn", "dismissed", "repaired", "overtaken"
    ]
    incident: Incident | None


def fate_of(turbine: str, told: ToldIncident, own: Sequence[Incident], newest: date, farm: Farm) -> Fate:
    """Find what has become of `told` among the turbine's `own` incidents. Its rows end on `newest`."""
    current = next((each for each in own if not each.end_day), None)
    past = [each for each in own if each.end_day and each.end_day >= told.onset]
    nearest = min(past, key=lambda each: abs(_last_day(each) - told.seen), default=None)
    if current and (not nearest or current.onset <= told.seen or current.event_id == nearest.event_id):
        return Fate("dismissed" if current.state == "dismissed" else "lasting", current)
    new_references = farm.references(turbine)[1:]
    if not nearest:
        if newest < told.seen:
            return Fate("waiting", None)
        covered = any(new.start <= told.seen and new.end >= told.onset for new in new_references)
        return Fate("new_reference" if covered else "withdrawn", None)
    runs = [each for each in own if each.event_id == nearest.event_id and each.end_day]
    last = max(runs, key=_last_day)
    if last.state == "dismissed":
        return Fate("dismissed", last)
    # A farm's event that follows at once hides the turbine's own loss, and is no sign that it has ended.
    if (
        current
        and current.cause == "farm_wide"
        and last.cause != "anemometer"
        and (current.onset - _last_day(last)).days <= 1
    ):
        return Fate("overtaken", last)
    if _repair_has_the_last_word(last):
        return Fate("repaired", last)
    quiet = _QUIET if len(runs) == 1 and _looks_recovered(last) else _QUIET_IN_DOUBT
    if any(last.onset < new.start <= min(_last_day(last) + quiet, newest) for new in new_references):
        return Fate("new_reference", last)
    no_more_data = farm.end is not None and newest >= farm.end
    return Fate(
        "cleared" if current or no_more_data or newest - _last_day(last) >= quiet else "waiting", last
    )


def _last_day(incident: Incident) -> date:
    return incident.end_day or date.max


def _looks_recovered(incident: Incident) -> bool:
    """Say whether half of the loss or more has since gone. The KLF chart and a sensor have no loss."""
    if not incident.loss_pct:
        return True
    after = incident.performance_after
    return after is not None and 100 * (1 - after) <= incident.loss_pct / 2


def _repair_has_the_last_word(incident: Incident) -> bool:
    """Say whether a repair's own message ends the matter. If that said the loss remained, its end is news."""
    if incident.state != "repaired":
        return False
    repair = incident.repair
    if not (repair and repair.decided_on and incident.end_day):
        return True
    return repair.outcome in ("recovered", "too_early") or incident.end_day < repair.decided_on


# --- The wording of alerts on incidents ---


_NEW_REFERENCE = (
    "The alarm ended because a new reference period began. That is no sign of a repair: whatever the turbine "
    "does in that period becomes its normal. A warning follows if that is well below the old reference."
)
_WITHDRAWN = "With the present data and settings there is no such incident."
_SENSOR_ENDED = (
    "The reading is back in line, or has been taken as the new calibration, or a loss of power has taken its "
    "place. `wind-assets status` shows which."
)


def began(
    incidents: Sequence[Incident], known: Sequence[Incident], announcer: Announcer, *, again: bool
) -> Alert:
    """Word the alert on one event, or a digest of several. The costliest incident must come first.

    `known` are all of the farm's incidents, and `again` marks an event that had cleared.
    """
    first, price = incidents[0], announcer.farm.price
    cost = cost_a_day(incidents, price)
    is_one_event = len(incidents) > 1 and len({each.event_id for each in incidents}) == 1
    if len(incidents) == 1:
        headline = _headline(first)
        paragraphs = [_lines(first.line, cost, first.evidence, first.what_moved, first.advice)]
    elif not is_one_event:
        headline = f"{len(incidents)} turbines need attention"
        paragraphs = ["\n".join(at_most([each.line for each in incidents])), *filter(None, [cost])]
    else:
        state = "have a wind reading that moved" if first.cause == "anemometer" else "are losing power"
        headline = f"{len(incidents)} turbines {state}"
        (event,) = events_of(incidents)
        total = f"Together: {event.loss_sentence}" if event.lost_energy_mwh else ""
        together = _lines(total, cost, event.evidence_sentence, WHAT_TO_CHECK[first.cause])
        paragraphs = ["\n".join(at_most([each.line for each in incidents])), together]
    if totals := _whole_events(incidents, known):
        paragraphs.append("\n".join(at_most(totals)))
    if incident_id := first.incident_id and (first.event_id if is_one_event else first.incident_id):
        paragraphs.append(
            f"To act on it: wind-assets incident {_quoted(announcer.folder.root)} {incident_id}"
        )
    facts = [_facts(incident, price) for incident in incidents]
    return Alert("incident", headline + " again" * again, paragraphs, facts, _page(incidents))


def _whole_events(incidents: Sequence[Incident], known: Sequence[Incident]) -> list[str]:
    """Give the totals that `status` shows, for the events in which incidents have ended before these."""
    event_ids = {each.event_id for each in incidents if each.event_id}
    events = events_of(each for each in known if each.event_id in event_ids and not each.is_dismissed)
    return [
        f"With its earlier incidents, the event on {event.who} dates from about {event.onset}. "
        f"{event.loss_sentence}"
        for event in events
        if event.lost_energy_mwh and any(each.end_day for each in event.incidents)
    ]


def ended_alert(fate: str, over: Mapping[str, Incident | None]) -> Alert:
    """Word the alert on incidents whose `fate` is cleared, new_reference or withdrawn.

    `over` has each turbine's incident, or None where that has vanished.
    """
    subject, one = named(over), len(over) == 1
    incidents = [incident for incident in over.values() if incident]
    facts = [
        (_facts(each, None) if each else {"turbine": name}) | {"ending": fate} for name, each in over.items()
    ]
    lines = at_most(
        [each.line if each else f"{name}: the alarm is withdrawn." for name, each in over.items()]
    )
    if fate == "new_reference":
        headline, closing = f"{subject} {'is' if one else 'are'} learning a new reference", _NEW_REFERENCE
    elif fate == "withdrawn":
        headline, closing = f"the alarm on {subject} is withdrawn", _WITHDRAWN
    elif all(incident.cause == "anemometer" for incident in incidents):
        headline, closing = f"the alarm on the wind reading of {subject} has ended", _SENSOR_ENDED
    else:
        headline = f"{subject} {'has' if one else 'have'} cleared"
        closing = "Check that this matches a repair."
    kind = "new_reference" if fate == "new_reference" else "cleared"
    return Alert(kind, headline, ["\n".join(lines), closing], facts, _page(incidents) if one else INDEX)


def _headline(incident: Incident) -> str:
    if incident.cause == "klf":
        return f"the KLF chart of {incident.turbine} is in alarm"
    if incident.cause == "anemometer":
        return f"the wind reading of {incident.turbine} has moved"
    share = f" about {incident.loss_pct:.0f}%" if (incident.loss_pct or 0) >= 1 else " power"
    return f"{incident.turbine} is losing{share}"


def _page(incidents: Sequence[Incident]) -> str:
    if len(incidents) != 1:
        return INDEX
    return turbine_page(incidents[0].turbine) if incidents[0].cause == "klf" else incident_page(incidents[0])


def _lines(*lines: str | None) -> str:
    return "\n".join(filter(None, lines))


def _facts(incident: Incident, price: Price | None) -> dict[str, Any]:
    """Return the fields that a webhook gets."""
    nested = ("diagnosis", "repair", "journal")
    facts = {name: value for name, value in vars(incident).items() if name not in nested}
    if price and incident.lost_mwh_per_day is not None:
        facts["lost_revenue_per_day"] = incident.lost_mwh_per_day * price.per_mwh
    return facts | {"summary": incident.what_moved}


def _quoted(path: object) -> str:
    """Put a path with spaces in double quotes, which work in the shells of every system."""
    return f'"{path}"' if " " in str(path) else str(path)


# --- Following the announced incidents, and saying when an event is over ---


def note_ends(
    announcer: Announcer,
    memory: Announced[ToldIncident],
    incidents: Sequence[Incident],
    newest: Mapping[str, date],
) -> None:
    """Bring `memory` up to date with the incidents, and queue a message for each event that is over."""
    fates = {}
    for name in [name for name, told in memory.items() if not told.over]:
        own = [each for each in incidents if each.turbine == name]
        fates[name] = fate, incident = fate_of(
            name, memory[name], own, newest.get(name, date.min), announcer.farm
        )
        if incident:
            told = replace(memory[name], event_id=incident.event_id)
            memory[name] = (
                replace(told, onset=incident.onset, seen=newest[name]) if fate == "lasting" else told
            )

    now_open = {each.turbine: each for each in incidents if each.needs_attention}
    paused = [incident for fate, incident in fates.values() if fate == "waiting" and incident]
    going_on = {incident.event_id for incident in (*now_open.values(), *paused)}
    ends: dict[tuple[str, str | None], dict[str, Incident | None]] = defaultdict(dict)
    for name, (fate, incident) in fates.items():
        event_id = memory[name].event_id
        # An event is over when it is over on its last turbine.
        waits_for_others = fate in ("cleared", "withdrawn") and event_id in going_on and name not in now_open
        if fate not in ("lasting", "waiting") and not waits_for_others:
            ends[fate, event_id if fate == "cleared" else None][name] = incident

    for (ending, _), ended in ends.items():
        if ending not in ("dismissed", "repaired", "overtaken"):
            announcer.post(ended_alert(ending, ended), about=[memory[name].message for name in ended])
        for name, incident in ended.items():
            if incident and ending not in ("dismissed", "overtaken"):
                memory[name] = replace(memory[name], seen=_last_day(incident), over=True)
            else:
                # If it comes back, as a dismissed incident does when its loss grows, that is news.
                del memory[name]


# --- Announcing events that are new ---

_SHARED_CAUSES = ("farm_wide", "icing")


def note_incidents(
    announcer: Announcer,
    incidents: Sequence[Incident],
    newest: Mapping[str, date],
    picture: Callable[[Incident], bytes | None] = lambda incident: None,
) -> None:
    """Queue a message for each event that has begun or ended since the last look.

    `newest` has each turbine's last day with rows.
    """
    followed, other = ("klf", "incident") if announcer.farm.alerts.follow == "klf" else ("incident", "klf")
    Announced(announcer, other, ToldIncident).clear()
    memory = Announced(announcer, followed, ToldIncident)
    note_ends(announcer, memory, incidents, newest)

    now_open = [each for each in incidents if each.needs_attention]
    now_open.sort(key=lambda each: -(each.lost_energy_mwh or 0))
    due = []
    for event in _by_event(now_open):
        news = [each for each in event if _is_news(each, memory.get(each.turbine), newest)]
        members = [told for told in memory.values() if told.event_id == event[0].event_id and not told.over]
        # More turbines of an event that was announced as widespread are no news.
        if widespread := [told for told in members if told.widespread and not told.sensor_only]:
            _remember(memory, news, widespread[0].message, newest, several=True)
        elif news and not costs_too_little(_daily_loss(event), announcer.farm):
            due.append(event)

    for told_together in few_messages(due):
        first = told_together[0]
        earlier = {name: told for name, told in memory.items() if told.event_id == first.event_id}
        again = first.turbine in earlier and earlier[first.turbine].over
        alert = began(told_together, incidents, announcer, again=again)
        message = announcer.post(
            replace(alert, picture=picture(first) if announcer.channels else None),
            follows=max((told.message for told in earlier.values()), default=None),
        )
        for event in _by_event(told_together):
            _remember(memory, event, message, newest, several=len(event) > 1)

    for event in _by_event(now_open):
        told = [memory[each.turbine] for each in event if each.turbine in memory]
        if openings := {each.message for each in told if not each.over}:
            (whole,) = events_of(
                each for each in incidents if each.event_id == event[0].event_id and not each.is_dismissed
            )
            size = Size(len(event), whole.lost_energy_mwh or 0.0, whole.mwh_per_day)
            note_size(announcer, openings, size, partial(began, event, incidents, announcer, again=False))


def _daily_loss(incidents: Sequence[Incident]) -> float | None:
    return None if incidents[0].cause == "klf" else sum(each.lost_mwh_per_day or 0 for each in incidents)


def _is_news(incident: Incident, told: ToldIncident | None, newest: Mapping[str, date]) -> bool:
    if told is None:
        return True
    # While its newest file is away, an incident that has cleared seems open again.
    if told.over:
        return newest[incident.turbine] > told.seen
    return told.sensor_only and incident.cause != "anemometer"


def _remember(
    memory: Announced[ToldIncident],
    incidents: Iterable[Incident],
    message: int,
    newest: Mapping[str, date],
    *,
    several: bool,
) -> None:
    for incident in incidents:
        memory[incident.turbine] = ToldIncident(
            message=message,
            onset=incident.onset,
            seen=newest[incident.turbine],
            event_id=incident.event_id,
            widespread=several or incident.cause in _SHARED_CAUSES,
            sensor_only=incident.cause == "anemometer",
        )


def _by_event(incidents: Iterable[Incident]) -> list[list[Incident]]:
    return list(grouped(incidents, lambda incident: incident.event_id).values())


# --- The outcome of a recorded repair, and a new reference that is lower than the old one ---


_OUTCOMES = {
    "recovered": "{} has recovered after its repair",
    "partly": "{} has partly recovered after its repair",
    "not_recovered": "{} has not recovered after its repair",
    "undetermined": "the data cannot tell whether the repair of {} worked",
}


def note_repairs(announcer: Announcer, repairs: Sequence[Repair]) -> None:
    """Queue one message for each repair whose outcome is final."""
    for repair in sorted(repairs, key=lambda repair: (repair.decided_on or date.max, repair.turbine)):
        if repair.outcome in _OUTCOMES:
            alert = Alert(
                "repaired" if repair.outcome == "recovered" else "not_repaired",
                _OUTCOMES[repair.outcome].format(repair.turbine),
                [repair.message, f"Incident {repair.incident_id}."],
                [{name: value for name, value in vars(repair).items() if name != "message"}],
                incident_page(repair),
            )
            opening = Announced(announcer, "incident", ToldIncident).get(repair.turbine)
            ends = [opening.message] if opening and opening.over and repair.outcome == "recovered" else []
            _post_once(announcer, "repair", f"{repair.repaired_on} {repair.turbine}", alert, ends)


def note_low_references(announcer: Announcer, findings: Sequence[FindingRow]) -> None:
    """Queue one message for each finding that a new reference is lower than the old one."""
    for finding in findings:
        if finding.kind == "low_new_reference":
            alert = Alert(
                "low_reference",
                f"the new reference of {finding.turbine} is lower than the old one",
                [finding.message],
                [{"turbine": finding.turbine, "start_day": finding.start_day}],
                turbine_page(finding.turbine),
            )
            _post_once(announcer, "low_reference", f"{finding.start_day} {finding.turbine}", alert)


def _post_once(
    announcer: Announcer, kind: str, subject: str, alert: Alert, about: Sequence[int] = ()
) -> None:
    """Queue an alert unless its subject was ever announced: a row that goes and comes back is not news."""
    if subject not in announcer.told(kind):
        announcer.remember(kind, subject, announcer.post(alert, about=about))
