"""An alert's life begins here: the farm's state is compared with what has been announced.

`incidents.py`, `stops.py`, `growth.py` and `data.py` word each difference, and `scheduled.py` adds what comes
by the calendar. `outbox.py` keeps the message, and `delivery.py` sends it.
"""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from functools import partial

from wind_assets.alerts.clock import utc_now
from wind_assets.alerts.data import last_rows, note_blindness, note_files, note_silence, note_sources
from wind_assets.alerts.incidents import note_incidents, note_low_references, note_repairs
from wind_assets.alerts.outbox import Alert, Announcer, announcing
from wind_assets.alerts.scheduled import note_digest, note_month
from wind_assets.alerts.stops import note_stops
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FORMAT_VERSION, FarmFolder
from wind_assets.farm.loading import load_alert_settings, load_farm
from wind_assets.farm.settings import Farm
from wind_assets.ingest.catalog import Catalog, listing, load_catalog
from wind_assets.results.events import (
    Incident,
    read_findings,
    read_incidents,
    read_klf_incidents,
    read_repairs,
)
from wind_assets.results.stops import read_outages
from wind_assets.storage import warehouse

_STOPS_LOOKED_AT = timedelta(days=183)


def note_changes(folder: FarmFolder, farm: Farm) -> None:
    """Queue messages on the exports and on the results.

    The results are the product's own copy of the tables, so a `warehouse.duckdb` or a report that cannot be
    written holds up no alert.
    """
    # The state is read under the outbox's lock, so that an older reading never follows a newer one.
    with announcing(folder, farm) as announcer:
        note_sources(announcer)
        if catalog := load_catalog(folder):
            note_files(announcer, catalog.problems, catalog.files)
            last, now = last_rows(farm, catalog, utc_now()), utc_now()
            # Data that waits to be read, as when the service starts after a weekend, has not stopped.
            if last and farm.is_live(now.date()) and _files_wait(folder, farm, catalog):
                now = max(last.values())
            note_silence(announcer, last, now)
    with announcing(folder, farm) as announcer, _whole_results(folder) as tables:
        if tables:
            _note_results(announcer, tables)
        if farm.alerts.digest:
            waiting = catalog is not None and _files_wait(folder, farm, catalog)
            note_digest(announcer, tables, utc_now(), files_wait=waiting)


def _files_wait(folder: FarmFolder, farm: Farm, catalog: Catalog) -> bool:
    try:
        return catalog.listing != listing(folder, farm)
    except (WindAssetsError, OSError):
        return False


@contextmanager
def _whole_results(folder: FarmFolder) -> Iterator[warehouse.Connection | None]:
    """Open the tables, or yield None where they are absent, an older release's or in a backfill.

    In the middle of a backfill, old incidents look open.
    """
    try:
        with warehouse.reading(folder) as tables:
            stamp = tables.execute("SELECT format_version, complete FROM bookkeeping.warehouse").fetchone()
            yield tables if stamp == (FORMAT_VERSION, True) else None
    except warehouse.NoResultsError:
        yield None


def _note_results(announcer: Announcer, tables: warehouse.Connection) -> None:
    newest = {row["turbine"]: row["newest"] for row in warehouse.records(tables, "alerts/newest_rows")}
    days = {turbine: time.date() for turbine, time in newest.items()}
    note_stops(
        announcer, *read_outages(tables, max(days.values(), default=date.max) - _STOPS_LOOKED_AT), newest
    )
    if announcer.farm.alerts.follow == "klf":
        note_incidents(announcer, read_klf_incidents(tables), days)
    else:
        note_incidents(announcer, read_incidents(tables), days, partial(_picture, tables))
    note_repairs(announcer, read_repairs(tables))
    note_low_references(announcer, read_findings(tables))
    note_blindness(announcer, tables)
    note_month(announcer, tables)


def _picture(tables: warehouse.Connection, incident: Incident) -> bytes | None:
    from wind_assets.report.pictures import incident_plot

    try:
        return incident_plot(tables, incident)
    except Exception:  # noqa: BLE001  Whatever goes wrong with the picture, the alert must go.
        return None


# --- Runs that fail, mistakes in `farm.yaml`, and the recovery from either ---


_LAST_SUCCESS = "last success"
_WORDING = {
    "run": ("a run failed", "Until a run succeeds, results are not brought up to date."),
    "settings": ("farm.yaml needs correcting", "Until it is corrected, results are not brought up to date."),
    "alert_sensor": (
        "the alert sensor failed",
        "Until it works, other alerts may be late. `wind-assets run` sends them.",
    ),
    "health_sensor": (
        "the health sensor failed",
        "Until it works, the checks in Dagster's UI may be out of date.",
    ),
}
# An error's message begins with the file that it is about.
_ABOUT_SETTINGS = re.compile(r"^(.*[/\\])?farm\.yaml(, line \d+)?: ", re.MULTILINE)


def note_failure(
    folder: FarmFolder, farm: Farm, reason: str, *, at: float | None = None, sensor: str | None = None
) -> None:
    """Queue one message for a spell of failures, which `note_success` ends.

    `at` is when it failed, in seconds since 1970. A failure from before the last success is long mended.
    `sensor` is alert_sensor or health_sensor, where one of those failed. They can fail while runs succeed, so
    only `note_sensor_works` ends such a spell.
    """
    in_settings = _ABOUT_SETTINGS.search(reason) or _settings_are_broken(folder)
    subject = "settings" if in_settings else sensor or "run"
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
        _note_recovery(announcer, ("run", "settings"), "results are up to date again")


def note_sensor_works(folder: FarmFolder, farm: Farm, sensor: str) -> None:
    """Note that a sensor has got through a tick, and say so if its failure was announced."""
    with announcing(folder, farm) as announcer:
        _note_recovery(announcer, (sensor,), f"the {sensor.replace('_', ' ')} works again")


def _note_recovery(announcer: Announcer, subjects: tuple[str, ...], headline: str) -> None:
    if failures := {
        subject: told for subject, told in announcer.told("failure").items() if subject in subjects
    }:
        text = f"The trouble was over by {utc_now():%Y-%m-%d %H:%M} UTC."
        alert = Alert("recovered", headline, [text], [{"recovered": subject} for subject in failures])
        announcer.post(alert, about=[told.message for told in failures.values()])
        for subject in failures:
            announcer.forget("failure", subject)


def _settings_are_broken(folder: FarmFolder) -> bool:
    try:
        load_farm(folder.settings_file)
    except (WindAssetsError, OSError):
        return True
    return False
