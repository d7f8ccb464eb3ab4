"""A turbine's change in performance from one period to another is measured here, with a 90% interval.

Each hour gets the weight ``w = later - p``, where ``p`` is the regression of ``later`` (0 or 1) on the hour's
conditions. The two periods then have the same weighted conditions, and

    1 + change = sum(w * power, later hours) / sum(-w * power, earlier hours).

Scaling the later power scales the result exactly, and a change that holds only in part of the curve counts by
its energy. docs/gains.md has the method and its measured accuracy.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import exp, hypot, log, sqrt
from typing import Literal, Self

import numpy as np

from wind_assets.arrays import Bools, Floats, Times
from wind_assets.diagnosis.tuning import REPAIRS

# --- Turbines' signals as hourly means, over an earlier and a later period ---


@dataclass(frozen=True)
class Signals:
    """Each signal is an hourly mean. It is NaN where the turbine lacks it, or did not run all the hour."""

    power: Floats
    """The power is in units of rated power."""
    wind: Floats
    """The wind is normalised for air density, and in units of rated wind speed."""
    direction_deg: Floats
    temperature_c: Floats
    pitch_deg: Floats
    rotor_speed_rpm: Floats
    vane_deg: Floats


@dataclass(frozen=True)
class Hours:
    """A turbine and its neighbours are compared by the hour, because a gust reaches each at another time."""

    times: Times
    later: Bools
    """These hours belong to the later of the two periods."""
    own: Signals
    neighbours: dict[str, Signals]

    @property
    def days(self) -> Times:
        return self.times.astype("datetime64[D]")

    @property
    def hour_of_day(self) -> Floats:
        """Return each hour's number in its UTC day, from 0 to 23."""
        return (self.times.astype("datetime64[h]").astype(np.int64) % 24).astype(float)

    @property
    def has_earlier_hours(self) -> bool:
        """Say whether the turbine made power in enough of the earlier period's hours for a comparison."""
        days = self.days[~self.later & (self.own.power > REPAIRS.calm_power)]
        return len(days) >= REPAIRS.least_hours and len(np.unique(days)) >= REPAIRS.least_days

    def without(self, *names: str) -> Self:
        """Return these hours without the named neighbours."""
        return replace(self, neighbours={n: own for n, own in self.neighbours.items() if n not in names})

    def only(self, chosen: Bools) -> Self:
        """Return the chosen hours."""

        def part(signals: Signals) -> Signals:
            return Signals(**{name: values[chosen] for name, values in vars(signals).items()})

        neighbours = {name: part(signals) for name, signals in self.neighbours.items()}
        return type(self)(self.times[chosen], self.later[chosen], part(self.own), neighbours)

    def alone(self) -> Self:
        """Return these hours without any neighbour."""
        return replace(self, neighbours={})

    def seen_from(self, neighbour: str) -> Self:
        """Return a neighbour against the other neighbours."""
        return replace(self.without(neighbour), own=self.neighbours[neighbour])


# --- The conditions of each hour, as the columns of a linear model of a turbine's power ---
# With neighbours, nothing here comes from the turbine's own anemometer or vane, which work may have moved.


Quantity = Literal["power", "wind"]


@dataclass(frozen=True)
class Conditions:
    """The conditions are the model's columns for the hours that can be compared."""

    usable: Bools
    """Among all hours, these can be compared. The other fields have values for these alone."""
    measured: Floats
    """The turbine's own power or wind is what the model explains."""
    level: Floats
    """The level is the neighbours' mean or, without neighbours, the turbine's own wind."""
    columns: Floats
    ridge: Floats

    def fitted(self, targets: Floats, learn_from: Bools | None = None) -> Floats:
        """Return the ridge regression of `targets` on the columns, for every usable hour."""
        if learn_from is None:
            return self.columns @ np.linalg.solve(self._gram, self.columns.T @ targets)
        known = self.columns[learn_from]
        weights = np.linalg.solve(known.T @ known + np.diag(self.ridge), known.T @ targets[learn_from])
        return self.columns @ weights

    @cached_property
    def _gram(self) -> Floats:
        return self.columns.T @ self.columns + np.diag(self.ridge)


