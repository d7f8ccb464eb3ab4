"""What both `status` and the report say about a farm, read from the published tables."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Literal, NamedTuple

from wind_assets.exports.catalog import Notice, Problem, load_catalog
from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.settings import Farm
from wind_assets.journal.entries import journal_digest
from wind_assets.pipeline.notices import settings_notices
from wind_assets.present.events import events_of, needs_attention, read_incidents
from wind_assets.present.records import Record, fill_gaps, grouped, natural_order
from wind_assets.present.stops import read_stoppages
from wind_assets.storage.warehouse import Connection, records


@dataclass(frozen=True)
class Overview:
    incidents: list[Record]
    events: list[Record]
    stoppages: list[Record]
    findings: list[Record]
    repairs: list[Record]
    modes: list[Record]
    journal_problems: list[str]
    warranty: list[Record]
    complete: bool
    """False in the middle of a backfill."""
    exports: str
    """The digest of the rows that the tables were computed from."""
    outdated_by: str | None
    """What has changed since they were: farm.yaml, journal.yaml or wind-assets."""

    @property
    def attention(self) -> list[Record]:
        """The stoppages and the open events, most lost energy first. `kind` tells them apart."""
        events = [event | {"kind": "incident"} for event in self.events if needs_attention(event)]
        return sorted([*self.stoppages, *events], key=lambda item: -(item["lost_energy_mwh"] or 0))


def attention_across(farms: Iterable[Record]) -> list[tuple[Record, Record]]:
    """What needs attention in several farms' status, each with its farm; most lost in a day first."""
    pairs = [(farm, item) for farm in farms for item in farm.get("needs_attention", ())]
    return sorted(pairs, key=lambda pair: -pair[1]["mwh_per_day"])


def read_overview(connection: Connection, folder: FarmFolder, farm: Farm) -> Overview:
    """Call it before any other query: it also makes an earlier release's tables readable."""
    older = fill_gaps(connection)
    (stamp,) = records(connection, "report/stamp")
    changed = {
        "farm.yaml": not older and stamp["settings"] != farm.results_digest(),
        "journal.yaml": not older and stamp["journal"] != journal_digest(folder),
        "wind-assets": older,
    }
    incidents = read_incidents(connection)
    ((newest,),) = connection.execute("SELECT max(day) FROM daily_alarms").fetchall()
    return Overview(
        incidents,
        [event | {"mwh_per_day": _daily_loss(event, newest)} for event in events_of(incidents)],
        read_stoppages(connection, farm),
        records(connection, "report/findings"),
        records(connection, "report/repairs"),
        records(connection, "report/modes"),
        [entry["problem"] for entry in records(connection, "report/journal") if entry["problem"]],
        [] if older or changed["farm.yaml"] or not stamp["complete"] else _warranty(connection, farm),
        stamp["complete"],
        stamp["exports"],
        next((name for name, differs in changed.items() if differs), None),
    )


def _daily_loss(event: Record, newest: date) -> float:
    """What its open incidents lose in a day, each as a mean since its onset."""
    lasting = [incident for incident in event["incidents"] if incident["end_day"] is None]
    return float(
        sum((each["lost_energy_mwh"] or 0) / ((newest - each["onset"]).days + 1) for each in lasting)
    )


def _warranty(connection: Connection, farm: Farm) -> list[Record]:
    if not (farm.warranted_curve or any(map(farm.warranted, farm.turbines))):
        return []
    # It needs SciPy, whose import would double the time that `status` takes.
    from wind_assets.present.warranty import against_warranty

    return against_warranty(connection, farm)


# JOINED:
# Each turbine's state, as the published tables give it.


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


# JOINED:
# What the user should know about the exports and the settings, whether or not there are results.


CSV_IS_BEHIND = (
    "incidents.csv is open in another program, or protected, so it still holds older results. Close it, and "
    "`wind-assets report` or the next run will replace it."
)


class InputNotices(NamedTuple):
    set_aside: tuple[Problem, ...]
    on_settings: list[str]
    on_files: tuple[Notice, ...]


def input_notices(folder: FarmFolder, farm: Farm) -> InputNotices:
    """From the last reading of the exports, and the settings as they are now."""
    if not (catalog := load_catalog(folder)):
        return InputNotices((), [], ())
    on_settings = settings_notices(farm, catalog.spans(), datetime.now(UTC).date())
    return InputNotices(catalog.problems, on_settings, catalog.notices)
