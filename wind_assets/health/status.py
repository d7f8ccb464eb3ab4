"""A farm's status as plain values: what `wind-assets status --json` prints."""

from dataclasses import asdict
from typing import Any

from wind_assets.alerts.outbox import given_up_alerts, read_messages
from wind_assets.exports.catalog import Notice, listing, load_catalog
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.report.account import read_account
from wind_assets.report.events import is_dismissed
from wind_assets.report.freshness import csv_is_behind
from wind_assets.report.notices import CSV_IS_BEHIND, input_notices
from wind_assets.report.overview import read_overview
from wind_assets.report.records import natural_order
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
