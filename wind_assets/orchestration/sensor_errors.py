"""What a sensor does with an error: it queues an alert, and fails its tick with the message."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import dagster as dg

from wind_assets.alerts.watch import note_failure
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.loading import load_alert_settings
from wind_assets.farm.settings import Farm


@contextmanager
def reporting_errors(folder: FarmFolder, loaded: Farm | None, sensor: str | None = None) -> Iterator[None]:
    """`loaded` holds the settings as Dagster last read them, if it could.

    A sensor that can fail while runs succeed gives its name, since no run shows that it has recovered.
    """
    try:
        yield
    except Exception as error:
        plain = isinstance(error, WindAssetsError | OSError)
        reason = str(error) if plain else f"A sensor failed with {error!r}. Its tick has the traceback."
        if isinstance(error, OSError):
            reason += ". Check the disk and the folder's permissions."
        # On a full disk the outbox fails too, and must not hide the first error.
        with suppress(WindAssetsError, OSError):
            if farm := alert_settings(folder, loaded):
                note_failure(folder, farm, reason, sensor=sensor)
        if plain:
            raise dg.Failure(reason) from None
        raise


def alert_settings(folder: FarmFolder, loaded: Farm | None) -> Farm | None:
    """Settings that say where alerts go, even if `farm.yaml` is broken. None where the folder is no farm."""
    # A newer release's state is not ours to write.
    folder.check_format()
    if not (folder.settings_file.exists() or folder.state.exists()):
        return None
    try:
        partial = load_alert_settings(folder.settings_file)
    except OSError:
        return loaded
    return partial if partial.alerts.urls or not loaded else loaded
