"""Layout of the results as text for a terminal."""

from collections.abc import Mapping, Sequence
from datetime import datetime, tzinfo
from textwrap import indent
from typing import Any

from tabulate import tabulate

from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_time
from wind_assets.records.energy import Account, OwnersMonth
from wind_assets.records.events import Event, FindingRow, Incident, JournalRow, StopEvent
from wind_assets.records.status import FarmStatus, PortfolioFarm, TurbineStatus
from wind_assets.results.overview import attention_across
from wind_assets.storage.warehouse import TableRow
from wind_assets.wording import energy, issuing, terms
from wind_assets.wording import events as words
from wind_assets.wording.status import (
    OWNERS_HEADINGS,
    OWNERS_NOTE,
    PORTFOLIO_NOTE,
    RESULTS_ARE_BEHIND,
    owners_rows,
    tally,
)
from wind_assets.wording.stops import outage_text


def table(rows: Sequence[Sequence[object]], headings: Sequence[str], numbers: Sequence[int]) -> str:
    """A table, in which the columns with the indexes `numbers` are aligned to the right."""
    alignment = ["right" if index in numbers else "left" for index in range(len(headings))]
    return tabulate(rows, headings, disable_numparse=True, colalign=alignment)


def _section(heading: str, lines: Sequence[str], *, most: int | None = 10, last: str = "") -> str:
    """A heading over at most `most` lines and then `last`; empty without lines."""
    shown = terms.at_most(lines, most or len(lines), "`status --json` lists them all")
    return f"{heading}:\n" + indent(terms.lines(*shown, last), "  ") if lines else ""


def _blocks(*texts: str) -> str:
    return "\n\n".join(filter(None, texts))


# --- A farm's status ---


def farm_text(status: FarmStatus, more_notices: Sequence[str] = ()) -> str:
    zone = status.zone
    known = {notice.text for notice in status.notices}
    notices = [*(text for text in more_notices if text not in known), *map(str, status.notices)]
    watched = [
        f"{words.brief_line(event, status.price, zone)} ({event.reference})." for event in status.watched
    ]
    repairs = [f"{row.turbine}, {words.repaired_subject(row)}: {row.message}" for row in status.repairs]
    warranty = [
        f"{aep.turbine}: {aep.annual_mwh:,.0f} MWh, {energy.warranted_share(aep)}."
        for aep in status.warranted_energy
    ]
    given_up = [
        f"{_alert_title(row, zone)} ({row['channel']}: {row['problem']})" for row in status.alerts_given_up
    ]
    return _blocks(
        status.farm,
        *([_fleet_table(status), tally(status)] if status.turbines else []),
        *(indent(words.full_text(item, status.price, zone), "  ") for item in status.needs_attention),
        _section("Watched, and not yet confirmed", watched),
        _section("Repairs", repairs, most=5),
        _findings_text(status.findings),
        terms.lines(_account_text(status.energy, status.currency), status.prices_note),
        _section(
            "Operating modes that were recognised, and that farm.yaml does not declare",
            [f"{', '.join(mode.turbines)}: {mode.sentence}" for mode in status.recognised_modes],
        ),
        _section("AEP against the warranted curve", warranty, last=energy.WARRANTY_WARNING),
        *(
            _section(
                issuing.moved_heading(period),
                issuing.moved_lines(period),
                most=None,
                last=issuing.restating_hint(period),
            )
            for period in status.issued_reports
        ),
        issuing.slightly_moved(status.issued_reports),
        _section("Set aside", list(map(str, status.set_aside)), most=None),
        _section("Notices", notices),
        _section("Sources", [pull.sentence(zone) for pull in status.sources if not pull.problem]),
        _section("Latest alerts", [alert_line(message, zone) for message in status.alerts]),
        _section("Alerts given up", given_up, last="`wind-assets alerts DIR --retry` sends them again."),
        "" if status.up_to_date else RESULTS_ARE_BEHIND,
    )


def _findings_text(findings: Sequence[FindingRow]) -> str:
    heading, shown = "Findings, which are no alarms", [row for row in findings if not row.is_dismissed]
    if dismissed := len(findings) - len(shown):
        heading += f" ({dismissed} dismissed, and not shown)"
    return _section(heading, [*map(words.finding_text, shown)])


def alert_line(message: Mapping[str, Any], zone: tzinfo) -> str:
    """A message of the outbox, with the status of its deliveries."""
    deliveries = []
    for row in message["deliveries"]:
        status = "sent to" if row["sent_at"] else "given up for" if row["given_up_at"] else "waiting for"
        deliveries.append(f"{status} {row['channel']}")
    return f"{_alert_title(message, zone)} ({', '.join(deliveries) or 'not sent: no URL is set'})"


