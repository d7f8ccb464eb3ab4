"""Change in a turbine's performance from an earlier period to a later one, with its 90% interval.

Each hour gets the weight ``w = later - p``, where ``p`` is the regression of ``later`` (0 or 1) on the hour's
conditions. The two periods then have the same weighted conditions, and

    1 + change = sum(w * power, later hours) / sum(-w * power, earlier hours).

Scaling the later power scales the result exactly, and a change in only a part of the curve counts by its
energy. docs/rules/gains.md has the method, and docs/results.md its measured accuracy.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import exp, hypot, log, sqrt
from typing import Literal, Self

import numpy as np

from wind_assets.arrays import Bools, Floats, RowArrays, Times
from wind_assets.diagnosis.tuning import CHANGE

# --- Hourly means ---


@dataclass(frozen=True)
class HourlyMeans(RowArrays):
    """One turbine's signals. NaN where it lacks the signal, or did not run for the whole hour."""

    power: Floats
    """Share of rated power."""
    wind: Floats
    """Density-normalised wind speed, as a share of rated speed."""
    direction_deg: Floats
    temperature_c: Floats
    pitch_deg: Floats
    rotor_speed_rpm: Floats
    vane_deg: Floats

    def blanked(self, hours: Bools) -> Self:
        """Copy with NaN in the marked hours."""
        return type(self)(**{name: np.where(hours, np.nan, values) for name, values in vars(self).items()})


@dataclass(frozen=True)
class Hours:
    """A turbine and its neighbours over both periods. Hourly, because a gust reaches each at another time."""

    times: Times
    later: Bools
    """True in the later period."""
    turbine: HourlyMeans
    neighbours: dict[str, HourlyMeans]

    @property
    def days(self) -> Times:
        return self.times.astype("datetime64[D]")

    @property
    def hour_of_day(self) -> Floats:
        """0 to 23, UTC."""
        return (self.times.astype("datetime64[h]").astype(np.int64) % 24).astype(float)

    @property
    def has_earlier_hours(self) -> bool:
        """Whether the turbine produced in enough of the earlier period for a comparison."""
        days = self.days[~self.later & (self.turbine.power > CHANGE.calm_power)]
        return len(days) >= CHANGE.min_hours and len(np.unique(days)) >= CHANGE.min_days

    def only(self, hours: Bools) -> Self:
        neighbours = {name: means[hours] for name, means in self.neighbours.items()}
        return type(self)(self.times[hours], self.later[hours], self.turbine[hours], neighbours)

    def without(self, *names: str) -> Self:
        return replace(self, neighbours={n: means for n, means in self.neighbours.items() if n not in names})

    def alone(self) -> Self:
        return replace(self, neighbours={})

    def seen_from(self, neighbour: str) -> Self:
        """A neighbour in the turbine's place, against the other neighbours."""
        return replace(self.without(neighbour), turbine=self.neighbours[neighbour])


# --- The regression on each hour's conditions ---
# With neighbours, it uses nothing from the turbine's own anemometer or vane, which work may have moved.

Quantity = Literal["power", "wind"]


@dataclass(frozen=True)
class Regression:
    """Ridge regression over the hours that can be compared."""

    usable: Bools
    """Those hours, among all. The other fields have values for them alone."""
    measured: Floats
    """The turbine's power or wind."""
    level: Floats
    """The neighbours' mean or, without neighbours, the turbine's own wind."""
    design: Floats
    """Design matrix, hours × terms."""
    ridge: Floats

    def fitted(self, targets: Floats, training: Bools | None = None) -> Floats:
        """Fitted values of `targets` in all usable hours, from all of them or from the `training` hours."""
        if training is None:
            return self.design @ np.linalg.solve(self._gram, self.design.T @ targets)
        known = self.design[training]
        weights = np.linalg.solve(known.T @ known + np.diag(self.ridge), known.T @ targets[training])
        return self.design @ weights

    @cached_property
    def _gram(self) -> Floats:
        return self.design.T @ self.design + np.diag(self.ridge)


