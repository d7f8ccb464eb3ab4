"""The stages `component_comparison`, of all turbines' temperatures, and `component_days`, of one's."""

from collections import defaultdict
from typing import Any

import numpy as np
from pydantic_core import to_json

from wind_assets.columns import Columns, Texts
from wind_assets.components.hours import FAULTS, Hours, hourly_means
from wind_assets.components.monitor import Comparison, ComponentMonitor
from wind_assets.components.tuning import COMPONENTS
from wind_assets.months import month_end
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State, from_state, to_state
from wind_assets.pipeline.stages.signals import read_signals

_HOUR = np.timedelta64(1, "h")


def _depends_on(scope: Scope) -> Any:
    # The turbines' types and exclusions reach it through `cleaned_bins`.
    return COMPONENTS


def _compare(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    types: dict[str, dict[str, Columns]] = defaultdict(dict)
    for name in scope.turbines:
        if len(rows := inputs.read("signals", name)) and rows.texts("component").names:
            types[scope.farm.spec(name).without_site().model_dump_json()][name] = rows
    parts = []
    for kind, turbines in types.items():
        signals = {name: part for rows in turbines.values() for name, part in _watched(rows).items()}
        before = from_state(ComponentMonitor, state.get(kind))
        monitor = ComponentMonitor.of(list(turbines), signals, before)
        parts.append(_columns(scope, monitor, monitor.compare(scope.month, _hours(scope, inputs, monitor))))
        state[kind] = to_state(monitor)
    return {name: np.concatenate([part[name] for part in parts]) for name in next(iter(parts), ())}, state


def _watched(rows: Columns) -> dict[str, str]:
    """The component of each signal that has one."""
    signals, components = rows.texts("signal"), rows.texts("component")
    firsts = np.flatnonzero(np.diff(signals.positions, prepend=-1))
    return {str(signals.at(row)): component for row in firsts if (component := components.at(row))}


def _hours(scope: Scope, inputs: Inputs, monitor: ComponentMonitor) -> Hours:
    start = np.datetime64(scope.month, "us")
    size, signals = 24 * month_end(scope.month).day, {name: at for at, name in enumerate(monitor.signals)}
    load, outside_c = np.full((2, len(monitor.turbines), size), np.nan)
    readings_c = np.full((len(monitor.turbines), len(signals), size), np.nan)
    for at, name in enumerate(monitor.turbines):
        cleaned, rows = inputs.read("cleaned_bins", name), inputs.read("signals", name)
        if not len(cleaned) or not len(rows):
            continue
        hour = (cleaned["timestamp"] - start) // _HOUR
        share = np.clip(cleaned["power_kw"] / scope.farm.spec(name).rated_power_kw, 0, None)
        load[at] = hourly_means(hour, np.where(cleaned["has_power"], share, np.nan), size)
        outside_c[at] = hourly_means(hour, cleaned["temperature_c"], size)
        times, found = read_signals(rows)
        hour = (times - start) // _HOUR
        for signal in found.keys() & signals.keys():
            readings_c[at, signals[signal]] = hourly_means(hour, found[signal].values, size)
    return Hours(load, outside_c, readings_c)


def _columns(scope: Scope, monitor: ComponentMonitor, compared: Comparison) -> dict[str, Any]:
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
            profile = profiles[turbines[row], signals[row]]
            columns[name][row] = np.where(np.isnan(profile), None, profile).tolist()
    return columns | {
        "turbine": Texts(turbines, monitor.turbines).to_numpy(),
        "day": np.datetime64(scope.month) + days,
        "component": Texts(signals, monitor.components).to_numpy(),
        "signal": Texts(signals, monitor.signals).to_numpy(),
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
    "component_comparison",
    1,
    ("signals", "cleaned_bins"),
    _depends_on,
    _compare,
    _summarize,
    whole_farm=True,
    published=False,
)
COMPONENT_DAYS = Stage(
    "component_days", 1, ("component_comparison",), _depends_on, _select, _summarize, folds=False
)
