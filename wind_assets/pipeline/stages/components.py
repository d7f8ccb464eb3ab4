"""The stages `component_comparison`, of all turbines' temperatures, and `component_days`, of one's."""

from collections import defaultdict
from typing import Any

import numpy as np
from pydantic_core import to_json

from wind_assets.arrays import group_means
from wind_assets.columns import Columns, Texts
from wind_assets.components.hours import FAULTS, TurbineHours, hourly_readings
from wind_assets.components.monitor import ComparedMonth, ComponentMonitor
from wind_assets.components.tuning import COMPONENTS
from wind_assets.months import month_end
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State, from_state, to_state
from wind_assets.pipeline.stages.signals import read_signals

_HOUR = np.timedelta64(1, "h")


def _depends_on(scope: Scope) -> Any:
    # The turbines' types and exclusions reach it through `cleaned_bins`.
    return COMPONENTS, [_whole_days(scope, name) for name in scope.turbines]


def _whole_days(scope: Scope, turbine: str) -> int:
    """Days of the month that are judged. A part of a day could make a finding that the rest takes back."""
    return max((min(scope.whole_until[turbine], month_end(scope.month)) - scope.month).days + 1, 0)


def _compare(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    types: dict[str, dict[str, TurbineHours]] = defaultdict(dict)
    for name in scope.turbines:
        if len(rows := inputs.read("signals", name)) and rows.texts("component").names:
            kind = scope.farm.spec(name).without_site().model_dump_json()
            types[kind][name] = turbine_hours(scope, name, rows, inputs.read("cleaned_bins", name))
    parts = []
    for kind, turbines in types.items():
        monitor = ComponentMonitor.of(turbines, from_state(ComponentMonitor, state.get(kind)))
        parts.append(_columns(scope, monitor, monitor.compare(scope.month, turbines)))
        state[kind] = to_state(monitor)
    return {name: np.concatenate([part[name] for part in parts]) for name in next(iter(parts), ())}, state


def turbine_hours(scope: Scope, turbine: str, signals: Columns, cleaned: Columns) -> TurbineHours:
    """A turbine's month, from its partitions of `signals` and `cleaned_bins`, which have the same times."""
    (times, found), size = read_signals(signals), 24 * month_end(scope.month).day
    hour = (times - np.datetime64(scope.month, "us")) // _HOUR
    is_used = ~cleaned.texts("reject_reason").equal("excluded") & (hour < 24 * _whole_days(scope, turbine))
    hour, share = hour[is_used], np.maximum(cleaned["power_kw"] / scope.farm.spec(turbine).rated_power_kw, 0)
    components = {name: signal.component for name, signal in found.items() if signal.component}
    return TurbineHours(
        load=group_means(hour, np.where(cleaned["has_power"], share, np.nan)[is_used], size),
        outside_c=group_means(hour, cleaned["temperature_c"][is_used], size),
        readings_c={name: hourly_readings(hour, found[name].values[is_used], size) for name in components},
        components=components,
    )


def _columns(scope: Scope, monitor: ComponentMonitor, compared: ComparedMonth) -> dict[str, Any]:
    """A row for each sensor and day with running hours, a fault or a finding's revision."""
    revised = defaultdict(list)
    for day, turbine, signal, finding in compared.findings:
        revised[day, turbine, signal].append(finding)
    facts = np.full(compared.days["hours"].shape, None)
    has_row = (compared.days["hours"] > 0) | (compared.days["sensor_fault"] >= 0)
    for cell, findings in revised.items():
        facts[cell], has_row[cell] = to_json(findings).decode(), True
    days, turbines, signals = rows = np.nonzero(has_row)
    columns = {name: values[rows] for name, values in compared.days.items()}
    is_last = (has_row[::-1].cumsum(axis=0)[::-1] == 1)[rows]
    for name, profiles in compared.profiles.items():
        columns[name] = np.full(len(days), None)
        for row in np.flatnonzero(is_last):
            profile = profiles[turbines[row], signals[row]].tolist()
            columns[name][row] = [value if value == value else None for value in profile]
    return columns | {
        "turbine": Texts(turbines, monitor.turbines).to_numpy(),
        "day": np.datetime64(scope.month) + days,
        "component": Texts(signals, monitor.sensors.components).to_numpy(),
        "signal": Texts(signals, monitor.sensors.signals).to_numpy(),
        "sensor_fault": Texts(columns["sensor_fault"], FAULTS).to_numpy(),
        "finding_facts": facts[rows],
    }


def _select(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    if not len(farm := inputs.read("component_comparison")):
        return {}, state
    rows = farm.table.filter(farm.texts("turbine").equal(scope.turbine))
    return {name: rows[name] for name in rows.column_names if name != "turbine"}, state


def _summarize(rows: Columns) -> dict[str, Any]:
    return {"sensor-days running hot": int(rows["alarm"].sum())}


COMPONENT_COMPARISON = Stage(
    "component_comparison", 2, ("signals", "cleaned_bins"), _depends_on, _compare, whole_farm=True
)
COMPONENT_DAYS = Stage("component_days", 1, ("component_comparison",), None, _select, _summarize, folds=False)
