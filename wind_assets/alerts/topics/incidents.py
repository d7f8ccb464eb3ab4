"""Incidents: one message when an event begins and one when it is over, however many turbines it has."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date

from wind_assets.alerts.announcer import Announcer, few_messages
from wind_assets.alerts.topics.incident_ends import note_ends
from wind_assets.alerts.topics.incident_fates import Incident, ToldIncident
from wind_assets.alerts.topics.incident_texts import began
from wind_assets.alerts.topics.memory import Memory

_SHARED_CAUSES = ("farm_wide", "icing")


def note_incidents(
    announcer: Announcer,
    incidents: Sequence[Incident],
    newest: Mapping[str, date],
    picture: Callable[[Incident], bytes | None] = lambda incident: None,
) -> None:
    """Queue a message for each event that has begun or ended since the last look.

    `incidents` come costliest first, and `newest` has each turbine's last day with rows.
    """
    followed, other = ("klf", "incident") if announcer.farm.alerts.follow == "klf" else ("incident", "klf")
    Memory(announcer, other, ToldIncident).clear()
    memory = Memory(announcer, followed, ToldIncident)
    note_ends(announcer, memory, incidents, newest)

    now_open = [each for each in incidents if not each["end_day"] and each["state"] != "dismissed"]
    due = []
    for event in _by_event(now_open):
        news = [each for each in event if _is_news(each, memory.get(each["turbine"]), newest)]
        members = [
            told for told in memory.values() if told.event_id == event[0]["event_id"] and not told.over
        ]
        # More turbines of an event that was announced as widespread are no news.
        if widespread := [told for told in members if told.widespread and not told.sensor_only]:
            _remember(memory, news, widespread[0].message, newest, several=True)
        elif news:
            due.append(event)

    for told_together in few_messages(due):
        first = told_together[0]
        earlier = {name: told for name, told in memory.items() if told.event_id == first["event_id"]}
        again = first["turbine"] in earlier and earlier[first["turbine"]].over
        alert = began(told_together, announcer, again=again)
        message = announcer.post(
            replace(alert, picture=picture(first) if announcer.channels else None),
            follows=max((told.message for told in earlier.values()), default=None),
        )
        for event in _by_event(told_together):
            _remember(memory, event, message, newest, several=len(event) > 1)


def _is_news(incident: Incident, told: ToldIncident | None, newest: Mapping[str, date]) -> bool:
    if told is None:
        return True
    # While its newest file is away, an incident that has cleared seems open again.
    if told.over:
        return newest[incident["turbine"]] > told.seen
    return told.sensor_only and incident["cause"] != "anemometer"


def _remember(
    memory: Memory[ToldIncident],
    incidents: Iterable[Incident],
    message: int,
    newest: Mapping[str, date],
    *,
    several: bool,
) -> None:
    for incident in incidents:
        memory[incident["turbine"]] = ToldIncident(
            message=message,
            onset=incident["onset"],
            seen=newest[incident["turbine"]],
            event_id=incident["event_id"],
            widespread=several or incident["cause"] in _SHARED_CAUSES,
            sensor_only=incident["cause"] == "anemometer",
        )


def _by_event(incidents: Iterable[Incident]) -> list[list[Incident]]:
    events = defaultdict(list)
    for incident in incidents:
        events[incident["event_id"]].append(incident)
    return list(events.values())
