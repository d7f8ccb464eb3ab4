"""`daily_alarms`: one turbine's verdict for each day, with the KLF chart's state beside it."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from wind_assets.pipeline.stage import Inputs, Scope, Stage, State
from wind_assets.pipeline.stages.farm_comparison import reference_on
from wind_assets.pipeline.stages.typed_state import from_state, to_state


@dataclass
class _Carried:
    """The state, from the turbine's first row on."""

    first_day: date
    klf: float | None = None
    """Of the latest segment since the reference period, as is `klf_alarm`."""
    klf_alarm: bool = False


def _depends_on(scope: Scope) -> Any:
    return scope.references(), scope.exclusions(), max(scope.last_day, scope.month - timedelta(1))


def _step(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    if not state and not len(inputs.read("cleaned_bins")):
        return {}, state
    carried = (
        from_state(_Carried, state)
        if state
        else _Carried(inputs.read("cleaned_bins")["timestamp"].iloc[0].date())
    )
    days = np.arange(np.datetime64(max(scope.month, carried.first_day)), np.datetime64(scope.last_day) + 1)
    columns = _verdicts(inputs.read("farm_comparison"), scope.turbine, days)
    readings, references, rows = _klf_readings(inputs.read("posteriors")), scope.references(), []
    for day, alarm, ratio in zip(days.tolist(), columns["alarm"], columns["performance_ratio"], strict=True):
        period = reference_on(day, references)
        monitored = period is not None and day > period.end
        latest = readings.get(day, (carried.klf, carried.klf_alarm))
        carried.klf, carried.klf_alarm = latest if monitored else (None, False)
        status, note = "no_data", None
        if period is None:
            note = "before the reference period"
        elif not monitored:
            status = "reference"
        elif pd.isna(alarm):
            note = "not enough reference data"
        elif np.isnan(ratio):
            note = _why_unjudged(scope, inputs, day)
        else:
            status = "alarm" if alarm else "ok"
        rows.append(
            (
                status,
                note,
                status != "reference" and pd.notna(alarm) and alarm,
                carried.klf,
                carried.klf_alarm,
            )
        )
    for index, name in enumerate(("status", "note", "alarm", "klf", "klf_alarm")):
        columns[name] = [row[index] for row in rows]
    return columns | {"day": days}, to_state(carried)


def _verdicts(farm: pd.DataFrame, turbine: str, days: Any) -> dict[str, Any]:
    """The turbine's columns of `farm_comparison` on these days, and nothing on a day that it lacks."""
    own = np.flatnonzero(farm["turbine"].array == turbine)
    position = dict(zip(farm["day"].to_numpy("datetime64[D]")[own].tolist(), own.tolist(), strict=True))
    chosen = np.array([position.get(day, -1) for day in days.tolist()], dtype=np.int64)
    return {
        name: pd.api.extensions.take(
            values.array if values.dtype == "str" else values.to_numpy(), chosen, allow_fill=True
        )
        for name, values in farm.items()
        if name not in ("turbine", "day")
    }


def _why_unjudged(scope: Scope, inputs: Inputs, day: date) -> str:
    if any(period.start <= day <= period.end for period in scope.exclusions()):
        return "excluded in farm.yaml"
    cleaned = inputs.read("cleaned_bins")
    bounds = np.array([day, day + timedelta(1)], dtype="datetime64[us]")
    first, stop = np.searchsorted(cleaned["timestamp"].to_numpy(), bounds)
    if first == stop:
        return "no rows"
    reason, count = Counter(cleaned["reject_reason"].array[first:stop].fillna("").tolist()).most_common(1)[0]
    mostly_rejected = reason and 2 * count > stop - first
    return f"most rows rejected as {reason}" if mostly_rejected else "too few rows with wind"


def _klf_readings(posteriors: pd.DataFrame) -> dict[date, tuple[float, bool]]:
    """By day, the reading of the last segment that ended on it."""
    ends = posteriors["end_time"].to_numpy("datetime64[D]").tolist()
    segments = zip(ends, posteriors["klf"].tolist(), posteriors["klf_alarm"].tolist(), strict=True)
    return {end: (klf, alarm) for end, klf, alarm in segments if not np.isnan(klf)}


def _summarize(days: pd.DataFrame) -> dict[str, Any]:
    summary: dict[str, Any] = {
        "alarm days": sum(days["alarm"].tolist()),
        "KLF alarm days": sum(days["klf_alarm"].tolist()),
    }
    ratios = days["performance_ratio"].to_numpy()
    if (judged := np.isfinite(ratios)).any():
        summary["performance %"] = round(100 * float(np.median(ratios[judged])), 1)
        summary["lost MWh"] = round(float(days["lost_energy_mwh"].to_numpy()[judged].sum()), 1)
    causes = [cause for cause in days["cause"].tolist() if isinstance(cause, str)]
    return summary | {"latest cause": causes[-1]} if causes else summary


DAILY_ALARMS = Stage(
    "daily_alarms", 2, ("cleaned_bins", "posteriors", "farm_comparison"), _depends_on, _step, _summarize
)
