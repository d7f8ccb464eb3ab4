"""The test bench: a farm, the cases that are made of it, and the real pipeline run on each case."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import partial
from os import getpid
from typing import Any, TypeVar

import loky
import numpy as np
import pandas as pd

from wind_assets.arrays import Bools, Floats, Times
from wind_assets.errors import WindAssetsError
from wind_assets.farm.settings import Farm, Period
from wind_assets.files import digest
from wind_assets.months import month_of, months_between
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.plan import Plan
from wind_assets.pipeline.stage import Stage
from wind_assets.pipeline.stages import STAGES
from wind_assets.pipeline.workers import usable_cores
from wind_assets.runtime import ONE_BLAS_THREAD, Progress, serve_parent
from wind_assets.scada.runs import within_periods
from wind_assets.scada.source import RawColumns, Source, frame_columns
from wind_assets.storage.partition import Key, MemoryStore
from wind_assets.study.curve_models import BinnedCurve, fit_bins
from wind_assets.study.faults import FAULTS, KNOWN_EVENT, NO_FAULT, Fault, inject
from wind_assets.study.scoring import Score, score

MAX_CASES = 18
"""Most cases for one fault. A larger farm's turbines take turns."""
MIN_MONITORED_DAYS = 45
_YEAR_DAYS = 365

Item = TypeVar("Item")


@dataclass(frozen=True)
class Case:
    fault: Fault
    turbines: tuple[str, ...]
    """Turbines that have the fault and are scored."""
    window: Period | None = None


@dataclass(frozen=True)
class RowChange(ABC):
    """A change to one turbine's raw rows on a period's days. Its `str` goes into fingerprints."""

    turbine: str
    period: Period

    @abstractmethod
    def apply(self, rows: pd.DataFrame, bench: "Bench") -> pd.DataFrame: ...


@dataclass(frozen=True)
class InjectedFault(RowChange):
    fault: Fault

    def apply(self, rows: pd.DataFrame, bench: "Bench") -> pd.DataFrame:
        rated_kw, curve = bench.rated_kw(self.turbine), partial(bench.reference_curve, self.turbine)
        return inject(rows, self.fault, self.period, rated_power_kw=rated_kw, reference_curve=curve)


def fault_windows(monitored: Period) -> list[Period]:
    """Four windows of 90 days in a monitored year, or else three of 60, shrunk below 275 days."""
    days = (monitored.end - monitored.start).days + 1
    if days < MIN_MONITORED_DAYS:
        return []
    scale = min(days / 275, 1.0)
    length, offsets = (90, (19, 99, 170, 252)) if days >= 360 else (60, (30, 105, 183))
    starts = [monitored.start + timedelta(round(offset * scale)) for offset in offsets]
    return [Period(start=start, end=start + timedelta(round(length * scale) - 1)) for start in starts]


def evenly_chosen(cases: Sequence[Item], most: int) -> list[Item]:
    """At most `most` of the cases, evenly spread from the first to the last."""
    return [cases[at] for at in np.linspace(0, len(cases) - 1, min(len(cases), most)).round().astype(int)]


def energy_mwh(rows: pd.DataFrame) -> float:
    return float((rows["power_kw"] * rows["period_minutes"]).sum()) / 60_000


def without_curves(stages: Sequence[Stage]) -> list[Stage]:
    """The stages without the posteriors' fits, which cost most and which the verdict does not read."""
    return [
        replace(stage, version=0, inputs=(), folds=False, step=lambda *_: (pd.DataFrame(), {}))
        if stage.name == "posteriors"
        else stage
        for stage in stages
    ]


