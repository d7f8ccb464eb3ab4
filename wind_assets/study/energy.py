"""The study's table `energy`: how much of an injected stop or cap the energy account finds."""

from dataclasses import dataclass
from datetime import timedelta
from itertools import product
from typing import Literal
from zlib import crc32

import numpy as np
import pandas as pd

from wind_assets.arrays import Floats, Times
from wind_assets.energy.attention import stoppages
from wind_assets.farm.settings import Period
from wind_assets.pipeline.derived import derive_table
from wind_assets.pipeline.engine import Engine
from wind_assets.scada.runs import within_periods
from wind_assets.storage.frames import to_frame, to_table
from wind_assets.study.bench import (
    MAX_CASES,
    Bench,
    RowChange,
    RunTasks,
    energy_mwh,
    evenly_chosen,
    fault_windows,
    on_days,
    period_rows,
)
from wind_assets.study.faults import IDLE_POWER, at_standstill, in_window, pitched_down
from wind_assets.study.scoring import Figures

_BLOCK = np.timedelta64(3, "h")
_CAP_SCATTER = 0.001


@dataclass(frozen=True)
class EnergyScenario:
    """A pattern of stops or caps, with the columns of `daily_energy` in which its loss should show."""

    name: str
    columns: tuple[str, ...]
    limit: float | tuple[float, float]
    """Power limit as a share of rated: 0 for a stop, or a range to draw from every three hours."""
    when: Literal["throughout", "nights"] | float = "throughout"
    """A number is the share of three-hour blocks in which the limit holds."""
    days: int | None = None
    """Length in days; by default the study's usual window."""
    whole_farm: bool = False
    recorded: bool = False
    """Whether the export has the limit in `power_limit_kw`."""
    from_the_start: bool = False
    alone: bool = False
    """Whether the neighbours are taken away."""
    target: float | None = 0.10
    """Largest relative error of the reported energy."""


_DEEP_CAP = 600 / 2050
ENERGY_SCENARIOS = (
    EnergyScenario("stop_30_days", ("stopped_mwh",), 0.0, days=30),
    EnergyScenario("repeated_trips", ("stopped_mwh",), 0.0, when=0.25),
    EnergyScenario("self_cap", ("derated_mwh",), _DEEP_CAP),
    EnergyScenario("self_cap_12_days", ("derated_mwh",), _DEEP_CAP, days=12),
    EnergyScenario("commanded_cap", ("curtailed_mwh",), _DEEP_CAP, whole_farm=True, recorded=True),
    EnergyScenario(
        "unlogged_farm_caps",
        ("curtailed_mwh", "derated_mwh"),
        (0.05, 0.6),
        0.15,
        whole_farm=True,
        target=0.15,
    ),
    EnergyScenario("undeclared_night_mode", ("mode_mwh",), 0.5, "nights", from_the_start=True, target=None),
    EnergyScenario("stop_30_days_alone", ("stopped_mwh",), 0.0, days=30, alone=True, target=None),
    EnergyScenario("self_cap_alone", ("derated_mwh",), _DEEP_CAP, alone=True, target=None),
)


@dataclass(frozen=True)
class InjectedLimit(RowChange):
    scenario: EnergyScenario

    def apply(self, rows: pd.DataFrame, bench: Bench) -> pd.DataFrame:
        scenario, times, rated_kw = self.scenario, rows["timestamp"].to_numpy(), bench.rated_kw(self.turbine)
        inside = within_periods(times, [self.period])
        if scenario.when == "nights":
            inside &= in_window(rows, "night")
        elif isinstance(scenario.when, float):
            inside &= _drawn(times, _BLOCK, "when") < scenario.when
        low, high = scenario.limit if isinstance(scenario.limit, tuple) else (scenario.limit, scenario.limit)
        limit_kw = (low + (high - low) * _drawn(times, _BLOCK, "limit")) * rated_kw
        limited = inside & (rows["power_kw"].to_numpy() > limit_kw)
        scatter_kw = _CAP_SCATTER * rated_kw * (2 * _drawn(times, np.timedelta64(1, "m"), "power") - 1)
        if high == 0:
            return at_standstill(rows, limited, IDLE_POWER * rated_kw + scatter_kw)
        if scenario.recorded:
            rows = rows.assign(power_limit_kw=np.where(inside, limit_kw, rated_kw))
        rows = pitched_down(rows, limited, limit_kw)
        return rows.assign(power_kw=rows["power_kw"] + limited * scatter_kw)


