"""The owner's month as a printable page and as a workbook."""

from collections.abc import Iterator
from datetime import datetime
from operator import attrgetter
from typing import Any

from wind_assets.farm.commercial import CATEGORIES
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_time
from wind_assets.files import write_text
from wind_assets.records.energy import OwnersMonth, Totals
from wind_assets.report.links import Documents
from wind_assets.report.pages import render
from wind_assets.wording.terms import NEGLIGIBLE

_STOP_HEADINGS = (
    *("outage_id", "turbine", "start, local", "end, local"),
    *("start, UTC", "end, UTC", "hours in the month", "MWh in the month", "category", "excused"),
    *("code", "message", "state", "allocation", "notes"),
)


def month_html(month: OwnersMonth, farm: Farm) -> str:
    """The page, which needs no other file and runs no script."""
    totals = month.totals
    return render(
        "month.html",
        month=month,
        farm=farm,
        local=lambda time: _local(time, farm),
        categories=[
            name
            for name in CATEGORIES
            if max(totals.hours_by_category[name], totals.mwh_by_category[name]) >= NEGLIGIBLE
        ],
    )


def write_month(folder: FarmFolder, farm: Farm, month: OwnersMonth) -> Documents:
    """Write the page and the workbook into the farm's `monthly/` folder."""
    from wind_assets.report.workbooks import write_sheets

    page, workbook = (folder.root / "monthly" / f"{month.month}.{kind}" for kind in ("html", "xlsx"))
    write_text(page, month_html(month, farm))
    turbines = [
        {"turbine": row.turbine, "contract_availability": row.contract_availability, **_flat(row.totals)}
        for row in month.turbines
    ]
    stops = [
        [
            *(stop.outage_id, stop.turbine, _local(stop.start_time, farm), _local(stop.end_time, farm)),
            *(stop.start_time, stop.end_time, stop.hours, stop.lost_energy_mwh, stop.category, stop.excused),
            *(stop.code, stop.message, stop.state, stop.allocation_id, "\n".join(stop.notes) or None),
        ]
        for stop in month.stops
    ]
    details = attrgetter("start_time", "end_time", "category", "note", "author", "time")
    allocations = [[row.incident_id, row.turbine or "all", *details(row)] for row in month.allocations]
    sheets: dict[str, list[Any]] = {
        "Summary": [("item", "value"), *_summary(month)],
        "Turbines": [list(turbines[0]), *(list(row.values()) for row in turbines)],
        "Stops": [_STOP_HEADINGS, *stops],
        "Allocations": [
            ["allocation", "turbines", "from, UTC", "to, UTC", "category", "note", "author", "made, UTC"],
            *allocations,
        ],
    }
    write_sheets(sheets, workbook)
    return Documents(page, workbook)


def _local(time: datetime | None, farm: Farm) -> datetime | None:
    return time and local_time(time, farm.zone).replace(tzinfo=None)


def _flat(totals: Totals) -> dict[str, Any]:
    """The figures under the names of `monthly_energy`."""
    plain = {name: value for name, value in vars(totals).items() if not isinstance(value, dict)}
    hours = {f"{name}_hours": value for name, value in totals.hours_by_category.items()}
    return plain | hours | {f"{name}_mwh": value for name, value in totals.mwh_by_category.items()}


def _summary(month: OwnersMonth) -> Iterator[tuple[str, Any]]:
    yield from ((name, getattr(month, name)) for name in ("farm", "month", "timezone", "complete"))
    yield from _flat(month.totals).items()
    for part in ("budget", "budget_year", "contract", "contract_year"):
        if figures := getattr(month, part):
            yield from ((f"{part}: {name}", value) for name, value in vars(figures).items())
