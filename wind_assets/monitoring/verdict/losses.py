"""Each running row's power is set against what a healthy turbine would have made, and summed by day.

There is one such figure for a day. The energy account books it, and an incident adds up its days.
"""

from dataclasses import dataclass, fields
from math import sqrt
from typing import Self

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.expectation.farm_days import BANDS, SLOPE_FLOOR, FarmDays
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.monitoring.verdict import states
from wind_assets.monitoring.verdict.comparison import (
    CELLS,
    FAMILIES,
    FARM,
    OWN,
    SECTOR_DEG,
    STEP_C,
    WIND,
    Condition,
    Family,
)
from wind_assets.monitoring.verdict.filter import FARM_LEVEL, OWN_LEVEL, WIND_LEVEL
from wind_assets.monitoring.verdict.tracking import TrackedDay
from wind_assets.monitoring.verdict.tuning import LIMITS
from wind_assets.scada.stops_and_caps import AT_CAP

# --- The sums that describe an incident: what it cost, where on the curve, and in what weather ---

_NINETY_PER_CENT = 1.645

Ledger = dict[str, Floats]
"""A ledger has each field of `LossSums` by day, and under `day` those days, counted from 1970."""


@dataclass(frozen=True)
class LossSums:
    """These are sums over days. Energies are in hours at rated power, and `expected` is the healthy one."""

    days: float = 0.0
    expected: float = 0.0
    lost: float = 0.0
    wander: float = 0.0
    """One standard deviation of the healthy level's wander is worth this much."""
    scatter_variance: float = 0.0
    light_expected: float = 0.0
    """This and the next are of the rows in light wind."""
    light_lost: float = 0.0
    strong_expected: float = 0.0
    """This and the next are of the rows near rated power."""
    strong_lost: float = 0.0
    level_hours: float = 0.0
    """In this many hours the power was held level, far below the curve."""
    level_made: float = 0.0
    level_lost: float = 0.0
    frost_expected: float = 0.0
    """This and the next three are against the turbine's own curve, as ice forms on the neighbours too."""
    frost_shortfall: float = 0.0
    mild_expected: float = 0.0
    mild_shortfall: float = 0.0
    company_expected: float = 0.0
    """This much was expected on days with neighbours."""
    neighbours_lost: float = 0.0
    """The turbine would have lost this much, had it done as they did."""
    hidden_lost: float = 0.0
    """Its own curve does not show this part of `lost`, because its wind reading fell too."""
    wind_hours: float = 0.0
    wind_excess: float = 0.0

    @classmethod
    def of(cls, ledger: Ledger, chosen: Bools) -> Self:
        """Sum the chosen days of a ledger."""
        return cls(**{each.name: float(ledger[each.name] @ chosen) for each in fields(cls)})

    def __add__(self, other: Self) -> Self:
        return type(self)(**{name: value + vars(other)[name] for name, value in vars(self).items()})

    @property
    def margin(self) -> float:
        """Return half of the 90% interval of the energy lost (equation 12)."""
        unknown = min(LIMITS.unknown_at_onset + self.days / LIMITS.days_to_unknown, 1.0)
        variance = self.scatter_variance + unknown * self.wander**2 + (LIMITS.miscounted * self.lost) ** 2
        return _NINETY_PER_CENT * sqrt(variance)

    @property
    def cap(self) -> float | None:
        """Return the share of rated at which the power was held, if level rows bear out a cap."""
        is_borne_out = self.level_hours > 0 and self.level_lost > LIMITS.least_level_share * abs(self.lost)
        return self.level_made / self.level_hours if is_borne_out else None


def share(part: float, whole: float) -> float:
    """Divide, but give 0 where there is no whole."""
    return part / whole if whole > 0 else 0.0


# --- Healthy power, and each day's figures ---

_SPARES_NEIGHBOURS = ~states.of_kind("farm_loss", "neighbours")
_MISREADS = ((states.MISREADING != 0) | states.SENSOR_RETURN) & _SPARES_NEIGHBOURS
_CAPS = states.SHAPE == "cap"
# One-sided 5% of Student's t with 5 degrees of freedom.
_ONE_IN_TWENTY = 2.015


