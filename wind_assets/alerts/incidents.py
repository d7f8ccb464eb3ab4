"""Incidents: one message when an event begins and one when it is over, however many turbines it has."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any, Literal, NamedTuple

from wind_assets.alerts.outbox import Alert, Announcer, Memory, at_most, few_messages, named
from wind_assets.farm.settings import Farm, Price
from wind_assets.repairs.advice import WHAT_TO_CHECK
from wind_assets.report.links import INDEX, incident_page, turbine_page

# JOINED:
# What has become of the incident that was announced for a turbine.
#
# A correction can move an incident's dates and change its ids, so it is known by its turbine and its days.


Incident = Mapping[str, Any]
"""A row of `sql/alerts/incidents.sql`."""

_QUIET = timedelta(days=7)
"""An alarm that has been off for this long has cleared."""
_QUIET_IN_DOUBT = timedelta(days=21)
"""One that has come back before, or whose turbine is still low, must outlast an event's longest pause."""


@dataclass(frozen=True)
class ToldIncident:
    """What is remembered of a turbine's last announced incident."""

    message: int
    onset: date
    seen: date
    """The last day on which it was known to be open."""
    event_id: str | None = None
    widespread: bool = False
    """Whether it was announced as a matter of several turbines."""
    sensor_only: bool = False
    """Whether it was announced as a fault of the anemometer, which costs nothing."""
    over: bool = False


class Fate(NamedTuple):
    """`waiting` is an alarm that may only have paused, or a turbine whose data has been taken away."""

    name: Literal["lasting", "waiting", "cleared", "new_reference", "withdrawn", "dismissed", "repaired"]
    incident: Incident | None


def fate_of(turbine: str, told: ToldIncident, own: Sequence[Incident], newest: date, farm: Farm) -> Fate:
    """`own` are the turbine's incidents, and `newest` is its last day with rows."""
    current = next((each for each in own if not each["end_day"]), None)
    past = [each for each in own if each["end_day"] and each["end_day"] >= told.onset]
    nearest = min(past, key=lambda each: abs(each["end_day"] - told.seen), default=None)
    if current and (
        not nearest or current["onset"] <= told.seen or current["event_id"] == nearest["event_id"]
    ):
        return Fate("dismissed" if current["state"] == "dismissed" else "lasting", current)
    new_references = farm.references(turbine)[1:]
    if not nearest:
        if newest < told.seen:
            return Fate("waiting", None)
        covered = any(new.start <= told.seen and new.end >= told.onset for new in new_references)
        return Fate("new_reference" if covered else "withdrawn", None)
    runs = [each for each in own if each["event_id"] == nearest["event_id"] and each["end_day"]]
    last = max(runs, key=lambda each: each["end_day"])
    if last["state"] == "dismissed":
        return Fate("dismissed", last)
    if _repair_has_the_last_word(last):
        return Fate("repaired", last)
    quiet = _QUIET if len(runs) == 1 and _looks_recovered(last) else _QUIET_IN_DOUBT
    if any(last["onset"] < new.start <= min(last["end_day"] + quiet, newest) for new in new_references):
        return Fate("new_reference", last)
    no_more_data = farm.end is not None and newest >= farm.end
    return Fate(
        "cleared" if current or no_more_data or newest - last["end_day"] >= quiet else "waiting", last
    )


def _looks_recovered(incident: Incident) -> bool:
    """Whether half of the loss or more has since gone. The KLF chart and a sensor have no loss."""
    if not incident.get("loss_pct"):
        return True
    after = incident["performance_after"]
    return after is not None and 100 * (1 - after) <= incident["loss_pct"] / 2


def _repair_has_the_last_word(incident: Incident) -> bool:
    """A repair ends in a message of its own. If that said the loss remained, a later end is news."""
    if incident["state"] != "repaired":
        return False
    remained = incident["repair_outcome"] in ("partly", "not_recovered", "undetermined")
    return not (remained and incident["end_day"] >= incident["repair_decided_on"])


# JOINED:
# An incident's figures, in sentences.


_KLF_ADVICE = "Its power curve has moved from the reference. Compare the two on the turbine's page."


def describe(incident: Incident, price: Price | None) -> str:
    """An open incident in a few lines: since when, how much, why, and what to check."""
    if incident["cause"] == "klf":
        return f"{incident_line(incident)}\n{_KLF_ADVICE}"
    advice = incident.get("advice") or WHAT_TO_CHECK[incident["cause"]]
    lines = [incident_line(incident, whole=True), *cost_a_day([incident], price)]
    return "\n".join(filter(None, [*lines, incident["evidence"], incident.get("summary"), advice]))


