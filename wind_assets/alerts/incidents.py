"""Alerts on incidents, repairs and new references.

An event's turbines share its messages: `incident` when it is confirmed, spreads or returns, `worse` when
it grows, and `cleared` or `new_reference` when it ends. `AlarmStatus` lists the endings that send nothing. A
repair's outcome is a message for each turbine.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from typing import Any, Literal

from wind_assets.alerts.announcer import (
    Alert,
    Announcer,
    EventSize,
    announce_growth,
    few_messages,
    present_loss_pct,
)
from wind_assets.alerts.findings import AnnouncedHeat, heat_subject
from wind_assets.farm.settings import Farm, Price
from wind_assets.monitoring.event_tuning import EVENTS
from wind_assets.records.events import AnnouncedIncident, Incident, Repair
from wind_assets.report.links import INDEX, incident_page, turbine_page
from wind_assets.results.events import event_of, whole_events, with_announced
from wind_assets.results.reading import grouped
from wind_assets.wording import alerts as words
from wind_assets.wording.terms import natural_order

_QUIET = timedelta(days=7)
"""Time without an alarm after which an incident has cleared."""
_QUIET_IN_DOUBT = timedelta(days=EVENTS.longest_pause_days)
"""The same for an alarm that has come back before, or whose turbine still performs poorly."""
_SHARED_CAUSES = ("farm_wide", "icing")

AlarmStatus = Literal[
    "lasting",
    "waiting",  # The alarm may only have paused, or the turbine's data has been taken away.
    "cleared",
    "new_reference",  # Only a new reference period ended the alarm.
    "withdrawn",  # After a change of data or settings, there is no such incident.
    "dismissed",  # This and the next three end without a message of their own.
    "repaired",  # `announce_repairs` sends the outcome.
    "overtaken",  # A farm-wide event hides the turbine's loss, which is taken up again after it.
    "left",  # The turbine has another loss to follow, and its event's other turbines send the ending.
]


AnnouncedIncidents = dict[str, AnnouncedIncident]


def announce_incidents(
    announcer: Announcer,
    incidents: Sequence[Incident],
    newest: Mapping[str, date],
    plot: Callable[[Incident], bytes | None] = lambda incident: None,
) -> None:
    """Queue a message for every event that has ended, begun or grown since the last look.

    `newest` is every turbine's last day with rows.
    """
    followed, other = ("klf", "incident") if announcer.farm.alerts.follow == "klf" else ("incident", "klf")
    announcer.store(other, {})
    announced = announcer.load(followed, AnnouncedIncident)
    incidents = with_announced(incidents, announced, announcer.farm)
    watched = {incident.turbine: incident for incident in incidents if incident.is_watched}
    incidents = [incident for incident in incidents if not incident.is_held_back]
    overtaken = announcer.load("overtaken", AnnouncedIncident) if followed == "incident" else {}
    _announce_endings(announcer, announced, overtaken, incidents, watched, newest)
    if uncovered := [turbine for turbine in overtaken if turbine not in announced or announced[turbine].over]:
        announced |= {turbine: overtaken.pop(turbine) for turbine in uncovered}
        _announce_endings(announcer, announced, overtaken, incidents, watched, newest)
    announcer.store("overtaken", overtaken)

    events = _by_event(incident for incident in incidents if incident.needs_attention)
    missed = _by_event(_missed(incidents, announcer.bookmark("watched") or {}, newest))
    announcer.set_bookmark("watched", {turbine: newest[turbine].isoformat() for turbine in watched})
    for batch in few_messages(_new_events([*events, *missed], announced, newest, announcer.farm)):
        first = batch[0]
        earlier = {turbine: last for turbine, last in announced.items() if last.event_id == first.event_id}
        again = first.turbine in earlier and earlier[first.turbine].over
        alert = _opening_alert(batch, incidents, announcer, again=again)
        message = announcer.post(
            replace(alert, attachment=plot(first) if announcer.channels else None),
            follows=max((last.message for last in earlier.values()), default=None),
        )
        for event in _by_event(batch):
            _remember(announced, event, message, newest, several=len(event) > 1)
    announcer.store(followed, announced)

    for event in events:
        members = [announced[incident.turbine] for incident in event if incident.turbine in announced]
        if openings := [member.message for member in members if not member.over]:
            (whole,) = whole_events(event, incidents)
            loss_pct = max(present_loss_pct(incident, announcer.farm) for incident in event)
            size = EventSize(len(event), whole.lost_energy_mwh or 0.0, event_of(event).mwh_per_day, loss_pct)
            announce_growth(
                announcer, max(openings), size, partial(_opening_alert, event, incidents, announcer)
            )


# --- Openings ---


def _missed(
    incidents: Sequence[Incident], watched_on: Mapping[str, str], newest: Mapping[str, date]
) -> Iterator[Incident]:
    """Incidents that were watched at the last look, and have since been confirmed and have lately ended.

    `watched_on` is that look's newest day, by turbine. An open incident's message takes the place of theirs.
    """
    now_open = [incident for incident in incidents if incident.needs_attention]
    for incident in incidents:
        if incident.end_day and incident.turbine in watched_on and not incident.is_dismissed:
            was_open = (
                incident.first_alarm <= date.fromisoformat(watched_on[incident.turbine]) <= incident.end_day
            )
            goes_on = any(
                other.turbine == incident.turbine or other.event_id == incident.event_id for other in now_open
            )
            if was_open and not goes_on and newest[incident.turbine] - incident.end_day <= _QUIET:
                yield incident


def _new_events(
    events: Iterable[list[Incident]], announced: AnnouncedIncidents, newest: Mapping[str, date], farm: Farm
) -> list[list[Incident]]:
    """The events that are due a message. A turbine that joins a widespread one is only remembered."""
    due = []
    for event in events:
        news = [incident for incident in event if _is_news(incident, announced.get(incident.turbine), newest)]
        members = [
            last for last in announced.values() if last.event_id == event[0].event_id and not last.over
        ]
        mwh_per_day = max(sum(incident.lost_mwh_per_day or 0 for incident in event), 0)
        if widespread := [member for member in members if member.widespread and not member.sensor_only]:
            _remember(announced, news, widespread[0].message, newest, several=True)
        elif news and (event[0].cause == "klf" or mwh_per_day >= farm.alerts.min_mwh_per_day):
            due.append(event)
    return due


def _is_news(incident: Incident, last: AnnouncedIncident | None, newest: Mapping[str, date]) -> bool:
    if last is None:
        return True
    # While its newest file is away, an incident that has cleared seems open again.
    if last.over:
        return newest[incident.turbine] > last.seen
    return last.sensor_only and not incident.is_sensor_fault


def _remember(
    announced: AnnouncedIncidents,
    incidents: Iterable[Incident],
    message: int,
    newest: Mapping[str, date],
    *,
    several: bool,
) -> None:
    for incident in incidents:
        announced[incident.turbine] = AnnouncedIncident(
            message=message,
            onset=incident.onset,
            seen=incident.end_day or newest[incident.turbine],
            event_id=incident.event_id,
            widespread=several or incident.cause in _SHARED_CAUSES,
            sensor_only=incident.is_sensor_fault,
        )


def _opening_alert(
    incidents: Sequence[Incident], history: Sequence[Incident], announcer: Announcer, *, again: bool = False
) -> Alert:
    farm, root = announcer.farm, announcer.folder.root
    wholes = [
        event
        for event in whole_events(incidents, history)
        if event.lost_energy_mwh and any(member not in incidents for member in event.incidents)
    ]
    parts = [event_of(event) for event in _by_event(incidents)]
    text = words.incidents_began(incidents, parts, wholes, farm, root, again=again)
    facts = [_facts(incident, farm.price) for incident in incidents]
    return Alert("incident", text, facts, _page(incidents), place=_place(incidents))


def _by_event(incidents: Iterable[Incident]) -> list[list[Incident]]:
    """The incidents of each event, the costliest first."""
    ordered = sorted(incidents, key=lambda incident: -(incident.lost_energy_mwh or 0))
    return list(grouped(ordered, lambda incident: incident.event_id).values())


def _page(incidents: Sequence[Incident]) -> str:
    if len(incidents) != 1:
        return INDEX
    return turbine_page(incidents[0].turbine) if incidents[0].cause == "klf" else incident_page(incidents[0])


def _place(incidents: Sequence[Incident]) -> dict[str, str | None]:
    return {"matter": incidents[0].incident_id} if len(_by_event(incidents)) == 1 else {}


def _facts(incident: Incident, price: Price | None) -> dict[str, Any]:
    nested = ("diagnosis", "repair", "journal")
    facts = {name: value for name, value in vars(incident).items() if name not in nested}
    if price and incident.lost_mwh_per_day is not None:
        facts["lost_revenue_per_day"] = incident.lost_mwh_per_day * price.per_mwh
    return facts | {"summary": incident.what_moved}


# --- Endings ---


def _announce_endings(
    announcer: Announcer,
    announced: AnnouncedIncidents,
    overtaken: AnnouncedIncidents,
    incidents: Sequence[Incident],
    watched: Mapping[str, Incident],
    newest: Mapping[str, date],
) -> None:
    """Bring `announced` up to date with the incidents, and queue a message for every event that is over.

    `overtaken` keeps a turbine's announced loss while a farm-wide one has its place in `announced`.
    """
    statuses, history = {}, grouped(incidents, lambda incident: incident.turbine)
    for turbine, last in sorted(announced.items(), key=lambda pair: natural_order(pair[0])):
        if last.over:
            continue
        last_day = newest.get(turbine, date.min)
        status, incident = _status(turbine, last, history[turbine], last_day, announcer.farm)
        if status in ("cleared", "withdrawn") and _may_go_on(incident, watched.get(turbine)):
            status = "waiting"
        statuses[turbine] = status, incident
        if incident:
            announced[turbine] = last = replace(last, event_id=incident.event_id)
            if status == "lasting":
                announced[turbine] = replace(last, onset=incident.onset, seen=last_day)

    now_open = {incident.turbine: incident for incident in incidents if incident.needs_attention}
    paused = [incident for status, incident in statuses.values() if status == "waiting" and incident]
    going_on = {incident.event_id for incident in (*now_open.values(), *paused)}
    still_losing = now_open.keys() | overtaken.keys()
    cleared = [turbine for turbine, (status, _) in statuses.items() if status == "cleared"]
    ended_by_others = going_on | {announced[name].event_id for name in cleared if name not in still_losing}
    endings: dict[tuple[str, str | None], dict[str, Incident | None]] = defaultdict(dict)
    for turbine, (status, incident) in statuses.items():
        event_id = announced[turbine].event_id
        # An event is over when it is over on its last turbine.
        if status == "cleared" and turbine in still_losing and event_id in ended_by_others:
            status = "left"
        waits_for_others = (
            status in ("cleared", "withdrawn") and event_id in going_on and turbine not in now_open
        )
        if status not in ("lasting", "waiting") and not waits_for_others:
            endings[status, event_id if status == "cleared" else None][turbine] = incident

    for (ending, _), ended in endings.items():
        if ending not in ("dismissed", "repaired", "overtaken", "left"):
            alert = _ending_alert(ending, ended, announced, incidents, announcer.farm)
            announcer.post(alert, about=[announced[name].message for name in ended])
        for turbine, incident in ended.items():
            if ending == "overtaken":
                overtaken.setdefault(turbine, announced.pop(turbine))
            elif incident and ending not in ("dismissed", "left"):
                announced[turbine] = replace(announced[turbine], seen=_last_day(incident), over=True)
            else:
                # If it comes back, as a dismissed incident does when its loss grows, that is news.
                del announced[turbine]


def _ending_alert(
    ending: str,
    ended: Mapping[str, Incident | None],
    announced: AnnouncedIncidents,
    history: Sequence[Incident],
    farm: Farm,
) -> Alert:
    incidents = [*filter(None, ended.values())]
    if ending == "withdrawn":
        orders = {
            name: farm.allocations().order_on(name, announced[name].onset, announced[name].seen)
            for name in ended
        }
        text = words.incidents_withdrawn(orders, farm.zone)
    else:
        wholes = [
            event for event in whole_events(incidents, history) if event.end_day and event.incidents[1:]
        ]
        text = words.incidents_ended(ending, ended, wholes, farm.zone)
    facts = [
        (_facts(incident, None) if incident else {"turbine": turbine}) | {"ending": ending}
        for turbine, incident in ended.items()
    ]
    kind = "new_reference" if ending == "new_reference" else "cleared"
    return Alert(kind, text, facts, _page(incidents) if len(ended) == 1 else INDEX, place=_place(incidents))


def _status(
    turbine: str, announced: AnnouncedIncident, history: Sequence[Incident], newest: date, farm: Farm
) -> tuple[AlarmStatus, Incident | None]:
    """Status of an announced incident, and its match in the turbine's `history`, which ends on `newest`."""
    current = next((incident for incident in history if not incident.end_day), None)
    past = [incident for incident in history if incident.end_day and incident.end_day >= announced.onset]
    nearest = min(past, key=lambda incident: abs(_last_day(incident) - announced.seen), default=None)
    if current and (not nearest or current.onset <= announced.seen or current.event_id == nearest.event_id):
        return "dismissed" if current.is_dismissed else "lasting", current
    new_references = farm.references(turbine)[1:]
    if not nearest:
        if newest < announced.seen:
            return "waiting", None
        covered = any(new.start <= announced.seen and new.end >= announced.onset for new in new_references)
        return "new_reference" if covered else "withdrawn", None
    ended = [incident for incident in history if incident.event_id == nearest.event_id and incident.end_day]
    last = max(ended, key=_last_day)
    end = _last_day(last)
    if last.is_dismissed:
        return "dismissed", last
    if _ends_with_repair_message(last):
        return "repaired", last
    quiet = _QUIET if len(ended) == 1 and last.looks_recovered else _QUIET_IN_DOUBT
    # A farm-wide loss hides the turbine's own, so the quiet days count from its end.
    for later in sorted(history, key=_last_day):
        hides = later.cause == "farm_wide" and later.first_alarm > end and later.onset - end <= quiet
        if hides and not last.is_sensor_fault:
            if not later.end_day:
                return "overtaken", last
            end = later.end_day
            if current and current.cause == last.cause != "farm_wide" and current.onset - end <= _QUIET:
                return "dismissed" if current.is_dismissed else "lasting", current
    if any(last.onset < new.start <= min(end + quiet, newest) for new in new_references):
        return "new_reference", last
    no_more_data = farm.end is not None and newest >= farm.end
    return "cleared" if current or no_more_data or newest - end >= quiet else "waiting", last


