"""The field scenarios' figures, pooled over their cases and set against their targets."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wind_assets.study.field_scores import Record
from wind_assets.study.scoring import Target, pooled, target_table

_SUMMARIES = {
    "performance_shift": "median",
    "one_event": "mean",
    "energy_error": "median",
    "in_interval": "mean",
    "right_cause": "mean",
    "condition_named": "mean",
    "finding": "mean",
}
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
    ("icing", "right_cause", "≥", _MOSTLY),
    *((name, "f1", "≥", 0.75) for name in ("faulty_reference", "ramp")),
    *(
        (name, "finding", "≥", _MOSTLY)
        for name in ("two_gain_5", "high_sensor_then_loss", "faulty_reference", "weak_from_start", "clock")
    ),
    ("untouched", "alarm_days", "≤", 0.01),
    ("untouched", "worst_turbine", "≤", 0.04),
)


def field_table(records: Sequence[Record]) -> pd.DataFrame:
    """One row for each scenario."""
    columns = ["scenario", "score", "bystander_alarms", "bystander_days", *_SUMMARIES]
    groups = pd.DataFrame(records).reindex(columns=columns).groupby("scenario", sort=False)
    return pd.DataFrame([{"scenario": name} | _figures(cases) for name, cases in groups])


def _figures(cases: pd.DataFrame) -> Record:
    total, days = pooled(cases["score"].dropna()), cases["bystander_days"].sum()
    return (
        {"cases": len(cases)}
        | {name: getattr(total, name) for name in ("f1", "recall", "delay_days")}
        | {"bystander_alarm_days": cases["bystander_alarms"].sum() / days if days else np.nan}
        | {name: cases[name].dropna().agg(summary) for name, summary in _SUMMARIES.items()}
    )


def reference_table(records: Sequence[Record]) -> pd.DataFrame:
    """One row for each reference period that was tried on untouched data."""
    columns = ["months", "start", "days", "alarm_days", "worst_turbine", "events", "findings"]
    return pd.DataFrame(records, columns=columns)


def field_targets(field: pd.DataFrame, references: pd.DataFrame) -> pd.DataFrame:
    """Each target with its measured figure. `untouched` is the worst of the reference periods."""
    figures = field.set_index("scenario")
    if len(references):
        worst = references[["alarm_days", "worst_turbine"]].max().rename("untouched")
        figures = pd.concat([figures, worst.to_frame().T])
    return target_table(figures, _TARGETS).rename(columns={"fault": "scenario"})
