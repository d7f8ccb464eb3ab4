"""The study's parts: their tasks, their tables, and notes on what was sampled or left out."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, compress, product

import pandas as pd

from wind_assets.errors import WindAssetsError
from wind_assets.monitoring.klf import MIN_CALIBRATION_SEGMENTS, MIN_REFERENCE_SEGMENTS
from wind_assets.runtime import Progress, no_progress
from wind_assets.study import verdict
from wind_assets.study.accuracy import curve_table, measure_accuracy, measure_tracking
from wind_assets.study.bench import MIN_MONITORED_DAYS, Bench, Case, RunTasks, fault_windows, task_runner
from wind_assets.study.curve_models import NEEDS_SCIKIT_LEARN, has_scikit_learn
from wind_assets.study.detection import (
    CalibratedCharts,
    ChartOutcome,
    chart_table,
    learn_charts,
    limit_table,
    run_case,
)
from wind_assets.study.energy import energy_tables
from wind_assets.study.faults import FAULTS, KNOWN_EVENT, NO_FAULT
from wind_assets.study.field import field_tables
from wind_assets.study.gains import gain_tables
from wind_assets.study.inference import chain_spread, compare_inference
from wind_assets.study.random_faults import random_tables
from wind_assets.study.repairs import repair_tables
from wind_assets.study.rows import SEGMENT_ROWS, VARIANTS, Variant, variant_engine


def curve_notes(pooled: pd.DataFrame, unscored: Sequence[tuple[str, int]]) -> list[str]:
    """Notes on the curves that were only sampled, and on `unscored` turbines and segment lengths."""
    counts = pooled[pooled["method"] == "CVI"].set_index(["scope", "segment_rows"])["segments"].to_dict()
    sampled = [
        f"{counts['shared', rows]} of the {counts['all', rows]} segments of {rows} rows"
        for rows in SEGMENT_ROWS
        if counts.get(("shared", rows), 0) < counts.get(("all", rows), 0)
    ]
    note = (
        f"GPR is slow, so curves.csv scores every method on the same {' and '.join(sampled)}, evenly spread. "
        "curves_pooled.csv also has the fast methods on all segments."
    )
    return ([note] if sampled else []) + _by_length(unscored, "too few rows to start a chain and score it")


def chart_notes(bench: Bench, charts: CalibratedCharts, cases_a_fault: int) -> list[str]:
    charted = list(dict.fromkeys(turbine for turbine, _ in charts))
    uncalibrated = [
        (turbine, rows)
        for turbine in charted
        for rows in SEGMENT_ROWS
        if "KLF" not in charts.get((turbine, Variant(rows)), {})
    ]
    notes = _by_length(
        uncalibrated,
        f"no calibrated charts, as the reference holds under {MIN_CALIBRATION_SEGMENTS} segments",
    )
    if uncharted := [name for name in bench.plan.turbines if name not in charted]:
        notes.append(
            f"No charts for {', '.join(uncharted)}: a chart needs {MIN_REFERENCE_SEGMENTS} segments in the "
            "reference period, and data after it."
        )
    if bench.events:
        return [*notes, "Detection is scored on the known events; all other days count as healthy."]
    if short := [name for name in charted if not fault_windows(bench.monitored(name))]:
        notes.append(
            f"No faults were injected into {', '.join(short)}: that takes {MIN_MONITORED_DAYS} days of data "
            "after the reference period."
        )
    if cases_a_fault:
        notes.append(
            f"Detection is scored on faults injected into real rows, {cases_a_fault} cases a fault. Every "
            "alarm on untouched data counts as false, though some may be real events."
        )
    return notes


def _by_length(jobs: Sequence[tuple[str, int]], problem: str) -> list[str]:
    names = {rows: [turbine for turbine, length in jobs if length == rows] for rows in SEGMENT_ROWS}
    return [
        f"{', '.join(turbines)} with {rows}-row segments: {problem}."
        for rows, turbines in names.items()
        if turbines
    ]


SHOWN_FAULT = next(fault for fault in FAULTS if fault.name == "loss_10")


@dataclass
class Study:
    farm_name: str
    arl: int
    only: str | None = None
    """The one part that was run; None means all."""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Tables to write as `study/<name>.csv`."""
    notes: list[str] = field(default_factory=list)
    """What was sampled or could not be done, and why."""
    example_curves: dict[str, pd.DataFrame] = field(default_factory=dict)
    example_case: ChartOutcome | None = None


def run_study(bench: Bench, arl: int, progress: Progress = no_progress, only: str | None = None) -> Study:
    """Run every part of the study, or `only` one. Faults are injected, unless the bench has known events."""
    _check_events(bench)
    study = Study(bench.farm.name, arl, only)
    if only in (None, "methods"):
        _run_pipeline(bench, progress)
    with task_runner(bench, progress) as run:
        if only in (None, "methods"):
            _compare_curves(study, bench, run)
            _compare_spreads(study, bench, run)
            _compare_charts(study, bench, run)
        for part, make_tables in _FURTHER_PARTS.items():
            if only == part or not (only or bench.events):
                tables = {name: table for name, table in make_tables(bench, run).items() if len(table)}
                study.tables |= tables
                study.notes += [] if tables else [f"The part '{part}' needs more data than this farm has."]
    return study


