"""Categories of stops after IEC 61400-26-1, the service contract and the budget."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from difflib import get_close_matches
from functools import cached_property, lru_cache
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, field_validator, model_validator

from wind_assets.farm.section import Day, Section, check_order, optional
from wind_assets.farm.times import MONTH_NAMES, read_day
from wind_assets.files import digest

_CategoryName = Literal[
    "forced_outage",
    "scheduled_maintenance",
    "planned_corrective",
    "suspended",
    "technical_standby",
    "environment",
    "grid",
    "requested",
    "force_majeure",
    "unknown",
]
CATEGORIES: tuple[str, ...] = get_args(_CategoryName)
COUNTER_AGREEMENT = 0.05
"""Largest difference between a day's energy by the counter and by the power, as a share of the latter."""
ORDERS = ("requested", "grid")
"""Categories in which a turbine that runs below its potential is curtailed."""

STANDARD_PRIORITY = (
    "technical_standby",
    "environment",
    "requested",
    "grid",
    "scheduled_maintenance",
    "planned_corrective",
    "forced_outage",
    "suspended",
    "force_majeure",
)
"""The standard's order of the categories, taken as from the weakest to the strongest."""

_OTHER_NAMES = {
    "out_of_environmental_specification": "environment",
    "environmental": "environment",
    "out_of_electrical_specification": "grid",
    "requested_shutdown": "requested",
    "planned_corrective_action": "planned_corrective",
}


def category_named(text: str) -> str | None:
    """The category that a text names, in our words or the standard's and in any letter case."""
    name = "_".join(re.findall(r"\w+", text.lower()))
    return name if name in CATEGORIES else _OTHER_NAMES.get(name)


def read_category(text: Any) -> str:
    """The category that a user names. Any other text raises `ValueError` with the choices."""
    if category := category_named(str(text)):
        return category
    nearest = "".join(f" Did you mean {name}?" for name in get_close_matches(str(text), CATEGORIES, n=1))
    raise ValueError(f"'{text}' is no category.{nearest} Choose one of {', '.join(CATEGORIES)}.")


Category = Annotated[_CategoryName, BeforeValidator(read_category)]


@dataclass(frozen=True)
class AllocatedSpan:
    """An allocation: the category that a user gives to the time from `start` until `end`, UTC."""

    allocation_id: str
    start: datetime
    end: datetime
    category: str
    turbines: tuple[str, ...]
    """Empty for all turbines."""
    of_stop: bool = False
    """Whether it was given by a stop's id, and so holds only for that stop's own time."""


@lru_cache(maxsize=1 << 16)
def span_digest(span: AllocatedSpan) -> str:
    """The digest by which `bookkeeping.allocations` knows a span."""
    return digest(span)


def timeline(spans: Iterable[AllocatedSpan]) -> list[AllocatedSpan]:
    """The parts of the spans that no later one overrules, in order of time."""
    parts: list[AllocatedSpan] = []
    for span in spans:
        overlay(parts, span)
    return parts


def overlay(parts: list[AllocatedSpan], span: AllocatedSpan) -> None:
    """Add a span to a `timeline`, in which it overrules the others."""
    where = overlapping(parts, span.start, span.end)
    overlapped = parts[where]
    before = [replace(part, end=span.start) for part in overlapped[:1] if part.start < span.start]
    after = [replace(part, start=span.end) for part in overlapped[-1:] if part.end > span.end]
    parts[where] = [*before, span, *after]


def overlapping(parts: Sequence[AllocatedSpan], start: datetime, end: datetime) -> slice:
    """The positions in a `timeline` of the parts that lie between these times, if only partly."""
    first = bisect_right(parts, start, key=lambda part: part.end)
    return slice(first, bisect_left(parts, end, key=lambda part: part.start))


class Allocations(tuple[AllocatedSpan, ...]):
    """The allocations in force, oldest first. Where two overlap, the later one holds."""

    @cached_property
    def digest(self) -> str:
        return digest(self)

    @cached_property
    def _timelines(self) -> dict[str, list[AllocatedSpan]]:
        return {}

    def between(self, turbine: str, start: datetime, end: datetime) -> list[AllocatedSpan]:
        """A turbine's `timeline`, cut to these times."""
        if turbine not in self._timelines:
            self._timelines[turbine] = timeline(s for s in self if not s.turbines or turbine in s.turbines)
        parts = self._timelines[turbine]
        return [
            replace(part, start=max(part.start, start), end=min(part.end, end))
            for part in parts[overlapping(parts, start, end)]
        ]

    def differences(self, other: "Allocations") -> set[AllocatedSpan]:
        """The spans that only one of the two has; all, if the others stand in another order."""
        alone = set(self) ^ set(other)
        mine, theirs = ([span for span in spans if span not in alone] for spans in (self, other))
        return alone if mine == theirs else {*self, *other}

    def order_on(self, turbine: str, first: date, last: date) -> AllocatedSpan | None:
        """The latest order on a turbine's UTC days, if orders touch at least half of these."""
        days = [datetime.combine(first, time()) + timedelta(n) for n in range((last - first).days + 1)]
        on_days = (self.between(turbine, day, day + timedelta(1)) for day in days)
        orders = [{part.allocation_id for part in parts if part.category in ORDERS} for parts in on_days]
        if 2 * sum(map(bool, orders)) < len(days):
            return None
        names = set[str]().union(*orders)
        return next((span for span in reversed(self) if span.allocation_id in names), None)


