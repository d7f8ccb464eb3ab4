"""Lost energy: a healthy turbine's power less the power that was made, summed by day.

There is one such figure for a day. The energy account books it, and an incident adds up its days.
"""

from dataclasses import dataclass, fields
from math import sqrt
from typing import Self

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints
from wind_assets.expectation.farm_days import BANDS, SLOPE_FLOOR, FarmDays
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.monitoring.verdict import hypotheses
from wind_assets.monitoring.verdict.filter import FilteredDay
from wind_assets.monitoring.verdict.noise import FARM_BIAS, TURBINE_BIAS, WIND_BIAS
from wind_assets.monitoring.verdict.observation import (
    CELL_WIDTH,
    CELLS,
    FAMILIES,
    FARM,
    TURBINE,
    WIND,
    Condition,
    Family,
)
from wind_assets.monitoring.verdict.tuning import LIMITS
from wind_assets.scada.stops_and_caps import AT_CAP

# The 95% quantiles of the normal distribution, and of Student's t with 5 degrees of freedom.
_NORMAL_95, _STUDENT_95 = 1.645, 2.015

DailySums = dict[str, Floats]
"""The fields of `LossSums` by day, with those days under `day`."""


@dataclass(frozen=True)
class LossSums:
    """Sums over an incident's days. Energies are in hours at rated power; `expected` is the healthy one."""

    days: float = 0.0
    expected: float = 0.0
    lost: float = 0.0
    drift_sd: float = 0.0
    """Energy that one standard deviation of the bias is worth."""
    noise_variance: float = 0.0
    hidden_lost: float = 0.0
    """Part of `lost` that the turbine's curve does not show, because its wind reading fell too."""
    # Rows in light wind, and near rated power.
    light_expected: float = 0.0
    light_lost: float = 0.0
    strong_expected: float = 0.0
    strong_lost: float = 0.0
    # Rows of flat power, far below the curve.
    flat_hours: float = 0.0
    flat_made: float = 0.0
    flat_lost: float = 0.0
    # Days with and without frost, against the turbine's curve alone, as ice forms on the neighbours too.
    frost_expected: float = 0.0
    frost_lost: float = 0.0
    mild_expected: float = 0.0
    mild_lost: float = 0.0
    # Days with neighbours, and what the turbine would have lost on them, had it done as they did.
    neighbours_expected: float = 0.0
    neighbours_lost: float = 0.0
    # WIND less its bias, weighted by its hours.
    wind_hours: float = 0.0
    wind_residual: float = 0.0

    @classmethod
    def of(cls, daily: DailySums, chosen: Bools) -> Self:
        return cls(**{field.name: float(daily[field.name] @ chosen) for field in fields(cls)})

    def __add__(self, other: Self) -> Self:
        return type(self)(**{name: value + vars(other)[name] for name, value in vars(self).items()})

    @property
    def margin(self) -> float:
        """Half of the 90% interval of `lost` (equation 12)."""
        unknown = min(LIMITS.drift_share_at_onset + self.days / LIMITS.full_drift_days, 1.0)
        miscounted = LIMITS.relative_loss_sd * self.lost
        return _NORMAL_95 * sqrt(self.noise_variance + unknown * self.drift_sd**2 + miscounted**2)

    @property
    def cap(self) -> float | None:
        """Mean of the flat power, if it bears out a cap."""
        is_borne_out = self.flat_hours > 0 and self.flat_lost > LIMITS.min_flat_share * abs(self.lost)
        return self.flat_made / self.flat_hours if is_borne_out else None


def share(part: float, whole: float) -> float:
    return part / whole if whole > 0 else 0.0


_NEIGHBOURS_HEALTHY = ~(hypotheses.FARM_LOSS | hypotheses.NEIGHBOURS)
_WIND_IS_WRONG = hypotheses.MOVES_WIND & _NEIGHBOURS_HEALTHY


