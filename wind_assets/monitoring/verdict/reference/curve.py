"""A turbine's reference power curve, and the power that it implies for later rows."""

from dataclasses import dataclass

import numpy as np

from wind_assets.arrays import Floats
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
