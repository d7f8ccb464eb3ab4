"""Degradation over the years, by three measures that together say what is declining.

| Measure                       | A worn rotor | An anemometer that drifts high | Less wind at its place |
|-------------------------------|--------------|--------------------------------|------------------------|
| Its curve, against the fleet  | falls        | falls                          | stays                  |
| Its power, against neighbours | falls        | stays                          | falls                  |
| Its wind, against neighbours  | stays        | rises                          | falls                  |

Each slope is Sen's seasonal one (Hirsch, Slack and Smith, 1982): the median over all pairs of the same
calendar month in two years. So the seasons cancel, and a passing fault counts for little.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

import numpy as np

from wind_assets.arrays import Bools, Floats, finite_median
from wind_assets.diagnosis.change import Z_90
from wind_assets.diagnosis.fleet_months import FleetMonth, curve_levels
from wind_assets.diagnosis.tuning import FLEET
from wind_assets.months import month_end, month_of

# --- One measure's slope ---


@dataclass(frozen=True)
class Slope:
    """Change in per cent a year, with its standard error."""

    pct_per_year: float
    error: float
    is_step: bool
    """Whether one step describes a clear fall much better than a straight line does."""

    def falls(self, errors: float) -> bool:
        """Whether it falls gradually, and by at least so many standard errors."""
        return -self.pct_per_year >= max(errors * self.error, FLEET.min_decline_pct) and not self.is_step


def seasonal_slope(levels: Floats, wander_pct: float, in_reference: Bools | None = None) -> Slope | None:
    """Slope of consecutive months' levels, in per cent with NaN in gaps; None with too few.

    The level of the months `in_reference` is 0 by definition, and shows no scatter. The
    error adds the months' scatter to a random walk of `wander_pct` a year, which no scatter can show.
    """
    years = np.append(levels, np.full(-len(levels) % 12, np.nan)).reshape(-1, 12)
    counts = np.isfinite(years).sum(axis=0)
    if len(levels) < FLEET.min_trend_months or (counts > 1).sum() < FLEET.min_month_pairs:
        return None
    earlier, later = np.tri(len(years), k=-1).T.nonzero()
    slope = float(finite_median(((years[later] - years[earlier]) / (later - earlier)[:, None]).ravel()))
    measured = np.isfinite(levels) if in_reference is None else np.isfinite(levels) & ~in_reference
    if measured.sum() < FLEET.min_month_pairs:
        return None
    values = levels[measured]
    misfit = float(_misfit(values - slope * np.flatnonzero(measured) / 12)) / len(values)
    # A mean absolute deviation is 0.8 standard deviations.
    scatter = max(misfit / 0.8, FLEET.min_scatter_pct)
    # The years of n consecutive ones have the sum of squares n (n² − 1) / 12 about their mean.
    leverage = np.mean(counts * (counts**2 - 1) / 12)
    span_years = max(np.isfinite(levels).sum() / 12 - 1, 1)
    error = np.sqrt(scatter**2 / FLEET.independent_months / leverage + wander_pct**2 / span_years)
    is_step = slope < -Z_90 * error and misfit > FLEET.min_scatter_pct and _is_step(values, misfit)
    return Slope(round(slope, 3), round(float(error), 3), bool(is_step))


def _is_step(values: Floats, line_misfit: float) -> bool:
    """Whether the best single step leaves much less than a line's mean absolute deviation."""
    before = np.tri(len(values), dtype=bool)
    misfits = _misfit(np.where(before, values, np.nan)) + _misfit(np.where(before, np.nan, values))
    return bool(misfits.min() / len(values) < FLEET.step_misfit * line_misfit)


def _misfit(values: Floats) -> Floats:
    """Sum of the known values' absolute deviations from their median, along the last axis."""
    sums: Floats = np.abs(values - finite_median(values)[..., None]).sum(axis=-1, where=np.isfinite(values))
    return sums


# --- The three measures together ---

Declining = Literal["rotor", "anemometer", "unclear"]