class Losses:
    """A loss is a turbine's healthy power (equation 11) less what it made, as a share of rated power.

    `days` are the tracked days, stacked, and `theirs` is `AgainstNeighbours.their_excess` for all of them.
    Arrays by row are turbines × slots, and those by day are turbines × days.
    """

    def __init__(self, farm: FarmDays, days: TrackedDay, theirs: Floats) -> None:
        self._farm, self._days, self._theirs = farm, days, theirs
        odds, level, readings = days.probability, days.level.swapaxes(0, 1), days.readings
        self._in_company, self._farm_level = readings.neighbours.T > 0, level[..., FARM]
        # Neighbours that share a loss, or have changed themselves, cannot show the weather.
        self._trust = (odds @ _SPARES_NEIGHBOURS).T * self._in_company
        self._wind_excess = (readings.values[..., WIND].T - level[..., WIND]) * (
            readings.hours[..., WIND].T > 0
        )
        self._misreads = (odds @ _MISREADS).T
        by_wind = -self._wind_excess[:, farm.day] * farm.slope
        self._hidden = (odds @ (_MISREADS & states.LOSING)).T[:, farm.day] * by_wind
        weathered = farm.expected * (1 + self._trust[:, farm.day] * theirs)
        self._as_in_reference = weathered + self._hidden
        wandered = (
            self._in_company[..., None] * level[..., OWN] + (1 - self._trust[..., None]) * self._farm_level
        )
        healthy = weathered + self._misreads[:, farm.day] * by_wind + self._by_row(wandered)
        self.cap = states.SIZE[states.first_maximum((odds + 1e-300) * _CAPS)].T
        """Each day's likeliest cap is at this share of rated."""
        self._capped = (odds @ _CAPS).T[:, farm.day]
        # Under a cap, light wind loses nothing and would only add its scatter.
        self._at_stake = 1 - self._capped * (farm.expected < self.cap[:, farm.day] - LIMITS.below_cap)
        self.lost = self._at_stake * (healthy - farm.power)
        """Each row has lost this share of rated power."""
        self._scatter, self._wander = self._errors()

    def _by_row(self, level: Floats) -> Floats:
        """Return the power that a level by day and band stands for."""
        farm = self._farm
        rows: Floats = level[np.arange(len(level))[:, None], farm.day, farm.band] * (farm.slope + SLOPE_FLOOR)
        return rows

    def _errors(self) -> tuple[Floats, Floats]:
        """Return the standard deviations of a day's energy: its scatter, and the wander that lasts."""
        farm, days = self._farm, self._days
        exposure = farm.by_cell(farm.hours * self._at_stake * (farm.slope + SLOPE_FLOOR), farm.band, BANDS)
        total = exposure.sum(axis=2)
        shares = [self._in_company[..., None] * exposure, (1 - self._trust[..., None]) * exposure]
        weights = np.concatenate([*shares, (self._misreads * total)[..., None]], axis=2)[..., None]
        scatter = np.sqrt(weights.mT @ days.day_cov.swapaxes(0, 1) @ weights)[..., 0, 0]
        own, farms, wind = (days.level_sd[..., part].T for part in (OWN_LEVEL, FARM_LEVEL, WIND_LEVEL))
        return scatter, total * np.sqrt(
            own**2 + ((1 - self._trust) * farms) ** 2 + (self._misreads * wind) ** 2
        )

    def energy(self, power: Floats) -> Floats:
        """Return each day's energy in hours at rated power."""
        return self._farm.by_day(self._farm.hours * power)

    def daily_figures(self, sensor_errors: Floats) -> dict[str, Floats]:
        """Return, by day, the columns of `daily_alarms` that describe a judged day."""
        farm, readings = self._farm, self._days.readings
        produced, expected = self.energy(farm.power), np.maximum(self.energy(self._as_in_reference), 1e-6)
        wind = np.where(readings.hours[..., WIND] > 0, readings.values[..., WIND], np.nan).T
        implied = self.energy(farm.expected * (1 + self._theirs)) - wind * self.energy(farm.slope)
        return {
            "performance_ratio": produced / expected,
            "performance_limit": (produced + self.energy(self.lost) - _ONE_IN_TWENTY * self._scatter)
            / expected,
            "power_vs_neighbours": produced / np.where(implied > 0, implied, np.nan),
            "wind_vs_neighbours": np.exp(wind + sensor_errors[:, None]),
            "neighbours": np.ceil(readings.neighbours.T - 0.5).astype(int),
        }

    def lost_to_caps(self) -> Floats:
        """Return each day's loss in the rows that were held down, including a cap's first rows."""
        farm = self._farm
        level = self.energy(farm.derated * farm.power) / np.maximum(self.energy(farm.derated), 1e-9)
        at_level = (np.abs(farm.power - level[:, farm.day]) <= AT_CAP) & (level[:, farm.day] > 0)
        held = (farm.derated > 0) | ((self.lost > AT_CAP) & (at_level | (self._capped > 0.5)))
        return self.energy(self.lost * held)

    def ledger(self) -> Ledger:
        """Return the fields of `LossSums`, each as turbines × days."""
        farm, lost = self._farm, self.lost
        expected = farm.power + lost
        light, strong = farm.expected < LIMITS.light_power, farm.expected >= LIMITS.strong_power
        powers = {
            "expected": expected,
            "lost": lost,
            "light_expected": expected * light,
            "light_lost": lost * light,
            "strong_expected": expected * strong,
            "strong_lost": lost * strong,
            "level_hours": farm.derated,
            "level_made": farm.derated * farm.power,
            "level_lost": farm.derated * lost,
            "neighbours_lost": self._by_row(self._farm_level) - farm.expected * self._theirs,
            "hidden_lost": self._hidden,
        }
        sums = {name: self.energy(power) for name, power in powers.items()}
        frost = farm.by_day((farm.temperature_c <= EXPECTATION.freezing_c).astype(float)) > 0
        # A cold night does not ice the blades through a mild day.
        frost &= farm.by_day(np.nan_to_num(farm.temperature_c - LIMITS.icing_mean_c)) < 0
        plain, shortfall = self.energy(farm.expected), self.energy(farm.expected - farm.power)
        wind_hours = self._days.readings.hours[..., WIND].T
        return sums | {
            "days": farm.judged.astype(float),
            "wander": self._wander,
            "scatter_variance": self._scatter**2,
            "frost_expected": plain * frost,
            "frost_shortfall": shortfall * frost,
            "mild_expected": plain * ~frost,
            "mild_shortfall": shortfall * ~frost,
            "company_expected": sums["expected"] * self._in_company,
            "neighbours_lost": sums["neighbours_lost"] * self._in_company,
            "wind_hours": wind_hours,
            "wind_excess": wind_hours * self._wind_excess,
        }