def _may_go_on(ended: Incident | None, watched: Incident | None) -> bool:
    """Whether a watched incident, once confirmed, would continue one that has ended or vanished."""
    return bool(watched and (not ended or watched.event_id == ended.event_id or watched.cause == "farm_wide"))


def _last_day(incident: Incident) -> date:
    return incident.end_day or date.max


def _ends_with_repair_message(incident: Incident) -> bool:
    """Whether the alarm ended before its repair's outcome was known, so that the outcome is its ending."""
    repair = incident.repair
    decided_on = repair.decided_on if repair and repair.outcome != "too_early" else None
    return incident.state == "repaired" and _last_day(incident) < (decided_on or date.max)


# --- Repairs. Their conditions are never forgotten, so a row that returns is no news ---


def announce_repairs(announcer: Announcer, repairs: Sequence[Repair]) -> None:
    """Queue each repair's outcome, once. It adds to its subject's opening, and opens nothing itself."""
    for repair in sorted(repairs, key=lambda repair: (repair.decided_on or date.max, repair.turbine)):
        repaired = heat_subject(repair.turbine, repair.component) if repair.component else repair.turbine
        subject, recovered = f"{repair.repaired_on} {repaired}", repair.outcome == "recovered"
        if repair.outcome != "too_early" and subject not in announcer.conditions("repair"):
            facts = {name: value for name, value in vars(repair).items() if name != "message"}
            kind = "repaired" if recovered else "not_repaired"
            place = {"matter": repair.incident_id}
            alert = Alert(kind, words.repair_outcome(repair), [facts], incident_page(repair), place=place)
            openings = (
                announcer.load("hot", AnnouncedHeat)
                if repair.component
                else announcer.load("incident", AnnouncedIncident)
            )
            last = openings.get(repaired)
            about = [last.message] if last and last.onset <= repair.repaired_on else []
            announcer.remember("repair", subject, announcer.post(alert, about=about), {"over": True})
