"""These alerts are about turbines that stand still in wind or keep tripping, and about their restart."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from wind_assets.alerts.clock import utc_now
from wind_assets.alerts.growth import Size, costs_too_little, note_size
from wind_assets.alerts.outbox import Alert, Announced, Announcer, few_messages
from wind_assets.energy.attention import (
    AccountRecord,
    Stoppage,
    as_events,
    as_stoppage,
    began_together,
    standstills,
    stoppages,
    unsettled,
)
from wind_assets.farm.settings import Price
from wind_assets.report.links import INDEX, turbine_page
from wind_assets.results.stops import daily_loss, stop_lines
from wind_assets.wording.terms import named

# --- The wording of alerts on stops and trips ---


def began(event: Sequence[Stoppage], price: Price | None) -> Alert:
    kind, one = event[0].kind, len(event) == 1
    if kind == "tripping":
        state = "keeps tripping" if one else "keep tripping"
        advice = "Look for the alarm that recurs in the log."
    elif one:
        state, advice = "stands still in wind", "Check its status, and whether work on it is planned."
    else:
        state = "stand still in wind"
        advice = "If they stopped together, check the grid and the park controller."
    return _alert(kind, f"{_subject(event)} {state}", event, price, advice)


def came_and_went(event: Sequence[Stoppage], price: Price | None) -> Alert:
    runs = "runs" if len({each.turbine for each in event}) == 1 else "run"
    return _alert("running", f"{_subject(event)} stood still in wind, and {runs} again", event, price)


def ended_alert(
    kind: str, over: Mapping[str, Stoppage | None], lasting: Sequence[Stoppage], price: Price | None
) -> Alert:
    """Word the alert on turbines that run again, and name those whose stoppage is `lasting`.

    `over` has None for a turbine whose stoppage went away with a change of data or settings.
    """
    real, notes = [each for each in over.values() if each], []
    if withdrawn := [turbine for turbine, each in over.items() if not each]:
        notes.append(f"With the present data and settings, the alert on {', '.join(withdrawn)} is withdrawn.")
    if lasting:
        notes.append(f"Still {kind}: {', '.join(each.turbine for each in lasting)}.")
    if not real:
        facts = [{"turbine": turbine, "withdrawn": True} for turbine in withdrawn]
        return Alert("running", f"the alert on {named(withdrawn)} is withdrawn", notes, facts)
    ending = "s" if len(real) == 1 else ""
    state = f"run{ending} again" if kind == "stopped" else f"no longer trip{ending}"
    return _alert("running", f"{_subject(real)} {state}", real, price, *notes)


def _subject(event: Sequence[Stoppage]) -> str:
    return named(each.turbine for each in event)


def _alert(kind: str, headline: str, event: Sequence[Stoppage], price: Price | None, *closing: str) -> Alert:
    event = sorted(event, key=lambda each: -each.lost_mwh)
    page = f"{turbine_page(event[0].turbine)}#stops" if len(event) == 1 else INDEX
    return Alert(kind, headline, ["\n".join(stop_lines(event, price)), *closing], [*map(_facts, event)], page)


def _facts(stoppage: Stoppage) -> dict[str, Any]:
    """Return the fields that a webhook gets. `kind` and `message` are renamed, as the alert has its own."""
    renamed = {"kind": "stoppage", "message": "log_message", "lost_mwh": "lost_energy_mwh"}
    return {renamed.get(name, name): value for name, value in asdict(stoppage).items()}


# --- Following the announced stoppages, and saying when turbines run again ---


_WAIT_FOR_THE_OTHERS = timedelta(hours=6)
"""The first turbines to restart wait this long for the rest of their event, to share one message."""


@dataclass(frozen=True)
class ToldStop:
    """This is a turbine's last announced stoppage. It is kept once `over`, so that it is not told again."""

    message: int
    start: datetime
    seen: datetime
    """The stoppage is known to have lasted until this time."""
    over: bool = False

    def covers(self, stoppage: Stoppage) -> bool:
        """Say whether a stoppage is this one. A correction can move its times, so any overlap counts."""
        return stoppage.start <= self.seen and (stoppage.end or datetime.max) > self.start


