"""A turbine's reference power curve and its corrections for the weather. Power is a share of rated power."""

from dataclasses import dataclass, replace

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints, RowArrays, Times
from wind_assets.curves.chain import vague_prior
from wind_assets.curves.cvi import Noise, fit_cvi
from wind_assets.curves.splines import curve_knots, i_spline_basis
from wind_assets.expectation.rows import RunningRows
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.farm.settings import TurbineSpec
from wind_assets.scada.runs import day_numbers
from wind_assets.scada.stops_and_caps import nominal_power

_SPEEDS_MS = np.arange(0, 31, 0.1)


@dataclass(frozen=True)
class ExpectedRows(RowArrays):
    """Running rows, with the power that a healthy turbine would have made in them."""

    rows: RunningRows
    curve: Floats
    """Power `f(v)` on the reference curve, which places the row in a band."""
    power: Floats
    """The same after the corrections for temperature, turbulence and direction."""
    slope: Floats
    """`v·f′(v)`, the power gained for a relative rise in wind speed."""
    curvature: Floats
    """`v²·f″(v)/2`, to which the effect of turbulence is proportional."""
    judged: Bools
    """Whether the curve is known at the row's wind. Any other is capped: it is priced, but no evidence."""


@dataclass(frozen=True)
class ReferenceCurve:
    """A healthy turbine's power at every 0.1 m/s of wind."""

    table: Floats
    max_judged_ms: float
    extrapolated: Floats
    """Table that prices capped rows in more wind than that. It is at least the nominal curve."""

    def __call__(self, wind_ms: Floats) -> Floats:
        position = np.clip(10 * wind_ms, 0, len(self.table) - 1.001)
        below = position.astype(np.int64)
        return self.table[below] + (position - below) * np.diff(self.table)[below]

    def expected(self, rows: RunningRows, *, with_all_caps: bool = False) -> ExpectedRows:
        """The rows that can be judged, and the other capped ones if asked, without weather corrections."""
        curve, judged = self(rows.wind_ms), rows.wind_ms <= self.max_judged_ms
        kept = (curve > EXPECTATION.min_curve_power) & (judged | (rows.derated & with_all_caps))
        rows, curve, judged, step = rows[kept], curve[kept], judged[kept], EXPECTATION.secant_step
        lower, higher = self(rows.wind_ms * (1 - step)), self(rows.wind_ms * (1 + step))
        slope, curvature = (higher - lower) / (2 * step), (higher + lower - 2 * curve) / (2 * step**2)
        curve[~judged] = np.interp(rows.wind_ms[~judged], _SPEEDS_MS, self.extrapolated)
        return ExpectedRows(rows, curve=curve, power=curve, slope=slope, curvature=curvature, judged=judged)


def fit_curve(rows: RunningRows, spec: TurbineSpec) -> ReferenceCurve | None:
    """Mean of a CVI fit to the rows in normal operation; None if they cover too few days."""
    rows = rows[~rows.rejected & ~rows.derated]
    if not _has_enough_days(rows):
        return None
    knots = curve_knots(spec.cut_in_ms, spec.rated_speed_ms)
    wind_ms, power, hours = _bin_medians(rows)
    noise = Noise(scale=EXPECTATION.bin_sd + EXPECTATION.bin_hourly_sd / np.sqrt(hours))
    fit = fit_cvi(i_spline_basis(wind_ms, knots), power, vague_prior(knots), noise)
    table = i_spline_basis(_SPEEDS_MS, knots) @ fit.posterior.mean
    seen_ms = float(wind_ms[::-1][np.searchsorted(np.cumsum(hours[::-1]), EXPECTATION.min_day_hours)])
    extrapolated = np.maximum(table, nominal_power(_SPEEDS_MS, spec))
    curve = ReferenceCurve(table, _max_judged_ms(table, seen_ms, spec), extrapolated)
    return curve if _has_enough_days(curve.expected(rows).rows) else None


def _has_enough_days(rows: RunningRows) -> bool:
    is_full = np.bincount(day_numbers(rows.times), rows.hours) > EXPECTATION.min_day_hours - 1e-9
    return int(is_full.sum()) >= EXPECTATION.min_reference_days