def incident_line(incident: Incident, *, whole: bool = False) -> str:
    """Its name, cause, days and loss. `whole` adds the first alarm, the interval and the money."""
    name, cause, end = incident["turbine"], incident["cause"], incident["end_day"]
    if cause == "klf":
        period = f"from {incident['onset']} to {end}" if end else f"since {incident['onset']}"
        return f"{name}: KLF chart in alarm {period}" + (
            f", at {incident['klf']:.3g}." if incident["klf"] else "."
        )
    period = f"from about {incident['onset']} to {end}" if end else f"since about {incident['onset']}"
    if whole:
        period += f" (first alarm {incident['first_alarm']})"
    label = f", incident {incident['incident_id']}" if incident.get("incident_id") else ""
    line = f"{name}{label}: {cause.replace('_', '-')} {period}."
    if cause == "anemometer":
        return f"{line} No energy is counted as lost." if whole else line
    if incident["lost_energy_mwh"] is None or incident["loss_pct"] is None:
        return line
    line += f" Loss {incident['loss_pct']:.1f}%, {incident['lost_energy_mwh']:,.1f} MWh"
    if whole and incident["lost_energy_low_mwh"] is not None:
        low, high = incident["lost_energy_low_mwh"], incident["lost_energy_high_mwh"]
        line += f" (90% interval {low:,.1f} to {high:,.1f})"
    if (whole or end) and incident["lost_revenue"] is not None:
        line += f", {incident['lost_revenue']:,.0f} {incident['currency']}"
    return f"{line}."


def cost_a_day(incidents: Sequence[Incident], price: Price | None) -> list[str]:
    total = sum(incident.get("lost_mwh_per_day") or 0 for incident in incidents)
    if total < 0.005:
        return []
    money = f" ({total * price.per_mwh:,.0f} {price.currency})" if price else ""
    return [f"At present it costs about {total:,.{1 if total >= 1 else 2}f} MWh{money} a day."]


# JOINED:
# The wording of alerts on incidents.


_NEW_REFERENCE = (
    "The alarm ended because a new reference period began. That is no sign of a repair: whatever the turbine "
    "does in that period becomes its normal. A warning follows if that is well below the old reference."
)
_WITHDRAWN = "With the present data and settings there is no such incident."
_SENSOR_ENDED = (
    "The reading is back in line, or has been taken as the new calibration, or a loss of power has taken its "
    "place. `wind-assets status` shows which."
)


def began(incidents: Sequence[Incident], announcer: Announcer, *, again: bool) -> Alert:
    """One event or a digest of several, the costliest incident first. `again` is for one that had cleared."""
    first, price = incidents[0], announcer.farm.price
    if len(incidents) == 1:
        headline, paragraphs = _headline(first), [describe(first, price)]
    elif len({each["event_id"] for each in incidents}) > 1:
        headline = f"{len(incidents)} turbines need attention"
        paragraphs = ["\n".join(at_most([*map(incident_line, incidents)])), *cost_a_day(incidents, price)]
    else:
        state = "have a wind reading that moved" if first["cause"] == "anemometer" else "are losing power"
        headline = f"{len(incidents)} turbines {state}"
        evidence = [f"{first['turbine']}: {first['evidence']}"] if first["evidence"] else []
        together = [*cost_a_day(incidents, price), *evidence, WHAT_TO_CHECK[first["cause"]]]
        paragraphs = ["\n".join(at_most([*map(incident_line, incidents)])), "\n".join(together)]
    if incident_id := first.get("incident_id"):
        paragraphs.append(
            f"To act on it: wind-assets incident {_quoted(announcer.folder.root)} {incident_id}"
        )
    facts = [_facts(incident, price) for incident in incidents]
    return Alert("incident", headline + " again" * again, paragraphs, facts, _page(incidents))


def ended_alert(fate: str, over: Mapping[str, Incident | None]) -> Alert:
    """`fate` is cleared, new_reference or withdrawn. `over` has None for an incident that has vanished."""
    subject, one = named(over), len(over) == 1
    incidents = [incident for incident in over.values() if incident]
    facts = [_facts(each or {"turbine": name}, None) | {"ending": fate} for name, each in over.items()]
    lines = at_most(
        [incident_line(each) if each else f"{name}: the alarm is withdrawn." for name, each in over.items()]
    )
    if fate == "new_reference":
        headline, closing = f"{subject} {'is' if one else 'are'} learning a new reference", _NEW_REFERENCE
    elif fate == "withdrawn":
        headline, closing = f"the alarm on {subject} is withdrawn", _WITHDRAWN
    elif all(incident["cause"] == "anemometer" for incident in incidents):
        headline, closing = f"the alarm on the wind reading of {subject} has ended", _SENSOR_ENDED
    else:
        headline, closing = (
            f"{subject} {'has' if one else 'have'} cleared",
            "Check that this matches a repair.",
        )
    kind = "new_reference" if fate == "new_reference" else "cleared"
    return Alert(kind, headline, ["\n".join(lines), closing], facts, _page(incidents) if one else INDEX)


