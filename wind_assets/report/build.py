"""Building the report and `incidents.csv` from the published tables."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.records.periods import month_period
from wind_assets.records.status import Overview
from wind_assets.report.data_files import DataFiles
from wind_assets.report.links import INDEX, issued_documents, issued_page, month_page
from wind_assets.report.month import month_html, refresh_drafts
from wind_assets.report.pages import Pages, write_assets
from wind_assets.report.ranking import page_ranking
from wind_assets.report.remarks import read_basis, update_remarks
from wind_assets.report.site import (
    Manifest,
    Site,
    last_build,
    report_inputs,
    report_is_current,
    write_incidents_csv,
)
from wind_assets.results.issued import IssuedReports
from wind_assets.results.month import read_month
from wind_assets.results.overview import input_notices, read_fleet, read_overview
from wind_assets.results.periods import complete_months
from wind_assets.results.stops import read_reliability
from wind_assets.runtime import Progress, no_progress
from wind_assets.storage import warehouse
from wind_assets.wording.terms import month_name

_LATEST_MONTHS = 3


def build_report(folder: FarmFolder, farm: Farm, progress: Progress = no_progress) -> Path:
    """Bring `report/` into line with the published tables, and return the path of its first page."""
    with folder.lock("report"):
        if not report_is_current(folder, farm):
            update_remarks(folder, farm)
        if not report_is_current(folder, farm):
            _build(folder, farm, progress)
    return folder.report / INDEX


def _build(folder: FarmFolder, farm: Farm, progress: Progress) -> None:
    # Taken first: tables published during the build then leave the report stale, and not wrongly current.
    inputs, sizes = report_inputs(folder, farm), last_build(folder).sizes
    site = Site(folder.report, sizes)
    try:
        with warehouse.reading(folder) as connection:
            Manifest(None, sizes).save(folder)
            overview = read_overview(connection, folder, farm)
            is_older = overview.outdated_by == "wind-assets"
            issued = IssuedReports(connection, folder, farm, overview.incidents)
            # The months are mostly DuckDB's work and the ranking is Python's, so they share two cores well.
            with connection.cursor() as cursor, ThreadPoolExecutor(1) as thread:
                given = site, cursor, farm, overview, issued
                written = None if is_older else thread.submit(_write_months, *given)
                fleet, ranking = read_fleet(connection, overview), page_ranking(connection, farm, overview)
                reliability = {} if is_older else read_reliability(connection)
                data = DataFiles(connection, farm, fleet)
                data.write(site, progress, is_older_release=is_older)
                months = written.result() if written else {}
            basis = read_basis(connection, folder, farm)
            if overview.complete and not overview.outdated_by:
                refresh_drafts(folder, connection, farm, overview.incidents, issued, inputs.split()[0])
    except (duckdb.BinderException, duckdb.CatalogException) as error:
        raise warehouse.from_another_release(folder) from error
    csv_behind = not write_incidents_csv(site, overview.incidents)
    notices = input_notices(folder, farm)
    assets = write_assets(site)
    for issue in (issue for period in issued.periods for issue in period.issues if not issue.altered):
        site.write(issued_page(issue), issued_documents(folder, issue).page.read_text("utf-8"))
    Pages(
        farm, overview, fleet, data, assets, notices, csv_behind, ranking, months, reliability, issued.periods
    ).write(site)
    site.sweep()
    Manifest(inputs, site.sizes, basis, csv_behind).save(folder)


def _write_months(
    site: Site, connection: warehouse.Connection, farm: Farm, overview: Overview, issued: IssuedReports
) -> dict[str, str]:
    """Write the latest complete months' pages, and return their addresses by the months' names.

    While the tables are behind the settings or the allocations, the pages stay as they were.
    """
    addresses = {}
    for first_day in complete_months(connection, farm)[:_LATEST_MONTHS]:
        if not overview.outdated_by and (overview.complete or not issued.periods):
            month = read_month(connection, farm, month_period(first_day), overview.incidents)
            site.write(month_page(first_day), month_html(issued.beside(month), farm, has_workbook=False))
        elif not site.keep(month_page(first_day)):
            continue
        addresses[month_name(first_day)] = month_page(first_day)
    return addresses
