"""The study's table `energy`: how much of an injected stop or cap the energy account finds."""

from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from wind_assets.energy.attention import stoppages
from wind_assets.farm.settings import Period
from wind_assets.pipeline.derived import derive_table
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.plan import Plan
from wind_assets.scada.runs import within_periods
from wind_assets.storage.frames import to_table
from wind_assets.storage.partition import MemoryStore
from wind_assets.study.bench import MAX_CASES, Bench, fault_windows, period_rows
from wind_assets.study.energy_faults import ENERGY_SCENARIOS, EnergyScenario, HeldSource
from wind_assets.study.pool import RunTasks

_LEAST_LOSS_HOURS = 2.0
"""At rated power. A case that costs less, such as a cap in a calm fortnight, is no test."""


@dataclass(frozen=True)
class EnergyCase:
    scenario: EnergyScenario
    turbines: tuple[str, ...]
    window: Period


def energy_table(bench: Bench, run: RunTasks) -> pd.DataFrame:
    """One row a scenario; empty for a farm with too little to monitor."""
    cases = [case for scenario in ENERGY_SCENARIOS for case in energy_cases(bench, scenario)]
    records = [
        each for each in run("Accounting for energy", run_energy_case, [(case,) for case in cases]) if each
    ]
    rows = []
    for scenario in ENERGY_SCENARIOS:
        if len(own := pd.DataFrame([each for each in records if each["scenario"] == scenario.name])):
            errors = (own["reported_mwh"] / own["injected_mwh"] - 1).abs()
            error = own["reported_mwh"].sum() / own["injected_mwh"].sum() - 1
            rows.append(
                {
                    "scenario": scenario.name,
                    "cases": len(own),
                    "injected_mwh": own["injected_mwh"].mean(),
                    "error": error,
                    "median_case_error": errors.median(),
                    "worst_case_error": errors.max(),
                    "stop_alerts": own["alerted"].mean(),
                    "added_alarm_days": own["added_alarm_days"].mean(),
                    "target": scenario.target,
                    "met": scenario.target and bool(max(abs(error), errors.median()) <= scenario.target),
                }
            )
    return pd.DataFrame(rows)


def energy_cases(bench: Bench, scenario: EnergyScenario) -> list[EnergyCase]:
    """Each turbine in each of the study's windows, up to `MAX_CASES`."""
    if not bench.turbines:
        return []
    monitored = bench.monitored(bench.turbines[0])
    windows = fault_windows(
        Period(start=monitored.start, end=min(monitored.end, monitored.start + timedelta(364)))
    )
    if scenario.days:
        last_days = [min(each.end, each.start + timedelta(scenario.days - 1)) for each in windows]
        windows = [Period(start=each.start, end=last) for each, last in zip(windows, last_days, strict=True)]
    elif scenario.from_the_start and windows:
        windows = [Period(start=windows[0].start, end=windows[-1].end)]
    groups = [bench.turbines] if scenario.whole_farm else [(name,) for name in bench.turbines]
    cases = [EnergyCase(scenario, group, window) for group in groups for window in windows]
    return [
        cases[index]
        for index in np.linspace(0, len(cases) - 1, min(len(cases), MAX_CASES)).round().astype(int)
    ]


def run_energy_case(bench: Bench, case: EnergyCase) -> dict[str, Any] | None:
    """What the case adds to the untouched farm's figures; None if it costs too little to tell."""
    scenario, window = case.scenario, case.window
    period = Period(start=bench.farm.start, end=window.end) if scenario.from_the_start else window
    source = HeldSource(bench.source, bench.farm, scenario, case.turbines, period)
    before = _figures(bench, replace(source, period=None), bench.store, case)
    after = _figures(bench, source, MemoryStore(bench.store), case)
    injected = before["recorded_mwh"] - after["recorded_mwh"]
    if injected < _LEAST_LOSS_HOURS * bench.farm.spec(case.turbines[0]).rated_power_kw / 1000:
        return None
    return {
        "scenario": scenario.name,
        "injected_mwh": injected,
        "reported_mwh": after["lost_mwh"] - before["lost_mwh"],
        "alerted": after["alerted_hours"] - before["alerted_hours"] >= bench.farm.alerts.stopped_after_hours,
        "added_alarm_days": after["alarm_days"] - before["alarm_days"],
    }


def _figures(bench: Bench, source: HeldSource, store: MemoryStore, case: EnergyCase) -> dict[str, Any]:
    engine, window = Engine(Plan(bench.farm, source), store), case.window

    def in_window(stage: str, time: str) -> pd.DataFrame:
        rows = pd.concat(
            [period_rows(engine, stage, name, window) for name in case.turbines], ignore_index=True
        )
        return rows[within_periods(rows[time].to_numpy(), [window])]

    days, alarms, raw = (
        in_window("daily_energy", "day"),
        in_window("daily_alarms", "day"),
        in_window("raw_scada", "timestamp"),
    )
    outages = derive_table("outages", {"daily_energy": to_table("daily_energy", "", days)}, None).to_pylist()
    found = stoppages(
        outages, days[["turbine", "day", "potential_mwh"]].to_dict("records"), bench.farm.alerts
    )
    return {
        "recorded_mwh": (raw["power_kw"] * raw["period_minutes"]).sum() / 60_000,
        "lost_mwh": days[list(case.scenario.columns)].to_numpy().sum(),
        "alarm_days": alarms["alarm"].to_numpy(bool).mean(),
        "alerted_hours": sum(each.wind_hours for each in found),
    }
