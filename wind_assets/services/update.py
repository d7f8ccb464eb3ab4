"""The daily update: pull, compute, publish and alert."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.ingest.sources.pulling import NothingPulledError, pull_sources, require_first_pull
from wind_assets.records.status import FarmStatus
from wind_assets.runtime import Progress
from wind_assets.services.alerts import queue_failure, queue_recovery, send_alerts
from wind_assets.services.status import farm_status, news_of

Updater = Callable[[FarmFolder, Progress], tuple[bool, list[str]]]
"""Step that brings the tables and the report up to date, and returns whether any was stale, and notices."""


@dataclass(frozen=True)
class DailyUpdate:
    was_stale: bool
    status: FarmStatus
    """The status, without the findings, repairs and alerts of the previous update."""
    notices: list[str]
    problem: str | None
    """What was left undone, although the rest succeeded."""


def daily_update(
    folder: FarmFolder, update: Updater, progress: Progress, warn: Callable[[str], object]
) -> DailyUpdate:
    """Pull the sources, update the tables and the report, and send the alerts, also if the update fails."""
    try:
        farm = folder.settings()
        pulls = pull_sources(folder, farm.sources, farm.input, farm.start, progress)
        require_first_pull(folder, farm.export_input, pulls, farm.zone)
        was_stale, notices = update(folder, progress)
    except NothingPulledError:
        # Each failed source has an alert already.
        send_alerts(folder, warn)
        raise
    except Exception as error:
        # A folder that has never run may be no farm at all.
        if folder.state.exists():
            queue_failure(folder, str(error) or repr(error))
            with suppress(WindAssetsError, OSError):
                send_alerts(folder, warn)
        raise
    queue_recovery(folder, farm)
    send_alerts(folder, warn)
    status, problem = farm_status(folder, farm), None
    if count := len(status.set_aside):
        problem = f"{count} file{'s were' if count > 1 else ' was'} set aside, as listed above."
    elif any(pull.problem for pull in pulls):
        problem = "Not every source could be pulled, as the notices say."
    return DailyUpdate(was_stale, news_of(status, folder), notices, problem)
