"""The stage `sensor_checks`: every turbine's neighbours, and its sensors against theirs."""

from datetime import date, timedelta
from typing import Any

import numpy as np

from wind_assets.arrays import distinct, stacked
from wind_assets.columns import Columns
from wind_assets.expectation.findings import findings_json
from wind_assets.expectation.neighbours import Neighbourhood
from wind_assets.expectation.sensors import FarmChecks, SensorHours
from wind_assets.expectation.tuning import EXPECTATION
from wind_assets.farm.settings import Period
from wind_assets.months import next_month
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State, from_state, to_state


def neighbourhoods(checks: Columns) -> dict[date, Neighbourhood]:
    """Each day's neighbourhood among the scope's turbines, from a month of this table."""
    days, positions, unexplained = checks["day"], checks.stacked("neighbours"), checks.stacked("unexplained")
    return {
        day.item(): Neighbourhood(positions[days == day], unexplained[days == day]) for day in distinct(days)
    }


def reference_on(day: date, references: list[Period]) -> Period | None:
    """The latest reference period that has begun."""
    return next((period for period in reversed(references) if period.start <= day), None)


def _depends_on(scope: Scope) -> Any:
    # The ratings and the references reach it through `cleaned_bins`.
    return EXPECTATION


def _step(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    if not (names := scope.turbines):
        return {}, state
    days = np.arange(np.datetime64(scope.month), np.datetime64(next_month(scope.month)))
    specs, references = [scope.farm.spec(name) for name in names], [scope.references(name) for name in names]
    turbines = []
    for name, spec in zip(names, specs, strict=True):
        raw, cleaned = inputs.read("raw_scada", name), inputs.read("cleaned_bins", name)
        turbines.append(SensorHours.of(raw, cleaned, days, spec.rated_power_kw))
    hours, rated_kw = stacked(turbines), np.array([spec.rated_power_kw for spec in specs])
    checks = FarmChecks.of(names, from_state(FarmChecks, state) if state else None)
    near, columns = Neighbourhood.of(checks.winds), dict[str, list[Any]]()
    for index, day in enumerate(days.tolist()):
        in_force = [reference_on(day, periods) for periods in references]
        is_learning = np.array([not period or day <= period.end for period in in_force])
        checked = checks.check(day, hours, index, near, specs)
        # A turbine that shares no hours with the others yet is not known to stand elsewhere.
        is_compared = (checks.winds.hours >= EXPECTATION.min_shared_hours).sum(axis=1) > 1
        is_alone = is_compared & ~near.are_neighbours.any(axis=1)
        for at, (turbine, period) in enumerate(zip(checks.turbines, in_force, strict=True)):
            if not is_learning[at]:
                checked.findings[at] += turbine.check_neighbours(day, is_alone=bool(is_alone[at]))
            elif period and period.start == day:
                # With a new reference, the user accepts the direction as it now is.
                checked.findings[at] += turbine.findings.end("direction_offset", day - timedelta(1))
        today = {
            "turbine": names,
            "day": [day] * len(names),
            "neighbours": near.positions,
            "unexplained": near.unexplained,
            "direction_offset_deg": checked.direction_offset_deg,
            "temperature_offset_k": checked.temperature_offset_k,
            "finding_facts": list(map(findings_json, checked.findings)),
        }
        for name, values in today.items():
            columns.setdefault(name, []).extend(values)
        if is_learning.any():
            checks.learn_winds(hours, index, near, rated_kw, is_learning)
            near = Neighbourhood.of(checks.winds)
    return columns, to_state(checks)


SENSOR_CHECKS = Stage(
    "sensor_checks",
    2,
    ("raw_scada", "cleaned_bins"),
    _depends_on,
    _step,
    signals=("wind_speed_ms", "wind_direction_deg"),
    whole_farm=True,
)
