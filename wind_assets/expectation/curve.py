"""A turbine's reference power curve, bent by the weather, gives the power to expect in later rows."""

from dataclasses import dataclass, replace

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints, Times
from wind_assets.curves.chain import vague_prior
from wind_assets.curves.cvi import Noise, fit_cvi
from wind_assets.curves.splines import curve_knots, i_spline_basis
from wind_assets.expectation.rows import RunningRows
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.farm.settings import TurbineSpec
from wind_assets.scada.stops_and_caps import nominal_power

LEAST_POWER = EXPECTATION.least_power
"""No row is judged where the curve is under this share of rated, as starts and stops decide there."""
MIN_DAY_HOURS = EXPECTATION.least_day_hours
"""A day counts if it has this many hours of judged rows."""
MIN_REFERENCE_DAYS = EXPECTATION.least_reference_days
_SPEEDS_MS = np.arange(0, 31, 0.1)


@dataclass(frozen=True)
class ExpectedRows:
    """Each row comes with what a healthy turbine would have made in it, as a share of rated power."""

    rows: RunningRows
    curve: Floats
    """The reference curve gives this power `f(v)`, which places the row in a band."""
    power: Floats
    """This is the curve's power after the adjustment for temperature, turbulence and direction."""
    slope: Floats
    """The slope `v·f′(v)` is the power gained for a relative rise in wind speed."""
    bend: Floats
    """Turbulence moves the power in proportion to this curvature, `v²·f″(v)/2`."""
    judged: Bools
    """The curve is known at the row's wind. Any other row is capped, and is priced but no evidence."""

    def part(self, chosen: slice) -> "ExpectedRows":
        """Return the chosen rows."""
        arrays = {name: values[chosen] for name, values in vars(self).items() if name != "rows"}
        return ExpectedRows(rows=self.rows.where(chosen), **arrays)


@dataclass(frozen=True)
class ReferenceCurve:
    """A reference curve gives a healthy turbine's power, as a share of rated, at every 0.1 m/s of wind."""

    table: Floats
    highest_wind_ms: float
    """Rows in more wind are not judged."""
    beyond: Floats
    """In more wind, a capped row is priced by this table, which is at least the nominal curve."""

    def __call__(self, wind_ms: Floats) -> Floats:
        position = np.clip(10 * wind_ms, 0, len(self.table) - 1.001)
        below = position.astype(np.int64)
        return self.table[below] + (position - below) * np.diff(self.table)[below]

    def expected(self, rows: RunningRows, *, with_all_caps: bool = False) -> ExpectedRows:
        """Return the rows that can be judged, and the other capped ones if asked, by the curve alone."""
        curve, judged = self(rows.wind_ms), rows.wind_ms <= self.highest_wind_ms
        kept = (curve > LEAST_POWER) & (judged | (rows.derated & with_all_caps))
        rows, curve, judged, step = rows.where(kept), curve[kept], judged[kept], EXPECTATION.secant
        lower, higher = self(rows.wind_ms * (1 - step)), self(rows.wind_ms * (1 + step))
        slope, bend = (higher - lower) / (2 * step), (higher + lower - 2 * curve) / (2 * step**2)
        curve[~judged] = np.interp(rows.wind_ms[~judged], _SPEEDS_MS, self.beyond)
        return ExpectedRows(rows=rows, curve=curve, power=curve, slope=slope, bend=bend, judged=judged)


def learn_curve(rows: RunningRows, spec: TurbineSpec) -> ReferenceCurve | None:
    """Fit a curve to the rows in normal operation, as a CVI posterior's mean, or None with too few."""
    rows = rows.where(~rows.rejected & ~rows.derated)
    if _full_days(rows) < MIN_REFERENCE_DAYS:
        return None
    knots = curve_knots(spec.cut_in_ms, spec.rated_speed_ms)
    wind_ms, power, hours = _bin_medians(rows)
    noise = Noise(scale=EXPECTATION.bin_scatter + EXPECTATION.bin_hour_scatter / np.sqrt(hours))
    fit = fit_cvi(i_spline_basis(wind_ms, knots), power, vague_prior(knots), noise)
    table = i_spline_basis(_SPEEDS_MS, knots) @ fit.posterior.mean
    seen_ms = float(wind_ms[::-1][np.searchsorted(np.cumsum(hours[::-1]), MIN_DAY_HOURS)])
    curve = ReferenceCurve(
        table=table,
        highest_wind_ms=_highest_wind(table, seen_ms, spec),
        beyond=np.maximum(table, nominal_power(_SPEEDS_MS, spec)),
    )
    return curve if _full_days(curve.expected(rows).rows) >= MIN_REFERENCE_DAYS else None