def _bin_medians(rows: RunningRows) -> tuple[Floats, Floats, Floats]:
    """Mean wind, median power and hours by 0.1 m/s bin. Fitting these lets rare speeds count too."""
    bins = np.floor(rows.wind_ms * 10)
    order = np.argsort(bins + rows.power / 4)
    _, starts, counts = np.unique(bins[order], return_index=True, return_counts=True)
    power = rows.power[order]
    medians = (power[starts + (counts - 1) // 2] + power[starts + counts // 2]) / 2
    wind_sums, hours = (np.add.reduceat(values[order], starts) for values in (rows.wind_ms, rows.hours))
    return wind_sums / counts, medians, hours


def _max_judged_ms(table: Floats, seen_ms: float, spec: TurbineSpec) -> float:
    """Highest wind at which the reference shows the uncapped curve, short of storm control."""
    lower, top = np.interp([EXPECTATION.plateau_share * seen_ms, seen_ms], _SPEEDS_MS, table)
    if top < EXPECTATION.min_uncapped_peak and lower > EXPECTATION.plateau_share * top:
        # It levels off far below rated power: the turbine was capped, and may not stay so.
        return float(_SPEEDS_MS[np.argmax(table > EXPECTATION.judged_share_of_cap * top)])
    if seen_ms < spec.rated_speed_ms:
        return seen_ms
    return max(spec.cut_out_ms - EXPECTATION.storm_margin_ms, spec.rated_speed_ms)


# --- Ridge regression with cross-validation in blocks of days ---

FOLDS = EXPECTATION.cross_validation_folds


def folds_of(times: Times) -> Ints:
    """Fold of each of the sorted times. A fold is a block of consecutive days."""
    day = day_numbers(times)
    folds: Ints = day * FOLDS // (day[-1] + 1)
    return folds


def ridge(
    design: Floats, target: Floats, weights: Floats, penalty: Floats, times: Times
) -> tuple[Floats, Floats]:
    """The coefficients, and every row's prediction from a fit without its fold.

    Weather lasts for days, so rows held out at random would be predicted by the rows next to them in time.
    `times` are sorted; `weights` and `penalty` are precisions of the rows and of the coefficients.
    """
    bounds = np.searchsorted(folds_of(times), np.arange(FOLDS + 1))
    folds = [slice(bounds[index], bounds[index + 1]) for index in range(FOLDS)]
    weighted = design * weights[:, None]
    grams = [weighted[fold].T @ design[fold] for fold in folds]
    moments = [weighted[fold].T @ target[fold] for fold in folds]
    gram, moment = np.sum(grams, axis=0) + np.diag(penalty), np.sum(moments, axis=0)
    held_out = [
        design[fold] @ np.linalg.solve(gram - fold_gram, moment - fold_moment)
        for fold, fold_gram, fold_moment in zip(folds, grams, moments, strict=True)
    ]
    return np.linalg.solve(gram, moment), np.concatenate(held_out)


# --- Corrections for temperature, turbulence and direction ---

# Ten harmonics of the direction resolve a wake. They are tabulated for every second degree.
_ANGLES = np.radians(np.arange(1, 360, 2))[:, None] * np.arange(1, EXPECTATION.direction_harmonics + 1)
_HARMONICS = np.hstack([np.cos(_ANGLES), np.sin(_ANGLES)])


@dataclass(frozen=True)
class WeatherEffects:
    """Linear model of the reference curve's residuals (docs/model.md, equation 1).

    Weather can change how much wind the rotor gets for a given reading, which moves power by the curve's
    slope. Or, like a wake, it can smear the curve, which moves power by its curvature. So the coefficients
    have two rows.
    """

    air_range: Floats
    """Lowest, mean and highest temperature and turbulence of the reference. Neither is extrapolated."""
    scale: float
    by_air: Floats
    by_direction: Floats
    """A column for every second degree, and a last one for an unknown direction."""

    def applied(self, plain: ExpectedRows) -> ExpectedRows:
        """The rows with the power that is expected in their conditions."""
        temperature, turbulence = _air_deviations(plain.rows, self.air_range)
        per_slope, per_curvature = (
            self.by_direction[:, _direction(plain.rows)]
            + self.by_air[:, :1] * temperature
            + self.by_air[:, 1:] * turbulence
        )
        power = self.scale * plain.curve + per_slope * plain.slope + per_curvature * plain.curvature
        return replace(plain, power=power)


def fit_weather(plain: ExpectedRows, *, conditions: bool = True) -> tuple[WeatherEffects, ExpectedRows]:
    """The corrections that fit the reference's rows, and those rows predicted out of sample."""
    rows, direction = plain.rows, _direction(plain.rows)
    air_range = _range(_air(rows)) * conditions
    seen = np.bincount(direction, minlength=len(_HARMONICS) + 1)[:-1] * conditions
    waves = (_HARMONICS - seen @ _HARMONICS / max(seen.sum(), 1))[:, : _HARMONICS.shape[1] * bool(seen.any())]
    by_direction = np.column_stack([np.ones(len(waves) + 1), np.pad(waves, ((0, 1), (0, 0)))])
    terms = np.vstack([_air_deviations(rows, air_range), by_direction.T.take(direction, axis=1)])
    design = np.vstack([plain.curve, terms * plain.slope, terms * plain.curvature]).T

    is_constant = np.arange(len(terms)) == len(air_range.T)
    term_sd = np.where(is_constant, EXPECTATION.correction_sd, EXPECTATION.condition_sd)
    penalty = np.r_[EXPECTATION.correction_sd, term_sd, term_sd] ** -2
    row_sd = EXPECTATION.row_sd + EXPECTATION.row_wind_sd * plain.slope
    residuals = np.clip(rows.power - plain.curve, -3 * row_sd, 3 * row_sd)
    weights = rows.hours / row_sd**2 * ~(rows.rejected | rows.derated)
    fitted, held_out = ridge(design, residuals, weights, penalty, rows.times)
    by_term = fitted[1:].reshape(2, -1)
    effects = WeatherEffects(air_range, 1 + float(fitted[0]), by_term[:, :2], by_term[:, 2:] @ by_direction.T)
    return effects, replace(plain, power=plain.curve + held_out)


def _direction(rows: RunningRows) -> Ints:
    return (np.nan_to_num(rows.direction_deg, nan=360) / 2).astype(np.int64)


def _air(rows: RunningRows) -> Floats:
    return np.stack(
        [rows.temperature_c / EXPECTATION.temperature_unit_k, rows.turbulence / EXPECTATION.turbulence_unit]
    )


def _air_deviations(rows: RunningRows, air_range: Floats) -> Floats:
    low, mean, high = air_range[..., None]
    deviations: Floats = np.nan_to_num(np.clip(_air(rows), low, high) - mean)
    return deviations


def _range(air: Floats) -> Floats:
    """Lowest, mean and highest value by signal; 0 for one never recorded, so that it has no effect later."""
    mean = np.nansum(air, axis=1) / np.maximum(np.isfinite(air).sum(axis=1), 1)
    return np.nan_to_num(np.stack([np.fmin.reduce(air, axis=1), mean, np.fmax.reduce(air, axis=1)]))
