"""One turbine type's sensors against their baselines and against each other, a month at a time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from wind_assets.arrays import Bools, Floats, Ints, finite_median, ratio
from wind_assets.components.baseline import USUAL_AIR_C, Baselines, regressors
from wind_assets.components.evidence import SensorDays
from wind_assets.components.findings import PROFILE_LOADS, ComponentFinding
from wind_assets.components.hours import (
    TurbineHours,
    lagged,
    quantile_of_others,
    sensor_faults,
    weighted_mean,
)
from wind_assets.components.sensors import Sensors
from wind_assets.components.tuning import COMPONENTS
from wind_assets.months import month_end

_WEEK_STARTS = (0, 7, 15, 23)
"""Days of a month, from 0, on which the baselines are fitted again."""


@dataclass
class ComparedMonth:
    """A month, as the columns of `component_days`."""

    days: dict[str, Any] = field(default_factory=dict)
    """Arrays by day, turbine and signal."""
    profiles: dict[str, Floats] = field(default_factory=dict)
    """Arrays by turbine, signal and bin of load."""
    findings: list[tuple[int, int, int, ComponentFinding]] = field(default_factory=list)
    """Each revision after its day, turbine and signal."""


class _Operation(NamedTuple):
    """How the turbines ran, by turbine and hour."""

    terms: Floats
    load: Floats
    is_warm: Bools
    is_idle: Bools
    has_air: Bools


@dataclass
class ComponentMonitor:
    """What is carried from month to month."""

    turbines: list[str]
    baselines: Baselines
    sensors: Sensors
    lags: Floats
    """Lagged load and share of running hours, by lag and turbine."""
    outside_c: float = USUAL_AIR_C
    """The latest that was measured."""

    @classmethod
    def of(cls, hours: Mapping[str, TurbineHours], before: Self | None = None) -> Self:
        """A monitor of all that `before` watched, and of these turbines' sensors."""
        turbines = [*dict.fromkeys([*(before.turbines if before else ()), *hours])]
        signals = dict(zip(before.sensors.signals, before.sensors.components, strict=True)) if before else {}
        for each in hours.values():
            signals |= {name: part for name, part in each.components.items() if name not in signals}
        shape, lags = (len(turbines), len(signals)), np.full((2, 2, len(turbines)), np.nan)
        monitor = cls(turbines, Baselines.empty(shape), Sensors.empty(len(turbines), signals), lags)
        if before:
            for old, new in ((before.baselines, monitor.baselines), (before.sensors, monitor.sensors)):
                for name, values in vars(old).items():
                    if isinstance(values, np.ndarray):
                        vars(new)[name][: len(values), : values.shape[1]] = values
            monitor.sensors.findings[: len(before.turbines)] = before.sensors.findings
            lags[..., : len(before.turbines)], monitor.outside_c = before.lags, before.outside_c
        return monitor

    def compare(self, month: date, hours: Mapping[str, TurbineHours]) -> ComparedMonth:
        """Judge each day of a month by what came before it."""
        missing = np.full(24 * month_end(month).day, np.nan)
        turbines = [hours.get(name, TurbineHours(missing, missing, {}, {})) for name in self.turbines]
        power = np.array([each.load for each in turbines])
        read = np.array(
            [[each.readings_c.get(name, missing) for name in self.sensors.signals] for each in turbines]
        )
        operation = self._operation(power, np.array([each.outside_c for each in turbines]))
        faults, is_usable = sensor_faults(_by_day(read), _by_day(power)[:, None])
        readings = np.where(is_usable.repeat(24, axis=-1) & ~np.isnan(power)[:, None], read, np.nan)
        expected, compared = np.empty_like(readings), ComparedMonth()
        for start, stop in pairwise([*_WEEK_STARTS, faults.shape[-1]]):
            hour = slice(24 * start, 24 * stop)
            week = _Operation._make(values[:, hour] for values in operation)
            expected[..., hour] = self.baselines.expected(week.terms)
            residuals = readings[..., hour] - expected[..., hour]
            days, alone, knows_air = self._days(month + timedelta(start), week, residuals)
            first_healthy = self._judge(days, alone, knows_air, faults[..., start:stop], compared)
            is_healthy = np.arange(24 * (stop - start)) >= 24 * first_healthy[..., None]
            weights = np.where(week.is_warm, 1.0, COMPONENTS.cold_weight)
            self.baselines.learn_week(week.terms, np.where(is_healthy, readings[..., hour], np.nan), weights)

        warm = np.where(operation.is_warm[:, None], readings, np.nan)
        load = _by_day(np.where(np.isnan(warm), np.nan, operation.load[:, None]))
        whole = {
            "load": weighted_mean(load, load),
            "hours": (~np.isnan(load)).sum(axis=-1),
            "temperature_c": weighted_mean(_by_day(warm), load),
            "sensor_fault": faults,
        }
        compared.days = {name: np.array(values) for name, values in compared.days.items()}
        compared.days |= {name: np.moveaxis(values, -1, 0) for name, values in whole.items()}
        compared.profiles = _profiles(operation.load, warm, expected)
        return compared

    def _operation(self, load: Floats, thermometers_c: Floats) -> _Operation:
        lags = lagged(np.array([load, load >= COMPONENTS.running_load]), self.lags)
        loads, running = lags[:, 0], lags[:, 1]
        # The median outvotes a failed thermometer.
        measured_c = finite_median(thermometers_c.T)
        has_air = ~np.isnan(measured_c)
        outside_c = np.append(self.outside_c, measured_c[has_air])[has_air.cumsum()]
        self.lags, self.outside_c = lags[..., -1], float(outside_c[-1])
        return _Operation(
            terms=regressors(load, loads, running, outside_c),
            load=loads[0],
            is_warm=(running[0] >= COMPONENTS.warm_shares[0]) & (running[1] >= COMPONENTS.warm_shares[1]),
            is_idle=running[0] < COMPONENTS.idle_share,
            has_air=has_air[None],
        )

    def _days(self, first: date, week: _Operation, residuals: Floats) -> tuple[SensorDays, Bools, Bools]:
        """A week's days without drift and scatter, which had no healthy neighbour, and which known air."""
        weight, hourly = _by_day(np.where(week.is_warm, week.load, 0.0))[:, None], _by_day(residuals)
        is_long = ((weight > 0) & ~np.isnan(hourly)).sum(axis=-1) >= COMPONENTS.min_day_hours
        own = np.where(is_long, weighted_mean(hourly, weight), np.nan)
        is_healthy = ~(self.sensors.is_hot | self.baselines.is_learning)
        shared = quantile_of_others(np.where(is_healthy[..., None], own, np.nan), 0.5)
        alone = np.isnan(shared)
        knows_air = _by_day(self.baselines.knows_air(week.terms) & week.has_air).mean(axis=-1) > 0.5
        shared[alone & knows_air] = 0

        # Each baseline's reading for the farm's mean day. It stands in for a turbine that is stopped.
        terms = np.nan_to_num(week.terms).reshape(*weight[:, 0].shape, -1)
        mean_day = ratio(np.einsum("tdh,tdhk->kd", weight[:, 0], terms), weight.sum(axis=(0, 1, 3)))
        level = self.baselines.weights @ mean_day
        true_level = level - self.baselines.offset_k[..., None]
        loads = np.where(np.isnan(hourly), np.nan, weight)
        load = weighted_mean(loads, weight)
        days = SensorDays(
            day=np.broadcast_to(first.toordinal() + np.arange(own.shape[-1], dtype=float), own.shape),
            load=load,
            own=own,
            excess=own - shared,
            drift=np.zeros_like(own),
            scatter=np.zeros_like(own),
            load_variance=weighted_mean((loads - load[..., None]) ** 2, weight),
            load_covariance=weighted_mean((loads - load[..., None]) * hourly, weight),
            idle=weighted_mean(hourly, _by_day(week.is_idle)[:, None]) - shared,
            level=level,
            fleet=own - shared + level - quantile_of_others(true_level, 0.5, 2),
            margin=own - shared + level - quantile_of_others(true_level, COMPONENTS.hottest_share, 2),
        )
        return days, alone, knows_air

    def _judge(
        self, days: SensorDays, alone: Bools, knows_air: Bools, faults: Ints, compared: ComparedMonth
    ) -> Ints:
        """Add a week's days to the comparison, and return each sensor's first day to learn from."""
        first_healthy, intercepts = np.zeros(faults.shape[:2], int), self.baselines.weights[..., 0].copy()
        for at in range(faults.shape[-1]):
            today = SensorDays(*(values[..., at] for values in days))
            offset = self.baselines.weights[..., 0] - intercepts
            today = today._replace(own=today.own - offset, excess=today.excess - offset)
            day = date.fromordinal(int(today.day.flat[0]))
            has_stepped = self.sensors.follow_farm_steps(today, knows_air[..., at])
            # A baseline that was forgotten earlier in the week has a NaN offset.
            unjudged = np.where(has_stepped | np.isnan(offset), np.nan, 0)
            today = today._replace(excess=today.excess + unjudged, fleet=today.fleet + unjudged)
            today = self.sensors.with_noise(today, alone[..., at])
            revisions, has_changed = self.sensors.judge(day, today, faults[..., at], self.baselines)
            first_healthy[has_changed | has_stepped | self.sensors.is_hot] = at + 1
            compared.findings += [(day.day - 1, *revision) for revision in revisions]
            row = {
                "excess_k": today.excess,
                "alarm": self.sensors.is_hot,
                "own_excess_k": today.own,
                "fleet_excess_k": today.fleet,
                "scatter_k": today.scatter,
            }
            for name, values in row.items():
                compared.days.setdefault(name, []).append(values)
        return first_healthy


def _by_day(hourly: Any) -> Any:
    return hourly.reshape(*hourly.shape[:-1], -1, 24)


def _profiles(load: Floats, readings_c: Floats, expected_c: Floats) -> dict[str, Floats]:
    count = len(PROFILE_LOADS)
    bins = (np.minimum(np.floor(load * count), count - 1)[..., None] == np.arange(count)).astype(float)
    profile, excess = (
        ratio(np.where(np.isnan(values), 0.0, values) @ bins, ~np.isnan(values) @ bins)
        for values in (readings_c, readings_c - expected_c)
    )
    return {
        "profile_c": profile,
        "baseline_profile_c": profile - excess,
        "fleet_profile_c": quantile_of_others(profile, 0.5),
    }
