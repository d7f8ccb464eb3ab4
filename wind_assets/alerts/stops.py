"""Alerts on turbines that stand still in wind or keep tripping, and on their restart."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import datetime, timedelta
from functools import partial

from wind_assets.alerts.announcer import Alert, Announcer, EventSize, announce_growth, few_messages
from wind_assets.energy.attention import (
    AccountRecord,
    Stoppage,
    as_events,
    began_together,
    standstills,
    stoppages,
    unsettled,
)
from wind_assets.farm.settings import Farm
from wind_assets.report.links import INDEX, turbine_page
from wind_assets.results.stops import mwh_per_day
from wind_assets.wording import alerts as words

_WAIT_FOR_THE_OTHERS = timedelta(hours=6)
"""Time that the first turbines to restart wait for the rest of their event, to share a message."""
_STILL_NEWS = timedelta(days=7)
"""Age up to which a stop that began and ended between two looks is announced."""
_LOOKED_AT = "stops looked at until"
_WEBHOOK_NAMES = {"kind": "stoppage", "message": "log_message", "lost_mwh": "lost_energy_mwh"}
"""Webhook fields that are renamed, since the alert itself has a `kind` and a `message`."""


@dataclass(frozen=True)
class AnnouncedStop:
    """A turbine's last announced stoppage. It is kept when `over`, so that it is not announced again."""

    message: int
    start: datetime
    seen: datetime
    """Time until which it is known to have lasted."""
    over: bool = False

    def covers(self, stoppage: Stoppage) -> bool:
        """Whether a stoppage is this one. A correction can move its times, so any overlap counts."""
        return stoppage.start <= self.seen and (stoppage.end or datetime.max) > self.start


AnnouncedStops = dict[str, AnnouncedStop]


def announce_stops(
    announcer: Announcer,
    outages: Sequence[AccountRecord],
    days: Sequence[AccountRecord],
    newest: Mapping[str, datetime],
) -> None:
    """Queue a message for every stop or run of trips that has ended, begun or grown since the last look.

    `days` are rows of `daily_energy`, and `newest` is the time of every turbine's newest row.
    """
    due, farm = stoppages(outages, days, announcer.farm.alerts), announcer.farm
    stopped, tripping = announcer.load("stopped", AnnouncedStop), announcer.load("tripping", AnnouncedStop)
    all_stops, unsettled_stops = standstills(outages), standstills(unsettled(outages))
    trips = [stop for stop in due if stop.kind == "tripping"]
    restarts = {(stop.turbine, stop.end) for stop in all_stops}
    long_stops = [stop for stop in due if stop.kind == "stopped" and (stop.turbine, stop.end) in restarts]
    missed = _came_and_went(announcer, long_stops, stopped, newest)
    last_day = max(newest.values(), default=datetime.min).date()

    _announce_endings(announcer, stopped, "stopped", all_stops, newest)
    _announce_endings(announcer, tripping, "tripping", trips, newest)

    def batches(events: list[list[Stoppage]]) -> list[list[Stoppage]]:
        # A turbine that is due takes along those that stopped with it, though they have had less wind.
        overdue = [event for event in events if any(stop in due for stop in event)]
        least = announcer.farm.alerts.min_mwh_per_day
        return few_messages([event for event in overdue if max(mwh_per_day(event, last_day), 0) >= least])

    for event in batches(as_events(missed)):
        announcer.post(_alert("running", words.stops_came_and_went(event, farm), event))
    new_stops = as_events(_unannounced(unsettled_stops, stopped, newest))
    for announced, events in ((stopped, new_stops), (tripping, [_unannounced(trips, tripping, newest)])):
        for event in batches(events):
            message = announcer.post(_opening_alert(event, farm))
            for stop in event:
                announced[stop.turbine] = AnnouncedStop(message, stop.start, newest[stop.turbine])
    announcer.store("stopped", stopped)
    announcer.store("tripping", tripping)
    for announced, known in ((stopped, unsettled_stops), (tripping, trips)):
        openings = {turbine: last.message for turbine, last in announced.items() if not last.over}
        for message in sorted(set(openings.values())):
            if event := [stop for stop in known if not stop.end and openings.get(stop.turbine) == message]:
                size = EventSize(
                    len(event), sum(stop.lost_mwh for stop in event), mwh_per_day(event, last_day)
                )
                announce_growth(announcer, message, size, partial(_opening_alert, event, farm))


