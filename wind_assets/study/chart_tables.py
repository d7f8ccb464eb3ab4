"""The paper's Table 2, and the run lengths that the limits achieved."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from wind_assets.farm.settings import Period
from wind_assets.monitoring.charts.limits import achieved_arl
from wind_assets.study.detection import Outcome, Trace
from wind_assets.study.faults import NO_FAULT
from wind_assets.study.scoring import Score, pooled, score

PRODUCT = "wind-assets"
METHODS = (PRODUCT, "KLF-h1", "KLF-literal", "KLF", "LWZ", "GPR", "LLR")
HINDSIGHT_BUDGET = 0.05
"""The share of a turbine's untouched segments that `hindsight_f1` lets every chart alarm on."""

_SCORES = ("precision", "recall", "f1")
_FIGURES = (
    *_SCORES,
    "delay_days",
    "false_alarm_rate",
    *(f"segment_{name}" for name in _SCORES),
    "hindsight_f1",
)

_Key = tuple[str, str, int]


def chart_table(
    outcomes: Sequence[Outcome], product_segment_rows: int, further: Sequence[Mapping[str, Any]] = ()
) -> pd.DataFrame:
    """Counts are pooled over each fault's cases. The false alarm rate is that on untouched data.

    `further` are ready-made rows about the product.
    """
    by_day: dict[_Key, list[Score]] = defaultdict(list)
    traces: dict[_Key, list[tuple[Trace, Period | None]]] = defaultdict(list)
    for outcome in outcomes:
        by_day[PRODUCT, outcome.case.fault.name, product_segment_rows] += outcome.product
        for trace in outcome.traces:
            key = trace.method, outcome.case.fault.name, trace.segment_rows
            by_day[key].append(trace.by_day)
            traces[key].append((trace, outcome.case.window))
    hindsight = {
        _chart(trace): float(np.quantile(trace.statistics, 1 - HINDSIGHT_BUDGET))
        for trace in _untouched(outcomes)
        if trace.readings
    }
    rows = []
    for key in sorted(by_day, key=_order):
        method, fault, segment_rows = key
        row = {"method": method, "fault": fault, "segment_rows": segment_rows, "cases": len(by_day[key])}
        row["false_alarm_rate"] = pooled(
            by_day.get((method, NO_FAULT.name, segment_rows), ())
        ).false_alarm_rate
        rows.append(row if fault == NO_FAULT.name else row | _figures(by_day[key], traces[key], hindsight))
    rows += [{**row, "segment_rows": product_segment_rows} for row in further]
    table = pd.DataFrame(rows, columns=["method", "fault", "segment_rows", *_FIGURES, "cases"])
    return table.astype(dict.fromkeys(_FIGURES, float) | {"fault": str, "cases": "Int64"})


def limit_table(outcomes: Sequence[Outcome], *, by_turbine: bool) -> pd.DataFrame:
    """The run length that each limit achieved on the untouched data after the reference period."""
    groups: dict[_Key, list[Trace]] = defaultdict(list)
    for trace in _untouched(outcomes):
        groups[trace.method, trace.turbine if by_turbine else "", trace.segment_rows].append(trace)
    rows = [
        (
            *key,
            groups[key][0].limit,
            sum(len(trace.readings) for trace in groups[key]),
            achieved_arl([trace.alarms() for trace in groups[key]]),
            pooled(trace.by_day for trace in groups[key]).false_alarm_rate,
        )
        for key in sorted(groups, key=_order)
    ]
    columns = ("method", "turbine", "segment_rows", "limit", "segments", "achieved_arl", "false_alarm_rate")
    table = pd.DataFrame(rows, columns=columns)
    return table if by_turbine else table.drop(columns=["turbine", "limit"])


def _figures(
    by_day: Sequence[Score], traces: Sequence[tuple[Trace, Period | None]], hindsight: Mapping[_Key, float]
) -> dict[str, float]:
    days = pooled(by_day)
    segments = pooled(score(trace.ends, trace.alarms(), window) for trace, window in traces)
    levelled = pooled(
        score(trace.ends, trace.alarms(hindsight[_chart(trace)]), window)
        for trace, window in traces
        if _chart(trace) in hindsight
    )
    figures = {name: getattr(days, name) for name in (*_SCORES, "delay_days")}
    return (
        figures
        | {f"segment_{name}": getattr(segments, name) for name in _SCORES}
        | {"hindsight_f1": levelled.f1}
    )


def _untouched(outcomes: Sequence[Outcome]) -> list[Trace]:
    return [trace for outcome in outcomes if outcome.case.fault == NO_FAULT for trace in outcome.traces]


def _chart(trace: Trace) -> _Key:
    return trace.method, trace.turbine, trace.segment_rows


def _order(key: _Key) -> tuple[int, int]:
    return key[2], METHODS.index(key[0])
