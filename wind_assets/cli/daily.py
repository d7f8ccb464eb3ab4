"""The daily commands: `run`, `pull` and `alerts`."""

from dataclasses import asdict
from datetime import date
from textwrap import indent

import click

from wind_assets.cli.shared import DAY, echo_json, echo_text, farm_folder, json_flag, progress_bars, warn
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder


@click.command()
@farm_folder
def run(folder: FarmFolder) -> None:
    """Bring the tables and report up to date; send due alerts.

    Exits non-zero if a file was set aside or a source failed, after the rest is done.
    """
    from wind_assets.orchestration.update import update_farm
    from wind_assets.report.terminal import farm_text
    from wind_assets.services.update import daily_update

    with progress_bars() as progress:
        result = daily_update(folder, update_farm, progress, warn)
    if not result.was_stale:
        click.echo("Everything was up to date.\n")
    echo_text(farm_text(result.status, result.notices))
    click.echo(f"\nReport: {folder.report / 'index.html'}\nTables: {folder.warehouse}")
    if result.problem:
        raise WindAssetsError(f"{result.problem} The rest is done.")


@click.command()
@farm_folder
@click.option(
    "--source", "names", multiple=True, metavar="NAME", help="Pull only this source. [default: all]"
)
@click.option(
    "--from", "first", type=DAY, metavar="DAY", help="Pull again from this day. A folder is fetched whole."
)
@click.option(
    "--to", "last", type=DAY, metavar="DAY", help="The last day to pull again. [default: the newest]"
)
def pull(folder: FarmFolder, names: tuple[str, ...], first: date | None, last: date | None) -> None:
    """Pull the sources into DIR/scada/, or pull a span again.

    `wind-assets run` pulls what is new by itself.
    """
    from wind_assets.services import sources

    with progress_bars() as progress:
        outcomes = sources.pull(folder, names, progress, first=first, last=last)
    echo_text("\n".join(outcome.sentence(folder.settings().zone) for outcome in outcomes))
    if any(outcome.problem for outcome in outcomes):
        raise WindAssetsError("Not every source could be pulled.")


@click.command()
@farm_folder
@json_flag
@click.option("--test", is_flag=True, help="Send a test message to every URL instead.")
@click.option("--retry", is_flag=True, help="Send again the alerts that were given up, instead.")
def alerts(folder: FarmFolder, as_json: bool, test: bool, retry: bool) -> None:
    """List the alerts so far, or send a test message."""
    from wind_assets.report.terminal import alert_line
    from wind_assets.services.alerts import list_alerts, retry_alerts, send_test_alert

    if test:
        outcomes = send_test_alert(folder)
        for number, (channel, failure) in enumerate(outcomes, start=1):
            click.echo(f"URL {number} ({channel}): {failure.value if failure else 'sent'}")
        if any(failure for _, failure in outcomes):
            raise WindAssetsError("The test message did not reach every URL.")
    if retry:
        count, problems = retry_alerts(folder)
        click.echo(f"Deliveries put back in the queue: {count}.")
        echo_text("\n".join(problems) or "Nothing is left to send now.")
        if problems:
            raise WindAssetsError("Not every alert has been delivered.")
    if not (test or retry):
        messages = [asdict(message) for message in list_alerts(folder)]
        zone = folder.settings().zone
        blocks = [f"{alert_line(message, zone)}\n{indent(message['body'], '  ')}" for message in messages]
        echo_json(messages) if as_json else echo_text("\n\n".join(blocks) or "No alerts so far.")
