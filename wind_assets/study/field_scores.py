"""Scoring one field case over the whole farm, from the tables that a user would read."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wind_assets.farm.settings import Period
from wind_assets.study.field_cases import FieldCase
from wind_assets.study.scoring import pooled, score, within

Record = dict[str, Any]

_PERFORMANCE_DAYS = 30


class Verdicts(NamedTuple):
    """A farm's published verdict. `days` are the rows of `daily_alarms` that are scored."""

    days: pd.DataFrame
    incidents: pd.DataFrame
    findings: pd.DataFrame


def score_case(case: FieldCase, found: Verdicts, untouched: Verdicts) -> Record:
    """The case's figures. Those that its scenario does not ask for are left out."""
    scenario, days = case.scenario, found.days
    changed = days["turbine"].isin(case.turbines).to_numpy()
    since_onset = days["day"].to_numpy() >= np.datetime64(case.window.start)
    bystanders = days["alarm"].to_numpy(bool)[since_onset & (~changed | (scenario.turbines is None))]
    record: Record = {
        "scenario": scenario.name,
        "bystander_alarms": int(bystanders.sum()),
        "bystander_days": len(bystanders),
        "performance_shift": _performance_shift(case, days[~changed], untouched.days),
    }
    if scenario.finding:
        named = found.findings.loc[found.findings["kind"] == scenario.finding, "turbine"]
        record["finding"] = np.isin(case.turbines, named).mean()
    if not scenario.is_loss:
        return record
    # An alarm that names the anemometer is right after a new sensor, and is no sign of the loss.
    losing = days.assign(alarm=days["alarm"].astype(bool) & (days["cause"] != "anemometer"))[changed]
    record["score"] = pooled(
        score(own["day"].to_numpy(), own["alarm"].to_numpy(bool), case.window)
        for _, own in losing.groupby("turbine")
    )
    return record | _incident_figures(
        case, _losses(case, found.incidents), _losses(case, untouched.incidents)
    )


def _losses(case: FieldCase, incidents: pd.DataFrame) -> pd.DataFrame:
    """The changed turbines' incidents that overlap the window, less those that blame the anemometer."""
    begun = incidents["onset"] <= pd.Timestamp(case.window.end)
    over = incidents["end_day"] < pd.Timestamp(case.window.start)
    own = incidents["turbine"].isin(case.turbines) & (incidents["cause"] != "anemometer")
    return incidents[own & begun & ~over]


def _incident_figures(case: FieldCase, incidents: pd.DataFrame, anyway: pd.DataFrame) -> Record:
    """`anyway` are the incidents that the untouched farm has there too."""
    scenario, true_mwh = case.scenario, case.injected_mwh + anyway["lost_energy_mwh"].sum()
    low, lost, high = (incidents[f"lost_energy{part}_mwh"].sum() for part in ("_low", "", "_high"))
    record = {
        "one_event": float(incidents["event_id"].nunique() == 1),
        "energy_error": abs(lost - true_mwh) / case.injected_mwh,
        "in_interval": float(low <= true_mwh <= high),
    }
    largest = incidents.sort_values("lost_energy_mwh").tail(1)
    if scenario.cause:
        record["right_cause"] = float((largest["cause"] == scenario.cause).any())
    if scenario.names:
        record["condition_named"] = float(any(scenario.names in text for text in largest["evidence"]))
    return record


def _performance_shift(case: FieldCase, others: pd.DataFrame, untouched: pd.DataFrame) -> float:
    """The most that another turbine's performance over the window's last 30 days moved, in points."""
    first = max(
        case.window.start, (pd.Timestamp(case.window.end) - pd.Timedelta(days=_PERFORMANCE_DAYS - 1)).date()
    )
    period = [Period(start=first, end=case.window.end)]
    after, before = (
        days[within(days["day"].to_numpy(), period)].groupby("turbine")["performance_ratio"].median()
        for days in (others, untouched)
    )
    return 100 * float((after - before).abs().max())