def _alert_title(message: Mapping[str, Any], zone: tzinfo) -> str:
    created = datetime.fromisoformat(message["created_at"]).replace(second=0)
    return f"{terms.minute(created, zone)}  {message['title']}"


def month_text(month: OwnersMonth) -> str:
    return terms.lines(f"{month.farm}, {month.period.title}", energy.month_message(month))


def _fleet_table(status: FarmStatus) -> str:
    # A turbine that has tripped for days and now stands still is shown as stopped.
    items = sorted(status.needs_attention, key=lambda item: item.kind == "stopped")
    stopped = {name: item.kind for item in items if isinstance(item, StopEvent) for name in item.turbines}
    causes = {incident.turbine: words.label(incident).lower() for incident in status.open_incidents}
    dismissed = {incident.turbine for incident in status.dismissed_incidents if not incident.end_day}
    watched = {name for event in status.watched for name in event.turbines}

    def state(turbine: TurbineStatus) -> str | None:
        if not turbine.in_service:
            return "out of service"
        if turbine.turbine in stopped:
            return stopped[turbine.turbine].upper()
        if turbine.alarm and turbine.turbine not in watched:
            return "dismissed" if turbine.turbine in dismissed else "ALARM"
        if turbine.stopped_since:
            return "stopped"
        if turbine.alarm:
            return "watched"
        if turbine.is_curtailed:
            return "curtailed"
        return "not judged" if turbine.status == "no_data" else turbine.status

    def note(turbine: TurbineStatus) -> str | None:
        if turbine.cause:
            return causes.get(turbine.turbine, turbine.cause)
        if since := turbine.stopped_since:
            return ": ".join(
                filter(None, [f"since {terms.minute(since, status.zone)}", turbine.stop_message])
            )
        return turbine.note if turbine.in_service and not turbine.is_curtailed else None

    rows = [
        [
            turbine.turbine,
            state(turbine),
            turbine.performance_7_days
            and terms.marked_performance(turbine.performance_7_days, turbine.performance_within_scatter),
            turbine.alarm_days,
            terms.minute(turbine.last_data, status.zone),
            note(turbine),
        ]
        for turbine in status.turbines
    ]
    headings = ["Turbine", "Status", "Performance, 7 days", "Alarm days", "Last data", "Note"]
    is_marked = any(turbine.performance_within_scatter for turbine in status.turbines)
    return terms.lines(table(rows, headings, numbers=(2, 3)), terms.SCATTER_LEGEND * is_marked)


def _account_text(accounts: dict[str, Account], currency: str | None) -> str:
    """The last 12 months, beside the last 30 days and all data where those are other periods."""
    if not accounts or not accounts["all"].data_hours:
        return ""
    main = accounts["last_12_months"]
    others = {
        heading: accounts[name]
        for name, heading in (("last_30_days", "Last 30 days"), ("all", "All data"))
        if accounts[name].first_day != main.first_day
    }
    rows = []
    for line, (title, _) in energy.ACCOUNT_LINES.items():
        sign = "- " if line in energy.LOSSES else "= " if line == "produced_mwh" else ""
        money = [terms.number(main.money.get(line.removesuffix("_mwh")))] if currency else []
        beside = [terms.number(other.mwh(line), 1) for other in others.values()]
        share = terms.share(main.share(line))
        rows.append([sign + title, terms.number(main.mwh(line), 1), share, *money, *beside])
    headings = ["", "MWh", "Share", *([currency] if currency else []), *(f"{h}, MWh" for h in others)]
    return terms.lines(
        f"Where the energy went, {main.first_day} to {main.last_day}:",
        table(rows, headings, range(1, len(headings))).replace("−", "-"),
        energy.availability_sentence(main),
        energy.ACCOUNT_NOTE,
    )


# --- Several farms ---

_HEADINGS = ("Farm", "Attention", "Losing, MWh a day", "A day", "Availability", "Data to", "Remarks")


def portfolio_text(farms: Sequence[PortfolioFarm]) -> str:
    attention = [
        f"{farm.farm}, {words.brief_line(item, None, farm.zone)}." for farm, item in attention_across(farms)
    ]
    errors = [f"{farm.farm}: {farm.error}" for farm in farms if farm.error]
    return _blocks(
        table([_farm_row(farm) for farm in farms], _HEADINGS, numbers=(1, 2, 3, 4)),
        f"Availability is by time, over 30 days. {PORTFOLIO_NOTE}",
        _owners_table(farms),
        _section("Needs attention", attention, most=20),
        _section("Could not be read", errors, most=None),
    )


