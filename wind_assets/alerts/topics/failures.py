"""Runs that fail, mistakes in `farm.yaml`, and the recovery from either."""

import re
import time

from wind_assets.alerts.announcer import Alert, announcing
from wind_assets.alerts.clock import utc_now
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.loading import load_alert_settings, load_farm
from wind_assets.farm.settings import Farm

_LAST_SUCCESS = "last success"
_WORDING = {
    "run": ("a run failed", "Until a run succeeds, results are not brought up to date."),
    "settings": ("farm.yaml needs correcting", "Until it is corrected, results are not brought up to date."),
}
# An error's message begins with the file that it is about.
_ABOUT_SETTINGS = re.compile(r"^(.*[/\\])?farm\.yaml(, line \d+)?: ", re.MULTILINE)


def note_failure(folder: FarmFolder, farm: Farm, reason: str, *, at: float | None = None) -> None:
    """Queue one message for a spell of failures, which `note_success` ends.

    `at` is when it failed, in seconds since 1970. A failure from before the last success is long mended.
    """
    subject = "settings" if _ABOUT_SETTINGS.search(reason) or _settings_are_broken(folder) else "run"
    with announcing(folder, farm) as announcer:
        mended = at is not None and at <= (announcer.bookmark(_LAST_SUCCESS) or 0)
        if not mended and subject not in announcer.told("failure"):
            headline, consequence = _WORDING[subject]
            facts = {"failed": subject, "reason": reason}
            message = announcer.post(Alert("failure", headline, [reason, consequence], [facts], page=None))
            announcer.remember("failure", subject, message, reason)


def note_success(folder: FarmFolder, farm: Farm | None = None) -> None:
    """Note that the farm is up to date, and say so if a failure was announced."""
    with announcing(folder, farm or load_alert_settings(folder.settings_file)) as announcer:
        announcer.set_bookmark(_LAST_SUCCESS, time.time())
        if failures := announcer.told("failure"):
            text = f"A run succeeded at {utc_now():%Y-%m-%d %H:%M} UTC."
            facts = [{"recovered": subject} for subject in failures]
            alert = Alert("recovered", "results are up to date again", [text], facts)
            announcer.post(alert, follows=max(told.message for told in failures.values()))
            for subject in failures:
                announcer.forget("failure", subject)


def _settings_are_broken(folder: FarmFolder) -> bool:
    try:
        load_farm(folder.settings_file)
    except (WindAssetsError, OSError):
        return True
    return False
