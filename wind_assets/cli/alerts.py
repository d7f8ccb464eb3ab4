"""`wind-assets alerts`."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from textwrap import indent
from typing import TYPE_CHECKING

import click

from wind_assets.cli.shared import echo_json, echo_text, farm_directory, json_flag
from wind_assets.cli.status import alert_line
from wind_assets.errors import WindAssetsError

if TYPE_CHECKING:
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.farm.settings import Farm


@click.command()
@farm_directory
@json_flag
@click.option("--test", is_flag=True, help="Send a test message to every URL instead.")
@click.option("--retry", is_flag=True, help="Send again the alerts that were given up, instead.")
def alerts(directory: Path, as_json: bool, test: bool, retry: bool) -> None:
    """List the alerts so far, or send a test message."""
    from wind_assets.alerts.outbox import read_messages
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.farm.service_settings import ALERT_URLS_VARIABLE

    folder = FarmFolder.at(directory)
    farm = folder.settings()
    if (test or retry) and not farm.alerts.all_urls():
        raise WindAssetsError(
            f"{folder.settings_file}: no URL is set. Add one to alerts.urls, or to {ALERT_URLS_VARIABLE}."
        )
    if test:
        _test(folder, farm)
    if retry:
        _retry(folder, farm)
    if test or retry:
        return
    messages = [asdict(message) for message in read_messages(folder)]
    if as_json:
        echo_json(messages)
    else:
        blocks = [f"{alert_line(message)}\n{indent(message['body'], '  ')}" for message in messages]
        echo_text("\n\n".join(blocks) or "No alerts so far.")


def _test(folder: FarmFolder, farm: Farm) -> None:
    from wind_assets.alerts.channels import channels_of
    from wind_assets.alerts.delivery import deliver_test_message

    faults = deliver_test_message(folder, farm)
    for number, (channel, fault) in enumerate(zip(channels_of(farm), faults, strict=True), start=1):
        click.echo(f"URL {number} ({channel.name}): {fault.value if fault else 'sent'}")
    if any(faults):
        raise WindAssetsError("The test message did not reach every URL.")


def _retry(folder: FarmFolder, farm: Farm) -> None:
    from wind_assets.alerts.channels import channels_of
    from wind_assets.alerts.delivery import deliver
    from wind_assets.alerts.queues import requeue_given_up

    count = requeue_given_up(folder, [channel.name for channel in channels_of(farm)])
    click.echo(f"Deliveries put back in the queue: {count}.")
    if problems := deliver(folder, farm):
        echo_text("\n".join(problems))
        raise WindAssetsError("Not every alert has been delivered.")
    click.echo("Nothing is left to send now.")
