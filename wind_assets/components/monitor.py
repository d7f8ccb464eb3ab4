"""The daily comparison of one turbine type's sensors with their baselines and with each other."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any, Self

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.components.baseline import Baselines, regressors
from wind_assets.components.findings import PROFILE_LOADS, ComponentFinding
from wind_assets.components.hours import Hours, lagged_loads, median, quantile_of_others, ratio, sensor_faults
from wind_assets.components.tuning import COMPONENTS


@dataclass
class Comparison:
    """A run of days, as the columns of `component_days`."""

    days: dict[str, Any]
    """Arrays by day, turbine and signal."""
    profiles: dict[str, Floats]
    """Arrays by turbine, signal and bin of load."""
    findings: list[tuple[int, int, int, ComponentFinding]]
    """Each revision after its day, turbine and signal."""


@dataclass
class ComponentMonitor:
    turbines: list[str]
    signals: list[str]
    components: list[str]
    """Of each signal."""
    lagged: Floats
    baselines: Baselines
    recent: Floats
    findings: list[list[ComponentFinding]] = field(default_factory=list)

    @classmethod
    def of(cls, turbines: list[str], signals: dict[str, str], before: Self | None = None) -> Self:
        if before and before.turbines == turbines and before.signals == list(signals):
            return before
        shape = len(turbines), len(signals)
        lagged, recent = np.full((shape[0], 2), np.nan), np.zeros((*shape, 5))
        findings: list[list[ComponentFinding]] = [[] for _ in turbines]
        return cls(
            turbines, [*signals], [*signals.values()], lagged, Baselines.empty(shape), recent, findings
        )

    def compare(self, first_day: date, hours: Hours) -> Comparison:
        lagged = lagged_loads(hours.load, self.lagged)
        self.lagged = lagged[..., -1]
        terms = regressors(hours.load, lagged, median(hours.outside_c))
        runs = (hours.load >= COMPONENTS.running_load) & ~np.isnan(terms).any(axis=-1)
        readings = np.where(runs[:, None], hours.readings_c, np.nan)
        expected, days, found = np.full_like(readings, np.nan), [], []
        for at in range(hours.load.shape[1] // 24):
            day, today = first_day + timedelta(at), slice(24 * at, 24 * at + 24)
            faults = sensor_faults(hours.readings_c[..., today], hours.load[:, None, today])
            read = np.where(faults[..., None] < 0, readings[..., today], np.nan)
            expected[..., today] = self.baselines.expected(terms[:, today])
            weight = np.where(np.isnan(read), 0, lagged[:, None, 0, today])
            load, temperature, own = (
                ratio(np.nansum(weight * values, -1), weight.sum(-1))
                for values in (weight, read, read - expected[..., today])
            )
            excess = own - np.nan_to_num(quantile_of_others(own, 0.5))
            shifted = np.concatenate([self.recent[..., 1:], np.minimum(own, excess)[..., None]], -1)
            self.recent = np.where(np.isnan(excess)[..., None], self.recent, shifted)
            alarm = np.zeros(excess.shape, bool)
            for turbine, findings in enumerate(self.findings):
                for component in dict.fromkeys(self.components):
                    sensors = np.flatnonzero(np.array(self.components) == component)
                    best = sensors[self.recent[turbine, sensors].min(-1).argmax()]
                    last = self.recent[turbine, best]
                    old = next((f for f in findings if f.component == component), None)
                    if np.isnan(excess[turbine, best]) or not (old or last.min() > 3):
                        alarm[turbine, best] = bool(old)
                        continue
                    new = ComponentFinding(
                        "running_hot",
                        component,
                        old.start_day if old else day - timedelta(4),
                        old.found_day if old else day,
                        [self.signals[best]],
                        excess_k=float(last.mean()),
                        load=float(load[turbine, best]),
                    )
                    if old:
                        findings.remove(old)
                    if old and last.max() < 1.5:
                        new = ComponentFinding(**vars(old) | {"end_day": day - timedelta(5)})
                    else:
                        findings.append(new)
                        alarm[turbine, best] = True
                    found.append((at, turbine, int(best), new))
            self.baselines.forget(alarm)
            self.baselines.learn(terms[:, today], np.where(alarm[..., None], np.nan, read))
            if day.weekday() == 6:
                self.baselines.end_week()
            days.append(
                {
                    "excess_k": excess,
                    "alarm": alarm,
                    "load": load,
                    "hours": (~np.isnan(readings[..., today])).sum(-1),
                    "temperature_c": temperature,
                    "own_excess_k": own,
                    "fleet_excess_k": temperature - quantile_of_others(temperature, 0.5, 2),
                    "scatter_k": np.ones_like(own),
                    "sensor_fault": faults,
                }
            )
        bins = np.minimum(lagged[:, 0] * len(PROFILE_LOADS) // 1, 4)[..., None] == np.arange(5)
        means = [
            ratio(np.nan_to_num(v) @ bins, ~np.isnan(v) * 1.0 @ bins)
            for v in (readings, expected + 0 * readings)
        ]
        profiles = {
            "profile_c": means[0],
            "baseline_profile_c": means[1],
            "fleet_profile_c": quantile_of_others(means[0], 0.5),
        }
        return Comparison({name: np.array([d[name] for d in days]) for name in days[0]}, profiles, found)
