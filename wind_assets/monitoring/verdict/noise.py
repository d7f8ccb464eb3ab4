"""A healthy turbine's observations: noise that is new every day, on a bias that drifts over months.

The bias is the filter's state vector, of 11 components:

    0 to 2    TURBINE_BIAS    Slow drift of the residual TURBINE
    3 to 5    SITE_BIAS       Slow drift of SITE, above all with the seasons
    6 and 7   SITE_WEATHER    Weather of a few days in SITE
    8 and 9   WIND_BIAS       Slow drift of WIND, and then weather of a few days in it
    10        CALIBRATION     Error left in the correction of a step in the anemometer

The first three vary over the 8 bands as a sum of cosines: a level, a gradient and, in a drift, a curvature.
"""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.expectation.site_days import BANDS
from wind_assets.monitoring.verdict.observation import RESIDUAL, SITE, TURBINE, VALUES, WIND, Observation
from wind_assets.monitoring.verdict.tuning import LIMITS, Drift, Tuning

TURBINE_BIAS, SITE_BIAS, SITE_WEATHER, WIND_BIAS, CALIBRATION = 0, 3, 6, 8, 10
COMPONENTS = 11
_PART = np.repeat(np.arange(5), [3, 3, 2, 1, 1])
_SHAPE_SD = np.array(LIMITS.shape_sd)[[0, 1, 2, 0, 1, 2, 0, 1, 0, 0]]
_SHAPES = np.cos(np.pi * np.outer(np.arange(BANDS) + 0.5, np.arange(3)) / BANDS)
_APART = np.abs(np.arange(VALUES)[:, None] - np.arange(VALUES)) / np.array(LIMITS.correlation_bands)[RESIDUAL]
_ALL_DAY_CORRELATION = np.where(RESIDUAL[:, None] == RESIDUAL, np.exp(-_APART), 0.0)


def _drifts(tuning: Tuning) -> tuple[Drift, ...]:
    return tuning.turbine_bias, tuning.site_bias, tuning.site_weather, tuning.wind_bias, tuning.wind_weather


def _day_of_year(day: int) -> int:
    return int(day % 365.2425) % 365


@dataclass(frozen=True)
class NoiseModel:
    """A turbine's noise and drift, as shares of wind speed. The methods need several turbines' `stacked`."""

    hourly_sd: Floats
    """Standard deviation of an hourly TURBINE, SITE and WIND. TURBINE's is against very many neighbours."""
    drift_sd: Floats
    """Long-run standard deviation of the five parts of the bias that drift."""
    wake_effect: Floats
    """Fall of TURBINE when the weather raises WIND by 1, as a wake's wind is lower but more turbulent."""
    season_novelty: Floats
    """Distance of each day of the year from the reference period, 0 to 1."""

    @staticmethod
    def decay(days: int, tuning: Tuning) -> Floats:
        """Share of every component of the bias that is left after so many days (`a` in equation 5)."""
        time_constants = np.array([drift.time_constant_days for drift in _drifts(tuning)])
        return np.append(np.exp(-days / time_constants[_PART]), 1.0)

    def novelty_on(self, day: int) -> Floats:
        return self.season_novelty[:, _day_of_year(day)]

    def observation_cov(self, observation: Observation, tuning: Tuning) -> Floats:
        """Covariance `R` of the day's noise, turbines × values × values."""
        sd = self.hourly_sd[:, RESIDUAL]
        sd[:, TURBINE] *= np.sqrt(1 + 1 / np.maximum(observation.neighbours, 1))[:, None]
        hourly = np.eye(VALUES) / np.maximum(observation.hours, 0.1)[:, None]
        cov = (tuning.all_day_variance * _ALL_DAY_CORRELATION + hourly) * sd[:, None] * sd[..., None]
        # WIND's noise that lasts all day moves TURBINE too.
        along = np.zeros(sd.shape)
        along[:, TURBINE], along[:, WIND] = -self.wake_effect, 1.0
        wind_variance = tuning.all_day_variance * sd[:, WIND] ** 2
        cov[:, WIND, WIND] -= wind_variance
        total: Floats = cov + wind_variance[:, None, None] * along[:, None] * along[..., None]
        return total

    def observation_matrix(self, observation: Observation) -> Floats:
        """Matrix `H`: what a component of the bias adds to a value, turbines × values × components."""
        matrix = np.zeros((len(observation.values), VALUES, COMPONENTS))
        matrix[:, TURBINE, TURBINE_BIAS:SITE_BIAS] = matrix[:, SITE, SITE_BIAS:SITE_WEATHER] = _SHAPES
        matrix[:, SITE, SITE_WEATHER:WIND_BIAS] = _SHAPES[:, :2]
        matrix[:, TURBINE, WIND_BIAS:CALIBRATION] = -self.wake_effect[..., None]
        matrix[:, TURBINE, CALIBRATION] = -observation.slope / observation.unit
        matrix[:, WIND, WIND_BIAS:] = 1.0
        # The turbine is part of the site, and all of it when it is alone.
        matrix[:, SITE, CALIBRATION] = matrix[:, TURBINE, CALIBRATION] / (1 + observation.neighbours[:, None])
        matrix[observation.neighbours == 0, SITE, TURBINE_BIAS:SITE_BIAS] = _SHAPES
        return matrix

    def bias_sd(self, day: int, tuning: Tuning) -> Floats:
        """Long-run standard deviation `σ` at this time of year, turbines × components; 0 for CALIBRATION."""
        growth = np.array([drift.novelty_growth for drift in _drifts(tuning)])
        parts = self.drift_sd * (1 + growth * self.novelty_on(day)[:, None])
        sd = np.zeros((len(parts), COMPONENTS))
        sd[:, :CALIBRATION] = parts[:, _PART] * _SHAPE_SD
        return sd


