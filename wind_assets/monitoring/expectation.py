"""The power that a healthy turbine would give: its reference curve, bent by the conditions.

Conditions act in two ways. Some change how much wind the rotor gets for a given reading, which moves power
by the curve's slope. Others, like turbulence, smear the curve, which moves power by its curvature.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wind_assets.arrays import Floats
from wind_assets.curves.chain import vague_prior
from wind_assets.curves.cvi import Noise, fit_cvi
from wind_assets.curves.splines import curve_knots, i_spline_basis
from wind_assets.farm.settings import TurbineSpec
from wind_assets.monitoring.operation import Operation
from wind_assets.monitoring.regression import predict, ridge

LEAST_POWER = 0.04
"""Of rated. Where the curve is lower, starts and stops decide a row's power, and it is not judged."""
MIN_DAY_HOURS = 3.0
"""Of judged rows, for a day to count."""
_MIN_REFERENCE_DAYS = 7
_MONTHS_FOR_SEASON = 10
_STORM_MARGIN_MS = 5.0
_SPEEDS = np.arange(0, 50, 0.05)
_TEMPERATURE_UNIT_K, _TURBULENCE_UNIT = 7.0, 0.02
# Prior standard deviations, as fractions of the wind speed, of a correction and of one unit of a condition.
_CORRECTION_SD, _CONDITION_SD = 0.025, 0.0025


@dataclass(frozen=True)
class Expected:
    """Rows that can be judged, with what a healthy turbine would have done in them."""

    rows: Operation
    curve: Floats
    """The reference curve's power, which places a row in a band."""
    power: Floats
    slope: Floats
    """The power gained for a relative rise in wind speed, `v·f′(v)`."""


@dataclass(frozen=True)
class Expectation:
    knots: Floats
    coefficients: Floats
    highest_wind_ms: float
    condition_range: Floats
    """Each condition's lowest, mean and highest value in the reference. None is extrapolated beyond it."""
    effects: Floats

    def expected(self, rows: Operation) -> Expected:
        plain, bend = self._plain(rows)
        return replace(plain, power=plain.curve + predict(self._design(plain, bend), self.effects))

    def _plain(self, rows: Operation) -> tuple[Expected, Floats]:
        """By the curve alone, and the curve's bend, `v²·f″(v)/2`."""
        table = predict(i_spline_basis(_SPEEDS, self.knots), self.coefficients)
        rows = rows.where(
            (np.interp(rows.wind_ms, _SPEEDS, table) > LEAST_POWER) & (rows.wind_ms <= self.highest_wind_ms)
        )
        lower, curve, higher = (np.interp(rows.wind_ms * gain, _SPEEDS, table) for gain in (0.88, 1, 1.12))
        return Expected(rows, curve, curve, (higher - lower) / 0.24), (higher + lower - 2 * curve) / 0.0288

    def _design(self, plain: Expected, bend: Floats) -> Floats:
        low, mean, high = self.condition_range
        conditions = np.clip(_conditions(plain.rows), low, high) - mean
        conditions[np.isnan(conditions)] = 0.0
        slope, bend = plain.slope[:, None], bend[:, None]
        return np.hstack([plain.curve[:, None], slope, bend, conditions * slope, conditions * bend])


def learn_expectation(
    rows: Operation, spec: TurbineSpec, *, conditions: bool = True
) -> tuple[Expectation, Expected] | None:
    """Learn from healthy rows, and predict them out of sample. None where they are too few."""
    if _full_days(rows) < _MIN_REFERENCE_DAYS:
        return None
    knots = curve_knots(spec.cut_in_ms, spec.rated_speed_ms)
    model = Expectation(knots, _reference_curve(rows, knots), _highest_wind(rows, spec), *np.empty((2, 0)))
    plain, bend = model._plain(rows)
    if _full_days(plain.rows) < _MIN_REFERENCE_DAYS:
        return None
    model = replace(model, condition_range=_condition_range(plain.rows) * conditions)
    design, scatter = model._design(plain, bend), 0.008 + 0.025 * plain.slope
    prior_sd = np.where(np.arange(design.shape[1]) < 3, _CORRECTION_SD, _CONDITION_SD)
    misses = np.clip(plain.rows.power - plain.curve, -3 * scatter, 3 * scatter)
    effects, held_out = ridge(design, misses, plain.rows.hours / scatter**2, prior_sd**-2, plain.rows.times)
    return replace(model, effects=effects), replace(plain, power=plain.curve + held_out)


def _full_days(rows: Operation) -> int:
    _, day = np.unique(rows.times.astype("datetime64[D]"), return_inverse=True)
    return int((np.bincount(day, rows.hours) > MIN_DAY_HOURS - 1e-9).sum())


def _reference_curve(rows: Operation, knots: Floats) -> Floats:
    """The CVI posterior's mean, fitted to the medians of narrow bins so that rare speeds count too."""
    frame = pd.DataFrame({"wind": rows.wind_ms, "power": rows.power, "hours": rows.hours})
    bins = frame.groupby(np.floor(rows.wind_ms * 10))
    scale = 0.002 + 0.02 / np.sqrt(bins["hours"].sum().to_numpy())
    basis = i_spline_basis(bins["wind"].mean().to_numpy(), knots)
    fit = fit_cvi(basis, bins["power"].median().to_numpy(), vague_prior(knots), Noise(scale=scale))
    return fit.posterior.mean


def _highest_wind(rows: Operation, spec: TurbineSpec) -> float:
    """As far as the reference shows the curve, and short of where storm control lowers the power."""
    order = np.argsort(-rows.wind_ms, kind="stable")
    seen = float(rows.wind_ms[order][np.searchsorted(np.cumsum(rows.hours[order]), MIN_DAY_HOURS)])
    if seen < spec.rated_speed_ms:
        return seen
    return max(spec.cut_out_ms - _STORM_MARGIN_MS, spec.rated_speed_ms)


def _conditions(rows: Operation) -> Floats:
    weather = [rows.temperature_c / _TEMPERATURE_UNIT_K, rows.turbulence / _TURBULENCE_UNIT]
    return np.column_stack([*weather, rows.daytime_waves(2), rows.direction_waves(4), rows.season_waves()])


def _condition_range(rows: Operation) -> Floats:
    """The season stands in for a missing thermometer, if the reference has seen nearly a whole year."""
    bounds = _range(_conditions(rows))
    months = len(np.unique(rows.times.astype("datetime64[M]").astype(np.int64) % 12))
    bounds[:, -2:] *= months >= _MONTHS_FOR_SEASON and np.isnan(rows.temperature_c).mean() > 0.5
    return bounds


def _range(conditions: Floats) -> Floats:
    """All 0 for a condition that was never recorded, so that it has no effect if it appears later."""
    known = np.isfinite(conditions)
    mean = np.where(known, conditions, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return np.nan_to_num(np.stack([np.fmin.reduce(conditions), mean, np.fmax.reduce(conditions)]))