def conditions(hours: Hours, quantity: Quantity = "power") -> Conditions:
    """Explain the turbine's power or wind by its neighbours'; without any, its power by its own wind."""
    if not hours.neighbours:
        return _from_own_wind(hours)
    own = getattr(hours.own, quantity)
    others = np.column_stack([getattr(one, quantity) for one in hours.neighbours.values()]).clip(0)
    level = np.nansum(others, axis=1) / np.maximum(np.isfinite(others).sum(axis=1), 1)
    usable = np.isfinite(own) & (level > (REPAIRS.calm_power if quantity == "power" else REPAIRS.calm_wind))
    others, level = others[usable], level[usable]
    bearings = np.radians([one.direction_deg[usable] for one in hours.neighbours.values()])
    pointer = np.nansum(np.exp(1j * bearings), axis=0)
    compass = _waves(np.where(pointer == 0, np.nan, np.angle(pointer)), REPAIRS.wake_waves)

    # Wakes and the time of day matter most halfway up the curve, and not at all at rated power.
    room = (level * (1.05 - level).clip(0) if quantity == "power" else level / 4)[:, None]
    higher = level[:, None] - REPAIRS.typical_level
    apart = np.nan_to_num(others - level[:, None])
    apart_by_direction = apart[:, :, None] * compass[:, None, : 2 * REPAIRS.neighbour_waves]
    effects = [
        room * compass,
        room * 2 * higher * compass[:, : 2 * REPAIRS.wake_growth_waves],
        room * _waves(hours.hour_of_day[usable] * np.pi / 12, 1),
        room * np.isnan(others),
        apart,
        apart * higher,
        apart_by_direction.reshape(len(level), len(hours.neighbours) * 2 * REPAIRS.neighbour_waves),
    ]
    return _assembled(usable, own, level, REPAIRS.neighbour_knots, effects)


def _from_own_wind(hours: Hours) -> Conditions:
    usable = np.isfinite(hours.own.power) & (hours.own.wind > REPAIRS.calm_wind)
    wind = hours.own.wind[usable]
    room = ((wind - REPAIRS.calm_wind) * (1 - wind)).clip(0)[:, None]
    effects = [room * _waves(hours.hour_of_day[usable] * np.pi / 12, 1)]
    return _assembled(usable, hours.own.power, wind, REPAIRS.own_wind_knots, effects)


def _assembled(
    usable: Bools, own: Floats, level: Floats, knots: tuple[float, ...], effects: list[Floats]
) -> Conditions:
    columns = np.column_stack([*(np.interp(level, knots, peak) for peak in np.eye(len(knots))), *effects])
    ridge = np.where(np.arange(columns.shape[1]) < len(knots), REPAIRS.ridge_on_levels, REPAIRS.ridge)
    return Conditions(usable, own[usable].clip(0), level, columns, ridge)


def _waves(angle: Floats, count: int) -> Floats:
    """Return cosines and sines of 1 to `count` times the angle, in pairs; zeros where it is unknown."""
    first = np.nan_to_num(np.exp(1j * angle))
    return np.cumprod(np.repeat(first[:, None], count, axis=1), axis=1).view(np.float64)


# --- The estimate and its interval ---

Z_90 = 1.645


@dataclass(frozen=True)
class Change:
    """A change sets the later period against the earlier, in per cent, with the ends of its 90% interval."""

    change_pct: float
    low_pct: float
    high_pct: float
    days_before: int
    days_after: int
    """Each period has this many days with an hour that could be compared."""


@dataclass(frozen=True)
class LogChange:
    """This change is a logarithm. Its error has the scatter of its days, and no drift yet."""

    value: float
    errors: Floats
    """Each day of the hours has this part in its error. Their norm is the standard error."""
    days_before: int
    days_after: int

    def with_drift(self, drift: float) -> Change | None:
        """Add a drift of this standard deviation. The result is None where the interval says nothing."""
        reach = Z_90 * hypot(float(np.linalg.norm(self.errors)), drift)
        if reach > 1:
            return None
        change, low, high = (100 * (exp(self.value + side * reach) - 1) for side in (0, -1, 1))
        return Change(change, low, high, self.days_before, self.days_after)


