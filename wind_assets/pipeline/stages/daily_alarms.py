"""`daily_alarms`: one verdict a day, with the KLF chart's state beside it."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wind_assets.farm.settings import Period
from wind_assets.monitoring.days import Days
from wind_assets.monitoring.verdict import Monitor, Row
from wind_assets.pipeline.stage import Inputs, Scope, Stage, State
from wind_assets.pipeline.stages.farm_comparison import reference_on, spells
from wind_assets.storage.schema import table_schema

_NO_KLF = {"klf": None, "klf_alarm": False}


def _depends_on(scope: Scope, wander: bool) -> Any:
    farm, last_day = scope.farm, max(scope.last_day, scope.month - timedelta(1))
    return wander, farm.spec(scope.turbine), farm.monitor, scope.references(), scope.exclusions(), last_day


def _step(scope: Scope, inputs: Inputs, state: State, wander: bool) -> tuple[pd.DataFrame, State]:
    if "first_day" not in state:
        cleaned = inputs.read("cleaned_bins")
        if not len(cleaned):
            return pd.DataFrame(), state
        state["first_day"] = cleaned["timestamp"].iloc[0].date()
    rows: list[Row] = []
    for first, last in spells(scope.month, scope.references()):
        days = _each_day(max(first, state["first_day"]), min(last, scope.last_day))
        period = reference_on(first, scope.references())
        if period is None:
            rows += [_unjudged(day, "no_data", "before the reference period") | _NO_KLF for day in days]
        elif first <= period.end:
            rows += [_unjudged(day, "reference") | _NO_KLF for day in days]
        elif days:
            if state.get("reference_start") != period.start:
                monitor = _calibrated(scope, inputs, period, wander)
                state |= {"reference_start": period.start, "monitor": monitor, "klf": _NO_KLF}
            verdicts, chart = list(_verdicts(scope, inputs, state, days)), _klf_chart(inputs, state, days)
            rows += [verdict | klf for verdict, klf in zip(verdicts, chart, strict=True)]
    names = [column.name for column in table_schema("daily_alarms").columns]
    return pd.DataFrame({name: _column(rows, name) for name in names}, copy=False), state


def _calibrated(scope: Scope, inputs: Inputs, period: Period, wander: bool) -> State | None:
    bands = inputs.history("farm_comparison", period.end + timedelta(1), period.end + timedelta(1))
    reference = _own_days(bands, scope.turbine, period.start, period.end)
    if not len(reference.day):
        return None
    rated_power_kw = scope.farm.spec(scope.turbine).rated_power_kw
    allowed_pct = scope.farm.monitor.false_alarm_days_pct
    return Monitor.calibrated(reference, rated_power_kw, allowed_pct, wander=wander).to_state()


def _verdicts(scope: Scope, inputs: Inputs, state: State, days: list[date]) -> Iterator[Row]:
    if state["monitor"] is None:
        yield from (_unjudged(day, "no_data", "not enough reference data") for day in days)
        return
    monitor = Monitor.from_state(state["monitor"])
    standing = monitor.standing()
    judged = monitor.judge(_own_days(inputs.read("farm_comparison"), scope.turbine, days[0], days[-1]))
    state["monitor"] = monitor.to_state()
    for day in days:
        if day in judged:
            figures, standing = judged[day]
            yield {"day": day, "status": "alarm" if standing["alarm"] else "ok"} | figures | standing
        else:
            yield _unjudged(day, "no_data", _why_unjudged(scope, inputs, day)) | standing


def _why_unjudged(scope: Scope, inputs: Inputs, day: date) -> str:
    if any(period.start <= day <= period.end for period in scope.exclusions()):
        return "excluded in farm.yaml"
    cleaned = inputs.read("cleaned_bins")
    bounds = np.array([day, day + timedelta(1)], dtype="datetime64[us]")
    first, stop = np.searchsorted(cleaned["timestamp"].to_numpy(), bounds)
    if first == stop:
        return "no rows"
    reason, count = Counter(cleaned["reject_reason"].array[first:stop].fillna("")).most_common(1)[0]
    mostly_rejected = reason and 2 * count > stop - first
    return f"most rows rejected as {reason}" if mostly_rejected else "too few rows with wind"


def _klf_chart(inputs: Inputs, state: State, days: list[date]) -> list[Row]:
    """For each day, the reading of the latest segment that ended by then."""
    posteriors = inputs.read("posteriors")
    ends = posteriors["end_time"].to_numpy("datetime64[D]").tolist()
    segments = zip(ends, posteriors["klf"].tolist(), posteriors["klf_alarm"].tolist(), strict=True)
    readings = {end: {"klf": klf, "klf_alarm": alarm} for end, klf, alarm in segments if not np.isnan(klf)}
    chart = []
    for day in days:
        state["klf"] = readings.get(day, state["klf"])
        chart.append(state["klf"])
    return chart


def _own_days(bands: pd.DataFrame, turbine: str, first: date, last: date) -> Days:
    days = bands["day"].to_numpy()
    own = (
        (bands["turbine"] == turbine).to_numpy()
        & (days >= np.datetime64(first))
        & (days <= np.datetime64(last))
    )
    return Days.from_bands({name: bands[name].to_numpy()[own] for name in bands if name != "turbine"})


def _each_day(first: date, last: date) -> list[date]:
    return [first + timedelta(offset) for offset in range((last - first).days + 1)]


def _unjudged(day: date, status: str, note: str | None = None) -> Row:
    return {"day": day, "status": status, "alarm": False, "note": note}


def _column(rows: list[Row], name: str) -> pd.Series:
    return pd.Series([row.get(name) for row in rows], dtype=object)


def _summarize(days: pd.DataFrame) -> dict[str, Any]:
    summary = {"alarm days": int(days["alarm"].sum()), "KLF alarm days": int(days["klf_alarm"].sum())}
    causes = [cause for cause in days["cause"] if cause]
    return summary | {"latest cause": causes[-1]} if causes else summary


def daily_alarms_stage(*, wander: bool = True) -> Stage:
    """The study pins a healthy turbine's level to the reference's to show what letting it wander is worth."""
    return Stage(
        "daily_alarms",
        1,
        ("cleaned_bins", "posteriors", "farm_comparison"),
        partial(_depends_on, wander=wander),
        partial(_step, wander=wander),
        _summarize,
    )


DAILY_ALARMS = daily_alarms_stage()