class InService(Section):
    """A turbine's local days in service. Outside them it is neither missing nor stopped."""

    start: Day | None = optional("The first day. By default, that of its first row.")
    end: Day | None = optional("The last day.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        check_order(self.start, self.end)
        return self


class Contract(Section):
    """The service contract's availability guarantee."""

    guarantee_pct: float = Field(gt=1, le=100, description="Guaranteed availability, per cent.")
    basis: Literal["time", "energy"] = Field(
        "time", description="Whether availability is by `time` or `energy`."
    )
    excused: tuple[Category, ...] = Field(
        ("environment", "grid", "requested", "force_majeure"),
        description="Categories that do not count against the guarantee. By default: environment, "
        "grid, requested and force_majeure.",
    )
    year_starts: str = Field(
        "01-01",
        description="The first day of each contract year, as month-day or as the date of any of them.",
    )

    maintenance_allowance_hours: float | None = optional(
        "Hours of scheduled maintenance that are excused for each turbine and contract year. "
        "Further hours count, even if `excused` lists the category.",
        ge=0,
    )
    priority: tuple[Category, ...] = Field(
        (),
        description="Categories from the weakest to the strongest, where log entries overlap. Those left out "
        f"are weaker still, but for unknown, which stands just below forced_outage. By default: "
        f"{', '.join(STANDARD_PRIORITY)}.",
    )

    @field_validator("priority")
    @classmethod
    def _each_once(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"lists {twice[0]} twice. Keep one.")
        return names

    @field_validator("year_starts", mode="before")
    @classmethod
    def _as_month_and_day(cls, given: Any) -> str:
        text = str(given).strip()
        months = [
            at for at, name in enumerate(MONTH_NAMES, 1) if text.capitalize() in (name, name[:3], str(at))
        ]
        readings = [*(f"2001-{month}-1" for month in months), f"2001-{text}", text, f"{text} 2001"]
        # Only a hyphen puts the month first. YAML reads 01.10 as the number 1.1.
        if found := re.fullmatch(r"(\d\d?)[/. ]+(\d\d?)\.?", text):
            readings = [] if isinstance(given, float) else [f"{found[1]}/{found[2]}/2001"]
        for written in readings:
            try:
                return f"{read_day(written).replace(year=2001):%m-%d}"
            except ValueError:
                continue
        raise ValueError(f"'{text}' is not clearly one day of every year. Write it as month-day, like 07-01.")

    def year_of(self, day: date) -> date:
        """First day of the contract year that holds a day."""
        first = date.fromisoformat(f"{day.year}-{self.year_starts}")
        return first if first <= day else first.replace(year=day.year - 1)


DEFAULT_EXCUSED: tuple[str, ...] = Contract.model_fields["excused"].default


def full_priority(listed: Sequence[str]) -> list[str]:
    """All categories from the weakest to the strongest, given `contract.priority`."""
    order = [*(name for name in STANDARD_PRIORITY if name not in listed), *listed]
    if "unknown" not in order:
        # An entry without a category may be a failure, so it must not be excused by one that overlaps it.
        order.insert(order.index("forced_outage"), "unknown")
    return order


class Budget(Section):
    """The owner's planned production."""

    mwh_by_month: tuple[Annotated[float, Field(ge=0)], ...] | None = optional(
        "The whole farm's net production in each month, MWh: twelve figures, January first."
    )
    p50_mwh: float | None = optional(
        "The net energy a year that the farm was financed on, MWh, for `long-term`.", gt=0
    )

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if self.mwh_by_month is None and self.p50_mwh is None:
            raise ValueError("needs mwh_by_month, p50_mwh or both.")
        return self

    @field_validator("mwh_by_month")
    @classmethod
    def _a_whole_year(cls, figures: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if figures is not None and len(figures) != len(MONTH_NAMES):
            raise ValueError(
                f"has {len(figures)} figures. Give twelve, January first, without separators of thousands."
            )
        return figures
