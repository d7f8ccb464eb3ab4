"""Field scenarios, and untouched data under other reference periods, scored over the whole farm."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from wind_assets.farm.settings import Period
from wind_assets.pipeline.derived import derive_table
from wind_assets.storage.frames import to_frame
from wind_assets.study.bench import (
    MAX_CASES,
    MIN_MONITORED_DAYS,
    Bench,
    ChangedSource,
    InjectedFault,
    Run,
    RunTasks,
    energy_mwh,
    fault_windows,
    on_days,
    source_rows,
)
from wind_assets.study.faults import Fault, Window
from wind_assets.study.scoring import (
    Figures,
    Target,
    energy_errors,
    overlapping,
    pooled,
    pooled_table,
    score,
    target_table,
)

# --- Scenarios: several turbines change, sensors are replaced, references are not healthy ---


class Step(NamedTuple):
    """One change, as a `Fault`'s kind and size, and when it holds."""

    kind: str
    size: float
    when: Literal["window", "monitored", "always", "reference", "third_of_reference"] = "window"
    only_in: Window | None = None


@dataclass(frozen=True)
class Scenario:
    """Changes to some of a farm's turbines, with what a right verdict says of them."""

    name: str
    steps: tuple[Step, ...]
    turbines: int | None = 1
    """Number of changed turbines. None means all, which then count as bystanders."""
    is_loss: bool = True
    """Whether the changed turbines should alarm in the window."""
    window: Literal["usual", "twelve_days", "frost"] = "usual"
    cause: str | None = None
    names: str | None = None
    """Words that the incident's evidence should contain."""
    finding: str | None = None
    """Kind of finding that each changed turbine should get."""


# This cap is 600 kW on a machine of 2,050 kW.
_DEEP_CAP, _NIGHT_CAP = Step("pitched_cap", 0.707), Step("pitched_cap", 0.5, only_in="night")
_LOSS_10 = Step("loss", 0.1)

SCENARIOS = (
    Scenario("self_cap", (_DEEP_CAP,), cause="derate"),
    Scenario("self_cap_12_days", (_DEEP_CAP,), window="twelve_days", cause="derate"),
    Scenario("commanded_cap", (Step("command", 0.707),), turbines=None, is_loss=False),
    Scenario("loss_60", (Step("loss", 0.6),), cause="underperformance"),
    Scenario("loss_15", (Step("loss", 0.15),), cause="underperformance"),
    Scenario("two_gain_5", (Step("gain", 0.05),), turbines=2, is_loss=False, finding="gain"),
    Scenario("two_lose_10", (_LOSS_10,), turbines=2, cause="underperformance"),
    Scenario("cap_released", (Step("cap", 0.56, "reference"),), is_loss=False),
    Scenario("night_mode", (_NIGHT_CAP._replace(when="always"),), turbines=None, is_loss=False),
    Scenario(
        "hidden_loss", (Step("loss_below_rated", 0.1), Step("anemometer", -0.035)), cause="underperformance"
    ),
    Scenario(
        "high_sensor_then_loss", (Step("anemometer", 0.06, "monitored"), _LOSS_10), finding="new_sensor"
    ),
    Scenario(
        "low_sensor_then_loss", (Step("anemometer", -0.04, "monitored"), _LOSS_10), finding="new_sensor"
    ),
    Scenario("sector_loss", (Step("loss", 0.25, only_in="sector"),), names="winds from"),
    Scenario("night_cap", (_NIGHT_CAP,), cause="derate", names="falls between"),
    Scenario("night_loss", (Step("loss", 0.25, only_in="night"),), names="falls between"),
    Scenario("heat_cap", (Step("pitched_cap", 0.5, only_in="heat"),), cause="derate", names="°C"),
    Scenario("icing", (Step("loss", 0.4),), window="frost", cause="icing"),
    Scenario(
        "faulty_reference",
        (Step("loss", 0.15, "third_of_reference"), Step("loss", 0.05)),
        finding="reference_fault",
    ),
    Scenario("ramp", (Step("ramp", 0.1),), cause="underperformance"),
    Scenario("weak_from_start", (Step("loss", 0.08, "always"),), is_loss=False, finding="below_fleet"),
    Scenario("clock", (Step("clock", 1),), is_loss=False, finding="clock_offset"),
)

_FROST_DAYS, _FROST_C = 5, 2.0
_MIN_LOSS_HOURS = 1.0
"""A case that costs fewer hours at rated power, such as a cap in heat in winter, is no test."""


@dataclass(frozen=True)
class FieldCase:
    scenario: Scenario
    turbines: tuple[str, ...]
    window: Period
    changes: tuple[InjectedFault, ...]
    injected_mwh: float
    """Energy that is lost to the changes which last just for the window."""


def field_cases(bench: Bench, scenario: Scenario) -> list[FieldCase]:
    """Each turbine in each window, up to `MAX_CASES`; none if the farm lacks turbines or signals."""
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
    least_mwh = _MIN_LOSS_HOURS * bench.rated_kw(names[0]) / 1000
    return [case for case in cases if not scenario.is_loss or case.injected_mwh >= least_mwh]


