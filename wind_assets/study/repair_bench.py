"""A farm's tables in memory, in which one turbine's raw rows can be altered and cleaned again."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Self

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa

from wind_assets.farm.settings import Period
from wind_assets.files import digest, sql
from wind_assets.months import month_of, months_between
from wind_assets.pipeline.annotations.filling import STAGES_READ
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.plan import Plan
from wind_assets.scada.source import Source
from wind_assets.storage.partition import Key, MemoryStore
from wind_assets.study.repair_faults import Alteration, altered

Changes = Sequence[tuple[Alteration, Period]]


class RepairBench:
    """The verdicts stay those on the untouched farm: here they only say which neighbours to leave out."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.farm = engine, engine.plan.farm
        self.tables = duckdb.connect(config={"threads": 1})
        for stage in STAGES_READ:
            self.tables.execute(sql(f"tables/{stage}"))
            for turbine in engine.plan.turbines:
                self._insert(engine, stage, turbine, engine.plan.months)
        findings = engine.table("findings")
        self.tables.execute(sql("tables/findings"))
        if len(findings):
            self.tables.from_df(findings).insert_into("findings")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.tables.close()

    def cases(self, days_before: int, days_after: int, most: int) -> list[tuple[str, date]]:
        """Turbines and dates with so many days on each side: every 15th day, thinned evenly to `most`."""
        plan, cases = self.engine.plan, []
        for turbine in plan.turbines:
            first = max(plan.spans[turbine][0], self.farm.start) + timedelta(days_before)
            last = min(plan.spans[turbine][1], plan.last_day) - timedelta(days_after)
            cases += [(turbine, first + timedelta(days)) for days in range(0, (last - first).days + 1, 15)]
        # In order of date, so that few cases still cover all seasons.
        cases.sort(key=lambda case: case[1])
        return [cases[at] for at in np.linspace(0, len(cases) - 1, min(len(cases), most)).round().astype(int)]

    def has(self, signal: str) -> bool:
        """Whether the exports have this column of `raw_scada`."""
        return self.tables.execute(f"SELECT count({signal}) FROM raw_scada").fetchall() != [(0,)]

    @contextmanager
    def altering(self, turbine: str, changes: Changes) -> Iterator[None]:
        """Within the block, `tables` holds the turbine's altered rows."""
        plan, store = self.engine.plan, self.engine.store
        source = _AlteredSource(plan.source, turbine, changes, self.farm.spec(turbine).rated_power_kw)
        engine = Engine(
            Plan(self.farm, source), MemoryStore(store if isinstance(store, MemoryStore) else None)
        )
        months = months_between(min(days.start for _, days in changes), max(days.end for _, days in changes))
        self.tables.execute("BEGIN")
        try:
            for stage in ("raw_scada", "cleaned_bins"):
                which = "turbine = ? AND date_trunc('month', timestamp) BETWEEN ? AND ?"
                self.tables.execute(f"DELETE FROM {stage} WHERE {which}", [turbine, months[0], months[-1]])
                self._insert(engine, stage, turbine, months)
            yield
        finally:
            self.tables.execute("ROLLBACK")

    def _insert(self, engine: Engine, stage: str, turbine: str, months: Sequence[date]) -> None:
        rows = pa.concat_tables(engine.partition(Key(stage, turbine, month)).table for month in months)
        self.tables.from_arrow(rows).insert_into(stage)


@dataclass(frozen=True)
class _AlteredSource:
    source: Source
    turbine: str
    changes: Changes
    rated_power_kw: float

    def spans(self) -> Mapping[str, tuple[datetime, datetime]]:
        return self.source.spans()

    def digest(self, turbine: str, month: date) -> str:
        content, changes = self.source.digest(turbine, month), self._changes(turbine, month)
        return digest(content, changes) if content and changes else content

    def rows(self, turbine: str, month: date) -> pd.DataFrame:
        rows = self.source.rows(turbine, month)
        for change, days in self._changes(turbine, month):
            rows = altered(rows, change, days, self.rated_power_kw)
        return rows

    def _changes(self, turbine: str, month: date) -> Changes:
        own = self.changes if turbine == self.turbine else []
        return [(change, days) for change, days in own if month_of(days.start) <= month <= days.end]
