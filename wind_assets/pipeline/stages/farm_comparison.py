"""The stage `farm_comparison`: the verdict on all turbines at once, since each is judged by the others."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from wind_assets.arrays import Floats
from wind_assets.columns import Columns
from wind_assets.expectation.findings import findings_json
from wind_assets.expectation.neighbours import sites
from wind_assets.expectation.rows import Corrections, RunningRows, running_rows
from wind_assets.farm.settings import Period
from wind_assets.monitoring.event_tuning import EVENTS
from wind_assets.monitoring.verdict.hypotheses import GROUPS
from wind_assets.monitoring.verdict.incidents import evidence_limit
from wind_assets.monitoring.verdict.monitor import DayColumns, TurbineMonitor, Verdicts, judge_site
from wind_assets.monitoring.verdict.reference import fit_monitors
from wind_assets.monitoring.verdict.tuning import LEVELS, LIMITS, SLOW_LOSS, TUNING, Tuning
from wind_assets.monitoring.verdict.windows import WINDOWS
from wind_assets.months import next_month
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State, from_state, to_state
from wind_assets.pipeline.stages.cleaned_bins import CLEANED_BINS
from wind_assets.pipeline.stages.sensor_checks import neighbourhoods, reference_on
from wind_assets.scada.modes import unexplained_modes
from wind_assets.storage.schema import table_schema

_DAY = timedelta(days=1)


@dataclass
class _Fitted:
    """State of a turbine whose latest reference period has ended. Without enough rows it has no monitor."""

    reference_start: date
    monitor: TurbineMonitor | None


def _depends_on(scope: Scope, tuning: Tuning) -> Any:
    # The ratings, the references and the expectation's constants reach it through its inputs.
    pauses = EVENTS.together_days, EVENTS.longest_pause_days
    return tuning, LIMITS, LEVELS, SLOW_LOSS, pauses, GROUPS, WINDOWS, scope.farm.monitor


def _step(scope: Scope, inputs: Inputs, state: State, tuning: Tuning) -> tuple[dict[str, Any], State]:
    fitted: dict[str, _Fitted] = {name: from_state(_Fitted, stored) for name, stored in state.items()}
    references = {name: scope.references(name) for name in scope.turbines}
    limit, checks = evidence_limit(scope.farm.monitor.false_alarm_days_pct), inputs.read("sensor_checks")
    rows = _checked_days(checks)
    for first, last in _spans(scope.month, references) if rows else ():
        in_force = {name: reference_on(first, periods) for name, periods in references.items()}
        ended = {name: period for name, period in in_force.items() if period and period.end < first}
        for name in [name for name in fitted if name not in ended]:
            # A new reference ends the findings that were made against the old one.
            if monitor := fitted.pop(name).monitor:
                closed = [replace(finding, end_day=first - _DAY) for finding in monitor.findings.findings]
                rows[name, first]["finding_facts"] = findings_json(closed, rows[name, first]["finding_facts"])
        weights, names = neighbourhoods(checks)[first].weights(), list(ended)
        for places in sites(_among(scope, weights, names)):
            site = [names[place] for place in places]
            for period in dict.fromkeys(ended[name] for name in site if name not in fitted):
                new = [name for name in site if ended[name] == period and name not in fitted]
                known = {name: fitted[name] for name in site if name in fitted}
                monitors = _fit(scope, inputs, known, weights, period, new, tuning)
                fitted |= {name: _Fitted(period.start, monitors.get(name)) for name in new}
            if monitors := _monitors({name: fitted[name] for name in site}):
                running = {name: _running_rows(scope, inputs, name, first, last, checks) for name in monitors}
                among = _among(scope, weights, list(monitors))
                days = [first + timedelta(offset) for offset in range((last - first).days + 1)]
                for name, verdicts in judge_site(
                    monitors, running, among, first, last, limit, tuning
                ).items():
                    _fill([rows[name, day] for day in days], verdicts)
    columns = [column.name for column in table_schema("farm_comparison").columns]
    table = {column: [row.get(column) for row in rows.values()] for column in columns}
    return table, {name: to_state(turbine) for name, turbine in fitted.items()}


def _spans(month: date, references: dict[str, list[Period]]) -> list[tuple[date, date]]:
    """First and last day of the month's parts, cut wherever any reference period begins or ends."""
    changes = {day for periods in references.values() for p in periods for day in (p.start, p.end + _DAY)}
    starts = sorted({month, next_month(month)} | {day for day in changes if month < day < next_month(month)})
    return [(first, following - _DAY) for first, following in pairwise(starts)]


