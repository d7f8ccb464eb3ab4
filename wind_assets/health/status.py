"""A farm's status as plain values: what `wind-assets status --json` prints."""

from dataclasses import asdict
from typing import Any

from wind_assets.alerts.outbox import read_messages
from wind_assets.exports.catalog import Catalog, listing, load_catalog
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.storage import warehouse

_ALERTS_SHOWN = 5


def farm_status(folder: FarmFolder, farm: Farm) -> dict[str, Any]:
    catalog = load_catalog(folder)
    status: dict[str, Any] = {
        "farm": farm.name,
        "up_to_date": False,
        "turbines": [],
        "open_incidents": [],
        "past_incidents": [],
        "set_aside": [asdict(problem) for problem in catalog.problems] if catalog else [],
        "notices": [asdict(notice) for notice in catalog.notices] if catalog else [],
    }
    try:
        status |= _results(folder, farm, catalog)
    except warehouse.NoResultsError:
        # Files that were set aside are worth showing even when they leave no results.
        if not status["set_aside"]:
            raise
    status["alerts"] = [asdict(message) for message in read_messages(folder, latest=_ALERTS_SHOWN)]
    return status


def _results(folder: FarmFolder, farm: Farm, catalog: Catalog | None) -> dict[str, Any]:
    with warehouse.reading(folder) as tables:
        incidents = warehouse.records(tables, "status/incidents")
        built_from = tables.execute(
            "SELECT settings, exports, complete FROM bookkeeping.warehouse"
        ).fetchone()
        return {
            "up_to_date": catalog is not None
            and catalog.listing == listing(folder, farm)
            and built_from == (farm.results_digest(), catalog.content, True),
            "turbines": warehouse.records(tables, "status/fleet"),
            "open_incidents": [incident for incident in incidents if not incident["end_day"]],
            "past_incidents": [incident for incident in incidents if incident["end_day"]],
        }
