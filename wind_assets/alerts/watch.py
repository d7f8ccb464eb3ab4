"""What queues alerts: a look at the farm and the calendar, and the outcome of a run or a Dagster sensor."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from functools import partial

from wind_assets.alerts.announcer import Alert, Announcer, announcing
from wind_assets.alerts.data import (
    announce_blindness,
    announce_files,
    announce_out_of_service,
    announce_silence,
    announce_sources,
    last_rows,
)
from wind_assets.alerts.findings import announce_heat, announce_low_references
from wind_assets.alerts.incidents import announce_incidents, announce_repairs
from wind_assets.alerts.outbox import utc_now
from wind_assets.alerts.stops import announce_stops
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FORMAT_VERSION, FarmFolder
from wind_assets.farm.loading import load_farm
from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_time
from wind_assets.ingest.catalog import Catalog, listing, load_catalog
from wind_assets.records.events import Incident
from wind_assets.records.periods import month_period
from wind_assets.report.links import month_page
from wind_assets.results.events import read_findings, read_incidents, read_klf_incidents, read_repairs
from wind_assets.results.issued import IssuedReports
from wind_assets.results.overview import read_morning
from wind_assets.results.reading import read_newest_rows
from wind_assets.results.stops import read_outages, with_warnings_before
from wind_assets.storage import warehouse
from wind_assets.storage.warehouse import Connection
from wind_assets.wording import alerts as words

_STOPS_LOOKED_AT = timedelta(days=183)


def note_changes(folder: FarmFolder, farm: Farm) -> None:
    """Queue an alert for every change in the exports and the results since the last look.

    The results are read from the warehouse's private file, so a `warehouse.duckdb` or a report that cannot
    be written holds up no alert.
    """
    # The state is read under the outbox's lock, so that an older reading never follows a newer one.
    with announcing(folder, farm) as announcer:
        out = farm.out_of_service(utc_now())
        announce_out_of_service(announcer, out)
        announce_sources(announcer)
        if catalog := load_catalog(folder):
            announce_files(announcer, catalog.problems, catalog.files)
            last, now = last_rows(farm, catalog), utc_now()
            # Data that waits to be read, as when the service starts after a weekend, has not stopped.
            if last and farm.is_live(now.date()) and _files_wait(folder, farm, catalog):
                now = max(last.values())
            announce_silence(announcer, {name: last[name] for name in last if name not in out}, now)
    with announcing(folder, farm) as announcer, _complete_tables(folder) as tables:
        if tables:
            _announce_results(announcer, tables, out)
        if farm.alerts.digest:
            waiting = catalog is not None and _files_wait(folder, farm, catalog)
            _announce_digest(announcer, tables, utc_now(), files_wait=waiting)


def _files_wait(folder: FarmFolder, farm: Farm, catalog: Catalog) -> bool:
    try:
        return catalog.listing != listing(folder, farm)
    except (WindAssetsError, OSError):
        return False


@contextmanager
def _complete_tables(folder: FarmFolder) -> Iterator[Connection | None]:
    """Open the tables, or yield None where they are absent, an older release's or in a backfill.

    In the middle of a backfill, old incidents look open.
    """
    try:
        with warehouse.reading(folder) as tables:
            found = tables.execute("SELECT format_version, complete FROM bookkeeping.warehouse").fetchone()
            yield tables if found == (FORMAT_VERSION, True) else None
    except warehouse.NoResultsError:
        yield None


def _announce_results(announcer: Announcer, tables: Connection, out_of_service: set[str]) -> None:
    newest = read_newest_rows(tables)
    days = {turbine: time.date() for turbine, time in newest.items()}
    outages, energy = read_outages(tables, max(days.values(), default=date.max) - _STOPS_LOOKED_AT)
    outages = [row for row in outages if row["turbine"] not in out_of_service]
    announce_stops(announcer, with_warnings_before(tables, outages), energy, newest)
    follows_klf = announcer.farm.alerts.follow == "klf"
    incidents = read_klf_incidents(tables) if follows_klf else read_incidents(tables)
    incidents = [incident for incident in incidents if incident.turbine not in out_of_service]
    announce_incidents(announcer, incidents, days, partial(_plot, tables))
    findings = [finding for finding in read_findings(tables) if finding.turbine not in out_of_service]
    announce_heat(announcer, findings, days)
    announce_repairs(announcer, read_repairs(tables))
    announce_low_references(announcer, findings)
    announce_blindness(announcer, tables)
    announce_month(announcer, tables)


def _plot(tables: Connection, incident: Incident) -> bytes | None:
    if incident.cause == "klf":
        return None
    from wind_assets.report.pictures import incident_plot

    try:
        return incident_plot(tables, incident)
    except Exception:  # noqa: BLE001  Whatever goes wrong with the plot, the alert must go.
        return None


# --- By the calendar: the morning digest and the monthly report ---


_WAIT_FOR_RESULTS = timedelta(hours=1)


def _announce_digest(
    announcer: Announcer, tables: Connection | None, now: datetime, *, files_wait: bool
) -> None:
    """Queue the digest at the first look after its time. It waits up to an hour for pending results."""
    farm = announcer.farm
    if not (due_at := farm.alerts.digest):
        return
    local = local_time(now, farm.zone).replace(tzinfo=None)
    due_on = local.date() if local.time() >= due_at else local.date() - timedelta(days=1)
    last = announcer.bookmark("digest")
    if last is None and due_on < local.date():
        announcer.set_bookmark("digest", {"day": due_on.isoformat(), "message": 0})
    elif last is None or last["day"] < due_on.isoformat():
        if (files_wait or not tables) and local < datetime.combine(due_on, due_at) + _WAIT_FOR_RESULTS:
            return
        news = announcer.headlines_since(last["message"] if last else 0)
        message = announcer.post(_digest(announcer, tables, now, news))
        announcer.set_bookmark("digest", {"day": due_on.isoformat(), "message": message})


def _digest(announcer: Announcer, tables: Connection | None, now: datetime, news: list[str]) -> Alert:
    farm = announcer.farm
    if not tables:
        return Alert("digest", words.digest(None, news, farm.price, farm.zone), page=None)
    morning = read_morning(tables, announcer.folder, farm, now)
    facts = {
        "state": words.farm_state(morning),
        "turbines_needing_attention": morning.turbines_needing_attention,
        "running_hot": len(morning.hot),
        "last_data": morning.last_data,
    }
    text = words.digest(morning, news, farm.price, farm.zone)
    return Alert("digest", text, [facts | (morning.last_day or {})])


def announce_month(announcer: Announcer, tables: Connection) -> None:
    """Queue the latest complete month's report, once. It waits for turbines whose files come late."""
    farm = announcer.farm
    if not farm.alerts.monthly:
        return
    from wind_assets.results.month import read_month
    from wind_assets.results.periods import complete_months

    months = complete_months(tables, farm)
    if not months or months[0].isoformat() <= (announcer.bookmark("month sent") or ""):
        return
    newest = read_newest_rows(tables).values()
    waiting_from = max(newest) - timedelta(hours=farm.alerts.silent_after_hours)
    last_row = min(month_period(months[0]).window(farm)[1], max(newest)) - timedelta(hours=1)
    if any(waiting_from < time < last_row for time in newest):
        return
    from wind_assets.report.month import month_html, write_month

    incidents = read_incidents(tables)
    month = read_month(tables, farm, month_period(months[0]), incidents)
    month = IssuedReports(tables, announcer.folder, farm, incidents).beside(month)
    write_month(announcer.folder, farm, month)
    facts: dict[str, object] = {"month": month.month, "produced_mwh": month.totals.produced_mwh}
    facts["verdict"] = month.contract and month.contract.verdict
    page = month_html(month, farm).encode()
    text, place = words.monthly_report(month), {"period": f"{months[0]:%Y-%m}"}
    announcer.post(Alert("monthly", text, [facts], month_page(months[0]), page, place))
    announcer.set_bookmark("month sent", months[0].isoformat())


