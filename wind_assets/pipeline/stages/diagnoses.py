"""Stages that compare a turbine with its own past: for incidents, repairs and new reference periods."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from wind_assets.diagnosis.causes import SignalCheck, condition_checks
from wind_assets.diagnosis.change import Change
from wind_assets.diagnosis.repair_outcome import RepairCheck
from wind_assets.diagnosis.tuning import CHANGE
from wind_assets.farm.settings import Period
from wind_assets.monitoring.event_tuning import EVENTS
from wind_assets.monitoring.identity import IncidentSpan
from wind_assets.monitoring.verdict.incidents import CauseFacts
from wind_assets.months import month_end
from wind_assets.pipeline.comparing import (
    HOURLY_INPUTS,
    HOURLY_SIGNALS,
    Tables,
    check_repair,
    compare_periods,
    days_between,
    diagnose,
    healthy_days,
    incident_days,
    incidents_in,
    partition_tables,
)
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State, fact_columns, read_facts

_YEAR = timedelta(days=364)
_comparing_stage = partial(
    Stage, inputs=HOURLY_INPUTS, signals=HOURLY_SIGNALS, whole_farm=True, internal=True
)


def input_tables(scope: Scope, inputs: Inputs) -> AbstractContextManager[Tables]:
    """A whole-farm stage's inputs, as `Tables`."""
    return partition_tables(
        scope.farm, scope.turbines, lambda stage, name, month: inputs.history(stage, month, month, name).table
    )


def _settings(scope: Scope) -> Any:
    """What a comparison reads besides its rows. The turbines' ratings and references shape those already."""
    return CHANGE, EVENTS.longest_pause_days


def _is_due(scope: Scope, turbine: str, day: date) -> bool:
    """Whether this month holds the day, and the turbine's rows reach its end."""
    return turbine in scope.turbines and scope.month <= day <= min(
        scope.whole_until[turbine], month_end(scope.month)
    )


# --- Each incident's signals ---


@dataclass(frozen=True)
class IncidentSignals:
    """What the signals showed of the incident with this first alarm. The days are those of `diagnose`."""

    turbine: str
    first_alarm: date
    first_day: date
    last_day: date
    checks: list[SignalCheck]


def _diagnosed_days(incident: IncidentSpan, newest_day: date) -> Period:
    """The incident's days. While it is open their end moves on in steps, so that the diagnosis is steady."""
    age = (incident.last_day - incident.first_alarm).days
    if incident.last_day == newest_day:
        early = (days for days in CHANGE.diagnosis_days if days <= age)
        age = max(age - age % CHANGE.late_diagnosis_interval_days, *early)
    return incident_days(incident.onset, incident.first_alarm + timedelta(age))


def _diagnose_incidents(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    if scope.last_day < scope.month:
        return {}, state
    # An incident whose last alarm was on the last day of last month is known to have ended only now.
    alarmed = [name for name in scope.turbines if inputs.read("daily_alarms", name)["alarm"].any()]
    turbines, rows = sorted({*alarmed, *state.get("open", ())}), []
    with input_tables(scope, inputs) as tables:
        period = days_between(scope.month - timedelta(1), scope.last_day)
        incidents = incidents_in(tables, period, turbines) if turbines else []
        for incident in incidents:
            turbine, days = incident.turbine, _diagnosed_days(incident, scope.last_day)
            checks = diagnose(tables, turbine, healthy_days(tables, turbine, incident.onset), days)
            verdict = tables.rows("daily_alarms", turbine, days_between(incident.last_day, incident.last_day))
            checks += condition_checks(CauseFacts.from_json(verdict["cause_facts"][0]))
            facts = IncidentSignals(turbine, incident.first_alarm, days.start, days.end, checks)
            rows.append((turbine, scope.last_day, facts))
    still_open = [incident.turbine for incident in incidents if incident.last_day == scope.last_day]
    return fact_columns(rows), {"open": still_open}


INCIDENT_SIGNALS = _comparing_stage("incident_signals", 3, depends_on=_settings, step=_diagnose_incidents)


# --- Each new reference period, which would make a loss the new normal ---


@dataclass(frozen=True)
class ReferenceCheck:
    """Change from the previous reference period to the days from `start_day` to `last_day` of a new one."""

    turbine: str
    start_day: date
    last_day: date
    change: Change | None
    own_wind: bool
    """Whether it rests on the turbine's own anemometer, for want of neighbours."""


def _due_reference_checks(scope: Scope) -> Iterator[tuple[str, Period, Period]]:
    for turbine in sorted(scope.farm.turbines):
        for old, new in pairwise(scope.references(turbine)):
            last = min(new.end, new.start + _YEAR)
            ends = {last, *(min(new.start + timedelta(days - 1), last) for days in CHANGE.check_days)}
            for end in sorted(day for day in ends if _is_due(scope, turbine, day)):
                yield (
                    turbine,
                    days_between(max(old.start, old.end - _YEAR), old.end),
                    days_between(new.start, end),
                )


def _reference_settings(scope: Scope) -> Any:
    return _settings(scope), list(_due_reference_checks(scope))


def _check_references(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    rows = []
    with input_tables(scope, inputs) as tables:
        for turbine, old, new in _due_reference_checks(scope):
            found = compare_periods(tables, turbine, old, new)
            check = ReferenceCheck(turbine, new.start, new.end, found.change, not found.hours.neighbours)
            rows.append((turbine, new.end, check))
    return fact_columns(rows), state


NEW_REFERENCE_CHECKS = _comparing_stage(
    "new_reference_checks", 1, depends_on=_reference_settings, step=_check_references
)


# --- Each recorded repair ---


class RecordedRepair(NamedTuple):
    """A repair on `day`, with its incident as it stood then, so that later days change no final outcome."""

    incident: IncidentSpan
    day: date


class CheckedRepair(NamedTuple):
    repair: RecordedRepair
    check: RepairCheck


def repair_checks(repairs: Sequence[RecordedRepair]) -> Stage:
    """The stage that checks these repairs, each until it has a final outcome.

    It is no member of `STAGES`: the journal names an incident by its id, which only the table `incidents`
    resolves. So publishing adds this stage to the plan once that table is filled.
    """

    def due(scope: Scope) -> list[tuple[RecordedRepair, int]]:
        checks = ((repair, days) for repair in repairs for days in CHANGE.check_days)
        return [
            (repair, days)
            for repair, days in checks
            if _is_due(scope, repair.incident.turbine, repair.day + timedelta(days))
        ]

    def step(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
        if not (checks := due(scope)):
            return {}, state
        earlier = inputs.history("repair_checks", min(repair.day for repair, _ in checks), scope.month)
        latest, rows = dict(read_facts(CheckedRepair, earlier["facts"])), []
        with input_tables(scope, inputs) as tables:
            for repair, days in checks:
                if latest.get(repair, RepairCheck()).outcome == "too_early":
                    latest[repair] = check_repair(tables, *repair, days)
                    facts = CheckedRepair(repair, latest[repair])
                    rows.append((repair.incident.turbine, repair.day + timedelta(days), facts))
        return fact_columns(rows), state

    return _comparing_stage(
        "repair_checks", 1, depends_on=lambda scope: (_settings(scope), due(scope)), step=step
    )
