"""A farm's status as plain values: what `wind-assets status --json` prints."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import asdict
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

import duckdb

from wind_assets.alerts.clock import utc_now
from wind_assets.alerts.outbox import given_up_alerts, read_messages
from wind_assets.errors import WindAssetsError
from wind_assets.exports.catalog import Notice, listing, load_catalog
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.present.account import read_account
from wind_assets.present.events import is_dismissed
from wind_assets.present.overview import CSV_IS_BEHIND, input_notices, read_overview
from wind_assets.present.records import natural_order
from wind_assets.report.site import csv_is_behind
from wind_assets.storage import warehouse

_ALERTS_SHOWN = 5
_LISTS = (
    "turbines",
    "needs_attention",
    "open_incidents",
    "past_incidents",
    "dismissed_incidents",
    "findings",
    "repairs",
    "recognised_modes",
    "warranted_energy",
    "notices",
)


def farm_status(folder: FarmFolder, farm: Farm) -> dict[str, Any]:
    """The keys are described in docs/report.md."""
    inputs = input_notices(folder, farm)
    status: dict[str, Any] = {"farm": farm.name, "up_to_date": False} | {name: [] for name in _LISTS}
    status |= {"energy": {}, "price": farm.price and farm.price.model_dump()}
    status["set_aside"] = [asdict(problem) for problem in inputs.set_aside]
    try:
        status |= _results(folder, farm)
    except warehouse.NoResultsError:
        # Files that were set aside or skipped are worth showing even when they leave no results.
        if not (inputs.set_aside or inputs.on_files):
            raise
    notices = [Notice("farm.yaml", text) for text in inputs.on_settings] + status["notices"]
    notices += [Notice("incidents.csv", CSV_IS_BEHIND)] if csv_is_behind(folder) else []
    status["notices"] = [asdict(notice) for notice in (*notices, *inputs.on_files)]
    status["alerts"] = [asdict(message) for message in read_messages(folder, latest=_ALERTS_SHOWN)]
    status["alerts_given_up"] = given_up_alerts(folder)
    return status


def _results(folder: FarmFolder, farm: Farm) -> dict[str, Any]:
    catalog = load_catalog(folder)
    with warehouse.reading(folder) as tables:
        overview = read_overview(tables, folder, farm)
        turbines, account = warehouse.records(tables, "status/fleet"), read_account(tables)
    standing = [incident for incident in overview.incidents if not is_dismissed(incident)]
    standing.sort(key=lambda incident: -(incident["lost_energy_mwh"] or 0))
    return {
        "up_to_date": catalog is not None
        and (catalog.listing, catalog.content) == (listing(folder, farm), overview.exports)
        and overview.complete
        and not overview.outdated_by,
        "turbines": sorted(turbines, key=lambda turbine: natural_order(turbine["turbine"])),
        "needs_attention": overview.attention,
        "open_incidents": [incident for incident in standing if not incident["end_day"]],
        "past_incidents": [incident for incident in standing if incident["end_day"]],
        "dismissed_incidents": list(filter(is_dismissed, overview.incidents)),
        "findings": overview.findings,
        "repairs": overview.repairs,
        "recognised_modes": overview.modes,
        "warranted_energy": overview.warranty,
        "energy": account,
        "notices": [Notice("journal.yaml", problem) for problem in overview.journal_problems],
    }


# JOINED:
# The status of several farms, ranked by what they are losing.


def portfolio_status(
    directories: Iterable[Path], prepare: Callable[[FarmFolder, Farm], object] | None = None
) -> list[dict[str, Any]]:
    """Each farm's status, with `folder`, `error` and the totals of what needs attention.

    The farm that loses most MWh a day comes first. One that cannot be read has only `farm`, `folder` and
    `error`, and comes last. Farms of the same name get their folder's name added.
    `prepare` is called for each farm before its status is read.
    """
    farms = [_summary(folder, prepare) for folder in dict.fromkeys(map(FarmFolder.at, directories))]
    names = Counter(farm["farm"] for farm in farms)
    for farm in farms:
        if names[farm["farm"]] > 1:
            farm["farm"] += f" ({Path(farm['folder']).name})"
    readable = [farm for farm in farms if not farm["error"]]
    readable.sort(key=lambda farm: (-farm["losing_mwh_per_day"], -farm["turbines_needing_attention"]))
    return readable + [farm for farm in farms if farm["error"]]


def _summary(folder: FarmFolder, prepare: Callable[[FarmFolder, Farm], object] | None) -> dict[str, Any]:
    known = {"farm": folder.root.name, "folder": str(folder.root)}
    try:
        farm = folder.settings()
        known["farm"] = farm.name
        if prepare:
            prepare(folder, farm)
        status = farm_status(folder, farm)
    except (WindAssetsError, OSError, duckdb.Error) as error:
        return known | {"error": str(error)}
    items = status["needs_attention"]
    losing = sum(item["mwh_per_day"] for item in items)
    totals = {
        "error": None,
        "turbines_needing_attention": len({name for item in items for name in item["turbines"]}),
        "losing_mwh_per_day": losing,
        "losing_per_day": farm.price and losing * farm.price.per_mwh,
        "last_data": max((turbine["last_data"] for turbine in status["turbines"]), default=None),
        "remarks": _remarks(status, farm),
    }
    return known | totals | status


def _remarks(status: dict[str, Any], farm: Farm) -> list[str]:
    """Short reasons why the farm's own status is worth reading, besides what needs attention."""
    turbines = status["turbines"]
    due = min(utc_now(), datetime.combine(farm.end, time.max)) if farm.end else utc_now()
    overdue = due - timedelta(hours=farm.alerts.silent_after_hours)
    counts = {
        "turbines without recent data": sum(each["last_data"] < overdue for each in turbines),
        "turbines still learning": sum(each["status"] == "reference" for each in turbines),
        "files set aside": len(status["set_aside"]),
        "alerts given up": len(status["alerts_given_up"]),
        "findings": sum(finding["end_day"] is None for finding in status["findings"]),
        "notices": len(status["notices"]),
    }
    behind = [] if status["up_to_date"] else ["results are behind"]
    return behind + [f"{label}: {count}" for label, count in counts.items() if count]