def regression(hours: Hours, quantity: Quantity = "power") -> Regression:
    """Regression of the turbine's power or wind on its neighbours'; without any, of power on its own wind."""
    if not hours.neighbours:
        return _on_own_wind(hours)
    measured = getattr(hours.turbine, quantity)
    others = np.column_stack([getattr(means, quantity) for means in hours.neighbours.values()]).clip(0)
    level = np.nansum(others, axis=1) / np.maximum(np.isfinite(others).sum(axis=1), 1)
    calm = CHANGE.calm_power if quantity == "power" else CHANGE.calm_wind
    usable = np.isfinite(measured) & (level > calm)
    others, level = others[usable], level[usable]
    bearings = np.radians([means.direction_deg[usable] for means in hours.neighbours.values()])
    resultant = np.nansum(np.exp(1j * bearings), axis=0)
    direction = _harmonics(np.where(resultant == 0, np.nan, np.angle(resultant)), CHANGE.wake_harmonics)

    # Wakes and the time of day matter most halfway up the curve, and not at all at rated power.
    sensitivity = (level * (1.05 - level).clip(0) if quantity == "power" else level / 4)[:, None]
    centred = level[:, None] - CHANGE.typical_level
    deviations = np.nan_to_num(others - level[:, None])
    by_direction = deviations[:, :, None] * direction[:, None, : 2 * CHANGE.neighbour_harmonics]
    terms = [
        sensitivity * direction,
        sensitivity * 2 * centred * direction[:, : 2 * CHANGE.wake_growth_harmonics],
        sensitivity * _harmonics(hours.hour_of_day[usable] * np.pi / 12, 1),
        sensitivity * np.isnan(others),
        deviations,
        deviations * centred,
        by_direction.reshape(len(level), len(hours.neighbours) * 2 * CHANGE.neighbour_harmonics),
    ]
    return _assembled(usable, measured, level, CHANGE.neighbour_knots, terms)


def _on_own_wind(hours: Hours) -> Regression:
    usable = np.isfinite(hours.turbine.power) & (hours.turbine.wind > CHANGE.calm_wind)
    wind = hours.turbine.wind[usable]
    sensitivity = ((wind - CHANGE.calm_wind) * (1 - wind)).clip(0)[:, None]
    terms = [sensitivity * _harmonics(hours.hour_of_day[usable] * np.pi / 12, 1)]
    return _assembled(usable, hours.turbine.power, wind, CHANGE.own_wind_knots, terms)


def _assembled(
    usable: Bools, measured: Floats, level: Floats, knots: tuple[float, ...], terms: list[Floats]
) -> Regression:
    design = np.column_stack([*(np.interp(level, knots, peak) for peak in np.eye(len(knots))), *terms])
    ridge = np.where(np.arange(design.shape[1]) < len(knots), CHANGE.ridge_on_levels, CHANGE.ridge)
    return Regression(usable, measured[usable].clip(0), level, design, ridge)


def _harmonics(angle: Floats, count: int) -> Floats:
    """Cosines and sines of 1 to `count` times the angle, in pairs; zeros where it is unknown."""
    first = np.nan_to_num(np.exp(1j * angle))
    return np.cumprod(np.repeat(first[:, None], count, axis=1), axis=1).view(np.float64)


def expected_from_earlier(hours: Hours) -> Floats:
    """Power that each hour's conditions gave in the earlier period, as a share of rated; NaN if unknown."""
    model = regression(hours)
    earlier, expected = ~hours.later[model.usable], np.full(len(hours.times), np.nan)
    if earlier.sum() >= CHANGE.min_hours:
        seen = model.level <= model.level[earlier].max()
        expected[model.usable] = np.where(seen, model.fitted(model.measured, earlier).clip(0, 1.1), np.nan)
    return expected


# --- The estimate and its interval ---

Z_90 = 1.645


@dataclass(frozen=True)
class Change:
    """The later period against the earlier, with the ends of the 90% interval."""

    change_pct: float
    low_pct: float
    high_pct: float
    days_before: int
    """Days of the earlier period with an hour that could be compared."""
    days_after: int


@dataclass(frozen=True)
class LogChange:
    """Logarithm of the ratio of the periods. Its error holds the scatter between days, and no drift."""

    value: float
    errors: Floats
    """Each day's contribution to the error. Their norm is the standard error."""
    days_before: int
    days_after: int

    def with_drift(self, drift: float) -> Change | None:
        """The change with a drift of this standard deviation; None if the interval is uselessly wide."""
        half_width = Z_90 * hypot(float(np.linalg.norm(self.errors)), drift)
        if half_width > 1:
            return None
        change, low, high = (100 * (exp(self.value + side * half_width) - 1) for side in (0, -1, 1))
        return Change(change, low, high, self.days_before, self.days_after)


