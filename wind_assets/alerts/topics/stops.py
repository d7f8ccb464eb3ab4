"""Turbines that stand still in wind or keep tripping."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

from wind_assets.alerts.announcer import Announcer, few_messages
from wind_assets.alerts.clock import utc_now
from wind_assets.alerts.topics.memory import Memory
from wind_assets.alerts.topics.stop_ends import ToldStop, note_ends
from wind_assets.alerts.topics.stop_texts import began, came_and_went
from wind_assets.energy.attention import Stoppage, as_events, as_stoppage, began_together, stoppages
from wind_assets.energy.trips import Row

_STILL_NEWS = timedelta(days=7)
_LOOKED_AT = "stops looked at until"


def note_stops(
    announcer: Announcer, outages: Sequence[Row], days: Sequence[Row], newest: Mapping[str, datetime]
) -> None:
    """`days` are rows of `daily_energy`, and `newest` has the time of each turbine's newest row."""
    due, price = stoppages(outages, days, announcer.farm.alerts), announcer.farm.price
    stopped, tripping = (Memory(announcer, kind, ToldStop) for kind in ("stopped", "tripping"))
    # A turbine that is due takes along those that stopped with it, though they have had less wind.
    stops = [as_stoppage(outage) for outage in outages]
    spells = [each for each in due if each.kind == "tripping"]
    missed = _came_and_went(announcer, [each for each in due if each.kind == "stopped"], stopped, newest)

    note_ends(announcer, stopped, "stopped", stops, newest)
    note_ends(announcer, tripping, "tripping", spells, newest)
    for event in few_messages(as_events(missed)):
        announcer.post(came_and_went(event, price))
    new_stops, new_spells = as_events(_untold(stops, stopped, newest)), [_untold(spells, tripping, newest)]
    for memory, events in ((stopped, new_stops), (tripping, new_spells)):
        for event in few_messages([event for event in events if any(each in due for each in event)]):
            message = announcer.post(began(event, price))
            for each in event:
                memory[each.turbine] = ToldStop(message, each.start, newest[each.turbine])


def _untold(
    known: Sequence[Stoppage], memory: Memory[ToldStop], newest: Mapping[str, datetime]
) -> list[Stoppage]:
    """Those that last, and are no part of an earlier message."""
    untold = []
    for stoppage in (each for each in known if not each.end):
        told, seen = memory.get(stoppage.turbine), newest[stoppage.turbine]
        # While its newest file is away, a turbine that was told to run again seems to stand still.
        if told and (seen <= told.seen if told.over else told.covers(stoppage)):
            continue
        alike = [
            each for each in memory.values() if not each.over and began_together(each.start, stoppage.start)
        ]
        # A stop of several turbines is not announced again for one whose file came later.
        if len(alike) > 1:
            memory[stoppage.turbine] = ToldStop(alike[0].message, stoppage.start, seen)
        else:
            untold.append(stoppage)
    return untold


def _came_and_went(
    announcer: Announcer,
    long_stops: Sequence[Stoppage],
    memory: Memory[ToldStop],
    newest: Mapping[str, datetime],
) -> list[Stoppage]:
    """Those that have lately ended, since the last look, and were never announced. A first look has none."""
    stored = announcer.bookmark(_LOOKED_AT) or {}
    before = {name: datetime.fromisoformat(time) for name, time in stored.items()}
    # A row misdated into the future must not move the bookmark there.
    now = {name: max(before.get(name, datetime.min), min(time, utc_now())) for name, time in newest.items()}
    announcer.set_bookmark(_LOOKED_AT, stored | {name: time.isoformat() for name, time in now.items()})
    return [
        stop
        for stop in long_stops
        if stop.end
        and stop.end > max(before.get(stop.turbine, datetime.max), newest[stop.turbine] - _STILL_NEWS)
        and not (stop.turbine in memory and memory[stop.turbine].covers(stop))
    ]