class Bench:
    """Maker of a farm's cases. A case starts from the untouched partitions, and computes what differs."""

    def __init__(
        self, farm: Farm, source: Source, events: Mapping[str, Sequence[Period]] | None = None
    ) -> None:
        self.farm, self.source, self.events = farm, source, dict(events or {})
        self.plan = Plan(farm, source)
        self.plan.check()
        self.store = MemoryStore()
        self.untouched = Engine(self.plan, self.store)
        self._curves: dict[str, BinnedCurve] = {}

    @property
    def turbines(self) -> tuple[str, ...]:
        """Turbines that have data both in their reference period and after it."""
        return tuple(name for name in self.plan.turbines if self._monitored_days(name))

    def reference(self, turbine: str) -> Period:
        return self.farm.references(turbine)[0]

    def rated_kw(self, turbine: str) -> float:
        return self.farm.spec(turbine).rated_power_kw

    def monitored(self, turbine: str, case: Case | None = None) -> Period:
        """Days from the end of the first reference to the next one; for an injected fault, a year at most."""
        days = self._monitored_days(turbine)
        if case and case.fault.kind:
            days = min(days, _YEAR_DAYS)
        last_healthy = self.reference(turbine).end
        return Period(start=last_healthy + timedelta(1), end=last_healthy + timedelta(days))

    def first_year(self) -> Period:
        """The first monitored year, or as much of it as has data."""
        return self.monitored(self.turbines[0], Case(FAULTS[0], ()))

    def year_after(self, reference: Period) -> Period:
        last = min(reference.end + timedelta(_YEAR_DAYS), self.plan.last_day)
        return Period(start=reference.end + timedelta(1), end=last)

    def _monitored_days(self, turbine: str) -> int:
        first, last = self.plan.spans[turbine]
        reference, *later = self.farm.references(turbine)
        last = min([last, self.plan.last_day, *(period.start - timedelta(1) for period in later)])
        return max((last - reference.end).days, 0) if first <= reference.end else 0

    def cases(self, fault: Fault) -> list[Case]:
        if fault == NO_FAULT:
            return [Case(fault, (name,)) for name in self.turbines]
        if fault == KNOWN_EVENT:
            return [Case(fault, (name,), event) for name, events in self.events.items() for event in events]
        windows = {name: fault_windows(self.monitored(name)) for name in self.turbines}
        if fault.whole_farm:
            shared = max(windows.values(), key=list(windows.values()).count, default=[])
            names = tuple(name for name in self.turbines if windows[name] == shared)
            return [Case(fault, names, window) for window in shared]
        cases = [Case(fault, (name,), window) for name in self.turbines for window in windows[name]]
        return evenly_chosen(cases, MAX_CASES)

    def pipeline(
        self,
        changes: Sequence[RowChange] = (),
        *,
        farm: Farm | None = None,
        only: tuple[str, ...] | None = None,
        stages: Sequence[Stage] = STAGES,
        keep: bool = False,
    ) -> Engine:
        """The pipeline on changed rows, of `only` some turbines. `keep` saves its results for later runs."""
        plan = Plan(farm or self.farm, ChangedSource(self, tuple(changes), only), stages)
        return Engine(plan, self.store if keep else MemoryStore(self.store))

    def engine(self, case: Case) -> Engine:
        return self.pipeline(self.changes(case))

    def changes(self, case: Case) -> list[RowChange]:
        affected = self.plan.turbines if case.fault.whole_farm else case.turbines
        window = case.window if case.fault.kind else None
        return [InjectedFault(name, window, case.fault) for name in affected] if window else []

    def scored(self, case: Case, turbine: str, times: Times) -> Bools:
        """Mask of the times that are scored: those monitored, less exclusions and other known events."""
        others = [event for event in self.events.get(turbine, ()) if event != case.window]
        left_out = [*self.farm.exclusions(turbine), *others]
        return within_periods(times, [self.monitored(turbine, case)]) & ~within_periods(times, left_out)

    def days(self, case: Case, engine: Engine, turbine: str) -> pd.DataFrame:
        """Scored rows of `daily_alarms`."""
        days = period_rows(engine, "daily_alarms", turbine, self.monitored(turbine, case))
        return days[self.scored(case, turbine, days["day"].to_numpy())]

    def day_scores(self, case: Case, engine: Engine, column: str = "alarm") -> list[Score]:
        """Score of a column of `daily_alarms`, for each of the case's turbines."""
        tables = (self.days(case, engine, turbine) for turbine in case.turbines)
        return [score(days["day"].to_numpy(), days[column].to_numpy(bool), case.window) for days in tables]

    def reference_curve(self, turbine: str, wind_ms: Floats) -> Floats:
        """Healthy power as a share of rated, by the method of bins, so no tested method shapes a fault."""
        if turbine not in self._curves:
            period = self.reference(turbine)
            raw, cleaned = (
                period_rows(self.untouched, stage, turbine, period) for stage in ("raw_scada", "cleaned_bins")
            )
            kept = on_days(raw[cleaned["reject_reason"].isna().to_numpy()], period, "timestamp")
            if not len(kept):
                return np.zeros(len(wind_ms))
            power = kept["power_kw"].to_numpy() / self.rated_kw(turbine)
            self._curves[turbine] = fit_bins(kept["wind_speed_ms"].to_numpy(), power)
        return self._curves[turbine](wind_ms)


