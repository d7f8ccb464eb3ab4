"""`wind-assets status`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from wind_assets.cli.shared import echo_json, echo_text, json_flag
from wind_assets.errors import WindAssetsError

farm_directories = click.argument(
    "directories",
    metavar="DIR [DIR]...",
    nargs=-1,
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
)


@click.command()
@farm_directories
@json_flag
def status(directories: tuple[Path, ...], as_json: bool) -> None:
    """Show what needs attention, and where the energy went.

    Several farms give one table, ranked by what they are losing. If one of them cannot be read, the others
    are still shown, and the command exits non-zero.
    """
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.health.portfolio import portfolio_status
    from wind_assets.health.status import farm_status
    from wind_assets.report.terminal.portfolio import portfolio_text

    if len(directories) == 1:
        folder = FarmFolder.at(directories[0])
        found = farm_status(folder, folder.settings())
        return echo_json(found) if as_json else print_status(found)
    farms = portfolio_status(directories)
    if as_json:
        echo_json({"farms": farms})
    else:
        echo_text(portfolio_text(farms))
    return refuse_unread(farms)


def refuse_unread(farms: Sequence[Mapping[str, Any]]) -> None:
    """End the command with an error if any of these farms could not be read."""
    if unread := sum(bool(farm["error"]) for farm in farms):
        raise WindAssetsError(f"{unread} of {len(farms)} farms could not be read. The others are shown.")


def print_status(found: Mapping[str, Any], notices: Sequence[str] = ()) -> None:
    """Print the result of `farm_status`, with any further notices."""
    from wind_assets.report.terminal.farm import farm_text
    from wind_assets.report.terminal.layout import section

    given_up = [
        f"{_minute(alert['created_at'])}  {alert['title']} ({alert['channel']}: {alert['problem']})"
        for alert in found["alerts_given_up"]
    ]
    blocks = [
        farm_text(found, notices),
        section("Latest alerts", [alert_line(message) for message in found["alerts"]]),
        section("Alerts given up", given_up, last="`wind-assets alerts DIR --retry` sends them again."),
    ]
    if not found["up_to_date"]:
        blocks.append("These results are behind the files or the settings. `wind-assets run` updates them.")
    echo_text("\n\n".join(filter(None, blocks)))


def alert_line(message: Mapping[str, Any]) -> str:
    """A message of the outbox, and how far it has come on each channel."""
    deliveries = [f"{_progress(delivery)} {delivery['channel']}" for delivery in message["deliveries"]]
    progress = ", ".join(deliveries) or "not sent: no URL is set"
    return f"{_minute(message['created_at'])}  {message['title']} ({progress})"


def _minute(time: str) -> str:
    return f"{time.replace('T', ' ')[:16]} UTC"


def _progress(delivery: Mapping[str, Any]) -> str:
    if delivery["sent_at"]:
        return "sent to"
    return "given up for" if delivery.get("given_up_at") else "waiting for"
