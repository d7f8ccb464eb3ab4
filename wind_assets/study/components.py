"""Hot components: findings on untouched data against a log, and injected rises for both methods."""

from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import lru_cache
from itertools import islice
from typing import Self

import numpy as np
import pandas as pd

from wind_assets.arrays import Floats
from wind_assets.components.findings import ComponentFinding
from wind_assets.components.hours import TurbineHours, lagged
from wind_assets.components.monitor import ComponentMonitor
from wind_assets.components.tuning import COMPONENTS
from wind_assets.curves.cvi import Noise, fit_cvi
from wind_assets.curves.posterior import Posterior
from wind_assets.curves.splines import i_spline_basis
from wind_assets.monitoring.klf import klf_reading, less_shared_change, reference_posterior
from wind_assets.months import month_of, months_between, next_month
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.stages.components import turbine_hours
from wind_assets.storage.partition import WHOLE_FARM, Key

RISES: dict[str, Callable[[Floats], Floats]] = {
    "5 K × load": lambda load: 5 * load,
    "5 K × load²": lambda load: 5 * load**2,
    "sensor offset of 8 K": lambda load: 8 + 0 * load,
}
FULL_LOAD, FULL_DAYS = 0.9, 14
"""A case lasts until so many days have had an hour at this load."""
KLF_SEGMENTS = (1, 2, 3)
"""Alarms in a row that make a finding of the paper's chart."""
_BEFORE_ENTRY, _AFTER_ENTRY, _STILL_OPEN = timedelta(60), timedelta(30), timedelta(14)

Found = list[tuple[str, ComponentFinding]]


@dataclass
class HourlyFarm:
    """The hours of turbines of one type, from the first day of a month."""

    start: date
    turbines: dict[str, TurbineHours]

    @classmethod
    def of(cls, engine: Engine) -> Self:
        plan, turbines = engine.plan, {}
        for name in plan.owners("signals"):
            months = []
            for month in plan.months:
                rows = (
                    engine.columns(stage, [Key(stage, name, month)]) for stage in ("signals", "cleaned_bins")
                )
                months.append(turbine_hours(plan.scope(WHOLE_FARM, month), name, *rows))
            components = {signal: part for each in months for signal, part in each.components.items()}
            readings = {
                signal: np.concatenate([each.readings_c.get(signal, np.nan * each.load) for each in months])
                for signal in components
            }
            load, outside_c = np.concatenate([[each.load, each.outside_c] for each in months], axis=1)
            turbines[name] = TurbineHours(load, outside_c, readings, components)
        return cls(plan.months[0], turbines)

    def only(self, signal: str) -> Self:
        turbines = {
            name: TurbineHours(
                each.load,
                each.outside_c,
                {signal: each.readings_c[signal]},
                {signal: each.components[signal]},
            )
            for name, each in self.turbines.items()
        }
        return replace(self, turbines=turbines)

    def days(self, turbine: str, least_load: float) -> list[date]:
        """The days with an hour at this load or more."""
        reached = (self.turbines[turbine].load >= least_load).reshape(-1, 24).any(axis=1)
        return [self.start + timedelta(day) for day in np.flatnonzero(reached).tolist()]

    def watch(
        self, first: date, last: date, before: ComponentMonitor | None = None
    ) -> tuple[Found, dict[date, ComponentMonitor | None]]:
        """The findings of these months as last revised, and the monitor before each month."""
        found, monitors = {}, {}
        for month in months_between(month_of(first), month_of(last)):
            at = slice(24 * (month - self.start).days, 24 * (next_month(month) - self.start).days)
            hours = {
                name: TurbineHours(
                    each.load[at],
                    each.outside_c[at],
                    {signal: values[at] for signal, values in each.readings_c.items()},
                    each.components,
                )
                for name, each in self.turbines.items()
            }
            monitors[month], before = before, ComponentMonitor.of(hours, deepcopy(before))
            for _, turbine, _, finding in before.compare(month, hours).findings:
                found[before.turbines[turbine], finding.kind, finding.component, finding.start_day] = finding
        return [(key[0], finding) for key, finding in found.items()], monitors


# --- Untouched data ---


def is_logged(log: pd.DataFrame, turbine: str, component: str, day: date) -> bool:
    """Whether the log names the component from 30 days before a finding's day to 60 days after it."""
    entries = log["day"][(log["turbine"] == turbine) & (log["component"] == component)]
    return any(-_AFTER_ENTRY <= entry - day <= _BEFORE_ENTRY for entry in entries)


