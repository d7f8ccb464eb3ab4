"""Sending a farm's alerts, including those on its failed runs."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress

from wind_assets.alerts.channels import SendFailure, channels_of
from wind_assets.alerts.delivery import deliver, deliver_test_message, requeue_given_up
from wind_assets.alerts.outbox import Message, read_messages
from wind_assets.alerts.watch import note_changes, note_failure, note_success
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.loading import load_alert_settings
from wind_assets.farm.service_settings import ALERT_URLS_VARIABLE
from wind_assets.farm.settings import Farm


def send_alerts(
    folder: FarmFolder,
    warn: Callable[[str], object],
    *,
    sensor: str | None = None,
    fallback: Farm | None = None,
    failed_runs: Iterable[tuple[str, float]] = (),
) -> Farm:
    """Queue an alert for each change, deliver the outbox, and return the settings used.

    The outbox is delivered even if queueing fails, and the error is raised afterwards.

    Parameters
    ----------
    warn : Receiver of a line for each delivery that fails.
    sensor : Name of the calling Dagster sensor, whose errors and recovery are alerts too. Retries back off.
    fallback : Earlier settings, whose channels serve if `farm.yaml` cannot be read.
    failed_runs : Each failed run's reason and end, in seconds since 1970.
    """
    farm = None
    try:
        with alerting_on_errors(folder, fallback, sensor) if sensor else nullcontext():
            farm = folder.settings()
            note_changes(folder, farm)
            for reason, end in failed_runs:
                note_failure(folder, farm, reason, at=end)
    finally:
        with alerting_on_errors(folder, fallback, sensor) if sensor else nullcontext():
            if settings := farm or _alert_settings(folder, fallback):
                for problem in deliver(folder, settings, backs_off=bool(sensor)):
                    warn(problem)
    if sensor:
        note_success(folder, farm, sensor)
    return farm


@contextmanager
def alerting_on_errors(
    folder: FarmFolder, fallback: Farm | None, sensor: str | None = None
) -> Iterator[None]:
    """Queue an alert for an error in a Dagster sensor, and raise it; an `OSError` as a `WindAssetsError`.

    A sensor that can fail while runs succeed gives its name, since no run shows that it has recovered.
    """
    try:
        yield
    except WindAssetsError as error:
        queue_failure(folder, str(error), fallback, sensor)
        raise
    except OSError as error:
        reason = f"{error}. Check the disk and the folder's permissions."
        queue_failure(folder, reason, fallback, sensor)
        raise WindAssetsError(reason) from None
    except Exception as error:
        reason = f"A sensor failed with {error!r}. Its tick has the traceback."
        queue_failure(folder, reason, fallback, sensor)
        raise


def queue_failure(
    folder: FarmFolder, reason: str, fallback: Farm | None = None, sensor: str | None = None
) -> None:
    """Queue an alert on a failed run or Dagster sensor."""
    # On a full disk the outbox fails too, and must not hide the first error.
    with suppress(WindAssetsError, OSError):
        if farm := _alert_settings(folder, fallback):
            note_failure(folder, farm, reason, sensor=sensor)


def queue_recovery(folder: FarmFolder, farm: Farm, sensor: str | None = None) -> None:
    """Record that a run or a Dagster sensor worked, and queue an alert if it had been failing."""
    note_success(folder, farm, sensor)


def list_alerts(folder: FarmFolder, *, after: int = 0) -> list[Message]:
    """The farm's alerts with an id above `after`, oldest first."""
    folder.settings()  # Refuses a folder that is no farm.
    return read_messages(folder, after=after)


def send_test_alert(folder: FarmFolder) -> list[tuple[str, SendFailure | None]]:
    """Send a test message, and return each channel's name with its failure, if any."""
    farm = _settings_with_channels(folder)
    names = [channel.name for channel in channels_of(farm)]
    return list(zip(names, deliver_test_message(folder, farm), strict=True))


def retry_alerts(folder: FarmFolder) -> tuple[int, list[str]]:
    """Send the deliveries that were given up. Return their number, and a line for each new failure."""
    farm = _settings_with_channels(folder)
    return requeue_given_up(folder, [channel.name for channel in channels_of(farm)]), deliver(folder, farm)


def _settings_with_channels(folder: FarmFolder) -> Farm:
    farm = folder.settings()
    if not farm.alerts.all_urls():
        raise WindAssetsError(
            f"{folder.settings_file}: no URL is set. Add one to alerts.urls, or to {ALERT_URLS_VARIABLE}."
        )
    return farm


def _alert_settings(folder: FarmFolder, fallback: Farm | None) -> Farm | None:
    """The farm's name and channels, even from a broken `farm.yaml`; None if the folder is no farm."""
    # A newer release's state must not be written to.
    folder.check_format()
    if not folder.is_farm():
        return None
    try:
        partial = load_alert_settings(folder.settings_file)
    except OSError:
        return fallback
    return partial if partial.alerts.urls or not fallback else fallback
