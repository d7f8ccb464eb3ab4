"""Scores of the product's verdict: its targets, its causes, and what each part of it adds."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from wind_assets.arrays import Bools
from wind_assets.monitoring.verdict.tuning import TUNING
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.stages import STAGES
from wind_assets.pipeline.stages.farm_comparison import farm_comparison_stage
from wind_assets.study.bench import Bench, Case, energy_mwh, on_days, period_rows
from wind_assets.study.faults import NO_FAULT
from wind_assets.study.scoring import DETECTION, Figures, Target, pooled_table, score, target_table

_WHOLE, _ALONE, _SINGLE_DAYS = "whole verdict", "without neighbours", "without accumulation"
_ABLATED_FAULTS = ("none", "loss_5", "loss_10")
_ABLATIONS = {
    "without conditions": farm_comparison_stage(replace(TUNING, adjusts_for_conditions=False)),
    "without a drifting bias": farm_comparison_stage(replace(TUNING, bias_drifts=False)),
    _ALONE: farm_comparison_stage(),
}
_TARGETS: tuple[Target, ...] = (
    ("none", "false_alarm_rate", "≤", 0.015),
    ("loss_10", "f1", "≥", 0.95),
    ("loss_10", "delay_days", "≤", 3),
    ("loss_5", "f1", "≥", 0.80),
    ("loss_30", "f1", "≥", 0.95),
    ("loss_10_alone", "f1", "≥", 0.90),
    ("farm_wide", "f1", "≥", 0.85),
    *((fault, "right_cause", "≥", 0.80) for fault in ("shift", "cap", "anemometer", "loss_10")),
    ("loss_10", "energy_error", "≤", 0.20),
)
_DIAGNOSIS = ("right_cause", "energy_error", "in_interval", "onset_error_days")


def judge(bench: Bench, case: Case, engine: Engine) -> list[Figures]:
    """A record for each of the case's turbines under each variant of the verdict."""
    records = []
    for variant, run in _variants(bench, case, engine):
        for turbine in case.turbines:
            days = bench.days(case, run, turbine)
            times, record = days["day"].to_numpy(), {"variant": variant, "fault": case.fault.name}
            scored = record | {"score": score(times, days["alarm"].to_numpy(bool), case.window)}
            records.append(scored | _diagnosis(bench, case, run, turbine, days))
            if variant == _WHOLE and case.fault.name in _ABLATED_FAULTS:
                low = score(times, _low_days(days), case.window)
                records.append(record | {"variant": _SINGLE_DAYS, "score": low})
    return records


def tables(records: list[Figures]) -> dict[str, pd.DataFrame]:
    """The tables `verdict`, `targets` and `ablation`, and the lone turbine's rows of `charts`."""
    if not records:
        return {}
    figures = pooled_table(records, ["variant", "fault"], _DIAGNOSIS)
    alone = figures[figures["variant"] == _ALONE].assign(fault=lambda rows: rows["fault"] + "_alone")
    verdict = pd.concat([figures[figures["variant"] == _WHOLE], alone], ignore_index=True)
    charts = alone[["fault", *DETECTION, "false_alarm_rate"]]
    return {
        "targets": target_table(verdict.set_index("fault"), _TARGETS),
        "verdict": verdict.drop(columns=["variant", "precision", "recall"]),
        "ablation": _ablation(figures),
        "charts": charts.assign(method="wind-assets", segment_rows=None),
    }


def _variants(bench: Bench, case: Case, engine: Engine) -> Iterator[tuple[str, Engine]]:
    yield _WHOLE, engine
    for name, stage in _ABLATIONS.items() if case.fault.name in _ABLATED_FAULTS else ():
        stages = [stage if usual.name == stage.name else usual for usual in STAGES]
        only = case.turbines if name == _ALONE else None
        # The untouched months are kept on the bench, for the cases to come.
        untouched = bench.pipeline(only=only, stages=stages, keep=True)
        for turbine in case.turbines:
            period_rows(untouched, "daily_alarms", turbine, bench.monitored(turbine, case))
        yield name, Engine(bench.pipeline(bench.changes(case), only=only, stages=stages).plan, engine.store)


def _low_days(days: pd.DataFrame) -> Bools:
    """Alarms of a chart that judges each day by itself, and holds through days without data."""
    shortfall = (days["performance_limit"] - days["performance_ratio"]).ffill()
    return np.asarray(shortfall > 0)


def _diagnosis(bench: Bench, case: Case, engine: Engine, turbine: str, days: pd.DataFrame) -> Figures:
    """Errors of the cause on the window's last day, and of the incidents that touch the window."""
    if not (case.window and case.fault.kind):
        return {}
    inside = on_days(days, case.window)
    if not len(inside):
        return {}
    alarms = days[days["first_alarm"].isin(inside["first_alarm"].dropna())]
    incidents = alarms.drop_duplicates("first_alarm", keep="last")
    record: Figures = {"right_cause": float(inside["cause"].iloc[-1] == case.fault.cause)}
    if len(incidents):
        record["onset_error_days"] = abs((incidents["onset"].iloc[0].date() - case.window.start).days)
    healthy = period_rows(bench.untouched, "raw_scada", turbine, case.window)
    injected = energy_mwh(healthy) - energy_mwh(period_rows(engine, "raw_scada", turbine, case.window))
    if injected > 0:
        low, lost, high = (incidents[f"incident_lost{part}_mwh"].sum() for part in ("_low", "", "_high"))
        record |= {"energy_error": abs(lost / injected - 1), "in_interval": float(low <= injected <= high)}
    return record


def _ablation(figures: pd.DataFrame) -> pd.DataFrame:
    columns = {}
    for fault, rows in figures[figures["fault"].isin(_ABLATED_FAULTS)].groupby("fault", sort=False):
        measure, name = ("false_alarm_rate",) * 2 if fault == NO_FAULT.name else ("f1", f"f1_{fault}")
        columns[name] = rows.set_index("variant")[measure]
    return pd.DataFrame(columns).rename_axis("variant").reset_index()
