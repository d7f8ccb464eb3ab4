"""The checks of a farm's data, fits and turbines. Each gives a row for every problem that it finds."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

import duckdb

from wind_assets.alerts.channels import channels_of
from wind_assets.alerts.data import last_rows, overdue_turbines
from wind_assets.alerts.outbox import given_up_alerts, read_messages, utc_now
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import journal_digest
from wind_assets.farm.settings import Farm
from wind_assets.files import digest
from wind_assets.ingest.catalog import Catalog, listing, load_catalog
from wind_assets.ingest.inventory import is_data, take_inventory
from wind_assets.ingest.sources.pulling import latest_pulls
from wind_assets.pipeline.derived import DERIVED_TABLES
from wind_assets.pipeline.notices import settings_notices
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.publishing import is_published
from wind_assets.report.site import report_is_current
from wind_assets.results.overview import read_service_notices
from wind_assets.results.stops import read_present_stops, read_stop_events
from wind_assets.storage import warehouse
from wind_assets.wording.stops import stop_sentence
from wind_assets.wording.terms import minute

Problems = list[dict[str, Any]]

_REMEDY = "Turn scada_sensor on, or materialize the assets."
_RECENT_ALERTS = 10


@dataclass(frozen=True)
class CheckedFarm:
    folder: FarmFolder
    farm: Farm
    pipeline: Pipeline | None = None
    """Pipeline of a run that has just published, which spares planning again."""

    @cached_property
    def catalog(self) -> Catalog | None:
        return load_catalog(self.folder)


@dataclass(frozen=True)
class Check:
    name: str
    asset: str
    description: str
    find: Callable[[CheckedFarm], Problems] | None = None
    """The function that finds the problems, if `sql/checks/<name>.sql` does not."""
    serious: bool = False


def run_checks(checks: Iterable[Check], checked: CheckedFarm) -> dict[Check, Problems]:
    """The problems that each check finds.

    A check is left out while its tables do not exist. A check of a derived table cannot pass while months are
    missing from the warehouse, since an incident may lie in those. Only a serious check looks at a turbine
    that is out of service.
    """
    results, complete, out_of_service = {}, False, checked.farm.out_of_service(utc_now())
    with ExitStack() as stack:
        # While one connection is open, further ones cost almost nothing.
        with suppress(warehouse.NoResultsError):
            complete = _is_complete(stack.enter_context(warehouse.reading(checked.folder)))
        for check in checks:
            with suppress(warehouse.NoResultsError):
                problems = check.find(checked) if check.find else _query(checked, check.name)
                if not check.serious:
                    problems = [row for row in problems if row.get("turbine") not in out_of_service]
                if problems or complete or check.asset not in DERIVED_TABLES:
                    results[check] = problems
    return results


@contextmanager
def published_tables(folder: FarmFolder) -> Iterator[warehouse.Connection]:
    """As `warehouse.reading`, but tables in an earlier release's layout count as no results."""
    try:
        with warehouse.reading(folder) as tables:
            yield tables
    except (duckdb.BinderException, duckdb.CatalogException) as error:
        raise warehouse.from_another_release(folder) from error


def _query(checked: CheckedFarm, name: str) -> Problems:
    with published_tables(checked.folder) as tables:
        return warehouse.records(tables, f"checks/{name}")


def _is_complete(tables: warehouse.Connection) -> bool:
    return tables.execute("SELECT complete FROM bookkeeping.warehouse").fetchone() == (True,)


# --- Whether anything has changed ---


def has_exports(folder: FarmFolder, farm: Farm) -> bool:
    return any(map(is_data, take_inventory(folder.scada, farm.export_input)))


def outputs_are_current(pipeline: Pipeline) -> bool:
    """Whether the warehouse and the report show all stored partitions."""
    return is_published(pipeline) and report_is_current(pipeline.folder, pipeline.plan.farm)


def inputs_digest(folder: FarmFolder, files: str) -> str:
    """Digest of the settings, the journal and `files`, the listing of `scada/`."""
    # The time of farm.yaml, not its content: undoing a typo must count, so that the recovery is announced.
    return digest(files, folder.settings_file.stat().st_mtime_ns, journal_digest(folder))


def checks_digest(folder: FarmFolder, farm: Farm) -> str:
    """Digest of all that the checks depend on, except the clock."""
    master = warehouse.master_file(folder)
    return digest(
        inputs_digest(folder, listing(folder, farm)),
        master.exists() and master.stat().st_mtime_ns,
        given_up_alerts(folder),
        [pull.problem for pull in latest_pulls(folder, farm.sources)],
    )


# --- The checks that need more than one query ---


def _files_set_aside(checked: CheckedFarm) -> Problems:
    return [vars(problem) for problem in checked.catalog.problems] if checked.catalog else []


def _failing_sources(checked: CheckedFarm) -> Problems:
    failed = [pull for pull in latest_pulls(checked.folder, checked.farm.sources) if pull.problem]
    return [
        {
            "source": pull.name,
            "since": _stored_time(pull.failing_since, checked.farm),
            "problem": pull.problem,
        }
        for pull in failed
    ]


def _unread_files(checked: CheckedFarm) -> Problems:
    if checked.catalog and checked.catalog.listing == listing(checked.folder, checked.farm):
        return []
    return [{"problem": f"scada/, or a setting for reading it, has changed since it was read. {_REMEDY}"}]