def _drawn(times: Times, block: np.timedelta64, purpose: str) -> Floats:
    """A random number from 0 to 1 for each block of time, the same for every turbine and run."""
    blocks = (times - np.datetime64("1970-01-01")) // block + crc32(purpose.encode())
    drawn: Floats = pd.util.hash_array(blocks) / 2.0**64
    return drawn


_MIN_LOSS_HOURS = 2.0
"""A case that costs fewer hours at rated power, such as a cap in a calm fortnight, is no test."""


def energy_tables(bench: Bench, run: RunTasks) -> dict[str, pd.DataFrame]:
    """The table `energy`, with a row for each scenario; empty for a farm with too little to monitor."""
    jobs = [(scenario, *case) for scenario in ENERGY_SCENARIOS for case in _cases(bench, scenario)]
    records, rows = run("Accounting for energy", run_energy_case, jobs), []
    for scenario in ENERGY_SCENARIOS:
        found = pd.DataFrame([record for record in records if record.get("scenario") == scenario.name])
        if not len(found):
            continue
        errors = (found["reported_mwh"] / found["injected_mwh"] - 1).abs()
        error = found["reported_mwh"].sum() / found["injected_mwh"].sum() - 1
        rows.append(
            {
                "scenario": scenario.name,
                "cases": len(found),
                "injected_mwh": found["injected_mwh"].mean(),
                "error": error,
                "median_case_error": errors.median(),
                "worst_case_error": errors.max(),
                "stop_alerts": found["alerted"].mean(),
                "added_alarm_days": found["added_alarm_days"].mean(),
                "target": scenario.target,
                "met": scenario.target and bool(max(abs(error), errors.median()) <= scenario.target),
            }
        )
    return {"energy": pd.DataFrame(rows)}


def _cases(bench: Bench, scenario: EnergyScenario) -> list[tuple[tuple[str, ...], Period]]:
    """Each turbine in each of the study's windows, up to `MAX_CASES`."""
    if not bench.turbines:
        return []
    windows = fault_windows(bench.first_year())
    if scenario.days:
        length = timedelta(scenario.days - 1)
        windows = [Period(start=span.start, end=min(span.end, span.start + length)) for span in windows]
    elif scenario.from_the_start and windows:
        windows = [Period(start=windows[0].start, end=windows[-1].end)]
    groups = [bench.turbines] if scenario.whole_farm else [(name,) for name in bench.turbines]
    return evenly_chosen(list(product(groups, windows)), MAX_CASES)


def run_energy_case(
    bench: Bench, scenario: EnergyScenario, turbines: tuple[str, ...], window: Period
) -> Figures:
    """What the case adds to the untouched farm's figures; nothing if it costs too little to measure."""
    period = Period(start=bench.farm.start, end=window.end) if scenario.from_the_start else window
    changes = tuple(InjectedLimit(name, period, scenario) for name in turbines)
    only = turbines if scenario.alone else None
    before = _figures(bench.pipeline(only=only, keep=True), scenario, turbines, window)
    after = _figures(bench.pipeline(changes, only=only), scenario, turbines, window)
    injected = before["recorded_mwh"] - after["recorded_mwh"]
    if injected < _MIN_LOSS_HOURS * bench.rated_kw(turbines[0]) / 1000:
        return {}
    return {
        "scenario": scenario.name,
        "injected_mwh": injected,
        "reported_mwh": after["lost_mwh"] - before["lost_mwh"],
        "alerted": after["alerted_hours"] - before["alerted_hours"] >= bench.farm.alerts.stopped_after_hours,
        "added_alarm_days": after["alarm_days"] - before["alarm_days"],
    }


def _figures(engine: Engine, scenario: EnergyScenario, turbines: tuple[str, ...], window: Period) -> Figures:
    def rows_of(stage: str, time: str) -> pd.DataFrame:
        rows = [period_rows(engine, stage, name, window) for name in turbines]
        return on_days(pd.concat(rows, ignore_index=True), window, time)

    ledger = {"ledger": to_table("ledger", "", rows_of("ledger", "start_time"))}
    days, alarms = to_frame(derive_table("daily_energy", ledger, None)), rows_of("daily_alarms", "day")
    outages = derive_table("outages", ledger, None).to_pylist()
    potentials = days[["turbine", "day", "potential_mwh"]].to_dict("records")
    return {
        "recorded_mwh": energy_mwh(rows_of("raw_scada", "timestamp")),
        "lost_mwh": days[list(scenario.columns)].to_numpy().sum(),
        "alarm_days": alarms["alarm"].to_numpy(bool).mean(),
        "alerted_hours": sum(
            stop.wind_hours for stop in stoppages(outages, potentials, engine.plan.farm.alerts)
        ),
    }
