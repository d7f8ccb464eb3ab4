"""One farm's status."""

from collections.abc import Mapping, Sequence
from textwrap import indent
from typing import Any

from tabulate import tabulate

from wind_assets.exports.catalog import Problem
from wind_assets.present import wording
from wind_assets.present.account import LOSSES
from wind_assets.present.overview import attention_across
from wind_assets.present.records import Record

# JOINED:
# Tables and lists for a terminal.


_MOST_LINES = 10


def table(rows: Sequence[Sequence[object]], headings: Sequence[str], numbers: Sequence[int]) -> str:
    """The columns at the places in `numbers` are aligned to the right."""
    alignment = ["right" if place in numbers else "left" for place in range(len(headings))]
    return tabulate(rows, headings, disable_numparse=True, colalign=alignment)


def section(heading: str, lines: Sequence[str], *, most: int | None = _MOST_LINES, last: str = "") -> str:
    """A heading over at most `most` lines and then `last`; nothing where there are no lines."""
    if not lines:
        return ""
    shown = list(lines[:most])
    if more := len(lines) - len(shown):
        shown.append(f"And {more} more; `status --json` lists them all.")
    return f"{heading}:\n" + indent("\n".join(filter(None, [*shown, last])), "  ")


# JOINED:
# The energy account as a table.


def account_text(energy: dict[str, Record], price: Record | None) -> str:
    """The last 12 months in detail, beside the last 30 days and all data where those are other periods."""
    if not energy or not energy["all"]["data_hours"]:
        return ""
    main = energy["last_12_months"]
    others = {
        heading: energy[name]
        for name, heading in (("last_30_days", "Last 30 days"), ("all", "All data"))
        if energy[name]["first_day"] != main["first_day"]
    }
    labels = {name: f"- {label}" for name, (label, _) in LOSSES.items()}
    rows = []
    for name, label in ({"potential_mwh": "Potential"} | labels | {"produced_mwh": "= Produced"}).items():
        share = main[name] / main["potential_mwh"] if main["potential_mwh"] > 0 else None
        worth = [wording.number(main[name] * price["per_mwh"])] if price else []
        beside = [wording.number(other[name], 1) for other in others.values()]
        rows.append([label, wording.number(main[name], 1), wording.share(share), *worth, *beside])
    headings = ["", "MWh", "Share", *([price["currency"]] if price else []), *(f"{h}, MWh" for h in others)]
    return "\n".join(
        [
            f"Where the energy went, {main['first_day']} to {main['last_day']}:",
            table(rows, headings, range(1, len(headings))).replace("−", "-"),
            f"Availability: {wording.share(main['time_availability'])} by time, "
            f"{wording.share(main['energy_availability'])} by production. "
            f"Without data, and in none of these figures: {main['no_data_hours']:,.0f} turbine-hours.",
            "Underperformance is the incidents' loss, less what is counted as derated.",
            "Potential is an estimate, so the other shortfall can lie a few per cent either side of 0.",
        ]
    )


# JOINED:
# What needs attention, in a few lines for each stop or event.


_MOST_STOPS = 4


def attention_text(item: Record) -> str:
    return "\n".join(_event_lines(item) if item["kind"] == "incident" else _stop_lines(item))


def _stop_lines(item: Record) -> list[str]:
    sentences, revenue = item["sentences"], item["lost_revenue"]
    money = "" if revenue is None else wording.money(revenue, item["currency"])
    if len(sentences) == 1:
        return [*sentences, *([f"That is {money} so far."] if money else [])]
    worth = money and f", {money}"
    heading = (
        f"{wording.turbines(item['turbines'])}: {wording.matter(item).lower()} since "
        f"{item['start']:%Y-%m-%d %H:%M} UTC. Lost so far: {item['lost_energy_mwh']:,.1f} MWh{worth}."
    )
    more = [f"And {len(sentences) - _MOST_STOPS} more."] if len(sentences) > _MOST_STOPS else []
    return [heading, *sentences[:_MOST_STOPS], *more]


def _event_lines(event: Record) -> list[str]:
    members, diagnosis, repair = event["incidents"], event["diagnosis"], event["repair"]
    lines = [
        f"{wording.turbines(event['turbines'])}: {wording.cause(event).lower()} since about {event['onset']} "
        f"(first alarm {event['first_alarm']}).",
        _cost(event),
        f"{wording.speaking_of(event)}{event['evidence']}" if event["evidence"] else "",
        diagnosis["summary"] if diagnosis else "",
        repair["message"] if repair else "",
        event["advice"],
    ]
    names = [f"{each['incident_id']} ({each['state']})" for each in members if each["incident_id"]]
    if names:
        lines.append(f"{'Incident' if len(names) == 1 else 'One event of the incidents'} {', '.join(names)}.")
    notes = [entry for member in members for entry in member["journal"] if entry["note"]]
    if notes:
        lines.append(f"Latest note: {max(notes, key=lambda entry: entry['entry'])['note']}")
    return [line for line in lines if line]


