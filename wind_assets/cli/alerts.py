"""`wind-assets alerts`."""

from dataclasses import asdict
from pathlib import Path
from textwrap import indent

import click

from wind_assets.cli.shared import echo_json, echo_text, farm_directory, json_flag
from wind_assets.cli.status import alert_line
from wind_assets.errors import WindAssetsError


@click.command()
@farm_directory
@json_flag
@click.option("--test", is_flag=True, help="Send a test message to every URL instead.")
def alerts(directory: Path, as_json: bool, test: bool) -> None:
    """List the alerts so far, or send a test message."""
    from wind_assets.alerts.channels import channels_of
    from wind_assets.alerts.outbox import read_messages
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.farm.service_settings import ALERT_URLS_VARIABLE

    folder = FarmFolder.at(directory)
    farm = folder.settings()
    if test:
        if not (channels := channels_of(farm)):
            raise WindAssetsError(
                f"{folder.settings_file}: no URL is set. Add one to alerts.urls, or to {ALERT_URLS_VARIABLE}."
            )
        text = " ".join(f"{farm.name}: test message".split()), "Alerts from wind-assets will arrive here."
        problems = [channel.send("test", *text) for channel in channels]
        for number, (channel, problem) in enumerate(zip(channels, problems, strict=True), start=1):
            click.echo(f"URL {number} ({channel.name}): {problem or 'sent'}")
        if any(problems):
            raise WindAssetsError("The test message did not reach every URL.")
        return
    messages = [asdict(message) for message in read_messages(folder)]
    if as_json:
        echo_json(messages)
    else:
        blocks = [f"{alert_line(message)}\n{indent(message['body'], '  ')}" for message in messages]
        echo_text("\n\n".join(blocks) or "No alerts so far.")
