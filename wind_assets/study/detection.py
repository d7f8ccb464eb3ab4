"""Scores of every control chart on the same segments, with limits for the same average run length."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wind_assets.arrays import Bools, Floats, Times
from wind_assets.monitoring.klf import MIN_REFERENCE_SEGMENTS, achieved_arl
from wind_assets.study import verdict
from wind_assets.study.bench import Bench, Case
from wind_assets.study.control_charts import RIVALS, Chart, ChartMaker, KlfChart, Reading, chart_limit
from wind_assets.study.faults import NO_FAULT
from wind_assets.study.rows import TurbineRows, Variant
from wind_assets.study.scoring import DETECTION, Score, pooled, score

_PAPERS_LIMIT = 1.0
_COLUMNS = {"wind-assets": "alarm", "KLF-farm": "klf_farm_alarm"}


class CalibratedChart(NamedTuple):
    chart: Chart
    limit: float


CalibratedCharts = Mapping[tuple[str, Variant], Mapping[str, CalibratedChart]]
"""Charts by turbine and variant, and then by method."""


@dataclass(frozen=True)
class Trace:
    """One chart on one turbine in one case: the scored segments, and the scores."""

    method: str
    turbine: str
    segment_rows: int
    limit: float
    ends: Times
    readings: list[Reading]
    by_day: Score

    @property
    def statistics(self) -> Floats:
        return np.array([reading.statistic for reading in self.readings], dtype=float)

    def alarms(self, limit: float | None = None) -> Bools:
        return _alarms(self.readings, self.limit if limit is None else limit)


@dataclass
class ChartOutcome:
    case: Case
    by_day: dict[str, list[Score]]
    """Scores of the product's own columns, by method."""
    verdict_records: list[dict[str, Any]]
    traces: list[Trace] = field(default_factory=list)


def learn_charts(bench: Bench, turbine: str, variant: Variant, arl: float) -> dict[str, CalibratedChart]:
    """Charts fitted to the reference period alone, less any for which it is too short."""
    reference = bench.reference(turbine)
    rows = TurbineRows(bench.untouched, turbine, variant, until=reference.end)
    members = rows.posteriors["in_reference"].to_numpy(bool) & (rows.ends < np.datetime64(reference.end) + 1)
    healthy = rows.profiles(members)
    if len(healthy) < MIN_REFERENCE_SEGMENTS:
        return {}
    klf = partial(KlfChart, tolerated_loss=bench.farm.method.tolerated_loss)
    charts = {"KLF-literal" if variant.literal else "KLF-h1": CalibratedChart(klf(healthy), _PAPERS_LIMIT)}
    makers: dict[str, ChartMaker] = {} if variant.literal else {"KLF": klf, **RIVALS}
    for method, make in makers.items():
        if (limit := chart_limit(make, healthy, arl)) is not None:
            charts[method] = CalibratedChart(make(healthy), limit)
    return charts


def run_case(bench: Bench, case: Case, charts: CalibratedCharts) -> ChartOutcome:
    engine = bench.engine(case)
    by_day = {method: bench.day_scores(case, engine, column) for method, column in _COLUMNS.items()}
    outcome = ChartOutcome(case, by_day, verdict.judge(bench, case, engine))
    for (turbine, variant), by_method in charts.items():
        rows = TurbineRows(engine, turbine, variant, until=bench.monitored(turbine, case).end)
        outcome.traces += _traces(bench, case, rows, by_method)
    return outcome


def alarms_by_day(days: Times, ends: Times, alarms: Bools) -> Bools:
    """State, on each day, of the latest segment that had ended by its close."""
    ended = np.searchsorted(ends.astype("datetime64[D]"), days, side="right")
    states: Bools = np.append(False, alarms)[ended]
    return states


