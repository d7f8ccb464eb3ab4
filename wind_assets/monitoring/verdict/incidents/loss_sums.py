"""The sums that describe an incident: what it cost, where on the curve, and in what weather."""

from math import sqrt
from typing import NamedTuple

FREEZING_C = 2.0
"""Nacelle thermometers read warm, and the blades reach colder air."""
_NINETY_PER_CENT = 1.645
# The share of the level's variance that is unknown at the onset, and the days after which all of it is.
_UNKNOWN_AT_ONSET, _DAYS_TO_UNKNOWN = 0.15, 300
_MISCOUNTED = 0.05
"""An error in proportion to the loss: rows in very light wind, and the days around the onset."""


class LossSums(NamedTuple):
    """Sums over days. Energies are in hours at rated power, and `expected` is at the healthy level."""

    days: float
    expected: float
    lost: float
    wander: float
    """What one standard deviation of the healthy level's wander is worth."""
    scatter_variance: float
    light_expected: float
    """Below half of rated power."""
    light_lost: float
    strong_expected: float
    """Above 80% of rated power."""
    strong_lost: float
    cappable_expected: float
    """In the rows that the likeliest cap could reach."""
    cappable_lost: float
    capped_lost: float
    """In those of them that fell clearly short."""
    capped_power: float
    """The power there, weighted by `capped_lost`."""
    frost_expected: float
    """On days with frost."""
    frost_shortfall: float
    """Against the turbine's own curve alone, as are the next two: ice forms on the neighbours too."""
    mild_expected: float
    mild_shortfall: float
    company_expected: float
    """On days with neighbours."""
    neighbours_lost: float
    """What the turbine would have lost, had it done as they did."""
    hidden_lost: float
    """The part of `lost` that the turbine's own curve does not show, as its wind reading fell too."""
    wind_hours: float
    wind_excess: float

    def cost(self, capped: bool) -> tuple[float, float]:
        """The energy lost, and half of its 90% interval (equation 12).

        Under a cap, light wind loses nothing and would only add its scatter, so it is left out.
        """
        lost = self.cappable_lost if capped else self.lost
        exposed = share(self.cappable_expected, self.expected) if capped else 1.0
        unknown = min(_UNKNOWN_AT_ONSET + self.days / _DAYS_TO_UNKNOWN, 1.0)
        variance = exposed * self.scatter_variance + unknown * (exposed * self.wander) ** 2
        return max(lost, 0.0), _NINETY_PER_CENT * sqrt(variance + (_MISCOUNTED * lost) ** 2)

    @property
    def cap(self) -> float | None:
        """The level at which power was held, in units of rated; None if no row fell clearly short."""
        return self.capped_power / self.capped_lost if self.capped_lost > 0 else None


def share(part: float, whole: float) -> float:
    """0 where there is no whole."""
    return part / whole if whole > 0 else 0.0
