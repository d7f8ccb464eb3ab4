"""These functions lay out the records of `present/` as text for a terminal."""

from collections.abc import Sequence
from textwrap import indent

from tabulate import tabulate

from wind_assets.farm.settings import Farm, Price
from wind_assets.farm.times import local_time
from wind_assets.ingest.catalog import Notice
from wind_assets.results.account import ACCOUNT_LINES, ACCOUNT_NOTE, LOSSES, Account
from wind_assets.results.events import Event, Incident, JournalRow, cost_a_day
from wind_assets.results.overview import (
    PORTFOLIO_NOTE,
    FarmStatus,
    PortfolioFarm,
    TurbineStatus,
    attention_across,
)
from wind_assets.results.records import natural_order
from wind_assets.results.stops import StopEvent, stop_description
from wind_assets.storage.warehouse import TableRow
from wind_assets.wording import terms as wording

_MOST_LINES = 10


def table(rows: Sequence[Sequence[object]], headings: Sequence[str], numbers: Sequence[int]) -> str:
    """Lay out a table. The columns at the places in `numbers` are aligned to the right."""
    alignment = ["right" if place in numbers else "left" for place in range(len(headings))]
    return tabulate(rows, headings, disable_numparse=True, colalign=alignment)


def section(heading: str, lines: Sequence[str], *, most: int | None = _MOST_LINES, last: str = "") -> str:
    """Put a heading over at most `most` lines and then `last`. Without lines there is nothing."""
    if not lines:
        return ""
    shown = list(lines[:most])
    if more := len(lines) - len(shown):
        shown.append(f"And {more} more; `status --json` lists them all.")
    return f"{heading}:\n" + indent("\n".join(filter(None, [*shown, last])), "  ")


# --- One farm's status ---


def farm_text(status: FarmStatus, more_notices: Sequence[str] = ()) -> str:
    """Lay out all of a farm's status but its alerts."""
    told = {notice.text for notice in status.notices}
    notices = [*(text for text in more_notices if text not in told), *map(_notice, status.notices)]
    repairs = [f"{each.turbine}, incident {each.incident_id}: {each.message}" for each in status.repairs]
    warranty = [
        f"{each.turbine}: {each.annual_mwh:,.0f} MWh, {each.against_warranty}."
        for each in status.warranted_energy
    ]
    blocks = [
        status.farm,
        *([_fleet_table(status), _tally(status)] if status.turbines else []),
        *(indent(matter_text(matter, status.price), "  ") for matter in status.needs_attention),
        section("Repairs", repairs, most=5),
        section("Findings, which are no alarms", [finding.sentence for finding in status.findings]),
        _account_text(status.energy, status.price),
        section(
            "Operating modes that were recognised, and that farm.yaml does not declare",
            [f"{', '.join(mode.turbines)}: {mode.sentence}" for mode in status.recognised_modes],
        ),
        section("Annual energy against the warranted curve", warranty, last=wording.WARRANTY_WARNING),
        section("Set aside", list(map(str, status.set_aside)), most=None),
        section("Notices", notices),
    ]
    return "\n\n".join(filter(None, blocks))


def _fleet_table(status: FarmStatus) -> str:
    # A turbine that has tripped for days and now stands still is shown as stopped.
    matters = sorted(status.needs_attention, key=lambda matter: matter.kind == "stopped")
    stopped = {name: each.kind for each in matters if isinstance(each, StopEvent) for name in each.turbines}
    dismissed = {each.turbine for each in status.dismissed_incidents if not each.end_day}

    def state(turbine: TurbineStatus) -> str | None:
        if turbine.turbine in stopped:
            return stopped[turbine.turbine].upper()
        if turbine.alarm:
            return "dismissed" if turbine.turbine in dismissed else "ALARM"
        return "stopped" if turbine.stopped_since else turbine.status

    def note(turbine: TurbineStatus) -> str | None:
        return f"since {turbine.stopped_since:%Y-%m-%d %H:%M} UTC" if turbine.stopped_since else turbine.note

    rows = [
        [
            turbine.turbine,
            state(turbine),
            turbine.performance_7_days and wording.share(turbine.performance_7_days),
            turbine.alarm_days,
            f"{turbine.last_data:%Y-%m-%d %H:%M}",
            turbine.cause or note(turbine),
        ]
        for turbine in status.turbines
    ]
    headings = ["Turbine", "Status", "Performance, 7 days", "Alarm days", "Last data (UTC)", "Note"]
    return table(rows, headings, numbers=(2, 3))


