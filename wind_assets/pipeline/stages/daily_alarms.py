"""The stage `daily_alarms`: one turbine's verdict from `farm_comparison`, beside the KLF charts."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from wind_assets.arrays import Bools, Times
from wind_assets.columns import Columns
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State
from wind_assets.pipeline.stages.sensor_checks import reference_on
from wind_assets.scada.runs import within_periods
from wind_assets.wording.verdict import add_verdict_text

_WITH_NULLS = {"i": float, "b": object}
"""Types that can hold a NULL, for whole numbers and flags."""
_NO_READING: dict[str, Any] = {"klf": None, "alarm": False}


def _depends_on(scope: Scope) -> Any:
    month = np.arange(np.datetime64(scope.month), np.datetime64(scope.last_day) + 1)
    last_day = max(scope.last_day, scope.month - timedelta(1))
    return scope.references(), scope.exclusions(), last_day, int(_in_service(scope, month).sum())


def _in_service(scope: Scope, days: Times) -> Bools:
    return ~within_periods(days, scope.farm.days_out_of_service(scope.turbine))


def _step(scope: Scope, inputs: Inputs, state: State) -> tuple[dict[str, Any], State]:
    if not state and not len(inputs.read("cleaned_bins")):
        return {}, state
    state = state or {"first_day": inputs.read("cleaned_bins")["timestamp"][0].item().date()}
    days = np.arange(np.datetime64(max(scope.month, state["first_day"])), np.datetime64(scope.last_day) + 1)
    in_service = _in_service(scope, days)
    columns = _verdicts(inputs.read("farm_comparison"), scope.turbine, days, in_service)
    references, dates = scope.references(), days.tolist()
    periods = [
        reference_on(day, references) if on else None for day, on in zip(dates, in_service, strict=True)
    ]
    monitored = np.array([bool(p and day > p.end) for day, p in zip(dates, periods, strict=True)], bool)
    begun, has_baseline = np.array(list(map(bool, periods)), bool), pd.notna(columns["alarm"])
    alarm = np.where(has_baseline, columns["alarm"], False).astype(bool)
    judged = ~np.isnan(columns["performance_ratio"])
    status = np.select([begun & ~monitored, ~judged, alarm], ["reference", "no_data", "alarm"], "ok")

    reasons = np.full(len(days), None)
    reasons[~begun], reasons[monitored & ~has_baseline] = "before_reference", "no_baseline"
    reasons[~in_service] = "out_of_service"
    if (unjudged := has_baseline & ~judged).any():
        reasons[unjudged] = list(_why_unjudged(scope, inputs.read("cleaned_bins"), days[unjudged].tolist()))

    columns |= {"day": days, "status": status.tolist(), "no_data_reason": reasons, "alarm": alarm}
    columns |= {name: [None] * len(days) for name in ("note", "cause_evidence", "findings")}
    posteriors, farm_klf = inputs.read("posteriors"), inputs.read("farm_klf")
    charts = {
        "klf": _klf_readings(posteriors, np.isfinite(posteriors["klf"])),
        "klf_farm": _klf_readings(farm_klf, farm_klf.texts("turbine").equal(scope.turbine)),
    }
    for name, readings in charts.items():
        # A chart keeps its latest reading until the next segment ends, or a reference period begins.
        latest: dict[str, Any] = state.get(name, _NO_READING)
        held = []
        for day, is_monitored in zip(dates, monitored.tolist(), strict=True):
            held.append(latest := readings.get(day, latest) if is_monitored else _NO_READING)
        state[name] = latest
        columns[name] = [reading["klf"] for reading in held]
        columns[f"{name}_alarm"] = [reading["alarm"] for reading in held]
    return columns, state


def _verdicts(farm: Columns, turbine: str, days: Times, in_service: Bools) -> dict[str, Any]:
    """The turbine's columns of `farm_comparison` on these days, and NULL without a row or out of service."""
    rows = np.flatnonzero(farm.texts("turbine").equal(turbine))
    position = dict(zip(farm["day"][rows].tolist(), rows.tolist(), strict=True))
    chosen = np.array([position.get(day, -1) for day in days.tolist()], dtype=np.int64)
    present, columns = (chosen >= 0) & in_service, {}
    for name in set(farm.names) - {"turbine", "day"}:
        values = farm[name]
        columns[name] = np.full(len(days), None, _WITH_NULLS.get(values.dtype.kind, values.dtype))
        columns[name][present] = values[chosen[present]]
    return columns


def _why_unjudged(scope: Scope, cleaned: Columns, days: list[date]) -> Iterator[str]:
    times, reasons = cleaned["timestamp"], cleaned.texts("reject_reason").to_numpy()
    for day in days:
        first, stop = np.searchsorted(times, np.array([day, day + timedelta(1)], dtype=times.dtype))
        if any(period.start <= day <= period.end for period in scope.exclusions()):
            yield "excluded"
        elif first == stop:
            yield "no_rows"
        else:
            reason, count = Counter(reasons[first:stop]).most_common(1)[0]
            yield reason if reason and 2 * count > stop - first else "too_little_wind"


def _klf_readings(segments: Columns, chosen: Bools) -> dict[date, dict[str, Any]]:
    """By day, the reading of the last of the chosen segments that ended on it."""
    ends = segments["end_time"][chosen].astype("datetime64[D]").tolist()
    readings = zip(ends, *(segments[name][chosen].tolist() for name in ("klf", "klf_alarm")), strict=True)
    return {end: {"klf": klf, "alarm": alarm} for end, klf, alarm in readings}


def _summarize(days: Columns) -> dict[str, Any]:
    summary: dict[str, Any] = {
        "alarm days": sum(days["alarm"].tolist()),
        "KLF alarm days": sum(days["klf_alarm"].tolist()),
    }
    ratios = days["performance_ratio"]
    if (judged := np.isfinite(ratios)).any():
        summary["performance %"] = round(100 * float(np.median(ratios[judged])), 1)
        summary["lost MWh"] = round(float(days["lost_energy_mwh"][judged].sum()), 1)
    causes = [cause for cause in days["cause"].tolist() if isinstance(cause, str)]
    return summary | {"latest cause": causes[-1]} if causes else summary


DAILY_ALARMS = Stage(
    "daily_alarms",
    4,
    ("cleaned_bins", "posteriors", "farm_comparison", "farm_klf"),
    _depends_on,
    _step,
    _summarize,
    add_text=add_verdict_text,
)
