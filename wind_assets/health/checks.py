"""Checks of a farm's data and fits. Each returns what it finds wrong; nothing means that it passes."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from typing import Any

from wind_assets.alerts.silence import last_rows, utc_now
from wind_assets.exports.catalog import load_catalog
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.storage import warehouse

Findings = list[dict[str, Any]]


@dataclass(frozen=True)
class Check:
    name: str
    asset: str
    description: str
    serious: bool = False
    find: Callable[[FarmFolder, Farm], Findings] | None = None
    """None where `sql/checks/<name>.sql` does the finding."""


def findings(check: Check, folder: FarmFolder, farm: Farm) -> Findings:
    if check.find:
        return check.find(folder, farm)
    with warehouse.reading(folder) as connection:
        return warehouse.records(connection, f"checks/{check.name}")


def _set_aside(folder: FarmFolder, farm: Farm) -> Findings:
    catalog = load_catalog(folder)
    return [vars(problem) for problem in catalog.problems] if catalog else []


def _overdue(folder: FarmFolder, farm: Farm) -> Findings:
    catalog = load_catalog(folder)
    due = min(utc_now(), datetime.combine(farm.end, time.max)) if farm.end else utc_now()
    return [
        {"turbine": name, "last_data": last}
        for name, last in (last_rows(farm, catalog, utc_now()) if catalog else {}).items()
        if due - last > timedelta(hours=farm.alerts.silent_after_hours)
    ]


CHECKS = (
    Check("files_readable", "scada_files", "No export has been set aside.", serious=True, find=_set_aside),
    Check("data_coverage", "raw_scada", "Each turbine has data for 80% of the latest 30 days."),
    Check(
        "data_freshness",
        "raw_scada",
        "Each turbine's last row is within alerts.silent_after_hours of now, or of the farm's end.",
        find=_overdue,
    ),
    Check("rejected_rows", "cleaned_bins", "Cleaning rejected at most 25% of the latest 30 days' rows."),
    Check("prior_chain", "posteriors", "Each prior is the latest converged posterior.", serious=True),
    Check("converged_fits", "posteriors", "Each turbine's latest fit converged, and 98% of all its fits."),
    Check("adequate_reference", "daily_alarms", "Each turbine's reference holds 60 days of kept rows."),
)
