"""The cases that a scenario makes of a farm: which turbines are changed, and when."""

from dataclasses import dataclass
from datetime import timedelta

import pandas as pd

from wind_assets.farm.settings import Period
from wind_assets.months import months_between
from wind_assets.study.bench import MAX_CASES, Bench, Case, Change, ChangedSource, fault_windows
from wind_assets.study.faults import FAULTS
from wind_assets.study.scenarios import Scenario

_FROST_DAYS, _FROST_C = 5, 2.0
_LEAST_LOSS_HOURS = 1.0
"""At rated power. A case that costs less, such as a cap in heat in winter, is no test."""


@dataclass(frozen=True)
class FieldCase:
    """A scenario on some turbines, in one window."""

    scenario: Scenario
    turbines: tuple[str, ...]
    window: Period
    changes: tuple[Change, ...]
    injected_mwh: float
    """The energy that the window's own changes take from the turbines."""


def scored_period(bench: Bench) -> Period:
    """The first monitored year, or as much as there is of it."""
    return bench.monitored(bench.turbines[0], Case(FAULTS[0], ()))


def field_cases(bench: Bench, scenario: Scenario) -> list[FieldCase]:
    """Each turbine in each window, up to `MAX_CASES`; none where the farm lacks the turbines or signals."""
    names = [name for name in bench.turbines if bench.reference(name) == bench.reference(bench.turbines[0])]
    count = scenario.turbines or len(names)
    if not names or (scenario.turbines and 1 < count > len(names) - 1):
        return []
    windows = _windows(bench, scenario, names[0])
    firsts = range(len(names)) if scenario.turbines else [0]
    pairs = [(first, window) for first in firsts for window in windows]
    chosen = [pairs[index * len(pairs) // MAX_CASES] for index in range(MAX_CASES)] if pairs else []
    cases = [
        _case(bench, scenario, tuple((names * 2)[first : first + count]), window)
        for first, window in dict.fromkeys(chosen)
    ]
    least_mwh = _LEAST_LOSS_HOURS * bench.farm.spec(names[0]).rated_power_kw / 1000
    return [case for case in cases if not scenario.is_loss or case.injected_mwh >= least_mwh]


def _windows(bench: Bench, scenario: Scenario, turbine: str) -> list[Period]:
    usual = fault_windows(scored_period(bench))
    if all(step.when != "window" for step in scenario.steps):
        return [scored_period(bench)] if usual else []
    if scenario.window == "twelve_days":
        return [Period(start=window.start, end=window.start + timedelta(11)) for window in usual]
    return _frosts(bench, turbine)[: len(usual)] if scenario.window == "frost" else usual


def _frosts(bench: Bench, turbine: str) -> list[Period]:
    """The spells of five days whose mean temperature is near freezing or below it, the coldest first."""
    period = scored_period(bench)
    rows = pd.concat(
        [bench.source.rows(turbine, month) for month in months_between(period.start, period.end)]
    )
    daily = rows.resample("D", on="timestamp")["temperature_c"].mean()[str(period.start) : str(period.end)]
    means, spells = daily.rolling(_FROST_DAYS).mean().dropna().sort_values(), list[Period]()
    for last in means[means <= _FROST_C].index.date:
        if all(abs((last - spell.end).days) >= _FROST_DAYS for spell in spells):
            spells.append(Period(start=last - timedelta(_FROST_DAYS - 1), end=last))
    return spells


def _case(bench: Bench, scenario: Scenario, turbines: tuple[str, ...], window: Period) -> FieldCase:
    reference, monitored = bench.reference(turbines[0]), scored_period(bench)
    third = (reference.end - reference.start) / 3
    # The faulty third of the reference moves with the window, so that the cases try every season.
    start = reference.start + 2 * third * (
        (window.start - monitored.start) / (monitored.end - monitored.start)
    )
    periods = {
        "window": window,
        "monitored": monitored,
        "always": Period(start=bench.farm.start, end=monitored.end),
        "reference": Period(start=bench.farm.start, end=reference.end),
        "third_of_reference": Period(start=start, end=start + third),
    }
    changes = tuple(
        Change(name, step.fault, periods[step.when]) for name in turbines for step in scenario.steps
    )
    in_window = ChangedSource(bench, tuple(change for change in changes if change.period is window), turbines)
    lost_kw_minutes = sum(
        ((rows["power_kw"] - in_window.rows(name, month)["power_kw"]) * rows["period_minutes"]).sum()
        for name in turbines
        for month in months_between(window.start, window.end)
        for rows in [bench.source.rows(name, month)]
    )
    return FieldCase(scenario, turbines, window, changes, float(lost_kw_minutes) / 60_000)