def log_change(hours: Hours, model: Conditions) -> LogChange | None:
    """Return the change under the hours' conditions, or None with too few hours."""
    all_days, day = np.unique(hours.days, return_inverse=True)
    later, day = hours.later[model.usable], day[model.usable]
    days_before, days_after = len(np.unique(day[~later])), len(np.unique(day[later]))
    fewest = min(days_before, days_after)
    if fewest < REPAIRS.least_days or min(later.sum(), (~later).sum()) < REPAIRS.least_hours:
        return None
    weight = later - model.fitted(later.astype(float))
    after, before = weight[later] @ model.measured[later], -weight[~later] @ model.measured[~later]
    if min(after, before) <= 0:
        return None
    undone = np.where(later, model.measured * before / after, model.measured)
    # Hours of one day err together, so the errors are summed by day.
    by_day = np.bincount(day, weight * (undone - model.fitted(undone)), len(all_days))
    # A few days understate their own scatter, much as Student's t allows for.
    return LogChange(log(after / before), by_day / before * fewest / (fewest - 3), days_before, days_after)


def estimate_change(hours: Hours, quantity: Quantity = "power") -> Change | None:
    """Return the change against the neighbours or, without any, against the turbine's own wind.

    The drift is the usual one between two quarters. The result is None with too few hours.
    """
    found = log_change(hours, conditions(hours, quantity))
    # The neighbours drift too, and their mean the less the more they are.
    own_drift = REPAIRS.drift_power if quantity == "power" else REPAIRS.drift_wind
    drift = own_drift * sqrt(1 + 1 / len(hours.neighbours)) if hours.neighbours else REPAIRS.drift_alone
    return found.with_drift(drift) if found else None


def seldom_running(hours: Hours) -> list[str]:
    """Return the neighbours that share too few of the turbine's hours in either period for a comparison."""
    running = np.isfinite(hours.own.power)
    return [
        name
        for name, other in hours.neighbours.items()
        if any(
            np.isfinite(other.power[period]).sum() <= REPAIRS.least_shared_hours * period.sum()
            for period in (running & hours.later, running & ~hours.later)
        )
    ]


def changed_neighbours(hours: Hours) -> list[str]:
    """Return the neighbours whose own power clearly moved against the other neighbours'."""
    if len(hours.neighbours) < 2:
        return []
    moves = {name: _clear_move(estimate_change(hours.seen_from(name))) for name in hours.neighbours}
    if max(moves.values()) < REPAIRS.changed_neighbour_pct:
        return []
    # Where two disagree, or two against two, each one's own wind tells who moved.
    suspects = [name for name, move in moves.items() if move > REPAIRS.suspect_share * max(moves.values())]
    alone = {name: estimate_change(hours.seen_from(name).alone()) for name in suspects}
    changed = max(suspects, key=lambda name: abs(own.change_pct) if (own := alone[name]) else 0)
    return [changed, *changed_neighbours(hours.without(changed))]


def _clear_move(change: Change | None) -> float:
    """Return the size of a change, if even the nearer end of its interval is a third of it; else 0."""
    if change is None:
        return 0.0
    nearer_end = change.low_pct if change.change_pct > 0 else -change.high_pct
    return abs(change.change_pct) if nearer_end > abs(change.change_pct) / 3 else 0.0


def expected_from_earlier(hours: Hours) -> Floats:
    """Return the power that each hour's conditions gave in the earlier period, or NaN if that is unknown."""
    model = conditions(hours)
    earlier, expected = ~hours.later[model.usable], np.full(len(hours.times), np.nan)
    if earlier.sum() >= REPAIRS.least_hours:
        seen = model.level <= model.level[earlier].max()
        expected[model.usable] = np.where(seen, model.fitted(model.measured, earlier).clip(0, 1.1), np.nan)
    return expected