def fit_noise(days: Ints, values: Floats, hours: Floats, neighbours: Floats, tuning: Tuning) -> NoiseModel:
    """Noise from the changes between successive days, and drift from the spread of monthly medians.

    The arguments are one turbine's out-of-sample observations of its reference period, by day.
    """
    weights = (hours > 0) / (tuning.all_day_variance + 1 / np.maximum(hours, 0.1))
    values, residuals = values.copy(), (TURBINE, SITE, wind := slice(WIND, WIND + 1))
    wake_effect = _wake_effect(*(_daily_mean(values[:, at], weights[:, at]) for at in (TURBINE, wind)))
    values[:, TURBINE] += wake_effect * values[:, wind]
    spreads = [_monthly_spread(_daily_mean(values[:, at], weights[:, at])) for at in residuals]
    turbine_sd, site_sd, wind_sd = (
        tuning.sd_per_median_change * _median_change(values[:, at], weights[:, at]) for at in residuals
    )
    # Neighbours may join only after the reference period.
    turbine_sd = turbine_sd or LIMITS.default_turbine_per_site_sd * site_sd
    against_many = turbine_sd / sqrt(1 + 1 / max(float(np.median(neighbours)), 1.0))
    hourly_sd = np.maximum([against_many, site_sd, wind_sd or LIMITS.default_wind_sd], LIMITS.min_hourly_sd)
    part_hourly_sd = (turbine_sd, *hourly_sd[[1, 1, 2, 2]])
    part_spreads = (spreads[0], spreads[1], 0.0, spreads[2], 0.0)
    drift_sd = [
        max(drift.min_sd, drift.min_share_of_hourly_sd * sd, spread) if tuning.bias_drifts else 1e-8
        for drift, sd, spread in zip(_drifts(tuning), part_hourly_sd, part_spreads, strict=True)
    ]
    seen = np.array([_day_of_year(day) for day in days.tolist()])
    days_apart = np.abs((np.arange(365)[:, None] - seen + 182) % 365 - 182).min(axis=1)
    novelty = np.minimum(days_apart / tuning.full_novelty_days, 1.0).astype(np.float16)
    return NoiseModel(hourly_sd, np.array(drift_sd), np.array([wake_effect]), novelty)


def _daily_mean(values: Floats, weights: Floats) -> Floats:
    """Mean over the bands; NaN on a day without the residual."""
    total = weights.sum(axis=1)
    daily: Floats = (values * weights).sum(axis=1) / np.where(total > 0, total, np.nan)
    return daily


def _median_change(values: Floats, weights: Floats) -> float:
    """Median change between days, scaled to one hour's value; 0 with too few days."""
    both = (weights[1:] > 0) & (weights[:-1] > 0)
    changes = np.abs(np.diff(values, axis=0))[both] / np.sqrt(1 / weights[1:][both] + 1 / weights[:-1][both])
    return float(np.median(changes)) if len(changes) >= LIMITS.min_day_pairs else 0.0


def _wake_effect(turbine: Floats, wind: Floats) -> float:
    """Negative slope of TURBINE's daily changes on WIND's, with outliers clipped."""
    changes = np.diff(np.stack([turbine, wind])[:, np.isfinite(turbine + wind)])
    if (count := changes.shape[1]) < LIMITS.min_day_pairs:
        return 0.0
    bound = LIMITS.max_change_medians * np.median(np.abs(changes), axis=1, keepdims=True)
    turbine, wind = np.clip(changes, -bound, bound)
    slope = -(turbine @ wind) / max(wind @ wind, 1e-12) * count / (count + LIMITS.wake_prior_days)
    return float(np.clip(slope, 0, LIMITS.max_wake_effect))


def _monthly_spread(daily: Floats) -> float:
    daily = daily[np.isfinite(daily)]
    blocks = np.array_split(daily, max(len(daily) // LIMITS.drift_block_days, 1))
    return float(np.sqrt(np.mean([np.median(block) ** 2 for block in blocks]))) if len(daily) else 0.0
