"""`wind-assets status`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from textwrap import indent
from typing import Any

import click

from wind_assets.cli.shared import echo_json, echo_text, farm_directory, json_flag

_MOST_NOTICES = 10


@click.command()
@farm_directory
@json_flag
def status(directory: Path, as_json: bool) -> None:
    """Show the fleet and its open incidents."""
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.health.status import farm_status

    folder = FarmFolder.at(directory)
    found = farm_status(folder, folder.settings())
    if as_json:
        echo_json(found)
    else:
        print_status(found)


def print_status(found: Mapping[str, Any], notices: Sequence[str] = ()) -> None:
    from wind_assets.alerts.wording import describe
    from wind_assets.exports.catalog import Notice, Problem

    echo_text(f"{found['farm']}\n")
    if found["turbines"]:
        echo_text(_fleet_table(found["turbines"]))
        past = len(found["past_incidents"])
        echo_text(f"\nIncidents: {len(found['open_incidents'])} open, {past} past.")
    for incident in found["open_incidents"]:
        echo_text(f"\n{indent(describe(incident), '  ')}")
    _section("Set aside", [str(Problem(**problem)) for problem in found["set_aside"]])
    lines = [*notices, *(str(Notice(**notice)) for notice in found["notices"])]
    if len(lines) > _MOST_NOTICES:
        lines[_MOST_NOTICES:] = [f"And {len(lines) - _MOST_NOTICES} more; `status --json` lists them all."]
    _section("Notices", lines)
    _section("Latest alerts", [alert_line(message) for message in found["alerts"]])
    if not found["up_to_date"]:
        echo_text("\nThese results are behind the files or the settings. `wind-assets run` updates them.")


def alert_line(message: Mapping[str, Any]) -> str:
    deliveries = [
        f"{'sent to' if delivery['sent_at'] else 'waiting for'} {delivery['channel']}"
        for delivery in message["deliveries"]
    ]
    when = message["created_at"].replace("T", " ")[:16]
    return f"{when} UTC  {message['title']} ({', '.join(deliveries) or 'not sent: no URL is set'})"


def _section(heading: str, lines: Sequence[str]) -> None:
    if lines:
        echo_text("\n".join([f"\n{heading}:", *(f"  {line}" for line in lines)]))


def _fleet_table(turbines: Sequence[Mapping[str, Any]]) -> str:
    from tabulate import tabulate

    rows = [
        [
            turbine["turbine"],
            "ALARM" if turbine["alarm"] else turbine["status"],
            turbine["performance_7_days"] and f"{turbine['performance_7_days']:.1%}",
            turbine["alarm_days"],
            f"{turbine['last_data']:%Y-%m-%d %H:%M}",
            turbine["cause"] or turbine["note"],
        ]
        for turbine in turbines
    ]
    headings = ["Turbine", "Status", "Performance, 7 days", "Alarm days", "Last data (UTC)", "Note"]
    alignment = ["left", "left", "right", "right", "left", "left"]
    return tabulate(rows, headings, disable_numparse=True, colalign=alignment)
