"""Checks of a farm's data, fits and turbines. Each returns what it finds wrong; nothing means a pass."""

from collections.abc import Callable
from dataclasses import dataclass

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.health.check_findings import (
    CheckedFarm,
    Findings,
    alerts_given_up,
    files_set_aside,
    notices,
    open_outages,
    overdue_turbines,
    published_tables,
    stale_results,
    unread_files,
)
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.storage import warehouse


@dataclass(frozen=True)
class Check:
    name: str
    asset: str
    description: str
    find: Callable[[CheckedFarm], Findings] | None = None
    """None where `sql/checks/<name>.sql` does the finding."""
    serious: bool = False
    between_runs: bool = False
    """Whether its result can change while no asset is materialized."""


def findings(check: Check, folder: FarmFolder, farm: Farm, pipeline: Pipeline | None = None) -> Findings:
    """One row for each thing that a check finds wrong. A run may pass its pipeline, to save time."""
    if check.find:
        return check.find(CheckedFarm(folder, farm, pipeline))
    with published_tables(folder) as connection:
        return warehouse.records(connection, f"checks/{check.name}")


CHECKS = (
    Check("files_readable", "scada_files", "No export is set aside.", files_set_aside, serious=True),
    Check(
        "files_unchanged",
        "scada_files",
        "Nothing in scada/ has changed since it was read.",
        unread_files,
        between_runs=True,
    ),
    Check(
        "no_notices",
        "scada_files",
        "farm.yaml leaves no data unused and names no unknown turbine, and all journal entries apply.",
        notices,
        between_runs=True,
    ),
    Check("data_coverage", "raw_scada", "Each turbine has data for 80% of the latest 30 days."),
    Check(
        "data_freshness",
        "raw_scada",
        "Each turbine's last row is within alerts.silent_after_hours of now, or of the farm's end.",
        overdue_turbines,
        between_runs=True,
    ),
    Check("rejected_rows", "cleaned_bins", "Cleaning rejected at most 25% of the latest 30 days' rows."),
    Check("prior_chain", "posteriors", "Each prior is the latest converged posterior.", serious=True),
    Check("converged_fits", "posteriors", "Each turbine's latest fit converged, and 98% of all its fits."),
    Check("adequate_reference", "daily_alarms", "Each turbine's reference holds 60 days of kept rows."),
    Check(
        "no_open_incidents", "incidents", "No incident is open, but for dismissed ones.", between_runs=True
    ),
    Check(
        "up_to_date",
        "incidents",
        "All tables reflect the present files, settings and journal.",
        stale_results,
        between_runs=True,
    ),
    Check(
        "alerts_delivered",
        "incidents",
        "No alert was given up on in the last 14 days. `wind-assets alerts DIR --retry` sends such again.",
        alerts_given_up,
        between_runs=True,
    ),
    Check(
        "no_open_outages",
        "outages",
        "No turbine stands still at the end of its data, and none keeps tripping.",
        open_outages,
        between_runs=True,
    ),
    Check(
        "no_findings",
        "findings",
        "No finding still lasts, and no reference period holds a fault.",
        between_runs=True,
    ),
)
