"""These functions gather what `wind-assets status` shows, for one farm or for several."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import duckdb

from wind_assets.alerts.clock import utc_now
from wind_assets.alerts.data import overdue_before
from wind_assets.alerts.outbox import given_up_alerts, read_messages
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.files import digest, read_json, write_json
from wind_assets.ingest.catalog import Notice, listing, load_catalog
from wind_assets.ingest.sources.pulling import latest_pulls
from wind_assets.report.site import csv_is_behind
from wind_assets.results.account import read_account
from wind_assets.results.overview import (
    CSV_IS_BEHIND,
    FarmStatus,
    PortfolioFarm,
    Turbine,
    TurbineStatus,
    input_notices,
    read_fleet,
    read_overview,
)
from wind_assets.results.records import natural_order
from wind_assets.storage import warehouse

_ALERTS_SHOWN = 5


def farm_status(folder: FarmFolder, farm: Farm) -> FarmStatus:
    """Read a farm's status from its published tables, its last reading of the exports and its outbox."""
    inputs = input_notices(folder, farm)
    status = FarmStatus(farm=farm.name, price=farm.price, set_aside=list(inputs.set_aside))
    status.notices += [Notice("farm.yaml", text) for text in inputs.on_settings]
    try:
        _add_results(status, folder, farm)
    except warehouse.NoResultsError:
        # Files that were set aside or skipped are worth showing even when they leave no results.
        if not (inputs.set_aside or inputs.on_files):
            raise
    status.notices += [Notice("incidents.csv", CSV_IS_BEHIND)] if csv_is_behind(folder) else []
    status.notices += inputs.on_files
    status.sources = latest_pulls(folder, farm.sources)
    status.alerts = [asdict(message) for message in read_messages(folder, latest=_ALERTS_SHOWN)]
    status.alerts_given_up = given_up_alerts(folder)
    return status


def _add_results(status: FarmStatus, folder: FarmFolder, farm: Farm) -> None:
    catalog = load_catalog(folder)
    with warehouse.reading(folder) as tables:
        overview = read_overview(tables, folder, farm)
        fleet = {turbine.name: turbine for turbine in read_fleet(tables, overview).turbines}
        turbines = [
            _turbine_status(row, fleet[row["turbine"]]) for row in warehouse.records(tables, "status/fleet")
        ]
        status.energy = read_account(tables)
    standing = [incident for incident in overview.incidents if not incident.is_dismissed]
    standing.sort(key=lambda incident: -(incident.lost_energy_mwh or 0))
    status.up_to_date = (
        catalog is not None
        and (catalog.listing, catalog.content) == (listing(folder, farm), overview.exports)
        and overview.complete
        and not overview.outdated_by
    )
    status.turbines = sorted(turbines, key=lambda turbine: natural_order(turbine.turbine))
    status.needs_attention = overview.attention
    status.open_incidents = [incident for incident in standing if not incident.end_day]
    status.past_incidents = [incident for incident in standing if incident.end_day]
    status.dismissed_incidents = [incident for incident in overview.incidents if incident.is_dismissed]
    status.findings, status.repairs = overview.findings, overview.repairs
    status.recognised_modes, status.warranted_energy = overview.modes, overview.warranty
    status.notices += [Notice("Stops", overview.hint)] if overview.hint else []
    status.notices += [Notice("journal.yaml", problem) for problem in overview.journal_problems]


def news_of(status: FarmStatus, folder: FarmFolder) -> FarmStatus:
    """Return the status without the findings, repairs, modes and alerts that the last `run` had already."""
    record, now, new = folder.state / "printed.json", set[str](), {}
    before = set(read_json(record) or ())
    names: dict[str, Callable[[Any], object]] = {
        "findings": lambda each: (each.turbine, each.kind, each.found_day, each.end_day),
        "repairs": lambda each: (each.incident_id, each.outcome),
        "recognised_modes": lambda each: each.sentence,
        "alerts": lambda each: (each["id"], each["deliveries"]),
    }
    for part, name_of in names.items():
        named = [(digest(part, name_of(each)), each) for each in getattr(status, part)]
        now.update(name for name, _ in named)
        new[part] = [each for name, each in named if name not in before]
    if now != before:
        write_json(record, sorted(now))
    earlier = []
    if left_out := len(status.findings) - len(new["findings"]):
        earlier.append(Notice("Findings", f"{left_out} from earlier runs. `wind-assets status` lists them."))
    return replace(status, **new, notices=status.notices + earlier)  # type: ignore[arg-type]


def _turbine_status(row: warehouse.TableRow, turbine: Turbine) -> TurbineStatus:
    """Return a turbine's status. A verdict is on the hours that it ran, so `ok` may turn into `stopped`."""
    if turbine.stopped_since and row["status"] == "ok":
        row = row | {"status": "stopped"}
    return TurbineStatus(**row, stopped_since=turbine.stopped_since, is_judged=turbine.is_judged)


def portfolio_status(
    directories: Iterable[Path], prepare: Callable[[FarmFolder, Farm], object] | None = None
) -> list[PortfolioFarm]:
    """Return the farms, the one that loses most MWh a day first, and any that cannot be read last.

    Farms of the same name get their folder's name added. `prepare` is called for each farm before it is read.
    """
    farms = [_read_farm(folder, prepare) for folder in dict.fromkeys(map(FarmFolder.at, directories))]
    names = Counter(farm.farm for farm in farms)
    for farm in farms:
        if names[farm.farm] > 1:
            farm.farm += f" ({Path(farm.folder).name})"
    return sorted(farms, key=_urgency, reverse=True)


def _urgency(farm: PortfolioFarm) -> tuple[float, int]:
    return (
        (farm.status.losing_mwh_per_day, farm.status.turbines_needing_attention) if farm.status else (-1, 0)
    )


def _read_farm(folder: FarmFolder, prepare: Callable[[FarmFolder, Farm], object] | None) -> PortfolioFarm:
    found = PortfolioFarm(farm=folder.root.name, folder=str(folder.root))
    try:
        farm = folder.settings()
        found.farm = farm.name
        if prepare:
            prepare(folder, farm)
        found.status = farm_status(folder, farm)
        found.remarks, found.has_old_data = _remarks(found.status, farm), bool(_late(found.status, farm))
    except (WindAssetsError, OSError, duckdb.Error) as error:
        found.error = str(error)
    return found


def _late(status: FarmStatus, farm: Farm) -> int:
    """Return the number of turbines without recent data."""
    overdue = overdue_before(farm, utc_now())
    return sum(each.last_data < overdue for each in status.turbines)


def _remarks(status: FarmStatus, farm: Farm) -> list[str]:
    learning = sum(each.status == "reference" for each in status.turbines)
    counts = {
        "turbines without recent data": _late(status, farm),
        "turbines still learning": learning,
        "turbines not judged": max(status.turbines_not_judged - learning, 0),
        "turbines standing still": sum(bool(each.stopped_since) for each in status.turbines),
        "sources failing": sum(bool(pull.problem) for pull in status.sources),
        "files set aside": len(status.set_aside),
        "alerts given up": len(status.alerts_given_up),
        "findings": sum(finding.end_day is None for finding in status.findings),
        "notices": len(status.notices),
    }
    behind = [] if status.up_to_date else ["results are behind"]
    return behind + [f"{label}: {count}" for label, count in counts.items() if count]