class Losses:
    """A site's losses against healthy power (equation 11), as turbines × slots or turbines × days.

    `days`, `stacked`, and `neighbours_residual` are the results of `SiteFilter.run`.
    """

    def __init__(self, farm: FarmDays, days: FilteredDay, neighbours_residual: Floats) -> None:
        self._farm, self._days, self._neighbours_residual = farm, days, neighbours_residual
        probability, bias, observed = days.probability, days.bias.swapaxes(0, 1), days.observation
        self._has_neighbours, self._farm_bias = observed.neighbours.T > 0, bias[..., FARM]
        # Neighbours that share a loss, or have changed themselves, cannot show the weather.
        self._trust = (probability @ _NEIGHBOURS_HEALTHY).T * self._has_neighbours
        self._wind_hours = observed.hours[..., WIND].T
        self._wind_residual = (observed.values[..., WIND].T - bias[..., WIND]) * (self._wind_hours > 0)
        self._wind_is_wrong = (probability @ _WIND_IS_WRONG).T
        by_wind = -self._wind_residual[:, farm.day] * farm.slope
        self._hidden = (probability @ (_WIND_IS_WRONG & hypotheses.LOSING)).T[:, farm.day] * by_wind
        in_weather = farm.expected * (1 + self._trust[:, farm.day] * neighbours_residual)
        self._as_in_reference = in_weather + self._hidden
        drift = self._has_neighbours[..., None] * bias[..., TURBINE]
        drift += (1 - self._trust[..., None]) * self._farm_bias
        healthy = in_weather + self._wind_is_wrong[:, farm.day] * by_wind + self._power_of(drift)
        self.cap = hypotheses.SIZE[hypotheses.likeliest((probability + 1e-300) * hypotheses.CAP)].T
        """Level of the likeliest cap, by day."""
        self._capped = (probability @ hypotheses.CAP).T[:, farm.day]
        # Under a cap, light wind loses nothing and would only add its noise.
        self._at_stake = 1 - self._capped * (farm.expected < self.cap[:, farm.day] - LIMITS.below_cap)
        self.lost = self._at_stake * (healthy - farm.power)
        """Lost power by slot."""
        self._noise_sd, self._drift_sd = self._standard_deviations()

    def _power_of(self, bias: Floats) -> Floats:
        """Power by slot for which a bias by day and band stands."""
        farm = self._farm
        power: Floats = bias[np.arange(len(bias))[:, None], farm.day, farm.band] * (farm.slope + SLOPE_FLOOR)
        return power

    def _energy(self, power: Floats) -> Floats:
        return self._farm.by_day(self._farm.hours * power)

    def _standard_deviations(self) -> tuple[Floats, Floats]:
        """Errors of a day's energy from the noise and from the drift: `S` and `W` in equation 12."""
        farm, days, distrust = self._farm, self._days, 1 - self._trust
        by_band = farm.by_cell(farm.hours * self._at_stake * (farm.slope + SLOPE_FLOOR), farm.band, BANDS)
        total = by_band.sum(axis=2)
        in_power = [self._has_neighbours[..., None] * by_band, distrust[..., None] * by_band]
        weights = np.dstack([*in_power, self._wind_is_wrong * total])[..., None]
        noise_sd = np.sqrt(weights.mT @ days.observation_cov.swapaxes(0, 1) @ weights)[..., 0, 0]
        turbine_sd, farm_sd, wind_sd = (
            days.bias_sd[..., at].T for at in (TURBINE_BIAS, FARM_BIAS, WIND_BIAS)
        )
        variance = turbine_sd**2 + (distrust * farm_sd) ** 2 + (self._wind_is_wrong * wind_sd) ** 2
        return noise_sd, total * np.sqrt(variance)

    def daily_figures(self, anemometer_errors: Floats) -> dict[str, Floats]:
        """The columns of `daily_alarms` that describe a judged day."""
        farm, observed = self._farm, self._days.observation
        produced, expected = self._energy(farm.power), np.maximum(self._energy(self._as_in_reference), 1e-6)
        lowest_healthy = produced + self._energy(self.lost) - _STUDENT_95 * self._noise_sd
        wind = np.where(self._wind_hours > 0, observed.values[..., WIND].T, np.nan)
        implied = self._energy(farm.expected * (1 + self._neighbours_residual)) - wind * self._energy(
            farm.slope
        )
        return {
            "performance_ratio": produced / expected,
            "performance_limit": lowest_healthy / expected,
            "power_vs_neighbours": produced / np.where(implied > 0, implied, np.nan),
            "wind_vs_neighbours": np.exp(wind + anemometer_errors[:, None]),
            "neighbours": np.ceil(observed.neighbours.T - 0.5).astype(int),
        }

    def lost_to_caps(self) -> Floats:
        """Energy lost by day in capped rows, including a cap's first rows."""
        farm = self._farm
        level = self._energy(farm.derated * farm.power) / np.maximum(self._energy(farm.derated), 1e-9)
        at_level = (np.abs(farm.power - level[:, farm.day]) <= AT_CAP) & (level[:, farm.day] > 0)
        capped = (farm.derated > 0) | ((self.lost > AT_CAP) & (at_level | (self._capped > 0.5)))
        return self._energy(self.lost * capped)

    def daily_sums(self) -> DailySums:
        farm, lost, energy = self._farm, self.lost, self._energy
        expected = farm.power + lost
        light, strong = farm.expected < LIMITS.light_power, farm.expected >= LIMITS.strong_power
        frost = farm.by_day((farm.temperature_c <= EXPECTATION.freezing_c).astype(float)) > 0
        # A cold night does not ice the blades through a mild day.
        frost &= farm.by_day(np.nan_to_num(farm.temperature_c - LIMITS.max_icing_mean_c)) < 0
        on_curve, below_curve = energy(farm.expected), energy(farm.expected - farm.power)
        like_neighbours = self._power_of(self._farm_bias) - farm.expected * self._neighbours_residual
        return {
            "day": np.broadcast_to(farm.days.astype(float), frost.shape),
            "days": farm.judged.astype(float),
            "expected": energy(expected),
            "lost": energy(lost),
            "drift_sd": self._drift_sd,
            "noise_variance": self._noise_sd**2,
            "hidden_lost": energy(self._hidden),
            "light_expected": energy(expected * light),
            "light_lost": energy(lost * light),
            "strong_expected": energy(expected * strong),
            "strong_lost": energy(lost * strong),
            "flat_hours": energy(farm.derated),
            "flat_made": energy(farm.derated * farm.power),
            "flat_lost": energy(farm.derated * lost),
            "frost_expected": on_curve * frost,
            "frost_lost": below_curve * frost,
            "mild_expected": on_curve * ~frost,
            "mild_lost": below_curve * ~frost,
            "neighbours_expected": energy(expected) * self._has_neighbours,
            "neighbours_lost": energy(like_neighbours) * self._has_neighbours,
            "wind_hours": self._wind_hours,
            "wind_residual": self._wind_hours * self._wind_residual,
        }


