"""Incidents: one message when an event begins and one when it is over, however many turbines it has."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from datetime import date
from typing import Any

from wind_assets.alerts.announcer import MOST_MESSAGES_AT_ONCE, Announcer
from wind_assets.alerts.topics import incident_texts
from wind_assets.alerts.topics.incident_fates import Incident, ToldIncident, fate_of

_KINDS = {"verdict": "incident", "klf": "klf"}
_SHARED_CAUSES = ("farm_wide", "icing")
_NOT_OVER = ("lasting", "waiting")


def note_incidents(
    announcer: Announcer,
    incidents: Sequence[Incident],
    newest: Mapping[str, date],
    picture: Callable[[Any], bytes | None] = lambda incident: None,
) -> None:
    """`incidents` come costliest first, `newest` has each turbine's last day with rows, and `picture` draws
    an incident's evidence.
    """
    for follow, kind in _KINDS.items():
        for turbine in announcer.told(kind) if follow != announcer.farm.alerts.follow else ():
            announcer.forget(kind, turbine)
    watch = _Watch(announcer, incidents, newest)
    watch.note_ends()
    watch.note_beginnings(picture)


class _Watch:
    """One look at the incidents."""

    def __init__(
        self, announcer: Announcer, incidents: Sequence[Incident], newest: Mapping[str, date]
    ) -> None:
        self._announcer, self._newest, self._kind = announcer, newest, _KINDS[announcer.farm.alerts.follow]
        self._open = {each["turbine"]: each for each in incidents if not each["end_day"]}
        self._told = {name: _recalled(*told) for name, told in announcer.told(self._kind).items()}
        own = _grouped(incidents, lambda incident: incident["turbine"])
        self._fates = {
            name: fate_of(name, told, own[name], newest.get(name, date.min), announcer.farm)
            for name, told in self._told.items()
            if not told.over
        }
        for name, (fate, incident) in self._fates.items():
            if incident:
                told = replace(self._told[name], event_id=incident["event_id"])
                lasting = replace(told, onset=incident["onset"], seen=newest[name])
                self._remember(name, lasting if fate == "lasting" else told)

    def note_ends(self) -> None:
        going_on = {self._told[name].event_id for name, fate in self._fates.items() if fate.name in _NOT_OVER}
        messages = {name: told.message for name, told in self._told.items()}
        ends: dict[tuple[str, str | None], dict[str, Incident | None]] = defaultdict(dict)
        for name, (fate, incident) in self._fates.items():
            event_id = self._told[name].event_id
            # An event is over when it is over on its last turbine.
            others_go_on = event_id is not None and event_id in going_on and name not in self._open
            if fate in _NOT_OVER or (fate in ("cleared", "withdrawn") and others_go_on):
                continue
            self._close(name, fate, incident)
            if fate not in ("dismissed", "repaired"):
                ends[fate, event_id if fate == "cleared" else None][name] = incident
        for (end, _), ended in ends.items():
            self._announcer.post(
                incident_texts.ended(end, ended), follows=max(map(messages.__getitem__, ended))
            )

    def note_beginnings(self, picture: Callable[[Any], bytes | None]) -> None:
        news = [incident for incident in self._open.values() if self._is_news(incident)]
        events = [e for e in _grouped(news, lambda each: each["event_id"]).values() if not self._joins(e)]
        if len(events) > MOST_MESSAGES_AT_ONCE:
            events = [[incident for event in events for incident in event]]
        for event in events:
            event_id = event[0]["event_id"]
            named = {each["turbine"] for each in event}
            earlier = {name: told for name, told in self._told.items() if told.event_id == event_id}
            spread_from = [
                self._open[name] for name in self._members(event_id) if name in self._open.keys() - named
            ]
            again = any(told.over and name in named for name, told in earlier.items())
            alert = incident_texts.began([*event, *spread_from], self._announcer, again=again)
            chart = picture(event[0]) if self._announcer.channels else None
            follows = max((told.message for told in earlier.values()), default=None)
            message = self._announcer.post(replace(alert, picture=chart), follows=follows)
            for alike in _grouped([*event, *spread_from], lambda each: each["event_id"]).values():
                for incident in alike:
                    self._note_open(incident, message, several=len(alike) > 1)

    def _is_news(self, incident: Incident) -> bool:
        name = incident["turbine"]
        if incident["state"] == "dismissed":
            return False
        if (told := self._told.get(name)) is None:
            return True
        # While its newest file is away, an incident that has cleared seems open again.
        if told.over:
            return self._newest[name] > told.seen
        return told.sensor_only and incident["cause"] != "anemometer"

    def _joins(self, event: Sequence[Incident]) -> bool:
        """More turbines of an event that was announced as widespread are no news."""
        members = [self._told[name] for name in self._members(event[0]["event_id"])]
        if widespread := [told for told in members if told.widespread and not told.sensor_only]:
            for incident in event:
                self._note_open(incident, widespread[0].message, several=True)
        return bool(widespread)

    def _members(self, event_id: str) -> list[str]:
        return [name for name, told in self._told.items() if told.event_id == event_id and not told.over]

    def _note_open(self, incident: Incident, message: int, several: bool) -> None:
        name, cause = incident["turbine"], incident["cause"]
        told = ToldIncident(message, incident["onset"], self._newest[name], incident["event_id"])
        widespread = several or cause in _SHARED_CAUSES
        self._remember(name, replace(told, widespread=widespread, sensor_only=cause == "anemometer"))

    def _close(self, name: str, fate: str, incident: Incident | None) -> None:
        if incident and fate != "dismissed":
            self._remember(name, replace(self._told[name], seen=incident["end_day"], over=True))
        else:
            # If it comes back, as a dismissed incident does when its loss grows, that is news.
            self._announcer.forget(self._kind, name)
            del self._told[name]

    def _remember(self, name: str, told: ToldIncident) -> None:
        self._told[name] = told
        details = asdict(told)
        self._announcer.remember(self._kind, name, details.pop("message"), details)


def _recalled(message: int, details: Mapping[str, Any]) -> ToldIncident:
    days = {name: date.fromisoformat(details[name]) for name in ("onset", "seen")}
    return ToldIncident(message, **{**details, **days})


def _grouped(incidents: Iterable[Incident], key: Callable[[Incident], str]) -> dict[str, list[Incident]]:
    groups = defaultdict(list)
    for incident in incidents:
        groups[key(incident)].append(incident)
    return groups
