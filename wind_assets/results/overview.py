"""These typed records are what `status` and the report say about a whole farm."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from wind_assets.farm.folder import FarmFolder
from wind_assets.farm.journal import journal_digest
from wind_assets.farm.settings import Farm, Price
from wind_assets.ingest.catalog import Notice, Problem, load_catalog
from wind_assets.ingest.sources.pulling import PullOutcome, latest_pulls
from wind_assets.pipeline.notices import damaged_ids_notice, settings_notices
from wind_assets.results.account import Account
from wind_assets.results.events import (
    Event,
    FindingRow,
    Incident,
    Repair,
    events_of,
    read_findings,
    read_incidents,
    read_journal_rows,
    read_repairs,
)
from wind_assets.results.records import fill_gaps, grouped, natural_order
from wind_assets.results.stops import StopEvent, read_pattern_hint, read_standing, read_stop_events
from wind_assets.storage.warehouse import Connection, records

if TYPE_CHECKING:
    from wind_assets.results.warranty import WarrantedEnergy


@dataclass(frozen=True)
class ModeFound:
    """These turbines keep to an operating mode that `farm.yaml` does not declare."""

    sentence: str
    turbines: list[str]


@dataclass(frozen=True)
class Overview:
    """This is all that the published tables say about the farm, apart from its turbines' states."""

    incidents: list[Incident]
    events: list[Event]
    stoppages: list[StopEvent]
    standing_since: dict[str, datetime]
    """Each turbine that is in an outage, however short, has stood since this time (UTC)."""
    findings: list[FindingRow]
    repairs: list[Repair]
    modes: list[ModeFound]
    journal_problems: list[str]
    hint: str | None
    """This sentence points out stops that look like orders."""
    warranty: list[WarrantedEnergy]
    complete: bool
    """This is False in the middle of a backfill."""
    exports: str
    """The tables were computed from the rows with this digest."""
    outdated_by: str | None
    """This has changed since they were computed: farm.yaml, journal.yaml or wind-assets."""

    @property
    def attention(self) -> list[Event | StopEvent]:
        """Return the stops and the open events, most lost energy first."""
        matters: list[Event | StopEvent] = [*self.stoppages, *(e for e in self.events if e.needs_attention)]
        return sorted(matters, key=lambda matter: -(matter.lost_energy_mwh or 0))


def read_overview(connection: Connection, folder: FarmFolder, farm: Farm) -> Overview:
    """Read the overview. Call this before any other query: it makes an earlier release's tables readable."""
    older = fill_gaps(connection)
    (stamp,) = records(connection, "report/stamp")
    changed = {
        "journal.yaml": not older and stamp["journal"] != journal_digest(folder),
        "farm.yaml": not older and stamp["settings"] != farm.results_digest(),
        "wind-assets": older,
    }
    incidents = read_incidents(connection)
    is_sound = not (older or changed["farm.yaml"]) and stamp["complete"]
    return Overview(
        incidents=incidents,
        events=events_of(incidents),
        stoppages=read_stop_events(connection, farm),
        standing_since=read_standing(connection),
        findings=read_findings(connection),
        repairs=read_repairs(connection),
        modes=[ModeFound(**row) for row in records(connection, "report/modes")],
        journal_problems=[entry.problem for entry in read_journal_rows(connection) if entry.problem],
        hint=read_pattern_hint(connection),
        warranty=_warranty(connection, farm) if is_sound else [],
        complete=stamp["complete"],
        exports=stamp["exports"],
        outdated_by=next((name for name, differs in changed.items() if differs), None),
    )


def _warranty(connection: Connection, farm: Farm) -> list[WarrantedEnergy]:
    if not (farm.warranted_curve or any(map(farm.warranted, farm.turbines))):
        return []
    # It needs SciPy, whose import would double the time that `status` takes.
    from wind_assets.results.warranty import against_warranty

    return against_warranty(connection, farm)


