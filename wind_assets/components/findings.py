"""The facts of a finding on a component."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

ComponentFindingKind = Literal["running_hot", "failed_sensor"]
SensorFault = Literal["wild", "stuck", "offset", "exchanged", "farm_step"]

PROFILE_LOADS = (0.1, 0.3, 0.5, 0.7, 0.9)
"""Centres of the stored profiles' bins, as shares of rated power."""


@dataclass
class FirstExcess:
    """A finding's figure when it was found."""

    day: date
    excess_k: float
    load: float
    against: Literal["past", "fleet"]


@dataclass
class ComponentFinding:
    """A finding as last revised. Its turbine, kind, component and first day identify it, and never change."""

    kind: ComponentFindingKind
    component: str
    start_day: date
    found_day: date
    signals: list[str]
    """The sensors concerned, the clearest first."""
    end_day: date | None = None
    excess_k: float = 0.0
    """The first sensor's excess at `load`, over its latest hot days."""
    load: float = 0.0
    """Share of rated power."""
    against: Literal["past", "fleet"] = "past"
    growth_k: float | None = None
    """Change of the excess over the latest hot days: 0 if unclear, None if too early."""
    hot_days: list[date] | None = None
    """First and last of those days."""
    first: FirstExcess | None = None
    has_grown: bool = False
    """Whether the excess is well above `first`."""
    fault: SensorFault | None = None
