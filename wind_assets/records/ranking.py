"""The ranking of opportunities. The fields are the keys of `rank --json`."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from wind_assets.diagnosis.decline import Trend
from wind_assets.diagnosis.fleet_months import MeanCurve
from wind_assets.farm.settings import Price

OpportunityKind = Literal["incident", "slow_loss", "off_fleet", "decline", "caps", "stops", "standing"]
Confidence = Literal["high", "medium", "low"]


@dataclass(frozen=True)
class CountedLoss:
    """A stop, an incident, or a turbine's part in a cap."""

    reference: str
    """The stop's or the incident's id, or the cap's `ledger.event_id`."""
    turbine: str
    start: datetime
    end: datetime | None
    """None while it lasts."""
    lost_mwh: float
    message: str | None = None


Occurrence = list[CountedLoss]
"""The losses that are one event, in order of start."""


def lost_mwh(*events: Occurrence) -> float:
    return sum((loss.lost_mwh for event in events for loss in event), 0.0)


@dataclass(frozen=True, kw_only=True)
class Priced:
    """Recoverable AEP with its 90% interval. Money is None without a price."""

    turbine: str
    mwh_per_year: float
    low_mwh_per_year: float
    high_mwh_per_year: float
    money_per_year: float | None
    low_money_per_year: float | None
    high_money_per_year: float | None
    currency: str | None


@dataclass(frozen=True, kw_only=True)
class Opportunity(Priced):
    """A line of the ranking. Of several `turbines`, `turbine` has the largest share."""

    anchor: str
    """Its place in report/opportunities.html."""
    kind: OpportunityKind
    label: str
    since: date
    confidence: Confidence
    detail: str
    incident_id: str | None
    turbines: list[str]
    mwh_per_year_by_turbine: dict[str, float]
    events: list[Occurrence]
    """What it counts; empty for a slow loss, a difference from the fleet and a decline."""
    lost_mwh: float
    """Sum over `events`, or what a slow loss has cost so far."""


@dataclass(frozen=True, kw_only=True)
class RankedTurbine(Priced):
    """A turbine's share of all opportunities, and its curve against the fleet's."""

    annual_mwh: float | None
    """AEP. Like the next two figures, it rests on the turbine's anemometer."""
    fleet_annual_mwh: float | None
    against_fleet_pct: float | None
    curve: MeanCurve | None
    fleet_curve: MeanCurve | None
    trend: Trend | None


@dataclass(frozen=True)
class Ranking:
    """A farm's opportunities (`matters`) and turbines, the most valuable first."""

    farm: str
    price: Price | None
    matters: list[Opportunity]
    turbines: list[RankedTurbine]
    notes: list[str]
