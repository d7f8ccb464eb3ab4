"""Every chart on the same segments, with limits for the same run length."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from wind_assets.arrays import Bools, Floats, Times
from wind_assets.monitoring.charts.profiles import Chart, ChartMaker, KlfChart, LwzChart, Reading, chart_limit
from wind_assets.monitoring.charts.residual_charts import GprChart, LlrChart
from wind_assets.monitoring.klf import MIN_REFERENCE_SEGMENTS
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.plan import Plan
from wind_assets.study import verdict
from wind_assets.study.bench import Bench, Case
from wind_assets.study.rows import SEGMENT_ROWS, TurbineRows, with_segment_rows
from wind_assets.study.scoring import Score, score

_PAPERS_LIMIT = 1.0


class Variant(NamedTuple):
    """A way to run the chain of posteriors."""

    segment_rows: int
    literal: bool = False


VARIANTS = (*(Variant(rows) for rows in SEGMENT_ROWS), Variant(SEGMENT_ROWS[0], literal=True))


class Watch(NamedTuple):
    chart: Chart
    limit: float


Watches = Mapping[tuple[str, Variant], Mapping[str, Watch]]
"""By turbine and variant, then by method."""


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
class Outcome:
    case: Case
    product: list[Score]
    verdict_records: list[dict[str, Any]]
    traces: list[Trace] = field(default_factory=list)


def learn_charts(bench: Bench, turbine: str, variant: Variant, arl: float) -> dict[str, Watch]:
    """From the reference period alone. A chart is left out where that is too short for it."""
    reference = bench.reference(turbine)
    rows = TurbineRows(variant_engine(bench.untouched, variant), turbine, until=reference.end)
    members = rows.posteriors["in_reference"].to_numpy(bool) & (rows.ends < np.datetime64(reference.end) + 1)
    healthy = rows.profiles(members)
    if len(healthy) < MIN_REFERENCE_SEGMENTS:
        return {}
    klf = partial(KlfChart, tolerated_loss=bench.farm.method.tolerated_loss)
    watches = {"KLF-literal" if variant.literal else "KLF-h1": Watch(klf(healthy), _PAPERS_LIMIT)}
    makers: dict[str, ChartMaker] = {"KLF": klf, "LWZ": LwzChart, "GPR": GprChart, "LLR": LlrChart}
    for method, make in () if variant.literal else makers.items():
        if (limit := chart_limit(make, healthy, arl)) is not None:
            watches[method] = Watch(make(healthy), limit)
    return watches


def run_case(bench: Bench, case: Case, watches: Watches) -> Outcome:
    engine = bench.engine(case)
    outcome = Outcome(case, bench.day_scores(case, engine), verdict.judge(bench, case, engine))
    for (turbine, variant), own in watches.items():
        outcome.traces += _traces(bench, case, variant_engine(engine, variant), turbine, own)
    return outcome


def alarms_by_day(days: Times, ends: Times, alarms: Bools) -> Bools:
    """On each day, the state of the latest segment that had ended by its close."""
    ended = np.searchsorted(ends.astype("datetime64[D]"), days, side="right")
    states: Bools = np.append(False, alarms)[ended]
    return states


def variant_engine(engine: Engine, variant: Variant) -> Engine:
    farm = with_segment_rows(engine.plan.farm, variant.segment_rows, literal=variant.literal)
    return engine if farm is engine.plan.farm else Engine(Plan(farm, engine.plan.source), engine.store)


def _traces(
    bench: Bench, case: Case, engine: Engine, turbine: str, watches: Mapping[str, Watch]
) -> list[Trace]:
    monitored = bench.monitored(turbine, case)
    rows = TurbineRows(engine, turbine, until=monitored.end)
    judged = (rows.ends >= np.datetime64(monitored.start)) & rows.posteriors["converged"].to_numpy(bool)
    ends, profiles = rows.ends[judged], rows.profiles(judged)
    scored = bench.scored(case, turbine, ends)
    days = np.arange(np.datetime64(monitored.start), np.datetime64(monitored.end) + 1)
    days = days[bench.scored(case, turbine, days)]
    traces = []
    for method, (chart, limit) in watches.items():
        readings = [chart.read(profile) for profile in profiles]
        by_day = score(days, alarms_by_day(days, ends, _alarms(readings, limit)), case.window)
        kept = list(compress(readings, scored))
        traces.append(Trace(method, turbine, rows.segment_rows, limit, ends[scored], kept, by_day))
    return traces


def _alarms(readings: Sequence[Reading], limit: float) -> Bools:
    return np.array([reading.alarm(limit) for reading in readings], dtype=bool)