def _cost(event: Record) -> str:
    if event["cause"] == "anemometer" and not event["lost_energy_mwh"]:
        return "No energy is counted as lost."
    if event["lost_energy_mwh"] is None:
        return ""
    cost = f"Loss {wording.number(event['loss_pct'], 1, '%')}, {event['lost_energy_mwh']:,.1f} MWh"
    if event["lost_energy_low_mwh"] is not None:
        cost += f" (90% interval {event['lost_energy_low_mwh']:,.1f} to {event['lost_energy_high_mwh']:,.1f})"
    if event["lost_revenue"] is not None:
        cost += f", {wording.money(event['lost_revenue'], event['currency'])}"
    return f"{cost}."


def farm_text(found: Mapping[str, Any], more_notices: Sequence[str] = ()) -> str:
    """All of a farm's status but its alerts."""
    told = {notice["text"] for notice in found["notices"]}
    notices = [*(text for text in more_notices if text not in told), *map(_notice, found["notices"])]
    warranty = [_warranty(each) for each in found["warranted_energy"]]
    blocks = [
        found["farm"],
        *([_fleet_table(found), _tally(found)] if found["turbines"] else []),
        *(indent(attention_text(item), "  ") for item in found["needs_attention"]),
        section("Repairs", [_repair(repair) for repair in found["repairs"]], most=5),
        section("Findings, which are no alarms", [_finding(finding) for finding in found["findings"]]),
        account_text(found["energy"], found["price"]),
        section(
            "Operating modes that were recognised, and that farm.yaml does not declare",
            [f"{', '.join(mode['turbines'])}: {mode['sentence']}" for mode in found["recognised_modes"]],
        ),
        section("Annual energy against the warranted curve", warranty, last=wording.WARRANTY_WARNING),
        section("Set aside", [str(Problem(**problem)) for problem in found["set_aside"]], most=None),
        section("Notices", notices),
    ]
    return "\n\n".join(filter(None, blocks))


def _fleet_table(found: Mapping[str, Any]) -> str:
    # A turbine that has tripped for days and now stands still is shown as stopped.
    items = sorted(found["needs_attention"], key=lambda item: item["kind"] == "stopped")
    stopped = {
        name: item["kind"] for item in items if item["kind"] != "incident" for name in item["turbines"]
    }
    dismissed = {each["turbine"] for each in found["dismissed_incidents"] if not each["end_day"]}

    def state(turbine: Record) -> str | None:
        if turbine["turbine"] in stopped:
            return str(stopped[turbine["turbine"]].upper())
        if turbine["alarm"]:
            return "dismissed" if turbine["turbine"] in dismissed else "ALARM"
        return turbine["status"] and str(turbine["status"])

    rows = [
        [
            turbine["turbine"],
            state(turbine),
            turbine["performance_7_days"] and f"{turbine['performance_7_days']:.1%}",
            turbine["alarm_days"],
            f"{turbine['last_data']:%Y-%m-%d %H:%M}",
            turbine["cause"] or turbine["note"],
        ]
        for turbine in found["turbines"]
    ]
    headings = ["Turbine", "Status", "Performance, 7 days", "Alarm days", "Last data (UTC)", "Note"]
    return table(rows, headings, numbers=(2, 3))


def _tally(found: Mapping[str, Any]) -> str:
    names = {name for item in found["needs_attention"] for name in item["turbines"]}
    text = f"Incidents: {len(found['open_incidents'])} open, {len(found['past_incidents'])} past"
    text += f", {len(found['dismissed_incidents'])} dismissed." if found["dismissed_incidents"] else "."
    if names:
        text += f" {wording.count(len(names), 'turbine')} {'needs' if len(names) == 1 else 'need'} attention:"
    return text


def _repair(repair: Record) -> str:
    return f"{repair['turbine']}, incident {repair['incident_id']}: {repair['message']}"


def _finding(finding: Record) -> str:
    start, end = finding["start_day"], finding["end_day"]
    period = f"{start} to {end}" if end else f"since {start}"
    return f"{finding['turbine']}, {wording.finding(finding).lower()}, {period}: {finding['message']}"


def _warranty(energy: Record) -> str:
    return f"{energy['turbine']}: {energy['annual_mwh']:,.0f} MWh, {wording.against_warranty(energy)}."


def _notice(notice: Record) -> str:
    named = notice["text"].startswith(notice["file"])
    return str(notice["text"] if named else f"{notice['file']}: {notice['text']}")


