"""Hot components: findings on untouched data against a log, and injected rises for both methods."""

from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import islice
from typing import Self

import numpy as np
import pandas as pd

from wind_assets.arrays import Floats
from wind_assets.components.findings import ComponentFinding
from wind_assets.components.hours import TurbineHours
from wind_assets.components.monitor import ComponentMonitor
from wind_assets.months import month_of, months_between, next_month
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.stages.components import turbine_hours
from wind_assets.storage.partition import WHOLE_FARM, Key
from wind_assets.study.component_klf import klf_alarm_days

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


def _entries(log: pd.DataFrame, turbine: str, component: str) -> list[date]:
    return list(log["day"][(log["turbine"] == turbine) & (log["component"] == component)])


def is_logged(log: pd.DataFrame, turbine: str, component: str, day: date) -> bool:
    """Whether the log names the component from 30 days before a finding's day to 60 days after it."""
    return any(-_AFTER_ENTRY <= entry - day <= _BEFORE_ENTRY for entry in _entries(log, turbine, component))


def findings_table(found: Found, log: pd.DataFrame) -> pd.DataFrame:
    """The findings, and whether each is near an entry of a log of `turbine`, `component` and `day`."""
    fields = [
        "kind",
        "component",
        "start_day",
        "found_day",
        "end_day",
        "excess_k",
        "load",
        "against",
        "fault",
    ]
    rows = [
        [
            turbine,
            *(vars(each)[name] for name in fields),
            is_logged(log, turbine, each.component, each.found_day),
        ]
        for turbine, each in found
    ]
    return pd.DataFrame(rows, columns=["turbine", *fields, "logged"])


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


def _klf_days(history: HourlyFarm, turbine: str, last: date) -> dict[str, list[date]]:
    alarms = klf_alarm_days(history.turbines, turbine, (last - history.start).days + 1, KLF_SEGMENTS)
    return {
        f"KLF, {count} in a row": [history.start + timedelta(day) for day in days]
        for count, days in zip(KLF_SEGMENTS, alarms, strict=True)
    }
