"""The wind index and the long-term yield, from a line through the farm's potential against a reanalysis.

docs/rules/long-term.md gives the method. All days are UTC days.
"""

from dataclasses import dataclass
from datetime import date
from math import expm1, hypot, sqrt
from typing import NamedTuple

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints, Times

MIN_YEARS, _MAX_YEARS = 10, 20
"""Years in the long-term mean."""
MIN_MONTHS, MIN_R2 = 12, 0.7
"""For a long-term yield: months of the farm's data, and the line's r² on their means."""
INDEX_DAYS, INDEX_MONTHS, INDEX_R2 = 60, 6, 0.5
"""For a wind index: days of the farm's data, or months where the wind is monthly, and the fit to those."""
_WHOLE_MONTH = 0.9
"""Share of its days that a month needs to be compared with a monthly series."""
_EXCEPTIONAL_LOSS = 0.1
"""Share of the potential by which an exceptional month's loss exceeds the usual one."""
_MAX_AUTOCORRELATION = 0.7
_STEP_SDS, _MIN_STEP = 5.5, 0.08
"""For a step of the wind: its standard errors, and its size as a logarithm."""
_MIN_MONTHLY_SD = 0.1
"""Least scatter of a month's wind that is assumed, as a share. With it, years differ by 3%."""
_DAYS_A_YEAR = 365.25
_DAYS_IN_MONTH = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


class DailySeries(NamedTuple):
    mean: Floats
    """NaN on a day of which too little is covered."""
    is_monthly: bool
    """Whether the series' periods are longer than days, so that single days are not known."""


@dataclass(frozen=True)
class TurbineDays:
    """The ledger's sums, with a row for each day and a column for each turbine."""

    day: Times
    rated_mw: Floats
    served: Bools
    known_hours: Floats
    """Hours whose potential is known. The energies are theirs."""
    potential_mwh: Floats
    produced_mwh: Floats


@dataclass(frozen=True)
class FarmDays:
    """Daily energy of the turbines that are in service on the last day, had all of them had data all day."""

    day: Times
    potential_mwh: Floats
    """NaN on a day with data for less than half of the farm."""
    produced_mwh: Floats
    in_service: Floats
    """The share of that farm which was in service."""
    wind: DailySeries


class Line(NamedTuple):
    """The farm's potential in MWh a day, against the reanalysis' wind in m/s."""

    slope: float
    intercept: float
    r2: float

    def at(self, wind_ms: Floats | float) -> Floats:
        return self.intercept + self.slope * np.asarray(wind_ms)


class Norm(NamedTuple):
    """The long-term mean wind."""

    wind_ms: Floats
    """By calendar month, January first."""
    first_year: int
    last_year: int
    years: int
    annual_sd_ms: float


class WindStep(NamedTuple):
    """A change of the reanalysis' level that is no weather, as a share of the level before it."""

    month: date
    change: float


class Months(NamedTuple):
    """Means of the farm's days with data and wind, for each month that has enough of them."""

    month: Times
    wind_ms: Floats
    potential_mwh: Floats
    produced_mwh: Floats
    is_exceptional: Bools


class AnnualYield(NamedTuple):
    """Energy a year at the turbines in the long-term wind, MWh, with relative standard deviations."""

    potential_mwh: float
    produced_mwh: float
    with_exceptional_mwh: float
    """`produced_mwh` if the exceptional months' losses recur at the rate so far."""
    fit_sd: float
    norm_sd: float
    loss_sd: float
    annual_wind_sd: float
    annual_scatter_sd: float

    @property
    def mean_sd(self) -> float:
        return hypot(self.fit_sd, self.norm_sd, self.loss_sd)

    @property
    def one_year_sd(self) -> float:
        return hypot(self.mean_sd, self.annual_wind_sd, self.annual_scatter_sd)


def calendar_month(times: Times) -> Ints:
    """0 for January to 11 for December."""
    return times.astype("M8[M]").astype(np.int64) % 12


def calendar_year(times: Times) -> Ints:
    return times.astype("M8[Y]").astype(np.int64) + 1970


def _means(values: Floats, labels: Times) -> Floats:
    group = np.unique(labels, return_inverse=True)[1]
    return np.bincount(group, values) / np.bincount(group)


def daily_series(start: Times, end: Times, values: Floats, day: Times, least: float = 0.5) -> DailySeries:
    """Daily means of sorted periods that do not overlap, on days that they cover by the share `least`."""
    if not len(start):
        return DailySeries(np.full(len(day), np.nan), False)
    edges = (np.column_stack([start, end]) - day[0]) / np.timedelta64(1, "D")
    lengths = edges[:, 1] - edges[:, 0]

    def by_day(amounts: Floats) -> Floats:
        totals = np.repeat(np.cumsum(np.append(0, amounts)), 2)[1:-1]
        return np.diff(np.interp(np.arange(len(day) + 1), edges.ravel(), totals))

    covered = by_day(lengths)
    mean = by_day(values * lengths) / np.where(covered > least - 1e-6, covered, np.nan)
    return DailySeries(mean, bool(np.median(lengths) > 2))


