"""The energy account, the owner's month, and AEP against the warranted curve.

Hours are turbine-hours. Availabilities and coverage are fractions.
"""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, Literal

from wind_assets.farm.settings import Price
from wind_assets.records.events import JournalRow, Repair
from wind_assets.records.issuing import FigureChange, Issue, IssuedPeriod
from wind_assets.records.periods import ReportPeriod

ContractVerdict = Literal["met", "missed", "undetermined"]

MUCH_MISSING = 0.02
"""Share of hours without data from which an availability is given with its possible range."""


@dataclass(frozen=True)
class MeterBalance:
    """The meter against the turbines, in the time that both cover. Its hours are the clock's."""

    missing_hours: float
    """Time of the period without a reading. With any, `meter_mwh` is partial."""
    prorated_mwh: float
    """The part of `meter_mwh` from readings that reach beyond the period, shared out by time."""
    compared_hours: float
    turbines_missing_share: float
    """Share of the turbines' hours without data in the readings that are compared."""
    compared_meter_mwh: float
    compared_turbines_mwh: float
    electrical_loss_mwh: float | None
    electrical_loss_pct: float | None


@dataclass(frozen=True)
class Market:
    """The series of prices in a period. Its hours are the clock's."""

    captured_per_mwh: float | None
    """Revenue over energy, in the time that has both a price in the series and a reading."""
    mean_per_mwh: float | None
    """The time-weighted mean of that same time."""
    series_share: float | None
    """Share of the energy that lies in that time."""
    shaped_mwh: float
    """Energy of readings longer than an hour, which is spread over their hours like the turbines'."""
    fallback_hours: float
    """Time that the series lacks, and that takes `price.per_mwh`."""
    unpriced_hours: float
    """Time that the series lacks on a farm without that setting. It is in no sum of money."""
    avoided_mwh: float
    """Energy that stops and commands held back at negative prices."""
    saved: float
    """What the farm would have paid for exporting that energy."""


@dataclass(frozen=True)
class Totals:
    """Sums of the ledger, as in `monthly_energy`."""

    potential_mwh: float
    produced_mwh: float
    stopped_mwh: float
    curtailed_mwh: float
    derated_mwh: float
    storm_mwh: float
    shortfall_mwh: float
    data_hours: float
    stopped_hours: float
    no_data_hours: float
    stated_hours: float
    unpriced_hours: float
    hours_by_category: dict[str, float]
    mwh_by_category: dict[str, float]
    coverage: float | None
    time_availability: float | None
    energy_availability: float | None
    lowest_time_availability: float | None
    highest_time_availability: float | None
    """With `lowest_time_availability`: had no hour without data been a stop, and had all."""
    excused_maintenance_hours: float

    @property
    def much_is_missing(self) -> bool:
        return 1 - (self.coverage or 0) >= MUCH_MISSING


@dataclass(frozen=True)
class Account(Totals):
    """The farm's totals over some local days, with the curtailed energy and the shortfall split in two."""

    first_day: date
    last_day: date
    mode_mwh: float
    commanded_mwh: float
    incident_mwh: float
    other_mwh: float
    money: dict[str, float]
    """The lines' values at the prices of their time, by their names less `_mwh`. Empty without prices."""

    def mwh(self, line: str) -> float:
        return float(getattr(self, line))

    def share(self, line: str) -> float | None:
        """A line's fraction of the potential."""
        return self.mwh(line) / self.potential_mwh if self.potential_mwh > 0 else None


@dataclass(frozen=True)
class Allowance:
    """A turbine's scheduled maintenance in a contract year: within its allowance, left, and beyond it."""

    turbine: str
    used_hours: float
    left_hours: float
    exceeded_hours: float


@dataclass(frozen=True)
class AgainstContract:
    """Contractual availability of a period, with the terms of its formula."""

    period_start: date
    first_day: date
    """Later than `period_start` where the data begins later. The days before it are not judged."""
    last_day: date
    """The last day that is judged, which in a running period is today."""
    basis: str
    guarantee_pct: float
    data_hours: float
    no_data_hours: float
    unpriced_hours: float
    excused_hours: float
    counted_hours: float
    produced_mwh: float
    counted_mwh: float
    at_risk_hours: float
    """The part of `no_data_hours` that is not excused, and so would count had it been downtime."""
    no_data_mwh: float
    """The most that may have been made in `no_data_hours`."""
    at_risk_mwh: float
    """The most that may have been lost in `no_data_hours` and `unpriced_hours`, where not excused."""
    availability: float | None
    lowest: float | None
    highest: float | None
    """With `lowest`, the range that time without data leaves; None if that is little and turns nothing."""
    verdict: ContractVerdict
    shortfall_mwh: float | None
    shortfall_money: float | None
    certain_shortfall_mwh: float | None
    """The shortfall that remains if no time without data was downtime."""
    allowances: list[Allowance]
    """Empty unless the contract has a maintenance allowance and the period begins a contract year."""


@dataclass(frozen=True)
class AgainstBudget:
    """Production against the budget.

    Own losses, wind, the budget's error if there is one, no data and out of service add up to the gap.
    """

    first_month: date
    data_hours: float
    budget_mwh: float
    produced_mwh: float
    gap_mwh: float
    own_losses_mwh: float
    wind_mwh: float | None
    """Without a `wind_index` this is only the potential less the budget, and holds the budget's error too."""
    no_data_mwh: float | None
    """None, like `wind_mwh`, where there is too little data to tell the two apart."""
    months_without_data: list[date]
    """Their whole budget is in the gap, as `no_data_mwh`."""
    out_of_service: list[str]
    """Turbines that did not serve throughout."""
    out_of_service_mwh: float
    """Their part of the budget for that time, by rated power, as a negative figure."""
    wind_index: float | None = None
    budget_error_mwh: float | None = None
    """What the wind leaves of the potential less the budget: the sum of the next three."""
    long_term_gap_mwh: float | None = None
    """The farm's net yield in the long-term wind of these days, less the budget."""
    usual_losses_mwh: float | None = None
    """The losses that such a net yield allows for."""
    scatter_mwh: float | None = None
    """The potential less what the reanalysis implies."""
    meter_gap_mwh: float | None = None
    """The metered energy less the budget, if the meter and the ledger both cover the whole period."""