# --- The hours, directions or temperatures to which an incident's loss is confined ---

_STARTS = {family: sum(CELLS[before] + 1 for before in FAMILIES[:at]) for at, family in enumerate(FAMILIES)}
ALL_CELLS = sum(CELLS.values()) + len(FAMILIES)


def loss_by_cell(cells: dict[Family, Ints], lost: Floats, at_stake: Floats) -> Floats:
    """Energy that some rows lost, and that they could have lost, 2 × all families' cells."""
    index = np.concatenate([_STARTS[family] + cells[family] for family in FAMILIES])
    return np.stack([np.bincount(index, np.tile(row, len(FAMILIES)), ALL_CELLS) for row in (lost, at_stake)])


@dataclass(frozen=True)
class Confinement:
    """The range in which most of a loss fell: UTC hours, degrees, or °C from `start` up."""

    family: Family
    start: int
    end: int
    share_of_loss: float


def confinement(by_cell: Floats, family: Family) -> Confinement | None:
    """The run of cells that holds most of the loss at a rate far above the rest's, if there is one."""
    count, width = CELLS[family], CELL_WIDTH[family]
    lost, at_stake = by_cell[:, _STARTS[family] : _STARTS[family] + count]
    if lost.sum() <= 0 or at_stake.sum() <= 0:
        return None
    threshold = lost.sum() / at_stake.sum()
    for _ in range(2):
        # A cell without rows costs a little, so that a run reaches no further than its evidence.
        run = _best_run(family, lost - threshold * at_stake - 1e-6 * lost.sum())
        inside = run.covered()
        rate = inside @ lost / max(inside @ at_stake, 1e-9)
        threshold = rate / 3
    outside_lost, outside_at_stake = (1 - inside) @ lost, (1 - inside) @ at_stake
    share_of_loss = min(float(inside @ lost / lost.sum()), 1.0)
    if (
        outside_at_stake > LIMITS.min_outside_share * (inside @ at_stake)
        and LIMITS.min_contrast * outside_lost < rate * outside_at_stake
        and share_of_loss >= LIMITS.min_confined_share
    ):
        return Confinement(
            family, width * run.first, width * ((run.first + run.length) % count), share_of_loss
        )
    return None


def _best_run(family: Family, surplus: Floats) -> Condition:
    count = len(surplus)
    if family == "heat":
        first = int(np.cumsum(surplus[::-1])[::-1].argmax())
        return Condition(family, first, count - first)
    totals = np.concatenate([[0], np.cumsum(np.tile(surplus, 2))])
    firsts, lengths = np.arange(count)[:, None], np.arange(1, 5 * count // 8 + 1)
    first, extra = divmod(int(np.argmax(totals[firsts + lengths] - totals[firsts])), len(lengths))
    return Condition(family, first, extra + 1)
