"""Comparing the farm's state with what has been announced, and queueing a message for each difference."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from wind_assets.alerts.announcer import Announcer, announcing
from wind_assets.alerts.clock import utc_now
from wind_assets.alerts.silence import last_rows
from wind_assets.alerts.topics.exports import note_files, note_silence
from wind_assets.alerts.topics.incident_fates import Incident
from wind_assets.alerts.topics.incidents import note_incidents
from wind_assets.alerts.topics.repairs import note_low_references, note_repairs
from wind_assets.alerts.topics.stops import note_stops
from wind_assets.errors import WindAssetsError
from wind_assets.exports.catalog import Catalog, listing, load_catalog
from wind_assets.farm.folder import FORMAT_VERSION, FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.storage import warehouse


def note_changes(folder: FarmFolder, farm: Farm) -> None:
    """Queue messages on the exports and on the results.

    The results are the product's own copy of the tables, so a `warehouse.duckdb` or a report that cannot be
    written holds up no alert.
    """
    # The state is read under the outbox's lock, so that an older reading never follows a newer one.
    with announcing(folder, farm) as announcer:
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


def _files_wait(folder: FarmFolder, farm: Farm, catalog: Catalog) -> bool:
    try:
        return catalog.listing != listing(folder, farm)
    except (WindAssetsError, OSError):
        return False


@contextmanager
def _whole_results(folder: FarmFolder) -> Iterator[warehouse.Connection | None]:
    """None where there are none, they are an older release's, or a backfill makes old incidents look open."""
    try:
        with warehouse.reading(folder) as tables:
            stamp = tables.execute("SELECT format_version, complete FROM bookkeeping.warehouse").fetchone()
            yield tables if stamp == (FORMAT_VERSION, True) else None
    except warehouse.NoResultsError:
        yield None


def _note_results(announcer: Announcer, tables: warehouse.Connection) -> None:
    rows = partial(warehouse.records, tables)
    newest = {row["turbine"]: row["newest"] for row in rows("alerts/newest_rows")}
    note_stops(announcer, rows("alerts/outages"), rows("alerts/potential_energy"), newest)
    days = {turbine: time.date() for turbine, time in newest.items()}
    if announcer.farm.alerts.follow == "klf":
        note_incidents(announcer, rows("alerts/klf_incidents"), days)
    else:
        note_incidents(announcer, rows("alerts/incidents"), days, partial(_picture, tables))
    note_repairs(announcer, rows("alerts/repairs"))
    note_low_references(announcer, rows("alerts/low_references"))


def _picture(tables: warehouse.Connection, incident: Incident) -> bytes | None:
    from wind_assets.report.incident_plot import incident_plot

    try:
        return incident_plot(tables, incident)
    except Exception:  # noqa: BLE001  Whatever goes wrong with the picture, the alert must go.
        return None