def _stale_results(checked: CheckedFarm) -> Problems:
    if (unread := _unread_files(checked)) or not checked.catalog:
        return unread
    if checked.pipeline:
        with published_tables(checked.folder) as tables:
            if _is_complete(tables):
                return []
    try:
        pipeline = checked.pipeline or Pipeline(checked.folder, checked.farm, checked.catalog)
    except WindAssetsError as error:
        return [{"problem": str(error)}]
    plan, problems = pipeline.plan, []
    for stage in plan.stages:
        if months := [month for owner in plan.owners(stage) for month in pipeline.stale(stage, owner)]:
            problems.append(f"{stage} is missing or stale, the earliest in {min(months):%Y-%m}.")
    if not problems and not is_published(pipeline):
        problems.append("warehouse.duckdb is behind the results, the settings or the journal.")
    return [{"problem": f"{problem} {_REMEDY}"} for problem in problems]


def _notices(checked: CheckedFarm) -> Problems:
    catalog = checked.catalog
    notices = settings_notices(checked.farm, catalog.spans(), utc_now().date()) if catalog else []
    with suppress(warehouse.NoResultsError):
        notices += [row["problem"] for row in _query(checked, "journal_problems")]
        with published_tables(checked.folder) as tables:
            notices += read_service_notices(tables, checked.farm)
    return [{"notice": notice} for notice in notices]


def _overdue_turbines(checked: CheckedFarm) -> Problems:
    farm, now = checked.farm, utc_now()
    overdue = overdue_turbines(farm, last_rows(farm, checked.catalog), now) if checked.catalog else {}
    return [{"turbine": name, "last_data": minute(last, farm.zone)} for name, last in overdue.items()]


def _open_outages(checked: CheckedFarm) -> Problems:
    with published_tables(checked.folder) as tables:
        present = read_present_stops(tables)
        stops = [stop for event in read_stop_events(tables, checked.farm) for stop in event.stops]
    stopped = [(name, stop_sentence(stop, checked.farm.zone)) for name, stop in present.items()]
    tripping = [(stop.turbine, stop.sentences[0]) for stop in stops if stop.kind == "tripping"]
    return [{"turbine": turbine, "problem": sentence} for turbine, sentence in (*stopped, *tripping)]


def _alerts_given_up(checked: CheckedFarm) -> Problems:
    return [
        {
            "title": alert["title"],
            "channel": alert["channel"],
            "given_up_at": _stored_time(alert["given_up_at"], checked.farm),
            "problem": alert["problem"],
        }
        for alert in given_up_alerts(checked.folder)
    ]


def _stored_time(utc: str | None, farm: Farm) -> str:
    return minute(datetime.fromisoformat(utc) if utc else None, farm.zone)


def undelivered_alerts(folder: FarmFolder, farm: Farm) -> list[str]:
    """A sentence on each recent alert that a channel has not taken, with the reason."""
    channels = {channel.name for channel in channels_of(farm)}
    waiting = [
        f"'{message.title}' has NOT reached {delivery.channel}, and will be tried again. {delivery.problem}"
        for message in read_messages(folder, latest=_RECENT_ALERTS)
        for delivery in message.deliveries
        if delivery.channel in channels
        and delivery.problem
        and not (delivery.sent_at or delivery.given_up_at)
    ]
    lost = [f"'{alert['title']}' was given up for {alert['channel']}." for alert in given_up_alerts(folder)]
    return [*waiting, *lost[:_RECENT_ALERTS]]


CHECKS = (
    Check("files_readable", "scada_files", "No export is set aside.", _files_set_aside, serious=True),
    Check(
        "sources_reachable",
        "scada_files",
        "The latest pull of each source succeeded.",
        _failing_sources,
        serious=True,
    ),
    Check(
        "files_unchanged", "scada_files", "Nothing in scada/ has changed since it was read.", _unread_files
    ),
    Check(
        "no_notices",
        "scada_files",
        "farm.yaml leaves no data unused and names no unknown turbine, and all journal entries apply.",
        _notices,
    ),
    Check("data_coverage", "raw_scada", "Each turbine has data for 80% of the latest 30 days."),
    Check(
        "data_freshness",
        "raw_scada",
        "Each turbine's last row is within alerts.silent_after_hours of now, or of the farm's end.",
        _overdue_turbines,
    ),
    Check("rejected_rows", "cleaned_bins", "Cleaning rejected at most 25% of the latest 30 days' rows."),
    Check("prior_chain", "posteriors", "Each prior is the latest converged posterior.", serious=True),
    Check("converged_fits", "posteriors", "Each turbine's latest fit converged, and 98% of all its fits."),
    Check("adequate_reference", "daily_alarms", "Each turbine's reference holds 60 days of kept rows."),
    Check("no_open_incidents", "incidents", "No confirmed incident is open, but for dismissed ones."),
    Check(
        "up_to_date",
        "incidents",
        "All tables reflect the present files, settings and journal.",
        _stale_results,
    ),
    Check(
        "alerts_delivered",
        "incidents",
        "No alert was given up on in the last 14 days. `wind-assets alerts DIR --retry` sends such again.",
        _alerts_given_up,
    ),
    Check(
        "no_open_outages",
        "outages",
        "No turbine stands still at the end of its data, and none keeps tripping.",
        _open_outages,
    ),
    Check("no_findings", "findings", "No finding still lasts, and no reference period holds a fault."),
)
