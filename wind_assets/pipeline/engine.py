"""The engine: computes a partition after making fresh all that it rests on.

That is what makes the order of runs irrelevant: a stage is never handed an input or a state whose
fingerprint differs from the plan's.
"""

from collections import OrderedDict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import date
from typing import Any

import pandas as pd
import pyarrow as pa

from wind_assets.columns import Columns
from wind_assets.files import sql
from wind_assets.months import month_of, months_between, previous_month
from wind_assets.pipeline.plan import Plan
from wind_assets.pipeline.stages.ledger import LEDGER
from wind_assets.pipeline.stages.raw_scada import RAW_SCADA
from wind_assets.storage.frames import arrow_schema, decode_state, encode_state, to_frame, to_table
from wind_assets.storage.partition import WHOLE_FARM, Key, Partition, Store

_PARTITIONS_CACHED = 128
_FARM_STAGES_CACHED = 3


class Engine:
    def __init__(self, plan: Plan, store: Store) -> None:
        self.plan, self.store = plan, store
        self._recent: OrderedDict[Key, Partition] = OrderedDict()
        self._shared: dict[str, dict[date, Columns]] = {}
        self._held: set[tuple[str, str]] = set()

    def refresh(self, stage: str, turbine: str, months: Iterable[date]) -> None:
        """Compute those of the months that are missing or stale."""
        self.refresh_together(turbine, {stage: set(months)})

    def refresh_together(self, turbine: str, months: Mapping[str, Collection[date]]) -> None:
        """Refresh several stages a month at a time, so that the rows that they share are read only once.

        `months` holds each stage's months, with the stages in the plan's order.
        """
        with ExitStack() as locks:
            for stage in reversed(list(months)):
                locks.enter_context(self._writing(stage, turbine))
            for month in sorted(set[date]().union(*months.values())):
                for key in [Key(stage, turbine, month) for stage in months if month in months[stage]]:
                    if not self.store.has(key, self.plan.fingerprint(key)):
                        self._compute_chain(key)

    def partition(self, key: Key) -> Partition:
        """A fresh partition, computed if need be."""
        found = self._stored(key)
        if found is None:
            with self._writing(key.stage, key.turbine):
                found = self._stored(key) or self._compute_chain(key)
        return found

    def table(self, stage: str, turbine: str | None = None) -> pd.DataFrame:
        """All rows of a stage's table or of a derived one, for one turbine or for all."""
        if stage in self.plan.stages and stage != LEDGER.name:
            return to_frame(self._with_text(stage, turbine))
        # Imported here because workers, which never derive a table, would otherwise load DuckDB.
        from wind_assets.pipeline.derived import derive_without_journal

        rows = to_frame(derive_without_journal(stage, self.plan.farm, self._with_text))
        return rows if turbine is None else rows[rows["turbine"] == turbine].reset_index(drop=True)

    def rows(self, stage: str, keys: list[Key]) -> pd.DataFrame:
        """Rows of some partitions."""
        return to_frame(self._unpacked(stage, keys))

    def columns(self, stage: str, keys: list[Key]) -> Columns:
        """The same, in the form that stages read."""
        if len(keys) == 1 and keys[0].turbine == WHOLE_FARM:
            return self._farm_rows(keys[0])
        if len(keys) == 1:
            return self.partition(keys[0]).columns
        return Columns(self._joined(stage, keys))

    def _farm_rows(self, key: Key) -> Columns:
        """Rows of a whole-farm partition. Every turbine reads them, so they are cached, without the state."""
        months = self._shared.pop(key.stage, {})
        self._shared[key.stage] = months
        if len(self._shared) > _FARM_STAGES_CACHED:
            del self._shared[next(iter(self._shared))]
        if key.month not in months:
            months[key.month] = self.partition(key).columns
            del self._recent[key]
        return months[key.month]

    def _joined(self, stage: str, keys: list[Key]) -> pa.Table:
        tables = [self.partition(key).table for key in keys]
        return pa.concat_tables(tables or [arrow_schema(self.plan.stages[stage].stored_as).empty_table()])

    def _unpacked(self, stage: str, keys: list[Key]) -> pa.Table:
        table = self._joined(stage, keys)
        if not self.plan.stages[stage].packed:
            return table
        import duckdb

        with duckdb.connect() as connection:
            connection.register("packed", table)
            query = sql(f"warehouse/unpack_{stage}").format(packed="packed")
            connection.execute(f"CREATE TEMP VIEW unpacked AS {query}")
            return connection.view("unpacked").to_arrow_table().cast(arrow_schema(stage))

    def _with_text(self, stage: str, turbine: str | None = None) -> pa.Table:
        owners, add_text = (
            (turbine,) if turbine else self.plan.owners(stage),
            self.plan.stages[stage].add_text,
        )
        table = self._unpacked(
            stage, [Key(stage, name, month) for name in owners for month in self.plan.months]
        )
        return add_text(table, self.plan.farm.zone) if add_text else table

    def _compute_chain(self, key: Key) -> Partition:
        """Compute from the latest fresh month before this one."""
        pending, before = [key], None
        while self.plan.stages[key.stage].folds and pending[-1].month > self.plan.months[0]:
            earlier = key._replace(month=previous_month(pending[-1].month))
            if before := self._stored(earlier):
                break
            pending.append(earlier)
        for earlier in reversed(pending[1:]):
            before = self._compute(earlier, before)
        return self._compute(key, before)

    def _compute(self, key: Key, before: Partition | None) -> Partition:
        stage = self.plan.stages[key.stage]
        state = decode_state(before.state) if before else {}
        columns, state = stage.step(self.plan.scope(key.turbine, key.month), _Inputs(self, key), state)
        table = to_table(stage.stored_as, key.turbine, columns)
        summary: dict[str, Any] = {"rows": len(table)}
        partition = Partition(self.plan.fingerprint(key), table, encode_state(state), summary)
        if len(table) and stage.summarize:
            summary |= stage.summarize(partition.columns)
        self.store.put(key, partition)
        return self._remember(key, partition)

    def _stored(self, key: Key) -> Partition | None:
        found = self._recent.get(key) or self.store.get(key, self.plan.fingerprint(key))
        return found and self._remember(key, found)

    def _remember(self, key: Key, partition: Partition) -> Partition:
        self._recent[key] = partition
        self._recent.move_to_end(key)
        if len(self._recent) > _PARTITIONS_CACHED:
            self._recent.popitem(last=False)
        return partition

    @contextmanager
    def _writing(self, stage: str, turbine: str) -> Iterator[None]:
        # Locks are only ever taken from downstream to upstream, so two runs cannot deadlock.
        if (stage, turbine) in self._held:
            yield
            return
        with self.store.writing(stage, turbine):
            self._held.add((stage, turbine))
            try:
                yield
            finally:
                self._held.remove((stage, turbine))


class _Inputs:
    """A stage's `Inputs`, which give it only what its fingerprint covers."""

    def __init__(self, engine: Engine, key: Key) -> None:
        self._engine, self._key = engine, key

    def read(self, stage: str, turbine: str | None = None) -> Columns:
        return self.history(stage, self._key.month, self._key.month, turbine)

    def history(self, stage: str, first: date, last: date, turbine: str | None = None) -> Columns:
        plan, key = self._engine.plan, self._key
        reader = plan.stages[key.stage]
        if (
            stage not in (*reader.inputs, reader.name)
            or (month_of(first) < key.month and not reader.folds)
            or (turbine not in (None, key.turbine) and not reader.whole_farm)
        ):
            raise LookupError(f"{key.stage} does not declare that it depends on these rows of {stage}")
        newest = previous_month(key.month) if stage == key.stage else key.month
        owner = WHOLE_FARM if plan.stages[stage].whole_farm else turbine or key.turbine
        months = months_between(max(month_of(first), plan.months[0]), min(month_of(last), newest))
        rows = self._engine.columns(stage, [Key(stage, owner, month) for month in months])
        return rows.only("turbine", "timestamp", *reader.signals) if stage == RAW_SCADA.name else rows