@dataclass(frozen=True)
class PeriodTotals:
    """The farm's totals and budget, with the first and last local day of the period that the ledger has."""

    first_day: date
    last_day: date
    totals: Totals
    budget_mwh: float | None


@dataclass(frozen=True)
class MonthTotals(PeriodTotals):
    contract: AgainstContract | None
    wind_index: float | None = None
    meter_mwh: float | None = None
    revenue: float | None = None
    is_partial: bool = False
    """Whether the meter lacks some of its time, or the revenue does for want of a price."""


@dataclass(frozen=True)
class LatestMonth:
    """A farm's latest complete month, and its calendar and contract year up to that month's end."""

    month: MonthTotals
    year: PeriodTotals
    contract_year: AgainstContract | None


@dataclass(frozen=True)
class TurbineTotals:
    turbine: str
    totals: Totals
    contract_availability: float | None
    in_service: tuple[date, date] | None
    """Its first and last local day, if it was in service for only a part of the period."""


@dataclass(frozen=True)
class StopInMonth:
    """A row of `outages`, with the hours and the energy of its part in the period."""

    outage_id: str
    turbine: str
    start_time: datetime
    end_time: datetime | None
    hours: float
    lost_energy_mwh: float
    lost_revenue: float | None
    category: str
    excused: bool
    counted_hours: float
    counted_mwh: float
    """With `counted_hours`, the part that is not excused."""
    code: str | None
    message: str | None
    state: str
    allocation_id: str | None
    notes: list[str]


@dataclass(frozen=True)
class Loss:
    """Stops that began together, an event or an operating mode, with the energy it cost in the period."""

    turbines: list[str]
    what: str
    began: date
    mwh: float
    lost_revenue: float | None
    reference: str | None
    """Its id for `wind-assets incident`, or that of its allocation. None if it has neither."""


@dataclass(frozen=True, kw_only=True)
class OwnersMonth:
    """The owner's report for a month, or for a longer period."""

    farm: str
    month: str
    """The period's name."""
    period: ReportPeriod
    timezone: str
    price: Price | None
    currency: str | None
    money: dict[str, float]
    """As in `Account`, and the losses by category."""
    meter_mwh: float | None = None
    """Net export in the time that the meter covers."""
    meter: MeterBalance | None = None
    revenue: float | None = None
    revenue_basis: Literal["meter", "turbines"] | None = None
    """Whose energy `revenue` values."""
    market: Market | None = None
    complete: bool
    """Whether the data reaches the period's end, or the farm has ended and the rest counts as a gap."""
    data_days: tuple[date, date]
    """The period's first and last day that the figures cover."""
    months: list[MonthTotals]
    """Empty for a month."""
    totals: Totals
    turbines: list[TurbineTotals]
    wind_index: float | None = None
    """The wind's energy over its long-term mean for these days."""
    wind_note: str | None = None
    """What the index means, or why there is none. None without `site.wind`."""
    budget: AgainstBudget | None = None
    budget_note: str | None = None
    """Says that the long-term yield shows the budget to be too high or too low, if it does."""
    budget_year: AgainstBudget | None = None
    """The calendar year up to the end of a month or a quarter."""
    contract: AgainstContract | None
    contract_year: AgainstContract | None
    """The contract year in which the period ends, up to that day. It can be the closed one."""
    closed_contract_year: AgainstContract | None
    """The whole contract year that has ended in this period, if one has."""
    largest_losses: list[Loss]
    open_events: list[Loss]
    """Losses that outlast the period."""
    repairs: list[Repair]
    allocations: list[JournalRow]
    stops: list[StopInMonth]
    hint: str | None
    notices: list[str]
    issue: Issue | None = None
    """The issue that this record is; None in a draft."""
    issues: list[Issue] = field(default_factory=list)
    """The period's earlier issues, the oldest first."""
    issued: dict[str, Any] | None = None
    """The latest one's record, as the JSON that its release stored."""
    changes_since_issue: list[FigureChange] = field(default_factory=list)
    moved_earlier: list[IssuedPeriod] = field(default_factory=list)
    """Other issued periods, up to this one's end, that have moved and were not restated."""

    @property
    def unknown_cap_mwh(self) -> float:
        """Energy lost to caps that have no category."""
        return self.totals.mwh_by_category["unknown"] - sum(
            stop.lost_energy_mwh for stop in self.unknown_stops
        )

    @property
    def unknown_stops(self) -> list[StopInMonth]:
        """Stops without a category, the costliest first."""
        unknown = (stop for stop in self.stops if stop.category == "unknown")
        return sorted(unknown, key=lambda stop: -stop.lost_energy_mwh)


@dataclass(frozen=True)
class WarrantedEnergy:
    """A turbine's AEP by its fitted curves (`annual_mwh`) and by the warranted curve."""

    turbine: str
    first_day: date
    last_day: date
    mean_wind_ms: float | None
    annual_mwh: float
    warranted_mwh: float
    share_pct: float
    low_pct: float | None
    high_pct: float | None
    anemometer_points: float
    """Change of `share_pct` if the anemometer is 2% off, in percentage points."""