def _tally(status: FarmStatus) -> str:
    text = f"Incidents: {len(status.open_incidents)} open, {len(status.past_incidents)} past"
    text += f", {len(status.dismissed_incidents)} dismissed." if status.dismissed_incidents else "."
    if count := status.turbines_needing_attention:
        text += f" {wording.count(count, 'turbine')} {'needs' if count == 1 else 'need'} attention:"
    return text


def matter_text(matter: Event | StopEvent, price: Price | None) -> str:
    """Lay out a stop or an event in a few lines."""
    if isinstance(matter, StopEvent):
        heading = [f"{matter.who}: {matter.label.lower()} since {matter.start:%Y-%m-%d %H:%M} UTC."]
        named = [f"Stop {matter.outage_id}."] if matter.outage_id and len(matter.turbines) == 1 else []
        return "\n".join(heading * (len(matter.turbines) > 1) + matter.lines + named)
    lines = [
        matter.sentence,
        f"{matter.loss_sentence} {cost_a_day(matter.incidents, price)}".strip(),
        matter.evidence_sentence,
        matter.diagnosis.summary if matter.diagnosis else "",
        matter.repair.message if matter.repair else "",
        matter.advice,
    ]
    if names := [f"{each.incident_id} ({each.state})" for each in matter.incidents if each.incident_id]:
        lines.append(
            f"{'Incident' if len(names) == 1 else f'One event, {matter.event_id}, of the incidents'} "
            f"{', '.join(names)}."
        )
    if notes := [entry for member in matter.incidents for entry in member.journal if entry.note]:
        lines.append(f"Latest note: {max(notes, key=lambda entry: entry.entry).note}")
    return "\n".join(filter(None, lines))


def _account_text(energy: dict[str, Account], price: Price | None) -> str:
    """Lay out the last 12 months, beside the last 30 days and all data where those are other periods."""
    if not energy or not energy["all"].data_hours:
        return ""
    main = energy["last_12_months"]
    others = {
        heading: energy[name]
        for name, heading in (("last_30_days", "Last 30 days"), ("all", "All data"))
        if energy[name].first_day != main.first_day
    }
    rows = []
    for line, (label, _) in ACCOUNT_LINES.items():
        sign = "- " if line in LOSSES else "= " if line == "produced_mwh" else ""
        worth = [wording.number(main.mwh(line) * price.per_mwh)] if price else []
        beside = [wording.number(other.mwh(line), 1) for other in others.values()]
        share = wording.share(main.share(line))
        rows.append([sign + label, wording.number(main.mwh(line), 1), share, *worth, *beside])
    headings = ["", "MWh", "Share", *([price.currency] if price else []), *(f"{h}, MWh" for h in others)]
    return "\n".join(
        [
            f"Where the energy went, {main.first_day} to {main.last_day}:",
            table(rows, headings, range(1, len(headings))).replace("−", "-"),
            main.availability_sentence,
            ACCOUNT_NOTE,
        ]
    )


def _notice(notice: Notice) -> str:
    return notice.text if notice.text.startswith(notice.file) else f"{notice.file}: {notice.text}"


# --- Several farms ---

_HEADINGS = ("Farm", "Attention", "Losing, MWh a day", "A day", "Availability", "Data to", "Remarks")
_MOST_MATTERS = 20


def portfolio_text(farms: Sequence[PortfolioFarm]) -> str:
    """Lay out several farms in one table, with what needs attention on any of them."""
    matters = [
        f"{farm.farm}, {matter.who}: {matter.label.lower()} since {matter.since}; "
        f"{wording.energy(matter.mwh_per_day)} MWh a day, {wording.energy(matter.lost_energy_mwh)} so far."
        for farm, matter in attention_across(farms)
    ]
    blocks = [
        table([_farm_row(farm) for farm in farms], _HEADINGS, numbers=(1, 2, 3, 4)),
        f"Availability is by time, over 30 days. {PORTFOLIO_NOTE}",
        section("Needs attention", matters, most=_MOST_MATTERS),
        section(
            "Could not be read", [f"{farm.farm}: {farm.error}" for farm in farms if farm.error], most=None
        ),
    ]
    return "\n\n".join(filter(None, blocks))