class Run:
    """The verdict on changed rows, in the first year after the farm's reference period or after another."""

    def __init__(
        self, bench: Bench, reference: Period | None, changes: Sequence[RowChange] = (), *, keep: bool = False
    ) -> None:
        self._events = bench.events
        self.monitored = bench.year_after(reference) if reference else bench.first_year()
        farm = bench.farm.model_copy(update={"end": self.monitored.end})
        if reference:
            unset = {"reference": None, "new_references": ()}
            turbines = {name: settings.model_copy(update=unset) for name, settings in farm.turbines.items()}
            farm = farm.model_copy(update={"reference": reference, "turbines": turbines})
        self.engine = bench.pipeline(changes, farm=farm, stages=without_curves(STAGES), keep=keep)
        days = self.scored("daily_alarms").astype({"alarm": bool})
        # An alarm that names the anemometer is right after a new sensor, and is no sign of a loss.
        self.days = days.assign(losing=days["alarm"] & (days["cause"] != "anemometer"))

    def scored(self, table: str) -> pd.DataFrame:
        """Rows of a daily table on the monitored days, less those of known events."""
        days = on_days(self.engine.table(table), self.monitored)
        for turbine, events in self._events.items():
            days = days[~((days["turbine"] == turbine) & within_periods(days["day"].to_numpy(), events))]
        return days


def period_rows(engine: Engine, stage: str, turbine: str, period: Period) -> pd.DataFrame:
    """A turbine's rows in the months that the period touches. Later months are not computed."""
    months = months_between(max(period.start, engine.plan.months[0]), min(period.end, engine.plan.months[-1]))
    return engine.rows(stage, [Key(stage, turbine, month) for month in months])


def source_rows(source: Source, turbine: str, period: Period) -> pd.DataFrame:
    """A turbine's raw rows on the period's days."""
    months = months_between(period.start, period.end)
    return on_days(pd.concat([source.rows(turbine, month) for month in months]), period, "timestamp")


def on_days(table: pd.DataFrame, period: Period, column: str = "day") -> pd.DataFrame:
    return table[within_periods(table[column].to_numpy(), [period])]


@dataclass(frozen=True)
class ChangedSource:
    """A `Source` of the bench's rows with some changes applied."""

    bench: Bench
    changes: tuple[RowChange, ...]
    only: tuple[str, ...] | None = None
    """Turbines that are left, where the others are taken away."""

    def spans(self) -> Mapping[str, tuple[datetime, datetime]]:
        spans = self.bench.source.spans()
        return {name: spans[name] for name in self.only} if self.only else spans

    def digest(self, turbine: str, month: date, columns: Sequence[str] | None = None) -> str:
        content, changes = self.bench.source.digest(turbine, month, columns), self._changes(turbine, month)
        return digest(content, changes) if content and changes else content

    def rows(self, turbine: str, month: date) -> pd.DataFrame:
        rows = self.bench.source.rows(turbine, month)
        for change in self._changes(turbine, month):
            rows = change.apply(rows, self.bench)
        return rows

    def columns(self, turbine: str, month: date) -> RawColumns:
        return frame_columns(self.rows(turbine, month))

    def _changes(self, turbine: str, month: date) -> list[RowChange]:
        return [
            change
            for change in self.changes
            if change.turbine == turbine and month_of(change.period.start) <= month <= change.period.end
        ]


# --- Tasks, spread over the cores. Each worker gets a copy of the bench, once ---

# Memory grows with the workers, as each holds the whole farm.
_MAX_WORKERS = 4

_bench: Bench


@dataclass(frozen=True)
class RunTasks:
    """Runner of tasks in a pool of workers or, without one, in this process."""

    bench: Bench
    progress: Progress
    pool: Executor | None = None

    def __call__(self, label: str, task: Callable[..., Item], jobs: Sequence[Any]) -> list[Item]:
        """Results of `task(bench, *job)`, in the jobs' order. A job that is no tuple is the one argument."""
        jobs = [job if isinstance(job, tuple) else (job,) for job in jobs]
        in_process = (task(self.bench, *job) for job in jobs)
        results = self.pool.map(partial(_run, task), jobs) if self.pool else in_process
        done: list[Item] = []
        self.progress(label, 0, len(jobs))
        for result in results:
            done.append(result)
            self.progress(label, len(done), len(jobs))
        return done


@contextmanager
def task_runner(bench: Bench, progress: Progress) -> Iterator[RunTasks]:
    if (workers := min(usable_cores(), _MAX_WORKERS)) == 1:
        yield RunTasks(bench, progress)
        return
    pool = loky.ProcessPoolExecutor(
        workers, initializer=_start, initargs=(bench, getpid()), env=ONE_BLAS_THREAD
    )
    try:
        yield RunTasks(bench, progress, pool)
    except loky.BrokenProcessPool:
        raise WindAssetsError(
            "A worker of the study was killed, perhaps for lack of memory. Set LOKY_MAX_CPU_COUNT=1, or "
            "narrow start and end in farm.yaml, and run it again."
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def _start(bench: Bench, parent: int) -> None:
    global _bench
    _bench = bench
    serve_parent(parent)


def _run(task: Callable[..., Item], job: tuple[Any, ...]) -> Item:
    return task(_bench, *job)
