"""The headline and paragraphs of every alert. The outbox adds the farm's name and the link."""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, timedelta, tzinfo
from pathlib import Path
from typing import NamedTuple

from wind_assets.energy.attention import Stoppage
from wind_assets.farm.commercial import AllocatedSpan
from wind_assets.farm.settings import Farm, Price
from wind_assets.ingest.catalog import Problem
from wind_assets.ingest.sources.pulling import PullOutcome
from wind_assets.records.energy import OwnersMonth
from wind_assets.records.events import Event, FindingRow, Incident, Repair
from wind_assets.records.status import Morning
from wind_assets.wording import events, terms
from wind_assets.wording.advice import WHAT_TO_CHECK
from wind_assets.wording.allocations import curtailed_by
from wind_assets.wording.components import component_name
from wind_assets.wording.energy import month_message
from wind_assets.wording.stops import stop_lines
from wind_assets.wording.terms import at_most, lines, named


class AlertText(NamedTuple):
    headline: str
    paragraphs: Sequence[str]
    """Empty ones are left out of the message."""


REPORT_LEFT_OFF = "The report could not be attached."
TEST = AlertText("test message", ["Alerts from wind-assets will arrive here."])

# --- Incidents, repairs and findings ---

_NEW_REFERENCE = (
    "The alarm ended because a new reference period began. That is no sign of a repair: whatever the turbine "
    "does in that period becomes its normal. A warning follows if that is well below the old reference."
)
_WITHDRAWN = "with the present data and settings there is no such incident."
_SENSOR_ENDED = (
    "The reading is back in line, or has been taken as the new calibration, or a loss of power has taken its "
    "place. `wind-assets status` shows which."
)
_REPAIR_OUTCOMES = {
    "recovered": "{} has recovered after its repair",
    "partly": "{} has partly recovered after its repair",
    "not_recovered": "{} has not recovered after its repair",
    "undetermined": "the data cannot tell whether the repair of {} worked",
}


def incidents_began(
    incidents: Sequence[Incident],
    parts: Sequence[Event],
    wholes: Sequence[Event],
    farm: Farm,
    directory: Path,
    *,
    again: bool,
) -> AlertText:
    """The text on new incidents, the costliest first.

    `parts` are these incidents grouped into events. `wholes` are those of the events that also have ended
    incidents, with them. `again` marks an event that had cleared.
    """
    first, count, zone = incidents[0], len(incidents), farm.zone
    listing = _listing(parts[0].incidents if len(parts) == 1 else incidents, zone)
    cost = events.daily_cost_sentence(sum(event.mwh_per_day for event in parts), farm.price)
    if count == 1:
        headline = _incident_headline(first)
        paragraphs = [lines(listing, cost, first.evidence_beside_diagnosis, first.what_moved, first.advice)]
    elif len(parts) > 1:
        headline, paragraphs = terms.need_attention(count), [listing, cost]
    else:
        state = "have a wind reading that moved" if first.is_sensor_fault else "are losing power"
        state = "are held at a cap" if first.is_farm_cap else state
        total = events.incident_line(parts[0], zone)
        advice = (
            parts[0].advice if first.is_farm_cap or parts[0].allocated_to else WHAT_TO_CHECK[first.nature]
        )
        together = lines(total, cost, events.evidence_sentence(parts[0]), parts[0].what_moved, advice)
        headline, paragraphs = f"{count} turbines {state}", [together, listing]
    if all(incident.end_day for incident in incidents):
        headline = (
            f"{named({incident.turbine for incident in incidents})} had an alarm, which has since ended"
        )
    paragraphs.append(lines(*at_most([events.whole_event_sentence(event, zone) for event in wholes])))
    if first.incident_id:
        reference = parts[0].reference if len(parts) == 1 else first.incident_id
        paragraphs.append(_how_to_act(directory, reference))
    return AlertText(headline + " again" * again, paragraphs)


def _how_to_act(directory: Path, subject_id: str | None) -> str:
    # Double quotes work in the shells of every system.
    folder = f'"{directory}"' if " " in str(directory) else directory
    return f"To act on it: wind-assets incident {folder} {subject_id}"


def _listing(incidents: Sequence[Incident], zone: tzinfo) -> str:
    return lines(*at_most([events.incident_line(incident, zone) for incident in incidents]))


def _incident_headline(incident: Incident) -> str:
    if incident.cause == "klf":
        return f"the KLF chart of {incident.turbine} is in alarm"
    if incident.is_sensor_fault:
        return f"the wind reading of {incident.turbine} has moved"
    if incident.is_farm_cap:
        return f"{incident.turbine} is held at the farm's cap"
    share = f"about {incident.loss_pct:.0f}%" if (incident.loss_pct or 0) >= 1 else "power"
    return f"{incident.turbine} is losing {share}"


