"""The status of several farms, ranked by what they are losing."""

from collections import Counter
from collections.abc import Callable, Iterable
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

import duckdb

from wind_assets.alerts.clock import utc_now
from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.health.status import farm_status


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