# JOINED:
# Several farms in one table.


_HEADINGS = ("Farm", "Attention", "Losing, MWh a day", "A day", "Availability", "Data to", "Remarks")
_MOST_ITEMS = 20


def portfolio_text(farms: Sequence[Record]) -> str:
    """`farms` is the result of `wind_assets.health.status.portfolio_status`."""
    errors = [f"{farm['farm']}: {farm['error']}" for farm in farms if farm["error"]]
    blocks = [
        table([_row(farm) for farm in farms], _HEADINGS, numbers=(1, 2, 3, 4)),
        "The loss is that of what needs attention, as a mean since each began. Availability is by time, over "
        "the last 30 days of data.",
        section("Needs attention", [_line(*pair) for pair in attention_across(farms)], most=_MOST_ITEMS),
        section("Could not be read", errors, most=None),
    ]
    return "\n\n".join(filter(None, blocks))


def _row(farm: Record) -> list[object]:
    if farm["error"]:
        return [farm["farm"], *[None] * 5, "COULD NOT BE READ"]
    return [
        farm["farm"],
        f"{farm['turbines_needing_attention']} of {len(farm['turbines'])}",
        f"{farm['losing_mwh_per_day']:,.1f}",
        farm["price"] and wording.money(farm["losing_per_day"], farm["price"]["currency"]),
        wording.share(farm["energy"]["last_30_days"]["time_availability"]) if farm["energy"] else None,
        farm["last_data"] and farm["last_data"].date(),
        "; ".join(farm["remarks"]),
    ]


def _line(farm: Record, item: Record) -> str:
    since = item["onset"] if item["kind"] == "incident" else item["start"].date()
    return (
        f"{farm['farm']}, {wording.turbines(item['turbines'])}: {wording.matter(item).lower()} since "
        f"{since}; {item['mwh_per_day']:,.1f} MWh a day, {item['lost_energy_mwh'] or 0:,.1f} so far."
    )


# JOINED:
# Incidents as `wind-assets incident` prints them.


def listing(incidents: Sequence[Record]) -> str:
    """A table with one line for each incident."""
    rows = [
        [
            *(one[name] for name in ("incident_id", "turbine", "onset")),
            one["end_day"] or "open",
            wording.cause(one),
            wording.number(one["loss_pct"], 1, "%"),
            wording.energy(one["lost_energy_mwh"]),
            _state(one),
        ]
        for one in incidents
    ]
    if not rows:
        return "There are no incidents."
    headings = ["ID", "Turbine", "From", "To", "Cause", "Loss", "MWh", "State"]
    return tabulate(rows, headings, disable_numparse=True, colalign=[*["left"] * 5, "right", "right", "left"])


def _state(one: Record) -> str:
    return f"repaired: {one['repair']['outcome'].replace('_', ' ')}" if one["repair"] else one["state"]


def description(one: Record) -> str:
    """One incident in full."""
    until = f"to {one['end_day']}" if one["end_day"] else "and still open"
    lines = [
        f"Incident {one['incident_id']} on {one['turbine']} ({_state(one)})",
        f"{wording.cause(one)} from about {one['onset']} {until}; first alarm {one['first_alarm']}.",
    ]
    if one["cause"] != "anemometer":
        mwh, low, high = (wording.energy(one[f"lost_energy{end}_mwh"]) for end in ("", "_low", "_high"))
        money = "" if one["lost_revenue"] is None else f", {one['lost_revenue']:,.0f} {one['currency']}"
        lines.append(
            f"Loss {wording.number(one['loss_pct'], 1, '%')}, {mwh} MWh (90%: {low} to {high}){money}."
        )
    sections = {
        "Diagnosis": one["diagnosis"]["details"].splitlines(),
        "What to check": [one["diagnosis"]["advice"]],
        "Repair": [one["repair"]["message"]] if one["repair"] else [],
        "Journal": [line for entry in one["journal"] for line in _entry_lines(entry)],
    }
    lines += [one["evidence"]] if one["evidence"] else []
    for heading, section in sections.items():
        lines += [f"\n{heading}:", *(f"  {line}" for line in section)] if section else []
    return "\n".join(lines)


def _entry_lines(entry: Record) -> list[str]:
    when = f"{entry['time']:%Y-%m-%d %H:%M} UTC  " if entry["time"] else ""
    day = f" on {entry['repaired_on']}" if entry["repaired_on"] else ""
    who = f" ({entry['author']})" if entry["author"] else ""
    text = "\n".join(filter(None, (entry["note"], entry["problem"])))
    return [f"{when}{entry['action']}{day}{who}", *(f"    {line}" for line in text.splitlines())]