def _still_low(incident: Incident) -> str | None:
    after = incident.performance_after
    if after is None or incident.looks_recovered or incident.is_farm_cap:
        return None
    return f"{incident.turbine} has since run {1 - after:.1%} below expectation."


def incidents_ended(
    ending: str, ended: Mapping[str, Incident | None], wholes: Sequence[Event], zone: tzinfo
) -> AlertText:
    """The text on an `ending`: cleared or new_reference.

    A vanished incident is None in `ended`. `wholes` are the events that had several incidents and are over.
    """
    subject, single, incidents = named(ended), len(ended) == 1, [*filter(None, ended.values())]
    vanished = [f"{turbine}: the alarm is withdrawn." for turbine in ended if not ended[turbine]]
    listing = lines(_listing(incidents, zone), *at_most(vanished))
    if ending == "new_reference":
        headline, closing = f"{subject} {'is' if single else 'are'} learning a new reference", _NEW_REFERENCE
    elif all(incident.is_sensor_fault for incident in incidents):
        headline, closing = f"the alarm on the wind reading of {subject} has ended", _SENSOR_ENDED
    elif still_low := [*filter(None, map(_still_low, incidents))]:
        headline = f"the alarm on {subject} has ended, but power is still low"
        closing = lines(*at_most(still_low), "The loss may go on. If it does, the ranking will list it.")
    else:
        headline = f"{subject} {'has' if single else 'have'} cleared"
        closing = "Check that this matches a repair."
        caps = {incident.event_id for incident in incidents if incident.is_farm_cap}
        if all(incident.event_id in caps or incident.allocated_to for incident in incidents):
            is_allocated = all(incident.allocated_to for incident in incidents)
            closing = incidents[0].advice if is_allocated else WHAT_TO_CHECK["farm_cap"]
    return AlertText(headline, [_listing(wholes, zone), listing, closing])


def incidents_withdrawn(orders: Mapping[str, AllocatedSpan | None], zone: tzinfo) -> AlertText:
    """The text on incidents that have vanished. `orders` has by turbine any allocation that is the reason."""
    reasons = [
        f"{', '.join(at_most([turbine for turbine in orders if orders[turbine] == order]))}: "
        + (f"the loss is {curtailed_by(order, zone)}." if order else _WITHDRAWN)
        for order in dict.fromkeys(orders.values())
    ]
    return AlertText(f"the alarm on {named(orders)} is withdrawn", reasons)


def repair_outcome(repair: Repair) -> AlertText:
    part = f"the {component_name(repair.component)} of " if repair.component else ""
    headline = _REPAIR_OUTCOMES[repair.outcome].format(part + repair.turbine)
    return AlertText(headline, [repair.message, f"{events.repaired_subject(repair).capitalize()}."])


def running_hot(findings: Sequence[FindingRow], directory: Path) -> AlertText:
    first = findings[0]
    headline = f"the {component_name(str(first.component))} of {first.turbine} is running hot"
    if findings[1:]:
        headline = f"{len(findings)} components are running hot"
    paragraphs = at_most([*map(events.finding_text, findings)]) if findings[1:] else [first.message]
    return AlertText(headline, [*paragraphs, _how_to_act(directory, first.finding_id)])


def hot_anew(finding: FindingRow, reason: str, directory: Path) -> AlertText:
    text = running_hot([finding], directory)
    return AlertText(text.headline, [reason, *text.paragraphs])


def heat_over(finding: FindingRow) -> AlertText:
    headline = f"the {component_name(str(finding.component))} of {finding.turbine} no longer runs hot"
    return AlertText(headline, [finding.message])


def low_reference(finding: FindingRow) -> AlertText:
    return AlertText(f"the new reference of {finding.turbine} is lower than the old one", [finding.message])


def worse(text: AlertText, growth: Mapping[str, tuple[float, float]], price: Price | None) -> AlertText:
    """An opening text, preceded by the fields of `EventSize` that have grown, before and now."""

    def change(name: str, before: float, now: float) -> str:
        if name == "turbines":
            return f"it has spread from {terms.count(int(before), 'turbine')} to {now}"
        if name == "loss_pct":
            return f"the share of power lost has risen from about {before:.0f}% to {now:.0f}%"
        loss = "its loss" if name == "lost_mwh" else "a day's loss"
        return f"{loss} has grown from {terms.energy(before)} to {terms.priced(now, price)}"

    changes = [change(name, *values) for name, values in growth.items()]
    opening = f"Since the last message, {' and '.join(changes)}."
    return AlertText(f"worse: {text.headline}", [opening, *text.paragraphs])