def _windows(bench: Bench, scenario: Scenario, turbine: str) -> list[Period]:
    usual = fault_windows(bench.first_year())
    if all(step.when != "window" for step in scenario.steps):
        return [bench.first_year()] if usual else []
    if scenario.window == "twelve_days":
        return [Period(start=window.start, end=window.start + timedelta(11)) for window in usual]
    return _frosts(bench, turbine)[: len(usual)] if scenario.window == "frost" else usual


def _frosts(bench: Bench, turbine: str) -> list[Period]:
    """Five-day spells whose mean temperature is near or below freezing, the coldest first."""
    rows = source_rows(bench.source, turbine, bench.first_year())
    daily = rows.resample("D", on="timestamp")["temperature_c"].mean()
    means, spells = daily.rolling(_FROST_DAYS).mean().dropna().sort_values(), list[Period]()
    for last in means[means <= _FROST_C].index.date:
        if all(abs((last - spell.end).days) >= _FROST_DAYS for spell in spells):
            spells.append(Period(start=last - timedelta(_FROST_DAYS - 1), end=last))
    return spells


def _case(bench: Bench, scenario: Scenario, turbines: tuple[str, ...], window: Period) -> FieldCase:
    reference, monitored = bench.reference(turbines[0]), bench.first_year()
    third = (reference.end - reference.start) / 3
    # The faulty third of the reference moves with the window, so that the cases try every season.
    progress = (window.start - monitored.start) / (monitored.end - monitored.start)
    start = reference.start + 2 * third * progress
    periods = {
        "window": window,
        "monitored": monitored,
        "always": Period(start=bench.farm.start, end=monitored.end),
        "reference": Period(start=bench.farm.start, end=reference.end),
        "third_of_reference": Period(start=start, end=start + third),
    }
    changes = tuple(
        InjectedFault(name, periods[when], Fault(kind, size, only_in=only_in))
        for name in turbines
        for kind, size, when, only_in in scenario.steps
    )
    in_window = ChangedSource(bench, tuple(change for change in changes if change.period is window))
    lost_mwh = sum(
        energy_mwh(source_rows(bench.source, name, window)) - energy_mwh(source_rows(in_window, name, window))
        for name in turbines
    )
    return FieldCase(scenario, turbines, window, changes, lost_mwh)


# --- Scoring one field case over the whole farm, from the tables that a user would read ---


_PERFORMANCE_DAYS = 30


def run_field_case(bench: Bench, case: FieldCase) -> Figures:
    """Figures of one case. Those that its scenario does not ask for are left out."""
    untouched, run = Run(bench, None, keep=True), Run(bench, None, case.changes)
    scenario, days = case.scenario, _judged_days(run)
    changed = days["turbine"].isin(case.turbines).to_numpy()
    since_onset = days["day"].to_numpy() >= np.datetime64(case.window.start)
    bystanders = days["alarm"].to_numpy(bool)[since_onset & (~changed | (scenario.turbines is None))]
    record: Figures = {
        "scenario": scenario.name,
        "bystander_alarms": int(bystanders.sum()),
        "bystander_days": len(bystanders),
        "performance_shift": _performance_shift(case, days[~changed], _judged_days(untouched)),
    }
    if scenario.finding:
        findings = _findings(run)
        named = findings.loc[findings["kind"] == scenario.finding, "turbine"]
        record["finding"] = np.isin(case.turbines, named).mean()
    if not scenario.is_loss:
        return record
    record["score"] = pooled(
        score(turbine_days["day"].to_numpy(), turbine_days["losing"].to_numpy(bool), case.window)
        for _, turbine_days in days[changed].groupby("turbine")
    )
    incidents = _losses(case, run)
    largest = incidents.sort_values("lost_energy_mwh").tail(1)
    record["one_event"] = float(incidents["event_id"].nunique() == 1)
    if scenario.cause:
        record["right_cause"] = float((largest["cause"] == scenario.cause).any())
    windows = [text.partition("Of the loss")[2] for text in largest["evidence"]]
    is_right = [bool(scenario.names and scenario.names in window) for window in windows if window]
    record["wrong_condition"] = float(not all(is_right))
    if scenario.names:
        record["condition_named"] = float(any(is_right))
    return record | energy_errors(incidents, case.injected_mwh, _losses(case, untouched))


def _judged_days(run: Run) -> pd.DataFrame:
    return run.days[run.days["status"] != "reference"]


def _findings(run: Run) -> pd.DataFrame:
    """Only the verdict's findings. The survey of the fleet would need the curves."""
    days = pa.Table.from_pandas(run.engine.table("daily_alarms"))
    return to_frame(derive_table("findings", {"daily_alarms": days}, None))


def _losses(case: FieldCase, run: Run) -> pd.DataFrame:
    """The changed turbines' incidents that overlap the window and do not blame the anemometer."""
    incidents = run.engine.table("incidents")
    losses = incidents["turbine"].isin(case.turbines) & (incidents["cause"] != "anemometer")
    return overlapping(incidents[losses], case.window)


