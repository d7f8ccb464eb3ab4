"""The commands of each day: `run` and `alerts`."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from textwrap import indent
from typing import TYPE_CHECKING

import click

from wind_assets.cli.results import alert_line, print_status
from wind_assets.cli.shared import echo_json, echo_text, farm_directory, json_flag, progress_bars
from wind_assets.errors import WindAssetsError

if TYPE_CHECKING:
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.farm.settings import Farm


# --- `wind-assets run` ---


@click.command()
@farm_directory
def run(directory: Path) -> None:
    """Bring the tables and report up to date; send due alerts.

    Exits non-zero if a file was set aside or a source failed, after the rest is done.
    """
    from wind_assets.farm.folder import FarmFolder

    run_farm(FarmFolder.at(directory))


def run_farm(folder: FarmFolder) -> None:
    """Pull the sources, update the tables and the report, send the alerts, and print what is new."""
    from wind_assets.alerts.watch import note_success
    from wind_assets.ingest.sources.pulling import NothingPulledError, pull_sources, require_first_pull
    from wind_assets.orchestration.update import update_farm
    from wind_assets.services.status import farm_status, news_of

    try:
        farm = folder.settings()
        with progress_bars() as progress:
            pulls = pull_sources(folder, farm.sources, farm.input, farm.start, progress)
            require_first_pull(folder, farm.input, pulls)
            worked, notices = update_farm(folder, progress)
    except NothingPulledError:
        _send_alerts(folder, farm)
        raise
    except Exception as error:
        # On a full disk the outbox fails too, and must not hide the first error.
        with suppress(WindAssetsError, OSError):
            _report_failure(folder, str(error) or repr(error))
        raise
    note_success(folder, farm)
    _send_alerts(folder, farm)
    status = farm_status(folder, farm)
    if not worked:
        click.echo("Everything was up to date.\n")
    print_status(news_of(status, folder), notices)
    click.echo(f"\nReport: {folder.report / 'index.html'}\nTables: {folder.warehouse}")
    if count := len(status.set_aside):
        raise WindAssetsError(
            f"{count} file{'s were' if count > 1 else ' was'} set aside, as listed above. The rest is done."
        )
    if any(pull.problem for pull in pulls):
        raise WindAssetsError("Not every source could be pulled, as the notices say. The rest is done.")


def _report_failure(folder: FarmFolder, reason: str) -> None:
    """Announce a failed run. Any results are looked at all the same, since their alerts may be due."""
    from wind_assets.alerts.watch import note_failure
    from wind_assets.farm.loading import load_alert_settings

    # A folder that has never run may be no farm at all, and a newer release's state is not ours to write.
    folder.check_format()
    if not folder.state.exists():
        return
    try:
        farm, settings_are_whole = folder.settings(), True
    except (WindAssetsError, OSError):
        farm, settings_are_whole = load_alert_settings(folder.settings_file), False
    note_failure(folder, farm, reason)
    _send_alerts(folder, farm, look=settings_are_whole)


def _send_alerts(folder: FarmFolder, farm: Farm, *, look: bool = True) -> None:
    """Look for changes, and send them with whatever else waits, which goes even if looking fails."""
    from wind_assets.alerts.delivery import deliver
    from wind_assets.alerts.watch import note_changes

    try:
        if look:
            note_changes(folder, farm)
    finally:
        for problem in deliver(folder, farm):
            click.echo(f"Warning: {problem}", err=True)


# --- `wind-assets alerts` ---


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
    from wind_assets.alerts.outbox import requeue_given_up

    count = requeue_given_up(folder, [channel.name for channel in channels_of(farm)])
    click.echo(f"Deliveries put back in the queue: {count}.")
    if problems := deliver(folder, farm):
        echo_text("\n".join(problems))
        raise WindAssetsError("Not every alert has been delivered.")
    click.echo("Nothing is left to send now.")