_FURTHER_PARTS: dict[str, Callable[[Bench, RunTasks], dict[str, pd.DataFrame]]] = {
    "random": random_tables,
    "field": field_tables,
    "energy": energy_tables,
    "repairs": repair_tables,
    "gains": gain_tables,
}


def _check_events(bench: Bench) -> None:
    for case in bench.cases(KNOWN_EVENT):
        (turbine,), event = case.turbines, case.window
        assert event
        monitored = bench.monitored(turbine) if turbine in bench.turbines else None
        if not monitored or event.start < monitored.start or event.start > monitored.end:
            span = f"from {monitored.start} to {monitored.end}" if monitored else "on no day"
            raise WindAssetsError(
                f"The event of '{turbine}' that starts on {event.start} cannot be scored: that turbine is "
                f"monitored {span}. Correct the events file, or reference and end in farm.yaml."
            )


def _run_pipeline(bench: Bench, progress: Progress) -> None:
    """Compute the untouched farm's partitions before the workers start, so that each gets them ready-made."""
    turbines = bench.plan.turbines
    engines = [variant_engine(bench.untouched, variant) for variant in VARIANTS]
    for done, turbine in enumerate(turbines):
        progress("Running the pipeline", done, len(turbines))
        for engine in engines:
            engine.refresh("posteriors", turbine, bench.plan.months)
        bench.untouched.refresh("daily_alarms", turbine, bench.plan.months)
    progress("Running the pipeline", len(turbines), len(turbines))


def _compare_curves(study: Study, bench: Bench, run: RunTasks) -> None:
    if not (with_gpr := has_scikit_learn()):
        study.notes.append(f"curves.csv has no GPR rows. {NEEDS_SCIKIT_LEARN}")
    jobs = list(product(bench.plan.turbines, SEGMENT_ROWS))
    results = run("Fitting curves", measure_accuracy, [(*job, with_gpr) for job in jobs])
    firsts = {case.turbines: case for case in reversed([] if bench.events else bench.cases(SHOWN_FAULT))}
    faulty = list(product(firsts.values(), SEGMENT_ROWS))
    tracked = list(chain.from_iterable(run("Fitting curves under a loss", measure_tracking, faulty)))

    everything = [record for result in results for record in result.records if record["method"] != "GPR"]
    shared = [record for result in results for record in result.records if record["shared"]]
    scopes = {"shared": shared, "all": everything, SHOWN_FAULT.name: tracked}
    study.tables["curves"] = curve_table(shared, ["method", "turbine", "segment_rows"])
    pooled = {scope: curve_table(records, ["method", "segment_rows"]) for scope, records in scopes.items()}
    study.tables["curves_pooled"] = pd.concat(pooled, names=["scope"]).reset_index("scope")
    study.example_curves = next((result.examples for result in results if result.examples), {})

    unscored = [job for job, result in zip(jobs, results, strict=True) if not result.records]
    study.notes += curve_notes(study.tables["curves_pooled"], unscored)


def _compare_spreads(study: Study, bench: Bench, run: RunTasks) -> None:
    longest = max(bench.plan.turbines, key=lambda name: len(bench.untouched.table("segments", name)))
    (study.tables["inference"],) = run("Sampling posteriors", compare_inference, [longest])
    (study.tables["spread"],) = run("Following a chain", chain_spread, [longest])
    if not study.tables["inference"]["converged"].all():
        study.notes.append("Some rows of inference.csv come from a fit or a sample that did not converge.")


def _compare_charts(study: Study, bench: Bench, run: RunTasks) -> None:
    jobs = list(product(bench.turbines, VARIANTS))
    learnt = run("Calibrating limits", learn_charts, [(*job, study.arl) for job in jobs])
    charts = dict(compress(zip(jobs, learnt, strict=True), learnt))
    cases = _cases(bench, {turbine for turbine, _ in charts})
    outcomes = run("Scoring charts", run_case, [(case, _charts_of(charts, case)) for case in cases])

    extra = verdict.tables([record for outcome in outcomes for record in outcome.verdict_records])
    further = extra.pop("charts", pd.DataFrame()).to_dict("records")
    study.tables["charts"] = chart_table(outcomes, bench.farm.method.segment_rows, further)
    study.tables["limits"] = limit_table(outcomes, by_turbine=True)
    study.tables["limits_pooled"] = limit_table(outcomes, by_turbine=False)
    study.tables |= extra
    shown = (outcome for outcome in outcomes if outcome.case.fault in (SHOWN_FAULT, KNOWN_EVENT))
    study.example_case = next(shown, None)
    study.notes += chart_notes(bench, charts, sum(case.fault == SHOWN_FAULT for case in cases))


def _cases(bench: Bench, charted: Collection[str]) -> list[Case]:
    """Cases of the turbines with a usable reference. Elsewhere, never alarming would be no merit."""
    faults = (NO_FAULT, KNOWN_EVENT) if bench.events else (NO_FAULT, *FAULTS)
    cases = (
        replace(case, turbines=tuple(name for name in case.turbines if name in charted))
        for fault in faults
        for case in bench.cases(fault)
    )
    return [case for case in cases if case.turbines]


def _charts_of(charts: CalibratedCharts, case: Case) -> CalibratedCharts:
    return {key: by_method for key, by_method in charts.items() if key[0] in case.turbines}