def _performance_shift(case: FieldCase, others: pd.DataFrame, untouched: pd.DataFrame) -> float:
    """Largest move of another turbine's performance over the window's last 30 days, in points."""
    first = max(case.window.start, case.window.end - timedelta(_PERFORMANCE_DAYS - 1))
    period = Period(start=first, end=case.window.end)
    after, before = (
        on_days(days, period).groupby("turbine")["performance_ratio"].median() for days in (others, untouched)
    )
    return 100 * float((after - before).abs().max())


_SUMMARIES = (
    "one_event",
    "energy_error",
    "in_interval",
    "right_cause",
    "condition_named",
    "wrong_condition",
    "finding",
)
_MOSTLY = 0.8
_TARGETS: tuple[Target, ...] = (
    *((name, "energy_error", "≤", 0.10) for name in ("self_cap", "self_cap_12_days")),
    ("self_cap_12_days", "in_interval", "≥", _MOSTLY),
    *(
        (name, "bystander_alarm_days", "≤", 0.015)
        for name in ("commanded_cap", "loss_60", "two_gain_5", "cap_released", "night_mode")
    ),
    ("loss_15", "performance_shift", "≤", 1.5),
    ("two_lose_10", "f1", "≥", 0.90),
    ("hidden_loss", "f1", "≥", 0.85),
    *((f"{side}_sensor_then_loss", "energy_error", "≤", 0.25) for side in ("high", "low")),
    ("sector_loss", "recall", "≥", 0.75),
    ("night_cap", "delay_days", "≤", 21),
    *(
        (name, measure, "≥", _MOSTLY)
        for name in ("sector_loss", "night_cap", "heat_cap")
        for measure in ("one_event", "condition_named")
    ),
    ("night_loss", "condition_named", "≥", _MOSTLY),
    *((name, "wrong_condition", "≤", 0.05) for name in ("self_cap", "loss_15", "ramp")),
    ("icing", "right_cause", "≥", _MOSTLY),
    *((name, "f1", "≥", 0.75) for name in ("faulty_reference", "ramp")),
    *(
        (name, "finding", "≥", _MOSTLY)
        for name in ("two_gain_5", "high_sensor_then_loss", "faulty_reference", "weak_from_start", "clock")
    ),
    ("untouched", "alarm_days", "≤", 0.01),
    ("untouched", "worst_turbine", "≤", 0.04),
)


def field_table(records: Sequence[Figures]) -> pd.DataFrame:
    """One row for each scenario."""
    figures = ["performance_shift", *_SUMMARIES]
    table = pooled_table(records, ["scenario"], figures)
    sums = pd.DataFrame(records).groupby("scenario")[["bystander_alarms", "bystander_days"]].sum()
    table["bystander_alarm_days"] = table["scenario"].map(sums["bystander_alarms"] / sums["bystander_days"])
    return table[["scenario", "cases", "f1", "recall", "delay_days", "bystander_alarm_days", *figures]]


def field_targets(field: pd.DataFrame, references: pd.DataFrame) -> pd.DataFrame:
    """Each target with its measured figure. `untouched` is the worst of the reference periods."""
    figures = field.set_index("scenario")
    if len(references):
        worst = references[["alarm_days", "worst_turbine"]].max().rename("untouched")
        figures = pd.concat([figures, worst.to_frame().T])
    return target_table(figures, _TARGETS).rename(columns={"fault": "scenario"})


# --- Running the scenarios, and other references ---

_REFERENCE_MONTHS = (3, 6, 12)
_SEASONS = (0, 3, 6, 9)


def field_tables(bench: Bench, run: RunTasks) -> dict[str, pd.DataFrame]:
    """The tables `field_targets`, `field` and `references`; none with too little to monitor."""
    cases = [case for scenario in SCENARIOS for case in field_cases(bench, scenario)]
    if not cases:
        return {}
    field = field_table(run("Scoring field scenarios", run_field_case, cases))
    references = pd.DataFrame(run("Trying other references", run_reference, other_references(bench)))
    return {"field_targets": field_targets(field, references), "field": field, "references": references}


def other_references(bench: Bench) -> list[Period]:
    """References of 3, 6 and 12 months from each quarter of the first year, where days are left after."""
    first = pd.Timestamp(bench.reference(bench.turbines[0]).start)
    periods = [
        Period(start=start.date(), end=(start + pd.DateOffset(months=months)).date() - timedelta(1))
        for months in _REFERENCE_MONTHS
        for start in (first + pd.DateOffset(months=offset) for offset in _SEASONS)
    ]
    return [period for period in periods if (bench.plan.last_day - period.end).days >= MIN_MONITORED_DAYS]


def run_reference(bench: Bench, reference: Period) -> Figures:
    """Alarm days and findings on untouched data, in the year after another reference period."""
    run = Run(bench, reference)
    days = _judged_days(run)
    return {
        "months": round((reference.end - reference.start).days / 30.4),
        "start": reference.start,
        "days": len(days),
        "alarm_days": days["alarm"].mean(),
        "worst_turbine": days.groupby("turbine")["alarm"].mean().max(),
        "events": run.engine.table("incidents")["event_id"].nunique(),
        "findings": len(_findings(run)),
    }