# --- Stops and trips ---


def stops_began(stops: Sequence[Stoppage], farm: Farm) -> AlertText:
    if stops[0].kind == "tripping":
        state = "keeps tripping" if len(stops) == 1 else "keep tripping"
        advice = "Look for the alarm that recurs in the log."
    elif len(stops) == 1:
        state, advice = "stands still in wind", "Check its status, and whether work on it is planned."
    else:
        state = "stand still in wind"
        advice = "If they stopped together, check the grid and the park controller."
    return _stops_text(stops, state, farm, advice)


def stops_came_and_went(stops: Sequence[Stoppage], farm: Farm) -> AlertText:
    runs = "runs" if len({stop.turbine for stop in stops}) == 1 else "run"
    return _stops_text(stops, f"stood still in wind, and {runs} again", farm)


def stops_ended(
    kind: str, ended: Sequence[Stoppage], withdrawn: Sequence[str], lasting: Sequence[str], farm: Farm
) -> AlertText:
    notes = []
    if withdrawn:
        notes.append(f"With the present data and settings, the alert on {', '.join(withdrawn)} is withdrawn.")
    if lasting:
        notes.append(f"Still {kind}: {', '.join(lasting)}.")
    if not ended:
        return AlertText(f"the alert on {named(withdrawn)} is withdrawn", notes)
    suffix = "s" if len(ended) == 1 else ""
    state = f"run{suffix} again" if kind == "stopped" else f"no longer trip{suffix}"
    return _stops_text(ended, state, farm, *notes)


def _stops_text(stops: Sequence[Stoppage], state: str, farm: Farm, *closing: str) -> AlertText:
    subject = named(stop.turbine for stop in stops)
    return AlertText(
        f"{subject} {state}", [lines(*stop_lines(stops, farm.reporting_currency, farm.zone)), *closing]
    )


# --- Missing data and failed runs ---

_FAILURES = {
    "run": ("a run failed", "Until a run succeeds, results are not brought up to date."),
    "settings": ("farm.yaml needs correcting", "Until it is corrected, results are not brought up to date."),
    "alert_sensor": (
        "the alert sensor failed",
        "Until it works, other alerts may be late. `wind-assets run` sends them.",
    ),
    "health_sensor": (
        "the health sensor failed",
        "Until it works, the checks in Dagster's UI may be out of date.",
    ),
}


def failure(subject: str, reason: str) -> AlertText:
    headline, consequence = _FAILURES[subject]
    return AlertText(headline, [reason, consequence])


def failure_over(sensor: str | None, now: datetime, zone: tzinfo) -> AlertText:
    headline = f"the {sensor.replace('_', ' ')} works again" if sensor else "results are up to date again"
    return AlertText(headline, [f"The trouble was over by {terms.minute(now, zone)}."])


def sources_failing(pulls: Sequence[PullOutcome], zone: tzinfo) -> AlertText:
    subject = f"source {pulls[0].name}" if len(pulls) == 1 else f"{len(pulls)} sources"
    closing = "The results stand, but lack any newer data."
    return AlertText(f"{subject} cannot be pulled", [*(pull.sentence(zone) for pull in pulls), closing])


def sources_back(pulls: Sequence[PullOutcome], zone: tzinfo) -> AlertText:
    subject = f"source {pulls[0].name} works" if len(pulls) == 1 else f"{len(pulls)} sources work"
    return AlertText(f"{subject} again", [pull.sentence(zone) for pull in pulls])


def files_set_aside(problems: Collection[Problem]) -> AlertText:
    subject = "a file was" if len(problems) == 1 else f"{len(problems)} files were"
    return AlertText(f"{subject} set aside", [*at_most([*map(str, problems)]), "The other files were read."])


def files_back(files: Sequence[str], read: Collection[str]) -> AlertText:
    subject = "a file is" if len(files) == 1 else f"{len(files)} files are"
    states = [
        f"{file} {'has been read' if file in read else 'is gone, or is now skipped'}." for file in files
    ]
    return AlertText(f"{subject} no longer set aside", at_most(states))


def data_stopped(last_rows: Mapping[str, datetime], zone: tzinfo) -> AlertText:
    listing = [f"{turbine}: no data since {terms.minute(last, zone)}." for turbine, last in last_rows.items()]
    advice = (
        "Check the export and the turbine's link. If a turbine was taken down, set its in_service in "
        "farm.yaml. If the farm is no longer live, set end."
    )
    return AlertText(f"data has stopped for {named(last_rows)}", [lines(*at_most(listing)), advice])