# --- Each turbine's state, as the published tables give it ---


RECENT_DAYS = 7
# A calm day has no verdict either, so a day or two without one do not put a turbine's state in doubt.
_VERDICT_LASTS_DAYS = 3

Standing = Literal["alarm", "stopped", "dismissed", "no_data", "reference", "ok"]


@dataclass(frozen=True)
class Turbine:
    name: str
    first_row: datetime
    last_row: datetime
    newest_data: datetime | None
    """This is the time of the last row that has both wind and power."""
    day: date | None
    """`status` and `note` are of this day. It is None until `daily_alarms` is published."""
    status: str | None
    note: str | None
    last_judged: date | None
    performance_ratio: float | None
    events: list[Event]
    """Each event has only this turbine's incidents here."""
    stoppages: list[StopEvent]
    findings: list[FindingRow]
    warranty: WarrantedEnergy | None
    stopped_since: datetime | None

    @property
    def standing(self) -> Standing:
        if self.stoppages or any(event.needs_attention for event in self.events):
            return "alarm"
        if self.stopped_since:
            return "stopped"
        if any(event.end_day is None for event in self.events):
            return "dismissed"
        if self.status == "reference":
            return "reference"
        return "ok" if self.is_judged else "no_data"

    @property
    def is_judged(self) -> bool:
        return bool(
            self.day and self.last_judged and (self.day - self.last_judged).days < _VERDICT_LASTS_DAYS
        )


@dataclass(frozen=True)
class Fleet:
    turbines: list[Turbine]
    first_day: date | None
    last_day: date | None

    def having(self, standing: Standing) -> list[Turbine]:
        return [turbine for turbine in self.turbines if turbine.standing == standing]


def read_fleet(connection: Connection, overview: Overview) -> Fleet:
    stops = [stop for stoppage in overview.stoppages for stop in stoppage.stops]
    by_turbine = attrgetter("turbine")
    incidents, stoppages = grouped(overview.incidents, by_turbine), grouped(stops, by_turbine)
    findings, warranty = grouped(overview.findings, by_turbine), grouped(overview.warranty, by_turbine)
    rows = {row["name"]: row for row in records(connection, "report/turbines", days=RECENT_DAYS)}
    turbines = [
        Turbine(
            **rows[name],
            events=events_of(incidents[name]),
            stoppages=stoppages[name],
            stopped_since=overview.standing_since.get(name),
            findings=findings[name],
            warranty=next(iter(warranty[name]), None),
        )
        for name in sorted(rows, key=natural_order)
    ]
    first_day = min((turbine.first_row.date() for turbine in turbines), default=None)
    last_day = max((max(each.last_row.date(), each.day or date.min) for each in turbines), default=None)
    return Fleet(turbines, first_day, last_day)


# --- What the user should know about the exports and the settings, whether or not there are results ---


CSV_IS_BEHIND = (
    "incidents.csv is open in another program, or protected, so it still holds older results. Close it, and "
    "`wind-assets report` or the next run will replace it."
)


class InputNotices(NamedTuple):
    set_aside: tuple[Problem, ...]
    on_settings: list[str]
    on_files: tuple[Notice, ...]


def input_notices(folder: FarmFolder, farm: Farm) -> InputNotices:
    """Return the notices from the latest pulls and reading of the exports, and on the present settings."""
    failing = [pull for pull in latest_pulls(folder, farm.sources) if pull.problem]
    on_sources = tuple(Notice(pull.name, pull.sentence()) for pull in failing)
    if not (catalog := load_catalog(folder)):
        return InputNotices((), [], on_sources)
    on_settings = settings_notices(farm, catalog.spans(), datetime.now(UTC).date())
    on_ids = (Notice(".wind-assets/ids.json", text),) if (text := damaged_ids_notice(folder)) else ()
    return InputNotices(catalog.problems, on_settings, on_sources + catalog.notices + on_ids)


