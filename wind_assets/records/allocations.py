"""Allocations that are asked for, and their effect on the account and the contract."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from wind_assets.farm.commercial import AllocatedSpan
from wind_assets.records.energy import AgainstContract


@dataclass(frozen=True)
class Repeat:
    """A span that is not recorded, because the journal has had it before."""

    allocation_id: str
    status: Literal["in_force", "overruled", "withdrawn", "edited"]
    place: str
    """File and line of a table's row, as an error begins; else empty."""


@dataclass(frozen=True)
class Move:
    """Time that passes from one category to another. Time without one goes by `running` or `no_data`."""

    before: str
    after: str
    hours: float
    """Turbine-hours, at a standstill or not."""
    mwh: float
    """The loss that the new category takes or, where there is none, that the old one had."""


@dataclass(frozen=True)
class CategoryChange:
    """A category's hours at a standstill and its lost energy, as in the monthly report."""

    category: str
    hours_before: float
    hours_after: float
    mwh_before: float
    mwh_after: float


@dataclass(frozen=True)
class PeriodChange:
    """A local month or a contract year, before and after. The contract's figures are None without one."""

    first_day: date
    last_day: date
    moves: list[Move]
    categories: list[CategoryChange]
    """Those whose sums change noticeably."""
    contract_before: AgainstContract | None
    contract_after: AgainstContract | None


@dataclass(frozen=True)
class AllocationEffect:
    """What a change of the allocations does, with the present exports and settings on both sides."""

    months: list[PeriodChange]
    contract_years: list[PeriodChange]
    unused: list[AllocatedSpan]
    """New spans that lie within the rows, and decide nothing."""
    rows_end: dict[str, datetime]
    """End of the newest row, UTC, of each turbine for which a new span reaches past it."""
    has_order: bool
    """Whether an order is added or withdrawn, which moves the estimates of later months too."""
    has_energy: bool = True
    """Whether its energies can be relied on. They cannot if an order has come or gone on the old curves."""
