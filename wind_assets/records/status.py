"""The present state of a farm, as `status`, the report and the morning digest show it."""

from dataclasses import dataclass, field
from datetime import date, datetime, tzinfo
from typing import Any, Literal, NamedTuple

from wind_assets.energy.attention import Stoppage
from wind_assets.farm.settings import Price
from wind_assets.farm.times import zone_of
from wind_assets.ingest.catalog import Notice, Problem
from wind_assets.ingest.sources.pulling import PullOutcome
from wind_assets.records.energy import Account, LatestMonth, WarrantedEnergy
from wind_assets.records.events import Event, FindingRow, Incident, JournalRow, Repair, StopEvent
from wind_assets.records.issuing import IssuedPeriod

# A calm day has no verdict either, so a day or two without one do not put a turbine's state in doubt.
_VERDICT_LASTS_DAYS = 3

TurbineState = Literal[
    "alarm", "stopped", "dismissed", "curtailed", "no_data", "reference", "watched", "ok", "out_of_service"
]


@dataclass(frozen=True)
class ModeFound:
    """An operating mode that `farm.yaml` does not declare."""

    sentence: str
    turbines: list[str]


@dataclass(frozen=True)
class Overview:
    """The published results for the farm as a whole."""

    incidents: list[Incident]
    events: list[Event]
    stoppages: list[StopEvent]
    present_stops: dict[str, Stoppage]
    """The present standstill, however short, by turbine."""
    out_of_service: set[str]
    findings: list[FindingRow]
    repairs: list[Repair]
    modes: list[ModeFound]
    journal_problems: list[str]
    turbine_notes: dict[str, list[JournalRow]]
    silent_sensors: list[str]
    """Notices on watched temperatures that have stopped coming."""
    hint: str | None
    """A remark on stops that look like orders."""
    warranty: list[WarrantedEnergy]
    complete: bool
    """False in the middle of a backfill."""
    exports: str
    """Digest of the rows from which the tables were computed."""
    outdated_by: str | None
    """What has changed since: farm.yaml, journal.yaml or wind-assets."""

    @property
    def attention(self) -> list[Event | StopEvent]:
        """Stops and open events, most lost energy first."""
        open_events = [event for event in self.events if event.needs_attention]
        items: list[Event | StopEvent] = [*self.stoppages, *open_events]
        return sorted(items, key=lambda item: -(item.lost_energy_mwh or 0))

    @property
    def watched(self) -> list[Event]:
        return [event for event in self.events if event.is_watched]


@dataclass(frozen=True)
class Turbine:
    name: str
    first_row: datetime
    last_row: datetime
    newest_data: datetime | None
    """Time of the last row with both wind and power."""
    day: date | None
    """Day of `status` and `note`; None until `daily_alarms` is published."""
    status: str | None
    note: str | None
    alarm: bool | None
    klf_alarm: bool | None
    cause: str | None
    alarm_days: int | None
    is_curtailed: bool
    """Whether that day has no verdict because most of it was curtailed."""
    last_judged: date | None
    performance_7_days: float | None
    performance_within_scatter: bool | None
    """Whether a healthy turbine's week could show that figure; False during an alarm."""
    events: list[Event]
    """Its events, with only this turbine's incidents."""
    stoppages: list[StopEvent]
    findings: list[FindingRow]
    sensors: dict[str, list[str]]
    """Its temperature sensors by component. What ran hot last is first."""
    warranty: WarrantedEnergy | None
    stopped_since: datetime | None
    stop_message: str | None
    in_service: bool

    @property
    def state(self) -> TurbineState:
        if not self.in_service:
            return "out_of_service"
        if self.stoppages or any(event.needs_attention for event in self.events):
            return "alarm"
        if self.stopped_since:
            return "stopped"
        if any(event.end_day is None and event.is_dismissed for event in self.events):
            return "dismissed"
        if self.status == "reference":
            return "reference"
        if self.is_curtailed:
            return "curtailed"
        if not self.is_judged:
            return "no_data"
        return "watched" if any(event.is_watched for event in self.events) else "ok"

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
    """With `first_day`, the range of both the verdict's UTC days and the account's local days."""
    last_account_day: date | None
    """None while there is no ledger."""

    @property
    def last_row(self) -> datetime | None:
        return max((turbine.last_row for turbine in self.turbines), default=None)

    def having(self, state: TurbineState) -> list[Turbine]:
        return [turbine for turbine in self.turbines if turbine.state == state]