def _checked_days(checks: Columns) -> dict[tuple[str, date], DayColumns]:
    """A row for every turbine and day, begun with its columns from `sensor_checks`."""
    names = ("turbine", "day", "direction_offset_deg", "finding_facts")
    rows = zip(*(checks[name].tolist() for name in names), strict=True)
    return {(row[0], row[1]): dict(zip(names, row, strict=True)) for row in rows}


def _fill(rows: list[DayColumns], verdicts: Verdicts) -> None:
    """Add the verdict to one turbine's rows of consecutive days."""
    alarm: DayColumns = {}
    for row in rows:
        alarm = verdicts.alarms.get(row["day"], alarm)
        row |= alarm | verdicts.figures.get(row["day"], {})
        row["finding_facts"] = findings_json(verdicts.findings[row["day"]], row["finding_facts"])


def _among(scope: Scope, weights: Floats, names: list[str]) -> Floats:
    places = np.searchsorted(np.array(scope.turbines, object), np.array(names, object))
    return weights[np.ix_(places, places)]


def _monitors(fitted: dict[str, _Fitted]) -> dict[str, TurbineMonitor]:
    return {name: turbine.monitor for name, turbine in fitted.items() if turbine.monitor}


def _fit(
    scope: Scope,
    inputs: Inputs,
    known: dict[str, _Fitted],
    weights: Floats,
    period: Period,
    new: list[str],
    tuning: Tuning,
) -> dict[str, TurbineMonitor]:
    checks, farm = inputs.history("sensor_checks", period.start, period.end), scope.farm

    def rows_of(name: str) -> RunningRows:
        # A neighbour's baseline says nothing of the time before its reference.
        first = max(period.start, known[name].reference_start) if name in known else period.start
        rows = _running_rows(scope, inputs, name, first, period.end, checks)
        raw = inputs.history("raw_scada", first, period.end, name).between(first, period.end + _DAY)
        # Cleaning marks an undeclared mode only once it has seen enough of it, so early rows still hold it.
        for mode in unexplained_modes(
            raw, farm.spec(name), farm.exclusions(name), farm.operating_modes(name)
        ):
            in_mode = mode.covers(rows.times, rows.direction_deg, widened_by=1)
            rows = rows[~in_mode | (rows.wind_ms < mode.from_wind_ms)]
        return rows

    specs, monitored = {name: farm.spec(name) for name in new}, _monitors(known)
    return fit_monitors(rows_of, specs, monitored, _among(scope, weights, [*new, *monitored]), period, tuning)


def _running_rows(
    scope: Scope, inputs: Inputs, turbine: str, first: date, last: date, checks: Columns
) -> RunningRows:
    raw, cleaned = (inputs.history(stage, first, last, turbine) for stage in ("raw_scada", "cleaned_bins"))
    rated_power_kw = scope.farm.spec(turbine).rated_power_kw
    return running_rows(raw, cleaned, rated_power_kw, Corrections.of(checks, turbine)).between(first, last)


def farm_comparison_stage(tuning: Tuning = TUNING) -> Stage:
    """The stage. The study passes another `tuning`, to show what a part of the verdict is worth."""
    return Stage(
        "farm_comparison",
        20,
        ("raw_scada", "cleaned_bins", "sensor_checks"),
        partial(_depends_on, tuning=tuning),
        partial(_step, tuning=tuning),
        signals=(*CLEANED_BINS.signals, "wind_speed_std_ms"),
        whole_farm=True,
    )


FARM_COMPARISON = farm_comparison_stage()
