"""Following the announced incidents, and saying when an event is over."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from wind_assets.alerts.announcer import Announcer
from wind_assets.alerts.topics.incident_fates import Incident, ToldIncident, fate_of
from wind_assets.alerts.topics.incident_texts import ended_alert
from wind_assets.alerts.topics.memory import Memory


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