# --- What `status` prints, for one farm and for several ---


@dataclass(frozen=True)
class TurbineStatus:
    """This is a turbine on its newest day. `sql/status/fleet.sql` gives it."""

    turbine: str
    last_data: datetime
    day: date | None
    status: str | None
    alarm: bool | None
    klf_alarm: bool | None
    cause: str | None
    note: str | None
    performance_7_days: float | None
    alarm_days: int | None
    stopped_since: datetime | None = None
    """It is in an outage, which began at this time."""
    is_judged: bool = True
    """It has had a verdict in its last few days."""


@dataclass
class FarmStatus:
    """The fields are the keys of `status --json`, which docs/report.md describes."""

    farm: str
    price: Price | None
    set_aside: list[Problem]
    up_to_date: bool = False
    turbines: list[TurbineStatus] = field(default_factory=list)
    needs_attention: list[Event | StopEvent] = field(default_factory=list)
    open_incidents: list[Incident] = field(default_factory=list)
    past_incidents: list[Incident] = field(default_factory=list)
    dismissed_incidents: list[Incident] = field(default_factory=list)
    findings: list[FindingRow] = field(default_factory=list)
    repairs: list[Repair] = field(default_factory=list)
    recognised_modes: list[ModeFound] = field(default_factory=list)
    warranted_energy: list[WarrantedEnergy] = field(default_factory=list)
    energy: dict[str, Account] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    sources: list[PullOutcome] = field(default_factory=list)
    alerts: list[dict[str, Any]] = field(default_factory=list)
    alerts_given_up: list[dict[str, Any]] = field(default_factory=list)

    @property
    def turbines_needing_attention(self) -> int:
        return len({name for matter in self.needs_attention for name in matter.turbines})

    @property
    def turbines_not_judged(self) -> int:
        return sum(not turbine.is_judged for turbine in self.turbines)

    @property
    def losing_mwh_per_day(self) -> float:
        return sum(matter.mwh_per_day for matter in self.needs_attention)

    @property
    def losing_per_day(self) -> float | None:
        """Return the same loss in the farm's currency, if it has a price."""
        return self.losing_mwh_per_day * self.price.per_mwh if self.price else None

    @property
    def last_data(self) -> datetime | None:
        return max((turbine.last_data for turbine in self.turbines), default=None)


@dataclass
class PortfolioFarm:
    """This is one farm among several. It has either a `status` or an `error`."""

    farm: str
    folder: str
    status: FarmStatus | None = None
    error: str | None = None
    remarks: list[str] = field(default_factory=list)
    """These say briefly why its own status is worth reading, besides what needs attention."""
    has_old_data: bool = False

    @property
    def is_judged(self) -> bool:
        """Say whether the farm's silence means that all is well."""
        status = self.status
        return bool(status and status.turbines and not status.turbines_not_judged and not self.has_old_data)

    def as_json(self) -> dict[str, Any]:
        """Return its entry in `status --json` for several farms."""
        known = {"farm": self.farm, "folder": self.folder, "error": self.error}
        if not self.status:
            return known
        totals = ("turbines_needing_attention", "losing_mwh_per_day", "losing_per_day", "last_data")
        figures = {name: getattr(self.status, name) for name in totals}
        return vars(self.status) | known | figures | {"remarks": self.remarks, "is_judged": self.is_judged}


PORTFOLIO_NOTE = (
    "The loss is what the open events and stops cost at present. The 30 days are each farm's last."
)


def attention_across(farms: Iterable[PortfolioFarm]) -> list[tuple[PortfolioFarm, Event | StopEvent]]:
    """Return what needs attention on several farms, each with its farm, and most lost in a day first."""
    pairs = [(farm, matter) for farm in farms if farm.status for matter in farm.status.needs_attention]
    return sorted(pairs, key=lambda pair: -pair[1].mwh_per_day)