def data_back(last_rows: Mapping[str, datetime], zone: tzinfo) -> AlertText:
    listing = [f"{turbine}: data up to {terms.minute(last, zone)}." for turbine, last in last_rows.items()]
    return AlertText(f"data is back for {named(last_rows)}", [lines(*at_most(listing))])


def out_of_service(turbines: Sequence[str]) -> AlertText:
    text = f"By in_service in farm.yaml, the alerts on {', '.join(at_most(turbines))} have ended."
    return AlertText(f"{named(turbines)} {'is' if len(turbines) == 1 else 'are'} out of service", [text])


def rows_unusable(spells: Sequence[Stoppage], zone: tzinfo) -> AlertText:
    subject = named(spell.turbine for spell in spells)
    return AlertText(f"the rows of {subject} cannot be used", [lines(*stop_lines(spells, None, zone))])


def rows_usable(turbines: Sequence[str]) -> AlertText:
    text = f"The newest rows of {', '.join(at_most(turbines))} can be used again."
    return AlertText(f"{named(turbines)} can be judged again", [text])


# --- The morning digest and the monthly report ---

_MAX_DIGEST_LINES = 6


def digest(morning: Morning | None, news: Sequence[str], price: Price | None, zone: tzinfo) -> AlertText:
    """The morning digest. `news` are the headlines since the last, and `morning` is None without results."""
    changes = _bullets("New or over since the last digest", news) or "Nothing is new or over."
    if not morning:
        text = "There are no current results. `wind-assets run` makes them, or says why it cannot."
        return AlertText("morning digest, without results", [text, changes])
    data = "There is no data."
    if last := morning.last_data:
        hours = max((morning.now - last) / timedelta(hours=1), 0)
        data = f"The newest data is from {terms.minute(last, zone)}, {hours:,.0f} hours old."
    doubts = {
        "Standing still": morning.stopped,
        "Curtailed": morning.curtailed,
        "Not judged": morning.unjudged,
        "Without recent data": morning.late,
    }
    data += "".join(f" {label}: {terms.turbines(names, 5)}." for label, names in doubts.items() if names)
    listing = _bullets(
        "Open, the costliest first", [events.brief_line(item, price, zone) for item in morning.attention]
    )
    hot = _bullets("Running hot", [*map(_hot_line, morning.hot)])
    paragraphs = [
        _last_day_sentence(morning),
        listing or ("" if hot else "Nothing is open."),
        hot,
        changes,
        data,
    ]
    return AlertText(f"morning digest, {farm_state(morning)}", paragraphs)


def _hot_line(finding: FindingRow) -> str:
    return (
        f"{finding.turbine}: {component_name(str(finding.component))}, by {finding.excess_k:.0f} K, since "
        f"{finding.start_day} ({finding.finding_id}, {events.progress(finding)})"
    )


def farm_state(morning: Morning) -> str:
    if morning.turbines_needing_attention:
        return terms.need_attention(morning.turbines_needing_attention)
    if morning.all_late:
        return "the data is old"
    if morning.stopped:
        return f"{terms.count(len(morning.stopped), 'turbine')} standing still"
    if morning.hot:
        return f"{terms.count(len(morning.hot), 'component')} running hot"
    if unjudged := {*morning.late, *morning.unjudged}:
        return f"{terms.count(len(unjudged), 'turbine')} not judged"
    return (
        f"{terms.count(len(morning.curtailed), 'turbine')} curtailed" if morning.curtailed else "all is well"
    )


def _last_day_sentence(morning: Morning) -> str:
    if not (sums := morning.last_day):
        return ""
    day, lost = sums["day"], sums["lost_mwh"]
    when = f"Yesterday ({day})" if (morning.today - day).days == 1 else f"Yesterday has no data. On {day}"
    made = terms.valued(sums["produced_mwh"], sums["produced_money"], sums["currency"])
    text = f"{when} the farm made {made}"
    text += (
        f", and lost about {terms.energy(lost)} MWh to stops and caps." if lost >= terms.NEGLIGIBLE else "."
    )
    return text + (f" Only {sums['coverage']:.0%} of that day has data." if sums["coverage"] < 0.95 else "")


def _bullets(heading: str, items: Sequence[str]) -> str:
    return "\n- ".join([f"{heading}:", *at_most(items, _MAX_DIGEST_LINES)]) if items else ""


def monthly_report(month: OwnersMonth) -> AlertText:
    return AlertText(f"report for {month.period.title}", [month_message(month)])
