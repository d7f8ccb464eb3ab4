"""The state of the fleet, as the published tables give it."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, Literal

from wind_assets.farm.settings import Farm
from wind_assets.files import slug
from wind_assets.storage.warehouse import Connection, records

RECENT_DAYS = 7
# A calm day has no verdict either, so a day or two without one do not put a turbine's state in doubt.
_VERDICT_LASTS_DAYS = 3

Record = dict[str, Any]
Standing = Literal["alarm", "no_data", "reference", "ok"]


@dataclass(frozen=True)
class Turbine:
    name: str
    first_row: datetime
    last_row: datetime
    newest_data: datetime | None
    """The last row that has both wind and power."""
    day: date | None
    """The day of `status` and `note`; None until `daily_alarms` is published."""
    status: str | None
    note: str | None
    last_judged: date | None
    performance_ratio: float | None
    incidents: list[Record]
    reference_curves: list[Record]

    @property
    def page(self) -> str:
        return turbine_page(self.name)

    @property
    def open_incident(self) -> Record | None:
        return next((incident for incident in self.incidents if incident["end_day"] is None), None)

    @property
    def standing(self) -> Standing:
        if self.open_incident:
            return "alarm"
        if self.status == "reference":
            return "reference"
        if self.day and self.last_judged and (self.day - self.last_judged).days < _VERDICT_LASTS_DAYS:
            return "ok"
        return "no_data"


@dataclass(frozen=True)
class Fleet:
    turbines: list[Turbine]
    incidents: list[Record]
    """Open ones, the costliest first; then past ones, the latest first."""
    complete: bool
    settings_changed: bool

    @property
    def first_day(self) -> date | None:
        return min((turbine.first_row.date() for turbine in self.turbines), default=None)

    @property
    def last_day(self) -> date | None:
        return max((max(t.last_row.date(), t.day or date.min) for t in self.turbines), default=None)

    def having(self, standing: Standing) -> list[Turbine]:
        return [turbine for turbine in self.turbines if turbine.standing == standing]


def turbine_page(name: str) -> str:
    return f"turbines/{slug(name)}.html"


def read_fleet(connection: Connection, farm: Farm) -> Fleet:
    incidents = records(connection, "report/incidents")
    own_incidents, curves = _by_turbine(incidents), _by_turbine(records(connection, "report/references"))
    rows = sorted(records(connection, "report/turbines", days=RECENT_DAYS), key=_natural_order)
    turbines = [
        Turbine(**row, incidents=own_incidents[row["name"]], reference_curves=curves[row["name"]])
        for row in rows
    ]
    ((complete, settings),) = connection.execute(
        "SELECT complete, settings FROM bookkeeping.warehouse"
    ).fetchall()
    return Fleet(turbines, incidents, complete, settings != farm.results_digest())


def _by_turbine(rows: list[Record]) -> defaultdict[str, list[Record]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row["turbine"]].append(row)
    return grouped


def _natural_order(row: Record) -> tuple[str, str]:
    """T2 before T10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), row["name"].casefold()), row["name"]
