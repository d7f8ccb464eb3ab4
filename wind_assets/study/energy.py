"""The study's table `energy` says how much of an injected stop or cap the energy account finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import Any, Literal
from zlib import crc32

import numpy as np
import pandas as pd

from wind_assets.arrays import Floats, Times
from wind_assets.energy.attention import stoppages
from wind_assets.farm.settings import Farm, Period
from wind_assets.files import digest
from wind_assets.months import month_of
from wind_assets.pipeline.derived import derive_table
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.plan import Plan
from wind_assets.scada.runs import within_periods
from wind_assets.scada.source import Source
from wind_assets.storage.frames import to_table
from wind_assets.storage.partition import MemoryStore
from wind_assets.study.bench import (
    MAX_CASES,
    Bench,
    RunTasks,
    energy_mwh,
    evenly_chosen,
    fault_windows,
    period_rows,
)
from wind_assets.study.faults import NIGHT_HOURS, PITCH_TO_SHED_ALL_DEG

# --- Stops and caps, as changes to raw rows: what each does to power, pitch and the anemometer ---


_BLOCK = np.timedelta64(3, "h")
_WIND_AT_STANDSTILL = 0.94
_IDLE_POWER = -0.001
_FEATHERED_DEG = 90.0
_CAP_SCATTER = 0.001


@dataclass(frozen=True)
class EnergyScenario:
    """A scenario takes energy away, and names the columns of `daily_energy` in which it should show."""

    name: str
    columns: tuple[str, ...]
    limit: float | tuple[float, float]
    """Power is held to this share of rated: 0 for a stop, or a range from which each three hours draw."""
    when: Literal["throughout", "nights"] | float = "throughout"
    """A number is the share of three-hour blocks in which the limit holds."""
    days: int | None = None
    """The scenario lasts so many days, or else the study's usual window."""
    whole_farm: bool = False
    recorded: bool = False
    """The export has the limit in `power_limit_kw`."""
    from_the_start: bool = False
    alone: bool = False
    """The neighbours are taken away."""
    target: float | None = 0.10
    """The reported energy may be off by this fraction."""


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


def held_back(
    rows: pd.DataFrame, scenario: EnergyScenario, period: Period, rated_power_kw: float
) -> pd.DataFrame:
    """Return a copy of one turbine's raw rows with the scenario on the period's days."""
    times, power = rows["timestamp"].to_numpy(), rows["power_kw"].to_numpy() / rated_power_kw
    inside = within_periods(times, [period])
    if scenario.when == "nights":
        hour = times.astype("datetime64[h]").astype(np.int64) % 24
        inside &= (hour >= NIGHT_HOURS[0]) | (hour < NIGHT_HOURS[1])
    elif isinstance(scenario.when, float):
        inside &= _drawn(times, _BLOCK, "when") < scenario.when
    low, high = scenario.limit if isinstance(scenario.limit, tuple) else (scenario.limit, scenario.limit)
    limit, pitch = low + (high - low) * _drawn(times, _BLOCK, "limit"), rows["pitch_deg"].to_numpy()
    held = inside & (power > limit)
    scatter = _CAP_SCATTER * (2 * _drawn(times, np.timedelta64(1, "m"), "power") - 1)
    if high == 0:
        changes = {
            "power_kw": np.where(held, _IDLE_POWER + scatter, power) * rated_power_kw,
            "pitch_deg": np.where(held & np.isfinite(pitch), _FEATHERED_DEG, pitch),
            "wind_speed_ms": rows["wind_speed_ms"] * np.where(held, _WIND_AT_STANDSTILL, 1.0),
        }
    else:
        shed = np.where(held, 1 - limit / np.maximum(power, limit), 0.0)
        changes = {
            "power_kw": np.where(held, limit + scatter, power) * rated_power_kw,
            "pitch_deg": pitch + PITCH_TO_SHED_ALL_DEG * np.sqrt(shed),
        }
    if scenario.recorded:
        changes["power_limit_kw"] = np.where(inside, limit, 1.0) * rated_power_kw
    return rows.assign(**changes)


def _drawn(times: Times, block: np.timedelta64, purpose: str) -> Floats:
    """Return a random number from 0 to 1 for each block of time, the same for every turbine and run."""
    blocks = (times - np.datetime64("1970-01-01")) // block + crc32(purpose.encode())
    drawn: Floats = pd.util.hash_array(blocks) / 2.0**64
    return drawn


@dataclass(frozen=True)
class HeldSource:
    """This is a source in which some turbines have the scenario."""

    source: Source
    farm: Farm
    scenario: EnergyScenario
    turbines: tuple[str, ...]
    period: Period | None
    """Without a period, the same turbines are left untouched."""

    def spans(self) -> Mapping[str, tuple[datetime, datetime]]:
        spans = self.source.spans()
        return {name: spans[name] for name in self.turbines} if self.scenario.alone else spans

    def digest(self, turbine: str, month: date, columns: Sequence[str] | None = None) -> str:
        content = self.source.digest(turbine, month, columns)
        return (
            digest(content, self.scenario, self.period) if content and self._has(turbine, month) else content
        )

    def rows(self, turbine: str, month: date) -> pd.DataFrame:
        rows = self.source.rows(turbine, month)
        if self.period and self._has(turbine, month):
            return held_back(rows, self.scenario, self.period, self.farm.spec(turbine).rated_power_kw)
        return rows

    def _has(self, turbine: str, month: date) -> bool:
        period = self.period
        return bool(period and turbine in self.turbines and month_of(period.start) <= month <= period.end)


# --- The cases and their table ---

_LEAST_LOSS_HOURS = 2.0
"""A case that costs fewer hours at rated power, such as a cap in a calm fortnight, is no test."""


@dataclass(frozen=True)
class EnergyCase:
    scenario: EnergyScenario
    turbines: tuple[str, ...]
    window: Period


def energy_table(bench: Bench, run: RunTasks) -> pd.DataFrame:
    """Return one row a scenario; empty for a farm with too little to monitor."""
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
    """Return each turbine in each of the study's windows, up to `MAX_CASES`."""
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
    return evenly_chosen(cases, MAX_CASES)


def run_energy_case(bench: Bench, case: EnergyCase) -> dict[str, Any] | None:
    """Return what the case adds to the untouched farm's figures; None if it costs too little to tell."""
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

    days, alarms = in_window("daily_energy", "day"), in_window("daily_alarms", "day")
    outages = derive_table("outages", {"daily_energy": to_table("daily_energy", "", days)}, None).to_pylist()
    found = stoppages(
        outages, days[["turbine", "day", "potential_mwh"]].to_dict("records"), bench.farm.alerts
    )
    return {
        "recorded_mwh": energy_mwh(in_window("raw_scada", "timestamp")),
        "lost_mwh": days[list(case.scenario.columns)].to_numpy().sum(),
        "alarm_days": alarms["alarm"].to_numpy(bool).mean(),
        "alerted_hours": sum(each.wind_hours for each in found),
    }