# --- Failed runs and Dagster sensors, mistakes in `farm.yaml`, and the recovery from them ---

_LAST_SUCCESS = "last success"
# An error's message begins with the file that it is about.
_ABOUT_SETTINGS = re.compile(r"^(.*[/\\])?farm\.yaml(, line \d+)?(, column \d+)?: ", re.MULTILINE)


def note_failure(
    folder: FarmFolder, farm: Farm, reason: str, *, at: float | None = None, sensor: str | None = None
) -> None:
    """Queue a message on a failure, and none on further ones until `note_success`.

    `at` is when it failed, in seconds since 1970. A failure from before the last success is ignored.
    `sensor` names the Dagster sensor that failed. Runs may succeed meanwhile, and do not end its failure.
    """
    in_settings = _ABOUT_SETTINGS.search(reason) or _settings_are_broken(folder)
    subject = "settings" if in_settings else sensor or "run"
    with announcing(folder, farm) as announcer:
        is_past = at is not None and at <= (announcer.bookmark(_LAST_SUCCESS) or 0)
        if not is_past and subject not in announcer.conditions("failure"):
            facts = {"failed": subject, "reason": reason}
            alert = Alert("failure", words.failure(subject, reason), [facts], page=None)
            announcer.post_opening(alert, "failure", {subject: reason})


def note_success(folder: FarmFolder, farm: Farm, sensor: str | None = None) -> None:
    """Record that a run or the named Dagster sensor worked. If its failure was announced, announce that."""
    subjects = [sensor] if sensor else ["run", "settings"]
    with announcing(folder, farm) as announcer:
        if not sensor:
            announcer.set_bookmark(_LAST_SUCCESS, time.time())
        if failed := [subject for subject in announcer.conditions("failure") if subject in subjects]:
            facts = [{"recovered": subject} for subject in failed]
            alert = Alert("recovered", words.failure_over(sensor, utc_now(), farm.zone), facts)
            announcer.post_ending(alert, "failure", failed)


def _settings_are_broken(folder: FarmFolder) -> bool:
    try:
        load_farm(folder.settings_file)
    except (WindAssetsError, OSError):
        return True
    return False
