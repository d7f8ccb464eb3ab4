"""Each row's power against what a healthy turbine would have made, and each day's sums of that."""

from dataclasses import dataclass
from functools import cached_property
from math import sqrt
from typing import NamedTuple

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.monitoring.verdict import states
from wind_assets.monitoring.verdict.comparison import (
    BANDS,
    CELLS,
    FAMILIES,
    FARM,
    OWN,
    SECTOR_DEG,
    SLOPE_FLOOR,
    STEP_C,
    WIND,
    Condition,
    Family,
    FarmDays,
)
from wind_assets.monitoring.verdict.filter import FARM_LEVEL, OWN_LEVEL, WIND_LEVEL, TrackedDay, given

# The sums that describe an incident: what it cost, where on the curve, and in what weather.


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


_SPARES_NEIGHBOURS = ~states.of_kind("farm_loss", "neighbours")
_MISREADS = (states.MISREADING != 0) & states.LOSING
_BELOW_CAP, _CLEARLY_SHORT = 0.15, 0.05
# One-sided 5% of Student's t with 5 degrees of freedom.
_ONE_IN_TWENTY = 2.015


class HealthyPower:
    """What each turbine would have made if healthy, in units of rated (equation 11).

    `days` are the tracked days, stacked. `odds` weigh the states, and `level` is the level under them.
    Arrays by row are turbines × slots, and those by day are turbines × days.
    """

    def __init__(self, farm: FarmDays, days: TrackedDay, theirs: Floats, odds: Floats, level: Floats) -> None:
        self._farm, self._days = farm, days
        level, readings = level.swapaxes(0, 1), days.readings
        self.in_company = readings.neighbours.T > 0
        # Neighbours that share a loss, or have changed themselves, cannot show the weather.
        self._trust = (odds @ _SPARES_NEIGHBOURS).T * self.in_company
        self.wind_excess = (readings.values[..., WIND].T - level[..., WIND]) * (
            readings.hours[..., WIND].T > 0
        )
        self._misreads = (odds @ _MISREADS).T
        self.hidden = -(self._misreads * self.wind_excess)[:, farm.day] * farm.slope
        self.reference = farm.expected * (1 + self._trust[:, farm.day] * theirs) + self.hidden
        """As in the reference period, in the day's conditions and with the weather that neighbours show."""
        wandered = (
            self.in_company[..., None] * level[..., OWN] + (1 - self._trust[..., None]) * level[..., FARM]
        )
        self.recent = self.reference + self.by_row(wandered)
        """The same at the level to which the turbine has wandered while healthy."""
        self.farm_level = level[..., FARM]

    def by_row(self, level: Floats) -> Floats:
        """Power, from a level by day and band."""
        farm = self._farm
        rows: Floats = level[np.arange(len(level))[:, None], farm.day, farm.band] * (farm.slope + SLOPE_FLOOR)
        return rows

    @cached_property
    def errors(self) -> tuple[Floats, Floats]:
        """Standard deviations of a day's energy: its scatter, and the wander that repeats from day to day."""
        farm, days = self._farm, self._days
        exposure = farm.by_cell(farm.hours * (farm.slope + SLOPE_FLOOR), farm.band, BANDS)
        total = exposure.sum(axis=2)
        shares = [self.in_company[..., None] * exposure, (1 - self._trust[..., None]) * exposure]
        weights = np.concatenate([*shares, (self._misreads * total)[..., None]], axis=2)[..., None]
        scatter = np.sqrt(weights.mT @ days.day_cov.swapaxes(0, 1) @ weights)[..., 0, 0]
        own, farms, wind = (days.level_sd[..., part].T for part in (OWN_LEVEL, FARM_LEVEL, WIND_LEVEL))
        return scatter, total * np.sqrt(
            own**2 + ((1 - self._trust) * farms) ** 2 + (self._misreads * wind) ** 2
        )


