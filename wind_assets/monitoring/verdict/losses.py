"""Lost energy: a healthy turbine's power less the power that was made, summed by day.

There is one such figure for a day. The energy account books it, and an incident adds up its days.
"""

from dataclasses import dataclass, fields
from math import sqrt
from typing import Self

import numpy as np

from wind_assets.arrays import Bools, Floats
from wind_assets.expectation.site_days import BANDS, SLOPE_FLOOR, SiteDays
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.monitoring.verdict import hypotheses
from wind_assets.monitoring.verdict.filter import FilteredDay, at_cap_level
from wind_assets.monitoring.verdict.levels import LevelDay, Levels
from wind_assets.monitoring.verdict.noise import SITE_BIAS, TURBINE_BIAS, WIND_BIAS
from wind_assets.monitoring.verdict.observation import SITE, TURBINE, WIND
from wind_assets.monitoring.verdict.tuning import LEVELS, LIMITS, Tuning
from wind_assets.scada.stops_and_caps import AT_CAP

# The 95% quantiles of the normal distribution, and of Student's t with 5 degrees of freedom.
_NORMAL_95, _STUDENT_95 = 1.645, 2.015

DailySums = dict[str, Floats]
"""The fields of `LossSums` by day, with those days under `day`, and their loss to caps under `capped`."""


@dataclass(frozen=True)
class LossSums:
    """Sums over an incident's days. Energies are in hours at rated power; `expected` is the healthy one."""

    days: float = 0.0
    expected: float = 0.0
    lost: float = 0.0
    drifted: float = 0.0
    """Part of `lost` that the filter takes for drift. It is booked, but is no reason for an alarm."""
    drift_sd: float = 0.0
    """Energy that one standard deviation of the bias is worth, where no neighbour shows the weather."""
    stray_sd: float = 0.0
    """The same for the turbine's healthy level against its neighbours."""
    noise_variance: float = 0.0
    hidden_lost: float = 0.0
    """Part of `lost` that the turbine's curve does not show, because its wind reading fell too."""
    lost_against_neighbours: float = 0.0
    """`lost` by the neighbours' power alone, which a wrong anemometer cannot move. Without them, `lost`."""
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

    def interval(self, delay_days: int, days_without_rows: int) -> tuple[float, float]:
        """The 90% interval of `lost` (equation 13), for an alarm that came so long after its onset."""
        lost = max(self.lost, 0.0)
        unknown = min(LIMITS.drift_share_at_onset + self.days / LIMITS.full_drift_days, 1.0)
        variance = self.noise_variance + self.stray_sd**2 + unknown * self.drift_sd**2
        variance += (LIMITS.relative_loss_sd * lost) ** 2
        # Days before the onset, and days without rows, can only have added to the loss.
        daily = lost / max(self.days, 1.0)
        above = _NORMAL_95 * sqrt(variance + (LIMITS.onset_sd_per_delay * delay_days * daily) ** 2)
        above += LIMITS.windy_gap * days_without_rows * daily
        return max(lost - _NORMAL_95 * sqrt(variance), 0.0), lost + above

    @property
    def borne_out(self) -> float:
        """The loss that both the turbine's curve and its neighbours' power show."""
        return min(self.lost, self.lost_against_neighbours)

    @property
    def cap(self) -> float | None:
        """Mean of the flat power, if it bears out a cap."""
        is_borne_out = self.flat_hours > 0 and self.flat_lost > LIMITS.min_flat_share * abs(self.lost)
        return self.flat_made / self.flat_hours if is_borne_out else None


def share(part: float, whole: float) -> float:
    return part / whole if whole > 0 else 0.0


_NEIGHBOURS_HEALTHY = ~(hypotheses.SITE_LOSS | hypotheses.NEIGHBOURS)
_NEIGHBOURS_GAINED = hypotheses.NEIGHBOURS & (hypotheses.SIZE < 0)
_WIND_IS_WRONG = hypotheses.MOVES_WIND & _NEIGHBOURS_HEALTHY


