"""Stops and caps, as changes to raw rows: what each does to power, pitch and the anemometer."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal
from zlib import crc32

import numpy as np
import pandas as pd

from wind_assets.arrays import Floats, Times
from wind_assets.farm.settings import Farm, Period
from wind_assets.files import digest
from wind_assets.months import month_of
from wind_assets.scada.runs import within_periods
from wind_assets.scada.source import Source

_BLOCK = np.timedelta64(3, "h")
_WIND_AT_STANDSTILL = 0.94
_IDLE_POWER = -0.001
_FEATHERED_DEG = 90.0
_PITCH_TO_SHED_ALL_DEG = 20.0
_CAP_SCATTER = 0.001
_NIGHT_UTC = (21, 5)


@dataclass(frozen=True)
class EnergyScenario:
    """Something that takes energy away, and the columns of `daily_energy` in which it should show."""

    name: str
    columns: tuple[str, ...]
    limit: float | tuple[float, float]
    """In units of rated: 0 for a stop, or a range from which each three-hour block draws its own."""
    when: Literal["throughout", "nights"] | float = "throughout"
    """A number is the share of three-hour blocks."""
    days: int | None = None
    """Where it is shorter than the study's usual window."""
    whole_farm: bool = False
    recorded: bool = False
    """Whether the export has the limit in `power_limit_kw`."""
    from_the_start: bool = False
    alone: bool = False
    """Whether the neighbours are taken away."""
    target: float | None = 0.10
    """The error that it may have, as a fraction."""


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
    """A copy of one turbine's raw rows with the scenario on the period's days."""
    times, power = rows["timestamp"].to_numpy(), rows["power_kw"].to_numpy() / rated_power_kw
    inside = within_periods(times, [period])
    if scenario.when == "nights":
        hour = times.astype("datetime64[h]").astype(np.int64) % 24
        inside &= (hour >= _NIGHT_UTC[0]) | (hour < _NIGHT_UTC[1])
    elif isinstance(scenario.when, float):
        inside &= _drawn(times, _BLOCK, "when") < scenario.when
    low, high = scenario.limit if isinstance(scenario.limit, tuple) else (scenario.limit, scenario.limit)
    limit, pitch = low + (high - low) * _drawn(times, _BLOCK, "limit"), rows["pitch_deg"].to_numpy()
    held, scatter = (
        inside & (power > limit),
        _CAP_SCATTER * (2 * _drawn(times, np.timedelta64(1, "m"), "power") - 1),
    )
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
            "pitch_deg": pitch + _PITCH_TO_SHED_ALL_DEG * np.sqrt(shed),
        }
    if scenario.recorded:
        changes["power_limit_kw"] = np.where(inside, limit, 1.0) * rated_power_kw
    return rows.assign(**changes)


def _drawn(times: Times, block: np.timedelta64, purpose: str) -> Floats:
    """A number from 0 to 1 for each block of time: random, but the same on every turbine and in every run."""
    blocks = (times - np.datetime64("1970-01-01")) // block + crc32(purpose.encode())
    drawn: Floats = pd.util.hash_array(blocks) / 2.0**64
    return drawn


@dataclass(frozen=True)
class HeldSource:
    """A source in which some turbines have the scenario."""

    source: Source
    farm: Farm
    scenario: EnergyScenario
    turbines: tuple[str, ...]
    period: Period | None
    """None for the same turbines untouched."""

    def spans(self) -> Mapping[str, tuple[datetime, datetime]]:
        spans = self.source.spans()
        return {name: spans[name] for name in self.turbines} if self.scenario.alone else spans

    def digest(self, turbine: str, month: date) -> str:
        content = self.source.digest(turbine, month)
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