def _owners_table(farms: Sequence[PortfolioFarm]) -> str:
    if not any(farm.latest_month for farm in farms):
        return ""
    rows = [[farm.farm, *row] for farm in farms if farm.status for row in owners_rows(farm.latest_month)]
    return _blocks(table(rows, ("Farm", *OWNERS_HEADINGS), numbers=(2, 3, 4, 5, 7)), OWNERS_NOTE)


def _farm_row(farm: PortfolioFarm) -> list[object]:
    if not (status := farm.status):
        return [farm.farm, *[None] * 5, "COULD NOT BE READ"]
    return [
        farm.farm,
        f"{status.turbines_needing_attention} of {len(status.turbines)}"
        if status.turbines_needing_attention or farm.is_judged
        else "not known",
        terms.energy(status.losing_mwh_per_day),
        status.price and terms.money(status.losing_per_day, status.price.currency),
        terms.share(status.energy["last_30_days"].time_availability) if status.energy else None,
        status.last_data and local_time(status.last_data, status.zone).date(),
        "; ".join(farm.remarks),
    ]


# --- Incidents, findings, stops and allocations ---


def listing(events: Sequence[Event], zone: tzinfo) -> str:
    rows = [
        [
            event.reference,
            terms.turbines(event.all_turbines),
            words.since(event, zone),
            words.until(event, zone) or "open",
            words.label(event),
            terms.number(event.loss_pct, 1, "%"),
            terms.energy(event.lost_energy_mwh),
            ", ".join(
                filter(None, [*sorted({*map(words.progress, event.incidents)}), words.confirmation(event)])
            ),
        ]
        for event in events
    ]
    headings = ["ID", "Turbine", "From", "To", "Cause", "Loss", "MWh", "State"]
    return table(rows, headings, numbers=(5, 6)) if rows else "There are no incidents."


def finding_listing(findings: Sequence[FindingRow]) -> str:
    rows = [
        [
            row.finding_id,
            row.turbine,
            row.start_day,
            row.end_day or "open",
            words.label(row),
            words.progress(row),
        ]
        for row in findings
    ]
    return table(rows, ["ID", "Turbine", "From", "To", "Finding", "State"], numbers=())


def finding_description(finding: FindingRow, zone: tzinfo) -> str:
    return _blocks(
        terms.lines(
            words.finding_sentence(finding), f"Finding {finding.finding_id} ({words.progress(finding)})."
        ),
        _section("Repair", [finding.repair.message] if finding.repair else []),
        journal_section(finding.journal, zone),
    )


def event_description(events: Sequence[Event], farm: Farm) -> str:
    """An event with a line for every incident. `events` are its parts, as from `events_of`."""
    members = [words.incident_line(incident, farm.zone) for event in events for incident in event.incidents]
    return _blocks(
        *(words.full_text(event, farm.price, farm.zone) for event in events),
        _section("Its incidents", members, most=None),
    )


def outage_description(outage: TableRow, journal: Sequence[JournalRow], zone: tzinfo) -> str:
    return _blocks(outage_text(outage, zone), journal_section(journal, zone))


def allocation_listing(allocations: Sequence[JournalRow], farm: Farm) -> str:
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


def description(incident: Incident, zone: tzinfo) -> str:
    confirmed = incident.confirmed_day and f"Confirmed on {incident.confirmed_day}."
    state = f"State: {words.progress(incident)}. {confirmed or words.confirmation_sentence(incident)}"
    return _blocks(
        terms.lines(
            words.opening_sentence(incident, zone),
            words.loss_sentence(incident),
            incident.evidence_beside_diagnosis,
            state,
        ),
        _section("Diagnosis", incident.diagnosis.lines if incident.diagnosis else [], most=None),
        _section("What to check", [incident.advice]),
        _section("Repair", [incident.repair.message] if incident.repair else []),
        journal_section(incident.journal, zone),
    )


def journal_section(entries: Sequence[JournalRow], zone: tzinfo) -> str:
    lines = []
    for entry in entries:
        when = f"{terms.minute(entry.time.replace(second=0), zone)}  " if entry.time else ""
        author = f" ({entry.author})" if entry.author else ""
        lines.append(f"{when}{words.action_phrase(entry, str)}{author}")
        lines += [f"    {line}" for line in terms.lines(entry.note, entry.problem).splitlines()]
    return _section("Journal", lines, most=None)