def _farm_row(farm: PortfolioFarm) -> list[object]:
    if not (status := farm.status):
        return [farm.farm, *[None] * 5, "COULD NOT BE READ"]
    return [
        farm.farm,
        f"{status.turbines_needing_attention} of {len(status.turbines)}"
        if status.turbines_needing_attention or farm.is_judged
        else "not known",
        wording.energy(status.losing_mwh_per_day),
        status.price and wording.money(status.losing_per_day, status.price.currency),
        wording.share(status.energy["last_30_days"].time_availability) if status.energy else None,
        status.last_data and status.last_data.date(),
        "; ".join(farm.remarks),
    ]


# --- Incidents, as `wind-assets incident` prints them ---


def listing(events: Sequence[Event]) -> str:
    """Lay out a table with one line for each event. One that is a single incident has that incident's id."""
    rows = [
        [
            one.event_id if len(one.incidents) > 1 else one.incident_id,
            wording.turbines(sorted({each.turbine for each in one.incidents}, key=natural_order)),
            one.onset,
            one.end_day or "open",
            one.label,
            wording.number(one.loss_pct, 1, "%"),
            wording.energy(one.lost_energy_mwh),
            ", ".join(sorted({each.progress for each in one.incidents})),
        ]
        for one in events
    ]
    headings = ["ID", "Turbine", "From", "To", "Cause", "Loss", "MWh", "State"]
    return table(rows, headings, numbers=(5, 6)) if rows else "There are no incidents."


def event_description(events: Sequence[Event], price: Price | None) -> str:
    """Lay out an event with a line for each incident. Dismissed ones come as an event of their own."""
    members = [each.line for event in events for each in event.incidents]
    return "\n\n".join(
        [*(matter_text(event, price) for event in events), section("Its incidents", members, most=None)]
    )


def outage_description(outage: TableRow, journal: Sequence[JournalRow]) -> str:
    """Lay out one stop, with what was said of it."""
    said = section("Journal", [line for entry in journal for line in _entry_lines(entry)], most=None)
    return "\n\n".join(filter(None, ["\n".join(stop_description(outage)), said]))


def allocation_listing(allocations: Sequence[JournalRow], farm: Farm) -> str:
    """Lay out a table with one line for each allocation, and then what is wrong with any."""
    rows = [
        [
            row.incident_id,
            row.turbine or "all",
            *(
                time and f"{local_time(time, farm.zone):%Y-%m-%d %H:%M}"
                for time in (row.start_time, row.end_time)
            ),
            row.category,
            row.author,
            row.note,
        ]
        for row in allocations
    ]
    headings = ["ID", "Turbines", f"From ({farm.timezone or 'UTC'})", "To", "Category", "By", "Note"]
    problems = [row.problem for row in allocations if row.problem]
    return "\n".join([table(rows, headings, numbers=()), *problems]) if rows else "There are no allocations."


def description(one: Incident) -> str:
    """Lay out one incident in full."""
    sections = {
        "Diagnosis": one.diagnosis.details.splitlines() if one.diagnosis else [],
        "What to check": [one.advice],
        "Repair": [one.repair.message] if one.repair else [],
        "Journal": [line for entry in one.journal for line in _entry_lines(entry)],
    }
    lines = [one.sentence, one.loss_sentence, one.evidence, f"State: {one.progress}."]
    lines += [f"\n{section(heading, own, most=None)}" for heading, own in sections.items() if own]
    return "\n".join(filter(None, lines))


def _entry_lines(entry: JournalRow) -> list[str]:
    when = f"{entry.time:%Y-%m-%d %H:%M} UTC  " if entry.time else ""
    day = f" on {entry.repaired_on}" if entry.repaired_on else ""
    who = f" ({entry.author})" if entry.author else ""
    text = "\n".join(filter(None, (entry.note, entry.problem)))
    return [f"{when}{entry.action}{day}{who}", *(f"    {line}" for line in text.splitlines())]