def findings_table(found: Found, log: pd.DataFrame) -> pd.DataFrame:
    """The findings, and whether each is near an entry of a log of `turbine`, `component` and `day`."""
    rows = [
        vars(each) | {"turbine": turbine, "logged": is_logged(log, turbine, each.component, each.found_day)}
        for turbine, each in found
    ]
    days, sizes = ["start_day", "found_day", "end_day"], ["excess_k", "load", "against"]
    return pd.DataFrame(rows, columns=["turbine", "kind", "component", *days, *sizes, "fault", "logged"])


def days_ahead(found: Found, turbine: str, component: str, entry: date) -> int | None:
    """Days by which a `running_hot` came before a log's entry, if it held in the 14 days before it."""
    ahead = [
        (entry - each.found_day).days
        for name, each in found
        if (name, each.kind, each.component) == (turbine, "running_hot", component)
        and each.found_day < entry <= (each.end_day or entry) + _STILL_OPEN
    ]
    return max(ahead, default=None)


def turbine_years(history: HourlyFarm, first: date, last: date) -> float:
    """Days on which a turbine ran, in years."""
    return sum(first <= day <= last for name in history.turbines for day in history.days(name, 0.01)) / 365


# --- Injected rises ---


def _cases(
    history: HourlyFarm, untouched: Found, first: date, last: date, seed: int
) -> Iterator[tuple[str, date, date]]:
    """Turbines with first and last days between which the one signal has no finding, in random order."""
    random = np.random.default_rng(seed)
    full = {name: [day for day in history.days(name, FULL_LOAD) if day <= last] for name in history.turbines}
    running = [(name, day) for name in full for day in history.days(name, 0.01) if first <= day <= last]
    for at in random.permutation(len(running)):
        turbine, onset = running[at]
        later = [day for day in full[turbine] if onset <= day <= onset + timedelta(120)]
        if len(later) >= FULL_DAYS and not any(
            name == turbine and each.start_day <= later[FULL_DAYS - 1] and onset <= (each.end_day or onset)
            for name, each in untouched
        ):
            yield turbine, onset, later[FULL_DAYS - 1]


def _injected(history: HourlyFarm, turbine: str, onset: date, rise: Callable[[Floats], Floats]) -> HourlyFarm:
    hours = history.turbines[turbine]
    added = rise(np.nan_to_num(hours.load)) * (
        np.arange(len(hours.load)) >= 24 * (onset - history.start).days
    )
    readings = {signal: values + added for signal, values in hours.readings_c.items()}
    return replace(history, turbines=history.turbines | {turbine: replace(hours, readings_c=readings)})


def injected_rises(
    history: HourlyFarm,
    signals: Sequence[str],
    log: pd.DataFrame,
    period: tuple[date, date],
    cases: int,
    seed: int,
) -> pd.DataFrame:
    """How soon each method names rises in one sensor, `cases` a signal, and its false findings on these."""
    (first, last), rows, false = period, [], set()
    for index, signal in enumerate(signals):
        alone = history.only(signal)
        untouched, monitors = alone.watch(alone.start, last)
        for turbine, hours in alone.turbines.items():
            component = hours.components[signal]
            for method, days in (_ridge_days(untouched, turbine) | _klf_days(alone, turbine, last)).items():
                unlogged = (
                    day for day in days if first <= day and not is_logged(log, turbine, component, day)
                )
                false |= {(method, turbine, component, month_of(day)) for day in unlogged}
        for turbine, onset, end in islice(_cases(alone, untouched, first, last, seed + index), cases):
            for name, rise in RISES.items():
                changed = _injected(alone, turbine, onset, rise)
                found = changed.watch(onset, end, monitors[month_of(onset)])[0]
                klf = _klf_days(changed, turbine, end) if name == next(iter(RISES)) else {}
                for method, days in (_ridge_days(found, turbine) | klf).items():
                    delays = [(day - onset).days + 1 for day in days if onset <= day <= end]
                    rows.append({"rise": name, "method": method, "days": min(delays, default=np.inf)})
    table = pd.DataFrame(rows).groupby(["rise", "method"], sort=False)["days"]
    scores = table.agg(
        cases="size",
        in_14_days_of_full_load=lambda days: np.isfinite(days).mean(),
        in_14_days=lambda days: (days <= FULL_DAYS).mean(),
        median_days="median",
    ).reset_index()
    counts = [sum(each[0] == method for each in false) for method in scores["method"]]
    return scores.assign(false_a_turbine_year=np.array(counts) / turbine_years(history, first, last))