class Losses:
    """The tracked days' performance, and their entries in an incident's sums."""

    def __init__(self, farm: FarmDays, days: TrackedDay, theirs: Floats) -> None:
        self._farm, self._days, self._theirs = farm, days, theirs
        self._usual = HealthyPower(farm, days, self._theirs, days.probability, days.level)
        if_losing = given(days.probability, states.LOSING)
        self._healthy = HealthyPower(farm, days, self._theirs, if_losing, days.level_if_losing)
        self.lost = self._healthy.recent - farm.power
        """By row, if there is a loss."""
        self.cap = states.SIZE[(if_losing * (states.SHAPE == "cap")).argmax(axis=2)].T
        """By day: the likeliest cap, if there is one."""

    def energy(self, power: Floats) -> Floats:
        """By day, in hours at rated power."""
        return self._farm.by_day(self._farm.hours * power)

    def daily_figures(self, sensor_errors: Floats) -> dict[str, Floats]:
        """The columns of `daily_alarms` that describe the day itself, by day."""
        farm, readings = self._farm, self._days.readings
        produced, expected = self.energy(farm.power), np.maximum(self.energy(self._usual.reference), 1e-6)
        wind = np.where(readings.hours[..., WIND] > 0, readings.values[..., WIND], np.nan).T
        implied = self.energy(farm.expected * (1 + self._theirs)) - wind * self.energy(farm.slope)
        lowest = self.energy(self._usual.recent) - _ONE_IN_TWENTY * self._usual.errors[0]
        return {
            "performance_ratio": produced / expected,
            "performance_limit": lowest / expected,
            "power_vs_neighbours": produced / np.where(implied > 0, implied, np.nan),
            "wind_vs_neighbours": np.exp(wind + sensor_errors[:, None]),
            "neighbours": np.rint(readings.neighbours.T).astype(int),
        }

    def entries(self) -> Floats:
        """Turbines × days × the fields of `LossSums`."""
        farm, healthy, lost = self._farm, self._healthy, self.lost
        expected, light, strong = healthy.recent, farm.expected < 0.5, farm.expected >= 0.8
        cappable = farm.expected > self.cap[:, farm.day] - _BELOW_CAP
        capped_lost = lost * (cappable & (lost > _CLEARLY_SHORT + 0.1 * expected))
        powers = {
            "expected": expected,
            "lost": lost,
            "light_expected": expected * light,
            "light_lost": lost * light,
            "strong_expected": expected * strong,
            "strong_lost": lost * strong,
            "cappable_expected": expected * cappable,
            "cappable_lost": lost * cappable,
            "capped_lost": capped_lost,
            "capped_power": capped_lost * farm.power,
            "neighbours_lost": healthy.by_row(healthy.farm_level) - farm.expected * self._theirs,
            "hidden_lost": healthy.hidden,
        }
        sums = {name: self.energy(power) for name, power in powers.items()}
        frost = farm.by_day((farm.temperature_c <= FREEZING_C).astype(float)) > 0
        plain, shortfall = self.energy(farm.expected), self.energy(farm.expected - farm.power)
        wind_hours = self._days.readings.hours[..., WIND].T
        sums |= {
            "days": np.ones(frost.shape),
            "wander": healthy.errors[1],
            "scatter_variance": healthy.errors[0] ** 2,
            "frost_expected": plain * frost,
            "frost_shortfall": shortfall * frost,
            "mild_expected": plain * ~frost,
            "mild_shortfall": shortfall * ~frost,
            "company_expected": sums["expected"] * healthy.in_company,
            "neighbours_lost": sums["neighbours_lost"] * healthy.in_company,
            "wind_hours": wind_hours,
            "wind_excess": wind_hours * healthy.wind_excess,
        }
        return np.stack([sums[name] for name in LossSums._fields], axis=2)


# Finding the hours, directions or temperatures to which an incident's loss is confined.


_STARTS = dict(
    zip(FAMILIES, np.cumsum([0, *(CELLS[family] + 1 for family in FAMILIES)]).tolist(), strict=False)
)
TALLY_CELLS = sum(CELLS.values()) + len(FAMILIES)
_MOST_OF_THE_LOSS = 0.7
_CONTRAST = 3.0


def tallied(cells: dict[Family, Ints], lost: Floats, at_stake: Floats) -> Floats:
    """2 × the cells of all families: the energy lost in some rows, and the energy that they could lose."""
    index = np.concatenate([_STARTS[family] + cells[family] for family in FAMILIES])
    return np.stack(
        [np.bincount(index, np.tile(values, len(FAMILIES)), TALLY_CELLS) for values in (lost, at_stake)]
    )


@dataclass(frozen=True)
class Confinement:
    """A run of cells, and the share of the loss that fell in it."""

    condition: Condition
    share_of_loss: float

    def __str__(self) -> str:
        first, stop = self.condition.first, self.condition.first + self.condition.length
        match self.condition.family:
            case "hours":
                return f"between {first:02}:00 and {stop % 24:02}:00 UTC"
            case "sector":
                return f"in winds from {SECTOR_DEG * first}° to {SECTOR_DEG * stop % 360}°"
        return f"above {STEP_C * first} °C"


def confinement(tally: Floats, family: Family) -> Confinement | None:
    """None unless one run holds most of the loss, at a rate far above that of the rows outside it."""
    count = CELLS[family]
    lost, at_stake = tally[:, _STARTS[family] : _STARTS[family] + count]
    if lost.sum() <= 0 or at_stake.sum() <= 0:
        return None
    threshold = lost.sum() / at_stake.sum()
    for _ in range(2):
        # A cell without rows costs a little, so that a run reaches no further than its evidence.
        condition = _best_run(family, lost - threshold * at_stake - 1e-6 * lost.sum())
        inside = condition.covered()
        rate = inside @ lost / max(inside @ at_stake, 1e-9)
        threshold = rate / 3
    outside_lost, outside_at_stake = (1 - inside) @ lost, (1 - inside) @ at_stake
    share_of_loss = min(float(inside @ lost / lost.sum()), 1.0)
    compared = (
        outside_at_stake > 0.1 * (inside @ at_stake) and _CONTRAST * outside_lost < rate * outside_at_stake
    )
    return Confinement(condition, share_of_loss) if compared and share_of_loss >= _MOST_OF_THE_LOSS else None


def _best_run(family: Family, surplus: Floats) -> Condition:
    count = len(surplus)
    if family == "heat":
        first = int(np.cumsum(surplus[::-1])[::-1].argmax())
        return Condition(family, first, count - first)
    totals = np.concatenate([[0], np.cumsum(np.tile(surplus, 2))])
    firsts, lengths = np.arange(count)[:, None], np.arange(1, 5 * count // 8 + 1)
    first, extra = divmod(int(np.argmax(totals[firsts + lengths] - totals[firsts])), len(lengths))
    return Condition(family, first, extra + 1)