def _headline(incident: Incident) -> str:
    if incident["cause"] == "klf":
        return f"the KLF chart of {incident['turbine']} is in alarm"
    if incident["cause"] == "anemometer":
        return f"the wind reading of {incident['turbine']} has moved"
    share = f" about {incident['loss_pct']:.0f}%" if (incident["loss_pct"] or 0) >= 1 else " power"
    return f"{incident['turbine']} is losing{share}"


def _page(incidents: Sequence[Incident]) -> str:
    if len(incidents) != 1:
        return INDEX
    return (
        turbine_page(incidents[0]["turbine"])
        if incidents[0]["cause"] == "klf"
        else incident_page(incidents[0])
    )


def _facts(incident: Incident, price: Price | None) -> dict[str, Any]:
    facts = {name: value for name, value in incident.items() if not name.startswith("repair_")}
    if price and facts.get("lost_mwh_per_day") is not None:
        facts["lost_revenue_per_day"] = facts["lost_mwh_per_day"] * price.per_mwh
    return facts


def _quoted(path: object) -> str:
    """Double quotes work in the shells of every system."""
    return f'"{path}"' if " " in str(path) else str(path)


# JOINED:
# Following the announced incidents, and saying when an event is over.


def note_ends(
    announcer: Announcer,
    memory: Memory[ToldIncident],
    incidents: Sequence[Incident],
    newest: Mapping[str, date],
) -> None:
    fates = {}
    for name in [name for name, told in memory.items() if not told.over]:
        own = [each for each in incidents if each["turbine"] == name]
        fates[name] = fate, incident = fate_of(
            name, memory[name], own, newest.get(name, date.min), announcer.farm
        )
        if incident:
            told = replace(memory[name], event_id=incident["event_id"])
            memory[name] = (
                replace(told, onset=incident["onset"], seen=newest[name]) if fate == "lasting" else told
            )

    now_open = {
        each["turbine"]: each for each in incidents if not each["end_day"] and each["state"] != "dismissed"
    }
    paused = [incident for fate, incident in fates.values() if fate == "waiting" and incident]
    going_on = {incident["event_id"] for incident in (*now_open.values(), *paused)}
    ends: dict[tuple[str, str | None], dict[str, Incident | None]] = defaultdict(dict)
    for name, (fate, incident) in fates.items():
        event_id = memory[name].event_id
        # An event is over when it is over on its last turbine.
        waits_for_others = fate in ("cleared", "withdrawn") and event_id in going_on and name not in now_open
        if fate not in ("lasting", "waiting") and not waits_for_others:
            ends[fate, event_id if fate == "cleared" else None][name] = incident

    for (ending, _), ended in ends.items():
        if ending not in ("dismissed", "repaired"):
            opening = max(memory[name].message for name in ended)
            announcer.post(ended_alert(ending, ended), follows=opening)
        for name, incident in ended.items():
            if incident and ending != "dismissed":
                memory[name] = replace(memory[name], seen=incident["end_day"], over=True)
            else:
                # If it comes back, as a dismissed incident does when its loss grows, that is news.
                del memory[name]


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


# JOINED:
# The outcome of a recorded repair, and a new reference that is lower than the old one.


Row = Mapping[str, Any]

_OUTCOMES = {
    "recovered": "{} has recovered after its repair",
    "partly": "{} has partly recovered after its repair",
    "not_recovered": "{} has not recovered after its repair",
    "undetermined": "the data cannot tell whether the repair of {} worked",
}


def note_repairs(announcer: Announcer, repairs: Sequence[Row]) -> None:
    """`repairs` are the rows of that table with a final outcome."""
    _once_for_each(announcer, "repair", repairs, "repaired_on", _repair_alert)


def note_low_references(announcer: Announcer, findings: Sequence[Row]) -> None:
    """`findings` are the rows of that table of the kind low_new_reference."""
    _once_for_each(announcer, "low_reference", findings, "start_day", _low_reference_alert)


def _once_for_each(
    announcer: Announcer, kind: str, rows: Sequence[Row], day: str, word: Callable[[Row], Alert]
) -> None:
    """They go by turbine and day, and are never forgotten: a row that goes and comes back is not news."""
    told = set(announcer.told(kind))
    for row in rows:
        if (subject := f"{row[day]} {row['turbine']}") not in told:
            announcer.remember(kind, subject, announcer.post(word(row)))
            told.add(subject)


def _repair_alert(repair: Row) -> Alert:
    return Alert(
        "repaired" if repair["outcome"] == "recovered" else "not_repaired",
        _OUTCOMES[repair["outcome"]].format(repair["turbine"]),
        [repair["message"], f"Incident {repair['incident_id']}."],
        [{name: value for name, value in repair.items() if name != "message"}],
        incident_page(repair),
    )


def _low_reference_alert(finding: Row) -> Alert:
    turbine = finding["turbine"]
    return Alert(
        "low_reference",
        f"the new reference of {turbine} is lower than the old one",
        [finding["message"]],
        [{"turbine": turbine, "start_day": finding["start_day"]}],
        turbine_page(turbine),
    )