def _full_days(rows: RunningRows) -> int:
    _, day = np.unique(rows.days, return_inverse=True)
    return int((np.bincount(day, rows.hours) > MIN_DAY_HOURS - 1e-9).sum())


def _bin_medians(rows: RunningRows) -> tuple[Floats, Floats, Floats]:
    """Return the mean wind, median power and hours of each 0.1 m/s bin.

    Fitting these lets rare speeds count too.
    """
    bins = np.floor(rows.wind_ms * 10)
    order = np.argsort(bins + rows.power / 4)
    _, starts, counts = np.unique(bins[order], return_index=True, return_counts=True)
    power = rows.power[order]
    medians = (power[starts + (counts - 1) // 2] + power[starts + counts // 2]) / 2
    wind_sums, hours = (np.add.reduceat(values[order], starts) for values in (rows.wind_ms, rows.hours))
    return wind_sums / counts, medians, hours


def _highest_wind(table: Floats, seen_ms: float, spec: TurbineSpec) -> float:
    """Return the highest wind to judge, in m/s.

    That is as far as the reference shows the free curve, and short of where storm control lowers the power.
    """
    lower, top = np.interp([EXPECTATION.level_from * seen_ms, seen_ms], _SPEEDS_MS, table)
    if top < EXPECTATION.lowest_full_power and lower > EXPECTATION.level_from * top:
        # It levels off far below rated power: the turbine was capped, and may not stay so.
        return float(_SPEEDS_MS[np.argmax(table > EXPECTATION.below_cap * top)])
    if seen_ms < spec.rated_speed_ms:
        return seen_ms
    return max(spec.cut_out_ms - EXPECTATION.storm_margin_ms, spec.rated_speed_ms)


# --- Ridge regression that also predicts each stretch of its rows without that stretch ---


FOLDS = EXPECTATION.folds


def folds_of(times: Times) -> Ints:
    """For each of the sorted times, return the sixth of their days that it is in."""
    day = np.cumsum(np.diff(times.astype("datetime64[D]").astype(np.int64), prepend=-1) > 0) - 1
    folds: Ints = day * FOLDS // (day[-1] + 1)
    return folds


def ridge(
    design: Floats, target: Floats, weights: Floats, penalty: Floats, times: Times
) -> tuple[Floats, Floats]:
    """Return the coefficients, and each row's prediction from a fit that left out its sixth of the days.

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


# --- How temperature, turbulence and direction bend a turbine's reference curve ---
# They act in two ways. Some change how much wind the rotor gets for a given reading, which moves power by the
# curve's slope. Others, such as a neighbour's wake, smear the curve, which moves power by its curvature.


# Ten harmonics of the direction resolve a wake. They are kept for every second degree.
_ANGLES = np.radians(np.arange(1, 360, 2))[:, None] * np.arange(1, EXPECTATION.direction_waves + 1)
_WAVES = np.hstack([np.cos(_ANGLES), np.sin(_ANGLES)])


@dataclass(frozen=True)
class WeatherEffects:
    """A linear model explains the power that the reference curve leaves over (docs/model.md, equation 1).

    The coefficients have a row for the slope and one for the curvature.
    """

    air_range: Floats
    """The reference had this lowest, mean and highest temperature and turbulence. Neither is extrapolated."""
    scale: float
    by_air: Floats
    by_direction: Floats
    """There is an entry for every second degree, and a last one for an unknown direction."""

    def applied(self, plain: ExpectedRows) -> ExpectedRows:
        """Return the rows with the power that is expected in their conditions."""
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

    term_sd = np.where(
        np.arange(terms.shape[1]) == len(_air(rows)), EXPECTATION.correction_sd, EXPECTATION.condition_sd
    )
    scatter = EXPECTATION.row_scatter + EXPECTATION.row_wind_scatter * plain.slope
    misses = np.clip(rows.power - plain.curve, -3 * scatter, 3 * scatter)
    weights = rows.hours / scatter**2 * ~(rows.rejected | rows.derated)
    fitted, held_out = ridge(
        design, misses, weights, np.r_[EXPECTATION.correction_sd, term_sd, term_sd] ** -2, rows.times
    )
    by_term = fitted[1:].reshape(2, -1)
    effects = WeatherEffects(
        air_range=air_range,
        scale=1 + float(fitted[0]),
        by_air=by_term[:, :2],
        by_direction=by_term[:, 2:] @ by_direction.T,
    )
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
    """Return each signal's lowest, mean and highest value.

    All three are 0 for a signal that was never recorded, so that it has no effect if it appears later.
    """
    mean = np.nansum(air, axis=1) / np.maximum(np.isfinite(air).sum(axis=1), 1)
    return np.nan_to_num(np.stack([np.fmin.reduce(air, axis=1), mean, np.fmax.reduce(air, axis=1)]))