class Losses:
    """A site's losses against healthy power (equation 11), as turbines × slots or turbines × days.

    `days`, `stacked`, and `neighbours_residual` are the results of `SiteFilter.run`. The `stacked` levels are
    advanced through those days, among neighbours of these `weights`.
    """

    def __init__(
        self,
        site: SiteDays,
        days: FilteredDay,
        neighbours_residual: Floats,
        levels: Levels,
        weights: Floats,
        tuning: Tuning,
    ) -> None:
        self._site, self._days, self._neighbours_residual = site, days, neighbours_residual
        probability, bias, observed = days.probability, days.bias.swapaxes(0, 1), days.observation
        self._has_neighbours, self._site_bias = observed.neighbours.T > 0, bias[..., SITE]
        # Neighbours that share a loss, or have changed themselves, cannot show the weather.
        self._trust = (probability @ _NEIGHBOURS_HEALTHY).T * self._has_neighbours
        self._wind_hours = observed.hours[..., WIND].T
        self._wind_residual = (observed.values[..., WIND].T - bias[..., WIND]) * (self._wind_hours > 0)
        self._wind_is_wrong = (probability @ _WIND_IS_WRONG).T
        by_wind = -self._wind_residual[:, site.day] * site.slope
        self._is_hidden = (probability @ (_WIND_IS_WRONG & hypotheses.LOSING)).T
        in_weather = site.expected * (1 + self._trust[:, site.day] * neighbours_residual)
        self._as_in_reference = in_weather + self._is_hidden[:, site.day] * by_wind
        drift = self._has_neighbours[..., None] * bias[..., TURBINE]
        drift += (1 - self._trust[..., None]) * self._site_bias
        by_filter = in_weather + self._wind_is_wrong[:, site.day] * by_wind + self._power_of(drift)
        # The filter can take a lasting loss for the neighbours' gain, so the levels judge that themselves.
        self._level_trust = self._trust + (probability @ _NEIGHBOURS_GAINED).T * self._has_neighbours
        in_season = site.expected * (1 + self._level_trust[:, site.day] * neighbours_residual)
        in_season += self._power_of((1 - self._level_trust[..., None]) * self._site_bias)
        self.cap = hypotheses.SIZE[hypotheses.likeliest((probability + 1e-300) * hypotheses.CAP)].T
        """Level of the likeliest cap, by day."""
        self._capped = (probability @ hypotheses.CAP).T[:, site.day]
        # Under a cap, light wind loses nothing and would only add its noise.
        self._at_stake = 1 - self._capped * (site.expected < self.cap[:, site.day] - LIMITS.below_cap)
        self._unit = self._energy(self._at_stake * (site.slope + SLOPE_FLOOR))
        level, wind_error, self._stray_sd = self._follow(levels, in_season - site.power, weights, tuning)
        self._by_wind_error = -wind_error[:, site.day] * site.slope
        healthy = in_season + self._wind_is_wrong[:, site.day] * self._by_wind_error
        healthy += level[:, site.day] * (site.slope + SLOPE_FLOOR)
        self._drifted = self._energy(self._at_stake * (healthy - by_filter))
        self.lost = self._at_stake * (healthy - site.power)
        """Lost power by slot."""
        self._against_neighbours = (
            self.lost + self._at_stake * (1 - self._wind_is_wrong[:, site.day]) * by_wind
        )
        self._noise_sd = self._noise_in_energy()

    def _follow(self, levels: Levels, deficit: Floats, weights: Floats, tuning: Tuning) -> Floats:
        """Advance the levels. Return the healthy residual, the wind's error and `stray_sd`, each by day."""
        site, days, has_wind = self._site, self._days, self._wind_hours > 0
        lost, slope = (self._energy(self._at_stake * power) for power in (deficit, site.slope))
        weight = self._level_trust * np.minimum(site.by_day(site.judged_hours) / LEVELS.full_day_hours, 1.0)
        wind, losing = days.observation.values[..., WIND].T, (days.probability @ hypotheses.TURBINE_LOSS).T
        unchanged = np.column_stack([hypotheses.neighbour_trust(day, tuning)[0] for day in days.probability])
        results = np.empty((3, *lost.shape))
        for day in range(len(site.days)):
            at = np.s_[:, day, None]
            wind_error = (wind[at] - levels.wind) * has_wind[at]
            surplus = self._wind_is_wrong[at] * wind_error * slope[at] - lost[at]
            today = LevelDay(
                residual=surplus / np.maximum(self._unit[at], 1e-9),
                weight=weight[at],
                trust=self._level_trust[at],
                as_neighbour=unchanged[at] * site.judged[at],
                unchanged=unchanged[at],
                losing=losing[at],
                wind=wind[at],
                wind_weight=weight[at] * has_wind[at] * (1 - self._wind_is_wrong[at]),
                wind_sd=days.bias_sd[day, :, WIND_BIAS, None],
            )
            level = levels.advance(today, weights) * self._has_neighbours[at]
            results[..., day, None] = level, wind_error, LEVELS.stray_factor * np.sqrt(levels.variance)
        return results

    def _power_of(self, bias: Floats) -> Floats:
        """Power by slot for which a bias by day and band stands."""
        site = self._site
        power: Floats = bias[np.arange(len(bias))[:, None], site.day, site.band] * (site.slope + SLOPE_FLOOR)
        return power

    def _energy(self, power: Floats) -> Floats:
        return self._site.by_day(self._site.hours * power)

    def _noise_in_energy(self) -> Floats:
        """Error of a day's energy from the noise: `S` in equation 13."""
        site, days, distrust = self._site, self._days, 1 - self._trust
        by_band = site.by_cell(site.hours * self._at_stake * (site.slope + SLOPE_FLOOR), site.band, BANDS)
        in_power = [self._has_neighbours[..., None] * by_band, distrust[..., None] * by_band]
        weights = np.dstack([*in_power, self._wind_is_wrong * self._unit])[..., None]
        noise_sd: Floats = np.sqrt(weights.mT @ days.observation_cov.swapaxes(0, 1) @ weights)[..., 0, 0]
        return noise_sd

    def _drift_in_energy(self, trust: Floats, of_turbine: Floats | float) -> Floats:
        """Error of a day's energy from the filter's bias, with this share of the turbine's own part."""
        turbine_sd, site_sd, wind_sd = (
            self._days.bias_sd[..., at].T for at in (TURBINE_BIAS, SITE_BIAS, WIND_BIAS)
        )
        parts = of_turbine * turbine_sd, (1 - trust) * site_sd, self._wind_is_wrong * wind_sd
        drift_sd: Floats = self._unit * np.linalg.norm(parts, axis=0)
        return drift_sd

    def daily_figures(self, anemometer_errors: Floats) -> dict[str, Floats]:
        """The columns of `daily_alarms` that describe a judged day."""
        site, observed = self._site, self._days.observation
        produced, expected = self._energy(site.power), np.maximum(self._energy(self._as_in_reference), 1e-6)
        lowest_healthy = produced + self._energy(self.lost) - _STUDENT_95 * self._noise_sd
        wind = np.where(self._wind_hours > 0, observed.values[..., WIND].T, np.nan)
        implied = self._energy(site.expected * (1 + self._neighbours_residual)) - wind * self._energy(
            site.slope
        )
        return {
            "performance_ratio": produced / expected,
            "performance_limit": lowest_healthy / expected,
            "performance_noise_sd": self._noise_sd / expected,
            "performance_drift_sd": self._drift_in_energy(self._trust, 1.0) / expected,
            "power_vs_neighbours": produced / np.where(implied > 0, implied, np.nan),
            "wind_vs_neighbours": np.exp(wind + anemometer_errors[:, None]),
            "neighbours": np.ceil(observed.neighbours.T - 0.5).astype(int),
        }

    def _lost_to_caps(self) -> Floats:
        """Energy lost by day in capped rows, including a cap's first rows."""
        site = self._site
        capped = (site.derated > 0) | ((self.lost > AT_CAP) & (at_cap_level(site) | (self._capped > 0.5)))
        return self._energy(self.lost * capped)

    def daily_sums(self) -> DailySums:
        site, lost, energy = self._site, self.lost, self._energy
        expected = site.power + lost
        light, strong = site.expected < LIMITS.light_power, site.expected >= LIMITS.strong_power
        frost = site.by_day((site.temperature_c <= EXPECTATION.freezing_c).astype(float)) > 0
        # A cold night does not ice the blades through a mild day.
        frost &= site.by_day(np.nan_to_num(site.temperature_c - LIMITS.max_icing_mean_c)) < 0
        on_curve, below_curve = energy(site.expected), energy(site.expected - site.power)
        like_neighbours = self._power_of(self._site_bias) - site.expected * self._neighbours_residual
        return {
            "day": np.broadcast_to(site.days.astype(float), frost.shape),
            "capped": self._lost_to_caps(),
            "days": site.judged.astype(float),
            "expected": energy(expected),
            "lost": energy(lost),
            "drifted": self._drifted,
            "drift_sd": self._drift_in_energy(self._level_trust, 1 - self._level_trust),
            "stray_sd": self._level_trust * self._stray_sd * self._unit,
            "noise_variance": self._noise_sd**2,
            "hidden_lost": self._is_hidden * energy(self._by_wind_error),
            "lost_against_neighbours": energy(self._against_neighbours),
            "light_expected": energy(expected * light),
            "light_lost": energy(lost * light),
            "strong_expected": energy(expected * strong),
            "strong_lost": energy(lost * strong),
            "flat_hours": energy(site.derated),
            "flat_made": energy(site.derated * site.power),
            "flat_lost": energy(site.derated * lost),
            "frost_expected": on_curve * frost,
            "frost_lost": below_curve * frost,
            "mild_expected": on_curve * ~frost,
            "mild_lost": below_curve * ~frost,
            "neighbours_expected": energy(expected) * self._has_neighbours,
            "neighbours_lost": energy(like_neighbours) * self._has_neighbours,
            "wind_hours": self._wind_hours,
            "wind_residual": self._wind_hours * self._wind_residual,
        }
