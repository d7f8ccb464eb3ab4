"""Each row's power against what a healthy turbine would have made, and each day's sums of that."""

from functools import cached_property

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.monitoring.verdict.comparison.farm_days import BANDS, SLOPE_FLOOR, FarmDays
from wind_assets.monitoring.verdict.comparison.readings import FARM, OWN, WIND
from wind_assets.monitoring.verdict.evidence import states
from wind_assets.monitoring.verdict.evidence.noise import FARM_LEVEL, OWN_LEVEL, WIND_LEVEL
from wind_assets.monitoring.verdict.evidence.tracking import TrackedDay, given
from wind_assets.monitoring.verdict.incidents.loss_sums import FREEZING_C, LossSums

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