@dataclass(frozen=True)
class Trend:
    """A turbine's change from `since` on. A measure is None where too few months show it."""

    since: date
    months: int
    curve: Slope | None
    power: Slope | None
    wind: Slope | None

    @property
    def culprit(self) -> Declining | None:
        """What is declining, or None if nothing clearly is."""
        curve, power, wind = self.curve, self.power, self.wind
        if curve and power and curve.falls(Z_90) and power.falls(Z_90):
            return "rotor"
        half = -curve.pct_per_year / 2 if curve else 0.0
        reads_higher = wind and wind.pct_per_year * FLEET.energy_per_wind > half
        if curve and curve.falls(FLEET.sure_errors):
            return "anemometer" if reads_higher and power and -power.pct_per_year < half else "unclear"
        # A step in the curve that is not the anemometer's is a step in the power too.
        if curve and curve.is_step and not reads_higher:
            return None
        return "unclear" if power and power.falls(FLEET.sure_errors) else None

    @property
    def is_decline(self) -> bool:
        """Whether the turbine may be losing energy. A drifting anemometer costs none."""
        return self.culprit in ("rotor", "unclear")

    @property
    def energy(self) -> Slope | None:
        """Best measure of its energy: the one without its anemometer, where there is one."""
        return self.power or self.curve


@dataclass(frozen=True)
class TrendSeries:
    """One turbine's measures in consecutive months, in per cent, with NaN in gaps."""

    months: list[date]
    curve: Floats
    power: Floats
    wind: Floats
    in_reference: Bools
    has_fleet: bool
    """Whether `curve` is relative to other turbines' curves."""

    def trend(self, first: int, stop: int) -> Trend | None:
        """Trend of the months `first:stop`, if they show one."""
        span, wander = slice(first, stop), FLEET.wander_pct
        curve = seasonal_slope(self.curve[span], wander if self.has_fleet else FLEET.wander_alone_pct)
        power = seasonal_slope(self.power[span], wander, self.in_reference[span])
        wind = seasonal_slope(self.wind[span], wander / FLEET.energy_per_wind, self.in_reference[span])
        return Trend(self.months[first], stop - first, curve, power, wind) if curve or power else None


def trend_series(months: Sequence[FleetMonth], turbines: Sequence[str]) -> dict[str, TrendSeries]:
    """Measures of each of some turbines of one type."""
    levels = curve_levels(months, turbines)
    # Each is taken from its own first year, so that the fleet's median stays when one drops out.
    first_year = np.isfinite(levels).cumsum(axis=1) <= 12
    levels -= finite_median(np.where(first_year, levels, np.nan))[:, None]
    series = {}
    for index, name in enumerate(turbines):
        summaries = [month.turbines[name] for month in months]
        in_reference = np.array([summary.in_reference for summary in summaries], dtype=bool)
        # Among three or more, the median of all is that of a healthy one.
        fleet = levels if len(turbines) >= FLEET.min_turbines else np.delete(levels, index, axis=0)
        series[name] = TrendSeries(
            months=[month.month for month in months],
            curve=levels[index] - (finite_median(fleet.T) if len(fleet) else 0),
            power=_in_per_cent([summary.power_vs_neighbours for summary in summaries], in_reference),
            wind=_in_per_cent([summary.wind_vs_neighbours for summary in summaries], in_reference),
            in_reference=in_reference,
            has_fleet=len(turbines) > 1,
        )
    return series


def _in_per_cent(ratios: Sequence[float | None], in_reference: Bools) -> Floats:
    return np.where(in_reference, 0.0, 100 * np.log(np.array(ratios, dtype=float).clip(0.01)))


# --- The finding ---


@dataclass
class Decline:
    """A run of months at whose ends a turbine was found to decline, with its latest trend."""

    start_day: date
    end_day: date | None
    found_day: date
    trend: Trend


@dataclass(frozen=True)
class TrendHistory:
    """A turbine's present trend, and the declines that were found on the way."""

    trend: Trend | None
    declines: list[Decline]

    @property
    def lasting(self) -> Trend | None:
        """Trend of the decline that has not ended, if there is one."""
        return next((decline.trend for decline in self.declines if not decline.end_day), None)


def follow_trend(series: TrendSeries, reference_starts: Sequence[date]) -> TrendHistory:
    """Trend at each month's end, back to the start of the reference period then in force.

    A decline lasts until its energy no longer clearly falls, so that one near the limit does not flicker.
    """
    declines: dict[date, Decline] = {}
    trend, lasting = None, None
    for index, month in enumerate(series.months):
        begun = max((start for start in reference_starts if start <= month_end(month)), default=month)
        first = bisect_left(series.months, month_of(begun))
        trend = series.trend(first, index + 1) if index + 1 - first >= FLEET.min_trend_months else None
        if trend and trend.is_decline:
            lasting = declines.setdefault(trend.since, Decline(trend.since, None, month_end(month), trend))
            lasting.end_day, lasting.trend = None, trend
        elif lasting and not (trend and trend.energy and trend.energy.falls(Z_90)):
            lasting.end_day, lasting = month - timedelta(1), None
    return TrendHistory(trend, list(declines.values()))
