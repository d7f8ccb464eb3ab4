"""A turbine's reference power curve, and the power that it implies for later rows."""

from dataclasses import dataclass, replace

import numpy as np

from wind_assets.arrays import Floats, Ints, Times
from wind_assets.curves.chain import vague_prior
from wind_assets.curves.cvi import Noise, fit_cvi
from wind_assets.curves.splines import curve_knots, i_spline_basis
from wind_assets.farm.settings import TurbineSpec
from wind_assets.monitoring.verdict.rows import RunningRows

LEAST_POWER = 0.04
"""Of rated. Where the curve is lower, starts and stops decide a row's power, and it is not judged."""
MIN_DAY_HOURS = 3.0
"""Of judged rows, for a day to count."""
MIN_REFERENCE_DAYS = 7
_STORM_MARGIN_MS = 5.0
_LOWEST_FULL_POWER = 0.85
_SPEEDS_MS = np.arange(0, 31, 0.1)
_SECANT = 0.12


@dataclass(frozen=True)
class ExpectedRows:
    """Rows that can be judged, with what a healthy turbine would have done in them, in units of rated."""

    rows: RunningRows
    curve: Floats
    """The reference curve's power `f(v)`, which places a row in a band."""
    power: Floats
    """The same after the adjustment for conditions."""
    slope: Floats
    """The power gained for a relative rise in wind speed, `v·f′(v)`."""
    bend: Floats
    """The curvature, `v²·f″(v)/2`, by which turbulence moves the power."""

    def part(self, chosen: slice) -> "ExpectedRows":
        """The chosen rows."""
        arrays = (self.curve, self.power, self.slope, self.bend)
        return ExpectedRows(self.rows.where(chosen), *(values[chosen] for values in arrays))


@dataclass(frozen=True)
class ReferenceCurve:
    """Power in units of rated, at every 0.1 m/s of normalised wind."""

    table: Floats
    highest_wind_ms: float
    """Rows in more wind are not judged."""

    def __call__(self, wind_ms: Floats) -> Floats:
        position = np.clip(10 * wind_ms, 0, len(self.table) - 1.001)
        below = position.astype(np.int64)
        return self.table[below] + (position - below) * np.diff(self.table)[below]

    def expected(self, rows: RunningRows) -> ExpectedRows:
        """Those of the rows that can be judged, by the curve alone."""
        curve = self(rows.wind_ms)
        judged = (curve > LEAST_POWER) & (rows.wind_ms <= self.highest_wind_ms)
        rows, curve = rows.where(judged), curve[judged]
        lower, higher = self(rows.wind_ms * (1 - _SECANT)), self(rows.wind_ms * (1 + _SECANT))
        slope, bend = (higher - lower) / (2 * _SECANT), (higher + lower - 2 * curve) / (2 * _SECANT**2)
        return ExpectedRows(rows, curve, curve, slope, bend)


def learn_curve(rows: RunningRows, spec: TurbineSpec) -> ReferenceCurve | None:
    """The CVI posterior's mean, from the rows in normal operation. None where they are too few."""
    rows = rows.where(~rows.rejected & ~rows.derated)
    if _full_days(rows) < MIN_REFERENCE_DAYS:
        return None
    knots = curve_knots(spec.cut_in_ms, spec.rated_speed_ms)
    wind_ms, power, hours = _bin_medians(rows)
    noise = Noise(scale=0.002 + 0.02 / np.sqrt(hours))
    fit = fit_cvi(i_spline_basis(wind_ms, knots), power, vague_prior(knots), noise)
    table = i_spline_basis(_SPEEDS_MS, knots) @ fit.posterior.mean
    seen_ms = float(wind_ms[::-1][np.searchsorted(np.cumsum(hours[::-1]), MIN_DAY_HOURS)])
    curve = ReferenceCurve(table, _highest_wind(table, seen_ms, spec))
    return curve if _full_days(curve.expected(rows).rows) >= MIN_REFERENCE_DAYS else None


def _full_days(rows: RunningRows) -> int:
    _, day = np.unique(rows.days, return_inverse=True)
    return int((np.bincount(day, rows.hours) > MIN_DAY_HOURS - 1e-9).sum())