def note_ends(
    announcer: Announcer,
    memory: Announced[ToldStop],
    kind: str,
    known: Sequence[Stoppage],
    newest: Mapping[str, datetime],
) -> None:
    """Queue a message on the stoppages that have ended. Those announced together are followed together."""
    for message in sorted({told.message for told in memory.values() if not told.over}):
        lasting: list[Stoppage] = []
        ended: dict[str, Stoppage | None] = {}
        for turbine, told in memory.items():
            if told.message != message or told.over:
                continue
            own = [each for each in known if each.turbine == turbine and told.covers(each)]
            current = max(own, key=lambda each: (each.end is None, each.wind_hours), default=None)
            if current and not current.end:
                lasting.append(current)
                memory[turbine] = replace(told, seen=max(told.seen, newest[turbine]))
            # Data that was taken away, perhaps to be replaced, says nothing about the turbine.
            elif current or newest.get(turbine, datetime.min) >= told.seen:
                ended[turbine] = current
        ends = [each.end for each in ended.values() if each and each.end]
        if not ended or (lasting and ends and max(newest.values()) - min(ends) < _WAIT_FOR_THE_OTHERS):
            continue
        announcer.post(ended_alert(kind, ended, lasting, announcer.farm.price), about=[message])
        for turbine, stoppage in ended.items():
            if stoppage and stoppage.end:
                memory[turbine] = ToldStop(message, stoppage.start, stoppage.end, over=True)
            else:
                del memory[turbine]


# --- Announcing stoppages that are new ---

_STILL_NEWS = timedelta(days=7)
_LOOKED_AT = "stops looked at until"


def note_stops(
    announcer: Announcer,
    outages: Sequence[AccountRecord],
    days: Sequence[AccountRecord],
    newest: Mapping[str, datetime],
) -> None:
    """Queue a message for each stop or spell of trips that has begun, grown or ended since the last look.

    `days` are rows of `daily_energy`, and `newest` has the time of each turbine's newest row.
    """
    due, price = stoppages(outages, days, announcer.farm.alerts), announcer.farm.price
    stopped, tripping = (Announced(announcer, kind, ToldStop) for kind in ("stopped", "tripping"))
    # A turbine that is due takes along those that stopped with it, though they have had less wind.
    stops = [as_stoppage(outage) for outage in standstills(unsettled(outages))]
    whole = [as_stoppage(outage) for outage in standstills(outages)]
    restarts = {(each.turbine, each.end) for each in whole}
    last_day = max(newest.values(), default=datetime.min).date()
    spells = [each for each in due if each.kind == "tripping"]
    missed = _came_and_went(
        announcer,
        [each for each in due if each.kind == "stopped" and (each.turbine, each.end) in restarts],
        stopped,
        newest,
    )

    note_ends(announcer, stopped, "stopped", whole, newest)
    note_ends(announcer, tripping, "tripping", spells, newest)

    def worth_telling(events: list[list[Stoppage]]) -> list[list[Stoppage]]:
        overdue = [event for event in events if any(each in due for each in event)]
        return few_messages(
            [event for event in overdue if not costs_too_little(daily_loss(event, last_day), announcer.farm)]
        )

    for event in worth_telling(as_events(missed)):
        announcer.post(came_and_went(event, price))
    new_stops, new_spells = as_events(_untold(stops, stopped, newest)), [_untold(spells, tripping, newest)]
    for memory, events in ((stopped, new_stops), (tripping, new_spells)):
        for event in worth_telling(events):
            message = announcer.post(began(event, price))
            for each in event:
                memory[each.turbine] = ToldStop(message, each.start, newest[each.turbine])
    for memory, known in ((stopped, stops), (tripping, spells)):
        lasting = [
            each
            for each in known
            if not each.end and each.turbine in memory and not memory[each.turbine].over
        ]
        for message in sorted({memory[each.turbine].message for each in lasting}):
            event = [each for each in lasting if memory[each.turbine].message == message]
            size = Size(len(event), sum(each.lost_mwh for each in event), daily_loss(event, last_day))
            note_size(announcer, [message], size, partial(began, event, price))


def _untold(
    known: Sequence[Stoppage], memory: Announced[ToldStop], newest: Mapping[str, datetime]
) -> list[Stoppage]:
    """Return the stoppages that still last and are no part of an earlier message."""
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
    memory: Announced[ToldStop],
    newest: Mapping[str, datetime],
) -> list[Stoppage]:
    """Return the recent stops that ended unannounced since the last look. A first look has none."""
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