def _traces(
    bench: Bench, case: Case, rows: TurbineRows, charts: Mapping[str, CalibratedChart]
) -> list[Trace]:
    turbine, monitored = rows.turbine, bench.monitored(rows.turbine, case)
    judged = (rows.ends >= np.datetime64(monitored.start)) & rows.posteriors["converged"].to_numpy(bool)
    ends, profiles = rows.ends[judged], rows.profiles(judged)
    scored = bench.scored(case, turbine, ends)
    days = np.arange(np.datetime64(monitored.start), np.datetime64(monitored.end) + 1)
    days = days[bench.scored(case, turbine, days)]
    traces = []
    for method, (chart, limit) in charts.items():
        readings = [chart(profile) for profile in profiles]
        by_day = score(days, alarms_by_day(days, ends, _alarms(readings, limit)), case.window)
        kept = list(compress(readings, scored))
        traces.append(Trace(method, turbine, rows.segment_rows, limit, ends[scored], kept, by_day))
    return traces


def _alarms(readings: Sequence[Reading], limit: float) -> Bools:
    return np.array([reading.alarm(limit) for reading in readings], dtype=bool)


# --- The paper's Table 2, and the run lengths that the limits achieved ---


METHODS = (*_COLUMNS, "KLF-h1", "KLF-literal", "KLF", "LWZ", "GPR", "LLR")
HINDSIGHT_BUDGET = 0.05
"""Share of a turbine's untouched segments on which `hindsight_f1` lets every chart alarm."""

_SCORES = ("precision", "recall", "f1")
_FIGURES = (*DETECTION, "false_alarm_rate", *(f"segment_{name}" for name in _SCORES), "hindsight_f1")

_Key = tuple[str, str, int]


def chart_table(
    outcomes: Sequence[ChartOutcome], product_segment_rows: int, further: Sequence[Mapping[str, Any]] = ()
) -> pd.DataFrame:
    """The paper's Table 2, pooled over each fault's cases. False alarms are those on untouched data.

    `further` are ready-made rows about the product.
    """
    hindsight = {
        _chart(trace): float(np.quantile(trace.statistics, 1 - HINDSIGHT_BUDGET))
        for trace in _untouched(outcomes)
        if trace.readings
    }
    by_day, by_segment, in_hindsight = (defaultdict[_Key, list[Score]](list) for _ in range(3))
    for outcome in outcomes:
        fault, window = outcome.case.fault.name, outcome.case.window
        for method, scores in outcome.by_day.items():
            by_day[method, fault, product_segment_rows] += scores
        for trace in outcome.traces:
            key = trace.method, fault, trace.segment_rows
            by_day[key].append(trace.by_day)
            by_segment[key].append(score(trace.ends, trace.alarms(), window))
            if _chart(trace) in hindsight:
                in_hindsight[key].append(score(trace.ends, trace.alarms(hindsight[_chart(trace)]), window))
    rows = []
    for key in sorted(by_day, key=_order):
        method, fault, segment_rows = key
        row = {"method": method, "fault": fault, "segment_rows": segment_rows, "cases": len(by_day[key])}
        untouched = by_day.get((method, NO_FAULT.name, segment_rows), ())
        row["false_alarm_rate"] = pooled(untouched).false_alarm_rate
        if fault != NO_FAULT.name:
            row |= {name: getattr(pooled(by_day[key]), name) for name in DETECTION}
            row |= {f"segment_{name}": getattr(pooled(by_segment[key]), name) for name in _SCORES}
            row["hindsight_f1"] = pooled(in_hindsight[key]).f1
        rows.append(row)
    rows += [{**row, "segment_rows": product_segment_rows} for row in further]
    table = pd.DataFrame(rows, columns=["method", "fault", "segment_rows", *_FIGURES, "cases"])
    return table.astype(dict.fromkeys(_FIGURES, float) | {"fault": str, "cases": "Int64"})


def limit_table(outcomes: Sequence[ChartOutcome], *, by_turbine: bool) -> pd.DataFrame:
    """Run length that each limit achieved on the untouched data after the reference period."""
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


def _untouched(outcomes: Sequence[ChartOutcome]) -> list[Trace]:
    return [trace for outcome in outcomes if outcome.case.fault == NO_FAULT for trace in outcome.traces]


def _chart(trace: Trace) -> _Key:
    return trace.method, trace.turbine, trace.segment_rows


def _order(key: _Key) -> tuple[int, int]:
    return key[2], METHODS.index(key[0])