def _bin_medians(rows: RunningRows) -> tuple[Floats, Floats, Floats]:
    """Mean wind, median power and hours of each 0.1 m/s bin. Fitting these lets rare speeds count too."""
    bins = np.floor(rows.wind_ms * 10)
    order = np.argsort(bins + rows.power / 4)
    _, starts, counts = np.unique(bins[order], return_index=True, return_counts=True)
    power = rows.power[order]
    medians = (power[starts + (counts - 1) // 2] + power[starts + counts // 2]) / 2
    wind_sums, hours = (np.add.reduceat(values[order], starts) for values in (rows.wind_ms, rows.hours))
    return wind_sums / counts, medians, hours


def _highest_wind(table: Floats, seen_ms: float, spec: TurbineSpec) -> float:
    """As far as the reference shows the free curve, and short of where storm control lowers the power."""
    lower, top = np.interp([0.85 * seen_ms, seen_ms], _SPEEDS_MS, table)
    if top < _LOWEST_FULL_POWER and lower > 0.85 * top:
        # It levels off far below rated power: the turbine was capped, and may not stay so.
        return float(_SPEEDS_MS[np.argmax(table > 0.8 * top)])
    if seen_ms < spec.rated_speed_ms:
        return seen_ms
    return max(spec.cut_out_ms - _STORM_MARGIN_MS, spec.rated_speed_ms)


# Ridge regression that also says what each stretch of its rows would have got without itself.


FOLDS = 6


def folds_of(times: Times) -> Ints:
    """For each of the sorted times, the sixth of their days that it is in."""
    day = np.cumsum(np.diff(times.astype("datetime64[D]").astype(np.int64), prepend=-1) > 0) - 1
    folds: Ints = day * FOLDS // (day[-1] + 1)
    return folds


def ridge(
    design: Floats, target: Floats, weights: Floats, penalty: Floats, times: Times
) -> tuple[Floats, Floats]:
    """The coefficients, and for each row a prediction fitted without the sixth of the days that it is in.

    Weather lasts for days, so rows held out at random would be predicted by their own neighbours in time.
    `times` are sorted; `weights` and `penalty` are precisions of the rows and of the coefficients.
    """
    bounds = np.searchsorted(folds_of(times), np.arange(FOLDS + 1))
    folds = [slice(bounds[index], bounds[index + 1]) for index in range(FOLDS)]
    weighted = design * weights[:, None]
    grams = [weighted[fold].T @ design[fold] for fold in folds]
    moments = [weighted[fold].T @ target[fold] for fold in folds]
    gram, moment = np.sum(grams, axis=0) + np.diag(penalty), np.sum(moments, axis=0)
    held_out = [
        design[fold] @ np.linalg.solve(gram - own_gram, moment - own_moment)
        for fold, own_gram, own_moment in zip(folds, grams, moments, strict=True)
    ]
    return np.linalg.solve(gram, moment), np.concatenate(held_out)


# How temperature, turbulence and direction bend a turbine's reference curve.
#
# They act in two ways. Some change how much wind the rotor gets for a given reading, which moves power by the
# curve's slope. Others, such as a neighbour's wake, smear the curve, which moves power by its curvature.


_TEMPERATURE_UNIT_K, _TURBULENCE_UNIT = 7.0, 0.02
# Prior standard deviations, as fractions of the wind speed, of a correction and of one unit of a condition.
_CORRECTION_SD, _CONDITION_SD = 0.025, 0.0025
# Ten harmonics of the direction resolve a wake. They are kept for every second degree.
_ANGLES = np.radians(np.arange(1, 360, 2))[:, None] * np.arange(1, 11)
_WAVES = np.hstack([np.cos(_ANGLES), np.sin(_ANGLES)])


@dataclass(frozen=True)
class WeatherEffects:
    """A linear model of the power that the reference curve leaves unexplained (equation 1).

    The coefficients have a row for the slope and one for the curvature.
    """

    air_range: Floats
    """The lowest, mean and highest temperature and turbulence in the reference. Neither is extrapolated."""
    scale: float
    by_air: Floats
    by_direction: Floats
    """For every second degree, and last for an unknown direction."""

    def applied(self, plain: ExpectedRows) -> ExpectedRows:
        """The rows with the power that is expected in their conditions."""
        temperature, turbulence = _air_deviations(plain.rows, self.air_range)
        along_slope, along_bend = (
            self.by_direction[:, _direction(plain.rows)]
            + self.by_air[:, :1] * temperature
            + self.by_air[:, 1:] * turbulence
        )
        return replace(
            plain, power=self.scale * plain.curve + along_slope * plain.slope + along_bend * plain.bend
        )


def learn_weather(plain: ExpectedRows, *, conditions: bool = True) -> tuple[WeatherEffects, ExpectedRows]:
    """Learn from the reference's rows, and predict them out of sample."""
    rows, direction = plain.rows, _direction(plain.rows)
    air_range = _range(_air(rows)) * conditions
    seen = np.bincount(direction, minlength=len(_WAVES) + 1)[:-1] * conditions
    waves = (_WAVES - seen @ _WAVES / max(seen.sum(), 1))[:, : _WAVES.shape[1] * bool(seen.any())]
    by_direction = np.column_stack([np.ones(len(waves) + 1), np.pad(waves, ((0, 1), (0, 0)))])
    terms = np.column_stack([*_air_deviations(rows, air_range), by_direction[direction]])
    design = np.hstack([plain.curve[:, None], terms * plain.slope[:, None], terms * plain.bend[:, None]])

    term_sd = np.where(np.arange(terms.shape[1]) == len(_air(rows)), _CORRECTION_SD, _CONDITION_SD)
    scatter = 0.008 + 0.025 * plain.slope
    misses = np.clip(rows.power - plain.curve, -3 * scatter, 3 * scatter)
    weights = rows.hours / scatter**2 * ~(rows.rejected | rows.derated)
    fitted, held_out = ridge(
        design, misses, weights, np.r_[_CORRECTION_SD, term_sd, term_sd] ** -2, rows.times
    )
    by_term = fitted[1:].reshape(2, -1)
    effects = WeatherEffects(air_range, 1 + float(fitted[0]), by_term[:, :2], by_term[:, 2:] @ by_direction.T)
    return effects, replace(plain, power=plain.curve + held_out)


def _direction(rows: RunningRows) -> Ints:
    return (np.nan_to_num(rows.direction_deg, nan=360) / 2).astype(np.int64)


def _air(rows: RunningRows) -> Floats:
    return np.stack([rows.temperature_c / _TEMPERATURE_UNIT_K, rows.turbulence / _TURBULENCE_UNIT])


def _air_deviations(rows: RunningRows, air_range: Floats) -> Floats:
    low, mean, high = air_range[..., None]
    deviations: Floats = np.nan_to_num(np.clip(_air(rows), low, high) - mean)
    return deviations


def _range(air: Floats) -> Floats:
    """All 0 for a signal that was never recorded, so that it has no effect if it appears later."""
    mean = np.nansum(air, axis=1) / np.maximum(np.isfinite(air).sum(axis=1), 1)
    return np.nan_to_num(np.stack([np.fmin.reduce(air, axis=1), mean, np.fmax.reduce(air, axis=1)]))