def farm_days(turbines: TurbineDays, wind: DailySeries, until: np.datetime64) -> FarmDays:
    """The days before `until`. Turbines without data are given their usual yield relative to the others."""
    served = turbines.served
    used = (turbines.day < until) & served.any(axis=1)
    known, potential = turbines.known_hours[used] / 24, turbines.potential_mwh[used]
    weight, full_day_mwh = turbines.rated_mw, 24 * turbines.rated_mw
    for _ in range(10):
        level = potential.sum(axis=1) / np.maximum(known @ weight, 1e-9)
        # A day at rated power on both sides keeps a turbine with little data near its rating.
        expected = level @ known * turbines.rated_mw
        weight = turbines.rated_mw * (potential.sum(axis=0) + full_day_mwh) / (expected + full_day_mwh)
    weight = weight / (weight[served[used][-1]].sum() if used.any() else 1)
    seen = turbines.known_hours @ weight / 24
    seen = np.where(used & (seen >= 0.5), seen, np.nan)
    potential, produced = (mwh.sum(axis=1) / seen for mwh in (turbines.potential_mwh, turbines.produced_mwh))
    return FarmDays(turbines.day, potential, produced, served @ weight, wind)


def _shared_days(days: FarmDays, least: float = 0) -> Bools:
    """Days with the farm's energy and the wind, in months of which they are at least this share."""
    shared, months = np.isfinite(days.potential_mwh + days.wind.mean), days.day.astype("M8[M]")
    share = _means(shared.astype(float), months)[(months - months[0]).astype(int)]
    return np.asarray(shared & (share >= (_WHOLE_MONTH if days.wind.is_monthly else least)))


def _r2(predicted: Floats, observed: Floats) -> float:
    return float(1 - np.mean((observed - predicted) ** 2) / max(observed.var(), 1e-12))


def fit_line(days: FarmDays) -> Line | None:
    """Least squares through the days, or the months if the wind is monthly. None if there are too few."""
    shared = _shared_days(days)
    labels = days.day[shared].astype("M8[M]" if days.wind.is_monthly else "M8[D]")
    wind, energy = _means(days.wind.mean[shared], labels), _means(days.potential_mwh[shared], labels)
    if len(wind) < (INDEX_MONTHS if days.wind.is_monthly else INDEX_DAYS):
        return None
    slope = max(float(np.cov(wind, energy, ddof=0)[0, 1] / max(wind.var(), 1e-12)), 0)
    intercept = float(energy.mean() - slope * wind.mean())
    return Line(slope, intercept, max(_r2(intercept + slope * wind, energy), 0))


def long_term_norm(day: Times, wind_ms: Floats, before_year: int = 9999) -> Norm | None:
    """Each calendar month's mean over its latest 20 whole instances; None if one has fewer than 10.

    Where fewer than 10 lie before `before_year`, the first 10 serve.
    """
    months = np.unique(day.astype("M8[M]"))
    means, years, chosen = _means(wind_ms, day.astype("M8[M]")), calendar_year(months), []
    for month in range(12):
        whole = np.flatnonzero((calendar_month(months) == month) & np.isfinite(means))
        if len(whole) < MIN_YEARS:
            return None
        chosen.append(whole[: max(MIN_YEARS, int((years[whole] < before_year).sum()))][-_MAX_YEARS:])
    by_month, used = np.array([means[at].mean() for at in chosen]), np.sort(np.concatenate(chosen))
    anomalies = (means - by_month[calendar_month(months)])[used]
    annual = np.convolve(anomalies, np.ones(12) / 12, "valid")
    count = len(used) // 12
    annual_sd = sqrt(np.mean(annual**2) * count / (count - 1))
    return Norm(by_month, int(years[used[0]]), int(years[used[-1]]), count, annual_sd)


def wind_index(line: Line, norm: Norm, day: Times, wind_ms: Floats) -> float | None:
    """The line's energy in these days' wind, over that in their long-term wind. None if a day has no wind."""
    energy, normal = line.at(wind_ms).sum(), line.at(norm.wind_ms[calendar_month(day)]).sum()
    return max(float(energy / normal), 0) if np.isfinite(energy) and normal > 0 else None


