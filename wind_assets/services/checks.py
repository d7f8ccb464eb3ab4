"""These are the checks of a farm's data, fits and turbines. Each returns what it finds wrong, if anything."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from typing import Any

import duckdb

from wind_assets.alerts.clock import utc_now
from wind_assets.alerts.data import last_rows, overdue_before
from wind_assets.alerts.outbox import given_up_alerts
from wind_assets.energy.attention import as_stoppage
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.ingest.catalog import listing, load_catalog
from wind_assets.ingest.sources.pulling import latest_pulls
from wind_assets.pipeline.notices import settings_notices
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.publishing import is_published
from wind_assets.results.stops import read_outages, read_stop_events, stop_sentence
from wind_assets.storage import warehouse

# --- What the checks that need more than one query find ---


Findings = list[dict[str, Any]]

_REMEDY = "Turn scada_sensor on, or materialize the assets."


@dataclass(frozen=True)
class CheckedFarm:
    """A check looks at this farm."""

    folder: FarmFolder
    farm: Farm
    pipeline: Pipeline | None = None
    """A run that has just published passes its pipeline, which spares planning it again."""


@contextmanager
def published_tables(folder: FarmFolder) -> Iterator[warehouse.Connection]:
    """Work as `warehouse.reading`, but tables that an earlier release laid out count as no results."""
    try:
        with warehouse.reading(folder) as tables:
            yield tables
    except (duckdb.BinderException, duckdb.CatalogException) as error:
        raise warehouse.from_another_release(folder) from error


def files_set_aside(checked: CheckedFarm) -> Findings:
    catalog = load_catalog(checked.folder)
    return [vars(problem) for problem in catalog.problems] if catalog else []


def failing_sources(checked: CheckedFarm) -> Findings:
    pulls = latest_pulls(checked.folder, checked.farm.sources)
    return [
        {"source": own.name, "since": own.failing_since, "problem": own.problem}
        for own in pulls
        if own.problem
    ]


def unread_files(checked: CheckedFarm) -> Findings:
    catalog = load_catalog(checked.folder)
    if catalog and catalog.listing == listing(checked.folder, checked.farm):
        return []
    return [{"problem": f"scada/, or a setting for reading it, has changed since it was read. {_REMEDY}"}]


def stale_results(checked: CheckedFarm) -> Findings:
    catalog = load_catalog(checked.folder)
    if not catalog or unread_files(checked):
        return unread_files(checked)
    if checked.pipeline:
        with published_tables(checked.folder) as tables:
            if tables.execute("SELECT complete FROM bookkeeping.warehouse").fetchone() == (True,):
                return []
    try:
        pipeline = checked.pipeline or Pipeline(checked.folder, checked.farm, catalog)
    except WindAssetsError as error:
        return [{"problem": str(error)}]
    problems = []
    for stage in pipeline.plan.stages:
        if months := [
            month for owner in pipeline.plan.owners(stage) for month in pipeline.stale(stage, owner)
        ]:
            problems.append(f"{stage} is missing or stale, the earliest in {min(months):%Y-%m}.")
    if not problems and not is_published(pipeline):
        problems.append("warehouse.duckdb is behind the results, the settings or the journal.")
    return [{"problem": f"{problem} {_REMEDY}"} for problem in problems]


def notices(checked: CheckedFarm) -> Findings:
    catalog = load_catalog(checked.folder)
    found = settings_notices(checked.farm, catalog.spans(), utc_now().date()) if catalog else []
    with suppress(warehouse.NoResultsError), published_tables(checked.folder) as tables:
        found += [row["problem"] for row in warehouse.records(tables, "checks/journal_problems")]
    return [{"notice": notice} for notice in found]


def overdue_turbines(checked: CheckedFarm) -> Findings:
    catalog, farm, now = load_catalog(checked.folder), checked.farm, utc_now()
    return [
        {"turbine": name, "last_data": last}
        for name, last in (last_rows(farm, catalog, now) if catalog else {}).items()
        if last < overdue_before(farm, now)
    ]


def open_outages(checked: CheckedFarm) -> Findings:
    with published_tables(checked.folder) as tables:
        outages, _ = read_outages(tables, date.max)
        lasting = read_stop_events(tables, checked.farm)
    stopped = [(outage["turbine"], stop_sentence(as_stoppage(outage))) for outage in outages]
    tripping = [
        (own.turbine, own.sentences[0]) for each in lasting for own in each.stops if own.kind == "tripping"
    ]
    return [{"turbine": turbine, "problem": sentence} for turbine, sentence in (*stopped, *tripping)]


def alerts_given_up(checked: CheckedFarm) -> Findings:
    shown = ("title", "channel", "given_up_at", "problem")
    return [{name: alert[name] for name in shown} for alert in given_up_alerts(checked.folder)]


# --- The list of checks ---


@dataclass(frozen=True)
class Check:
    name: str
    asset: str
    description: str
    find: Callable[[CheckedFarm], Findings] | None = None
    """Without a function, `sql/checks/<name>.sql` finds what is wrong."""
    serious: bool = False


def findings(check: Check, folder: FarmFolder, farm: Farm, pipeline: Pipeline | None = None) -> Findings:
    """Return one row for each thing that a check finds wrong. A run may pass its pipeline, to save time."""
    if check.find:
        return check.find(CheckedFarm(folder, farm, pipeline))
    with published_tables(folder) as connection:
        return warehouse.records(connection, f"checks/{check.name}")


CHECKS = (
    Check("files_readable", "scada_files", "No export is set aside.", files_set_aside, serious=True),
    Check(
        "sources_reachable",
        "scada_files",
        "The latest pull of each source succeeded.",
        failing_sources,
        serious=True,
    ),
    Check(
        "files_unchanged",
        "scada_files",
        "Nothing in scada/ has changed since it was read.",
        unread_files,
    ),
    Check(
        "no_notices",
        "scada_files",
        "farm.yaml leaves no data unused and names no unknown turbine, and all journal entries apply.",
        notices,
    ),
    Check("data_coverage", "raw_scada", "Each turbine has data for 80% of the latest 30 days."),
    Check(
        "data_freshness",
        "raw_scada",
        "Each turbine's last row is within alerts.silent_after_hours of now, or of the farm's end.",
        overdue_turbines,
    ),
    Check("rejected_rows", "cleaned_bins", "Cleaning rejected at most 25% of the latest 30 days' rows."),
    Check("prior_chain", "posteriors", "Each prior is the latest converged posterior.", serious=True),
    Check("converged_fits", "posteriors", "Each turbine's latest fit converged, and 98% of all its fits."),
    Check("adequate_reference", "daily_alarms", "Each turbine's reference holds 60 days of kept rows."),
    Check("no_open_incidents", "incidents", "No incident is open, but for dismissed ones."),
    Check(
        "up_to_date",
        "incidents",
        "All tables reflect the present files, settings and journal.",
        stale_results,
    ),
    Check(
        "alerts_delivered",
        "incidents",
        "No alert was given up on in the last 14 days. `wind-assets alerts DIR --retry` sends such again.",
        alerts_given_up,
    ),
    Check(
        "no_open_outages",
        "outages",
        "No turbine stands still at the end of its data, and none keeps tripping.",
        open_outages,
    ),
    Check(
        "no_findings",
        "findings",
        "No finding still lasts, and no reference period holds a fault.",
    ),
)
