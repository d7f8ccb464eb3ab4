"""The status of a farm, and of a portfolio."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import duckdb

from wind_assets.alerts.data import overdue_turbines
from wind_assets.alerts.outbox import given_up_alerts, read_messages, utc_now
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_midnight
from wind_assets.files import digest, read_json, write_json
from wind_assets.ingest.catalog import Notice
from wind_assets.ingest.sources.pulling import latest_pulls
from wind_assets.pipeline.published import are_final
from wind_assets.pipeline.summaries import is_of_this_release
from wind_assets.records.status import FarmStatus, PortfolioFarm, Turbine, TurbineStatus
from wind_assets.report.site import last_build, report_is_behind_tables
from wind_assets.results.issued import IssuedReports
from wind_assets.results.overview import (
    input_notices,
    is_behind_exports,
    read_account,
    read_fleet,
    read_overview,
    read_production_notices,
    read_service_notices,
)
from wind_assets.results.periods import read_latest_month
from wind_assets.results.reading import record_of
from wind_assets.storage import warehouse
from wind_assets.wording.issuing import damage_notice
from wind_assets.wording.revenue import prices_note
from wind_assets.wording.status import (
    ACCOUNT_AWAITS_RUN,
    CSV_IS_BEHIND,
    REPORT_IS_BEHIND,
    earlier_findings,
    portfolio_remarks,
)

_ALERTS_SHOWN = 5


def farm_status(folder: FarmFolder, farm: Farm | None = None, *, is_served: bool = False) -> FarmStatus:
    """Status from the published tables, the exports' catalog and the outbox. `farm` is its settings.

    `is_served` overlooks that the tables and the report lag behind the journal, as after each entry.
    """
    farm = farm or folder.settings()
    inputs = input_notices(folder, farm)
    status = FarmStatus(
        farm=farm.name,
        price=farm.price,
        currency=farm.reporting_currency,
        prices_note=prices_note(farm),
        set_aside=list(inputs.set_aside),
        timezone=farm.timezone or "UTC",
    )
    status.notices += [Notice("farm.yaml", text) for text in inputs.on_settings]
    try:
        _add_results(status, folder, farm, is_served)
    except warehouse.NoResultsError:
        # Files that were set aside or skipped are worth showing even when they leave no results.
        if not (inputs.set_aside or inputs.on_files):
            raise
    status.notices += [Notice("incidents.csv", CSV_IS_BEHIND)] if last_build(folder).csv_is_behind else []
    if not is_served and report_is_behind_tables(folder):
        status.notices.append(Notice("report/", REPORT_IS_BEHIND))
    status.notices += inputs.on_files
    status.sources = latest_pulls(folder, farm.sources)
    status.alerts = [asdict(message) for message in read_messages(folder, latest=_ALERTS_SHOWN)]
    status.alerts_given_up = given_up_alerts(folder)
    return status


def _add_results(status: FarmStatus, folder: FarmFolder, farm: Farm, is_served: bool) -> None:
    with warehouse.reading(folder) as tables:
        overview = read_overview(tables, folder, farm)
        is_current = overview.outdated_by in (None, is_served and "journal.yaml")
        status.up_to_date = is_current and overview.complete and not is_behind_exports(tables, folder, farm)
        status.turbines = list(map(_turbine_status, read_fleet(tables, overview).turbines))
        status.energy = read_account(tables)
        status.issued_reports = IssuedReports(tables, folder, farm, overview.incidents).periods
        status.notices += [Notice("farm.yaml", text) for text in read_service_notices(tables, farm)]
        status.notices += [Notice("temperatures", text) for text in overview.silent_sensors]
        if year := status.energy.get("last_12_months"):
            since = local_midnight(year.first_day, farm.zone)
            period = f"production since {year.first_day}"
            status.notices += [
                Notice(period, text) for text in read_production_notices(tables, since, datetime.max)
            ]
    counted = [incident for incident in overview.incidents if not incident.is_dismissed]
    counted.sort(key=lambda incident: -(incident.lost_energy_mwh or 0))
    status.needs_attention, status.watched = overview.attention, overview.watched
    status.open_incidents = [incident for incident in counted if not incident.end_day]
    status.past_incidents = [incident for incident in counted if incident.end_day]
    status.dismissed_incidents = [incident for incident in overview.incidents if incident.is_dismissed]
    status.findings, status.repairs = overview.findings, overview.repairs
    status.recognised_modes, status.warranted_energy = overview.modes, overview.warranty
    status.notices += [] if status.energy else [Notice("Energy", ACCOUNT_AWAITS_RUN)]
    status.notices += [Notice("Stops", overview.hint)] if overview.hint else []
    status.notices += [Notice("journal.yaml", problem) for problem in overview.journal_problems]
    issues = (issue for period in status.issued_reports for issue in period.issues)
    status.notices += [Notice("issued/", damage_notice(issue)) for issue in issues if issue.altered]


def news_of(status: FarmStatus, folder: FarmFolder) -> FarmStatus:
    """The status without the findings, repairs, modes and alerts that the last `run` printed."""
    record, printed, new = folder.state / "printed.json", set[str](), {}
    before = set(read_json(record) or ())
    identities: dict[str, Callable[[Any], object]] = {
        "findings": lambda finding: (finding.turbine, finding.kind, finding.found_day, finding.end_day),
        "repairs": lambda repair: (repair.incident_id, repair.outcome),
        "recognised_modes": lambda mode: mode.sentence,
        "alerts": lambda message: (message["id"], message["deliveries"]),
    }
    for part, identity in identities.items():
        items = [(digest(part, identity(item)), item) for item in getattr(status, part)]
        printed.update(key for key, _ in items)
        new[part] = [item for key, item in items if key not in before]
    if printed != before:
        write_json(record, sorted(printed))
    left_out = len(status.findings) - len(new["findings"])
    earlier = [Notice("Findings", earlier_findings(left_out))] if left_out else []
    return replace(status, **new, notices=status.notices + earlier)  # type: ignore[arg-type]


def _turbine_status(turbine: Turbine) -> TurbineStatus:
    # A verdict covers only the hours that a turbine ran, so one that is `ok` may be standing still.
    status = "stopped" if turbine.stopped_since and turbine.status == "ok" else turbine.status
    others = {"turbine": turbine.name, "last_data": turbine.last_row, "is_judged": turbine.is_judged}
    return record_of(TurbineStatus, vars(turbine), status=status, **others)


def portfolio_status(
    folders: Iterable[FarmFolder], prepare: Callable[[FarmFolder, Farm], object] | None = None
) -> list[PortfolioFarm]:
    """The farms, most MWh lost in a day first, and any that cannot be read last.

    Farms of the same name get their folder's name added. `prepare` is called for a farm before it is read.
    """
    farms = [portfolio_farm(folder, prepare) for folder in dict.fromkeys(folders)]
    names = Counter(farm.farm for farm in farms)
    for farm in farms:
        if names[farm.farm] > 1:
            farm.farm += f" ({Path(farm.folder).name})"
    return sorted(farms, key=_urgency, reverse=True)


def _urgency(farm: PortfolioFarm) -> tuple[float, int]:
    return (
        (farm.status.losing_mwh_per_day, farm.status.turbines_needing_attention) if farm.status else (-1, 0)
    )


def portfolio_farm(
    folder: FarmFolder, prepare: Callable[[FarmFolder, Farm], object] | None = None, is_served: bool = False
) -> PortfolioFarm:
    """`is_served` is as in `farm_status`, and also leaves out the month, and what the queue itself lists."""
    found = PortfolioFarm(farm=folder.root.name, folder=str(folder.root))
    try:
        farm = folder.settings()
        found.farm = farm.name
        if prepare:
            prepare(folder, farm)
        found.status = farm_status(folder, farm, is_served=is_served)
        last_rows = {turbine.turbine: turbine.last_data for turbine in found.status.turbines}
        late = len(overdue_turbines(farm, last_rows, utc_now()))
        found.remarks, found.has_old_data = portfolio_remarks(found.status, late, is_served), bool(late)
        if found.status.turbines and not is_served:
            with warehouse.reading(folder) as tables:
                if is_of_this_release(tables) and are_final(tables, farm):
                    found.latest_month = read_latest_month(tables, farm)
    except (WindAssetsError, OSError, duckdb.Error) as error:
        found.error = str(error)
    return found