def wind_step(day: Times, wind_ms: Floats) -> WindStep | None:
    """The start of the run of months that stands out most from the others, if weather cannot explain it."""
    month, means = np.unique(day.astype("M8[M]")), _means(wind_ms, day.astype("M8[M]"))
    month, level = month[np.isfinite(means)], np.log(np.maximum(means[np.isfinite(means)], 0.01))
    season, count = calendar_month(month), len(month)
    anomalies = level - np.bincount(season, level)[season] / np.bincount(season)[season]
    first, stop = np.triu_indices(count + 1, 1)
    sums, weight = np.append(0, anomalies.cumsum()), np.maximum((stop - first) * (count - stop + first), 1)
    changes = (sums[stop] - sums[first]) * count / weight
    scores = abs(changes) * np.sqrt(weight / count)
    # A run in mid-series is two steps, so it must fit better than one does.
    best = np.argmax(scores - _MIN_MONTHLY_SD * ((first > 0) & (stop < count)))
    anomalies[first[best] : stop[best]] -= changes[best]
    persistence = _persistence(anomalies - anomalies.mean())
    sd = max(float(anomalies.std()) * sqrt((1 + persistence) / (1 - persistence)), _MIN_MONTHLY_SD)
    if scores[best] < _STEP_SDS * sd or abs(changes[best]) < _MIN_STEP:
        return None
    at, change = (first[best], changes[best]) if first[best] else (stop[best], -changes[best])
    return WindStep(month[at].item(), expm1(change))


def _persistence(residuals: Floats) -> float:
    """Autocorrelation from one month to the next."""
    lag_one = float(residuals[1:] @ residuals[:-1]) / max(float(residuals @ residuals), 1e-12)
    # A short series' autocorrelation comes out too low by this much (Kendall's correction).
    return min(max(lag_one + (1 + 3 * lag_one) / len(residuals), 0), _MAX_AUTOCORRELATION)


def monthly_means(days: FarmDays) -> Months:
    """A month is exceptional if it lost far more than the median month, and than its like in other years.

    So a long stop is exceptional, and every winter's ice is not.
    """
    shared = _shared_days(days, least=0.5)
    labels = days.day[shared].astype("M8[M]")
    wind, potential, produced = (
        _means(values[shared], labels) for values in (days.wind.mean, days.potential_mwh, days.produced_mwh)
    )
    month, loss = np.unique(labels), 1 - produced / np.maximum(potential, 1e-9)
    is_exceptional = np.zeros(len(month), bool)
    for at in range(len(month)):
        others = loss[(calendar_month(month) == calendar_month(month)[at]) & (month != month[at])]
        if len(others):
            is_exceptional[at] = loss[at] > max(np.median(loss), np.median(others)) + _EXCEPTIONAL_LOSS
    return Months(month, wind, potential, produced, is_exceptional)


def produced_share(months: Months) -> float:
    """Produced over potential energy, in the months that are not exceptional."""
    usual = ~months.is_exceptional
    return float(months.produced_mwh[usual].sum() / months.potential_mwh[usual].sum()) if usual.any() else 1


def gap_loss(days: FarmDays, turbines: TurbineDays, metered_mwh: Floats) -> float:
    """Share of the production that `farm_days` gives turbines without data, and the meter does not bear out.

    `metered_mwh` is each day's, with the electrical loss added back; NaN where it is not known.
    """
    produced = days.produced_mwh * days.in_service
    compared = np.isfinite(produced + metered_mwh)
    in_gaps = compared & (turbines.served & (turbines.known_hours < 24 - 1e-6)).any(axis=1)
    assumed = (produced - turbines.produced_mwh.sum(axis=1))[in_gaps].sum()
    lacking = min((produced - metered_mwh)[in_gaps].sum(), assumed)
    return float(lacking / produced[compared].sum()) if lacking > 0 else 0.0


def monthly_r2(line: Line, months: Months) -> float:
    return max(_r2(line.at(months.wind_ms), months.potential_mwh), 0)


def annual_yield(line: Line, norm: Norm, months: Months) -> AnnualYield:
    """The uncertainty is that of a regression on the months, widened for their residuals' autocorrelation."""
    normal_ms = np.average(norm.wind_ms, weights=_DAYS_IN_MONTH)
    daily_mwh, share, count = float(line.at(normal_ms)), produced_share(months), len(months.month)
    at_usual_loss = np.where(months.is_exceptional, months.potential_mwh, months.produced_mwh / share)
    residuals = (at_usual_loss - line.at(months.wind_ms)) / daily_mwh
    squares, persistence = max(float(residuals @ residuals), 1e-12), _persistence(residuals)
    # Dividing by n - 4 gives the variance of Student's t with n - 2 degrees of freedom.
    variance = squares / (count - 4) * (1 + persistence) / (1 - persistence)
    leverage = (1 + (normal_ms - months.wind_ms.mean()) ** 2 / months.wind_ms.var()) / count
    overall_share = float(months.produced_mwh.sum() / months.potential_mwh.sum())
    annual_wind_sd = line.slope * norm.annual_sd_ms / daily_mwh
    return AnnualYield(
        potential_mwh=_DAYS_A_YEAR * daily_mwh,
        produced_mwh=_DAYS_A_YEAR * daily_mwh * share,
        with_exceptional_mwh=_DAYS_A_YEAR * daily_mwh * overall_share,
        fit_sd=sqrt(variance * leverage),
        norm_sd=annual_wind_sd / sqrt(norm.years),
        loss_sd=1 - overall_share / share,
        annual_wind_sd=annual_wind_sd,
        annual_scatter_sd=sqrt(variance / 12),
    )
