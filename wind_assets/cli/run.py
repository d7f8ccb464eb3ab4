"""`wind-assets run`."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from wind_assets.cli.shared import farm_directory, progress_bars
from wind_assets.cli.status import print_status
from wind_assets.errors import WindAssetsError

if TYPE_CHECKING:
    from wind_assets.farm.folder import FarmFolder
    from wind_assets.farm.settings import Farm


@click.command()
@farm_directory
def run(directory: Path) -> None:
    """Bring the tables and report up to date; send due alerts.

    Exits non-zero if a file was set aside, after the other files are done.
    """
    from wind_assets.farm.folder import FarmFolder

    run_farm(FarmFolder.at(directory))


def run_farm(folder: FarmFolder) -> None:
    from wind_assets.alerts.watch import note_success
    from wind_assets.health.status import farm_status
    from wind_assets.orchestration.update import update_farm

    try:
        farm = folder.settings()
        with progress_bars() as progress:
            worked, notices = update_farm(folder, progress)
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
    print_status(status, notices)
    click.echo(f"\nReport: {folder.report / 'index.html'}\nTables: {folder.warehouse}")
    if count := len(status["set_aside"]):
        raise WindAssetsError(
            f"{count} file{'s were' if count > 1 else ' was'} set aside, as listed above. The rest is done."
        )


def _report_failure(folder: FarmFolder, reason: str) -> None:
    """The results may be there though the run has failed, and then their alerts are due all the same."""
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
