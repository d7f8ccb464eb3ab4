"""`daily_alarms`: one verdict a day, from the KLF chart."""

from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from wind_assets.curves.splines import curve_knots, i_spline_basis
from wind_assets.monitoring.klf import MIN_REFERENCE_SEGMENTS, reference_posterior
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State
from wind_assets.pipeline.stages.posteriors import stored_posteriors
from wind_assets.storage.schema import table_schema

_MIN_PRODUCING_MINUTES = 180


def _depends_on(scope: Scope) -> Any:
    return scope.farm.spec(scope.turbine), scope.references(), max(scope.last_day, scope.month - timedelta(1))


def _step(scope: Scope, inputs: Inputs, state: State) -> tuple[pd.DataFrame, State]:
    cleaned, posteriors = inputs.read("cleaned_bins"), inputs.read("posteriors")
    if len(cleaned):
        state.setdefault("first_day", cleaned["timestamp"].iloc[0].date())
    if "first_day" not in state:
        return pd.DataFrame(), state
    spec = scope.farm.spec(scope.turbine)
    wind, power = cleaned["wind_normalised_ms"].to_numpy(), cleaned["power_kw"].to_numpy()
    hours, days = cleaned["period_minutes"].to_numpy() / 60, cleaned["timestamp"].to_numpy("datetime64[D]")
    producing = cleaned["reject_reason"].isna().to_numpy() & (wind > spec.cut_in_ms + 1.5)
    basis = i_spline_basis(wind, curve_knots(spec.cut_in_ms, spec.rated_speed_ms))
    judged = posteriors[posteriors["klf"].notna()]
    readings = {end.date(): (k, a) for end, k, a in judged[["end_time", "klf", "klf_alarm"]].to_numpy()}
    rows = []
    for day in pd.date_range(max(scope.month, state["first_day"]), scope.last_day).date:
        period = next((period for period in reversed(scope.references()) if period.start <= day), None)
        row = dict.fromkeys(column.name for column in table_schema("daily_alarms").columns)
        row |= {"day": day, "status": "no_data", "alarm": False, "klf_alarm": False}
        rows.append(row)
        if period is None:
            row["note"] = "before the reference period"
            continue
        if day <= period.end:
            row["status"], state["reading"] = "reference", (None, False)
            continue
        if state.get("reference_start") != period.start:
            stored = inputs.history("posteriors", period.start, period.end)
            own = stored["in_reference"].astype(bool) & (
                stored["reference_start"] == pd.Timestamp(period.start)
            )
            healthy = stored_posteriors(stored[own])
            enough = len(healthy) >= MIN_REFERENCE_SEGMENTS
            state["reference_start"], state["curve"] = (
                period.start,
                reference_posterior(healthy).mean if enough else None,
            )
        if state["curve"] is None:
            row["note"] = "not enough reference data"
            continue
        klf, alarm = state["reading"] = readings.get(day, state.get("reading", (None, False)))
        row |= {"klf": klf, "klf_alarm": alarm, "alarm": alarm, "cause": "undetermined" if alarm else None}
        state["first_alarm"] = (state.get("first_alarm") or day) if alarm else None
        row["onset"] = row["first_alarm"] = state["first_alarm"]
        today = producing & (days == np.datetime64(day))
        if hours[today].sum() * 60 < _MIN_PRODUCING_MINUTES:
            row["note"] = "too few rows with wind"
            continue
        expected = basis[today] @ state["curve"] @ hours[today] * spec.rated_power_kw
        produced = power[today] @ hours[today]
        row |= {"status": "alarm" if alarm else "ok", "performance_ratio": produced / expected}
        row["lost_energy_mwh"] = max(expected - produced, 0) / 1000 if alarm else 0.0
    return pd.DataFrame(rows), state


def _summarize(days: pd.DataFrame) -> dict[str, Any]:
    return {"alarm days": int(days["alarm"].sum()), "KLF alarm days": int(days["klf_alarm"].sum())}


DAILY_ALARMS = Stage("daily_alarms", 1, ("cleaned_bins", "posteriors"), _depends_on, _step, _summarize)
