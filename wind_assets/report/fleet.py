"""Each turbine's state, as the published tables give it."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from wind_assets.report.events import events_of, needs_attention
from wind_assets.report.overview import Overview
from wind_assets.report.records import Record, grouped, natural_order
from wind_assets.storage.warehouse import Connection, records

RECENT_DAYS = 7
# A calm day has no verdict either, so a day or two without one do not put a turbine's state in doubt.
_VERDICT_LASTS_DAYS = 3

Standing = Literal["alarm", "dismissed", "no_data", "reference", "ok"]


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
    events: list[Record]
    """This turbine's part of each."""
    stoppages: list[Record]
    findings: list[Record]
    warranty: Record | None
    incident_shares: list[Record]
    """How its incidents' lost energy is spread over their days."""

    @property
    def standing(self) -> Standing:
        if self.stoppages or any(map(needs_attention, self.events)):
            return "alarm"
        if any(event["end_day"] is None for event in self.events):
            return "dismissed"
        if self.status == "reference":
            return "reference"
        if self.day and self.last_judged and (self.day - self.last_judged).days < _VERDICT_LASTS_DAYS:
            return "ok"
        return "no_data"


@dataclass(frozen=True)
class Fleet:
    turbines: list[Turbine]
    first_day: date | None
    last_day: date | None

    def having(self, standing: Standing) -> list[Turbine]:
        return [turbine for turbine in self.turbines if turbine.standing == standing]


def read_fleet(connection: Connection, overview: Overview) -> Fleet:
    stops = [stop for stoppage in overview.stoppages for stop in stoppage["stops"]]
    incidents, stoppages, findings, warranty = (
        grouped(rows, "turbine") for rows in (overview.incidents, stops, overview.findings, overview.warranty)
    )
    shares = grouped(records(connection, "report/incident_shares"), "turbine")
    rows = {row["name"]: row for row in records(connection, "report/turbines", days=RECENT_DAYS)}
    turbines = [
        Turbine(
            **rows[name],
            events=events_of(incidents[name]),
            stoppages=stoppages[name],
            findings=findings[name],
            warranty=next(iter(warranty[name]), None),
            incident_shares=shares[name],
        )
        for name in sorted(rows, key=natural_order)
    ]
    first_day = min((turbine.first_row.date() for turbine in turbines), default=None)
    last_day = max((max(each.last_row.date(), each.day or date.min) for each in turbines), default=None)
    return Fleet(turbines, first_day, last_day)
