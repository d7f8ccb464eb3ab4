"""One farm's status."""

from collections.abc import Mapping, Sequence
from textwrap import indent
from typing import Any

from wind_assets.exports.catalog import Problem
from wind_assets.present import wording
from wind_assets.report.records import Record
from wind_assets.report.terminal.account import account_text
from wind_assets.report.terminal.attention import attention_text
from wind_assets.report.terminal.layout import section, table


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