def _unannounced(
    known: Sequence[Stoppage], announced: AnnouncedStops, newest: Mapping[str, datetime]
) -> list[Stoppage]:
    """The stoppages that still last and are no part of an earlier message."""
    new = []
    for stop in (stop for stop in known if not stop.end):
        last, seen = announced.get(stop.turbine), newest[stop.turbine]
        # While its newest file is away, a turbine whose restart was announced seems to stand still.
        if last and (seen <= last.seen if last.over else last.covers(stop)):
            continue
        alike = [
            other
            for other in announced.values()
            if not other.over and began_together(other.start, stop.start)
        ]
        # A stop of several turbines is not announced again for one whose file came later.
        if len(alike) > 1:
            announced[stop.turbine] = AnnouncedStop(alike[0].message, stop.start, seen)
        else:
            new.append(stop)
    return new


def _came_and_went(
    announcer: Announcer,
    long_stops: Sequence[Stoppage],
    announced: AnnouncedStops,
    newest: Mapping[str, datetime],
) -> list[Stoppage]:
    """The recent stops that ended unannounced since the last look. A first look has none."""
    stored = announcer.bookmark(_LOOKED_AT) or {}
    before = {name: datetime.fromisoformat(time) for name, time in stored.items()}
    now = {name: max(before.get(name, datetime.min), time) for name, time in newest.items()}
    announcer.set_bookmark(_LOOKED_AT, stored | {name: time.isoformat() for name, time in now.items()})
    return [
        stop
        for stop in long_stops
        if stop.end
        and stop.end > max(before.get(stop.turbine, datetime.max), newest[stop.turbine] - _STILL_NEWS)
        and not (stop.turbine in announced and announced[stop.turbine].covers(stop))
    ]


def _announce_endings(
    announcer: Announcer,
    announced: AnnouncedStops,
    kind: str,
    known: Sequence[Stoppage],
    newest: Mapping[str, datetime],
) -> None:
    """Queue a message on the stoppages that have ended. Those announced together are followed together."""
    for message in sorted({last.message for last in announced.values() if not last.over}):
        lasting, ended, withdrawn = [], [], []
        for turbine, last in announced.items():
            if last.message != message or last.over:
                continue
            matches = [stop for stop in known if stop.turbine == turbine and last.covers(stop)]
            match = max(matches, key=lambda stop: (stop.end is None, stop.wind_hours), default=None)
            if match and match.end:
                ended.append(match)
            elif match:
                lasting.append(turbine)
                announced[turbine] = replace(last, seen=max(last.seen, newest[turbine]))
            # Data that was taken away, perhaps to be replaced, says nothing about the turbine.
            elif newest.get(turbine, datetime.min) >= last.seen:
                withdrawn.append(turbine)
        ends = {stop.turbine: stop.end for stop in ended if stop.end}
        waits = lasting and ends and max(newest.values()) - min(ends.values()) < _WAIT_FOR_THE_OTHERS
        if waits or not (ended or withdrawn):
            continue
        text = words.stops_ended(kind, ended, withdrawn, lasting, announcer.farm)
        facts = [{"turbine": turbine, "withdrawn": True} for turbine in withdrawn]
        announcer.post(
            _alert("running", text, ended) if ended else Alert("running", text, facts), about=[message]
        )
        for stop in ended:
            announced[stop.turbine] = AnnouncedStop(message, stop.start, ends[stop.turbine], over=True)
        for turbine in withdrawn:
            del announced[turbine]


def _opening_alert(event: Sequence[Stoppage], farm: Farm) -> Alert:
    return _alert(event[0].kind, words.stops_began(event, farm), event)


def _alert(kind: str, text: words.AlertText, event: Sequence[Stoppage]) -> Alert:
    facts = [
        {_WEBHOOK_NAMES.get(name, name): value for name, value in asdict(stop).items()}
        for stop in sorted(event, key=lambda stop: -stop.lost_mwh)
    ]
    page = f"{turbine_page(event[0].turbine)}#stops" if len(event) == 1 else INDEX
    matter = event[0].outage_id if len(as_events(event)) == 1 else None
    return Alert(kind, text, facts, page, place={"matter": matter})