def _ridge_days(found: Found, turbine: str) -> dict[str, list[date]]:
    return {
        "ridge": [each.found_day for name, each in found if (name, each.kind) == (turbine, "running_hot")]
    }


# --- The paper's method: a chain of monotone curves against load, and the KLF turned upward ---
# Like the regression, it gets the air's effect and the fleet's shared change taken off, and a healthy curve
# that follows the last half year.

_SEGMENT_HOURS, _LEAST_HOURS = 96, 12
_FIRST_SEGMENTS, _HELD_SEGMENTS, _HEALTHY_SEGMENTS = 8, 5, 45
_KNOTS = np.linspace(0, 1, 3)
_FLOOR_K, _DRIFT = 10.0, 0.05
"""A curve's height at no load, and the standard deviation by which each `ln β` moves in a segment."""


@lru_cache(maxsize=16)
def _chain(series: bytes) -> dict[int, Posterior]:
    """Posteriors by segment, from hourly load, air and readings. Each is the next one's prior."""
    power, air, readings = np.frombuffer(series).reshape(3, -1)
    lags = lagged(np.array([power, power >= COMPONENTS.running_load]), np.full((2, 2), np.nan))
    is_warm = (COMPONENTS.warm_shares <= lags[:, 1].T).all(axis=1)
    hours = np.flatnonzero(is_warm & ~np.isnan(air + readings))
    basis = np.column_stack([np.ones(len(hours)), i_spline_basis(lags[:, 0, hours].mean(axis=0), _KNOTS)])
    terms, learnt = np.column_stack([air[hours], basis]), slice(_FIRST_SEGMENTS * _SEGMENT_HOURS)
    weights = np.linalg.lstsq(terms[learnt], readings[hours][learnt])[0]
    heat = readings[hours] - weights[0] * air[hours] - weights[1] + _FLOOR_K
    noise = Noise(scale=float(np.std((readings[hours] - terms @ weights)[learnt])))
    prior = Posterior(np.log([_FLOOR_K, *np.maximum(weights[2:], 1)]), np.eye(basis.shape[1]) / 4)
    posteriors = {}
    for segment in np.flatnonzero(np.bincount(hours // _SEGMENT_HOURS) >= _LEAST_HOURS).tolist():
        rows = hours // _SEGMENT_HOURS == segment
        fit = posteriors[segment] = fit_cvi(basis[rows], heat[rows], prior, noise).posterior
        prior = Posterior(fit.log_mean, fit.log_cov + _DRIFT**2 * (np.eye(basis.shape[1]) + 1))
    return posteriors


def _klf_days(history: HourlyFarm, turbine: str, last: date) -> dict[str, list[date]]:
    """Days on which the chart of a turbine's one signal reaches so many alarms in a row, by method."""
    chains = {
        name: _chain(np.array([each.load, each.outside_c, *each.readings_c.values()]).tobytes())
        for name, each in history.turbines.items()
    }
    own, others = chains.pop(turbine), chains.values()
    firsts = [
        np.mean([fit.log_mean for fit in [*chain.values()][:_FIRST_SEGMENTS]], axis=0) for chain in others
    ]
    healthy: list[Posterior] = []
    run, found = 0, {count: list[date]() for count in KLF_SEGMENTS}
    for segment, posterior in own.items():
        if (day := history.start + timedelta((segment + 1) * _SEGMENT_HOURS // 24 - 1)) > last:
            break
        shared = [
            c[segment].log_mean - first for c, first in zip(others, firsts, strict=True) if segment in c
        ]
        relative = less_shared_change(posterior, shared)
        if len(settled := healthy[-_HEALTHY_SEGMENTS:-_HELD_SEGMENTS]) >= _FIRST_SEGMENTS:
            reference = reference_posterior(settled)
            # A rise is a negative loss. The factor tends to 1 for a large one, which alarms in any case.
            loss = -COMPONENTS.rise_k / reference.mean.sum()
            reading = klf_reading(relative, reference, tolerated_loss=loss)
            run = run + 1 if reading.klf > 1 or reading.loss <= loss else 0
        if run in found:
            found[run].append(day)
        if not run:
            healthy.append(relative)
    return {f"KLF, {count} in a row": days for count, days in found.items()}