class InputNotices(NamedTuple):
    set_aside: tuple[Problem, ...]
    on_settings: list[str]
    on_files: tuple[Notice, ...]


@dataclass(frozen=True)
class Morning:
    """The facts of the morning digest."""

    now: datetime
    today: date
    """The farm's local date."""
    last_day: dict[str, Any] | None
    """`day`, `produced_mwh`, `lost_mwh` and `coverage` of the newest local day with data before today."""
    attention: list[Event | StopEvent]
    """Most lost in a day first."""
    turbines_needing_attention: int
    last_data: datetime | None
    stopped: list[str]
    curtailed: list[str]
    unjudged: list[str]
    late: list[str]
    all_late: bool
    hot: list[FindingRow]


@dataclass(frozen=True)
class TurbineStatus:
    """A turbine on its newest day."""

    turbine: str
    last_data: datetime
    day: date | None
    status: str | None
    alarm: bool | None
    klf_alarm: bool | None
    cause: str | None
    note: str | None
    performance_7_days: float | None
    performance_within_scatter: bool | None
    alarm_days: int | None
    stopped_since: datetime | None
    stop_message: str | None
    is_judged: bool
    is_curtailed: bool
    in_service: bool


@dataclass
class FarmStatus:
    """The keys of `status --json`, which docs/rules/report.md describes."""

    farm: str
    price: Price | None
    currency: str | None
    prices_note: str
    set_aside: list[Problem]
    timezone: str = "UTC"
    up_to_date: bool = False
    turbines: list[TurbineStatus] = field(default_factory=list)
    needs_attention: list[Event | StopEvent] = field(default_factory=list)
    watched: list[Event] = field(default_factory=list)
    open_incidents: list[Incident] = field(default_factory=list)
    past_incidents: list[Incident] = field(default_factory=list)
    dismissed_incidents: list[Incident] = field(default_factory=list)
    findings: list[FindingRow] = field(default_factory=list)
    repairs: list[Repair] = field(default_factory=list)
    recognised_modes: list[ModeFound] = field(default_factory=list)
    warranted_energy: list[WarrantedEnergy] = field(default_factory=list)
    energy: dict[str, Account] = field(default_factory=dict)
    issued_reports: list[IssuedPeriod] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    sources: list[PullOutcome] = field(default_factory=list)
    alerts: list[dict[str, Any]] = field(default_factory=list)
    alerts_given_up: list[dict[str, Any]] = field(default_factory=list)

    @property
    def zone(self) -> tzinfo:
        return zone_of(self.timezone)

    @property
    def turbines_needing_attention(self) -> int:
        return len({name for item in self.needs_attention for name in item.turbines})

    @property
    def turbines_not_judged(self) -> int:
        return sum(turbine.in_service and not turbine.is_judged for turbine in self.turbines)

    @property
    def losing_mwh_per_day(self) -> float:
        return sum(item.mwh_per_day for item in self.needs_attention)

    @property
    def losing_per_day(self) -> float | None:
        """The same loss in the farm's currency."""
        return self.losing_mwh_per_day * self.price.per_mwh if self.price else None

    @property
    def last_data(self) -> datetime | None:
        return max((turbine.last_data for turbine in self.turbines), default=None)


@dataclass
class PortfolioFarm:
    """A farm among several, with either a `status` or an `error`."""

    farm: str
    folder: str
    status: FarmStatus | None = None
    error: str | None = None
    remarks: list[str] = field(default_factory=list)
    has_old_data: bool = False
    latest_month: LatestMonth | None = None

    @property
    def zone(self) -> tzinfo:
        return zone_of(self.status.timezone if self.status else None)

    @property
    def is_judged(self) -> bool:
        """Whether the absence of alarms means that all is well."""
        status = self.status
        return bool(status and status.turbines and not status.turbines_not_judged and not self.has_old_data)

    def as_json(self) -> dict[str, Any]:
        known = {"farm": self.farm, "folder": self.folder, "error": self.error}
        if not self.status:
            return known
        totals = ("turbines_needing_attention", "losing_mwh_per_day", "losing_per_day", "last_data")
        figures = {name: getattr(self.status, name) for name in totals}
        figures |= {name: getattr(self, name) for name in ("remarks", "is_judged", "latest_month")}
        return vars(self.status) | known | figures
