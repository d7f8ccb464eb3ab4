"""Turbines that stand still in wind or keep tripping, and their return to service."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from wind_assets.alerts.announcer import MOST_MESSAGES_AT_ONCE, Announcer
from wind_assets.alerts.clock import utc_now
from wind_assets.alerts.topics import stop_texts
from wind_assets.energy.attention import Stoppage, as_events, as_stoppage, began_together, stoppages
from wind_assets.energy.trips import Row

_WAIT_FOR_THE_OTHERS = timedelta(hours=6)
"""How long the first turbines to restart wait for the rest of their event, so as to share one message."""
_STILL_NEWS = timedelta(days=7)
_LOOKED_AT = "stops looked at until"


@dataclass(frozen=True)
class _Told:
    """A turbine's last announced stoppage. It is kept once it is `over`, so that it is not told again."""

    message: int
    start: datetime
    seen: datetime
    over: bool = False


def note_stops(
    announcer: Announcer, outages: Sequence[Row], days: Sequence[Row], newest: Mapping[str, datetime]
) -> None:
    """`days` are rows of `daily_energy`, and `newest` has the time of each turbine's newest row."""
    found = stoppages(outages, days, announcer.farm.alerts)
    long_stops = [each for each in found if each.kind == "stopped"]
    spells = [each for each in found if each.kind == "tripping"]
    # A stop that was announced with others may itself be short.
    stops = [as_stoppage(outage) for outage in outages]
    looked_at = announcer.bookmark(_LOOKED_AT) or {}
    missed = [
        stop
        for stop in long_stops
        if stop.end
        and stop.turbine in looked_at
        and stop.end
        > max(datetime.fromisoformat(looked_at[stop.turbine]), newest[stop.turbine] - _STILL_NEWS)
    ]
    _Watch(announcer, "stopped", stops, newest).look(long_stops, missed)
    _Watch(announcer, "tripping", spells, newest).look(spells, [])
    # A row misdated into the future must not move the bookmark there.
    until = {
        name: max(looked_at.get(name, ""), min(time, utc_now()).isoformat()) for name, time in newest.items()
    }
    announcer.set_bookmark(_LOOKED_AT, looked_at | until)


class _Watch:
    """One look at the stoppages of one kind. Their times can move, so they go by turbine."""

    def __init__(
        self, announcer: Announcer, kind: str, known: Sequence[Stoppage], newest: Mapping[str, datetime]
    ) -> None:
        self._announcer, self._kind, self._known, self._newest = announcer, kind, known, newest
        self._told = {
            turbine: _Told(message, datetime.fromisoformat(start), datetime.fromisoformat(seen), over)
            for turbine, (message, (start, seen, over)) in announcer.told(kind).items()
        }

    def look(self, due: Sequence[Stoppage], missed: Sequence[Stoppage]) -> None:
        """`due` need or needed attention, and `missed` are those that came and went since the last look."""
        missed = [each for each in missed if not self._was_told(each)]
        for message in sorted({told.message for told in self._told.values() if not told.over}):
            self._follow_up(message)
        for event in _few(as_events(missed)):
            self._announcer.post(stop_texts.came_and_went(event, self._announcer.farm.price))
        for event in _few(list(self._new_events(due))):
            message = self._announcer.post(stop_texts.began(event, self._announcer.farm.price))
            for each in event:
                self._remember(each.turbine, _Told(message, each.start, self._newest[each.turbine]))

    def _follow_up(self, message: int) -> None:
        """Say which of one message's turbines run again."""
        lasting: list[Stoppage] = []
        ended: dict[str, Stoppage | None] = {}
        for turbine, told in self._told.items():
            if told.message != message or told.over:
                continue
            own = [each for each in self._known if each.turbine == turbine and self._was_told(each)]
            current = max(own, key=lambda each: (each.end is None, each.wind_hours), default=None)
            if current and not current.end:
                lasting.append(current)
                self._remember(turbine, replace(told, seen=max(told.seen, self._newest[turbine])))
            # Data that was taken away, perhaps to be replaced, says nothing about the turbine.
            elif current or self._newest.get(turbine, datetime.min) >= told.seen:
                ended[turbine] = current
        ends = [each.end for each in ended.values() if each and each.end]
        if not ended or (lasting and ends and max(self._newest.values()) - min(ends) < _WAIT_FOR_THE_OTHERS):
            return
        alert = stop_texts.ended(self._kind, ended, lasting, self._announcer.farm.price)
        self._announcer.post(alert, follows=message)
        for turbine, stoppage in ended.items():
            if stoppage and stoppage.end:
                self._remember(turbine, _Told(message, stoppage.start, stoppage.end, over=True))
            else:
                del self._told[turbine]
                self._announcer.forget(self._kind, turbine)

    def _new_events(self, due: Sequence[Stoppage]) -> Iterator[list[Stoppage]]:
        """A turbine that is due takes along those that stopped with it, though they have had less wind."""
        untold = [each for each in self._known if not each.end and self._is_news(each)]
        for each in [each for each in untold if self._joins_earlier_message(each)]:
            untold.remove(each)
        for event in as_events(untold) if self._kind == "stopped" else [untold]:
            if any(each in due for each in event):
                yield event

    def _is_news(self, lasting: Stoppage) -> bool:
        told = self._told.get(lasting.turbine)
        if told is None:
            return True
        # While its newest file is away, a turbine that was told to run again seems to stand still.
        return self._newest[lasting.turbine] > told.seen if told.over else not self._was_told(lasting)

    def _joins_earlier_message(self, stop: Stoppage) -> bool:
        """A stop of several turbines is not announced again for one whose file came later."""
        alike = [t for t in self._told.values() if not t.over and began_together(t.start, stop.start)]
        if len(alike) > 1:
            self._remember(stop.turbine, _Told(alike[0].message, stop.start, self._newest[stop.turbine]))
        return len(alike) > 1

    def _was_told(self, stoppage: Stoppage) -> bool:
        told = self._told.get(stoppage.turbine)
        return bool(told and stoppage.start <= told.seen and (stoppage.end or datetime.max) > told.start)

    def _remember(self, turbine: str, told: _Told) -> None:
        self._told[turbine] = told
        self._announcer.remember(self._kind, turbine, told.message, [told.start, told.seen, told.over])


def _few(events: list[list[Stoppage]]) -> list[list[Stoppage]]:
    """Too many events make one digest."""
    return [[each for event in events for each in event]] if len(events) > MOST_MESSAGES_AT_ONCE else events