# --- The hours, directions or temperatures to which an incident's loss is confined ---


_STARTS = dict(
    zip(FAMILIES, np.cumsum([0, *(CELLS[family] + 1 for family in FAMILIES)]).tolist(), strict=False)
)
TALLY_CELLS = sum(CELLS.values()) + len(FAMILIES)


def tallied(cells: dict[Family, Ints], lost: Floats, at_stake: Floats) -> Floats:
    """Return the energy that some rows lost and that they could lose, as 2 × all families' cells."""
    index = np.concatenate([_STARTS[family] + cells[family] for family in FAMILIES])
    return np.stack(
        [np.bincount(index, np.tile(values, len(FAMILIES)), TALLY_CELLS) for values in (lost, at_stake)]
    )


@dataclass(frozen=True)
class Confinement:
    """A loss is confined to a run of cells, in which this share of it fell."""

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
    """Return the run of cells that holds most of the loss at a rate far above the rest's, if there is one."""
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
        outside_at_stake > LIMITS.least_outside * (inside @ at_stake)
        and LIMITS.contrast * outside_lost < rate * outside_at_stake
    )
    return (
        Confinement(condition, share_of_loss)
        if compared and share_of_loss >= LIMITS.most_of_the_loss
        else None
    )


def _best_run(family: Family, surplus: Floats) -> Condition:
    count = len(surplus)
    if family == "heat":
        first = int(np.cumsum(surplus[::-1])[::-1].argmax())
        return Condition(family, first, count - first)
    totals = np.concatenate([[0], np.cumsum(np.tile(surplus, 2))])
    firsts, lengths = np.arange(count)[:, None], np.arange(1, 5 * count // 8 + 1)
    first, extra = divmod(int(np.argmax(totals[firsts + lengths] - totals[firsts])), len(lengths))
    return Condition(family, first, extra + 1)