def log_change(hours: Hours, model: Regression) -> LogChange | None:
    """The weighted ratio of the module's docstring; None with too few hours."""
    all_days, day = np.unique(hours.days, return_inverse=True)
    later, day = hours.later[model.usable], day[model.usable]
    days_before, days_after = len(np.unique(day[~later])), len(np.unique(day[later]))
    fewest = min(days_before, days_after)
    if fewest < CHANGE.min_days or min(later.sum(), (~later).sum()) < CHANGE.min_hours:
        return None
    weight = later - model.fitted(later.astype(float))
    after, before = weight[later] @ model.measured[later], -weight[~later] @ model.measured[~later]
    if min(after, before) <= 0:
        return None
    unchanged = np.where(later, model.measured * before / after, model.measured)
    # The residuals of one day are correlated, so they are summed by day.
    by_day = np.bincount(day, weight * (unchanged - model.fitted(unchanged)), len(all_days))
    # A few days understate their own scatter, much as Student's t allows for.
    return LogChange(log(after / before), by_day / before * fewest / (fewest - 3), days_before, days_after)


def estimate_change(hours: Hours, quantity: Quantity = "power") -> Change | None:
    """Change against the neighbours or, without any, against the turbine's own wind.

    The interval holds the usual drift between two quarters. None with too few hours.
    """
    change = log_change(hours, regression(hours, quantity))
    # The neighbours drift too, and their mean the less the more they are.
    drift = CHANGE.drift_power if quantity == "power" else CHANGE.drift_wind
    drift = drift * sqrt(1 + 1 / len(hours.neighbours)) if hours.neighbours else CHANGE.drift_alone
    return change.with_drift(drift) if change else None


# --- Neighbours and hours that cannot be compared with ---


def seldom_running(hours: Hours) -> list[str]:
    """Neighbours that share too few of the turbine's hours in either period."""
    running = np.isfinite(hours.turbine.power)
    return [
        name
        for name, means in hours.neighbours.items()
        if any(
            np.isfinite(means.power[period]).sum() <= CHANGE.min_shared_hours * period.sum()
            for period in (running & hours.later, running & ~hours.later)
        )
    ]


def changed_neighbours(hours: Hours) -> list[str]:
    """Neighbours whose own power clearly changed against the other neighbours'."""
    if len(hours.neighbours) < 2:
        return []
    sizes = {name: _size_if_clear(estimate_change(hours.seen_from(name))) for name in hours.neighbours}
    if max(sizes.values()) < CHANGE.changed_neighbour_pct:
        return []
    # Where two disagree, or two against two, each one's own wind tells which changed.
    suspects = [name for name, size in sizes.items() if size > CHANGE.suspect_share * max(sizes.values())]
    alone = {name: estimate_change(hours.seen_from(name).alone()) for name in suspects}
    changed = max(suspects, key=lambda name: abs(change.change_pct) if (change := alone[name]) else 0)
    return [changed, *changed_neighbours(hours.without(changed))]


def _size_if_clear(change: Change | None) -> float:
    """Size of a change in per cent, if even the nearer end of its interval is a third of it; else 0."""
    if change is None:
        return 0.0
    nearer_end = change.low_pct if change.change_pct > 0 else -change.high_pct
    return abs(change.change_pct) if nearer_end > abs(change.change_pct) / 3 else 0.0


def mode_hours(hours: Hours, in_mode: Bools) -> Bools:
    """Hours in an operating mode, and all hours of the day or sectors in which the later period often has it.

    An undeclared mode is marked only once it has been recognised, so earlier hours may hold it unmarked.
    """
    if not in_mode[hours.later].any():
        return in_mode
    sectors = np.nan_to_num(hours.turbine.direction_deg % 360 // 15, nan=24)
    running, choices = hours.later & np.isfinite(hours.turbine.power), []
    for classes in (hours.hour_of_day.astype(int), sectors.astype(int)):
        share = np.bincount(classes, running & in_mode) / np.maximum(np.bincount(classes, running), 1)
        common = (share > CHANGE.mode_common_share)[classes]
        explains_mode = common[hours.later & in_mode].mean() > CHANGE.mode_explained_share
        if explains_mode and common[running].mean() < CHANGE.mode_widest_share:
            choices.append(common)
    return in_mode | min(choices, key=np.sum, default=in_mode)
